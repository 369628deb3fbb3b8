//! Damaged input is read or refused with its place, and never ends in a panic or a hang.

use fastrand::Rng;
use provis::Builder;
use provis_model::script::Script;

use super::formats::{self, SHAPES};
use super::try_read;
use crate::support::command::Folder;
use crate::support::{flights, in_repository, seeds};

/// What means something to one parser or another.
const SPLINTERS: &str = "\" ' , ; \t \n \r \0 \\ [ ] { } ( ) : = - . / % \u{feff} é 年 − sep= null 1e999 -0 99999999999999999999 T24:00 +25:99";

fn damaged(rng: &mut Rng, sound: &[u8]) -> Vec<u8> {
    let (mut bytes, splinters) = (sound.to_vec(), SPLINTERS.split(' ').collect::<Vec<_>>());
    for _ in 0..rng.usize(1..4) {
        let start = rng.usize(..=bytes.len());
        let span = start..bytes.len().min(start + rng.usize(..8));
        let new = match rng.u8(..12) {
            0 => return bytes[..start].to_vec(),
            1 | 2 => Vec::new(),
            3 => bytes[span.clone()].repeat(rng.usize(2..40)),
            4..=6 => span.clone().map(|_| rng.u8(..)).collect(),
            _ => rng.choice(&splinters).unwrap().as_bytes().to_vec(),
        };
        bytes.splice(span, new);
    }
    bytes
}

/// Tries many damaged copies, of which some must be refused, and each of those in words that hold `place`.
fn try_damaged(sound: &[u8], copies: u64, place: &str, mut open: impl FnMut(&[u8]) -> Result<(), String>) {
    assert_eq!(open(sound), Ok(()));
    let mut refused = 0;
    for seed in seeds(copies) {
        let bytes = damaged(&mut Rng::with_seed(seed), sound);
        let outcome = std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| open(&bytes)));
        if let Err(error) = outcome.unwrap_or_else(|_| panic!("seed {seed}: {}", bytes.escape_ascii())) {
            assert!(error.contains(place) && !error.contains("panic"), "seed {seed}: {error}");
            refused += 1;
        }
    }
    assert!(refused > 0, "no copy of {place} was refused");
}

#[test]
fn damaged_tables() {
    let spelt = "sep=;\nTitle\n\nwhen;n;day;note\n2024-03-14T19:30:00.5+01:00;1.234,5 €;14 Mar 2024;\"a\n\"\"b\"\n\
        3/14/2024 6:30 PM Europe/Oslo;-0,5 €;2024年3月14日;c\n";
    let more = [("t.geojson", SHAPES.into()), ("spelt.csv", spelt.into())];
    for (name, sound) in formats::all().into_iter().chain(more) {
        try_damaged(&sound, 150, name, |bytes| try_read(name, bytes, &[]).map(drop));
    }
}

fn stored(name: &str) -> Vec<u8> {
    std::fs::read(in_repository("tests/fixtures/format-1").join(name)).unwrap()
}

#[test]
fn damaged_dashboards() {
    let folder = Folder::new();
    try_damaged(&stored("dashboard.toml"), 500, "d.toml", |bytes| {
        let spec = provis_model::spec::Spec::read(&folder.write("d.toml", bytes).path("d.toml"));
        spec.map(drop).map_err(|error| error.to_string())
    });
}

#[test]
fn damaged_scripts() {
    try_damaged(&stored("script.jsonl"), 500, "s.jsonl:", |bytes| {
        let mut script = Script::new("s.jsonl", Box::new(std::io::Cursor::new(bytes.to_vec())));
        script.try_for_each(|event| event.map(drop)).map_err(|error| error.to_string())
    });
}

#[test]
fn damaged_sql() {
    let folder = Folder::with_sales();
    let sound = "CREATE VIEW v AS SELECT * FROM (SELECT bin(day, 'month') AS m, City, amount FROM sales) \
        PIVOT (sum(amount) FOR city IN ('Oslo', 'Lima')); SELECT * FROM backward_trace(v, sales)";
    let mut session = provis::Session::new().unwrap();
    session.add_table_file("sales", folder.path("sales.csv")).unwrap();
    try_damaged(sound.as_bytes(), 200, "sql:", |bytes| {
        session.sql("DROP VIEW IF EXISTS v").unwrap();
        session.sql(&String::from_utf8_lossy(bytes)).map(drop).map_err(|error| error.to_string())
    });
}

#[test]
fn damaged_shapes_in_a_column_are_drawn_or_refused() {
    let sound =
        r#"{"type": "MultiPolygon", "coordinates": [[[[0, 0], [9, 0], [9, 9], [0, 0]], [[5, 1], [8, 1], [8, 4]]]]}"#;
    let folder = Folder::new();
    folder.write("d.toml", "tables.t = 't.jsonl'\nview = [{ name = 'v', mark = 'shape', sql = 'SELECT * FROM t' }]");
    let row = |seed| {
        let shape = String::from_utf8_lossy(&damaged(&mut Rng::with_seed(seed), sound.as_bytes())).into_owned();
        format!("{}\n", serde_json::json!({"name": seed, "geometry": shape}))
    };
    folder.write("t.jsonl", seeds(500).map(row).collect::<String>());
    assert_eq!(
        Builder::from_file(folder.path("d.toml")).open().unwrap().view("v").unwrap().num_rows(),
        seeds(500).count()
    );
    let finished = folder.run(&["render", "d.toml", "-o", "d.svg"]);
    assert!(finished.status < 2 && !finished.err.contains("panicked"), "{}", finished.err);
}

#[test]
fn a_refusal_gives_the_place_and_the_cause() {
    let parquet = std::fs::read(flights("ontime.parquet")).unwrap();
    let mut scrambled = parquet.clone();
    scrambled[4..200_000].reverse();
    let cases: [(&str, &[u8], &str); 8] = [
        ("t.csv", b"a,b\n1,\"open\n3,4\n", "t.csv:2:3: this quote is never closed"),
        ("t.csv", b"", "t.csv: the file is empty"),
        ("t.csv", b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "t.csv: this is not text"),
        ("t.geojson", b"{\n\"type\": }", "t.geojson:2:9: not valid JSON"),
        ("t.xlsx", b"PK\x03\x04", "t.xlsx: not a readable workbook"),
        ("t.parquet", &parquet[..100_000], "t.parquet: not a readable Parquet file"),
        ("t.parquet", &scrambled, "t.parquet: column `date`: not a readable Parquet file"),
        ("t.parquet", b"", "t.parquet: not a readable Parquet file"),
    ];
    for (name, bytes, said) in cases {
        let error = try_read(name, bytes, &[]).unwrap_err();
        assert!(error.contains(said), "{error}");
    }
}
