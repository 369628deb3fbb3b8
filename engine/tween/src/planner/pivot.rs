//! The turn by which a column's values become headings, and back.

use provis_model::tween::{Op, Positions};
use provis_model::{Result, json};

use super::groups::{GROUPS, borders, runs};
use super::{Leg, NEW, OLD, Planner, Seat, positions};
use crate::Outcome;
use crate::causes::caption;
use crate::clauses::listed;
use crate::long_form::LongForm;

/// The clause that turns one result into the other.
fn cause([old, new]: [&Outcome; 2]) -> String {
    match (&old.clauses, &new.clauses) {
        (_, new) if new.unpivot.is_some() => "UNPIVOT".into(),
        (old, _) if old.unpivot.is_some() => "without UNPIVOT".into(),
        (old, new) => {
            let before = old.pivot.as_ref().map(|[pivot, _]| format!("without {pivot}"));
            new.pivot.as_ref().map(|[pivot, _]| pivot.clone()).or(before).unwrap_or_default()
        }
    }
}

impl Planner {
    /// Folds the rows into the cells of the new result, and turns those under their headings.
    pub(super) fn pivot(&mut self, leg: &Leg, long: &LongForm, sides: [&Outcome; 2]) -> Result<()> {
        let pairs = long.pairs(leg.pairs, NEW, sides[OLD])?;
        if pairs.is_empty() {
            self.leave(leg)?;
            return self.regroup(leg);
        }
        let to_cells = Leg::new([leg.sides[OLD].clone(), long.side.clone()], &pairs, leg.are_groups);
        self.begin(&to_cells, 0..self.rows.len(), 0..self.columns.len());
        if let Some([_, listing]) = sides[NEW].clauses.pivot.as_ref().filter(|_| pairs.len() < leg.pairs.len()) {
            let others = Some(&self.causes.leaving).filter(|_| leg.rows(OLD, false).next().is_some());
            self.causes.leaving = listed(others.into_iter().chain([listing]));
        }
        self.leave(&to_cells)?;
        self.regroup(&to_cells)?;
        self.drop_columns(|seat| seat[NEW].is_none());
        self.change_cells(&to_cells)?;
        self.add_columns(&to_cells, |_| true)?;
        self.drop_columns(|seat| seat[NEW].is_none());

        let (count, label) = (long.headings.len(), long.keys.len());
        self.caption = caption(format!("The values of {} become columns", long.side.column(label).name), &cause(sides));
        let cells: Vec<Seat> = to_cells.rows(NEW, true).take(self.room).map(|cell| [None, Some(cell)]).collect();
        self.order_rows(|seat| seat[NEW]);
        self.show(&to_cells, NEW, &cells)?;
        let groups = runs(&self.rows, |seat| seat[NEW].map(|cell| cell / count));
        let at = |column: usize| self.columns.iter().position(|seat| seat[NEW] == Some(column)).unwrap_or(0);
        let (label, measure, keys) =
            (at(label), at(label + 1), positions(&self.columns, |seat| seat[NEW] < Some(label)));
        self.push(Op::Emphasize(Positions::Groups(groups.clone()), GROUPS));
        self.push(Op::Separate(borders(&groups)));
        self.push(Op::NestCells { groups: groups.clone(), columns: keys.clone() });

        let cells: Vec<usize> = self.rows.iter().filter_map(|seat| seat[NEW]).collect();
        let used: Vec<usize> = (0..count).filter(|&heading| cells.iter().any(|cell| cell % count == heading)).collect();
        let places = cells.iter().map(|cell| used.partition_point(|&heading| heading < cell % count)).collect();
        let headings = used.iter().map(|&heading| leg.sides[NEW].column(long.headings[heading])).collect();
        let columns = keys.iter().filter_map(|&at| Some(long.keys[self.columns[at][NEW]?]));
        self.columns = columns.chain(used.iter().map(|&at| long.headings[at])).map(|at| [None, Some(at)]).collect();
        self.rows = leg.seats(NEW, groups.iter().map(|run| cells[run.start] / count));
        self.total = leg.rows(NEW, true).count();
        self.push(Op::Spread { groups, label, measure, headings, places });
        self.push(Op::RotateText { columns: (keys.len()..self.columns.len()).collect(), clockwise: true });
        self.push(Op::Bridge((0..self.rows.len() - 1).collect()));
        self.push(Op::Deemphasize);
        Ok(())
    }

    /// Turns the old result's cells into rows, and starts the leg `from_cells` with those that have a place in the new one.
    pub(super) fn unpivot(&mut self, leg: &Leg, long: &LongForm, from_cells: &Leg, sides: [&Outcome; 2]) -> Result<()> {
        self.leave(leg)?;
        let (count, label) = (long.headings.len(), long.side.column(long.keys.len()));
        self.caption = caption(format!("Columns become the values of {}", label.name), &cause(sides));
        let wide = leg.seats(OLD, leg.rows(OLD, true).take((self.room / count).max(1)));
        self.show(leg, OLD, &wide)?;
        // With more headings than there is room for rows, the first stand for the rest.
        let (used, unused) = long.headings.split_at(count.min(self.room));
        self.delete_columns(|seat| seat[OLD].is_some_and(|at| unused.contains(&at)));
        let turned = positions(&self.columns, |seat| seat[OLD].is_some_and(|at| used.contains(&at)));
        let each = runs(&self.rows, |seat| seat[OLD]);
        self.push(Op::Emphasize(Positions::Groups(each.clone()), GROUPS));
        self.push(Op::Separate(borders(&each)));
        self.push(Op::RotateText { columns: turned.clone(), clockwise: false });

        let cells = wide.iter().filter_map(|seat| seat[OLD]).flat_map(|row| row * count..row * count + used.len());
        self.begin(from_cells, cells, 0..long.keys.len() + 2);
        self.total *= count;
        let columns = turned.into_iter().zip(json::values(&long.labels)?).collect();
        self.push(Op::Gather { columns, label, measure: long.side.column(long.keys.len() + 1) });
        self.push(Op::UnnestCells { columns: (0..long.keys.len()).collect() });
        self.push(Op::Bridge(borders(&runs(&self.rows, |seat| seat[OLD].map(|cell| cell / count)))));
        self.push(Op::Deemphasize);

        let kept = from_cells.rows(OLD, true).count();
        let cause = listed(Some(&self.causes.leaving).filter(|cause| !cause.contains("PIVOT") && !cause.is_empty()));
        self.causes.leaving = if cause.is_empty() { "empty cells".into() } else { format!("empty cells, {cause}") };
        self.remove_unmatched(from_cells, self.total - kept, |cell| leg.partners[OLD][cell / count] > 0)
    }
}
