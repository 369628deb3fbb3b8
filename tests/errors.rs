//! Bad input gets its place, its cause and a suggestion.

use provis::{Builder, Event};

use crate::support::command::{DASHBOARD, Folder};

#[test]
fn a_fault_in_a_dashboard_is_named_with_its_line_and_advice() {
    let cases = [
        ("mark = \"bar\"\nx", "mrak = \"bar\"\nx", ["d.toml:15:1", "unknown key `mrak`", "`mark`"]),
        ("mark = \"bar\"\nx", "mark = \"bars\"\nx", ["d.toml:15:9", "unknown mark", "`bar`"]),
        ("y = \"total\"", "y = \"totl\"", ["d.toml:17:6", "unknown column `totl`", "`total`"]),
        ("y = \"total\"", "y = total", ["d.toml:17:5", "not valid TOML", "quotes"]),
        ("y = \"total\"", "x_domain = [0, 1]", ["d.toml:17:12", "holds text", "help"]),
        ("y = \"total\"", "through = \"sale\"", ["d.toml:17:12", "does not read", "`sales`"]),
        ("y = \"total\"", "tooltip = \"SELECT cty FROM hovered\"", ["d.toml:17:19", "unknown column", "`city`"]),
        ("sum(amount)", "sum(amuont)", ["d.toml:14:25", "unknown column `amuont`", "`amount`"]),
        ("sum(amount)", "summ(amount)", ["d.toml:14:", "summ", "sum"]),
        ("total FROM sales", "total FROM sails", ["d.toml:14:47", "unknown table `sails`", "`sales`"]),
        ("total FROM sales", "total FROM 'sales.csv'", ["d.toml:14:", "unknown table", "`sales`"]),
        ("total FROM sales GROUP BY 1", "total FROM sales GROUP 1", ["d.toml:14:", "not valid SQL", "help"]),
        (
            "SELECT city, sum(amount) AS total FROM sales GROUP BY 1",
            "DROP TABLE sales",
            ["d.toml:14:8", "may only read", "SELECT"],
        ),
        ("bin(amount, 10)", "bin(amount, 0)", ["d.toml:9:", "step", "help"]),
        ("\"sales.csv\"", "\"sale.csv\"", ["d.toml:5:10", "cannot open", "`sales.csv`"]),
        ("\"cities\"", "\"amounts\"", ["d.toml:13:9", "already a view", "line 8"]),
        ("format = 1", "format = 2", ["d.toml:1:10", "format 2", "upgrade"]),
        (
            "[tables]",
            "[queries]\na = 'SELECT * FROM b'\nb = 'SELECT * FROM a'\n[tables]",
            ["d.toml:", "reads itself", "RECURSIVE"],
        ),
    ];
    let folder = Folder::with_sales();
    for (right, wrong, said) in cases {
        folder.write("d.toml", DASHBOARD.replace(right, wrong)).run(&["play", "d.toml"]).fails_saying(&said);
    }
    folder.run(&["play", "e.toml"]).fails_saying(&["cannot open `e.toml`", "`d.toml`"]);
}

#[test]
fn a_fault_in_an_event_is_named_with_its_line_and_advice() {
    let cases = [
        (r#"{"do": "brsh"}"#, ["unknown event", "`brush`"]),
        (r#"{"do": "clear", "veiw": "cities"}"#, ["unknown field", "`view`"]),
        (r#"{"do": "clear", "view": "citys"}"#, ["unknown view", "`cities`"]),
        (r#"{"do": "brush", "view": "amounts", "x": [1]}"#, ["wrong form", "[0, 60]"]),
        (r#"{"do": "brush", "view": "amounts", "x": ["a", "b"]}"#, ["not a number", "no quotes"]),
        (r#"{"do": "brush", "view": "cities", "x": [0, 1]}"#, ["holds text", "pick"]),
        (r#"{"do": "pick", "view": "cities", "keys": [{"cty": "Oslo"}]}"#, ["unknown column", "`city`"]),
        (r#"{"do": "pick", "view": "cities", "keys": [{"total": 48}]}"#, ["not a key", "`city`"]),
        (r#"{"do": "drill", "view": "cities", "key": {"city": "Oslo"}, "by": "dya"}"#, ["`dya`", "day"]),
        (r#"{"do": "clear""#, ["not valid JSON", "one event on each line"]),
    ];
    let folder = Folder::with_sales();
    for (event, [cause, advice]) in cases {
        let finished =
            folder.write("s.jsonl", format!("{{\"do\": \"clear\"}}\n\n{event}\n")).run(&["play", "d.toml", "s.jsonl"]);
        finished.fails_saying(&["s.jsonl:3:", cause, advice]);
        assert_eq!(finished.out.lines().count(), 2, "the steps before it are printed");
    }
}

#[test]
fn a_refused_event_changes_nothing() {
    let folder = Folder::with_sales();
    let mut dashboard = Builder::from_file(folder.path("d.toml")).open().unwrap();
    dashboard.apply(&Event::brush("amounts", 0.0, 20.0)).unwrap();
    let before = dashboard.view("cities").unwrap();
    dashboard.apply(&Event::brush("amounts", 0.0, f64::NAN)).unwrap_err();
    assert_eq!((before.num_rows(), dashboard.view("cities").unwrap()), (1, before));
}

#[test]
fn input_past_a_limit_is_refused() {
    let folder = Folder::with_sales();
    let doubling: String =
        (1..40).map(|at| format!(", c{at} AS (SELECT * FROM c{0} UNION ALL SELECT * FROM c{0})", at - 1)).collect();
    let queries = [
        (format!("SELECT {}1{}", "(".repeat(5000), ")".repeat(5000)), "nested too deeply"),
        (format!("SELECT 1{}", " + 1".repeat(20_000)), "chains more than 200"),
        (format!("SELECT '{}'", "x".repeat(300_000)), "256 KiB"),
        (format!("WITH c0 AS (SELECT 1){doubling} SELECT * FROM c39"), "2000 operators"),
        ("SELECT * FROM range(100000) a, range(100000) b".into(), "--memory"),
    ];
    for (sql, said) in queries {
        folder.run_with_input(&["sql", "--memory", "8M"], &sql).fails_saying(&[said]);
    }
    folder
        .run_with_input(&["play", "d.toml"], &"[".repeat(100_000))
        .fails_saying(&["standard input:1:", "not valid JSON"]);
    folder
        .write("d.toml", format!("a = {}", "[".repeat(100_000)))
        .run(&["play", "d.toml"])
        .fails_saying(&["not valid TOML"]);
    folder.write("d.toml", "#".repeat(2 << 20)).run(&["play", "d.toml"]).fails_saying(&["d.toml", "over the limit"]);
}

#[test]
fn a_statement_that_fails_as_it_runs_is_the_one_pointed_at() {
    let sql = "SELECT 'é';\n  SELECT 1 / (count(*) - count(*)) FROM sales;\nSELECT 2";
    Folder::with_sales().run_with_input(&["sql", "-tsales=sales.csv"], sql).fails_saying(&["input:2:3", "by zero"]);
}

#[test]
fn a_key_that_looks_like_sql_is_only_a_key() {
    let folder = Folder::with_sales();
    let pick = r#"{"do": "pick", "view": "cities", "keys": [{"city": "x' OR '1'='1"}]}"#;
    assert_eq!(folder.run_with_input(&["play", "d.toml"], pick).json()[1]["views"]["amounts"], serde_json::json!([]));
}
