//! What joins a relation to one of its inputs.

use std::sync::OnceLock;

use provis_model::Result;

use crate::Index;
use crate::placed::Reach;

pub(crate) enum Edge {
    Index(Index),
    /// An index that takes a query to make, and is made when it is first needed.
    Deferred(OnceLock<Index>, Box<dyn Fn() -> Result<Index> + Send + Sync>),
    /// The input is left in place.
    Placed(Reach),
}

impl From<Index> for Edge {
    fn from(index: Index) -> Self {
        Self::Index(index)
    }
}

impl Edge {
    pub(crate) fn deferred(make: impl Fn() -> Result<Index> + Send + Sync + 'static) -> Self {
        Self::Deferred(OnceLock::new(), Box::new(make))
    }

    pub(crate) fn index(&self) -> Result<&Index> {
        match self {
            Self::Index(index) => Ok(index),
            Self::Deferred(made, make) => made.get().map_or_else(|| make().map(|index| made.get_or_init(|| index)), Ok),
            Self::Placed(_) => Err(provis_data::needs_loading("following each row from one result to another")),
        }
    }

    /// The index, if capture made it.
    pub(crate) fn captured(&self) -> Option<&Index> {
        if let Self::Index(index) = self { Some(index) } else { None }
    }

    pub(crate) fn bytes(&self) -> usize {
        match self {
            Self::Index(index) => index.bytes(),
            Self::Deferred(made, _) => made.get().map_or(0, Index::bytes),
            Self::Placed(reach) => reach.bytes(),
        }
    }
}
