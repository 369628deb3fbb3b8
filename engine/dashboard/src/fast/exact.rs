//! Sums of reals with no rounding, so that rows can be added and taken away for ever.
//!
//! Every finite real is an integer times a power of two. Over one column the powers lie in a range,
//! so each value is a wide fixed-point integer, cut into limbs that leave room for any sum of rows.

use num_bigint::BigInt;
use num_traits::ToPrimitive;

/// `magnitude * 2^exponent`, with a sign.
#[derive(Clone, Copy)]
pub struct Exact {
    pub magnitude: u128,
    pub exponent: i32,
    pub negative: bool,
}

impl Exact {
    /// `real` must be finite.
    pub fn of_real(real: f64) -> Self {
        let bits = real.to_bits();
        let (biased, fraction) = ((bits >> 52 & 0x7FF) as i32, bits & ((1 << 52) - 1));
        let mantissa = if biased == 0 { fraction } else { fraction | 1 << 52 };
        let zeros = mantissa.trailing_zeros() % 64;
        Self {
            magnitude: (mantissa >> zeros).into(),
            exponent: biased.max(1) - 1075 + zeros as i32,
            negative: real < 0.0,
        }
    }

    pub fn of_integer(integer: i128) -> Self {
        Self { magnitude: integer.unsigned_abs(), exponent: 0, negative: integer < 0 }
    }

    /// The square of a value that came from a real.
    pub fn squared(self) -> Self {
        Self { magnitude: self.magnitude * self.magnitude, exponent: 2 * self.exponent, negative: false }
    }
}

/// The powers of two that some values use: from `low` up to, and without, `high`.
#[derive(Clone, Copy, Debug)]
pub struct Span {
    low: i32,
    high: i32,
}

impl Span {
    pub const EMPTY: Self = Self { low: i32::MAX, high: i32::MIN };

    pub fn with(self, value: Exact) -> Self {
        match value.magnitude {
            0 => self,
            magnitude => self.union(Self { low: value.exponent, high: value.exponent + magnitude.ilog2() as i32 + 1 }),
        }
    }

    pub fn union(self, other: Self) -> Self {
        Self { low: self.low.min(other.low), high: self.high.max(other.high) }
    }

    pub fn squared(self) -> Self {
        if self.low > self.high { self } else { Self { low: 2 * self.low, high: 2 * self.high } }
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Layout {
    /// The power of two that one unit of the first limb stands for.
    pub exponent: i32,
    bits: u32,
    pub limbs: usize,
}

impl Layout {
    pub fn new(span: Span, rows: usize) -> Self {
        let bits = 62 - rows.max(1).ilog2();
        match span.low < span.high {
            true => Self { exponent: span.low, bits, limbs: span.high.abs_diff(span.low).div_ceil(bits) as usize },
            false => Self { exponent: 0, bits, limbs: 0 },
        }
    }

    /// Writes a value's limbs into zeroed lanes.
    #[inline]
    pub fn split(&self, value: Exact, lanes: &mut [i64]) {
        if value.magnitude == 0 {
            return;
        }
        let shift = value.exponent.abs_diff(self.exponent);
        let (mut rest, mut offset) = (value.magnitude, shift % self.bits);
        for lane in &mut lanes[(shift / self.bits) as usize..self.limbs] {
            let room = self.bits - offset;
            let limb = (rest as i64 & ((1 << room) - 1)) << offset;
            *lane = if value.negative { -limb } else { limb };
            (rest, offset) = (rest >> room, 0);
        }
    }

    /// The sum that lanes hold, in units of `2^exponent`.
    pub fn integer(&self, lanes: &[i64]) -> BigInt {
        lanes[..self.limbs].iter().rev().fold(BigInt::ZERO, |sum, &limb| (sum << self.bits) + limb)
    }

    /// The sum that lanes hold, rounded once.
    #[inline]
    pub fn real(&self, lanes: &[i64]) -> f64 {
        let narrow = |sum: i128, &limb: &i64| sum.checked_mul(1 << self.bits)?.checked_add(limb.into());
        // Only 64 bits become a real in one instruction.
        let sum = match lanes[..self.limbs] {
            [only] => Some(only as f64),
            [low, high] => Some(((i128::from(high) << self.bits) + i128::from(low)) as f64),
            ref limbs => limbs.iter().rev().try_fold(0, narrow).map(|sum| sum as f64),
        };
        sum.map_or_else(|| ratio(self.integer(lanes), self.exponent, 1.0), |sum| times_power_of_two(sum, self.exponent))
    }
}

/// `integer * 2^exponent / divisor`, with no overflow on the way.
pub fn ratio(integer: BigInt, exponent: i32, divisor: f64) -> f64 {
    let dropped = integer.bits().saturating_sub(120);
    times_power_of_two((integer >> dropped).to_f64().unwrap_or(f64::NAN) / divisor, exponent + dropped as i32)
}

fn times_power_of_two(mut real: f64, mut exponent: i32) -> f64 {
    while exponent != 0 {
        let step = exponent.clamp(-1000, 1000);
        (real, exponent) = (real * f64::from_bits(((1023 + step) as u64) << 52), exponent - step);
    }
    real
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(7), failure_persistence: None, ..Default::default() })]

        #[test]
        fn adding_values_and_their_negatives_leaves_exactly_the_rest(
            noise in prop::collection::vec(prop::num::f64::NORMAL | prop::num::f64::SUBNORMAL | prop::num::f64::ZERO, 0..20),
            kept in prop::num::f64::NORMAL | prop::num::f64::NEGATIVE | prop::num::f64::SUBNORMAL,
            rows in 41..u32::MAX as usize,
        ) {
            let values: Vec<Exact> = noise.iter().copied().chain([kept]).chain(noise.iter().map(|v| -v)).map(Exact::of_real).collect();
            let layout = Layout::new(values.iter().fold(Span::EMPTY, |span, value| span.with(*value)), rows);
            let mut sum = vec![0; layout.limbs];
            for value in values {
                let mut lanes = vec![0; layout.limbs];
                layout.split(value, &mut lanes);
                sum.iter_mut().zip(lanes).for_each(|(sum, limb)| *sum += limb);
            }
            prop_assert_eq!(layout.real(&sum), kept);
        }
    }
}
