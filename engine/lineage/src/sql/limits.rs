//! Refuses SQL that is too long or too deep to plan safely.

use std::ops::ControlFlow;

use datafusion::common::tree_node::TreeNodeRecursion;
use datafusion::logical_expr::LogicalPlan;
use datafusion::sql::sqlparser::ast::{Expr, Query, SetExpr, Statement, Visit, Visitor};
use provis_model::{Error, Result};

use crate::Source;

const LONGEST: usize = 256 << 10;
/// Brackets and subqueries inside one another.
pub const DEEPEST_NESTING: usize = 50;
/// Operators in a chain, as in `a + b + c` or a run of `UNION`s.
const LONGEST_CHAIN: usize = 200;
/// Counted with each named query and CTE written out wherever it is read.
const MOST_OPERATORS: usize = 2000;

pub fn check_text(sql: &str) -> Result<()> {
    match sql.len() > LONGEST {
        true => Err(Error::new("the SQL is over the limit of 256 KiB").help("put long lists of values in a table")),
        false => Ok(()),
    }
}

struct Depth(usize);

impl Visitor for Depth {
    type Break = ();

    fn pre_visit_expr(&mut self, _: &Expr) -> ControlFlow<()> {
        self.0 += 1;
        if self.0 > LONGEST_CHAIN { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    }

    fn post_visit_expr(&mut self, _: &Expr) -> ControlFlow<()> {
        self.0 -= 1;
        ControlFlow::Continue(())
    }

    fn pre_visit_query(&mut self, query: &Query) -> ControlFlow<()> {
        let chain = std::iter::successors(Some(query.body.as_ref()), |body| match body {
            SetExpr::SetOperation { left, .. } => Some(left),
            _ => None,
        });
        if chain.count() > LONGEST_CHAIN { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    }
}

pub fn check_statement(statement: &Statement) -> Result<()> {
    match statement.visit(&mut Depth(0)) {
        ControlFlow::Continue(()) => Ok(()),
        ControlFlow::Break(()) => Err(Error::new(format!("the SQL chains more than {LONGEST_CHAIN} operators"))
            .help("write a long run of ORs as IN (…)")),
    }
}

pub fn check_plan(plan: &LogicalPlan) -> Result<()> {
    fn count_source(source: &Source, total: &mut usize) {
        match source {
            Source::Query(query) => count(&query.plan, total),
            Source::Trace(trace) => {
                count(&trace.from, total);
                count_source(&trace.to, total);
            }
            Source::Scan(_) | Source::Pointer(..) => {}
        }
    }
    fn count(plan: &LogicalPlan, total: &mut usize) {
        let _never_fails = plan.apply_with_subqueries(|node| {
            *total += 1;
            if *total > MOST_OPERATORS {
                return Ok(TreeNodeRecursion::Stop);
            }
            Source::of(node).inspect(|source| count_source(source, total));
            Ok(TreeNodeRecursion::Continue)
        });
    }
    let mut total = 0;
    count(plan, &mut total);
    match total > MOST_OPERATORS {
        true => Err(Error::new(format!("written out in full, the query has over {MOST_OPERATORS} operators"))
            .help("read named queries and CTEs fewer times over")),
        false => Ok(()),
    }
}
