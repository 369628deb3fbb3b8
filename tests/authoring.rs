//! The automatic dashboard, `provis init`, and changes to a dashboard's text.

use provis_dashboard::authoring::{Change, ColumnName, Edit};
use provis_dashboard::{Dashboard, Options};
use provis_model::spec::{Mark, Spec};
use serde_json::json;

use crate::support::command::{DASHBOARD, Folder};
use crate::support::plain::Plain;
use crate::support::{flights, rows};

fn init(folder: &Folder, files: &[&str]) -> Spec {
    folder.run(&[&["init", "-o", "auto.toml"], files].concat()).succeeds();
    Spec::read(&folder.path("auto.toml")).unwrap()
}

fn marks(spec: &Spec) -> Vec<(&str, Mark)> {
    spec.views.iter().map(|view| (view.name.as_str(), view.mark)).collect()
}

/// Orders over two years, of which one is a million times the price of the others.
fn orders() -> String {
    let mut rng = fastrand::Rng::with_seed(1);
    let order = |id: usize| {
        let (price, day) =
            (if id == 7 { 9e7 } else { 90.0 * rng.f64() }, (2023 + id % 2, rng.u8(1..13), rng.u8(1..29)));
        let (lat, lon, kind) = (50.0 + rng.f64(), 10.0 + rng.f64(), ["tea", "ink", "oil"][id % 3]);
        format!("{id},{}-{}-{},{price:.2},{kind},{},{lat},{lon},a note on {id}\n", day.0, day.1, day.2, id % 4)
    };
    format!("OrderID,Placed On,Unit.Price,種類,shop_id,lat,lon,note\n{}", (0..600).map(order).collect::<String>())
}

#[test]
fn each_column_gets_the_chart_that_suits_it_and_ids_and_prose_get_none() {
    let folder = Folder::new();
    let spec = init(folder.write("orders.csv", orders()), &["orders.csv"]);
    let expected = [
        ("map", Mark::Point),
        ("placed_on", Mark::Area),
        ("unit_price", Mark::Bar),
        ("種類", Mark::Bar),
        ("rows", Mark::Table),
    ];
    assert_eq!(marks(&spec), expected);
    for part in ["bin(\"Placed On\", 'week')", "x_domain = [0, 9"] {
        assert!(spec.text.replace("\\\"", "\"").contains(part), "no {part} in {}", spec.text);
    }
    // The file that `init` wrote is the dashboard that the data opens as.
    let pick = r#"{"do": "pick", "view": "種類", "keys": [{"種類": "tea"}]}"#;
    let [written, direct] =
        ["auto.toml", "orders.csv"].map(|file| folder.run_with_input(&["play", file], pick).json()[1]["views"].take());
    assert_eq!(written, direct);
    assert_eq!(written["rows"].as_array().unwrap().len(), 200);
    folder
        .write("auto.toml", "# mine")
        .run(&["init", "-o", "auto.toml", "orders.csv"])
        .fails_saying(&["auto.toml", "--force"]);
}

#[test]
fn several_files_are_linked_through_their_keys() {
    let (folder, plain) = (Folder::new(), Plain::flights());
    let files = ["airlines.csv", "ontime.parquet", "airports.csv"].map(|file| flights(file).display().to_string());
    init(&folder, &files.each_ref().map(String::as_str));
    let mut dashboard = provis::Builder::from_file(folder.path("auto.toml")).open().unwrap();
    let pick = json!({"do": "pick", "view": "dest_name", "keys": [{"name": "Orlando International"}]});
    dashboard.apply(&pick.to_string().parse().unwrap()).unwrap();
    let sql = "SELECT airlines.name, count(*) FROM ontime JOIN airlines USING (carrier) JOIN airports ON dest = iata \
        WHERE airports.name = 'Orlando International' GROUP BY 1";
    rows::assert_same(rows::of(&dashboard.view("airlines_name").unwrap()), plain.rows(sql), sql);
}

