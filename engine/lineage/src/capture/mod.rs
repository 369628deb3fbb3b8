//! Runs a plan that has been rewritten to carry row ids, and turns those ids into indexes.

mod record_groups;
mod rewrite;
mod semi_join;
mod union;

use std::sync::Arc;

use arrow::array::{AsArray, RecordBatch};
use arrow::datatypes::{UInt32Type, UInt64Type};
use datafusion::logical_expr::LogicalPlan;
use provis_data::Table;
use provis_model::Result;

pub(crate) use self::record_groups::Pairs;
pub(crate) use self::rewrite::Carried;
use self::rewrite::{Input, Rewriter};
use crate::edge::Edge;
use crate::placed::{self, Reach};
use crate::{Engine, Index, NO_ROW, Relation, plan};

/// A plan that has no grouping, with the ids of the rows behind each of its own.
pub(crate) fn carry(plan: &LogicalPlan) -> Result<Carried> {
    Rewriter::default().carry(plan)
}

impl Engine {
    /// Runs a bound plan and keeps its lineage. A plan that cannot be traced still runs.
    pub fn capture(&self, plan: &LogicalPlan) -> Result<Relation> {
        if placed::is_read_by(plan) { self.capture_placed(plan) } else { self.capture_here(plan) }
    }

    /// The same, with every grouping recorded in this process.
    pub(crate) fn capture_here(&self, plan: &LogicalPlan) -> Result<Relation> {
        let schema = plan.schema().as_arrow();
        if let Some((scan, columns)) =
            plan::as_listing(plan).filter(|(scan, _)| scan.traced && scan.rows.is_none() && !scan.relation.is_placed())
        {
            let table = scan.relation.table().project(schema, columns)?;
            return Ok(Relation::derived(table, vec![(scan.relation.clone(), Index::identity())]));
        }

        let mut rewriter = Rewriter::default();
        let carried = match rewriter.carry(plan) {
            Ok(carried) => carried.in_table_order()?,
            Err(reason) => return Ok(Relation::untraceable(self.run(plan)?, reason.message())),
        };
        let own = plan.schema().columns().into_iter().map(datafusion::logical_expr::Expr::Column);
        let engine = if rewriter.groupings.is_empty() { self.clone() } else { self.embedded() };
        let batches =
            engine.collect(&plan::project(carried.plan.clone(), own.chain(carried.id_columns()?).collect())?)?;

        let mut groupings: Vec<Arc<Relation>> = Vec::new();
        let resolve = |input: &Input, groupings: &[Arc<Relation>]| match input {
            Input::Relation(relation) => relation.clone(),
            Input::Grouping(at) => groupings[*at].clone(),
        };
        for (recorder, inputs) in rewriter.groupings {
            let (groups, pairs) = recorder.finish(inputs.len());
            let edges = inputs.iter().map(|input| resolve(input, &groupings)).zip(pairs);
            let edges = edges.map(|(input, pairs)| (input.clone(), Index::from_pairs(pairs, input.len(), groups)));
            groupings.push(Relation::groups(groups, edges.collect())?);
        }
        let edges = (carried.slots.iter().enumerate()).map(|(at, slot)| {
            let (input, column) = (resolve(&slot.input, &groupings), schema.fields().len() + at);
            let wide = || batches.iter().flat_map(|batch| batch.column(column).as_primitive::<UInt64Type>()).collect();
            let index = if input.is_placed() {
                Edge::Placed(Reach::Rows(self.lasting(), wide()))
            } else {
                Index::rows(ids(&batches, column)).into()
            };
            (input, index)
        });
        Ok(Relation::joined(Table::from_batches(schema, &batches)?, edges.collect()))
    }
}

fn ids(batches: &[RecordBatch], column: usize) -> Vec<u32> {
    let mut all = Vec::with_capacity(batches.iter().map(RecordBatch::num_rows).sum());
    for batch in batches {
        all.extend(batch.column(column).as_primitive::<UInt32Type>().iter().map(|id| id.unwrap_or(NO_ROW)));
    }
    all
}
