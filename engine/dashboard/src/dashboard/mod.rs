//! The state of a dashboard, and how it is brought up to date.

mod events;
mod prepare;

use std::sync::Arc;

use provis_lineage::{Cancel, Catalog, Engine, Relation, RelationId, Source};
use provis_model::event::SortOrder;
use provis_model::snapshot::{RowCount, Snapshot, SourceRows, ViewResult, ViewState, Workflow};
use provis_model::spec::{Spec, ViewSpec};
use provis_model::{Action, Error, Result, Rows};

pub use self::events::Question;
use crate::fast::{Refresher, Tally, Want};
use crate::mark::MarkAt;
use crate::memo::Memo;
use crate::open::{Context, Options};
use crate::pointers::Current;
use crate::refresh::{Answer, Moment, Work};
use crate::selection::Selection;
use crate::view::View;
use crate::workflow::{self, QueryRows};

pub struct Dashboard {
    spec: Arc<Spec>,
    tables: Arc<[(String, arrow::datatypes::SchemaRef)]>,
    context: Arc<Context>,
    slots: Vec<Slot>,
    hovered: Option<Arc<MarkAt>>,
    refresher: Refresher,
    /// For each table that has had a selection, a tally of its selected rows.
    counters: Memo<RelationId, Arc<Tally>>,
    count: Option<RowCount>,
    version: u64,
    /// The views that have been touched, the latest last.
    touched: Vec<usize>,
    query_rows: Arc<QueryRows>,
}

/// The place of one view on the dashboard.
struct Slot {
    spec: Arc<ViewSpec>,
    /// The view, then each drill-down from it with the event that made it. Empty if the view is broken.
    levels: Vec<(Option<Action>, Arc<View>)>,
    selection: Option<Arc<Selection>>,
    sort: Option<SortOrder>,
    /// What the result should answer.
    moment: Option<Arc<Moment>>,
    /// What it does answer.
    answered: Option<Arc<Moment>>,
    result: Result<Arc<ViewResult>>,
    /// Slow work that is under way, and the way to stop it.
    running: Option<Cancel>,
}

/// Slow work for one view, to be done on any thread and handed back to [`Dashboard::finish`].
pub(crate) struct Job {
    slot: usize,
    moment: Arc<Moment>,
    work: Work,
    cancel: Cancel,
}

pub(crate) struct Done {
    slot: usize,
    moment: Arc<Moment>,
    result: Result<Arc<ViewResult>>,
}

impl Job {
    pub fn run(self) -> Done {
        Done { slot: self.slot, result: (self.work)(&self.cancel), moment: self.moment }
    }
}

/// What an event gives besides the views.
#[derive(Clone, Debug, Default)]
pub struct Reply {
    pub tooltip: Option<Rows>,
    /// The rows behind a mark, for each table.
    pub source_rows: Option<SourceRows>,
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

impl Slot {
    fn view(&self) -> Result<&Arc<View>> {
        let broken = || self.result.as_ref().err().cloned().unwrap_or_else(|| Error::new("the view is not ready"));
        self.levels.last().map(|(_, view)| view).ok_or_else(broken)
    }

    fn is_pending(&self) -> bool {
        self.moment.as_ref().map(Arc::as_ptr) != self.answered.as_ref().map(Arc::as_ptr)
    }

