//! The states that a person has been in, as a tree, and the rules by which it is kept small.
//!
//! The rules are those of Heer, Mackinlay, Stolte and Agrawala's Graphical Histories for Visualization.

use std::collections::{BTreeMap, HashMap, VecDeque};
use std::sync::Arc;

use provis_model::canvas::Way;
use provis_model::event::{Part, Remark, StateId, Travel};
use provis_model::snapshot::Whereabouts;
use provis_model::{Action, Error, Result};

use super::State;

pub const START: StateId = 0;
pub const MOST_STATES: usize = 1000;
pub const MOST_LOGGED: usize = 10_000;
/// Like actions on one view are chunked when fewer milliseconds than this lie between them.
const QUICK: i64 = 5000;

#[derive(Clone, Debug)]
pub struct Item {
    pub id: StateId,
    /// The start is its own parent.
    pub parent: StateId,
    pub depth: u32,
    /// In milliseconds since 1970.
    pub time: i64,
    pub caption: Arc<str>,
    /// Whether it is of one chunk with its parent.
    pub joins: bool,
    pub is_undone: bool,
    pub is_bookmarked: bool,
    pub note: String,
    /// Of no meaning for the start, which is as the dashboard says.
    pub state: State,
}

/// One gesture, with the state that it led to.
#[derive(Clone, Debug)]
pub struct Logged {
    pub number: u64,
    pub time: i64,
    pub action: Action,
    pub caption: Arc<str>,
    pub state: StateId,
    pub depth: u32,
    /// The selection that it left on its view.
    pub parts: Vec<Part>,
}

/// An action that changed the state.
pub struct Deed<'a> {
    pub action: &'a Action,
    pub caption: Arc<str>,
    pub parts: Vec<Part>,
    pub state: State,
    /// Whether it takes the place of the last, as the later steps of a drag do.
    pub amends: bool,
}

/// What the store must be told.
pub enum Change {
    Put(Arc<Item>),
    Remove(StateId),
    Log(Arc<Logged>),
}

/// What all windows on a dashboard share.
pub struct Record {
    pub items: BTreeMap<StateId, Arc<Item>>,
    pub log: VecDeque<Arc<Logged>>,
    pub next_id: StateId,
}

#[derive(Default)]
pub struct Tree {
    pub record: Record,
    pub current: StateId,
    /// The current state, even if another window has deleted it. Nothing at the start.
    pub here: Option<State>,
    /// For each state, the child that was last left for it.
    forward: HashMap<StateId, StateId>,
    /// What this window has undone since it last acted.
    undone: Vec<StateId>,
    /// The gesture that made the current state, if this window has not moved since.
    latest: Option<Arc<Logged>>,
    pub changes: Vec<Change>,
}

pub fn now() -> i64 {
    chrono::Utc::now().timestamp_millis()
}

impl Default for Record {
    fn default() -> Self {
        let start = Item::new(START, None, "Start".into(), Arc::default(), now());
        Self { items: [(START, Arc::new(start))].into(), log: VecDeque::new(), next_id: START + 1 }
    }
}

impl Item {
    fn new(id: StateId, parent: Option<&Self>, caption: Arc<str>, state: State, time: i64) -> Self {
        let (parent, depth) = parent.map_or((START, 0), |parent| (parent.id, parent.depth + 1));
        let (joins, is_undone, is_bookmarked, note) = Default::default();
        Self { id, parent, depth, time, caption, joins, is_undone, is_bookmarked, note, state }
    }

    pub(crate) fn state_from<'a>(&'a self, start: &'a State) -> &'a State {
        if self.id == START { start } else { &self.state }
    }

    /// Whether a person has shown that it matters.
    pub fn is_prized(&self) -> bool {
        self.is_bookmarked || !self.note.is_empty()
    }
}

/// Whether one action straight after another is more of the same.
fn are_related(one: &Action, other: &Action) -> bool {
    let family = |action: &Action| match action {
        Action::Drill { .. } | Action::DrillUp { .. } => None,
        Action::Navigate { way, .. } if !matches!(way, Way::Camera { to: None, .. } | Way::Move { .. }) => None,
        _ => Some(matches!(action, Action::Sort { .. })),
    };
    one.view().is_some() && one.view() == other.view() && family(one).is_some() && family(one) == family(other)
}

