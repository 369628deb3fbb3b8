//! The results of one view: what it has been asked for, and what has come back, in whatever order.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::{Duration, Instant};

use provis_lineage::Cancel;
use provis_model::chronicle::{Cause, Entry};
use provis_model::snapshot::ViewResult;
use provis_model::spec::{Chronicling, ViewSpec};
use provis_model::{Error, Result};

use crate::fast::{Identity, Refresher};
use crate::refresh::{Answer, Moment, Work};

pub struct Output {
    pub name: Arc<str>,
    pub chronicling: Chronicling,
    /// One for each of the last gestures that changed the view, the oldest first.
    requests: VecDeque<Request>,
    /// The answer with the latest version.
    pub shown: Option<Shown>,
    /// The jobs that are under way, no more than there may be requests, each with its gesture.
    running: Vec<(Identity, u64, Cancel)>,
    pub visits: Option<Arc<[u32]>>,
}

pub struct Shown {
    pub version: u64,
    pub spec: Arc<ViewSpec>,
    pub result: Result<Arc<ViewResult>>,
}

struct Request {
    entry: Entry,
    moment: Arc<Moment>,
    stage: Stage,
}

enum Stage {
    New,
    Waiting(Work),
    Begun,
}

/// Slow work for one view, to be done on any thread and handed back to [`super::Dashboard::finish`].
pub struct Job {
    /// What it comes to if it is never done.
    done: Done,
    work: Work,
    cancel: Cancel,
}

pub struct Done {
    id: Identity,
    pub cause: Arc<Cause>,
    pub spec: Arc<ViewSpec>,
    pub result: Result<Arc<ViewResult>>,
}

impl Job {
    pub fn is_cancelled(&self) -> bool {
        self.cancel.is_set()
    }

    pub fn run(self) -> Done {
        let Self { done, work, cancel } = self;
        let result = std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| cancel.over(|| work(&cancel))));
        Done { result: result.unwrap_or(done.result), ..done }
    }
}

fn sleep_until(due: Instant, cancel: &Cancel) {
    while let Some(left) = due.checked_duration_since(Instant::now()).filter(|_| !cancel.is_set()) {
        std::thread::sleep(left.min(Duration::from_millis(10)));
    }
}

/// The same answer, no sooner than after a delay.
fn delayed(answer: Result<Answer>, delay: Duration) -> Work {
    let due = Instant::now() + delay;
    Box::new(move |cancel| {
        let result = match answer? {
            Answer::Ready(result) => Ok(result),
            Answer::Later(work) => work(cancel),
        };
        sleep_until(due, cancel);
        result
    })
}

/// The same work, unless it is cancelled in the first moments.
fn after_rest(work: Work) -> Work {
    const REST: Duration = Duration::from_millis(120);
    Box::new(move |cancel| {
        sleep_until(Instant::now() + REST, cancel);
        if cancel.is_set() { Err(Error::cancelled()) } else { work(cancel) }
    })
}

impl Output {
    pub fn new(name: Arc<str>, chronicling: Chronicling) -> Self {
        Self { name, chronicling, requests: VecDeque::new(), shown: None, running: Vec::new(), visits: None }
    }

    /// What the result should answer.
    pub fn moment(&self) -> Option<&Arc<Moment>> {
        self.requests.back().map(|request| &request.moment)
    }

    pub fn is_pending(&self) -> bool {
        self.requests.back().is_some_and(|request| request.entry.is_pending())
    }

    pub fn entries(&self) -> impl Iterator<Item = &Entry> {
        self.requests.iter().map(|request| &request.entry)
    }

    fn cancel(&self, gesture: u64) {
        self.running.iter().filter(|(_, own, _)| *own == gesture).for_each(|(.., cancel)| cancel.set(true));
    }

    /// Drops the oldest requests but `count`, and stops their work.
    pub fn keep(&mut self, count: usize) {
        while self.requests.len() > count {
            self.requests.pop_front().inspect(|evicted| self.cancel(evicted.entry.cause.gesture));
        }
    }

