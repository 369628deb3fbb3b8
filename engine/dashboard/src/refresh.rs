//! Works out a view's result under the selections that reach it.

use std::collections::HashMap;
use std::sync::Arc;

use arrow::compute::{SortOptions, sort_to_indices};
use datafusion::logical_expr::LogicalPlan;

use provis_lineage::{Cancel, Pointer, Pointers, Relation, RelationId, RowSet, Scope, Source, placed, plan};
use provis_model::event::SortOrder;
use provis_model::snapshot::{Density, FEW_POINTS, Highlight, Path, ViewResult};
use provis_model::spec::Link;
use provis_model::{Result, Rows};

use crate::fast::{Clause, Identity, Refresher, Want};
use crate::highlight;
use crate::memo::Memo;
use crate::pointers::Current;
use crate::selection::Selection;
use crate::view::{self, Grid, View};
use crate::what_if::Changed;

/// Each clause, with the table that it is on.
pub type Clauses = Vec<(Arc<Relation>, Arc<Clause>)>;

/// Everything that a view's result depends on, at one moment.
pub struct Moment {
    pub view: Arc<View>,
    /// What filters the view or, if it highlights, what lights it.
    pub clauses: Clauses,
    pub pointers: Current,
    pub sort: Option<SortOrder>,
    /// For a layer, those that give way to it.
    pub parents: Vec<Arc<View>>,
    /// In a what-if, the clauses leave rows out whatever the link, and the marks may come from a changed table.
    pub is_supposed: bool,
    pub changed: Option<Changed>,
    scope: Memo<(), Scope>,
    /// The result with its lineage, through the named query given.
    pub captures: Memo<Option<String>, Arc<Relation>>,
}

/// A result, or slow work that will give it.
pub enum Answer {
    Ready(Arc<ViewResult>),
    Later(Work),
}

pub type Work = Box<dyn FnOnce(&Cancel) -> Result<Arc<ViewResult>> + Send>;

/// The clauses by which selections reach a view, with those from `outside` the dashboard.
pub fn clauses_for<'a>(
    view: &View,
    selections: impl Iterator<Item = &'a Arc<Selection>>,
    outside: &Clauses,
) -> Result<Clauses> {
    let reaches = |selection: &&Arc<Selection>| match view.spec.link {
        Link::Filter => !view.spec.owns_selection_of(selection.view.name()),
        Link::Highlight => true,
        Link::None => false,
    };
    let links = selections.filter(reaches).filter_map(|selection| Some((view.link_table(&selection.view)?, selection)));
    let is_read =
        |table: &Relation| view.spec.link != Link::None && view.reads.iter().any(|own| own.id() == table.id());
    let outside = outside.iter().filter(|(table, _)| is_read(table)).cloned().map(Ok);
    links.map(|(table, selection)| Ok((table.clone(), selection.clause(table)?))).chain(outside).collect()
}

/// The rows of each table that all of its clauses keep.
pub fn rows_by_table(clauses: &Clauses) -> Result<HashMap<RelationId, RowSet>> {
    let mut rows: HashMap<_, RowSet> = HashMap::new();
    for (table, clause) in clauses {
        let kept = rows.remove(&table.id()).into_iter().fold(clause.row_set()?, RowSet::and);
        rows.insert(table.id(), kept);
    }
    Ok(rows)
}

/// Runs a plan. One that only lists rows of a table is not run: its rows are fetched when they are looked at.
pub fn run(scope: &Scope, plan: &LogicalPlan, pointers: &dyn Pointers) -> Result<Rows> {
    run_bound(scope.engine(), &scope.bind(plan, Some(pointers))?)
}

pub fn run_bound(engine: &provis_lineage::Engine, bound: &LogicalPlan) -> Result<Rows> {
    if placed::is_read_by(bound) {
        return engine.listing(bound)?.map_or_else(|| engine.run(bound)?.rows(), Ok);
    }
    if let Some((scan, columns)) = plan::as_listing(bound) {
        return scan.listing(bound.schema().as_arrow(), columns);
    }
    // A group is known by its key. A row is known by its lineage, which is how a transition follows it.
    let scans =
        plan::sources(bound).into_iter().filter_map(|own| if let Source::Scan(scan) = own { Some(scan) } else { None });
    let table = scans.map(|scan| scan.relation).max_by_key(|table| table.len());
    let Some(table) = table.filter(|table| table.is_base() && !view::groups(bound)) else {
        return engine.run(bound)?.rows();
    };
    let result = Arc::new(engine.capture(bound)?);
    let (rows, ids) = (result.table().rows()?, (result.len() <= FEW_POINTS).then(|| result.sources(&table)).flatten());
    Ok(ids
        .into_iter()
        .fold(rows, |rows, ids| rows.with_ids(move |positions| positions.iter().map(|&at| ids[at as usize]).collect())))
}

