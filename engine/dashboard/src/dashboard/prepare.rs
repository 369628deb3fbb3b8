//! Guesses what will be brushed next, so that its cubes can be built in idle time.

use std::sync::Arc;

use provis_data::{BLOCK, Progress};
use provis_lineage::Relation;
use provis_model::Result;
use provis_model::snapshot::Role;
use provis_model::spec::{Link, Mark};

use super::Dashboard;
use crate::fast::{Dimension, Prospect};
use crate::refresh::clauses_for;
use crate::selection::{dimension_of, dimension_of_marks};
use crate::view::View;

impl Dashboard {
    /// Builds every view's cubes at once, so that a person's first drag is as smooth as the rest.
    pub(super) fn prepare_now(&mut self, progress: &Progress) -> Result<()> {
        if self.refresher.prepares() { self.build_cubes(progress) } else { Ok(()) }
    }

    pub(super) fn build_cubes(&mut self, progress: &Progress) -> Result<()> {
        progress.start("Preparing", self.setup.slots.len());
        let prospects: Vec<_> =
            (0..self.setup.slots.len()).filter_map(|at| self.prospect(at)).inspect(|_| progress.advance(1)).collect();
        self.refresher.prepare_now(&prospects)
    }

    /// Sets the background to work, on the views last touched first.
    pub(crate) fn prepare(&mut self) {
        if self.refresher.prepares() && self.supposition.is_none() {
            let untouched = (0..self.setup.slots.len()).filter(|at| !self.touched.contains(at));
            let mut order: Vec<usize> = self.touched.iter().rev().copied().chain(untouched).collect();
            // A visitor's idle time is another's busy time, so nothing is built on a guess.
            if !self.refresher.shared.is_empty() {
                order.truncate(self.touched.len().min(1));
            }
            let prospects: Vec<_> = order.into_iter().map(|at| self.prospect(at)).collect();
            let is_touched = !self.touched.is_empty() && prospects[0].is_some();
            self.refresher.prepare(&prospects.into_iter().flatten().collect::<Vec<_>>(), is_touched);
        }
    }

    fn prospect(&self, at: usize) -> Option<Prospect> {
        let view = self.setup.slots[at].view().ok().filter(|view| !view.spec.is_parameter())?.clone();
        // On a small table a delta is as quick as a frame needs.
        let table = view.traces.first().filter(|table| table.len() > 8 * BLOCK && !view.is_placed())?;
        let own = self.setup.slots[at].selection.as_ref().and_then(|selection| selection.clause(table).ok());
        let dimension = match own {
            Some(clause) => clause.cells()?.dimension.clone(),
            None => likely_dimension(&view, table)?,
        };

        let mut others = self.setup.selections();
        others.retain(|selection| selection.view.name() != view.name());
        let mut wants = Vec::new();
        for target in self.setup.slots.iter().filter_map(|slot| slot.view().ok()) {
            let is_reached = target.spec.link == Link::Highlight
                || target.spec.link == Link::Filter && !target.spec.owns_selection_of(view.name());
            if is_reached && target.link_table(&view).is_some_and(|link| link.id() == table.id()) {
                let clauses = clauses_for(target, others.iter(), &self.outside).ok()?;
                let tallies = target.tallies.iter().filter(|tallied| tallied.tally.table.id() == table.id());
                wants.extend(tallies.filter_map(|tallied| tallied.want(self.setup.context.engine(), &clauses).ok()?));
            }
        }
        let clauses =
            others.iter().filter(|selection| selection.reaches(table)).map(|selection| selection.clause(table).ok());
        wants.extend(
            self.counter(table, &clauses.chain(self.outside_on(table).map(Some)).collect::<Option<Vec<_>>>()?).ok()?,
        );
        Some((dimension, wants))
    }
}

/// What a drag on a chart of one tally most often selects by.
fn likely_dimension(view: &View, table: &Arc<Relation>) -> Option<Arc<Dimension>> {
    if view.tallies.is_empty() || matches!(view.spec.mark, Mark::Table | Mark::Cell | Mark::Canvas) {
        return None;
    }
    let axes = [&view.spec.x, &view.spec.y].into_iter().filter_map(|channel| view.column(channel.name()?).ok());
    let is_range = |&column: &usize| match view.about.roles[column] {
        Role::Bin(_) => true,
        Role::Value => provis_model::order::Order::of(view.plan.schema().field(column).data_type()).is_some(),
        Role::Measure { .. } => false,
    };
    match axes.into_iter().find(is_range) {
        Some(column) => dimension_of(view, column, table).ok()?,
        None => dimension_of_marks(view, table).ok()?,
    }
}
