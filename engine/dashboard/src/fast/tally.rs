//! A grouping held as lanes of integers for each group, which rows can be added to one at a time.

use std::sync::Arc;

use arrow::array::{ArrayRef, Int64Array, RecordBatch, UInt32Array};
use arrow::compute::take;
use arrow::datatypes::SchemaRef;
use datafusion::logical_expr::{Aggregate, Expr, when};
use provis_data::{Code, Codes, Column, with_codes};
use provis_lineage::{Engine, Grouping, Relation, plan};
use provis_model::Result;
use provis_model::rows::batch_of;
use rayon::prelude::*;

use super::measure::{Function, Measure};
use super::pass::{self, Job};
use super::{Coverage, Dimension, Identity, row_values};

/// Few enough rows that their slots and lanes stay in the first cache.
const BATCH: usize = 2048;
/// Enough for waking the other cores to pay.
const MANY_GROUPS: usize = 10_000;

pub struct Tally {
    pub id: Identity,
    /// The table whose rows are tallied.
    pub table: Arc<Relation>,
    /// Each row's group, where one past the last stands for none. Nothing puts every row in one group.
    pub codes: Option<Arc<Codes>>,
    /// One more than the number of groups.
    pub slots: usize,
    /// The state of an empty group. Its first lane counts rows.
    pub blank: Vec<i64>,
    /// The state of all rows.
    pub unfiltered: Arc<Vec<i64>>,
    /// One for each aggregate, with its first lane. Nothing stands for a count of the rows.
    measures: Vec<Option<(Measure, usize)>>,
}

impl Tally {
    /// A count of the rows of each group.
    pub fn of_codes(table: Arc<Relation>, codes: Option<Arc<Codes>>, groups: usize) -> Result<Arc<Self>> {
        Self::unfilled(table, codes, groups).filled()
    }

    fn unfilled(table: Arc<Relation>, codes: Option<Arc<Codes>>, groups: usize) -> Self {
        let (id, unfiltered) = (Identity::fresh(), Arc::default());
        Self { id, table, codes, slots: groups + 1, blank: vec![0], unfiltered, measures: Vec::new() }
    }

    fn filled(self) -> Result<Arc<Self>> {
        let unfiltered = Arc::new(pass::run(&[Job::new(&self, &[])])?.concat());
        Ok(Arc::new(Self { unfiltered, ..self }))
    }

    /// Nothing if the aggregate has a part that cannot be tallied over the rows of `table`.
    pub fn of_aggregate(
        engine: &Engine,
        aggregate: &Aggregate,
        table: &Arc<Relation>,
    ) -> Result<Option<(Arc<Self>, Grouping)>> {
        let Some(calls) = aggregate.aggr_expr.iter().map(call).collect::<Option<Vec<_>>>() else { return Ok(None) };
        if aggregate.group_expr.iter().any(|key| matches!(key, Expr::GroupingSet(_))) {
            return Ok(None);
        }
        let Some(grouping) = engine.group(aggregate, table)? else { return Ok(None) };
        let mut tally = Self::unfilled(table.clone(), Some(grouping.codes.clone()), grouping.groups.len());
        let outputs = &aggregate.schema.fields()[aggregate.group_expr.len()..];
        for ((function, argument), output) in calls.into_iter().zip(outputs) {
            if function == Function::Count && argument.as_literal().is_some_and(|value| !value.is_null()) {
                tally.measures.push(None);
                continue;
            }
            let Some(column) = row_values(engine, &aggregate.input, &argument, table, Coverage::AnyRows)? else {
                return Ok(None);
            };
            let Some(measure) = Measure::new(function, column, output.data_type())? else { return Ok(None) };
            let first = tally.blank.len();
            tally.blank.resize(first + measure.lanes(), 0);
            if measure.is_extreme() {
                tally.blank[first + 1] = i64::MAX;
            }
            tally.measures.push(Some((measure, first)));
        }
        Ok(Some((tally.filled()?, grouping)))
    }

    pub fn lanes(&self) -> usize {
        self.blank.len()
    }

    /// The length of a state.
    pub fn width(&self) -> usize {
        self.slots * self.lanes()
    }

    pub fn has_extremes(&self) -> bool {
        self.blank.contains(&i64::MAX)
    }

    /// A state with no rows in it, for each of `cells` cells.
    pub fn empty(&self, cells: usize) -> Vec<i64> {
        if self.has_extremes() { self.blank.repeat(self.slots * cells) } else { vec![0; self.width() * cells] }
    }

    /// Adds the rows of one state to another.
    pub fn merge(&self, state: &mut [i64], other: &[i64]) {
        if !self.has_extremes() {
            return state.iter_mut().zip(other).for_each(|(lane, other)| *lane = lane.wrapping_add(*other));
        }
        for ((lane, other), blank) in state.iter_mut().zip(other).zip(self.blank.iter().cycle()) {
            *lane = if *blank == 0 { lane.wrapping_add(*other) } else { *other.min(lane) };
        }
    }

    /// Takes rows out of a state. It fails if one of them may have been a group's only least or greatest.
    #[must_use]
    pub fn remove(&self, state: &mut [i64], other: &[i64]) -> bool {
        if !self.has_extremes() {
            state.iter_mut().zip(other).for_each(|(lane, other)| *lane = lane.wrapping_sub(*other));
            return true;
        }
        let mut exact = true;
        for at in 0..state.len() - self.lanes() {
            match self.blank[at % self.lanes()] {
                0 => state[at] = state[at].wrapping_sub(other[at]),
                // The lane before an extreme counts its values.
                blank if state[at - 1] == 0 => state[at] = blank,
                _ => exact &= other[at - 1] == 0 || other[at] > state[at],
            }
        }
        exact
    }

