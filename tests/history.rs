//! The history: its tree, its searches, its log as a table, and its file.

use std::io::{BufRead, BufReader, Write};
use std::process::Stdio;

use fastrand::Rng;
use provis_dashboard::history::History;
use provis_dashboard::{Dashboard, Options};
use provis_model::Event;
use serde_json::{Value, json};

use crate::support::command::Running;
use crate::support::trips::{self, Trips, VIEWS, apply, script, shown};
use crate::support::{rows, seeds};

fn km(high: u32) -> Value {
    json!({"do": "brush", "view": "km", "x": [0, high]})
}

fn pick(view: &str, column: &str, value: &str) -> Value {
    json!({"do": "pick", "view": view, "keys": [{column: value}]})
}

fn found(dashboard: &mut Dashboard, mut search: Value) -> Vec<u64> {
    search["do"] = "find".into();
    apply(dashboard, &search).found.unwrap().iter().map(|listed| listed.item.id).collect()
}

fn strip(dashboard: &mut Dashboard) -> Vec<u64> {
    found(dashboard, json!({}))
}

fn with_file(trips: &Trips) -> Dashboard {
    let history = History::open(&trips.folder.path("h.sqlite"), "d", &Default::default()).unwrap();
    trips.open(&Options { history: Some(history), ..Options::default() })
}

/// Figure 7.5 of Heer's dissertation, Supporting Asynchronous Collaboration for Interactive Visualization.
#[test]
fn the_published_example_culls_what_was_undone_and_chunks_what_is_alike() {
    let mut dashboard = Trips::new(VIEWS).open(&Options::default());
    let [a, b, c, d, e, f, g, h, next] = std::array::from_fn(|id| id as u64);
    let mut act = |events: &[Value]| {
        events.iter().for_each(|event| drop(apply(&mut dashboard, event)));
        (strip(&mut dashboard), dashboard.snapshot().whereabouts.state, dashboard.history().items(&[d]).is_ok())
    };
    let (undo, goto) = (json!({"do": "undo"}), |state: u64| json!({"do": "goto", "state": state}));
    let first = [km(90), pick("modes", "mode", "bus"), pick("network", "town", "a"), km(50)];
    assert_eq!(act(&first), (vec![a, b, c, d, e], e, true));
    assert_eq!(act(&[undo.clone(), undo.clone()]), (vec![a, b, c], c, true), "hidden, but still there for redo");
    assert_eq!(act(&[goto(a), km(10), km(20), pick("modes", "mode", "car")]), (vec![a, b, c, g, h], h, false));
    // A branch from B goes straight after C, and undo still takes a chunk apart.
    assert_eq!(act(&[goto(b), pick("network", "town", "b")]).0, [a, b, c, next, g, h]);
    assert_eq!(act(&[goto(g), undo]).1, f);
}

#[test]
fn a_drag_is_one_state_and_what_is_bookmarked_or_noted_outlives_undo() {
    let mut dashboard = Trips::new(VIEWS).open(&Options::default());
    let further = |high| json!({"do": "brush", "view": "km", "x": [0, high], "continues": true});
    let [undo, redo] = ["undo", "redo"].map(|kind| json!({"do": kind}));
    for event in [undo.clone(), redo.clone(), km(10), further(20), further(30), undo.clone()] {
        apply(&mut dashboard, &event);
    }
    assert_eq!(shown(&dashboard, "ids").len(), 300);
    apply(&mut dashboard, &redo);
    assert_eq!(trips::view(&dashboard, "km").wording.unwrap().sentence(), "km from 0 to 30");

    let events = [pick("modes", "mode", "bus"), json!({"do": "note", "text": "Odd"}), pick("network", "town", "a")];
    for event in events.iter().chain([&undo, &undo, &undo, &km(5), &json!({"do": "bookmark"}), &km(6), &km(7)]) {
        apply(&mut dashboard, event);
    }
    assert_eq!(strip(&mut dashboard), [0, 1, 2, 4, 6]);
    apply(&mut dashboard, &json!({"do": "delete", "state": 1}));
    apply(&mut dashboard, &json!({"do": "delete"}));
    assert_eq!((strip(&mut dashboard), dashboard.snapshot().whereabouts.state), (vec![0, 2, 4], 4));
    apply(&mut dashboard, &json!({"do": "goto", "state": 2}));
    assert_eq!(trips::view(&dashboard, "km").selection.len(), 1, "a state owes nothing to those before it");
}

/// All that a person can see of a state.
fn looks(dashboard: &Dashboard) -> Value {
    let of_view = |view: provis_model::snapshot::ViewState| {
        let words = view.wording.map(|wording| (wording.sentence().to_owned(), wording.sql()));
        let rows = rows::as_json(&view.result.unwrap().rows().to_batch().unwrap());
        json!([rows, words, format!("{:?}", (view.selection, view.picked, view.breadcrumb, view.sort))])
    };
    dashboard.snapshot().views.into_iter().map(of_view).collect()
}

