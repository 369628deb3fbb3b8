//! The state of a dashboard, and how it is brought up to date.

mod company;
mod count;
mod events;
mod host;
mod inquire;
mod output;
mod prepare;
mod replica;
mod standpoint;

use std::ops::RangeInclusive;
use std::sync::Arc;
use std::time::Duration;

use provis_data::Progress;
use provis_lineage::{Cancel, Catalog, Engine, Relation, RelationId, Source};
use provis_model::chronicle::Cause;
use provis_model::finding::Finding;
use provis_model::snapshot::{RowCount, Snapshot, SourceRows, ViewState, Workflow};
use provis_model::spec::canvas::NO_ROWS;
use provis_model::spec::{Placed, Spec};
use provis_model::{Action, Error, Event, Result, Rows};

pub use self::company::Traffic;
pub use self::events::{Question, QuestionKind};
pub use self::host::Host;
use self::output::Output;
pub use self::output::{Done, Job};
pub use self::replica::Replica;
pub use self::standpoint::{Subset, rows_with_keys};
use crate::fast::{Refresher, Tally};
use crate::history::{History, Listed, State};
use crate::layer::Portals;
use crate::mark::MarkAt;
use crate::memo::Memo;
use crate::open::{Context, LOG, Options};
use crate::pointers::Current;
use crate::refresh::Clauses;
use crate::setup::{Setup, Slot, crumb};
use crate::view::View;
use crate::what_if::Supposition;
use crate::workflow::{self, QueryRows};

pub struct Dashboard {
    tables: Arc<[(String, arrow::datatypes::SchemaRef)]>,
    pub(crate) setup: Setup,
    /// One for each of the setup's slots.
    outputs: Vec<Output>,
    hovered: Option<Arc<MarkAt>>,
    /// The selections of other programs.
    outside: Clauses,
    traffic: Arc<Traffic>,
    supposition: Option<Arc<Supposition>>,
    /// What stops the last inquiry.
    asking: Cancel,
    portals: Option<Arc<Portals>>,
    refresher: Refresher,
    /// For each table that has had a selection, a tally of its selected rows.
    counters: Memo<RelationId, Arc<Tally>>,
    count: Option<RowCount>,
    /// Where the count takes a query, that count, and the view that gives it for each table.
    counting: Option<count::Counting>,
    counting_views: Memo<RelationId, Arc<View>>,
    /// The last event, as results name it.
    cause: Arc<Cause>,
    version: u64,
    /// The version at which the last gesture began, and its colour.
    gesture: Option<(u64, usize)>,
    /// Whether that gesture has made a state in the history.
    is_recorded: bool,
    history: History,
    /// What the dashboard chooses itself, and what is chosen now.
    start: State,
    state: State,
    /// The slots that have been touched, the latest last.
    touched: Vec<usize>,
    query_rows: Arc<QueryRows>,
    latency: Option<RangeInclusive<Duration>>,
    progress: Progress,
}

/// What an event gives besides the views.
#[derive(Clone, Debug, Default)]
pub struct Reply {
    pub tooltip: Option<Rows>,
    /// The rows behind a mark, for each table.
    pub source_rows: Option<SourceRows>,
    /// The states that pass a search.
    pub found: Option<Vec<Listed>>,
    pub finding: Option<Finding>,
}

/// A dashboard's tables and named queries, for other queries to read.
pub struct Tables {
    pub engine: Engine,
    pub catalog: Catalog,
}

/// Memory in use, in bytes.
#[derive(Clone, Copy, Debug, Default)]
pub struct Sizes {
    pub tables: usize,
    pub indexes: usize,
    pub cubes: usize,
}

impl Dashboard {
    /// Loads the tables and runs every view. A broken view keeps its error and stops no other: see [`Self::check`].
    pub fn open(spec: &Spec, options: &Options) -> Result<Self> {
        let history = options.history.clone().unwrap_or_default();
        let setup = Setup::open(Context::open(spec, options)?, &history, options)?;
        let mut dashboard = Self::over(setup, history, options, "Start".into())?;
        dashboard.prepare_now(&options.progress)?;
        dashboard.settle()?;
        dashboard.latency = options.latency.clone();
        Ok(dashboard)
    }

