//! What a plan's columns and rows stand for, in terms that can be compared with another plan's.

use std::hash::{BuildHasher, Hash};
use std::sync::Arc;

use datafusion::common::tree_node::{Transformed, TreeNode};
use datafusion::common::{Column, ScalarValue};
use datafusion::logical_expr::{BinaryExpr, Expr, LogicalPlan, Operator};
use provis_lineage::{Source, plan};

/// Equal for the same computation over the same tables, whatever it is called.
pub type Print = u64;

#[derive(Clone, Debug, Default)]
pub struct Meaning {
    pub print: Print,
    /// Whether it is an aggregate, or made from one.
    pub is_measure: bool,
    pub pivoted: Option<Arc<Pivoted>>,
}

/// A column that is one aggregate, over the rows where another column has one value.
#[derive(Debug)]
pub struct Pivoted {
    pub on: Print,
    pub label: ScalarValue,
    /// The aggregate over all of a group's rows or, if it only hands on an earlier aggregate, that one.
    pub measure: Print,
    pub function: String,
}

/// The grouping whose groups a plan's rows are.
#[derive(Clone, Debug)]
pub struct Grouping {
    pub keys: Vec<Print>,
    /// The rows that it takes in.
    pub input: Print,
    pub input_names: Vec<String>,
    pub has_sets: bool,
}

#[derive(Clone, Debug, Default)]
pub struct Shape {
    pub columns: Vec<Meaning>,
    pub grouping: Option<Grouping>,
    rows: Print,
}

fn print(what: impl Hash) -> Print {
    foldhash::quality::FixedState::default().hash_one(what)
}

impl Shape {
    /// Of a bound plan.
    pub fn of(node: &LogicalPlan) -> Self {
        let width = node.schema().fields().len();
        if let Some(Source::Scan(scan)) = Source::of(node) {
            let table = scan.relation.id();
            let columns = (0..width).map(|at| Meaning { print: print((table, at)), ..Meaning::default() }).collect();
            let rows = scan.rows.as_ref().map(|rows| rows.iter().fold(0, |all, row| print((all, row))));
            return Self { columns, grouping: None, rows: print((table, rows)) };
        }
        let inputs: Vec<Self> = node.inputs().into_iter().map(Self::of).collect();
        let meaning = |expr: &Expr| inputs[0].meaning(expr, node.inputs()[0]);
        let column = |at: usize| match (plan::expr_of(node, at), plan::inputs_of(node, at).first()) {
            (Some(expr), _) => meaning(expr),
            (None, Some(&(input, below))) => inputs[input].columns.get(below).cloned().unwrap_or_default(),
            (None, None) => Meaning { print: print(node.schema().field(at).name()), ..Meaning::default() },
        };
        let columns: Vec<Meaning> = (0..width).map(column).collect();
        let below: Vec<Print> = inputs.iter().map(|input| input.rows).collect();
        let (grouping, rows) = match node {
            LogicalPlan::Projection(_)
            | LogicalPlan::SubqueryAlias(_)
            | LogicalPlan::Window(_)
            | LogicalPlan::Sort(_) => (inputs[0].grouping.clone(), below[0]),
            LogicalPlan::Filter(filter) => {
                (inputs[0].grouping.clone(), print((below, meaning(&filter.predicate).print)))
            }
            // Which rows a limit keeps depends on an order, of which the print knows nothing.
            LogicalPlan::Limit(_) => (inputs[0].grouping.clone(), print((below, node))),
            LogicalPlan::Aggregate(aggregate) => {
                let keys = (0..aggregate.group_expr_len().unwrap_or(0)).filter(|&at| plan::expr_of(node, at).is_some());
                let grouping = Grouping {
                    keys: keys.map(|at| columns[at].print).collect(),
                    input: below[0],
                    input_names: aggregate.input.schema().fields().iter().map(|field| field.name().clone()).collect(),
                    has_sets: aggregate.group_expr.iter().any(|key| matches!(key, Expr::GroupingSet(_))),
                };
                (Some(grouping), print((below, &aggregate.group_expr)))
            }
            _ => (None, print((below, node.display().to_string()))),
        };
        Self { columns, grouping, rows }
    }

    /// Of an expression over `input`, whose shape this is.
    fn meaning(&self, expr: &Expr, input: &LogicalPlan) -> Meaning {
        let of_column = |column: &Column| self.columns.get(input.schema().maybe_index_of_column(column)?);
        let expr = plan::unaliased(expr);
        if let Some(known) = expr.try_as_col().and_then(of_column) {
            return known.clone();
        }
        let mut used = Vec::new();
        let plain = expr.clone().transform_up(|part| {
            Ok(match part.try_as_col().and_then(of_column) {
                Some(meaning) => {
                    used.push(meaning);
                    Transformed::yes(Expr::Column(Column::from_name("")))
                }
                None => Transformed::yes(part.unalias()),
            })
        });
        let prints: Vec<Print> = used.iter().map(|meaning| meaning.print).collect();
        Meaning {
            print: print((plain.ok().map(|plain| plain.data), prints)),
            is_measure: matches!(expr, Expr::AggregateFunction(_)) || used.iter().any(|meaning| meaning.is_measure),
            pivoted: if let [only] = used[..] { only.pivoted.clone() } else { None }
                .or_else(|| self.pivoted(expr, input)),
        }
    }

    fn pivoted(&self, expr: &Expr, input: &LogicalPlan) -> Option<Arc<Pivoted>> {
        fn uncast(expr: &Expr) -> &Expr {
            if let Expr::Cast(cast) = expr { uncast(&cast.expr) } else { expr }
        }
        let Expr::AggregateFunction(call) = expr else { return None };
        let mut whole = call.clone();
        let Expr::BinaryExpr(BinaryExpr { left, op: Operator::IsNotDistinctFrom, right }) =
            *whole.params.filter.take()?
        else {
            return None;
        };
        let argument = call.params.args.first().map(|argument| self.meaning(uncast(argument), input));
        let hands_on = ["sum", "min", "max", "avg", "first_value"].contains(&call.func.name());
        let measure = argument
            .filter(|argument| argument.is_measure && hands_on)
            .unwrap_or_else(|| self.meaning(&Expr::AggregateFunction(whole), input));
        Some(Arc::new(Pivoted {
            on: self.meaning(uncast(&left), input).print,
            label: uncast(&right).as_literal()?.clone(),
            measure: measure.print,
            function: call.func.name().to_owned(),
        }))
    }

    /// The column that shows something.
    pub fn position(&self, print: Print) -> Option<usize> {
        self.columns.iter().position(|meaning| meaning.print == print)
    }
}
