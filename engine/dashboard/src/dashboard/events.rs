//! Takes an event in: changes the setup, tells the history, and asks each view for what it should now show.

use std::sync::Arc;

use provis_model::chronicle::Cause;
use provis_model::event::Inquiry;

use provis_model::snapshot::Snapshot;

use provis_model::spec::{Chronicling, MOST_KEPT};
use provis_model::{Action, Error, Event, Key, Result};

use super::{Dashboard, Output, Reply};
use crate::history::{Deed, Item, State};
use crate::layer::Portals;
use crate::mark::MarkAt;
use crate::pointers::Current;
use crate::refresh::Moment;
use crate::what_if::Supposition;

/// Work that answers an event which changes no view, to be done on any thread.
pub struct Question {
    pub kind: QuestionKind,
    pub answer: Box<dyn FnOnce() -> Result<Reply> + Send>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum QuestionKind {
    /// A tooltip that is only the mark's own values.
    Values,
    Tooltip,
    SourceRows,
    States,
    Inquiry,
    /// A view without some rows, which is asked for while the answer to another inquiry is read.
    Preview,
}

/// What an event has done to the setup.
enum Effect {
    Nothing(Option<Question>),
    /// Each with the choices that had to be dropped.
    Changed(Vec<Error>),
    Arrived(Arc<Item>, Vec<Error>),
}

fn question(kind: QuestionKind, answer: impl FnOnce() -> Result<Reply> + Send + 'static) -> Result<Effect> {
    Ok(Effect::Nothing(Some(Question { kind, answer: Box::new(answer) })))
}

impl Dashboard {
    /// Changes the state without refreshing. An event that is refused changes nothing.
    pub fn change(&mut self, event: &Event) -> Result<Option<Question>> {
        self.refresher.pause();
        let (action, before) = (&event.action, (self.setup.clone(), self.hovered.clone()));
        let outcome = self.perform(action).and_then(|effect| Ok((effect, self.moments(&before.0.context)?)));
        let (effect, moments) = outcome.inspect_err(|_| (self.setup, self.hovered) = before.clone())?;
        self.version += 1;
        if !event.continues {
            (self.gesture, self.is_recorded) = (None, false);
        }
        let (label, question) = match effect {
            Effect::Nothing(question) => (self.setup.caption(action), question),
            Effect::Changed(losses) => {
                losses.into_iter().for_each(|loss| self.progress.note(loss));
                (self.record(action), None)
            }
            Effect::Arrived(item, losses) => {
                if let Action::Travel(travel) = action {
                    self.history.travel(*travel, &item);
                }
                losses.into_iter().for_each(|loss| self.progress.note(loss));
                (self.state, self.is_recorded) = (self.setup.state(), false);
                (item.caption.clone(), None)
            }
        };
        let is_logged = !action.is_question();
        let moments = if is_logged && self.setup.reads_log() {
            self.restore(&self.state.clone()).unwrap_or(moments)
        } else {
            moments
        };
        self.want(moments, label, action.view());
        if is_logged {
            self.count_scents(!Arc::ptr_eq(&before.0.context, &self.setup.context))?;
        }
        Ok(question)
    }

    /// Goes on from where another dashboard on the same history is, whose place this is to take.
    pub fn resume(&mut self, former: &Snapshot) -> Result<()> {
        self.refresher.pause();
        let state = self.history.here().unwrap_or_else(|| self.start.clone());
        self.setup.what_if.clone_from(&former.what_if);
        // The column that it scaled may have gone.
        if Supposition::of(&self.setup, None).is_err() {
            self.setup.what_if = None;
        }
        let moments = self.restore(&state)?;
        for view in former.views.iter().filter(|view| view.chronicling != view.spec.chronicling) {
            self.outputs
                .iter_mut()
                .filter(|own| *own.name == **view.spec.name)
                .for_each(|own| own.chronicling = view.chronicling);
        }
        (self.version, self.state, self.gesture) = (self.version.max(former.version) + 1, self.setup.state(), None);
        let label = self.history.items(&[self.history.whereabouts().state]).ok().and_then(|mut items| items.pop());
        self.outputs.iter_mut().for_each(|output| output.keep(0));
        self.want(moments, label.map(|item| item.caption.clone()).unwrap_or_default(), None);
        self.count_scents(true)
    }

