//! Which columns of which tables feed each column of a result.

use std::collections::BTreeSet;

use datafusion::common::tree_node::{TreeNode, TreeNodeRecursion};
use datafusion::logical_expr::{Expr, LogicalPlan};

use crate::{Source, plan};

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct SourceColumn {
    pub table: String,
    pub column: String,
}

/// For each column of a plan, the columns of base tables that its values are computed from.
pub(crate) fn of_plan(plan: &LogicalPlan) -> Vec<Vec<SourceColumn>> {
    if let Some(source) = Source::of(plan) {
        return of_source(source);
    }
    if let LogicalPlan::Subquery(lateral) = plan {
        return of_plan(&lateral.subquery);
    }
    let inputs: Vec<_> = plan.inputs().into_iter().map(of_plan).collect();
    let column = |at: usize| {
        let feeding = plan::inputs_of(plan, at).into_iter().filter_map(|(input, at)| inputs[input].get(at));
        let mut sources: BTreeSet<SourceColumn> = feeding.flatten().cloned().collect();
        let _never_fails = plan::expr_of(plan, at).map(|expr| {
            expr.apply(|part| {
                if let Expr::ScalarSubquery(subquery) = part {
                    sources.extend(of_plan(&subquery.subquery).into_iter().flatten());
                }
                Ok(TreeNodeRecursion::Continue)
            })
        });
        sources.into_iter().collect()
    };
    (0..plan.schema().fields().len()).map(column).collect()
}

pub(crate) fn of_source(source: &Source) -> Vec<Vec<SourceColumn>> {
    match source {
        Source::Query(query) => of_plan(&query.plan),
        Source::Trace(trace) => of_source(&trace.to),
        Source::Pointer(_, to) => of_source(to),
        Source::Scan(scan) => scan.relation.column_sources(),
    }
}
