//! Rows in the order of a Z-shaped curve over their positions. Each cell of a quadtree is then one stretch of them,
//! so the same array finds the rows in a box and counts them for a density image.

use std::ops::Range;

use rayon::prelude::*;

use super::{Extent, Xy};

/// A stretch that is no longer than this is not worth cutting up.
const FEW: usize = 16;
const CHUNK: usize = 1 << 16;

#[derive(Debug)]
pub struct SpatialIndex {
    /// The cell at level 0.
    pub root: Extent,
    keys: Vec<u64>,
    rows: Vec<u32>,
}

/// One of the 4^level cells that the root is cut into.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Cell {
    pub level: u32,
    pub at: [u32; 2],
}

/// Puts a zero above each bit.
fn spread(half: u32) -> u64 {
    let steps = [
        (16, 0x0000_FFFF_0000_FFFF),
        (8, 0x00FF_00FF_00FF_00FF),
        (4, 0x0F0F_0F0F_0F0F_0F0F),
        (2, 0x3333_3333_3333_3333),
        (1, 0x5555_5555_5555_5555),
    ];
    steps.iter().fold(u64::from(half), |bits, (by, kept)| (bits | bits << by) & kept)
}

fn interleaved([x, y]: [u32; 2]) -> u64 {
    spread(x) | spread(y) << 1
}

impl Cell {
    pub const DEEPEST: u32 = 32;

    /// The bits of a key that tell apart the places inside a cell at a level.
    fn within(level: u32) -> u64 {
        u64::MAX.checked_shr(2 * level).unwrap_or(0)
    }

    fn first_key(self) -> u64 {
        interleaved(self.at).checked_shl(64 - 2 * self.level).unwrap_or(0)
    }
}

impl SpatialIndex {
    /// Of the rows that have a position, all of which lie in `root`.
    pub fn new(root: Extent, places: &[Xy]) -> Self {
        let mut index = Self { root, keys: Vec::new(), rows: Vec::new() };
        let entry = |(row, place): (usize, &Xy)| {
            let key = || interleaved(index.cell_at(*place, Cell::DEEPEST).at);
            place.iter().all(|part| part.is_finite()).then(|| (key(), row as u32))
        };
        let mut entries: Vec<(u64, u32)> = places.par_iter().enumerate().filter_map(entry).collect();
        entries.par_sort_unstable();
        (index.keys, index.rows) = entries.into_par_iter().unzip();
        index
    }

    /// Of the rows that are given a new number.
    pub fn renumbered(&self, number: impl Fn(u32) -> Option<u32> + Sync) -> Self {
        let kept = |(keys, rows): (&[u64], &[u32])| -> (Vec<u64>, Vec<u32>) {
            keys.iter().zip(rows).filter_map(|(key, row)| Some((*key, number(*row)?))).unzip()
        };
        let (keys, rows): (Vec<_>, Vec<_>) =
            self.keys.par_chunks(CHUNK).zip(self.rows.par_chunks(CHUNK)).map(kept).unzip();
        Self { root: self.root, keys: keys.concat(), rows: rows.concat() }
    }

