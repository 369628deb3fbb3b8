//! Files that stay on the disk.

use std::io::{BufRead, BufReader, Write};
use std::process::Stdio;
use std::sync::Arc;

use arrow::array::{ArrayRef, Float32Array, Int32Array, Int64Array, RecordBatch, StringArray};
use serde_json::json;

use super::{IN_PLACE, SCRIPT, assert_lines_alike, flights_folder, traces, write};
use crate::support::command::Folder;

fn plays_as_if_loaded(script: &str) {
    let folder = flights_folder();
    let play = |more: &[&str]| folder.run_with_input(&[&["play", "d.toml"], more].concat(), script).json();
    assert_lines_alike(play(&[IN_PLACE]), play(&[]));
}

#[test]
fn views_tooltips_and_details_are_those_of_the_loaded_table() {
    plays_as_if_loaded(SCRIPT);
}

#[test]
fn so_are_other_selections_drill_downs_and_questions() {
    plays_as_if_loaded(include_str!("more.jsonl"));
}

#[test]
fn so_are_traces_in_sql() {
    let (folder, sql) = (flights_folder(), traces("-tontime=ontime"));
    assert_lines_alike(folder.run(&[&sql[..], &[IN_PLACE]].concat()).json(), folder.run(&sql).json());
}

/// A hundred row groups, of which only the 7th and the 90th have a `k` of 1, though the statistics of all allow it.
fn long_table() -> Folder {
    let (folder, rows) = (Folder::new(), 0..400_000_i64);
    let k = rows.clone().map(|row| if [7, 90].contains(&(row / 4000)) && row % 5 == 0 { 1 } else { row % 2 * 2 });
    let [k, v]: [ArrayRef; 2] =
        [Arc::new(Int64Array::from_iter_values(k)), Arc::new(Int64Array::from_iter_values(rows))];
    write(&folder.path("t.parquet"), &RecordBatch::try_from_iter([("k", k), ("v", v)]).unwrap(), 4000);
    folder.write("d.toml", r#"tables = { t = "t.parquet" }
        view = [{ name = "k", mark = "bar", sql = "SELECT k, sum(v) AS v FROM t GROUP BY 1", tooltip = "SELECT max(v) FROM backward_trace(hovered, t)" }]"#);
    folder
}

#[test]
fn a_table_is_left_in_place_when_it_would_not_fit_and_that_is_said() {
    let folder = long_table();
    let sum = |memory, sql| folder.run(&["sql", "-tt=t.parquet", "--format=json", "--memory", memory, sql]).succeeds();
    let (tight, roomy) = (sum("4M", "SELECT sum(v + k) AS s FROM t"), sum("1G", "SELECT sum(v + k) AS s FROM t"));
    assert!(
        tight.err.contains("`t.parquet` is left in place") && tight.err.contains("of the 4 MiB allowed"),
        "{}",
        tight.err
    );
    assert_eq!((tight.out, roomy.err), (roomy.out, String::new()));
    assert_eq!(sum("4M", "SELECT sum(k) FROM t").err, "", "only the columns in use count");
    let refused =
        folder.run(&["sql", "-tt=t.parquet", "--memory=4M", "--read=in_place=false", "SELECT sum(v + k) FROM t"]);
    refused.fails_saying(&["t.parquet", "more than the 4 MiB"]);
}

#[test]
fn a_trace_reads_only_the_row_groups_that_it_needs() {
    let sql = "CREATE VIEW g AS SELECT k, sum(v) FROM t GROUP BY 1;
        SELECT count(*) AS n, min(v) AS least, max(v) AS most FROM backward_trace((SELECT * FROM g WHERE k = 1), t)";
    let done = long_table().run(&["sql", "-tt=t.parquet", IN_PLACE, "--timing", "--format=json", sql]);
    let read = done.err.lines().filter_map(|line| line.strip_prefix("read: ")?.strip_suffix(" bytes")?.parse().ok());
    let [all, traced]: [u64; 2] = Vec::from_iter(read).try_into().unwrap();
    assert!((all / 60..all / 40).contains(&traced), "{traced} bytes of {all}");
    assert_eq!(done.json(), [json!([{"n": 1600, "least": 28_000, "most": 363_995}])]);
}

#[test]
fn it_is_found_in_other_dashboards_by_its_files() {
    let event = r#"{"do": "find_dashboards", "view": "k", "key": {"k": 1}}"#;
    let found = long_table().run_with_input(&["play", "d.toml", IN_PLACE], event).json().remove(1);
    assert_eq!((&found["dashboards"][0]["rows"], &found["skipped"]), (&json!(1600), &json!([])));
}

#[test]
fn a_file_that_changes_after_capture_is_refused_even_with_its_old_size_and_time() {
    let folder = long_table();
    let mut command = folder.command(&["play", "d.toml", IN_PLACE]);
    let mut play = command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    BufReader::new(play.stdout.as_mut().unwrap()).read_line(&mut String::new()).unwrap();
    let path = folder.path("t.parquet");
    let (mut bytes, time) = (std::fs::read(&path).unwrap(), path.metadata().unwrap().modified().unwrap());
    bytes[200] ^= 1;
    let mut file = std::fs::File::create(&path).unwrap();
    file.write_all(&bytes).and_then(|()| file.set_modified(time)).unwrap();
    writeln!(play.stdin.take().unwrap(), r#"{{"do": "hover", "view": "k", "key": {{"k": 1}}}}"#).unwrap();
    let ended = play.wait_with_output().unwrap();
    let said = String::from_utf8(ended.stderr).unwrap();
    assert!(said.contains("has changed since it was opened") && said.contains("t.parquet"), "{said}");
    assert_eq!((ended.status.code(), ended.stdout), (Some(1), Vec::new()));
}

#[test]
fn files_with_other_columns_and_types_are_one_table() {
    let folder = Folder::new();
    let (text, odd): (ArrayRef, ArrayRef) =
        (Arc::new(StringArray::from(vec!["x", "y"])), Arc::new(Float32Array::from(vec![f32::NAN, -0.0])));
    let narrow = [("a", Arc::new(Int32Array::from(vec![1, 2])) as ArrayRef), ("b", text.clone()), ("c", odd)];
    let wide = [("b", text), ("a", Arc::new(Int64Array::from(vec![1 << 40, 4])) as ArrayRef)];
    write(&folder.path("t/1.parquet"), &RecordBatch::try_from_iter(narrow).unwrap(), 1);
    write(&folder.path("t/2.parquet"), &RecordBatch::try_from_iter(wide).unwrap(), 9);
    let sql = [
        "sql",
        "-tt=t",
        "--all",
        "--format=json",
        "SELECT * FROM t; SELECT a FROM t WHERE c > 5; SELECT b FROM t WHERE a > 3 OR c IS NULL",
    ];
    assert_lines_alike(folder.run(&[&sql[..], &[IN_PLACE]].concat()).json(), folder.run(&sql).json());
}

#[test]
fn a_dashboard_is_built_for_it_and_what_needs_it_loaded_says_so() {
    let folder = flights_folder();
    folder.run(&["init", "ontime", "airports.csv", IN_PLACE, "-o", "auto.toml"]).succeeds();
    let start = |more: &[&str]| folder.run(&[&["play", "auto.toml"], more].concat()).json().remove(0);
    super::assert_alike(&start(&[IN_PLACE]), &start(&[]), "the start");
    let scale = r#"{"do": "what_if", "scale": "distance", "by": 2}"#;
    folder.run_with_input(&["play", "d.toml", IN_PLACE], scale).fails_saying(&["scaling a column", "left in place"]);
}
