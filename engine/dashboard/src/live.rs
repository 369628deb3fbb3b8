//! A dashboard on a thread of its own. Events go in, immutable results come out, and no call waits.

use std::sync::Arc;
use std::sync::mpsc::{self, Receiver, Sender};
use std::time::{Duration, Instant};

use parking_lot::Mutex;
use provis_model::snapshot::{Snapshot, SourceRows, Workflow};

use provis_model::{Action, Error, Result, Rows};

use crate::dashboard::{Done, Question};
use crate::{Dashboard, Reply, Sizes, Tables};

/// The newest of everything that the engine has worked out.
#[derive(Clone, Default)]
pub struct Published {
    /// Nothing while the dashboard loads.
    pub snapshot: Option<Arc<Snapshot>>,
    pub tables: Option<Arc<Tables>>,
    /// The last request that the snapshot takes in.
    pub request: u64,
    /// How long that request took, from being sent until the fast views were ready.
    pub latency: Duration,
    /// Why the dashboard did not open, or why the request with this number was refused.
    pub error: Option<(u64, Error)>,
    /// Each answer comes with the number of the request that asked for it.
    pub tooltip: Option<(u64, Result<Rows>)>,
    pub source_rows: Option<(u64, Result<SourceRows>)>,
    pub workflow: Option<Result<Arc<Workflow>>>,
    pub sizes: Sizes,
}

/// Events that are applied together.
struct Request {
    number: u64,
    sent: Instant,
    actions: Vec<Action>,
}

/// Work beside the views. One of each kind runs at a time, and only the newest waits.
#[derive(Clone, Copy)]
enum Errand {
    Tooltip,
    SourceRows,
    Workflow,
}

/// What an errand comes back with.
type Note = Box<dyn FnOnce(&mut Published) + Send>;
type Task = Box<dyn FnOnce() -> Note + Send>;

enum Message {
    Request(Request),
    Done(Done),
    Returned(Errand, Note),
    WatchWorkflow(bool),
    Stop,
}

pub struct Live {
    sender: Sender<Message>,
    published: Arc<Mutex<Published>>,
    requests: u64,
}

struct Worker {
    dashboard: Dashboard,
    sender: Sender<Message>,
    next: Published,
    /// For each kind of errand, whether one is out, and the one to go next.
    errands: [(bool, Option<Task>); 3],
    watches_workflow: bool,
}

impl Live {
    /// Opens a dashboard on the new thread. `wake` is called from there whenever there is something new.
    pub fn start(
        open: impl FnOnce() -> Result<Dashboard> + Send + 'static,
        wake: impl Fn(&Published) + Send + 'static,
    ) -> Self {
        let (sender, receiver) = mpsc::channel();
        let live = Self { sender: sender.clone(), published: Arc::default(), requests: 0 };
        let published = live.published.clone();
        let publish = move |next: &Published| {
            *published.lock() = next.clone();
            wake(next);
        };
        std::thread::spawn(move || match open() {
            Ok(dashboard) => {
                let worker = Worker {
                    dashboard,
                    sender,
                    next: Published::default(),
                    errands: Default::default(),
                    watches_workflow: false,
                };
                worker.run(&receiver, publish);
            }
            Err(error) => publish(&Published { error: Some((0, error)), ..Published::default() }),
        });
        live
    }

    /// Queues events to be applied together, and returns the request's number.
    pub fn send(&mut self, actions: Vec<Action>) -> u64 {
        self.requests += 1;
        self.post(Message::Request(Request { number: self.requests, sent: Instant::now(), actions }));
        self.requests
    }

    /// Whether to keep [`Published::workflow`] up to date.
    pub fn watch_workflow(&self, watch: bool) {
        self.post(Message::WatchWorkflow(watch));
    }

    fn post(&self, message: Message) {
        // The worker is gone only if the dashboard did not open, and it has published why.
        self.sender.send(message).ok();
    }

    pub fn published(&self) -> Published {
        self.published.lock().clone()
    }
}

impl Drop for Live {
    fn drop(&mut self) {
        self.post(Message::Stop);
    }
}

