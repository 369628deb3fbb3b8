//! Brushes and lassos: regions of the values on a view's axes.

use std::ops::Range;
use std::sync::Arc;

use arrow::array::UInt32Array;
use arrow::datatypes::{DataType, TimeUnit};
use datafusion::logical_expr::{LogicalPlan, cast, lit};
use provis_data::BLOCK;
use provis_lineage::polygon::{self, encloses};
use provis_lineage::{Relation, bitmap, plan};
use provis_model::event::Part;
use provis_model::order::Order;
use provis_model::snapshot::Role;
use provis_model::spec::Channel;
use provis_model::{Error, Result, Rows, Value, json};
use rayon::prelude::*;
use roaring::RoaringBitmap;

use crate::Strategy;
use crate::fast::{Clause, Coverage, Dimension, Test, row_values};
use crate::placed::{Axis, Span, within};
use crate::view::{View, lift};

#[derive(Clone)]
pub struct Region {
    /// The view's columns on the axes that bound the region.
    columns: Vec<usize>,
    /// A brush's bounds on each of those, or the box round a lasso.
    bounds: Vec<provis_model::event::Bounds>,
    polygon: Option<Vec<[f64; 2]>>,
}

/// The values behind some axes, with a row for each way in which input rows reach a mark.
pub struct Variables {
    pub relation: Arc<Relation>,
    dimensions: Vec<Arc<Dimension>>,
}

fn order_of(view: &View, column: usize, kind: &DataType) -> Result<Order> {
    Order::of(kind).ok_or_else(|| {
        let name = view.plan.schema().field(column).name();
        let error = Error::new(format!("`{name}` holds {}, which has no ranges", json::describe(kind)));
        error.help(format!(
            r#"pick marks instead: {{"do": "pick", "view": "{}", "keys": [{{"{name}": …}}]}}"#,
            view.name()
        ))
    })
}

fn axis(view: &View, name: &str, channel: &Channel) -> Result<usize> {
    let missing =
        || Error::new(format!("view `{}` has no {name} axis", view.name())).help("pick its marks by key instead");
    view.column(channel.name().ok_or_else(missing)?)
}

impl Region {
    /// What a part asks of the rows behind the axes, and what it asks of the marks as they are shown.
    pub fn of(view: &View, part: &Part) -> Result<(Option<Self>, Option<Self>)> {
        let is_measure = |column: usize| matches!(view.about.roles[column], Role::Measure { .. });
        let order = |column: usize| order_of(view, column, view.plan.schema().field(column).data_type());
        let mut regions = [false, true].map(|_| Self { columns: Vec::new(), bounds: Vec::new(), polygon: None });
        let mut bound = |column: usize, bounds: &provis_model::event::Bounds| {
            let region = &mut regions[usize::from(is_measure(column))];
            region.columns.push(column);
            region.bounds.push(bounds.clone());
            order(column)?.range(bounds).map(drop)
        };
        match part {
            Part::Brush { x, y } => {
                for (name, channel, bounds) in [("x", &view.spec.x, x), ("y", &view.spec.y, y)] {
                    bounds.iter().try_for_each(|bounds| bound(axis(view, name, channel)?, bounds))?;
                }
            }
            Part::Shades(bounds) => bound(axis(view, "color", &view.spec.color)?, bounds)?,
            Part::Lasso { points } => {
                let columns = vec![axis(view, "x", &view.spec.x)?, axis(view, "y", &view.spec.y)?];
                let orders = [order(columns[0])?, order(columns[1])?];
                let corner = |[x, y]: &[_; 2]| Ok([orders[0].real(x)?, orders[1].real(y)?]);
                let polygon: Vec<[f64; 2]> = points.iter().map(corner).collect::<Result<_>>()?;
                let extent = |axis: usize| {
                    let by_value = |a: &&[f64; 2], b: &&[f64; 2]| a[axis].total_cmp(&b[axis]);
                    [polygon.iter().min_by(by_value), polygon.iter().max_by(by_value)]
                        .map(|end| orders[axis].bound(end.map_or(0.0, |end| end[axis])))
                };
                let on_marks = columns.iter().any(|&column| is_measure(column));
                regions[usize::from(on_marks)] =
                    Self { bounds: vec![extent(0), extent(1)], columns, polygon: Some(polygon.clone()) };
            }
            Part::Pick { .. } | Part::Search(_) | Part::Where(_) => {}
        }
        Ok(regions.map(|region| Some(region).filter(|region| !region.columns.is_empty())).into())
    }

