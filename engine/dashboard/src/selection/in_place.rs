//! The rows that a selection names, where its view reads a table that is left in place.

use std::sync::Arc;

use arrow::compute::concat;
use datafusion::logical_expr::{Expr, LogicalPlan, lit};
use provis_lineage::placed::functions;
use provis_lineage::{Relation, RowSet, Scope, plan};
use provis_model::{Key, Result};

use super::keys;
use super::term::Term;
use crate::placed::Span;
use crate::view::View;

/// The rows of a plan with the view's columns that any of some keys names.
pub fn rows_named(view: &View, rows: LogicalPlan, keys: &[Key]) -> Result<LogicalPlan> {
    let mut tests = Vec::new();
    for (columns, keys) in keys::by_columns(view, rows.schema().as_arrow(), keys)? {
        let values = (0..columns.len()).map(|at| concat(&Vec::from_iter(keys.iter().map(|key| key[at].as_ref()))));
        let columns = columns.iter().map(|&at| plan::column_at(&rows, at)).collect();
        tests.push(functions::is_one_of(&values.collect::<Result<Vec<_>, _>>()?, columns)?);
    }
    plan::filter(rows, tests.into_iter().reduce(Expr::or).unwrap_or(lit(false)))
}

/// The brush that some terms are, if that is all there is to them.
pub fn span(terms: &[Term], view: &View, table: &Arc<Relation>) -> Result<Option<Span>> {
    let [Term { marks: None, region: Some(region), subset: None }] = terms else { return Ok(None) };
    Ok(region.spans(view, table)?.filter(|spans| spans.len() == 1).and_then(|mut spans| spans.pop()))
}

impl Term {
    pub fn rows_in_place(&self, view: &View, table: &Arc<Relation>) -> Result<RowSet> {
        if let Some(subset) = &self.subset {
            return subset.of.relation.trace_back(&subset.rows, table);
        }
        let behind_marks = |table| self.marks.as_ref().map(|marks| view.marks()?.trace_back(marks, table)).transpose();
        let Some(region) = &self.region else { return Ok(behind_marks(table)?.unwrap_or_else(|| RowSet::all(table))) };
        if let Some(spans) = region.spans(view, table)? {
            let each = spans.iter().map(|span| span.axis.between(&span.bounds).map(RowSet::from));
            return each
                .chain(behind_marks(table).transpose())
                .try_fold(RowSet::all(table), |all, rows| Ok(all.and(rows?)));
        }
        let main = view.traces.first().unwrap_or(table);
        let scope =
            Scope::new(view.context.engine(), behind_marks(main)?.map(|rows| (main.id(), rows)).into_iter().collect());
        let inside = scope.engine().whole(&scope.bind(&region.inside(view)?, None)?)?;
        inside.trace_back(&inside.all_rows(), table)
    }
}
