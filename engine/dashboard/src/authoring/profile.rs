//! Judges from a sample of a column what kind of chart suits it.

use arrow::array::{Array, ArrayRef, AsArray};
use arrow::compute::cast;
use arrow::datatypes::DataType;
use foldhash::{HashMap, HashSet};
use provis_data::{GEOMETRY, Table};
use provis_model::Result;
use provis_model::order::{Order, round_step};

const SAMPLE: usize = 20_000;
/// About how many bars a histogram has.
const BARS: f64 = 36.0;
const DAY: f64 = 86_400_000.0;

#[derive(Clone, Debug, PartialEq)]
pub enum Kind {
    /// With how many distinct values the sample has.
    Category(usize),
    /// A few whole numbers, each of which gets a bar.
    Level,
    /// The domain is given where outliers would flatten the rest.
    Amount {
        step: f64,
        domain: Option<[f64; 2]>,
    },
    Time {
        unit: &'static str,
        bins: f64,
    },
    TimeOfDay,
    Latitude([f64; 2]),
    Longitude([f64; 2]),
    Shape,
    /// Ids, free text, and columns that hold one value or none.
    Uncharted,
}

/// Looks at some rows of a table, or of a part of it if it is left in place.
pub fn on_sample<T>(table: &Table, look: impl FnOnce(&Table, Vec<u32>) -> Result<T>) -> Result<T> {
    let part = table.placed().map(|placed| placed.sample(SAMPLE)).transpose()?;
    let table = part.as_ref().unwrap_or(table);
    look(table, sample_rows(table))
}

/// Some rows of a table, spread over all of it.
fn sample_rows(table: &Table) -> Vec<u32> {
    let count = table.len().min(SAMPLE);
    // The place within each stride varies, or data with a period would show only one phase.
    let row = |at: usize| {
        let (start, end) = (at * table.len() / count, (at + 1) * table.len() / count);
        (start + (at.wrapping_mul(2_654_435_761) >> 7) % (end - start)) as u32
    };
    (0..count).map(row).collect()
}

/// The words of a name, in lower case: `customerID` and `customer_id` have the same.
pub fn words(name: &str) -> Vec<String> {
    let after = name.chars().skip(1).map(Some).chain([None]);
    let spaced = name
        .chars()
        .zip(after)
        .flat_map(|(c, next)| [Some(c), (c.is_lowercase() && next.is_some_and(char::is_uppercase)).then_some(' ')]);
    let spaced: String = spaced.flatten().collect();
    spaced.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty()).map(str::to_lowercase).collect()
}

pub fn is_text(kind: &DataType) -> bool {
    matches!(kind, DataType::Utf8 | DataType::LargeUtf8 | DataType::Utf8View)
}

pub fn kind(name: &str, sample: &ArrayRef) -> Result<Kind> {
    let words = words(name);
    let ends_in = |endings: &[&str]| words.last().is_some_and(|last| endings.contains(&last.as_str()));
    let is_id = ends_in(&["id", "uuid", "guid", "key", "phone", "email", "url", "zip", "zipcode", "postcode"]);
    Ok(match (sample.data_type(), Order::of(sample.data_type())) {
        _ if is_id || sample.logical_null_count() == sample.len() => Kind::Uncharted,
        (kind, _) if is_text(kind) && name == GEOMETRY => Kind::Shape,
        (kind, _) if is_text(kind) || *kind == DataType::Boolean => of_text(&cast(sample, &DataType::Utf8)?),
        (_, None) => Kind::Uncharted,
        (kind, Some(order)) => {
            let mut values: Vec<f64> =
                order.reals(sample)?.iter().flatten().filter(|value| value.is_finite()).collect();
            values.sort_unstable_by(f64::total_cmp);
            let has = |wanted: &[&str]| words.iter().any(|word| wanted.contains(&word.as_str()));
            match (values.first().zip(values.last()).filter(|(low, high)| low < high), order) {
                (None, _) => Kind::Uncharted,
                (_, Order::TimeOfDay { .. }) => Kind::TimeOfDay,
                (_, Order::Instant { .. }) => of_time(&values),
                (Some((-90.0.., ..=90.0)), _) if has(&["lat", "latitude"]) => Kind::Latitude(most_of(&values)),
                (Some((-360.0.., ..=360.0)), _) if has(&["lon", "lng", "long", "longitude"]) => {
                    Kind::Longitude(most_of(&values))
                }
                _ => of_numbers(&values, kind.is_integer(), ends_in(&["year", "month", "day", "hour", "age", "date"])),
            }
        }
    })
}

