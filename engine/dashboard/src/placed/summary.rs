//! A view's aggregates for each cell of the axis being brushed.
//!
//! One query gives them as a small table. Adding those rows up is a grouping like any other, so it gets a tally and a cube.

use std::sync::Arc;

use arrow::datatypes::DataType;
use datafusion::functions::core::expr_fn::coalesce;
use datafusion::functions_aggregate::expr_fn::{max, min, sum};
use datafusion::functions_aggregate::{count::count_udaf, sum::sum_udaf};
use datafusion::logical_expr::expr::AggregateFunction;
use datafusion::logical_expr::{Aggregate, AggregateUDF, Expr, LogicalPlan, cast, lit};
use provis_lineage::{Engine, Relation, Source, linear, placed, plan};
use provis_model::event::Bounds;
use provis_model::{Result, Rows};

use super::Axis;
use super::axis::Cells;
use crate::fast::{Cube, CubeKey, Dimension, Finisher};
use crate::view::{Tallied, substitute_tallies, with_states};

pub struct Summary {
    pub cells: Cells,
    engine: Engine,
    tallies: Vec<Tallied>,
    cubes: Vec<Cube>,
    /// The plan with each tally's result in place of its aggregate.
    residual: LogicalPlan,
    finisher: Option<Finisher>,
}

/// An aggregate in two stages.
struct Staged {
    /// What is worked out for each cell.
    parts: Vec<Expr>,
    /// What brings each part together over cells.
    merge: fn(Expr) -> Expr,
    /// The aggregate, from those.
    finish: fn(&[Expr]) -> Expr,
}

fn staged(expr: &Expr, output: &DataType) -> Option<Staged> {
    let Expr::AggregateFunction(call) = plan::unaliased(expr) else { return None };
    if call.params.distinct || !call.params.order_by.is_empty() {
        return None;
    }
    let with =
        |func: Arc<AggregateUDF>| Expr::AggregateFunction(AggregateFunction { func, params: call.params.clone() });
    let (parts, finish): (_, fn(&[Expr]) -> Expr) = (vec![with(call.func.clone())], |merged| merged[0].clone());
    Some(match call.func.name() {
        "count" => Staged { parts, merge: sum, finish: |merged| coalesce(vec![merged[0].clone(), lit(0_i64)]) },
        "sum" => Staged { parts, merge: sum, finish },
        "min" => Staged { parts, merge: min, finish },
        "max" => Staged { parts, merge: max, finish },
        "avg" if *output == DataType::Float64 => Staged {
            parts: vec![with(sum_udaf()), with(count_udaf())],
            merge: sum,
            finish: |merged| merged[0].clone() / cast(merged[1].clone(), DataType::Float64),
        },
        _ => return None,
    })
}

/// The stages of a grouping's aggregates, if it can be worked out for each cell of a table.
fn stages(engine: &Engine, node: &LogicalPlan, table: &Relation) -> Option<Vec<Staged>> {
    let LogicalPlan::Aggregate(aggregate) = node else { return None };
    let is_fit = engine.folds(node) && linear::reads(node, table) == 1 && linear::is_linear_in(&aggregate.input, table);
    let outputs = aggregate.schema.fields().get(aggregate.group_expr.len()..).filter(|_| is_fit)?;
    aggregate.aggr_expr.iter().zip(outputs).map(|(own, output)| staged(own, output.data_type())).collect()
}

impl Summary {
    /// Whether all that a plan reads of tables left in place can be summed up by the cells of this one.
    pub fn suits(engine: &Engine, bound: &LogicalPlan, table: &Relation) -> bool {
        let mut reads = 0;
        plan::walk(bound, |node| reads += stages(engine, node, table).map_or(0, |_| placed::scans(node)));
        reads > 0 && reads == placed::scans(bound)
    }

