//! Brings every grouping column up to the result, and orders by them where the query leaves the order open.
//!
//! Each mark then has a name, and every refresh path agrees on ties and on what a `LIMIT` keeps.

use std::sync::Arc;

use datafusion::common::Column;
use datafusion::logical_expr::{Expr, JoinType, LogicalPlan, Sort};
use provis_lineage::{Explained, plan};
use provis_model::{Result, json};

use super::roles;

struct Exposed {
    plan: LogicalPlan,
    /// Each key's column in `plan`, and the name that the grouping gave it.
    keys: Vec<(Column, String)>,
    is_ordered: bool,
}

pub fn expose(plan: &LogicalPlan) -> Result<LogicalPlan> {
    let mut exposed = carry(plan, &mut 0)?;
    if exposed.keys.is_empty() && roles::groups(plan) {
        let names = roles::describe(plan, 0).keys.into_iter().map(|at| Column::from(plan.schema().qualified_field(at)));
        exposed.keys = names.map(|column| (column.clone(), column.name)).collect();
    }
    let Exposed { plan: ordered, keys, .. } = exposed.ordered();

    let mut names = json::distinct_names(plan.schema().fields());
    let mut columns: Vec<Expr> =
        plan::columns(plan).into_iter().zip(&names).map(|(column, name)| column.alias(name)).collect();
    let is_key = |name: &str| plan::position_of(plan, name).is_ok_and(|at| roles::describe(plan, 0).keys.contains(&at));
    for (column, name) in keys.into_iter().filter(|(column, name)| !plan.schema().has_column(column) && !is_key(name)) {
        // An aggregate may have taken the key's name.
        names = json::distinct(names.into_iter().chain([name]));
        columns.extend(names.last().map(|name| Expr::Column(column).alias(name)));
    }
    plan::project(ordered, columns)
}

impl Exposed {
    fn sort_keys(&self) -> impl Iterator<Item = datafusion::logical_expr::SortExpr> {
        self.keys.iter().map(|(column, _)| Expr::Column(column.clone()).sort(true, false))
    }

    fn ordered(self) -> Self {
        if self.is_ordered || self.keys.is_empty() {
            return self;
        }
        let sort = Sort { expr: self.sort_keys().collect(), input: Arc::new(self.plan), fetch: None };
        Self { plan: LogicalPlan::Sort(sort), keys: self.keys, is_ordered: true }
    }

    fn under(self, node: &LogicalPlan) -> Result<Self> {
        Ok(Self { plan: plan::with_inputs(node, vec![self.plan])?, ..self })
    }
}

fn carry(node: &LogicalPlan, hidden: &mut usize) -> Result<Exposed> {
    Ok(match node {
        LogicalPlan::Aggregate(aggregate) => {
            let keys = node.schema().columns().into_iter().take(aggregate.group_expr_len().explained()?);
            Exposed {
                plan: node.clone(),
                keys: keys.map(|column| (column.clone(), column.name)).collect(),
                is_ordered: false,
            }
        }
        LogicalPlan::Projection(projection) => {
            let mut input = carry(&projection.input, hidden)?;
            let mut exprs = projection.expr.clone();
            for (column, _) in &mut input.keys {
                let position = |column: &Column| input.plan.schema().maybe_index_of_column(column);
                let is_it = |expr: &Expr| {
                    plan::unaliased(expr).try_as_col().is_some_and(|other| position(other) == position(column))
                };
                *column = match projection.expr.iter().position(is_it) {
                    Some(at) => Column::from(node.schema().qualified_field(at)),
                    None => {
                        *hidden += 1;
                        let name = plan::hidden_name(format!("key{hidden}"));
                        exprs.push(Expr::Column(column.clone()).alias(&name));
                        Column::from_name(name)
                    }
                };
            }
            Exposed { plan: plan::project(input.plan, exprs)?, ..input }
        }
        LogicalPlan::SubqueryAlias(alias) => {
            let input = carry(&alias.input, hidden)?;
            let schema = input.plan.schema().clone();
            let mut renamed = input.under(node)?;
            for (column, _) in &mut renamed.keys {
                *column =
                    Column::from(renamed.plan.schema().qualified_field(schema.index_of_column(column).explained()?));
            }
            renamed
        }
        LogicalPlan::Filter(filter) => carry(&filter.input, hidden)?.under(node)?,
        LogicalPlan::Limit(limit) => carry(&limit.input, hidden)?.ordered().under(node)?,
        LogicalPlan::Window(window) => Exposed { is_ordered: false, ..carry(&window.input, hidden)?.under(node)? },
        LogicalPlan::Sort(sort) => {
            let input = carry(&sort.input, hidden)?;
            let ties = input.sort_keys().filter(|key| sort.expr.iter().all(|own| own.expr != key.expr));
            let sort = Sort {
                expr: sort.expr.iter().cloned().chain(ties).collect(),
                input: Arc::new(input.plan),
                fetch: sort.fetch,
            };
            Exposed { plan: LogicalPlan::Sort(sort), keys: input.keys, is_ordered: true }
        }
        LogicalPlan::Join(join)
            if matches!(join.join_type, JoinType::Inner | JoinType::Left | JoinType::Right | JoinType::Full) =>
        {
            let (left, right) = (carry(&join.left, hidden)?, carry(&join.right, hidden)?);
            let plan = plan::with_inputs(node, vec![left.plan, right.plan])?;
            Exposed { plan, keys: [left.keys, right.keys].concat(), is_ordered: false }
        }
        _ => Exposed { plan: node.clone(), keys: Vec::new(), is_ordered: false },
    })
}
