//! Allows something at a steady rate, with room for a burst.

use std::collections::HashMap;
use std::time::{Duration, Instant};

use parking_lot::Mutex;

#[derive(Clone, Copy)]
pub struct Rate {
    pub each_second: u32,
    pub burst: u32,
}

/// The time at which all that has been allowed so far would be over, at the steady rate.
pub struct Allowance(Instant);

/// An allowance for each caller.
pub struct Allowances(pub Rate, Mutex<HashMap<String, Allowance>>);

impl Allowance {
    pub fn new(now: Instant) -> Self {
        Self(now)
    }

    pub fn take(&mut self, rate: Rate, now: Instant) -> bool {
        let step = Duration::from_secs(1) / rate.each_second;
        let over = self.0.max(now) + step;
        let is_allowed = over <= now + step * rate.burst;
        if is_allowed {
            self.0 = over;
        }
        is_allowed
    }
}

impl Allowances {
    pub fn new(rate: Rate) -> Self {
        Self(rate, Mutex::default())
    }

    pub fn take(&self, caller: &str) -> bool {
        let (mut all, now) = (self.1.lock(), Instant::now());
        if all.len() == all.capacity() {
            all.retain(|_, own| own.0 > now);
        }
        all.entry(caller.to_owned()).or_insert(Allowance::new(now)).take(self.0, now)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_burst_is_allowed_and_then_only_the_steady_rate() {
        let (rate, start) = (Rate { each_second: 10, burst: 30 }, Instant::now());
        let mut allowance = Allowance::new(start);
        let mut allowed =
            |seconds| (0..100).filter(|_| allowance.take(rate, start + Duration::from_secs(seconds))).count();
        assert_eq!([0, 0, 1, 3, 60].map(&mut allowed), [30, 0, 10, 20, 30]);
    }
}
