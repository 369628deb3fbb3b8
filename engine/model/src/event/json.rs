//! The JSON form of events.

use serde_json::{Value, json};

use super::{Action, Event, Key, LONGEST_TEXT, MOST_CORNERS, Part, Relax, Remark, Search, SortOrder, Travel};
use crate::link::Link;
use crate::snapshot::TimeUnit;
use crate::spec::{MOST_KEPT, Word, word_named};
use crate::{Error, Place, Result, suggest};

/// Each kind of event, with the fields that it takes besides `do`, `at` and `continues`.
const KINDS: &[(&str, &[&str])] = &[
    ("brush", &["view", "x", "y", "color", "add"]),
    ("pick", &["view", "keys", "add"]),
    ("lasso", &["view", "points", "add"]),
    ("search", &["view", "text", "add"]),
    ("where", &["view", "sql", "add"]),
    ("clear", &["view"]),
    ("relax", &["view", "by"]),
    ("set", &["control", "value"]),
    ("step", &["control", "by"]),
    ("hover", &["view", "key"]),
    ("show_rows", &["view", "key"]),
    ("drill", &["view", "key", "by"]),
    ("drill_up", &["view", "level"]),
    ("sort", &["view", "by", "descending"]),
    ("chronicle", &["view", "keep", "as", "colors"]),
    ("camera", &["view", "portal", "to", "x", "y", "elevation"]),
    ("move_portal", &["view", "portal", "x", "y"]),
    ("enter", &["view", "portal", "x", "y", "elevation"]),
    ("back", &["view"]),
    ("forward", &["view"]),
    ("explain", &["view", "keys", "normal", "column", "too", "ignore"]),
    ("without", &["view", "where", "column"]),
    ("why_not", &["view", "key", "column", "value"]),
    ("link_by_example", &["view", "keys", "as", "choose"]),
    ("find_dashboards", &["view", "in", "key", "column"]),
    ("what_if", &["leave_out", "scale", "by"]),
    ("link", &["to"]),
    ("undo", &[]),
    ("redo", &[]),
    ("goto", &["state"]),
    ("delete", &["state"]),
    ("bookmark", &["state", "remove"]),
    ("note", &["state", "text"]),
    ("find", &["text", "column", "mark", "bookmarked", "view", "key"]),
    ("export", &["states", "to"]),
    ("reload", &[]),
];

pub(super) const KEY: &str = r#"{"state": "CA"}"#;

/// The fields of an event that is being read.
pub(super) struct Fields<'a>(&'a Key);

