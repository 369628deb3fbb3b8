//! The grid of a scatter whose points are left in place, counted by a query so that they need not be fetched.

use arrow::array::AsArray;
use arrow::datatypes::{DataType, Float64Type, Int64Type};
use datafusion::functions::math::expr_fn::{floor, ln};
use datafusion::functions_aggregate::expr_fn::{count, max, min};
use datafusion::logical_expr::{Expr, LogicalPlan, cast, lit};
use provis_lineage::placed::{self, functions};
use provis_lineage::{Engine, plan};
use provis_model::Result;
use provis_model::order::Order;
use provis_model::snapshot::Density;
use provis_model::spec::Link;

use super::{Axis, Grid, NO_EXTENT, OUTSIDE};
use crate::view::View;

fn between(real: Expr, [low, high]: [f64; 2]) -> Expr {
    real.clone().gt_eq(lit(low)).and(real.lt_eq(lit(high)))
}

impl Axis {
    /// Whether a row is in view, and its cell if so. The last cell's upper edge counts as one more.
    fn place(&self, rows: &LogicalPlan) -> (Expr, Expr) {
        let (real, [low, high]) = (functions::on_axis(plan::column_at(rows, self.column)), self.ends);
        let share = match self.is_log {
            true => (ln(real.clone()) - lit(low.ln())) / lit(high.ln() - low.ln()),
            false => (real.clone() / lit(2.0) - lit(low / 2.0)) / lit(high / 2.0 - low / 2.0),
        };
        (between(real, self.ends), cast(floor(share * lit(self.cells as f64) + lit(1e-9)), DataType::Int64))
    }
}

impl Grid {
    /// Like [`Self::new`], for a view that reads a table left in place.
    pub fn by_query(view: &View) -> Result<Option<Self>> {
        let (engine, marks, rows) = (view.context.engine(), view.unfiltered()?, view.unfiltered_plan()?);
        if view.spec.link == Link::Highlight || placed::Chain::of(&rows).is_none() {
            return Ok(Self::new(&view.spec, &marks)?.map(|(grid, _)| grid));
        }
        let extent = |column, _: &Order, is_log: bool| {
            let real = functions::on_axis(plan::column_at(&rows, column));
            let usable = plan::filter(
                rows.clone(),
                between(real.clone(), [if is_log { f64::MIN_POSITIVE } else { f64::MIN }, f64::MAX]),
            )?;
            let ends = engine
                .run(&plan::aggregate(usable, Vec::new(), vec![min(real.clone()), max(real)])?)?
                .rows()?
                .to_batch()?;
            Ok([0, 1].map(|at| {
                ends.column(at).as_primitive::<Float64Type>().iter().flatten().next().unwrap_or(NO_EXTENT[at])
            }))
        };
        let Some(mut grid) = Self::over(&view.spec, &marks, &extent)? else { return Ok(None) };
        let all = grid.count_by_query(engine, &rows)?;
        grid.greatest = all.counts.iter().copied().max().unwrap_or(0);
        grid.unfiltered = Some(Density { greatest: grid.greatest, ..all });
        Ok(Some(grid))
    }

    pub fn count_by_query(&self, engine: &Engine, rows: &LogicalPlan) -> Result<Density> {
        let [(in_x, x), (in_y, y)] = self.axes.each_ref().map(|axis| axis.place(rows));
        let cells = plan::aggregate(
            plan::filter(rows.clone(), in_x.and(in_y))?,
            vec![x.alias("\0x"), y.alias("\0y")],
            vec![count(lit(1))],
        )?;
        let (cells, mut counts) = (engine.run(&cells)?.rows()?.to_batch()?, vec![0_u32; OUTSIDE]);
        let [xs, ys, amounts] = [0, 1, 2].map(|at| cells.column(at).as_primitive::<Int64Type>().values());
        for ((x, y), amount) in xs.iter().zip(ys).zip(amounts) {
            let [x, y] = [(x, &self.axes[0]), (y, &self.axes[1])]
                .map(|(cell, axis)| (*cell.max(&0) as usize).min(axis.cells - 1));
            let own = &mut counts[y * self.axes[0].cells + x];
            *own = own.saturating_add(u32::try_from(*amount).unwrap_or(u32::MAX));
        }
        Ok(self.density(counts, usize::MAX, Vec::new))
    }
}