    fn accept(&mut self, moment: Arc<Moment>, result: Result<Arc<ViewResult>>) {
        let place = &self.spec.sql.place;
        self.result = result.map_err(|error| error.context(format!("view `{}`", *self.spec.name)).at(place));
        self.answered = Some(moment);
    }
}

impl Dashboard {
    /// Loads the tables and runs every view. A broken view keeps its error and stops no other: see [`Self::check`].
    pub fn open(spec: &Spec, options: &Options) -> Result<Self> {
        let context = Arc::new(Context::open(spec, options)?);
        let slot = |(at, own): (usize, &Arc<ViewSpec>)| {
            options.progress.start(format!("Running {}", own.title.as_ref().unwrap_or(&own.name)), spec.views.len());
            options.progress.advance(at);
            let view = View::from_spec(&context, own);
            let levels = view.iter().map(|view| (None, view.clone())).collect();
            let result = view.and(Err(Error::cancelled()));
            Slot {
                spec: own.clone(),
                levels,
                selection: None,
                sort: None,
                moment: None,
                answered: None,
                result,
                running: None,
            }
        };
        let table = |(name, source): (&str, &Source)| {
            if let Source::Scan(scan) = source {
                Some((name.to_owned(), scan.relation.table().schema().clone()))
            } else {
                None
            }
        };
        let mut dashboard = Self {
            spec: Arc::new(spec.clone()),
            tables: context.catalog.iter().filter_map(table).collect(),
            slots: spec.views.iter().enumerate().map(slot).collect(),
            refresher: Refresher::new(options.strategy, options.pace, options.cache),
            context,
            hovered: None,
            counters: Memo::default(),
            count: None,
            version: 0,
            touched: Vec::new(),
            query_rows: Arc::default(),
        };
        dashboard.relink()?;
        dashboard.prepare_now(&options.progress)?;
        dashboard.settle()?;
        Ok(dashboard)
    }

    /// The errors of the tables, the named queries and the views.
    pub fn errors(&self) -> impl Iterator<Item = &Error> {
        self.context.errors.iter().chain(self.slots.iter().filter_map(|slot| slot.result.as_ref().err()))
    }

    /// The first of [`Self::errors`].
    pub fn check(&self) -> Result<()> {
        self.errors().next().map_or(Ok(()), |error| Err(error.clone()))
    }

    /// Applies an event, and returns when every view is up to date. An event that is refused changes nothing.
    pub fn apply(&mut self, action: &Action) -> Result<Reply> {
        let question = self.change(action);
        self.settle()?;
        question?.map_or(Ok(Reply::default()), |question| self.ask(question)())
    }

    fn settle(&mut self) -> Result<()> {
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
        let selections = self.slots.iter().filter_map(|slot| slot.selection.clone()).collect();
        Current { context: self.context.clone(), selections, hovered: self.hovered.clone() }
    }

    /// Traces the selections to every view that they reach. On an error, nothing has changed.
    fn relink(&mut self) -> Result<()> {
        let current = self.current();
        let moments = self
            .slots
            .iter()
            .map(|slot| slot.view().ok().map(|view| Moment::new(view, &current, slot.sort.clone())).transpose());
        let moments: Vec<Option<Moment>> = moments.collect::<Result<_>>()?;
        self.counted()?;
        for (slot, moment) in self.slots.iter_mut().zip(moments) {
            if !slot.moment.as_ref().zip(moment.as_ref()).is_some_and(|(old, new)| old.is_like(new)) {
                slot.moment = moment.map(Arc::new);
            }
        }
        Ok(())
    }

    /// The count of selected rows that should be shown: of the largest table that a selection reaches.
    fn counted(&self) -> Result<Option<Want>> {
        let selections = self.current().selections;
        let selected = selections.iter().filter_map(|selection| selection.view.traces.first());
        let read = self.slots.iter().filter_map(|slot| slot.view().ok()?.traces.first());
        let Some(table) = selected.max_by_key(|table| table.len()).or(read.max_by_key(|table| table.len())).cloned()
        else {
            return Ok(None);
        };
        let clauses =
            selections.iter().filter(|selection| selection.reaches(&table)).map(|selection| selection.clause(&table));
        Ok(Some(Want { clauses: clauses.collect::<Result<_>>()?, tally: self.counter(&table)? }))
    }

    fn counter(&self, table: &Arc<Relation>) -> Result<Arc<Tally>> {
        self.counters.get(table.id(), || Tally::of_codes(table.clone(), None, 1))
    }

