//! The events that ask a view why, and that suppose other data, with their JSON forms.

use serde_json::{Value, json};

use super::json::{Fields, KEY, key, list, text};
use crate::spec::Link;
use crate::{Error, Key, Result, format};

/// A question about a view, which changes nothing.
#[derive(Clone, Debug, PartialEq)]
pub enum Inquiry {
    Explain(Oddity),
    /// Its result if the rows that a condition keeps were not there.
    Without {
        sql: String,
        column: Option<String>,
    },
    /// What keeps rows from a key, and what would bring its mark back, or up to a value.
    WhyNot {
        key: Key,
        column: Option<String>,
        value: Option<f64>,
    },
    /// The links by which the selections would light, or leave, just these marks.
    Links {
        keys: Vec<Key>,
        kind: Option<Link>,
        choose: Option<usize>,
    },
    /// The views in a folder's dashboards that use a mark's rows, or else the selected ones.
    Dashboards {
        folder: Option<String>,
        key: Option<Key>,
        column: Option<String>,
    },
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Oddity {
    pub keys: Vec<Key>,
    /// With none, all the other marks.
    pub normal: Vec<Key>,
    /// With none, the aggregate that is drawn.
    pub column: Option<String>,
    pub is_high: bool,
    /// Columns that are no cause. With none given, those that rise and fall with what is measured.
    pub ignore: Option<Vec<String>>,
}

/// What is supposed of the selected rows.
#[derive(Clone, Debug, PartialEq)]
pub enum WhatIf {
    LeaveOut,
    Scale { column: String, by: f64 },
}

impl Fields<'_> {
    pub(super) fn inquiry(&self, kind: &str) -> Result<Inquiry> {
        let keys = |name| self.optional(name, &format!("[{KEY}]"), |keys| list(keys, key));
        let column = self.optional("column", "\"NAME\"", text)?;
        Ok(match kind {
            "explain" => {
                let side = |word: &Value| [("high", true), ("low", false)].into_iter().find(|(own, _)| word == own);
                Inquiry::Explain(Oddity {
                    keys: self
                        .required("keys", &format!("[{KEY}]"), |keys| list(keys, key).filter(|all| !all.is_empty()))?,
                    normal: keys("normal")?.unwrap_or_default(),
                    column,
                    is_high: self.required("too", "\"high\" or \"low\"", side)?.1,
                    ignore: self.optional("ignore", "[\"arr_delay\"]", |names| list(names, text))?,
                })
            }
            "without" => Inquiry::Without { sql: self.required("where", "\"carrier = 'UA'\"", text)?, column },
            "why_not" => Inquiry::WhyNot {
                key: self.required("key", KEY, key)?,
                column,
                value: self.optional("value", "500", Value::as_f64)?,
            },
            "link_by_example" => Inquiry::Links {
                keys: self.required("keys", &format!("[{KEY}]"), |keys| list(keys, key))?,
                kind: self.word("as")?,
                choose: self.optional("choose", "0", |at| usize::try_from(at.as_u64()?).ok())?,
            },
            _ => Inquiry::Dashboards {
                folder: self.optional("in", "\"FOLDER\"", text)?,
                key: self.optional("key", KEY, key)?,
                column,
            },
        })
    }

    pub(super) fn what_if(&self) -> Result<Option<WhatIf>> {
        match (self.flag("leave_out")?, self.optional("scale", "\"COLUMN\"", text)?) {
            (true, Some(_)) => Err(Error::new("a what-if leaves rows out or scales a column, and not both")),
            (_, Some(column)) => Ok(Some(WhatIf::Scale { column, by: self.required("by", "0.5", Value::as_f64)? })),
            _ if self.optional("by", "0.5", Value::as_f64)?.is_some() => {
                Err(Error::new("the what-if has nothing to scale").help("add \"scale\": \"COLUMN\""))
            }
            (leaves_out, None) => Ok(leaves_out.then_some(WhatIf::LeaveOut)),
        }
    }
}

impl Inquiry {
    pub(super) fn to_json(&self, view: &str) -> Value {
        match self {
            Self::Explain(Oddity { keys, normal, column, is_high, ignore }) => json!({
                "do": "explain", "view": view, "keys": keys, "normal": (!normal.is_empty()).then_some(normal),
                "column": column, "too": if *is_high { "high" } else { "low" }, "ignore": ignore,
            }),
            Self::Without { sql, column } => json!({"do": "without", "view": view, "where": sql, "column": column}),
            Self::WhyNot { key, column, value } => {
                json!({"do": "why_not", "view": view, "key": key, "column": column, "value": value})
            }
            Self::Links { keys, kind, choose } => json!({
                "do": "link_by_example", "view": view, "keys": keys, "as": kind.map(|own| own.to_string()), "choose": choose,
            }),
            Self::Dashboards { folder, key, column } => {
                json!({"do": "find_dashboards", "view": view, "in": folder, "key": key, "column": column})
            }
        }
    }
}

impl WhatIf {
    pub(super) fn to_json(&self) -> Value {
        match self {
            Self::LeaveOut => json!({"do": "what_if", "leave_out": true}),
            Self::Scale { column, by } => json!({"do": "what_if", "scale": column, "by": by}),
        }
    }

    pub fn question(&self) -> String {
        match self {
            Self::LeaveOut => "What if the selected rows were left out?".into(),
            Self::Scale { column, by } => {
                let by = format::number(*by, crate::spec::Format::Number, None);
                format!("What if {column} were {by} times as much in the selected rows?")
            }
        }
    }
}
