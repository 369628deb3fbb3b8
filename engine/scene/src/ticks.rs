//! Round values to label an axis with.

use chrono::{DateTime, Datelike, Days, NaiveDate, NaiveDateTime, NaiveTime, Timelike};
pub use provis_model::order::round_step;
pub use provis_model::snapshot::DAY;
use provis_model::spec::Format;

use crate::format;

pub type Ticks = Vec<(f64, String)>;

fn multiples(low: f64, high: f64, step: f64) -> impl Iterator<Item = f64> {
    let first = (low / step - 1e-9).ceil();
    (0..200).map(move |at| (first + f64::from(at)) * step).take_while(move |value| *value <= high + step * 1e-9)
}

/// At most about `count` ticks, no closer than `least`.
pub fn linear(low: f64, high: f64, count: f64, least: f64, format: Format) -> Ticks {
    let rough = (high / count - low / count).max(least);
    let step = match format {
        Format::Hour => [0.25, 0.5, 1.0, 2.0, 3.0, 6.0, 12.0].into_iter().find(|step| *step >= rough),
        Format::Month => [1.0, 2.0, 3.0, 6.0].into_iter().find(|step| *step >= rough),
        _ => None,
    };
    let step = step.unwrap_or_else(|| round_step(rough));
    let offset = if format == Format::Month { 1.0 } else { 0.0 };
    let values = multiples(low - offset, high - offset, step).map(|value| value + offset);
    values.map(|value| (value, format::tick(value, step, low.abs().max(high.abs()), format))).collect()
}

pub fn logarithmic(low: f64, high: f64, count: f64, format: Format) -> Ticks {
    let decades = high.log10() - low.log10();
    if decades < 0.8 {
        return linear(low, high, count, 0.0, format);
    }
    let factors: &[f64] = if decades * 3.0 <= count { &[1.0, 2.0, 5.0] } else { &[1.0] };
    let powers = multiples(low.log10().floor(), high.log10(), (decades / count).ceil()).map(|power| 10_f64.powf(power));
    let values = powers.flat_map(|power| factors.iter().map(move |factor| factor * power));
    let values = values.filter(|value| (low * 0.999..=high * 1.001).contains(value));
    values.map(|value| (value, format::tick(value, value, value, format))).collect()
}

fn moment(milliseconds: f64) -> NaiveDateTime {
    DateTime::from_timestamp_millis(milliseconds as i64).unwrap_or_default().naive_utc()
}

fn milliseconds(date: NaiveDate) -> f64 {
    date.and_time(NaiveTime::MIN).and_utc().timestamp_millis() as f64
}

/// Steps that clocks and calendars have, in milliseconds, up to a fortnight.
pub fn time_steps() -> impl Iterator<Item = f64> {
    let seconds =
        [0.001, 0.01, 0.1, 1.0, 5.0, 15.0, 30.0, 60.0, 300.0, 900.0, 1800.0, 3600.0, 10_800.0, 21_600.0, 43_200.0];
    seconds.into_iter().map(|seconds| seconds * 1000.0).chain([DAY, 2.0 * DAY, 7.0 * DAY, 14.0 * DAY])
}

pub fn time(low: f64, high: f64, count: f64, least: f64) -> Ticks {
    let rough = ((high - low) / count).max(least);
    let Some(step) = time_steps().find(|step| *step >= rough) else {
        return calendar(low, high, rough / (30.44 * DAY));
    };
    // 1970 began on a Thursday, and weeks begin on Monday.
    let offset = if step >= 7.0 * DAY { 4.0 * DAY } else { 0.0 };
    let label = |(at, value): (usize, f64)| {
        let time = moment(value);
        let pattern = match (time.num_seconds_from_midnight() == 0 && time.nanosecond() == 0, at) {
            (true, 0) if step >= DAY => "%b %-d, %Y",
            (true, _) => "%b %-d",
            _ if step < 1000.0 => "%M:%S%.3f",
            _ if step < 60_000.0 => "%H:%M:%S",
            (false, 0) => "%b %-d %H:%M",
            (false, _) => "%H:%M",
        };
        (value, time.format(pattern).to_string())
    };
    multiples(low - offset, high - offset, step).map(|value| value + offset).enumerate().map(label).collect()
}

fn calendar(low: f64, high: f64, rough_months: f64) -> Ticks {
    let step = [1.0, 2.0, 3.0, 6.0]
        .into_iter()
        .find(|step| *step >= rough_months * 0.98)
        .unwrap_or(12.0 * round_step((rough_months / 12.0).max(1.0)));
    let month_of = |date: NaiveDate| f64::from(date.year()) * 12.0 + f64::from(date.month0());
    let first = moment(low).date().checked_sub_days(Days::new(1)).map_or(0.0, month_of) + 1.0;
    let dates = multiples(first, month_of(moment(high).date()), step);
    let dates = dates.filter_map(|month| {
        NaiveDate::from_ymd_opt((month / 12.0).floor() as i32, month.rem_euclid(12.0) as u32 + 1, 1)
    });
    let label = |(at, date): (usize, NaiveDate)| {
        let pattern = if date.month0() == 0 {
            "%Y"
        } else if at == 0 {
            "%b %Y"
        } else {
            "%b"
        };
        (milliseconds(date), date.format(pattern).to_string())
    };
    dates.filter(|date| milliseconds(*date) >= low).enumerate().map(label).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn labels(ticks: Ticks) -> Vec<String> {
        ticks.into_iter().map(|(_, label)| label).collect()
    }

    #[test]
    fn ticks_are_round() {
        assert_eq!(labels(linear(-60.0, 180.0, 5.0, 0.0, Format::Number)), ["−50", "0", "50", "100", "150"]);
        assert_eq!(labels(linear(0.0, 2.0, 8.0, 1.0, Format::Number)), ["0", "1", "2"]);
        assert_eq!(labels(logarithmic(0.5, 2e6, 4.0, Format::Number)), ["1", "100", "10,000", "1M"]);
        assert_eq!(labels(time(15_706.0 * DAY, 16_071.0 * DAY, 4.0, 0.0)), ["2013", "Apr", "Jul", "Oct", "2014"]);
        assert_eq!(labels(time(15_706.0 * DAY, 15_726.0 * DAY, 4.0, 0.0)), ["Jan 7, 2013", "Jan 14", "Jan 21"]);
    }
}
