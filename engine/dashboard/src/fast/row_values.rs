//! The value that an expression inside a query takes for each row of a table.

use std::sync::Arc;

use arrow::array::{ArrayRef, UInt32Array, new_null_array};
use arrow::compute::take;
use arrow::datatypes::{DataType, Schema};
use datafusion::common::DFSchema;
use datafusion::common::tree_node::TreeNode;
use datafusion::logical_expr::{Expr, ExprSchemable, JoinType, LogicalPlan};
use provis_data::{BLOCK, Column, block_rows};
use provis_lineage::{Engine, Explained, NO_ROW, Relation, Source, plan};
use provis_model::Result;
use provis_model::rows::batch_of;
use rayon::prelude::*;

use crate::view::substitute;

/// What rows that the query does not read should hold.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Coverage {
    /// NULL.
    OnlyRowsRead,
    /// Whatever is cheapest.
    AnyRows,
}

/// Nothing if some row of `table` is behind more than one row of `input`.
pub fn row_values(
    engine: &Engine,
    input: &LogicalPlan,
    expr: &Expr,
    table: &Arc<Relation>,
    coverage: Coverage,
) -> Result<Option<Arc<Column>>> {
    // The expression may fail on rows that a filter would have kept from it, and then the query must run.
    if let Some((scan, expr)) = over_scan(input, expr.clone(), table, coverage)
        && let Ok(column) = evaluate(engine, &expr, scan.schema(), table)
    {
        return Ok(Some(column));
    }

    let result = Arc::new(engine.capture(&plan::project(input.clone(), vec![expr.clone()])?)?);
    let Some(sources) = result.sources(table) else { return Ok(None) };
    let mut positions = vec![NO_ROW; table.len()];
    for (position, &row) in sources.iter().enumerate().filter(|(_, row)| **row != NO_ROW) {
        if std::mem::replace(&mut positions[row as usize], position as u32) != NO_ROW {
            return Ok(None);
        }
    }
    let values = result.table().column(0)?;
    let block = |positions: &[u32]| {
        let found: Vec<u32> = positions.iter().copied().filter(|&position| position != NO_ROW).collect();
        if found.is_empty() {
            return Ok(new_null_array(values.kind(), positions.len()));
        }
        let mut next = 0..;
        let places: UInt32Array =
            positions.iter().map(|&position| (position != NO_ROW).then(|| next.next())?).collect();
        Ok(take(&values.gather(&found)?, &places, None)?)
    };
    narrow(Column::plain(values.kind(), positions.par_chunks(BLOCK).map(block).collect::<Result<_>>()?)).map(Some)
}

fn narrow(column: Column) -> Result<Arc<Column>> {
    Ok(Arc::new(column.coded()?.map_or(column, Column::Coded)))
}

/// The scan of `table` and the expression in its terms, if the expression reads nothing else.
pub fn over_scan<'a>(
    node: &'a LogicalPlan,
    expr: Expr,
    table: &Relation,
    coverage: Coverage,
) -> Option<(&'a LogicalPlan, Expr)> {
    let may_drop_rows = coverage == Coverage::AnyRows;
    match node {
        LogicalPlan::Projection(_) | LogicalPlan::SubqueryAlias(_) => {
            let input = node.inputs()[0];
            let below = |at| {
                Some(
                    plan::expr_of(node, at)
                        .map_or_else(|| plan::column_at(input, at), |expr| plan::unaliased(expr).clone()),
                )
            };
            over_scan(input, substitute(expr, node, below)?, table, coverage)
        }
        LogicalPlan::Filter(filter) if may_drop_rows => over_scan(&filter.input, expr, table, coverage),
        LogicalPlan::Join(join) if may_drop_rows => {
            let holds = |side: &LogicalPlan| expr.column_refs().iter().all(|column| side.schema().has_column(column));
            match join.join_type {
                JoinType::Inner | JoinType::Left if holds(&join.left) => over_scan(&join.left, expr, table, coverage),
                JoinType::Inner | JoinType::Right if holds(&join.right) => {
                    over_scan(&join.right, expr, table, coverage)
                }
                _ => None,
            }
        }
        _ => {
            let Source::Scan(scan) = Source::of(node)? else { return None };
            let needs_query = |part: &Expr| {
                matches!(part, Expr::ScalarSubquery(_) | Expr::InSubquery(_) | Expr::Exists(_) | Expr::SetComparison(_))
            };
            let is_simple = !expr.is_volatile() && !expr.exists(|part| Ok(needs_query(part))).ok()?;
            (is_simple && scan.relation.id() == table.id() && (may_drop_rows || scan.rows.is_none()))
                .then_some((node, expr))
        }
    }
}

/// Strips casts that change no number, so that the table's own column can serve.
fn without_widening<'a>(expr: &'a Expr, schema: &DFSchema) -> &'a Expr {
    let Expr::Cast(cast) = plan::unaliased(expr) else { return plan::unaliased(expr) };
    let Ok(from) = cast.expr.get_type(schema) else { return expr };
    let is_small = from.primitive_width().is_some_and(|width| width <= 4);
    match cast.field.data_type() {
        DataType::Int64 if is_small && from.is_integer() => without_widening(&cast.expr, schema),
        DataType::Float64 if is_small && (from.is_integer() || from.is_floating()) => {
            without_widening(&cast.expr, schema)
        }
        _ => expr,
    }
}

fn evaluate(engine: &Engine, expr: &Expr, schema: &DFSchema, table: &Relation) -> Result<Arc<Column>> {
    let expr = without_widening(expr, schema);
    let used: Vec<usize> =
        expr.column_refs().into_iter().filter_map(|column| schema.maybe_index_of_column(column)).collect();
    let columns = table.table().columns(&used)?;
    if let (Expr::Column(_), [column]) = (expr, columns.as_slice()) {
        return Ok(column.clone());
    }
    let fields =
        used.iter().map(|&at| schema.qualified_field(at)).map(|(table, field)| (table.cloned(), field.clone()));
    let schema = DFSchema::new_with_metadata(fields.collect(), Default::default()).explained()?;
    let compiled = engine.compile(expr, &schema)?;
    let schema: Arc<Schema> = schema.inner().clone();
    let apply = |arrays: Vec<ArrayRef>, len: usize| {
        compiled.evaluate(&batch_of(schema.clone(), arrays, len)?).and_then(|values| values.into_array(len)).explained()
    };
    if let [column] = columns.as_slice()
        && let Column::Coded(coded) = column.as_ref()
        && let Some(mapped) = coded.map(apply(vec![coded.values.clone()], coded.values.len())?)?
    {
        return Ok(Arc::new(Column::Coded(mapped)));
    }
    let block = |block| {
        let rows = block_rows(block, table.len());
        apply(columns.iter().map(|column| column.slice(rows.clone())).collect::<Result<_>>()?, rows.len())
    };
    let chunks = (0..table.len().div_ceil(BLOCK)).into_par_iter().map(block).collect::<Result<_>>()?;
    narrow(Column::plain(&compiled.data_type(&schema).explained()?, chunks))
}
