//! One pass over the blocks of rows, on all cores, that fills several states at once.

use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use provis_data::{BLOCK, Code, Codes, block_rows, with_codes};
use provis_lineage::bitmap::{WORDS, Words};
use provis_model::Result;
use rayon::prelude::*;

use super::clause::{has, same};
use super::{Clause, Dimension, Tally, kernel};

/// A state to fill.
#[derive(Clone, Copy)]
pub struct Job<'a> {
    pub tally: &'a Tally,
    /// With this, there is a state for each of its cells.
    pub dimension: Option<&'a Dimension>,
    /// A row counts if it passes all of these,
    pub within: &'a [Arc<Clause>],
    /// unless it also passes all of these.
    pub unless: Option<&'a [Arc<Clause>]>,
    pub start: Start<'a>,
}

/// What a job's rows are counted into.
#[derive(Clone, Copy)]
pub enum Start<'a> {
    Empty,
    From(&'a [i64]),
    /// They are taken out of the state of the job before, and there is none for this one.
    TakenFromLast,
}

impl<'a> Job<'a> {
    pub fn new(tally: &'a Tally, within: &'a [Arc<Clause>]) -> Self {
        Self { tally, dimension: None, within, unless: None, start: Start::Empty }
    }

    pub fn has_rows_of(&self, other: &Self) -> bool {
        let excludes_alike =
            self.unless.zip(other.unless).map_or(self.unless.is_none() && other.unless.is_none(), |(a, b)| same(a, b));
        self.tally.table.id() == other.tally.table.id() && same(self.within, other.within) && excludes_alike
    }

    /// Sets the bits of the rows of a block that count, and returns how many there are.
    pub fn mask(&self, block: usize, words: &mut Words) -> usize {
        let passing = |clauses: &[Arc<Clause>], words: &mut Words| {
            match clauses.first() {
                Some(first) => *words = *first.mask(block),
                None => kernel::fill_all(block_rows(block, self.tally.table.len()).len(), words),
            }
            clauses.iter().skip(1).for_each(|clause| kernel::intersect(words, clause.mask(block)));
        };
        passing(self.within, words);
        let mut exclude = |rows: &Words| words.iter_mut().zip(rows).for_each(|(word, rows)| *word &= !rows);
        // Every row here passes the clauses that both lists have.
        match self
            .unless
            .map(|all| Vec::from_iter(all.iter().filter(|own| !has(self.within, own.id)).cloned()))
            .as_deref()
        {
            None => {}
            Some([only]) => exclude(only.mask(block)),
            Some(clauses) => {
                let mut excluded = [0; WORDS];
                passing(clauses, &mut excluded);
                exclude(&excluded);
            }
        }
        kernel::count(words)
    }

    fn takes_out(&self) -> bool {
        matches!(self.start, Start::TakenFromLast)
    }

    fn cells(&self) -> usize {
        self.dimension.map_or(1, |dimension| dimension.cells)
    }
}

/// One core's part of a state.
enum Partial {
    /// Counts in a byte each, so that a whole cube stays in cache, and an entry for each time that one wrapped round.
    Counts {
        low: Vec<u8>,
        wraps: Vec<usize>,
    },
    Lanes(Vec<i64>),
}

impl Partial {
    /// Only the first core's begins with what the job starts from.
    fn new(job: &Job, is_first: bool) -> Self {
        match job.start {
            Start::TakenFromLast => Self::Lanes(Vec::new()),
            _ if job.tally.lanes() == 1 && (job.tally.codes.is_some() || job.dimension.is_some()) => {
                Self::Counts { low: vec![0; job.cells() * job.tally.slots], wraps: Vec::new() }
            }
            Start::From(state) if is_first => Self::Lanes(state.to_vec()),
            _ => Self::Lanes(job.tally.empty(job.cells())),
        }
    }

    /// Adds the rows at some offsets in a block.
    fn add(&mut self, job: &Job, block: Range<usize>, offsets: &[u16]) -> Result<()> {
        let (cells, slots) = (job.dimension.map(|dimension| &*dimension.codes), job.tally.slots);
        let (low, wraps) = match self {
            Self::Counts { low, wraps } => (low, wraps),
            Self::Lanes(states) => {
                let rows: Vec<u32> = offsets.iter().map(|&offset| block.start as u32 + u32::from(offset)).collect();
                return match job.takes_out() {
                    true => job.tally.count::<-1>(&rows, job.dimension, states),
                    false => job.tally.count::<1>(&rows, job.dimension, states),
                };
            }
        };
        let mut by_one = |codes: &Codes, stride: usize| {
            with_codes!(codes, |codes| count::<0, _, _>(
                &codes[block.clone()],
                stride,
                &codes[block.clone()],
                offsets,
                low,
                wraps
            ));
        };
        match (cells, job.tally.codes.as_deref()) {
            (Some(cells), Some(groups)) => with_codes!(cells, |cells| with_codes!(groups, |groups| {
                count::<1, _, _>(&cells[block.clone()], slots, &groups[block], offsets, low, wraps);
            })),
            (Some(cells), None) => by_one(cells, slots),
            (None, groups) => groups.into_iter().for_each(|groups| by_one(groups, 1)),
        }
        Ok(())
    }

