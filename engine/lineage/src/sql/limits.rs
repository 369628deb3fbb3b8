//! Refuses SQL that is too long or too deep to plan safely.

use std::ops::ControlFlow;

use datafusion::common::tree_node::TreeNodeRecursion;
use datafusion::logical_expr::LogicalPlan;
use datafusion::sql::sqlparser::ast::{Expr, ObjectName, Query, SetExpr, Visit, Visitor};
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

/// Counts the tables that a query reads with its CTEs written out, which planning would do at full cost.
#[derive(Default)]
struct Reads {
    /// The queries being visited, the innermost last.
    open: Vec<OpenQuery>,
}

#[derive(Default)]
struct OpenQuery {
    reads: usize,
    /// The names of the CTEs still to be visited, the next last. They come before the query's body.
    coming: Vec<String>,
    ctes: Vec<(String, usize)>,
}

impl Reads {
    fn add(&mut self, reads: usize) -> ControlFlow<()> {
        let Some(query) = self.open.last_mut() else { return ControlFlow::Continue(()) };
        query.reads += reads;
        if query.reads > MOST_OPERATORS { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    }
}

impl Visitor for Reads {
    type Break = ();

    fn pre_visit_query(&mut self, query: &Query) -> ControlFlow<()> {
        let ctes = query.with.iter().flat_map(|with| &with.cte_tables).rev();
        let coming = ctes.map(|cte| cte.alias.name.value.to_lowercase()).collect();
        self.open.push(OpenQuery { coming, ..OpenQuery::default() });
        ControlFlow::Continue(())
    }

    fn post_visit_query(&mut self, _: &Query) -> ControlFlow<()> {
        let reads = self.open.pop().map_or(1, |query| query.reads.max(1));
        if let Some(outer) = self.open.last_mut()
            && let Some(name) = outer.coming.pop()
        {
            outer.ctes.push((name, reads));
            return ControlFlow::Continue(());
        }
        self.add(reads)
    }

    fn pre_visit_relation(&mut self, name: &ObjectName) -> ControlFlow<()> {
        let name = name.0.last().and_then(|part| part.as_ident()).map(|name| name.value.to_lowercase());
        let cte = self.open.iter().flat_map(|query| &query.ctes).rfind(|(own, _)| Some(own) == name.as_ref());
        self.add(cte.map_or(1, |(_, reads)| *reads))
    }
}

fn too_many_operators() -> Error {
    Error::new(format!("written out in full, the query has over {MOST_OPERATORS} operators"))
        .help("read named queries and CTEs fewer times over")
}

pub fn check_statement(statement: &impl Visit) -> Result<()> {
    if statement.visit(&mut Depth(0)).is_break() {
        let error = Error::new(format!("the SQL chains more than {LONGEST_CHAIN} operators"));
        return Err(error.help("write a long run of ORs as IN (…)"));
    }
    if statement.visit(&mut Reads::default()).is_break() { Err(too_many_operators()) } else { Ok(()) }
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
    if total > MOST_OPERATORS { Err(too_many_operators()) } else { Ok(()) }
}
