//! Standard output, whose reader may go away.

use std::io::{self, BufWriter, ErrorKind, StdoutLock, Write};
use std::sync::atomic::{AtomicBool, Ordering};

use provis_model::{Error, Result, file};

static IS_CLOSED: AtomicBool = AtomicBool::new(false);

pub fn is_closed() -> bool {
    IS_CLOSED.load(Ordering::Relaxed)
}

struct Watched(StdoutLock<'static>);

fn note<T>(outcome: io::Result<T>) -> io::Result<T> {
    outcome.inspect_err(|cause| IS_CLOSED.store(cause.kind() == ErrorKind::BrokenPipe, Ordering::Relaxed))
}

impl Write for Watched {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        note(self.0.write(bytes))
    }

    fn flush(&mut self) -> io::Result<()> {
        note(self.0.flush())
    }
}

pub fn failed(cause: io::Error) -> Error {
    Error::new(format!("cannot write the output: {}", file::describe(&cause)))
}

/// Writes something, and flushes it at once.
pub fn with(write: impl FnOnce(&mut dyn Write) -> Result<()>) -> Result<()> {
    let mut out = BufWriter::new(Watched(io::stdout().lock()));
    write(&mut out)?;
    out.flush().map_err(failed)
}

pub fn line(text: impl std::fmt::Display) -> Result<()> {
    with(|out| writeln!(out, "{text}").map_err(failed))
}
