//! The loops over the bits of one block. Each has a portable form, and one with vector instructions
//! that is chosen when the processor has them.

#[cfg(target_arch = "x86_64")]
mod avx2;
mod portable;

use std::ops::Range;

use provis_data::{BLOCK, Code};
use provis_lineage::bitmap::Words;

/// Room for the offset of every row of a block, and for what [`list_rows`] scribbles after the last.
pub type Offsets = [u16; BLOCK + 8];

macro_rules! fastest {
    ($name:ident($($argument:expr),*)) => {{
        #[cfg(target_arch = "x86_64")]
        if *avx2::IS_USABLE {
            // SAFETY: the function is safe code, and the processor has the features that it enables.
            #[allow(unsafe_code)]
            return unsafe { avx2::$name($($argument),*) };
        }
        portable::$name($($argument),*)
    }};
}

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

pub fn count(words: &Words) -> usize {
    fastest!(count(words))
}

/// Sets the bit of each code in a range, which must not be empty.
pub fn mark_range<C: Code>(codes: &[C], range: &Range<usize>, words: &mut Words) {
    if range.start <= C::LARGEST {
        let (low, reach) = (C::from_index(range.start), C::from_index(C::LARGEST.min(range.end - 1) - range.start));
        fastest!(mark_range(codes, low, reach, words))
    }
}

pub fn mark_wanted<C: Code>(codes: &[C], wanted: &[bool], words: &mut Words) {
    portable::mark(codes, words, |code| wanted[code.index()]);
}

/// The positions of the set bits, of which there are `count`.
pub fn list_rows<'a>(words: &Words, count: usize, offsets: &'a mut Offsets) -> &'a [u16] {
    fastest!(list_rows(words, count, offsets))
}

#[cfg(test)]
mod tests {
    use fastrand::Rng;
    use provis_lineage::bitmap::WORDS;

    use super::*;

    fn agree<C: Code>(rng: &mut Rng) {
        let len = [0, 1, 63, 64, 1000, BLOCK - 1, BLOCK][rng.usize(..7)];
        let top = C::LARGEST >> rng.u32(..8);
        let codes: Vec<C> = (0..len).map(|_| C::from_index(rng.usize(..=top))).collect();
        let start = rng.usize(..=top) >> rng.u32(..4);
        let range = start..start + 1 + (rng.usize(..=top) >> rng.u32(..8));
        let expected: Vec<u16> =
            (0..len).filter(|&at| range.contains(&codes[at].index())).map(|at| at as u16).collect();

        let (mut chosen, mut plain, mut offsets) = ([0; WORDS], [0; WORDS], [0; BLOCK + 8]);
        mark_range(&codes, &range, &mut chosen);
        portable::mark_range(
            &codes,
            C::from_index(start),
            C::from_index(C::LARGEST.min(range.end - 1) - start),
            &mut plain,
        );
        assert_eq!(chosen, plain);
        assert_eq!([count(&chosen), portable::count(&plain)], [expected.len(); 2]);
        assert_eq!(list_rows(&chosen, expected.len(), &mut offsets), expected);
        assert_eq!(portable::list_rows(&plain, expected.len(), &mut offsets), expected);
    }

    #[test]
    fn the_chosen_and_the_portable_loops_equal_a_plain_filter() {
        let mut rng = Rng::with_seed(1);
        for _ in 0..60 {
            agree::<u8>(&mut rng);
            agree::<u16>(&mut rng);
            agree::<u32>(&mut rng);
        }
    }
}