fn of_text(sample: &ArrayRef) -> Kind {
    let mut counts: HashMap<&str, usize> = HashMap::default();
    sample.as_string::<i32>().iter().flatten().for_each(|text| *counts.entry(text).or_default() += 1);
    let (distinct, filled) = (counts.len(), sample.len() - sample.null_count());
    let is_prose = counts.keys().map(|text| text.chars().count()).sum::<usize>() > 48 * distinct;
    // In a small table even names that never repeat make a chart.
    let repeats = 2 * distinct <= filled || distinct <= 20 && distinct < filled;
    if distinct + sample.null_count().min(1) > 1 && repeats && !is_prose {
        Kind::Category(distinct)
    } else {
        Kind::Uncharted
    }
}

fn quantile(sorted: &[f64], share: f64) -> f64 {
    sorted[((sorted.len() - 1) as f64 * share).round() as usize]
}

/// A multiple of a round step, without the noise of the product.
fn multiple(count: f64, step: f64) -> f64 {
    format!("{:.12e}", count * step).parse().unwrap_or(count * step) + 0.0
}

/// The extent of the values, without those so far out that they would flatten the rest.
fn without_outliers(sorted: &[f64], trimmed: f64) -> [f64; 2] {
    let [least, low, first, third, high, most] =
        [0.0, trimmed, 0.25, 0.75, 1.0 - trimmed, 1.0].map(|share| quantile(sorted, share));
    let fences = [low.min(first - 2.0 * (third - first)), high.max(third + 2.0 * (third - first))];
    let inside = &sorted
        [sorted.partition_point(|value| *value < fences[0])..sorted.partition_point(|value| *value <= fences[1])];
    match inside {
        [low, .., high] if low < high && high - low < (most - least) / 1.25 => [*low, *high],
        _ => [least, most],
    }
}

/// Round bounds for a coordinate.
fn most_of(sorted: &[f64]) -> [f64; 2] {
    let [low, high] = without_outliers(sorted, 0.02);
    let step = round_step((high - low) / 50.0);
    [multiple((low / step).floor() - 1.0, step), multiple((high / step).ceil() + 1.0, step)]
}

fn of_numbers(sorted: &[f64], is_whole: bool, is_calendar: bool) -> Kind {
    let (distinct, span) = (sorted.chunk_by(f64::eq).count(), sorted[sorted.len() - 1] - sorted[0]);
    let least_gap = sorted.windows(2).map(|pair| pair[1] - pair[0]).filter(|gap| *gap > 0.0).fold(span, f64::min);
    let is_row_number =
        is_whole && distinct == sorted.len() && distinct > 20 && span < 1.2 * distinct as f64 && !is_calendar;
    if is_row_number || !span.is_finite() {
        return Kind::Uncharted;
    }
    if is_whole && span / least_gap <= 40.0 && (is_calendar || 2 * distinct <= sorted.len()) {
        return Kind::Level;
    }
    // Under a long tail, more is left out of view, so that the middle half still spans several bars.
    let middle = quantile(sorted, 0.75) - quantile(sorted, 0.25);
    let [low, high] = Some(without_outliers(sorted, 0.01))
        .filter(|[low, high]| high - low <= 12.0 * middle || middle == 0.0)
        .unwrap_or_else(|| without_outliers(sorted, 0.05));
    let bars = BARS.min(1.5 * (sorted.len() as f64).sqrt()).max(5.0);
    let step = round_step(((high - low) / bars).max(if is_whole { 1.0 } else { 1e-300 }));
    let domain = [multiple((low / step).floor(), step), multiple((high / step).floor() + 1.0, step)];
    Kind::Amount { step, domain: Some(domain).filter(|domain| high - low < span && domain[0] < domain[1]) }
}

fn of_time(sorted: &[f64]) -> Kind {
    const UNITS: [(&str, f64); 7] = [
        ("second", 1e3),
        ("minute", 6e4),
        ("hour", 3.6e6),
        ("day", DAY),
        ("week", 7.0 * DAY),
        ("month", 30.4 * DAY),
        ("year", 365.25 * DAY),
    ];
    let span = sorted[sorted.len() - 1] - sorted[0];
    let most_bins = (sorted.len() as f64 / 4.0).clamp(12.0, 400.0);
    // A finer grain than the data has would leave most bins empty.
    let suits = |&(_, length): &(&str, f64)| {
        let filled: HashSet<i64> = sorted.iter().map(|time| (time / length).floor() as i64).collect();
        span / length <= most_bins && span / length <= 2.0 * filled.len() as f64
    };
    let (unit, length) = UNITS.into_iter().find(suits).unwrap_or(UNITS[6]);
    Kind::Time { unit, bins: span / length }
}