    /// The positions of the marks that lie inside.
    pub fn positions_in(&self, shown: &Rows) -> Result<UInt32Array> {
        let (mut inside, mut reals) = (vec![true; shown.len()], Vec::new());
        for (&column, bounds) in self.columns.iter().zip(&self.bounds) {
            let values = shown.column(column)?;
            let order = Order::of(values.data_type()).unwrap_or(Order::Real);
            let range: Range<i128> = order.range(bounds)?;
            inside
                .iter_mut()
                .zip(&order.ranks(&values)?)
                .for_each(|(inside, rank)| *inside &= rank.is_some_and(|rank| range.contains(&rank.into())));
            reals.push(order.reals(&values)?);
        }
        let in_polygon = |at: usize| {
            self.polygon.as_ref().is_none_or(|polygon| encloses(polygon, reals[0].value(at), reals[1].value(at)))
        };
        Ok((0..shown.len()).filter(|&at| inside[at] && in_polygon(at)).map(|at| at as u32).collect())
    }

    /// Tests on the rows of a table, if each of them has one value on each axis.
    pub fn tests(&self, view: &View, table: &Arc<Relation>) -> Result<Option<Vec<Test>>> {
        if view.context.strategy == Strategy::Rerun
            && self.polygon.is_none()
            && view.traces.first().is_some_and(|main| main.id() == table.id())
        {
            return Ok(Some(vec![Test::Rows(Arc::new(self.by_query(view, table)?))]));
        }
        let dimensions =
            self.columns.iter().map(|&column| dimension_of(view, column, table)).collect::<Result<Option<Vec<_>>>>()?;
        dimensions.map(|dimensions| self.tests_on(&dimensions, table.len())).transpose()
    }

    /// A brush along each of its axes, if the values of those are a table's that is left in place.
    pub fn spans(&self, view: &View, table: &Arc<Relation>) -> Result<Option<Vec<Span>>> {
        let span = |(&column, bounds): (&usize, &provis_model::event::Bounds)| {
            let axis = view.axis(column, table, || Ok(Axis::of(view, column, lifted(view, &[column])?, table)))?;
            Ok(axis.filter(|_| self.polygon.is_none()).map(|axis| Span { axis, bounds: bounds.clone() }))
        };
        self.columns.iter().zip(&self.bounds).map(span).collect()
    }

    /// A plan with a row for each way in which rows inside it reach a mark.
    pub fn inside(&self, view: &View) -> Result<LogicalPlan> {
        let (mut values, mut orders) = (lifted(view, &self.columns)?, Vec::new());
        let columns = plan::columns(&values);
        for (at, bounds) in self.bounds.iter().enumerate() {
            let kind = values.schema().field(at).data_type().clone();
            orders.push(order_of(view, self.columns[at], &kind)?);
            values = plan::filter(values, within(columns[at].clone(), &kind, &orders[at], bounds)?)?;
        }
        if let Some(corners) = &self.polygon {
            let corners = Value::from_iter(
                corners.iter().map(|corner| [0, 1].map(|axis| orders[axis].bound(corner[axis])).to_vec()),
            );
            values =
                plan::filter(values, polygon::function().call([columns, vec![lit(corners.to_string())]].concat()))?;
        }
        plan::project(values, Vec::new())
    }

