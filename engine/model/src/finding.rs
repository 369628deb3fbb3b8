//! The answers to inquiries.

use std::path::PathBuf;
use std::sync::Arc;

use serde_json::{Value, json};

use crate::snapshot::{ViewResult, ViewState};
use crate::spec::Link;
use crate::{Action, Key, Result, Rows, json};

/// How many of the rows that a blocker removed are in its JSON.
const EXAMPLES: usize = 5;

#[derive(Clone, Debug)]
pub struct Finding {
    /// The answer in a sentence or two.
    pub summary: String,
    pub details: Details,
}

#[derive(Clone, Debug)]
pub enum Details {
    /// The best first, with the columns that were passed over for following the measured one.
    Explanations(Vec<Explanation>, Vec<String>),
    Without(Arc<ViewResult>),
    Blockers(Vec<Blocker>),
    /// Those that give the example first.
    Links(Vec<Proposal>),
    /// With why any dashboard could not be searched.
    Views(Vec<Sighting>, Vec<String>),
}

#[derive(Clone, Debug)]
pub struct Explanation {
    pub sql: String,
    pub text: String,
    /// Behind the odd marks.
    pub rows: u64,
    /// The mean of the odd marks, and the median of the normal ones: as they are, and without these rows.
    pub odd: [f64; 2],
    pub usual: [f64; 2],
    pub marks: Vec<(Key, [f64; 2])>,
    /// How much of the gap between those it closes.
    pub share: f64,
    /// Whether it explains much, and more than chance would.
    pub is_confident: bool,
    /// The event that selects its rows, if any view has the columns for it.
    pub select: Option<Action>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum BlockerKind {
    Join,
    Filter,
    Selection,
    Having,
    Limit,
}

#[derive(Clone, Debug)]
pub struct Blocker {
    pub kind: BlockerKind,
    pub sql: String,
    /// The view that a selection is on.
    pub view: Option<String>,
    pub table: String,
    pub removed: Rows,
    /// The smallest that gives what was asked for, if that is less than the next: the smallest that lets every row through.
    pub loosenings: Vec<Loosening>,
}

#[derive(Clone, Debug)]
pub struct Loosening {
    /// What to put in the blocker's place.
    pub sql: String,
    /// How many of its rows then reach the mark, and that mark's value.
    pub rows: u64,
    pub value: Option<f64>,
    pub is_enough: bool,
    /// For a selection, what makes the change.
    pub event: Option<Action>,
}

/// A way to link a view.
#[derive(Clone, Debug)]
pub struct Proposal {
    pub link: Link,
    pub through: String,
    /// How many marks it gives that the example lacks, and how many of the example's it lacks.
    pub extra: u64,
    pub missing: u64,
    /// The dashboard's text with it.
    pub text: String,
}

/// A view in some dashboard that reads what was sought.
#[derive(Clone, Debug)]
pub struct Sighting {
    pub file: PathBuf,
    pub dashboard: String,
    pub view: ViewState,
    /// How many of the sought rows stand behind its marks, as a share of those sought, and of all that stand there.
    pub rows: u64,
    pub share: f64,
    pub focus: f64,
}

impl BlockerKind {
    pub fn word(self) -> &'static str {
        ["join", "filter", "selection", "having", "limit"][self as usize]
    }
}

impl Proposal {
    pub fn is_exact(&self) -> bool {
        self.extra + self.missing == 0
    }
}

impl Explanation {
    fn to_json(&self) -> Value {
        let mark = |(key, [before, after]): &(Key, [f64; 2])| json!({"key": key, "before": before, "after": after});
        json!({
            "where": self.sql, "text": self.text, "rows": self.rows, "before": self.odd[0], "after": self.odd[1],
            "usual_before": self.usual[0], "usual_after": self.usual[1], "explains": self.share,
            "marks": Value::from_iter(self.marks.iter().map(mark)), "select": self.select.as_ref().map(Action::to_json),
        })
    }
}

impl Blocker {
    fn to_json(&self) -> Result<Value> {
        let loosening = |own: &Loosening| {
            let event = own.event.as_ref().map(Action::to_json);
            json!({"clause": own.sql, "rows": own.rows, "value": own.value, "enough": own.is_enough, "event": event})
        };
        Ok(json!({
            "clause": self.sql, "rows": self.removed.len(), "kind": self.kind.word(), "view": self.view, "table": self.table,
            "loosen": Value::from_iter(self.loosenings.iter().map(loosening)),
            "examples": json::records(&self.removed.slice(0..EXAMPLES)?)?,
        }))
    }
}

impl Finding {
    /// The fields that `play` prints for it.
    pub fn to_json(&self) -> Result<Value> {
        let mut fields = match &self.details {
            Details::Explanations(all, ignored) => {
                let some =
                    |is| Value::from_iter(all.iter().filter(|own| own.is_confident == is).map(Explanation::to_json));
                json!({"explanations": some(true), "doubtful": some(false), "ignored": ignored})
            }
            Details::Without(result) => json!({"without": json::records(&result.rows().to_batch()?)?}),
            Details::Blockers(all) => json!({"why_not": all.iter().map(Blocker::to_json).collect::<Result<Value>>()?}),
            Details::Links(all) => {
                let link = |own: &Proposal| json!({"link": own.link.to_string(), "through": own.through, "extra": own.extra, "missing": own.missing});
                let some = |is| Value::from_iter(all.iter().filter(|own| own.is_exact() == is).map(link));
                json!({"links": some(true), "inexact": some(false)})
            }
            Details::Views(all, skipped) => {
                let view = |Sighting { file, dashboard, view, rows, share, focus }: &Sighting| {
                    let (file, name) = (file.to_string_lossy(), view.spec.name.as_str());
                    json!({"file": file, "title": dashboard, "view": name, "rows": rows, "share": share, "focus": focus})
                };
                json!({"dashboards": Value::from_iter(all.iter().map(view)), "skipped": skipped})
            }
        };
        fields["summary"] = self.summary.as_str().into();
        Ok(fields)
    }
}