    /// The row of each entry.
    pub fn rows(&self) -> &[u32] {
        &self.rows
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.keys[..]) + size_of_val(&self.rows[..])
    }

    /// The cell that holds a place, or the nearest one.
    pub fn cell_at(&self, place: Xy, level: u32) -> Cell {
        let (size, cells) = (self.root.size(), (1_u64 << level) as f64);
        let along = |axis: usize| ((place[axis] - self.root.low[axis]) / size[axis] * cells).min(cells - 1.0) as u32;
        Cell { level, at: [along(0), along(1)] }
    }

    pub fn extent_of(&self, cell: Cell) -> Extent {
        let (size, cells) = (self.root.size(), (1_u64 << cell.level) as f64);
        let edge =
            |by: f64| [0, 1].map(|axis| self.root.low[axis] + size[axis] * (f64::from(cell.at[axis]) + by) / cells);
        Extent { low: edge(0.0), high: edge(1.0) }
    }

    /// The entries from the first key to the last, `among` some that are known to have them all.
    fn entries(&self, [first, last]: [u64; 2], among: Range<usize>) -> Range<usize> {
        let keys = &self.keys[among.clone()];
        let start = keys.partition_point(|key| *key < first);
        among.start + start..among.start + start + keys[start..].partition_point(|key| *key <= last)
    }

    fn entries_in(&self, cell: Cell, among: Range<usize>) -> Range<usize> {
        self.entries([cell.first_key(), cell.first_key() | Cell::within(cell.level)], among)
    }

    /// Ascending stretches of entries that have every row inside a box, and a few that are near it.
    pub fn near(&self, extent: Extent) -> Vec<Range<usize>> {
        let mut found: Vec<Range<usize>> = Vec::new();
        if !self.root.meets(extent) {
            return found;
        }
        let [low, high] = [extent.low, extent.high].map(|corner| self.cell_at(corner, Cell::DEEPEST).at.map(u64::from));
        // Cells that are this much smaller than the box follow its edge closely enough.
        let finest = (high[0] - low[0]).max(high[1] - low[1]) / 16;
        let mut waiting = vec![(Cell { level: 0, at: [0; 2] }, 0..self.keys.len())];
        while let Some((cell, among)) = waiting.pop() {
            let side = 1_u64 << (Cell::DEEPEST - cell.level);
            let [first, last] = [0, side - 1].map(|by| cell.at.map(|at| u64::from(at) * side + by));
            if (0..2).any(|axis| last[axis] < low[axis] || high[axis] < first[axis]) {
                continue;
            }
            let entries = self.entries_in(cell, among);
            let is_inside = (0..2).all(|axis| low[axis] <= first[axis] && last[axis] <= high[axis]);
            if !is_inside && side > finest && entries.len() > FEW {
                let child =
                    |at: u32| Cell { level: cell.level + 1, at: [2 * cell.at[0] + at % 2, 2 * cell.at[1] + at / 2] };
                waiting.extend((0..4).rev().map(|at| (child(at), entries.clone())));
            } else if let Some(before) = found.last_mut().filter(|before| before.end == entries.start) {
                before.end = entries.end;
            } else if !entries.is_empty() {
                found.push(entries);
            }
        }
        found
    }

    /// How many rows are in each of the cells `depth` levels below one, row by row from the top. Nothing if none has any.
    pub fn counts(&self, cell: Cell, depth: u32) -> Option<Vec<u32>> {
        let mut keys = Some(&self.keys[self.entries_in(cell, 0..self.keys.len())]).filter(|keys| !keys.is_empty())?;
        let (level, side) = (cell.level + depth, 1_u32 << depth);
        let mut along_curve = vec![0; 1 << (2 * depth)];
        let place = |key: u64| (key >> (64 - 2 * level)) as usize & ((1 << (2 * depth)) - 1);
        if keys.len() < 32 * along_curve.len() {
            keys.iter().for_each(|key| along_curve[place(*key)] += 1);
        } else {
            // A neighbour's count is a good guess at how far off the end of a cell is.
            let mut guess = 1;
            while let Some(&first) = keys.first() {
                let (last, mut known) = (first | Cell::within(level), 0);
                while keys.get(known + guess).is_some_and(|key| *key <= last) {
                    (known, guess) = (known + guess, 2 * guess);
                }
                let count = known + keys[known..keys.len().min(known + guess)].partition_point(|key| *key <= last);
                (along_curve[place(first)], keys, guess) = (count as u32, &keys[count..], count + count / 4 + 1);
            }
        }
        let columns: Vec<u64> = (0..side).map(spread).collect();
        let row = |y: &u64| columns.iter().map(|x| along_curve[(x | y << 1) as usize]).collect::<Vec<_>>();
        Some(columns.iter().rev().flat_map(row).collect())
    }

    /// About the most rows that any cell at a level has. The fuller a cell is, the likelier it is to be looked at.
    pub fn fullest(&self, level: u32) -> usize {
        const LOOKS: usize = 128;
        let (within, all) = (Cell::within(level), 0..self.keys.len());
        let looked_at = self.keys.iter().step_by(self.keys.len().div_ceil(LOOKS).max(1));
        looked_at.map(|key| self.entries([key & !within, key | within], all.clone()).len()).max().unwrap_or(0)
    }
}
