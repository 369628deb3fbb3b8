//! Numbers, dates and times on one line: exactly for selecting, and as reals for drawing.

use std::ops::Range;

use arrow::array::timezone::Tz;
use arrow::array::{Array, ArrayRef, AsArray, Float64Array, Int64Array};
use arrow::compute::cast;
use arrow::compute::kernels::cast_utils::{string_to_datetime, string_to_time_nanoseconds};
use arrow::datatypes::{DataType, Float64Type, Int64Type, TimeUnit, UInt64Type};
use chrono::{DateTime, Offset, TimeZone, Utc};
use serde_json::Value;

use crate::event::Bounds;
use crate::{Error, Result, json};

const DAY: i128 = 86_400_000_000_000;
const MILLISECOND: f64 = 1e6;

/// How the values of a type are ordered.
#[derive(Clone, Debug)]
pub enum Order {
    Signed,
    Unsigned,
    Real,
    /// Counted in ticks of so many nanoseconds, from 1970.
    Instant {
        tick: i128,
        zone: Option<Tz>,
    },
    /// Counted in ticks from midnight.
    TimeOfDay {
        tick: i128,
    },
}

/// The least of 1, 2 or 5 times a power of ten that is at least `rough`.
pub fn round_step(rough: f64) -> f64 {
    // Parsed, because a product such as 5 × 0.01 may miss the real nearest to it.
    let mut steps =
        [1, 2, 5, 10].into_iter().filter_map(|factor| format!("{factor}e{}", rough.log10().floor()).parse().ok());
    steps.find(|step| *step >= rough * 0.999).unwrap_or(rough)
}

/// The number with the fewest digits that is above `low` and at most `high`.
pub fn roundest(low: f64, high: f64) -> f64 {
    let first = low.abs().max(high.abs()).log10().ceil().clamp(-300.0, 300.0) as i32;
    let at = |power: i32| format!("{}e{power}", (high / 10_f64.powi(power)).floor()).parse::<f64>().ok();
    (first - 15..=first).rev().filter_map(at).find(|own| low < *own && *own <= high).unwrap_or(high) + 0.0
}

fn tick(unit: &TimeUnit) -> i128 {
    match unit {
        TimeUnit::Second => 1_000_000_000,
        TimeUnit::Millisecond => 1_000_000,
        TimeUnit::Microsecond => 1000,
        TimeUnit::Nanosecond => 1,
    }
}

/// Maps the bits of a real to an integer that sorts as the real does, and back.
fn sortable(bits: i64) -> i64 {
    bits ^ ((bits >> 63) & i64::MAX)
}

fn real_rank(real: f64) -> i64 {
    sortable((real + 0.0).to_bits() as i64)
}

impl Order {
    /// Nothing for a type that has no ranges, such as text.
    pub fn of(kind: &DataType) -> Option<Self> {
        Some(match kind {
            DataType::UInt64 => Self::Unsigned,
            DataType::Date32 => Self::Instant { tick: DAY, zone: None },
            DataType::Date64 => Self::Instant { tick: 1_000_000, zone: None },
            DataType::Timestamp(unit, zone) => {
                Self::Instant { tick: tick(unit), zone: zone.as_ref().and_then(|zone| zone.parse().ok()) }
            }
            DataType::Time32(unit) | DataType::Time64(unit) => Self::TimeOfDay { tick: tick(unit) },
            _ if kind.is_integer() => Self::Signed,
            _ if kind.is_numeric() || kind.is_null() => Self::Real,
            _ => return None,
        })
    }

    pub fn is_instant(&self) -> bool {
        matches!(self, Self::Instant { .. })
    }

    /// Integers that sort as the values do. NULL and NaN, which are in no range, have none.
    pub fn ranks(&self, values: &dyn Array) -> Result<Int64Array> {
        Ok(match self {
            Self::Unsigned => values.as_primitive::<UInt64Type>().unary(|value| (value ^ (1 << 63)) as i64),
            Self::Real => {
                let reals = cast(values, &DataType::Float64)?;
                reals.as_primitive::<Float64Type>().unary_opt(|real| (!real.is_nan()).then(|| real_rank(real)))
            }
            _ if matches!(values.data_type(), DataType::Time32(_)) => self.ranks(&cast(values, &DataType::Int32)?)?,
            _ => cast(values, &DataType::Int64)?.as_primitive::<Int64Type>().clone(),
        })
    }

