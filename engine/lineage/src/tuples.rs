//! Tuples of values that others can be looked up among, equal where a grouping holds them equal.

use std::sync::Arc;

use arrow::array::{ArrayRef, AsArray};
use arrow::compute::cast;
use arrow::datatypes::{DataType, Float64Type};
use arrow::row::{RowConverter, SortField};
use foldhash::HashMap;
use provis_model::Result;

pub struct Tuples {
    kinds: Vec<DataType>,
    converter: RowConverter,
    /// Each with its position.
    known: HashMap<Box<[u8]>, u32>,
}

/// In one type for each column, with -0 as 0.
fn canonical(columns: &[ArrayRef], kinds: &[DataType]) -> Result<Vec<ArrayRef>> {
    let column = |(column, kind): (&ArrayRef, &DataType)| {
        let column = cast(column, kind)?;
        let zeroed = |reals: &arrow::array::Float64Array| {
            reals.unary::<_, Float64Type>(|own| if own == 0.0 { 0.0 } else { own })
        };
        Ok(column.as_primitive_opt().map(zeroed).map_or(column, |reals| Arc::new(reals) as _))
    };
    columns.iter().zip(kinds).map(column).collect()
}

impl Tuples {
    pub fn new(columns: &[ArrayRef]) -> Result<Self> {
        let kind =
            |own: &ArrayRef| if own.data_type().is_floating() { DataType::Float64 } else { own.data_type().clone() };
        let kinds = Vec::from_iter(columns.iter().map(kind));
        let converter = RowConverter::new(kinds.iter().cloned().map(SortField::new).collect())?;
        let rows = converter.convert_columns(&canonical(columns, &kinds)?)?;
        Ok(Self { known: rows.iter().map(|row| row.data().into()).zip(0..).collect(), converter, kinds })
    }

    pub fn positions(&self, columns: &[ArrayRef]) -> Result<Vec<Option<u32>>> {
        let rows = self.converter.convert_columns(&canonical(columns, &self.kinds)?)?;
        Ok(rows.iter().map(|row| self.known.get(row.data()).copied()).collect())
    }
}
