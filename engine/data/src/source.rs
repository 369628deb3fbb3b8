//! One file: its bytes, without any compression, and what kind of table they hold.

use std::cell::Cell;
use std::io::Read;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::{Path, PathBuf};
use std::sync::{Once, OnceLock};

use bytes::Bytes;
use provis_model::spec::{FileFormat, STANDARD_INPUT};
use provis_model::{Error, Result, file};

use crate::csv::Delimited;
use crate::typing::Cells;
use crate::{ReadOptions, Table, decode, excel, ipc, json, parquet};

const ENDINGS: [(FileFormat, &[&str]); 5] = [
    (FileFormat::Csv, &["csv", "tsv", "tab", "psv"]),
    (FileFormat::Json, &["json", "jsonl", "ndjson", "geojson", "geojsonl"]),
    (FileFormat::Parquet, &["parquet", "parq", "pq"]),
    (FileFormat::Arrow, &["arrow", "arrows", "feather", "ipc"]),
    (FileFormat::Excel, &["xlsx", "xlsm", "xlsb", "xls", "ods"]),
];
const GZIP: &[u8] = b"\x1f\x8b";
const ZSTD: &[u8] = b"\x28\xb5\x2f\xfd";

#[derive(Clone, Debug)]
pub enum Source {
    File(PathBuf),
    Memory { name: String, bytes: Bytes },
}

pub enum Opened {
    /// Values that have yet to be given types.
    Text(Box<dyn Cells>),
    Typed(Table),
}

pub fn format_by_name(name: &str) -> Option<FileFormat> {
    let name = name.to_lowercase();
    let (_, ending) = name.trim_end_matches(".gz").trim_end_matches(".zst").rsplit_once('.')?;
    ENDINGS.iter().find(|(_, endings)| endings.contains(&ending)).map(|(format, _)| *format)
}

fn format_by_mark(bytes: &[u8]) -> Option<FileFormat> {
    match bytes {
        [b'P', b'A', b'R', b'1', 0x15 | 0x26 | 0, ..] => Some(FileFormat::Parquet),
        [b'A', b'R', b'R', b'O', b'W', b'1', 0, ..] | [0xFF, 0xFF, 0xFF, 0xFF, ..] => Some(FileFormat::Arrow),
        [b'P', b'K', 3, 4, ..] | [0xD0, 0xCF, 0x11, 0xE0, ..] => Some(FileFormat::Excel),
        _ => None,
    }
}

/// Runs a decoder that panics on some damaged files, and keeps quiet about the panic.
pub fn guarded<T>(damaged: fn(&dyn std::fmt::Display) -> Error, read: impl FnOnce() -> Result<T>) -> Result<T> {
    thread_local!(static IS_GUARDED: Cell<bool> = const { Cell::new(false) });
    static HOOK: Once = Once::new();
    HOOK.call_once(|| {
        let usual = std::panic::take_hook();
        std::panic::set_hook(Box::new(move |panic| {
            if !IS_GUARDED.get() {
                usual(panic)
            }
        }));
    });
    let was_guarded = IS_GUARDED.replace(true);
    let outcome = catch_unwind(AssertUnwindSafe(read));
    IS_GUARDED.set(was_guarded);
    outcome.unwrap_or_else(|_| Err(damaged(&"its data cannot be decoded")))
}

/// Reads to the end. The text and the columns made from it must both fit in memory.
fn read_all(mut input: impl Read, expected: usize, options: &ReadOptions) -> Result<Vec<u8>> {
    const STEP: u64 = 16 << 20;
    options.check_size(2 * expected)?;
    let mut bytes = Vec::with_capacity(expected + 1);
    let failed = |cause| Error::new(file::describe(&cause)).help("check that it was written and copied completely");
    while let read @ 1.. = input.by_ref().take(STEP).read_to_end(&mut bytes).map_err(failed)? {
        options.check_size(2 * bytes.len())?;
        options.progress.advance(read);
    }
    Ok(bytes)
}

impl Source {
    pub fn of(path: &Path, options: &ReadOptions) -> Result<Self> {
        // It can be read only once, however often the dashboard is opened.
        static PIPED: OnceLock<Result<Bytes>> = OnceLock::new();
        if path != Path::new(STANDARD_INPUT) {
            return Ok(Self::File(path.to_owned()));
        }
        let name = "standard input";
        options.progress.start(format!("Reading {name}"), 0);
        let bytes = PIPED.get_or_init(|| read_all(std::io::stdin(), 0, options).map(Bytes::from));
        Ok(Self::Memory { name: name.into(), bytes: bytes.clone().map_err(|error| error.in_file(name))? })
    }

    pub fn name(&self) -> String {
        match self {
            Self::File(path) => path.display().to_string(),
            Self::Memory { name, .. } => name.clone(),
        }
    }

    pub fn open(&self, options: &ReadOptions) -> Result<Opened> {
        let name = self.name();
        let bytes = match self {
            Self::Memory { bytes, .. } => Ok(bytes.to_vec()),
            Self::File(path) => {
                let (mut file, mut start) = (file::open(path)?, Vec::new());
                let len = file.metadata().ok().filter(|about| about.is_file()).map(|about| about.len() as usize);
                // A failure shows again when the rest is read.
                let _ = file.by_ref().take(8).read_to_end(&mut start);
                if len.is_some()
                    && options.reading.format.or(format_by_mark(&start)) == Some(FileFormat::Parquet)
                    && start.starts_with(b"PAR1")
                {
                    return parquet::open(&name, file.into(), options).map(Opened::Typed);
                }
                options.progress.start(format!("Loading {name}"), len.unwrap_or(0));
                read_all(start.as_slice().chain(file), len.unwrap_or(0), options)
            }
        };
        bytes.and_then(|bytes| parse(&name, bytes, options)).map_err(|error| error.in_file(&name))
    }
}

fn parse(name: &str, mut bytes: Vec<u8>, options: &ReadOptions) -> Result<Opened> {
    if bytes.starts_with(GZIP) {
        bytes = read_all(flate2::read::MultiGzDecoder::new(bytes.as_slice()), 0, options)
            .map_err(|error| error.context("gzip"))?;
    } else if bytes.starts_with(ZSTD) {
        let decoder = zstd::Decoder::new(bytes.as_slice()).map_err(|cause| Error::new(file::describe(&cause)));
        bytes = decoder.and_then(|decoder| read_all(decoder, 0, options)).map_err(|error| error.context("zstd"))?;
    }
    let format = options.reading.format.or(format_by_mark(&bytes)).or(format_by_name(name));
    Ok(match format {
        Some(FileFormat::Parquet) => Opened::Typed(parquet::open(name, Bytes::from(bytes).into(), options)?),
        Some(FileFormat::Arrow) => Opened::Typed(ipc::read(&bytes, options)?),
        Some(FileFormat::Excel) => {
            let (sheet, text) = excel::to_csv(name, &bytes, options)?;
            let reading = provis_model::spec::Reading { delimiter: Some(b','), ..options.reading.clone() };
            Opened::Text(Box::new(Delimited::new(&format!("{name}[{sheet}]"), text, &reading)?))
        }
        _ => {
            let text = decode::text(name, bytes, options)?;
            let looks_like_json = text.trim_start_matches('\u{feff}').trim_start().starts_with(['[', '{']);
            match format.map_or(looks_like_json, |format| format == FileFormat::Json) {
                true => Opened::Text(Box::new(json::Records::read(name, &text)?)),
                false => Opened::Text(Box::new(Delimited::new(name, text, &options.reading)?)),
            }
        }
    })
}
