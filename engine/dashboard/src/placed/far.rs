//! A clause whose rows may take a query to find.

use std::sync::Arc;

use parking_lot::Mutex;
use provis_lineage::{Engine, RowSet};
use provis_model::Result;
use provis_model::event::Bounds;

use super::Axis;

/// A brush along one axis, and nothing else.
#[derive(Clone)]
pub struct Span {
    pub axis: Arc<Axis>,
    pub bounds: Bounds,
}

pub struct Far {
    pub engine: Engine,
    pub span: Option<Span>,
    find: Box<dyn Fn() -> Result<RowSet> + Send + Sync>,
    /// Locked while they are found, since every view asks at once.
    found: Mutex<Option<RowSet>>,
}

impl Far {
    pub fn new(engine: &Engine, span: Option<Span>, find: impl Fn() -> Result<RowSet> + Send + Sync + 'static) -> Self {
        Self { engine: engine.clone(), span, find: Box::new(find), found: Mutex::default() }
    }

    pub fn rows(&self) -> Result<RowSet> {
        crate::memo::once(&self.found, &self.find)
    }
}
