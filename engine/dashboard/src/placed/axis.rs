//! The value behind an axis, as an expression on a table left in place, and the cells that a cube cuts it into.

use std::sync::Arc;

use arrow::array::Int64Array;
use arrow::datatypes::DataType;
use datafusion::common::ScalarValue;
use datafusion::logical_expr::{Expr, LogicalPlan, LogicalPlanBuilder, cast, ident, lit};
use parking_lot::Mutex;
use provis_lineage::placed::substitute;
use provis_lineage::{Engine, Explained, Portion, Relation, Scan, Source, bin, linear, plan};
use provis_model::event::Bounds;
use provis_model::order::Order;
use provis_model::snapshot::{DAY, Role, Snap};
use provis_model::{Result, Value};

use crate::fast::{Coverage, Identity, over_scan};
use crate::memo::once;
use crate::view::{self, View};

/// Up to this many values each get a cell, and then any brush is exact from the cube.
const MOST_VALUES: usize = 4096;
/// The most steps that a pointer has along an axis.
const MOST_STEPS: f64 = 2000.0;
const UNITS: [(&str, f64); 4] = [("second", 1e3), ("minute", 6e4), ("hour", 3.6e6), ("day", DAY)];

pub struct Axis {
    pub id: Identity,
    pub table: Arc<Relation>,
    pub order: Order,
    /// On the table's bare names.
    value: Expr,
    kind: DataType,
    snap: Option<Snap>,
    engine: Engine,
    /// The rows that its view reads, as a plan and as rows of the table.
    rows: LogicalPlan,
    read: Mutex<Option<Portion>>,
    cells: Mutex<Option<Option<Cells>>>,
}

#[derive(Clone, Copy)]
pub enum Cells {
    /// One for each of so many values.
    Values(usize),
    Steps(Snap),
}

/// Whether a value is from the lower bound up to, and without, the higher, just as its rank would say.
pub fn within(value: Expr, kind: &DataType, order: &Order, bounds: &Bounds) -> Result<Expr> {
    let ranks = order.range(bounds)?;
    let (wide, least, most) = match (order, kind) {
        (Order::Real, _) => {
            // Of the two zeros, the negative one comes first wherever they differ.
            let ends = [order.real(&bounds[0])?, order.real(&bounds[1])?];
            let [low, high] =
                [ends[0].min(ends[1]), ends[0].max(ends[1])].map(|end| lit(if end == 0.0 { -0.0 } else { end }));
            let value = cast(value, DataType::Float64);
            return Ok(value.clone().gt_eq(low).and(value.lt(high)));
        }
        (_, DataType::Date32 | DataType::Time32(_)) => (kind.clone(), i32::MIN.into(), i32::MAX.into()),
        (Order::Signed, _) => (DataType::Int64, i64::MIN, i64::MAX),
        _ => (kind.clone(), i64::MIN, i64::MAX),
    };
    let (first, last) = (ranks.start.max(least.into()), (ranks.end - 1).min(most.into()));
    if first > last {
        return Ok(lit(false));
    }
    let ends = order.values(&Int64Array::from(vec![first as i64, last as i64]), &wide)?;
    let (end, value) = (|at| ScalarValue::try_from_array(&ends, at).map(lit).explained(), cast(value, wide));
    Ok(value.clone().gt_eq(end(0)?).and(value.lt_eq(end(1)?)))
}

/// For the x and the y axis, the steps that a pointer's brush should keep to.
pub fn snaps(view: &View) -> Result<[Option<Snap>; 2]> {
    let snap = |channel: &provis_model::spec::Channel| {
        let column = channel.name().and_then(|name| view.column(name).ok());
        let column = column.filter(|&at| view::groups(&view.plan) && !view::is_measure(&view.about.roles[at]));
        let Some((column, order)) =
            column.and_then(|at| Some((at, Order::of(view.plan.schema().field(at).data_type())?)))
        else {
            return Ok(None);
        };
        let reals: Vec<f64> = match (channel.domain.as_deref(), view.about.roles[column]) {
            (Some(ends), _) => ends.iter().map(|end| order.real(end)).collect::<Result<_>>()?,
            (None, role) => {
                let ends = |start: f64| [start, if let Role::Bin(step) = role { step.after(start) } else { start }];
                order
                    .reals(&view.unfiltered()?.column(column)?)?
                    .iter()
                    .flatten()
                    .filter(|own| own.is_finite())
                    .flat_map(ends)
                    .collect()
            }
        };
        let (low, high) =
            reals.iter().fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), own| (low.min(*own), high.max(*own)));
        let (span, rough) = (high - low, (high - low) / MOST_STEPS);
        let step = match order {
            Order::Instant { tick, .. } => {
                UNITS.iter().map(|unit| unit.1).find(|unit| *unit >= rough.max(tick as f64 / 1e6)).unwrap_or(DAY)
            }
            Order::Real | Order::Signed => format!("1e{}", rough.log10().ceil()).parse().unwrap_or(f64::NAN),
            Order::Unsigned | Order::TimeOfDay { .. } => f64::NAN,
        };
        let step = if matches!(order, Order::Signed) { step.max(1.0) } else { step };
        // An axis is drawn somewhat past its marks.
        let ends = [((low - span / 2.0) / step).floor() * step, ((high + span / 2.0) / step).ceil() * step];
        let is_sound = span > 0.0 && step > 1e-15 && ends.iter().all(|end| (end / step).abs() < 1e14);
        Ok::<_, provis_model::Error>(is_sound.then_some(Snap { step, ends }))
    };
    Ok([snap(&view.spec.x)?, snap(&view.spec.y)?])
}