    /// With no results yet.
    fn over(setup: Setup, history: History, options: &Options, label: Arc<str>) -> Result<Self> {
        let table = |(name, source): (&str, &Source)| match source {
            Source::Scan(scan) if !setup.context.is_log(&scan.relation) => {
                Some((name.to_owned(), scan.relation.table().schema().clone()))
            }
            _ => None,
        };
        let mut dashboard = Self {
            tables: setup.context.catalog.iter().filter_map(table).collect(),
            outputs: Vec::new(),
            refresher: Refresher::new(options.strategy, options.pace, options.cache),
            hovered: None,
            outside: Vec::new(),
            traffic: Arc::default(),
            supposition: None,
            asking: Cancel::default(),
            portals: None,
            counters: Memo::default(),
            count: None,
            counting: None,
            counting_views: Memo::default(),
            cause: Arc::default(),
            version: 0,
            gesture: None,
            is_recorded: false,
            history,
            start: setup.state(),
            state: setup.state(),
            touched: Vec::new(),
            query_rows: Arc::default(),
            latency: None,
            progress: options.progress.clone(),
            setup,
        };
        let moments = dashboard.moments(&dashboard.setup.context.clone())?;
        dashboard.want(moments, label, None);
        dashboard.gesture = None;
        dashboard.count_scents(true).map(|()| dashboard)
    }

    /// The errors of the tables, the named queries and the views.
    pub fn errors(&self) -> impl Iterator<Item = &Error> {
        let of_views = self.setup.slots.iter().zip(&self.outputs).filter_map(|(slot, output)| {
            slot.base.as_ref().err().or_else(|| output.shown.as_ref()?.result.as_ref().err())
        });
        self.setup.context.errors.iter().chain(of_views)
    }

    /// The first of [`Self::errors`].
    pub fn check(&self) -> Result<()> {
        self.errors().next().map_or(Ok(()), |error| Err(error.clone()))
    }

    /// Applies an event, and returns when every view is up to date. An event that is refused changes nothing.
    pub fn apply(&mut self, event: &Event) -> Result<Reply> {
        let question = self.change(event);
        self.settle()?;
        question?.map_or(Ok(Reply::default()), |question| (question.answer)())
    }

    /// Returns when every view is up to date.
    pub fn settle(&mut self) -> Result<()> {
        let mut jobs = self.refresh()?;
        let done = std::thread::scope(|scope| {
            let own = jobs.pop();
            let others: Vec<_> = jobs.into_iter().map(|job| scope.spawn(|| job.run())).collect();
            own.map(Job::run)
                .into_iter()
                .chain(others.into_iter().filter_map(|thread| thread.join().ok()))
                .collect::<Vec<_>>()
        });
        done.into_iter().for_each(|done| self.finish(done));
        self.prepare();
        Ok(())
    }

    fn current(&self) -> Current {
        Current {
            context: self.setup.context.clone(),
            selections: self.setup.selections(),
            hovered: self.hovered.clone(),
        }
    }

    /// Answers at once what the fast path can, and returns the rest as jobs.
    pub fn refresh(&mut self) -> Result<Vec<Job>> {
        self.refresher.pause();
        let moments = self.outputs.iter().filter_map(Output::moment);
        let wants = moments.flat_map(|moment| moment.wants().into_iter().flatten().flatten().chain(moment.grid_want()));
        let mut jobs = Vec::new();
        self.recount(wants.collect(), &mut jobs)?;
        let moments =
            || self.outputs.iter().chain(self.counting.iter().map(|own| &own.output)).filter_map(Output::moment);
        self.refresher.summaries.iter().for_each(|all| all.tidy(|key| moments().any(|own| own.waits_for(key))));

        let delay = || {
            let (least, most) = self.latency.clone()?.into_inner();
            Some(least + (most - least).mul_f64(fastrand::f64()))
        };
        self.outputs.iter_mut().for_each(|output| output.refresh(&self.refresher, delay, &mut jobs));
        Ok(jobs)
    }

    /// Takes a job's result. Other jobs may have been waiting for it to end, so a refresh should follow.
    pub fn finish(&mut self, done: Done) {
        let counting = self.counting.iter_mut().map(|own| &mut own.output);
        if let Some(output) = self.outputs.iter_mut().chain(counting).find(|output| output.awaits(&done)) {
            output.finish(done);
        }
    }

