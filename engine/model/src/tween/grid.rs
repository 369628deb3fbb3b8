//! A screenful of a nested table, and what each step does to it.

use std::ops::Range;

use arrow::datatypes::DataType;

use super::{Cause, Op, Positions, Step};
use crate::{Result, Rows, Value, json};

#[derive(Clone, Debug, PartialEq)]
pub struct Column {
    pub name: String,
    pub kind: DataType,
}

#[derive(Clone, Debug, Default)]
pub struct Cell {
    /// Nothing for a blank, which is not NULL.
    pub value: Option<Value>,
    pub emphasis: Option<Cause>,
    /// Whether it is pointed out as a cause.
    pub is_noted: bool,
    /// Whether it is one with the cell above.
    pub is_nested: bool,
    pub is_turned: bool,
    /// The line and column of each cell that became this one in the last step.
    pub was: Vec<[usize; 2]>,
}

#[derive(Clone, Debug, Default)]
pub struct Line {
    pub cells: Vec<Cell>,
    pub has_gap: bool,
    pub note: Option<String>,
}

#[derive(Clone, Debug)]
pub struct Grid {
    pub columns: Vec<Column>,
    /// The headings, and then the rows.
    pub lines: Vec<Line>,
    /// How many rows there are beyond these.
    pub more: usize,
}

impl From<Value> for Cell {
    fn from(value: Value) -> Self {
        Self { value: Some(value), ..Self::default() }
    }
}

impl Column {
    fn heading(&self) -> Cell {
        Value::from(self.name.as_str()).into()
    }
}

impl Line {
    fn of(values: &[Value]) -> Self {
        Self { cells: values.iter().cloned().map(Cell::from).collect(), ..Self::default() }
    }
}

/// `gone` is ascending, and counts from `offset`.
fn without<T>(items: &mut Vec<T>, gone: &[usize], offset: usize) {
    let mut at = 0..;
    items.retain(|_| at.next().is_none_or(|at| at < offset || gone.binary_search(&(at - offset)).is_err()));
}

fn in_order<T: Clone>(items: &mut [T], order: &[usize]) {
    let ordered: Vec<T> = order.iter().map(|&at| items[at].clone()).collect();
    items.clone_from_slice(&ordered);
}

impl Grid {
    /// Some rows of a result, as far as there are any.
    pub fn of(rows: &Rows, range: Range<usize>) -> Result<Self> {
        let batch = rows.slice(range.clone())?;
        let fields = rows.schema().fields().iter();
        let columns: Vec<_> =
            fields.map(|field| Column { name: field.name().clone(), kind: field.data_type().clone() }).collect();
        let mut lines = vec![Line::default(); batch.num_rows() + 1];
        for (column, array) in columns.iter().zip(batch.columns()) {
            let cells = std::iter::once(column.heading()).chain(json::values(array)?.into_iter().map(Cell::from));
            lines.iter_mut().zip(cells).for_each(|(line, cell)| line.cells.push(cell));
        }
        Ok(Self { columns, lines, more: rows.len().saturating_sub(range.end) })
    }

    pub fn rows(&self) -> &[Line] {
        &self.lines[1..]
    }

    /// The grid after a step that was planned for it, with each cell knowing where it came from.
    pub fn after(&self, step: &Step) -> Self {
        let mut next = self.clone();
        for (at, line) in next.lines.iter_mut().enumerate() {
            line.cells.iter_mut().enumerate().for_each(|(column, cell)| cell.was = vec![[at, column]]);
        }
        next.apply(step);
        next
    }

