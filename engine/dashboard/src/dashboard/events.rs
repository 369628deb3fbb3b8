//! What each event changes.

use std::sync::Arc;

use provis_model::event::SortOrder;
use provis_model::{Action, Error, Key, Result, Value, suggest};

use super::{Dashboard, Reply};
use crate::mark::MarkAt;
use crate::selection::{Selection, keys};
use crate::view::View;

const MOST_PARTS: usize = 10_000;
const DEEPEST_DRILL: usize = 16;

/// Something asked about a mark, which changes no view.
pub enum Question {
    Tooltip(usize, Arc<MarkAt>),
    SourceRows(Arc<MarkAt>),
}

/// What an event can change in a slot.
type Choices = (Vec<(Option<Action>, Arc<View>)>, Option<Arc<Selection>>, Option<SortOrder>);

impl Dashboard {
    /// Changes the state without refreshing. An event that is refused changes nothing.
    pub(crate) fn change(&mut self, action: &Action) -> Result<Option<Question>> {
        self.refresher.pause();
        let before: Vec<Choices> =
            self.slots.iter().map(|slot| (slot.levels.clone(), slot.selection.clone(), slot.sort.clone())).collect();
        let hovered = self.hovered.clone();
        match self.perform(action).and_then(|question| self.relink().map(|()| question)) {
            Ok(question) => {
                self.version += 1;
                Ok(question)
            }
            Err(error) => {
                self.slots
                    .iter_mut()
                    .zip(before)
                    .for_each(|(slot, choices)| (slot.levels, slot.selection, slot.sort) = choices);
                self.hovered = hovered;
                Err(error)
            }
        }
    }

    /// The slot of a view, which from now counts as the one last touched.
    fn touch(&mut self, name: &str) -> Result<usize> {
        let names = || self.slots.iter().map(|slot| slot.spec.name.as_str());
        let at = names().position(|known| known == name).ok_or_else(|| suggest::unknown("view", name, names()))?;
        self.touched.retain(|&other| other != at);
        self.touched.push(at);
        Ok(at)
    }

    fn mark(&self, slot: usize, key: &Key) -> Result<Arc<MarkAt>> {
        let slot = &self.slots[slot];
        slot.view()?;
        MarkAt::new(slot.moment.clone().ok_or_else(Error::cancelled)?, key)
    }

    fn perform(&mut self, action: &Action) -> Result<Option<Question>> {
        match action {
            Action::Clear { view: None } => self.slots.iter_mut().for_each(|slot| slot.selection = None),
            Action::Clear { view: Some(name) } => {
                let at = self.touch(name)?;
                self.slots[at].selection = None;
            }
            Action::Select { view, part, add } => {
                let (before, at) = (self.touched.last().copied(), self.touch(view)?);
                let slot = &mut self.slots[at];
                // On coming from another view the selection starts afresh, so that its cube is built now and not in mid-drag.
                let last = slot.selection.as_deref().filter(|_| *add || before == Some(at));
                if *add && last.is_some_and(|last| last.parts.len() >= MOST_PARTS) {
                    return Err(Error::new(format!("a selection can have at most {MOST_PARTS} parts"))
                        .help("put many keys in one pick"));
                }
                let view = slot.view()?;
                let shown =
                    slot.result.as_ref().map_or_else(|_| view.unfiltered(), |result| Ok(result.marks.clone()))?;
                slot.selection = Some(Selection::new(view, last, *add, part, &shown)?);
            }
            Action::Hover { view, key } => {
                let at = self.touch(view)?;
                self.hovered = key.as_ref().map(|key| self.mark(at, key)).transpose()?;
                return Ok(self.hovered.clone().map(|mark| Question::Tooltip(at, mark)));
            }
            Action::ShowRows { view, key } => {
                let at = self.touch(view)?;
                return Ok(Some(Question::SourceRows(self.mark(at, key)?)));
            }
            Action::Drill { view, key, by } => {
                let at = self.touch(view)?;
                let slot = &mut self.slots[at];
                if slot.levels.len() > DEEPEST_DRILL {
                    return Err(Error::new(format!("a drill-down can go at most {DEEPEST_DRILL} levels deep"))
                        .help("go back up first"));
                }
                let view = slot.view()?;
                let marks = keys::marks_named(view, &*view.marks()?, std::slice::from_ref(key))?;
                if marks.is_empty() {
                    return Err(Error::new(format!("view `{}` has no mark {}", view.name(), Value::from(key.clone())))
                        .help("check the key's values"));
                }
                let drilled = view.drill(&marks, by)?;
                slot.levels.push((Some(action.clone()), drilled));
                (slot.selection, slot.sort) = (None, None);
            }
            Action::DrillUp { view, level } => {
                let at = self.touch(view)?;
                let slot = &mut self.slots[at];
                let kept = level.map_or(slot.levels.len().saturating_sub(1), |level| level.saturating_add(1)).max(1);
                if kept < slot.levels.len() {
                    slot.levels.truncate(kept);
                    (slot.selection, slot.sort) = (None, None);
                }
            }
            Action::Sort { view, by } => {
                let at = self.touch(view)?;
                let view = self.slots[at].view()?;
                let spelt = |by: &SortOrder| {
                    Ok::<_, Error>(SortOrder {
                        column: view.plan.schema().field(view.column(&by.column)?).name().clone(),
                        ..by.clone()
                    })
                };
                self.slots[at].sort = by.as_ref().map(spelt).transpose()?;
            }
        }
        Ok(None)
    }

    /// Work that answers a question, to be done on any thread.
    pub(crate) fn ask(&self, question: Question) -> Box<dyn FnOnce() -> Result<Reply> + Send> {
        match question {
            Question::Tooltip(slot, mark) => {
                let (current, shown) = (self.current(), self.slots[slot].result.clone());
                Box::new(move || Ok(Reply { tooltip: Some(mark.tooltip(current, &shown?.marks)?), ..Reply::default() }))
            }
            Question::SourceRows(mark) => {
                Box::new(move || Ok(Reply { source_rows: Some(mark.source_rows()?), ..Reply::default() }))
            }
        }
    }
}

/// What a breadcrumb calls the level that an event made.
pub fn label(drill: Option<&Action>) -> String {
    let Some(Action::Drill { key, .. }) = drill else { return "All".into() };
    let part = |(name, value): (&String, &Value)| match value {
        Value::String(text) => text.clone(),
        Value::Null => format!("{name} missing"),
        other => format!("{name} {other}"),
    };
    key.iter().take(2).map(part).collect::<Vec<_>>().join(", ")
}
