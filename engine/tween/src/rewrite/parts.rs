//! A query taken apart into text that can be changed clause by clause.

use datafusion::sql::sqlparser::ast::{Expr, GroupByExpr, OrderByKind, Query, Select, SelectItem, SetExpr};
use provis_lineage::quoted;

use crate::Outcome;
use crate::clauses::{self, conjuncts, expr_of, listed, ordinal};

#[derive(Clone)]
pub struct Item {
    pub expr: String,
    pub name: String,
    /// As it stands in `SELECT`.
    pub text: String,
    pub is_measure: bool,
}

#[derive(Clone, Default)]
pub struct Parts {
    with: String,
    pub is_distinct: bool,
    /// One for each column of the result.
    pub items: Vec<Item>,
    /// Whether `SELECT *` gives the items.
    pub is_star: bool,
    pub from: String,
    pub filters: Vec<String>,
    pub keys: Vec<String>,
    pub having: Vec<String>,
    /// Each expression, as an item's name if it is one, and what follows it.
    pub order: Vec<[String; 2]>,
    pub limit: String,
}

impl Item {
    pub fn plain(name: &str) -> Self {
        Self { expr: quoted(name), name: name.to_owned(), text: quoted(name), is_measure: false }
    }

    pub fn aggregate(expr: String, name: &str) -> Self {
        Self { text: format!("{expr} AS {}", quoted(name)), expr, name: name.to_owned(), is_measure: true }
    }
}

fn conditions(clause: &Option<Expr>) -> Vec<String> {
    let text = |part: &Expr| match part {
        Expr::BinaryOp { op, .. } if ["OR", "XOR"].contains(&op.to_string().as_str()) => format!("({part})"),
        _ => part.to_string(),
    };
    clause.iter().flat_map(conjuncts).map(text).collect()
}

impl Parts {
    pub fn of(outcome: &Outcome) -> Self {
        let plain = |query: Box<Query>| match &*query.body {
            SetExpr::Select(select) => Self::of_select(outcome, &query, select),
            _ => None,
        };
        clauses::parse(&outcome.sql).and_then(plain).unwrap_or_else(|| Self::around(outcome))
    }

    /// The query as a subquery, to which anything can be added.
    pub fn around(outcome: &Outcome) -> Self {
        let inner = clauses::parse(&outcome.sql).map_or_else(|| outcome.sql.clone(), |query| query.to_string());
        let items = outcome.rows.schema().fields().iter().map(|field| Item::plain(field.name())).collect();
        Self { items, is_star: true, from: format!("({inner})"), ..Self::default() }
    }

    /// Nothing if the query has more to it than these parts.
    fn of_select(outcome: &Outcome, query: &Query, select: &Select) -> Option<Self> {
        let optional =
            |word: &str, clause: &Option<Expr>| clause.iter().map(|own| format!(" {word} {own}")).collect::<String>();
        let keys = match &select.group_by {
            GroupByExpr::Expressions(keys, _) => &keys[..],
            GroupByExpr::All(_) => return None,
        };
        let (distinct, from) = (if select.distinct.is_some() { "DISTINCT " } else { "" }, listed(&select.from));
        let grouping = if keys.is_empty() { String::new() } else { format!(" GROUP BY {}", listed(keys)) };
        let (filter, having) = (optional("WHERE", &select.selection), optional("HAVING", &select.having));
        let whole = format!("SELECT {distinct}{} FROM {from}{filter}{grouping}{having}", listed(&select.projection));
        (whole == select.to_string() && query.fetch.is_none() && query.pipe_operators.is_empty()).then_some(())?;

        let (is_star, columns) = (listed(&select.projection) == "*", outcome.named_meanings());
        let item = |((name, meaning), item): (&(&str, &crate::shape::Meaning), &SelectItem)| {
            let (expr, text) = (expr_of(item)?.to_string(), item.to_string());
            // In a query that does not group, an aggregate from below is a value like any other.
            let is_measure = meaning.is_measure && (!keys.is_empty() || expr.contains('('));
            Some(Item { expr, name: (*name).to_owned(), text, is_measure })
        };
        let items: Vec<Item> = match is_star {
            true => columns.iter().map(|(name, _)| Item::plain(name)).collect(),
            false => columns.iter().zip(&select.projection).map(item).collect::<Option<_>>()?,
        };
        let meant = |expr: &Expr| {
            let named =
                |item: &&Item| matches!(expr, Expr::Identifier(name) if name.value.eq_ignore_ascii_case(&item.name));
            ordinal(expr).and_then(|at| items.get(at)).or_else(|| items.iter().find(named))
        };
        let order = match query.order_by.as_ref().map(|order| &order.kind) {
            Some(OrderByKind::All(_)) => return None,
            Some(OrderByKind::Expressions(keys)) => &keys[..],
            None => &[],
        };
        let sort_key = |key: &datafusion::sql::sqlparser::ast::OrderByExpr| {
            [meant(&key.expr).map_or_else(|| key.expr.to_string(), |item| quoted(&item.name)), key.options.to_string()]
        };
        Some(Self {
            with: query.with.iter().map(|with| format!("{with}\n")).collect(),
            is_distinct: select.distinct.is_some(),
            filters: conditions(&select.selection),
            keys: keys.iter().map(|key| meant(key).map_or_else(|| key.to_string(), |item| item.expr.clone())).collect(),
            having: conditions(&select.having),
            order: order.iter().map(sort_key).collect(),
            limit: query.limit_clause.iter().map(|limit| limit.to_string().trim().to_owned()).collect(),
            items,
            is_star,
            from,
        })
    }

    pub fn is_grouped(&self) -> bool {
        !self.keys.is_empty() || self.items.iter().any(|item| item.is_measure)
    }

    /// With this between its clauses.
    pub fn to_sql(&self, separator: &str) -> String {
        let items = if self.is_star { "*".into() } else { listed(self.items.iter().map(|item| &item.text)) };
        let clauses = [
            (if self.is_distinct { "SELECT DISTINCT " } else { "SELECT " }, items),
            ("FROM ", self.from.clone()),
            ("WHERE ", self.filters.join(" AND ")),
            ("GROUP BY ", listed(&self.keys)),
            ("HAVING ", self.having.join(" AND ")),
            ("ORDER BY ", listed(self.order.iter().map(|key| key.concat()))),
            ("", self.limit.clone()),
        ];
        let lines =
            clauses.into_iter().filter(|(_, text)| !text.is_empty()).map(|(word, text)| format!("{word}{text}"));
        self.with.clone() + &lines.collect::<Vec<_>>().join(separator)
    }
}
