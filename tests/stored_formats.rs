//! What people stored with an earlier release still opens. The files under fixtures/ never change.

use provis_dashboard::history::History;
use provis_dashboard::{Dashboard, Options};
use provis_model::spec::Spec;
use serde_json::json;

use crate::support::command::Folder;
use crate::support::in_repository;
use crate::support::trips::{apply, view};

#[test]
fn a_format_1_dashboard_with_every_key_plays_a_script_with_every_event() {
    let [dashboard, script] =
        ["dashboard.toml", "script.jsonl"].map(|name| in_repository("tests/fixtures/format-1").join(name));
    let steps = Folder::new().run(&["play", dashboard.to_str().unwrap(), script.to_str().unwrap()]).json();
    assert_eq!(steps[1]["tooltip"], json!([{"shops": 2}]));
    assert_eq!(steps[2]["rows"]["shops"].as_array().unwrap().len(), 2);
    assert_eq!(steps[3]["views"]["zones"], json!([{"shop": "Bern", "amount": 77}, {"shop": "Oslo", "amount": 60}]));

    // February and March, in the north, from 10 up to 40.
    let last = steps.last().unwrap();
    assert_eq!(last["views"]["total"], json!([{"amount": 63}]));
    assert_eq!(last["views"]["rows"], json!([{"shop": "Bern", "amount": 35}, {"shop": "Oslo", "amount": 28}]));
    assert_eq!(last["highlighted"], json!({"shares": [0, 2]}));
}

#[test]
fn a_format_1_dashboard_of_controls_plays_a_script_of_the_history() {
    let [dashboard, script] =
        ["controls.toml", "history.jsonl"].map(|name| in_repository("tests/fixtures/format-1").join(name));
    let steps = Folder::new().run(&["play", dashboard.to_str().unwrap(), script.to_str().unwrap()]).json();
    let last = steps.last().unwrap();
    assert_eq!(last["views"]["total"], json!([{"amount": 28}]));
    assert_eq!(
        last["found"],
        json!([{"state": 3, "parent": 2, "caption": "zone is north", "bookmarked": true, "note": "Kept"}])
    );
}

/// It was written by playing `history.jsonl`, and so has each of that script's states.
#[test]
fn a_format_1_history_opens_whole() {
    let (folder, fixtures) = (Folder::new(), in_repository("tests/fixtures/format-1"));
    std::fs::copy(fixtures.join("history.sqlite"), folder.path("h.sqlite")).unwrap();
    let history = History::open(&folder.path("h.sqlite"), "controls.toml", &Default::default()).unwrap();
    let (spec, timeline) = (Spec::read(&fixtures.join("controls.toml")).unwrap(), history.timeline());
    let mut stored = Dashboard::open(&spec, &Options { history: Some(history), ..Options::default() }).unwrap();
    let paths = ["controls.toml", "history.jsonl"].map(|name| fixtures.join(name).display().to_string());
    let steps = folder.run(&["play", &paths[0], &paths[1]]).json();
    assert_eq!((timeline.states.len(), timeline.states[3].item.note.as_str()), (14, "Kept"));
    for listed in &timeline.states {
        apply(&mut stored, &json!({"do": "goto", "state": listed.item.id}));
        let played = steps.iter().rfind(|step| step["state"] == listed.item.id).unwrap();
        for (name, rows) in played["views"].as_object().unwrap() {
            let shown = provis_model::json::records(&view(&stored, name).result.unwrap().rows().to_batch().unwrap());
            assert_eq!(json!(shown.unwrap()), *rows, "`{name}` in state {}", listed.item.id);
        }
    }
}

#[test]
fn a_format_1_dashboard_with_every_reader_option_reads_its_tables() {
    let dashboard = in_repository("tests/fixtures/format-1/reader-options.toml");
    let expected = json!({
        "export": [
            {"day": "2024-04-03", "shop": "12", "amount": 1.5},
            {"day": "2024-04-05", "shop": "7", "amount": null},
        ],
        "book": [{"zip": "00501"}, {"zip": "10001"}],
    });
    assert_eq!(Folder::new().run(&["play", dashboard.to_str().unwrap()]).json()[0]["views"], expected);
}

#[test]
fn a_format_1_script_of_every_question_plays() {
    let [dashboard, script] =
        ["dashboard.toml", "questions.jsonl"].map(|name| in_repository("tests/fixtures/format-1").join(name));
    let steps = Folder::new().run(&["play", dashboard.to_str().unwrap(), script.to_str().unwrap()]).json();
    assert_eq!(steps[2]["without"][0], json!({"shop": "Bern", "amount": 35}));
    assert_eq!([&steps[4]["why_not"][0]["view"], &steps[5]["links"][0]["through"]], ["grouped", "sales"]);
    assert_eq!([7, 8, 9].map(|at| steps[at]["views"]["total"][0]["amount"].as_f64().unwrap()), [162.0, 316.0, 77.0]);
}

#[test]
fn a_format_1_dashboard_of_canvases_plays_a_script_of_every_move_and_its_history_opens() {
    let (folder, fixtures) = (Folder::new(), in_repository("tests/fixtures/format-1"));
    let paths = ["canvas.toml", "canvas.jsonl"].map(|name| fixtures.join(name).display().to_string());
    let last = folder.run(&["play", &paths[0], &paths[1]]).json().pop().unwrap();
    let camera = json!({"portal": [{"layer": "trim", "shape": 5}], "x": null, "y": null, "elevation": null});
    assert_eq!(last["cameras"]["map"], camera);
    assert_eq!(last["views"]["kinds"], json!([{"kind": "coffee", "amount": 43}, {"kind": "tea", "amount": 17}]));
    assert_eq!(
        (&last["highlighted"]["sales"], &last["layers"]["shops"][0]["total"]),
        (&json!([0, 2, 5, 10]), &json!(77))
    );

    std::fs::copy(fixtures.join("canvas.sqlite"), folder.path("h.sqlite")).unwrap();
    let history = History::open(&folder.path("h.sqlite"), "canvas.toml", &Default::default()).unwrap();
    let spec = Spec::read(paths[0].as_ref()).unwrap();
    let mut stored = Dashboard::open(&spec, &Options { history: Some(history), ..Options::default() }).unwrap();
    apply(&mut stored, &json!({"do": "goto", "state": last["state"]}));
    let tour = view(&stored, "map").tour;
    assert_eq!((tour.doors().len(), tour.can_go_forward(), tour.ways().len()), (1, true, 8));
}
