//! What a view does differently when it reads a table that is left in place.

use std::sync::Arc;

use datafusion::logical_expr::LogicalPlan;
use provis_lineage::{Engine, Relation, placed, plan};
use provis_model::snapshot::FEW_POINTS;
use provis_model::spec::{Link, Mark};
use provis_model::{Result, Rows};

use super::{View, roles, tallied};
use crate::placed::Axis;

/// A grouping, with its result for all rows.
pub type Folded = (LogicalPlan, Arc<Relation>);

/// Captures the groupings with keys that one query each can, so that showing and picking their marks takes no other.
pub fn fold(engine: &Engine, view: &LogicalPlan) -> Result<Vec<Folded>> {
    let mut found: Vec<Folded> = Vec::new();
    plan::replace(view, |node| {
        let has_keys = matches!(node, LogicalPlan::Aggregate(own) if !own.group_expr.is_empty());
        if !has_keys || !engine.folds(node) || tallied::scanned(node).is_none() {
            return Ok(None);
        }
        if !found.iter().any(|(known, _)| tallied::are_same(known, node)) {
            found.push((node.clone(), Arc::new(engine.capture(node)?)));
        }
        Ok(Some(node.clone()))
    })?;
    Ok(found)
}

impl View {
    pub fn is_placed(&self) -> bool {
        self.reads.iter().any(|table| table.is_placed())
    }

    /// Whether its marks are themselves rows of such a table, and so too many to capture.
    pub fn lists_in_place(&self) -> bool {
        self.traces.iter().any(|table| table.is_placed()) && !roles::groups(&self.plan)
    }

    pub fn axis(
        &self,
        column: usize,
        table: &Relation,
        make: impl FnOnce() -> Result<Option<Arc<Axis>>>,
    ) -> Result<Option<Arc<Axis>>> {
        self.memos.axes.get((column, table.id()), make)
    }

    pub fn suits_summary(&self, table: &Relation, judge: impl FnOnce() -> bool) -> bool {
        self.memos.suits_summary.get(table.id(), || Ok(judge())).unwrap_or(false)
    }

    /// The marks of one of its bound plans. A table's, and those of a dense scatter, are fetched as they are looked at.
    pub fn run_in_place(&self, bound: &LogicalPlan) -> Result<Rows> {
        let engine = self.context.engine();
        if !placed::is_read_by(bound) {
            return crate::refresh::run_bound(engine, bound);
        }
        let may_be_dense = self.spec.mark == Mark::Point && self.spec.link != Link::Highlight;
        let listing =
            (self.spec.mark == Mark::Table || may_be_dense).then(|| engine.listing(bound)).transpose()?.flatten();
        match listing {
            Some(rows)
                if self.spec.mark == Mark::Table
                    || rows.len() > FEW_POINTS && super::Grid::suits(&self.spec, &rows) =>
            {
                Ok(rows)
            }
            _ => engine.fetch(bound),
        }
    }
}
