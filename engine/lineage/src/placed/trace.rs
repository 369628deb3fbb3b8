//! Traces that may end at a table left in place, or start from one.

use std::sync::Arc;

use provis_model::Result;
use roaring::RoaringBitmap;

use super::{Portion, Reach, RowSet};
use crate::edge::Edge;
use crate::{Engine, Relation};

impl Relation {
    /// The relations on the way here that read a table left in place directly, each with how.
    fn readers<'a>(&'a self, input: &Self) -> Result<Vec<(&'a Self, &'a Arc<Self>, &'a Reach)>> {
        let of = |reader: &'a Self| {
            reader.inputs().iter().filter_map(move |(table, edge)| match edge {
                Edge::Placed(reach) if table.id() == input.id() => Some((reader, table, reach)),
                _ => None,
            })
        };
        Ok(self.between(input)?.into_values().flat_map(of).collect())
    }

    /// An input that is left in place, and the engine that read it. Nothing for any other relation.
    pub(crate) fn placed_input(&self, input: &Self) -> Result<Option<(&Arc<Self>, &Engine)>> {
        let readers = if input.is_placed() { self.readers(input)? } else { Vec::new() };
        Ok(readers.first().map(|(_, table, reach)| (*table, reach.engine())))
    }

    /// Like [`Self::backward`], without listing the rows of a table that is left in place.
    pub fn trace_back(&self, rows: &RoaringBitmap, input: &Arc<Self>) -> Result<RowSet> {
        if !input.is_placed() || self.id() == input.id() {
            return Ok(self.backward(rows, input)?.into());
        }
        let each = self
            .readers(input)?
            .into_iter()
            .map(|(reader, _, reach)| reach.backward(&self.backward(rows, reader)?, input));
        Ok(Portion::any(input, &each.collect::<Result<Vec<_>>>()?).into())
    }

    /// Like [`Self::forward`].
    pub fn trace_forward(&self, input: &Arc<Self>, rows: &RowSet) -> Result<RoaringBitmap> {
        if let (RowSet::Listed(rows), true) = (rows, !input.is_placed() || self.id() == input.id()) {
            return self.forward(input, rows);
        }
        let (portion, mut fed) = (rows.clone().described(input), RoaringBitmap::new());
        for (reader, _, reach) in self.readers(input)? {
            fed |= self.forward(reader, &reach.forward(&portion)?)?;
        }
        Ok(fed)
    }
}
