//! What each event changes on a view, and what the history calls that.

use std::sync::Arc;

use provis_model::event::{Part, Relax, SortOrder};
use provis_model::order::Order;
use provis_model::snapshot::Role;
use provis_model::spec::control::{ControlKind, ControlSpec, key_of};
use provis_model::{Action, Error, Key, Result, Rows, Value, json};

use super::{Setup, Slot};
use crate::selection::{Selection, keys};

const MOST_PARTS: usize = 10_000;
const DEEPEST_DRILL: usize = 16;

impl Setup {
    /// Carries out an event on one slot, or on all. `shown` is what its view shows, and `is_next` says that the last
    /// event was on the same view. Returns what [`Self::restore`] does, and after an error this must be thrown away.
    pub fn perform(
        &mut self,
        at: Option<usize>,
        action: &Action,
        shown: Option<&Rows>,
        is_next: bool,
    ) -> Result<Vec<Error>> {
        if let (Some(at), Action::Navigate { way, .. }) = (at, action) {
            return self.navigate(at, way).map(|()| Vec::new());
        }
        match at.map(|at| &mut self.slots[at]) {
            Some(slot) => slot.perform(action, shown, is_next)?,
            None => {
                self.slots.iter_mut().filter(|slot| !slot.spec.is_parameter()).for_each(|slot| slot.selection = None)
            }
        }
        let is_parameter = at.is_some_and(|at| self.slots[at].spec.is_parameter());
        self.slots.retain(|slot| slot.spec.kept_from.is_none() || slot.selection.is_some());
        if is_parameter { self.restore(&self.state(), None) } else { Ok(Vec::new()) }
    }

    /// What to call an event that has just been carried out.
    pub fn caption(&self, action: &Action) -> Arc<str> {
        let slot = action.view().and_then(|name| self.slots.iter().find(|slot| *slot.name == *name));
        let heading = || slot.map_or_else(|| action.view().unwrap_or("all").to_owned(), |slot| slot.spec.heading());
        match (action, slot.and_then(|slot| slot.selection.as_ref())) {
            (Action::Drill { key, by, .. }, _) => format!("{} by {by}", crumb(key)).into(),
            (Action::Navigate { way, .. }, _) => slot.map(|slot| slot.caption_of(way)).unwrap_or_default().into(),
            (Action::Link(_) | Action::WhatIf(_), _) => self.summary().into(),
            (Action::DrillUp { .. }, _) => format!("Back up in {}", heading()).into(),
            (Action::Sort { by: Some(by), .. }, _) => format!("{} sorted by {}", heading(), by.column).into(),
            (Action::Sort { by: None, .. }, _) => format!("{} unsorted", heading()).into(),
            (Action::Hover { key: Some(key), .. }, _) => crumb(key).into(),
            (Action::Hover { key: None, .. }, _) => "No mark".into(),
            (_, Some(selection)) => selection.record.sentence.clone(),
            (_, None) => format!("Cleared {}", heading()).into(),
        }
    }
}

impl Slot {
    fn control(&self) -> Result<&ControlSpec> {
        let plain =
            || Error::new(format!("`{}` is a view, not a control", self.name)).help("brush it or pick its marks");
        self.spec.control.as_ref().ok_or_else(plain)
    }

    /// Makes one part the selection, or none. A parameter that must have a value then takes its first.
    pub(super) fn choose(&mut self, part: Option<&Part>) -> Result<()> {
        let needs_one = |control: &&ControlSpec| {
            control.is_parameter && matches!(control.kind, ControlKind::Slider | ControlKind::Menu) && part.is_none()
        };
        let usual = match self.spec.control.as_ref().filter(needs_one) {
            Some(control) => {
                let first = || Ok::<_, Error>(self.choices()?.into_iter().next().unwrap_or_default());
                self.parts_for(&control.value.as_deref().cloned().map_or_else(first, Ok)?)?.pop()
            }
            None => None,
        };
        self.selection = None;
        part.or(usual.as_ref()).map_or(Ok(()), |part| self.select(part, [false; 2], None))
    }

    /// The selection that a value of its control stands for. A value inside a bin stands for the bin.
    pub(super) fn parts_for(&self, value: &Value) -> Result<Vec<Part>> {
        let (mut parts, view) = (self.control()?.parts(value)?, self.view()?);
        let order = Order::of(view.plan.schema().field(0).data_type());
        if let ([Part::Pick { keys }], Role::Bin(step), Some(order)) = (&mut parts[..], view.about.roles[0], order) {
            let choices = self.choices()?;
            for value in keys.iter_mut().flat_map(Key::values_mut).filter(|value| !choices.contains(value)) {
                let (own, real) = (order.real(value).ok(), |value: &Value| order.real(value).ok());
                let holds = |start: f64| Some(start) <= own && own < real(&step.bound_after(start, &order));
                if let Some(choice) = choices.iter().find(|choice| real(choice).is_some_and(holds)) {
                    *value = choice.clone();
                }
            }
        }
        Ok(parts)
    }

    /// But for NULL.
    pub(super) fn choices(&self) -> Result<Vec<Value>> {
        Ok(json::values(&self.view()?.unfiltered()?.column(0)?)?.into_iter().filter(|own| !own.is_null()).collect())
    }

