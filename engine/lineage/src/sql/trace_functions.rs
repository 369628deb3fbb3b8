//! `backward_trace(R, T)`, `forward_trace(S, V)` and `column_lineage(R)` in `FROM`.

use std::sync::Arc;

use arrow::array::{ArrayRef, RecordBatch, StringArray};
use datafusion::logical_expr::LogicalPlan;
use datafusion::logical_expr::planner::{PlannedRelation, RelationPlanner, RelationPlannerContext, RelationPlanning};
use datafusion::sql::sqlparser::ast::{Expr, FunctionArg, FunctionArgExpr, Ident, TableFactor};
use provis_data::Table;
use provis_model::{Error, Result};

use super::spelling::Spellings;
use crate::error::external;
use crate::{Direction, Relation, Source, Trace, columns};

pub const NAMES: [&str; 3] = ["backward_trace", "forward_trace", "column_lineage"];

#[derive(Debug)]
pub struct TraceFunctions(pub Arc<Spellings>);

impl RelationPlanner for TraceFunctions {
    fn plan_relation(
        &self,
        relation: TableFactor,
        context: &mut dyn RelationPlannerContext,
    ) -> datafusion::common::Result<RelationPlanning> {
        let (function, args, alias) = match &relation {
            TableFactor::Table { name, args: Some(args), alias, .. }
                if NAMES.contains(&name.to_string().to_lowercase().as_str()) =>
            {
                (name.to_string().to_lowercase(), &args.args, alias.clone())
            }
            _ => return Ok(RelationPlanning::Original(Box::new(relation))),
        };
        let mut plans = Vec::new();
        for arg in args {
            let relation = as_relation(arg).ok_or_else(|| external(misused(&function)))?;
            let (is_name, plan) = (matches!(relation, TableFactor::Table { .. }), context.plan(relation)?);
            plans.push(as_named(&plan).filter(|_| is_name).unwrap_or(plan));
        }
        let plan = match (function.as_str(), plans.as_slice()) {
            ("backward_trace", [from, to]) => trace(Direction::Backward, from, to),
            ("forward_trace", [from, to]) => trace(Direction::Forward, from, to),
            ("column_lineage", [of]) => column_lineage(of),
            _ => Err(misused(&function)),
        };
        Ok(RelationPlanning::Planned(Box::new(PlannedRelation::new(
            plan.and_then(|plan| self.0.of_table(plan)).map_err(external)?,
            alias,
        ))))
    }
}

fn misused(function: &str) -> Error {
    let example = if function == "column_lineage" { "result" } else { "result, table" };
    Error::new(format!("`{function}` has the wrong arguments"))
        .about(function)
        .help(format!("write {function}({example})"))
}

/// An argument is a name, or a query in brackets.
fn as_relation(arg: &FunctionArg) -> Option<TableFactor> {
    let FunctionArg::Unnamed(FunctionArgExpr::Expr(expr)) = arg else { return None };
    let name = match expr {
        Expr::Subquery(query) => {
            return Some(TableFactor::Derived { lateral: false, subquery: query.clone(), alias: None, sample: None });
        }
        Expr::Identifier(name) => name.clone(),
        Expr::Value(value) => Ident::new(value.value.clone().into_string()?),
        _ => return None,
    };
    Some(TableFactor::Table {
        name: vec![name].into(),
        alias: None,
        args: None,
        with_hints: Vec::new(),
        version: None,
        with_ordinality: false,
        partitions: Vec::new(),
        json_path: None,
        sample: None,
        index_hints: Vec::new(),
    })
}

/// The source that a name stands for, without the respelling of its columns. Nothing if it had none.
fn as_named(plan: &LogicalPlan) -> Option<LogicalPlan> {
    let LogicalPlan::SubqueryAlias(alias) = plan else { return None };
    let LogicalPlan::Projection(projection) = alias.input.as_ref() else { return None };
    let LogicalPlan::TableScan(scan) = projection.input.as_ref() else { return None };
    let is_whole = projection.schema.fields().iter().map(|field| field.name().to_lowercase()).eq(scan
        .projected_schema
        .fields()
        .iter()
        .map(|field| field.name().to_lowercase()));
    (is_whole && scan.table_name == alias.alias).then(|| projection.input.as_ref().clone())
}

fn trace(direction: Direction, from: &LogicalPlan, to: &LogicalPlan) -> Result<LogicalPlan> {
    let (LogicalPlan::TableScan(scan), Some(target @ (Source::Scan(_) | Source::Query(_)))) = (to, Source::of(to))
    else {
        let error = Error::new("a trace must end at a table or a named result");
        return Err(error.help("name the query under [queries], or with CREATE VIEW"));
    };
    Source::Trace(Arc::new(Trace { direction, from: from.clone(), to: target.clone() }))
        .into_plan(scan.table_name.clone())
}

fn column_lineage(of: &LogicalPlan) -> Result<LogicalPlan> {
    let mut rows: Vec<[Option<String>; 3]> = Vec::new();
    for (field, sources) in of.schema().fields().iter().zip(columns::of_plan(of)) {
        let name = Some(field.name().clone());
        if sources.is_empty() {
            rows.push([name.clone(), None, None]);
        }
        rows.extend(sources.into_iter().map(|source| [name.clone(), Some(source.table), Some(source.column)]));
    }
    let column = |at: usize| Arc::new(rows.iter().map(|row| row[at].clone()).collect::<StringArray>()) as ArrayRef;
    let batch =
        RecordBatch::try_from_iter([("output", column(0)), ("input_table", column(1)), ("input_column", column(2))])?;
    let table = Table::from_batches(&batch.schema(), std::slice::from_ref(&batch))?;
    Source::from(Relation::base("column_lineage", table)).into_plan("column_lineage")
}