#[test]
fn a_file_is_read_once_and_so_noted_once() {
    let folder = Folder::new();
    let path = folder.write("t.csv", "Title\na,b,c\n1,2,?\n").path("t.csv");
    let said = folder.run(&["play", path.to_str().unwrap(), "--read", "null=?"]).succeeds().err;
    assert_eq!(said.matches("note:").count(), 1, "{said}");
}

#[test]
fn reader_options_are_written_as_a_person_would_write_them() {
    let spec = init(&Folder::with_sales(), &["sales.csv", "--read=header=1", "--read=null=?", "--read=in_place=false"]);
    assert!(spec.text.contains(r#"header = 1, null = ["?"], in_place = false"#), "{}", spec.text);
}

#[test]
fn tables_with_next_to_nothing_in_them_still_open() {
    let folder = Folder::new();
    for csv in
        ["a,b\n", "a,b\n1,x\n", "select,count\n,\n1,1\n1,2\n1,2\n2,2\n", "a\n1e308\n-1e308\nNaN\n", "a\n1e-320\n0\n"]
    {
        folder.write("t.csv", csv).run(&["render", "t.csv", "-o", "t.svg"]).succeeds();
    }
}

#[test]
fn each_edit_gives_the_query_that_it_means_and_keeps_the_comments() {
    let folder = Folder::with_sales();
    let (plain, options) = (Plain::new(), Options::default());
    plain.set_csv("sales", &folder.path("sales.csv"));
    let commented = DASHBOARD
        .replace("[tables]", "# Monthly export\n[tables]")
        .replace("[[view]]\nname = \"amounts\"", "# By size\n[[view]]\nname = \"amounts\" # in euros");
    let mut spec = Spec::read(&folder.write("d.toml", commented).path("d.toml")).unwrap();
    let column = |column: &str| ColumnName { table: "sales".into(), column: column.into() };
    let change = |change| Edit::Change(0, change);
    let steps = [
        (change(Change::BinWidth("20".into())), 0, "SELECT bin(amount, 20), count(*) FROM sales GROUP BY 1"),
        (
            change(Change::Aggregate("max", Some(column("amount")))),
            0,
            "SELECT bin(amount, 20), max(amount) FROM sales GROUP BY 1",
        ),
        (change(Change::Mark(Mark::Line)), 0, "SELECT bin(amount, 20), max(amount) FROM sales GROUP BY 1"),
        (change(Change::GroupBy(column("day"))), 0, ""),
        (change(Change::BinWidth("month".into())), 0, "SELECT bin(day, 'month'), max(amount) FROM sales GROUP BY 1"),
        (
            change(Change::SplitBy(Some(column("city")))),
            0,
            "SELECT bin(day, 'month'), city, max(amount) FROM sales GROUP BY 1, 2",
        ),
        (Edit::Add(2, column("city")), 2, "SELECT city, count(*) FROM sales GROUP BY 1"),
        (Edit::Swap(0, 1), 0, "SELECT city, sum(amount) FROM sales GROUP BY 1"),
        (change(Change::Text("sql", Some("SELECT 'a\"\"\"b' AS city,\n1 AS total".into()))), 0, "SELECT 'a\"\"\"b', 1"),
        (Edit::Remove(0), 1, "SELECT city, count(*) FROM sales GROUP BY 1"),
    ];
    for (edit, at, sql) in steps {
        spec = edit.apply(&spec, &options).unwrap();
        let dashboard = Dashboard::open(&spec, &options).unwrap();
        let shown = dashboard.snapshot().views[at].result.clone().unwrap().rows().to_batch().unwrap();
        if !sql.is_empty() {
            rows::assert_same(rows::of(&shown), plain.rows(sql), &spec.text);
        }
    }
    assert_eq!(marks(&spec), [("amounts", Mark::Line), ("city", Mark::Bar)]);
    for kept in ["# Monthly export\n[tables]", "# By size\n[[view]]\nname = \"amounts\" # in euros"] {
        assert!(spec.text.contains(kept), "{}", spec.text);
    }
}
