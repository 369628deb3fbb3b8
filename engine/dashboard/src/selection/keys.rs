//! Finds the marks that keys name. NULL is a key like any other.

use std::collections::BTreeMap;
use std::sync::Arc;

use arrow::array::{ArrayRef, AsArray, UInt32Array};
use arrow::compute::{cast, concat, take};
use arrow::datatypes::{DataType, Float64Type, Schema};
use provis_data::Code;
use provis_data::{BLOCK, Column, Table, with_codes};
use provis_lineage::{Relation, bitmap};
use provis_model::{Error, Key, Result, Rows, json, suggest};
use rayon::prelude::*;
use roaring::RoaringBitmap;

use crate::view::View;

/// The values of some keys, sorted by which columns of `schema` they name. A key that no row can have is left out.
pub fn by_columns(view: &View, schema: &Schema, keys: &[Key]) -> Result<BTreeMap<Vec<usize>, Vec<Vec<ArrayRef>>>> {
    let mut by_columns: BTreeMap<Vec<usize>, Vec<Vec<ArrayRef>>> = BTreeMap::new();
    for key in keys {
        let (mut columns, mut values) = (Vec::new(), Vec::new());
        for (name, value) in key {
            let name = view.plan.schema().field(key_column(view, name)?).name();
            let at = schema.index_of(name)?;
            columns.push(at);
            values.push(
                json::scalar(value, schema.field(at).data_type())
                    .map_err(|error| error.context(format!("key `{name}`")))?,
            );
        }
        by_columns.entry(columns).or_default().extend(values.into_iter().collect::<Option<Vec<_>>>());
    }
    by_columns.retain(|_, keys| !keys.is_empty());
    Ok(by_columns)
}

/// The rows of `marks`, a result of the view's query, that any of the keys names.
pub fn marks_named(view: &View, marks: &Relation, keys: &[Key]) -> Result<RoaringBitmap> {
    let mut found = RoaringBitmap::new();
    for (columns, keys) in &by_columns(view, marks.table().schema(), keys)? {
        let values = (0..columns.len()).map(|at| concat(&keys.iter().map(|key| key[at].as_ref()).collect::<Vec<_>>()));
        found |= matching(marks.table(), columns, &values.collect::<Result<Vec<_>, _>>()?)?;
    }
    Ok(found)
}

fn key_column(view: &View, name: &str) -> Result<usize> {
    let column = view.column(name)?;
    if view.pickable[column] {
        return Ok(column);
    }
    let keys: Vec<&String> = view.about.keys.iter().map(|&at| view.plan.schema().field(at).name()).collect();
    let help = if keys.is_empty() {
        "this view has one mark and no keys".into()
    } else {
        format!("name marks by {}", suggest::list(&keys))
    };
    Err(Error::new(format!("`{name}` is an aggregate, not a key")).about(name).help(help))
}

/// The keys, without the columns that `marks` lacks.
pub fn shared(keys: &[Key], marks: &Relation) -> Vec<Key> {
    let has = |(name, _): &(String, _)| marks.table().schema().index_of(name).is_ok();
    keys.iter().map(|key| key.clone().into_iter().filter(has).collect()).collect()
}

/// The rows of [`View::marks`] that have the same keys as these rows of what is shown.
pub fn marks_like(view: &View, shown: &Rows, positions: &UInt32Array) -> Result<RoaringBitmap> {
    if positions.is_empty() {
        return Ok(RoaringBitmap::new());
    }
    let values = view.about.keys.iter().map(|&column| Ok(take(&shown.column(column)?, positions, None)?));
    matching(view.marks()?.table(), &view.about.keys, &values.collect::<Result<Vec<_>>>()?)
}

/// Tuples of values that others can be looked up among.
pub struct Tuples(provis_lineage::Tuples);

/// A grouping tells one NaN from another, but a key that names them cannot.
fn with_one_nan(columns: &[ArrayRef]) -> Result<Vec<ArrayRef>> {
    let column = |own: &ArrayRef| {
        if !own.data_type().is_floating() {
            return Ok(own.clone());
        }
        let reals = cast(own, &DataType::Float64)?;
        let reals = reals.as_primitive::<Float64Type>();
        Ok(Arc::new(reals.unary::<_, Float64Type>(|x| if x.is_nan() { f64::NAN } else { x })) as ArrayRef)
    };
    columns.iter().map(column).collect()
}

impl Tuples {
    pub fn new(columns: &[ArrayRef]) -> Result<Self> {
        provis_lineage::Tuples::new(&with_one_nan(columns)?).map(Self)
    }

    fn has(&self, columns: &[ArrayRef]) -> Result<Vec<bool>> {
        Ok(self.positions(columns)?.iter().map(Option::is_some).collect())
    }

    pub fn positions(&self, columns: &[ArrayRef]) -> Result<Vec<Option<u32>>> {
        self.0.positions(&with_one_nan(columns)?)
    }
}

/// The rows of a table that equal, in some columns, a row of `wanted`.
pub fn matching(table: &Table, columns: &[usize], wanted: &[ArrayRef]) -> Result<RoaringBitmap> {
    let (columns, mut candidates) = (table.columns(columns)?, bitmap::all(table.len()));
    if columns.is_empty() {
        return Ok(candidates);
    }
    // Coded columns rule out most rows of a large table cheaply.
    for (column, wanted) in columns.iter().zip(wanted) {
        if let Column::Coded(coded) = column.as_ref() {
            let is_wanted = Tuples::new(std::slice::from_ref(wanted))?.has(std::slice::from_ref(&coded.values))?;
            candidates &= with_codes!(&*coded.codes, |codes| bitmap::from_blocks(codes.len(), |rows, words| {
                bitmap::pack(&codes[rows], words, |code| is_wanted[code.index()]);
            }));
        }
    }
    let (tuples, candidates) = (Tuples::new(wanted)?, candidates.iter().collect::<Vec<u32>>());
    let found = candidates.par_chunks(BLOCK).map(|rows| {
        let has = tuples.has(&columns.iter().map(|column| column.gather(rows)).collect::<Result<Vec<_>>>()?)?;
        Ok(rows.iter().zip(has).filter(|(_, has)| *has).map(|(row, _)| *row).collect())
    });
    Ok(bitmap::collect(found.collect::<Result<Vec<Vec<u32>>>>()?.concat()))
}
