//! Rows that leave, arrive and change places, and which of a long result's rows are on show.

use std::cmp::Ordering;

use provis_model::tween::{Cause, Op, Positions};
use provis_model::{Result, Value};

use super::{Leg, NEW, OLD, Planner, Seat, positions, sentence};
use crate::causes::caption;

/// How many rows stand for those that leave or arrive out of view.
const EXAMPLES: usize = 3;
/// A sort costs two steps, so it must spare at least this many separate changes.
const WORTH_A_SORT: usize = 2;

/// How many runs of changed rows there are.
fn blocks(changes: impl IntoIterator<Item = bool>) -> usize {
    let mut before = false;
    changes.into_iter().filter(|&is| !std::mem::replace(&mut before, is) && is).count()
}

fn compare(one: &Value, other: &Value) -> Ordering {
    match (one, other) {
        (Value::String(one), Value::String(other)) => one.cmp(other),
        (Value::Bool(one), Value::Bool(other)) => one.cmp(other),
        (Value::Number(one), Value::Number(other)) => {
            one.as_f64().partial_cmp(&other.as_f64()).unwrap_or(Ordering::Equal)
        }
        _ => (one.is_null(), one.is_string()).cmp(&(other.is_null(), other.is_string())),
    }
}

impl Planner {
    /// The columns that have one of these names.
    pub(super) fn named(&self, names: &[String]) -> Vec<usize> {
        positions(&self.grid.columns, |column| names.contains(&column.name.to_lowercase()))
    }

    /// The column whose order best brings the changed rows together, and that order, if it is worth the steps.
    fn gathering(&self, values: &[Vec<Value>], changes: &[bool]) -> Option<(usize, Vec<usize>)> {
        let most = blocks(changes.iter().copied()).checked_sub(WORTH_A_SORT).filter(|most| *most > 0)?;
        let sorted = |column: usize| {
            let mut order: Vec<usize> = (0..values.len()).collect();
            order.sort_by(|&one, &other| compare(&values[one][column], &values[other][column]));
            (blocks(order.iter().map(|&row| changes[row])), column, order)
        };
        let columns = self.named(&self.causes.tested).into_iter().chain(0..self.columns.len());
        let (_, column, order) =
            columns.map(sorted).filter(|(count, ..)| *count <= most).min_by_key(|(count, ..)| *count)?;
        Some((column, order))
    }

    /// Sorts the rows on show. Returns whether any moved.
    pub(super) fn order_rows<K: Ord>(&mut self, key: impl Fn(&Seat) -> K) -> bool {
        let mut order: Vec<usize> = (0..self.rows.len()).collect();
        order.sort_by_key(|&row| key(&self.rows[row]));
        let moves = !order.is_sorted();
        if moves {
            self.rows = order.iter().map(|&row| self.rows[row]).collect();
            self.push(Op::Order(Positions::Rows(order)));
        }
        moves
    }

    pub(super) fn delete_rows(&mut self, is_gone: impl Fn(&Seat) -> bool, unseen: bool) {
        let rows = positions(&self.rows, &is_gone);
        self.rows.retain(|seat| !is_gone(seat));
        if !rows.is_empty() {
            self.push(Op::Delete { positions: Positions::Rows(rows), unseen });
        }
    }

    /// Makes these the rows on show, which are in their order already. Returns the positions of those that were not.
    fn insert_rows(&mut self, leg: &Leg, side: usize, wanted: &[Seat], unseen: bool) -> Result<Vec<usize>> {
        let missing = positions(wanted, |seat| self.rows.iter().all(|own| own[side] != seat[side]));
        let values = leg.values(&missing.iter().map(|&at| wanted[at]).collect::<Vec<_>>(), &self.columns, side)?;
        self.rows = wanted.to_vec();
        if !missing.is_empty() {
            self.push(Op::InsertRows { rows: missing.iter().copied().zip(values).collect(), unseen });
        }
        Ok(missing)
    }

    /// Brings these rows of one side into view in place of the others. The table itself does not change.
    pub(super) fn show(&mut self, leg: &Leg, side: usize, wanted: &[Seat]) -> Result<()> {
        let place = |seat: &Seat| wanted.iter().position(|own| own[side] == seat[side]);
        self.delete_rows(|seat| place(seat).is_none(), true);
        self.order_rows(place);
        self.insert_rows(leg, side, wanted, true).map(drop)
    }

    /// The first rows of one side, with some that have no partner at the end if none of those is among them.
    fn with_examples(&self, leg: &Leg, side: usize, first: Vec<usize>, has: impl Fn(usize) -> bool) -> Vec<Seat> {
        let (mut rows, is_lone) = (first, |&row: &usize| leg.partners[side][row] == 0);
        if !rows.iter().any(is_lone) {
            let examples: Vec<usize> =
                leg.rows(side, false).filter(|&row| has(row)).take(EXAMPLES.min(self.room.div_ceil(2))).collect();
            rows.truncate(self.room - examples.len());
            rows.extend(examples);
        }
        leg.seats(side, rows)
    }

