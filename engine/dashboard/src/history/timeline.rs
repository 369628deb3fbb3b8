//! The history as it is shown and searched.

use std::collections::HashMap;
use std::sync::Arc;

use provis_model::event::{Search, StateId};

use super::tree::{Item, Logged, START, Tree};

/// How many of the last gestures a timeline has.
const RECENT: usize = 400;

pub struct Timeline {
    /// Each branch after the one that began before it, without what has been undone.
    pub states: Vec<Listed>,
    pub current: StateId,
    pub log: Vec<Arc<Logged>>,
}

#[derive(Clone, Debug)]
pub struct Listed {
    pub item: Arc<Item>,
    /// Whether a later state stands for it in the strip.
    pub is_chunked: bool,
    /// Whether it is of a branch that leaves an earlier state, and the first of that branch in the strip.
    pub starts_branch: bool,
}

impl Timeline {
    pub(super) fn of(tree: &Tree) -> Self {
        let mut children: HashMap<StateId, Vec<&Arc<Item>>> = HashMap::new();
        for item in tree.record.items.values().filter(|item| item.id != START && !item.is_undone) {
            children.entry(item.parent).or_default().push(item);
        }
        let (mut states, mut waiting) = (Vec::new(), vec![(&tree.record.items[&START], false)]);
        while let Some((item, starts_branch)) = waiting.pop() {
            let own = children.remove(&item.id).unwrap_or_default();
            let is_chunked = tree.is_chunked(item, &own);
            waiting.extend(
                own.iter().enumerate().rev().map(|(at, child)| (*child, at > 0 || is_chunked && starts_branch)),
            );
            states.push(Listed { item: item.clone(), is_chunked, starts_branch });
        }
        let log = &tree.record.log;
        Self { states, current: tree.current, log: log.range(log.len().saturating_sub(RECENT)..).cloned().collect() }
    }

    /// The states that pass every test of a search but that on rows. With no tests, those in the strip.
    pub fn matching<'a>(&'a self, search: &'a Search) -> impl Iterator<Item = &'a Listed> {
        let lists_all = *search != Search::default();
        self.states.iter().filter(move |listed| (lists_all || !listed.is_chunked) && listed.item.passes(search))
    }
}

/// Whether a name stands in some SQL by itself, and not as part of a longer word.
fn mentions(sql: &str, name: &str) -> bool {
    let (sql, is_inside) = (sql.to_lowercase(), |c: char| c.is_alphanumeric() || c == '_');
    sql.match_indices(name)
        .any(|(at, _)| !sql[..at].ends_with(is_inside) && !sql[at + name.len()..].starts_with(is_inside))
}

impl Item {
    /// Each of its selections, in words.
    pub fn sentences(&self) -> impl Iterator<Item = &str> {
        self.state.iter().filter_map(|choice| Some(&*choice.selected.as_ref()?.sentence))
    }

    pub fn passes(&self, search: &Search) -> bool {
        let has_text = |text: &String| {
            let mut own = self.sentences().chain([&*self.caption, &self.note]);
            own.any(|own| own.to_lowercase().contains(&text.to_lowercase()))
        };
        let has_column = |name: &String| {
            self.state.iter().flat_map(|choice| choice.mentions()).any(|sql| mentions(sql, &name.to_lowercase()))
        };
        let marks = || self.state.iter().filter_map(|choice| choice.selected.as_ref()?.footing.mark);
        (self.is_bookmarked || !search.bookmarked)
            && search.text.as_ref().is_none_or(has_text)
            && search.column.as_ref().is_none_or(has_column)
            && search.mark.is_none_or(|mark| marks().any(|own| own == mark))
    }
}
