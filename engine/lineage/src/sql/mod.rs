//! SQL text to logical plans, with Provis's own functions and relations.

pub mod bin;
mod condition;
mod corrections;
mod guest;
mod limits;
mod names;
mod pivot;
pub mod polygon;
mod quoting;
mod spelling;
mod trace_functions;
mod using;
pub mod values;

use std::sync::Arc;

use datafusion::common::DataFusionError;
use datafusion::logical_expr::LogicalPlan;
use datafusion::sql::planner::{ParserOptions, SqlToRel};
use datafusion::sql::sqlparser::ast::{ObjectName, Statement};
use datafusion::sql::sqlparser::dialect::GenericDialect;
use datafusion::sql::sqlparser::parser::{Parser, ParserError};
use datafusion::sql::sqlparser::tokenizer::{Location, Token, TokenWithSpan, Tokenizer};
use provis_model::spec::Placed;
use provis_model::{Error, Place, Result};

pub use self::condition::unparse;
pub(crate) use self::limits::DEEPEST_NESTING;
use self::names::Names;
pub use self::quoting::quoted;
use self::spelling::Spellings;
use crate::error::{explain, offset};
use crate::{Catalog, Engine, Explained, plan};

/// Planning recurses on the caller's stack, which may be small.
const STACK: usize = 64 << 20;

/// One statement that is known to parse.
pub(crate) struct Parsed {
    tokens: Vec<TokenWithSpan>,
    pub statement: Statement,
}

impl Parsed {
    /// Where it is in the text that it came from.
    pub fn place(&self, sql: &Placed<String>) -> Place {
        let words = || self.tokens.iter().filter(|own| !matches!(own.token, Token::Whitespace(_)));
        let at = |own: Location| offset(sql, (own.line, own.column));
        match words().next().zip(words().next_back()).filter(|_| sql.place.text() == sql.as_str()) {
            Some((first, last)) => sql.place.part(at(first.span.start)..at(last.span.end)),
            None => sql.place.clone(),
        }
    }
}

fn tokenize(sql: &Placed<String>) -> Result<Vec<TokenWithSpan>> {
    limits::check_text(sql).map_err(|error| error.at(&sql.place))?;
    Tokenizer::new(&GenericDialect, sql).tokenize_with_location().map_err(|cause| invalid(cause.into(), sql))
}

fn parser(tokens: &[TokenWithSpan]) -> Parser<'static> {
    Parser::new(&GenericDialect).with_recursion_limit(DEEPEST_NESTING).with_tokens_with_locations(tokens.to_vec())
}

fn statements(tokens: &[TokenWithSpan]) -> Result<Vec<Statement>, ParserError> {
    parser(tokens).parse_statements()
}

fn invalid(cause: ParserError, sql: &Placed<String>) -> Error {
    explain(&DataFusionError::from(cause), Some((sql, &sql.place)))
}

pub(crate) fn parse(sql: &Placed<String>) -> Result<Vec<Parsed>> {
    let (tokens, mut parsed) = (tokenize(sql)?, Vec::new());
    for tokens in tokens.split_inclusive(|token| token.token == Token::SemiColon) {
        if let Some(statement) = statements(tokens).map_err(|cause| invalid(cause, sql))?.pop() {
            limits::check_statement(&statement).map_err(|error| error.at(&sql.place))?;
            parsed.push(Parsed { tokens: tokens.to_vec(), statement });
        }
    }
    Ok(parsed)
}

/// The one query that some SQL is, as it is written.
pub fn parse_query(sql: &Placed<String>) -> Result<Box<datafusion::sql::sqlparser::ast::Query>> {
    with_deep_stack(|| match <[Parsed; 1]>::try_from(parse(sql)?) {
        Ok([Parsed { statement: Statement::Query(query), .. }]) => Ok(query),
        _ => Err(only_reads().at(&sql.place)),
    })
}

pub(crate) fn plain_name(name: &ObjectName) -> String {
    name.0.iter().filter_map(|part| Some(part.as_ident()?.value.as_str())).collect::<Vec<_>>().join(".")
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
        with_deep_stack(|| match <[Parsed; 1]>::try_from(parse(sql)?) {
            Ok([query @ Parsed { statement: Statement::Query(_), .. }]) => self.plan_statement(&query, sql, catalog),
            _ => Err(only_reads().at(&sql.place)),
        })
    }

    fn parser_options(&self) -> ParserOptions {
        ParserOptions::from(&self.state.config_options().sql_parser).with_enable_ident_normalization(false)
    }

    /// For `CREATE VIEW`, the plan of its query.
    pub(crate) fn plan_statement(
        &self,
        parsed: &Parsed,
        sql: &Placed<String>,
        catalog: &Catalog,
    ) -> Result<LogicalPlan> {
        let spellings = Arc::new(Spellings::new(&parsed.statement, &parsed.tokens, catalog, None));
        let mut tokens = values::bind(&parsed.tokens, catalog).map_err(|error| error.at(&sql.place))?;
        spellings.apply(&mut tokens);
        let mut statement =
            match statements(&tokens).map_err(|cause| invalid(cause, sql))?.pop().ok_or_else(only_reads)? {
                Statement::CreateView(view) => Statement::Query(view.query),
                other => other,
            };
        using::spell_out(&mut statement, catalog);
        let (names, is_query) = (Names::new(self, catalog, &spellings), matches!(statement, Statement::Query(_)));
        let plan = SqlToRel::new_with_options(&names, self.parser_options()).sql_statement_to_plan(statement);
        let plan = plan.map_err(|error| explain(&error, Some((sql, &sql.place))))?;
        let checked = limits::check_plan(&plan).and_then(|()| {
            let mut writes = false;
            plan::walk(&plan, |node| {
                writes |= matches!(
                    node,
                    LogicalPlan::Ddl(_) | LogicalPlan::Dml(_) | LogicalPlan::Copy(_) | LogicalPlan::Statement(_)
                );
            });
            if writes {
                return Err(only_reads());
            }
            self.analyse(if is_query { spellings.of_result(corrections::correct(plan).explained()?)? } else { plan })
        });
        checked.map_err(|error| error.at(&sql.place))
    }
}
