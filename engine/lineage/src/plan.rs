//! Small questions about logical plans, and small changes to them.

use std::sync::Arc;

use datafusion::common::tree_node::{Transformed, TreeNode, TreeNodeRecursion};
use datafusion::common::{Column, NullEquality};
use datafusion::logical_expr::{
    Aggregate, Expr, Filter, Join, JoinConstraint, JoinType, LogicalPlan, Projection, SubqueryAlias,
};
use provis_model::{Result, suggest};

use crate::error::external;
use crate::{Explained, Scan, Source};

/// A column name that no query can have chosen.
pub fn hidden_name(label: impl std::fmt::Display) -> String {
    format!("\0{label}")
}

pub fn column_at(plan: &LogicalPlan, at: usize) -> Expr {
    Expr::Column(Column::from(plan.schema().qualified_field(at)))
}

pub fn columns(plan: &LogicalPlan) -> Vec<Expr> {
    plan.schema().columns().into_iter().map(Expr::Column).collect()
}

pub fn position_of(plan: &LogicalPlan, name: &str) -> Result<usize> {
    let names = || plan.schema().fields().iter().map(|field| field.name());
    names().position(|known| known == name).ok_or_else(|| suggest::unknown("column", name, names()))
}

pub fn column_named(plan: &LogicalPlan, name: &str) -> Result<Expr> {
    Ok(column_at(plan, position_of(plan, name)?))
}

pub fn project(input: LogicalPlan, exprs: Vec<Expr>) -> Result<LogicalPlan> {
    Projection::try_new(exprs, Arc::new(input)).map(LogicalPlan::Projection).explained()
}

pub fn filter(input: LogicalPlan, predicate: Expr) -> Result<LogicalPlan> {
    Filter::try_new(predicate, Arc::new(input)).map(LogicalPlan::Filter).explained()
}

pub fn aggregate(input: LogicalPlan, keys: Vec<Expr>, aggregates: Vec<Expr>) -> Result<LogicalPlan> {
    Aggregate::try_new(Arc::new(input), keys, aggregates).map(LogicalPlan::Aggregate).explained()
}

/// An inner join in which NULL equals NULL, as it does in a grouping.
pub fn join_on_keys(left: LogicalPlan, right: LogicalPlan, on: Vec<(Expr, Expr)>) -> Result<LogicalPlan> {
    let (left, right, nulls) = (Arc::new(left), Arc::new(right), NullEquality::NullEqualsNull);
    Join::try_new(left, right, on, None, JoinType::Inner, JoinConstraint::On, nulls, false)
        .map(LogicalPlan::Join)
        .explained()
}

/// `plan`, with its columns named as `model` names its own.
pub fn in_place_of(model: &LogicalPlan, plan: LogicalPlan) -> Result<LogicalPlan> {
    let renamed = columns(&plan).into_iter().zip(model.schema().iter());
    let renamed =
        renamed.map(|(column, (table, field))| column.alias_qualified(table.cloned(), field.name())).collect();
    project(plan, renamed)
}

pub fn alias(plan: LogicalPlan, name: impl Into<datafusion::common::TableReference>) -> Result<LogicalPlan> {
    SubqueryAlias::try_new(Arc::new(plan), name).map(LogicalPlan::SubqueryAlias).explained()
}

/// The same operator over other inputs, which may have more columns.
pub fn with_inputs(plan: &LogicalPlan, inputs: Vec<LogicalPlan>) -> Result<LogicalPlan> {
    let mut inputs = inputs.into_iter();
    let rebuilt = plan.clone().map_children(|old| Ok(Transformed::yes(inputs.next().unwrap_or(old))));
    rebuilt.and_then(|rebuilt| rebuilt.data.recompute_schema()).explained()
}

/// Calls `visit` on every operator, those in subqueries too.
pub fn walk(plan: &LogicalPlan, mut visit: impl FnMut(&LogicalPlan)) {
    let _never_fails = plan.apply_with_subqueries(|node| {
        visit(node);
        Ok(TreeNodeRecursion::Continue)
    });
}

/// Replaces the topmost operators for which `swap` has a plan with the same columns.
pub fn replace(
    plan: &LogicalPlan,
    mut swap: impl FnMut(&LogicalPlan) -> Result<Option<LogicalPlan>>,
) -> Result<LogicalPlan> {
    let replaced = plan.clone().transform_down_with_subqueries(|node| {
        Ok(match swap(&node).map_err(external)? {
            Some(other) => Transformed::new(other, true, TreeNodeRecursion::Jump),
            None => Transformed::no(node),
        })
    });
    Ok(replaced.explained()?.data)
}

/// Gives each of our sources the chance to become another.
pub fn replace_sources(
    plan: &LogicalPlan,
    mut swap: impl FnMut(&Source) -> Result<Option<Source>>,
) -> Result<LogicalPlan> {
    replace(plan, |node| match (node, Source::of(node)) {
        (LogicalPlan::TableScan(scan), Some(source)) => {
            swap(source)?.map(|other| other.into_plan(scan.table_name.clone())).transpose()
        }
        _ => Ok(None),
    })
}

