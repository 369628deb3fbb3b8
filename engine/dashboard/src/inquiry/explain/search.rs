//! A beam search for short predicates. Each is worth its evidence, less what it takes to write down.

use provis_lineage::Cancel;
use rayon::prelude::*;

use super::evidence::{Evidence, Sums};
use super::feature::{Feature, Shape, Test};

const MOST_CLAUSES: usize = 3;
const MOST_VALUES: usize = 6;
const BEAM: usize = 8;
/// Ranges are tried at every so many cells first, and then around the best.
const STRIDE: usize = 4;
/// Where the evidence is overwhelming, any refinement would pay for itself. So each clause and value takes this share of it too.
const CLAUSE_TAX: f64 = 0.03;
const VALUE_TAX: f64 = 0.015;
/// Two predicates that have more than this of their rows in common are the same explanation.
const ALIKE: f64 = 0.7;

/// The position of a feature, and a test on it.
pub type Clause = (usize, Test);

#[derive(Clone)]
pub struct Candidate {
    pub clauses: Vec<Clause>,
    pub worth: f64,
}

pub struct Search<'a> {
    pub features: &'a [Feature],
    pub evidence: &'a Evidence,
    pub cancel: &'a Cancel,
}

/// What some clauses take to write down, and the share of evidence that they keep.
#[derive(Clone, Copy)]
struct Price(f64, f64);

impl Price {
    fn of(self, evidence: f64) -> f64 {
        evidence * self.1 - self.0
    }
}

