//! What the engine publishes: every view's result at one moment.

use std::sync::Arc;

use arrow::datatypes::SchemaRef;

use crate::canvas::{LayerMarks, Lookout, Tour};
use crate::chronicle::Entry;
use crate::event::{Part, Relax, SortOrder, StateId, WhatIf};
use crate::order::Order;
use crate::spec::control::Scent;
use crate::spec::{Chronicling, Spec, ViewSpec};
use crate::{Action, Key, Result, Rows, Value, json};

#[derive(Clone, Debug)]
pub struct Snapshot {
    pub spec: Arc<Spec>,
    /// Each table's name and columns.
    pub tables: Arc<[(String, SchemaRef)]>,
    /// How many events have been applied.
    pub version: u64,
    /// The views, then the controls, then any that are there only to show a selection.
    pub views: Vec<ViewState>,
    /// The layers, and the charts that only portals show.
    pub inner: Vec<ViewState>,
    /// Nothing if there are no portals. It is the same one for as long as it would see the same.
    pub lookout: Option<Arc<dyn Lookout>>,
    /// The largest table behind the selections, or behind the views when nothing is selected.
    pub count: Option<RowCount>,
    pub whereabouts: Whereabouts,
    pub what_if: Option<WhatIf>,
}

impl Snapshot {
    /// Every view, control, layer and chart.
    pub fn states(&self) -> impl Iterator<Item = &ViewState> {
        self.views.iter().chain(&self.inner)
    }

    pub fn state(&self, name: &str) -> Option<&ViewState> {
        self.states().find(|own| *own.spec.name == name)
    }
}

/// Where a dashboard is in its history.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Whereabouts {
    pub state: StateId,
    pub can_undo: bool,
    pub can_redo: bool,
}

/// A selection in words.
pub trait Wording: std::fmt::Debug + Send + Sync {
    fn sentence(&self) -> &str;

    /// Without the names of columns.
    fn brief(&self) -> &str;

    /// As a condition on the rows that its view reads, if it is one.
    fn sql(&self) -> Option<String>;

    fn relaxed_by(&self) -> &Relax;
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct RowCount {
    pub name: String,
    pub total: usize,
    /// Nothing when no selection reaches these rows.
    pub selected: Option<usize>,
    /// Whether that still answers an earlier selection.
    pub is_pending: bool,
}

impl RowCount {
    pub fn new(name: &str, total: usize, selected: Option<usize>) -> Self {
        Self { name: name.to_owned(), total, selected, is_pending: false }
    }
}

#[derive(Clone, Debug)]
pub struct ViewState {
    /// The view as it is shown now, which after a drill-down is not the one in the file.
    pub spec: Arc<ViewSpec>,
    pub result: Result<Arc<ViewResult>>,
    pub selection: Vec<Part>,
    pub wording: Option<Arc<dyn Wording>>,
    /// The marks that the selection names, if it names marks and not only ranges.
    pub picked: Option<Arc<[Key]>>,
    /// Whether the result still answers an earlier selection.
    pub pending: bool,
    /// The version of the event that the result answers.
    pub version: u64,
    /// One label for each level of the drill-down, the view itself first. Empty when there is none.
    pub breadcrumb: Vec<String>,
    /// The events that made the drill-down.
    pub drills: Vec<Action>,
    pub sort: Option<SortOrder>,
    pub chronicling: Chronicling,
    /// The oldest first. Empty unless the view keeps several results.
    pub chronicle: Vec<Entry>,
    /// For a control with such a scent, the visits or the comments that each choice has had.
    pub visits: Option<Arc<[u32]>>,
    /// For a view of a canvas.
    pub tour: Arc<Tour>,
}

impl ViewState {
    /// The choices of a control, each with its scent.
    pub fn choices(&self) -> Result<Vec<(Value, u64)>> {
        let result = self.result.clone()?;
        let choices = json::values(&result.unfiltered.column(0)?)?;
        if let Some(visits) = &self.visits {
            return Ok(choices.into_iter().zip(visits.iter().map(|&count| count.into())).collect());
        }
        let (shown, rows) = (json::values(&result.marks.column(0)?)?, json::values(&result.marks.column(1)?)?);
        let rows: std::collections::HashMap<_, _> = shown.into_iter().zip(rows).collect();
        let with_rows = |choice: Value| (rows.get(&choice).and_then(Value::as_u64).unwrap_or(0), choice);
        Ok(choices.into_iter().map(with_rows).map(|(rows, choice)| (choice, rows)).collect())
    }

