//! From files to a table.

use std::path::PathBuf;

use bytes::Bytes;
use provis_model::spec::Reading;
use provis_model::{Error, Result};

use crate::combine::{self, Part};
use crate::placed::{self, Need};
use crate::source::{Opened, Source};
use crate::{Progress, Table, files, typing};

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Input {
    /// Files, folders and globs, whose rows follow one another.
    Paths(Vec<PathBuf>),
    /// A file that is part of the program.
    Embedded { name: &'static str, bytes: &'static [u8] },
}

#[derive(Clone, Debug)]
pub struct ReadOptions {
    pub reading: Reading,
    /// Whether to hold columns that have few distinct values as codes.
    pub narrow: bool,
    /// The most bytes that the table may take.
    pub memory: usize,
    pub need: Need,
    /// With a cluster to read them, Parquet files are left in place whatever their size.
    pub has_cluster: bool,
    pub progress: Progress,
}

impl Default for ReadOptions {
    fn default() -> Self {
        let (reading, need, progress) = Default::default();
        Self { reading, narrow: false, memory: usize::MAX, need, has_cluster: false, progress }
    }
}

impl ReadOptions {
    pub(crate) fn check_size(&self, bytes: usize) -> Result<()> {
        if bytes <= self.memory {
            return Ok(());
        }
        let error =
            Error::new(format!("the table needs more than the {} MiB of memory that it is allowed", self.memory >> 20));
        Err(error.help("raise --memory, or use Parquet files, which --read in_place=true leaves where they are"))
    }
}

impl Input {
    pub fn read(&self, options: &ReadOptions) -> Result<Table> {
        let paths = match self {
            Self::Embedded { name, bytes } => {
                return Ok(stacked(
                    vec![Source::Memory { name: (*name).into(), bytes: Bytes::from_static(bytes) }],
                    options,
                )?
                .0);
            }
            Self::Paths(paths) => paths,
        };
        if let Some(table) = placed::choose(paths, options)? {
            return Ok(table);
        }
        let files = files::expand(paths)?;
        let (table, lens) =
            stacked(files.iter().map(|path| Source::of(path, options)).collect::<Result<_>>()?, options)?;
        if files.len() == 1 && files == *paths {
            Ok(table)
        } else {
            combine::with_partitions(table, &files, lens, options)
        }
    }
}

/// The sources' rows as one table, and how many each has.
fn stacked(sources: Vec<Source>, options: &ReadOptions) -> Result<(Table, Vec<usize>)> {
    let (mut texts, mut parts, mut bytes) = (Vec::new(), Vec::new(), 0);
    for source in &sources {
        match source.open(options)? {
            Opened::Text(cells) => {
                bytes += cells.bytes();
                options.check_size(2 * bytes).map_err(|error| error.in_file(source.name()))?;
                texts.push(cells);
            }
            Opened::Typed(table) if sources.len() == 1 => {
                let len = table.len();
                return Ok((if options.narrow { table.narrowed()? } else { table }, vec![len]));
            }
            Opened::Typed(table) => {
                parts.push(Part { source: source.clone(), schema: table.schema().clone(), len: table.len() })
            }
        }
        if !texts.is_empty() && !parts.is_empty() {
            return Err(combine::unlike(&source.name(), &sources[0].name(), "they are in different formats"));
        }
    }
    let lens = parts.iter().map(|part| part.len).collect();
    let (table, lens) =
        if texts.is_empty() { (combine::stack(parts, options)?, lens) } else { typing::table(&texts, options)? };
    if table.schema().fields().is_empty() {
        let error = Error::new("there are no columns here").help("a table needs a header, or records that have fields");
        return Err(sources.iter().fold(error, |error, source| error.in_file(source.name())));
    }
    Ok((if options.narrow { table.narrowed()? } else { table }, lens))
}
