//! What a condition may use when it comes from someone other than the dashboard's owner.
//!
//! The memory limit sees only operators, and the time limit only queries that are running. So anything is refused
//! that can make a huge value, or a huge plan, out of a short text.

use std::ops::ControlFlow;

use datafusion::sql::sqlparser::ast::{BinaryOperator, Expr, Query, TableFactor, Visit, Visitor};
use provis_model::{Error, Result};

const LONGEST: usize = 4000;
/// The planner writes these out with their operands repeated.
const DEEPEST_CALL: usize = 6;
const FUNCTIONS: &str = "abs avg bin btrim ceil char_length coalesce contains count date_bin date_part date_trunc \
    ends_with exp floor greatest initcap isnan least left length ln log log10 log2 lower ltrim make_date max median \
    min nullif pow power regexp_like right round rtrim signum split_part sqrt starts_with stddev strpos substr sum \
    to_date to_timestamp trim trunc upper";

struct Calls(usize);

fn is_call(expr: &Expr) -> bool {
    matches!(expr, Expr::Function(_) | Expr::Between { .. } | Expr::InList { .. } | Expr::Case { .. })
}

impl Visitor for Calls {
    type Break = String;

    fn pre_visit_expr(&mut self, expr: &Expr) -> ControlFlow<String> {
        self.0 += usize::from(is_call(expr));
        let is_allowed = |name: &str| FUNCTIONS.split(' ').any(|own| own.eq_ignore_ascii_case(name));
        ControlFlow::Break(match expr {
            _ if self.0 > DEEPEST_CALL => format!("functions and tests nested more than {DEEPEST_CALL} deep"),
            Expr::Function(call) if !is_allowed(&call.name.to_string()) => format!("the function `{}`", call.name),
            Expr::BinaryOp { op: BinaryOperator::StringConcat, .. } | Expr::Overlay { .. } => "joined text".into(),
            Expr::Array(_) | Expr::Tuple(_) | Expr::Struct { .. } | Expr::Dictionary(_) | Expr::Map(_) => {
                "lists or rows as values".into()
            }
            _ => return ControlFlow::Continue(()),
        })
    }

    fn post_visit_expr(&mut self, expr: &Expr) -> ControlFlow<String> {
        self.0 -= usize::from(is_call(expr));
        ControlFlow::Continue(())
    }

    fn pre_visit_query(&mut self, query: &Query) -> ControlFlow<String> {
        let is_plain = query.with.is_none() && query.pipe_operators.is_empty();
        if is_plain { ControlFlow::Continue(()) } else { ControlFlow::Break("WITH or |>".into()) }
    }

    fn pre_visit_table_factor(&mut self, table: &TableFactor) -> ControlFlow<String> {
        match table {
            TableFactor::Table { args: None, .. } => ControlFlow::Continue(()),
            _ => ControlFlow::Break("anything after FROM but the dashboard's tables".into()),
        }
    }
}

pub fn check(text: &str, condition: &Expr) -> Result<()> {
    if text.len() > LONGEST {
        return Err(Error::new(format!("a visitor's condition can have at most {LONGEST} characters")));
    }
    condition.visit(&mut Calls(0)).break_value().map_or(Ok(()), |what| {
        let help = "compare columns with values, or with a subquery on the dashboard's tables";
        Err(Error::new(format!("a visitor's condition cannot use {what}")).help(help))
    })
}
