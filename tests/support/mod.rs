pub mod command;
pub mod desktop;
pub mod picture;
pub mod plain;
pub mod rows;
pub mod trips;

use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

/// A path from the top of the repository.
pub fn in_repository(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../..").join(path)
}

pub fn flights(file: &str) -> PathBuf {
    in_repository("apps/demos/flights").join(file)
}

/// The seeds of a property test: the first `count`, or those from `PROVIS_SEEDS=FIRST..END`.
pub fn seeds(count: u64) -> std::ops::Range<u64> {
    let Ok(range) = std::env::var("PROVIS_SEEDS") else { return 0..count };
    let (first, end) = range.split_once("..").unwrap();
    first.parse().unwrap()..end.parse().unwrap()
}

/// Asks until there is an answer. The limit only keeps a broken test from hanging.
#[track_caller]
pub fn eventually<T>(what: &str, mut answer: impl FnMut() -> Option<T>) -> T {
    let start = Instant::now();
    loop {
        if let Some(answer) = answer() {
            return answer;
        }
        assert!(start.elapsed() < Duration::from_secs(60), "gave up waiting until {what}");
        std::thread::sleep(Duration::from_millis(25));
    }
}
