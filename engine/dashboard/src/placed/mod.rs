//! Views of tables that are left in place, where every pass over the rows is a query.
//!
//! A selection on such a view is a [`Far`] clause, which is worked out only when a job needs it. A brush along one
//! [`Axis`] gets a [`Summary`] of each view that it reaches, from which the rest of the drag is answered here.

mod axis;
mod far;
mod refresh;
mod summaries;
mod summary;

pub use self::axis::{Axis, snaps, within};
pub use self::far::{Far, Span};
pub use self::summaries::Summaries;
use self::summary::Summary;
