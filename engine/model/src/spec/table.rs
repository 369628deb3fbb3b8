//! Where a table's rows come from, and the options that settle how its files are read.

use std::path::{Path, PathBuf};

use encoding_rs::Encoding;

use super::{Word, word_named, words};
use crate::{Error, Place, Result, suggest};

/// The path that stands for standard input.
pub const STANDARD_INPUT: &str = "-";

/// What the address of anything in an S3-compatible store starts with.
pub const BUCKETS: &str = "s3://";

pub fn is_in_bucket(path: &Path) -> bool {
    path.to_str().is_some_and(|text| text.starts_with(BUCKETS))
}

#[derive(Clone, Debug)]
pub struct TableSpec {
    pub name: String,
    /// Files, folders and globs, whose rows follow one another.
    pub paths: Vec<PathBuf>,
    pub reading: Reading,
    pub place: Place,
}

words!(FileFormat { Csv = "csv", Json = "json", Parquet = "parquet", Arrow = "arrow", Excel = "excel" });
words!(Decimal { Point = ".", Comma = "," });
words!(DateOrder { DayFirst = "dmy", MonthFirst = "mdy" });
words!(Broken { Stop = "stop", Skip = "skip" });

/// Whatever is left out is found from the file.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Reading {
    pub format: Option<FileFormat>,
    pub encoding: Option<&'static Encoding>,
    pub delimiter: Option<u8>,
    /// The line that names the columns, or 0 for none.
    pub header: Option<usize>,
    pub decimal: Option<Decimal>,
    pub dates: Option<DateOrder>,
    pub sheet: Option<String>,
    pub broken: Option<Broken>,
    /// More ways to write NULL.
    pub null: Vec<String>,
    /// Columns that stay text.
    pub text: Vec<String>,
    /// Whether Parquet files stay where they are, and are not loaded.
    pub in_place: Option<bool>,
}

impl Reading {
    pub const OPTIONS: [&str; 11] = [
        "format",
        "encoding",
        "delimiter",
        "header",
        "decimal",
        "dates",
        "sheet",
        "broken",
        "null",
        "text",
        "in_place",
    ];
    /// The options that take several values.
    pub const LISTS: [&str; 2] = ["null", "text"];

    /// Sets an option, or adds to one that is a list.
    pub fn set(&mut self, option: &str, value: &str) -> Result<()> {
        fn word<W: Word>(option: &str, value: &str) -> Result<Option<W>> {
            word_named(&format!("value of `{option}`:"), value).map(Some)
        }
        let wrong = |help: &str| Error::new(format!("`{option}` cannot be `{value}`")).help(help);
        match option {
            "format" => self.format = word(option, value)?,
            "decimal" => self.decimal = word(option, value)?,
            "dates" => self.dates = word(option, value)?,
            "broken" => self.broken = word(option, value)?,
            "encoding" => {
                let help = "name one such as utf-8, utf-16le, windows-1252, shift_jis or gbk";
                self.encoding = Some(Encoding::for_label_no_replacement(value.as_bytes()).ok_or_else(|| wrong(help))?);
            }
            "delimiter" => {
                self.delimiter = Some(match value.as_bytes() {
                    b"tab" | b"\\t" => b'\t',
                    &[byte] if !matches!(byte, b'"' | b'\n' | b'\r') => byte,
                    _ => return Err(wrong("give one ASCII character, or the word tab")),
                });
            }
            "header" => {
                let help = "give the number of the line that names the columns, or 0 if none does";
                self.header = Some(value.parse().map_err(|_| wrong(help))?);
            }
            "in_place" => self.in_place = Some(value.parse().map_err(|_| wrong("write true or false"))?),
            "sheet" => self.sheet = Some(value.to_owned()),
            "null" | "text" => {
                let list = if option == "null" { &mut self.null } else { &mut self.text };
                list.extend(Some(value.to_owned()).filter(|value| !list.contains(value)));
            }
            _ => return Err(suggest::unknown("reader option", option, Self::OPTIONS)),
        }
        Ok(())
    }

    /// How to set an option, as the end of a piece of advice.
    pub fn how(option: &str, value: &str) -> String {
        format!("use --read {option}={value}, or the table's `{option}` option in a dashboard")
    }
}

/// A reader option from outside the dashboard file, for one table or for all.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ReadOption {
    pub table: Option<String>,
    pub option: String,
    pub value: String,
}

impl ReadOption {
    /// From `OPTION=VALUE` or `TABLE.OPTION=VALUE`.
    pub fn parse(text: &str) -> Result<Self> {
        let malformed = || Error::new("a reader option needs a value").help("write it like dates=dmy");
        let (name, value) = text.split_once('=').ok_or_else(malformed)?;
        let (table, option) = name.rsplit_once('.').map_or((None, name), |(table, option)| (Some(table), option));
        Reading::default().set(option, value)?;
        Ok(Self { table: table.map(str::to_owned), option: option.to_owned(), value: value.to_owned() })
    }

    pub fn is_for(&self, table: &str) -> bool {
        self.table.as_ref().is_none_or(|own| own.to_lowercase() == table.to_lowercase())
    }
}
