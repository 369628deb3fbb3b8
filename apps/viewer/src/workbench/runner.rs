//! Runs queries and plans their tweens on a thread of its own.

use std::sync::Arc;
use std::sync::mpsc::{self, Receiver, Sender};

use provis_lineage::Cancel;
use provis_model::spec::Placed;
use provis_model::tween::Tween;
use provis_model::{Error, Result};
use provis_tween::{Outcome, Session};
use winit::event_loop::EventLoopProxy;

/// A result, and the way to it from the one before, if there was one.
pub type Answer = Result<(Arc<Outcome>, Option<Tween>)>;

/// Room to recurse over the deepest query that is allowed.
const STACK: usize = 64 << 20;

pub struct Runner {
    jobs: Sender<(Placed<String>, usize, Cancel)>,
    answers: Receiver<Answer>,
    /// The way to stop the last query that was sent, and how many have not been answered.
    last: Cancel,
    waiting: usize,
}

impl Runner {
    pub fn start(mut session: Session, waker: EventLoopProxy<()>) -> Self {
        let ((jobs, inbox), (outbox, answers)) = (mpsc::channel::<(Placed<String>, usize, Cancel)>(), mpsc::channel());
        // Without the thread, sending a job fails, and nothing is waited for.
        let _detached = std::thread::Builder::new().stack_size(STACK).spawn(move || {
            for (sql, room, cancel) in inbox {
                let answer = session.run(&sql, &cancel).and_then(|outcome| Ok((outcome, session.tween(room)?)));
                outbox.send(answer).ok().and_then(|()| waker.send_event(()).ok());
            }
        });
        Self { jobs, answers, last: Cancel::default(), waiting: 0 }
    }

    /// Stops any query that is running, for this one. Its tween is to have at most `room` rows.
    pub fn run(&mut self, sql: Placed<String>, room: usize) {
        std::mem::take(&mut self.last).set(true);
        self.waiting += usize::from(self.jobs.send((sql, room, self.last.clone())).is_ok());
    }

    pub fn stop(&self) {
        self.last.set(true);
    }

    pub fn is_busy(&self) -> bool {
        self.waiting > 0
    }

    /// The next answer that has come, unless it only says that the query was stopped.
    pub fn answer(&mut self) -> Option<Answer> {
        let mut answers = self.answers.try_iter().inspect(|_| self.waiting -= 1);
        answers.find(|answer| answer.as_ref().err().is_none_or(|error| error.message() != Error::cancelled().message()))
    }
}

impl Drop for Runner {
    fn drop(&mut self) {
        self.stop();
    }
}
