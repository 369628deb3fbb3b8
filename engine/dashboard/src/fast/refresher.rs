//! Chooses how each tally is brought up to date, and keeps the cubes within their budget.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::{Duration, Instant};

use provis_model::Result;
use provis_model::snapshot::Path;

use super::background::Background;
use super::cube::{Cube, CubeKey, has, same};
use super::{Clause, Dimension, Identity, Tally, delta};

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

pub struct Refresher {
    strategy: Strategy,
    /// The most bytes that all cubes together may take.
    budget: usize,
    states: HashMap<Identity, (Want, Arc<Vec<i64>>)>,
    /// The least recently used first.
    cubes: Vec<Cube>,
    background: Option<Background>,
}

impl Refresher {
    pub fn new(strategy: Strategy, pace: Pace, budget: usize) -> Self {
        let background = (pace == Pace::Live && strategy == Strategy::Auto).then(Background::start).flatten();
        Self { strategy, budget, states: HashMap::new(), cubes: Vec::new(), background }
    }

    /// The state of all rows.
    pub fn unfiltered(tally: &Tally) -> Result<Vec<i64>> {
        delta::afresh(tally, &[])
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

    /// The wanted state. `unfiltered` is the state under no clause.
    pub fn refresh(&mut self, want: &Want, unfiltered: &Arc<Vec<i64>>) -> Result<(Arc<Vec<i64>>, Path)> {
        let (before, state) = match self.states.get(&want.tally.id) {
            Some((before, state)) => (before.clauses.clone(), state.clone()),
            None => (Vec::new(), unfiltered.clone()),
        };
        let (state, path) = if same(&before, &want.clauses) {
            (state, Path::Unchanged)
        } else if want.clauses.is_empty() {
            (unfiltered.clone(), Path::Unchanged)
        } else if let Some(state) = self.read_cube(want, &before)? {
            (Arc::new(state), Path::Cube)
        } else {
            (Arc::new(delta::update(want, &before, &state)?), Path::Delta)
        };
        self.states.insert(want.tally.id, (want.clone(), state.clone()));
        Ok((state, path))
    }

    fn read_cube(&mut self, want: &Want, before: &[Arc<Clause>]) -> Result<Option<Vec<i64>>> {
        for at in (0..self.cubes.len()).rev().filter(|&at| self.cubes[at].key.tally.id == want.tally.id) {
            let key = &self.cubes[at].key;
            let mut others = want.clauses.iter().filter(|clause| !has(&key.context, clause.id));
            let cells = match (others.next().map(|clause| clause.cells()), others.next()) {
                _ if !key.context.iter().all(|clause| has(&want.clauses, clause.id)) => continue,
                (None, _) => None,
                (Some(Some(cells)), None) if cells.dimension.id == key.dimension.id => Some(cells),
                _ => continue,
            };
            let state = self.cubes[at].read(cells)?;
            self.cubes[at..].rotate_left(1);
            return Ok(Some(state));
        }

        let moving = want.clauses.iter().find(|clause| !has(before, clause.id));
        let Some((moving, cells)) = moving.and_then(|clause| Some((clause.id, clause.cells()?))) else {
            return Ok(None);
        };
        let key = want.cube_key(&cells.dimension, Some(moving));
        if self.background.is_some() || !self.is_worth(&key) {
            return Ok(None);
        }
        let Some(cube) = Cube::build(&key, &|| true)? else { return Ok(None) };
        let state = cube.read(Some(cells))?;
        self.keep(cube);
        Ok(Some(state))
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
    pub fn retain(&mut self, current: &[Want]) {
        let want_of = |tally: Identity| current.iter().find(|want| want.tally.id == tally);
        self.states.retain(|tally, _| want_of(*tally).is_some());
        self.cubes.retain(|cube| {
            want_of(cube.key.tally.id)
                .is_some_and(|want| cube.key.context.iter().all(|clause| has(&want.clauses, clause.id)))
        });
    }

    /// Builds cubes in the background: at once for the first prospect if it is `touched`, and later for the rest.
    pub fn prepare(&mut self, prospects: &[Prospect], touched: bool) {
        let Some(background) = &self.background else { return };
        let (now, mut room, mut wanted) = (Instant::now(), self.budget, Vec::new());
        for (at, (dimension, wants)) in prospects.iter().enumerate() {
            for key in wants.iter().map(|want| want.cube_key(dimension, None)).filter(|key| self.is_worth(key)) {
                let Some(left) = room.checked_sub(key.bytes()) else { continue };
                room = left;
                if !self.cubes.iter().any(|cube| cube.key == key) {
                    wanted.push((key, if touched && at == 0 { now } else { now + IDLE }));
                }
            }
        }
        background.resume(wanted);
    }
}
