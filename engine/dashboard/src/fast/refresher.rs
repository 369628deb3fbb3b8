//! Chooses how each tally is brought up to date, and keeps the cubes within their budget.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::{Duration, Instant};

use provis_model::Result;
use provis_model::snapshot::Path;

use super::background::Background;
use super::clause::{has, same};
use super::cube::{Cube, CubeKey};
use super::delta::{self, Change};
use super::{Clause, Dimension, Identity, Tally};
use crate::placed::Summaries;

/// How long things must be quiet before cubes are built for views that nobody is touching.
const IDLE: Duration = Duration::from_millis(60);

/// Which paths may answer.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Strategy {
    #[default]
    Auto,
    Delta,
    /// A cube wherever one fits in memory, worth it or not.
    Cube,
    Rerun,
}

/// How events arrive, which decides when a cube is best built.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Pace {
    /// Each as soon as the last is answered. With no idle time to use, the first event builds the cube.
    #[default]
    BackToBack,
    /// As a person acts. Deltas answer until the cube has been built in the gaps.
    Live,
}

/// A tally, and the clauses that its rows should pass.
#[derive(Clone)]
pub struct Want {
    pub tally: Arc<Tally>,
    pub clauses: Vec<Arc<Clause>>,
}

impl Want {
    /// The cube that would answer while the clause `moving` changes on a dimension.
    fn cube_key(&self, dimension: &Arc<Dimension>, moving: Option<Identity>) -> CubeKey {
        let context = self.clauses.iter().filter(|clause| Some(clause.id) != moving).cloned().collect();
        CubeKey { tally: self.tally.clone(), dimension: dimension.clone(), context }
    }
}

/// A dimension that may be brushed next, and the tallies that it would change, without its own clause.
pub type Prospect = (Arc<Dimension>, Vec<Want>);

/// A tally's state, the clauses that it is for, and how it was reached.
struct Held {
    clauses: Vec<Arc<Clause>>,
    state: Arc<Vec<i64>>,
    path: Path,
}

pub struct Refresher {
    strategy: Strategy,
    /// The most bytes that all cubes together may take.
    budget: usize,
    states: HashMap<Identity, Held>,
    /// The least recently used first.
    cubes: Vec<Cube>,
    /// Those that other dashboards read too, which are outside the budget.
    pub shared: Arc<[Cube]>,
    background: Option<Background>,
    /// The cubes for tables that are left in place, if the strategy allows cubes.
    pub summaries: Option<Arc<Summaries>>,
}

impl Refresher {
    pub fn new(strategy: Strategy, pace: Pace, budget: usize) -> Self {
        let background = (pace == Pace::Live && strategy == Strategy::Auto).then(Background::start).flatten();
        let summaries = matches!(strategy, Strategy::Auto | Strategy::Cube).then(|| Arc::new(Summaries::new(budget)));
        Self {
            strategy,
            budget,
            states: HashMap::new(),
            cubes: Vec::new(),
            shared: Arc::default(),
            background,
            summaries,
        }
    }

    pub fn into_cubes(self) -> Arc<[Cube]> {
        self.cubes.into()
    }

    pub fn prepares(&self) -> bool {
        self.background.is_some()
    }

    pub fn cube_bytes(&self) -> usize {
        self.cubes.iter().map(|cube| cube.key.bytes()).sum()
    }

    /// Stops background work until [`Self::prepare`] is called.
    pub fn pause(&mut self) {
        for cube in self.background.iter().flat_map(Background::pause).collect::<Vec<_>>() {
            self.keep(cube);
        }
    }

    /// Brings these tallies up to date, with at most one pass for cubes and one for deltas, and forgets all others.
    pub fn update(&mut self, wants: &[Want]) -> Result<()> {
        self.retain(wants);
        let mut changes = Vec::new();
        for want in wants {
            let held = self.states.get(&want.tally.id);
            let (before, state) = held.map_or((&[][..], &want.tally.unfiltered), |held| (&held.clauses, &held.state));
            if want.clauses.is_empty() {
                self.states.remove(&want.tally.id);
            } else if !same(before, &want.clauses) {
                changes.push(Change { want, before: before.to_vec(), state: state.clone() });
            }
        }
        let mut changes = self.read_cubes(changes)?;
        if self.background.is_none() && !changes.is_empty() {
            self.build(&changes.iter().filter_map(cube_for).filter(|key| self.is_worth(key)).collect::<Vec<_>>())?;
            changes = self.read_cubes(changes)?;
        }
        for (change, state) in changes.iter().zip(delta::update(&changes)?) {
            self.hold(change.want, state, Path::Delta);
        }
        Ok(())
    }

    /// A tally's state as of the last update, and the path that gave it.
    pub fn state(&self, tally: &Tally) -> (Arc<Vec<i64>>, Path) {
        let held = self.states.get(&tally.id);
        held.map_or_else(|| (tally.unfiltered.clone(), Path::Unchanged), |held| (held.state.clone(), held.path))
    }

