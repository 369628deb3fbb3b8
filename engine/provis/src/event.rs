use std::fmt;
use std::str::FromStr;

use provis_model::event::Part;
use provis_model::{Action, Place, json};

use crate::Error;
use crate::error::Public;

/// Something that a person can do. Any event parses from its JSON form, and displays as it.
#[derive(Clone, Debug, PartialEq)]
pub struct Event(pub(crate) provis_model::Event);

impl Event {
    /// Selects `low <= v < high` on a view's x axis, in place of that view's selection.
    pub fn brush(view: &str, low: f64, high: f64) -> Self {
        let part = Part::Brush { x: Some(Box::new([low, high].map(json::number))), y: None };
        Self(Action::Select { view: view.to_owned(), part, add: false }.into())
    }

    /// Clears every selection.
    pub fn clear() -> Self {
        Self(Action::Clear { view: None }.into())
    }
}

impl FromStr for Event {
    type Err = Error;

    fn from_str(json: &str) -> Result<Self, Error> {
        provis_model::Event::parse(&Place::whole("event", json)).map(Self).public()
    }
}

impl fmt::Display for Event {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        self.0.to_json().fmt(f)
    }
}