impl Axis {
    /// Nothing unless the one column of `values` is computed from one row of the table alone.
    pub fn of(view: &View, column: usize, values: LogicalPlan, table: &Arc<Relation>) -> Option<Arc<Self>> {
        let is_fit = table.is_placed() && linear::reads(&values, table) == 1 && linear::is_linear_in(&values, table);
        let (scan, value) =
            over_scan(&values, plan::column_at(&values, 0), table, Coverage::AnyRows).filter(|_| is_fit)?;
        let value = substitute(value, scan, |at| Some(ident(scan.schema().field(at).name())))?;
        let kind = values.schema().field(0).data_type().clone();
        let drawn = [&view.spec.x, &view.spec.y].map(|own| own.name().and_then(|name| view.column(name).ok()));
        let snap = drawn.iter().zip(view.about.snaps).find_map(|(own, snap)| snap.filter(|_| *own == Some(column)));
        let (id, order, engine) = (Identity::fresh(), Order::of(&kind)?, view.context.engine().clone());
        let (read, cells) = Default::default();
        Some(Arc::new(Self { id, table: table.clone(), order, value, kind, snap, engine, rows: values, read, cells }))
    }

    fn read(&self) -> Result<Portion> {
        once(&self.read, || {
            let rows = self.engine.whole(&plan::project(self.rows.clone(), Vec::new())?)?;
            Ok(rows.trace_back(&rows.all_rows(), &self.table)?.described(&self.table))
        })
    }

    /// The rows inside a brush.
    pub fn between(&self, bounds: &Bounds) -> Result<Portion> {
        Ok(self.read()?.filtered(within(self.value.clone(), &self.kind, &self.order, bounds)?))
    }

    /// The cells, which the first time takes a look at the values.
    pub fn cells(&self) -> Result<Option<Cells>> {
        once(&self.cells, || {
            let rows = Source::Scan(Scan::of(self.table.clone()).within(self.read()?)).into_plan(self.table.name())?;
            let values = LogicalPlanBuilder::new(plan::aggregate(rows, vec![self.value.clone()], Vec::new())?);
            let count = self
                .engine
                .run(&values.limit(0, Some(MOST_VALUES + 1)).and_then(LogicalPlanBuilder::build).explained()?)?
                .len();
            let can_step = self.kind != DataType::Date64 && !matches!(self.order, Order::Unsigned);
            Ok(if count <= MOST_VALUES {
                Some(Cells::Values(count))
            } else {
                self.snap.filter(|_| can_step).map(Cells::Steps)
            })
        })
    }

    /// The rows that are in any cell, and for each the least value that its cell can have.
    pub fn cut(&self, cells: Cells) -> Result<(Portion, Expr)> {
        let Cells::Steps(Snap { step, ends }) = cells else { return Ok((self.read()?, self.value.clone())) };
        let (value, unit) =
            (self.value.clone(), UNITS.iter().find(|unit| unit.1 == step).filter(|_| self.order.is_instant()));
        let start = match (unit, &self.order) {
            (Some((unit, _)), _) => bin::call(value, lit(*unit)),
            (None, Order::Signed) if step >= 1.0 => bin::call(value, lit(step as i64)),
            _ => bin::decimal(cast(value, DataType::Float64), step),
        };
        Ok((self.between(&ends.map(|end| self.order.bound(end)))?, start))
    }
}

impl Cells {
    pub fn len(self) -> usize {
        match self {
            Self::Values(count) => count,
            Self::Steps(Snap { step, ends }) => ((ends[1] - ends[0]) / step) as usize,
        }
    }

    /// Whether a brush takes each cell whole or not at all.
    pub fn fit(self, order: &Order, bounds: &Bounds) -> bool {
        let Self::Steps(snap) = self else { return true };
        let is_edge = |bound: &Value| {
            let edge = order
                .real(bound)
                .ok()
                .filter(|own| (snap.ends[0]..=snap.ends[1]).contains(own))
                .map(|own| snap.nearest(own));
            edge.is_some_and(|edge| {
                order.range(&[bound.clone(), order.bound(edge)]).is_ok_and(|between| between.is_empty())
            })
        };
        bounds.iter().all(is_edge)
    }
}
