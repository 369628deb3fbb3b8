//! A small number for each row, in as few bytes as will hold it.

use rayon::prelude::*;

use crate::BLOCK;

pub trait Code: bytemuck::Pod + Default + Ord + Send + Sync {
    const LARGEST: usize;

    fn index(self) -> usize;
    /// Keeps the low bits.
    fn from_index(index: usize) -> Self;
    fn wrapping_minus(self, other: Self) -> Self;
}

macro_rules! code {
    ($($kind:ty),+) => {$(
        impl Code for $kind {
            const LARGEST: usize = <$kind>::MAX as usize;

            #[inline(always)]
            fn index(self) -> usize {
                self as usize
            }

            #[inline(always)]
            fn from_index(index: usize) -> Self {
                index as Self
            }

            #[inline(always)]
            fn wrapping_minus(self, other: Self) -> Self {
                self.wrapping_sub(other)
            }
        }
    )+};
}
code!(u8, u16, u32);

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Codes {
    U8(Vec<u8>),
    U16(Vec<u16>),
    U32(Vec<u32>),
}

/// Runs `$body` with `$name` bound to the vector inside some [`Codes`], compiled once for each width.
#[macro_export]
macro_rules! with_codes {
    ($codes:expr, |$name:ident| $body:expr) => {
        match $codes {
            $crate::Codes::U8($name) => $body,
            $crate::Codes::U16($name) => $body,
            $crate::Codes::U32($name) => $body,
        }
    };
}

impl Codes {
    /// Zeros, in a width that holds `largest`.
    pub fn zeros(len: usize, largest: usize) -> Self {
        match largest {
            0..=0xFF => Self::U8(vec![0; len]),
            0x100..=0xFFFF => Self::U16(vec![0; len]),
            _ => Self::U32(vec![0; len]),
        }
    }

    /// `largest` in every row.
    pub fn filled(len: usize, largest: usize) -> Self {
        let mut codes = Self::zeros(len, largest);
        with_codes!(&mut codes, |codes| codes.fill(Code::from_index(largest)));
        codes
    }

    /// These numbers, in a width that holds `largest`.
    pub fn collect(largest: usize, numbers: impl Iterator<Item = usize>) -> Self {
        fn extend<C: Code>(codes: &mut Vec<C>, numbers: impl Iterator<Item = usize>) {
            codes.extend(numbers.map(C::from_index));
        }
        let mut codes = Self::zeros(0, largest);
        with_codes!(&mut codes, |codes| extend(codes, numbers));
        codes
    }

    pub fn len(&self) -> usize {
        with_codes!(self, |codes| codes.len())
    }

    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    pub fn get(&self, row: usize) -> usize {
        with_codes!(self, |codes| codes[row].index())
    }

    pub fn bytes(&self) -> usize {
        with_codes!(self, |codes| size_of_val(codes.as_slice()))
    }

    /// `table[code]` for each code, in a width that holds `largest`.
    pub fn translate(&self, table: &[u32], largest: usize) -> Self {
        fn fill<A: Code, B: Code>(from: &[A], to: &mut [B], table: &[u32]) {
            to.par_chunks_mut(BLOCK).zip(from.par_chunks(BLOCK)).for_each(|(to, from)| {
                for (to, from) in to.iter_mut().zip(from) {
                    *to = B::from_index(table[from.index()] as usize);
                }
            });
        }
        let mut translated = Self::zeros(self.len(), largest);
        with_codes!(self, |from| with_codes!(&mut translated, |to| fill(from, to, table)));
        translated
    }
}
