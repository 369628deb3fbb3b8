//! Queries and lineage over tables that are left in place.
//!
//! Such a table is too large for an index with an entry for each row. So a set of its rows is a condition, a
//! [`Portion`], and a grouping keeps only which row groups fed each group. The rest of a trace is a query on those.

mod chain;
mod exec;
mod fold;
pub mod functions;
mod gather;
mod ground;
mod listing;
mod portion;
mod reach;
mod remote;
mod scan;
mod trace;

use datafusion::logical_expr::LogicalPlan;

pub use self::chain::{Chain, is_plain, substitute};
pub use self::exec::ReadGroups;
pub(crate) use self::fold::Fold;
pub use self::portion::{Portion, RowSet};
pub(crate) use self::reach::Reach;
pub use self::remote::{Remote, Waiting};
pub(crate) use self::remote::{Shipped, ship};
pub(crate) use self::scan::{execution_plan, spell_out};
use crate::{Source, plan};

/// The name of the hidden column of ids in a portion's condition.
const ID: &str = "\0row";

/// How often a bound plan reads a table that is left in place.
pub fn scans(bound: &LogicalPlan) -> usize {
    plan::sources(bound)
        .iter()
        .filter(|source| matches!(source, Source::Scan(scan) if scan.relation.is_placed()))
        .count()
}

pub fn is_read_by(bound: &LogicalPlan) -> bool {
    scans(bound) > 0
}
