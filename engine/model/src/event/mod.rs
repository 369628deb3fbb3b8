//! Everything a person can do, as data with a JSON form.

mod inquiry;
mod json;
mod navigation;

use serde_json::{Map, Value};

pub use self::inquiry::{Inquiry, Oddity, WhatIf};
use crate::canvas::Way;
use crate::link::Link;
use crate::order::Order;
use crate::snapshot::TimeUnit;
use crate::spec::{ChronicleColors, ChronicleLayout, Mark};

/// Column names with their values: the name of a mark.
pub type Key = Map<String, Value>;

/// The two ends of a range, in either order.
pub type Bounds = [Value; 2];

/// The number of a state in the history. The start is 0.
pub type StateId = u64;

/// The most corners that a lasso may have.
pub const MOST_CORNERS: usize = 10_000;
/// The most characters in a note or a search.
pub const LONGEST_TEXT: usize = 10_000;

#[derive(Clone, Debug, PartialEq)]
pub struct Event {
    pub action: Action,
    /// Milliseconds since the start of the script.
    pub at: Option<f64>,
    /// Whether it is of one gesture with the event before, as the later steps of a drag are.
    pub continues: bool,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Action {
    /// Replaces a view's selection, or adds to it.
    Select {
        view: String,
        part: Part,
        add: bool,
    },
    /// Clears one view's selection, or all.
    Clear {
        view: Option<String>,
    },
    /// Widens a view's selection: by one more step, unless told how.
    Relax {
        view: String,
        by: Option<Relax>,
    },
    /// Gives a control a value, or with null, none.
    Set {
        control: String,
        value: Value,
    },
    /// Moves a slider or a menu on by so many choices.
    Step {
        control: String,
        by: i64,
    },
    /// The pointer is over a mark, or over none of the view's marks.
    Hover {
        view: String,
        key: Option<Key>,
    },
    /// Asks for the source rows of a mark.
    ShowRows {
        view: String,
        key: Key,
    },
    /// Regroups the rows of a mark by another column.
    Drill {
        view: String,
        key: Key,
        by: String,
    },
    /// Goes back to a level of the drill-down: the one before, unless given. The view itself is level 0.
    DrillUp {
        view: String,
        level: Option<usize>,
    },
    /// Orders a view's rows by a column, or as its query does.
    Sort {
        view: String,
        by: Option<SortOrder>,
    },
    /// Changes how many of its results a view keeps, or how it shows them.
    Chronicle {
        view: String,
        keep: Option<usize>,
        layout: Option<ChronicleLayout>,
        colors: Option<ChronicleColors>,
    },
    /// Moves over a canvas, or through its portals.
    Navigate {
        view: String,
        way: Way,
    },
    Ask {
        view: String,
        inquiry: Inquiry,
    },
    /// Makes the selections change the rows that they select, in place of filtering by them. With nothing, ends that.
    WhatIf(Option<WhatIf>),
    /// Goes to the state that a link names.
    Link(Link),
    /// Goes to another state in the history.
    Travel(Travel),
    /// Changes what the history says of a state: the current one, unless given.
    Mark {
        state: Option<StateId>,
        mark: Remark,
    },
    Find(Search),
    /// Writes pictures of states. With none given, of those in the strip.
    Export {
        states: Vec<StateId>,
        to: String,
    },
    /// Reads the dashboard's file and its data again.
    Reload,
}

/// One of the alternatives that make up a view's selection.
#[derive(Clone, Debug, PartialEq)]
pub enum Part {
    Brush {
        x: Option<Box<Bounds>>,
        y: Option<Box<Bounds>>,
    },
    /// A brush on the scale of colours.
    Shades(Box<Bounds>),
    Pick {
        keys: Vec<Key>,
    },
    Lasso {
        points: Vec<[Value; 2]>,
    },
    /// The marks that have this text in their first key, in any letter case.
    Search(String),
    /// A condition in SQL on the rows that the view reads.
    Where(String),
}

/// What the rows of a widened selection have in common with some row of the selection itself.
#[derive(Clone, Debug, PartialEq)]
pub enum Relax {
    /// It is not widened.
    Item,
    Time(TimeUnit),
    /// A bin of this width.
    Step(f64),
    /// A column, and those above it in a hierarchy.
    Level(String),
    Same(Vec<String>),
    Neighbours,
    Component,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Travel {
    Undo,
    Redo,
    Goto(StateId),
    /// Deletes a state, and leaves it if it is the current one.
    Delete(Option<StateId>),
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Remark {
    Bookmark(bool),
    Note(String),
}

/// Tests on the states in the history, all of which must hold.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Search {
    pub text: Option<String>,
    pub column: Option<String>,
    pub mark: Option<Mark>,
    pub bookmarked: bool,
    /// A view and a mark of it, some of whose rows were selected.
    pub rows_of: Option<(String, Key)>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct SortOrder {
    pub column: String,
    pub descending: bool,
}

impl Action {
    /// The view or control that it is about, unless it is about all.
    pub fn view(&self) -> Option<&str> {
        match self {
            Self::Clear { view } => view.as_deref(),
            Self::Select { view, .. }
            | Self::Relax { view, .. }
            | Self::Set { control: view, .. }
            | Self::Step { control: view, .. }
            | Self::Hover { view, .. }
            | Self::ShowRows { view, .. }
            | Self::Drill { view, .. }
            | Self::DrillUp { view, .. }
            | Self::Sort { view, .. }
            | Self::Ask { view, .. }
            | Self::Navigate { view, .. }
            | Self::Chronicle { view, .. } => Some(view),
            Self::Link(_)
            | Self::WhatIf(_)
            | Self::Travel(_)
            | Self::Mark { .. }
            | Self::Find(_)
            | Self::Export { .. }
            | Self::Reload => None,
        }
    }

    /// Whether it only asks something.
    pub fn is_question(&self) -> bool {
        matches!(self, Self::Hover { .. } | Self::ShowRows { .. } | Self::Find(_) | Self::Ask { .. })
    }

    /// Whether this, coming straight after `earlier`, undoes all that `earlier` does.
    pub fn supersedes(&self, earlier: &Self) -> bool {
        match (self, earlier) {
            (
                Self::Select { view, add: false, .. }
                | Self::Clear { view: Some(view) }
                | Self::Set { control: view, .. },
                Self::Select { view: other, .. } | Self::Set { control: other, .. },
            ) => view == other,
            (Self::Hover { .. }, Self::Hover { .. }) => true,
            (Self::Navigate { view, way }, Self::Navigate { view: other, way: before }) => {
                view == other && way.supersedes(before)
            }
            _ => false,
        }
    }

    /// The events that make a view's selection these parts.
    pub fn selecting(view: &str, parts: &[Part]) -> Vec<Self> {
        let select = |(at, part): (usize, &Part)| Self::Select { view: view.into(), part: part.clone(), add: at > 0 };
        let clear = parts.is_empty().then(|| Self::Clear { view: Some(view.into()) });
        parts.iter().enumerate().map(select).chain(clear).collect()
    }
}

impl Part {
    /// Whether it takes in a choice of a control, whose values are in this order.
    pub fn covers(&self, choice: &Value, order: Option<&Order>) -> bool {
        let real = |value: &Value| order?.real(value).ok();
        match self {
            Self::Pick { keys } => keys
                .iter()
                .flat_map(Key::values)
                .any(|own| own == choice || real(own).is_some_and(|own| Some(own) == real(choice))),
            Self::Brush { x: Some(bounds), .. } => match [&bounds[0], &bounds[1], choice].map(real) {
                [Some(one), Some(other), Some(choice)] => (one.min(other)..one.max(other)).contains(&choice),
                _ => false,
            },
            Self::Search(text) => choice.as_str().is_some_and(|own| own.to_lowercase().contains(&text.to_lowercase())),
            _ => false,
        }
    }
}

impl Relax {
    /// What it widens to, as a menu lists it.
    pub fn label(&self) -> String {
        match self {
            Self::Item => "the marks themselves".into(),
            Self::Time(unit) => format!("the same {}", unit.word()),
            Self::Step(step) => format!("the same span of {step}"),
            Self::Level(column) => format!("the same {column}"),
            Self::Same(columns) => format!("the same {}", columns.join(" and ")),
            Self::Neighbours => "its neighbours".into(),
            Self::Component => "all that is connected".into(),
        }
    }
}

impl From<Action> for Event {
    fn from(action: Action) -> Self {
        Self { action, at: None, continues: false }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_what_replaces_the_same_selection_supersedes() {
        let brush = |view: &str, add| Action::Select { view: view.into(), part: Part::Brush { x: None, y: None }, add };
        assert!(brush("a", false).supersedes(&brush("a", true)));
        assert!(!brush("a", true).supersedes(&brush("a", false)));
        assert!(!brush("b", false).supersedes(&brush("a", false)));
        assert!(!brush("a", false).supersedes(&Action::Clear { view: None }));
    }
}
