//! The ways to loosen an obstacle, from the least to one that lets through every row that it removed.

use std::sync::Arc;

use arrow::array::{Array, ArrayRef};
use datafusion::common::ScalarValue;
use datafusion::logical_expr::{Expr, JoinType, LogicalPlan, Operator, lit};
use provis_lineage::values::literal;
use provis_lineage::{Explained, Relation, plan};
use provis_model::event::Part;
use provis_model::order::{Order, roundest};
use provis_model::snapshot::{DAY, Wording};
use provis_model::{Action, Error, Result, Value, json};
use roaring::RoaringBitmap;

use super::obstacle::{Setting, What, bare, condition_of, written};
use crate::selection::{Selection, keys_of};

type PartAt = Box<dyn Fn(usize) -> Part>;

/// A list is not lengthened by more values than this.
const MOST_ADDED: usize = 50;

pub struct Step {
    pub setting: Setting,
    pub sql: String,
    pub event: Option<Action>,
}

/// How many steps there are, and each by its number.
pub struct Ladder<'a>(pub usize, pub Box<dyn Fn(usize) -> Result<Step> + 'a>);

/// The rows that an obstacle removed.
pub struct Lost<'a> {
    pub table: &'a Arc<Relation>,
    pub rows: &'a RoaringBitmap,
    /// Runs a part of the view's plan, with its lineage.
    pub capture: &'a dyn Fn(&LogicalPlan) -> Result<Relation>,
}

fn step(setting: Setting, sql: String) -> Result<Step> {
    Ok(Step { setting, sql, event: None })
}

fn dropped<'a>() -> Ladder<'a> {
    Ladder(1, Box::new(|_| step(Setting::Dropped, "TRUE".into())))
}

/// Ever wider ranges from `ends`, each of which takes in the next nearest of some values. An end that has not moved is NaN.
fn widenings(order: &Order, values: &ArrayRef, ends: [f64; 2]) -> Result<Vec<[f64; 2]>> {
    let mut reals = Vec::from_iter(order.reals(values)?.iter().flatten().filter(|own| own.is_finite()));
    reals.sort_unstable_by(|one, other| {
        (ends[0] - one).max(one - ends[1]).total_cmp(&(ends[0] - other).max(other - ends[1]))
    });
    let widen = |range: &mut [f64; 2], own: f64| {
        range[usize::from(own > ends[0])] = own;
        Some(*range)
    };
    let mut ranges = Vec::from_iter(reals.into_iter().scan([f64::NAN; 2], widen));
    ranges.dedup_by(|one, other| one.map(f64::to_bits) == other.map(f64::to_bits));
    Ok(ranges)
}

/// A bound at a value or a little beyond it, below for a `side` of -1 and above for 1.
fn beyond(order: &Order, real: f64, side: f64) -> Value {
    let slack = real.abs() * 1e-5;
    order.bound(match order {
        Order::Real if slack > 0.0 => -side * roundest(-side * real - slack, -side * real),
        Order::Instant { .. } => side * (side * real).ceil(),
        _ => real,
    })
}

