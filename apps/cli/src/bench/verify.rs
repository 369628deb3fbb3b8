//! Checks some of the timed results against a dashboard that only runs SQL.

use arrow::array::{Array, AsArray};
use arrow::compute::cast;
use arrow::datatypes::{DataType, Float64Type};
use provis_dashboard::{Options, Pace, Strategy};
use provis_model::snapshot::{Snapshot, ViewResult};
use provis_model::spec::Spec;
use provis_model::{Action, Error, Result};

use super::Script;
use crate::progress;

pub struct Samples {
    every: usize,
    /// Each with the number of the event that it follows.
    kept: Vec<(usize, Snapshot)>,
}

impl Samples {
    pub fn new(scripts: &[Script], count: usize) -> Self {
        let events: usize = scripts.iter().map(Vec::len).sum();
        Self { every: if count == 0 { 0 } else { events.div_ceil(count).max(1) }, kept: Vec::new() }
    }

    pub fn offer(&mut self, event: usize, snapshot: &Snapshot) {
        if self.every > 0 && event + 1 >= self.every * (self.kept.len() + 1) {
            self.kept.push((event, snapshot.clone()));
        }
    }

    /// Returns how many steps were checked.
    pub fn check(self, spec: &Spec, options: Options, scripts: &[Script]) -> Result<usize> {
        let options = Options { strategy: Strategy::Rerun, pace: Pace::BackToBack, latency: None, ..options };
        let mut plain = progress::open(spec, &options)?;
        let events: Vec<_> = scripts.iter().flat_map(|script| script.iter().enumerate()).collect();
        let mut next = 0;
        options.progress.start("Verifying", self.kept.len());
        progress::shown(&options.progress, || {
            for (event, snapshot) in &self.kept {
                let mut actions = Vec::new();
                for (at, (event, _)) in &events[std::mem::replace(&mut next, event + 1)..=*event] {
                    actions.extend((*at == 0).then_some(Action::Clear { view: None }));
                    // Only where a drag ends matters, and SQL is slow.
                    actions.pop_if(|last| event.action.supersedes(last));
                    actions.push(event.action.clone());
                }
                actions.iter().try_for_each(|action| plain.apply(&action.clone().into()).map(drop))?;
                for (timed, expected) in snapshot.views.iter().zip(plain.snapshot().views) {
                    if !agree(&*timed.result.clone()?, &*expected.result?)? {
                        return Err(Error::new(format!(
                            "after this event, view `{}` differs from plain SQL",
                            *timed.spec.name
                        ))
                        .at(&events[*event].1.1));
                    }
                }
                options.progress.advance(1);
            }
            Ok(self.kept.len())
        })
    }
}

fn agree(one: &ViewResult, other: &ViewResult) -> Result<bool> {
    let lit = |result: &ViewResult| result.highlight.as_ref().map(|highlight| highlight.positions());
    let counts = |result: &ViewResult| result.density.as_ref().map(|density| density.counts.clone());
    let mut are_same = one.marks.len() == other.marks.len() && lit(one) == lit(other) && counts(one) == counts(other);
    for (one, other) in one.rows().batches().zip(other.rows().batches()) {
        for (one, other) in one?.columns().iter().zip(other?.columns()) {
            are_same = are_same && if one.data_type().is_floating() { are_close(one, other)? } else { one == other };
        }
    }
    Ok(are_same)
}

fn are_close(one: &dyn Array, other: &dyn Array) -> Result<bool> {
    let (one, other) = (cast(one, &DataType::Float64)?, cast(other, &DataType::Float64)?);
    Ok(one.as_primitive::<Float64Type>().iter().zip(other.as_primitive::<Float64Type>()).all(|pair| match pair {
        (Some(a), Some(b)) => {
            a == b || a.is_nan() && b.is_nan() || (a - b).abs() <= 1e-9 * a.abs().max(b.abs()).max(1e-3)
        }
        (a, b) => a.is_none() && b.is_none(),
    }))
}
