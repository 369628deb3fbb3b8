//! Finds the marks that keys name. NULL is a key like any other.

use std::collections::BTreeMap;
use std::sync::Arc;

use arrow::array::{ArrayRef, AsArray, UInt32Array};
use arrow::compute::{concat, take};
use arrow::datatypes::{DataType, Float32Type, Float64Type, Schema};
use arrow::row::{RowConverter, SortField};
use foldhash::HashMap;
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
pub struct Tuples {
    converter: RowConverter,
    /// Each with its position.
    known: HashMap<Box<[u8]>, u32>,
}

/// Makes reals that SQL holds equal have equal bits.
fn canonical(array: &ArrayRef) -> ArrayRef {
    match array.data_type() {
        DataType::Float64 => Arc::new(
            array
                .as_primitive::<Float64Type>()
                .unary::<_, Float64Type>(|x| if x.is_nan() { f64::NAN } else { x + 0.0 }),
        ),
        DataType::Float32 => Arc::new(
            array
                .as_primitive::<Float32Type>()
                .unary::<_, Float32Type>(|x| if x.is_nan() { f32::NAN } else { x + 0.0 }),
        ),
        _ => array.clone(),
    }
}

impl Tuples {
    pub fn new(columns: &[ArrayRef]) -> Result<Self> {
        let converter =
            RowConverter::new(columns.iter().map(|column| SortField::new(column.data_type().clone())).collect())?;
        let rows = converter.convert_columns(&columns.iter().map(canonical).collect::<Vec<_>>())?;
        Ok(Self { known: rows.iter().map(|row| row.data().into()).zip(0..).collect(), converter })
    }

    fn has(&self, columns: &[ArrayRef]) -> Result<Vec<bool>> {
        Ok(self.positions(columns)?.iter().map(Option::is_some).collect())
    }

    pub fn positions(&self, columns: &[ArrayRef]) -> Result<Vec<Option<u32>>> {
        let rows = self.converter.convert_columns(&columns.iter().map(canonical).collect::<Vec<_>>())?;
        Ok(rows.iter().map(|row| self.known.get(row.data()).copied()).collect())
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
