//! Reads one column of one piece of a file, and notes which spellings its values rule out.

use std::sync::Arc;

use arrow::array::{ArrayRef, NullBufferBuilder, StringBuilder};

use super::numbers;
use super::spelling::{Spelling, Spellings};

/// What people write for a missing number or date. In a column of text these stay text.
const MISSING: [&str; 11] = ["", "NA", "N/A", "#N/A", "null", "none", "-", "#DIV/0!", "#VALUE!", "#NUM!", "#REF!"];

pub fn is_missing(text: &str) -> bool {
    MISSING.iter().any(|missing| missing.eq_ignore_ascii_case(text))
}

/// A value, with its file and its position there.
#[derive(Clone)]
pub struct Example {
    pub file: usize,
    pub at: usize,
    pub text: String,
}

/// What is known of a column's values.
#[derive(Clone)]
pub struct Survey {
    pub fits: Spellings,
    /// A currency or percent sign that its numbers carry.
    pub unit: Option<char>,
    /// The last value that ruled a spelling out.
    pub example: Option<Example>,
}

impl Survey {
    pub fn see(&mut self, text: &str, file: usize, at: usize) {
        let text = text.trim();
        if self.fits != Spellings::TEXT && !is_missing(text) {
            let bare = numbers::without_unit(text, self.unit);
            let fits = self.fits.keep(|spelling| spelling.read(&bare).is_some());
            if std::mem::replace(&mut self.fits, fits) != fits {
                self.example = Some(Example { file, at, text: text.to_owned() });
            }
        }
    }

    pub fn merge(&mut self, other: Self) {
        let fits = self.fits.and(other.fits);
        if std::mem::replace(&mut self.fits, fits) != fits {
            self.example = other.example;
        }
    }
}

pub enum Values {
    Text(StringBuilder),
    Bits {
        bits: Vec<i64>,
        nulls: NullBufferBuilder,
        has_zone: bool,
    },
    /// A value did not fit, so the column must be read again in another spelling.
    Unfit,
}

pub struct Reader {
    spelling: Spelling,
    pub survey: Survey,
    /// Whether to go on ruling spellings out while the values fit.
    is_watching: bool,
    pub values: Values,
}

impl Reader {
    pub fn new(spelling: Spelling, survey: &Survey, rows: usize) -> Self {
        let values = match spelling {
            Spelling::Text => Values::Text(StringBuilder::with_capacity(rows, 0)),
            _ => Values::Bits { bits: Vec::with_capacity(rows), nulls: NullBufferBuilder::new(rows), has_zone: false },
        };
        Self { spelling, survey: survey.clone(), is_watching: survey.fits.doubt().is_some(), values }
    }

    #[inline(always)]
    pub fn push(&mut self, text: Option<&str>, file: usize, at: usize) {
        match &mut self.values {
            Values::Text(texts) => texts.append_option(text),
            Values::Bits { bits, nulls, has_zone } => {
                let read = text.and_then(|text| {
                    self.spelling.read(text).or_else(|| read_slowly(self.spelling, text, self.survey.unit))
                });
                let (value, is_zoned) = read.unwrap_or_default();
                bits.push(value);
                nulls.append(read.is_some());
                *has_zone |= is_zoned;
                if read.is_none() && text.is_some_and(|text| !is_missing(text.trim())) {
                    (self.values, self.is_watching) = (Values::Unfit, true);
                }
            }
            Values::Unfit => {}
        }
        if self.is_watching
            && let Some(text) = text
        {
            self.survey.see(text, file, at);
            self.is_watching = matches!(self.values, Values::Unfit) || self.survey.fits.doubt().is_some();
        }
    }

    pub fn has_zone(&self) -> bool {
        matches!(self.values, Values::Bits { has_zone: true, .. })
    }

    pub fn bytes(&self) -> usize {
        match &self.values {
            Values::Text(texts) => texts.values_slice().len() + size_of_val(texts.offsets_slice()),
            Values::Bits { bits, .. } => size_of_val(bits.as_slice()),
            Values::Unfit => 0,
        }
    }

    /// Nothing if a value did not fit.
    pub fn finish(self, has_zone: bool) -> Option<ArrayRef> {
        match self.values {
            Values::Text(mut texts) => Some(Arc::new(texts.finish())),
            Values::Bits { bits, mut nulls, .. } => Some(self.spelling.array(bits, nulls.finish(), has_zone)),
            Values::Unfit => None,
        }
    }
}

#[cold]
fn read_slowly(spelling: Spelling, text: &str, unit: Option<char>) -> Option<(i64, bool)> {
    spelling.read(&numbers::without_unit(text.trim(), unit))
}
