//! Tells keys, bins and aggregates apart among a query's columns.

use datafusion::logical_expr::{Expr, FetchType, JoinType, LogicalPlan};
use provis_lineage::{Source, bin, plan};
use provis_model::snapshot::{Columns, Role};

pub fn describe(plan: &LogicalPlan, visible: usize) -> Columns {
    let roles: Vec<Role> = (0..plan.schema().fields().len()).map(|column| role(plan, column)).collect();
    let is_key = |column: &usize| !is_measure(&roles[*column]) && !plan.schema().field(*column).data_type().is_nested();
    Columns { visible, keys: (0..roles.len()).filter(is_key).collect(), roles, ..Columns::default() }
}

/// A column's own name, unless that is a letter or made up by DataFusion, and what it holds says more.
pub fn title(plan: &LogicalPlan, column: usize) -> String {
    fn words(node: &LogicalPlan, expr: &Expr) -> Option<String> {
        match plan::unaliased(expr) {
            Expr::Column(column) => Some(title(node, node.schema().maybe_index_of_column(column)?)),
            Expr::Cast(cast) => words(node, &cast.expr),
            Expr::AggregateFunction(call) if call.func.name() == "count" && !call.params.distinct => {
                Some("count".into())
            }
            Expr::AggregateFunction(call) => {
                let function =
                    call.func.name().replace("avg", "mean").replace("sum", "total").replace("count", "distinct");
                Some(format!("{function} {}", words(node, call.params.args.first()?)?))
            }
            other => words(node, bin::parts(other)?.0),
        }
    }
    let name = plan.schema().field(column).name();
    let (node, at) = origin(plan, column);
    let described = || match plan::expr_of(node, at) {
        Some(expr) => words(node.inputs()[0], expr),
        None => Some(node.schema().field(at).name().clone()),
    };
    (name.chars().count() == 1 || name.contains('('))
        .then(described)
        .flatten()
        .unwrap_or_else(|| name.clone())
        .replace('_', " ")
}

pub fn is_measure(role: &Role) -> bool {
    matches!(role, Role::Measure { .. })
}

/// Follows a column down for as long as it is only passed on, to the operator that makes it.
pub fn origin(node: &LogicalPlan, column: usize) -> (&LogicalPlan, usize) {
    let Some(&(input, below)) = plan::inputs_of(node, column).first() else { return (node, column) };
    let input = node.inputs()[input];
    match plan::expr_of(node, column).map(plan::unaliased) {
        None | Some(Expr::Column(_)) => origin(input, below),
        Some(Expr::Cast(cast))
            if bin::keeps_order(cast) && cast.expr.try_as_col().is_some() && is_bin(input, below) =>
        {
            origin(input, below)
        }
        Some(_) => (node, column),
    }
}

pub fn is_bin(node: &LogicalPlan, column: usize) -> bool {
    let (origin, at) = origin(node, column);
    plan::expr_of(origin, at).and_then(bin::parts).is_some()
}

fn role(plan: &LogicalPlan, column: usize) -> Role {
    let (node, at) = origin(plan, column);
    let made_by = plan::expr_of(node, at).map(plan::unaliased);
    match made_by {
        Some(Expr::AggregateFunction(call)) if aggregates(plan, column) => {
            Role::Measure { additive: matches!(call.func.name(), "count" | "sum") }
        }
        _ if aggregates(plan, column) => Role::Measure { additive: false },
        _ => made_by.and_then(bin::parts).and_then(|(_, step)| step).map_or(Role::Value, Role::Bin),
    }
}

/// Whether a column is computed from many rows, and is not itself a key of a grouping further up.
fn aggregates(node: &LogicalPlan, column: usize) -> bool {
    match node {
        LogicalPlan::Aggregate(aggregate) => match plan::expr_of(node, column).map(plan::unaliased) {
            // This is how `DISTINCT ON` gives its keys.
            Some(Expr::AggregateFunction(call)) if call.func.name() == "first_value" => {
                !call.params.args.iter().all(|value| aggregate.group_expr.contains(value))
            }
            _ => aggregate.group_expr_len().is_ok_and(|keys| column >= keys),
        },
        LogicalPlan::Window(window) if column >= window.input.schema().fields().len() => true,
        LogicalPlan::Subquery(lateral) => aggregates(&lateral.subquery, column),
        _ => plan::inputs_of(node, column).into_iter().any(|(input, below)| aggregates(node.inputs()[input], below)),
    }
}

/// Whether some grouping lies between the plan's marks and its tables.
pub fn groups(node: &LogicalPlan) -> bool {
    matches!(node, LogicalPlan::Aggregate(_)) || traced_inputs(node).into_iter().any(groups)
}

/// Whether a plan is one row of aggregates, such as a grand total.
pub fn is_scale(node: &LogicalPlan) -> bool {
    match node {
        LogicalPlan::Aggregate(aggregate) => aggregate.group_expr.is_empty(),
        // A maximum, written as the first of an order.
        LogicalPlan::Limit(limit)
            if matches!(limit.get_fetch_type(), Ok(FetchType::Literal(Some(1)))) && groups(&limit.input) =>
        {
            true
        }
        LogicalPlan::Projection(_)
        | LogicalPlan::SubqueryAlias(_)
        | LogicalPlan::Filter(_)
        | LogicalPlan::Sort(_)
        | LogicalPlan::Limit(_) => is_scale(node.inputs()[0]),
        LogicalPlan::Join(join) => is_scale(&join.left) && is_scale(&join.right),
        _ => false,
    }
}

/// The side of a join that only supplies a scale to the other.
pub fn scale_side(node: &LogicalPlan) -> Option<usize> {
    let LogicalPlan::Join(join) = node else { return None };
    match (is_scale(&join.left), is_scale(&join.right)) {
        (true, false) => Some(0),
        (false, true) => Some(1),
        _ => None,
    }
}

fn traced_inputs(node: &LogicalPlan) -> Vec<&LogicalPlan> {
    let skipped = match node {
        LogicalPlan::Subquery(lateral) => return vec![&lateral.subquery],
        LogicalPlan::Join(join) if join.join_type == JoinType::LeftAnti => Some(1),
        LogicalPlan::Join(join) if join.join_type == JoinType::RightAnti => Some(0),
        _ => scale_side(node),
    };
    node.inputs().into_iter().enumerate().filter(|(at, _)| Some(*at) != skipped).map(|(_, input)| input).collect()
}

/// The sources whose rows a pick can select.
pub fn traced_sources(node: &LogicalPlan) -> Vec<Source> {
    match Source::of(node) {
        Some(Source::Trace(trace)) => vec![trace.to.clone()],
        Some(source) => vec![source.clone()],
        None => traced_inputs(node).into_iter().flat_map(traced_sources).collect(),
    }
}