impl Moment {
    pub fn new(
        view: &Arc<View>,
        all: &Current,
        outside: &Clauses,
        sort: Option<SortOrder>,
        parents: Vec<Arc<View>>,
    ) -> Result<Self> {
        let uses = |pointer| view.pointers.contains(&pointer);
        let others =
            all.selections.iter().filter(|selection| uses(Pointer::Selected) && selection.view.name() != view.name());
        let hovered =
            all.hovered.clone().filter(|mark| uses(Pointer::Hovered) && mark.moment.view.name() != view.name());
        Ok(Self {
            view: view.clone(),
            clauses: clauses_for(view, all.selections.iter(), outside)?,
            pointers: Current { context: all.context.clone(), selections: others.cloned().collect(), hovered },
            parents,
            sort,
            is_supposed: false,
            changed: None,
            scope: Memo::default(),
            captures: Memo::default(),
        })
    }

    fn inputs(&self) -> impl Iterator<Item = Identity> {
        let clauses = self.clauses.iter().map(|(_, clause)| clause.id);
        clauses
            .chain(self.pointers.selections.iter().map(|selection| selection.id))
            .chain(self.pointers.hovered.iter().map(|mark| mark.id))
            .chain(self.changed.iter().map(Changed::id))
    }

    pub fn is_like(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.view, &other.view)
            && self.sort == other.sort
            && self.is_supposed == other.is_supposed
            && self.inputs().eq(other.inputs())
    }

    pub fn highlights(&self) -> bool {
        self.view.spec.link == Link::Highlight && !self.is_supposed
    }

    /// Whether the view has the rows that it has when nothing is selected.
    pub fn is_unfiltered(&self) -> bool {
        self.pointers.selections.is_empty()
            && self.pointers.hovered.is_none()
            && self.changed.is_none()
            && (self.clauses.is_empty() || self.highlights())
    }

    /// The tables as the view sees them.
    pub fn scope(&self) -> Result<Scope> {
        let restrictions = || if self.highlights() { Ok(HashMap::new()) } else { rows_by_table(&self.clauses) };
        self.scope.get((), || Ok(Scope::new(self.view.context.engine(), restrictions()?)))
    }

    /// What the view's tallies should hold, unless some clause is beyond them.
    pub fn wants(&self) -> Result<Option<Vec<Want>>> {
        self.view.tallies.iter().map(|tallied| tallied.want(self.view.context.engine(), &self.clauses)).collect()
    }

    pub fn grid_want(&self) -> Option<Want> {
        let grid = self.view.grid_tally.as_ref()?;
        let clauses = self.clauses.iter().map(|(_, clause)| clause.clone()).collect();
        let is_near = self.clauses.iter().all(|(_, clause)| clause.far().is_none());
        is_near.then(|| Want { tally: grid.tally.clone(), clauses })
    }

    pub fn answer(self: &Arc<Self>, refresher: &Refresher) -> Result<Answer> {
        let (view, moment) = (&self.view, self.clone());
        let later = |work: Work| Ok(Answer::Later(work));
        if let Some(changed) = self.changed.clone() {
            return later(Box::new(move |_| moment.result(changed.marks()?, None, Path::Rerun)));
        }
        if let (Some(grid), Some(tallied), Some(want), None) =
            (&view.grid, &view.grid_tally, self.grid_want(), &self.sort)
        {
            let (state, path) = refresher.state(&want.tally);
            let selected = self.scope()?.scan(&want.tally.table.clone().into(), None)?.rows;
            let density =
                grid.read(tallied, &state, &selected.unwrap_or_else(|| Arc::new(want.tally.table.all_rows())));
            return self
                .assemble(run(&self.scope()?, &view.plan, &self.pointers)?, None, Some(density), path)
                .map(Answer::Ready);
        }
        if self.inputs().next().is_none() {
            return match view.grid.as_ref().and_then(|grid| grid.unfiltered.clone()) {
                Some(density) => {
                    self.assemble(view.unfiltered()?, None, Some(density), Path::Unchanged).map(Answer::Ready)
                }
                None => self.soon(view.unfiltered()?, None, Path::Unchanged),
            };
        }
        if view.is_placed() {
            return self.answer_in_place(refresher.summaries.as_ref());
        }

        let mut path = Path::Unchanged;
        let mut states = Vec::new();
        for want in self.wants()?.iter().flatten() {
            let (state, by) = refresher.state(&want.tally);
            states.push(state);
            path = path.max(by);
        }
        if self.highlights() {
            if let Some(highlight) = highlight::from_tally(self, &states)? {
                return self.soon(view.unfiltered()?, Some(highlight), path);
            }
            return later(Box::new(move |_| {
                let (marks, highlight) = highlight::by_tracing(&moment)?;
                moment.result(marks, highlight, Path::Rerun)
            }));
        }
        if let (Some(finisher), [state]) = (&view.finisher, states.as_slice()) {
            return self.soon(finisher.run(view.tallies[0].result(state)?)?.into(), None, path);
        }
        later(Box::new(move |cancel| {
            let (view, engine) = (&moment.view, moment.view.context.engine().cancellable(cancel));
            let plan = if states.is_empty() {
                view.plan.clone()
            } else {
                view::with_states(&view.residual, &view.tallies, &states)?
            };
            let is_restricted = |source: &Source| match source {
                Source::Scan(scan) => moment.clauses.iter().any(|(table, _)| table.id() == scan.relation.id()),
                _ => true,
            };
            // Over tallies alone, no selected row need be listed.
            let reads_rows = plan::sources(&plan).iter().any(is_restricted);
            let bound = if reads_rows { moment.scope()?.bind(&plan, Some(&moment.pointers))? } else { plan };
            moment.result(run_bound(&engine, &bound)?, None, if reads_rows { Path::Rerun } else { path })
        }))
    }

    /// Sorting a long result, counting it on a grid or indexing it by position is slow work too.
    fn soon(self: &Arc<Self>, marks: Rows, highlight: Option<Highlight>, path: Path) -> Result<Answer> {
        let most = match self.view.spec.layer {
            Some(_) => provis_data::BLOCK / 16,
            None if self.sort.is_some() || self.view.grid.is_some() => provis_data::BLOCK,
            None => usize::MAX,
        };
        if marks.len() < most && (self.sort.is_none() || !self.view.is_placed()) {
            return self.result(marks, highlight, path).map(Answer::Ready);
        }
        let moment = self.clone();
        Ok(Answer::Later(Box::new(move |_| moment.result(marks, highlight, path))))
    }

    pub fn result(&self, mut marks: Rows, mut highlight: Option<Highlight>, path: Path) -> Result<Arc<ViewResult>> {
        if let Some(sort) = &self.sort {
            let order = sort_to_indices(
                &marks.column(self.view.column(&sort.column)?)?,
                Some(SortOptions::new(sort.descending, false)),
                None,
            )?;
            let positions = || order.values().iter().map(|&at| at as usize);
            highlight = highlight.map(|Highlight { lit, share }| Highlight {
                lit: positions().map(|at| lit[at]).collect(),
                share: positions().map(|at| share[at]).collect(),
            });
            marks = marks.reordered(order);
        }
        let lit = highlight.as_ref().map(|highlight| &*highlight.lit);
        let density = match &self.view.grid {
            Some(grid) => Some(grid.count(&grid.codes(&marks)?, lit)),
            None => Grid::new(&self.view.spec, &marks)?.map(|(grid, codes)| grid.count(&codes, lit)),
        };
        self.assemble(marks, highlight, density, path)
    }

    pub fn assemble(
        &self,
        marks: Rows,
        highlight: Option<Highlight>,
        density: Option<Density>,
        path: Path,
    ) -> Result<Arc<ViewResult>> {
        let (unfiltered, about) = (self.view.unfiltered()?, self.view.about.clone());
        let layer = crate::layer::marks(self, &marks, highlight.as_ref().map(|highlight| &*highlight.lit))?;
        Ok(Arc::new(ViewResult {
            marks,
            layer,
            unfiltered,
            is_filtered: !self.is_unfiltered(),
            is_supposed: self.is_supposed && !self.is_unfiltered(),
            about,
            highlight,
            density,
            path,
        }))
    }
}
