//! The examples in the manual, run as they are written.

use serde_json::{Value, json};

use crate::support::command::Folder;
use crate::support::plain::Plain;
use crate::support::{in_repository, rows};

/// Each fenced block of a page, with its language.
fn blocks(page: &str) -> Vec<(String, String)> {
    let text = std::fs::read_to_string(in_repository(page)).unwrap();
    let fenced = text.split("```").skip(1).step_by(2).filter_map(|block| block.split_once('\n'));
    fenced.map(|(language, body)| (language.to_owned(), body.to_owned())).collect()
}

fn of(language: &str, page: &str) -> Vec<String> {
    let found: Vec<String> =
        blocks(page).into_iter().filter(|(own, _)| own == language).map(|(_, body)| body).collect();
    assert!(!found.is_empty(), "{page} has no {language}");
    found
}

fn with_flights() -> Folder {
    let folder = Folder::new();
    folder.run(&["demo", "flights", "--export", "."]).succeeds();
    folder
}

#[test]
fn the_sql_examples_print_what_the_page_shows() {
    let tables = ["ontime=ontime.parquet", "airports=airports.csv", "airlines=airlines.csv"].map(|table| ["-t", table]);
    let statements = of("sql", "docs/lineage.md").concat();
    let printed =
        with_flights().run_with_input(&[&["sql", "--all"], tables.as_flattened()].concat(), &statements).succeeds().out;
    assert_eq!(printed, of("text", "docs/lineage.md").concat());
}

#[test]
fn the_example_dashboards_open_and_the_example_events_apply() {
    let folder = with_flights();
    for page in ["README.md", "docs/dashboards.md"] {
        assert_eq!(folder.write("d.toml", &of("toml", page)[0]).run(&["play", "d.toml"]).json().len(), 1);
    }
    let events = of("json", "docs/events.md").concat();
    assert_eq!(
        folder.run_with_input(&["play", "flights.toml", "--last"], &events).json().len(),
        events.lines().count() + 1
    );
}

#[test]
fn the_examples_of_selections_controls_and_the_history_apply() {
    let folder = with_flights();
    folder.run(&["demo", "gapminder", "--export", "."]).succeeds();
    let play = |dashboard, page| {
        folder.run_with_input(&["play", dashboard, "--last"], &of("json", page).concat()).json().pop().unwrap()
    };
    assert_eq!(play("gapminder.toml", "docs/selections.md")["selections"]["world"]["sql"], "region = 'South Asia'");
    assert!(play("gapminder.toml", "docs/chronicles.md")["chronicles"]["people"].is_array());
    folder.write("mine.toml", folder.read("gapminder.toml") + &of("toml", "docs/history.md")[0]);
    assert_eq!(play("mine.toml", "docs/history.md")["views"]["mine"][0], json!({"source": "world", "gestures": 1}));
    folder.write("controls.toml", &of("toml", "docs/controls.md")[0]);
    assert_eq!(play("controls.toml", "docs/controls.md")["controls"]["width"]["value"], 5);
}

#[test]
fn the_examples_of_questions_give_what_their_pages_say() {
    let folder = Folder::new();
    folder.run(&["demo", "why", "--export", "reports"]).succeeds();
    let play = |first: &str, page| {
        let events = format!("{first}\n{}", of("json", &format!("docs/{page}.md")).concat());
        folder.run_with_input(&["play", "reports/why.toml"], &events).json()
    };
    let best = &play("", "why")[1]["explanations"][0];
    assert!(of("json", "docs/why.md")[0].contains(best["where"].as_str().unwrap()) && best["rows"] == 338, "{best}");
    assert_eq!(play("", "why-not")[1]["why_not"][0]["loosen"][0]["clause"], "LIMIT 14");
    assert_eq!(play("", "what-if")[2]["views"]["origins"].as_array().unwrap().len(), 2);
    assert_eq!(play("", "finding")[1]["dashboards"][0]["view"], "days");
    let utah = r#"{"do": "pick", "view": "states", "keys": [{"state": "UT"}]}"#;
    assert_eq!(play(utah, "linking-by-example")[2]["inexact"][0]["through"], "ontime");
}

#[test]
fn the_examples_of_canvases_and_portals_apply() {
    let (folder, pages) = (with_flights(), ["docs/canvases.md", "docs/portals.md"]);
    let [toml, events] = ["toml", "json"].map(|language| pages.map(|page| of(language, page).concat()).concat());
    let last =
        folder.write("d.toml", toml).run_with_input(&["play", "d.toml", "--last"], &events).json().pop().unwrap();
    assert_eq!(last["cameras"]["map"]["portal"], json!([{"layer": "airports", "shape": 2, "key": {"iata": "AUS"}}]));
}

#[test]
fn the_example_link_is_written_as_provis_writes_it() {
    let link = of("text", "docs/links.md")[0].trim().to_owned();
    let event = json!({"do": "link", "to": link}).to_string();
    assert_eq!(with_flights().run_with_input(&["play", "flights.toml", "--last"], &event).json()[1]["link"], link);
}

#[test]
fn the_papers_listings_equal_plain_sql() {
    let (folder, plain) = (with_flights(), Plain::flights());
    folder.write("d.toml", of("toml", "docs/linked-views.md").concat());
    let step = folder
        .run_with_input(&["play", "d.toml", "--last"], &of("json", "docs/linked-views.md").concat())
        .json()
        .pop()
        .unwrap();
    let compare = |shown: &Value, columns: &[&str], sql: &str| {
        let values = |row: &Value| columns.iter().map(|column| row[column].clone()).collect();
        assert_ne!(shown, &json!([]), "{sql}");
        rows::assert_same(shown.as_array().unwrap().iter().map(values).collect(), plain.rows(sql), sql);
    };
    let flown =
        "FROM ontime JOIN airports ON dest = iata JOIN airlines USING (carrier) WHERE airlines.name <> 'Envoy Air'";
    let counts = format!("SELECT state, count(*) AS n {flown} GROUP BY 1");
    let shades = format!(
        "SELECT state, 1.0 * (n - min(n) OVER ()) / (max(n) OVER () - min(n) OVER ()) AS shade FROM ({counts})"
    );
    compare(&step["views"]["map"], &["state", "shade"], &format!("SELECT * FROM ({shades}) WHERE state <> 'NA'"));
    compare(
        &step["tooltip"],
        &["dep", "arr"],
        &format!("SELECT avg(dep_delay), avg(arr_delay) {flown} AND state = 'TX'"),
    );
    compare(&step["views"]["airports"], &["iata"], &format!("SELECT DISTINCT iata {flown} AND state = 'CA'"));
    compare(
        &step["views"]["cities"],
        &["city", "flights"],
        &format!("SELECT city, count(*) {flown} AND state = 'CA' GROUP BY 1"),
    );
}

#[test]
fn every_link_between_pages_leads_somewhere() {
    let pages =
        in_repository("docs").read_dir().unwrap().map(|page| page.unwrap().path()).chain([in_repository("README.md")]);
    for page in pages.filter(|page| page.extension().is_some_and(|ending| ending == "md")) {
        let text = std::fs::read_to_string(&page).unwrap();
        for target in text
            .split("](")
            .skip(1)
            .filter_map(|rest| rest.split([')', '#']).next())
            .filter(|target| !target.starts_with("http"))
        {
            assert!(page.parent().unwrap().join(target).exists(), "{page:?} links to {target}");
        }
    }
}
