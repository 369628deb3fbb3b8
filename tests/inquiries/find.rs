//! Views are found by the table or the column that they read, and ranked by the rows that they use.

use super::*;

/// Beside `d.toml`: a dashboard of the same file, one of a copy, one of other sales, a broken one, and a file that is none.
fn dashboards() -> Folder {
    let folder = Folder::with_sales();
    std::fs::create_dir(folder.path("more")).unwrap();
    let of = |table: &str, file: &str, view: &str, test: &str| {
        format!(
            "title = '<{view}>'\ntables = {{ {table} = '{file}' }}\n{}",
            view_of(view, &format!("SELECT day, count(*) FROM {table} WHERE {test} GROUP BY 1"))
        )
    };
    folder
        .write("more/oslo.toml", of("takings", "../sales.csv", "oslo", "city = 'Oslo'"))
        .write("more/copy.csv", folder.read("sales.csv"))
        .write("more/large.toml", of("sales", "copy.csv", "large", "amount > 20"))
        .write("more/other.csv", folder.read("sales.csv").replace("Oslo", "Graz"))
        .write("more/other.toml", of("sales", "other.csv", "other", "true"))
        .write("more/broken.toml", "[[view]]\nnmae = 1")
        .write("Cargo.toml", "[package]");
    folder
}

fn ranks(answer: &Value) -> Vec<String> {
    let rank = |own: &Value| {
        format!("{} {} {:.2}", own["view"].as_str().unwrap(), own["rows"], own["focus"].as_f64().unwrap())
    };
    answer["dashboards"].as_array().unwrap().iter().map(rank).collect()
}

#[test]
fn the_command_finds_views_by_table_column_and_rows() {
    let folder = dashboards();
    let find = |more: &[&str]| folder.run(&[&["find", ".", "--format", "json"], more].concat()).json().remove(0);
    let oslo = find(&["sales.csv", "--where", "city = 'Oslo'", "-o", "found.html"]);
    assert_eq!(ranks(&oslo), ["oslo 3 1.00", "amounts 3 0.50", "cities 3 0.50"]);
    assert!(
        oslo["skipped"].as_array().unwrap().len() == 1 && oslo["skipped"][0].as_str().unwrap().contains("broken.toml"),
        "{oslo}"
    );
    let page = folder.read("found.html");
    assert!(page.matches("<img").count() == 3 && page.contains("&lt;oslo&gt;") && !page.contains("<oslo>"));
    assert_eq!(ranks(&find(&["sales", "--column", "amount"])), ["amounts 6 1.00", "cities 6 1.00", "large 4 1.00"]);
    assert_eq!(find(&["nothing"])["dashboards"], json!([]));
    assert!(folder.run(&["find", ".", "slaes"]).succeeds().err.contains("Did you mean `sales`?"));
    assert!(folder.run(&["find", ".", "sales", "--column=amuont"]).succeeds().err.contains("did you mean `amount`?"));
    assert!(folder.run(&["find", "more", "takings"]).succeeds().out.contains("50%   100%  more/oslo.toml: oslo"));
    folder.run(&["find", "nowhere", "sales"]).fails_saying(&["nowhere"]);
    let found = provis::find(folder.path(""), "sales", Some("city"), None).unwrap().views;
    assert_eq!((found.len(), found[0].view.as_str()), (1, "cities"));
}

#[test]
fn the_event_finds_the_selected_rows_in_any_table_of_the_same_contents() {
    let events =
        [json!({"do": "brush", "view": "amounts", "x": [20, 30]}), json!({"do": "find_dashboards", "view": "cities"})];
    let answer =
        dashboards().run_with_input(&["play", "d.toml"], &crate::support::trips::script(&events)).json().remove(2);
    assert_eq!(ranks(&answer), ["large 2 0.50", "amounts 2 0.33", "cities 2 0.33", "oslo 1 0.33"]);
}
