//! What a person can do from a column's heading, as the SQL that does it.

mod parts;

use datafusion::sql::sqlparser::ast::{SetExpr, TableFactor};
use provis_lineage::quoted;
use provis_model::Value;

use self::parts::{Item, Parts};
use crate::{Outcome, clauses};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Comparison {
    Equal,
    Unequal,
    Below,
    AtMost,
    AtLeast,
    Above,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Rewrite {
    Sort {
        descending: bool,
    },
    Filter(Comparison, Value),
    /// Makes this the only key. Rows that are not yet grouped are counted, and may have another column averaged.
    Group {
        mean_of: Option<usize>,
    },
    /// Adds a key, which is a column of the rows that are grouped.
    SplitBy(String),
    /// Takes this key away or, with the last one, the grouping.
    Ungroup,
    /// Makes this column's values headings. Rows that are not yet grouped are counted for each value of another.
    Pivot {
        by: Option<usize>,
    },
    Unpivot,
    Hide,
}

/// The rewrites that make sense for a column, besides sorts and filters, each with its words.
pub struct Heading {
    /// Each menu's title, which is empty for those that stand alone, and its entries.
    pub menus: Vec<(&'static str, Vec<(String, Rewrite)>)>,
}

impl Comparison {
    pub const ALL: [Self; 6] = [Self::Equal, Self::Unequal, Self::Below, Self::AtMost, Self::AtLeast, Self::Above];

    pub fn sign(self) -> &'static str {
        ["=", "<>", "<", "<=", ">=", ">"][self as usize]
    }

    /// The condition on an expression, as SQL.
    pub fn test(self, expr: &str, value: &Value) -> String {
        let is_simple = expr.ends_with([')', '"']) && !expr.contains(' ')
            || expr.chars().all(|c| c.is_alphanumeric() || "_.".contains(c));
        let expr = if is_simple || expr.starts_with('"') && expr.matches('"').count() == 2 && expr.ends_with('"') {
            expr.to_owned()
        } else {
            format!("({expr})")
        };
        match value {
            Value::Null if self == Self::Equal => format!("{expr} IS NULL"),
            Value::Null => format!("{expr} IS NOT NULL"),
            Value::String(text) => format!("{expr} {} '{}'", self.sign(), text.replace('\'', "''")),
            other => format!("{expr} {} {other}", self.sign()),
        }
    }
}

impl Outcome {
    /// The query that a pivot turns, if the pivot is all that this one reads.
    fn before_pivot(&self) -> Option<String> {
        let query = clauses::parse(&self.sql)?;
        let SetExpr::Select(select) = &*query.body else { return None };
        let [table] = &select.from[..] else { return None };
        let TableFactor::Pivot { table, .. } = &table.relation else { return None };
        let with: String = query.with.iter().map(|with| format!("{with}\n")).collect();
        Some(match &**table {
            TableFactor::Derived { subquery, .. } if with.is_empty() => subquery.to_string(),
            other => format!("{with}SELECT * FROM {other}"),
        })
    }

    pub fn heading(&self, column: usize) -> Heading {
        let (parts, fields) = (Parts::of(self), self.rows.schema().fields());
        let (own, name) = (&parts.items[column], fields[column].name());
        let others = || (0..fields.len()).filter(|&at| at != column);
        let (mut alone, mut menus) = (Vec::new(), Vec::new());
        if parts.is_grouped() {
            let is_key = parts.keys.contains(&own.expr);
            if is_key && parts.keys.len() > 1 {
                alone.push((format!("Roll up to {name}"), Rewrite::Group { mean_of: None }));
                alone.extend(
                    parts
                        .items
                        .iter()
                        .any(|item| item.is_measure)
                        .then(|| ("Pivot into columns".into(), Rewrite::Pivot { by: None })),
                );
            }
            alone.extend(is_key.then(|| {
                (if parts.keys.len() > 1 { "Stop grouping by this" } else { "Ungroup" }.into(), Rewrite::Ungroup)
            }));
            let names = self.shape.grouping.iter().flat_map(|grouping| &grouping.input_names);
            let unused = names.filter(|name| !parts.keys.contains(&quoted(name)) && names_once(self, name));
            menus.push(("Drill down by", unused.map(|name| (name.clone(), Rewrite::SplitBy(name.clone()))).collect()));
        } else {
            let numbers = others().filter(|&at| fields[at].data_type().is_numeric());
            let means = numbers
                .map(|at| (format!("Count, and average {}", fields[at].name()), Rewrite::Group { mean_of: Some(at) }));
            menus.push((
                "Group by this",
                [("Count the rows".into(), Rewrite::Group { mean_of: None })].into_iter().chain(means).collect(),
            ));
            let rows =
                others().map(|at| (format!("A row for each {}", fields[at].name()), Rewrite::Pivot { by: Some(at) }));
            menus.push(("Pivot into columns", rows.collect()));
        }
        alone.extend(self.before_pivot().map(|_| ("Undo the pivot".into(), Rewrite::Unpivot)));
        alone.extend((fields.len() > 1).then(|| ("Hide this column".into(), Rewrite::Hide)));
        menus.push(("", alone));
        menus.retain(|(_, entries)| !entries.is_empty());
        Heading { menus }
    }

    /// This query, changed as a person asked from one of its columns.
    pub fn rewritten(&self, column: usize, rewrite: &Rewrite) -> String {
        let mut parts = Parts::of(self);
        // A window is computed after the filters and the grouping, so only an outer query can use it in them.
        let is_late = parts.items.iter().any(|item| item.expr.contains(" OVER ")) && !parts.is_grouped()
            || parts.items[column].expr.contains(" OVER ");
        let regroups = matches!(rewrite, Rewrite::Group { .. } | Rewrite::Pivot { .. }) && !parts.is_grouped();
        if is_late && !matches!(rewrite, Rewrite::Sort { .. } | Rewrite::Hide)
            || regroups && (parts.is_distinct || !parts.limit.is_empty())
        {
            parts = Parts::around(self);
        }
        let own = parts.items[column].clone();
        let ascending = |item: &Item| [quoted(&item.name), String::new()];
        match rewrite {
            Rewrite::Sort { descending } => {
                parts.order = vec![[quoted(&own.name), if *descending { " DESC NULLS LAST" } else { "" }.into()]]
            }
            Rewrite::Filter(comparison, value) => {
                let clause = if own.is_measure { &mut parts.having } else { &mut parts.filters };
                clause.push(comparison.test(&own.expr, value));
            }
            Rewrite::Group { mean_of } => {
                let mut measures: Vec<Item> = parts.items.iter().filter(|item| item.is_measure).cloned().collect();
                if !parts.is_grouped() {
                    measures.push(Item::aggregate("count(*)".into(), if own.name == "n" { "n_rows" } else { "n" }));
                    let mean =
                        |item: &Item| Item::aggregate(format!("avg({})", item.expr), &format!("mean_{}", item.name));
                    measures.extend(mean_of.map(|at| mean(&parts.items[at])));
                }
                (parts.keys, parts.order, parts.is_star) = (vec![own.expr.clone()], vec![ascending(&own)], false);
                parts.items = [vec![own], measures].concat();
            }
            Rewrite::SplitBy(name) => {
                let (item, at) = (Item::plain(name), parts.items.iter().take_while(|item| !item.is_measure).count());
                parts.keys.push(item.expr.clone());
                parts.items.insert(at, item);
                parts.order = parts.items.iter().filter(|item| !item.is_measure).map(ascending).collect();
            }
            Rewrite::Ungroup if parts.keys.len() > 1 => {
                parts.keys.retain(|key| *key != own.expr);
                parts.items.remove(column);
                parts.order.retain(|[key, _]| *key != quoted(&own.name) && *key != own.expr);
            }
            Rewrite::Ungroup => {
                (parts.keys, parts.having, parts.order, parts.limit) = Default::default();
                parts.is_star = true;
            }
            Rewrite::Pivot { by } => {
                let measure = parts.items.iter().find(|item| item.is_measure).cloned();
                let keys: Vec<Item> = match by {
                    Some(by) => vec![parts.items[*by].clone()],
                    None => {
                        parts.items.iter().filter(|item| !item.is_measure && item.name != own.name).cloned().collect()
                    }
                };
                let cell = measure.as_ref().map_or("count(*)".into(), |item| format!("max({})", quoted(&item.name)));
                let (order, on) = (keys.iter().map(ascending).collect(), quoted(&own.name));
                parts.items = keys.into_iter().chain([own]).chain(measure).collect();
                (parts.is_star, parts.order, parts.limit) = Default::default();
                let inner = parts.to_sql(" ");
                let from = format!("({inner})\nPIVOT ({cell} FOR {on} IN (ANY ORDER BY {on}))");
                parts = Parts::default();
                (parts.is_star, parts.from, parts.order) = (true, from, order);
            }
            Rewrite::Unpivot => return self.before_pivot().unwrap_or_else(|| self.sql.clone()),
            Rewrite::Hide => {
                parts.items.remove(column);
                parts.is_star = false;
                parts.order.retain(|[key, _]| *key != quoted(&own.name) || !parts.is_distinct);
                parts
                    .order
                    .iter_mut()
                    .filter(|[key, _]| *key == quoted(&own.name))
                    .for_each(|[key, _]| key.clone_from(&own.expr));
            }
        }
        parts.to_sql("\n")
    }
}

/// Whether a bare name means just one of the columns that are grouped.
fn names_once(outcome: &Outcome, name: &str) -> bool {
    outcome.shape.grouping.iter().flat_map(|grouping| &grouping.input_names).filter(|own| *own == name).count() == 1
}
