//! How far loading has come, and what it had to assume, for another thread to show.

use std::sync::Arc;

use parking_lot::Mutex;
use provis_model::Error;

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Stage {
    pub label: String,
    pub done: u64,
    pub total: u64,
}

#[derive(Clone, Debug, Default)]
pub struct Progress {
    stage: Arc<Mutex<Stage>>,
    notes: Arc<Mutex<Vec<Error>>>,
    said: Arc<Mutex<Vec<String>>>,
    outage: Arc<Mutex<Option<Error>>>,
}

impl Progress {
    pub fn start(&self, label: impl Into<String>, total: usize) {
        *self.stage.lock() = Stage { label: label.into(), done: 0, total: total as u64 };
    }

    pub fn advance(&self, by: usize) {
        let mut stage = self.stage.lock();
        stage.done = stage.total.min(stage.done + by as u64);
    }

    /// Says something that a person should know, though it stops nothing.
    pub fn note(&self, note: Error) {
        self.notes.lock().push(note);
    }

    /// The same, unless it has been said before.
    pub fn note_once(&self, note: Error) {
        let mut said = self.said.lock();
        if !said.iter().any(|own| own == note.message()) {
            said.push(note.message().to_owned());
            self.note(note);
        }
    }

    /// Says why no query can go on for now, or with nothing that they can again.
    pub fn set_outage(&self, outage: Option<Error>) {
        *self.outage.lock() = outage;
    }

    pub fn outage(&self) -> Option<Error> {
        self.outage.lock().clone()
    }

    /// The notes since this was last called.
    pub fn take_notes(&self) -> Vec<Error> {
        std::mem::take(&mut self.notes.lock())
    }

    pub fn stage(&self) -> Stage {
        self.stage.lock().clone()
    }
}
