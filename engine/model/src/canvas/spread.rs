//! Where the marks of a layer lie, once projected and before the layer is aligned.

use std::sync::Arc;

use arrow::array::UInt32Array;

use super::{Extent, FURTHEST, Figure, Plane, SpatialIndex, Xy};
use crate::order::Order;
use crate::{Result, Rows};

#[derive(Clone, Debug)]
pub struct LayerMarks {
    pub shown: Arc<Spread>,
    pub unfiltered: Arc<Spread>,
    /// For a layer that highlights, the marks that are lit.
    pub lit: Option<Arc<SpatialIndex>>,
}

#[derive(Clone, Debug)]
pub struct Spread {
    pub rows: Rows,
    pub index: Arc<SpatialIndex>,
    pub anchors: Anchors,
    /// The columns that say where a row's line ends.
    pub ends: Option<[usize; 2]>,
    /// For each row, with the box round it. Empty if the layer has no geometry.
    pub figures: Vec<Option<(Arc<Figure>, Extent)>>,
    /// How far a row's geometry or line goes from its position, but for those at the `sprawling` entries of the index.
    pub reach: Xy,
    pub sprawling: Vec<usize>,
    /// How many rows have a position, and none for the far end of their line.
    pub unended: usize,
    /// What a first look should take in.
    pub extent: Option<Extent>,
    /// Rows among which are each bound column's least and greatest values, and its categories.
    pub extremes: Rows,
    pub origins: Vec<Origins>,
}

#[derive(Clone, Debug)]
pub enum Anchors {
    Columns([usize; 2]),
    /// The middle of each row's geometry, or its place in a grid.
    Listed(Arc<[Xy]>),
}

/// For each row, the mark of a coarser layer that its source rows are in.
#[derive(Clone, Debug)]
pub struct Origins {
    pub layer: String,
    /// Positions among the `anchors`, or past their end.
    pub marks: Arc<[u32]>,
    pub anchors: Arc<[Xy]>,
}

/// The positions in two columns. One that is missing or out of reach is NaN.
pub fn places(rows: &Rows, columns: [usize; 2], plane: Plane, range: std::ops::Range<usize>) -> Result<Vec<Xy>> {
    let reals = |column: usize| {
        let values = rows.values(column, range.clone())?;
        Order::of(values.data_type()).unwrap_or(Order::Real).reals(&values)
    };
    let place = |(x, y): (Option<f64>, Option<f64>)| match x.zip(y) {
        Some((x, y)) if x.abs() <= FURTHEST && y.abs() <= if plane == Plane::Flat { FURTHEST } else { 90.0 } => {
            plane.project([x, y])
        }
        _ => [f64::NAN; 2],
    };
    Ok(reals(columns[0])?.iter().zip(&reals(columns[1])?).map(place).collect())
}

impl Spread {
    /// Some of the rows, with their positions.
    pub fn read(&self, rows: &[u32], plane: Plane) -> Result<(Rows, Vec<Xy>)> {
        let some = self.rows.reordered(UInt32Array::from(rows.to_vec()));
        let anchors = match &self.anchors {
            Anchors::Columns(columns) => places(&some, *columns, plane, 0..rows.len())?,
            Anchors::Listed(all) => rows.iter().map(|&row| all[row as usize]).collect(),
        };
        Ok((some, anchors))
    }
}
