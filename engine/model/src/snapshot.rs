//! What the engine publishes: every view's result at one moment.

use std::sync::Arc;

use arrow::datatypes::SchemaRef;

use crate::event::{Part, SortOrder};
use crate::spec::{Spec, ViewSpec};
use crate::{Action, Key, Result, Rows, json};

#[derive(Clone, Debug)]
pub struct Snapshot {
    pub spec: Arc<Spec>,
    /// Each table's name and columns.
    pub tables: Arc<[(String, SchemaRef)]>,
    /// How many events have been applied.
    pub version: u64,
    pub views: Vec<ViewState>,
    /// The largest table behind the selections, or behind the views when nothing is selected.
    pub count: Option<RowCount>,
}

impl Snapshot {
    /// The events that bring the same views of another dashboard to this state.
    pub fn restoring(&self, other: &Spec) -> Vec<Action> {
        let kept = self.views.iter().filter(|state| other.views.iter().any(|view| *view.name == *state.spec.name));
        let actions = |state: &ViewState| {
            let view = || state.spec.name.value.clone();
            let parts = state.selection.iter().enumerate().map(|(at, part)| Action::Select {
                view: view(),
                part: part.clone(),
                add: at > 0,
            });
            let sort = state.sort.clone().map(|by| Action::Sort { view: view(), by: Some(by) });
            state.drills.iter().cloned().chain(parts).chain(sort).collect::<Vec<_>>()
        };
        kept.flat_map(actions).collect()
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct RowCount {
    pub name: String,
    pub total: usize,
    /// Nothing when no selection reaches these rows.
    pub selected: Option<usize>,
}

#[derive(Clone, Debug)]
pub struct ViewState {
    /// The view as it is shown now, which after a drill-down is not the one in the file.
    pub spec: Arc<ViewSpec>,
    pub result: Result<Arc<ViewResult>>,
    pub selection: Vec<Part>,
    /// The marks that the selection names, if it names marks and not only ranges.
    pub picked: Option<Arc<[Key]>>,
    /// Whether the result still answers an earlier selection.
    pub pending: bool,
    /// One label for each level of the drill-down, the view itself first. Empty when there is none.
    pub breadcrumb: Vec<String>,
    /// The events that made the drill-down.
    pub drills: Vec<Action>,
    pub sort: Option<SortOrder>,
}

#[derive(Clone, Debug)]
pub struct ViewResult {
    /// The query's columns, then any grouping columns that it leaves out.
    pub marks: Rows,
    /// The marks with nothing selected.
    pub unfiltered: Rows,
    /// Whether selections have cut down the rows that the view reads.
    pub is_filtered: bool,
    pub about: Arc<Columns>,
    pub highlight: Option<Highlight>,
    /// For a scatter with too many points to draw one by one.
    pub density: Option<Density>,
    pub path: Path,
}

impl ViewResult {
    /// The result of the view's SQL.
    pub fn rows(&self) -> Rows {
        self.marks.first_columns(self.about.visible)
    }

    /// The key that names the mark in a row.
    pub fn key(&self, row: usize) -> Result<Key> {
        let entry = |&column: &usize| {
            let value = json::values(&self.marks.values(column, row..row + 1)?)?.pop().unwrap_or_default();
            Ok((self.marks.schema().field(column).name().clone(), value))
        };
        self.about.keys.iter().map(entry).collect()
    }
}

/// What a view's query says about its columns.
#[derive(Clone, Debug, Default)]
pub struct Columns {
    /// How many columns the query itself selects.
    pub visible: usize,
    /// The columns that name a mark.
    pub keys: Vec<usize>,
    pub roles: Vec<Role>,
    /// What to call each column on an axis.
    pub titles: Vec<String>,
    /// What the view's marks can be drilled down by, as `table.column`.
    pub drillable: Vec<String>,
    /// The tables that the view reads, the largest first.
    pub tables: Vec<String>,
    /// Whether the view shows only what is selected, and so is empty until something is.
    pub is_detail: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Role {
    /// A value of the rows that the view reads.
    Value,
    /// The start of a bin.
    Bin(Step),
    /// An aggregate. It is additive if an absent group stands for zero, as with counts and sums.
    Measure { additive: bool },
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Step {
    Number(f64),
    Time(TimeUnit),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum TimeUnit {
    Second,
    Minute,
    Hour,
    Day,
    Week,
    Month,
    Quarter,
    Year,
}

impl TimeUnit {
    pub const ALL: [(&str, Self); 8] = [
        ("second", Self::Second),
        ("minute", Self::Minute),
        ("hour", Self::Hour),
        ("day", Self::Day),
        ("week", Self::Week),
        ("month", Self::Month),
        ("quarter", Self::Quarter),
        ("year", Self::Year),
    ];

    pub fn named(name: &str) -> Option<Self> {
        Self::ALL.iter().find(|(word, _)| word.eq_ignore_ascii_case(name)).map(|&(_, unit)| unit)
    }
}

/// How much of each mark the selected rows make up.
#[derive(Clone, Debug)]
pub struct Highlight {
    /// For each mark, whether a selected row feeds it.
    pub lit: Arc<[bool]>,
    /// For each mark, the selected part of its count or sum.
    pub share: Arc<[f64]>,
}

impl Highlight {
    pub fn positions(&self) -> Vec<usize> {
        (0..self.lit.len()).filter(|&mark| self.lit[mark]).collect()
    }
}

/// The most points that are drawn one by one.
pub const FEW_POINTS: usize = 20_000;

/// How many points fall in each cell of a grid over the axes.
#[derive(Clone, Debug)]
pub struct Density {
    /// The ends of the x and y axes. On a log scale the cells are even in the logarithm.
    pub extent: [[f64; 2]; 2],
    pub columns: usize,
    /// Row by row, from the lowest y.
    pub counts: Vec<u32>,
    /// The greatest count when nothing is selected.
    pub greatest: u32,
    /// The positions of the marks in view, if they are few.
    pub points: Option<Vec<u32>>,
}

/// How a result was computed, from the cheapest way to the dearest.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Path {
    Unchanged,
    Cube,
    Delta,
    Rerun,
}

impl std::fmt::Display for Path {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.write_str(["unchanged", "cube", "delta", "rerun"][*self as usize])
    }
}

/// Each table's name, with its rows behind a mark.
pub type SourceRows = Vec<(String, Rows)>;

/// The dashboard's tables, queries and views, with the rows of each that stand behind the selection.
#[derive(Clone, Debug, Default)]
pub struct Workflow {
    /// Each comes after the ones that it reads.
    pub nodes: Vec<WorkflowNode>,
}

#[derive(Clone, Debug)]
pub struct WorkflowNode {
    pub kind: NodeKind,
    pub count: RowCount,
    /// Positions among the nodes.
    pub inputs: Vec<usize>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum NodeKind {
    Table,
    Query,
    View,
}
