//! SQL on DataFusion, with a record of which rows made which.
//!
//! An [`Engine`] runs a plan and gives a [`Relation`]: the result, joined by an [`Index`] to each
//! relation that it read. A trace walks those indexes.
//!
//! Internal to Provis, with no stable API: programs use the `provis` crate.

mod bind;
pub mod bitmap;
mod capture;
mod columns;
mod edge;
mod engine;
mod error;
mod feeds;
mod grouping;
mod index;
pub mod linear;
pub mod placed;
pub mod plan;
mod relation;
mod scan;
mod session;
mod source;
mod sql;
mod tuples;

pub use bind::{Pointers, Scope};
pub use columns::SourceColumn;
pub use engine::{Cancel, Engine, out_of_memory};
pub use error::Explained;
pub use feeds::Feeds;
pub use grouping::Grouping;
pub use index::{Index, NO_ROW};
pub use placed::{Portion, RowSet};
pub use relation::{Partition, Relation, RelationId};
pub use scan::Scan;
pub use session::{Outcome, Session};
pub use source::{Catalog, Direction, NamedQuery, Pointer, Source, Trace};
pub use sql::{bin, parse_query, polygon, quoted, unparse, values};
pub use tuples::Tuples;
