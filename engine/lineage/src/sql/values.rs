//! Values in SQL: as tokens, which nothing reads as text again, and as text that reads back as the same tokens.

use arrow::datatypes::DataType;
use datafusion::sql::sqlparser::dialect::GenericDialect;
use datafusion::sql::sqlparser::tokenizer::{Token, TokenWithSpan, Tokenizer};
use provis_data::placed::Need;
use provis_model::{Error, Result, Value, suggest};

use crate::Catalog;

/// A constant that equals a value of a column of type `kind`.
pub(crate) fn tokens(value: &Value, kind: &DataType) -> Vec<Token> {
    let word = Token::make_keyword;
    let cast = |value, to| vec![word("CAST"), Token::LParen, value, word("AS"), word(to), Token::RParen];
    let text = |text: &String| Token::SingleQuotedString(text.clone());
    match (value, kind) {
        (Value::Null, _) => vec![word("NULL")],
        (Value::Bool(flag), _) => vec![word(if *flag { "TRUE" } else { "FALSE" })],
        (Value::Number(real), DataType::Float32)
            if real.as_f64().is_some_and(|real| f64::from(real as f32) != real) =>
        {
            cast(Token::Number(real.to_string(), false), "FLOAT")
        }
        (Value::Number(number), _) => vec![Token::Number(number.to_string(), false)],
        (Value::String(day), DataType::Date32 | DataType::Date64) => {
            vec![word(if day.len() <= 10 { "DATE" } else { "TIMESTAMP" }), text(day)]
        }
        (Value::String(infinity), _) if kind.is_numeric() && !kind.is_decimal() => cast(text(infinity), "DOUBLE"),
        (Value::String(own), _) => vec![text(own)],
        (other, _) => vec![text(&other.to_string())],
    }
}

pub fn literal(value: &Value, kind: &DataType) -> String {
    // The parser's own way of writing a string leaves some quotes undoubled.
    let write = |token: &Token| match token {
        Token::SingleQuotedString(text) => format!("'{}'", text.replace('\'', "''")),
        other => other.to_string(),
    };
    match tokens(value, kind).iter().map(write).collect::<Vec<_>>().as_slice() {
        [_, _, value, _, to, _] => format!("CAST({value} AS {to})"),
        words => words.join(" "),
    }
}

/// Puts the value of each `$name` in its place.
pub(crate) fn bind(written: &[TokenWithSpan], catalog: &Catalog) -> Result<Vec<TokenWithSpan>> {
    let mut bound = Vec::with_capacity(written.len());
    for (at, token) in written.iter().enumerate() {
        let Token::Placeholder(name) = &token.token else {
            bound.push(token.clone());
            continue;
        };
        let names = || catalog.parameters.iter().map(|(name, _)| name);
        let unknown = || match names().next() {
            Some(_) => suggest::unknown("parameter", name, names()),
            None => Error::new(format!("there is no parameter `{name}` here"))
                .about(name)
                .help("views and queries can read a [[control]] that has parameter = true"),
        };
        let (_, value) =
            catalog.parameters.iter().find(|(own, _)| own.eq_ignore_ascii_case(name)).ok_or_else(unknown)?;
        let before = written[..at].iter().rfind(|own| !matches!(own.token, Token::Whitespace(_)));
        if value.contains(&Token::Comma) && before.is_some_and(|own| matches!(own.token, Token::Eq | Token::Neq)) {
            return Err(Error::new(format!("`{name}` is a list")).about(name).help(format!("write IN ({name})")));
        }
        bound.extend(value.iter().map(|own| TokenWithSpan::new(own.clone(), token.span)));
    }
    Ok(bound)
}

/// The columns that some queries may read: those that they name, unless one selects `*`.
pub fn need<'a>(queries: impl Iterator<Item = &'a str> + Clone) -> Need {
    let selects_all = |sql: &str| {
        let mut tokens = Tokenizer::new(&GenericDialect, sql).tokenize().unwrap_or_default();
        tokens.retain(|token| !matches!(token, Token::Whitespace(_)));
        let leads = |token: &Token| {
            matches!(token, Token::Comma | Token::Period)
                || ["SELECT", "DISTINCT"].contains(&&*token.to_string().to_uppercase())
        };
        tokens.windows(2).any(|pair| pair[1] == Token::Mul && leads(&pair[0]))
    };
    if queries.clone().any(selects_all) { Need::Everything } else { Need::Columns(queries.flat_map(words).collect()) }
}

/// The words of some SQL and its parameters, in lower case.
pub fn words(sql: &str) -> Vec<String> {
    let word = |token| match token {
        Token::Word(word) => Some(word.value.to_lowercase()),
        Token::Placeholder(name) => Some(name.to_lowercase()),
        _ => None,
    };
    Tokenizer::new(&GenericDialect, sql).tokenize().into_iter().flatten().filter_map(word).collect()
}
