//! Provis on Apache Ballista: its scheduler and executors with our codec, and the client that sends them plans.
//!
//! Internal to Provis, with no stable API: programs use the `provis` crate.

mod client;
mod codec;
mod fault;
mod job;
mod joins;
mod nodes;

pub use client::Cluster;
pub use job::flush;
pub use nodes::{Executor, Scheduler};

/// The most bytes in one message, and so in a plan with the small tables and bitmaps that it carries.
const LARGEST_MESSAGE: usize = 256 << 20;
