//! What portals show, asked for as they come into view. With a way to wake the window, it is worked out on another thread.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use provis_model::canvas::{Door, Lookout};
use provis_model::snapshot::ViewResult;
use provis_model::{Error, Result};

use super::recent::Recent;

pub type Wake = Arc<dyn Fn() + Send + Sync>;
type Sight = Result<Arc<ViewResult>>;

const WAKE_EVERY: Duration = Duration::from_millis(15);
/// How many that are out of view are kept.
const SPARE: usize = 2000;

struct Job {
    id: u64,
    doors: Vec<Door>,
    view: String,
    lookout: Arc<dyn Lookout>,
    generation: u64,
    /// The generation of what is shown meanwhile.
    shown: Option<u64>,
}

#[derive(Default)]
struct Queue {
    waiting: VecDeque<Job>,
    /// The id and generation of the job in hand. Nothing while there is no thread.
    in_hand: Option<(u64, u64)>,
    done: Vec<(u64, u64, Sight)>,
}

#[derive(Default)]
pub struct Sights {
    pub wake: Option<Wake>,
    lookout: Option<Arc<dyn Lookout>>,
    /// How many lookouts there have been.
    generation: u64,
    known: Recent<u64, (u64, Sight)>,
    wanted: Vec<Job>,
    queue: Arc<Mutex<Queue>>,
    /// How many of those in the last frame were missing or out of date.
    pub behind: usize,
    /// How many have been worked out in all.
    pub computed: usize,
}

fn lock(queue: &Mutex<Queue>) -> MutexGuard<'_, Queue> {
    queue.lock().unwrap_or_else(PoisonError::into_inner)
}

fn work(queue: &Mutex<Queue>, wake: &Wake) {
    let (mut woken, mut done) = (Instant::now(), None);
    loop {
        let next = {
            let mut queue = lock(queue);
            queue.done.extend(done.take());
            let next = queue.waiting.pop_front();
            queue.in_hand = next.as_ref().map(|job| (job.id, job.generation));
            next
        };
        let Some(job) = next else { return wake() };
        if woken.elapsed() >= WAKE_EVERY {
            wake();
            woken = Instant::now();
        }
        let sight = std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| job.lookout.see(&job.doors, &job.view)));
        done =
            Some((job.id, job.generation, sight.unwrap_or_else(|_| Err(Error::new("the work stopped unexpectedly")))));
    }
}

impl Sights {
    pub fn has_news(&self) -> bool {
        !lock(&self.queue).done.is_empty()
    }

    /// Starts a frame.
    pub fn begin(&mut self, lookout: Option<&Arc<dyn Lookout>>) {
        let address = |own: &Arc<dyn Lookout>| Arc::as_ptr(own).cast::<()>();
        if lookout.map(address) != self.lookout.as_ref().map(address) {
            (self.lookout, self.generation) = (lookout.cloned(), self.generation + 1);
        }
        for (id, generation, sight) in std::mem::take(&mut lock(&self.queue).done) {
            drop(self.known.keep(id, (generation, sight)));
            self.computed += 1;
        }
    }

    /// What is behind some doors, or was until lately. `id` stands for the doors and the view.
    pub fn see(&mut self, id: u64, doors: &[Door], view: &str) -> Option<Sight> {
        let (shown, sight) = self.known.find(&id).unzip();
        let (Some(lookout), generation) =
            (self.lookout.clone().filter(|_| shown != Some(self.generation)), self.generation)
        else {
            return sight;
        };
        if self.wake.is_none() {
            self.computed += 1;
            return Some(self.known.keep(id, (generation, lookout.see(doors, view))).1);
        }
        self.wanted.push(Job { id, doors: doors.to_vec(), view: view.to_owned(), lookout, generation, shown });
        sight
    }

    /// Ends a frame. What that asked for takes the place of all that is still waiting.
    pub fn end(&mut self) {
        self.known.turn(SPARE);
        self.behind = self.wanted.len();
        // Under a moving brush, each portal gets its turn.
        self.wanted.sort_by_key(|job| job.shown);
        let mut queue = lock(&self.queue);
        let done = queue.done.iter().map(|(id, generation, _)| (*id, *generation));
        let mut taken: foldhash::HashSet<_> = done.chain(queue.in_hand).collect();
        queue.waiting = self.wanted.drain(..).filter(|job| taken.insert((job.id, job.generation))).collect();
        if let Some(wake) = self.wake.clone().filter(|_| queue.in_hand.is_none() && !queue.waiting.is_empty()) {
            queue.in_hand = Some((0, 0));
            let queue = self.queue.clone();
            std::thread::spawn(move || work(&queue, &wake));
        }
    }
}

impl Drop for Sights {
    fn drop(&mut self) {
        lock(&self.queue).waiting.clear();
    }
}
