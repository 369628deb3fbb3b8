//! DataFusion's errors in our terms: a short message, the place in the SQL, and advice.

use datafusion::common::{DataFusionError, SchemaError};
use datafusion::sql::sqlparser::parser::ParserError;
use provis_model::{Error, Place, Result, suggest};

use crate::sql::DEEPEST_NESTING;

/// Sends one of our errors through DataFusion.
pub(crate) fn external(error: Error) -> DataFusionError {
    DataFusionError::External(Box::new(error))
}

pub trait Explained<T> {
    fn explained(self) -> Result<T>;
}

impl<T> Explained<T> for datafusion::common::Result<T> {
    fn explained(self) -> Result<T> {
        self.map_err(|error| explain(&error, None))
    }
}

/// `sql` is the text that the error's positions count in.
pub(crate) fn explain(error: &DataFusionError, sql: Option<(&str, &Place)>) -> Error {
    let error = error.iter().next().unwrap_or(error);
    let root = error.find_root();
    let mut span =
        error.diagnostic().and_then(|note| note.span).map(|span| [span.start, span.end].map(|at| (at.line, at.column)));
    let explained = match root {
        DataFusionError::External(cause) => {
            cause.downcast_ref().cloned().unwrap_or_else(|| Error::new(cause.to_string()))
        }
        DataFusionError::SchemaError(cause, _) => schema_error(cause),
        DataFusionError::SQL(cause, _) => 'syntax: {
            let (ParserError::TokenizerError(message) | ParserError::ParserError(message)) = cause.as_ref() else {
                break 'syntax Error::new(format!(
                    "the SQL is nested too deeply: the limit is {DEEPEST_NESTING} levels"
                ))
                .help("name its inner parts with WITH");
            };
            let (message, position) = message.rsplit_once(" at Line: ").unwrap_or((message, ""));
            let position =
                position.split_once(", Column: ").and_then(|(line, column)| line.parse().ok().zip(column.parse().ok()));
            span = position.map(|at| [at, at]).or(span);
            Error::new(format!(
                "not valid SQL: {}",
                message.replace("Expected: ", "expected ").replace("found: ", "found ")
            ))
            .help("look just before this place for a misspelt keyword, or a missing comma, quote or bracket")
        }
        DataFusionError::ResourcesExhausted(_) => crate::engine::out_of_memory(),
        DataFusionError::ArrowError(cause, _) => Error::new(cause.to_string()),
        _ => with_advice(&root.message()),
    };
    let Some((text, place)) = sql else { return explained };
    // Escapes make the SQL differ from what the file holds, and then positions do not carry over.
    match span.filter(|_| place.text() == text) {
        Some([start, end]) => explained.at(&place.part(offset(text, start)..offset(text, end))),
        None => explained.at(place),
    }
}

pub(crate) fn offset(text: &str, (line, column): (u64, u64)) -> usize {
    let start: usize = text.split_inclusive('\n').take(line.saturating_sub(1) as usize).map(str::len).sum();
    start + text[start..].chars().take(column.saturating_sub(1) as usize).map(char::len_utf8).sum::<usize>()
}

fn schema_error(error: &SchemaError) -> Error {
    match error {
        SchemaError::FieldNotFound { field, valid_fields } => {
            let mut names: Vec<&str> = Vec::new();
            for column in valid_fields {
                if !names.contains(&column.name.as_str()) {
                    names.push(&column.name);
                }
            }
            if names.contains(&field.name.as_str()) {
                let qualified = valid_fields.iter().map(|column| column.flat_name());
                return suggest::unknown("column", &field.flat_name(), qualified);
            }
            let error = suggest::unknown("column", &field.name, &names);
            match suggest::nearest(&field.name, names) {
                Some(name) if !name.chars().all(|c| c.is_alphanumeric() || c == '_') => {
                    error.help(format!("did you mean \"{name}\", with the double quotes?"))
                }
                _ => error,
            }
        }
        SchemaError::AmbiguousReference { field } => {
            Error::new(format!("more than one table has a column `{}`", field.name))
                .about(&field.name)
                .help(format!("say which, as in `table.{}`", crate::quoted(&field.name)))
        }
        other => Error::new(other.to_string()).help("give each column or table its own name with AS"),
    }
}

/// DataFusion puts advice after a message's first line.
fn with_advice(message: &str) -> Error {
    let (first, rest) = message.trim().split_once('\n').unwrap_or((message.trim(), ""));
    let rest: Vec<&str> =
        rest.lines().map(str::trim).filter(|line| !line.is_empty() && !line.contains("bug")).take(6).collect();
    match Error::new(first.replace("Error during planning: ", "").replace("Execution error: ", "")) {
        error if first.contains("must be in GROUP BY") => {
            error.help("add the column to GROUP BY, or put it in an aggregate")
        }
        _ if let Some((_, cause)) = first.split_once("user-defined coercion failed with: ")
            && let Some((advice, call)) =
                cause.split_once(". No function matches the given name and argument types '") =>
        {
            let advice = advice.trim_start_matches("Error during planning: ");
            Error::new(format!("there is no function {}", call.split('\'').next().unwrap_or(call))).help(advice)
        }
        _ if first.contains("Physical plan does not support logical expression") => {
            Error::new("DataFusion cannot run a subquery or an unnest in this position")
                .help("write it as a join, move IN or EXISTS to WHERE, or put unnest(…) among the selected columns")
        }
        error if rest.is_empty() => error,
        error => error.help(rest.join(" ")),
    }
}