    /// With no moment, the view is broken.
    pub fn want(&mut self, moment: Option<Moment>, cause: &Arc<Cause>) {
        let Some(moment) = moment else { return self.keep(0) };
        match self.moment() {
            Some(last) if last.is_like(&moment) => return,
            // Results with other columns cannot be shown together.
            Some(last) if !Arc::ptr_eq(&last.view, &moment.view) && !last.view.has_columns_of(&moment.view) => {
                self.keep(0)
            }
            _ => {}
        }
        let is_replaced =
            |last: &mut Request| last.entry.cause.gesture == cause.gesture || matches!(last.stage, Stage::New);
        let replaced = self.requests.pop_back_if(is_replaced).map(|last| last.entry);
        let (same, other): (Vec<_>, Vec<_>) =
            replaced.into_iter().partition(|last| last.cause.gesture == cause.gesture);
        other.iter().for_each(|other| self.cancel(other.cause.gesture));
        let entry = Entry { cause: cause.clone(), answer: same.into_iter().find_map(|same| same.answer) };
        self.requests.push_back(Request { entry, moment: Arc::new(moment), stage: Stage::New });
        self.keep(self.chronicling.keep);
    }

    /// Answers the newest request if the fast path can, and gives the jobs that may start.
    pub fn refresh(&mut self, refresher: &Refresher, delay: impl FnOnce() -> Option<Duration>, jobs: &mut Vec<Job>) {
        if let Some(last) = self.requests.back_mut().filter(|last| matches!(last.stage, Stage::New)) {
            let (cause, spec) = (last.entry.cause.clone(), last.moment.view.spec.clone());
            // A query over a table left in place is not worth finishing, nor starting, while the pointer is on the move.
            let is_hasty = last.moment.is_costly() && self.running.iter().any(|(_, own, _)| *own == cause.gesture);
            let result;
            (last.stage, result) = match (last.moment.answer(refresher), delay()) {
                (answer, Some(delay)) => (Stage::Waiting(delayed(answer, delay)), None),
                (Ok(Answer::Later(work)), None) if is_hasty => (Stage::Waiting(after_rest(work)), None),
                (Ok(Answer::Later(work)), None) => (Stage::Waiting(work), None),
                (Ok(Answer::Ready(result)), None) => (Stage::Begun, Some(Ok(result))),
                (Err(error), None) => (Stage::Begun, Some(Err(error))),
            };
            if is_hasty || result.is_some() {
                self.cancel(cause.gesture);
            }
            if let Some(result) = result {
                self.accept(&cause, spec, result);
            }
        }
        for Request { entry: Entry { cause, .. }, moment, stage } in self.requests.iter_mut().rev() {
            let is_free = self.running.len() < self.chronicling.keep
                && self.running.iter().all(|(_, own, _)| *own != cause.gesture);
            if is_free && let Stage::Waiting(work) = std::mem::replace(stage, Stage::Begun) {
                let (id, cancel, result) =
                    (Identity::fresh(), Cancel::default(), Err(Error::new("the work stopped unexpectedly")));
                self.running.push((id, cause.gesture, cancel.clone()));
                jobs.push(Job {
                    done: Done { id, cause: cause.clone(), spec: moment.view.spec.clone(), result },
                    work,
                    cancel,
                });
            }
        }
    }

    pub fn awaits(&self, done: &Done) -> bool {
        self.running.iter().any(|(id, ..)| *id == done.id)
    }

    pub fn finish(&mut self, done: Done) {
        let is_wanted = self.running.iter().any(|(id, _, cancel)| *id == done.id && !cancel.is_set());
        self.running.retain(|(id, ..)| *id != done.id);
        if is_wanted {
            self.accept(&done.cause, done.spec, done.result);
        }
    }

    /// A result takes the place of its own request, and never that of a later one.
    fn accept(&mut self, cause: &Cause, spec: Arc<ViewSpec>, result: Result<Arc<ViewResult>>) {
        let result =
            result.map_err(|error| error.context(format!("{} `{}`", spec.noun(), self.name)).at(&spec.sql.place));
        if let Some(request) = self.requests.iter_mut().find(|own| own.entry.cause.gesture == cause.gesture) {
            request.entry.answer = Some((cause.version, result.clone()));
        }
        if self.shown.as_ref().is_none_or(|shown| shown.version <= cause.version) {
            self.shown = Some(Shown { version: cause.version, spec, result });
        }
    }
}

impl Drop for Output {
    fn drop(&mut self) {
        self.running.iter().for_each(|(.., cancel)| cancel.set(true));
    }
}
