//! Where Provis's SQL differs from DataFusion's: letter case, and answers that the standard settles otherwise.

use provis::{Builder, Event, Session};
use serde_json::{Value, json};

use crate::support::command::Folder;
use crate::support::rows;

fn records(csv: &str, sql: &str) -> Result<Value, String> {
    let (folder, mut session) = (Folder::new(), Session::new().unwrap());
    session.add_table_file("t", folder.write("t.csv", csv).path("t.csv")).unwrap();
    session.sql(sql).map(|batch| provis_model::json::records(&batch).unwrap().into()).map_err(|error| error.to_string())
}

#[test]
fn a_column_is_named_in_any_case_and_keeps_its_own() {
    let csv = "City,Unit Price,a.b,Größe,都市\nOslo,2,3,4,5\n";
    let cases = [
        ("SELECT city, CITY AS Other FROM T WHERE cItY = 'Oslo'", json!([{"City": "Oslo", "other": "Oslo"}])),
        (r#"SELECT "unit price" + "A.B" + größe + 都市 AS "Sum" FROM t ORDER BY sum"#, json!([{"Sum": 14}])),
        ("SELECT x.city FROM t x JOIN t y USING (CITY) GROUP BY x.CITY", json!([{"City": "Oslo"}])),
    ];
    for (sql, expected) in cases {
        assert_eq!(records(csv, sql), Ok(expected), "{sql}");
    }
    assert_eq!(records("ab,AB\n5,7\n", r#"SELECT ab - "AB" AS d FROM t"#), Ok(json!([{"d": -2}])));
}

#[test]
fn set_operations_with_all_count_duplicates_and_not_in_heeds_null() {
    let csv = "a,b\n1,1\n1,2\n1,2\n2,NA\nNA,NA\nNA,NA\n";
    let cases = [
        ("SELECT a FROM t EXCEPT ALL SELECT b FROM t ORDER BY a", json!([{"a": 1}, {"a": 1}])),
        (
            "SELECT a FROM t INTERSECT ALL SELECT b FROM t ORDER BY a",
            json!([{"a": 1}, {"a": 2}, {"a": null}, {"a": null}]),
        ),
        ("SELECT a FROM t WHERE a + 5 NOT IN (SELECT b FROM t) OR a = 2", json!([{"a": 2}])),
    ];
    for (sql, expected) in cases {
        assert_eq!(records(csv, sql), Ok(expected), "{sql}");
    }
}

#[test]
fn a_using_column_has_its_value_from_whichever_side_is_there() {
    let from = |join: &str| format!("FROM t z {join} JOIN (VALUES (2), (3)) b(k) USING (k)");
    let cases = [
        (format!("SELECT k {} WHERE k > 0", from("")), json!([{"k": 2}])),
        (format!("SELECT * {} WHERE k < 9 ORDER BY k", from("LEFT")), json!([{"k": 1}, {"k": 2}])),
        (
            format!("SELECT k, z.k AS own {} ORDER BY k", from("RIGHT")),
            json!([{"k": 2, "own": 2}, {"k": 3, "own": null}]),
        ),
        (format!("SELECT * {} WHERE k <> 2 ORDER BY 1", from("FULL")), json!([{"k": 1}, {"k": 3}])),
        (format!("SELECT k, count(*) AS n {} GROUP BY k HAVING k > 2", from("FULL")), json!([{"k": 3, "n": 1}])),
        (format!("SELECT k {} JOIN t y USING (k) WHERE k < (SELECT max(k) FROM t)", from("LEFT")), json!([{"k": 1}])),
    ];
    for (sql, expected) in cases {
        assert_eq!(records("k\n1\n2\n", &sql), Ok(expected), "{sql}");
    }
}

#[test]
fn a_pivot_heading_may_be_the_name_of_a_key() {
    let wide = records("k,name,v\nx,k,1\nx,j,2\n", "SELECT * FROM t PIVOT (sum(v) FOR name IN ('k', 'j'))");
    assert_eq!(wide, Ok(json!([{"k": "x", "k:1": 1, "j": 2}])));
}

#[test]
fn a_brush_applies_to_the_binned_value_through_casts_and_unions() {
    let folder = Folder::with_sales();
    let sources = [
        "SELECT CAST(bin(amount, 10) AS INT) AS x, count(*) AS n FROM sales GROUP BY 1",
        "SELECT x, count(*) AS n FROM (SELECT bin(amount, 10) AS x FROM sales UNION ALL SELECT bin(amount, 5) FROM sales) GROUP BY 1",
    ];
    for sql in sources {
        let toml = format!(
            "view = [{{ name = 'from', mark = 'bar', sql = '{sql}' }}, {{ name = 'to', sql = 'SELECT amount FROM sales' }}]"
        );
        let mut dashboard = Builder::from_toml(&toml).table_file("sales", folder.path("sales.csv")).open().unwrap();
        dashboard.apply(&Event::brush("from", 26.0, 36.0)).unwrap();
        assert_eq!(rows::as_json(&dashboard.view("to").unwrap()), json!([[28], [35]]), "{sql}");
    }
}
