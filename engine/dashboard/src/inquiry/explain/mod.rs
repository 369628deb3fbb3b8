//! Why some marks are so high or so low: short predicates whose rows' removal would correct them.
//!
//! The search works on a sample. Every figure that is reported comes from running the view again.

mod evidence;
mod feature;
mod fused;
mod measure;
mod sample;
mod search;

use std::sync::Arc;

use arrow::array::{Array, UInt32Array};
use arrow::compute::take;
use datafusion::functions_aggregate::count::count;
use datafusion::logical_expr::{Expr, ExprFunctionExt, LogicalPlan, lit};
use provis_lineage::{Explained, plan};
use provis_model::event::{Oddity, Part};
use provis_model::finding::{Details, Explanation, Finding};
use provis_model::order::Order;
use provis_model::snapshot::{Path, Role, ViewResult};
use provis_model::text::counted;
use provis_model::{Action, Error, Key, Result, Value};
use roaring::RoaringBitmap;

use self::evidence::Evidence;
use self::measure::Measure;
use self::sample::Sample;
use self::search::{Candidate, Search};
use super::{Case, relation_of, said};
use crate::selection::keys::{self, Tuples};
use crate::selection::rows_where;
use crate::view;

const MOST_EXPLANATIONS: usize = 5;
const MOST_ODD: u64 = 1000;
/// What a predicate must be worth, and how much of the gap it must close, to be believed.
const LEAST_WORTH: f64 = 4.0;
const LEAST_SHARE: f64 = 0.2;
/// The normal marks that are run again have about this many rows at most.
const COMPARED_ROWS: f64 = 400_000.0;

/// Runs the view again for the odd marks and some normal ones.
struct Trial<'a> {
    case: &'a Case,
    measure: &'a Measure,
    column: usize,
    plan: LogicalPlan,
    /// Positions among the marks that are shown, the odd ones first.
    marks: Vec<u32>,
    odd: usize,
    before: Vec<f64>,
}

fn median(values: impl IntoIterator<Item = f64>) -> f64 {
    let mut values = Vec::from_iter(values);
    values.sort_unstable_by(f64::total_cmp);
    if values.is_empty() { f64::NAN } else { (values[(values.len() - 1) / 2] + values[values.len() / 2]) / 2.0 }
}

fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

/// All the marks that the view can make, of those that are shown at some positions.
fn among_all(case: &Case, positions: &[u32]) -> Result<RoaringBitmap> {
    keys::marks_like(case.view(), &case.shown.marks, &UInt32Array::from(positions.to_vec()))
}

impl<'a> Trial<'a> {
    fn new(case: &'a Case, measure: &'a Measure, column: usize, [odd, normal]: [&[u32]; 2]) -> Result<Self> {
        let (view, values) = (case.view(), Order::Real.reals(&case.shown.marks.column(column)?)?);
        let (mut normal, mut plan) = (normal.to_vec(), case.bound()?);
        if let Some(table) = view.traces.first().filter(|_| measure.is_local) {
            // Evenly by rank, so that their median is that of all.
            let each = table.len() as f64 / view.marks()?.len() as f64;
            let count = ((COMPARED_ROWS / each) as usize | 1).min(normal.len());
            normal.sort_by(|one, other| values.value(*one as usize).total_cmp(&values.value(*other as usize)));
            normal = (0..count).map(|at| normal[(2 * at + 1) * normal.len() / (2 * count)]).collect();
            plan = view.behind(&view::unhide(&plan)?, &among_all(case, &[odd, &normal].concat())?)?;
        }
        let marks = [odd, &normal].concat();
        let before = marks.iter().map(|&mark| values.value(mark as usize)).collect();
        Ok(Self { case, measure, column, plan, marks, odd: odd.len(), before })
    }

    /// Each mark's value in a changed plan, if it still has one.
    fn after(&self, changed: LogicalPlan) -> Result<Vec<Option<f64>>> {
        let keys = &self.case.view().about.keys;
        let wanted = keys.iter().chain([&self.column]).map(|&at| plan::column_at(&changed, at)).collect();
        let result = self.case.engine().run(&plan::project(changed, wanted)?)?.rows()?.to_batch()?;
        let positions = UInt32Array::from(self.marks.clone());
        let own = keys.iter().map(|&at| Ok(take(&self.case.shown.marks.column(at)?, &positions, None)?));
        let found = Tuples::new(&result.columns()[..keys.len()])?.positions(&own.collect::<Result<Vec<_>>>()?)?;
        let values = Order::Real.reals(result.column(keys.len()))?;
        Ok(found
            .into_iter()
            .map(|at| at.map(|at| at as usize).filter(|&at| values.is_valid(at)).map(|at| values.value(at)))
            .collect())
    }

