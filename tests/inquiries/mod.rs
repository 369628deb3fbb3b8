//! Asking views why, why not and what if, finding views, and linking by example.

mod example;
mod explain;
mod find;
mod what_if;
mod why_not;
mod window;

use provis_dashboard::{Dashboard, Options};
use serde_json::{Value, json};

use crate::support::command::Folder;
use crate::support::rows;
use crate::support::trips::{Trips, VIEWS, apply, shown};

/// The answer, as `play` prints it.
#[track_caller]
fn ask(dashboard: &mut Dashboard, event: Value) -> Value {
    apply(dashboard, &event).finding.unwrap().to_json().unwrap()
}

fn view_of(name: &str, sql: &str) -> String {
    format!("[[view]]\nname = '{name}'\nsql = \"{sql}\"\n")
}
