//! Works out the result of a view that reads a table left in place: from a summary if it can, and else by a query.

use std::sync::Arc;

use arrow::array::Array;
use datafusion::logical_expr::LogicalPlan;
use provis_lineage::{RowSet, Scope, linear, plan};
use provis_model::order::Order;
use provis_model::snapshot::{Highlight, Path, ViewResult};
use provis_model::{Result, Rows};

use super::summaries::Key;
use super::{Span, Summaries, Summary};
use crate::fast::Identity;
use crate::highlight;
use crate::refresh::{Answer, Moment, rows_by_table};
use crate::selection::keys::Tuples;
use crate::view;

/// The part of the memory for cubes that one summary may take.
const SHARE: usize = 8;

impl Moment {
    /// Each brush that a summary could follow, with its clause.
    fn spans(&self) -> impl Iterator<Item = (Identity, &Span)> {
        let is_fit = self.view.pointers.is_empty() && (!self.highlights() || self.lights_by_keys());
        self.clauses
            .iter()
            .filter(move |_| is_fit)
            .filter_map(|(_, clause)| Some((clause.id, clause.far()?.span.as_ref()?)))
    }

    /// The brush that was moved last, if nothing has been selected since.
    fn moving(&self) -> Option<(Identity, &Span)> {
        let newest = self.clauses.iter().map(|(_, clause)| clause.id).max()?;
        self.spans().find(|(id, _)| *id == newest)
    }

    fn key(&self, moving: Identity, span: &Span) -> Key {
        let mut context = Vec::from_iter(self.clauses.iter().map(|(_, clause)| clause.id).filter(|id| *id != moving));
        context.sort_unstable();
        Key { view: self.view.id, axis: span.axis.id, context }
    }

    pub fn waits_for(&self, key: &Key) -> bool {
        self.moving().is_some_and(|(id, span)| self.key(id, span) == *key)
    }

    /// Whether its work is a query of its own, of no use once the selection has moved on.
    pub fn is_costly(&self) -> bool {
        self.view.is_placed() && !self.moving().is_some_and(|(_, span)| self.may_summarise(span))
    }

    fn may_summarise(&self, span: &Span) -> bool {
        self.view.suits_summary(&span.axis.table, || {
            Summary::suits(self.view.context.engine(), &self.view.plan, &span.axis.table)
        })
    }

    /// Whether the marks to light are just those that its query still makes of the selected rows.
    fn lights_by_keys(&self) -> bool {
        let Some((table, _)) = self.clauses.first() else { return false };
        let mut node = &self.view.plan;
        while let LogicalPlan::Projection(_)
        | LogicalPlan::Sort(_)
        | LogicalPlan::Limit(_)
        | LogicalPlan::Filter(_)
        | LogicalPlan::SubqueryAlias(_) = node
        {
            node = node.inputs()[0];
        }
        let is_grouping = matches!(node, LogicalPlan::Aggregate(own) if !own.group_expr.is_empty() && linear::is_linear_in(&own.input, table));
        let is_on_one = table.is_placed() && self.clauses.iter().all(|(own, _)| own.id() == table.id());
        is_grouping && is_on_one && linear::reads(&self.view.plan, table) == 1 && self.view.pointers.is_empty()
    }

    /// What is to be run on the selected rows.
    fn target(&self) -> Result<LogicalPlan> {
        if self.highlights() { view::unhide(&self.view.plan) } else { Ok(self.view.plan.clone()) }
    }

