//! Finds the values that an axis stands for: `v` for `bin(v, …)`, among the rows that the query reads.

use std::sync::Arc;

use datafusion::logical_expr::{Aggregate, Expr, JoinType, LogicalPlan, Union};
use provis_lineage::{Explained, bin, plan};
use provis_model::Result;

use super::roles;

/// A column of a plan, and the name under which the value behind it is wanted.
type Wanted = (usize, String);

/// A plan with a column for each of `columns`, and a row for each way in which input rows reach a mark.
pub fn lift(open_plan: &LogicalPlan, columns: &[usize]) -> Result<LogicalPlan> {
    let wanted: Vec<Wanted> =
        columns.iter().enumerate().map(|(at, &column)| (column, plan::hidden_name(format!("v{at}")))).collect();
    only(carry(open_plan, &wanted, true)?, &wanted)
}

fn only(lifted: LogicalPlan, wanted: &[Wanted]) -> Result<LogicalPlan> {
    let columns = wanted.iter().map(|(_, name)| plan::column_named(&lifted, name)).collect::<Result<_>>()?;
    plan::project(lifted, columns)
}

/// Adds the wanted columns. When nothing above needs the node's own (`alone`), they may go.
fn carry(node: &LogicalPlan, wanted: &[Wanted], alone: bool) -> Result<LogicalPlan> {
    if wanted.is_empty() {
        return Ok(node.clone());
    }
    let own = || if alone { Vec::new() } else { plan::columns(node) };
    let is_bin = |(column, _): &Wanted| roles::is_bin(node, *column);
    let in_input = |input: usize| -> Vec<Wanted> {
        let below = |(column, name): &Wanted| {
            Some((plan::inputs_of(node, *column).into_iter().find(|(from, _)| *from == input)?.1, name.clone()))
        };
        wanted.iter().filter_map(below).collect()
    };
    let are_passed_on = wanted.iter().all(|(column, _)| plan::expr_of(node, *column).is_none());
    let are_keys = |aggregate: &Aggregate| {
        wanted.iter().all(|(column, _)| *column < aggregate.group_expr.len() || alone && is_set_key(node, *column))
    };

    match node {
        LogicalPlan::Projection(projection) if alone || wanted.iter().any(is_bin) => {
            evaluate(node, wanted, if alone { Vec::new() } else { projection.expr.clone() })
        }
        LogicalPlan::Aggregate(aggregate) if are_keys(aggregate) && alone => evaluate(node, wanted, Vec::new()),
        LogicalPlan::Aggregate(aggregate)
            if are_keys(aggregate) && wanted.iter().any(is_bin) && !has_sets(aggregate) =>
        {
            rejoin(node, aggregate, wanted)
        }
        LogicalPlan::Union(union) if alone => {
            let branches = union.inputs.iter().map(|branch| only(carry(branch, wanted, true)?, wanted).map(Arc::new));
            Ok(LogicalPlan::Union(Union::try_new_with_loose_types(branches.collect::<Result<_>>()?).explained()?))
        }
        LogicalPlan::SubqueryAlias(_) | LogicalPlan::Window(_) if alone && are_passed_on => {
            carry(node.inputs()[0], &in_input(0), true)
        }
        LogicalPlan::Join(join)
            if alone
                && join.on.is_empty()
                && join.filter.is_none()
                && join.join_type == JoinType::Inner
                && let Some(main) = roles::scale_side(node).map(|scale| 1 - scale)
                && in_input(main).len() == wanted.len() =>
        {
            carry(node.inputs()[main], &in_input(main), true)
        }
        LogicalPlan::SubqueryAlias(_)
        | LogicalPlan::Filter(_)
        | LogicalPlan::Join(_)
        | LogicalPlan::Window(_)
        | LogicalPlan::Sort(_)
            if are_passed_on && wanted.iter().any(is_bin) =>
        {
            let inputs = node.inputs().into_iter().enumerate().map(|(at, input)| carry(input, &in_input(at), false));
            plan::with_inputs(node, inputs.collect::<Result<_>>()?)
        }
        _ => {
            let values = wanted.iter().map(|(column, name)| plan::column_at(node, *column).alias(name));
            plan::project(node.clone(), own().into_iter().chain(values).collect())
        }
    }
}

fn has_sets(aggregate: &Aggregate) -> bool {
    matches!(aggregate.group_expr.as_slice(), [Expr::GroupingSet(_)])
}

fn is_set_key(node: &LogicalPlan, column: usize) -> bool {
    plan::expr_of(node, column).is_some_and(|expr| !matches!(plan::unaliased(expr), Expr::AggregateFunction(_)))
}

/// The input of a projection or grouping, projected to `kept` and the wanted values.
fn evaluate(node: &LogicalPlan, wanted: &[Wanted], mut kept: Vec<Expr>) -> Result<LogicalPlan> {
    let input = node.inputs()[0];
    let mut deeper = Vec::new();
    for (column, name) in wanted {
        let expr = plan::expr_of(node, *column)
            .map_or_else(|| plan::column_at(node, *column), |expr| plan::unaliased(expr).clone());
        match (&expr, bin::parts(&expr)) {
            (Expr::Column(column), _) => {
                deeper.push((input.schema().index_of_column(column).explained()?, name.clone()))
            }
            (_, Some((value, _))) => kept.push(value.clone().alias(name)),
            (Expr::Cast(_), None) if roles::is_bin(node, *column) => {
                deeper.extend(plan::inputs_of(node, *column).first().map(|(_, below)| (*below, name.clone())))
            }
            (_, None) => kept.push(expr.alias(name)),
        }
    }
    let input = carry(input, &deeper, kept.is_empty())?;
    kept.extend(deeper.iter().map(|(_, name)| plan::column_named(&input, name)).collect::<Result<Vec<_>>>()?);
    plan::project(input, kept)
}

/// Joins a grouping back to its own rows, so that what is above still sees the aggregates of whole groups.
fn rejoin(node: &LogicalPlan, aggregate: &Aggregate, wanted: &[Wanted]) -> Result<LogicalPlan> {
    let names: Vec<String> = (0..aggregate.group_expr.len()).map(|at| format!("{}key{at}", wanted[0].1)).collect();
    let keys =
        aggregate.group_expr.iter().zip(&names).map(|(key, name)| plan::unaliased(key).clone().alias(name)).collect();
    let rows = evaluate(node, wanted, keys)?;
    let on =
        names.iter().enumerate().map(|(at, name)| Ok((plan::column_at(node, at), plan::column_named(&rows, name)?)));
    let joined = plan::join_on_keys(plan::untraced(node)?, rows.clone(), on.collect::<Result<_>>()?)?;
    let values = wanted.iter().map(|(_, name)| plan::column_named(&rows, name)).collect::<Result<Vec<_>>>()?;
    plan::project(joined, [plan::columns(node), values].concat())
}