impl Worker {
    fn run(mut self, receiver: &Receiver<Message>, publish: impl Fn(&Published)) {
        self.next.snapshot = Some(Arc::new(self.dashboard.snapshot()));
        self.next.tables = Some(Arc::new(self.dashboard.tables()));
        publish(&self.next);
        while let Ok(first) = receiver.recv() {
            let mut requests: Vec<Request> = Vec::new();
            let mut is_workflow_stale = false;
            for message in std::iter::once(first).chain(receiver.try_iter()) {
                match message {
                    Message::Request(request) => {
                        requests.pop_if(|earlier| {
                            earlier
                                .actions
                                .iter()
                                .all(|old| request.actions.first().is_some_and(|new| new.supersedes(old)))
                        });
                        requests.push(request);
                    }
                    Message::Done(done) => self.dashboard.finish(done),
                    Message::Returned(errand, note) => {
                        self.errands[errand as usize].0 = false;
                        note(&mut self.next);
                    }
                    Message::WatchWorkflow(watch) => (self.watches_workflow, is_workflow_stale) = (watch, true),
                    Message::Stop => return,
                }
            }
            for request in &requests {
                self.apply(request);
                is_workflow_stale |= request
                    .actions
                    .iter()
                    .any(|action| !matches!(action, Action::Hover { .. } | Action::ShowRows { .. }));
            }
            if requests.is_empty() {
                self.refresh();
            }
            if is_workflow_stale && self.watches_workflow {
                let describe = self.dashboard.workflow();
                self.queue(Errand::Workflow, describe, |workflow, next| next.workflow = Some(workflow.map(Arc::new)));
            }
            self.next.snapshot = Some(Arc::new(self.dashboard.snapshot()));
            publish(&self.next);
            self.send_errands();
            self.dashboard.prepare();
            self.next.sizes = self.dashboard.sizes();
        }
    }

    fn apply(&mut self, request: &Request) {
        let (number, mut questions) = (request.number, Vec::new());
        for action in &request.actions {
            match self.dashboard.change(action) {
                Ok(question) => questions.extend(question),
                Err(error) => self.next.error = Some((number, error)),
            }
        }
        self.refresh();
        (self.next.request, self.next.latency) = (number, request.sent.elapsed());
        for question in questions {
            let is_tooltip = match &question {
                // The window has the mark's own values already.
                Question::Tooltip(_, mark) if mark.moment.view.tooltip.is_none() => continue,
                Question::Tooltip(..) => true,
                Question::SourceRows(_) => false,
            };
            let answer = self.dashboard.ask(question);
            if is_tooltip {
                let rows = |reply: Result<Reply>| reply.map(|reply| reply.tooltip).transpose();
                self.queue(Errand::Tooltip, answer, move |reply, next| {
                    next.tooltip = rows(reply).map(|rows| (number, rows))
                });
            } else {
                let rows = |reply: Result<Reply>| reply.map(|reply| reply.source_rows.unwrap_or_default());
                self.queue(Errand::SourceRows, answer, move |reply, next| {
                    next.source_rows = Some((number, rows(reply)))
                });
            }
        }
    }

    fn refresh(&mut self) {
        match self.dashboard.refresh() {
            Ok(jobs) => jobs.into_iter().for_each(|job| self.spawn(move || Message::Done(job.run()))),
            Err(error) => self.next.error = Some((self.next.request, error)),
        }
    }

    fn spawn(&self, work: impl FnOnce() -> Message + Send + 'static) {
        let sender = self.sender.clone();
        std::thread::spawn(move || sender.send(work()).is_ok());
    }

    fn queue<T: Send + 'static>(
        &mut self,
        errand: Errand,
        work: impl FnOnce() -> T + Send + 'static,
        note: impl FnOnce(T, &mut Published) + Send + 'static,
    ) {
        self.errands[errand as usize].1 = Some(Box::new(|| {
            let outcome = work();
            Box::new(|next| note(outcome, next))
        }));
    }

    fn send_errands(&mut self) {
        for errand in [Errand::Tooltip, Errand::SourceRows, Errand::Workflow] {
            let (is_out, waiting) = &mut self.errands[errand as usize];
            if let Some(work) = waiting.take_if(|_| !*is_out) {
                *is_out = true;
                self.spawn(move || Message::Returned(errand, work()));
            }
        }
    }
}