    /// With the log as it now is. On an error, nothing has changed.
    fn restore(&mut self, state: &State) -> Result<Vec<Option<Moment>>> {
        let before = self.setup.clone();
        let losses = self.setup.restore(state, Some(&self.history).filter(|_| before.reads_log()));
        let moments = losses.and_then(|losses| {
            losses.into_iter().for_each(|loss| self.progress.note(loss));
            self.moments(&before.context)
        });
        moments.inspect_err(|_| self.setup = before.clone())
    }

    fn mark(&self, slot: usize, key: &Key) -> Result<Arc<MarkAt>> {
        self.setup.slots[slot].view()?;
        MarkAt::new(self.outputs[slot].moment().cloned().ok_or_else(Error::cancelled)?, key)
    }

    fn perform(&mut self, action: &Action) -> Result<Effect> {
        let at = self.setup.subject(action)?;
        // On coming from another view a selection starts afresh, so that its cube is built now and not in mid-drag.
        let is_next = self.touched.last() == at.as_ref();
        self.touched.retain(|other| Some(*other) != at);
        self.touched.extend(at);
        let shown = at.and_then(|at| Some(self.outputs[at].shown.as_ref()?.result.clone()));
        match (action, at) {
            (Action::Hover { key, .. }, Some(at)) => {
                self.hovered = key.as_ref().map(|key| self.mark(at, key)).transpose()?;
                let (Some(mark), Some(shown)) = (self.hovered.clone(), shown) else { return Ok(Effect::Nothing(None)) };
                let kind =
                    if mark.moment.view.tooltip.is_some() { QuestionKind::Tooltip } else { QuestionKind::Values };
                let current = self.current();
                question(kind, move || {
                    Ok(Reply { tooltip: Some(mark.tooltip(current, &shown?.marks)?), ..Reply::default() })
                })
            }
            (Action::ShowRows { key, .. }, Some(at)) => {
                let mark = self.mark(at, key)?;
                question(QuestionKind::SourceRows, move || {
                    Ok(Reply { source_rows: Some(mark.source_rows()?), ..Reply::default() })
                })
            }
            (&Action::Chronicle { keep, layout, colors, .. }, Some(at)) => {
                if let noun @ ("control" | "layer") = self.setup.slots[at].spec.noun() {
                    return Err(Error::new(format!("a {noun} keeps no results")).help("name a view that it changes"));
                }
                let (old, output) = (self.outputs[at].chronicling, &mut self.outputs[at]);
                let (keep, layout, colors) =
                    (keep.unwrap_or(old.keep), layout.unwrap_or(old.layout), colors.unwrap_or(old.colors));
                output.chronicling = Chronicling { keep, layout, colors };
                output.keep(keep);
                Ok(Effect::Nothing(None))
            }
            (Action::Ask { inquiry, .. }, Some(at)) => {
                self.stop_asking();
                let (case, inquiry) = (self.case(at, &self.asking)?, inquiry.clone());
                let kind =
                    if let Inquiry::Without { .. } = inquiry { QuestionKind::Preview } else { QuestionKind::Inquiry };
                question(kind, move || Ok(Reply { finding: Some(case.answer(&inquiry)?), ..Reply::default() }))
            }
            (Action::WhatIf(what), _) => {
                self.setup.what_if.clone_from(what);
                Ok(Effect::Nothing(None))
            }
            (Action::Travel(travel), _) => {
                let item = self.history.destination(*travel)?;
                let losses = self.setup.restore(item.state_from(&self.start), None)?;
                Ok(Effect::Arrived(item, losses))
            }
            (Action::Link(link), _) => self.setup.follow(link, &self.start).map(|()| Effect::Changed(Vec::new())),
            (Action::Mark { state, mark }, _) => self.history.remark(*state, mark).map(|()| Effect::Nothing(None)),
            (Action::Find(search), _) => {
                let find = self.replica().find(search.clone())?;
                question(QuestionKind::States, move || Ok(Reply { found: Some(find()?), ..Reply::default() }))
            }
            (Action::Export { .. } | Action::Reload, _) => {
                Err(Error::new("this event is only for `provis play`, `provis render` and the window"))
            }
            _ => {
                let shown = shown.and_then(Result::ok);
                self.setup.perform(at, action, shown.as_ref().map(|shown| &shown.marks), is_next).map(Effect::Changed)
            }
        }
    }

