//! Turns a column with few distinct values into narrow codes, on all cores.

use std::hash::Hash;
use std::sync::Arc;

use arrow::array::{Array, ArrayRef, AsArray, UInt32Array, new_empty_array};
use arrow::compute::{SortOptions, concat, sort_to_indices, take};
use arrow::datatypes::{ArrowNativeType, DataType, Int32Type};
use foldhash::HashMap;
use provis_model::{Error, Result};
use rayon::prelude::*;

use crate::table::held_array;
use crate::{Coded, Codes};

const MOST_VALUES: usize = 1 << 16;

pub const NULL_LAST: SortOptions = SortOptions { descending: false, nulls_first: false };

/// Why a column was not coded.
enum Stop {
    Unsuitable,
    Failed(Error),
}

impl<E: Into<Error>> From<E> for Stop {
    fn from(error: E) -> Self {
        Self::Failed(error.into())
    }
}

/// Numbers values in the order that they are first seen.
#[derive(Default)]
struct Dictionary {
    narrow: HashMap<u64, u16>,
    wide: HashMap<i128, u16>,
    text: HashMap<Box<str>, u16>,
    null: Option<u16>,
    values: Vec<ArrayRef>,
    len: usize,
}

/// Hands out codes for the new values of one array.
struct Newcomers {
    next: usize,
    rows: Vec<u32>,
    null: Option<u16>,
}

impl Newcomers {
    #[cold]
    fn admit(&mut self, row: usize) -> Option<u16> {
        (self.next < MOST_VALUES).then(|| {
            self.rows.push(row as u32);
            self.next += 1;
            (self.next - 1) as u16
        })
    }

    fn null(&mut self, row: usize) -> Option<u16> {
        self.null = self.null.or_else(|| self.admit(row));
        self.null
    }

    /// Codes fixed-width values by their bits.
    fn by_bits<N: ArrowNativeType, K: Hash + Eq + From<N>>(
        &mut self,
        array: &dyn Array,
        known: &mut HashMap<K, u16>,
        out: &mut [u16],
    ) -> Option<()> {
        let data = array.to_data();
        let nulls = array.nulls();
        for (row, (out, &bits)) in out.iter_mut().zip(data.buffer::<N>(0)).enumerate() {
            *out = match nulls.is_some_and(|nulls| nulls.is_null(row)) {
                true => self.null(row)?,
                false => match known.get(&K::from(bits)) {
                    Some(&code) => code,
                    None => *known.entry(K::from(bits)).or_insert(self.admit(row)?),
                },
            };
        }
        Some(())
    }

    /// Codes text that comes numbered already, by looking each number up once.
    fn by_keys(&mut self, array: &dyn Array, known: &mut HashMap<Box<str>, u16>, out: &mut [u16]) -> Option<()> {
        let array = array.as_dictionary_opt::<Int32Type>()?;
        let (texts, nulls) = (array.values().as_string_opt::<i32>()?, array.logical_nulls());
        let mut codes = vec![None; texts.len()];
        for (row, (out, &key)) in out.iter_mut().zip(array.keys().values()).enumerate() {
            let key = key as usize;
            *out = match nulls.as_ref().is_some_and(|nulls| nulls.is_null(row)) {
                true => self.null(row)?,
                false => match codes[key] {
                    Some(code) => code,
                    None => *codes[key].insert(self.text(texts.value(key), row, known)?),
                },
            };
        }
        Some(())
    }

    #[inline]
    fn text(&mut self, text: &str, row: usize, known: &mut HashMap<Box<str>, u16>) -> Option<u16> {
        known.get(text).copied().or_else(|| Some(*known.entry(text.into()).or_insert(self.admit(row)?)))
    }

    fn by_text<'a>(
        &mut self,
        texts: impl IntoIterator<Item = Option<&'a str>>,
        known: &mut HashMap<Box<str>, u16>,
        out: &mut [u16],
    ) -> Option<()> {
        for (row, (out, text)) in out.iter_mut().zip(texts).enumerate() {
            *out = match text {
                None => self.null(row)?,
                Some(text) => self.text(text, row, known)?,
            };
        }
        Some(())
    }
}