    /// The rows of a table inside a brush, found by DataFusion alone.
    fn by_query(&self, view: &View, table: &Relation) -> Result<RoaringBitmap> {
        let mut values = lifted(view, &self.columns)?;
        for (at, bounds) in self.bounds.iter().enumerate() {
            let kind = values.schema().field(at).data_type().clone();
            let order = order_of(view, self.columns[at], &kind)?;
            let kind = match kind {
                DataType::Timestamp(_, zone) => DataType::Timestamp(TimeUnit::Nanosecond, zone),
                DataType::Time32(_) | DataType::Time64(_) => DataType::Time64(TimeUnit::Nanosecond),
                _ if order.is_instant() => DataType::Timestamp(TimeUnit::Millisecond, None),
                _ => DataType::Float64,
            };
            let end = |end: &Value| {
                cast(json::as_number(end).map_or_else(|| lit(end.as_str().unwrap_or_default()), lit), kind.clone())
            };
            let (low, high) = if order.real(&bounds[0])? <= order.real(&bounds[1])? { (0, 1) } else { (1, 0) };
            let value = cast(plan::column_at(&values, at), kind.clone());
            values = plan::filter(values, value.clone().gt_eq(end(&bounds[low])).and(value.lt(end(&bounds[high]))))?;
        }
        let inside = view.context.engine().capture(&plan::project(values, Vec::new())?)?;
        inside.backward(&inside.all_rows(), table)
    }

    fn tests_on(&self, dimensions: &[Arc<Dimension>], len: usize) -> Result<Vec<Test>> {
        let ranges = dimensions
            .iter()
            .zip(&self.bounds)
            .map(|(dimension, bounds)| dimension.cells_between(bounds).map(Test::Cells));
        let ranges = ranges.collect::<Result<_>>()?;
        let Some(polygon) = &self.polygon else { return Ok(ranges) };
        let in_box: Vec<u32> = Clause::new(len, vec![ranges]).rows()?.iter().collect();
        let inside = in_box.par_chunks(BLOCK).map(|rows| {
            let points = dimensions[0].reals(rows)?.into_iter().zip(dimensions[1].reals(rows)?);
            Ok(rows.iter().zip(points).filter(|(_, (x, y))| encloses(polygon, *x, *y)).map(|(row, _)| *row).collect())
        });
        Ok(vec![Test::Rows(Arc::new(bitmap::collect(inside.collect::<Result<Vec<Vec<u32>>>>()?.concat())))])
    }

    pub fn variables(&self, view: &View) -> Result<Arc<Variables>> {
        view.variables(&self.columns, || {
            let relation = Arc::new(view.context.engine().capture(&lifted(view, &self.columns)?)?);
            let columns = relation.table().all_columns()?.into_iter().zip(&self.columns);
            let dimensions = columns
                .map(|(values, &column)| Dimension::of_values(values.clone(), order_of(view, column, values.kind())?));
            Ok(Arc::new(Variables { dimensions: dimensions.collect::<Result<_>>()?, relation }))
        })
    }

    pub fn rows_of(&self, variables: &Variables) -> Result<RoaringBitmap> {
        let len = variables.relation.len();
        Ok(Clause::new(len, vec![self.tests_on(&variables.dimensions, len)?]).rows()?.as_ref().clone())
    }
}

fn lifted(view: &View, columns: &[usize]) -> Result<LogicalPlan> {
    view.context.engine().analyse(lift(&view.open_plan()?, columns)?)
}

/// The value behind a column for each row of a table, if no row has several.
pub fn dimension_of(view: &View, column: usize, table: &Arc<Relation>) -> Result<Option<Arc<Dimension>>> {
    view.dimension(Some(column), table, || {
        let values = lifted(view, &[column])?;
        let Some(values) =
            row_values(view.context.engine(), &values, &plan::column_at(&values, 0), table, Coverage::OnlyRowsRead)?
        else {
            return Ok(None);
        };
        Dimension::of_values(values.clone(), order_of(view, column, values.kind())?).map(Some)
    })
}
