//! The tuned ways to refresh a grouping. They change the time that a result takes, never the result.
//!
//! A [`Tally`] is an aggregate whose state is a few integers for each group. A [`Clause`] is the rows of
//! one table that one selection keeps. The [`Refresher`] brings tallies up to date with their clauses,
//! by a delta or from a cube.

mod background;
mod clause;
mod cube;
mod delta;
mod dimension;
mod exact;
mod finish;
mod kernel;
mod measure;
mod pass;
mod refresher;
mod row_values;
mod tally;

use std::sync::atomic::{AtomicU64, Ordering};

pub use clause::{Clause, Test};
pub use cube::{Cube, CubeKey};
pub use dimension::Dimension;
pub use finish::Finisher;
pub use refresher::{Pace, Prospect, Refresher, Strategy, Want};
pub use row_values::{Coverage, over_scan, row_values};
pub use tally::Tally;

/// Tells apart things that are compared by identity.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Identity(u64);

impl Identity {
    pub fn fresh() -> Self {
        static NEXT: AtomicU64 = AtomicU64::new(0);
        Self(NEXT.fetch_add(1, Ordering::Relaxed))
    }
}
