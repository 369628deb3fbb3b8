//! A scatter with too many points to draw is counted on a grid, whose cost to draw follows pixels and not rows.

mod queried;

use std::sync::Arc;

use arrow::datatypes::DataType;
use provis_data::{BLOCK, Codes, block_rows};
use provis_lineage::{Relation, bitmap};
use provis_model::order::Order;
use provis_model::snapshot::{Density, FEW_POINTS};
use provis_model::spec::{Channel, Mark, ScaleKind, ViewSpec};
use provis_model::{Result, Rows};
use rayon::prelude::*;
use roaring::RoaringBitmap;

use crate::fast::Tally;

/// The most cells across and up: as many as two-byte codes can number.
const SIZE: [usize; 2] = [320, 200];
/// The code of a point that is out of view, or has no position.
const OUTSIDE: usize = SIZE[0] * SIZE[1];

pub struct Grid {
    axes: [Axis; 2],
    greatest: u32,
    /// The density of all the points, where that took a query.
    pub unfiltered: Option<Density>,
}

struct Axis {
    column: usize,
    order: Order,
    is_log: bool,
    ends: [f64; 2],
    cells: usize,
}

/// A grid over the rows of a table, kept up to date as any other grouping is.
pub struct GridTally {
    pub tally: Arc<Tally>,

    in_view: RoaringBitmap,
}

fn blocks(rows: &Rows) -> impl IndexedParallelIterator<Item = std::ops::Range<usize>> {
    (0..rows.len().div_ceil(BLOCK)).into_par_iter().map(|block| block_rows(block, rows.len()))
}

type Extent<'a> = dyn Fn(usize, &Order, bool) -> Result<[f64; 2]> + 'a;

const NO_EXTENT: [f64; 2] = [f64::INFINITY, f64::NEG_INFINITY];

fn widen(a: [f64; 2], b: [f64; 2]) -> [f64; 2] {
    [a[0].min(b[0]), a[1].max(b[1])]
}

impl Axis {
    fn order(channel: &Channel, rows: &Rows) -> Option<(usize, Order)> {
        let column = rows.schema().index_of(channel.name()?).ok()?;
        let order = Order::of(rows.schema().field(column).data_type());
        Some((column, order.filter(|_| channel.scale.as_deref() != Some(&ScaleKind::Category))?))
    }

    /// `extent` gives the least and the greatest of a column's finite values, or of its positive ones.
    fn new(channel: &Channel, rows: &Rows, most_cells: usize, extent: &Extent) -> Result<Option<Self>> {
        let Some((column, order)) = Self::order(channel, rows) else { return Ok(None) };
        let is_log = channel.scale.as_deref() == Some(&ScaleKind::Log);
        let ends = match channel.domain.as_deref() {
            Some([one, other]) => widen([order.real(one)?; 2], [order.real(other)?; 2]),
            None => extent(column, &order, is_log)?,
        };
        let ends = match ends {
            [low, high] if low < high => ends,
            [low, high] if low == high && low != 0.0 => widen([low * 0.5; 2], [low * 1.5; 2]),
            _ => [if is_log { 0.1 } else { -1.0 }, 1.0],
        };
        let axis = Self { column, order, is_log, ends, cells: most_cells };
        Ok(Some(match rows.schema().field(column).data_type() {
            _ if is_log => axis,
            DataType::Date32 => axis.in_whole_steps(86_400_000.0),
            kind if kind.is_integer() => axis.in_whole_steps(1.0),
            _ => axis,
        }))
    }

    /// Gives every cell as many possible values as the next, or stripes would show that are not in the data.
    fn in_whole_steps(self, step: f64) -> Self {
        let [low, high] = self.ends;
        let steps_in_cell = (high - low) / step / self.cells as f64;
        if !(0.25..8.0).contains(&steps_in_cell) {
            return self;
        }
        let width = steps_in_cell.ceil() * step;
        let cells = ((high - low) / width).ceil();
        Self { ends: [low, low + cells * width], cells: cells as usize, ..self }
    }

    fn cells(&self, rows: &Rows, block: std::ops::Range<usize>) -> Result<Vec<Option<u16>>> {
        let count = self.cells;
        let straight = |real: f64| if self.is_log { real.ln() } else { real / 2.0 };
        let [low, high] = self.ends.map(straight);
        let cell = |real: Option<f64>| {
            let share = (straight(real?) - low) / (high - low);
            // The nudge keeps a value on the edge of a cell from being rounded into the one below.
            (0.0..=1.0).contains(&share).then(|| ((share * count as f64 + 1e-9) as u16).min(count as u16 - 1))
        };
        Ok(self.order.reals(&rows.values(self.column, block)?)?.iter().map(cell).collect())
    }
}