    /// The inverse of [`Self::ranks`].
    pub fn values(&self, ranks: &Int64Array, kind: &DataType) -> Result<ArrayRef> {
        Ok(match self {
            Self::Unsigned => cast(&ranks.unary::<_, UInt64Type>(|rank| rank as u64 ^ (1 << 63)), kind)?,
            Self::Real => cast(&ranks.unary::<_, Float64Type>(|rank| f64::from_bits(sortable(rank) as u64)), kind)?,
            _ if matches!(kind, DataType::Time32(_)) => cast(&cast(ranks, &DataType::Int32)?, kind)?,
            _ => cast(ranks, kind)?,
        })
    }

    /// The ranks of the values from the lower bound up to, and without, the higher.
    pub fn range(&self, bounds: &Bounds) -> Result<Range<i128>> {
        let (one, other) = (self.first_rank_from(&bounds[0])?, self.first_rank_from(&bounds[1])?);
        Ok(one.min(other)..one.max(other))
    }

    fn first_rank_from(&self, bound: &Value) -> Result<i128> {
        let whole = || {
            Ok::<_, Error>(bound.as_number().and_then(|exact| exact.as_i128()).unwrap_or(number(bound)?.ceil() as i128))
        };
        Ok(match self {
            Self::Signed => whole()?,
            Self::Unsigned => whole()?.saturating_sub(1 << 63),
            Self::Real => real_rank(number(bound)?).into(),
            Self::Instant { tick, .. } | Self::TimeOfDay { tick } => -(-self.nanoseconds(bound)?).div_euclid(*tick),
        })
    }

    fn nanoseconds(&self, value: &Value) -> Result<i128> {
        let since_1970 = |time: DateTime<Utc>| {
            i128::from(time.timestamp()) * 1_000_000_000 + i128::from(time.timestamp_subsec_nanos())
        };
        let parsed = value.as_str().and_then(|text| match self {
            Self::Instant { zone: Some(zone), .. } => {
                // A wall-clock time that a change of clocks skips or repeats takes the offset from just before.
                let near_change = || {
                    let naive = string_to_datetime(&Utc, text).ok()?;
                    Some(naive - zone.offset_from_utc_datetime(&(naive - chrono::Days::new(1)).naive_utc()).fix())
                };
                string_to_datetime(zone, text).ok().map(|time| time.to_utc()).or_else(near_change).map(since_1970)
            }
            Self::Instant { zone: None, .. } => string_to_datetime(&Utc, text).ok().map(since_1970),
            _ => string_to_time_nanoseconds(text).ok().map(i128::from),
        });
        let example = if self.is_instant() { "\"2013-07-01\" or \"2013-07-01T09:30:00\"" } else { "\"09:30:00\"" };
        let wrong =
            || Error::new(format!("{value} is not a date or time, which this axis shows")).about(&value.to_string());
        parsed.ok_or_else(|| wrong().help(format!("write it like {example}")))
    }

    /// Where values lie on an axis: an instant in milliseconds on its zone's wall clock, a time of day in hours.
    pub fn reals(&self, values: &dyn Array) -> Result<Float64Array> {
        Ok(match self {
            Self::Instant { tick, .. } | Self::TimeOfDay { tick } => {
                self.ranks(values)?.unary(|rank| self.time_as_real(i128::from(rank) * tick))
            }
            _ => cast(values, &DataType::Float64)?.as_primitive::<Float64Type>().clone(),
        })
    }

    /// Like [`Self::reals`], for a bound.
    pub fn real(&self, value: &Value) -> Result<f64> {
        match self {
            Self::Instant { .. } | Self::TimeOfDay { .. } => Ok(self.time_as_real(self.nanoseconds(value)?)),
            _ => number(value),
        }
    }

