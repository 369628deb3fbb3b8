//! A query's clauses as text, from its syntax tree.

use std::ops::ControlFlow;

use datafusion::sql::sqlparser::ast::{
    self, BinaryOperator, Distinct, Expr, GroupByExpr, Query, Select, SelectItem, SetExpr, TableFactor,
};
use datafusion::sql::sqlparser::dialect::GenericDialect;
use datafusion::sql::sqlparser::parser::{Parser, ParserOptions};

/// A query that the engine has accepted, with its quoted text left as it was typed so that it prints the same.
pub fn parse(sql: &str) -> Option<Box<Query>> {
    let parser = Parser::new(&GenericDialect).with_options(ParserOptions::new().with_unescape(false));
    parser.try_with_sql(sql).ok()?.parse_query().ok()
}

/// Something that decides which rows there are.
#[derive(Clone, Debug, PartialEq)]
pub struct Condition {
    pub text: String,
    /// The names in it, in lower case.
    pub names: Vec<String>,
}

#[derive(Clone, Debug, Default)]
pub struct Clauses {
    /// The tables and how they are joined, below any subquery or pivot that is all there is in `FROM`.
    pub from: String,
    /// Each conjunct of `WHERE`, `HAVING` and `QUALIFY`, and each join.
    pub conditions: Vec<Condition>,
    pub joins: Vec<String>,
    /// `GROUP BY` or `DISTINCT`.
    pub grouping: Option<String>,
    pub order: Option<Condition>,
    pub limit: Option<String>,
    /// The `PIVOT` clause, and its `IN` part.
    pub pivot: Option<[String; 2]>,
    /// What `UNPIVOT` calls its columns of names and of values.
    pub unpivot: Option<[String; 2]>,
}

pub fn listed<T: ToString>(items: impl IntoIterator<Item = T>) -> String {
    items.into_iter().map(|item| item.to_string()).collect::<Vec<_>>().join(", ")
}

pub fn conjuncts(expr: &Expr) -> Vec<&Expr> {
    let (mut found, mut pending) = (Vec::new(), vec![expr]);
    while let Some(expr) = pending.pop() {
        match expr {
            Expr::BinaryOp { left, op: BinaryOperator::And, right } => pending.extend([&**right, left]),
            Expr::Nested(inner) => pending.push(inner),
            _ => found.push(expr),
        }
    }
    found
}

pub fn expr_of(item: &SelectItem) -> Option<&Expr> {
    if let SelectItem::UnnamedExpr(expr) | SelectItem::ExprWithAlias { expr, .. } = item { Some(expr) } else { None }
}

/// The position of the column that an expression such as the 1 of `GROUP BY 1` stands for.
pub fn ordinal(expr: &Expr) -> Option<usize> {
    let Expr::Value(number) = expr else { return None };
    number.to_string().parse::<usize>().ok()?.checked_sub(1)
}

fn condition(text: String, node: &impl ast::Visit) -> Condition {
    let mut names = Vec::new();
    let _never_breaks = ast::visit_expressions(node, |part| {
        match part {
            Expr::Identifier(name) => names.push(name.value.to_lowercase()),
            Expr::CompoundIdentifier(parts) => names.extend(parts.last().map(|name| name.value.to_lowercase())),
            _ => {}
        }
        ControlFlow::<()>::Continue(())
    });
    Condition { text, names }
}

impl Clauses {
    pub fn of(sql: &str) -> Self {
        let mut clauses = Self::default();
        parse(sql).iter().for_each(|query| clauses.read(query));
        clauses
    }

    /// An outer query's clauses are read last, and so take the place of an inner one's.
    fn read(&mut self, query: &Query) {
        for named in query.with.iter().flat_map(|with| &with.cte_tables) {
            self.read(&named.query);
        }
        match &*query.body {
            SetExpr::Select(select) => self.read_select(select),
            SetExpr::Query(inner) => self.read(inner),
            other => self.from += &other.to_string(),
        }
        self.order = query.order_by.as_ref().map(|order| condition(order.to_string(), order)).or(self.order.take());
        let limit =
            query.limit_clause.as_ref().map(ToString::to_string).or(query.fetch.as_ref().map(ToString::to_string));
        self.limit = limit.map(|limit| limit.trim().to_owned()).or(self.limit.take());
    }

    fn read_select(&mut self, select: &Select) {
        for table in &select.from {
            self.read_table(&table.relation);
            for join in &table.joins {
                let text = join.to_string().trim().to_owned();
                self.from += &text;
                self.joins.push(text);
            }
        }
        for (word, clause) in [("", &select.selection), ("HAVING ", &select.having), ("QUALIFY ", &select.qualify)] {
            let parts = clause.iter().flat_map(conjuncts);
            self.conditions.extend(parts.map(|part| condition(format!("{word}{part}"), part)));
        }
        let spelt = |key: &Expr| match ordinal(key).and_then(|at| select.projection.get(at)) {
            Some(SelectItem::ExprWithAlias { alias, .. }) => alias.to_string(),
            Some(item) => item.to_string(),
            None => key.to_string(),
        };
        self.grouping = match (&select.group_by, &select.distinct) {
            (GroupByExpr::Expressions(keys, _), _) if !keys.is_empty() => {
                Some(format!("GROUP BY {}", listed(keys.iter().map(spelt))))
            }
            (all @ GroupByExpr::All(_), _) => Some(all.to_string()),
            (_, Some(distinct @ (Distinct::Distinct | Distinct::On(_)))) => Some(distinct.to_string()),
            _ => self.grouping.take(),
        };
    }

    fn read_table(&mut self, table: &TableFactor) {
        match table {
            TableFactor::Derived { subquery, .. } => self.read(subquery),
            TableFactor::Pivot { table, aggregate_functions, value_column, value_source, .. } => {
                self.read_table(table);
                let on = format!("{} IN ({value_source})", listed(value_column));
                self.pivot =
                    Some([format!("PIVOT ({} FOR {})", listed(aggregate_functions), listed(value_column)), on]);
            }
            TableFactor::Unpivot { table, value, name, .. } => {
                self.read_table(table);
                self.unpivot = Some([name.value.clone(), value.to_string()]);
            }
            other => self.from += &format!("{other} "),
        }
    }
}
