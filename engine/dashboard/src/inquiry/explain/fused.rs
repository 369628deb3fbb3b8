//! Runs a view's grouping once for all the conditions that are being tried, with a filtered copy of each aggregate for each.

use datafusion::functions_aggregate::count::count;
use datafusion::logical_expr::{Aggregate, Expr, LogicalPlan, ident, lit};
use provis_lineage::{Engine, Scan, Source, plan};
use provis_model::Result;

use crate::inquiry::relation_of;

/// A call that takes only the rows which pass a test too.
fn thinned(call: &Expr, test: Expr) -> Option<Expr> {
    let Expr::AggregateFunction(mut call) = plan::unaliased(call).clone() else { return None };
    call.params.filter = Some(Box::new(call.params.filter.take().into_iter().fold(test, |test, own| test.and(*own))));
    Some(Expr::AggregateFunction(call))
}

/// For each condition on a grouping's rows, a small plan that gives what the grouping would without them.
pub fn groupings_without(
    grouping: &Aggregate,
    conditions: &[Expr],
    engine: &Engine,
) -> Result<Option<Vec<LogicalPlan>>> {
    let (keys, calls) = (&grouping.group_expr, [&grouping.aggr_expr[..], &[count(lit(1))]].concat());
    let (kept, name) = (|at: usize| format!("is kept by {at}"), |at: usize| format!("column {at}"));
    // DataFusion cannot group the value of an `IS NOT TRUE`, since its two planners disagree on whether it may be NULL.
    let is_left = |at| ident(kept(at)).is_null().or(!ident(kept(at)));
    let copies = (0..conditions.len()).flat_map(|at| calls.iter().map(move |call| thinned(call, is_left(at))));
    let copies = copies.zip(keys.len()..).map(|(call, at)| Some(call?.alias(name(at)))).collect::<Option<Vec<_>>>();
    let Some(copies) = copies.filter(|_| !keys.iter().any(|key| matches!(key, Expr::GroupingSet(_)))) else {
        return Ok(None);
    };
    let tests = conditions.iter().enumerate().map(|(at, own)| own.clone().alias(kept(at)));
    let columns = grouping.input.schema().columns().into_iter().map(Expr::Column).chain(tests);
    let rows = plan::project((*grouping.input).clone(), columns.collect())?;
    let named = keys.iter().enumerate().map(|(at, key)| plan::unaliased(key).clone().alias(name(at)));
    let groups = relation_of(&engine.run(&plan::aggregate(rows, named.collect(), copies)?)?.rows()?)?;
    let groups = Source::Scan(Scan::of(groups)).into_plan("groups")?;
    let stand_in = |at: usize| {
        let first = keys.len() + at * calls.len();
        let own = (0..keys.len()).chain(first..).zip(grouping.schema.columns());
        let own = own.map(|(at, column)| plan::column_at(&groups, at).alias_qualified(column.relation, column.name));
        let has_rows = plan::column_at(&groups, first + calls.len() - 1).gt(lit(0_i64));
        plan::project(plan::filter(groups.clone(), has_rows)?, own.collect())
    };
    (0..conditions.len()).map(stand_in).collect::<Result<_>>().map(Some)
}
