//! Puts each row of a table in a cell, so that a selection is mostly a set of cells.

use std::ops::Range;
use std::sync::Arc;

use arrow::array::Array;
use provis_data::{BLOCK, Code, Coded, Codes, Column};
use provis_lineage::{Partition, bitmap};
use provis_model::Result;
use provis_model::event::Bounds;
use provis_model::order::Order;
use rayon::prelude::*;
use roaring::RoaringBitmap;

use super::Identity;

/// A column with more distinct values than this is cut at quantiles instead.
const MOST_CELLS: usize = 4096;
const SAMPLES_PER_CELL: usize = 16;

pub struct Dimension {
    pub id: Identity,
    pub codes: Arc<Codes>,
    pub cells: usize,
    /// Nothing when the cells are the groups of a view.
    values: Option<Values>,
}

struct Values {
    column: Arc<Column>,
    order: Order,
    /// The least rank of each cell that is in order, which leaves out those of NULL and NaN.
    starts: Vec<i64>,
    first_cell: usize,
    /// Where a cell can hold several values: the rows of each.
    members: Option<Members>,
}

/// Rows sorted by cell.
struct Members {
    rows: Vec<u32>,
    offsets: Vec<usize>,
}

/// Some cells whole, and some rows of others.
#[derive(Clone)]
pub struct Cells {
    pub dimension: Arc<Dimension>,
    /// Ascending, and apart from one another.
    pub ranges: Vec<Range<usize>>,
    pub edge_rows: RoaringBitmap,
}

impl Dimension {
    pub fn of_groups(partition: &Partition) -> Arc<Self> {
        Self::of_codes(partition.codes.clone(), partition.groups.len() + 1)
    }

    pub fn of_codes(codes: Arc<Codes>, cells: usize) -> Arc<Self> {
        Arc::new(Self { id: Identity::fresh(), codes, cells, values: None })
    }

    pub fn of_values(column: Arc<Column>, order: Order) -> Result<Arc<Self>> {
        let (codes, cells, starts, first_cell, members) =
            match column.coded()?.filter(|coded| coded.values.len() <= MOST_CELLS) {
                Some(Coded { values, codes }) => {
                    let ranks = order.ranks(&values)?;
                    let first = (0..ranks.len()).position(|cell| ranks.is_valid(cell)).unwrap_or(0);
                    (codes, values.len().max(1), ranks.iter().flatten().collect(), first, None)
                }
                None => {
                    let starts = quantiles(&column, &order)?;
                    let codes = cut(&column, &order, &starts)?;
                    let members = Members::new(&codes, starts.len() + 1);
                    (Arc::new(Codes::U16(codes)), starts.len() + 1, starts, 0, Some(members))
                }
            };
        let values = Some(Values { column, order, starts, first_cell, members });
        Ok(Arc::new(Self { id: Identity::fresh(), codes, cells, values }))
    }

    /// Each row's value as a real, or NaN for NULL.
    pub fn reals(&self, rows: &[u32]) -> Result<Vec<f64>> {
        let Some(values) = &self.values else { return Ok(vec![f64::NAN; rows.len()]) };
        Ok(values.order.reals(&values.column.gather(rows)?)?.iter().map(|real| real.unwrap_or(f64::NAN)).collect())
    }

    pub fn cells_of(self: &Arc<Self>, cells: &RoaringBitmap) -> Cells {
        let mut runs = cells.iter();
        let ranges = std::iter::from_fn(|| runs.next_range()).map(|run| *run.start() as usize..*run.end() as usize + 1);
        Cells { dimension: self.clone(), ranges: ranges.collect(), edge_rows: RoaringBitmap::new() }
    }