    /// The most scent that any choice of a control has.
    pub fn strongest_scent(&self) -> u64 {
        let of_rows = || {
            let rows = Order::Signed.ranks(&self.result.as_ref().ok()?.marks.column(1).ok()?).ok()?;
            arrow::compute::max(&rows).map(i64::unsigned_abs)
        };
        match (self.spec.control.as_ref().map(|control| control.scent), &self.visits) {
            (_, Some(visits)) => visits.iter().max().map_or(0, |&count| count.into()),
            (Some(Scent::Rows), _) => of_rows().unwrap_or(0),
            _ => 0,
        }
    }
}

#[derive(Clone, Debug)]
pub struct ViewResult {
    /// The query's columns, then any grouping columns that it leaves out.
    pub marks: Rows,
    /// The marks with nothing selected.
    pub unfiltered: Rows,
    /// Whether selections have cut down the rows that the view reads.
    pub is_filtered: bool,
    /// Whether it is of supposed data, and `unfiltered` is what it is compared with.
    pub is_supposed: bool,
    pub about: Arc<Columns>,
    pub highlight: Option<Highlight>,
    /// For a scatter with too many points to draw one by one.
    pub density: Option<Density>,
    pub layer: Option<LayerMarks>,
    pub path: Path,
}

impl ViewResult {
    /// The result of the view's SQL.
    pub fn rows(&self) -> Rows {
        self.marks.first_columns(self.about.visible)
    }

    /// The marks that it is drawn against, as a result of their own.
    pub fn original(&self) -> Self {
        Self { marks: self.unfiltered.clone(), is_filtered: false, is_supposed: false, highlight: None, ..self.clone() }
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

/// For a control whose choices are in order, where the stretch that the last one stands for ends.
pub fn last_edge(choices: &Rows, role: Role) -> Result<Option<Value>> {
    let choices = choices.column(0)?;
    let Some(order) = Order::of(choices.data_type()) else { return Ok(None) };
    let mut reals: Vec<f64> = order.reals(&choices)?.iter().flatten().filter(|real| real.is_finite()).collect();
    reals.sort_unstable_by(f64::total_cmp);
    let gap = reals.windows(2).map(|pair| pair[1] - pair[0]).reduce(f64::min);
    Ok(reals.last().map(|&last| match role {
        Role::Bin(step) => step.bound_after(last, &order),
        _ => order.bound(last + gap.unwrap_or(if order.is_instant() { DAY } else { 1.0 })),
    }))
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
    /// The columns of the rows that the view reads, which a selection can be widened by.
    pub attributes: Vec<String>,
    /// The columns of numbers in the tables that it reads, as `table.column`.
    pub numbers: Vec<String>,
    /// The steps by which repeated clicks widen a selection.
    pub ladder: Vec<Relax>,
    /// The tables that the view reads, the largest first.
    pub tables: Vec<String>,
    /// Whether the view shows only what is selected, and so is empty until something is.
    pub is_detail: bool,
    /// For the x and the y axis, the edges of a cube's cells, where only a brush that keeps to them is answered at once.
    pub snaps: [Option<Snap>; 2],
}

/// The multiples of a step, between two of them.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Snap {
    pub step: f64,
    pub ends: [f64; 2],
}

impl Snap {
    /// The nearest, as it is written in decimals.
    pub fn nearest(self, real: f64) -> f64 {
        let (decimals, edge) = ((-self.step.log10()).round().max(0.0) as usize, (real / self.step).round() * self.step);
        format!("{edge:.decimals$}").parse().unwrap_or(edge) + 0.0
    }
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

/// In milliseconds.
pub const DAY: f64 = 86_400_000.0;

impl Step {
    /// [`Self::after`] as a bound, to fifteen digits, so that a tenth after 0.2 is 0.3.
    pub fn bound_after(self, start: f64, order: &Order) -> Value {
        let end = self.after(start);
        order.bound(format!("{end:.14e}").parse().ok().filter(|_| end.fract() != 0.0).unwrap_or(end))
    }

    /// The end of the bin that begins at `start`, on an axis.
    pub fn after(self, start: f64) -> f64 {
        let months = |count| {
            let time = chrono::DateTime::from_timestamp_millis(start as i64);
            time.and_then(|time| time.checked_add_months(chrono::Months::new(count)))
                .map_or(start, |time| time.timestamp_millis() as f64)
        };
        match self {
            Self::Number(step) => start + step,
            Self::Time(TimeUnit::Second) => start + 1000.0,
            Self::Time(TimeUnit::Minute) => start + 60_000.0,
            Self::Time(TimeUnit::Hour) => start + 3_600_000.0,
            Self::Time(TimeUnit::Day) => start + DAY,
            Self::Time(TimeUnit::Week) => start + 7.0 * DAY,
            Self::Time(TimeUnit::Month) => months(1),
            Self::Time(TimeUnit::Quarter) => months(3),
            Self::Time(TimeUnit::Year) => months(12),
        }
    }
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

    pub fn word(self) -> &'static str {
        Self::ALL[self as usize].0
    }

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
