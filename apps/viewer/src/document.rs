//! The dashboard that the window shows, and its changes: each is opened beside it, and takes its place only if it works.

use std::collections::VecDeque;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use provis_dashboard::authoring::{self, Edit};
use provis_dashboard::history::History;
use provis_dashboard::{Dashboard, Options, Pace, TableInput};
use provis_data::{Input, Shelf};
use provis_model::snapshot::Snapshot;
use provis_model::spec::Spec;
use provis_model::spec::canvas::alter::Section;
use provis_model::{Error, Result, file};
use provis_relay::Relay;
use winit::event_loop::EventLoopProxy;

use crate::watcher::{Saved, Watcher};

/// What a dashboard is made from.
#[derive(Clone)]
pub enum Origin {
    /// A dashboard file, or data files.
    Paths(Vec<PathBuf>),
    Spec(Arc<Spec>),
}

enum Step {
    /// Reads the dashboard's file again.
    Reread,
    /// Opens the same text, for the data as it is now.
    Refresh,
    Edit(Edit),
    Undo,
}

/// A dashboard that is being opened.
struct Next {
    step: Step,
    relay: Relay,
    /// The request that restores the selections, once it has been sent, and the last on the old dashboard before it.
    resuming: Option<(u64, u64)>,
}

pub struct Document {
    pub relay: Relay,
    /// Why the last change was not taken up.
    pub fault: Option<Error>,
    /// Whether that change was made in the window, and so leaves nothing to mend.
    pub is_edit_refused: bool,
    pub file: Option<PathBuf>,
    /// What its history and its discussion are kept under.
    pub name: Option<String>,
    origin: Origin,
    options: Options,
    /// The file that histories are kept in.
    store: Option<PathBuf>,
    /// The text as it was last read or saved.
    saved: Option<String>,
    /// The dashboard before each change.
    earlier: Vec<Arc<Spec>>,
    waiting: VecDeque<Step>,
    next: Option<Next>,
    watcher: Watcher,
    waker: EventLoopProxy<()>,
}

impl Origin {
    fn spec(&self, options: &Options) -> Result<Spec> {
        match self {
            Self::Paths(paths) => authoring::spec_of(paths, options),
            Self::Spec(spec) => Ok(Spec::clone(spec)),
        }
    }

    /// What there is to show of it at once.
    pub fn placeholder(&self) -> Arc<Spec> {
        let name = |path: &PathBuf| path.file_name().unwrap_or(path.as_os_str()).to_string_lossy().into_owned();
        match self {
            Self::Paths(paths) => {
                Arc::new(Spec { title: paths.iter().map(name).collect::<Vec<_>>().join(", "), ..Spec::default() })
            }
            Self::Spec(spec) => spec.clone(),
        }
    }
}

impl Document {
    pub fn open(
        origin: Origin,
        file: Option<PathBuf>,
        options: Options,
        store: Option<PathBuf>,
        waker: EventLoopProxy<()>,
    ) -> Self {
        let name = match (&file, &origin) {
            (Some(file), _) => History::name_for(std::slice::from_ref(file)),
            (None, Origin::Paths(paths)) => History::name_for(paths),
            (None, Origin::Spec(demo)) => Some(format!("demo {}", demo.name)),
        };
        let history =
            store.as_ref().zip(name.as_ref()).map(|(store, name)| History::open(store, name, &options.progress));
        let history = history.and_then(|opened| opened.map_err(|error| options.progress.note(error)).ok());
        let (shelf, options) = (Shelf::default(), Options { history: Some(history.unwrap_or_default()), ..options });
        let (options, watcher) =
            (Options { pace: Pace::Live, shelf: Some(shelf.clone()), ..options }, Watcher::start(shelf, waker.clone()));
        file.iter().for_each(|file| watcher.follow(file.clone()));
        let (own, given) = (origin.clone(), options.clone());
        let relay =
            Relay::start(move || Dashboard::open(&own.spec(&given)?, &given), &options.progress, crate::wake(&waker));
        Self {
            relay,
            fault: None,
            is_edit_refused: false,
            file,
            name,
            origin,
            options,
            store,
            saved: None,
            earlier: Vec::new(),
            waiting: VecDeque::new(),
            next: None,
            watcher,
            waker,
        }
    }

