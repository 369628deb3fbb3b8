//! Values as people read them.

use arrow::array::Array;
use arrow::datatypes::DataType;

use crate::spec::Format;
use crate::text::thousands;
use crate::{Result, Value, json};

pub const NULL: &str = "null";

const MONTHS: [&str; 12] = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"];
const WEEKDAYS: [&str; 7] = ["Sun", "Mon", "Tue", "Wed", "Thu", "Fri", "Sat"];

/// The format for a column that asks for none. Years and ids take no separators.
pub fn default_for(name: &str, kind: &DataType) -> Format {
    let is_label = |word: &str| ["year", "id", "zip", "code"].contains(&word) || word.ends_with("key");
    match kind {
        DataType::Time32(_) | DataType::Time64(_) => Format::Hour,
        _ if name.to_lowercase().rsplit(['_', ' ']).next().is_some_and(is_label) => Format::Plain,
        _ => Format::Number,
    }
}

fn with_true_minus(number: String) -> String {
    if number.chars().all(|c| matches!(c, '-' | '0' | '.')) {
        number.replace('-', "")
    } else {
        number.replace('-', "−")
    }
}

/// A number to `decimals` places, or to as many as say something.
pub fn number(value: f64, format: Format, decimals: Option<usize>) -> String {
    let name = |names: &[&str], at: f64| {
        names.get(at as usize).filter(|_| at >= 0.0 && at.fract() == 0.0).map(|name| name.to_string())
    };
    let named = match format {
        Format::Percent => {
            Some(number(value * 100.0, Format::Number, decimals.map(|decimals| decimals.saturating_sub(2))) + "%")
        }
        Format::Month => name(&MONTHS, value - 1.0),
        Format::Weekday => name(&WEEKDAYS, if value == 7.0 { 0.0 } else { value }),
        Format::Hour if (0.0..1e4).contains(&value) => {
            let minutes = (value * 60.0).round();
            Some(format!("{}:{:02}", (minutes / 60.0).floor(), minutes % 60.0))
        }
        _ => None,
    };
    named.unwrap_or_else(|| {
        let size = value.abs();
        let digits = match decimals {
            _ if size >= 1e15 || size != 0.0 && size < 1e-5 && decimals.is_none_or(|decimals| decimals > 6) => {
                let rounded: f64 = format!("{value:.3e}").parse().unwrap_or(value);
                return format!("{rounded:e}").replace('-', "−");
            }
            Some(decimals) => format!("{value:.decimals$}"),
            None if value.fract() == 0.0 => format!("{value:.0}"),
            None => {
                let decimals = (2.0 - size.log10().floor()).clamp(2.0, 8.0) as usize;
                format!("{value:.decimals$}").trim_end_matches('0').trim_end_matches('.').to_owned()
            }
        };
        with_true_minus(if format == Format::Plain { digits } else { thousands(digits) })
    })
}

/// A whole percentage, unless that would pass for none or for all.
pub fn share(share: f64) -> String {
    match (share * 100.0).round() {
        0.0 if share > 0.0 => "<1%".into(),
        100.0 if share < 1.0 => ">99%".into(),
        percent => format!("{percent}%"),
    }
}

/// A tick's label, where ticks are `step` apart and reach as far as `largest`.
pub fn tick(value: f64, step: f64, largest: f64, format: Format) -> String {
    let decimals = |step: f64| {
        (0..15)
            .find(|&places| (step * 10_f64.powi(places) + 1e-9).fract() < 1e-6 && step * 10_f64.powi(places) > 0.5)
            .unwrap_or(15) as usize
    };
    let units = [(1e12, "T"), (1e9, "B"), (1e6, "M")];
    match units
        .into_iter()
        .find(|(unit, _)| format == Format::Number && (*unit..1e15).contains(&largest) && step >= unit / 100.0)
    {
        _ if value == 0.0 => number(0.0, format, None),
        Some((unit, letter)) => number(value / unit, format, Some(decimals(step / unit))) + letter,
        None => number(value, format, Some(decimals(step))),
    }
}

/// One value of a column of type `kind`. Nothing for NULL.
pub fn value(value: &Value, kind: &DataType, format: Format) -> Option<String> {
    Some(match value {
        Value::Null => return None,
        Value::Number(whole) if !whole.is_f64() && format == Format::Number => with_true_minus(thousands(whole)),
        Value::Number(whole) if !whole.is_f64() && format == Format::Plain => with_true_minus(whole.to_string()),
        Value::Number(real) => number(real.as_f64()?, format, None),
        Value::String(time) if matches!(kind, DataType::Timestamp(..) | DataType::Date64) => time.replacen('T', " ", 1),
        Value::String(text) => text.clone(),
        other => other.to_string(),
    })
}

pub fn values(array: &dyn Array, format: Format) -> Result<Vec<Option<String>>> {
    Ok(json::values(array)?.iter().map(|each| value(each, array.data_type(), format)).collect())
}

/// A name as a heading.
pub fn heading(name: &str) -> String {
    let mut letters = name.chars().map(|c| if c == '_' { ' ' } else { c });
    letters.next().into_iter().flat_map(char::to_uppercase).chain(letters).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_read_well() {
        let plain = |value| number(value, Format::Number, None);
        assert_eq!(
            [1234567.0, -12.3456, 0.001234, -0.0, 2e-9, 1.5e20].map(plain),
            ["1,234,567", "−12.35", "0.00123", "0", "2e−9", "1.5e20"]
        );
        assert_eq!(number(0.256, Format::Percent, None), "25.6%");
        assert_eq!([0.0, 0.002, 0.256, 0.999, 1.0].map(share), ["0%", "<1%", "26%", ">99%", "100%"]);
        assert_eq!(number(13.5, Format::Hour, None), "13:30");
        assert_eq!([2.5e6, 0.0].map(|value| tick(value, 5e5, 3e6, Format::Number)), ["2.5M", "0"]);
        assert_eq!(tick(0.1 + 0.2, 0.1, 1.0, Format::Number), "0.3");
    }
}
