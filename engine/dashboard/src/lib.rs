//! Linked views: events change selections, and selections reach other views by tracing.
//!
//! A [`Dashboard`] answers each event before it takes the next. [`Live`] runs one on its own thread,
//! for a window that must never wait.
//!
//! Internal to Provis, with no stable API: programs use the `provis` crate.

pub mod authoring;
mod dashboard;
mod fast;
mod highlight;
pub mod history;
mod inquiry;
mod layer;
mod live;
mod mark;
mod memo;
mod open;
mod placed;
mod pointers;
mod refresh;
mod selection;
mod setup;
mod view;
mod what_if;
mod workflow;

pub use dashboard::{
    Dashboard, Done, Host, Job, Question, QuestionKind, Replica, Reply, Sizes, Subset, Tables, Traffic, rows_with_keys,
};
pub use fast::{Pace, Strategy};
pub use inquiry::{Sought, SoughtRows};
pub use live::{Live, Published, Watch};
pub use open::{Options, TableInput};
pub use provis_data::placed::Need;