    /// Points at the cells that a changed condition tests.
    fn point_at_causes(&mut self, rows: &[usize]) {
        let columns = self.named(&self.causes.tested);
        let cells = rows.iter().flat_map(|&row| columns.iter().map(move |&column| [row, column])).collect();
        self.push(Op::Annotate(Positions::Cells(cells), vec![self.caption.clone()]));
    }

    pub(super) fn leave(&mut self, leg: &Leg) -> Result<()> {
        self.remove_unmatched(leg, leg.rows(OLD, false).count(), |_| true)
    }

    /// Takes out the `count` old rows that have no partner, among those that the table still `has`.
    pub(super) fn remove_unmatched(&mut self, leg: &Leg, count: usize, has: impl Fn(usize) -> bool) -> Result<()> {
        if count == 0 {
            return Ok(());
        }
        let what =
            caption(sentence(count, if leg.are_groups[OLD] { "group" } else { "row" }, "leave"), &self.causes.leaving);
        self.caption = what.clone();
        self.show(
            leg,
            OLD,
            &self.with_examples(leg, OLD, self.rows.iter().filter_map(|seat| seat[OLD]).collect(), has),
        )?;

        let is_gone = |seat: &Seat| seat[NEW].is_none();
        let changes: Vec<bool> = self.rows.iter().map(is_gone).collect();
        let shown = |line: &provis_model::tween::Line| {
            line.cells.iter().map(|cell| cell.value.clone().unwrap_or_default()).collect()
        };
        if let Some((column, order)) = self.gathering(&self.grid.rows().iter().map(shown).collect::<Vec<_>>(), &changes)
        {
            self.caption = format!("Sorted by {}, to bring the changes together", self.grid.columns[column].name);
            let seats: Vec<Seat> = order.iter().map(|&row| self.rows[row]).collect();
            self.order_rows(|seat| seats.iter().position(|own| own == seat));
            self.caption = what;
        }
        let rows = positions(&self.rows, is_gone);
        self.push(Op::Emphasize(Positions::Rows(rows.clone()), Cause::Deletion));
        self.point_at_causes(&rows);
        self.total -= count;
        self.delete_rows(is_gone, false);
        self.push(Op::Deemphasize);
        Ok(())
    }

    /// Puts the rows in the new result's order, and says why.
    fn order_as_new(&mut self) {
        if self.rows.is_sorted_by_key(|seat| seat[NEW]) {
            return;
        }
        self.caption = caption("Rows take their new order".into(), &self.causes.ordering);
        let columns = self.named(&self.causes.sorted_by);
        let is_explained = !columns.is_empty();
        if is_explained {
            self.push(Op::Annotate(Positions::Columns(columns), vec![self.caption.clone()]));
        }
        self.order_rows(|seat| seat[NEW]);
        if is_explained {
            self.push(Op::Deemphasize);
        }
    }

    /// Ends with the first rows of the new result on show.
    pub(super) fn arrive(&mut self, leg: &Leg) -> Result<()> {
        let len = leg.sides[NEW].rows.len();
        let (first, count): (Vec<usize>, _) = ((0..self.room.min(len)).collect(), len - self.total.min(len));
        if count > 0 {
            let what = sentence(count, if leg.are_groups[NEW] { "group" } else { "row" }, "arrive");
            let (what, mut wanted) =
                (caption(what, &self.causes.arriving), self.with_examples(leg, NEW, first.clone(), |_| true));
            let changes: Vec<bool> = wanted.iter().map(|seat| seat[OLD].is_none()).collect();
            let is_scattered = blocks(changes.iter().copied()) > WORTH_A_SORT;
            let values = if is_scattered { leg.values(&wanted, &self.columns, NEW)? } else { Vec::new() };
            if let Some((column, order)) = self.gathering(&values, &changes) {
                self.caption = format!("Sorted by {}, to bring the changes together", self.grid.columns[column].name);
                wanted = order.into_iter().map(|row| wanted[row]).collect();
            } else {
                self.order_as_new();
                self.caption = what.clone();
            }
            self.show(leg, NEW, &wanted.iter().copied().filter(|seat| seat[OLD].is_some()).collect::<Vec<_>>())?;
            (self.caption, self.total) = (what, len);
            let rows = self.insert_rows(leg, NEW, &wanted, false)?;
            self.push(Op::Emphasize(Positions::Rows(rows.clone()), Cause::Insertion));
            self.point_at_causes(&rows);
            self.push(Op::Deemphasize);
        }
        self.total = len;
        self.order_as_new();
        if self.caption.is_empty() {
            self.caption = caption("Rows take their new order".into(), &self.causes.ordering);
        }
        self.show(leg, NEW, &first.into_iter().map(|row| [None, Some(row)]).collect::<Vec<_>>())
    }
}
