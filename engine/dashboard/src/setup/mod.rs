//! The views of a dashboard with what a person has chosen on each, and no results. It is cheap to copy.

mod events;
mod link;
mod navigation;
mod parameters;
mod restore;

use std::sync::Arc;

use provis_lineage::Relation;
use provis_model::canvas::Tour;
use provis_model::event::{Part, SortOrder, WhatIf};
use provis_model::spec::ViewSpec;
use provis_model::{Action, Error, Result, suggest};

pub use self::events::crumb;
use crate::Subset;
use crate::history::{Choice, History, State};
use crate::open::{Context, Options};
use crate::selection::Selection;
use crate::view::View;

#[derive(Clone)]
pub struct Setup {
    pub context: Arc<Context>,
    /// The views, then the controls, then the layers and charts, then the views that are kept for their selections.
    pub slots: Vec<Slot>,
    /// It is a switch, and no part of the history.
    pub what_if: Option<WhatIf>,
}

/// The place of one view on the dashboard.
#[derive(Clone)]
pub struct Slot {
    pub name: Arc<str>,
    pub spec: Arc<ViewSpec>,
    pub base: Result<Arc<View>>,
    /// Each drill-down, with the event that made it.
    pub drills: Vec<(Action, Arc<View>)>,
    pub selection: Option<Arc<Selection>>,
    pub sort: Option<SortOrder>,
    pub tour: Arc<Tour>,
}

impl Slot {
    fn new(context: &Arc<Context>, spec: &Arc<ViewSpec>) -> Self {
        let (name, base) = (spec.name.as_str().into(), View::from_spec(context, spec));
        Self { name, spec: spec.clone(), base, drills: Vec::new(), selection: None, sort: None, tour: Arc::default() }
    }

    /// As the dashboard starts.
    fn at_start(context: &Arc<Context>, spec: &Arc<ViewSpec>) -> Self {
        let mut slot = Self::new(context, spec);
        if let Some(control) = spec.control.as_ref().filter(|_| slot.base.is_ok()) {
            let parts = control.value.as_ref().map_or(Ok(Vec::new()), |value| slot.parts_for(value));
            if let Err(error) = parts.and_then(|parts| slot.choose(parts.first())) {
                slot.base = Err(error.at(control.value.as_ref().map_or(&spec.name.place, |value| &value.place)));
            }
        }
        slot
    }

    pub fn view(&self) -> Result<&Arc<View>> {
        self.drills.last().map_or(self.base.as_ref(), |(_, view)| Ok(view)).map_err(Clone::clone)
    }

    /// The same view, drilled down as far, over other tables.
    pub fn view_over(&self, context: &Arc<Context>) -> Result<Arc<View>> {
        let mut other = Self::new(context, &self.spec);
        self.drills.iter().try_for_each(|(drill, _)| other.perform(drill, None, false))?;
        other.view().cloned()
    }

    pub fn parts(&self) -> &[Part] {
        self.selection.as_ref().map_or(&[], |selection| &selection.record.parts)
    }

    fn choice(&self) -> Option<Choice> {
        let ways = if *self.tour == Tour::default() { Vec::new() } else { self.tour.ways() };
        (self.selection.is_some() || self.sort.is_some() || !self.drills.is_empty() || !ways.is_empty()).then(|| {
            Choice {
                ways,
                view: self.name.clone(),
                drills: self.drills.iter().map(|(drill, _)| drill.clone()).collect(),
                sort: self.sort.clone(),
                selected: self.selection.as_ref().map(|selection| selection.record.clone()),
            }
        })
    }
}