impl Fields<'_> {
    pub(super) fn optional<T>(
        &self,
        name: &str,
        example: &str,
        read: impl Fn(&Value) -> Option<T>,
    ) -> Result<Option<T>> {
        let Some(value) = self.0.get(name).filter(|value| !value.is_null()) else { return Ok(None) };
        let wrong = Error::new(format!("`{name}` has the wrong form")).about(&format!("\"{name}\""));
        read(value).map(Some).ok_or_else(|| wrong.help(format!("write it like \"{name}\": {example}")))
    }

    pub(super) fn required<T>(&self, name: &str, example: &str, read: impl Fn(&Value) -> Option<T>) -> Result<T> {
        let missing = || Error::new(format!("the event has no `{name}`")).help(format!("add \"{name}\": {example}"));
        self.optional(name, example, read)?.ok_or_else(missing)
    }

    pub(super) fn flag(&self, name: &str) -> Result<bool> {
        Ok(self.optional(name, "true", Value::as_bool)?.unwrap_or(false))
    }

    pub(super) fn word<W: Word>(&self, name: &str) -> Result<Option<W>> {
        self.optional(name, "\"WORD\"", text)?.map(|word| word_named(name, &word)).transpose()
    }

    fn text(&self) -> Result<Option<String>> {
        let example = format!("\"…\", with at most {LONGEST_TEXT} characters");
        self.optional("text", &example, |value| text(value).filter(|text| text.chars().count() <= LONGEST_TEXT))
    }

    fn brush(&self) -> Result<Part> {
        let bounds = |name| Ok::<_, Error>(self.optional(name, "[0, 60]", pair)?.map(Box::new));
        match (bounds("x")?, bounds("y")?, bounds("color")?) {
            (None, None, None) => Err(Error::new("a brush needs `x`, `y` or both").help("add \"x\": [0, 60]")),
            (None, None, Some(shades)) => Ok(Part::Shades(shades)),
            (x, y, None) => Ok(Part::Brush { x, y }),
            _ => Err(Error::new("a brush on `color` has no `x` or `y`").help("make two brushes")),
        }
    }

    fn action(&self, kind: &str) -> Result<Action> {
        let name = |field| self.required(field, "\"NAME\"", text);
        let select = |part| Ok::<_, Error>(Action::Select { view: name("view")?, part, add: self.flag("add")? });
        let (state, mark_key) = (self.optional("state", "3", Value::as_u64)?, || self.required("key", KEY, key));
        let count = |count: &Value| usize::try_from(count.as_u64()?).ok();
        Ok(match kind {
            "brush" => select(self.brush()?)?,
            "pick" => select(Part::Pick { keys: self.required("keys", &format!("[{KEY}]"), |keys| list(keys, key))? })?,
            "lasso" => {
                let example = format!("[[0, 0], [9, 0], [5, 8]], with 3 to {MOST_CORNERS} points");
                let corners = |points: &Value| list(points, pair).filter(|all| (3..=MOST_CORNERS).contains(&all.len()));
                select(Part::Lasso { points: self.required("points", &example, corners)? })?
            }
            "search" => select(Part::Search(self.text()?.unwrap_or_default()))?,
            "where" => select(Part::Where(self.required("sql", "\"dep_delay > 60\"", text)?))?,
            "clear" => Action::Clear { view: self.optional("view", "\"NAME\"", text)? },
            "relax" => {
                let by = self.optional("by", "\"month\", 100 or [\"carrier\"]", Relax::from_json)?;
                Action::Relax { view: name("view")?, by }
            }
            "set" => Action::Set { control: name("control")?, value: self.0.get("value").cloned().unwrap_or_default() },
            "step" => {
                Action::Step { control: name("control")?, by: self.optional("by", "-1", Value::as_i64)?.unwrap_or(1) }
            }
            "hover" => Action::Hover { view: name("view")?, key: self.optional("key", KEY, key)? },
            "show_rows" => Action::ShowRows { view: name("view")?, key: mark_key()? },
            "drill" => Action::Drill {
                view: name("view")?,
                key: mark_key()?,
                by: self.required("by", "\"airports.city\"", text)?,
            },
            "drill_up" => Action::DrillUp { view: name("view")?, level: self.optional("level", "0", count)? },
            "sort" => {
                let descending = self.flag("descending")?;
                let by = self.optional("by", "\"COLUMN\"", text)?.map(|column| SortOrder { column, descending });
                Action::Sort { view: name("view")?, by }
            }
            "chronicle" => {
                let kept = |keep: &Value| count(keep).filter(|keep| (1..=MOST_KEPT).contains(keep));
                let keep = self.optional("keep", &format!("4, from 1 to {MOST_KEPT}"), kept)?;
                Action::Chronicle { view: name("view")?, keep, layout: self.word("as")?, colors: self.word("colors")? }
            }
            "camera" | "move_portal" | "enter" | "back" | "forward" => {
                Action::Navigate { view: name("view")?, way: self.way(kind)? }
            }
            "explain" | "without" | "why_not" | "link_by_example" | "find_dashboards" => {
                Action::Ask { view: name("view")?, inquiry: self.inquiry(kind)? }
            }
            "what_if" => Action::WhatIf(self.what_if()?),
            "link" => Action::Link(Link::parse(&self.required("to", "\"?delay.brush=x:(0,60)\"", text)?)?),
            "undo" => Action::Travel(Travel::Undo),
            "redo" => Action::Travel(Travel::Redo),
            "goto" => Action::Travel(Travel::Goto(self.required("state", "3", Value::as_u64)?)),
            "delete" => Action::Travel(Travel::Delete(state)),
            "bookmark" => Action::Mark { state, mark: Remark::Bookmark(!self.flag("remove")?) },
            "note" => Action::Mark { state, mark: Remark::Note(self.text()?.unwrap_or_default()) },
            "find" => {
                let is_by_rows = ["view", "key"].iter().any(|field| self.0.contains_key(*field));
                Action::Find(Search {
                    text: self.text()?,
                    column: self.optional("column", "\"NAME\"", text)?,
                    mark: self.word("mark")?,
                    bookmarked: self.flag("bookmarked")?,
                    rows_of: if is_by_rows { Some((name("view")?, mark_key()?)) } else { None },
                })
            }
            "export" => Action::Export {
                states: self.optional("states", "[2, 5]", |states| list(states, Value::as_u64))?.unwrap_or_default(),
                to: self.required("to", "\"slides.html\"", text)?,
            },
            _ => Action::Reload,
        })
    }
}

