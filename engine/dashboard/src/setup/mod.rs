//! The views of a dashboard with what a person has chosen on each, and no results. It is cheap to copy.

mod events;
mod parameters;
mod restore;

use std::sync::Arc;

use provis_model::event::{Part, SortOrder};
use provis_model::spec::ViewSpec;
use provis_model::{Action, Result, suggest};

pub use self::events::crumb;
use crate::history::{Choice, History, State};
use crate::open::{Context, Options};
use crate::selection::Selection;
use crate::view::View;

#[derive(Clone)]
pub struct Setup {
    pub context: Arc<Context>,
    /// The views, then the controls, then the views that are kept for their selections.
    pub slots: Vec<Slot>,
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
}

impl Slot {
    fn new(context: &Arc<Context>, spec: &Arc<ViewSpec>) -> Self {
        let (name, base) = (spec.name.as_str().into(), View::from_spec(context, spec));
        Self { name, spec: spec.clone(), base, drills: Vec::new(), selection: None, sort: None }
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

    pub fn parts(&self) -> &[Part] {
        self.selection.as_ref().map_or(&[], |selection| &selection.record.parts)
    }

    fn choice(&self) -> Option<Choice> {
        (self.selection.is_some() || self.sort.is_some() || !self.drills.is_empty()).then(|| Choice {
            view: self.name.clone(),
            drills: self.drills.iter().map(|(drill, _)| drill.clone()).collect(),
            sort: self.sort.clone(),
            selected: self.selection.as_ref().map(|selection| selection.record.clone()),
        })
    }
}

impl Setup {
    /// Runs every view. A broken one keeps its error and stops no other.
    pub fn open(context: Context, history: &History, options: &Options) -> Result<Self> {
        let (spec, context) = (context.spec.clone(), Arc::new(context));
        // The parameters come first, because anything else may read them.
        let parameters = spec.controls.iter().filter(|control| control.is_parameter());
        let mut setup = Self { slots: parameters.map(|control| Slot::at_start(&context, control)).collect(), context };
        setup.context = setup.rebound(Some(history))?.map_or(setup.context.clone(), |(context, _)| context);

        let (all, mut parameters) = (spec.views.iter().chain(&spec.controls), setup.slots.into_iter());
        let slot = |(at, own): (usize, &Arc<ViewSpec>)| {
            let label = format!("Running {}", own.title.as_ref().unwrap_or(&own.name));
            options.progress.start(label, spec.views.len() + spec.controls.len());
            options.progress.advance(at);
            own.is_parameter()
                .then(|| parameters.next())
                .flatten()
                .unwrap_or_else(|| Slot::at_start(&setup.context, own))
        };
        Ok(Self { slots: all.enumerate().map(slot).collect(), context: setup.context })
    }

    pub fn position(&self, name: &str) -> Result<usize> {
        let names = || self.slots.iter().map(|slot| &*slot.name);
        names().position(|known| known == name).ok_or_else(|| suggest::unknown("view", name, names()))
    }

    /// The slot that an event is on, if it names one.
    pub fn subject(&self, action: &Action) -> Result<Option<usize>> {
        let controls = || self.context.spec.controls.iter().map(|control| control.name.as_str());
        let find = |name| match (self.position(name), action) {
            (Err(_), Action::Set { .. } | Action::Step { .. }) => Err(suggest::unknown("control", name, controls())),
            (found, _) => found,
        };
        action.view().map(find).transpose()
    }

    /// Those that select rows, and so not the values of parameters.
    pub fn selections(&self) -> Vec<Arc<Selection>> {
        self.slots.iter().filter(|slot| !slot.spec.is_parameter()).filter_map(|slot| slot.selection.clone()).collect()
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
