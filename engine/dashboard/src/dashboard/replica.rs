//! A copy of a dashboard that can go to any state of its history on another thread, and disturbs nothing.

use std::sync::Arc;

use provis_lineage::Relation;
use provis_model::event::Search;
use provis_model::snapshot::Snapshot;
use provis_model::spec::Spec;
use provis_model::{Error, Key, Result};
use roaring::RoaringBitmap;

use super::Dashboard;
use crate::history::{History, Item, Listed, State};
use crate::pointers::selected_rows;
use crate::selection::keys;
use crate::setup::Setup;
use crate::{Options, Strategy};

#[derive(Clone)]
pub struct Replica {
    pub(super) setup: Setup,
    pub(super) start: State,
    pub history: History,
}

impl Replica {
    pub fn spec(&self) -> &Arc<Spec> {
        &self.setup.context.spec
    }

    pub fn title(&self) -> &str {
        &self.setup.context.spec.title
    }

    /// The views as they are in a state, over the data as it is now.
    pub fn snapshot(&self, item: &Item) -> Result<Snapshot> {
        let mut setup = self.setup.clone();
        setup.restore(item.state_from(&self.start), None)?;
        let options = Options { strategy: Strategy::Delta, ..Options::default() };
        let mut dashboard = Dashboard::over(setup, self.history.clone(), &options, item.caption.clone())?;
        dashboard.outputs.iter_mut().for_each(|output| output.chronicling.keep = 1);
        dashboard.settle().map(|()| dashboard.snapshot())
    }

    /// All the rows under a mark's key, in each table that it is traced to.
    fn rows_of(&self, view: &str, key: &Key) -> Result<Vec<(Arc<Relation>, RoaringBitmap)>> {
        let view = self.setup.slots[self.setup.position(view)?].view()?;
        let (marks, none) = (view.marks()?, || Error::new(format!("view `{}` has no such mark", view.name())));
        let named = Some(keys::marks_named(view, &marks, std::slice::from_ref(key))?).filter(|named| !named.is_empty());
        let named = named.ok_or_else(|| none().help("check the key's values"))?;
        view.traces.iter().map(|table| Ok((table.clone(), marks.backward(&named, table)?))).collect()
    }

    /// Work that lists the states which pass a search.
    pub(super) fn find(self, search: Search) -> Result<impl FnOnce() -> Result<Vec<Listed>> + Send + use<>> {
        let rows = search.rows_of.as_ref().map(|(view, key)| self.rows_of(view, key)).transpose()?;
        let mut found: Vec<Listed> = self.history.timeline().matching(&search).cloned().collect();
        Ok(move || {
            let (Some(rows), mut setup) = (rows, self.setup.clone()) else { return Ok(found) };
            let mut includes = |item: &Item| {
                // A state that can no longer be had selects nothing.
                if setup.restore(item.state_from(&self.start), None).is_err() {
                    setup = self.setup.clone();
                    return Ok(false);
                }
                for (table, rows) in &rows {
                    if let Some(selected) = selected_rows(&setup.selections(), table)? {
                        return Ok(!selected.is_disjoint(rows));
                    }
                }
                Ok(false)
            };
            let mut passes = found.iter().map(|listed| includes(&listed.item)).collect::<Result<Vec<_>>>()?.into_iter();
            found.retain(|_| passes.next() == Some(true));
            Ok(found)
        })
    }
}
