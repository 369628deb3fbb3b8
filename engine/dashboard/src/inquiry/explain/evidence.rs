//! How strongly some rows account for the oddity, as the logarithm of how much likelier that is than chance.
//!
//! It is the correction of the odd marks, less the disturbance of the others, weighed against how many rows that takes: the
//! influence of Wu and Madden's *Scorpion*, in units that make a longer predicate, and doubt, a matter of subtraction.

use std::ops::{Add, Sub};

use super::measure::Pull;

/// For the odd rows and for the normal ones: how many there are in some set, and their total weight.
#[derive(Clone, Copy, Default)]
pub struct Sums {
    pub count: [f64; 2],
    pub weight: [f64; 2],
}

pub struct Evidence {
    /// Each row's pull in the odd direction, from the mean of its kind. The odd rows come first.
    pub weights: Vec<f32>,
    pub odd: usize,
    all: [f64; 2],
    variance: f64,
    /// How far the weights lean towards rare, large ones.
    skew: f64,
    /// 1 if having more rows would make a mark odd, -1 if having fewer would, and 0 if neither.
    crowding: f64,
}

impl Add for Sums {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self {
            count: [0, 1].map(|at| self.count[at] + other.count[at]),
            weight: [0, 1].map(|at| self.weight[at] + other.weight[at]),
        }
    }
}

impl Sub for Sums {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        self.add(Self { count: other.count.map(|own| -own), weight: other.weight.map(|own| -own) })
    }
}

fn mean(values: impl ExactSizeIterator<Item = f64>) -> f64 {
    let count = values.len().max(1) as f64;
    values.sum::<f64>() / count
}

impl Evidence {
    pub fn new(pull: &Pull, odd: usize, is_high: bool) -> Self {
        let (side, mut sorted) = (
            if is_high { 1.0 } else { -1.0 },
            Vec::from_iter(pull.rows.iter().copied().step_by(1 + pull.rows.len() / 20_000)),
        );
        sorted.sort_unstable_by(f64::total_cmp);
        let [low, middle, high] =
            [1, 2, 3].map(|quarter| sorted.get(sorted.len() * quarter / 4).copied().unwrap_or(0.0));
        let spread =
            if high > low { high - low } else { mean(pull.rows.iter().map(|own| (own - middle).powi(2))).sqrt() };
        // Beyond the usual spread only the order of magnitude counts, or a few chance extremes would outweigh any cause.
        let tamed = |own: &f64| if spread > 0.0 { side * ((own - middle) / spread).asinh() } else { 0.0 };
        let mut weights = Vec::from_iter(pull.rows.iter().map(tamed));
        let (first, second) = weights.split_at_mut(odd);
        let (mut variance, mut skew) = (0.0_f64, 0.0_f64);
        for pool in [first, second] {
            let centre = mean(pool.iter().copied());
            pool.iter_mut().for_each(|own| *own -= centre);
            let [square, cube] = [2, 3].map(|power| mean(pool.iter().map(|own| own.powi(power))));
            (variance, skew) = (variance.max(square), skew.max(cube / square).max(0.3 * square.sqrt()));
        }
        Self {
            all: [odd as f64, (weights.len() - odd) as f64],
            weights: weights.into_iter().map(|own| own as f32).collect(),
            odd,
            variance,
            skew,
            crowding: if pull.degree > 0 { side * pull.level.signum() } else { 0.0 },
        }
    }

    /// What rows add to the odd marks beyond what their like add to the normal ones.
    fn excess(&self, Sums { weight, .. }: Sums) -> f64 {
        weight[0] - (weight[1] * self.all[0] / self.all[1]).max(0.0)
    }

    /// That their values are odd, by Bennett's bound.
    fn of_values(&self, sums: Sums) -> f64 {
        let ([odd, normal], excess) = (self.all, self.excess(sums));
        let (count, usual) = (sums.count[0], sums.weight[1] / (sums.count[1] + 1.0));
        let noise = count * (1.0 - sums.count[0] / odd) * (self.variance + usual * usual) * (1.0 + odd / normal);
        if excess <= 0.0 || noise <= 0.0 {
            return 0.0;
        }
        let reach = self.skew * excess / noise;
        noise / self.skew.powi(2) * ((1.0 + reach) * reach.ln_1p() - reach)
    }

    /// That there are oddly many or few of them, by the G-test.
    fn of_counts(&self, Sums { count, .. }: Sums) -> f64 {
        if self.crowding * (count[0] / self.all[0] - count[1] / self.all[1]) <= 0.0 {
            return 0.0;
        }
        let share = (count[0] + count[1]) / (self.all[0] + self.all[1]);
        let term = |seen: f64, expected: f64| if seen > 0.0 { seen * (seen / expected).ln() } else { 0.0 };
        let pool = |at: usize| {
            term(count[at], share * self.all[at]) + term(self.all[at] - count[at], (1.0 - share) * self.all[at])
        };
        pool(0) + pool(1)
    }

    pub fn of(&self, sums: Sums) -> f64 {
        self.of_values(sums) + self.of_counts(sums)
    }
}
