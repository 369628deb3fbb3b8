//! The rows that the search works on: those behind the odd marks, and some of those behind the normal ones.

use arrow::array::{ArrayRef, AsArray, Float64Array, RecordBatch};
use arrow::compute::concat_batches;
use arrow::datatypes::Float64Type;
use datafusion::common::Column;
use datafusion::logical_expr::utils::{disjunction, split_conjunction};
use datafusion::logical_expr::{Expr, LogicalPlan, Operator};
use provis_lineage::{Scope, bitmap, plan};
use provis_model::order::Order;
use provis_model::{Error, Result};
use rayon::prelude::*;
use roaring::RoaringBitmap;

use super::feature::Feature;
use super::measure::Measure;
use crate::inquiry::Case;

/// Of the odd rows, and of the normal ones.
const MOST_ROWS: u64 = 50_000;
const LEAST_NORMAL: u64 = 40_000;
const MOST_COLUMNS: usize = 200;
/// A column whose correlation with a measured one is over this only says the same thing again.
const ECHO: f64 = 0.8;

pub struct Sample {
    /// How many of the rows, which come first, are odd.
    pub odd: usize,
    pub inputs: Vec<Float64Array>,
    pub features: Vec<Feature>,
    pub ignored: Vec<String>,
}

/// One at random from each of so many stretches, and always the same.
fn thinned(rows: &RoaringBitmap, most: u64) -> RoaringBitmap {
    let (stride, mut rng) = (rows.len().div_ceil(most).max(1), fastrand::Rng::with_seed(1));
    let (mut rows, mut stretch) = (rows.iter(), vec![0; stride as usize]);
    bitmap::collect(std::iter::from_fn(|| rows.next_many(&mut stretch).get(rng.u64(..stride) as usize).copied()))
}

fn correlation(one: &ArrayRef, other: &ArrayRef) -> Result<f64> {
    let [one, other] = [Order::Real.reals(one)?, Order::Real.reals(other)?];
    let pairs = one.iter().zip(&other).step_by(1 + one.len() / 20_000).filter_map(|(x, y)| Some([x?, y?]));
    let pairs = Vec::from_iter(pairs.filter(|pair| pair.iter().all(|own| own.is_finite())));
    let means = [0, 1].map(|axis| pairs.iter().map(|pair| pair[axis]).sum::<f64>() / pairs.len() as f64);
    let moment = |one: usize, other: usize| {
        pairs.iter().map(|pair| (pair[one] - means[one]) * (pair[other] - means[other])).sum::<f64>()
    };
    Ok(if pairs.len() < 20 { 0.0 } else { moment(0, 1) / (moment(0, 0) * moment(1, 1)).sqrt() })
}

/// The columns in some expressions, and any that a join makes equal to them.
fn columns_in(exprs: &[Expr], rows: &LogicalPlan) -> Vec<Column> {
    let (mut found, mut pairs) = (Vec::from_iter(exprs.iter().flat_map(Expr::column_refs).cloned()), Vec::new());
    plan::walk(rows, |node| {
        for term in node.expressions().iter().flat_map(split_conjunction) {
            if matches!(term, Expr::BinaryExpr(both) if both.op == Operator::Eq) && matches!(node, LogicalPlan::Join(_))
            {
                pairs.push(Vec::from_iter(term.column_refs().into_iter().cloned()));
            }
        }
        if let LogicalPlan::Join(join) = node {
            pairs.extend(
                join.on
                    .iter()
                    .map(|(one, other)| [one, other].into_iter().flat_map(Expr::column_refs).cloned().collect()),
            );
        }
    });
    let equal = Vec::from_iter(pairs.into_iter().filter(|pair| pair.iter().any(|own| found.contains(own))).flatten());
    found.extend(equal);
    found
}

impl Sample {
    /// `marks` are the odd and the normal ones, among all that the view can make.
    pub fn of(case: &Case, measure: &Measure, marks: [&RoaringBitmap; 2], ignore: Option<&[String]>) -> Result<Self> {
        let (view, basis) = (case.view(), &measure.basis);
        let [keys, measured] = [&measure.keys, &measure.inputs].map(|exprs| columns_in(exprs, &basis.plan));
        let unwanted =
            ignore.into_iter().flatten().map(|name| Ok(basis.attribute(name)?.1)).collect::<Result<Vec<_>>>()?;
        let is_in = |columns: &[Column], expr: &Expr| expr.try_as_col().is_some_and(|own| columns.contains(own));
        let attributes = basis
            .attributes()
            .filter(|(_, own)| !is_in(&keys, own) && !unwanted.contains(own) || is_in(&measured, own));
        let attributes = Vec::from_iter(attributes.take(MOST_COLUMNS));
        let wanted = attributes.iter().map(|(_, own)| own).chain(&measure.inputs).enumerate();
        let wanted = Vec::from_iter(wanted.map(|(at, own)| own.clone().alias(format!("c{at}"))));

        let table = view.traces.first().ok_or_else(|| Error::new("this view reads no table"))?;
        let selected = case.moment.scope()?.scan(&table.clone().into(), None)?.kept();
        let selected = selected.map(|rows| rows.listed(&case.engine())).transpose()?;
        let fetch = |marks: &RoaringBitmap, most: u64| -> Result<RecordBatch> {
            let behind = selected.iter().fold(view.marks()?.backward(marks, table)?, |rows, own| rows & &**own);
            let scope = Scope::new(&case.engine(), [(table.id(), thinned(&behind, most).into())].into());
            // A row that no aggregate takes has no say.
            let counts = disjunction(measure.inputs.iter().cloned().map(Expr::is_not_null));
            let rows =
                counts.into_iter().try_fold(scope.bind(&view.behind(&basis.plan, marks)?, None)?, plan::filter)?;
            case.engine().run(&plan::project(rows, wanted.clone())?)?.rows()?.slice(0..2 * most as usize)
        };
        let odd = fetch(marks[0], MOST_ROWS)?;
        let normal = fetch(marks[1], (20 * odd.num_rows() as u64).clamp(LEAST_NORMAL, MOST_ROWS))?;
        let both = concat_batches(&odd.schema(), [&odd, &normal])?;

        let numbers = |at: &usize| normal.column(*at).data_type().is_numeric();
        let (sources, mut causes): (Vec<_>, Vec<_>) =
            (0..attributes.len()).partition(|&at| is_in(&measured, &attributes[at].1));
        let is_echo = |at: &mut usize| {
            let follows = |source: &usize| {
                correlation(normal.column(*source), normal.column(*at)).is_ok_and(|own| own.abs() > ECHO)
            };
            ignore.is_none() && numbers(at) && sources.iter().filter(|own| numbers(own)).any(follows)
        };
        let ignored = causes.extract_if(.., is_echo).map(|at| attributes[at].0.clone()).collect();
        let feature = |at: usize| match basis.sql(&attributes[at].1) {
            Some(sql) => Feature::of(at, [&attributes[at].0, &sql], both.column(at), odd.num_rows()),
            None => Ok(Vec::new()),
        };
        let features = causes.into_par_iter().map(feature).collect::<Result<Vec<_>>>()?.into_iter().flatten();
        Ok(Self {
            odd: odd.num_rows(),
            features: features.filter(|own| !own.names_marks(odd.num_rows(), marks[0].len() as usize)).collect(),
            inputs: both.columns()[attributes.len()..]
                .iter()
                .map(|own| own.as_primitive::<Float64Type>().clone())
                .collect(),
            ignored,
        })
    }
}