    /// How many of the odd marks' rows each condition keeps.
    fn counts(&self, conditions: &[Expr]) -> Result<Vec<u64>> {
        let rows =
            self.case.view().behind(&self.measure.basis.plan, &among_all(self.case, &self.marks[..self.odd])?)?;
        let one = |(at, own): (usize, &Expr)| {
            Ok(count(lit(1)).filter(own.clone()).build().explained()?.alias(at.to_string()))
        };
        let counted =
            plan::aggregate(rows, Vec::new(), conditions.iter().enumerate().map(one).collect::<Result<_>>()?)?;
        let row = provis_model::json::records(&self.case.engine().run(&counted)?.rows()?.to_batch()?)?.remove(0);
        Ok(row.values().filter_map(Value::as_u64).collect())
    }

    /// Nothing if it does not help, or takes a whole odd mark away.
    fn judge(
        &self,
        [sql, text]: [String; 2],
        changed: LogicalPlan,
        rows: u64,
        worth: f64,
        side: f64,
    ) -> Result<Option<Explanation>> {
        let is_total = self.case.view().about.roles[self.column] == Role::Measure { additive: true };
        let (after, (odd, normal)) = (self.after(changed)?, self.before.split_at(self.odd));
        let Some(corrected) = after[..self.odd].iter().copied().collect::<Option<Vec<_>>>() else { return Ok(None) };
        let others = after[self.odd..].iter().filter_map(|own| own.or(is_total.then_some(0.0)));
        let (values, usual) = ([mean(odd), mean(&corrected)], [median(normal.iter().copied()), median(others)]);
        // A mark that is hardly odd has no gap to speak of, so the normal marks' own scatter stands in for it.
        let gap = (side * (values[0] - usual[0])).max(median(normal.iter().map(|own| (own - usual[0]).abs())));
        let share = (side * (values[0] - usual[0] - values[1] + usual[1]) / gap).min(1.0);
        if !(values[1] - usual[1]).is_finite() || share <= 0.0 || !is_total && side * (values[0] - values[1]) <= 0.0 {
            return Ok(None);
        }
        let mark = |at: usize| Ok((self.case.shown.key(self.marks[at] as usize)?, [odd[at], corrected[at]]));
        let (marks, is_confident) =
            ((0..self.odd).map(mark).collect::<Result<_>>()?, worth >= LEAST_WORTH && share >= LEAST_SHARE);
        Ok(Some(Explanation {
            select: selecting(self.case, &sql),
            sql,
            text,
            rows,
            odd: values,
            usual,
            marks,
            share,
            is_confident,
        }))
    }
}

/// The event that selects by a condition: on the view that was asked, or else on another that has its columns and its rows.
fn selecting(case: &Case, sql: &str) -> Option<Action> {
    let main = |view: &view::View| view.traces.first().map(|own| own.id());
    let others = case.setup.slots.iter().filter(|slot| slot.spec.noun() == "view").filter_map(|slot| slot.view().ok());
    let mut views = [case.view()].into_iter().chain(others).filter(|own| main(own) == main(case.view()));
    let view = views.find(|own| rows_where(own, sql, own.context.engine()).is_ok())?;
    Some(Action::Select { view: view.name().to_owned(), part: Part::Where(sql.to_owned()), add: false })
}

/// The positions of the odd marks and of the normal ones, among those that are shown and have a value.
fn positions(case: &Case, oddity: &Oddity, column: usize) -> Result<[Vec<u32>; 2]> {
    let (shown, values) = (relation_of(&case.shown.marks)?, Order::Real.reals(&case.shown.marks.column(column)?)?);
    let valued = RoaringBitmap::from_iter(
        (0..).zip(&values).filter(|(_, own)| own.is_some_and(f64::is_finite)).map(|(at, _)| at),
    );
    let named = |keys: &[Key]| {
        let mut all = RoaringBitmap::new();
        for key in keys.iter().take(MOST_ODD as usize + 1) {
            let own = keys::marks_named(case.view(), &shown, std::slice::from_ref(key))? & &valued;
            let absent =
                || Error::new(format!("view `{}` shows no value for {}", case.view().name(), Value::from(key.clone())));
            all |= Some(own)
                .filter(|own| !own.is_empty())
                .ok_or_else(|| absent().help("check the key, or ask `why_not`"))?;
        }
        let many = || Error::new(format!("at most {} marks can be named as odd, or as normal", said(MOST_ODD as f64)));
        (all.len().max(keys.len() as u64) <= MOST_ODD).then_some(all).ok_or_else(many)
    };
    let odd = named(&oddity.keys)?;
    let normal = if oddity.normal.is_empty() { valued.clone() } else { named(&oddity.normal)? } - &odd;
    if normal.is_empty() {
        return Err(
            Error::new("there is no normal mark to compare with").help("ask about some of a view's marks, and not all")
        );
    }
    Ok([odd, normal].map(|own| own.iter().collect()))
}

