//! Takes from a bound plan what hides marks, and what would widen a pick.

use datafusion::logical_expr::LogicalPlan;
use provis_lineage::plan;
use provis_model::Result;

use super::roles;

/// Drops the `HAVING`, `LIMIT` and order that come after the last grouping.
pub fn unhide(plan: &LogicalPlan) -> Result<LogicalPlan> {
    fn strip(node: &LogicalPlan) -> Result<LogicalPlan> {
        match node {
            LogicalPlan::Limit(_) | LogicalPlan::Sort(_) => strip(node.inputs()[0]),
            LogicalPlan::Filter(filter) => {
                // A filter on keys or plain values says which rows the view reads, and stays.
                let roles = roles::describe(&filter.input, 0).roles;
                let is_plain = |term: &&datafusion::logical_expr::Expr| {
                    let mut columns = term
                        .column_refs()
                        .into_iter()
                        .filter_map(|column| filter.input.schema().maybe_index_of_column(column));
                    columns.all(|column| !roles::is_measure(&roles[column]))
                };
                let terms = datafusion::logical_expr::utils::split_conjunction(&filter.predicate);
                match datafusion::logical_expr::utils::conjunction(terms.into_iter().filter(is_plain).cloned()) {
                    Some(predicate) => plan::filter(strip(&filter.input)?, predicate),
                    None => strip(&filter.input),
                }
            }
            LogicalPlan::Projection(_)
            | LogicalPlan::SubqueryAlias(_)
            | LogicalPlan::Window(_)
            | LogicalPlan::Union(_)
            | LogicalPlan::Join(_) => {
                let side = |(at, input): (usize, &LogicalPlan)| match node {
                    _ if roles::scale_side(node) == Some(at) => Ok(input.clone()),
                    // A semi or anti join's other side is a condition, however it was chosen.
                    LogicalPlan::Join(join)
                        if !(0..node.schema().fields().len()).any(|column| plan::join_side(join, column).0 == at) =>
                    {
                        Ok(input.clone())
                    }
                    _ => strip(input),
                };
                plan::with_inputs(node, node.inputs().into_iter().enumerate().map(side).collect::<Result<_>>()?)
            }
            _ => Ok(node.clone()),
        }
    }
    without_scales(&strip(plan)?)
}

/// Stops a capture from following one-row aggregates that are joined in as a scale.
pub fn without_scales(plan: &LogicalPlan) -> Result<LogicalPlan> {
    plan::replace(plan, |node| {
        let Some(scale) = roles::scale_side(node) else { return Ok(None) };
        let side = |(at, input)| if at == scale { plan::untraced(input) } else { without_scales(input) };
        plan::with_inputs(node, node.inputs().into_iter().enumerate().map(side).collect::<Result<_>>()?).map(Some)
    })
}