    /// Takes a step that was planned for this grid.
    pub fn apply(&mut self, step: &Step) {
        self.more = step.more;
        match &step.op {
            Op::Order(Positions::Columns(order)) => {
                in_order(&mut self.columns, order);
                self.lines.iter_mut().for_each(|line| in_order(&mut line.cells, order));
            }
            Op::Order(Positions::Rows(order)) => in_order(&mut self.lines[1..], order),
            Op::Order(_) => {}
            Op::Delete { positions: Positions::Rows(rows), .. } => without(&mut self.lines, rows, 1),
            Op::Delete { positions: Positions::Columns(columns), .. } => self.remove_columns(columns),
            Op::Delete { positions, .. } => self.change(positions, |cell, _| cell.value = None),
            Op::InsertRows { rows, .. } => {
                rows.iter().for_each(|(at, values)| self.lines.insert(at + 1, Line::of(values)))
            }
            Op::InsertColumns(columns) => {
                for (at, column, values) in columns {
                    let cells = std::iter::once(column.heading()).chain(values.iter().cloned().map(Cell::from));
                    self.lines.iter_mut().zip(cells).for_each(|(line, cell)| line.cells.insert(*at, cell));
                    self.columns.insert(*at, column.clone());
                }
            }
            Op::InsertCells(cells) => cells
                .iter()
                .for_each(|([row, column], value)| self.lines[row + 1].cells[*column].value = Some(value.clone())),
            Op::InsertHeadings(columns) => {
                for (at, column) in columns {
                    (self.lines[0].cells[*at].value, self.columns[*at]) = (column.heading().value, column.clone());
                }
            }
            Op::NestRows(groups) => {
                for (group, values) in groups.iter().rev() {
                    let mut line = self.merged(group);
                    line.cells.iter_mut().zip(values).for_each(|(cell, value)| cell.value = Some(value.clone()));
                    self.lines.splice(group.start + 1..group.end + 1, [line]);
                }
            }
            Op::UnnestRows(rows) => {
                for (row, parts) in rows.iter().rev() {
                    let whole = self.lines[row + 1].clone();
                    let part = |values: &Vec<Value>| {
                        let cells = whole.cells.iter().zip(values);
                        let cells = cells.map(|(cell, value)| Cell { value: Some(value.clone()), ..cell.clone() });
                        Line { cells: cells.collect(), ..Line::default() }
                    };
                    self.lines.splice(row + 1..row + 2, parts.iter().map(part));
                }
            }
            Op::NestCells { groups, columns } => {
                for row in groups.iter().flat_map(|group| group.start + 1..group.end) {
                    columns.iter().for_each(|&column| self.lines[row + 1].cells[column].is_nested = true);
                }
            }
            Op::UnnestCells { columns } => {
                self.change(&Positions::Columns(columns.clone()), |cell, _| cell.is_nested = false)
            }
            Op::Spread { groups, label, measure, headings, places } => {
                self.spread(groups, [*label, *measure], headings, places)
            }
            Op::Gather { columns, label, measure } => self.gather(columns, [label, measure]),
            Op::RotateText { columns, clockwise } => {
                columns.iter().for_each(|&column| self.lines[0].cells[column].is_turned = !clockwise)
            }
            Op::Emphasize(positions, cause) => self.change(positions, |cell, nth| {
                let is_odd = nth % 2 == 1;
                cell.emphasis =
                    Some(if let Cause::Aggregation { .. } = cause { Cause::Aggregation { is_odd } } else { *cause })
            }),
            Op::Deemphasize => {
                for line in &mut self.lines {
                    line.note = None;
                    line.cells.iter_mut().for_each(|cell| (cell.emphasis, cell.is_noted) = (None, false));
                }
            }
            Op::Annotate(Positions::Rows(rows), notes) => {
                rows.iter().zip(notes).for_each(|(row, note)| self.lines[row + 1].note = Some(note.clone()))
            }
            Op::Annotate(Positions::Columns(columns), _) => {
                columns.iter().for_each(|&column| self.lines[0].cells[column].is_noted = true)
            }
            Op::Annotate(positions, _) => self.change(positions, |cell, _| cell.is_noted = true),
            Op::Separate(rows) => rows.iter().for_each(|row| self.lines[row + 1].has_gap = true),
            Op::Bridge(rows) => rows.iter().for_each(|row| self.lines[row + 1].has_gap = false),
        }
    }

    /// Changes each of some cells, given the number of the row, column or group that it is in among them.
    fn change(&mut self, positions: &Positions, mut change: impl FnMut(&mut Cell, usize)) {
        let (width, height) = (self.columns.len(), self.lines.len());
        let blocks: Vec<[Range<usize>; 2]> = match positions {
            Positions::Rows(rows) => rows.iter().map(|row| [row + 1..row + 2, 0..width]).collect(),
            Positions::Columns(columns) => columns.iter().map(|&column| [0..height, column..column + 1]).collect(),
            Positions::Cells(cells) => cells.iter().map(|&[row, at]| [row + 1..row + 2, at..at + 1]).collect(),
            Positions::Groups(groups) => groups.iter().map(|rows| [rows.start + 1..rows.end + 1, 0..width]).collect(),
        };
        for (nth, [lines, columns]) in blocks.into_iter().enumerate() {
            let cells = self.lines[lines].iter_mut().flat_map(|line| &mut line.cells[columns.clone()]);
            cells.for_each(|cell| change(cell, nth));
        }
    }

    fn remove_columns(&mut self, columns: &[usize]) {
        without(&mut self.columns, columns, 0);
        self.lines.iter_mut().for_each(|line| without(&mut line.cells, columns, 0));
    }

    /// The first of some rows, as what all of them became.
    fn merged(&self, group: &Range<usize>) -> Line {
        let members = &self.rows()[group.clone()];
        let mut line = Line { has_gap: members[members.len() - 1].has_gap, note: None, ..members[0].clone() };
        for (column, cell) in line.cells.iter_mut().enumerate() {
            cell.was = members.iter().flat_map(|member| member.cells[column].was.clone()).collect();
        }
        line
    }

    fn spread(&mut self, groups: &[Range<usize>], [label, measure]: [usize; 2], headings: &[Column], places: &[usize]) {
        let (width, mut lines) = (self.columns.len(), vec![self.lines[0].clone()]);
        lines[0].cells.extend(headings.iter().map(|column| Cell { is_turned: true, ..column.heading() }));
        for group in groups {
            let mut line = self.merged(group);
            line.cells.resize(width + headings.len(), Cell::default());
            for (member, place) in self.rows()[group.clone()].iter().zip(&places[group.clone()]) {
                line.cells[width + place] = member.cells[measure].clone();
                lines[0].cells[width + place].was.extend(&member.cells[label].was);
            }
            lines.push(line);
        }
        self.lines = lines;
        self.columns.extend_from_slice(headings);
        self.remove_columns(&[label.min(measure), label.max(measure)]);
    }

    fn gather(&mut self, columns: &[(usize, Value)], added: [&Column; 2]) {
        let mut lines = vec![self.lines[0].clone()];
        lines[0].cells.extend(added.map(Column::heading));
        for row in self.rows() {
            for (nth, (column, label)) in columns.iter().enumerate() {
                let mut line = Line { has_gap: row.has_gap && nth + 1 == columns.len(), ..row.clone() };
                line.cells.iter_mut().for_each(|cell| cell.is_nested = nth > 0);
                let (own, was) = (row.cells[*column].clone(), self.lines[0].cells[*column].was.clone());
                line.cells.extend([Cell { was, emphasis: own.emphasis, ..label.clone().into() }, own]);
                lines.push(line);
            }
        }
        self.lines = lines;
        self.columns.extend(added.map(Column::clone));
        self.remove_columns(&columns.iter().map(|(column, _)| *column).collect::<Vec<_>>());
    }
}
