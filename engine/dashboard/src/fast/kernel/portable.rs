//! The loops for any processor. They are inlined so that a caller with more instructions can use those.

use provis_data::{BLOCK, Code};
use provis_lineage::bitmap::Words;

use super::Offsets;

/// For each byte, the positions of its set bits.
static POSITIONS: [[u16; 8]; 256] = {
    let (mut table, mut at) = ([[0; 8]; 256], 0_usize);
    while at < 256 * 8 {
        let (byte, bit) = (at / 8, at % 8);
        if byte >> bit & 1 == 1 {
            table[byte][(byte & ((1 << bit) - 1)).count_ones() as usize] = bit as u16;
        }
        at += 1;
    }
    table
};

#[inline(always)]
pub fn count(words: &Words) -> usize {
    words.iter().map(|word| word.count_ones() as usize).sum()
}

/// Sets the bit of each code from `low` to `low + reach`.
#[inline(always)]
pub fn mark_range<C: Code>(codes: &[C], low: C, reach: C, words: &mut [u64]) {
    mark(codes, words, |code| code.wrapping_minus(low) <= reach);
}

#[inline(always)]
pub fn mark<C: Code>(codes: &[C], words: &mut [u64], passes: impl Fn(C) -> bool) {
    for (word, codes) in words.iter_mut().zip(codes.chunks(64)) {
        let mut flags = [0_u8; 64];
        flags.iter_mut().zip(codes).for_each(|(flag, &code)| *flag = passes(code).into());
        // The multiplication gathers the low bit of each of eight bytes into the top byte.
        for (at, eight) in flags.as_chunks::<8>().0.iter().enumerate() {
            *word |= (u64::from_le_bytes(*eight).wrapping_mul(0x0102_0408_1020_4080) >> 56) << (8 * at);
        }
    }
}

#[inline(always)]
pub fn list_rows<'a>(words: &Words, count: usize, offsets: &'a mut Offsets) -> &'a [u16] {
    let (mut len, is_sparse) = (0, count < BLOCK / 128);
    for (at, &word) in words.iter().enumerate() {
        if is_sparse {
            let mut rest = word;
            while rest != 0 {
                offsets[len] = (64 * at as u32 + rest.trailing_zeros()) as u16;
                (len, rest) = (len + 1, rest & (rest - 1));
            }
            continue;
        }
        // Eight offsets are written for every byte and only its own are kept, so no branch depends on the bits.
        for (part, byte) in word.to_le_bytes().into_iter().enumerate() {
            let first = (64 * at + 8 * part) as u16;
            offsets[len..len + 8].copy_from_slice(&POSITIONS[usize::from(byte)].map(|bit| first + bit));
            len += byte.count_ones() as usize;
        }
    }
    &offsets[..len]
}
