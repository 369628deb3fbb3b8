//! Refreshes a tally by adding the rows that came into its selection, and taking out those that left.

use std::sync::Arc;

use provis_data::{BLOCK, block_rows};
use provis_lineage::bitmap::{WORDS, Words};
use provis_model::Result;
use rayon::prelude::*;

use super::{Clause, Tally, Want, kernel};

/// Blocks sampled to judge whether a delta is cheaper than starting again.
const SAMPLED: usize = 8;

/// The rows of a block that every clause keeps.
pub fn kept(clauses: &[Arc<Clause>], block: usize, len: usize, words: &mut Words) {
    kernel::fill_all(block_rows(block, len).len(), words);
    clauses.iter().for_each(|clause| kernel::intersect(words, clause.mask(block)));
}

/// Splits the blocks into one stretch for each core, since each stretch needs states of its own.
pub fn stretches(len: usize) -> impl IndexedParallelIterator<Item = std::ops::Range<usize>> {
    let blocks = len.div_ceil(BLOCK);
    let count = rayon::current_num_threads().min(blocks).max(1);
    (0..count).into_par_iter().map(move |at| blocks * at / count..blocks * (at + 1) / count)
}

/// The state of the rows that the clauses keep, from nothing.
pub fn afresh(tally: &Tally, clauses: &[Arc<Clause>]) -> Result<Vec<i64>> {
    let len = tally.table.len();
    let stretch = |blocks: std::ops::Range<usize>| {
        let (mut state, mut words, mut rows) = (tally.empty(1), [0; WORDS], Vec::new());
        for block in blocks {
            kept(clauses, block, len, &mut words);
            add(tally, &words, block, &mut rows, &mut state)?;
        }
        Ok(state)
    };
    let mut states: Vec<Vec<i64>> = stretches(len).map(stretch).collect::<Result<_>>()?;
    let mut state = states.swap_remove(0);
    states.iter().for_each(|other| tally.merge(&mut state, other));
    Ok(state)
}

fn add(tally: &Tally, words: &Words, block: usize, rows: &mut Vec<u32>, state: &mut [i64]) -> Result<()> {
    if tally.codes.is_none() {
        state[0] += count(words.iter().copied());
        return Ok(());
    }
    kernel::list_rows(words, block * BLOCK, rows);
    tally.add(rows, None, state)
}

fn count(words: impl Iterator<Item = u64>) -> i64 {
    words.map(|word| i64::from(word.count_ones())).sum()
}

/// The state that is wanted, given the state under the clauses `before`.
pub fn update(want: &Want, before: &[Arc<Clause>], state: &[i64]) -> Result<Vec<i64>> {
    let (tally, len) = (&want.tally, want.tally.table.len());
    let (mut old, mut new) = ([0; WORDS], [0; WORDS]);
    let mut saving = 0;
    for block in (0..len.div_ceil(BLOCK)).step_by(len.div_ceil(BLOCK * SAMPLED).max(1)) {
        kept(before, block, len, &mut old);
        kept(&want.clauses, block, len, &mut new);
        saving += count(new.iter().copied()) - count(old.iter().zip(&new).map(|(old, new)| old ^ new));
    }
    if saving <= 0 {
        return afresh(tally, &want.clauses);
    }

    let stretch = |blocks: std::ops::Range<usize>| {
        let (mut came, mut left) = (tally.empty(1), tally.empty(1));
        let (mut old, mut new, mut rows) = ([0; WORDS], [0; WORDS], Vec::new());
        for block in blocks {
            kept(before, block, len, &mut old);
            kept(&want.clauses, block, len, &mut new);
            old.iter_mut().zip(&mut new).for_each(|(old, new)| (*old, *new) = (*old & !*new, *new & !*old));
            add(tally, &new, block, &mut rows, &mut came)?;
            add(tally, &old, block, &mut rows, &mut left)?;
        }
        Ok((came, left))
    };
    let changes: Vec<(Vec<i64>, Vec<i64>)> = stretches(len).map(stretch).collect::<Result<_>>()?;
    let mut state = state.to_vec();
    changes.iter().for_each(|(came, _)| tally.merge(&mut state, came));
    match changes.iter().all(|(_, left)| tally.remove(&mut state, left)) {
        true => Ok(state),
        false => afresh(tally, &want.clauses),
    }
}
