//! The parts of a view's query that can remove rows, and the same query with any of them loosened.

use std::sync::Arc;

use datafusion::common::tree_node::{Transformed, TreeNode};
use datafusion::logical_expr::utils::{conjunction, split_conjunction};
use datafusion::logical_expr::{BinaryExpr, Expr, Join, JoinType, LogicalPlan, LogicalPlanBuilder, Operator};
use provis_lineage::{Explained, plan, unparse};
use provis_model::Result;
use provis_model::finding::BlockerKind;

use crate::selection::Selection;
use crate::view;

#[derive(Clone)]
pub struct Obstacle {
    pub kind: BlockerKind,
    /// Whether it goes by aggregates or by order, and so by which other rows there are.
    pub is_late: bool,
    pub what: What,
}

#[derive(Clone)]
pub enum What {
    /// One of the conditions of a filter, with the filter's input.
    Term(Expr, Arc<LogicalPlan>),
    Join(Join),
    /// How many rows it skips and takes, and its input.
    Limit(usize, Option<usize>, Arc<LogicalPlan>),
    Selection(Arc<Selection>),
    /// Other programs' selections, and `selected` and `hovered` in the query.
    Outside,
    Pointers,
}

/// What to have in an obstacle's place.
#[derive(Clone)]
pub enum Setting {
    Kept,
    Dropped,
    Term(Expr),
    Join(JoinType),
    Limit(usize, Option<usize>),
    Selection(Arc<Selection>),
}

fn uses_aggregates(expr: &Expr, input: &LogicalPlan) -> bool {
    let roles = view::describe(input, 0).roles;
    expr.column_refs()
        .into_iter()
        .filter_map(|own| input.schema().maybe_index_of_column(own))
        .any(|at| view::is_measure(&roles[at]))
}

pub fn condition_of(join: &Join) -> Option<Expr> {
    conjunction(join.on.iter().map(|(left, right)| left.clone().eq(right.clone())).chain(join.filter.clone()))
}

/// Puts an equality on the join that brings its two sides together.
fn attach(node: &LogicalPlan, term: &Expr) -> Option<LogicalPlan> {
    let LogicalPlan::Join(join @ Join { join_type: JoinType::Inner, .. }) = node else { return None };
    let is_within = |side: &LogicalPlan| term.column_refs().iter().all(|own| side.schema().has_column(own));
    Some(LogicalPlan::Join(match [&join.left, &join.right].map(|side| is_within(side)) {
        [true, _] => Join { left: Arc::new(attach(&join.left, term)?), ..join.clone() },
        [_, true] => Join { right: Arc::new(attach(&join.right, term)?), ..join.clone() },
        _ => Join { filter: conjunction(join.filter.iter().chain([term]).cloned()), ..join.clone() },
    }))
}

/// Rebuilds a plan from the bottom up, with whatever `choose` says for each obstacle. They always come in the same order.
pub fn vary(node: &LogicalPlan, choose: &mut dyn FnMut(Obstacle) -> Setting) -> Result<LogicalPlan> {
    if let LogicalPlan::Filter(filter) = node {
        // Tables with commas between them are joined in WHERE.
        let (mut input, mut terms) = ((*filter.input).clone(), split_conjunction(&filter.predicate));
        let is_equality = |term: &Expr| matches!(term, Expr::BinaryExpr(BinaryExpr { op: Operator::Eq, .. }));
        terms.retain(|term| attach(&input, term).filter(|_| is_equality(term)).map(|joined| input = joined).is_none());
        let below = Arc::new(vary(&input, choose)?);
        let setting = |term: &Expr| {
            let is_late = uses_aggregates(term, &filter.input);
            let kind = if is_late { BlockerKind::Having } else { BlockerKind::Filter };
            match choose(Obstacle { kind, is_late, what: What::Term(term.clone(), below.clone()) }) {
                Setting::Dropped => None,
                Setting::Term(other) => Some(other),
                _ => Some(term.clone()),
            }
        };
        return conjunction(Vec::from_iter(terms.into_iter().filter_map(setting)))
            .into_iter()
            .try_fold((*below).clone(), plan::filter);
    }
    let is_condition = |at: usize| {
        let has_no_columns =
            |join: &Join| (0..node.schema().fields().len()).all(|column| plan::join_side(join, column).0 != at);
        view::scale_side(node) == Some(at) || matches!(node, LogicalPlan::Join(join) if has_no_columns(join))
    };
    let input =
        |(at, input): (usize, &LogicalPlan)| if is_condition(at) { Ok(input.clone()) } else { vary(input, choose) };
    let rebuilt = plan::with_inputs(node, node.inputs().into_iter().enumerate().map(input).collect::<Result<_>>()?)?;
    match &rebuilt {
        LogicalPlan::Join(join)
            if join.join_type != JoinType::Full
                && let Some(condition) = condition_of(join) =>
        {
            let is_late = uses_aggregates(&condition, &rebuilt);
            let as_type =
                |join_type| LogicalPlan::Join(Join { join_type, ..join.clone() }).recompute_schema().explained();
            match (
                choose(Obstacle { kind: BlockerKind::Join, is_late, what: What::Join(join.clone()) }),
                join.join_type,
            ) {
                (Setting::Dropped, JoinType::LeftSemi | JoinType::LeftAnti) => Ok((*join.left).clone()),
                (Setting::Dropped, JoinType::RightSemi | JoinType::RightAnti) => Ok((*join.right).clone()),
                (Setting::Dropped, _) => as_type(JoinType::Full),
                (Setting::Join(other), _) => as_type(other),
                _ => Ok(rebuilt),
            }
        }
        LogicalPlan::Limit(limit) => {
            let count = |own: &Option<Box<Expr>>| {
                own.as_deref().and_then(|own| bare(own).as_literal()?.to_string().parse().ok())
            };
            let what = What::Limit(count(&limit.skip).unwrap_or(0), count(&limit.fetch), limit.input.clone());
            match choose(Obstacle { kind: BlockerKind::Limit, is_late: true, what }) {
                Setting::Dropped => Ok((*limit.input).clone()),
                Setting::Limit(skip, fetch) => LogicalPlanBuilder::from(limit.input.clone())
                    .limit(skip, fetch)
                    .and_then(|own| own.build())
                    .explained(),
                _ => Ok(rebuilt),
            }
        }
        _ => Ok(rebuilt),
    }
}

