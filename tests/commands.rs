//! The commands, as the interface promises them.

use std::io::{BufRead, BufReader, Write};
use std::process::{Command, Stdio};

use serde_json::{Value, json};

use crate::support::command::{Folder, Running, finish};
use crate::support::picture::Picture;

const BRUSH: &str = r#"{"do": "brush", "view": "amounts", "x": [10, 30]}"#;

#[test]
fn play_answers_each_event_before_it_is_given_the_next() {
    let folder = Folder::with_sales();
    let mut play =
        Running(folder.command(&["play", "d.toml"]).stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap());
    let (mut input, mut lines) = (play.0.stdin.take().unwrap(), BufReader::new(play.0.stdout.take().unwrap()).lines());
    let mut next = || lines.next().unwrap().unwrap();
    assert!(next().starts_with(r#"{"step":0,"ms":"#));

    writeln!(input, "{BRUSH}").unwrap();
    assert!(next().contains(r#""cities":[{"city":"Lima","total":25},{"city":"Oslo","total":43}]"#));
    writeln!(input, r#"{{"do": "hover", "view": "cities", "key": {{"city": "Oslo"}}}}"#).unwrap();
    let hover: Value = serde_json::from_str(&next()).unwrap();
    assert_eq!((&hover["step"], &hover["tooltip"]), (&json!(2), &json!([{"city": "Oslo", "total": 43}])));
    drop(input);
    assert!(play.0.wait().unwrap().success());
}

#[test]
fn with_last_only_the_last_line_has_views_and_a_table_can_be_replaced() {
    let folder = Folder::with_sales();
    folder.write("other.csv", "city,amount\nRome,12\n").write("s.jsonl", format!("{BRUSH}\n{BRUSH}\n"));
    let steps = folder.run(&["play", "d.toml", "s.jsonl", "--last", "-t", "sales=other.csv"]).json();
    let cities: Vec<_> = steps.iter().map(|step| &step["views"]["cities"]).collect();
    assert_eq!(cities, [&Value::Null, &Value::Null, &json!([{"city": "Rome", "total": 12}])]);
}

#[test]
fn with_no_display_the_demo_is_drawn_to_a_file() {
    let folder = Folder::new();
    let said = folder.run(&[]).succeeds().err;
    assert!(said.contains("provis-dashboard.png") && said.contains("ssh -X"), "{said}");
    assert_eq!(Picture::from_png(&folder.path("provis-dashboard.png")).width, 1440);
}

#[test]
fn with_no_gpu_the_package_is_named_and_svg_and_play_still_work() {
    let folder = Folder::with_sales();
    let run = |arguments: &[&str]| {
        finish(
            folder
                .command(arguments)
                .env("WGPU_BACKEND", "vulkan")
                .env("VK_DRIVER_FILES", "none")
                .env("VK_ICD_FILENAMES", "none"),
            "",
        )
    };
    run(&["render", "d.toml", "-o", "out.png"]).fails_saying(&["no GPU adapter", "mesa-vulkan-drivers"]);
    assert!(run(&["open", "d.toml"]).succeeds().err.contains("mesa-vulkan-drivers"));
    assert!(folder.read("provis-dashboard.svg").contains(">Oslo<") && !folder.path("out.png").exists());
    assert_eq!(run(&["play", "d.toml"]).json().len(), 1);
}

#[test]
fn every_listed_demo_exports_with_its_credits_and_never_over_an_edit() {
    let folder = Folder::new();
    let listed = folder.run(&["demo"]).succeeds().out;
    assert!(listed.starts_with("flights "));
    for name in listed.lines().filter_map(|line| line.split(' ').next()) {
        folder.run(&["demo", name, "--export", "out"]).succeeds();
        assert!(folder.run(&["play", &format!("out/{name}.toml")]).json()[0]["views"].as_object().unwrap().len() > 3);
    }
    assert!(folder.read("out/CREDITS.md").contains("Bureau of Transportation Statistics"));
    folder
        .write("out/flights.toml", "mine")
        .run(&["demo", "flights", "--export", "out"])
        .fails_saying(&["already there"]);
    assert_eq!(folder.read("out/flights.toml"), "mine");
}

#[test]
fn sql_prints_the_last_result_in_each_format() {
    let folder = Folder::with_sales();
    let statements =
        "SELECT 1; CREATE VIEW q AS SELECT '=' || city AS c, day FROM sales WHERE amount > 30; SELECT * FROM q";
    let print = |more: &[&str]| folder.run(&[&["sql", "-t", "sales=sales.csv", statements], more].concat()).succeeds();
    assert_eq!(print(&[]).out, "c      day\n-----  ----------\n=Bern  2024-03-03\nNULL   2024-03-30\n(2 rows)\n");
    assert_eq!(print(&["--format", "csv"]).out, "c,day\n'=Bern,2024-03-03\n,2024-03-30\n");
    let timed = print(&["--format", "json", "--timing", "--no-lineage"]);
    assert_eq!(timed.err.lines().filter(|line| line.starts_with("time: ") && line.ends_with(" ms")).count(), 3);
    assert_eq!(timed.json(), [json!([{"c": "=Bern", "day": "2024-03-03"}, {"c": null, "day": "2024-03-30"}])]);
    assert_eq!(folder.run_with_input(&["sql", "--format", "csv"], "SELECT 2 AS two").succeeds().out, "two\n2\n");
}

/// `script`, from util-linux, gives the prompt a terminal.
#[test]
fn the_prompt_recalls_its_history_and_survives_errors_and_ctrl_c() {
    let folder = Folder::new();
    std::fs::create_dir(folder.path("provis")).unwrap();
    let history = include_str!("fixtures/format-1/sql-history");
    folder.write("provis/sql-history", history);
    let mut terminal = Command::new("script");
    terminal.args(["-qec", "exec \"$PROVIS\" sql --timing", "/dev/null"]).env("PROVIS", env!("CARGO_BIN_EXE_provis"));
    terminal.env("XDG_DATA_HOME", folder.path("")).env("TERM", "xterm").env("SHELL", "/bin/sh");
    let mut terminal = Running(terminal.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap());
    let (mut keys, mut screen) = (terminal.0.stdin.take().unwrap(), BufReader::new(terminal.0.stdout.take().unwrap()));
    let mut exchange = |typed: &str, awaited: &str| {
        keys.write_all(typed.as_bytes()).unwrap();
        let mut seen = Vec::new();
        while !seen.ends_with(awaited.as_bytes()) {
            let read = screen.read_until(*awaited.as_bytes().last().unwrap(), &mut seen).unwrap();
            assert!(read > 0, "no {awaited:?} in {}", String::from_utf8_lossy(&seen));
        }
    };
    let endless = "SELECT 7 * 11; SELECT max(a.value + b.value) FROM range(9000000) a, range(9000000) b;\r";
    exchange("", "provis> ");
    // The up arrow recalls `6 * 7`.
    for (typed, answer) in [("\x1b[A\r", "42"), ("SELECT nothing;\r", "unknown column")] {
        exchange(typed, answer);
        exchange("", "provis> ");
    }
    exchange(endless, "(1 row)");
    exchange("\x03", "cancelled");
    exchange("", "provis> ");
    exchange("SELECT 5 * 5;\r", "25");
    let kept = folder.read("provis/sql-history");
    assert!(kept.starts_with(history) && kept.ends_with("\"SELECT 5 * 5;\"\n"), "{kept}");
}

#[test]
fn bad_usage_exits_with_2() {
    for arguments in [&["play"][..], &["render", "d.toml", "-o", "out.gif"], &["sql", "-t", "nameless"], &["opne"]] {
        assert_eq!(Folder::new().run(arguments).status, 2, "{arguments:?}");
    }
}

#[test]
fn help_lists_only_the_data_options_that_a_command_uses_but_all_are_accepted() {
    let folder = Folder::new();
    let lists = |command: &[&str]| {
        let help = folder.run(&[command, &["-h"]].concat()).succeeds().out;
        ["--memory", "--latency"].map(|option| help.contains(option))
    };
    assert_eq!(
        [lists(&["play"]), lists(&["cluster", "executor"]), lists(&["generate"])],
        [[true; 2], [true, false], [false; 2]]
    );
    folder.run(&["--cache=1M", "generate", "flights", "--rows=10", "-o", "few.parquet", "--latency=5"]).succeeds();
}
