//! Conditions on the rows of a plan: from SQL, and back to it.

use std::sync::Arc;

use datafusion::common::tree_node::{Transformed, TreeNode};
use datafusion::common::{Column, DFSchema};
use datafusion::logical_expr::{Expr, LogicalPlan, lit};
use datafusion::sql::planner::{PlannerContext, SqlToRel};
use datafusion::sql::sqlparser::tokenizer::{Token, TokenWithSpan};
use datafusion::sql::unparser::Unparser;
use datafusion::sql::unparser::dialect::Dialect;
use provis_model::spec::Placed;
use provis_model::{Error, Result};

use super::names::Names;
use super::spelling::Spellings;
use super::{corrections, guest, invalid, limits, parser, quoted, tokenize, values, with_deep_stack};
use crate::error::explain;
use crate::{Catalog, Engine, Explained, plan};

/// SQL reads 2024-01-31 as the number 1992, and would compare a date with that.
fn refuse_bare_dates(tokens: &[TokenWithSpan]) -> Result<()> {
    let digits = |token: &TokenWithSpan, len| matches!(&token.token, Token::Number(own, _) if own.len() == len);
    let is_date = |run: &&[TokenWithSpan]| {
        [1, 3].iter().all(|&at| run[at].token == Token::Minus && digits(&run[at + 1], 2)) && digits(&run[0], 4)
    };
    let Some(date) = tokens.windows(5).find(is_date) else { return Ok(()) };
    let date: String = date.iter().map(ToString::to_string).collect();
    let help = format!("write '{date}' for the date, or put spaces round each minus");
    Err(Error::new(format!("{date} is a subtraction in SQL")).about(&date).help(help))
}

fn with_quotes_advised(error: Error, sql: &str, schema: &DFSchema) -> Error {
    let is_bare = |name: &&String| name.contains(' ') && sql.contains(*name) && !sql.contains(&quoted(name));
    match schema.fields().iter().map(|field| field.name()).find(is_bare) {
        Some(name) => error.help(format!("write {}, with the double quotes", quoted(name))),
        None => error,
    }
}

impl Engine {
    /// The rows of `input` for which a condition holds. Its subqueries can read the catalog's names.
    pub fn filter(&self, input: &LogicalPlan, sql: &Placed<String>, catalog: &Catalog) -> Result<LogicalPlan> {
        let parse = |tokens: &[_]| {
            let mut parser = parser(tokens);
            let condition =
                parser.parse_expr().and_then(|condition| parser.expect_token(&Token::EOF).map(|_| condition));
            condition.map_err(|cause| invalid(cause, sql))
        };
        let filter = || {
            let mut tokens = values::bind(&tokenize(sql)?, catalog)?;
            refuse_bare_dates(&tokens)?;
            let written = parse(&tokens).map_err(|error| with_quotes_advised(error, sql, input.schema()))?;
            limits::check_statement(&written)?;
            self.patience.map_or(Ok(()), |_| guest::check(sql, &written))?;
            let spellings = Arc::new(Spellings::new(&written, &tokens, catalog, Some(input.schema().inner())));
            spellings.apply(&mut tokens);
            let names = Names::new(self, catalog, &spellings);
            let condition = SqlToRel::new_with_options(&names, self.parser_options())
                .sql_to_expr(parse(&tokens)?, input.schema(), &mut PlannerContext::new())
                .map_err(|error| explain(&error, Some((sql, &sql.place))))?;
            let is_unfit = |part: &Expr| {
                Ok(part.is_volatile_node() || matches!(part, Expr::AggregateFunction(_) | Expr::WindowFunction(_)))
            };
            if condition.exists(is_unfit).explained()? {
                return Err(Error::new("a selection tests each row by itself, and always in the same way")
                    .help("leave out aggregates, window functions and random(), or put them in a subquery"));
            }
            let filtered = plan::filter(input.clone(), condition)?;
            limits::check_plan(&filtered)?;
            self.analyse(corrections::correct(filtered).explained()?)
        };
        with_deep_stack(filter).map_err(|error| error.at(&sql.place))
    }
}

struct FewQuotes;

impl Dialect for FewQuotes {
    fn identifier_quote_style(&self, name: &str) -> Option<char> {
        (quoted(name) != name).then_some('"')
    }
}

/// An expression as SQL that can stand on one side of a comparison. A column names its table only if it must.
pub fn unparse(expr: &Expr, schema: &DFSchema) -> Option<String> {
    let bare = expr.clone().transform_up(|part| match part {
        Expr::Column(column) if schema.fields_with_unqualified_name(&column.name).len() == 1 => {
            Ok(Transformed::yes(Expr::Column(Column::from_name(column.name))))
        }
        // The parser's way of writing a string takes some lone quotes for escaped ones, but leaves doubled ones as they are.
        Expr::Literal(ref value, _)
            if let Some(Some(text)) = value.try_as_str()
                && text.contains('\'') =>
        {
            Ok(Transformed::yes(lit(text.replace('\'', "''"))))
        }
        other => Ok(Transformed::no(other)),
    });
    let expr = bare.ok()?.data.unalias();
    let sql = Unparser::new(&FewQuotes).with_pretty(true).expr_to_sql(&expr).ok()?.to_string();
    let is_whole = matches!(expr, Expr::Column(_) | Expr::ScalarFunction(_) | Expr::Cast(_) | Expr::Case(_));
    Some(if is_whole { sql } else { format!("({sql})") }).filter(|sql| !sql.contains('\0'))
}
