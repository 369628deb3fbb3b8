//! Between roaring bitmaps and plain words of bits, a block at a time.

use std::ops::Range;

use provis_data::{BLOCK, block_rows};
use rayon::prelude::*;
use roaring::{MultiOps, RoaringBitmap};

pub const WORDS: usize = BLOCK / 64;

/// One bit for each row of a block.
pub type Words = [u64; WORDS];

/// Every row of a table with `len` rows.
pub fn all(len: usize) -> RoaringBitmap {
    let mut rows = RoaringBitmap::new();
    rows.insert_range(0..len as u32);
    rows
}

/// The rows whose bits `fill` sets, with the blocks filled on all cores.
pub fn from_blocks(len: usize, fill: impl Fn(Range<usize>, &mut Words) + Sync) -> RoaringBitmap {
    let block = |block: usize| {
        let mut words = [0; WORDS];
        fill(block_rows(block, len), &mut words);
        let bytes: Vec<u8> = words.iter().flat_map(|word| word.to_le_bytes()).collect();
        RoaringBitmap::from_lsb0_bytes((block * BLOCK) as u32, &bytes)
    };
    (0..len.div_ceil(BLOCK)).into_par_iter().map(block).collect::<Vec<_>>().union()
}

/// Sets a bit for each item that passes, and leaves the words past the last item alone.
#[inline]
pub fn pack<T: Copy>(items: &[T], words: &mut [u64], passes: impl Fn(T) -> bool) {
    for (word, items) in words.iter_mut().zip(items.chunks(64)) {
        *word = items.iter().enumerate().fold(0, |word, (bit, &item)| word | u64::from(passes(item)) << bit);
    }
}

/// The bits of the block that holds `rows`.
pub fn unpack(bitmap: &RoaringBitmap, rows: Range<usize>, words: &mut Words) {
    words.fill(0);
    bitmap.range(rows.start as u32..rows.end as u32).for_each(|row| {
        words[row as usize % BLOCK / 64] |= 1 << (row % 64);
    });
}

/// The set of some ids, which may repeat and come in any order.
pub fn collect(ids: impl IntoIterator<Item = u32>) -> RoaringBitmap {
    let mut ids: Vec<u32> = ids.into_iter().collect();
    if !ids.is_sorted() {
        ids.par_sort_unstable();
    }
    ids.into_iter().collect()
}

/// For each of `len` rows, whether it is in the set.
pub fn flags(rows: &RoaringBitmap, len: usize) -> Vec<bool> {
    let mut flags = vec![false; len];
    rows.range(0..len as u32).for_each(|row| flags[row as usize] = true);
    flags
}
