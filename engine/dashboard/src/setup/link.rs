//! A setup's choices as a link, and back.

use std::sync::Arc;

use provis_model::event::{Part, Relax};
use provis_model::link::{Link, Move};
use provis_model::{Action, Error, Result};

use super::{Setup, Slot};
use crate::history::{Caught, Selected, State};
use crate::selection::Selection;

/// Each is a query of its own.
const MOST_CONDITIONS: usize = 16;

impl Slot {
    /// The moves that make its selection: for a control, its value if that says it all.
    fn selecting(&self) -> Result<Vec<Move>> {
        let view = self.name.to_string();
        let Some(selection) = &self.selection else { return Ok(Vec::new()) };
        let Selected { parts, caught, relax, .. } = &*selection.record;
        let value = self.spec.control.as_ref().and_then(|control| control.value(parts));
        let value =
            value.filter(|value| self.spec.is_parameter() || self.parts_for(value).is_ok_and(|own| own == *parts));
        let select = |(part, caught): (&Part, &Option<Caught>)| {
            let caught = caught.as_ref().map(Caught::keys).transpose()?.map(|keys| keys.to_vec());
            Ok(Move { action: Action::Select { view: view.clone(), part: part.clone(), add: false }, caught })
        };
        let mut moves = match value {
            Some(value) => vec![Action::Set { control: view.clone(), value }.into()],
            None => parts.iter().zip(caught).map(select).collect::<Result<_>>()?,
        };
        moves.extend((*relax != Relax::Item).then(|| Action::Relax { view, by: Some(relax.clone()) }.into()));
        Ok(moves)
    }

    fn select_all(&mut self, selects: &[&Move]) -> Result<()> {
        let part = |own: &&Move| if let Action::Select { part, .. } = &own.action { Some(part.clone()) } else { None };
        let caught = |own: &&Move| own.caught.as_deref().map(|keys| Caught::Keys(keys.into()));
        let view = self.view()?;
        let record = Selected {
            parts: selects.iter().filter_map(part).collect(),
            caught: selects.iter().map(caught).collect(),
            relax: Relax::Item,
            footing: view.names().footing.clone(),
            sentence: Arc::default(),
        };
        self.selection = Some(Selection::restored(view, &record, None)?);
        Ok(())
    }
}

impl Setup {
    /// The positions of the slots, those of parameters first, since the others depend on them.
    fn in_order(&self) -> Vec<usize> {
        let mut order = Vec::from_iter(0..self.slots.len());
        order.sort_by_key(|&at| !self.slots[at].spec.is_parameter());
        order
    }

    /// It leaves out whatever is as at the `start`.
    pub fn link(&self, start: &State) -> Result<Link> {
        let mut moves: Vec<Move> = Vec::new();
        for slot in self.in_order().into_iter().map(|at| &self.slots[at]) {
            if let Some(gone) = &slot.spec.kept_from {
                let error = Error::new(format!("a link cannot hold a selection that `{gone}` no longer shows"));
                return Err(error.help("clear it"));
            }
            let (view, first) = (|| slot.name.to_string(), start.iter().find(|own| own.view == slot.name));
            let first = first.and_then(|own| own.selected.as_ref()).map(|own| (&own.parts, &own.relax));
            let now = slot.selection.as_ref().map(|own| (&own.record.parts, &own.record.relax));
            moves.extend(slot.drills.iter().map(|(drill, _)| drill.clone().into()));
            moves.extend(slot.sort.iter().map(|by| Action::Sort { view: view(), by: Some(by.clone()) }.into()));
            let ways = slot.spec.canvas.iter().flat_map(|canvas| slot.tour.direct_ways(&self.context.spec, canvas));
            moves.extend(ways.map(|way| Action::Navigate { view: view(), way }.into()));
            match now {
                _ if now == first => {}
                Some(_) => moves.extend(slot.selecting()?),
                None => moves.push(Action::Clear { view: Some(view()) }.into()),
            }
        }
        moves.extend(self.what_if.clone().map(|own| Action::WhatIf(Some(own)).into()));
        Ok(Link(moves))
    }

    /// Goes to the state that a link names, or fails if any of it cannot be had. Then this must be thrown away.
    pub fn follow(&mut self, link: &Link, start: &State) -> Result<()> {
        let is_condition = |own: &&Move| matches!(own.action, Action::Select { part: Part::Where(_), .. });
        if link.0.iter().filter(is_condition).count() > MOST_CONDITIONS {
            return Err(Error::new(format!("a link can have at most {MOST_CONDITIONS} conditions")));
        }
        self.restore(start, None)?;
        self.what_if =
            link.0.iter().rev().find_map(|own| if let Action::WhatIf(own) = &own.action { own.clone() } else { None });
        let mut follow = || {
            let subjects = link.0.iter().map(|own| self.subject(&own.action)).collect::<Result<Vec<_>>>()?;
            for at in self.in_order() {
                let own = link.0.iter().zip(&subjects).filter(|(_, subject)| **subject == Some(at)).map(|(own, _)| own);
                let is_parameter = self.slots[at].spec.is_parameter();
                let (selects, others): (Vec<_>, Vec<_>) =
                    own.partition(|own| matches!(own.action, Action::Select { .. }) && !is_parameter);
                let (last, first): (Vec<_>, Vec<_>) =
                    others.into_iter().partition(|own| matches!(own.action, Action::Relax { .. }));
                first.iter().try_for_each(|own| self.perform(Some(at), &own.action, None, false).map(drop))?;
                if !selects.is_empty() {
                    self.slots[at].select_all(&selects)?;
                }
                last.iter().try_for_each(|own| self.perform(Some(at), &own.action, None, false).map(drop))?;
            }
            Ok(())
        };
        follow().map_err(|error: Error| error.context("the link"))
    }

    /// All that is selected, in words.
    pub fn summary(&self) -> String {
        let sentences = self.slots.iter().filter_map(|slot| Some(&*slot.selection.as_ref()?.record.sentence));
        let place = |slot: &Slot| {
            Some(slot.caption_of(slot.tour.direct_ways(&self.context.spec, slot.spec.canvas.as_ref()?).last()?))
        };
        let all = Vec::from_iter(sentences.map(str::to_owned).chain(self.slots.iter().filter_map(place)));
        let selected = Some(all.join("; ")).filter(|all| !all.is_empty()).unwrap_or("Nothing selected".into());
        self.what_if.iter().fold(selected, |selected, own| format!("{selected}. {}", own.question()))
    }
}
