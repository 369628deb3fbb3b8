//! A tally's state for every cell of one dimension, from which any brush on that dimension is read off.

use std::ops::Range;
use std::sync::Arc;

use provis_data::BLOCK;
use provis_lineage::bitmap::WORDS;
use provis_model::Result;
use rayon::prelude::*;

use super::delta::{kept, stretches};
use super::dimension::Cells;
use super::{Clause, Dimension, Identity, Tally, kernel};

/// Extremes cannot be subtracted, so they are kept for each cell and for each run of this many.
const RUN: usize = 64;

/// What a cube is of.
#[derive(Clone)]
pub struct CubeKey {
    pub tally: Arc<Tally>,
    pub dimension: Arc<Dimension>,
    /// The other clauses, which every row in the cube passes.
    pub context: Vec<Arc<Clause>>,
}

impl PartialEq for CubeKey {
    fn eq(&self, other: &Self) -> bool {
        self.tally.id == other.tally.id
            && self.dimension.id == other.dimension.id
            && same(&self.context, &other.context)
    }
}

pub fn same(these: &[Arc<Clause>], those: &[Arc<Clause>]) -> bool {
    these.len() == those.len() && these.iter().all(|clause| has(those, clause.id))
}

pub fn has(clauses: &[Arc<Clause>], id: Identity) -> bool {
    clauses.iter().any(|clause| clause.id == id)
}

impl CubeKey {
    pub fn entries(&self) -> usize {
        self.dimension.cells * self.tally.width()
    }

    pub fn bytes(&self) -> usize {
        self.entries() * size_of::<i64>()
    }
}

pub struct Cube {
    pub key: CubeKey,
    /// For each cell its state, or where there are no extremes, the state of it and all before it.
    states: Vec<i64>,
    /// Where there are extremes, the state of each run of cells.
    runs: Vec<i64>,
}

impl Cube {
    /// Gives up, with nothing, once `carry_on` says no. It is asked before each block.
    pub fn build(key: &CubeKey, carry_on: &(impl Fn() -> bool + Sync)) -> Result<Option<Self>> {
        let CubeKey { tally, dimension, context } = key;
        let (len, width) = (tally.table.len(), tally.width());
        let stretch = |blocks: Range<usize>| {
            let (mut states, mut words, mut rows) = (tally.empty(dimension.cells), [0; WORDS], Vec::new());
            for block in blocks {
                if !carry_on() {
                    return Ok(None);
                }
                kept(context, block, len, &mut words);
                kernel::list_rows(&words, block * BLOCK, &mut rows);
                tally.add(&rows, Some(dimension), &mut states)?;
            }
            Ok(Some(states))
        };
        let Some(mut parts) = stretches(len).map(stretch).collect::<Result<Option<Vec<_>>>>()? else { return Ok(None) };
        let mut states = parts.swap_remove(0);
        parts.iter().for_each(|part| tally.merge(&mut states, part));

        let mut runs = Vec::new();
        if tally.has_extremes() {
            runs = tally.empty(dimension.cells.div_ceil(RUN));
            for (cell, state) in states.chunks(width).enumerate() {
                tally.merge(&mut runs[cell / RUN * width..][..width], state);
            }
        } else {
            for cell in 1..dimension.cells {
                let (before, from_here) = states.split_at_mut(cell * width);
                tally.merge(&mut from_here[..width], &before[(cell - 1) * width..]);
            }
        }
        Ok(Some(Self { key: key.clone(), states, runs }))
    }

    /// The state of the rows in some cells, or in all.
    pub fn read(&self, cells: Option<&Cells>) -> Result<Vec<i64>> {
        let (tally, everything) = (&self.key.tally, 0..self.key.dimension.cells);
        let mut state = tally.empty(1);
        for range in cells.map_or(std::slice::from_ref(&everything), |cells| &cells.ranges) {
            self.add_range(range.clone(), &mut state);
        }
        let passes = |&row: &u32| {
            let (block, bit) = (row as usize / BLOCK, row as usize % BLOCK);
            self.key.context.iter().all(|clause| clause.mask(block)[bit / 64] >> (bit % 64) & 1 == 1)
        };
        let edge_rows: Vec<u32> = cells.iter().flat_map(|cells| &cells.edge_rows).filter(passes).collect();
        if !edge_rows.is_empty() {
            tally.add(&edge_rows, None, &mut state)?;
        }
        Ok(state)
    }

    fn add_range(&self, mut cells: Range<usize>, state: &mut [i64]) {
        let (tally, width) = (&self.key.tally, state.len());
        let of_cell = |cell: usize| &self.states[cell * width..][..width];
        if !tally.has_extremes() {
            tally.merge(state, of_cell(cells.end - 1));
            let _exact = cells.start == 0 || tally.remove(state, of_cell(cells.start - 1));
            return;
        }
        while !cells.is_empty() {
            let is_whole_run = cells.start.is_multiple_of(RUN) && cells.len() >= RUN;
            tally.merge(
                state,
                if is_whole_run { &self.runs[cells.start / RUN * width..][..width] } else { of_cell(cells.start) },
            );
            cells.start += if is_whole_run { RUN } else { 1 };
        }
    }
}
