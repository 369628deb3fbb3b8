//! The count of selected rows that a dashboard shows.

use std::sync::Arc;

use arrow::array::AsArray;
use arrow::datatypes::Int64Type;
use provis_lineage::{Relation, quoted};
use provis_model::Result;
use provis_model::snapshot::RowCount;
use provis_model::spec::{Chronicling, Mark, Placed, ViewSpec};

use super::{Dashboard, Job, Output};
use crate::fast::{Clause, Tally, Want};
use crate::pointers::Current;
use crate::refresh::{Clauses, Moment};
use crate::view::View;

/// A count that takes a query, which is then a view like the others.
pub struct Counting {
    view: Arc<View>,
    pub output: Output,
}

/// A table, and the clauses on it.
pub struct Counted(Arc<Relation>, Vec<Arc<Clause>>);

impl Dashboard {
    /// Of the largest table that a selection reaches.
    pub(super) fn counted(&self) -> Result<Option<Counted>> {
        let selections = self.setup.selections();
        let selected = selections.iter().filter_map(|selection| selection.view.traces.first());
        let selected = selected.chain(self.outside.iter().map(|(table, _)| table));
        let read = self.setup.slots.iter().filter_map(|slot| slot.view().ok()?.traces.first());
        let weight = |table: &&Arc<Relation>| (!self.setup.context.is_log(table), table.len());
        let Some(table) = selected.max_by_key(weight).or(read.max_by_key(weight)).cloned() else {
            return Ok(None);
        };
        let clauses =
            selections.iter().filter(|selection| selection.reaches(&table)).map(|selection| selection.clause(&table));
        let clauses = clauses.chain(self.outside_on(&table).map(Ok)).collect::<Result<_>>()?;
        Ok(Some(Counted(table, clauses)))
    }

    pub(super) fn outside_on(&self, table: &Relation) -> impl Iterator<Item = Arc<Clause>> {
        self.outside.iter().filter(|(own, _)| own.id() == table.id()).map(|(_, clause)| clause.clone())
    }

    /// A tally of the rows that some clauses keep, unless that takes a query.
    pub(super) fn counter(&self, table: &Arc<Relation>, clauses: &[Arc<Clause>]) -> Result<Option<Want>> {
        if table.is_placed() || clauses.iter().any(|clause| clause.far().is_some()) {
            return Ok(None);
        }
        let tally = self.counters.get(table.id(), || Tally::of_codes(table.clone(), None, 1))?;
        Ok(Some(Want { tally, clauses: clauses.to_vec() }))
    }

    /// Brings the tallies up to date, that of the count among them.
    pub(super) fn recount(&mut self, mut wants: Vec<Want>, jobs: &mut Vec<Job>) -> Result<()> {
        let counted = self.counted()?;
        let own = counted.as_ref().map(|Counted(table, clauses)| self.counter(table, clauses)).transpose()?.flatten();
        wants.extend(own.clone());
        self.refresher.update(&wants)?;
        let (former, count) =
            (self.counting.take(), |table: &Relation, selected| RowCount::new(table.name(), table.len(), selected));
        self.count = match (counted, own) {
            (None, _) => None,
            (Some(Counted(table, clauses)), _) if clauses.is_empty() => Some(count(&table, None)),
            (Some(Counted(table, _)), Some(own)) => {
                Some(count(&table, Some(self.refresher.state(&own.tally).0[0] as usize)))
            }
            (Some(Counted(table, clauses)), None) => {
                let former = former.filter(|own| own.view.reads.iter().any(|read| read.id() == table.id()));
                let mut counting = former.map_or_else(|| self.start_counting(&table), Ok)?;
                let clauses: Clauses = clauses.into_iter().map(|clause| (table.clone(), clause)).collect();
                let none = Current { selections: Vec::new(), ..self.current() };
                counting
                    .output
                    .want(Some(Moment::new(&counting.view, &none, &clauses, None, Vec::new())?), &self.cause);
                counting.output.refresh(&self.refresher, || None, jobs);
                self.counting = Some(counting);
                Some(count(&table, None))
            }
        };
        Ok(())
    }

    fn start_counting(&self, table: &Relation) -> Result<Counting> {
        let view = self.counting_views.get(table.id(), || {
            let sql = Placed::alone("the count", &format!("SELECT count(*) FROM {}", quoted(table.name())));
            View::from_spec(&self.setup.context, &ViewSpec::new(Placed::alone("the count", ""), sql, Mark::Table))
        })?;
        Ok(Counting { view, output: Output::new("".into(), Chronicling::default()) })
    }

    pub(super) fn count(&self) -> Option<RowCount> {
        let Some(Counting { output, .. }) = &self.counting else { return self.count.clone() };
        let found = output.shown.as_ref().and_then(|shown| shown.result.as_ref().ok()?.marks.column(0).ok());
        let selected = found.map(|own| own.as_primitive::<Int64Type>().value(0) as usize);
        Some(RowCount { selected, is_pending: output.is_pending(), ..self.count.clone()? })
    }
}
