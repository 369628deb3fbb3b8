//! A tally's state for every cell of one dimension, from which any brush on that dimension is read off.

use std::ops::Range;
use std::sync::Arc;

use provis_data::BLOCK;
use provis_model::Result;
use rayon::prelude::*;

use super::clause::same;
use super::dimension::Cells;
use super::pass::{self, Job};
use super::{Clause, Dimension, Tally};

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

impl CubeKey {
    fn job(&self) -> Job<'_> {
        Job { dimension: Some(&self.dimension), ..Job::new(&self.tally, &self.context) }
    }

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
    /// Builds cubes in one pass. It gives up, with nothing, once `carry_on` says no.
    pub fn build(keys: &[CubeKey], carry_on: &(dyn Fn() -> bool + Sync)) -> Result<Option<Vec<Self>>> {
        // A plain count of rows can be added up from any other cube of the same rows.
        let serves = |key: &CubeKey, other: &CubeKey| {
            let is_alike = key.dimension.id == other.dimension.id && key.job().has_rows_of(&other.job());
            is_alike && key.tally.codes.is_none() && other.tally.codes.is_some()
        };
        let (counts, own): (Vec<_>, Vec<_>) = keys.iter().partition(|key| keys.iter().any(|other| serves(key, other)));
        let Some(states) = pass::run_while(&own.iter().map(|key| key.job()).collect::<Vec<_>>(), carry_on)? else {
            return Ok(None);
        };
        let mut built: Vec<_> = own.into_iter().zip(states).collect();
        for key in counts {
            let added_up = built.iter().find(|(other, _)| serves(key, other)).map(|(other, states)| {
                let of_cell = |state: &[i64]| [state.iter().step_by(other.tally.lanes()).sum(), 0];
                (key, states.chunks(other.tally.width()).flat_map(of_cell).collect())
            });
            built.extend(added_up);
        }
        Ok(Some(built.into_par_iter().map(|(key, states)| Self::new(key, states)).collect()))
    }

    fn new(key: &CubeKey, mut states: Vec<i64>) -> Self {
        let (tally, dimension, width) = (&key.tally, &key.dimension, key.tally.width());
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
        Self { key: key.clone(), states, runs }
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
            tally.count::<1>(&edge_rows, None, &mut state)?;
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
