//! Two queries and their lineage, as the steps by which one result turns into the other.
//!
//! A [`Session`] runs queries one after another. Lineage says which rows correspond, the plans say which columns do,
//! and the difference of the syntax trees says why they changed.
//!
//! Internal to Provis, with no stable API: programs use the `provis` crate.

mod causes;
mod clauses;
mod keys;
mod long_form;
mod matching;
mod planner;
mod rewrite;
mod session;
mod shape;

pub use rewrite::{Comparison, Heading, Rewrite};
pub use session::{Outcome, Session};
