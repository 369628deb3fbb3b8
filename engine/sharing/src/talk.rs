//! Comments, trails and visits, and the changes that people make to them.

use provis_model::drawing::{Drawing, MOST_DRAWINGS};
use provis_model::link::Link;
use provis_model::{Error, Result};
use provis_scene::Markup;
use serde::{Deserialize, Serialize};

pub const LONGEST_COMMENT: usize = 5000;
const LONGEST_NAME: usize = 60;
const LONGEST_CAPTION: usize = 300;
const MOST_STOPS: usize = 100;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Talk {
    /// It grows with each change.
    pub revision: i64,
    /// The oldest first.
    pub comments: Vec<Comment>,
    pub trails: Vec<Trail>,
}

/// What an author says of a comment.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Draft {
    pub text: String,
    /// The state that it is about.
    pub link: String,
    /// The first comment of its thread, unless it is that.
    pub parent: Option<i64>,
    pub drawings: Vec<Drawing>,
    /// Whether it is pinned to the rows that its state selects.
    pub note: bool,
    pub trail: Option<i64>,
    /// Its state in words.
    pub caption: String,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Comment {
    pub id: i64,
    pub author: String,
    /// In milliseconds since 1970.
    pub time: i64,
    pub edited: Option<i64>,
    /// One that has replies leaves its place in the thread behind.
    pub deleted: bool,
    #[serde(flatten)]
    pub said: Draft,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Stop {
    pub link: String,
    pub caption: String,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Trail {
    pub id: i64,
    pub author: String,
    pub time: i64,
    pub name: String,
    pub stops: Vec<Stop>,
}

/// Links that each make one control's choice, with how often people have rested there.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Visits {
    pub revision: i64,
    pub counts: Vec<(String, u32)>,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Change {
    Post(Draft),
    Edit(i64, String),
    Delete(i64),
    AddTrail(String, Vec<Stop>),
    DeleteTrail(i64),
    Visit(String),
}

/// That of a person, a trail or a published selection.
pub fn check_name(name: &str) -> Result<()> {
    let is_sound = (1..=LONGEST_NAME).contains(&name.chars().count()) && name.trim() == name;
    let help = format!("use 1 to {LONGEST_NAME} characters on one line, with no space at either end");
    if is_sound && !name.contains(char::is_control) { Ok(()) } else { Err(Error::new("this is no name").help(help)) }
}

fn check_length(what: &str, text: &str, most: usize) -> Result<()> {
    let error = || Error::new(format!("{what} can have at most {most} characters"));
    (text.chars().count() <= most).then_some(()).ok_or_else(error)
}

impl Stop {
    pub fn new(link: String, caption: &str) -> Self {
        Self { link, caption: caption.chars().take(LONGEST_CAPTION).collect() }
    }

    fn check(link: &str, caption: &str) -> Result<()> {
        Link::parse(link).and_then(|_| check_length("a caption", caption, LONGEST_CAPTION))
    }
}

impl Change {
    pub fn check(&self) -> Result<()> {
        let empty = || Error::new("the comment is empty").help("write or draw something");
        match self {
            Self::Post(draft) if draft.text.trim().is_empty() && draft.drawings.is_empty() => Err(empty()),
            Self::Post(draft) if draft.drawings.len() > MOST_DRAWINGS => {
                Err(Error::new(format!("a comment has at most {MOST_DRAWINGS} drawings")))
            }
            Self::Post(draft) => {
                draft.drawings.iter().try_for_each(Drawing::check)?;
                Stop::check(&draft.link, &draft.caption)?;
                check_length("a comment", &draft.text, LONGEST_COMMENT)
            }
            Self::Edit(_, text) if text.trim().is_empty() => Err(empty()),
            Self::Edit(_, text) => check_length("a comment", text, LONGEST_COMMENT),
            Self::AddTrail(_, stops) if !(1..=MOST_STOPS).contains(&stops.len()) => {
                Err(Error::new(format!("a trail has from 1 to {MOST_STOPS} stops")))
            }
            Self::AddTrail(name, stops) => {
                stops.iter().try_for_each(|stop| Stop::check(&stop.link, &stop.caption)).and(check_name(name))
            }
            Self::Visit(link) => check_length("a visit's link", link, LONGEST_COMMENT).and(Link::parse(link).map(drop)),
            Self::Delete(_) | Self::DeleteTrail(_) => Ok(()),
        }
    }
}

impl Comment {
    pub fn thread(&self) -> i64 {
        self.said.parent.unwrap_or(self.id)
    }

    /// Whether each word is in its text, its drawings, its caption or its author's name, in any letter case.
    pub fn matches(&self, words: &str) -> bool {
        let labels = self.said.drawings.iter().map(|own| own.text.as_str());
        let all = Vec::from_iter(labels.chain([&*self.said.text, &self.said.caption, &self.author])).join("\n");
        !self.deleted && words.to_lowercase().split_whitespace().all(|word| all.to_lowercase().contains(word))
    }

    /// In the time zone of this machine.
    pub fn date(&self) -> String {
        let time = chrono::DateTime::from_timestamp_millis(self.time).unwrap_or_default();
        time.with_timezone(&chrono::Local).format("%-d %b %Y, %H:%M").to_string()
    }
}

impl Talk {
    /// Shows one comment's drawings, or none.
    pub fn focus(&self, markup: &mut Markup, id: Option<i64>) {
        let drawings = id.and_then(|id| self.comment(id)).map(|own| own.said.drawings.clone());
        (markup.shown, markup.focus) = (drawings.unwrap_or_default(), id);
    }

    pub fn comment(&self, id: i64) -> Option<&Comment> {
        self.comments.get(self.comments.binary_search_by_key(&id, |own| own.id).ok()?)
    }
}
