//! Columns that leave, arrive and change places, and cells whose values change.

use provis_model::tween::{Cause, Op, Positions};
use provis_model::{Result, Value};

use super::{Leg, NEW, Planner, Seat, positions};
use crate::causes::caption;
use crate::clauses::listed;

/// A caption names at most this many columns.
const NAMED: usize = 4;

/// Equal, even as an integer and a real.
fn is_same(one: &Value, other: &Value) -> bool {
    one == other || one.is_f64() != other.is_f64() && one.as_f64().is_some() && one.as_f64() == other.as_f64()
}

impl Planner {
    fn names(&self, columns: &[usize]) -> String {
        let names = listed(columns.iter().take(NAMED).map(|&at| &self.grid.columns[at].name));
        if columns.len() > NAMED { format!("{names} and {} more", columns.len() - NAMED) } else { names }
    }

    fn about(&self, columns: &[usize], verb: &str) -> String {
        let [noun, ending] = if columns.len() == 1 { ["Column", "s"] } else { ["Columns", ""] };
        format!("{noun} {} {verb}{ending}", self.names(columns))
    }

    /// With no cue. It does nothing if no column would be left.
    pub(super) fn delete_columns(&mut self, is_gone: impl Fn(&Seat) -> bool) {
        let columns = positions(&self.columns, &is_gone);
        if (1..self.columns.len()).contains(&columns.len()) {
            self.columns.retain(|seat| !is_gone(seat));
            self.push(Op::Delete { positions: Positions::Columns(columns), unseen: false });
        }
    }

    pub(super) fn drop_columns(&mut self, is_gone: impl Fn(&Seat) -> bool) {
        let columns = positions(&self.columns, &is_gone);
        if (1..self.columns.len()).contains(&columns.len()) {
            self.caption = caption(self.about(&columns, "leave"), "not in SELECT");
            self.push(Op::Emphasize(Positions::Columns(columns), Cause::Deletion));
            self.delete_columns(is_gone);
            self.push(Op::Deemphasize);
        }
    }

    /// Inserts, with no cue, those of the new result's columns that are wanted and missing. Returns their positions.
    pub(super) fn insert_columns(&mut self, leg: &Leg, is_wanted: impl Fn(usize) -> bool) -> Result<Vec<usize>> {
        let (side, mut added) = (&leg.sides[NEW], Vec::new());
        for column in (0..side.meanings.len()).filter(|&column| is_wanted(column)) {
            if self.columns.iter().all(|seat| seat[NEW] != Some(column)) {
                // Before the first that will follow it.
                let at = self.columns.iter().position(|seat| seat[NEW] > Some(column)).unwrap_or(self.columns.len());
                self.columns.insert(at, [None, Some(column)]);
                added.push(column);
            }
        }
        let (found, rows): (_, Vec<usize>) = (
            positions(&self.columns, |seat| seat[NEW].is_some_and(|column| added.contains(&column))),
            self.rows.iter().filter_map(|seat| seat[NEW]).collect(),
        );
        let filled = |&at: &usize| {
            let column = self.columns[at][NEW].unwrap_or(0);
            Ok((at, side.column(column), side.values(column, &rows)?))
        };
        if !found.is_empty() {
            self.push(Op::InsertColumns(found.iter().map(filled).collect::<Result<_>>()?));
        }
        Ok(found)
    }

    pub(super) fn add_columns(&mut self, leg: &Leg, is_wanted: impl Fn(usize) -> bool) -> Result<()> {
        let columns = self.insert_columns(leg, is_wanted)?;
        if let Some(last) = self.steps.len().checked_sub(1).filter(|_| !columns.is_empty()) {
            self.caption = caption(self.about(&columns, "arrive"), &self.causes.widening);
            self.steps[last].caption = self.caption.clone();
            self.push(Op::Emphasize(Positions::Columns(columns), Cause::Insertion));
            self.push(Op::Deemphasize);
        }
        Ok(())
    }

    /// Gives the rows and columns that stay their new values and names.
    pub(super) fn change_cells(&mut self, leg: &Leg) -> Result<()> {
        let (side, rows): (_, Vec<usize>) = (&leg.sides[NEW], self.rows.iter().filter_map(|seat| seat[NEW]).collect());
        let (mut changed, mut filled, mut renamed) = (Vec::new(), Vec::new(), Vec::new());
        for (at, column) in self.columns.iter().enumerate().filter_map(|(at, seat)| Some((at, seat[NEW]?))) {
            for (row, value) in side.values(column, &rows)?.into_iter().enumerate() {
                match &self.grid.rows()[row].cells[at].value {
                    Some(old) if *old == value => {}
                    Some(old) if !is_same(old, &value) => changed.push(([row, at], value)),
                    _ => filled.push(([row, at], value)),
                }
            }
            renamed.extend(Some((at, side.column(column))).filter(|(_, own)| *own != self.grid.columns[at]));
        }
        if !filled.is_empty() {
            self.push(Op::InsertCells(filled));
        }
        if !renamed.is_empty() {
            let names = renamed.iter().filter(|(at, own)| own.name != self.grid.columns[*at].name);
            let names = listed(names.map(|(at, own)| format!("{} is now {}", self.grid.columns[*at].name, own.name)));
            self.caption = if names.is_empty() { self.caption.clone() } else { format!("Column {names}") };
            self.push(Op::InsertHeadings(renamed));
        }
        if !changed.is_empty() {
            let mut columns: Vec<usize> = changed.iter().map(|([_, column], _)| *column).collect();
            columns.dedup();
            let cause = if self.causes.changing.is_empty() { "SELECT changed" } else { &self.causes.changing };
            self.caption = caption(format!("Values of {} change", self.names(&columns)), cause);
            let cells = Positions::Cells(changed.iter().map(|(cell, _)| *cell).collect());
            self.push(Op::Emphasize(cells, Cause::Change));
            self.push(Op::InsertCells(changed));
            self.push(Op::Deemphasize);
        }
        Ok(())
    }

    pub(super) fn order_columns(&mut self) {
        let mut order: Vec<usize> = (0..self.columns.len()).collect();
        order.sort_by_key(|&column| self.columns[column][NEW]);
        if !order.is_sorted() {
            self.columns.sort_by_key(|seat| seat[NEW]);
            self.caption = "Columns take the order of SELECT".into();
            self.push(Op::Order(Positions::Columns(order)));
        }
    }
}
