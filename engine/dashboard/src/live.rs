//! A dashboard on a thread of its own. Events go in, immutable results come out, and no call waits.

use std::sync::Arc;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::time::{Duration, Instant};

use parking_lot::Mutex;
use provis_model::finding::Finding;
use provis_model::snapshot::{Snapshot, SourceRows, Workflow};

use provis_model::{Action, Error, Event, Result, Rows};

use crate::history::{Listed, Timeline};
use crate::{Dashboard, Done, QuestionKind, Replica, Reply, Sizes, Tables};

/// How often a history that is being watched is checked for what other windows have done.
const LOOK_EVERY: Duration = Duration::from_millis(700);

/// The newest of everything that the engine has worked out.
#[derive(Clone, Default)]
pub struct Published {
    /// Nothing while the dashboard loads.
    pub snapshot: Option<Arc<Snapshot>>,
    pub tables: Option<Arc<Tables>>,
    /// The dashboard as it opened, and as it is in the snapshot.
    pub replica: Option<Arc<Replica>>,
    pub here: Option<Arc<Replica>>,
    /// The last request that the snapshot takes in.
    pub request: u64,
    /// How long that request took, from being sent until the fast views were ready.
    pub latency: Duration,
    /// Why the dashboard did not open, or why the request with this number was refused.
    pub error: Option<(u64, Error)>,
    /// Each answer comes with the number of the request that asked for it.
    pub tooltip: Option<(u64, Result<Rows>)>,
    pub source_rows: Option<(u64, Result<SourceRows>)>,
    pub found: Option<(u64, Result<Vec<Listed>>)>,
    pub finding: Option<(u64, Result<Arc<Finding>>)>,
    pub preview: Option<(u64, Result<Arc<Finding>>)>,
    pub workflow: Option<Result<Arc<Workflow>>>,
    pub timeline: Option<Arc<Timeline>>,
    pub sizes: Sizes,
}

/// What to keep up to date in [`Published`], besides the views.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct Watch {
    pub workflow: bool,
    pub history: bool,
}

/// Events that are applied together.
struct Request {
    number: u64,
    sent: Instant,
    actions: Vec<Action>,
    /// Whether they are of one gesture with the request before.
    continues: bool,
    /// What to do before any of them.
    adjustment: Option<Adjustment>,
}

type Adjustment = Box<dyn FnOnce(&mut Dashboard) -> Result<()> + Send>;

/// Work beside the views. One of each kind runs at a time, and only the newest waits.
#[derive(Clone, Copy)]
enum Errand {
    Tooltip,
    SourceRows,
    States,
    Inquiry,
    Preview,
    Workflow,
}

/// What an errand comes back with.
type Note = Box<dyn FnOnce(&mut Published) + Send>;
type Task = Box<dyn FnOnce() -> Note + Send>;

