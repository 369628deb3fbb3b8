//! Builds cubes while nothing else is going on.

use std::sync::Arc;
use std::time::Instant;

use parking_lot::{Condvar, Mutex};

use super::cube::{Cube, CubeKey};

#[derive(Default)]
struct Desk {
    /// The cubes of each pass, the most urgent first, with the moment from which it is worth starting.
    wanted: Vec<(Vec<CubeKey>, Instant)>,
    built: Vec<Cube>,
    /// Whether an event is being answered, which the building must not slow.
    paused: bool,
    closed: bool,
}

#[derive(Default)]
struct Shared {
    desk: Mutex<Desk>,
    changed: Condvar,
}

pub struct Background(Arc<Shared>);

impl Background {
    pub fn start() -> Option<Self> {
        // A pool of its own, so that a paused build holds up none of the threads that answer events.
        let pool = rayon::ThreadPoolBuilder::new().thread_name(|_| "provis-cubes".into()).build().ok()?;
        let shared = Arc::<Shared>::default();
        let own = shared.clone();
        std::thread::Builder::new().spawn(move || pool.install(|| own.work())).ok()?;
        Some(Self(shared))
    }

    fn change<T>(&self, change: impl FnOnce(&mut Desk) -> T) -> T {
        let outcome = change(&mut self.0.desk.lock());
        self.0.changed.notify_all();
        outcome
    }

    /// Stops work until [`Self::resume`], and hands over what has been built.
    pub fn pause(&self) -> Vec<Cube> {
        let mut desk = self.0.desk.lock();
        desk.paused = true;
        std::mem::take(&mut desk.built)
    }

    /// Goes on with these cubes in place of any wanted before.
    pub fn resume(&self, mut wanted: Vec<(Vec<CubeKey>, Instant)>) {
        self.change(|desk| {
            wanted.retain_mut(|(keys, _)| {
                keys.retain(|key| !desk.built.iter().any(|cube| cube.key == *key));
                !keys.is_empty()
            });
            (desk.wanted, desk.paused) = (wanted, false);
        });
    }
}

impl Drop for Background {
    fn drop(&mut self) {
        self.change(|desk| desk.closed = true);
    }
}

impl Shared {
    fn work(&self) {
        while let Some(keys) = self.next() {
            let outcome = Cube::build(&keys, &|| self.still_first(&keys));
            let mut desk = self.desk.lock();
            if !matches!(outcome, Ok(None)) {
                // A build that failed is not tried again: the delta meets the same error, and reports it.
                desk.wanted.retain(|(wanted, _)| *wanted != keys);
                desk.built.extend(outcome.into_iter().flatten().flatten());
            }
        }
    }

    fn next(&self) -> Option<Vec<CubeKey>> {
        let mut desk = self.desk.lock();
        while !desk.closed {
            match desk.wanted.first().filter(|_| !desk.paused).cloned() {
                Some((keys, from)) if from <= Instant::now() => return Some(keys),
                Some((_, from)) => drop(self.changed.wait_until(&mut desk, from)),
                None => self.changed.wait(&mut desk),
            }
        }
        None
    }

    /// Waits out a pause, and says whether these cubes are still the most urgent.
    fn still_first(&self, keys: &[CubeKey]) -> bool {
        let mut desk = self.desk.lock();
        self.changed.wait_while(&mut desk, |desk| desk.paused && !desk.closed);
        !desk.closed && desk.wanted.first().is_some_and(|(wanted, _)| wanted == keys)
    }
}