    fn time_as_real(&self, nanoseconds: i128) -> f64 {
        let milliseconds = nanoseconds as f64 / MILLISECOND;
        match (self, DateTime::from_timestamp_millis(milliseconds as i64)) {
            (Self::Instant { zone: Some(zone), .. }, Some(utc)) => {
                milliseconds
                    + 1000.0 * f64::from(zone.offset_from_utc_datetime(&utc.naive_utc()).fix().local_minus_utc())
            }
            (Self::TimeOfDay { .. }, _) => milliseconds / 3_600_000.0,
            _ => milliseconds,
        }
    }

    /// The inverse of [`Self::real`].
    pub fn bound(&self, real: f64) -> Value {
        let written = |milliseconds: f64, format: &str| {
            DateTime::from_timestamp_millis(milliseconds.round() as i64)
                .unwrap_or_default()
                .format(format)
                .to_string()
                .into()
        };
        match self {
            Self::Instant { .. } if real.round() % 86_400_000.0 == 0.0 => written(real, "%Y-%m-%d"),
            Self::Instant { .. } => written(real, "%Y-%m-%dT%H:%M:%S%.f"),
            Self::TimeOfDay { .. } => written((real * 3_600_000.0).clamp(0.0, 86_399_999.0), "%H:%M:%S%.f"),
            _ if real.fract() == 0.0 && real.abs() < 1e15 => (real as i64).into(),
            _ => json::number(real),
        }
    }
}

fn number(value: &Value) -> Result<f64> {
    let wrong = || Error::new(format!("{value} is not a number, which this axis shows")).about(&value.to_string());
    json::as_number(value).filter(|real| !real.is_nan()).ok_or_else(|| wrong().help("write a number, with no quotes"))
}

#[cfg(test)]
mod tests {
    use arrow::array::{Date32Array, TimestampSecondArray};
    use serde_json::json;

    use super::*;

    fn inside(values: &dyn Array, bounds: Bounds) -> Vec<bool> {
        let order = Order::of(values.data_type()).unwrap();
        let range = order.range(&bounds).unwrap();
        order.ranks(values).unwrap().iter().map(|rank| rank.is_some_and(|rank| range.contains(&rank.into()))).collect()
    }

    #[test]
    fn the_roundest_number_lies_in_its_range() {
        let ranges = [(696.0, 719.0), (-3.0, 2.0), (0.29, 0.31), (-12.6, -12.1), (5.0, 6.0), (1e-9, 4e-9)];
        assert_eq!(ranges.map(|(low, high)| roundest(low, high)), [700.0, 0.0, 0.3, -12.1, 6.0, 4e-9]);
    }

    #[test]
    fn ranges_are_half_open_and_exact() {
        let reals = Float64Array::from(vec![-0.0, 1.0, f64::NAN, f64::NEG_INFINITY, -1e-300]);
        assert_eq!(inside(&reals, [json!(1), json!(0)]), [true, false, false, false, false]);
        assert_eq!(inside(&reals, [json!("-Infinity"), json!("Infinity")]), [true, true, false, true, true]);
        let wholes = Int64Array::from(vec![1, 2, i64::MAX - 1, i64::MAX]);
        assert_eq!(inside(&wholes, [json!(1.5), json!(i64::MAX)]), [false, true, true, false]);
        let days = Date32Array::from(vec![-1, 0, 1]);
        assert_eq!(inside(&days, [json!("1969-12-31T00:00:01"), json!("1970-01-02")]), [false, true, false]);
    }

    #[test]
    fn a_bound_with_no_offset_is_on_the_columns_clock() {
        let times = TimestampSecondArray::from(vec![4 * 3600, 5 * 3600]).with_timezone("America/New_York");
        assert_eq!(inside(&times, [json!("1970-01-01"), json!("1970-01-02")]), [false, true]);
        let order = Order::of(times.data_type()).unwrap();
        assert_eq!(order.bound(order.reals(&times).unwrap().value(1)), "1970-01-01");
        assert!(order.real(&json!("2013-03-10T02:30:00")).is_ok());
    }
}
