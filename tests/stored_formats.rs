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
