//! Settles what a column's own values leave in doubt, and says what was assumed.

use arrow::array::AsArray;
use provis_model::Error;
use provis_model::spec::{DateOrder, Decimal, Reading};

use super::column::{Survey, is_missing};
use super::spelling::{Doubt, Spelling, is_typed};
use crate::Column;

/// How a table writes numbers and dates, as its options say or its other columns show.
pub struct Conventions {
    decimal: Option<Decimal>,
    order: Option<DateOrder>,
    delimiter: u8,
}

fn unanimous<T: PartialEq>(mut votes: impl Iterator<Item = T>) -> Option<T> {
    votes.next().filter(|first| votes.all(|vote| vote == *first))
}

impl Conventions {
    pub fn new(surveys: &[Survey], reading: &Reading, delimiter: u8) -> Self {
        let certain = || surveys.iter().filter(|survey| survey.fits.doubt().is_none()).map(|survey| survey.fits.best());
        // Thousands set apart by spaces show nothing.
        let decimals = certain().filter(|spelling| matches!(spelling, Spelling::Real(_))).filter_map(Spelling::decimal);
        Self {
            decimal: reading.decimal.or_else(|| unanimous(decimals)),
            order: reading.dates.or_else(|| unanimous(certain().filter_map(Spelling::order))),
            delimiter,
        }
    }

    /// A comma before three digits is a decimal one only among semicolons, which are used because it is.
    fn decimal_for(&self, mark: Decimal) -> Decimal {
        self.decimal.unwrap_or(if self.delimiter == b';' { mark } else { Decimal::Point })
    }

    pub fn choose(&self, survey: &Survey) -> Spelling {
        let fits = survey.fits;
        match fits.doubt() {
            None => fits.best(),
            Some(Doubt::Mark(mark)) => fits.keep(|spelling| spelling.decimal() == Some(self.decimal_for(mark))).best(),
            Some(Doubt::Order) => fits.keep(|spelling| self.order.is_some() && spelling.order() == self.order).best(),
        }
    }

    /// What a person should know about how a column was read.
    pub fn note(&self, name: &str, survey: &Survey, column: &Column) -> Option<Error> {
        let (value, spelling) = (&survey.example.as_ref()?.text, self.choose(survey));
        let (message, help) = match survey.fits.doubt() {
            Some(Doubt::Order) if self.order.is_none() => (
                format!(
                    "column `{name}` is ambiguous, and is kept as text: `{value}` may have the day or the month first"
                ),
                format!("for the day first, {}; for the month first, dates=mdy", Reading::how("dates", "dmy")),
            ),
            Some(Doubt::Mark(mark))
                if self.decimal.is_none()
                    && self.delimiter != b','
                    && (self.delimiter == b';' || mark == Decimal::Comma) =>
            {
                let (role, other) = match (self.decimal_for(mark), mark) {
                    (Decimal::Point, Decimal::Comma) => ("setting thousands apart", ","),
                    (Decimal::Point, Decimal::Point) => ("a decimal point", ","),
                    (Decimal::Comma, _) => ("a decimal comma", "."),
                };
                (
                    format!("column `{name}` is ambiguous: the `{mark}` in `{value}` is read as {role}"),
                    format!("if that is wrong, {}", Reading::how("decimal", other)),
                )
            }
            _ if spelling.is_number() => (
                format!("column `{name}` is read as numbers, without its `{}`", survey.unit?),
                format!("to keep it as it is written, {}", Reading::how("text", name)),
            ),
            None if spelling == Spelling::Text && is_nearly_typed(column, value) => (
                format!("column `{name}` is kept as text because of `{value}`, which is unlike its other values"),
                format!("if that stands for a missing value, {}", Reading::how("null", value)),
            ),
            _ => return None,
        };
        Some(Error::new(message).help(help))
    }
}

/// Whether a column of text starts with numbers or dates, but for a very few values.
fn is_nearly_typed(column: &Column, culprit: &str) -> bool {
    let Ok(start) = column.slice(0..column.len().min(1000)) else { return false };
    let values = start.as_string_opt::<i32>().into_iter().flatten().flatten().filter(|text| !is_missing(text));
    let (typed, others): (Vec<&str>, Vec<&str>) = values.partition(|text| is_typed(text));
    // Codes and long ids are meant to be text.
    let is_code = culprit.bytes().all(|byte| byte.is_ascii_digit());
    !is_code && culprit.len() <= 60 && typed.len() >= 5 && others.len() <= 1 + typed.len() / 50
}