    fn select(&mut self, part: &Part, [add, is_next]: [bool; 2], shown: Option<&Rows>) -> Result<()> {
        if add && self.parts().len() >= MOST_PARTS {
            let error = Error::new(format!("a selection can have at most {MOST_PARTS} parts"));
            return Err(error.help("put many keys in one pick"));
        }
        let view = self.view()?;
        let shown = shown.cloned().map_or_else(|| view.unfiltered(), Ok)?;
        self.selection = Some(Selection::new(view, self.selection.as_deref(), [add, is_next], part, &shown)?);
        self.check_parameter()
    }

    pub(super) fn check_parameter(&self) -> Result<()> {
        let parameter = self.spec.control.as_ref().filter(|control| control.is_parameter);
        parameter
            .filter(|control| control.value(self.parts()).is_none())
            .map_or(Ok(()), |control| Err(control.misfit()))
    }

    fn step(&mut self, by: i64) -> Result<()> {
        if !matches!(self.control()?.kind, ControlKind::Slider | ControlKind::Menu) {
            return Err(Error::new(format!("`{}` has no next choice", self.name)).help("step a slider or a menu"));
        }
        let (choices, kind) = (self.choices()?, self.view()?.plan.schema().field(0).data_type());
        let order = Order::of(kind);
        let at = choices.iter().position(|choice| self.parts().iter().any(|part| part.covers(choice, order.as_ref())));
        let from = at.map_or(if by > 0 { -1 } else { 0 }, |at| at as i128);
        let next = (from + i128::from(by)).checked_rem_euclid(choices.len() as i128);
        self.choose(next.map(|at| Part::Pick { keys: vec![key_of(choices[at as usize].clone())] }).as_ref())
    }

    fn relax(&mut self, by: Option<&Relax>) -> Result<()> {
        let unselected = || Error::new(format!("view `{}` has no selection to widen", self.name));
        let selection = self.selection.as_ref().filter(|_| !self.spec.is_parameter());
        let selection = selection.ok_or_else(|| unselected().help("pick or brush something first"))?;
        let ladder = &selection.view.about.ladder;
        let next = ladder.iter().position(|step| *step == selection.record.relax).map_or(0, |at| at + 1);
        let flat = || Error::new(format!("view `{}` has no steps to widen by", self.name));
        let by = by.or(ladder.get(next)).or(ladder.last());
        let by = by.ok_or_else(|| flat().help("name columns, as in \"by\": [\"COLUMN\"]"))?;
        self.selection = Some(selection.relaxed(by.clone())?);
        Ok(())
    }

    fn drill(&mut self, action: &Action, key: &Key, by: &str) -> Result<()> {
        if self.spec.noun() != "view" {
            return Err(Error::new(format!("`{}` is a {}, and has no drill-down", self.name, self.spec.noun())));
        }
        if self.drills.len() >= DEEPEST_DRILL {
            let error = Error::new(format!("a drill-down can go at most {DEEPEST_DRILL} levels deep"));
            return Err(error.help("go back up first"));
        }
        let view = self.view()?;
        let marks = keys::marks_named(view, &*view.marks()?, std::slice::from_ref(key))?;
        if marks.is_empty() {
            let error = Error::new(format!("view `{}` has no mark {}", view.name(), Value::from(key.clone())));
            return Err(error.help("check the key's values"));
        }
        let drilled = view.drill(&marks, by)?;
        self.drills.push((action.clone(), drilled));
        (self.selection, self.sort) = (None, None);
        Ok(())
    }

    pub(super) fn order_by(&mut self, by: Option<&SortOrder>) -> Result<()> {
        let view = self.view()?;
        let spelt = |by: &SortOrder| {
            Ok::<_, Error>(SortOrder {
                column: view.plan.schema().field(view.column(&by.column)?).name().clone(),
                ..*by
            })
        };
        self.sort = by.map(spelt).transpose()?;
        Ok(())
    }

    pub(super) fn perform(&mut self, action: &Action, shown: Option<&Rows>, is_next: bool) -> Result<()> {
        match action {
            Action::Clear { .. } => self.choose(None),
            Action::Select { part, add, .. } => self.select(part, [*add, is_next], shown),
            Action::Set { value, .. } => match self.parts_for(value)?.first() {
                Some(part) => self.select(part, [false, is_next], shown),
                None => self.choose(None),
            },
            Action::Step { by, .. } => self.step(*by),
            Action::Relax { by, .. } => self.relax(by.as_ref()),
            Action::Drill { key, by, .. } => self.drill(action, key, by),
            Action::DrillUp { level, .. } => {
                let kept = level.unwrap_or(self.drills.len().saturating_sub(1));
                if kept < self.drills.len() {
                    self.drills.truncate(kept);
                    (self.selection, self.sort) = (None, None);
                }
                Ok(())
            }
            Action::Sort { by, .. } => self.order_by(by.as_ref()),
            _ => Ok(()),
        }
    }
}

/// What a breadcrumb calls a mark.
pub fn crumb(key: &Key) -> String {
    let part = |(name, value): (&String, &Value)| match value {
        Value::String(text) => text.clone(),
        Value::Null => format!("{name} missing"),
        other => format!("{name} {other}"),
    };
    key.iter().take(2).map(part).collect::<Vec<_>>().join(", ")
}
