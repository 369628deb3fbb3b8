//! Lets a column be named in any letter case, by giving each word of a statement one spelling before it is planned.

use std::collections::{HashMap, HashSet};
use std::ops::ControlFlow;

use arrow::datatypes::SchemaRef;
use datafusion::catalog::TableProvider;
use datafusion::logical_expr::LogicalPlan;
use datafusion::sql::sqlparser::ast::{ObjectName, Visit, visit_relations};
use datafusion::sql::sqlparser::keywords::Keyword;
use datafusion::sql::sqlparser::tokenizer::{Token, TokenWithSpan, Word};
use provis_model::Result;

use super::trace_functions;
use crate::{Catalog, plan};

#[derive(Debug, Default)]
pub struct Spellings {
    /// For each word in lower case, its spellings: one, unless a table has columns that differ only by case.
    words: HashMap<String, Vec<String>>,
    /// For each word after `AS`, in lower case, the name that it gives.
    aliases: HashMap<String, String>,
}

/// What standard SQL makes of a word.
fn plain(word: &Word) -> String {
    if word.quote_style.is_some() { word.value.clone() } else { word.value.to_lowercase() }
}

impl Spellings {
    /// `given` is the columns of rows that the statement reads without naming them.
    pub fn new(statement: &impl Visit, tokens: &[TokenWithSpan], catalog: &Catalog, given: Option<&SchemaRef>) -> Self {
        let words =
            || tokens.iter().filter_map(|token| if let Token::Word(word) = &token.token { Some(word) } else { None });
        let mut read: Vec<String> = Vec::new();
        let _never_stops = visit_relations(statement, |name: &ObjectName| {
            read.push(super::plain_name(name));
            ControlFlow::<()>::Continue(())
        });
        if read.iter().any(|name| trace_functions::NAMES.contains(&name.to_lowercase().as_str())) {
            read.extend(words().map(|word| word.value.clone()));
        }
        let (mut spellings, written): (Self, HashSet<&str>) =
            (Self::default(), words().map(|word| word.value.as_str()).collect());
        let mut seen = HashSet::new();
        let sources = read.iter().filter(|name| seen.insert(name.to_lowercase())).filter_map(|name| catalog.find(name));
        for schema in given.cloned().into_iter().chain(sources.map(TableProvider::schema)) {
            let mut own: HashMap<String, Vec<String>> = HashMap::new();
            for field in schema.fields() {
                let names = own.entry(field.name().to_lowercase()).or_default();
                names.extend((!names.contains(field.name())).then(|| field.name().clone()));
            }
            for (folded, names) in own {
                // Where tables disagree, the statement's own spelling wins.
                let merit = |names: &[String]| (names.len(), names.iter().any(|name| written.contains(name.as_str())));
                let known = spellings.words.entry(folded).or_default();
                if merit(&names) > merit(known) {
                    *known = names;
                }
            }
        }
        let aliases = words().zip(words().skip(1)).filter(|(before, _)| before.keyword == Keyword::AS);
        spellings.aliases.extend(aliases.map(|(_, alias)| (alias.value.to_lowercase(), plain(alias))));
        // A quoted word names a column by its own spelling, and two that differ only by case name two.
        let from_tables: HashSet<String> = spellings.words.keys().cloned().collect();
        for word in
            words().filter(|word| word.quote_style.is_some() && !from_tables.contains(&word.value.to_lowercase()))
        {
            let known = spellings.words.entry(word.value.to_lowercase()).or_default();
            known.extend((!known.contains(&word.value)).then(|| word.value.clone()));
        }
        spellings
    }

    fn one(&self, name: &str) -> Option<&String> {
        self.words.get(&name.to_lowercase()).filter(|names| names.len() == 1)?.first()
    }

    /// Keywords, functions and tables take any case, so every word can be changed.
    pub fn apply(&self, tokens: &mut [TokenWithSpan]) {
        for token in tokens {
            if let Token::Word(word) = &mut token.token {
                let is_exact =
                    self.words.get(&word.value.to_lowercase()).is_some_and(|names| names.contains(&word.value));
                if !is_exact {
                    word.value = self.one(&word.value).cloned().unwrap_or_else(|| plain(word));
                }
            }
        }
    }

    fn renamed<'a>(plan: LogicalPlan, name_for: impl Fn(&str) -> Option<&'a String>) -> Result<LogicalPlan> {
        let new_name = |name: &String| name_for(name).filter(|new| *new != name);
        if plan.schema().fields().iter().all(|field| new_name(field.name()).is_none()) {
            return Ok(plan);
        }
        let columns = plan::columns(&plan).into_iter().zip(plan.schema().iter());
        let columns = columns.map(|(column, (table, field))| match new_name(field.name()) {
            Some(name) => column.alias_qualified(table.cloned(), name),
            None => column,
        });
        plan::project(plan.clone(), columns.collect())
    }

    /// A table, with its columns spelt as the statement's words now are.
    pub fn of_table(&self, plan: LogicalPlan) -> Result<LogicalPlan> {
        Self::renamed(plan, |name| self.one(name))
    }

    /// A result, with each alias spelt as it was written.
    pub fn of_result(&self, plan: LogicalPlan) -> Result<LogicalPlan> {
        Self::renamed(plan, |name| self.aliases.get(&name.to_lowercase()).filter(|_| self.one(name).is_some()))
    }
}
