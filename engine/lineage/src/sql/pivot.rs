//! `PIVOT` as a grouping with filtered aggregates, and `UNPIVOT` as an unnest. Both then have lineage for free.

use std::sync::Arc;

use datafusion::common::tree_node::{Transformed, TreeNode};
use datafusion::common::{Column, DFSchema, Result, ScalarValue, UnnestOptions, not_impl_err, plan_err};
use datafusion::functions::core::expr_fn::coalesce;
use datafusion::functions_nested::expr_fn::make_array;
use datafusion::logical_expr::planner::{PlannedRelation, RelationPlanner, RelationPlannerContext, RelationPlanning};
use datafusion::logical_expr::utils::{conjunction, find_aggregate_exprs};
use datafusion::logical_expr::{Expr, LogicalPlan, LogicalPlanBuilder, Operator, binary_expr, lit};
use datafusion::sql::sqlparser::ast::{self, ExprWithAlias, NullInclusion, PivotValueSource, TableFactor};

use provis_model::json;

use super::spelling::Spellings;
use crate::error::external;
use crate::{Engine, Scope, plan};

const MOST_COLUMNS: usize = 1000;

pub struct Pivots(pub Engine, pub Arc<Spellings>);

impl std::fmt::Debug for Pivots {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.write_str("Pivots")
    }
}

/// One new column's name, and the value of each pivot expression that leads to it.
type Heading = (String, Vec<Expr>);

impl RelationPlanner for Pivots {
    fn plan_relation(
        &self,
        relation: TableFactor,
        context: &mut dyn RelationPlannerContext,
    ) -> Result<RelationPlanning> {
        let (plan, alias) = match relation {
            TableFactor::Pivot { table, aggregate_functions, value_column, value_source, default_on_null, alias } => {
                let input = context.plan(*table)?;
                let on = value_column
                    .into_iter()
                    .map(|on| context.sql_to_expr(on, input.schema()))
                    .collect::<Result<Vec<_>>>()?;
                let headings = self.headings(value_source, &input, &on, context)?;
                let wide = pivot(input, aggregate_functions, &on, &headings, default_on_null, context)?;
                // Headings that differ only by case keep it.
                (self.1.of_table(wide.clone()).unwrap_or(wide), alias)
            }
            TableFactor::Unpivot { table, value, name, columns, null_inclusion, alias } => {
                let ast::Expr::Identifier(value) = value else {
                    return not_impl_err!("UNPIVOT makes one value column");
                };
                let names = [name, value].map(|name| context.normalize_ident(name));
                (unpivot(context.plan(*table)?, names, columns, null_inclusion, context)?, alias)
            }
            other => return Ok(RelationPlanning::Original(Box::new(other))),
        };
        Ok(RelationPlanning::Planned(Box::new(PlannedRelation::new(plan, alias))))
    }
}

fn heading(values: Vec<Expr>) -> Heading {
    let word = |value: &Expr| value.as_literal().map_or_else(|| value.to_string(), ScalarValue::to_string);
    (values.iter().map(word).collect::<Vec<_>>().join("_"), values)
}

impl Pivots {
    fn headings(
        &self,
        source: PivotValueSource,
        input: &LogicalPlan,
        on: &[Expr],
        context: &mut dyn RelationPlannerContext,
    ) -> Result<Vec<Heading>> {
        let (values, ascending) = match source {
            PivotValueSource::List(list) => {
                return list.into_iter().map(|item| listed_heading(item, context)).collect();
            }
            PivotValueSource::Any(order) => {
                let ascending = order.first().and_then(|order| order.options.asc).unwrap_or(true);
                (LogicalPlanBuilder::new(input.clone()).project(on.to_vec())?, ascending)
            }
            PivotValueSource::Subquery(subquery) => {
                let query = TableFactor::Derived { lateral: false, subquery, alias: None, sample: None };
                (LogicalPlanBuilder::new(context.plan(query)?), true)
            }
        };
        // The columns depend on the data, so this much runs while the query is planned.
        let order: Vec<_> =
            plan::columns(values.plan()).into_iter().map(|column| column.sort(ascending, false)).collect();
        let values = values.distinct()?.sort(order)?.limit(0, Some(MOST_COLUMNS + 1))?.build()?;
        let run = || {
            let bound = Scope::new(&self.0, Default::default()).bind(&self.0.analyse(values)?, None)?;
            self.0.run(&bound)?.rows()?.to_batch()
        };
        let batch = run().map_err(external)?;
        let row = |row| {
            batch
                .columns()
                .iter()
                .map(|column| Ok(lit(ScalarValue::try_from_array(column, row)?)))
                .collect::<Result<_>>()
        };
        (0..batch.num_rows()).map(|at| Ok(heading(row(at)?))).collect()
    }
}