/// Without a cast that the planner put round a column or a value, to compare it.
pub fn bare(expr: &Expr) -> &Expr {
    match expr {
        Expr::Cast(cast)
            if matches!(
                *cast.expr,
                Expr::Column(_) | Expr::Literal(..) | Expr::Negative(_) | Expr::AggregateFunction(_)
            ) =>
        {
            &cast.expr
        }
        _ => expr,
    }
}

/// An expression over some rows, much as a person would have written it.
pub fn written(expr: &Expr, rows: &LogicalPlan) -> String {
    let tidy = |part: Expr| {
        let bared = |own: &mut Box<Expr>| **own = bare(own).clone();
        Ok(Transformed::yes(match part {
            Expr::Column(ref column) if let Some(at) = rows.schema().maybe_index_of_column(column) => {
                let (origin, at) = view::origin(rows, at);
                plan::expr_of(origin, at)
                    .filter(|_| column.name.contains('('))
                    .map_or(part.clone(), |own| plan::unaliased(own).clone())
            }
            Expr::BinaryExpr(mut both) if both.op.supports_propagation() && !both.op.is_numerical_operators() => {
                [&mut both.left, &mut both.right].into_iter().for_each(bared);
                Expr::BinaryExpr(both)
            }
            Expr::Between(mut between) => {
                [&mut between.expr, &mut between.low, &mut between.high].into_iter().for_each(bared);
                Expr::Between(between)
            }
            Expr::InList(mut list) => {
                bared(&mut list.expr);
                list.list.iter_mut().for_each(|own| *own = bare(own).clone());
                Expr::InList(list)
            }
            Expr::Like(mut like) => {
                [&mut like.expr, &mut like.pattern].into_iter().for_each(bared);
                Expr::Like(like)
            }
            Expr::AggregateFunction(mut call) => {
                call.params.args.iter_mut().for_each(|own| *own = bare(own).clone());
                Expr::AggregateFunction(call)
            }
            other => other,
        }))
    };
    let tidied = bare(expr)
        .clone()
        .transform_down(tidy)
        .and_then(|own| own.data.transform_down(tidy))
        .map_or(expr.clone(), |own| own.data);
    let mut floor = rows;
    while let (LogicalPlan::Aggregate(_) | LogicalPlan::Filter(_) | LogicalPlan::Window(_), [input]) =
        (floor, &floor.inputs()[..])
    {
        floor = input;
    }
    let sql = unparse(&tidied, floor.schema())
        .unwrap_or_else(|| tidied.human_display().to_string())
        .replace("count(1)", "count(*)");
    let is_wrapped = !matches!(tidied, Expr::Column(_) | Expr::ScalarFunction(_) | Expr::Cast(_) | Expr::Case(_));
    sql.strip_prefix('(').and_then(|own| own.strip_suffix(')')).filter(|_| is_wrapped).unwrap_or(&sql).to_owned()
}
