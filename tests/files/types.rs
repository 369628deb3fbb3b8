//! The types that columns of text are given.

use serde_json::{Value, json};

use super::read;
use crate::support::command::Folder;

fn column(values: &[&str], options: &[&str]) -> (Value, String) {
    let lines: String = values.iter().map(|value| format!("x\t{value}\n")).collect();
    let table = read("t.tsv", format!("name\tvalue\n{lines}"), options);
    (table.records().as_array().unwrap().iter().map(|record| record["value"].clone()).collect(), table.notes)
}

#[test]
fn a_column_has_the_narrowest_type_that_loses_nothing() {
    let cases: [(&[&str], Value); 11] = [
        (&["1", "NA", "N/A", "null", "-", ""], json!([1, null, null, null, null, null])),
        (&["1", "2.5", "1e3"], json!([1.0, 2.5, 1000.0])),
        (&["NA", "NO", "-"], json!(["NA", "NO", "-"])),
        (&["00501", "10001"], json!(["00501", "10001"])),
        (&["9007199254740993", "2"], json!([9_007_199_254_740_993_i64, 2])),
        (&["9007199254740993", "2.5"], json!(["9007199254740993", "2.5"])),
        (&["12345678901234567890123", "2"], json!(["12345678901234567890123", "2"])),
        (&["true", "FALSE", "NA"], json!([true, false, null])),
        (&["(1,200.50)", "3.5-", "2"], json!([-1200.5, -3.5, 2.0])),
        (&["(1)", "(2)"], json!(["(1)", "(2)"])),
        (&["$1,200.50", "-$3"], json!([1200.5, -3.0])),
    ];
    for (values, expected) in cases {
        assert_eq!(column(values, &[]).0, expected);
    }
    assert_eq!(column(&["1", "?", "-999"], &["null=?", "null=-999"]).0, json!([1, null, null]));
    assert_eq!(column(&["1", "2"], &["text=Value"]).0, json!(["1", "2"]));
}

#[test]
fn every_spelling_of_a_day_or_a_moment_gives_the_same_value() {
    let days = [
        "2024/3/14",
        "14.03.2024",
        "14/03/2024",
        "3/14/24",
        "14-Mar-24",
        "Thursday, March 14th, 2024",
        "2024年3月14日",
    ];
    for day in days {
        assert_eq!(column(&[day], &[]).0, json!(["2024-03-14"]), "{day}");
    }
    let local = ["2024-03-14 18:30", "3/14/2024 6:30 PM", "14.03.2024 18:30:00,000"];
    let zoned = [
        "2024-03-14T19:30:00+01:00",
        "2024-03-14 13:00:00 -0530",
        "Thu, 14 Mar 2024 18:30:00 GMT",
        "2024-03-14 14:30 America/New_York",
        "2024-03-14 11:30 PDT",
    ];
    for (standard, others) in [("2024-03-14T18:30:00", &local[..]), ("2024-03-14T18:30:00Z", &zoned)] {
        for other in others {
            let (values, _) = column(&[standard, other], &[]);
            assert!(
                values[0] == values[1] && values[0].as_str().unwrap().starts_with("2024-03-14T18:30:00"),
                "{values}"
            );
        }
    }
}

#[test]
fn an_ambiguous_column_is_reported_with_the_option_that_settles_it() {
    let days = ["03/04/2024", "05/06/2024"];
    let (values, notes) = column(&days, &[]);
    assert_eq!(values, json!(days));
    assert!(notes.contains("t.tsv:2:") && notes.contains("ambiguous") && notes.contains("--read dates=dmy"), "{notes}");
    assert_eq!(column(&days, &["dates=dmy"]), (json!(["2024-04-03", "2024-06-05"]), String::new()));
    assert_eq!(column(&days, &["dates=mdy"]).0, json!(["2024-03-04", "2024-05-06"]));

    let (values, notes) = column(&["1,234"], &[]);
    assert!(values == json!([1234]) && notes.contains("--read decimal=,"), "{values} {notes}");
    assert_eq!(column(&["1,234"], &["decimal=,"]).0, json!([1.234]));
}

#[test]
fn reader_options_go_in_the_dashboard_or_on_the_command_line_which_wins() {
    let folder = Folder::new();
    let dashboard = "tables.t = { path = 't.csv', dates = 'dmy' }\nview = [{ name = 'v', sql = 'SELECT day FROM t' }]";
    folder
        .write("t.csv", "day,n\n03/04/2024,1\n")
        .write("d.toml", format!("\u{feff}{}", dashboard.replace('\n', "\r\n")));
    folder.write("s.jsonl", "\u{feff}{\"do\": \"clear\"}\r\n");
    let day = |more: &[&str]| {
        folder.run(&[&["play", "d.toml", "s.jsonl"], more].concat()).json()[1]["views"]["v"][0]["day"].take()
    };
    assert_eq!([day(&[]), day(&["--read", "t.dates=mdy"])], ["2024-04-03", "2024-03-04"]);
    folder.run(&["play", "d.toml", "--read", "u.dates=mdy"]).fails_saying(&["unknown table `u`"]);
    folder
        .write("d.toml", dashboard.replace("dates", "date"))
        .run(&["play", "d.toml"])
        .fails_saying(&["d.toml:1:", "`dates`"]);
}

#[test]
fn a_type_that_changes_at_row_500_000_widens_its_column() {
    let text = format!("a,b,c\n{}2.5,n/k,2024-01-01 06:00\n", "1,2,2024-01-01\n".repeat(499_999));
    let batch = read("t.csv", text, &[]).batch;
    let ends = [0, 499_999].map(|row| crate::support::rows::as_json(&batch.slice(row, 1)));
    assert_eq!(ends, [json!([[1.0, "2", "2024-01-01T00:00:00"]]), json!([[2.5, "n/k", "2024-01-01T06:00:00"]])]);
    assert!(batch.columns().iter().all(|column| column.null_count() == 0));
}
