//! Delimited text as people save it.

use encoding_rs::{GBK, SHIFT_JIS, WINDOWS_1251, WINDOWS_1252};
use serde_json::json;

use super::{CLEAN, clean, read, try_read};

#[test]
fn every_encoding_and_line_end_gives_the_clean_table() {
    for end in ["\n", "\r\n", "\r"] {
        let text = CLEAN.replace('\n', end);
        let marked = format!("\u{feff}{text}");
        let forms: [Vec<u8>; 6] = [
            text.trim_end().into(),
            marked.clone().into(),
            marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            marked.encode_utf16().flat_map(u16::to_be_bytes).collect(),
            text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            WINDOWS_1252.encode(&text).0.into(),
        ];
        for (form, bytes) in forms.iter().enumerate() {
            assert_eq!(read("t.csv", bytes, &[]).records(), clean(), "form {form}, {end:?}");
        }
    }
}

#[test]
fn a_legacy_encoding_is_guessed_aloud_and_can_be_named() {
    let cases = [
        (WINDOWS_1251, "Нижний Новгород и Московская область"),
        (SHIFT_JIS, "東京都のおいしいラーメン屋さん"),
        (GBK, "北京市的人口是中国第二多的城市"),
    ];
    for (encoding, place) in cases {
        let bytes = encoding.encode(&format!("place,n\n{place},1\n")).0.into_owned();
        let (guessed, named) =
            (read("t.csv", &bytes, &[]), read("t.csv", &bytes, &[&format!("encoding={}", encoding.name())]));
        assert_eq!([guessed.rows(), named.rows()], [json!([[place, 1]]), json!([[place, 1]])]);
        assert!(guessed.notes.contains(encoding.name()) && guessed.notes.contains("--read encoding="), "{guessed:?}");
        assert_eq!(named.notes, "");
    }
}

#[test]
fn every_dialect_and_layout_gives_the_clean_table() {
    let forms = [
        "city\tamount\tday\nMalmö\t1234.5\t2024-01-31\nZürich, Süd\t\t2024-02-01\nBesançon\t-2\t\n",
        "city|amount|day\nMalmö|1,234.5|01/31/2024\nZürich, Süd|N/A|02/01/2024\nBesançon|-2|null\n",
        "city;amount;day\nMalmö;1.234,5;31.01.2024\nZürich, Süd;-;01.02.2024\nBesançon;-2,0;NA\n",
        "sep=;\r\ncity;amount;day\r\nMalmö;1 234,50;31/01/2024\r\nZürich, Süd;;01/02/2024\r\nBesançon;-2;\r\n",
        "\"city\",\"amount\",\"day\"\n\"Malmö\",\"1,234.5\",\"Jan 31, 2024\"\n\"Zürich, Süd\",\"\",\"1 Feb 2024\"\n\"Besançon\",\"-2\",\"\"\n",
        "Sales by city\nExported on Monday\n\ncity,amount,day\n\nMalmö,1234.5,2024/01/31\n,,\n\"Zürich, Süd\",,2024/02/01\nBesançon,-2,\n\n",
        "Sales,,,,\ncity,amount,day,,\nMalmö,1234.5,2024-01-31,,\n\"Zürich, Süd\",,2024-02-01,,\nBesançon,-2,,,\n",
        " city , amount , day \n Malmö , 1234.5 , 2024-01-31\n \"Zürich, Süd\" ,  , 2024-02-01 \nBesançon,\t-2, \n",
    ];
    for text in forms {
        assert_eq!(read("t.csv", text, &[]).records(), clean(), "{text}");
    }
}

#[test]
fn quoted_line_ends_survive_wherever_the_file_is_cut_into_pieces() {
    let note = |row: usize| format!("line,\"one\"\n{}\r\n1,2", "x".repeat(row % 700));
    let lines = (0..9000).map(|row| format!("{row},\"{}\"\n", note(row).replace('"', "\"\"")));
    let expected: Vec<_> = (0..9000).map(|row| json!([row, note(row)])).collect();
    assert!(read("t.csv", format!("row,note\n{}", lines.collect::<String>()), &[]).rows() == json!(expected));
}

#[test]
fn repeated_and_missing_names_are_made_distinct() {
    let records = read("t.csv", "a,a,,b\nw,x,y,z\n", &[]).records();
    assert_eq!(records, json!([{"a": "w", "a:1": "x", "column_3": "y", "b": "z"}]));
    let bare = read("t.csv", "7,2024-01-01\n3,2024-01-02\n", &[]);
    assert_eq!(bare.records()[0], json!({"column_1": 7, "column_2": "2024-01-01"}));
    assert!(bare.notes.contains("--read header=1"), "{bare:?}");
    assert_eq!(read("t.csv", "a b\nc d\ne f\n", &["header=2", "delimiter= "]).records(), json!([{"c": "e", "d": "f"}]));
}

#[test]
fn a_row_of_totals_is_kept_and_pointed_out() {
    let table = read("t.csv", "city,n\nOslo,1\nLima,2\nTotal,3\n", &[]);
    assert!(table.batch.num_rows() == 3 && table.notes.contains("t.csv:4:1: this row looks like a total"), "{table:?}");
}

#[test]
fn a_broken_row_is_reported_with_its_line_even_when_it_is_skipped() {
    let text = "a,b\n1,2\n3,4,5\n6,7\n8\n9,10\n";
    let error = try_read("t.csv", text, &[]).unwrap_err();
    assert!(error.contains("t.csv:3:1: this row has 3 fields") && error.contains("--read broken=skip"), "{error}");
    let skipped = read("t.csv", text, &["broken=skip"]);
    assert_eq!(skipped.rows(), json!([[1, 2], [6, 7], [9, 10]]));
    assert!(skipped.notes.contains("2 broken rows, on lines 3, 5"), "{skipped:?}");
}
