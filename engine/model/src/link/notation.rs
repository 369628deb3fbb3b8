//! JSON values in the characters that an address keeps as they are: `(0,60)` is a list, and `(state:CA)` an object.

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_decode_str, utf8_percent_encode};
use serde_json::{Map, Value};

use crate::{Error, Result};

const ESCAPED: &AsciiSet =
    &NON_ALPHANUMERIC.remove(b'-').remove(b'.').remove(b'_').remove(b'/').remove(b'@').remove(b' ');
/// Marks text that would otherwise be read as something else.
const TEXT: char = '~';
const DEEPEST: usize = 8;

pub fn text(text: &str) -> String {
    utf8_percent_encode(text, ESCAPED).to_string().replace(' ', "+")
}

pub fn read_text(text: &str) -> Result<String> {
    let spaced = text.replace('+', " ");
    Ok(percent_decode_str(&spaced).decode_utf8().map_err(|_| Error::new("its text is not UTF-8"))?.into_owned())
}

fn other_than_text(word: &str) -> Option<Value> {
    serde_json::from_str(word).ok().filter(|value| matches!(value, Value::Null | Value::Bool(_) | Value::Number(_)))
}

fn write(value: &Value) -> String {
    match value {
        Value::Array(_) | Value::Object(_) => format!("({})", items(value)),
        Value::String(own) if own.is_empty() || other_than_text(own).is_some() => format!("{TEXT}{}", text(own)),
        Value::String(own) => text(own),
        other => other.to_string().replace('+', ""),
    }
}

/// A list or an object, without its brackets.
pub fn items(value: &Value) -> String {
    let of_object = value.as_object().into_iter().flatten().map(|(name, own)| format!("{}:{}", text(name), write(own)));
    Vec::from_iter(value.as_array().into_iter().flatten().map(write).chain(of_object)).join(",")
}

/// The inverse of [`items`].
pub fn read(mut text: &str) -> Result<Value> {
    let items = read_items(&mut text, 0)?;
    if text.is_empty() { Ok(items) } else { Err(unexpected(text)) }
}

fn unexpected(rest: &str) -> Error {
    match rest.chars().next() {
        Some(next) => {
            Error::new(format!("`{next}` is out of place")).help("in text, write ( ) , and : as %28 %29 %2C and %3A")
        }
        None => Error::new("it ends too soon").help("check that the whole link was copied"),
    }
}

fn skip(rest: &mut &str, sign: char) -> bool {
    rest.strip_prefix(sign).map(|after| *rest = after).is_some()
}

fn word<'a>(rest: &mut &'a str) -> &'a str {
    let word;
    (word, *rest) = rest.split_at(rest.find(['(', ')', ',', ':']).unwrap_or(rest.len()));
    word
}

fn read_value(rest: &mut &str, depth: usize) -> Result<Value> {
    if skip(rest, '(') {
        let items = read_items(rest, depth + 1)?;
        return if skip(rest, ')') { Ok(items) } else { Err(unexpected(rest)) };
    }
    let word = Some(word(rest)).filter(|word| !word.is_empty()).ok_or_else(|| unexpected(rest))?;
    other_than_text(word).map_or_else(|| read_text(word.strip_prefix(TEXT).unwrap_or(word)).map(Value::from), Ok)
}

fn read_items(rest: &mut &str, depth: usize) -> Result<Value> {
    if depth > DEEPEST {
        return Err(Error::new(format!("its brackets go more than {DEEPEST} deep")));
    }
    let (mut list, mut object) = (Vec::new(), Map::new());
    let mut goes_on = !rest.is_empty() && !rest.starts_with(')');
    while goes_on {
        let mut ahead = *rest;
        let name = word(&mut ahead);
        if list.is_empty() && skip(&mut ahead, ':') {
            *rest = ahead;
            object.insert(read_text(name)?, read_value(rest, depth)?);
        } else if object.is_empty() {
            list.push(read_value(rest, depth)?);
        } else {
            return Err(Error::new("a value has no name").help("write NAME:VALUE, with brackets round a list"));
        }
        goes_on = skip(rest, ',');
    }
    Ok(if object.is_empty() { list.into() } else { object.into() })
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn awkward_values_survive_the_round_trip() {
        let texts = ["", "~", "~1", "1", "1e+5", " 1", "null", "a b+c", "(,:)", "&=#?%", "é世\n", "\"a\"", "-0"];
        let values = json!([texts, [null, true, 0.1, -1e300, 1e-7, i64::MIN, u64::MAX], [], {"a:b": {"": [[]]}}]);
        let written = items(&values);
        assert!(written.chars().all(|c| c.is_ascii_alphanumeric() || "(),:~+%-._/@".contains(c)), "{written}");
        assert_eq!(read(&written).unwrap(), values);
    }
}