enum Message {
    Request(Request),
    Done(Done),
    Returned(Errand, Note),
    Watch(Watch),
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
    errands: [(bool, Option<Task>); 6],
    watch: Watch,
    /// That of the history, when its timeline was last published.
    revision: Option<u64>,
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
                    watch: Watch::default(),
                    revision: None,
                };
                worker.run(&receiver, publish);
            }
            Err(error) => publish(&Published { error: Some((0, error)), ..Published::default() }),
        });
        live
    }

    /// Queues events to be applied together, and returns the request's number.
    pub fn send(&mut self, actions: Vec<Action>, continues: bool) -> u64 {
        self.request(actions, continues, None)
    }

    /// Asks for [`Dashboard::resume`].
    pub fn resume(&mut self, former: Option<Arc<Snapshot>>) -> u64 {
        self.adjust(move |dashboard| former.map_or(Ok(()), |former| dashboard.resume(&former)))
    }

    /// Queues a change that is no event.
    pub fn adjust(&mut self, adjustment: impl FnOnce(&mut Dashboard) -> Result<()> + Send + 'static) -> u64 {
        self.request(Vec::new(), false, Some(Box::new(adjustment)))
    }

    fn request(&mut self, actions: Vec<Action>, continues: bool, adjustment: Option<Adjustment>) -> u64 {
        self.requests += 1;
        self.post(Message::Request(Request {
            number: self.requests,
            sent: Instant::now(),
            actions,
            continues,
            adjustment,
        }));
        self.requests
    }

    pub fn watch(&self, watch: Watch) {
        self.post(Message::Watch(watch));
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

fn finding(number: u64, reply: Result<Reply>) -> Option<(u64, Result<Arc<Finding>>)> {
    reply.map(|reply| reply.finding.map(Arc::new)).transpose().map(|own| (number, own))
}

impl Worker {
    fn run(mut self, receiver: &Receiver<Message>, publish: impl Fn(&Published)) {
        self.next.snapshot = Some(Arc::new(self.dashboard.snapshot()));
        self.next.tables = Some(Arc::new(self.dashboard.tables()));
        self.next.replica = Some(Arc::new(self.dashboard.replica()));
        self.next.here = self.next.replica.clone();
        publish(&self.next);
        loop {
            let first = match receiver.recv_timeout(if self.watch.history { LOOK_EVERY } else { Duration::MAX }) {
                Ok(first) => first,
                Err(RecvTimeoutError::Disconnected) => return,
                Err(RecvTimeoutError::Timeout) => {
                    self.look_at_history().then(|| publish(&self.next));
                    continue;
                }
            };
            let mut requests: Vec<Request> = Vec::new();
            let (mut is_workflow_stale, mut is_stopping) = (false, false);
            for message in std::iter::once(first).chain(receiver.try_iter()) {
                match message {
                    Message::Request(mut request) => {
                        let replaces = |old: &Action| request.actions.first().is_some_and(|new| new.supersedes(old));
                        let earlier =
                            requests.pop_if(|own| own.adjustment.is_none() && own.actions.iter().all(replaces));
                        request.continues &= earlier.is_none_or(|earlier| earlier.continues);
                        requests.push(request);
                    }
                    Message::Done(done) => self.dashboard.finish(done),
                    Message::Returned(errand, note) => {
                        self.errands[errand as usize].0 = false;
                        note(&mut self.next);
                    }
                    Message::Watch(watch) => (self.watch, is_workflow_stale) = (watch, true),
                    Message::Stop => {
                        self.dashboard.stop_asking();
                        is_stopping = true;
                    }
                }
            }
            for request in &mut requests {
                let is_adjusted = request.adjustment.is_some();
                self.apply(request);
                is_workflow_stale |= request
                    .actions
                    .iter()
                    .any(|action| !action.is_question() && !matches!(action, Action::Navigate { .. }));
                if request.actions.iter().any(|action| !action.is_question()) || is_adjusted {
                    self.next.here = Some(Arc::new(self.dashboard.replica()));
                }
            }
            if is_stopping {
                return;
            }
            if requests.is_empty() {
                self.refresh();
            }
            if is_workflow_stale && self.watch.workflow {
                let describe = self.dashboard.workflow();
                self.queue(Errand::Workflow, describe, |workflow, next| next.workflow = Some(workflow.map(Arc::new)));
            }
            self.next.snapshot = Some(Arc::new(self.dashboard.snapshot()));
            self.look_at_history();
            publish(&self.next);
            self.send_errands();
            self.dashboard.prepare();
            self.next.sizes = self.dashboard.sizes();
        }
    }

    /// Returns whether there is a new timeline.
    fn look_at_history(&mut self) -> bool {
        let history = self.dashboard.history();
        let revision = self.watch.history.then(|| history.catch_up());
        let is_new = std::mem::replace(&mut self.revision, revision) != revision;
        if is_new {
            self.next.timeline = revision.map(|_| Arc::new(history.timeline()));
        }
        is_new
    }

    fn apply(&mut self, request: &mut Request) {
        let (number, mut questions) = (request.number, Vec::new());
        if let Some(Err(error)) = request.adjustment.take().map(|adjust| adjust(&mut self.dashboard)) {
            self.next.error = Some((number, error));
        }
        for (at, action) in request.actions.iter().enumerate() {
            match self.dashboard.change(&Event { continues: request.continues || at > 0, ..action.clone().into() }) {
                Ok(question) => questions.extend(question),
                // The pointer may have been over a view that has since gone or changed.
                Err(_) if matches!(action, Action::Hover { .. }) => {}
                Err(error) => self.next.error = Some((number, error)),
            }
        }
        self.refresh();
        (self.next.request, self.next.latency) = (number, request.sent.elapsed());
        for crate::Question { kind, answer } in questions {
            match kind {
                // The window has those already.
                QuestionKind::Values => {}
                QuestionKind::Tooltip => self.queue(Errand::Tooltip, answer, move |reply: Result<Reply>, next| {
                    next.tooltip = reply.map(|reply| reply.tooltip).transpose().map(|rows| (number, rows))
                }),
                QuestionKind::SourceRows => {
                    self.queue(Errand::SourceRows, answer, move |reply: Result<Reply>, next| {
                        next.source_rows = Some((number, reply.map(|reply| reply.source_rows.unwrap_or_default())))
                    })
                }
                QuestionKind::Inquiry => {
                    self.queue(Errand::Inquiry, answer, move |reply, next| next.finding = finding(number, reply))
                }
                QuestionKind::Preview => {
                    self.queue(Errand::Preview, answer, move |reply, next| next.preview = finding(number, reply))
                }
                QuestionKind::States => self.queue(Errand::States, answer, move |reply: Result<Reply>, next| {
                    next.found = Some((number, reply.map(|reply| reply.found.unwrap_or_default())))
                }),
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
        for errand in
            [Errand::Tooltip, Errand::SourceRows, Errand::States, Errand::Inquiry, Errand::Preview, Errand::Workflow]
        {
            let (is_out, waiting) = &mut self.errands[errand as usize];
            if let Some(work) = waiting.take_if(|_| !*is_out) {
                *is_out = true;
                self.spawn(move || Message::Returned(errand, work()));
            }
        }
    }
}