impl Setup {
    /// Runs every view. A broken one keeps its error and stops no other.
    pub fn open(context: Context, history: &History, options: &Options) -> Result<Self> {
        let (spec, context) = (context.spec.clone(), Arc::new(context));
        // The parameters come first, because anything else may read them.
        let parameters = spec.controls.iter().filter(|control| control.is_parameter());
        let mut setup = Self {
            slots: parameters.map(|control| Slot::at_start(&context, control)).collect(),
            context,
            what_if: None,
        };
        setup.context = setup.rebound(Some(history))?.map_or(setup.context.clone(), |(context, _)| context);

        let (all, mut parameters) =
            (spec.views.iter().chain(&spec.controls).chain(&spec.inner), setup.slots.into_iter());
        let slot = |(at, own): (usize, &Arc<ViewSpec>)| {
            let label = format!("Running {}", own.title.as_ref().unwrap_or(&own.name));
            options.progress.start(label, spec.views.len() + spec.controls.len() + spec.inner.len());
            options.progress.advance(at);
            own.is_parameter()
                .then(|| parameters.next())
                .flatten()
                .unwrap_or_else(|| Slot::at_start(&setup.context, own))
        };
        let mut slots: Vec<Slot> = all.enumerate().map(slot).collect();
        let views: Vec<_> = slots.iter().flat_map(|slot| &slot.base).cloned().collect();
        for slot in &mut slots {
            slot.base = slot.base.clone().and_then(|view| crate::layer::check_portals(&view, &views).map(|()| view));
        }
        Ok(Self { slots, context: setup.context, what_if: None })
    }

    pub fn position(&self, name: &str) -> Result<usize> {
        let names = || self.slots.iter().map(|slot| &*slot.name);
        names().position(|known| known == name).ok_or_else(|| suggest::unknown("view", name, names()))
    }

    /// For a layer, those that give way to it.
    pub fn parents(&self, view: &View) -> Vec<Arc<View>> {
        let names = view.spec.layer.iter().flat_map(|layer| &layer.parents);
        names.filter_map(|name| self.slots[self.position(name).ok()?].view().ok().cloned()).collect()
    }

    /// The slot that an event is on, if it names one.
    pub fn subject(&self, action: &Action) -> Result<Option<usize>> {
        let controls = || self.context.spec.controls.iter().map(|control| control.name.as_str());
        let find = |name| match (self.position(name), action) {
            (Err(_), Action::Set { .. } | Action::Step { .. }) => Err(suggest::unknown("control", name, controls())),
            (found, _) => found,
        };
        let at = action.view().map(find).transpose()?;
        match (at.and_then(|at| self.slots[at].spec.canvas.as_ref()), action) {
            (None, _) | (_, Action::Navigate { .. }) => Ok(at),
            (Some(canvas), _) => {
                let layers =
                    Vec::from_iter(self.context.spec.canvas(canvas)?.layers.iter().map(|own| own.layer.as_str()));
                let error = Error::new(format!(
                    "`{}` is a canvas, whose marks are those of its layers",
                    action.view().unwrap_or_default()
                ));
                Err(error.help(format!(
                    "name {}",
                    if layers.is_empty() { "a layer".into() } else { suggest::list(&layers) }
                )))
            }
        }
    }

    /// Those that select rows, and so not the values of parameters.
    pub fn selections(&self) -> Vec<Arc<Selection>> {
        self.slots.iter().filter(|slot| !slot.spec.is_parameter()).filter_map(|slot| slot.selection.clone()).collect()
    }

    /// Each table that has selections, where each counts on the largest table that it reaches.
    pub fn selections_by_table(&self) -> Vec<(Arc<Relation>, Vec<Arc<Selection>>)> {
        let with_own = |table: Arc<Relation>| {
            let mut own = self.selections();
            own.retain(|own| own.view.traces.first().is_some_and(|own| own.id() == table.id()));
            (!own.is_empty()).then_some((table, own))
        };
        self.context.base_tables().into_iter().filter_map(with_own).collect()
    }

    /// The rows that those select.
    pub fn selected(&self) -> Result<Vec<Subset>> {
        let of = |(table, own): (_, Vec<_>)| {
            Ok(Subset { rows: crate::pointers::selected_rows(&own, &table)?.unwrap_or_default(), table })
        };
        self.selections_by_table().into_iter().map(of).collect()
    }

    pub fn state(&self) -> State {
        self.slots.iter().filter_map(Slot::choice).collect()
    }

    /// Whether some view shows the log of events.
    pub fn reads_log(&self) -> bool {
        let mut tables = self.slots.iter().flat_map(|slot| &slot.base).flat_map(|view| &view.reads);
        tables.any(|table| self.context.is_log(table))
    }
}
