//! Writes dashboards: whole, from a profile of some files, and one change at a time.

mod automatic;
mod chart;
mod edits;
mod keys;
mod profile;
mod style;

use std::path::{Path, PathBuf};

pub use automatic::automatic;
pub use edits::{Change, ColumnName, Edit, text_at};
use provis_model::spec::Spec;
use provis_model::{Error, Result};

pub use style::{AGGREGATES, Style};

use crate::Options;

/// The dashboard file among some paths, which must then be the only one. Any others are data.
pub fn dashboard_file(paths: &[PathBuf]) -> Result<Option<&Path>> {
    match paths.iter().find(|path| path.extension().is_some_and(|ending| ending.eq_ignore_ascii_case("toml"))) {
        Some(file) if paths.len() > 1 => {
            Err(Error::new(format!("`{}` is a dashboard, and opens alone", file.display()))
                .help("to give it another table, use -t NAME=PATH"))
        }
        file => Ok(file.map(PathBuf::as_path)),
    }
}

/// The dashboard in a file, or else the automatic one for data files.
pub fn spec_of(paths: &[PathBuf], options: &Options) -> Result<Spec> {
    match dashboard_file(paths)? {
        Some(file) => Spec::read(file),
        None => Spec::parse("the automatic dashboard", &automatic(paths, options, None)?, Path::new("")),
    }
}
