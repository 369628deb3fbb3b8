//! Each format, and several files as one table.

use std::io::Write;
use std::sync::Arc;

use arrow::ipc::writer::{FileWriter, IpcWriteOptions, StreamWriter};
use serde_json::json;

use super::{CLEAN, clean, read, read_in, try_read};
use crate::support::command::Folder;
use crate::support::in_repository;

fn workbook(name: &str) -> Vec<u8> {
    std::fs::read(in_repository("tests/fixtures/workbooks").join(name)).unwrap()
}

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

fn parquet(csv: &str) -> Vec<u8> {
    let batch = read("t.csv", csv, &[]).batch;
    let mut writer = parquet::arrow::ArrowWriter::try_new(Vec::new(), batch.schema(), None).unwrap();
    writer.write(&batch).unwrap();
    writer.into_inner().unwrap()
}

#[test]
fn text_is_the_same_however_a_parquet_file_numbers_it() {
    use arrow::array::{ArrayRef, DictionaryArray, Int8Array, RecordBatch, StringArray};
    use parquet::file::properties::WriterProperties;

    let keys = Int8Array::from_iter((0..30).map(|row| [Some(2), None, Some(0)][row % 3]));
    let numbered: ArrayRef =
        Arc::new(DictionaryArray::new(keys, Arc::new(StringArray::from(vec!["b", "unused", "a"]))));
    let plain = arrow::compute::cast(&numbered, &arrow::datatypes::DataType::Utf8).unwrap();
    for (column, has_dictionary) in [(&numbered, true), (&plain, true), (&plain, false)] {
        let batch = RecordBatch::try_from_iter([("k", column.clone())]).unwrap();
        let properties =
            WriterProperties::builder().set_dictionary_enabled(has_dictionary).set_max_row_group_row_count(Some(7));
        let mut writer =
            parquet::arrow::ArrowWriter::try_new(Vec::new(), batch.schema(), Some(properties.build())).unwrap();
        writer.write(&batch).unwrap();
        let folder = Folder::new();
        folder.write("t.parquet", writer.into_inner().unwrap()).write(
            "d.toml",
            r#"tables = { t = "t.parquet" }
            view = [{ name = "k", mark = "bar", sql = "SELECT k, count(*) AS n FROM t GROUP BY 1" }]"#,
        );
        let counts = json!([{"k": "a", "n": 10}, {"k": "b", "n": 10}, {"k": null, "n": 10}]);
        assert_eq!(folder.run(&["play", "d.toml"]).json()[0]["views"]["k"], counts);
    }
}

/// The clean table in every format.
pub fn all() -> Vec<(&'static str, Vec<u8>)> {
    let (batch, records) = (read("t.csv", CLEAN, &[]).batch, clean());
    let mut file = FileWriter::try_new(Vec::new(), &batch.schema()).unwrap();
    let compressed = IpcWriteOptions::default().try_with_compression(Some(arrow::ipc::CompressionType::LZ4_FRAME));
    let mut stream = StreamWriter::try_new_with_options(Vec::new(), &batch.schema(), compressed.unwrap()).unwrap();
    file.write(&batch).and(stream.write(&batch)).unwrap();
    let lines: String = records.as_array().unwrap().iter().map(|record| format!("{record}\r\n")).collect();
    vec![
        ("t.csv", CLEAN.into()),
        ("t.csv.gz", gzip(CLEAN.as_bytes())),
        ("t.csv.zst", zstd::encode_all(CLEAN.as_bytes(), 0).unwrap()),
        ("t.parquet", parquet(CLEAN)),
        ("t.arrow", file.into_inner().unwrap()),
        ("t.arrows", stream.into_inner().unwrap()),
        ("t.json", format!("\u{feff}{records:#}").into()),
        ("wrapped.json", json!({"count": 3, "data": records}).to_string().into()),
        ("t.jsonl.gz", gzip(lines.as_bytes())),
        ("t.jsonl", lines.into()),
        ("t.xlsx", workbook("sales.xlsx")),
        ("t.xls", workbook("sales.xls")),
    ]
}

pub const SHAPES: &str = r#"{"type": "FeatureCollection", "features": [
    {"type": "Feature", "id": 7, "properties": {"name": "a"},
     "geometry": {"type": "Polygon", "coordinates": [[[0, 0], [4, 0], [4, 4], [0, 0]]]}},
    {"type": "Feature", "id": 8, "properties": {"name": "b"}, "geometry": null}]}"#;

#[test]
fn every_format_gives_the_clean_table_whatever_the_file_is_called() {
    for (name, bytes) in all() {
        assert_eq!(read(name, &bytes, &[]).records(), clean(), "{name}");
        assert_eq!(read("download", &bytes, &[]).records(), clean(), "{name} with no ending");
    }
}

