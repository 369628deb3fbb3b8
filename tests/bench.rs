//! `provis bench` and `provis generate` report and make the right things. How fast is for the benchmarks.

use serde_json::{Value, json};

use crate::support::command::Folder;
use crate::support::in_repository;

fn report(folder: &Folder, arguments: &[&str]) -> Value {
    folder.run(&[&["bench", "--format", "json"], arguments].concat()).json().remove(0)
}

#[test]
fn a_script_is_split_into_first_events_and_drags_on_each_path() {
    let folder = Folder::with_sales();
    let brushes = (11..15).map(|high| json!({"at": high, "do": "brush", "view": "amounts", "x": [0, high * 2]}));
    let others = [json!({"do": "pick", "view": "cities", "keys": [{"city": "Oslo"}]}), json!({"do": "clear"})];
    folder.write("s.jsonl", brushes.chain(others).map(|event| format!("{event}\n")).collect::<String>());
    for strategy in ["delta", "cube", "rerun"] {
        let report = report(&folder, &["d.toml", "s.jsonl", "--strategy", strategy, "--verify"]);
        assert_eq!(["first", "drag", "other"].map(|kind| report["latency_ms"][kind]["count"].clone()), [2, 3, 1]);
        // Clearing needs no refresh. Nor, on the fast paths, do the brushes that end at 24 and 28, short of a new amount.
        let expected = if strategy == "rerun" { [5, 1] } else { [3, 3] };
        assert_eq!([&report["paths"][strategy], &report["paths"]["unchanged"]], expected, "{strategy}");
        assert_eq!([&report["verified_steps"], &report["rows"]], [6, 6], "{strategy}");
    }
    assert_eq!(report(&folder, &["d.toml", "s.jsonl", "--realtime", "--verify"])["events"], 6);
    let table = folder.run(&["bench", "d.toml", "s.jsonl", "--draw", "--chart", "latency.svg"]).succeeds().out;
    for part in ["cold start", "p99", "within 16 ms", "peak memory", "indexes", "frame"] {
        assert!(table.contains(part), "{table}");
    }
    assert!(folder.read("latency.svg").contains("Sales: latency on 6 rows"));
}

#[test]
fn made_up_brushing_follows_its_seed_and_can_be_replayed() {
    let folder = Folder::with_sales();
    let script = |seed: &str| {
        report(&folder, &["d.toml", "--events", "200", "--seed", seed, "--save-script", "s.jsonl"]);
        folder.read("s.jsonl")
    };
    assert_eq!(script("1"), script("1"));
    assert_ne!(script("1"), script("2"));
    assert_eq!(folder.run(&["play", "d.toml", "s.jsonl", "--last"]).json().len(), 201);
}

#[test]
fn every_workload_agrees_with_plain_sql_on_a_generated_table() {
    let folder = Folder::new();
    folder.run(&["generate", "flights", "--rows", "30k", "--continuous", "-o", "t.parquet"]).succeeds();
    let distinct =
        folder.run(&["sql", "--format", "json", "-t", "t=t.parquet", "SELECT count(DISTINCT distance) AS n FROM t"]);
    assert_eq!(distinct.json(), [json!([{"n": 30_000}])]);
    let workloads: Vec<_> =
        in_repository("benches/workloads").read_dir().unwrap().map(|file| file.unwrap().path()).collect();
    assert!(workloads.len() > 5);
    // That one is only for a camera, and has nothing to brush.
    for workload in workloads.iter().filter(|own| !own.ends_with("portals.toml")) {
        let report =
            report(&folder, &[workload.to_str().unwrap(), "-t", "ontime=t.parquet", "--events", "80", "--verify=2"]);
        assert_eq!([&report["verified_steps"], &report["rows"]], [2, 30_000], "{workload:?}");
    }
}

#[test]
fn the_same_seed_generates_the_same_table() {
    let folder = Folder::new();
    let generate = |seed: &str| {
        folder.run(&["generate", "flights", "--rows", "1e3", "--seed", seed, "-o", "t.parquet"]).succeeds();
        std::fs::read(folder.path("t.parquet")).unwrap()
    };
    assert!(generate("1") == generate("1") && generate("1") != generate("2"));
}