pub fn explain(case: &Case, oddity: &Oddity) -> Result<Finding> {
    let column = case.measure(oddity.column.as_deref())?;
    let ([odd, normal], measure) =
        (positions(case, oddity, column)?, Measure::of(case.view(), &case.bound()?, column)?);
    let sample =
        Sample::of(case, &measure, [&among_all(case, &odd)?, &among_all(case, &normal)?], oddity.ignore.as_deref())?;
    let (rows, side) = (sample.inputs[0].len(), if oddity.is_high { 1.0 } else { -1.0 });
    let evidence = Evidence::new(&measure.pull(&sample.inputs, sample.odd..rows), sample.odd, oddity.is_high);
    let search = Search { features: &sample.features, evidence: &evidence, cancel: &case.cancel };
    let candidates = if (1..rows).contains(&sample.odd) { search.run(MOST_EXPLANATIONS) } else { Vec::new() };
    case.go_on()?;

    let wording = |Candidate { clauses, .. }: &Candidate| {
        let each = clauses
            .iter()
            .map(|(feature, test)| sample.features[*feature].wording(test))
            .collect::<Result<Vec<_>>>()?;
        Ok([(0, " AND "), (1, " and ")].map(|(at, joint)| Vec::from_iter(each.iter().map(|own| &*own[at])).join(joint)))
    };
    let wordings = candidates.iter().map(wording).collect::<Result<Vec<_>>>()?;
    let conditions = wordings.iter().map(|[sql, _]| measure.condition(case.view(), sql)).collect::<Result<Vec<_>>>()?;
    let (trial, mut found) = (Trial::new(case, &measure, column, [&odd, &normal])?, Vec::new());
    if !conditions.is_empty() {
        let (counts, plans) =
            (trial.counts(&conditions)?, measure.without_each(&trial.plan, &conditions, &case.engine())?);
        for (at, (wording, changed)) in wordings.into_iter().zip(plans).enumerate() {
            found.extend(trial.judge(wording, changed, counts[at], candidates[at].worth, side)?);
        }
    }
    found.sort_by_key(|own| !own.is_confident);

    let (values, title) = (trial.before.split_at(trial.odd), &case.view().about.titles[column]);
    let gap = format!(
        "{} is {} here, and usually {}.",
        provis_model::format::heading(title),
        said(mean(values.0)),
        said(median(values.1.iter().copied()))
    );
    let verdict = match found.first().filter(|own| own.is_confident) {
        // Taking rows away cannot raise a count, so there it is the rows that are lacking.
        Some(best) if side * (best.odd[0] - best.odd[1]) <= 0.0 => {
            format!(
                "It has only {} where {}, which accounts for {:.0}% of the gap.",
                counted(best.rows as usize, "row"),
                best.text,
                100.0 * best.share
            )
        }
        Some(best) => format!(
            "Without the {} where {}, it would be {}.",
            counted(best.rows as usize, "row"),
            best.text,
            said(best.odd[1])
        ),
        None => "Nothing short explains much of that: it is spread over the rows, or is chance.".into(),
    };
    Ok(Finding { summary: format!("{gap} {verdict}"), details: Details::Explanations(found, sample.ignored) })
}

/// The view without the rows that a condition keeps, to draw against the view as it is.
pub fn without(case: &Case, sql: &str, column: Option<&str>) -> Result<Finding> {
    let bound = case.bound()?;
    let measure = Measure::of(case.view(), &bound, case.measure(column)?)?;
    let marks = case.engine().run(&measure.without(&bound, &measure.condition(case.view(), sql)?)?)?.rows()?;
    let result = ViewResult::clone(&*case.moment.result(marks, None, Path::Rerun)?);
    let result = ViewResult { unfiltered: case.shown.marks.clone(), is_filtered: true, is_supposed: true, ..result };
    Ok(Finding { summary: format!("Without the rows where {sql}."), details: Details::Without(Arc::new(result)) })
}
