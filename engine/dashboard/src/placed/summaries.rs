//! The summaries that a dashboard has or is waiting for. One outlives the brush that asked for it, but not its use.

use std::sync::Arc;
use std::time::Duration;

use parking_lot::{Condvar, Mutex};
use provis_lineage::Cancel;
use provis_model::{Error, Result};

use super::Summary;
use crate::fast::Identity;

/// What a summary is of.
#[derive(Clone, PartialEq, Eq)]
pub struct Key {
    pub view: Identity,
    pub axis: Identity,
    /// The other clauses, in order.
    pub context: Vec<Identity>,
}

#[derive(Default)]
struct Build {
    cancel: Cancel,
    /// Once it is over, the summary if there can be one.
    outcome: Mutex<Option<Option<Arc<Summary>>>>,
    ended: Condvar,
}

pub struct Summaries {
    /// The most bytes that all of them may take.
    pub budget: usize,
    /// The least recently used first.
    builds: Mutex<Vec<(Key, Arc<Build>)>>,
}

impl Build {
    fn bytes(&self) -> usize {
        self.outcome.lock().iter().flatten().map(|summary| summary.bytes()).sum()
    }
}

impl Summaries {
    pub fn new(budget: usize) -> Self {
        Self { budget, builds: Mutex::default() }
    }

    pub fn find(&self, key: &Key) -> Option<Arc<Summary>> {
        let mut builds = self.builds.lock();
        let at = builds.iter().position(|(own, _)| own == key)?;
        builds[at..].rotate_left(1);
        builds.last()?.1.outcome.lock().clone()?
    }

    /// Starts a build on a thread of its own, unless that has been done, and waits until it ends or the caller is cancelled.
    pub fn wait_for(
        &self,
        key: Key,
        make: impl FnOnce() -> Result<Option<Summary>> + Send + 'static,
    ) -> Result<Option<Arc<Summary>>> {
        let mut builds = self.builds.lock();
        let build = builds.iter().find(|(own, _)| *own == key).map(|(_, build)| build.clone()).unwrap_or_else(|| {
            let build = Arc::<Build>::default();
            builds.push((key, build.clone()));
            let own = build.clone();
            std::thread::spawn(move || {
                // After a failure the view's own query is run, and reports whatever is wrong.
                let made = std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| own.cancel.over(make)));
                *own.outcome.lock() = Some(made.ok().and_then(Result::ok).flatten().map(Arc::new));
                own.ended.notify_all();
            });
            build
        });
        drop(builds);
        let mut outcome = build.outcome.lock();
        while outcome.is_none() && !Cancel::is_set_here() {
            build.ended.wait_for(&mut outcome, Duration::from_millis(10));
        }
        outcome.clone().ok_or_else(Error::cancelled)
    }

    /// Stops the builds that nothing now waits for, and keeps the rest within the budget.
    pub fn tidy(&self, is_wanted: impl Fn(&Key) -> bool) {
        let mut builds = self.builds.lock();
        builds.retain(|(key, build)| {
            let is_kept = build.outcome.lock().is_some() || is_wanted(key);
            build.cancel.set(!is_kept);
            is_kept
        });
        const MOST: usize = 1024;
        let mut bytes: usize = builds.iter().map(|(_, build)| build.bytes()).sum();
        while bytes > self.budget || builds.len() > MOST {
            bytes = bytes.saturating_sub(builds.remove(0).1.bytes());
        }
    }

    pub fn bytes(&self) -> usize {
        self.builds.lock().iter().map(|(_, build)| build.bytes()).sum()
    }
}

impl Drop for Summaries {
    fn drop(&mut self) {
        self.builds.lock().iter().for_each(|(_, build)| build.cancel.set(true));
    }
}
