//! Notices when a dashboard's file or its data is saved.

use std::path::PathBuf;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::time::Duration;

use provis_data::{Shelf, Stamps};
use winit::event_loop::EventLoopProxy;

/// Looking works on any file system, and through an editor's habit of replacing the file.
const EVERY: Duration = Duration::from_millis(250);

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Saved {
    Dashboard,
    Data,
}

pub struct Watcher {
    files: Sender<(PathBuf, Stamps)>,
    pub saves: Receiver<Saved>,
}

impl Watcher {
    /// Watches whatever has been read through the shelf, until it is dropped.
    pub fn start(shelf: Shelf, waker: EventLoopProxy<()>) -> Self {
        let ((files, new_files), (sender, saves)) = (mpsc::channel(), mpsc::channel());
        std::thread::spawn(move || {
            let (mut file, mut before, mut reported) = (None, Vec::new(), Vec::new());
            loop {
                match new_files.recv_timeout(EVERY) {
                    Ok((path, stamps)) => file = Some((vec![path], stamps)),
                    Err(RecvTimeoutError::Timeout) => {}
                    Err(RecvTimeoutError::Disconnected) => return,
                }
                let watched = shelf
                    .sources()
                    .into_iter()
                    .map(|source| (Saved::Data, source))
                    .chain(file.clone().map(|file| (Saved::Dashboard, file)));
                let changes = watched.filter_map(|(kind, (paths, read))| {
                    Some((kind, Stamps::of(&paths))).filter(|(_, now)| *now != read)
                });
                let changes: Vec<_> = changes.collect();
                // A file that is still being written differs from one look to the next.
                if std::mem::replace(&mut before, changes.clone()) == changes {
                    for (kind, stamps) in changes.iter().filter(|change| !reported.contains(*change)) {
                        file.iter_mut()
                            .filter(|_| *kind == Saved::Dashboard)
                            .for_each(|(_, read)| *read = stamps.clone());
                        sender.send(*kind).ok().and_then(|()| waker.send_event(()).ok());
                    }
                    reported = changes;
                }
            }
        });
        Self { files, saves }
    }

    /// Watches this dashboard file from now on, in place of any other.
    pub fn follow(&self, path: PathBuf) {
        let stamps = Stamps::of(std::slice::from_ref(&path));
        // The thread ends only when this is dropped.
        self.files.send((path, stamps)).ok();
    }
}