impl Dictionary {
    fn encode(&mut self, array: &dyn Array, out: &mut [u16]) -> Result<(), Stop> {
        let mut new = Newcomers { next: self.len, rows: Vec::new(), null: self.null };
        let done = match (array.data_type(), array.data_type().primitive_width()) {
            (_, Some(1)) => new.by_bits::<u8, _>(array, &mut self.narrow, out),
            (_, Some(2)) => new.by_bits::<u16, _>(array, &mut self.narrow, out),
            (_, Some(4)) => new.by_bits::<u32, _>(array, &mut self.narrow, out),
            (DataType::Interval(_), _) => None,
            (_, Some(8)) => new.by_bits::<u64, _>(array, &mut self.narrow, out),
            (_, Some(16)) => new.by_bits::<i128, _>(array, &mut self.wide, out),
            (DataType::Utf8, _) => new.by_text(array.as_string::<i32>(), &mut self.text, out),
            (DataType::LargeUtf8, _) => new.by_text(array.as_string::<i64>(), &mut self.text, out),
            (DataType::Utf8View, _) => new.by_text(array.as_string_view(), &mut self.text, out),
            (DataType::Dictionary(..), _) => new.by_keys(array, &mut self.text, out),
            (DataType::Boolean, _) => {
                let words = array.as_boolean().iter().map(|flag| flag.map(|flag| if flag { "t" } else { "f" }));
                new.by_text(words, &mut self.text, out)
            }
            _ => None,
        };
        done.ok_or(Stop::Unsuitable)?;
        (self.len, self.null) = (new.next, new.null);
        if !new.rows.is_empty() {
            self.values.push(held_array(&take(array, &UInt32Array::from(new.rows), None)?)?);
        }
        Ok(())
    }

    fn into_values(self, kind: &DataType) -> Result<ArrayRef, Stop> {
        let values: Vec<_> = self.values.iter().map(AsRef::as_ref).collect();
        Ok(if values.is_empty() { new_empty_array(kind) } else { concat(&values)? })
    }
}

/// Codes a column that comes in parts of the lengths given, or gives nothing if it has too many values.
pub fn column<I: Iterator<Item = Result<ArrayRef>>>(
    kind: &DataType,
    lens: &[usize],
    open: impl Fn(usize) -> Result<I> + Sync,
) -> Result<Option<Coded>> {
    match try_column(kind, lens, open) {
        Ok(coded) => Ok(Some(coded)),
        Err(Stop::Unsuitable) => Ok(None),
        Err(Stop::Failed(error)) => Err(error),
    }
}

fn try_column<I: Iterator<Item = Result<ArrayRef>>>(
    kind: &DataType,
    lens: &[usize],
    open: impl Fn(usize) -> Result<I> + Sync,
) -> Result<Coded, Stop> {
    Dictionary::default().encode(&new_empty_array(kind), &mut [])?;
    let mut codes = vec![0_u16; lens.iter().sum()];
    let mut rest = codes.as_mut_slice();
    let mut parts: Vec<&mut [u16]> = lens.iter().filter_map(|&len| rest.split_off_mut(..len)).collect();

    // Each part is coded by itself, and then moved over to the codes of the whole column.
    let miscounted = || Error::new("the file holds another number of rows than it says");
    let own_values = parts.par_iter_mut().enumerate().map(|(part, out)| {
        let (mut dictionary, mut rest) = (Dictionary::default(), &mut **out);
        for array in open(part)? {
            let array = array?;
            dictionary.encode(&array, rest.split_off_mut(..array.len()).ok_or_else(miscounted)?)?;
        }
        if rest.is_empty() { dictionary.into_values(kind) } else { Err(miscounted().into()) }
    });
    let own_values: Vec<ArrayRef> = own_values.collect::<Result<_, Stop>>()?;

    let mut whole = Dictionary::default();
    let mut moves: Vec<Vec<u16>> = own_values.iter().map(|values| vec![0; values.len()]).collect();
    for (values, moves) in own_values.iter().zip(&mut moves) {
        whole.encode(values, moves)?;
    }
    let values = whole.into_values(kind)?;
    let order = sort_to_indices(&values, Some(NULL_LAST), None)?;
    let mut rank = vec![0_u16; values.len()];
    for (place, &code) in order.values().iter().enumerate() {
        rank[code as usize] = place as u16;
    }
    parts.into_par_iter().zip(moves).for_each(|(part, moves)| {
        let moves: Vec<u16> = moves.iter().map(|&code| rank[code as usize]).collect();
        part.iter_mut().for_each(|code| *code = moves[*code as usize]);
    });

    let codes = match values.len() {
        0..=256 => Codes::U8(codes.par_iter().map(|&code| code as u8).collect()),
        _ => Codes::U16(codes),
    };
    Ok(Coded { values: take(&values, &order, None)?, codes: Arc::new(codes) })
}