pub fn sources(plan: &LogicalPlan) -> Vec<Source> {
    let mut sources = Vec::new();
    walk(plan, |node| sources.extend(Source::of(node).cloned()));
    sources
}

/// The same bound plan, with rows that no capture follows.
pub fn untraced(plan: &LogicalPlan) -> Result<LogicalPlan> {
    replace_sources(plan, |source| match source {
        Source::Scan(scan) => Ok(Some(Source::Scan(Scan { traced: false, ..scan.clone() }))),
        _ => Ok(None),
    })
}

/// Puts each named query's own plan where it is read, but for those in `kept`.
pub fn inline(plan: &LogicalPlan, kept: &[String]) -> Result<LogicalPlan> {
    replace(plan, |node| match Source::of(node) {
        Some(Source::Query(query)) if !kept.contains(&query.name) => {
            in_place_of(node, inline(&query.plan, kept)?).map(Some)
        }
        _ => Ok(None),
    })
}

pub fn any_expr(plan: &LogicalPlan, test: impl Fn(&Expr) -> bool) -> bool {
    let mut found = false;
    walk(plan, |node| {
        found |= node.expressions().iter().any(|expr| expr.exists(|part| Ok(test(part))).unwrap_or(true))
    });
    found
}

/// Whether a plan gives the same rows each time, and without a query around it.
pub fn stands_alone(plan: &LogicalPlan) -> bool {
    let mut reads_work_table = false;
    walk(plan, |node| reads_work_table |= matches!(node, LogicalPlan::TableScan(_)) && Source::of(node).is_none());
    !reads_work_table
        && !plan.contains_outer_reference()
        && plan.all_out_ref_exprs().is_empty()
        && !any_expr(plan, Expr::is_volatile_node)
}

/// The scan and its columns, if a plan does no more than choose and rename columns of one relation.
pub fn as_listing(plan: &LogicalPlan) -> Option<(&Scan, Vec<usize>)> {
    match plan {
        LogicalPlan::SubqueryAlias(alias) => as_listing(&alias.input),
        LogicalPlan::Projection(projection) => {
            let (scan, below) = as_listing(&projection.input)?;
            let source = |expr: &Expr| projection.input.schema().maybe_index_of_column(unaliased(expr).try_as_col()?);
            Some((scan, projection.expr.iter().map(|expr| Some(below[source(expr)?])).collect::<Option<_>>()?))
        }
        _ => match Source::of(plan)? {
            Source::Scan(scan) => Some((scan, (0..plan.schema().fields().len()).collect())),
            _ => None,
        },
    }
}

pub fn unaliased(expr: &Expr) -> &Expr {
    if let Expr::Alias(alias) = expr { unaliased(&alias.expr) } else { expr }
}

/// For each column of a join, its input (0 or 1) and its position there.
pub fn join_side(join: &Join, column: usize) -> (usize, usize) {
    let left = join.left.schema().fields().len();
    match join.join_type {
        JoinType::RightSemi | JoinType::RightAnti => (1, column),
        _ if column < left => (0, column),
        _ => (1, column - left),
    }
}

/// What a projection, grouping or window computes for a column. Nothing where it passes the column on.
pub fn expr_of(plan: &LogicalPlan, column: usize) -> Option<&Expr> {
    match plan {
        LogicalPlan::Projection(projection) => projection.expr.get(column),
        LogicalPlan::Window(window) => {
            window.window_expr.get(column.checked_sub(window.input.schema().fields().len())?)
        }
        LogicalPlan::Aggregate(aggregate) => match column.checked_sub(aggregate.group_expr_len().ok()?) {
            Some(at) => aggregate.aggr_expr.get(at),
            None => datafusion::logical_expr::utils::grouping_set_to_exprlist(&aggregate.group_expr)
                .ok()?
                .get(column)
                .copied(),
        },
        _ => None,
    }
}

/// The input columns, as (input, position), that a column is computed from or passed on from.
pub fn inputs_of(plan: &LogicalPlan, column: usize) -> Vec<(usize, usize)> {
    match (plan, expr_of(plan, column)) {
        (_, Some(expr)) => {
            let schema = plan.inputs()[0].schema();
            let mut used: Vec<_> =
                expr.column_refs().into_iter().filter_map(|used| schema.maybe_index_of_column(used)).collect();
            used.sort_unstable();
            used.into_iter().map(|at| (0, at)).collect()
        }
        (LogicalPlan::Aggregate(_), None) => Vec::new(),
        (LogicalPlan::Join(join), _) => vec![join_side(join, column)],
        (LogicalPlan::Unnest(unnest), _) => vec![(0, unnest.dependency_indices[column])],
        _ => (0..plan.inputs().len()).map(|input| (input, column)).collect(),
    }
}
