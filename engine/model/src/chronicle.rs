//! The last few results of a view, each with the event that caused it.

use std::sync::Arc;

use crate::Result;
use crate::event::Part;
use crate::snapshot::ViewResult;

/// An event that changed what some view should show.
#[derive(Debug, Default)]
pub struct Cause {
    /// How many events had been applied with it.
    pub version: u64,
    /// The version at which its gesture began.
    pub gesture: u64,
    /// Which of the categorical colours it has.
    pub hue: usize,
    pub label: Arc<str>,
    /// The view or control that it acted on, and the selection that it left there.
    pub view: Option<Arc<str>>,
    pub parts: Vec<Part>,
}

/// What a view was asked for in one gesture, and what has come of it.
#[derive(Clone, Debug)]
pub struct Entry {
    pub cause: Arc<Cause>,
    /// With its version, which in mid-gesture may be earlier than the cause's.
    pub answer: Option<(u64, Result<Arc<ViewResult>>)>,
}

impl Entry {
    pub fn is_pending(&self) -> bool {
        self.answer.as_ref().is_none_or(|(version, _)| *version != self.cause.version)
    }

    pub fn result(&self) -> Option<&Arc<ViewResult>> {
        self.answer.as_ref()?.1.as_ref().ok()
    }
}