fn listed_heading(item: ExprWithAlias, context: &mut dyn RelationPlannerContext) -> Result<Heading> {
    let parts = if let ast::Expr::Tuple(parts) = item.expr { parts } else { vec![item.expr] };
    let value = |part| match part {
        ast::Expr::Identifier(bare) => Ok(lit(bare.value)),
        other => context.sql_to_expr(other, &DFSchema::empty()),
    };
    let (name, values) = heading(parts.into_iter().map(value).collect::<Result<_>>()?);
    Ok((item.alias.map_or(name, |alias| context.normalize_ident(alias)), values))
}

/// The columns of `input` that none of `used` reads.
fn other_columns<'a>(input: &LogicalPlan, used: impl Iterator<Item = &'a Expr>) -> Vec<Expr> {
    let used: Vec<_> =
        used.flat_map(Expr::column_refs).filter_map(|column| input.schema().maybe_index_of_column(column)).collect();
    (0..input.schema().fields().len()).filter(|at| !used.contains(at)).map(|at| plan::column_at(input, at)).collect()
}

fn pivot(
    input: LogicalPlan,
    measures: Vec<ExprWithAlias>,
    on: &[Expr],
    headings: &[Heading],
    default: Option<ast::Expr>,
    context: &mut dyn RelationPlannerContext,
) -> Result<LogicalPlan> {
    if headings.len() * measures.len() > MOST_COLUMNS {
        return plan_err!("PIVOT can make at most {MOST_COLUMNS} columns\nlist the values that you want after IN");
    }
    let default = default.map(|default| context.sql_to_expr(default, &DFSchema::empty())).transpose()?;
    let several = measures.len() > 1;
    let mut planned = Vec::new();
    for ExprWithAlias { expr, alias } in measures {
        let suffix = alias.map(|alias| context.normalize_ident(alias)).or_else(|| several.then(|| expr.to_string()));
        let expr = context.sql_to_expr(expr, input.schema())?.unalias();
        if find_aggregate_exprs([&expr]).is_empty() {
            return plan_err!("PIVOT needs an aggregate, such as sum(amount)");
        }
        planned.push((expr, suffix.map(|suffix| format!("_{suffix}")).unwrap_or_default()));
    }

    let keys = other_columns(&input, planned.iter().map(|(expr, _)| expr).chain(on));
    let (mut aggregates, mut cells) = (Vec::new(), Vec::new());
    for (name, values) in headings {
        if values.len() != on.len() {
            return plan_err!("PIVOT is on {} columns, and `{name}` has {} values", on.len(), values.len());
        }
        let equal = on
            .iter()
            .zip(values)
            .map(|(on, value)| binary_expr(on.clone(), Operator::IsNotDistinctFrom, value.clone()));
        let under_heading: Vec<Expr> = equal.collect();
        for (measure, suffix) in &planned {
            let cell = measure.clone().transform_down(|part| {
                let Expr::AggregateFunction(mut function) = part else { return Ok(Transformed::no(part)) };
                let own = function.params.filter.take().map(|filter| *filter);
                function.params.filter = conjunction(under_heading.iter().cloned().chain(own)).map(Box::new);
                let hidden = plan::hidden_name(format!("cell{}", aggregates.len()));
                aggregates.push(Expr::AggregateFunction(function).alias(&hidden));
                Ok(Transformed::yes(Expr::Column(Column::from_name(hidden))))
            })?;
            let cell = default.iter().fold(cell.data, |cell, default| coalesce(vec![cell, default.clone()]));
            cells.push((format!("{name}{suffix}"), cell));
        }
    }
    // A value may be the name of a column too.
    let names =
        json::distinct(keys.iter().map(|key| key.qualified_name().1).chain(cells.iter().map(|(name, _)| name.clone())));
    let cells = cells.into_iter().zip(&names[keys.len()..]).map(|((_, cell), name)| cell.alias(name));
    let output = keys.iter().cloned().chain(cells).collect();
    plan::project(plan::aggregate(input, keys, aggregates).map_err(external)?, output).map_err(external)
}

fn unpivot(
    input: LogicalPlan,
    [name, value]: [String; 2],
    columns: Vec<ExprWithAlias>,
    nulls: Option<NullInclusion>,
    context: &mut dyn RelationPlannerContext,
) -> Result<LogicalPlan> {
    let (mut labels, mut values) = (Vec::new(), Vec::new());
    for ExprWithAlias { expr, alias } in columns {
        let expr = context.sql_to_expr(expr, input.schema())?;
        labels.push(lit(alias.map_or_else(|| expr.qualified_name().1, |alias| alias.value)));
        values.push(expr);
    }
    let mut exprs = other_columns(&input, values.iter());
    exprs.extend([make_array(labels).alias(&name), make_array(values).alias(&value)]);
    let lists = [name, value].map(Column::from_name);
    let rows = LogicalPlanBuilder::new_from_arc(Arc::new(input)).project(exprs)?;
    let rows = rows.unnest_columns_with_options(lists.to_vec(), UnnestOptions::default())?;
    let [_, value] = lists;
    match nulls {
        Some(NullInclusion::IncludeNulls) => rows.build(),
        _ => rows.filter(Expr::Column(value).is_not_null())?.build(),
    }
}