    pub fn answer_in_place(self: &Arc<Self>, summaries: Option<&Arc<Summaries>>) -> Result<Answer> {
        let found = |(id, span): (Identity, &Span)| {
            let summary = summaries?.find(&self.key(id, span))?;
            summary.cells.fit(&span.axis.order, &span.bounds).then(|| (summary, span.bounds.clone()))
        };
        let (found, moment, summaries) = (self.spans().find_map(found), self.clone(), summaries.cloned());
        Ok(match found {
            Some((summary, bounds)) if summary.is_instant() => {
                Answer::Ready(self.conclude(summary.read(&bounds)?, Path::Cube)?)
            }
            Some((summary, bounds)) => {
                Answer::Later(Box::new(move |_| moment.conclude(summary.read(&bounds)?, Path::Cube)))
            }
            None => Answer::Later(Box::new(move |_| {
                if let Some(marks) = summaries.map(|own| moment.by_summary(&own)).transpose()?.flatten() {
                    return moment.conclude(marks, Path::Cube);
                }
                if !moment.highlights() {
                    let bound = moment.scope()?.bind(&moment.view.plan, Some(&moment.pointers))?;
                    return moment.result_of(&bound);
                }
                if !moment.lights_by_keys() {
                    return highlight::by_tracing(&moment)
                        .and_then(|(marks, lit)| moment.result(marks, lit, Path::Rerun));
                }
                let scope = Scope::new(moment.view.context.engine(), rows_by_table(&moment.clauses)?);
                moment.conclude(scope.engine().run(&scope.bind(&moment.target()?, None)?)?.rows()?, Path::Rerun)
            })),
        })
    }

    /// Its result, from the view's plan over the rows that it has now.
    pub fn result_of(&self, bound: &LogicalPlan) -> Result<Arc<ViewResult>> {
        let marks = self.view.run_in_place(bound)?;
        match &self.view.grid {
            Some(grid) if marks.len() > provis_model::snapshot::FEW_POINTS => {
                self.assemble(marks, None, Some(grid.count_by_query(self.view.context.engine(), bound)?), Path::Rerun)
            }
            _ => self.result(marks, None, Path::Rerun),
        }
    }

    /// Has the summary made that answers the moving brush, and reads it. Nothing if there can be none.
    fn by_summary(self: &Arc<Self>, summaries: &Summaries) -> Result<Option<Rows>> {
        let Some((id, span)) = self.moving().filter(|(_, span)| self.may_summarise(span)) else { return Ok(None) };
        let (room, groups) =
            (summaries.budget / SHARE, self.view.folded.iter().map(|(_, own)| own.len()).sum::<usize>());
        // A count alone takes three lanes of eight bytes.
        let is_worth =
            |cells: &super::axis::Cells| cells.fit(&span.axis.order, &span.bounds) && cells.len() * groups * 24 <= room;
        let Some(cells) = span.axis.cells()?.filter(is_worth) else { return Ok(None) };
        let (moment, axis) = (self.clone(), span.axis.clone());
        let summary = summaries.wait_for(self.key(id, span), move || {
            let (engine, (inside, start)) = (moment.view.context.engine(), axis.cut(cells)?);
            let mut rows = rows_by_table(&moment.clauses.iter().filter(|(_, own)| own.id != id).cloned().collect())?;
            let inside = rows.remove(&axis.table.id()).into_iter().fold(inside.into(), RowSet::and);
            rows.insert(axis.table.id(), inside);
            let bound = plan::untraced(&Scope::new(engine, rows).bind(&moment.target()?, None)?)?;
            Summary::build(engine, &bound, &axis, (cells, &start), room)
        })?;
        summary.map(|summary| summary.read(&span.bounds)).transpose()
    }

    /// Its result, from what its target gave.
    fn conclude(&self, rows: Rows, path: Path) -> Result<Arc<ViewResult>> {
        if !self.highlights() {
            return self.result(rows, None, path);
        }
        let (view, shown) = (&self.view, self.view.unfiltered()?);
        let keys = |of: &Rows| view.about.keys.iter().map(|&column| of.column(column)).collect::<Result<Vec<_>>>();
        let places = Tuples::new(&keys(&rows)?)?.positions(&keys(&shown)?)?;
        let amounts =
            |of: &Rows| highlight::drawn_total(view).map(|column| Order::Real.reals(&of.column(column)?)).transpose();
        let (parts, wholes) = (amounts(&rows)?, amounts(&shown)?);
        let share = |(mark, place): (usize, &Option<u32>)| match (place.map(|own| own as usize), &parts, &wholes) {
            (Some(at), Some(parts), Some(wholes)) if parts.is_valid(at) && wholes.value(mark) != 0.0 => {
                parts.value(at) / wholes.value(mark)
            }
            (Some(_), None, _) => 1.0,
            _ => 0.0,
        };
        let (lit, share) =
            (places.iter().map(Option::is_some).collect(), places.iter().enumerate().map(share).collect());
        self.result(shown, Some(Highlight { lit, share }), path)
    }
}