impl Lost<'_> {
    /// An expression's values in those of some rows that the lost rows feed.
    fn values(&self, rows: &LogicalPlan, expr: &Expr) -> Result<ArrayRef> {
        let result = (self.capture)(&plan::project(rows.clone(), vec![expr.clone()])?)?;
        result.table().column(0)?.gather(&Vec::from_iter(result.forward(self.table, self.rows)?))
    }

    fn of_range<'a>(
        &self,
        rows: &'a LogicalPlan,
        value: &'a Expr,
        bounds: [Option<&'a Expr>; 2],
    ) -> Result<Ladder<'a>> {
        let values = self.values(rows, value)?;
        let (kind, has_nulls) = (values.data_type().clone(), values.null_count() > 0);
        let Some(order) = Order::of(&kind) else { return Ok(dropped()) };
        let real = |bound: Option<&Expr>, open: f64| -> Option<f64> {
            let Some(bound) = bound else { return Some(open) };
            order.reals(&bare(bound).as_literal()?.cast_to(&kind).ok()?.to_array().ok()?).ok()?.iter().next()?
        };
        let Some(ends) = real(bounds[0], f64::NEG_INFINITY).zip(real(bounds[1], f64::INFINITY)) else {
            return Ok(dropped());
        };
        let ranges = widenings(&order, &values, ends.into())?;
        let count = ranges.len() + usize::from(has_nulls);
        let make = move |at: usize| {
            let (name, mut tests) = (written(value, rows), Vec::new());
            for (side, (sign, operator)) in [(-1.0, Operator::GtEq), (1.0, Operator::LtEq)].into_iter().enumerate() {
                let Some(old) = bounds[side] else { continue };
                let new = ranges.get(at).or(ranges.last()).map(|range| range[side]).filter(|own| !own.is_nan());
                let new = new.map(|own| beyond(&order, own, sign));
                let (bound, sql) = match new.and_then(|own| Some((json::scalar(&own, &kind).ok()??, own))) {
                    Some((array, own)) => {
                        (lit(ScalarValue::try_from_array(&array, 0).explained()?), literal(&own, &kind))
                    }
                    _ => (old.clone(), written(old, rows)),
                };
                tests.push((
                    datafusion::logical_expr::binary_expr(value.clone(), operator, bound),
                    format!("{name} {operator} {sql}"),
                ));
            }
            let both = tests
                .into_iter()
                .reduce(|(one, first), (other, second)| (one.and(other), format!("{first} AND {second}")));
            match both.ok_or_else(Error::cancelled)? {
                (test, sql) if at < ranges.len() => step(Setting::Term(test), sql),
                (test, sql) => {
                    step(Setting::Term(test.or(value.clone().is_null())), format!("({sql} OR {name} IS NULL)"))
                }
            }
        };
        Ok(if count == 0 { dropped() } else { Ladder(count, Box::new(make)) })
    }

    /// Values go into a list, or out of one that excludes them, the commonest first.
    fn of_list<'a>(
        &self,
        rows: &'a LogicalPlan,
        value: &'a Expr,
        list: Vec<Expr>,
        is_negated: bool,
    ) -> Result<Ladder<'a>> {
        let (values, mut counts) = (self.values(rows, value)?, foldhash::HashMap::<ScalarValue, usize>::default());
        for at in 0..values.len() {
            *counts.entry(ScalarValue::try_from_array(&values, at).explained()?).or_default() += 1;
            if counts.len() > MOST_ADDED {
                return Ok(dropped());
            }
        }
        let mut found = Vec::from_iter(counts);
        found.sort_by_cached_key(|(own, count)| (own.is_null(), std::cmp::Reverse(*count), own.to_string()));
        let count = found.len();
        let make = move |at: usize| {
            let (missing, known): (Vec<_>, Vec<_>) =
                found[..=at].iter().map(|(own, _)| own).partition(|own| own.is_null());
            let is_back = |own: &Expr| {
                bare(own)
                    .as_literal()
                    .is_some_and(|own| known.iter().any(|it| own.cast_to(&it.data_type()).ok().as_ref() == Some(it)))
            };
            let list = match is_negated {
                true => Vec::from_iter(list.iter().filter(|own| !is_back(own)).cloned()),
                false => list.iter().cloned().chain(known.iter().map(|own| lit((*own).clone()))).collect(),
            };
            if list.is_empty() {
                return step(Setting::Dropped, "TRUE".into());
            }
            let test = missing
                .iter()
                .fold(value.clone().in_list(list, is_negated), |test, _| test.or(value.clone().is_null()));
            let sql = written(&test, rows);
            step(Setting::Term(test), if missing.is_empty() { sql } else { format!("({sql})") })
        };
        Ok(if count == 0 { dropped() } else { Ladder(count, Box::new(make)) })
    }

    fn of_term<'a>(&self, term: &'a Expr, rows: &'a LogicalPlan) -> Result<Ladder<'a>> {
        let is_constant = |own: &Expr| bare(own).as_literal().is_some();
        match term {
            Expr::Between(own) if !own.negated => self.of_range(rows, &own.expr, [Some(&own.low), Some(&own.high)]),
            Expr::InList(own) if own.list.iter().all(is_constant) => {
                self.of_list(rows, &own.expr, own.list.clone(), own.negated)
            }
            Expr::BinaryExpr(both) if is_constant(&both.left) != is_constant(&both.right) => {
                let (value, operator, bound) = match is_constant(&both.right) {
                    true => (&*both.left, Some(both.op), &*both.right),
                    false => (&*both.right, both.op.swap(), &*both.left),
                };
                match operator {
                    Some(Operator::Gt | Operator::GtEq) => self.of_range(rows, value, [Some(bound), None]),
                    Some(Operator::Lt | Operator::LtEq) => self.of_range(rows, value, [None, Some(bound)]),
                    Some(own @ (Operator::Eq | Operator::NotEq)) => {
                        self.of_list(rows, value, vec![bound.clone()], own == Operator::NotEq)
                    }
                    _ => Ok(dropped()),
                }
            }
            _ => Ok(dropped()),
        }
    }

    /// Ever larger parts that could stand for a selection of one part.
    fn wider_parts(&self, selection: &Selection) -> Result<(usize, PartAt)> {
        let (view, none) = (&selection.view, Ok((0, Box::new(|_| Part::Pick { keys: Vec::new() }) as _)));
        let is_plain = selection.record.relax == provis_model::event::Relax::Item
            && selection.reaches(self.table)
            && !view.is_placed();
        match &selection.record.parts[..] {
            [Part::Pick { keys }] if is_plain => {
                let (marks, keys) = (view.marks()?, keys.clone());
                let fed = Some(marks.forward(self.table, self.rows)?)
                    .filter(|own| own.len() <= MOST_ADDED as u64)
                    .unwrap_or_default();
                let weight = |mark| Ok(marks.backward(&[mark].into(), self.table)?.intersection_len(self.rows));
                let weights = fed.iter().map(weight).collect::<Result<Vec<_>>>()?;
                let mut more = Vec::from_iter(weights.into_iter().zip(keys_of(view, &fed)?.iter().cloned()));
                more.sort_by_key(|(weight, _)| std::cmp::Reverse(*weight));
                Ok((
                    more.len(),
                    Box::new(move |at| Part::Pick {
                        keys: keys.iter().chain(more[..=at].iter().map(|(_, key)| key)).cloned().collect(),
                    }),
                ))
            }
            [Part::Brush { x, y }] if is_plain && x.is_some() != y.is_some() => {
                let (is_across, Some(old)) = (x.is_some(), x.as_ref().or(y.as_ref())) else { return none };
                let column =
                    view.column(if is_across { &view.spec.x } else { &view.spec.y }.name().unwrap_or_default())?;
                let Some(value) = view.basis.value(&view.plan, column) else { return none };
                let all = view.context.engine().capture(&plan::project(view.rows()?, vec![value])?)?;
                let values = all.table().column(0)?.gather(&Vec::from_iter(all.forward(self.table, self.rows)?))?;
                let (Some(order), mut old) = (Order::of(values.data_type()), (**old).clone()) else { return none };
                old.sort_by(|one, other| order.real(one).unwrap_or(0.0).total_cmp(&order.real(other).unwrap_or(0.0)));
                let ranges =
                    widenings(&order, &values, [order.real(&old[0])?, order.real(&old[1])?].map(f64::next_down))?;
                let is_day = *values.data_type() == arrow::datatypes::DataType::Date32;
                // A brush stops short of its upper end.
                let past = move |order: &Order, real: f64| match order {
                    Order::Real => real + (real.abs() * 1e-5).max(1e-9),
                    Order::TimeOfDay { .. } => real + 1.0 / 3600.0,
                    _ => real + if is_day { DAY } else { 1.0 },
                };
                Ok((
                    ranges.len(),
                    Box::new(move |at| {
                        let [low, high] = ranges[at];
                        let low = if low.is_nan() { old[0].clone() } else { beyond(&order, low, -1.0) };
                        let bounds = Some(Box::new([
                            low,
                            if high.is_nan() { old[1].clone() } else { beyond(&order, past(&order, high), 1.0) },
                        ]));
                        if is_across { Part::Brush { x: bounds, y: None } } else { Part::Brush { x: None, y: bounds } }
                    }),
                ))
            }
            _ => none,
        }
    }

    fn of_selection<'a>(&self, selection: &'a Selection) -> Result<Ladder<'a>> {
        let ((count, part), view) = (self.wider_parts(selection)?, &selection.view);
        let wider = move |at| Selection::new(view, None, [false; 2], &part(at), &view.unfiltered()?);
        let is_enough = count > 0 && self.rows.is_subset(&*wider(count - 1)?.clause(self.table)?.rows()?);
        let make = move |at: usize| {
            let name = view.name().to_owned();
            if at == count {
                return Ok(Step {
                    setting: Setting::Dropped,
                    sql: "TRUE".into(),
                    event: Some(Action::Clear { view: Some(name) }),
                });
            }
            let own = wider(at)?;
            let event = Some(Action::Select { view: name, part: own.record.parts[0].clone(), add: false });
            Ok(Step {
                sql: own.sql().unwrap_or_else(|| own.sentence().to_owned()),
                setting: Setting::Selection(own),
                event,
            })
        };
        Ok(Ladder(count + usize::from(!is_enough), Box::new(make)))
    }

    pub fn ladder<'a>(&self, what: &'a What) -> Result<Ladder<'a>> {
        match what {
            // Finding the least change takes the values of the rows, which would all have to be fetched.
            What::Term(..) if self.table.is_placed() => Ok(dropped()),
            What::Term(term, rows) => self.of_term(term, rows),
            What::Selection(selection) => self.of_selection(selection),
            &What::Limit(skip, fetch, ref rows) => {
                let result = (self.capture)(rows)?;
                let (fed, end) = (result.forward(self.table, self.rows)?, fetch.map(|fetch| skip + fetch));
                let ranks: ArrayRef = Arc::new(arrow::array::UInt32Array::from_iter_values(fed));
                let ranges = widenings(
                    &Order::Signed,
                    &ranks,
                    [skip as f64 - 0.5, end.map_or(f64::INFINITY, |end| end as f64)],
                )?;
                Ok(Ladder(
                    ranges.len(),
                    Box::new(move |at| {
                        let [first, last] = ranges[at].map(|own| (!own.is_nan()).then_some(own as usize));
                        let skip = first.unwrap_or(skip);
                        let fetch = last.map(|last| last + 1).or(end).map(|end| end - skip);
                        step(Setting::Limit(skip, fetch), limit_sql(skip, fetch))
                    }),
                ))
            }
            What::Join(join) if matches!(join.join_type, JoinType::Inner | JoinType::Left | JoinType::Right) => {
                let is_left = crate::view::linear::reads(&join.left, self.table) > 0;
                let (kind, word) = match (join.join_type, is_left) {
                    (JoinType::Inner, true) => (JoinType::Left, "LEFT"),
                    (JoinType::Inner, false) => (JoinType::Right, "RIGHT"),
                    _ => (JoinType::Full, "FULL"),
                };
                let on =
                    condition_of(join).map(|own| written(&own, &LogicalPlan::Join(join.clone()))).unwrap_or_default();
                Ok(Ladder(1, Box::new(move |_| step(Setting::Join(kind), format!("{word} JOIN ON {on}")))))
            }
            _ => Ok(dropped()),
        }
    }
}

pub fn limit_sql(skip: usize, fetch: Option<usize>) -> String {
    let parts = [fetch.map(|own| format!("LIMIT {own}")), (skip > 0).then(|| format!("OFFSET {skip}"))];
    Some(Vec::from_iter(parts.into_iter().flatten()).join(" "))
        .filter(|own| !own.is_empty())
        .unwrap_or("LIMIT ALL".into())
}
