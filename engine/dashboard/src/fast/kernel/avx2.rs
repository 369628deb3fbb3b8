//! The loops for x86-64 processors with AVX2.

use std::arch::x86_64::*;
use std::sync::LazyLock;

use provis_data::Code;
use provis_lineage::bitmap::Words;

use super::{Offsets, portable};

/// How many bytes ahead of a scan memory is asked for.
const AHEAD: usize = 2048;

pub static IS_USABLE: LazyLock<bool> = LazyLock::new(|| {
    let has_all =
        is_x86_feature_detected!("avx2") && is_x86_feature_detected!("bmi1") && is_x86_feature_detected!("popcnt");
    has_all && std::env::var_os("PROVIS_PORTABLE").is_none()
});

#[target_feature(enable = "avx2,bmi1,popcnt")]
pub fn count(words: &Words) -> usize {
    portable::count(words)
}

#[target_feature(enable = "avx2,bmi1,popcnt")]
pub fn list_rows<'a>(words: &Words, count: usize, offsets: &'a mut Offsets) -> &'a [u16] {
    portable::list_rows(words, count, offsets)
}

#[target_feature(enable = "avx2,bmi1,popcnt")]
pub fn mark_range<C: Code>(codes: &[C], low: C, reach: C, words: &mut Words) {
    let whole_words = if size_of::<C>() <= 2 { codes.len() / 64 } else { 0 };
    let (whole, rest) = codes.split_at(64 * whole_words);
    let [lows, reaches] = [low, reach].map(|code| match size_of::<C>() {
        1 => _mm256_set1_epi8(code.index() as i8),
        _ => _mm256_set1_epi16(code.index() as i16),
    });
    // A byte of ones for each of 32 codes that is in the range. An offset is within reach if it is the lesser.
    let inside = |codes: &[C]| {
        let vector = |at: usize| bytemuck::pod_read_unaligned(&bytemuck::cast_slice::<C, u8>(codes)[32 * at..][..32]);
        if size_of::<C>() == 1 {
            let offsets = _mm256_sub_epi8(vector(0), lows);
            return _mm256_cmpeq_epi8(_mm256_min_epu8(offsets, reaches), offsets);
        }
        let half = |at: usize| {
            let offsets = _mm256_sub_epi16(vector(at), lows);
            _mm256_cmpeq_epi16(_mm256_min_epu16(offsets, reaches), offsets)
        };
        // Packing interleaves the halves, and the permutation undoes that.
        _mm256_permute4x64_epi64::<0b11_01_10_00>(_mm256_packs_epi16(half(0), half(1)))
    };
    for (word, codes) in words.iter_mut().zip(whole.as_chunks::<64>().0) {
        // The processor's own prefetching stops at the end of each page.
        (0..size_of::<C>())
            .for_each(|line| _mm_prefetch::<_MM_HINT_T0>(codes.as_ptr().cast::<i8>().wrapping_add(AHEAD + 64 * line)));
        let bits = |codes: &[C]| u64::from(_mm256_movemask_epi8(inside(codes)) as u32);
        *word |= bits(&codes[..32]) | bits(&codes[32..]) << 32;
    }
    portable::mark_range(rest, low, reach, &mut words[whole_words..]);
}