    /// Tells the history of a change, if the event made one. Returns its caption.
    fn record(&mut self, action: &Action) -> Arc<str> {
        let (caption, state) = (self.setup.caption(action), self.setup.state());
        if state != self.state {
            let (parts, amends) = (self.parts_on(action.view()), std::mem::replace(&mut self.is_recorded, true));
            self.history.act(Deed { action, caption: caption.clone(), parts, state: state.clone(), amends });
            self.state = state;
        }
        caption
    }

    fn parts_on(&self, view: Option<&str>) -> Vec<provis_model::event::Part> {
        self.setup
            .slots
            .iter()
            .find(|slot| Some(&*slot.name) == view)
            .map_or_else(Vec::new, |slot| slot.parts().to_vec())
    }

    /// Traces the selections to every view that they reach. `before` is the context of the last event.
    pub(super) fn moments(&mut self, before: &Arc<crate::open::Context>) -> Result<Vec<Option<Moment>>> {
        if !Arc::ptr_eq(before, &self.setup.context) {
            (self.hovered, self.query_rows) = (None, Arc::default());
            self.counters = self.counters.without(before.log.iter().map(|log| log.id()));
        }
        self.counted()?;
        let current = self.current();
        self.supposition = Supposition::of(&self.setup, self.supposition.as_ref())?;
        let moment = |slot: &crate::setup::Slot| {
            let Ok(view) = slot.view() else { return Ok(None) };
            let mut moment = Moment::new(view, &current, &self.outside, slot.sort.clone(), self.setup.parents(view))?;
            self.supposition.iter().try_for_each(|own| own.apply(&mut moment, slot)).map(|()| Some(moment))
        };
        self.setup.slots.iter().map(moment).collect()
    }

    /// Asks each view for a moment, on behalf of the event just taken in, which was on `view`.
    pub(super) fn want(&mut self, moments: Vec<Option<Moment>>, label: Arc<str>, view: Option<&str>) {
        let slots = &self.setup.slots;
        if !self.outputs.iter().map(|output| &output.name).eq(slots.iter().map(|slot| &slot.name)) {
            let mut old = std::mem::take(&mut self.outputs);
            for slot in slots {
                let own = old.iter().position(|output| output.name == slot.name).map(|at| old.swap_remove(at));
                self.outputs.push(own.unwrap_or_else(|| Output::new(slot.name.clone(), slot.spec.chronicling)));
            }
            self.touched.clear();
        }
        let (gesture, hue) = self.gesture.unwrap_or_else(|| (self.version, self.spare_hue()));
        self.gesture = Some((gesture, hue));
        let own = slots.iter().find(|slot| Some(&*slot.name) == view).map(|slot| slot.name.clone());
        let cause =
            Arc::new(Cause { version: self.version, gesture, hue, label, view: own, parts: self.parts_on(view) });
        self.outputs.iter_mut().zip(moments).for_each(|(output, moment)| output.want(moment, &cause));
        self.cause = cause;
        let old = self.portals.take();
        let is_as = |old: &Arc<Portals>, new: &Portals| {
            old.moments.iter().map(Arc::as_ptr).eq(new.moments.iter().map(Arc::as_ptr))
        };
        let (current, outside) = match &self.supposition {
            Some(own) => (Current { selections: Vec::new(), ..self.current() }, &own.kept),
            None => (self.current(), &self.outside),
        };
        let new = Portals::new(current, outside, self.outputs.iter().filter_map(Output::moment));
        self.portals = new.map(|new| old.filter(|old| is_as(old, &new)).unwrap_or_else(|| Arc::new(new)));
    }

    /// A colour that no result has or, failing that, the one that has waited longest.
    fn spare_hue(&self) -> usize {
        let mut last_use = [[0; 2]; MOST_KEPT];
        for output in &self.outputs {
            for cause in output.entries().map(|entry| &entry.cause) {
                let used = &mut last_use[cause.hue][usize::from(output.chronicling.keep == 1)];
                *used = (*used).max(cause.version + 1);
            }
        }
        (0..MOST_KEPT).min_by_key(|&hue| last_use[hue]).unwrap_or(0)
    }
}
