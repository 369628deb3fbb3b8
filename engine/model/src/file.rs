//! Reading files within a limit, and writing them whole or not at all.

use std::fs::{self, File};
use std::io::{self, BufWriter, Read, Write};
use std::path::{Path, PathBuf};

use crate::text::thousands;
use crate::{Error, Result, suggest};

/// Opens a file. A missing one is answered with the nearest name in its folder.
pub fn open(path: &Path) -> Result<File> {
    if path.is_dir() {
        return Err(Error::new(format!("`{}` is a folder", path.display())).help("name a file inside it"));
    }
    File::open(path).map_err(|cause| {
        let error = Error::new(format!("cannot open `{}`: {}", path.display(), describe(&cause)));
        match neighbour(path).filter(|_| cause.kind() == io::ErrorKind::NotFound) {
            Some(name) => error.help(format!("did you mean `{name}`?")),
            None => error.help("check the path and its permissions"),
        }
    })
}

fn neighbour(path: &Path) -> Option<String> {
    let entries = fs::read_dir(folder_of(path)).ok()?.flatten().take(10_000);
    let names: Vec<String> = entries.filter_map(|entry| entry.file_name().into_string().ok()).collect();
    suggest::nearest(path.file_name()?.to_str()?, names.iter().map(String::as_str)).map(str::to_owned)
}

/// The folder that holds `path`, which is the current one for a bare name.
pub fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// Where Provis keeps what is a person's own, if the environment says.
pub fn data_folder() -> Option<PathBuf> {
    let folder = |variable| std::env::var_os(variable).filter(|path| !path.is_empty()).map(PathBuf::from);
    let data = folder("XDG_DATA_HOME")
        .or_else(|| folder("LOCALAPPDATA"))
        .or_else(|| Some(folder("HOME")?.join(".local/share")))?;
    Some(data.join("provis"))
}

/// Makes a folder, and any above it that are missing.
pub fn make_folder(folder: &Path) -> Result<()> {
    fs::create_dir_all(folder)
        .map_err(|cause| Error::new(format!("cannot make `{}`: {}", folder.display(), describe(&cause))))
}

/// An I/O failure without its "(os error N)".
pub fn describe(cause: &io::Error) -> String {
    cause.to_string().split(" (os error").next().unwrap_or_default().to_lowercase()
}

/// Reads a file of at most `limit` bytes.
pub fn read(path: &Path, limit: u64) -> Result<Vec<u8>> {
    let file = open(path)?;
    let too_large =
        || Error::new(format!("the file is over the limit of {} bytes", thousands(limit))).in_file(path.display());
    if file.metadata().is_ok_and(|about| about.len() > limit) {
        return Err(too_large());
    }
    let mut bytes = Vec::new();
    let read = file.take(limit + 1).read_to_end(&mut bytes);
    read.map_err(|cause| Error::new(describe(&cause)).in_file(path.display()))?;
    if bytes.len() as u64 > limit { Err(too_large()) } else { Ok(bytes) }
}

/// Writes a file beside `path` and then renames it, so that a failure leaves what was there.
pub fn write_with(path: &Path, fill: impl FnOnce(&mut (dyn Write + Send)) -> Result<()>) -> Result<()> {
    // A link keeps pointing at the file, and the file keeps its permissions.
    let real = path.canonicalize().unwrap_or_else(|_| path.to_owned());
    let context = format!("cannot write `{}`", path.display());
    let failed = |cause: io::Error| {
        Error::new(describe(&cause)).context(&context).help("check that the folder exists and can be written to")
    };
    if real.metadata().is_ok_and(|old| !old.is_file()) {
        return Err(Error::new("it is not an ordinary file").context(&context).help("choose another name"));
    }
    let create = |draft: &Path| File::options().write(true).create_new(true).open(draft);
    let draft = tempfile::Builder::new().prefix(".provis").make_in(folder_of(&real), create);
    let draft = draft.map_err(|cause| failed(cause.kind().into()))?;
    let mut out = BufWriter::new(draft.as_file());
    fill(&mut out).map_err(|error| error.context(&context))?;
    out.flush().and_then(|()| draft.as_file().sync_all()).map_err(failed)?;
    drop(out);
    real.metadata().iter().try_for_each(|old| draft.as_file().set_permissions(old.permissions())).map_err(failed)?;
    draft.persist(&real).map(drop).map_err(|refused| failed(refused.error))
}

/// Writes `bytes` whole or not at all.
pub fn write(path: &Path, bytes: &[u8]) -> Result<()> {
    write_with(path, |out| out.write_all(bytes).map_err(|cause| Error::new(describe(&cause))))
}

/// Writes files, unless one of them is already there with other contents.
pub fn write_new(files: &[(PathBuf, &[u8])]) -> Result<()> {
    let differs = |(path, bytes): &&(PathBuf, &[u8])| {
        // Reading a pipe or a terminal would wait for ever.
        path.exists() && !(path.is_file() && read(path, bytes.len() as u64).is_ok_and(|old| old == *bytes))
    };
    if let Some((path, _)) = files.iter().find(differs) {
        return Err(Error::new(format!("`{}` is already there, and differs", path.display()))
            .help("move it away, or choose another folder"));
    }
    files.iter().filter(|(path, _)| !path.exists()).try_for_each(|(path, bytes)| write(path, bytes))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_failed_write_keeps_the_old_file_and_leaves_no_draft() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("out.txt");
        write(&path, b"old").unwrap();
        let failure = write_with(&path, |out| {
            out.write_all(b"half").unwrap();
            Err(Error::new("interrupted"))
        });
        assert!(failure.is_err());
        assert_eq!(fs::read(&path).unwrap(), b"old");
        assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
    }
}