    /// `bound` has only rows that are in some cell, and `start` tells the cells apart. Nothing if it would not fit in `room`.
    pub fn build(
        engine: &Engine,
        bound: &LogicalPlan,
        axis: &Axis,
        (cells, start): (Cells, &Expr),
        room: usize,
    ) -> Result<Option<Self>> {
        let mut parts = Vec::new();
        let summed = plan::replace(bound, |node| {
            let (LogicalPlan::Aggregate(aggregate), Some(stages)) = (node, stages(engine, node, &axis.table)) else {
                return Ok(None);
            };
            let (table, merged) = by_cells(engine, aggregate, &stages, &axis.table, start)?;
            let columns = plan::columns(&merged);
            let (keys, mut rest) = columns.split_at(aggregate.group_expr.len());
            let mut finished = keys.to_vec();
            for (stage, output) in stages.iter().zip(&aggregate.schema.fields()[keys.len()..]) {
                let own = (stage.finish)(rest.split_off(..stage.parts.len()).unwrap_or_default());
                finished.push(cast(own, output.data_type().clone()).alias(plan::hidden_name(finished.len())));
            }
            parts.push((table, merged.clone()));
            plan::in_place_of(node, plan::project(merged, finished)?).map(Some)
        })?;
        let (mut tallies, mut keys) = (Vec::new(), Vec::new());
        for (table, merged) in parts {
            let Some(tallied) = Tallied::new(engine, &merged)? else { return Ok(None) };
            let dimension = Dimension::of_values(table.table().column(0)?, axis.order.clone())?;
            keys.push(CubeKey { tally: tallied.tally.clone(), dimension, context: Vec::new() });
            tallies.push(tallied);
        }
        if keys.iter().map(CubeKey::bytes).sum::<usize>() > room {
            return Ok(None);
        }
        let build = |key| Ok(Cube::build(std::slice::from_ref(key), &|| true)?.unwrap_or_default());
        let cubes = keys.iter().map(build).collect::<Result<Vec<_>>>()?.into_iter().flatten().collect();
        let residual = substitute_tallies(&summed, &tallies)?;
        let finisher = Tallied::finisher(engine, &residual, &tallies);
        Ok(Some(Self { cells, engine: engine.clone(), tallies, cubes, residual, finisher }))
    }

    /// Whether [`Self::read`] needs no query, not even a small one here.
    pub fn is_instant(&self) -> bool {
        self.finisher.is_some()
    }

    /// The view's result for a brush that fits the cells.
    pub fn read(&self, bounds: &Bounds) -> Result<Rows> {
        let state = |cube: &Cube| cube.read(Some(&cube.key.dimension.cells_between(bounds)?)).map(Arc::new);
        let states = self.cubes.iter().map(state).collect::<Result<Vec<_>>>()?;
        match &self.finisher {
            Some(finisher) => Ok(finisher.run(self.tallies[0].result(&states[0])?)?.into()),
            None => self.engine.run(&with_states(&self.residual, &self.tallies, &states)?)?.rows(),
        }
    }

    pub fn bytes(&self) -> usize {
        self.cubes.iter().map(|cube| cube.key.bytes() + cube.key.tally.table.table().bytes()).sum()
    }
}

/// A table of cells, keys and parts, and the grouping that merges its rows.
fn by_cells(
    engine: &Engine,
    aggregate: &Aggregate,
    stages: &[Staged],
    table: &Relation,
    start: &Expr,
) -> Result<(Arc<Relation>, LogicalPlan)> {
    let (rows, cell) = linear::carry_values(&aggregate.input, table, std::slice::from_ref(start))?;
    let parts = stages.iter().flat_map(|stage| &stage.parts).enumerate();
    let parts = parts.map(|(at, part)| part.clone().alias(plan::hidden_name(format!("part{at}"))));
    let summary =
        engine.run(&plan::aggregate(rows, [cell, aggregate.group_expr.clone()].concat(), parts.collect())?)?;
    let summary = Relation::base("", summary.narrowed()?);
    let rows = Source::from(summary.clone()).into_plan(plan::hidden_name("summary"))?;
    let columns = plan::columns(&rows);
    let (keys, parts) = columns[1..].split_at(aggregate.group_expr.len());
    let merges = stages.iter().flat_map(|stage| stage.parts.iter().map(|_| stage.merge)).zip(parts);
    Ok((summary, plan::aggregate(rows, keys.to_vec(), merges.map(|(merge, part)| merge(part.clone())).collect())?))
}
