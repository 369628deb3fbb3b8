//! Everything a person can do, as data with a JSON form.

use serde_json::{Map, Value, json};

use crate::{Error, Place, Result, suggest};

/// Column names with their values: the name of a mark.
pub type Key = Map<String, Value>;

/// The two ends of a range, in either order.
pub type Bounds = [Value; 2];

/// The most corners that a lasso may have.
pub const MOST_CORNERS: usize = 10_000;

#[derive(Clone, Debug, PartialEq)]
pub struct Event {
    pub action: Action,
    /// Milliseconds since the start of the script.
    pub at: Option<f64>,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Action {
    /// Replaces a view's selection, or adds to it.
    Select { view: String, part: Part, add: bool },
    /// Clears one view's selection, or all.
    Clear { view: Option<String> },
    /// The pointer is over a mark, or over none of the view's marks.
    Hover { view: String, key: Option<Key> },
    /// Asks for the source rows of a mark.
    ShowRows { view: String, key: Key },
    /// Regroups the rows of a mark by another column.
    Drill { view: String, key: Key, by: String },
    /// Goes back to a level of the drill-down: the one before, unless given. The view itself is level 0.
    DrillUp { view: String, level: Option<usize> },
    /// Orders a view's rows by a column, or as its query does.
    Sort { view: String, by: Option<SortOrder> },
}

/// One of the alternatives that make up a view's selection.
#[derive(Clone, Debug, PartialEq)]
pub enum Part {
    Brush { x: Option<Box<Bounds>>, y: Option<Box<Bounds>> },
    Pick { keys: Vec<Key> },
    Lasso { points: Vec<[Value; 2]> },
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct SortOrder {
    pub column: String,
    pub descending: bool,
}

/// Each kind of event, with the fields that it takes besides `do` and `at`.
const KINDS: &[(&str, &[&str])] = &[
    ("brush", &["view", "x", "y", "add"]),
    ("pick", &["view", "keys", "add"]),
    ("lasso", &["view", "points", "add"]),
    ("clear", &["view"]),
    ("hover", &["view", "key"]),
    ("show_rows", &["view", "key"]),
    ("drill", &["view", "key", "by"]),
    ("drill_up", &["view", "level"]),
    ("sort", &["view", "by", "descending"]),
];

/// The fields of an event that is being read.
struct Fields<'a>(&'a Key);

impl Fields<'_> {
    fn optional<T>(&self, name: &str, example: &str, read: impl Fn(&Value) -> Option<T>) -> Result<Option<T>> {
        let Some(value) = self.0.get(name).filter(|value| !value.is_null()) else { return Ok(None) };
        let wrong = Error::new(format!("`{name}` has the wrong form")).about(&format!("\"{name}\""));
        read(value).map(Some).ok_or_else(|| wrong.help(format!("write it like \"{name}\": {example}")))
    }

    fn required<T>(&self, name: &str, example: &str, read: impl Fn(&Value) -> Option<T>) -> Result<T> {
        let missing = || Error::new(format!("the event has no `{name}`")).help(format!("add \"{name}\": {example}"));
        self.optional(name, example, read)?.ok_or_else(missing)
    }
}

fn text(value: &Value) -> Option<String> {
    value.as_str().map(str::to_owned)
}

fn key(value: &Value) -> Option<Key> {
    value.as_object().filter(|key| !key.is_empty()).cloned()
}

fn pair(value: &Value) -> Option<[Value; 2]> {
    let ends: [Value; 2] = value.as_array()?.clone().try_into().ok()?;
    ends.iter().all(|end| end.is_number() || end.is_string()).then_some(ends)
}

fn list<T>(value: &Value, item: fn(&Value) -> Option<T>) -> Option<Vec<T>> {
    value.as_array()?.iter().map(item).collect()
}