#[test]
fn any_state_restored_equals_the_original_here_and_after_opening_the_file_again() {
    let floor = "[[control]]\nname = 'least'\nkind = 'slider'\nvalues = [5, 60]\n";
    for seed in seeds(3) {
        let (trips, mut rng) =
            (Trips::new(&format!("{floor}{}", VIEWS.replace("km > 5", "km > $least"))), Rng::with_seed(seed));
        let mut dashboard = with_file(&trips);
        let mut seen = std::collections::BTreeMap::from([(0, looks(&dashboard))]);
        for _ in 0..45 {
            let known = *seen.keys().nth(rng.usize(..seen.len())).unwrap();
            let event = match rng.u8(..16) {
                0 | 1 => json!({"do": "undo"}),
                2 => json!({"do": "redo"}),
                3 | 4 => json!({"do": "goto", "state": known}),
                5 => json!({"do": "step", "control": "least"}),
                6 => json!({"do": "relax", "view": trips::any_selection(&mut rng)["view"]}),
                7 => json!({"do": "drill", "view": "modes", "key": {"mode": "bus"}, "by": "town"}),
                8 => json!({"do": "sort", "view": "network", "by": "fare", "descending": rng.bool()}),
                9 => json!({"do": "clear", "view": trips::any_selection(&mut rng)["view"]}),
                _ => trips::any_selection(&mut rng),
            };
            // An event that is refused must leave the state as it was, too.
            dashboard.apply(&Event::from_json(&event).unwrap()).ok();
            let (state, now) = (dashboard.snapshot().whereabouts.state, looks(&dashboard));
            assert_eq!(*seen.entry(state).or_insert(now.clone()), now, "seed {seed}: state {state} after {event}");
        }
        let mut again = with_file(&trips);
        let states = again.history().timeline().states;
        assert!(states.len() > 10);
        for listed in states.iter().rev() {
            apply(&mut again, &json!({"do": "goto", "state": listed.item.id}));
            assert_eq!(looks(&again), seen[&listed.item.id], "seed {seed}: state {}", listed.item.id);
        }
    }
}

#[test]
fn states_are_found_by_text_column_mark_bookmark_and_the_rows_of_a_mark() {
    let mut dashboard = Trips::new(VIEWS).open(&Options::default());
    let (clear, days) =
        (json!({"do": "clear"}), json!({"do": "brush", "view": "days", "x": ["2023-01-01", "2024-01-01"]}));
    let remarks = [json!({"do": "bookmark", "state": 1}), json!({"do": "note", "state": 3, "text": "Look at THIS"})];
    for event in [km(30), pick("network", "town", "g"), clear.clone(), days, clear, pick("cities", "state", "TX")]
        .iter()
        .chain(&remarks)
    {
        apply(&mut dashboard, event);
    }
    for (search, states) in [
        (json!({"text": "this"}), &[3][..]),
        (json!({"text": "0 to 30"}), &[1, 2]),
        (json!({"column": "KM"}), &[1, 2]),
        (json!({"column": "k"}), &[]),
        (json!({"mark": "line"}), &[4]),
        (json!({"column": "km", "bookmarked": true}), &[1]),
        (json!({"view": "cities", "key": {"city": "Waco"}}), &[1, 4, 6]),
        (json!({"view": "days", "key": {"day": "2024-02-07"}, "mark": "line"}), &[]),
        (json!({"view": "km", "key": {"length": 200}}), &[4, 6]),
    ] {
        assert_eq!(found(&mut dashboard, search.clone()), states, "{search}");
    }
}

#[test]
fn views_can_chart_the_log_and_be_selected_on() {
    let trips = Trips::new(&format!(
        "{VIEWS}[[view]]\nname = 'kinds'\nmark = 'bar'\nsql = 'SELECT action, count(*) AS n FROM events GROUP BY 1'\n\
         [[view]]\nname = 'log'\nsql = 'SELECT number, source, caption, state FROM events'"
    ));
    let further = json!({"do": "brush", "view": "km", "x": [0, 20], "continues": true});
    let lines = trips.play(&[km(10), further, json!({"do": "undo"}), pick("kinds", "action", "brush"), km(40)]);
    assert_eq!(lines[0]["views"]["kinds"], json!([]));
    assert_eq!(
        lines[5]["views"]["kinds"],
        json!([{"action": "brush", "n": 2}, {"action": "pick", "n": 1}, {"action": "undo", "n": 1}])
    );
    let brushes = json!([
        {"number": 1, "source": "km", "caption": "km from 0 to 20", "state": 1},
        {"number": 4, "source": "km", "caption": "km from 0 to 40", "state": 3},
    ]);
    assert_eq!(lines[5]["views"]["log"], brushes);
}

#[test]
fn chosen_states_export_as_pictures_and_as_slides_in_which_text_stays_text() {
    let trips = Trips::new(VIEWS);
    let note = json!({"do": "note", "text": "<script>alert(\"1\")</script>"});
    let exports = [json!({"do": "export", "to": "all.html"}), json!({"do": "export", "states": [1, 2], "to": "s.svg"})];
    trips.play(&[&[km(30), note, pick("modes", "mode", "bus")][..], &exports].concat());
    let deck = trips.folder.read("all.html");
    assert_eq!(
        (deck.matches("<section").count(), deck.contains("<script"), deck.contains("&lt;script&gt;")),
        (3, false, true)
    );
    trips
        .folder
        .write("first.jsonl", script(&[km(30)]))
        .run(&["render", "d.toml", "--script", "first.jsonl", "-o", "first.svg"])
        .succeeds();
    assert!(
        trips.folder.read("s-1.svg") == trips.folder.read("first.svg")
            && trips.folder.read("s-2.svg").contains("mode is bus")
    );
}

