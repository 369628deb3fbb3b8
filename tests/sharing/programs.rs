//! Selections, results and traces between programs.

use std::io::{BufRead, BufReader};
use std::process::{Command, Stdio};

use arrow::ipc::reader::StreamReader;
use sha2::{Digest, Sha256};

use super::*;
use crate::support::command::Running;

const MONTHS: &str = "[tables]\ntakings = 'sales.csv'\n[[view]]\nname = 'months'\nmark = 'bar'\n\
    sql = \"SELECT bin(day, 'month') AS month, sum(amount) AS total FROM takings GROUP BY 1\"\n";

fn linked(site: &Site) -> Visitor {
    let mut visitor = site.visit();
    visitor.ask(json!({"is": "linked", "on": true})).unwrap();
    visitor
}

#[track_caller]
fn expect_selected(visitor: &mut Visitor, count: Option<u8>) {
    visitor.wait_until(|own| own.facts["selected"] == json!(count)).unwrap();
}

#[test]
fn published_selections_filter_results_and_traces_as_plain_sql_does_in_json_and_arrow() {
    let trips = Trips::new(VIEWS);
    let site = Site::of(&trips.folder, &[]);
    let publish = |name: &str, table: &str, mut body: Value| {
        (body["table"], body["digest"]) = (table.into(), site.digest(table));
        site.ask("", &format!("PUT /api/selections/{name}"), body)
    };
    publish("far", "trips", json!({"where": "km > 100"}));
    publish("modes", "trips", json!({"keys": [{"mode": "bus"}, {"mode": null}]}));
    assert_eq!(publish("texas", "towns", json!({"keys": [{"state": "TX"}]}))["rows"], 2);
    let (link, chosen) = (
        encoded("?days.brush=x:(2024-01-01,2025-01-01)"),
        "km > 100 AND (mode = 'bus' OR mode IS NULL) AND day >= '2024-01-01'",
    );
    let key = encoded(r#"{"city": "Waco", "state": "TX"}"#);
    for (path, sql) in [
        ("views/ids?".into(), "SELECT id FROM trips".into()),
        (format!("views/ids?linked=true&link={link}"), format!("SELECT id FROM trips WHERE {chosen}")),
        (
            format!("views/cities?linked=true&link={link}"),
            format!(
                "SELECT city, state, avg(km), avg(fare) FROM trips JOIN towns ON town = code WHERE {chosen} AND state = 'TX' GROUP BY 1, 2"
            ),
        ),
        (
            format!("views/cities/trace?key={key}&link={link}"),
            "SELECT * FROM trips WHERE town = 'f' AND day >= '2024-01-01'".into(),
        ),
        (format!("views/cities/trace?key={key}&table=towns"), "SELECT * FROM towns WHERE code = 'f'".into()),
        (
            "selections/far/rows?offset=3&limit=4".to_owned(),
            "SELECT * FROM trips WHERE km > 100 ORDER BY id LIMIT 4 OFFSET 3".to_owned(),
        ),
    ] {
        let expected = trips.plain.rows(&sql);
        assert!(!expected.is_empty(), "{sql}");
        rows::assert_same(values(&site.get(&path)), expected.clone(), &sql);
        let answer = site.try_send(&format!("GET /api/{path}&format=arrow"), &[], "").unwrap();
        let batches = StreamReader::try_new(&answer.body()[..], None).unwrap();
        rows::assert_same(batches.flat_map(|batch| rows::of(&batch.unwrap())).collect(), expected, &sql);
    }
    let (status, answer) = site.send("GET /api/views/citys", &[], Value::Null);
    assert!(status == 404 && answer.to_string().contains("cities"), "{answer}");
}

#[test]
fn two_dashboards_on_one_table_filter_each_other() {
    let [one, other] = [(); 2].map(|()| Folder::with_sales());
    let first = Site::of(&one, &[]);
    let second = Site::of(other.write("d.toml", MONTHS), &["--follow", &first.url()]);
    let (mut here, mut there, mut apart) = (linked(&first), linked(&second), first.visit());
    here.apply(&[json!({"do": "pick", "view": "cities", "keys": [{"city": "Oslo"}]})]).unwrap();
    expect_selected(&mut there, Some(3));
    let months = json!([{"month": "2024-01-01", "total": 20}, {"month": "2024-02-01", "total": 28}]);
    assert_eq!(second.get("views/months?linked=true"), months);
    there.apply(&[json!({"do": "pick", "view": "months", "keys": [{"month": "2024-02-01"}]})]).unwrap();
    expect_selected(&mut here, Some(1));
    apart.ask(json!({"is": "escape"})).unwrap();
    assert_eq!(apart.facts["selected"], Value::Null);
    drop(there);
    expect_selected(&mut here, Some(3));
    let mut there = linked(&second);
    expect_selected(&mut there, Some(3));
    drop(first);
    expect_selected(&mut there, None);
    there.wait_until(|own| own.facts["fault"].as_str().is_some_and(|own| own.contains("cannot be reached"))).unwrap();
}

#[test]
fn a_table_with_other_contents_is_refused() {
    let [one, other] = [(); 2].map(|()| Folder::with_sales());
    other.write("sales.csv", one.read("sales.csv").replace("Lima,25", "Lima,26"));
    let (first, second) = (Site::of(&one, &[]), Site::of(&other, &[]));
    other
        .run(&["serve", "d.toml", "--port", "0", "--follow", &first.url()])
        .fails_saying(&["different contents", "`sales`"]);
    let selection = json!({"name": "s", "table": "sales", "digest": second.digest("sales"), "where": "true"});
    assert_eq!(first.send("PUT /api/selections/s", &[], selection.clone()).0, 409);
    let mut socket = first.0.socket("/api/follow", &[]).unwrap();
    socket.send(json!({"selections": [selection]}).to_string().into()).unwrap();
    assert!(
        std::iter::from_fn(|| socket.read().ok())
            .take(9)
            .any(|message| message.to_string().contains("different contents"))
    );
    assert_eq!(first.get("selections"), json!({"selections": []}));
}

#[test]
fn the_digest_is_as_documented_whatever_the_file() {
    let text = |text: &str| [&[2][..], &(text.len() as u32).to_le_bytes(), text.as_bytes()].concat();
    let number = |number: f64| [&[1][..], &number.to_le_bytes()].concat();
    let columns = [
        [text("day"), number(86_400_000.0), vec![0]],
        [text("city"), text("Zürich"), vec![0]],
        [text("amount"), number(5.0), number(-2.5)],
    ];
    let digest = Sha256::digest(columns.map(|column| Sha256::digest(column.concat()).to_vec()).concat());
    let expected: String = digest.iter().map(|byte| format!("{byte:02x}")).collect();
    let folder = Folder::with_sales();
    folder.write("sales.csv", "day,city,amount\n1970-01-02,Zürich,5\n,,-2.5\n");
    folder.write("same.json", r#"[{"day": "1970-01-02", "city": "Zürich", "amount": 5}, {"amount": -2.5}]"#);
    let site = Site::of(&folder, &["-t", "same=same.json"]);
    assert_eq!([site.digest("sales"), site.digest("same")], [expected.as_str(); 2]);
}

#[test]
fn the_example_client_publishes_and_follows() {
    let folder = Folder::with_sales();
    let site = Site::of(&folder, &[]);
    let mut client =
        Command::new(std::path::Path::new(env!("CARGO_BIN_EXE_provis")).with_file_name("examples").join("client"));
    client.args([&site.0.authority, "sales", "amount > 10", "cities"]).stdout(Stdio::piped());
    let mut client = Running(client.spawn().expect("tests/run builds the examples"));
    let mut visitor = linked(&site);
    expect_selected(&mut visitor, Some(5));
    visitor.apply(&[json!({"do": "brush", "view": "amounts", "x": [0, 20]})]).unwrap();
    let lines = BufReader::new(client.0.stdout.take().unwrap()).lines();
    let line = lines
        .map(|line| serde_json::from_str::<Value>(&line.unwrap()).unwrap())
        .find(|own| own["others"][0]["rows"] == 2);
    assert_eq!(line.unwrap()["rows"], json!([{"city": "Oslo", "total": 15}]));
}
