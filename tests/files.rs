//! Tables from files, sound and damaged, and back to files.

use provis::Session;
use provis_data::export;
use serde_json::{Value, json};

use crate::support::command::Folder;
use crate::support::{flights, rows};

fn read(name: &str, bytes: &[u8]) -> Result<Value, String> {
    let (folder, mut session) = (Folder::new(), Session::new().unwrap());
    let table =
        session.add_table_file("t", folder.write(name, bytes).path(name)).and_then(|()| session.sql("SELECT * FROM t"));
    table.map(|table| rows::as_json(&table)).map_err(|error| error.to_string())
}

#[test]
fn a_csv_column_has_the_narrowest_type_that_loses_nothing() {
    let text = "whole,real,zip,id,day,country,flag\n1,1,00501,12345678901234567890,2024-02-29,NA,true\nNA,2.5,10001,2,,NO,FALSE\n";
    let expected = json!([
        [1, 1.0, "00501", "12345678901234567890", "2024-02-29", "NA", true],
        [null, 2.5, "10001", "2", null, "NO", false]
    ]);
    assert_eq!(read("t.csv", text.as_bytes()), Ok(expected));
}

#[test]
fn a_damaged_file_is_refused_with_its_place() {
    let parquet = std::fs::read(flights("ontime.parquet")).unwrap();
    let mut scrambled = parquet.clone();
    scrambled[4..200_000].reverse();
    let cases: [(&str, &[u8], &str); 7] = [
        ("t.csv", b"a,b\n1,2\n3,4,5\n", "t.csv:3:1: this row has 3 fields"),
        ("t.csv", b"a,b\n1,\"open\n3,4\n", "t.csv:2:3: this quote is never closed"),
        ("t.csv", b"", "t.csv: the file is empty"),
        ("t.geojson", b"{\n\"type\": }", "t.geojson:2:9: not valid GeoJSON"),
        ("t.parquet", &parquet[..100_000], "t.parquet: not a readable Parquet file"),
        ("t.parquet", &scrambled, "not a readable Parquet file"),
        ("t.parquet", b"", "t.parquet: not a readable Parquet file"),
    ];
    for (name, bytes, said) in cases {
        let error = read(name, bytes).unwrap_err();
        assert!(error.contains(said), "{error}");
    }
}

#[test]
fn exported_rows_read_back_the_same() {
    let folder = Folder::new();
    let sql = "VALUES (1, -2.5, 'a,\"b\"\nc', date '2024-01-31', true), (NULL, 1e300, 'é', NULL, NULL)";
    let batch = Session::new().unwrap().sql(sql).unwrap();
    for name in ["t.csv", "t.parquet"] {
        export::to_file(&batch.clone().into(), &folder.path(name)).unwrap();
        assert_eq!(read(name, &std::fs::read(folder.path(name)).unwrap()), Ok(rows::as_json(&batch)), "{name}");
    }
}
