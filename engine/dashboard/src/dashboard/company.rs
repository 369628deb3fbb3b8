//! What reaches a dashboard from other people: the rows that they have selected, and where they have been.

use std::sync::Arc;

use provis_model::event::Part;
use provis_model::link::Link;
use provis_model::order::Order;
use provis_model::spec::control::Scent;
use provis_model::{Action, Result, json};

use super::{Dashboard, Subset};
use crate::fast::{Clause, Test};
use crate::setup::Slot;

/// States, each with how often it counts.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Traffic {
    /// With none, the visits are those in the dashboard's own history.
    pub visits: Option<Vec<(Link, u32)>>,
    pub comments: Vec<(Link, u32)>,
}

/// What a link chooses on a control, if it says.
fn parts_in(link: &Link, slot: &Slot) -> Option<Vec<Part>> {
    let own = link.on(&slot.name).0;
    let parts = own.iter().flat_map(|own| match (&own.action, &slot.spec.control) {
        (Action::Select { part, .. }, _) => vec![part.clone()],
        (Action::Set { value, .. }, Some(control)) => control.parts(value).unwrap_or_default(),
        _ => Vec::new(),
    });
    (!own.is_empty()).then(|| parts.collect())
}

impl Dashboard {
    /// Filters the views by other programs' selections, in place of any before. They are no part of the state.
    pub fn follow(&mut self, selections: &[Subset]) -> Result<()> {
        self.refresher.pause();
        let clause = |Subset { table, rows }: &Subset| {
            (table.clone(), Clause::new(table.len(), vec![vec![Test::Rows(rows.clone())]]))
        };
        self.outside = selections.iter().map(clause).collect();
        let moments = self.moments(&self.setup.context.clone())?;
        (self.version, self.gesture) = (self.version + 1, None);
        self.want(moments, "Linked selections".into(), None);
        Ok(())
    }

    pub fn take_traffic(&mut self, traffic: Arc<Traffic>) -> Result<()> {
        self.traffic = traffic;
        self.count_scents(true)
    }

    /// Counts from the history and, if `is_all`, from the traffic too.
    pub(super) fn count_scents(&mut self, is_all: bool) -> Result<()> {
        for (slot, output) in self.setup.slots.iter().zip(&mut self.outputs) {
            let (Some(control), Ok(view)) = (&slot.spec.control, slot.view()) else { continue };
            let first = self.start.iter().find(|own| own.view == slot.name).and_then(|own| own.selected.as_ref());
            let chosen = |states: &[(Link, u32)], unsaid: Option<&Vec<Part>>| {
                let parts = |link| parts_in(link, slot).or_else(|| unsaid.cloned());
                Vec::from_iter(states.iter().filter_map(|(link, count)| Some((parts(link)?, *count))))
            };
            let chosen = match (control.scent, &self.traffic.visits) {
                (Scent::Visits, None) => self.history.visits(&slot.name).into_iter().map(|own| (own, 1)).collect(),
                (Scent::Visits, Some(visits)) if is_all => chosen(visits, None),
                (Scent::Comments, _) if is_all => chosen(&self.traffic.comments, first.map(|own| &own.parts)),
                _ => continue,
            };
            let choices = view.unfiltered()?.column(0)?;
            let order = Order::of(choices.data_type());
            let count = |choice| {
                let covers = |part: &Part| part.covers(choice, order.as_ref());
                chosen.iter().filter(|(parts, _)| parts.iter().any(covers)).map(|(_, count)| count).sum::<u32>()
            };
            output.visits = Some(json::values(&choices)?.iter().map(count).collect());
        }
        Ok(())
    }
}
