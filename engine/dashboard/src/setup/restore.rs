//! Brings a setup to a state, which may have been chosen over other data or on other views.

use std::sync::Arc;

use provis_model::canvas::Tour;
use provis_model::spec::{Chronicling, Link, Mark, Placed, Spec, ViewSpec};
use provis_model::{Error, Result};

use super::{Setup, Slot};
use crate::history::{Choice, Footing, History, State};
use crate::selection::Selection;

impl Slot {
    /// Keeps whatever is as the choice has it already, and with that its cubes. After an error it has no choice.
    fn take_up(&mut self, choice: Option<&Choice>) -> Result<()> {
        if let (Some(start), Ok(view)) = (&self.spec.canvas, &self.base) {
            self.tour = Arc::new(Tour::retraced(&view.context.spec, start, choice.map_or(&[], |choice| &choice.ways)));
        }
        let taken = choice.map_or(Ok(()), |choice| self.follow(choice));
        if choice.is_none() || taken.is_err() {
            (self.drills, self.sort) = (Vec::new(), None);
            self.choose(None)?;
        }
        taken
    }

    fn follow(&mut self, choice: &Choice) -> Result<()> {
        let shared = self.drills.iter().zip(&choice.drills).take_while(|((own, _), drill)| own == *drill).count();
        self.drills.truncate(shared);
        choice.drills[shared..].iter().try_for_each(|drill| self.perform(drill, None, false))?;
        match &choice.selected {
            Some(wanted) => {
                let view = self.view()?.clone();
                let own = self.selection.take();
                self.selection = Some(match own.filter(|own| own.record == *wanted) {
                    Some(own) if Arc::ptr_eq(&own.view, &view) => own,
                    own => Selection::restored(&view, wanted, own.as_deref())?,
                });
                self.check_parameter()?;
            }
            None => self.choose(None)?,
        }
        // An order by a column that has gone is no loss to speak of.
        self.order_by(choice.sort.as_ref()).or_else(|_| self.order_by(None))
    }
}

fn lost(choice: &Choice, cause: Error) -> Error {
    cause.context(match &choice.selected {
        Some(selected) => format!("the selection “{}” is dropped", selected.sentence),
        None => format!("the drill-down on `{}` is dropped", choice.view),
    })
}

impl Setup {
    /// Given a history, views of its log are brought up to date too. Returns why any choice could not be made again.
    /// After an error this must be thrown away.
    pub fn restore(&mut self, state: &State, history: Option<&History>) -> Result<Vec<Error>> {
        let choice_on = |name: &str| state.iter().find(|choice| *choice.view == *name);
        let mut failures: Vec<(&Choice, Error)> = Vec::new();
        let mut take_up = |slot: &mut Slot| {
            let choice = choice_on(&slot.name);
            failures.extend(choice.zip(slot.take_up(choice).err()));
        };
        self.slots.iter_mut().filter(|slot| slot.spec.is_parameter()).for_each(&mut take_up);
        self.rebind(history)?;
        let declared = self.slots.partition_point(|slot| slot.spec.kept_from.is_none());
        let mut spare = self.slots.split_off(declared);
        self.slots.iter_mut().filter(|slot| !slot.spec.is_parameter()).for_each(take_up);

        let unplaced: Vec<_> = state.iter().filter(|choice| self.position(&choice.view).is_err()).collect();
        for choice in unplaced {
            let Some(home) = choice.selected.as_ref().map(|selected| &selected.footing.view) else { continue };
            // One that was kept goes back to its view, if that can show it again.
            let free = self.slots.iter_mut().find(|slot| *slot.name == **home && slot.choice().is_none());
            if free.is_none_or(|slot| slot.take_up(Some(choice)).is_err()) {
                failures.push((choice, Error::new(format!("there is no longer a view `{home}`"))));
            }
        }
        let mut losses = Vec::new();
        for (choice, cause) in failures {
            let footing = choice.selected.as_ref().map(|selected| &selected.footing);
            let footing = footing.filter(|footing| {
                footing.mark.is_some_and(|mark| mark != Mark::Canvas) && self.position(&footing.view).is_ok()
            });
            match footing.map(|footing| self.keep(choice, footing, &mut spare)) {
                Some(Ok(kept)) => self.slots.push(kept),
                Some(Err(cause)) => losses.push(lost(choice, cause)),
                None => losses.push(lost(choice, cause)),
            }
        }
        Ok(losses)
    }

    /// Runs again the views that read what has changed. One that worked must still work.
    fn rebind(&mut self, history: Option<&History>) -> Result<()> {
        let Some((context, stale)) = self.rebound(history)? else { return Ok(()) };
        for slot in self.slots.iter_mut().filter(|slot| !slot.spec.is_parameter()) {
            if stale.reaches_view(slot) {
                let old = std::mem::replace(slot, Slot::new(&context, &slot.spec));
                slot.selection = old.selection;
                if let (Ok(_), Err(error)) = (old.base, &slot.base) {
                    return Err(error.clone().context(format!("view `{}`", slot.name)));
                }
            }
        }
        self.context = context;
        Ok(())
    }

    /// The view that a selection was made on, as it was then, to stand beside the others.
    fn keep(&self, choice: &Choice, footing: &Footing, spare: &mut Vec<Slot>) -> Result<Slot> {
        let numbered = (2..).map(|number| format!("{} (kept {number})", footing.view));
        let mut names = [choice.view.to_string(), format!("{} (kept)", footing.view)].into_iter().chain(numbered);
        let name = names.find(|name| self.position(name).is_err()).unwrap_or_default();
        let is_it = |slot: &Slot| *slot.name == name && *slot.spec.name.place.source() == footing.dashboard;
        let mut slot = match spare.iter().position(is_it) {
            Some(at) => spare.swap_remove(at),
            None => {
                let then = Spec::parse("the dashboard as it was", &footing.dashboard, &self.context.spec.folder)?;
                let view = then.views.iter().find(|view| *view.name == footing.view).ok_or_else(Error::cancelled)?;
                let spec = ViewSpec {
                    name: Placed { value: name, place: view.name.place.clone() },
                    title: Some(view.heading()),
                    kept_from: Some(footing.view.clone()),
                    link: Link::Filter,
                    chronicling: Chronicling::default(),
                    ..ViewSpec::clone(view)
                };
                Slot::new(&self.context, &Arc::new(spec))
            }
        };
        slot.follow(choice).map(|()| slot)
    }
}
