//! Queries one after another, each tweened from the last or from an earlier one that is much nearer.

use std::collections::VecDeque;
use std::sync::{Arc, LazyLock};
use std::time::{Duration, Instant};

use datafusion::logical_expr::LogicalPlan;
use provis_lineage::{Cancel, Catalog, Engine, Relation, Scope, Source, plan, quoted};
use provis_model::spec::Placed;
use provis_model::tween::{Grid, Tween};
use provis_model::{Error, Result, Rows};
use rayon::{ThreadPool, ThreadPoolBuildError, ThreadPoolBuilder};

use crate::clauses::Clauses;
use crate::matching::{self, Matches, Pair};
use crate::planner;
use crate::shape::{Meaning, Shape};

/// How many results are kept to go back to.
const REMEMBERED: usize = 8;
/// Going back is worth a jump only if it spares this many changes, and leaves no more than one in so many.
const LEAST_SAVING: usize = 20;
const LEAST_RATIO: usize = 4;

/// A thread with room to recurse over the deepest query that is allowed. Starting one costs half as much as a tween.
static HELPER: LazyLock<Result<ThreadPool, ThreadPoolBuildError>> =
    LazyLock::new(|| ThreadPoolBuilder::new().num_threads(1).stack_size(64 << 20).build());

/// A query and its result.
pub struct Outcome {
    pub sql: String,
    pub rows: Rows,
    /// How many queries ran before it.
    pub number: usize,
    /// How long it took to run, with capture, and how much longer to take apart for tweening.
    pub times: [Duration; 2],
    pub(crate) relation: Arc<Relation>,
    pub(crate) shape: Shape,
    pub(crate) clauses: Clauses,
    pub(crate) unnests: usize,
}

pub struct Session {
    engine: Engine,
    catalog: Catalog,
    /// The latest last.
    history: VecDeque<Arc<Outcome>>,
    matches: Vec<Pair>,
}

impl Outcome {
    pub(crate) fn named_meanings(&self) -> Vec<(&str, &Meaning)> {
        self.rows.schema().fields().iter().map(|field| field.name().as_str()).zip(&self.shape.columns).collect()
    }

    pub(crate) fn has_sets(&self) -> bool {
        self.shape.grouping.as_ref().is_some_and(|grouping| grouping.has_sets)
    }

    /// Whether the rows of both are the same kind of thing: rows of the same tables, or groups by the same keys.
    fn is_like(&self, other: &Self) -> bool {
        let [own, others] = [self, other].map(|side| side.shape.grouping.as_ref().map(|grouping| &grouping.keys));
        own == others && self.clauses.from == other.clauses.from && self.clauses.pivot == other.clauses.pivot
    }

    /// A floor for [`Self::cost`] that reads no index.
    fn least_cost(&self, other: &Self) -> usize {
        self.rows.len().abs_diff(other.rows.len())
            + self.relation.grouped_rows().abs_diff(other.relation.grouped_rows())
    }

    /// The visual cost of a tween between like results: the rows that come and go, those inside groups too.
    fn cost(&self, other: &Self, matches: &Matches) -> Result<usize> {
        let own =
            self.rows.len() + other.rows.len() - 2 * matches.pairs.len().min(self.rows.len()).min(other.rows.len());
        let inputs = [self, other].map(|side| side.shape.grouping.as_ref().map(|grouping| grouping.input));
        let table = self.relation.bases().unwrap_or_default().into_iter().max_by_key(|table| table.len());
        let Some(table) = table.filter(|_| inputs[0] != inputs[1] && !matches.is_guess) else { return Ok(own) };
        let [old, new] = [self, other].map(|side| side.relation.backward(&side.relation.all_rows(), &table));
        Ok(own + old?.symmetric_difference_len(&new?) as usize)
    }
}

/// With how many unnests it has.
fn take_apart(bound: &LogicalPlan, sql: &str) -> (Shape, Clauses, usize) {
    let mut unnests = 0;
    plan::walk(bound, |node| unnests += usize::from(matches!(node, LogicalPlan::Unnest(_))));
    (Shape::of(bound), Clauses::of(sql), unnests)
}

impl Session {
    pub fn new(engine: Engine, catalog: Catalog) -> Self {
        Self { engine, catalog, history: VecDeque::new(), matches: Vec::new() }
    }