    /// Answers at once what the fast path can, and returns the rest as jobs: at most one under way for each view.
    pub(crate) fn refresh(&mut self) -> Result<Vec<Job>> {
        self.refresher.pause();
        let (counted, moments) = (self.counted()?, self.slots.iter().filter_map(|slot| slot.moment.as_ref()));
        let wants = moments.flat_map(|moment| moment.wants().into_iter().flatten().flatten().chain(moment.grid_want()));
        self.refresher.update(&wants.chain(counted.clone()).collect::<Vec<_>>())?;
        self.count = counted.map(|Want { tally, clauses }| RowCount {
            name: tally.table.name().to_owned(),
            total: tally.table.len(),
            selected: (!clauses.is_empty()).then(|| self.refresher.state(&tally).0[0] as usize),
        });

        let mut jobs = Vec::new();
        for (at, slot) in self.slots.iter_mut().enumerate().filter(|(_, slot)| slot.is_pending()) {
            let Some(moment) = slot.moment.clone() else { continue };
            let result = match moment.answer(&self.refresher) {
                Ok(Answer::Later(_)) if slot.running.is_some() => continue,
                Ok(Answer::Later(work)) => {
                    jobs.push(Job { slot: at, moment, work, cancel: slot.running.insert(Cancel::default()).clone() });
                    continue;
                }
                Ok(Answer::Ready(result)) => Ok(result),
                Err(error) => Err(error),
            };
            slot.running.iter().for_each(|cancel| cancel.set(true));
            slot.accept(moment, result);
        }

        Ok(jobs)
    }

    /// Shows a job's result, even one for an earlier selection, unless something newer is already shown.
    pub(crate) fn finish(&mut self, done: Done) {
        let slot = &mut self.slots[done.slot];
        if slot.running.take().is_some_and(|cancel| !cancel.is_set()) {
            slot.accept(done.moment, done.result);
        }
    }

    pub fn snapshot(&self) -> Snapshot {
        let state = |slot: &Slot| ViewState {
            spec: slot.answered.as_ref().map_or(&slot.spec, |moment| &moment.view.spec).clone(),
            result: slot.result.clone(),
            selection: slot.selection.iter().flat_map(|selection| selection.parts.clone()).collect(),
            picked: slot.selection.as_ref().and_then(|selection| selection.picked.clone()),
            pending: slot.is_pending(),
            breadcrumb: slot
                .levels
                .iter()
                .filter(|_| slot.levels.len() > 1)
                .map(|(drill, _)| events::label(drill.as_ref()))
                .collect(),
            drills: slot.levels.iter().filter_map(|(drill, _)| drill.clone()).collect(),
            sort: slot.sort.clone(),
        };
        Snapshot {
            spec: self.spec.clone(),
            tables: self.tables.clone(),
            version: self.version,
            views: self.slots.iter().map(state).collect(),
            count: self.count.clone(),
        }
    }

    /// Work that describes the workflow as it is now, to be done on any thread.
    pub fn workflow(&self) -> impl FnOnce() -> Result<Workflow> + Send + use<> {
        let views: Vec<_> = self.slots.iter().filter_map(|slot| slot.view().ok().cloned()).collect();
        let (current, queries) = (self.current(), self.query_rows.clone());
        move || workflow::describe(&views, &current, &queries)
    }

    /// Runs SQL over the dashboard's tables and named queries, in which `selected` and `hovered` are as they are now.
    pub fn query(&self, sql: &provis_model::spec::Placed<String>) -> Result<Rows> {
        let plan = self.context.engine().plan(sql, &self.context.catalog)?;
        let scope = provis_lineage::Scope::new(self.context.engine(), Default::default());
        crate::refresh::run(&scope, &plan, &self.current()).map_err(|error| error.at(&sql.place))
    }

    pub fn tables(&self) -> Tables {
        Tables { engine: self.context.engine().clone(), catalog: self.context.catalog.clone() }
    }

    pub fn sizes(&self) -> Sizes {
        let table =
            |(_, source): (_, &Source)| if let Source::Scan(scan) = source { scan.relation.table().bytes() } else { 0 };
        let indexes = self.slots.iter().flat_map(|slot| &slot.levels).map(|(_, view)| view.index_bytes()).sum();
        Sizes { tables: self.context.catalog.iter().map(table).sum(), indexes, cubes: self.refresher.cube_bytes() }
    }
}