impl Grid {
    /// Nothing unless these are many points on two continuous axes.
    pub fn new(spec: &ViewSpec, rows: &Rows) -> Result<Option<(Self, Vec<u16>)>> {
        let extent = |column, order: &Order, is_log: bool| {
            let of_block = |block| {
                let reals = order.reals(&rows.values(column, block)?)?;
                let usable = reals.iter().flatten().filter(|real| real.is_finite() && (!is_log || *real > 0.0));
                Ok(usable.map(|real| [real; 2]).fold(NO_EXTENT, widen))
            };
            Ok(blocks(rows).map(of_block).collect::<Result<Vec<_>>>()?.into_iter().fold(NO_EXTENT, widen))
        };
        let Some(mut grid) = Self::over(spec, rows, &extent)? else { return Ok(None) };
        let codes = grid.codes(rows)?;
        grid.greatest = grid.count(&codes, None).counts.into_iter().max().unwrap_or(0);
        Ok(Some((grid, codes)))
    }

    pub fn suits(spec: &ViewSpec, rows: &Rows) -> bool {
        let are_continuous = || [&spec.x, &spec.y].into_iter().all(|channel| Axis::order(channel, rows).is_some());
        spec.mark == Mark::Point && rows.len() > FEW_POINTS && are_continuous()
    }

    fn over(spec: &ViewSpec, rows: &Rows, extent: &Extent) -> Result<Option<Self>> {
        if !Self::suits(spec, rows) {
            return Ok(None);
        }
        let axes = Axis::new(&spec.x, rows, SIZE[0], extent)?.zip(Axis::new(&spec.y, rows, SIZE[1], extent)?);
        Ok(axes.map(|axes| Self { axes: axes.into(), greatest: 0, unfiltered: None }))
    }

    /// Each point's cell.
    pub fn codes(&self, rows: &Rows) -> Result<Vec<u16>> {
        let of_block = |block: std::ops::Range<usize>| {
            let cells = self.axes[0].cells(rows, block.clone())?.into_iter().zip(self.axes[1].cells(rows, block)?);
            Ok(cells
                .map(|(x, y)| x.zip(y).map_or(OUTSIDE as u16, |(x, y)| y * self.axes[0].cells as u16 + x))
                .collect())
        };
        Ok(blocks(rows).map(of_block).collect::<Result<Vec<Vec<u16>>>>()?.concat())
    }

    fn density(&self, mut counts: Vec<u32>, in_view: usize, points: impl FnOnce() -> Vec<u32>) -> Density {
        let extent = [self.axes[0].ends, self.axes[1].ends];
        counts.truncate(self.axes[0].cells * self.axes[1].cells);
        Density {
            extent,
            columns: self.axes[0].cells,
            counts,
            greatest: self.greatest,
            points: (in_view <= FEW_POINTS).then(points),
        }
    }

    /// The density of the points with these codes, or of those of them that are `lit`.
    pub fn count(&self, codes: &[u16], lit: Option<&[bool]>) -> Density {
        let in_view = || (0..codes.len()).filter(|&at| usize::from(codes[at]) != OUTSIDE);
        let mut counts = vec![0; OUTSIDE];
        in_view().filter(|&at| lit.is_none_or(|lit| lit[at])).for_each(|at| counts[usize::from(codes[at])] += 1);
        self.density(counts, in_view().count(), || in_view().map(|at| at as u32).collect())
    }

    /// The density in a tally's state, when the marks are the `selected` rows of its table.
    pub fn read(&self, tally: &GridTally, state: &[i64], selected: &RoaringBitmap) -> Density {
        let counts: Vec<u32> = state[..OUTSIDE].iter().map(|&count| count as u32).collect();
        let in_view = counts.iter().map(|&count| count as usize).sum();
        self.density(counts, in_view, || {
            (selected & &tally.in_view).iter().map(|row| selected.rank(row) as u32 - 1).collect()
        })
    }
}

impl GridTally {
    pub fn new(table: &Arc<Relation>, codes: Vec<u16>) -> Result<Self> {
        let in_view = bitmap::from_blocks(codes.len(), |rows, words| {
            bitmap::pack(&codes[rows], words, |code| usize::from(code) != OUTSIDE)
        });
        let tally = Tally::of_codes(table.clone(), Some(Arc::new(Codes::U16(codes))), OUTSIDE)?;
        Ok(Self { tally, in_view })
    }
}
