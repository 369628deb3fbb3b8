//! Captures a plan that reads a table left in place, by bringing each of its groupings into memory, the lowest first.

use std::sync::Arc;

use arrow::array::AsArray;
use arrow::datatypes::Int64Type;
use datafusion::functions_aggregate::count::count;
use datafusion::logical_expr::{Expr, JoinType, LogicalPlan, LogicalPlanBuilder, lit};
use provis_model::text::thousands;
use provis_model::{Error, Result, Rows};

use super::{Fold, is_read_by};
use crate::{Engine, Explained, Relation, Source, plan};

/// The most rows of a table left in place that one result brings into memory.
const MOST_FETCHED: usize = 1_000_000;

/// Whether its lineage takes a record of groups.
fn is_grouping(node: &LogicalPlan) -> bool {
    match node {
        LogicalPlan::Join(join) => matches!(join.join_type, JoinType::LeftSemi | JoinType::RightSemi),
        other => matches!(other, LogicalPlan::Aggregate(_)),
    }
}

/// Whether a plan has no grouping, and is sure to give the same rows when it runs again.
fn repeats(node: &LogicalPlan) -> bool {
    let is_row_wise = match node {
        LogicalPlan::Join(_) => !is_grouping(node),
        LogicalPlan::Sort(sort) => sort.fetch.is_none(),
        LogicalPlan::Projection(_) | LogicalPlan::Filter(_) | LogicalPlan::SubqueryAlias(_) | LogicalPlan::Union(_) => {
            true
        }
        LogicalPlan::Unnest(_) | LogicalPlan::TableScan(_) | LogicalPlan::Values(_) | LogicalPlan::EmptyRelation(_) => {
            true
        }
        _ => false,
    };
    is_row_wise && node.inputs().into_iter().all(repeats)
}

fn scan_of(model: &LogicalPlan, relation: Relation) -> Result<LogicalPlan> {
    plan::in_place_of(model, Source::from(Arc::new(relation)).into_plan(plan::hidden_name("fetched"))?)
}

impl Engine {
    /// Whether a node is a grouping of rows left in place that one query captures.
    pub fn folds(&self, node: &LogicalPlan) -> bool {
        let LogicalPlan::Aggregate(aggregate) = node else { return false };
        let has_sets = aggregate.group_expr.iter().any(|key| matches!(key, Expr::GroupingSet(_)));
        !has_sets && is_read_by(node) && repeats(&aggregate.input) && plan::stands_alone(node)
    }

    pub(crate) fn capture_placed(&self, bound: &LogicalPlan) -> Result<Relation> {
        if let (LogicalPlan::Aggregate(aggregate), true) = (bound, self.folds(bound)) {
            return Fold::run(self, aggregate);
        }
        let grounded = self.ground(bound)?;
        if is_read_by(&grounded) {
            self.at_most(&grounded, Self::capture_here, Relation::len)
        } else {
            self.capture(&grounded)
        }
    }

    /// The plan, with the result of each grouping in its place.
    fn ground(&self, node: &LogicalPlan) -> Result<LogicalPlan> {
        if node.inputs().is_empty()
            || matches!(node, LogicalPlan::RecursiveQuery(_))
            || !plan::stands_alone(node) && is_grouping(node)
        {
            return Ok(node.clone());
        }
        let node =
            plan::with_inputs(node, node.inputs().into_iter().map(|own| self.ground(own)).collect::<Result<_>>()?)?;
        match &node {
            LogicalPlan::Aggregate(aggregate) if self.folds(&node) => scan_of(&node, Fold::run(self, aggregate)?),
            _ if is_grouping(&node) => {
                let fetched = |input: &LogicalPlan| {
                    if is_read_by(input) { scan_of(input, self.capture(input)?) } else { Ok(input.clone()) }
                };
                let here = plan::with_inputs(&node, node.inputs().into_iter().map(fetched).collect::<Result<_>>()?)?;
                scan_of(&node, self.capture_here(&here)?)
            }
            _ => Ok(node),
        }
    }

    /// Runs a plan that reads a table left in place, unless it has too many rows.
    pub fn fetch(&self, bound: &LogicalPlan) -> Result<Rows> {
        match repeats(bound) {
            // Their ids put them in order.
            true => self.at_most(bound, Self::capture_here, Relation::len)?.table().rows(),
            false => self.at_most(bound, |engine, rows| engine.run(rows)?.rows(), Rows::len),
        }
    }

    fn at_most<T>(
        &self,
        rows: &LogicalPlan,
        run: impl Fn(&Self, &LogicalPlan) -> Result<T>,
        len: impl Fn(&T) -> usize,
    ) -> Result<T> {
        let first =
            LogicalPlanBuilder::new(rows.clone()).limit(0, Some(MOST_FETCHED + 1)).and_then(LogicalPlanBuilder::build);
        let many = || {
            let error = Error::new(format!(
                "this would fetch over {} rows of a table that is left in place",
                thousands(MOST_FETCHED)
            ));
            error.help("group the rows, or add a filter or LIMIT")
        };
        Some(run(self, &first.explained()?)?).filter(|result| len(result) <= MOST_FETCHED).ok_or_else(many)
    }

    /// One row that stands for all the rows of a bound plan, so that they can be traced without being fetched.
    pub fn whole(&self, bound: &LogicalPlan) -> Result<Relation> {
        let rows = self.ground(bound)?;
        match repeats(&rows) && plan::stands_alone(&rows) {
            true => Fold::whole(self, &rows),
            false => self.capture(&plan::aggregate(plan::project(rows, Vec::new())?, Vec::new(), vec![count(lit(1))])?),
        }
    }

    /// How many rows a bound plan has.
    pub fn count(&self, bound: LogicalPlan) -> Result<usize> {
        let counted = self.run(&plan::aggregate(bound, Vec::new(), vec![count(lit(1))])?)?.rows()?.column(0)?;
        Ok(counted.as_primitive::<Int64Type>().value(0) as usize)
    }
}
