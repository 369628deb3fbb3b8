//! Linked views over SQL, driven by row lineage.
//!
//! A [`Dashboard`] is a set of views, each a SQL query. An [`Event`] selects rows in one view, and
//! every other view then equals its own SQL run on the selected rows.
//!
//! ```
//! use provis::arrow::array::{AsArray, record_batch};
//! use provis::arrow::datatypes::{self as arrow_schema, Int64Type};
//!
//! let flights = record_batch!(("delay", Int32, [-5, 12, 40, 95]), ("origin", Utf8, ["JFK", "JFK", "LGA", "LGA"]))?;
//! let mut dashboard = provis::Builder::from_toml(r#"view = [
//!     { name = "delay", mark = "bar", sql = "SELECT bin(delay, 10) AS delay, count(*) AS n FROM flights GROUP BY 1" },
//!     { name = "origin", mark = "bar", sql = "SELECT origin, count(*) AS n FROM flights GROUP BY 1" },
//! ]"#).table("flights", [flights]).open()?;
//!
//! dashboard.apply(&r#"{"do": "brush", "view": "delay", "x": [0, 100]}"#.parse()?)?;
//!
//! let origins = dashboard.view("origin")?;
//! assert_eq!(origins["n"].as_primitive::<Int64Type>().values(), &[1, 2]);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! A [`Session`] runs SQL with no dashboard, and traces rows between results and tables.
//!
//! Every call blocks until it is done, and may be made from inside an async runtime.

#![warn(missing_docs)]

mod answer;
mod dashboard;
mod error;
mod event;
mod session;

pub use answer::{Answer, Blocker, Cancel, Explanation, FoundView, Link, find};
/// The version of Arrow that tables and results are in.
pub use arrow;
pub use dashboard::{Builder, Dashboard, Reply};
pub use error::{Error, Result};
pub use event::Event;
pub use session::{ColumnSource, Session};
