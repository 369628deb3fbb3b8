//! The loops over rows. Each works on one block.

use std::ops::Range;

use provis_data::Code;
use provis_lineage::bitmap::Words;

/// Sets the first `len` bits, and clears the rest.
pub fn fill_all(len: usize, words: &mut Words) {
    words[..len / 64].fill(u64::MAX);
    words[len / 64..].fill(0);
    if let Some(last) = words.get_mut(len / 64) {
        *last = (1 << (len % 64)) - 1;
    }
}

pub fn intersect(words: &mut Words, other: &Words) {
    words.iter_mut().zip(other).for_each(|(word, other)| *word &= other);
}

/// Sets the bit of each code in a range, which must not be empty.
pub fn mark_range<C: Code>(codes: &[C], range: &Range<usize>, words: &mut Words) {
    let (low, reach) =
        (C::from_index(range.start), C::from_index((range.len() - 1).min(C::LARGEST - range.start.min(C::LARGEST))));
    if range.start <= C::LARGEST {
        mark(codes, words, |code| code.wrapping_minus(low) <= reach);
    }
}

pub fn mark_wanted<C: Code>(codes: &[C], wanted: &[bool], words: &mut Words) {
    mark(codes, words, |code| wanted[code.index()]);
}

#[inline(always)]
fn mark<C: Code>(codes: &[C], words: &mut Words, passes: impl Fn(C) -> bool) {
    for (word, codes) in words.iter_mut().zip(codes.chunks(64)) {
        let mut flags = [0_u8; 64];
        flags.iter_mut().zip(codes).for_each(|(flag, &code)| *flag = passes(code).into());
        // The multiplication gathers the low bit of each of eight bytes into the top byte.
        for (at, eight) in flags.as_chunks::<8>().0.iter().enumerate() {
            *word |= (u64::from_le_bytes(*eight).wrapping_mul(0x0102_0408_1020_4080) >> 56) << (8 * at);
        }
    }
}

/// Replaces `rows` with the ids of the set bits, where the first bit is row `first`.
pub fn list_rows(words: &[u64], first: usize, rows: &mut Vec<u32>) {
    rows.clear();
    for (at, &word) in words.iter().enumerate() {
        let (mut word, base) = (word, (first + 64 * at) as u32);
        while word != 0 {
            rows.push(base + word.trailing_zeros());
            word &= word - 1;
        }
    }
}