    fn join(self, job: &Job, state: Option<Vec<i64>>) -> Vec<i64> {
        match (self, state) {
            (Self::Lanes(own), None) => own,
            (Self::Lanes(own), Some(mut state)) => {
                job.tally.merge(&mut state, &own);
                state
            }
            (Self::Counts { low, wraps }, state) => {
                let mut state = state.unwrap_or_else(|| match job.start {
                    Start::From(state) => state.to_vec(),
                    _ => vec![0; low.len()],
                });
                state.iter_mut().zip(low).for_each(|(count, low)| *count += i64::from(low));
                wraps.into_iter().for_each(|entry| state[entry] += 256);
                state
            }
        }
    }
}

/// Counts each row in the entry that its two codes give, each times its stride.
// Apart from its caller, the loop has the registers to itself.
#[inline(never)]
fn count<const INNER_STRIDE: usize, A: Code, B: Code>(
    outer: &[A],
    outer_stride: usize,
    inner: &[B],
    offsets: &[u16],
    low: &mut [u8],
    wraps: &mut Vec<usize>,
) {
    #[cold]
    fn note(wraps: &mut Vec<usize>, entry: usize) {
        wraps.push(entry);
    }
    let mut add = |outer: A, inner: B| {
        let entry = outer.index() * outer_stride + inner.index() * INNER_STRIDE;
        low[entry] = low[entry].wrapping_add(1);
        if low[entry] == 0 {
            note(wraps, entry);
        }
    };
    match (<&[A; BLOCK]>::try_from(outer), <&[B; BLOCK]>::try_from(inner)) {
        _ if offsets.len() == outer.len() => outer.iter().zip(inner).for_each(|(&outer, &inner)| add(outer, inner)),
        // In a whole block no offset can be out of bounds, and the compiler sees that.
        (Ok(outer), Ok(inner)) => offsets.iter().for_each(|&at| add(outer[usize::from(at)], inner[usize::from(at)])),
        _ => offsets.iter().for_each(|&at| add(outer[usize::from(at)], inner[usize::from(at)])),
    }
}

pub fn run(jobs: &[Job]) -> Result<Vec<Vec<i64>>> {
    Ok(run_while(jobs, &|| true)?.unwrap_or_default())
}

/// Gives up, with nothing, once `carry_on` says no. It is asked before each block.
pub fn run_while(jobs: &[Job], carry_on: &(dyn Fn() -> bool + Sync)) -> Result<Option<Vec<Vec<i64>>>> {
    // Jobs for the same rows share the work of finding them.
    let mut groups: Vec<Vec<usize>> = Vec::new();
    for (at, job) in jobs.iter().enumerate() {
        match groups.iter_mut().find(|group| jobs[group[0]].has_rows_of(job)) {
            Some(group) => group.push(at),
            None => groups.push(vec![at]),
        }
    }
    let Some(blocks) = jobs.iter().map(|job| job.tally.table.len().div_ceil(BLOCK)).max() else {
        return Ok(Some(Vec::new()));
    };
    let next = AtomicUsize::new(0);
    let work = |core| {
        let mut partials: Vec<Partial> = jobs.iter().map(|job| Partial::new(job, core == 0)).collect();
        let (mut words, mut offsets) = ([0; WORDS], Box::new([0; BLOCK + 8]));
        while let Some(block) = Some(next.fetch_add(1, Ordering::Relaxed)).filter(|block| *block < blocks) {
            if !carry_on() {
                return Ok(None);
            }
            for group in &groups {
                let first = &jobs[group[0]];
                let rows = block_rows(block, first.tally.table.len());
                let count = if rows.is_empty() { 0 } else { first.mask(block, &mut words) };
                let mut listed = None;
                for &at in group.iter().filter(|_| count > 0) {
                    if let (Partial::Lanes(state), None) = (&mut partials[at], &jobs[at].tally.codes) {
                        state[0] += count as i64;
                        continue;
                    }
                    let len = *listed.get_or_insert_with(|| kernel::list_rows(&words, count, &mut offsets).len());
                    partials[at - usize::from(jobs[at].takes_out())].add(&jobs[at], rows.clone(), &offsets[..len])?;
                }
            }
        }
        Ok(Some(partials))
    };
    let cores = rayon::current_num_threads().min(blocks).max(1);
    let Some(parts) = (0..cores).into_par_iter().map(work).collect::<Result<Option<Vec<_>>>>()? else {
        return Ok(None);
    };
    let mut by_job: Vec<Vec<Partial>> = jobs.iter().map(|_| Vec::new()).collect();
    parts.into_iter().for_each(|part| by_job.iter_mut().zip(part).for_each(|(all, own)| all.push(own)));
    let join =
        |(job, parts): (&Job, Vec<Partial>)| parts.into_iter().fold(None, |state, part| Some(part.join(job, state)));
    Ok(jobs.par_iter().zip(by_job).filter(|(job, _)| !job.takes_out()).map(join).collect())
}
