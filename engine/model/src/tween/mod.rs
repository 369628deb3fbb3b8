//! The steps by which one result turns into another, in the grammar of Khan, Xu, Nandi and Hellerstein's Data Tweening.

mod grid;
mod json;

use std::ops::Range;

pub use self::grid::{Cell, Column, Grid, Line};
use crate::Value;

#[derive(Clone, Debug)]
pub struct Tween {
    /// The first rows of the old result.
    pub start: Grid,
    /// They lead to the first rows of the new one.
    pub steps: Vec<Step>,
    /// The position of an earlier query, if the steps go back to its result first.
    pub backtrack: Option<usize>,
}

#[derive(Clone, Debug)]
pub struct Step {
    pub op: Op,
    /// What is happening, and why. Neighbouring steps share one.
    pub caption: String,
    /// How many rows there are afterwards beyond those shown.
    pub more: usize,
}

/// Parts of a grid, counted from 0 and without its headings.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Positions {
    Rows(Vec<usize>),
    Columns(Vec<usize>),
    /// Each as its row and its column.
    Cells(Vec<[usize; 2]>),
    /// Runs of rows.
    Groups(Vec<Range<usize>>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cause {
    Insertion,
    Deletion,
    Change,
    /// Neighbouring groups are told apart by this.
    Aggregation {
        is_odd: bool,
    },
}

#[derive(Clone, Debug)]
pub enum Op {
    /// The rows or columns, listed in their new order.
    Order(Positions),
    /// Cells are left blank. Rows that are `unseen` only go out of view.
    Delete {
        positions: Positions,
        unseen: bool,
    },
    /// Each with its position afterwards, ascending. Rows that were `unseen` only come into view.
    InsertRows {
        rows: Vec<(usize, Vec<Value>)>,
        unseen: bool,
    },
    InsertColumns(Vec<(usize, Column, Vec<Value>)>),
    InsertCells(Vec<([usize; 2], Value)>),
    InsertHeadings(Vec<(usize, Column)>),
    /// Each run of rows becomes one row, with these values.
    NestRows(Vec<(Range<usize>, Vec<Value>)>),
    /// Each row becomes these rows.
    UnnestRows(Vec<(usize, Vec<Vec<Value>>)>),
    /// In these columns, the cells of each run become one tall cell.
    NestCells {
        groups: Vec<Range<usize>>,
        columns: Vec<usize>,
    },
    UnnestCells {
        columns: Vec<usize>,
    },
    /// Turns each run of rows into one row. The `label` column goes up into new headings, which lie on their sides,
    /// and the `measure` column goes under them: for each row, under the heading that `places` gives.
    Spread {
        groups: Vec<Range<usize>>,
        label: usize,
        measure: usize,
        headings: Vec<Column>,
        places: Vec<usize>,
    },
    /// The inverse. Each row becomes a run of rows, one for each of these columns with its label.
    Gather {
        columns: Vec<(usize, Value)>,
        label: Column,
        measure: Column,
    },
    /// Stands headings upright or, if not `clockwise`, lays them on their sides.
    RotateText {
        columns: Vec<usize>,
        clockwise: bool,
    },
    Emphasize(Positions, Cause),
    /// Ends all emphasis, and takes away all annotations.
    Deemphasize,
    /// Points out cells or columns as the cause, or puts a note beside each of some rows.
    Annotate(Positions, Vec<String>),
    /// Opens a gap under each of these rows.
    Separate(Vec<usize>),
    Bridge(Vec<usize>),
}
