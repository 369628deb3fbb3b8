//! Chooses the reader for a file.

use std::borrow::Cow;
use std::path::PathBuf;

use provis_model::{Error, Result, file, text};

use crate::{Progress, Table, csv, geojson, parquet};

/// The largest CSV or GeoJSON file, which is read whole.
const LARGEST_TEXT: u64 = 4 << 30;

#[derive(Clone, Debug)]
pub enum Input {
    File(PathBuf),
    /// A file that is part of the program.
    Embedded {
        name: &'static str,
        bytes: &'static [u8],
    },
}

#[derive(Clone, Debug, Default)]
pub struct ReadOptions {
    /// Whether to hold columns that have few distinct values as codes.
    pub narrow: bool,
    pub progress: Progress,
}

impl Input {
    pub fn name(&self) -> String {
        match self {
            Self::File(path) => path.display().to_string(),
            Self::Embedded { name, .. } => (*name).to_owned(),
        }
    }

    fn bytes(&self) -> Result<Cow<'static, [u8]>> {
        match self {
            Self::File(path) => file::read(path, LARGEST_TEXT).map(Cow::Owned),
            Self::Embedded { bytes, .. } => Ok(Cow::Borrowed(bytes)),
        }
    }

    pub fn read(&self, options: &ReadOptions) -> Result<Table> {
        let name = self.name();
        let read_text = match name.rsplit('.').next().unwrap_or_default().to_lowercase().as_str() {
            "parquet" | "parq" | "pq" => return parquet::open(self, options),
            "csv" | "tsv" | "txt" => csv::read,
            "geojson" => geojson::read,
            _ => {
                let error = Error::new(format!("cannot tell what kind of file `{name}` is"));
                return Err(error.help("a table's file ends in .parquet, .csv, .tsv or .geojson"));
            }
        };
        let bytes = self.bytes()?;
        options.progress.start(format!("Reading {name}"), bytes.len());
        let table =
            read_text(&name, &text::decode(&bytes, &name)?, &options.progress).map_err(|error| error.in_file(&name))?;
        if options.narrow { table.narrowed() } else { Ok(table) }
    }
}
