//! Tables from files, sound and damaged, and back to files.

mod damage;
mod formats;
mod text;
mod types;

use provis_data::{Input, ReadOptions, export};
use provis_model::json;
use serde_json::{Value, json};

use crate::support::command::Folder;
use crate::support::rows;

/// The table that every other form of it must give.
const CLEAN: &str = "city,amount,day\nMalmö,1234.5,2024-01-31\n\"Zürich, Süd\",,2024-02-01\nBesançon,-2,\n";

fn clean() -> Value {
    json!([
        {"city": "Malmö", "amount": 1234.5, "day": "2024-01-31"},
        {"city": "Zürich, Süd", "amount": null, "day": "2024-02-01"},
        {"city": "Besançon", "amount": -2.0, "day": null},
    ])
}

#[derive(Debug)]
struct Read {
    batch: arrow::array::RecordBatch,
    notes: String,
}

impl Read {
    fn records(&self) -> Value {
        json::records(&self.batch).unwrap().into()
    }

    fn rows(&self) -> Value {
        rows::as_json(&self.batch)
    }
}

/// `options` are as `--read` takes them.
fn read_in(folder: &Folder, name: &str, options: &[&str]) -> Result<Read, String> {
    let mut given = ReadOptions { memory: 256 << 20, ..ReadOptions::default() };
    for (option, value) in options.iter().map(|option| option.split_once('=').unwrap()) {
        given.reading.set(option, value).unwrap();
    }
    let batch = Input::Paths(vec![folder.path(name)]).read(&given).and_then(|table| table.rows()?.to_batch());
    let notes = given.progress.take_notes().iter().map(ToString::to_string).collect();
    batch.map(|batch| Read { batch, notes }).map_err(|error| error.to_string())
}

fn try_read(name: &str, bytes: impl AsRef<[u8]>, options: &[&str]) -> Result<Read, String> {
    read_in(Folder::new().write(name, bytes), name, options)
}

#[track_caller]
fn read(name: &str, bytes: impl AsRef<[u8]>, options: &[&str]) -> Read {
    try_read(name, bytes, options).unwrap_or_else(|error| panic!("{error}"))
}

#[test]
fn exported_rows_read_back_the_same() {
    let folder = Folder::new();
    let sql = "VALUES (1, -2.5, 'a,\"b\"\nc', date '2024-01-31', true), (NULL, 1e300, 'é', NULL, NULL)";
    let batch = provis::Session::new().unwrap().sql(sql).unwrap();
    for name in ["t.csv", "t.parquet"] {
        export::to_file(&batch.clone().into(), &folder.path(name)).unwrap();
        assert_eq!(read_in(&folder, name, &[]).unwrap().rows(), rows::as_json(&batch), "{name}");
    }
}