    /// A query to start from, which lists the largest table.
    pub fn first_query(&self) -> Option<String> {
        let tables = self
            .catalog
            .iter()
            .filter_map(|(name, own)| if let Source::Scan(scan) = own { Some((scan.len(), name)) } else { None });
        tables.max().map(|(_, name)| format!("SELECT *\nFROM {}", quoted(name)))
    }

    /// Runs a query. One that fails changes nothing.
    pub fn run(&mut self, sql: &Placed<String>, cancel: &Cancel) -> Result<Arc<Outcome>> {
        let (start, engine) = (Instant::now(), self.engine.cancellable(cancel));
        let run = || {
            let plan = plan::inline(&engine.plan(sql, &self.catalog)?, &[])?;
            let bound = Scope::new(&engine, Default::default()).bind(&plan, None)?;
            // What depends on the query alone is worked out while it runs.
            let mut parts = None;
            let helper = HELPER.as_ref().map_err(|cause| Error::new(format!("cannot start a thread: {cause}")))?;
            let (rows, relation, ran) = helper.in_place_scope(|scope| {
                let planned = Instant::now();
                scope.spawn(|_| parts = Some(take_apart(&bound, sql)));
                let (spawned, relation) = (planned.elapsed(), Arc::new(engine.capture(&bound)?));
                Ok::<_, Error>((relation.table().rows()?, relation, start.elapsed() - spawned))
            })?;
            Ok((rows, relation, ran, parts.expect("a scope waits for its tasks")))
        };
        let (rows, relation, ran, (shape, clauses, unnests)) = run().map_err(|error: Error| error.at(&sql.place))?;
        let (number, times) = (self.history.back().map_or(0, |last| last.number + 1), [ran, start.elapsed() - ran]);
        let outcome =
            Arc::new(Outcome { sql: sql.value.clone(), rows, number, times, relation, shape, clauses, unnests });
        self.history.push_back(outcome.clone());
        self.history.drain(..self.history.len().saturating_sub(REMEMBERED));
        Ok(outcome)
    }

    /// The steps to the last result from the one before, on at most `room` rows. Nothing before there are two.
    pub fn tween(&mut self, room: usize) -> Result<Option<Tween>> {
        let mut latest = self.history.iter().rev();
        let (Some(new), Some(old)) = (latest.next(), latest.next()) else { return Ok(None) };
        let (matches, start) = (matching::rows(old, new)?, Grid::of(&old.rows, 0..room)?);
        let (steps, backtrack) = match self.nearer(old, new, &matches)? {
            Some((earlier, matches)) => {
                let back = planner::jump(&start, earlier, room)?;
                let on = planner::plan(Grid::of(&earlier.rows, 0..room)?, earlier, new, &matches, room)?;
                ([back, on].concat(), Some(earlier.number))
            }
            None => (planner::plan(start.clone(), old, new, &matches, room)?, None),
        };
        self.matches = matches.pairs;
        Ok(Some(Tween { start, steps, backtrack }))
    }

    /// Each pair of an old row and a new row in the last tween, in the whole of both results, ascending.
    pub fn matches(&mut self) -> &[[u32; 2]] {
        self.matches.sort_unstable();
        &self.matches
    }

    /// An earlier result from which far less changes than from `old`. A plain return to one is shown as the way back.
    fn nearer(&self, old: &Outcome, new: &Outcome, direct: &Matches) -> Result<Option<(&Outcome, Matches)>> {
        if !old.is_like(new) {
            return Ok(None);
        }
        let direct = old.least_cost(new).max((old.rows.len() + new.rows.len()).saturating_sub(2 * direct.pairs.len()));
        let is_worth = |cost: usize| cost * LEAST_RATIO <= direct && cost + LEAST_SAVING <= direct;
        let earlier = self.history.iter().rev().skip(2).filter(|earlier| earlier.is_like(new));
        let differs = |earlier: &&Arc<Outcome>| {
            (&earlier.clauses.conditions, &earlier.clauses.limit) != (&new.clauses.conditions, &new.clauses.limit)
        };
        match earlier.min_by_key(|earlier| earlier.least_cost(new)).filter(differs) {
            Some(earlier) if is_worth(earlier.least_cost(new)) => {
                let matches = matching::rows(earlier, new)?;
                Ok(is_worth(earlier.cost(new, &matches)?).then_some((earlier, matches)))
            }
            _ => Ok(None),
        }
    }
}
