//! How the rows of a result relate to the rows of a table that is left in place.

use std::sync::Arc;

use arrow::array::UInt64Array;
use provis_model::Result;
use roaring::{MultiOps, RoaringBitmap};

use super::{Fold, Portion};
use crate::{Engine, Relation};

pub enum Reach {
    /// Each output comes from the row with this id, or from none.
    Rows(Engine, UInt64Array),
    /// Each is a group. Where that was noted, it has the row groups that fed it.
    Groups(Arc<Fold>, Option<Vec<RoaringBitmap>>),
}

impl Reach {
    pub fn engine(&self) -> &Engine {
        match self {
            Self::Rows(engine, _) => engine,
            Self::Groups(fold, _) => fold.engine(),
        }
    }

    pub fn backward(&self, outputs: &RoaringBitmap, table: &Arc<Relation>) -> Result<Portion> {
        match self {
            _ if outputs.is_empty() => Ok(Portion::none(table)),
            Self::Rows(_, ids) => {
                let behind = (0..).zip(ids).filter_map(|(output, id)| id.filter(|_| outputs.contains(output)));
                Ok(Portion::of_ids(table, behind.collect()))
            }
            Self::Groups(fold, pieces) => {
                let pieces =
                    pieces.as_ref().map(|all| Arc::new(outputs.iter().map(|group| &all[group as usize]).union()));
                fold.backward(outputs, table, pieces)
            }
        }
    }

    pub fn forward(&self, portion: &Portion) -> Result<RoaringBitmap> {
        match self {
            Self::Rows(engine, ids) => {
                let kept =
                    Portion::of_ids(&portion.table, ids.iter().flatten().collect()).and(portion.clone()).ids(engine)?;
                Ok((0..)
                    .zip(ids)
                    .filter(|(_, id)| id.is_some_and(|id| kept.contains(id)))
                    .map(|(output, _)| output)
                    .collect())
            }
            Self::Groups(fold, _) => fold.forward(portion),
        }
    }

    pub fn bytes(&self) -> usize {
        match self {
            Self::Rows(_, ids) => ids.len() * size_of::<u64>(),
            Self::Groups(_, pieces) => pieces.iter().flatten().map(RoaringBitmap::serialized_size).sum(),
        }
    }
}
