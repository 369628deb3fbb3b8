//! Decides whether a table is loaded or left in place.

use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use provis_model::spec::{FileFormat, Reading, is_in_bucket};
use provis_model::text::{counted, size};
use provis_model::{Error, Result};

use super::{Placed, group, store};
use crate::{MOST_ROWS, ReadOptions, Table, files};

/// What a table is wanted for, which says how much memory it would take.
#[derive(Clone, Debug, Default)]
pub enum Need {
    #[default]
    Everything,
    /// Only columns whose names, in lower case, are among these words.
    Columns(Arc<[String]>),
    /// A look at some of its rows.
    Sample,
}

fn is_parquet(path: &Path) -> bool {
    let mut start = [0; 4];
    path.is_file()
        && std::fs::File::open(path).and_then(|mut file| file.read_exact(&mut start)).is_ok()
        && start == *b"PAR1"
}

impl Placed {
    /// About how many bytes the columns in use would take.
    fn size_if_loaded(&self, options: &ReadOptions) -> u64 {
        let is_used = |name: &str| match &options.need {
            Need::Columns(words) => words.contains(&name.to_lowercase()),
            Need::Everything | Need::Sample => true,
        };
        let size = |field: &Arc<arrow::datatypes::Field>| {
            let stored = self.footers.iter().filter_map(|footer| {
                let (root, leaves) = (group::position(footer, field.name())?, footer.parquet_schema());
                let chunks = footer.metadata().row_groups().iter().flat_map(|own| own.columns().iter().enumerate());
                let own = chunks.filter(|(leaf, _)| leaves.get_column_root_idx(*leaf) == root);
                Some(own.map(|(_, chunk)| chunk.uncompressed_size().unsigned_abs()).fold(0, u64::saturating_add))
            });
            let width = if options.narrow { 2 } else { field.data_type().primitive_width().unwrap_or(8) };
            stored.fold(0, u64::saturating_add).max(self.rows().saturating_mul(width as u64))
        };
        self.schema.fields().iter().filter(|field| is_used(field.name())).map(size).fold(0, u64::saturating_add)
    }
}

/// The table, unless it is for the usual readers to load from the disk.
pub fn choose(paths: &[PathBuf], options: &ReadOptions) -> Result<Option<Table>> {
    let (asked, is_remote) = (options.reading.in_place, paths.iter().any(|path| is_in_bucket(path)));
    if asked == Some(false) && !is_remote {
        return Ok(None);
    }
    let local = files::expand(&Vec::from_iter(paths.iter().filter(|path| !is_in_bucket(path)).cloned()))?;
    let is_other = options.reading.format.is_some_and(|format| format != FileFormat::Parquet);
    match local.iter().find(|path| is_other || !is_parquet(path)) {
        Some(other) if is_remote => {
            return Err(
                Error::new("a table with files in a store can have only Parquet files").in_file(other.display())
            );
        }
        Some(_) => return Ok(None),
        None => {}
    }
    let opened = paths.iter().map(|path| store::list(path)).collect::<Result<Vec<_>>>().and_then(|files| {
        let files = files.concat();
        let is_one_file = files.len() == 1 && (local == paths || paths == [PathBuf::from(&files[0].address)]);
        Placed::open(files, !is_one_file, options)
    });
    let placed = match opened {
        // The usual readers say what is wrong with the files.
        Err(_) if !is_remote => return Ok(None),
        opened => Arc::new(opened?),
    };
    let needed = placed.size_if_loaded(options);
    let reason = match asked.or(options.has_cluster.then_some(true)) {
        Some(true) => return Table::in_place(placed).map(Some),
        None if placed.rows() > MOST_ROWS as u64 => Some(format!("it has {}", counted(placed.rows() as usize, "row"))),
        None if needed > options.memory as u64 => {
            Some(format!("loaded, it would take about {} of the {} allowed", size(needed), size(options.memory as u64)))
        }
        _ => None,
    };
    let Some(reason) = reason else {
        let loaded = || placed.loaded(placed.pieces.clone(), 1, options);
        let narrowed = |table: Table| if options.narrow { table.narrowed() } else { Ok(table) };
        return is_remote.then(|| loaded().and_then(narrowed)).transpose();
    };
    if !matches!(options.need, Need::Sample) {
        let note = Error::new(format!("`{}` is left in place: {reason}", paths[0].display()));
        let help = format!("queries read its files as they go. To choose, {}", Reading::how("in_place", "true"));
        options.progress.note_once(note.help(help));
    }
    Table::in_place(placed).map(Some)
}
