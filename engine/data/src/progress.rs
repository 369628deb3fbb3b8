//! How far loading has come, for another thread to show.

use std::sync::Arc;

use parking_lot::Mutex;

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Stage {
    pub label: String,
    pub done: u64,
    pub total: u64,
}

#[derive(Clone, Debug, Default)]
pub struct Progress(Arc<Mutex<Stage>>);

impl Progress {
    pub fn start(&self, label: impl Into<String>, total: usize) {
        *self.0.lock() = Stage { label: label.into(), done: 0, total: total as u64 };
    }

    pub fn advance(&self, by: usize) {
        let mut stage = self.0.lock();
        stage.done = stage.total.min(stage.done + by as u64);
    }

    pub fn stage(&self) -> Stage {
        self.0.lock().clone()
    }
}