impl Tree {
    pub fn item(&self, id: StateId) -> Result<&Arc<Item>> {
        let missing =
            || Error::new(format!("the history has no state {id}")).help(r#"{"do": "find"} lists the states"#);
        self.record.items.get(&id).ok_or_else(missing)
    }

    /// The current item, or the start if another window has deleted that.
    fn standing(&self) -> &Arc<Item> {
        self.record.items.get(&self.current).unwrap_or(&self.record.items[&START])
    }

    fn children(&self, id: StateId) -> impl Iterator<Item = &Arc<Item>> {
        self.record.items.range(id + 1..).map(|(_, item)| item).filter(move |item| item.parent == id)
    }

    /// Whether the strip shows it only as part of the chunk that its one child ends.
    pub fn is_chunked(&self, item: &Item, children: &[&Arc<Item>]) -> bool {
        matches!(children, [only] if only.joins) && !item.is_prized() && item.id != self.current
    }

    fn put(&mut self, item: Item) {
        let item = Arc::new(item);
        self.record.items.insert(item.id, item.clone());
        self.changes.push(Change::Put(item));
    }

    fn change(&mut self, id: StateId, change: impl FnOnce(&mut Item)) {
        if let Some(mut item) = self.record.items.get(&id).map(|item| Item::clone(item)) {
            change(&mut item);
            self.put(item);
        }
    }

    /// Takes states out, and hands their children to the nearest ancestor that stays.
    fn remove(&mut self, ids: &[StateId]) {
        let gone = ids.iter().filter_map(|id| Some((*id, self.record.items.remove(id)?.parent)));
        let gone: HashMap<StateId, StateId> = gone.collect();
        self.changes.extend(gone.keys().copied().map(Change::Remove));
        self.forward.retain(|from, to| !gone.contains_key(from) && !gone.contains_key(to));
        let orphans: Vec<_> =
            self.record.items.values().filter(|item| gone.contains_key(&item.parent)).cloned().collect();
        for orphan in orphans {
            let parent = std::iter::successors(Some(orphan.parent), |id| gone.get(id).copied()).last().unwrap_or(START);
            self.put(Item { parent, joins: false, ..Item::clone(&orphan) });
        }
    }

    /// Brings back an undone state, with those before it.
    fn revive(&mut self, mut id: StateId) {
        while let Some(parent) = self.record.items.get(&id).filter(|item| item.is_undone).map(|item| item.parent) {
            self.change(std::mem::replace(&mut id, parent), |item| item.is_undone = false);
        }
    }

    fn log(
        &mut self,
        action: &Action,
        caption: Arc<str>,
        parts: Vec<Part>,
        replaced: Option<u64>,
        time: i64,
    ) -> Arc<Logged> {
        let (state, depth, log) = (self.standing().id, self.standing().depth, &mut self.record.log);
        log.pop_back_if(|last| Some(last.number) == replaced);
        let number = log.back().map_or(1, |last| last.number + 1);
        let logged = Arc::new(Logged { number, time, action: action.clone(), caption, state, depth, parts });
        log.push_back(logged.clone());
        log.drain(..log.len().saturating_sub(MOST_LOGGED));
        self.changes.push(Change::Log(logged.clone()));
        logged
    }

    pub fn act(&mut self, deed: Deed, time: i64) {
        let (standing, latest) = (self.standing().clone(), self.latest.take());
        let latest = latest.filter(|latest| latest.state == standing.id && self.children(standing.id).next().is_none());
        let amended = latest.as_ref().filter(|_| deed.amends).map(|latest| latest.number);
        let item = if amended.is_some() {
            Item { caption: deed.caption.clone(), state: deed.state.clone(), time, ..Item::clone(&standing) }
        } else {
            self.revive(standing.id);
            let mut undone = std::mem::take(&mut self.undone);
            undone.retain(|id| self.record.items.get(id).is_some_and(|item| item.is_undone));
            if !undone.is_empty() {
                self.remove(&undone);
            }
            self.record.next_id += 1;
            let joins = latest.is_some_and(|last| time - last.time < QUICK && are_related(&last.action, deed.action));
            Item {
                joins,
                ..Item::new(self.record.next_id - 1, Some(&standing), deed.caption.clone(), deed.state.clone(), time)
            }
        };
        (self.current, self.here) = (item.id, Some(deed.state));
        self.put(item);
        self.latest = Some(self.log(deed.action, deed.caption, deed.parts, amended, time));
        if self.record.items.len() > MOST_STATES {
            let is_spare = |item: &&Arc<Item>| !item.is_prized() && ![START, self.current].contains(&item.id);
            let oldest = self.record.items.values().filter(is_spare).take(MOST_STATES / 10);
            self.remove(&oldest.map(|item| item.id).collect::<Vec<_>>());
        }
    }

    /// A state, and before it those that the strip shows only as part of it.
    fn chunk(&self, id: StateId) -> Vec<StateId> {
        let before = |id: &StateId| {
            let parent =
                self.record.items.get(&self.record.items.get(id)?.parent).filter(|parent| parent.id != START)?;
            let children: Vec<_> = self.children(parent.id).filter(|child| !child.is_undone).collect();
            (self.is_chunked(parent, &children) && children[0].id == *id).then_some(parent.id)
        };
        std::iter::successors(Some(id), before).collect()
    }

    /// The state that a journey ends in.
    pub fn destination(&self, travel: Travel) -> Result<Arc<Item>> {
        let standing = self.standing();
        let id = match travel {
            Travel::Undo => standing.parent,
            Travel::Redo => self.ahead().unwrap_or(standing.id),
            Travel::Goto(id) => id,
            Travel::Delete(id) => match self.item(id.unwrap_or(standing.id))?.id {
                START => return Err(Error::new("the start cannot be deleted")),
                id if id == standing.id => self.item(self.chunk(id).pop().unwrap_or(id))?.parent,
                _ => standing.id,
            },
        };
        self.item(id).cloned()
    }

    fn ahead(&self) -> Option<StateId> {
        self.forward.get(&self.current).copied().filter(|id| self.record.items.contains_key(id))
    }

    pub fn travel(&mut self, travel: Travel, to: &Item, time: i64) {
        let left = self.standing().clone();
        let caption = match travel {
            Travel::Undo | Travel::Redo | Travel::Goto(_) if to.id == self.current => return,
            Travel::Undo => {
                if !left.is_prized() && self.children(left.id).all(|child| child.is_undone) && left.id != START {
                    self.change(left.id, |item| item.is_undone = true);
                    self.undone.push(left.id);
                }
                format!("Undid {}", left.caption)
            }
            Travel::Redo => format!("Redid {}", to.caption),
            Travel::Goto(_) => format!("Went to {}", to.caption),
            Travel::Delete(id) => {
                self.remove(&self.chunk(id.unwrap_or(left.id)));
                "Deleted a state".into()
            }
        };
        let mut behind = Some(&left).filter(|_| to.id != left.id);
        while let Some(item) = behind.filter(|item| item.id != START && item.id != to.id) {
            self.forward.insert(item.parent, item.id);
            behind = self.record.items.get(&item.parent);
        }
        self.revive(to.id);
        (self.current, self.here, self.latest) = (to.id, (to.id != START).then(|| to.state.clone()), None);
        self.log(&Action::Travel(travel), caption.into(), Vec::new(), None, time);
    }

    pub fn remark(&mut self, id: Option<StateId>, remark: &Remark, time: i64) -> Result<()> {
        let item = self.item(id.unwrap_or(self.standing().id))?.clone();
        self.revive(item.id);
        self.change(item.id, |item| match remark {
            Remark::Bookmark(is) => item.is_bookmarked = *is,
            Remark::Note(text) => item.note = text.trim().to_owned(),
        });
        let action = Action::Mark { state: Some(item.id), mark: remark.clone() };
        self.log(&action, item.caption.clone(), Vec::new(), None, time);
        Ok(())
    }

    pub fn whereabouts(&self) -> Whereabouts {
        Whereabouts { state: self.current, can_undo: self.current != START, can_redo: self.ahead().is_some() }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn like_actions_are_chunked_only_while_they_are_quick() {
        let (mut tree, action) = (Tree::default(), Action::Clear { view: Some("v".into()) });
        for time in [0, QUICK - 1, 2 * QUICK - 1] {
            let (caption, parts, state) = Default::default();
            tree.act(Deed { action: &action, caption, parts, state, amends: false }, time);
        }
        assert_eq!([1, 2, 3].map(|id| tree.record.items[&id].joins), [false, true, false]);
    }
}