impl Search<'_> {
    fn price(&self, Price(cost, kept): Price, feature: usize, test: &Test) -> Price {
        let count = self.features[feature].count;
        let (choices, values) = match test {
            Test::Between(start, end) => (usize::from(*start > 0) + usize::from(usize::from(*end) + 1 < count), 1),
            Test::Among(cells) => (cells.len(), cells.len()),
        };
        let written = (self.features.len() as f64).ln() + choices as f64 * (count as f64).ln();
        Price(cost + written, kept * (1.0 - CLAUSE_TAX) * (1.0 - VALUE_TAX).powi(values as i32 - 1))
    }

    fn rows(&self, clauses: &[Clause]) -> Vec<u32> {
        let mut rows = Vec::from_iter(0..self.evidence.weights.len() as u32);
        for (feature, test) in clauses {
            let (feature, mut kept) = (&self.features[*feature], 0);
            let holds = Vec::from_iter((0..=u16::MAX).take(feature.count).map(|cell| test.holds(cell)));
            // With no branch, since a test holds for rows at random.
            for at in 0..rows.len() {
                rows[kept] = rows[at];
                kept += usize::from(holds[usize::from(feature.cells[rows[at] as usize])]);
            }
            rows.truncate(kept);
        }
        rows
    }

    fn histogram(&self, feature: &Feature, rows: &[u32]) -> Vec<Sums> {
        let mut cells = vec![Sums::default(); feature.count];
        for row in rows.iter().map(|&row| row as usize) {
            let (cell, pool) = (&mut cells[usize::from(feature.cells[row])], usize::from(row >= self.evidence.odd));
            cell.count[pool] += 1.0;
            cell.weight[pool] += f64::from(self.evidence.weights[row]);
        }
        cells
    }

    fn best_range(cells: &[Sums], worth: impl Fn(Test, Sums) -> (f64, Test)) -> Option<(f64, Test)> {
        let (last, mut before) = (cells.len() - 1, vec![Sums::default()]);
        cells.iter().for_each(|cell| before.push(before[before.len() - 1] + *cell));
        let best = |starts: &[usize], ends: &[usize]| {
            let ranges = starts
                .iter()
                .flat_map(|&start| ends.iter().filter(move |end| start < **end).map(move |&end| (start, end)));
            ranges
                .map(|(start, end)| worth(Test::Between(start as u16, end as u16), before[end] - before[start]))
                .reduce(better)
        };
        let grid = Vec::from_iter((0..last).step_by(if last > 16 * STRIDE { STRIDE } else { 1 }).chain([last]));
        let Some((_, Test::Between(start, end))) = best(&grid, &grid) else { return None };
        let near =
            |at: u16| Vec::from_iter(usize::from(at).saturating_sub(STRIDE)..=last.min(usize::from(at) + STRIDE));
        let singles = (0..last).map(|cell| worth(Test::Between(cell as u16, cell as u16 + 1), cells[cell]));
        let missing = worth(Test::Among(vec![last as u16]), cells[last]);
        best(&near(start), &near(end)).into_iter().chain(singles).chain([missing]).reduce(better)
    }

    /// Adds values for as long as that pays.
    fn best_set(&self, cells: &[Sums], most: usize, worth: impl Fn(Test, Sums) -> (f64, Test)) -> Option<(f64, Test)> {
        let mut likely =
            Vec::from_iter(cells.iter().zip(0..=u16::MAX).map(|(own, cell)| (self.evidence.of(*own), cell)));
        likely.retain(|(evidence, _)| *evidence > 0.0);
        likely.sort_unstable_by(|one, other| other.0.total_cmp(&one.0));
        likely.truncate(4 * MOST_VALUES);
        let (mut chosen, mut sums, mut best) = (Vec::new(), Sums::default(), None);
        while chosen.len() < most {
            let with = |&(_, cell): &(f64, u16)| (self.evidence.of(sums + cells[usize::from(cell)]), cell);
            let Some((_, cell)) = likely.iter().filter(|(_, cell)| !chosen.contains(cell)).map(with).reduce(better)
            else {
                break;
            };
            chosen.insert(chosen.partition_point(|own| *own < cell), cell);
            sums = sums + cells[usize::from(cell)];
            best = best.into_iter().chain([worth(Test::Among(chosen.clone()), sums)]).reduce(better);
        }
        best
    }

    /// For each column that some clauses are not on, those with the best one more.
    fn extended(&self, clauses: &[Clause]) -> Vec<Candidate> {
        let (rows, price) = (
            self.rows(clauses),
            clauses.iter().fold(Price(0.0, 1.0), |price, (at, test)| self.price(price, *at, test)),
        );
        let is_free = |feature: &Feature| clauses.iter().all(|(at, _)| self.features[*at].column != feature.column);
        let extend = |(at, feature): (usize, &Feature)| {
            let cells = (is_free(feature) && !self.cancel.is_set()).then(|| self.histogram(feature, &rows))?;
            let worth = |test: Test, sums| (self.price(price, at, &test).of(self.evidence.of(sums)), test);
            let (worth, test) = match feature.shape {
                Shape::Ordered { .. } => Self::best_range(&cells, worth)?,
                // Many numbers are better said as a range.
                Shape::Named(ref values) => {
                    self.best_set(&cells, if values.data_type().is_numeric() { 2 } else { MOST_VALUES }, worth)?
                }
            };
            let mut clauses = [clauses, &[(at, test)]].concat();
            clauses.sort();
            Some(Candidate { clauses, worth })
        };
        self.features.par_iter().enumerate().filter_map(extend).collect()
    }

    /// The best of some candidates, each unlike those before it.
    fn distinct(&self, mut all: Vec<Candidate>, most: usize) -> Vec<Candidate> {
        // Of columns that say the same, such as a code and a name, the first is taken.
        all.sort_by(|one, other| {
            (other.worth as f32).total_cmp(&(one.worth as f32)).then_with(|| one.clauses.cmp(&other.clauses))
        });
        all.dedup_by(|one, other| one.clauses == other.clauses);
        let mut kept: Vec<(Candidate, [roaring::RoaringBitmap; 2])> = Vec::new();
        for candidate in all.into_iter().take(5 * most) {
            let rows = self.rows(&candidate.clauses);
            let odd = rows.partition_point(|row| (*row as usize) < self.evidence.odd);
            let own = [&rows[..odd], &rows[..]].map(|rows| provis_lineage::bitmap::collect(rows.iter().copied()));
            let is_like = |(one, other): (&roaring::RoaringBitmap, _)| {
                one.intersection_len(other) as f64 > ALIKE * one.union_len(other) as f64
            };
            if !kept.iter().any(|(_, other)| own.iter().zip(other).any(is_like)) {
                kept.push((candidate, own));
            }
            if kept.len() == most {
                break;
            }
        }
        kept.into_iter().map(|(candidate, _)| candidate).collect()
    }

    /// A clause that was chosen before the others may no longer be the best beside them.
    fn polished(&self, mut best: Candidate) -> Candidate {
        let count = best.clauses.len();
        for at in (0..count).cycle().take(if count > 1 { count + 1 } else { 0 }) {
            let others = [&best.clauses[..at], &best.clauses[at + 1..]].concat();
            best = self
                .extended(&others)
                .into_iter()
                .fold(best, |best, own| if own.worth > best.worth + 1e-6 { own } else { best });
        }
        best
    }

    /// The best first.
    pub fn run(&self, most: usize) -> Vec<Candidate> {
        let (mut all, mut beam) = (Vec::new(), vec![Candidate { clauses: Vec::new(), worth: f64::MIN }]);
        for depth in 1..=MOST_CLAUSES {
            let longer = |own: &Candidate| {
                self.extended(&own.clauses).into_iter().map(|longer| (longer, own.worth)).collect::<Vec<_>>()
            };
            let found = Vec::from_iter(beam.iter().flat_map(longer));
            all.extend(found.iter().filter(|(own, shorter)| own.worth > *shorter).map(|(own, _)| own.clone()));
            if depth < MOST_CLAUSES {
                beam = self.distinct(found.into_iter().map(|(own, _)| own).collect(), BEAM);
            }
        }
        let polished = Vec::from_iter(self.distinct(all.clone(), 2).into_iter().map(|own| self.polished(own)));
        self.distinct([all, polished].concat(), most)
    }
}

/// The first, unless the second is worth more.
fn better<T>(one: (f64, T), other: (f64, T)) -> (f64, T) {
    if other.0 > one.0 { other } else { one }
}