    /// Other files, under the same limits and reader options.
    pub fn open_other(&self, paths: Vec<PathBuf>) -> Result<Self> {
        let file = authoring::dashboard_file(&paths)?.map(Path::to_owned);
        let reading = self.options.reading.iter().filter(|option| option.table.is_none()).cloned().collect();
        let options = Options { tables: Vec::new(), reading, progress: Default::default(), ..self.options.clone() };
        Ok(Self::open(Origin::Paths(paths), file, options, self.store.clone(), self.waker.clone()))
    }

    pub fn snapshot(&self) -> Option<Arc<Snapshot>> {
        self.relay.live.published().snapshot
    }

    pub fn is_busy(&self) -> bool {
        self.next.is_some() || !self.waiting.is_empty()
    }

    pub fn has_unsaved_changes(&self) -> bool {
        self.saved.as_ref().zip(self.snapshot()).is_some_and(|(saved, snapshot)| *saved != snapshot.spec.text)
    }

    pub fn saved_text(&self) -> Option<&str> {
        self.saved.as_deref()
    }

    pub fn can_undo(&self) -> bool {
        !self.earlier.is_empty()
    }

    pub fn edit(&mut self, edit: Edit) {
        self.waiting.push_back(Step::Edit(edit));
    }

    pub fn undo(&mut self) {
        self.waiting.push_back(Step::Undo);
    }

    /// Why no query can go on for now.
    pub fn outage(&self) -> Option<Error> {
        self.options.progress.outage()
    }

    /// Whether a cluster may go or come back with no other news.
    pub fn is_on_cluster(&self) -> bool {
        self.options.cluster.is_some()
    }

    pub fn take_notes(&self) -> Vec<Error> {
        self.options.progress.take_notes()
    }

    pub fn save(&mut self, path: &Path) -> Result<()> {
        let spec = self.snapshot().ok_or_else(Error::cancelled)?.spec.clone();
        // A demo's data is inside the program, so it goes beside the file.
        let embedded = self.options.tables.iter().filter_map(|(_, input)| match input {
            TableInput::File(Input::Embedded { name, bytes }) => Some((file::folder_of(path).join(name), *bytes)),
            _ => None,
        });
        let embedded: Vec<_> = embedded.collect();
        let text = if embedded.is_empty() { authoring::text_at(&spec, path)? } else { spec.text.clone() };
        file::write_new(&embedded)?;
        file::write(path, text.as_bytes())?;
        self.watcher.follow(path.to_owned());
        self.saved = Some(spec.text.clone());
        if self.file.replace(path.to_owned()).as_deref() != Some(path) {
            self.waiting.push_back(Step::Reread);
        }
        Ok(())
    }

    /// Writes one layer or canvas into the dashboard's file, and leaves the rest of that as it was.
    pub fn save_one(&mut self, section: &Section) -> Result<()> {
        let unnamed = || Error::new("the dashboard has no file yet").help("save all of it first");
        let ((path, saved), spec) = (
            self.file.as_ref().zip(self.saved.as_ref()).ok_or_else(unnamed)?,
            self.snapshot().ok_or_else(unnamed)?.spec.clone(),
        );
        let text = spec.saved_with(saved, section)?;
        file::write(path, text.as_bytes())?;
        self.watcher.follow(path.clone());
        self.saved = Some(text);
        Ok(())
    }

    /// Forgets why an edit was refused. Returns whether one was.
    pub fn dismiss(&mut self) -> bool {
        self.fault.take_if(|_| self.is_edit_refused).is_some()
    }

