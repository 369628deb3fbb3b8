//! Carries events from the board to the engine, and results back.
//!
//! Internal to Provis, with no stable API: programs use the `provis` crate.

use std::time::{Duration, Instant};

use provis_dashboard::{Dashboard, Live, Watch};
use provis_data::Progress;
use provis_model::snapshot::Path;
use provis_model::{Action, Error, Result};
use provis_scene::{Board, Loading};

const LAST_WAIT: Duration = Duration::from_secs(3);

pub struct Relay {
    pub live: Live,

    /// The time and the dearest path of the last refresh.
    pub last_answer: Option<(Duration, Path)>,
    progress: Progress,
    is_loading: bool,
    watched: Watch,
    /// The numbers of the last request that was not a hover, the last hover, and the last for source rows.
    changed: u64,
    hovered: u64,
    asked_for_rows: Option<u64>,
    /// The number of the last request whose time was noted, and of the last whose error was shown.
    timed: u64,
    reported: u64,
}

impl Relay {
    /// `wake` is called from another thread whenever there is something new.
    pub fn start(
        open: impl FnOnce() -> Result<Dashboard> + Send + 'static,
        progress: &Progress,
        wake: impl Fn() + Send + 'static,
    ) -> Self {
        Self {
            live: Live::start(open, move |_| wake()),
            last_answer: None,
            progress: progress.clone(),
            is_loading: true,
            watched: Watch::default(),
            changed: 0,
            hovered: 0,
            asked_for_rows: None,
            timed: 0,
            reported: 0,
        }
    }

    pub fn is_loading(&self) -> bool {
        self.is_loading
    }

    pub fn watch(&mut self, watch: Watch) {
        if std::mem::replace(&mut self.watched, watch) != watch {
            self.live.watch(watch);
        }
    }

    /// Returns the number of the request.
    pub fn send(&mut self, actions: Vec<Action>, continues: bool) -> u64 {
        let kind = actions.first().cloned();
        let number = self.live.send(actions, continues);
        match kind {
            Some(Action::Hover { .. }) => self.hovered = number,
            Some(Action::ShowRows { .. }) => self.asked_for_rows = Some(number),
            _ => self.changed = number,
        }
        number
    }

    /// The number of the last request that may have changed the state, once the engine has taken it in.
    pub fn settled(&self) -> Option<u64> {
        (self.live.published().request >= self.changed).then_some(self.changed)
    }

    /// Gives the engine a little time to put the last events in the history.
    pub fn wait(&self) {
        let start = Instant::now();
        while self.settled().is_none() && start.elapsed() < LAST_WAIT {
            std::thread::sleep(Duration::from_millis(5));
        }
    }

    /// Gives the board the newest results. Returns whether they change its picture, and any new error.
    pub fn update(&mut self, board: &mut Board) -> (bool, Option<Error>) {
        let published = self.live.published();
        let Some(snapshot) = published.snapshot else {
            let stage = self.progress.stage();
            self.is_loading = published.error.is_none();
            let busy = Loading::Busy { label: stage.label, share: stage.done as f32 / stage.total.max(1) as f32 };
            board.loading = published.error.map_or(busy, |(_, error)| Loading::Failed(error));
            return (true, None);
        };
        self.is_loading = false;
        if published.request <= self.changed
            && std::mem::replace(&mut self.timed, published.request) != published.request
        {
            let paths = snapshot.views.iter().filter_map(|view| Some(view.result.as_ref().ok()?.path));
            self.last_answer = paths.max().map(|path| (published.latency, path));
        }
        let mut is_new = board.show(snapshot, published.request >= self.changed) || self.watched != Watch::default();
        board.workflow = published.workflow;
        if let Some((_, rows)) =
            published.tooltip.filter(|(number, _)| *number == self.hovered && board.tooltip.is_none())
        {
            (board.tooltip, is_new) = (Some(rows), true);
        }
        if let Some((_, rows)) =
            published.source_rows.filter(|(number, _)| self.asked_for_rows.take_if(|asked| asked == number).is_some())
        {
            board.show_rows(rows);
            is_new = true;
        }
        let error = published
            .error
            .filter(|(number, _)| std::mem::replace(&mut self.reported, *number) != *number)
            .map(|(_, error)| error);
        (is_new || error.is_some(), error)
    }
}
