//! Builds cubes while nothing else is going on.

use std::sync::Arc;
use std::time::Instant;

use parking_lot::{Condvar, Mutex};

use super::cube::{Cube, CubeKey};

#[derive(Default)]
struct Desk {
    /// The most urgent first, each with the moment from which it is worth starting.
    wanted: Vec<(CubeKey, Instant)>,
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
    pub fn resume(&self, mut wanted: Vec<(CubeKey, Instant)>) {
        self.change(|desk| {
            wanted.retain(|(key, _)| !desk.built.iter().any(|cube| cube.key == *key));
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
        while let Some(key) = self.next() {
            let outcome = Cube::build(&key, &|| self.still_first(&key));
            let mut desk = self.desk.lock();
            if !matches!(outcome, Ok(None)) {
                // A build that failed is not tried again: the delta meets the same error, and reports it.
                desk.wanted.retain(|(wanted, _)| *wanted != key);
                desk.built.extend(outcome.ok().flatten());
            }
        }
    }

    fn next(&self) -> Option<CubeKey> {
        let mut desk = self.desk.lock();
        while !desk.closed {
            match desk.wanted.first().filter(|_| !desk.paused).cloned() {
                Some((key, from)) if from <= Instant::now() => return Some(key),
                Some((_, from)) => drop(self.changed.wait_until(&mut desk, from)),
                None => self.changed.wait(&mut desk),
            }
        }
        None
    }

    /// Waits out a pause. A build goes on while no cube of another dimension is more urgent.
    fn still_first(&self, key: &CubeKey) -> bool {
        let mut desk = self.desk.lock();
        self.changed.wait_while(&mut desk, |desk| desk.paused && !desk.closed);
        let mut urgent = desk.wanted.iter().take_while(|(wanted, _)| wanted.dimension.id == key.dimension.id);
        !desk.closed && urgent.any(|(wanted, _)| wanted == key)
    }
}