    fn hold(&mut self, want: &Want, state: Vec<i64>, path: Path) {
        self.states.insert(want.tally.id, Held { clauses: want.clauses.clone(), state: Arc::new(state), path });
    }

    /// Answers what cubes can, and returns the rest.
    fn read_cubes<'a>(&mut self, changes: Vec<Change<'a>>) -> Result<Vec<Change<'a>>> {
        let mut rest = Vec::new();
        for change in changes {
            match self.read_cube(change.want)? {
                Some(state) => self.hold(change.want, state, Path::Cube),
                None => rest.push(change),
            }
        }
        Ok(rest)
    }

    fn read_cube(&mut self, want: &Want) -> Result<Option<Vec<i64>>> {
        let own = self.cubes.iter().enumerate().map(|(at, cube)| (Some(at), cube));
        let all = own.chain(self.shared.iter().map(|cube| (None, cube)));
        for (at, cube) in all.rev().filter(|(_, cube)| cube.key.tally.id == want.tally.id) {
            let key = &cube.key;
            let mut others = want.clauses.iter().filter(|clause| !has(&key.context, clause.id));
            let cells = match (others.next().map(|clause| clause.cells()), others.next()) {
                (None, _) => None,
                (Some(Some(cells)), None) if cells.dimension.id == key.dimension.id => Some(cells),
                _ => continue,
            };
            let state = cube.read(cells)?;
            if let Some(at) = at {
                self.cubes[at..].rotate_left(1);
            }
            return Ok(Some(state));
        }
        Ok(None)
    }

    fn build(&mut self, keys: &[CubeKey]) -> Result<()> {
        let keys = within_budget(keys.iter().cloned(), &mut self.budget.clone());
        Cube::build(&keys, &|| true)?.into_iter().flatten().for_each(|cube| self.keep(cube));
        Ok(())
    }

    /// A cube with more entries than the table has rows costs more than the deltas that it saves.
    fn is_worth(&self, key: &CubeKey) -> bool {
        // While it is built, each core has a copy.
        let fits = key.bytes() * rayon::current_num_threads().max(8) <= self.budget;
        match self.strategy {
            Strategy::Auto => fits && key.entries() <= key.tally.table.len(),
            Strategy::Cube => fits,
            Strategy::Delta | Strategy::Rerun => false,
        }
    }

    fn keep(&mut self, cube: Cube) {
        self.cubes.push(cube);
        while self.cube_bytes() > self.budget {
            self.cubes.remove(0);
        }
    }

    /// Forgets what can never be used again, given the tallies and clauses that there are now.
    fn retain(&mut self, current: &[Want]) {
        let want_of = |tally: Identity| current.iter().find(|want| want.tally.id == tally);
        self.states.retain(|tally, _| want_of(*tally).is_some());
        let is_current = |key: &CubeKey, want: &Want| key.context.iter().all(|clause| has(&want.clauses, clause.id));
        self.cubes.retain(|cube| want_of(cube.key.tally.id).is_some_and(|want| is_current(&cube.key, want)));
    }

    /// For each prospect, the cubes that are worth having, fit the budget and are not yet built.
    fn missing(&self, prospects: &[Prospect]) -> Vec<Vec<CubeKey>> {
        let mut room = self.budget;
        let of_prospect = |(dimension, wants): &Prospect| {
            let keys = wants.iter().map(|want| want.cube_key(dimension, None)).filter(|key| self.is_worth(key));
            let mut keys = within_budget(keys, &mut room);
            keys.retain(|key| !self.cubes.iter().chain(self.shared.iter()).any(|cube| cube.key == *key));
            keys
        };
        prospects.iter().map(of_prospect).collect()
    }

    pub fn prepare_now(&mut self, prospects: &[Prospect]) -> Result<()> {
        self.missing(prospects).iter().try_for_each(|keys| self.build(keys))
    }

    /// Builds cubes in the background: at once for the first prospect if it is `touched`, and later for the rest.
    pub fn prepare(&mut self, prospects: &[Prospect], touched: bool) {
        let Some(background) = &self.background else { return };
        let now = Instant::now();
        let timed = |(at, keys)| (keys, if touched && at == 0 { now } else { now + IDLE });
        background.resume(self.missing(prospects).into_iter().enumerate().map(timed).collect());
    }
}

/// The cube that would answer a change, and the next ones like it.
fn cube_for(change: &Change) -> Option<CubeKey> {
    let moving = change.want.clauses.iter().find(|clause| !has(&change.before, clause.id))?;
    Some(change.want.cube_key(&moving.cells()?.dimension, Some(moving.id)))
}

/// The cubes that fit in `room`, which they then take up.
fn within_budget(keys: impl Iterator<Item = CubeKey>, room: &mut usize) -> Vec<CubeKey> {
    keys.filter(|key| room.checked_sub(key.bytes()).map(|left| *room = left).is_some()).collect()
}
