//! Finds the scans whose rows each stand or fall alone: leaving some out removes just their own output.

use datafusion::logical_expr::{JoinType, LogicalPlan};
use provis_lineage::{Relation, Scan, Source, plan};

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
