//! Many dashboards over one copy of the tables, the indexes, and the cubes for a first selection.

use std::sync::Arc;

use provis_lineage::RelationId;
use provis_model::Result;

use super::{Dashboard, Replica};
use crate::Options;
use crate::fast::{Cube, Tally};
use crate::history::History;
use crate::memo::Memo;

/// The part of the memory for cubes that each visitor's own may take.
const SHARE: usize = 16;

pub struct Host {
    /// The dashboard as it starts.
    pub start: Replica,
    cubes: Arc<[Cube]>,
    counters: Memo<RelationId, Arc<Tally>>,
    options: Options,
}

impl Host {
    /// `dashboard` has just been opened with `options`.
    pub fn new(mut dashboard: Dashboard, options: &Options) -> Result<Self> {
        dashboard.build_cubes(&options.progress)?;
        let options = Options { cache: options.cache / SHARE, ..options.clone() };
        Ok(Self {
            start: dashboard.replica(),
            cubes: dashboard.refresher.into_cubes(),
            counters: dashboard.counters,
            options,
        })
    }

    /// A dashboard of one's own, in the state of `from`.
    pub fn visit(&self, from: &Replica) -> Result<Dashboard> {
        // What a visitor is told is for nobody else.
        let options = Options { progress: Default::default(), ..self.options.clone() };
        let mut dashboard = Dashboard::over(from.setup.clone(), History::default(), &options, "Start".into())?;
        (dashboard.start, dashboard.counters) = (self.start.start.clone(), self.counters.without([].into_iter()));
        dashboard.refresher.shared = self.cubes.clone();
        dashboard.settle()?;
        dashboard.latency = options.latency;
        Ok(dashboard)
    }
}
