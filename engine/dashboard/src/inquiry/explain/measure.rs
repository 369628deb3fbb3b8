//! How a view's aggregate comes from its rows: which rows those are, and how much each one pulls it up.

use arrow::array::Float64Array;
use arrow::datatypes::DataType;
use datafusion::logical_expr::expr::AggregateFunction;
use datafusion::logical_expr::{Expr, LogicalPlan, Operator, cast, lit, try_cast, when};
use provis_lineage::{Engine, Explained, plan};
use provis_model::spec::Placed;
use provis_model::{Error, Result};

use super::fused;
use crate::view::{self, Basis, View, linear};

pub struct Measure {
    /// The rows that its grouping takes in.
    pub basis: Basis,
    /// Over those rows: the grouping's keys, and the number that each of its aggregates takes.
    pub keys: Vec<Expr>,
    pub inputs: Vec<Expr>,
    /// Whether a mark's value depends on its own rows alone.
    pub is_local: bool,
    formula: Formula,
}

enum Formula {
    Constant(f64),
    /// Of one of the inputs.
    Aggregate(Kind, usize),
    Binary(Box<Formula>, Operator, Box<Formula>),
}

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Total,
    /// A mean, or anything else that rises with its values.
    Level,
    Spread,
}

/// A formula near some typical rows.
pub struct Pull {
    pub level: f64,
    /// Whether it grows with the number of rows: 1 for a sum, and 0 for a mean.
    pub degree: i32,
    /// How much each row adds to it.
    pub rows: Vec<f64>,
}

#[derive(Default)]
struct Reader<'a> {
    grouping: Option<&'a LogicalPlan>,
    inputs: Vec<Expr>,
    reads_others: bool,
}

impl<'a> Reader<'a> {
    fn other(&mut self) -> Formula {
        self.reads_others = true;
        Formula::Constant(1.0)
    }

    fn aggregate(&mut self, grouping: &'a LogicalPlan, call: &AggregateFunction) -> Result<Formula> {
        let is_first = std::ptr::eq(*self.grouping.get_or_insert(grouping), grouping);
        let Some(argument) = call.params.args.first().filter(|_| is_first) else { return Ok(self.other()) };
        let (name, number) = (call.func.name(), try_cast(argument.clone(), DataType::Float64));
        let (kind, input) = match name {
            "count" | "approx_distinct" => (Kind::Total, cast(argument.clone().is_not_null(), DataType::Float64)),
            "sum" => (Kind::Total, number),
            _ if name.starts_with("var") || name.starts_with("stddev") => (Kind::Spread, number),
            _ => (Kind::Level, number),
        };
        let otherwise = lit((kind == Kind::Total)
            .then_some(0.0)
            .map_or(datafusion::common::ScalarValue::Float64(None), Into::into));
        self.inputs.push(match &call.params.filter {
            Some(filter) => when((**filter).clone(), input).otherwise(otherwise).explained()?,
            None => input,
        });
        Ok(Formula::Aggregate(kind, self.inputs.len() - 1))
    }

    fn column(&mut self, node: &'a LogicalPlan, column: usize) -> Result<Formula> {
        let (origin, at) = view::origin(node, column);
        match (origin, plan::expr_of(origin, at).map(plan::unaliased)) {
            (LogicalPlan::Aggregate(_), Some(Expr::AggregateFunction(call))) => self.aggregate(origin, call),
            (LogicalPlan::Projection(projection), Some(expr)) => self.expr(&projection.input, expr),
            // A running total or a moving mean follows what it is of.
            (LogicalPlan::Window(window), Some(Expr::WindowFunction(call))) if self.inputs.is_empty() => {
                self.reads_others = true;
                call.params.args.first().map_or(Ok(Formula::Constant(1.0)), |own| self.expr(&window.input, own))
            }
            _ => Ok(self.other()),
        }
    }

    fn expr(&mut self, node: &'a LogicalPlan, expr: &Expr) -> Result<Formula> {
        let binary = |left, operator, right| Formula::Binary(Box::new(left), operator, Box::new(right));
        Ok(match plan::unaliased(expr) {
            Expr::Column(column) => self.column(node, node.schema().index_of_column(column).explained()?)?,
            Expr::Literal(value, _) => Formula::Constant(value.to_string().parse().unwrap_or(1.0)),
            Expr::Cast(cast) => self.expr(node, &cast.expr)?,
            Expr::Negative(inner) => binary(Formula::Constant(0.0), Operator::Minus, self.expr(node, inner)?),
            Expr::BinaryExpr(both) => binary(self.expr(node, &both.left)?, both.op, self.expr(node, &both.right)?),
            // Rounding, a logarithm and the like keep the order of their first argument.
            other => {
                let first = if let Expr::ScalarFunction(call) = other { call.args.first() } else { None };
                self.reads_others |= first.is_none_or(|own| own.column_refs() != other.column_refs());
                match (first, other.column_refs().into_iter().min()) {
                    (Some(first), _) => self.expr(node, first)?,
                    (None, Some(column)) => self.expr(node, &Expr::Column(column.clone()))?,
                    (None, None) => self.other(),
                }
            }
        })
    }
}

/// Whether a window lies between a plan's marks and its last grouping.
fn has_window_above(node: &LogicalPlan) -> bool {
    let is_below = matches!(node, LogicalPlan::Aggregate(_));
    matches!(node, LogicalPlan::Window(_)) || !is_below && node.inputs().into_iter().any(has_window_above)
}

/// Some rows before any filter.
fn unfiltered(node: &LogicalPlan) -> &LogicalPlan {
    if let LogicalPlan::Filter(filter) = node { unfiltered(&filter.input) } else { node }
}