    /// Moves any change along. Returns whether there is something new to show.
    pub fn advance(&mut self) -> bool {
        self.saved = self.saved.take().or_else(|| Some(self.snapshot()?.spec.text.clone()));
        for saved in self.watcher.saves.try_iter().collect::<Vec<_>>() {
            let is_reread = self.file.is_some() && (saved == Saved::Dashboard || !self.has_unsaved_changes());
            self.waiting.push_back(if is_reread { Step::Reread } else { Step::Refresh });
        }
        let mut is_new = self.next.take().is_some_and(|next| self.settle(next));
        if self.next.is_none()
            && let Some(step) = self.waiting.pop_front()
        {
            (self.next, is_new) = (self.begin(step), true);
        }
        is_new
    }

    fn begin(&self, step: Step) -> Option<Next> {
        let (shown, options) = (self.snapshot(), self.options.clone());
        let current = shown.as_ref().map_or(self.origin.clone(), |shown| Origin::Spec(shown.spec.clone()));
        let (origin, edit) = match &step {
            Step::Reread => (Origin::Paths(vec![self.file.clone()?]), None),
            Step::Refresh => (current, None),
            Step::Edit(edit) => (current, Some(edit.clone())),
            Step::Undo => (Origin::Spec(self.earlier.last()?.clone()), None),
        };
        let broken = |snapshot: &Snapshot| -> Vec<(String, Error)> {
            snapshot
                .views
                .iter()
                .filter_map(|view| Some((view.spec.name.value.clone(), view.result.clone().err()?)))
                .collect()
        };
        let before = shown.as_deref().map(broken);
        options.shelf.iter().for_each(Shelf::tidy);
        let open = move || {
            let spec = origin.spec(&options)?;
            let dashboard =
                Dashboard::open(&edit.map_or(Ok(spec.clone()), |edit| edit.apply(&spec, &options))?, &options)?;
            // A view that was broken already is no reason to refuse a change to another.
            let now = broken(&dashboard.snapshot());
            let new = before.and_then(|before| {
                let of_view = now.iter().find(|(view, _)| before.iter().all(|(old, _)| old != view));
                let is_unshown = |error: &&Error| now.iter().all(|(_, own)| own.message() != error.message());
                of_view.map(|(_, error)| error).or_else(|| dashboard.errors().find(is_unshown)).cloned()
            });
            new.map_or(Ok(dashboard), Err)
        };
        Some(Next { step, relay: Relay::start(open, &self.options.progress, crate::wake(&self.waker)), resuming: None })
    }

    /// Takes up a dashboard that is ready, or its error. Returns whether it was either.
    fn settle(&mut self, mut next: Next) -> bool {
        let (published, shown) = (next.relay.live.published(), self.snapshot());
        let Some(snapshot) = published.snapshot else {
            let Some((_, error)) = published.error else {
                self.next = Some(next);
                return false;
            };
            self.is_edit_refused = matches!(next.step, Step::Edit(_));
            // Its place is in a text that the person has never seen.
            let placeless = error.advice().into_iter().fold(Error::new(error.message()), Error::help);
            self.fault = Some(if self.is_edit_refused { placeless } else { error });
            return true;
        };
        // A person may go on acting on the old one, and the new one must take in all of that.
        let settled = self.relay.settled();
        if let Some(last) = settled.filter(|last| next.resuming.is_none_or(|(_, taken)| taken != *last)) {
            next.resuming = Some((next.relay.live.resume(shown.clone()), last));
        }
        if settled.is_none() || next.resuming.is_some_and(|(request, _)| request > published.request) {
            self.next = Some(next);
            return false;
        }
        let old = shown.map(|shown| shown.spec.clone()).filter(|old| old.text != snapshot.spec.text);
        match next.step {
            Step::Undo => self.earlier.truncate(self.earlier.len().saturating_sub(1)),
            Step::Reread => {
                self.earlier.extend(old);
                self.saved = Some(snapshot.spec.text.clone());
            }
            Step::Edit(_) | Step::Refresh => self.earlier.extend(old),
        }
        (self.relay, self.fault) = (next.relay, None);
        true
    }
}