impl Relax {
    pub fn from_json(value: &Value) -> Option<Self> {
        Some(match value {
            Value::Number(step) => Self::Step(step.as_f64().filter(|step| *step > 0.0)?),
            Value::String(word) => match word.as_str() {
                "item" => Self::Item,
                "neighbours" | "neighbors" => Self::Neighbours,
                "component" => Self::Component,
                _ => TimeUnit::named(word).map_or_else(|| Self::Level(word.clone()), Self::Time),
            },
            _ => Self::Same(list(value, text).filter(|columns| !columns.is_empty())?),
        })
    }

    pub fn to_json(&self) -> Value {
        match self {
            Self::Item => "item".into(),
            Self::Time(unit) => unit.word().into(),
            Self::Step(step) => (*step).into(),
            Self::Level(column) => column.as_str().into(),
            Self::Same(columns) => columns.clone().into(),
            Self::Neighbours => "neighbours".into(),
            Self::Component => "component".into(),
        }
    }
}

pub(super) fn text(value: &Value) -> Option<String> {
    value.as_str().map(str::to_owned)
}

pub(super) fn key(value: &Value) -> Option<Key> {
    value.as_object().filter(|key| !key.is_empty()).cloned()
}

fn pair(value: &Value) -> Option<[Value; 2]> {
    let ends: [Value; 2] = value.as_array()?.clone().try_into().ok()?;
    ends.iter().all(|end| end.is_number() || end.is_string()).then_some(ends)
}

pub(super) fn list<T>(value: &Value, item: fn(&Value) -> Option<T>) -> Option<Vec<T>> {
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
        let valid = [*own, &["do", "at", "continues"]].concat();
        if let Some(name) = fields.0.keys().find(|name| !valid.contains(&name.as_str())) {
            return Err(suggest::unknown("field", name, valid)
                .about(&format!("\"{name}\""))
                .context(format!("`{kind}`")));
        }

        let (action, continues) = (fields.action(&kind)?, fields.flag("continues")?);
        const A_WEEK: f64 = 7.0 * 24.0 * 3_600_000.0;
        let time = |at: &Value| at.as_f64().filter(|at| (0.0..=A_WEEK).contains(at));
        Ok(Self { action, continues, at: fields.optional("at", "1500, in milliseconds up to a week", time)? })
    }

    pub fn to_json(&self) -> Value {
        let mut value = self.action.to_json();
        if let Some(fields) = value.as_object_mut() {
            fields.extend(self.at.map(|at| ("at".to_owned(), at.into())));
            fields.extend(self.continues.then(|| ("continues".to_owned(), true.into())));
        }
        value
    }
}

