//! Linked brushing: which marks the selected rows feed, and how much of each they make up.

use std::sync::Arc;

use arrow::array::Array;
use provis_lineage::{Relation, RowSet, Source, bitmap, plan};
use provis_model::order::Order;
use provis_model::snapshot::{Highlight, Role};
use provis_model::spec::Mark;
use provis_model::{Result, Rows};
use roaring::RoaringBitmap;

use crate::refresh::{Moment, rows_by_table};
use crate::view::{self, View};

/// With more marks than this, a traced share is all or nothing: such bars are too thin to show a part.
const MOST_SHARES: usize = 500;

/// The marks that rows kept by the clauses feed, on every table that has a clause.
pub fn fed(marks: &Relation, clauses: &crate::refresh::Clauses) -> Result<RoaringBitmap> {
    let (rows, mut fed) = (rows_by_table(clauses)?, marks.all_rows());
    for (table, _) in clauses {
        fed &= marks.trace_forward(table, &rows[&table.id()])?;
    }
    Ok(fed)
}

/// Reads the highlight off a tally's `states`, if each mark is one of its groups and it has every clause.
pub fn from_tally(moment: &Moment, states: &[Arc<Vec<i64>>]) -> Result<Option<Highlight>> {
    let view = &moment.view;
    let shown = view.shown()?;
    let reads_rows = |source: &Source| match source {
        Source::Scan(scan) => moment.clauses.iter().any(|(table, _)| table.id() == scan.relation.id()),
        _ => true,
    };
    if plan::sources(&view.residual).iter().any(reads_rows) {
        return Ok(None);
    }
    let traced: Vec<_> =
        view.tallies.iter().zip(states).filter(|(tallied, _)| shown.reads(&tallied.relation)).collect();
    let &[(tallied, state)] = traced.as_slice() else { return Ok(None) };
    let is_direct = moment.clauses.iter().all(|(table, _)| table.id() == tallied.tally.table.id());
    let Some(groups) = shown.sources(&tallied.grouping.groups).filter(|_| is_direct) else { return Ok(None) };

    let tally = &tallied.tally;
    let none = (tally.slots - 1) as u32;
    let groups: Vec<u32> = groups.into_iter().map(|group| group.min(none)).collect();
    let lit: Arc<[bool]> = groups.iter().map(|&group| group != none && tally.rows_in(state, group) > 0).collect();
    let amounts = |state: &[i64]| -> Result<Vec<f64>> {
        let Some(aggregate) = aggregate_drawn(view, &tallied.node) else {
            return Ok(groups.iter().map(|&group| tally.rows_in(state, group) as f64).collect());
        };
        let values = Order::Real.reals(&tally.values(state, aggregate, &groups)?)?;
        Ok((0..values.len()).map(|at| if values.is_null(at) { 0.0 } else { values.value(at) }).collect())
    };
    let shares = amounts(state)?.into_iter().zip(amounts(&tally.unfiltered)?).zip(lit.iter());
    let share = shares.map(|((part, whole), &lit)| if lit && whole != 0.0 { part / whole } else { 0.0 }).collect();
    Ok(Some(Highlight { lit, share }))
}

/// The column that gives the marks their length, if it is a count or a sum.
pub fn drawn_total(view: &View) -> Option<usize> {
    let drawn = [&view.spec.y, &view.spec.x, &view.spec.angle]
        .into_iter()
        .filter_map(|channel| view.column(channel.name()?).ok());
    drawn.into_iter().find(|&column| view.about.roles[column] == Role::Measure { additive: true })
}

/// Which of the aggregates of `grouping` that is.
fn aggregate_drawn(view: &View, grouping: &datafusion::logical_expr::LogicalPlan) -> Option<usize> {
    let total = drawn_total(view)?;
    let (node @ datafusion::logical_expr::LogicalPlan::Aggregate(aggregate), at) = view::origin(&view.plan, total)
    else {
        return None;
    };
    at.checked_sub(aggregate.group_expr.len()).filter(|_| node == grouping)
}

/// The marks and their highlight, by forward traces. A share is then a part of the mark's rows.
pub fn by_tracing(moment: &Moment) -> Result<(Rows, Option<Highlight>)> {
    let view = &moment.view;
    let shown = match moment.is_unfiltered() {
        true => view.shown()?,
        false => Arc::new(
            view.context
                .engine()
                .capture(&view::without_scales(&moment.scope()?.bind(&view.plan, Some(&moment.pointers))?)?)?,
        ),
    };
    let Some((table, _)) = moment.clauses.iter().max_by_key(|(table, _)| table.len()) else {
        return Ok((shown.table().rows()?, None));
    };
    let lit = bitmap::flags(&fed(&shown, &moment.clauses)?, shown.len());
    let selected = rows_by_table(&moment.clauses)?.remove(&table.id());
    let share = |(mark, &lit): (usize, &bool)| {
        let has_length = matches!(view.spec.mark, Mark::Bar | Mark::Arc | Mark::Area);
        // Each share of a table left in place would be a query.
        let is_weighed = lit && has_length && shown.len() <= MOST_SHARES && !table.is_placed();
        let (Some(RowSet::Listed(selected)), true) = (&selected, is_weighed) else { return Ok(f64::from(lit)) };
        let rows = shown.backward(&RoaringBitmap::from_iter([mark as u32]), table)?;
        Ok(rows.intersection_len(selected) as f64 / rows.len() as f64)
    };
    let share = lit.iter().enumerate().map(share).collect::<Result<_>>()?;
    Ok((shown.table().rows()?, Some(Highlight { lit: lit.into(), share })))
}
