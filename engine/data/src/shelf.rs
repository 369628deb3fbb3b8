//! Tables that have been read, kept so that opening a dashboard again reads only the files that changed.

use std::path::PathBuf;
use std::sync::Arc;

use parking_lot::Mutex;
use provis_model::Result;
use provis_model::spec::{Reading, is_in_bucket};

use crate::files::{self, Stamp};
use crate::{Input, ReadOptions, Table};

/// Some files as they were at one moment.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Stamps(Vec<(PathBuf, Stamp)>);

impl Stamps {
    /// Of the files that some paths, folders and globs stand for now.
    pub fn of(paths: &[PathBuf]) -> Self {
        let files = paths.iter().flat_map(|path| files::expand(std::slice::from_ref(path)).unwrap_or_default());
        // A pipe can be read only once, whatever its time of change says.
        Self(files.filter(|path| path.is_file()).map(|path| (path.clone(), files::stamp(&path))).collect())
    }
}

#[derive(Debug)]
struct Entry {
    input: Input,
    reading: Reading,
    stamps: Stamps,
    /// Nothing if it could not be read.
    table: Option<Arc<Table>>,
}

#[derive(Clone, Debug, Default)]
pub struct Shelf(Arc<Mutex<Vec<Entry>>>);

fn paths(input: &Input) -> &[PathBuf] {
    if let Input::Paths(paths) = input { paths } else { &[] }
}

impl Shelf {
    pub fn read(&self, input: &Input, options: &ReadOptions) -> Result<Arc<Table>> {
        let (reading, stamps) = (options.reading.clone(), Stamps::of(paths(input)));
        let is_it = |entry: &Entry| entry.input == *input && entry.reading == reading;
        if let Some(table) = self
            .0
            .lock()
            .iter()
            .find(|entry| is_it(entry) && entry.stamps == stamps)
            .and_then(|entry| entry.table.clone())
            // Only a table that has been loaded from a disk is known to be the same.
            .filter(|table| table.placed().is_none() && !paths(input).iter().any(|path| is_in_bucket(path)))
        {
            return Ok(table);
        }
        let table = input.read(options).map(Arc::new);
        let mut entries = self.0.lock();
        entries.retain(|entry| !is_it(entry));
        entries.push(Entry { input: input.clone(), reading, stamps, table: table.as_ref().ok().cloned() });
        table
    }

    /// Lets go of the tables that nothing else holds.
    pub fn tidy(&self) {
        self.0.lock().retain(|entry| entry.table.as_ref().is_some_and(|table| Arc::strong_count(table) > 1));
    }

    /// Each table's paths, with its files as they were when it was read.
    pub fn sources(&self) -> Vec<(Vec<PathBuf>, Stamps)> {
        self.0.lock().iter().map(|entry| (paths(&entry.input).to_vec(), entry.stamps.clone())).collect()
    }
}