#[test]
fn a_kill_at_any_moment_loses_no_completed_action() {
    let (trips, mut rng, mut completed) = (Trips::new(VIEWS), Rng::with_seed(1), Vec::new());
    for round in 0..5 {
        let mut command = trips.folder.command(&["play", "d.toml", "--history", "h.sqlite"]);
        let mut child = Running(command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap());
        let events = Vec::from_iter((1..150).map(|high| km(round * 200 + high)));
        child.0.stdin.as_mut().unwrap().write_all(script(&events).as_bytes()).unwrap();
        let mut lines = BufReader::new(child.0.stdout.take().unwrap()).lines().map_while(Result::ok).skip(1);
        let before: Vec<String> = lines.by_ref().take(rng.usize(1..20)).collect();
        std::thread::sleep(std::time::Duration::from_micros(rng.u64(..20_000)));
        child.0.kill().unwrap();
        // Whatever it printed, it had done. The very last line may be cut short.
        for line in before.into_iter().chain(lines).filter_map(|line| serde_json::from_str::<Value>(&line).ok()) {
            completed.push(json!([line["state"], line["selections"]["km"]["text"]]));
        }
        let find = script(&[json!({"do": "find", "text": "km"})]);
        let last =
            trips.folder.run_with_input(&["play", "d.toml", "--history", "h.sqlite"], &find).json().pop().unwrap();
        let stored =
            Vec::from_iter(last["found"].as_array().unwrap().iter().map(|own| json!([own["state"], own["caption"]])));
        assert!(completed.iter().all(|action| stored.contains(action)), "round {round}");
    }
    assert!(completed.len() >= 5);
}

#[test]
fn two_windows_share_one_history_and_neither_loses_the_others_work() {
    let trips = Trips::new(VIEWS);
    let (mut one, mut other) = std::thread::scope(|scope| {
        let work = |view: &'static str| {
            let mut dashboard = with_file(&trips);
            (1..=20)
                .for_each(|high| drop(apply(&mut dashboard, &json!({"do": "brush", "view": view, "x": [0, high]}))));
            dashboard
        };
        let one = scope.spawn(move || work("km"));
        let other = work("points");
        (one.join().unwrap(), other)
    });
    let all = json!({"text": "km from"});
    assert_eq!((found(&mut one, all.clone()).len(), found(&mut other, all.clone()).len()), (40, 40));

    // One goes on from a state that the other has undone, and the other then drops what it undid.
    let shared = other.snapshot().whereabouts.state;
    apply(&mut other, &json!({"do": "undo"}));
    apply(&mut one, &json!({"do": "goto", "state": shared}));
    apply(&mut other, &pick("modes", "mode", "bus"));
    assert!(found(&mut other, all).contains(&shared));
    // One deletes the state that the other is in, which goes on.
    apply(&mut one, &json!({"do": "delete", "state": other.snapshot().whereabouts.state}));
    apply(&mut other, &pick("network", "town", "a"));
    assert_eq!(found(&mut one, json!({"text": "mode is bus"})), [other.snapshot().whereabouts.state]);
}

#[test]
fn a_long_history_drops_its_oldest_states_but_those_that_are_bookmarked() {
    let mut dashboard = Trips::new(
        "[[view]]\nname = 'km'\nmark = 'bar'\nsql = 'SELECT km, count(*) FROM trips GROUP BY 1'\nlink = 'none'",
    )
    .open(&Options::default());
    for high in 1..=1000 {
        apply(&mut dashboard, &km(high));
    }
    assert!(dashboard.history().items(&[100]).is_err());
    apply(&mut dashboard, &json!({"do": "bookmark", "state": 150}));
    (1001..=1100).for_each(|high| drop(apply(&mut dashboard, &km(high))));
    assert_eq!(found(&mut dashboard, json!({"text": "km"}))[..2], [150, 202]);
}

#[test]
fn a_file_that_is_no_history_of_ours_is_refused_and_left_alone() {
    let trips = Trips::new(VIEWS);
    let play = || trips.folder.run(&["play", "d.toml", "--history", "h.sqlite"]);
    play().succeeds();
    let mut newer = std::fs::read(trips.folder.path("h.sqlite")).unwrap();
    // SQLite keeps the version of the schema in bytes 60 to 63.
    newer[63] = 9;
    for (bytes, complaint) in [(newer, "format 9"), (vec![b'x'; 5000], "not a database")] {
        trips.folder.write("h.sqlite", &bytes);
        play().fails_saying(&["h.sqlite", complaint]);
        assert!(std::fs::read(trips.folder.path("h.sqlite")).unwrap() == bytes);
    }
}
