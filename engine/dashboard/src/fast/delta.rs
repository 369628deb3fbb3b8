//! Refreshes tallies by adding the rows that came into their selections, and taking out those that left.

use std::sync::Arc;

use provis_data::BLOCK;
use provis_lineage::bitmap::WORDS;
use provis_model::Result;

use super::pass::{self, Job, Start};
use super::{Clause, Want};

/// Blocks sampled to judge whether a delta is cheaper than starting again.
const SAMPLED: usize = 8;

/// A state that is wanted, and the one that there is.
pub struct Change<'a> {
    pub want: &'a Want,
    pub before: Vec<Arc<Clause>>,
    pub state: Arc<Vec<i64>>,
}

impl Change<'_> {
    fn afresh(&self) -> Job<'_> {
        Job::new(&self.want.tally, &self.want.clauses)
    }

    /// The rows that came and those that left, or all the wanted rows if they are fewer.
    fn jobs(&self) -> Vec<Job<'_>> {
        let came = Job { unless: Some(&self.before), ..self.afresh() };
        let left = Job { within: &self.before, unless: Some(&self.want.clauses), ..came };
        let blocks = self.want.tally.table.len().div_ceil(BLOCK);
        let sample = |job: Job| -> usize {
            (0..blocks).step_by(blocks.div_ceil(SAMPLED).max(1)).map(|block| job.mask(block, &mut [0; WORDS])).sum()
        };
        if sample(came) + sample(left) >= sample(self.afresh()) {
            return vec![self.afresh()];
        }
        let start = if self.want.tally.subtracts_rows() { Start::TakenFromLast } else { Start::Empty };
        vec![Job { start: Start::From(&self.state), ..came }, Job { start, ..left }]
    }
}

/// The wanted states.
pub fn update(changes: &[Change]) -> Result<Vec<Vec<i64>>> {
    let jobs: Vec<Vec<Job>> = changes.iter().map(Change::jobs).collect();
    let mut filled = pass::run(&jobs.concat())?.into_iter();
    let settle = |jobs: &Vec<Job>| {
        let mut state = filled.next()?;
        match jobs.get(1) {
            Some(Job { start: Start::Empty, tally, .. }) => tally.remove(&mut state, &filled.next()?).then_some(state),
            _ => Some(state),
        }
    };
    let states: Vec<Option<Vec<i64>>> = jobs.iter().map(settle).collect();
    // Where a least or greatest value left, only the remaining rows can say what takes its place.
    let again = changes.iter().zip(&states).filter(|(_, state)| state.is_none()).map(|(change, _)| change.afresh());
    let mut again = pass::run(&again.collect::<Vec<_>>())?.into_iter();
    Ok(states.into_iter().filter_map(|state| state.or_else(|| again.next())).collect())
}
