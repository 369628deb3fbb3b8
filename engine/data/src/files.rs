//! Finds the files that folders and globs stand for.

use std::path::{Path, PathBuf};
use std::time::SystemTime;

use provis_model::spec::{STANDARD_INPUT, is_in_bucket};
use provis_model::{Error, Result, file};

use crate::source;

pub const MOST_FILES: usize = 100_000;

/// A file's length and time of change. Nothing if it is not there.
pub type Stamp = Option<(u64, Option<SystemTime>)>;

pub fn stamp(path: &Path) -> Stamp {
    path.metadata().ok().map(|about| (about.len(), about.modified().ok()))
}

/// What writers leave beside their data starts with a dot or an underscore.
pub fn is_hidden(name: &std::ffi::OsStr) -> bool {
    name.to_string_lossy().starts_with(['.', '_', '~'])
}

/// The data files in a folder and those inside it, by name.
fn inside(folder: &Path) -> Result<Vec<PathBuf>> {
    let entries = walkdir::WalkDir::new(folder).min_depth(1).follow_links(true).sort_by_file_name().into_iter();
    let mut files = Vec::new();
    for (seen, entry) in entries.filter_entry(|entry| !is_hidden(entry.file_name())).enumerate() {
        let entry = entry.map_err(|cause| Error::new(format!("cannot list `{}`: {cause}", folder.display())))?;
        if seen > MOST_FILES {
            return Err(too_many(folder));
        }
        if entry.file_type().is_file() && source::format_by_name(&entry.file_name().to_string_lossy()).is_some() {
            files.push(entry.into_path());
        }
    }
    Ok(files)
}

pub fn too_many(path: &Path) -> Error {
    Error::new(format!("`{}` is over the limit of 100,000 files", path.display())).help("name fewer, with a glob")
}

/// The files that some paths stand for, in order. There is at least one for each.
pub fn expand(paths: &[PathBuf]) -> Result<Vec<PathBuf>> {
    let expand = |path: &PathBuf| {
        let pattern = path.to_string_lossy();
        let found = if path.is_dir() && pattern != STANDARD_INPUT {
            inside(path)?
        } else if path.exists() || !pattern.contains(['*', '?', '[']) {
            return Ok(vec![path.clone()]);
        } else {
            // The folder that a dashboard is in may have such characters in its own name.
            let root = path.ancestors().find(|folder| folder.is_dir()).unwrap_or(Path::new(""));
            let escaped = Path::new(&glob::Pattern::escape(&root.to_string_lossy()))
                .join(path.strip_prefix(root).unwrap_or(path));
            let matches = glob::glob(&escaped.to_string_lossy())
                .map_err(|cause| Error::new(format!("`{pattern}` is not a valid glob: {}", cause.msg)))?;
            let mut found = Vec::new();
            for entry in matches {
                let entry =
                    entry.map_err(|cause| Error::new(file::describe(cause.error())).in_file(cause.path().display()))?;
                if !entry.file_name().is_some_and(is_hidden) {
                    found.extend(if entry.is_dir() { inside(&entry)? } else { vec![entry] });
                }
                if found.len() > MOST_FILES {
                    return Err(too_many(path));
                }
            }
            let mut seen = std::collections::HashSet::new();
            found.retain(|file| seen.insert(file.clone()));
            found
        };
        let none = || {
            Error::new(format!("there are no data files in `{pattern}`")).help("check the path, and the files' endings")
        };
        Some(found).filter(|found| !found.is_empty()).ok_or_else(none)
    };
    Ok(paths.iter().map(expand).collect::<Result<Vec<_>>>()?.concat())
}

/// Fails at once on a mistyped path.
pub fn check_exist(paths: &[PathBuf]) -> Result<()> {
    expand(&Vec::from_iter(paths.iter().filter(|path| !is_in_bucket(path)).cloned()))?
        .iter()
        .filter(|path| !path.exists() && *path != Path::new(STANDARD_INPUT))
        .try_for_each(|path| file::open(path).map(drop))
}

/// The `name=value` folders above a file, as Hive and Spark write them. Nothing is NULL.
pub fn partitions(path: &Path) -> Vec<(String, Option<String>)> {
    let pair = |folder: &std::ffi::OsStr| {
        let (name, value) = folder.to_str()?.split_once('=')?;
        Some((unescaped(name), Some(unescaped(value)).filter(|value| value != "__HIVE_DEFAULT_PARTITION__")))
    };
    file::folder_of(path).iter().filter_map(pair).collect()
}

fn unescaped(text: &str) -> String {
    let mut parts = text.split('%');
    let mut bytes = parts.next().unwrap_or_default().as_bytes().to_vec();
    for part in parts {
        match part.get(..2).and_then(|digits| u8::from_str_radix(digits, 16).ok()) {
            Some(byte) => bytes.extend([&[byte], &part.as_bytes()[2..]].concat()),
            None => bytes.extend([b"%", part.as_bytes()].concat()),
        }
    }
    String::from_utf8_lossy(&bytes).into_owned()
}