impl Action {
    pub fn to_json(&self) -> Value {
        let mut value = match self {
            Self::Select { view, part, add } => match part {
                Part::Brush { x, y } => json!({"do": "brush", "view": view, "x": x, "y": y, "add": add}),
                Part::Shades(color) => json!({"do": "brush", "view": view, "color": color, "add": add}),
                Part::Pick { keys } => json!({"do": "pick", "view": view, "keys": keys, "add": add}),
                Part::Lasso { points } => json!({"do": "lasso", "view": view, "points": points, "add": add}),
                Part::Search(text) => json!({"do": "search", "view": view, "text": text, "add": add}),
                Part::Where(sql) => json!({"do": "where", "view": view, "sql": sql, "add": add}),
            },
            Self::Clear { view } => json!({"do": "clear", "view": view}),
            Self::Relax { view, by } => json!({"do": "relax", "view": view, "by": by.as_ref().map(Relax::to_json)}),
            Self::Set { control, value } => return json!({"do": "set", "control": control, "value": value}),
            Self::Step { control, by } => json!({"do": "step", "control": control, "by": by}),
            Self::Hover { view, key } => json!({"do": "hover", "view": view, "key": key}),
            Self::ShowRows { view, key } => json!({"do": "show_rows", "view": view, "key": key}),
            Self::Drill { view, key, by } => json!({"do": "drill", "view": view, "key": key, "by": by}),
            Self::DrillUp { view, level } => json!({"do": "drill_up", "view": view, "level": level}),
            Self::Sort { view, by } => {
                let (column, descending) = by.as_ref().map(|by| (&by.column, by.descending)).unzip();
                json!({"do": "sort", "view": view, "by": column, "descending": descending})
            }
            Self::Chronicle { view, keep, layout, colors } => {
                let (layout, colors) = (layout.map(|own| own.to_string()), colors.map(|own| own.to_string()));
                json!({"do": "chronicle", "view": view, "keep": keep, "as": layout, "colors": colors})
            }
            Self::Navigate { view, way } => way.to_json(view),
            Self::Ask { view, inquiry } => inquiry.to_json(view),
            Self::WhatIf(what) => what.as_ref().map_or(json!({"do": "what_if"}), super::WhatIf::to_json),
            Self::Link(link) => json!({"do": "link", "to": link.to_string()}),
            Self::Travel(Travel::Undo) => json!({"do": "undo"}),
            Self::Travel(Travel::Redo) => json!({"do": "redo"}),
            Self::Travel(Travel::Goto(state)) => json!({"do": "goto", "state": state}),
            Self::Travel(Travel::Delete(state)) => json!({"do": "delete", "state": state}),
            Self::Mark { state, mark: Remark::Bookmark(is) } => {
                json!({"do": "bookmark", "state": state, "remove": !is})
            }
            Self::Mark { state, mark: Remark::Note(text) } => json!({"do": "note", "state": state, "text": text}),
            Self::Find(Search { text, column, mark, bookmarked, rows_of }) => {
                let (mark, (view, key)) = (mark.map(|mark| mark.to_string()), rows_of.clone().unzip());
                json!({
                    "do": "find", "text": text, "column": column, "mark": mark, "bookmarked": bookmarked,
                    "view": view, "key": key,
                })
            }
            Self::Export { states, to } => json!({"do": "export", "states": states, "to": to}),
            Self::Reload => json!({"do": "reload"}),
        };
        if let Some(fields) = value.as_object_mut() {
            fields.retain(|_, field| !matches!(field, Value::Null | Value::Bool(false)));
        }
        value
    }
}

#[cfg(test)]
mod tests {
    use super::*;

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
            json!({"do": "search", "view": "v", "text": "an", "continues": true}),
            json!({"do": "where", "view": "v", "sql": "a > 1"}),
            json!({"do": "relax", "view": "v", "by": ["a", "b"]}),
            json!({"do": "set", "control": "c", "value": false}),
            json!({"do": "step", "control": "c", "by": -1}),
            json!({"do": "chronicle", "view": "v", "keep": 3, "as": "multiples", "colors": "categorical"}),
            json!({"do": "camera", "view": "v", "portal": [{"layer": "a"}, {"layer": "b"}], "to": "home", "x": 0.5}),
            json!({"do": "move_portal", "view": "v", "portal": {"layer": "a", "shape": 1}, "x": 0.5, "y": -1.5}),
            json!({"do": "enter", "view": "v", "portal": {"layer": "a", "key": {"a": 1}}, "elevation": 2.5}),
            json!({"do": "back", "view": "v"}),
            json!({"do": "forward", "view": "v"}),
            json!({"do": "link", "to": "?v=1&a.brush=x:(0,1.5)&a.caught=(k:null)&b.set=~1&c.clear"}),
            json!({"do": "explain", "view": "v", "keys": [{"a": 1}], "normal": [{"a": 2}], "column": "n", "too": "low", "ignore": []}),
            json!({"do": "without", "view": "v", "where": "a > 1", "column": "n"}),
            json!({"do": "why_not", "view": "v", "key": {"a": 1}, "column": "n", "value": 2.5}),
            json!({"do": "link_by_example", "view": "v", "keys": [], "as": "filter", "choose": 0}),
            json!({"do": "find_dashboards", "view": "v", "in": "d", "key": {"a": 1}, "column": "a"}),
            json!({"do": "what_if", "scale": "a", "by": 0.5}),
            json!({"do": "undo"}),
            json!({"do": "redo"}),
            json!({"do": "goto", "state": 0}),
            json!({"do": "delete", "state": 2}),
            json!({"do": "bookmark", "remove": true}),
            json!({"do": "note", "state": 1, "text": "odd"}),
            json!({"do": "find", "text": "t", "column": "a", "mark": "bar", "view": "v", "key": {"a": 1}}),
            json!({"do": "export", "states": [1], "to": "a.html"}),
            json!({"do": "reload"}),
        ];
        assert_eq!(events.len(), KINDS.len());
        for event in events {
            assert_eq!(Event::from_json(&event).unwrap().to_json(), event);
        }
    }
}
