//! Files that are read a range at a time, from a disk or an S3-compatible store, and that must stay as they were.

use std::io::{Read, Seek, SeekFrom};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::LazyLock;
use std::sync::atomic::{AtomicU64, Ordering};

use bytes::Bytes;
use provis_model::spec::is_in_bucket;
use provis_model::{Error, Result, file};
use tokio::runtime::{Builder, Runtime};

use super::s3;
use crate::files;
use crate::parquet::changed;

/// Apart from the threads that run queries, which would keep a connection waiting.
static RUNTIME: LazyLock<std::io::Result<Runtime>> =
    LazyLock::new(|| Builder::new_multi_thread().worker_threads(2).thread_name("provis-files").enable_all().build());

static BYTES_READ: AtomicU64 = AtomicU64::new(0);

/// How much this process has read from the files of tables that are left in place.
pub fn bytes_read() -> u64 {
    BYTES_READ.load(Ordering::Relaxed)
}

/// One file as it was when its table was opened.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct File {
    /// A whole path, or `s3://bucket/key`.
    pub address: String,
    pub len: u64,
    /// Differs once the file has been written again.
    pub version: String,
}

fn runtime() -> Result<&'static Runtime> {
    RUNTIME.as_ref().map_err(|cause| Error::new(format!("cannot start threads: {cause}")))
}

fn stopped(_: impl std::error::Error) -> Error {
    Error::new("reading stopped unexpectedly")
}

/// Blocks until some reading is done, and is safe inside another runtime.
pub fn wait<T: Send + 'static>(work: impl Future<Output = Result<T>> + Send + 'static) -> Result<T> {
    let (sender, receiver) = std::sync::mpsc::channel();
    runtime()?.spawn(async move { sender.send(work.await).is_ok() });
    receiver.recv().map_err(stopped)?
}

/// The files that a path, a folder or a glob stands for, in order.
pub fn list(path: &Path) -> Result<Vec<File>> {
    if is_in_bucket(path) {
        return wait(s3::list(path.to_string_lossy().into_owned()));
    }
    let on_disk = |path: &PathBuf| {
        let found = std::path::absolute(path).and_then(|whole| Ok((whole.metadata()?, whole)));
        let (about, whole) = found.map_err(|cause| Error::new(file::describe(&cause)).in_file(path.display()))?;
        Ok(File { address: whole.display().to_string(), len: about.len(), version: version(&about) })
    };
    files::expand(&[path.to_owned()])?.iter().map(on_disk).collect()
}

fn version(about: &std::fs::Metadata) -> String {
    // A copy can keep its time of writing, but not the time that its entry changed.
    #[cfg(unix)]
    let changed =
        Some((std::os::unix::fs::MetadataExt::ctime(about), std::os::unix::fs::MetadataExt::ctime_nsec(about)));
    #[cfg(not(unix))]
    let changed = about.created().ok();
    format!("{:?} {changed:?}", about.modified().ok().and_then(|time| time.duration_since(std::time::UNIX_EPOCH).ok()))
}

impl File {
    /// It fails if the file is no longer the one that was opened.
    pub async fn read(&self, ranges: Vec<Range<u64>>) -> Result<Vec<Bytes>> {
        if ranges.iter().any(|range| range.start > range.end || range.end > self.len) {
            return Err(crate::parquet::damaged(&"a part of it lies past its end"));
        }
        let (own, size) = (self.clone(), ranges.iter().map(|range| range.end - range.start).sum());
        let task = match is_in_bucket(Path::new(&self.address)) {
            true => runtime()?.spawn(async move { s3::read(&own, ranges).await }),
            false => runtime()?.spawn_blocking(move || own.read_from_disk(ranges)),
        };
        task.await.map_err(stopped)?.inspect(|_| _ = BYTES_READ.fetch_add(size, Ordering::Relaxed))
    }

    fn read_from_disk(&self, ranges: Vec<Range<u64>>) -> Result<Vec<Bytes>> {
        let failed = |cause: std::io::Error| Error::new(file::describe(&cause));
        let gone = "a table that is left in place needs its files to stay there, at the same path on every executor";
        let mut file = std::fs::File::open(&self.address).map_err(|cause| failed(cause).help(gone))?;
        let mut read = |range: Range<u64>| {
            let mut bytes = Vec::with_capacity((range.end - range.start) as usize);
            file.seek(SeekFrom::Start(range.start))?;
            file.by_ref().take(range.end - range.start).read_to_end(&mut bytes).map(|_| Bytes::from(bytes))
        };
        let parts = ranges.into_iter().map(&mut read).collect::<std::io::Result<_>>();
        // Afterwards, so that a change during the read shows too.
        let about = file.metadata().map_err(failed)?;
        if about.len() == self.len && version(&about) == self.version { parts.map_err(failed) } else { Err(changed()) }
    }
}