    /// Whether rows can be taken out of a state one at a time. Plain counts are quicker gathered apart.
    pub fn subtracts_rows(&self) -> bool {
        self.lanes() > 1 && !self.has_extremes()
    }

    /// Adds rows to a state or, with a negative sign, takes them out. With a dimension, each has its cell's state.
    pub fn count<const SIGN: i64>(
        &self,
        rows: &[u32],
        dimension: Option<&Dimension>,
        states: &mut [i64],
    ) -> Result<()> {
        let mut starts = [0; BATCH];
        for rows in rows.chunks(BATCH) {
            let starts = &mut starts[..rows.len()];
            starts.fill(0);
            let mut step_by = |codes: &Codes, stride: usize| {
                with_codes!(codes, |codes| for (start, &row) in starts.iter_mut().zip(rows) {
                    *start += codes[row as usize].index() * stride;
                });
            };
            self.codes.iter().for_each(|codes| step_by(codes, self.lanes()));
            dimension.iter().for_each(|dimension| step_by(&dimension.codes, self.width()));
            starts.iter().for_each(|&start| states[start] += SIGN);
            for (measure, first) in self.measures.iter().flatten() {
                let states = &mut states[*first..];
                match measure.column.as_ref() {
                    Column::Coded(coded) => with_codes!(&*coded.codes, |codes| {
                        add_lanes::<SIGN>(
                            measure,
                            states,
                            starts,
                            &measure.by_code,
                            rows.iter().map(|&row| codes[row as usize].index()),
                        );
                    }),
                    plain => add_lanes::<SIGN>(measure, states, starts, &measure.encode(&plain.gather(rows)?)?, 0..),
                }
            }
        }
        Ok(())
    }

    pub fn rows_in(&self, state: &[i64], group: u32) -> i64 {
        state[group as usize * self.lanes()]
    }

    /// One aggregate's value in some groups.
    pub fn values(&self, state: &[i64], aggregate: usize, groups: &[u32]) -> Result<ArrayRef> {
        match &self.measures[aggregate] {
            Some((measure, first)) => {
                measure.finish(groups.iter().map(|&group| &state[group as usize * self.lanes() + first..]))
            }
            None => Ok(Arc::new(Int64Array::from_iter_values(groups.iter().map(|&group| self.rows_in(state, group))))),
        }
    }

    /// What the aggregate would give for the rows in a state.
    pub fn result(&self, state: &[i64], grouping: &Grouping, schema: &SchemaRef) -> Result<RecordBatch> {
        // Groups are not stored in the order of their keys, so this is looked up where it stays in cache.
        let has_rows: Vec<bool> = state.iter().step_by(self.lanes()).map(|&rows| rows > 0).collect();
        // With no branch, since which groups are empty is hard to predict.
        let (mut positions, mut len) = (vec![0; grouping.order.len()], 0);
        for (position, &group) in (0..).zip(&grouping.order) {
            positions[len] = position;
            len += usize::from(grouping.keys.num_columns() == 0 || has_rows[group as usize]);
        }
        positions.truncate(len);
        let groups: Vec<u32> = positions.iter().map(|&position| grouping.order[position as usize]).collect();
        let (positions, keys) = (UInt32Array::from(positions), grouping.keys.columns());
        let column = |at: usize| match keys.get(at) {
            Some(keys) if keys.len() == len => Ok(keys.clone()),
            Some(keys) => Ok(take(keys, &positions, None)?),
            None => self.values(state, at - keys.len(), &groups),
        };
        let all = 0..keys.len() + self.measures.len();
        let columns: Result<_> =
            if len > MANY_GROUPS { all.into_par_iter().map(column).collect() } else { all.map(column).collect() };
        batch_of(schema.clone(), columns?, len)
    }
}

/// Adds entry `entries[i]` of `table` to the state that begins at `starts[i]`.
fn add_lanes<const SIGN: i64>(
    measure: &Measure,
    states: &mut [i64],
    starts: &[usize],
    table: &[i64],
    entries: impl Iterator<Item = usize>,
) {
    let pairs = starts.iter().zip(entries);
    if measure.is_extreme() {
        return pairs.for_each(|(&start, entry)| {
            states[start] += table[2 * entry];
            states[start + 1] = states[start + 1].min(table[2 * entry + 1]);
        });
    }
    #[inline(always)]
    fn sum<'a, const SIGN: i64>(
        lanes: usize,
        states: &mut [i64],
        table: &[i64],
        pairs: impl Iterator<Item = (&'a usize, usize)>,
    ) {
        for (&start, entry) in pairs {
            let addends = &table[entry * lanes..][..lanes];
            states[start..][..lanes]
                .iter_mut()
                .zip(addends)
                .for_each(|(lane, addend)| *lane = lane.wrapping_add(addend.wrapping_mul(SIGN)));
        }
    }
    // With the usual widths as constants, the inner loop unrolls.
    match measure.lanes() {
        2 => sum::<SIGN>(2, states, table, pairs),
        3 => sum::<SIGN>(3, states, table, pairs),
        4 => sum::<SIGN>(4, states, table, pairs),
        lanes => sum::<SIGN>(lanes, states, table, pairs),
    }
}

/// An aggregate's function, and its argument with any `FILTER` folded in.
fn call(expr: &Expr) -> Option<(Function, Expr)> {
    let Expr::AggregateFunction(call) = plan::unaliased(expr) else { return None };
    let ([argument], false, []) = (call.params.args.as_slice(), call.params.distinct, call.params.order_by.as_slice())
    else {
        return None;
    };
    let argument = match &call.params.filter {
        Some(filter) => when(filter.as_ref().clone(), argument.clone()).end().ok()?,
        None => argument.clone(),
    };
    Some((Function::named(call.func.name())?, argument))
}