#[test]
fn json_objects_become_columns_and_long_numbers_keep_their_digits() {
    let text = r#"{"id": 123456789012345678901234, "zip": "10001", "at": {"x": 1}, "tags": ["a"]}
        {"id": 2, "zip": "20002", "at": {"x": 2.5, "y": true}}"#;
    let expected = json!([
        {"id": "123456789012345678901234", "zip": "10001", "at.x": 1.0, "tags": "[\"a\"]", "at.y": null},
        {"id": "2", "zip": "20002", "at.x": 2.5, "tags": null, "at.y": true},
    ]);
    assert_eq!(read("t.jsonl", text, &[]).records(), expected);
}

#[test]
fn a_geojson_feature_is_a_row() {
    let records = read("t.geojson", SHAPES, &[]).records();
    assert_eq!(records[1], json!({"name": "b", "id": 8, "geometry": null}));
    let shape: serde_json::Value = records[0]["geometry"].as_str().unwrap().parse().unwrap();
    assert_eq!(shape["coordinates"][0][2], json!([4.0, 4.0]));
}

#[test]
fn any_sheet_of_a_workbook_can_be_read() {
    let book = workbook("sales.xlsx");
    assert!(read("t.xlsx", &book, &[]).notes.contains("--read sheet="));
    for sheet in ["sheet=codes", "sheet=3"] {
        let expected =
            json!([["00501", "2024-03-01T13:30:00", true, null], ["10001", "2024-03-02T00:00:00", false, 0.25]]);
        assert_eq!(read("t.xlsx", &book, &[sheet]).rows(), expected);
    }
    assert!(try_read("t.xlsx", &book, &["sheet=Sale"]).unwrap_err().contains("`Sales`"));
}

#[test]
fn a_folder_or_a_glob_is_one_table_with_its_partitions_as_columns() {
    for (ending, encode) in [("csv", (|csv| csv.into()) as fn(&str) -> Vec<u8>), ("parquet", parquet)] {
        let folder = Folder::new();
        let parts = [
            ("year=2023/shop=A%2FB", "a,b\n1,x\n2,y\n"),
            ("year=2024/shop=__HIVE_DEFAULT_PARTITION__", "b,a\nz,2.5\n"),
        ];
        for (place, csv) in parts {
            std::fs::create_dir_all(folder.path(&format!("t/{place}"))).unwrap();
            folder.write(&format!("t/{place}/part.{ending}"), encode(csv)).write(&format!("t/{place}/_SUCCESS"), "");
        }
        let expected = json!([[1.0, "x", 2023, "A/B"], [2.0, "y", 2023, "A/B"], [2.5, "z", 2024, null]]);
        for path in ["t".to_owned(), format!("t/**/*.{ending}")] {
            assert_eq!(read_in(&folder, &path, &[]).unwrap().rows(), expected, "{path}");
        }
        let error = read_in(folder.write(&format!("t/z.{ending}"), encode("p,q\n1,2\n")), "t", &[]).unwrap_err();
        assert!(error.contains(&format!("z.{ending}")) && error.contains("cannot be one table"), "{error}");
    }
}

#[test]
fn a_table_can_come_from_standard_input() {
    for text in [CLEAN.to_owned(), clean().to_string()] {
        let printed = Folder::new().run_with_input(&["sql", "-t", "t=-", "--format", "json", "SELECT * FROM t"], &text);
        assert_eq!(printed.succeeds().out.parse::<serde_json::Value>().unwrap(), clean());
    }
}

#[test]
fn a_table_past_a_limit_is_refused_with_what_to_do() {
    let folder = Folder::new();
    let long = format!("a,b\n{}", "1,2\n".repeat(1_000_000));
    let cases = [
        ("t.csv", long.clone().into_bytes(), "8M", "--memory"),
        ("t.csv.gz", gzip(&b"1,2\n".repeat(5_000_000)), "8M", "--memory"),
        ("t.parquet", parquet(&long), "1M", "--memory"),
        ("t.csv", format!("{}z\n", "a,".repeat(10_000)).into(), "1G", "10,000"),
        ("t.csv", format!("a,b\n1,{}\n", "x".repeat(17 << 20)).into(), "1G", "16 MiB"),
        ("t.json", "[".repeat(100_000).into(), "1G", "128"),
    ];
    for (name, bytes, memory, said) in cases {
        let table = format!("-tt={name}");
        let arguments = ["sql", "--memory", memory, "--read=in_place=false", &table, "SELECT sum(a + b) FROM t"];
        folder.write(name, bytes).run(&arguments).fails_saying(&[name, said]);
    }
}