impl Event {
    /// Reads the event that is written at `place`.
    pub fn parse(place: &Place) -> Result<Self> {
        let value: Value = serde_json::from_str(place.text()).map_err(|cause| {
            let (at, reason) = crate::json::fault(place.text(), &cause);
            Error::new(format!("not valid JSON: {reason}"))
                .help(r#"write one event on each line, like {"do": "brush", "view": "delay", "x": [0, 60]}"#)
                .at(&place.part(at..at + 1))
        })?;
        Self::from_json(&value).map_err(|error| error.at(place))
    }

    pub fn from_json(value: &Value) -> Result<Self> {
        let not_an_object = || Error::new("an event is a JSON object").help(r#"write it like {"do": "clear"}"#);
        let fields = Fields(value.as_object().ok_or_else(not_an_object)?);
        let kind = fields.required("do", "\"brush\"", text)?;
        let unknown = || suggest::unknown("event", &kind, KINDS.iter().map(|(name, _)| name));
        let (_, own) = KINDS.iter().find(|(name, _)| *name == kind).ok_or_else(unknown)?;
        let valid = [*own, &["do", "at"]].concat();
        if let Some(name) = fields.0.keys().find(|name| !valid.contains(&name.as_str())) {
            return Err(suggest::unknown("field", name, valid)
                .about(&format!("\"{name}\""))
                .context(format!("`{kind}`")));
        }

        const KEY: &str = r#"{"state": "CA"}"#;
        let view = || fields.required("view", "\"NAME\"", text);
        let flag = |name| Ok::<_, Error>(fields.optional(name, "true", Value::as_bool)?.unwrap_or(false));
        let select = |part| Ok::<_, Error>(Action::Select { view: view()?, part, add: flag("add")? });
        let action = match kind.as_str() {
            "brush" => match (fields.optional("x", "[0, 60]", pair)?, fields.optional("y", "[0, 60]", pair)?) {
                (None, None) => return Err(Error::new("a brush needs `x`, `y` or both").help("add \"x\": [0, 60]")),
                (x, y) => select(Part::Brush { x: x.map(Box::new), y: y.map(Box::new) })?,
            },
            "pick" => {
                select(Part::Pick { keys: fields.required("keys", &format!("[{KEY}]"), |keys| list(keys, key))? })?
            }
            "lasso" => {
                let example = format!("[[0, 0], [9, 0], [5, 8]], with 3 to {MOST_CORNERS} points");
                let corners = |points: &Value| list(points, pair).filter(|all| (3..=MOST_CORNERS).contains(&all.len()));
                select(Part::Lasso { points: fields.required("points", &example, corners)? })?
            }
            "clear" => Action::Clear { view: fields.optional("view", "\"NAME\"", text)? },
            "hover" => Action::Hover { view: view()?, key: fields.optional("key", KEY, key)? },
            "show_rows" => Action::ShowRows { view: view()?, key: fields.required("key", KEY, key)? },
            "drill" => Action::Drill {
                view: view()?,
                key: fields.required("key", KEY, key)?,
                by: fields.required("by", "\"airports.city\"", text)?,
            },
            "drill_up" => {
                let level = fields.optional("level", "0", |level| usize::try_from(level.as_u64()?).ok())?;
                Action::DrillUp { view: view()?, level }
            }
            _ => {
                let descending = flag("descending")?;
                let by = fields.optional("by", "\"COLUMN\"", text)?.map(|column| SortOrder { column, descending });
                Action::Sort { view: view()?, by }
            }
        };
        const A_WEEK: f64 = 7.0 * 24.0 * 3_600_000.0;
        let time = |at: &Value| at.as_f64().filter(|at| (0.0..=A_WEEK).contains(at));
        Ok(Self { action, at: fields.optional("at", "1500, in milliseconds up to a week", time)? })
    }

    pub fn to_json(&self) -> Value {
        let mut value = match &self.action {
            Action::Select { view, part: Part::Brush { x, y }, add } => {
                json!({"do": "brush", "view": view, "x": x, "y": y, "add": add})
            }
            Action::Select { view, part: Part::Pick { keys }, add } => {
                json!({"do": "pick", "view": view, "keys": keys, "add": add})
            }
            Action::Select { view, part: Part::Lasso { points }, add } => {
                json!({"do": "lasso", "view": view, "points": points, "add": add})
            }
            Action::Clear { view } => json!({"do": "clear", "view": view}),
            Action::Hover { view, key } => json!({"do": "hover", "view": view, "key": key}),
            Action::ShowRows { view, key } => json!({"do": "show_rows", "view": view, "key": key}),
            Action::Drill { view, key, by } => json!({"do": "drill", "view": view, "key": key, "by": by}),
            Action::DrillUp { view, level } => json!({"do": "drill_up", "view": view, "level": level}),
            Action::Sort { view, by } => {
                let (column, descending) = by.as_ref().map(|by| (&by.column, by.descending)).unzip();
                json!({"do": "sort", "view": view, "by": column, "descending": descending})
            }
        };
        value["at"] = json!(self.at);
        if let Some(fields) = value.as_object_mut() {
            fields.retain(|_, field| !matches!(field, Value::Null | Value::Bool(false)));
        }
        value
    }
}

impl Action {
    /// The view that it is about, unless it is about all.
    pub fn view(&self) -> Option<&str> {
        match self {
            Self::Clear { view } => view.as_deref(),
            Self::Select { view, .. }
            | Self::Hover { view, .. }
            | Self::ShowRows { view, .. }
            | Self::Drill { view, .. }
            | Self::DrillUp { view, .. }
            | Self::Sort { view, .. } => Some(view),
        }
    }

    /// Whether this, coming straight after `earlier`, undoes all that `earlier` does.
    pub fn supersedes(&self, earlier: &Self) -> bool {
        match (self, earlier) {
            (
                Self::Select { view, add: false, .. } | Self::Clear { view: Some(view) },
                Self::Select { view: other, .. },
            ) => view == other,
            (Self::Hover { .. }, Self::Hover { .. }) => true,
            _ => false,
        }
    }
}

impl From<Action> for Event {
    fn from(action: Action) -> Self {
        Self { action, at: None }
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

    #[test]
    fn every_kind_of_event_survives_the_round_trip() {
        let events = [
            json!({"do": "brush", "view": "v", "x": ["2013-07-01", "2013-08-01"], "y": [5, 0.5], "at": 12.0}),
            json!({"do": "pick", "view": "v", "keys": [{"state": "CA"}, {"state": null}], "add": true}),
            json!({"do": "lasso", "view": "v", "points": [[0, 0], [1, 0], [1, 1]]}),
            json!({"do": "clear"}),
            json!({"do": "hover", "view": "v", "key": {"a": 1}}),
            json!({"do": "show_rows", "view": "v", "key": {"a": 1}}),
            json!({"do": "drill", "view": "v", "key": {"a": 1}, "by": "t.b"}),
            json!({"do": "drill_up", "view": "v", "level": 0}),
            json!({"do": "sort", "view": "v", "by": "a", "descending": true}),
        ];
        assert_eq!(events.len(), KINDS.len());
        for event in events {
            assert_eq!(Event::from_json(&event).unwrap().to_json(), event);
        }
    }
}