impl Formula {
    fn pull(&self, inputs: &[Float64Array], typical: std::ops::Range<usize>) -> Pull {
        match *self {
            Self::Constant(level) => Pull { level, degree: 0, rows: vec![0.0; inputs[0].len()] },
            Self::Aggregate(kind, input) => {
                let values = || inputs[input].iter().map(|own| own.filter(|own| own.is_finite()));
                let known = Vec::from_iter(values().skip(typical.start).take(typical.len()).flatten());
                let count = if kind == Kind::Total { typical.len() } else { known.len() };
                let level = known.iter().sum::<f64>() / count.max(1) as f64;
                let pull = |value: f64| match kind {
                    Kind::Total => value,
                    Kind::Level => value - level,
                    Kind::Spread => (value - level).abs(),
                };
                Pull {
                    level,
                    degree: (kind == Kind::Total).into(),
                    rows: values().map(|own| own.map_or(0.0, pull)).collect(),
                }
            }
            Self::Binary(ref left, operator, ref right) => {
                let [one, other] = [left, right].map(|own| own.pull(inputs, typical.clone()));
                let divisor = if other.level == 0.0 { 1.0 } else { other.level };
                let (level, degree, slopes) = match operator {
                    Operator::Minus => (one.level - other.level, one.degree.max(other.degree), [1.0, -1.0]),
                    Operator::Multiply => {
                        (one.level * other.level, one.degree + other.degree, [other.level, one.level])
                    }
                    Operator::Divide => {
                        (one.level / divisor, one.degree - other.degree, [1.0 / divisor, -one.level / divisor.powi(2)])
                    }
                    _ => (one.level + other.level, one.degree.max(other.degree), [1.0; 2]),
                };
                Pull {
                    level,
                    degree,
                    rows: one
                        .rows
                        .iter()
                        .zip(other.rows)
                        .map(|(one, other)| one * slopes[0] + other * slopes[1])
                        .collect(),
                }
            }
        }
    }
}

impl Measure {
    /// `bound` is the view's plan.
    pub fn of(view: &View, bound: &LogicalPlan, column: usize) -> Result<Self> {
        let mut reader = Reader::default();
        let formula = reader.column(bound, column)?;
        let Some(LogicalPlan::Aggregate(grouping)) = reader.grouping.filter(|_| !reader.inputs.is_empty()) else {
            let name = bound.schema().field(column).name();
            return Err(
                Error::new(format!("`{name}` does not come from grouping rows")).help("name a count, a sum or a mean")
            );
        };
        let keys = datafusion::logical_expr::utils::grouping_set_to_exprlist(&grouping.group_expr).explained()?;
        let all = keys.iter().map(|own| plan::unaliased(own).clone()).chain(reader.inputs);
        let named = Vec::from_iter(all.enumerate().map(|(at, own)| own.alias(plan::hidden_name(at))));
        let every = Vec::from_iter(0..named.len());
        let basis = Basis::under(&plan::project((*grouping.input).clone(), named)?, &every)?;
        let mut lowered = Vec::from_iter(every.iter().filter_map(|&at| basis.key(at)));
        let is_main =
            |scan: &&provis_lineage::Scan| view.traces.first().is_some_and(|own| own.id() == scan.relation.id());
        let is_linear = linear::scans(&grouping.input).iter().any(is_main);
        let is_local = is_linear && !reader.reads_others && !has_window_above(bound) && plan::stands_alone(bound);
        Ok(Self { inputs: lowered.split_off(keys.len()), keys: lowered, basis, is_local, formula })
    }

    pub fn pull(&self, inputs: &[Float64Array], typical: std::ops::Range<usize>) -> Pull {
        self.formula.pull(inputs, typical)
    }

    fn floor(&self) -> &LogicalPlan {
        unfiltered(&self.basis.plan)
    }

    /// A condition on its rows.
    pub fn condition(&self, view: &View, sql: &str) -> Result<Expr> {
        let (context, sql) = (&view.context, Placed::alone("the condition", sql));
        let filtered = context.conditions.filter(self.floor(), &sql, &context.tables_alone())?;
        context.scope.bind(&filtered, None)?.expressions().pop().ok_or_else(Error::cancelled)
    }

    /// The view's plan, as if the rows that a condition keeps were not there.
    pub fn without(&self, bound: &LogicalPlan, condition: &Expr) -> Result<LogicalPlan> {
        let thinned = |node: &LogicalPlan| plan::filter(node.clone(), condition.clone().is_not_true());
        plan::replace(bound, |node| (node == self.floor()).then(|| thinned(node)).transpose())
    }

    /// The same for each of several conditions. Where it can be, the reading of the rows is done once, and now.
    pub fn without_each(&self, bound: &LogicalPlan, conditions: &[Expr], engine: &Engine) -> Result<Vec<LogicalPlan>> {
        let mut groupings = Vec::new();
        plan::walk(bound, |node| match node {
            LogicalPlan::Aggregate(own) if unfiltered(&own.input) == self.floor() => groupings.push(own.clone()),
            _ => {}
        });
        if let [grouping] = &groupings[..]
            && self.is_local
            && let Some(all) = fused::groupings_without(grouping, conditions, engine)?
        {
            let is_it = |node: &LogicalPlan| matches!(node, LogicalPlan::Aggregate(own) if own == grouping);
            return all.iter().map(|own| plan::replace(bound, |node| Ok(is_it(node).then(|| own.clone())))).collect();
        }
        conditions.iter().map(|own| self.without(bound, own)).collect()
    }
}
