//! The vocabulary that every part of Provis shares: the dashboard file, events, results and errors.
//!
//! Internal to Provis, with no stable API: programs use the `provis` crate.

pub mod canvas;
pub mod chronicle;
pub mod drawing;
pub mod error;
pub mod event;
pub mod file;
pub mod finding;
pub mod format;
pub mod json;
pub mod link;
pub mod order;
pub mod rows;
pub mod script;
pub mod snapshot;
pub mod spec;
pub mod suggest;
pub mod text;
pub mod tween;

pub use error::{Error, Place, Result};
pub use event::{Action, Event, Key};
pub use rows::Rows;
pub use serde_json::Value;
