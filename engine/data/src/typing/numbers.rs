//! Numbers as people write them.

use std::borrow::Cow;

use provis_model::spec::Decimal;

/// Symbols that every value of a column may carry.
const UNITS: [char; 6] = ['$', '€', '£', '¥', '₹', '%'];
const SEPARATORS: [char; 8] = [',', '.', ' ', '\u{a0}', '\u{202f}', '\u{2009}', '\'', '’'];

/// A postal code's leading zero, or a telephone number's plus, would be lost in a number.
pub fn is_code(text: &str) -> bool {
    match text.as_bytes() {
        [b'0', b'0'..=b'9', ..] => true,
        [b'+', rest @ ..] => rest.len() > 7 && rest.iter().all(|byte| byte.is_ascii_digit() || *byte == b' '),
        _ => false,
    }
}

pub fn unit_of(text: &str) -> Option<char> {
    UNITS.into_iter().find(|&unit| text.ends_with(unit) || text.trim_start_matches('-').starts_with(unit))
}

pub fn without_unit(text: &str, unit: Option<char>) -> Cow<'_, str> {
    let Some(unit) = unit else { return text.into() };
    match (text.strip_prefix(unit).or(text.strip_suffix(unit)), text.strip_prefix('-')) {
        (Some(number), _) => number.trim().into(),
        (None, Some(rest)) if let Some(number) = rest.strip_prefix(unit) => format!("-{}", number.trim()).into(),
        _ => text.into(),
    }
}

/// The number as Rust spells it, if its digits are grouped as thousands are.
fn respelt(text: &str, decimal: Decimal) -> Option<String> {
    let point = if decimal == Decimal::Point { '.' } else { ',' };
    // Ledgers put a loss in brackets, or its sign behind it. With no mark in it, `(1)` may be a footnote.
    let in_ledger = || text.strip_prefix('(').map_or(text.strip_suffix('-'), |rest| rest.strip_suffix(')'));
    let negative = text.strip_prefix(['-', '−']).or_else(|| in_ledger().filter(|rest| rest.contains(['.', ','])));
    let (sign, digits) = negative.map_or(("", text.trim_start_matches('+')), |rest| ("-", rest));
    let (whole, fraction) = digits.split_once(point).map_or((digits, None), |(whole, rest)| (whole, Some(rest)));
    if let Some(separator) = whole.chars().find(|c| !c.is_ascii_digit()) {
        let (first, rest) = whole.split_once(separator).filter(|_| SEPARATORS.contains(&separator))?;
        // In India, all but the last group have two digits.
        let fits = |(at, group): (usize, &str)| {
            group.bytes().all(|byte| byte.is_ascii_digit())
                && (group.len() == 3 || group.len() == 2 && at > 0 && separator == ',')
        };
        if !(1..=3).contains(&first.len()) || first.starts_with('0') || !rest.rsplit(separator).enumerate().all(fits) {
            return None;
        }
    }
    let mut plain = String::with_capacity(text.len());
    plain.extend(sign.chars().chain(whole.chars().filter(char::is_ascii_digit)));
    plain.extend(fraction.into_iter().flat_map(|fraction| [".", fraction]));
    Some(plain)
}

#[inline]
pub fn whole(text: &str) -> Option<i64> {
    text.parse().ok().filter(|_| !is_code(text))
}

pub fn grouped_whole(text: &str, decimal: Decimal) -> Option<i64> {
    whole(text).or_else(|| respelt(text, decimal).filter(|_| !is_code(text))?.parse().ok())
}

#[inline]
pub fn real(text: &str, decimal: Decimal) -> Option<f64> {
    let exact = |text: &str| {
        let is_long_id = |value: &f64| value.abs() >= 2_f64.powi(53) && !text.contains(['.', 'e', 'E', 'i', 'I']);
        text.parse().ok().filter(|value| !is_long_id(value))
    };
    let plain = if decimal == Decimal::Comma && text.contains('.') { None } else { exact(text) };
    plain.or_else(|| exact(&respelt(text, decimal)?)).filter(|_| !is_code(text))
}
