//! What people stored with an earlier release still opens. The files under fixtures/ never change.

use serde_json::json;

use crate::support::command::Folder;
use crate::support::in_repository;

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