    /// The rows whose value is from the lower bound up to, and without, the higher.
    pub fn cells_between(self: &Arc<Self>, bounds: &Bounds) -> Result<Cells> {
        let mut found = self.cells_of(&RoaringBitmap::new());
        let Some(values) = &self.values else { return Ok(found) };
        let ranks = values.order.range(bounds)?;
        let first_from =
            |rank: i128| values.first_cell + values.starts.partition_point(|&start| i128::from(start) < rank);
        let mut whole = first_from(ranks.start)..first_from(ranks.end);
        if let Some(members) = &values.members {
            // Unless a bound is where a cell starts, the cell before lies on both sides of it.
            let straddler = |cell: usize, bound: i128| {
                cell.checked_sub(1).filter(|_| values.starts.get(cell).map(|&start| start.into()) != Some(bound))
            };
            let (low, high) = (straddler(whole.start, ranks.start), straddler(whole.end, ranks.end));
            whole.end = high.unwrap_or(whole.end);
            let edges = low.into_iter().chain(high.filter(|_| high != low));
            for cell in edges {
                let rows = &members.rows[members.offsets[cell]..members.offsets[cell + 1]];
                let own = values.order.ranks(&values.column.gather(rows)?)?;
                let inside = rows.iter().zip(own.values()).filter(|(_, rank)| ranks.contains(&i128::from(**rank)));
                found.edge_rows |= bitmap::collect(inside.map(|(row, _)| *row));
            }
        }
        found.ranges.extend(Some(whole).filter(|whole| !whole.is_empty()));
        Ok(found)
    }

    pub fn bytes(&self) -> usize {
        let members = self.values.as_ref().and_then(|values| values.members.as_ref());
        members.map_or(0, |members| self.codes.bytes() + size_of_val(members.rows.as_slice()))
    }
}

impl PartialEq for Cells {
    fn eq(&self, other: &Self) -> bool {
        (self.dimension.id, &self.ranges, &self.edge_rows) == (other.dimension.id, &other.ranges, &other.edge_rows)
    }
}

impl Cells {
    pub fn union(mut self, other: &Self) -> Self {
        let mut ranges = [self.ranges, other.ranges.clone()].concat();
        ranges.sort_by_key(|range| range.start);
        ranges.dedup_by(|next, kept| {
            let touches = next.start <= kept.end;
            if touches {
                kept.end = kept.end.max(next.end);
            }
            touches
        });
        self.edge_rows |= &other.edge_rows;
        self.edge_rows
            .retain(|row| !ranges.iter().any(|range| range.contains(&self.dimension.codes.get(row as usize))));
        Self { ranges, ..self }
    }
}

/// Where each cell starts. A value that fills more than a cell gets one to itself, so edges stay small.
fn quantiles(column: &Column, order: &Order) -> Result<Vec<i64>> {
    let step = (column.len() / (MOST_CELLS * SAMPLES_PER_CELL)).max(1);
    let rows: Vec<u32> = (0..column.len() as u32).step_by(step).collect();
    let mut sample: Vec<i64> = order.ranks(&column.gather(&rows)?)?.iter().flatten().collect();
    sample.sort_unstable();
    let picks: Vec<i64> = sample.iter().copied().step_by(sample.len().div_ceil(MOST_CELLS).max(1)).collect();
    let repeated = picks.windows(2).filter(|pair| pair[0] == pair[1]).map(|pair| pair[0].saturating_add(1));
    let mut starts: Vec<i64> = picks.iter().copied().chain(repeated).chain([i64::MIN]).collect();
    starts.sort_unstable();
    starts.dedup();
    Ok(starts)
}

/// Each row's cell. Rows with no rank go in one more cell at the end.
fn cut(column: &Column, order: &Order, starts: &[i64]) -> Result<Vec<u16>> {
    let mut codes = vec![0; column.len()];
    codes.par_chunks_mut(BLOCK).enumerate().try_for_each(|(block, codes)| {
        let ranks = order.ranks(&column.slice(block * BLOCK..block * BLOCK + codes.len())?)?;
        for (code, rank) in codes.iter_mut().zip(&ranks) {
            *code = rank.map_or(starts.len(), |rank| starts.partition_point(|&start| start <= rank) - 1) as u16;
        }
        Ok::<_, provis_model::Error>(())
    })?;
    Ok(codes)
}

impl Members {
    fn new(codes: &[u16], cells: usize) -> Self {
        let mut offsets = vec![0; cells + 1];
        codes.iter().for_each(|code| offsets[code.index() + 1] += 1);
        (0..cells).for_each(|cell| offsets[cell + 1] += offsets[cell]);
        let (mut rows, mut next) = (vec![0; codes.len()], offsets.clone());
        for (row, code) in codes.iter().enumerate() {
            rows[next[code.index()]] = row as u32;
            next[code.index()] += 1;
        }
        Self { rows, offsets }
    }
}
