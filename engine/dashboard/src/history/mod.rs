//! The history of an exploration: a tree of states, and the log of the gestures that went through it.

mod encoding;
mod state;
mod store;
mod timeline;
mod tree;

use std::path::{Path, PathBuf};
use std::sync::Arc;

use arrow::array::{ArrayRef, Int64Array, RecordBatch, StringArray, TimestampMillisecondArray};
use parking_lot::Mutex;
use provis_data::{Progress, Table};
use provis_model::Result;
use provis_model::event::{Part, Remark, StateId, Travel};
use provis_model::snapshot::Whereabouts;
use provis_model::spec::STANDARD_INPUT;

pub use self::state::State;
pub(crate) use self::state::{Caught, Choice, Footing, Selected};
use self::store::Store;
pub use self::timeline::{Listed, Timeline};
pub(crate) use self::tree::Deed;
pub use self::tree::{Item, Logged, START};
use self::tree::{Tree, now};

/// Clones share it, so it passes from a dashboard to the one that takes its place.
#[derive(Clone, Default)]
pub struct History(Arc<Mutex<Inner>>);

#[derive(Default)]
struct Inner {
    tree: Tree,
    /// With where to say that it has failed.
    store: Option<(Store, Progress)>,
    revision: u64,
}

impl History {
    /// The history of the dashboard that goes by `name`, in a file that is made if need be. It is at the start.
    pub fn open(path: &Path, name: &str, progress: &Progress) -> Result<Self> {
        let (mut store, mut tree) = (Store::open(path, name)?, Tree::default());
        store.catch_up(&mut tree.record)?;
        Ok(Self(Arc::new(Mutex::new(Inner { tree, store: Some((store, progress.clone())), revision: 0 }))))
    }

    /// What the dashboard in a file, or the one for some data files, goes by. Standard input is never the same twice.
    pub fn name_for(paths: &[PathBuf]) -> Option<String> {
        let whole = |path: &PathBuf| {
            let whole = path.canonicalize().or_else(|_| std::path::absolute(path)).ok();
            let whole = if provis_model::spec::is_in_bucket(path) { Some(path.clone()) } else { whole };
            whole.filter(|_| path != Path::new(STANDARD_INPUT)).map(|whole| whole.display().to_string())
        };
        Some(paths.iter().map(whole).collect::<Option<Vec<_>>>()?.join("\n"))
    }

    /// Makes a change, on top of whatever other windows have done, and stores it before returning.
    fn change<T>(&self, change: impl FnOnce(&mut Tree) -> T) -> T {
        let Inner { tree, store, revision } = &mut *self.0.lock();
        let begun = store.as_mut().map(|(store, _)| store.begin(&mut tree.record));
        let outcome = change(tree);
        let stored = store.as_mut().zip(begun).map(|((store, _), begun)| begun.and_then(|()| store.commit(tree)));
        if let Some(Err(error)) = stored
            && let Some((_, progress)) = store.take()
        {
            progress.note(error.context("from here on, the history is not saved"));
        }
        tree.changes.clear();
        *revision += 1;
        outcome
    }

    /// Takes in what other windows have done. Returns a number that changes whenever the history does.
    pub fn catch_up(&self) -> u64 {
        let Inner { tree, store, revision } = &mut *self.0.lock();
        // A store that cannot be read says so when it is next written.
        *revision +=
            u64::from(store.as_mut().is_some_and(|(store, _)| store.catch_up(&mut tree.record).unwrap_or(false)));
        *revision
    }

    pub(crate) fn act(&self, deed: Deed) {
        self.change(|tree| tree.act(deed, now()));
    }

    pub(crate) fn destination(&self, travel: Travel) -> Result<Arc<Item>> {
        self.catch_up();
        self.0.lock().tree.destination(travel)
    }

    pub(crate) fn travel(&self, travel: Travel, to: &Item) {
        self.change(|tree| tree.travel(travel, to, now()));
    }

    pub(crate) fn remark(&self, state: Option<StateId>, remark: &Remark) -> Result<()> {
        self.change(|tree| tree.remark(state, remark, now()))
    }

    /// The current state, unless that is the start.
    pub(crate) fn here(&self) -> Option<State> {
        self.0.lock().tree.here.clone()
    }

    pub(crate) fn whereabouts(&self) -> Whereabouts {
        self.0.lock().tree.whereabouts()
    }

    pub fn timeline(&self) -> Timeline {
        self.catch_up();
        Timeline::of(&self.0.lock().tree)
    }

    /// These states or, with none named, those in the strip.
    pub fn items(&self, ids: &[StateId]) -> Result<Vec<Arc<Item>>> {
        let timeline = self.timeline();
        if ids.is_empty() {
            return Ok(timeline.matching(&Default::default()).map(|listed| listed.item.clone()).collect());
        }
        ids.iter().map(|&id| self.0.lock().tree.item(id).cloned()).collect()
    }

    /// The selection that each gesture on a view left there.
    pub(crate) fn visits(&self, view: &str) -> Vec<Vec<Part>> {
        let inner = self.0.lock();
        inner
            .tree
            .record
            .log
            .iter()
            .filter(|own| own.action.view() == Some(view))
            .map(|own| own.parts.clone())
            .collect()
    }

    /// The log, as views read it.
    pub(crate) fn table(&self) -> Result<Table> {
        let log: Vec<Arc<Logged>> = self.0.lock().tree.record.log.iter().cloned().collect();
        let events: Vec<_> = log.iter().map(|own| own.action.to_json()).collect();
        let numbers = |of: fn(&Logged) -> u64| {
            Arc::new(Int64Array::from_iter_values(log.iter().map(|own| of(own) as i64))) as ArrayRef
        };
        let texts = |texts: StringArray| Arc::new(texts) as ArrayRef;
        let batch = RecordBatch::try_from_iter([
            ("number", numbers(|own| own.number)),
            (
                "time",
                Arc::new(
                    TimestampMillisecondArray::from_iter_values(log.iter().map(|own| own.time)).with_timezone("UTC"),
                ),
            ),
            ("action", texts(events.iter().map(|event| event["do"].as_str()).collect())),
            ("source", texts(log.iter().map(|own| own.action.view()).collect())),
            ("caption", texts(log.iter().map(|own| Some(&*own.caption)).collect())),
            ("state", numbers(|own| own.state)),
            ("depth", numbers(|own| own.depth.into())),
            ("event", texts(events.iter().map(|event| Some(event.to_string())).collect())),
        ])?;
        Table::from_batches(&batch.schema(), std::slice::from_ref(&batch))
    }
}

impl std::fmt::Debug for History {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(f, "history at state {}", self.whereabouts().state)
    }
}
