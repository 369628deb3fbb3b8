//! A link leads to the state that it was made from.

use fastrand::Rng;
use provis_dashboard::Options;
use provis_model::Event;

use super::*;
use crate::support::trips::{any_selection, apply, shown};
use crate::support::{in_repository, seeds};

#[test]
fn a_link_to_any_selection_gives_the_same_views_from_any_other_state() {
    let trips = Trips::new(VIEWS);
    let [mut one, mut other] = [(); 2].map(|()| trips.open(&Options::default()));
    for seed in seeds(25) {
        let mut rng = Rng::with_seed(seed);
        apply(&mut one, &json!({"do": "clear"}));
        for _ in 0..rng.u8(1..5) {
            let event = any_selection(&mut rng);
            apply(&mut one, &event);
            if rng.u8(..4) == 0 {
                // Not every selection can be widened.
                one.apply(&Event::from_json(&json!({"do": "relax", "view": event["view"]})).unwrap()).ok();
            }
        }
        let link = one.replica().link().unwrap().to_string();
        apply(&mut other, &json!({"do": "link", "to": format!("http://localhost:8700/{link}#here")}));
        for view in ["ids", "km", "cities", "network"] {
            rows::assert_same(shown(&other, view), shown(&one, view), &format!("seed {seed}, `{view}`: {link}"));
        }
        assert_eq!(other.replica().link().unwrap().to_string(), link, "seed {seed}");
    }
}

#[test]
fn links_hold_parameters_drill_downs_orders_and_cameras() {
    let (folder, fixtures) = (Folder::new(), in_repository("tests/fixtures/format-1"));
    for names in
        [["dashboard.toml", "script.jsonl"], ["controls.toml", "history.jsonl"], ["canvas.toml", "canvas.jsonl"]]
    {
        let [dashboard, script] = names.map(|name| fixtures.join(name).display().to_string());
        let steps = folder.run(&["play", &dashboard, &script]).json();
        let links = steps
            .iter()
            .rev()
            .map(|step| format!("{}\n", json!({"do": "link", "to": step["link"].as_str().unwrap_or("")})));
        let followed = folder.run_with_input(&["play", &dashboard], &links.collect::<String>()).json();
        for (step, again) in steps.iter().rev().zip(&followed[1..]).filter(|(step, _)| step["tooltip"].is_null()) {
            for field in ["link", "selections", "cameras", "layers", "highlighted"] {
                assert_eq!(again[field], step[field], "{field} at {}", step["link"]);
            }
        }
        assert_eq!(followed[1]["views"], steps.last().unwrap()["views"]);
    }
}

#[test]
fn render_and_open_take_a_link_and_say_what_is_wrong_with_a_bad_one() {
    let folder = Folder::with_sales();
    let events = r#"{"do": "brush", "view": "amounts", "x": [20, 30]}"#;
    assert_eq!(folder.run_with_input(&["play", "d.toml"], events).json()[1]["link"], TWENTIES);
    folder.write("s.jsonl", events).run(&["render", "d.toml", "--script", "s.jsonl", "-o", "a.svg"]).succeeds();
    folder.run(&["render", "d.toml", "--link", TWENTIES, "-o", "b.svg"]).succeeds();
    assert_eq!(folder.read("a.svg"), folder.read("b.svg"));
    for (link, says) in [
        ("?v=2", "version 1"),
        ("?amonts.brush=x:(1,2)", "`amounts`"),
        ("?amounts.brush=x:(1,2", "ends too soon"),
        ("?amounts.export=to:x.svg", "export"),
        ("?amounts.brush=x:((((((((((1))))))))))", "8 deep"),
    ] {
        folder.run(&["render", "d.toml", "--link", link, "-o", "c.svg"]).fails_saying(&["the link", says]);
    }
    folder.run(&["open", "d.toml", "--link", "?nothing.clear"]).fails_saying(&["nothing"]);
}
