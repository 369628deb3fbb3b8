//! SQL text to logical plans, with Provis's own functions and relations.

pub mod bin;
mod limits;
mod names;
mod pivot;
mod trace_functions;

use datafusion::common::DataFusionError;
use datafusion::logical_expr::LogicalPlan;
use datafusion::sql::planner::{ParserOptions, SqlToRel};
use datafusion::sql::sqlparser::ast::Statement;
use datafusion::sql::sqlparser::dialect::GenericDialect;
use datafusion::sql::sqlparser::parser::Parser;
use provis_model::spec::Placed;
use provis_model::{Error, Result};

use self::names::Names;
use crate::error::explain;
use crate::{Catalog, Engine, plan};

/// Planning recurses on the caller's stack, which may be small.
const STACK: usize = 64 << 20;

pub(crate) fn parse(sql: &Placed<String>) -> Result<Vec<Statement>> {
    limits::check_text(sql).map_err(|error| error.at(&sql.place))?;
    let parser = Parser::new(&GenericDialect).with_recursion_limit(limits::DEEPEST_NESTING).try_with_sql(sql);
    let statements = parser.and_then(|mut parser| parser.parse_statements());
    let statements = statements.map_err(|cause| explain(&DataFusionError::from(cause), Some((sql, &sql.place))))?;
    statements.iter().try_for_each(limits::check_statement).map_err(|error| error.at(&sql.place))?;
    Ok(statements)
}

fn only_reads() -> Error {
    Error::new("this SQL may only read").help("write one SELECT over the declared tables")
}

/// Runs `work` where it has room to recurse.
pub(crate) fn with_deep_stack<T: Send>(work: impl FnOnce() -> Result<T> + Send) -> Result<T> {
    std::thread::scope(|scope| {
        let thread = std::thread::Builder::new().stack_size(STACK).spawn_scoped(scope, work);
        let outcome = thread.map_err(|cause| Error::new(format!("cannot start a thread: {cause}")))?.join();
        outcome.unwrap_or_else(|_| Err(Error::new("DataFusion cannot plan this query")))
    })
}

impl Engine {
    /// The analysed plan of one query, which can read the catalog's names and nothing else.
    pub fn plan(&self, sql: &Placed<String>, catalog: &Catalog) -> Result<LogicalPlan> {
        with_deep_stack(|| match <[Statement; 1]>::try_from(parse(sql)?) {
            Ok([query @ Statement::Query(_)]) => self.plan_statement(query, sql, catalog),
            _ => Err(only_reads().at(&sql.place)),
        })
    }

    pub(crate) fn plan_statement(
        &self,
        statement: Statement,
        sql: &Placed<String>,
        catalog: &Catalog,
    ) -> Result<LogicalPlan> {
        let names = Names::new(self, catalog);
        let planner = SqlToRel::new_with_options(&names, ParserOptions::from(&self.state.config_options().sql_parser));
        let plan =
            planner.sql_statement_to_plan(statement).map_err(|error| explain(&error, Some((sql, &sql.place))))?;
        let checked = limits::check_plan(&plan).and_then(|()| {
            let mut writes = false;
            plan::walk(&plan, |node| {
                writes |= matches!(
                    node,
                    LogicalPlan::Ddl(_) | LogicalPlan::Dml(_) | LogicalPlan::Copy(_) | LogicalPlan::Statement(_)
                );
            });
            if writes { Err(only_reads()) } else { self.analyse(plan) }
        });
        checked.map_err(|error| error.at(&sql.place))
    }
}
