//! Finds the scans whose rows each stand or fall alone: leaving some out removes just their own output.

use datafusion::logical_expr::{Expr, JoinType, LogicalPlan};
use provis_model::Result;

use crate::{Relation, Scan, Source, plan};

/// The scans that reach the plan's output through row-wise operators only.
pub fn scans(node: &LogicalPlan) -> Vec<&Scan> {
    match (node, Source::of(node)) {
        (_, Some(Source::Scan(scan))) => vec![scan],
        (LogicalPlan::Projection(_) | LogicalPlan::Filter(_) | LogicalPlan::SubqueryAlias(_), _) => {
            scans(node.inputs()[0])
        }
        (LogicalPlan::Join(join), _) => match join.join_type {
            JoinType::Inner => [scans(&join.left), scans(&join.right)].concat(),
            JoinType::Left | JoinType::LeftAnti => scans(&join.left),
            JoinType::Right | JoinType::RightAnti => scans(&join.right),
            _ => Vec::new(),
        },
        _ => Vec::new(),
    }
}

/// How often a plan reads a table, in subqueries too.
pub fn reads(plan: &LogicalPlan, table: &Relation) -> usize {
    plan::sources(plan)
        .iter()
        .filter(|source| matches!(source, Source::Scan(scan) if scan.relation.id() == table.id()))
        .count()
}

/// Whether the plan reads a table only through such scans.
pub fn is_linear_in(plan: &LogicalPlan, table: &Relation) -> bool {
    scans(plan).iter().filter(|scan| scan.relation.id() == table.id()).count() == reads(plan, table)
}

/// A plan that is linear in a table and reads it once, with more columns: some expressions on that table's bare names.
pub fn carry_values(node: &LogicalPlan, table: &Relation, values: &[Expr]) -> Result<(LogicalPlan, Vec<Expr>)> {
    let name = |at: usize| plan::hidden_name(format!("carried{at}"));
    let input = |input: &LogicalPlan| match scans(input).iter().any(|scan| scan.relation.id() == table.id()) {
        true => Ok(carry_values(input, table, values)?.0),
        false => Ok(input.clone()),
    };
    let columns =
        |of: &LogicalPlan| (0..values.len()).map(|at| plan::column_named(of, &name(at))).collect::<Result<Vec<_>>>();
    let carried = match node {
        LogicalPlan::TableScan(_) => {
            let named = values.iter().enumerate().map(|(at, value)| value.clone().alias(name(at)));
            plan::project(node.clone(), plan::columns(node).into_iter().chain(named).collect())?
        }
        LogicalPlan::Projection(projection) => {
            let below = input(&projection.input)?;
            plan::project(below.clone(), [projection.expr.clone(), columns(&below)?].concat())?
        }
        _ => plan::with_inputs(node, node.inputs().into_iter().map(input).collect::<Result<_>>()?)?,
    };
    columns(&carried).map(|columns| (carried, columns))
}