    pub fn snapshot(&self) -> Snapshot {
        let state = |(slot, output): (&Slot, &Output)| {
            let (shown, drills) = (output.shown.as_ref(), || slot.drills.iter().map(|(drill, _)| drill));
            let crumbs =
                drills().filter_map(|own| if let Action::Drill { key, .. } = own { Some(crumb(key)) } else { None });
            let result = || shown.map_or_else(|| Err(Error::cancelled()), |shown| shown.result.clone());
            ViewState {
                spec: shown.map_or(&slot.spec, |shown| &shown.spec).clone(),
                result: slot.base.clone().and_then(|_| result()),
                selection: slot.parts().to_vec(),
                wording: slot.selection.clone().map(|selection| selection as _),
                picked: slot.selection.as_ref().and_then(|selection| selection.picked.clone()),
                pending: output.is_pending(),
                version: shown.map_or(0, |shown| shown.version),
                breadcrumb: drills().take(1).map(|_| "All".into()).chain(crumbs).collect(),
                drills: drills().cloned().collect(),
                sort: slot.sort.clone(),
                chronicling: output.chronicling,
                chronicle: output.entries().filter(|_| output.chronicling.keep > 1).cloned().collect(),
                visits: output.visits.clone(),
                tour: slot.tour.clone(),
            }
        };
        let (spec, mut views) =
            (&self.setup.context.spec, Vec::from_iter(self.setup.slots.iter().zip(&self.outputs).map(state)));
        let placed = spec.views.len() + spec.controls.len();
        Snapshot {
            spec: spec.clone(),
            inner: views.drain(placed..placed + spec.inner.len()).collect(),
            lookout: self.portals.clone().map(|own| own as _),
            tables: self.tables.clone(),
            version: self.version,
            views,
            count: self.count(),
            whereabouts: self.history.whereabouts(),
            what_if: self.setup.what_if.clone(),
        }
    }

    pub fn history(&self) -> &History {
        &self.history
    }

    pub fn replica(&self) -> Replica {
        Replica { setup: self.setup.clone(), start: self.start.clone(), history: self.history.clone() }
    }

    /// Work that describes the workflow as it is now, to be done on any thread.
    pub fn workflow(&self) -> impl FnOnce() -> Result<Workflow> + Send + use<> {
        let with_rows = self.setup.slots.iter().filter(|slot| *slot.spec.sql != NO_ROWS);
        let views: Vec<_> = with_rows.filter_map(|slot| slot.view().ok().cloned()).collect();
        let (current, queries) = (self.current(), self.query_rows.clone());
        move || workflow::describe(&views, &current, &queries)
    }

    /// Runs SQL over the dashboard's tables and named queries, in which `selected` and `hovered` are as they are now.
    pub fn query(&self, sql: &Placed<String>) -> Result<Rows> {
        let Tables { engine, mut catalog } = self.tables();
        if self.setup.context.log.is_some() && provis_lineage::values::words(sql).iter().any(|word| word == LOG) {
            catalog.insert(LOG, Ok(Relation::base(LOG, self.history.table()?).into()));
        }
        let scope = provis_lineage::Scope::new(&engine, Default::default());
        crate::refresh::run(&scope, &engine.plan(sql, &catalog)?, &self.current()).map_err(|error| error.at(&sql.place))
    }

    /// Without the log of events, which would not stay up to date.
    pub fn tables(&self) -> Tables {
        let (context, mut catalog) = (&self.setup.context, self.setup.context.catalog.clone());
        context.log.iter().for_each(|_| catalog.remove(LOG));
        Tables { engine: context.engine().clone(), catalog }
    }

    pub fn sizes(&self) -> Sizes {
        let table =
            |(_, source): (_, &Source)| if let Source::Scan(scan) = source { scan.relation.table().bytes() } else { 0 };
        let views =
            self.setup.slots.iter().flat_map(|slot| slot.base.iter().chain(slot.drills.iter().map(|(_, view)| view)));
        let (tables, indexes) =
            (self.setup.context.catalog.iter().map(table).sum(), views.map(|view| view.index_bytes()).sum());
        let summaries = self.refresher.summaries.as_ref().map_or(0, |own| own.bytes());
        Sizes { tables, indexes, cubes: self.refresher.cube_bytes() + summaries }
    }
}
