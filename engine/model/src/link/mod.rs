//! A state as text that fits in an address: the events that lead to it from the start, as `VIEW.EVENT=VALUE` pairs.

mod notation;

use std::fmt;

use serde_json::{Value, json};

use crate::{Action, Error, Event, Key, Result, suggest};

/// The version of the notation that this release writes, and the newest that it reads.
const FORMAT: &str = "1";
pub const LONGEST_LINK: usize = 256 << 10;
const MOST_MOVES: usize = 1000;
/// The marks that the brush before it caught.
const CAUGHT: &str = "caught";
/// The one event that is on no view.
const WHAT_IF: &str = "what_if";

/// Which of an event's fields the value of its pair holds.
#[derive(Clone, Copy)]
enum Form {
    All,
    One(&'static str),
    List(&'static str),
}

const KINDS: &[(&str, Form)] = &[
    ("brush", Form::All),
    ("pick", Form::List("keys")),
    ("lasso", Form::List("points")),
    ("search", Form::One("text")),
    ("where", Form::One("sql")),
    ("clear", Form::All),
    ("relax", Form::One("by")),
    ("set", Form::One("value")),
    ("drill", Form::All),
    ("sort", Form::All),
    ("camera", Form::All),
    ("move_portal", Form::All),
    ("enter", Form::All),
    (WHAT_IF, Form::All),
    (CAUGHT, Form::List("keys")),
];

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Link(pub Vec<Move>);

#[derive(Clone, Debug, PartialEq)]
pub struct Move {
    pub action: Action,
    /// For a brush on an aggregate, the marks that lay inside when it was made.
    pub caught: Option<Vec<Key>>,
}

impl From<Action> for Move {
    fn from(action: Action) -> Self {
        Self { action, caught: None }
    }
}

fn form_of(kind: &str) -> Result<Form> {
    let unknown = || suggest::unknown("event", kind, KINDS.iter().map(|(name, _)| name));
    KINDS.iter().find(|(name, _)| *name == kind).map(|(_, form)| *form).ok_or_else(unknown)
}

impl Link {
    /// Reads a link, or a whole address that ends in one.
    pub fn parse(text: &str) -> Result<Self> {
        if text.len() > LONGEST_LINK {
            return Err(Error::new(format!("a link can have at most {LONGEST_LINK} characters")));
        }
        // One that is too long for a server to be sent stands in the fragment.
        let text = text.trim().replacen("#?", "?", 1);
        let text = text.split('#').next().unwrap_or_default();
        let is_address = ["http://", "https://"].iter().any(|scheme| text.starts_with(scheme));
        let pairs = text.split_once('?').map_or(if is_address { "" } else { text }, |(_, pairs)| pairs);
        let mut link = Self::default();
        for pair in pairs.split('&').filter(|pair| !pair.is_empty()) {
            let quoted = &pair[..pair.floor_char_boundary(60)];
            link.add(pair).map_err(|error| error.context(format!("the link, at `{quoted}`")))?;
        }
        Ok(link)
    }

    fn add(&mut self, pair: &str) -> Result<()> {
        let (name, value) = pair.split_once('=').unwrap_or((pair, ""));
        // Mail and social sites add these to any address.
        if !name.contains('.') && (name.starts_with("utm_") || name.ends_with("clid")) {
            return Ok(());
        }
        if name == "v" {
            let newer = || Error::new(format!("this Provis reads links of version {FORMAT}")).help("upgrade Provis");
            return (value == FORMAT).then_some(()).ok_or_else(newer);
        }
        if self.0.len() >= MOST_MOVES {
            return Err(Error::new(format!("a link can have at most {MOST_MOVES} parts")));
        }
        let unnamed = || Error::new("this names no view and event").help("write it like delay.brush=x:(0,60)");
        let (view, kind) = name.rsplit_once('.').or((name == WHAT_IF).then_some(("", name))).ok_or_else(unnamed)?;
        let (view, items) = (notation::read_text(view)?, notation::read(value)?);
        let mut event = match (form_of(kind)?, items) {
            (Form::All, Value::Object(fields)) => Value::Object(fields),
            (Form::All | Form::One(_), Value::Array(none)) if none.is_empty() => json!({}),
            (Form::One(field), Value::Array(one)) if one.len() == 1 => json!({field: one[0]}),
            (Form::List(field), items @ Value::Array(_)) => json!({field: items}),
            (Form::All, _) => return Err(Error::new("its value has no names").help("write it like x:(0,60)")),
            _ => return Err(Error::new("its value has the wrong form").help("put brackets round a list or a key")),
        };
        event["do"] = if kind == CAUGHT { "pick" } else { kind }.into();
        if name != WHAT_IF {
            event[if kind == "set" { "control" } else { "view" }] = view.as_str().into();
        }
        match (Event::from_json(&event)?.action, self.0.last_mut()) {
            (Action::Select { part: crate::event::Part::Pick { keys }, .. }, last) if kind == CAUGHT => {
                let last = last.filter(|last| matches!(&last.action, Action::Select { view: own, .. } if *own == view));
                last.ok_or_else(|| Error::new("it does not follow a brush on its view"))?.caught = Some(keys);
            }
            (action, _) => self.0.push(action.into()),
        }
        Ok(())
    }

    /// The part of it that is about one view.
    pub fn on(&self, view: &str) -> Self {
        Self(self.0.iter().filter(|own| own.action.view() == Some(view)).cloned().collect())
    }
}

fn write_pair(f: &mut fmt::Formatter, view: &str, mut event: Value) -> fmt::Result {
    let kind = event["do"].as_str().unwrap_or_default().to_owned();
    if let Some(fields) = event.as_object_mut() {
        fields.retain(|name, _| !["do", "view", "control", "add"].contains(&name.as_str()));
    }
    let value = match form_of(&kind).map_err(|_| fmt::Error)? {
        Form::All => notation::items(&event),
        Form::One(field) => notation::items(&json!([event[field]])),
        Form::List(field) => notation::items(&event[field]),
    };
    let view = if kind == WHAT_IF { String::new() } else { notation::text(view) + "." };
    write!(f, "&{view}{kind}{}{value}", if value.is_empty() { "" } else { "=" })
}

/// The start is the empty text.
impl fmt::Display for Link {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        if !self.0.is_empty() {
            write!(f, "?v={FORMAT}")?;
        }
        for Move { action, caught } in &self.0 {
            let view = action.view().unwrap_or_default();
            write_pair(f, view, action.to_json())?;
            caught.iter().try_for_each(|keys| write_pair(f, view, json!({"do": CAUGHT, "keys": keys})))?;
        }
        Ok(())
    }
}
