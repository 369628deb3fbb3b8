//! The view behind a control: its choices, each with its number of rows.

use arrow::datatypes::DataType;
use datafusion::common::ScalarValue;
use datafusion::functions_aggregate::expr_fn::{count, min};
use datafusion::logical_expr::{Expr, LogicalPlan, LogicalPlanBuilder, cast, lit};
use provis_lineage::{Explained, Source, bin, plan, quoted};
use provis_model::order::Order;
use provis_model::spec::control::{CHOICE, Choices, ControlKind, ControlSpec, ROWS};
use provis_model::spec::{Placed, ViewSpec};
use provis_model::{Error, Result, Value, json};

use super::drill::key_for;
use crate::open::Context;
use crate::pointers::Fixed;

/// A slider over more values than this moves by bins.
const MOST_STOPS: u64 = 400;

pub fn plan(context: &Context, spec: &ViewSpec, control: &ControlSpec) -> Result<LogicalPlan> {
    let counted = match &control.choices {
        Choices::Listed(values) => listed(values)?,
        Choices::Column { from, step } => {
            let mut rows = rows(context, &spec.sql, from.as_ref())?;
            let mut value = plan::column_at(&rows, 0);
            // NULL equals nothing in SQL, and so is no use as a parameter.
            if control.is_parameter {
                rows = plan::filter(rows, value.clone().is_not_null())?;
            }
            // The ends of a range are the choices as they are written, which a narrow real is not equal to.
            if control.kind == ControlKind::Range && *rows.schema().field(0).data_type() == DataType::Float32 {
                value = cast(cast(value, DataType::Utf8), DataType::Float64);
            }
            let key = match (step, control.kind) {
                (Some(step), _) => bin::call(value, constant(step, step.is_f64())),
                (None, ControlKind::Slider | ControlKind::Range) => key_for(
                    context.engine(),
                    &context.scope.bind(&rows, Some(&Fixed::everything(context)))?,
                    value,
                    MOST_STOPS,
                )?,
                (None, _) => value,
            };
            plan::aggregate(rows, vec![key], vec![count(lit(1))])?
        }
    };
    let kind = counted.schema().field(0).data_type();
    let needed = match control.kind {
        ControlKind::Range if Order::of(kind).is_none() => Some("numbers or times"),
        ControlKind::Checkbox if *kind != DataType::Boolean => Some("a condition, such as \"delay > 15\""),
        ControlKind::Search if !kind.is_string() => Some("text"),
        _ => None,
    };
    if let Some(needed) = needed {
        let error = Error::new(format!("each choice of this {} would be {}", control.kind, json::describe(kind)));
        return Err(error.help(format!("give it {needed}")));
    }
    let columns = vec![plan::column_at(&counted, 0).alias(CHOICE), plan::column_at(&counted, 1).alias(ROWS)];
    context.engine().analyse(plan::project(counted, columns)?)
}

fn constant(value: &Value, is_real: bool) -> Expr {
    match value {
        Value::Number(number) if is_real || !number.is_i64() => lit(ScalarValue::Float64(number.as_f64())),
        Value::Number(number) => lit(ScalarValue::Int64(number.as_i64())),
        Value::Bool(flag) => lit(*flag),
        other => lit(other.as_str().unwrap_or_default()),
    }
}

/// Groups with no rows, in the order given.
fn listed(values: &[Value]) -> Result<LogicalPlan> {
    let are_reals = values.iter().any(Value::is_f64);
    let numbered = values.iter().zip(0_i64..).map(|(value, at)| vec![constant(value, are_reals), lit(at)]).collect();
    let rows = LogicalPlanBuilder::values(numbered).and_then(LogicalPlanBuilder::build).explained()?;
    let [value, position] = [0, 1].map(|at| plan::column_at(&rows, at));
    let groups = plan::aggregate(rows, vec![value], vec![count(lit(ScalarValue::Int64(None))), min(position)])?;
    let order = [plan::column_at(&groups, 2).sort(true, false)];
    LogicalPlanBuilder::new(groups).sort(order).and_then(LogicalPlanBuilder::build).explained()
}

/// The column, or the expression, over the rows of `from` or else of the largest table that has it.
fn rows(context: &Context, column: &Placed<String>, from: Option<&Placed<String>>) -> Result<LogicalPlan> {
    let tables = context.catalog.iter().filter_map(|(name, source)| match source {
        Source::Scan(scan) => Some((name, scan)),
        _ => None,
    });
    let mut tables: Vec<_> = tables.collect();
    tables.sort_by_key(|(_, scan)| (context.is_log(&scan.relation), std::cmp::Reverse(scan.len())));
    let is_name = tables.iter().any(|(_, scan)| scan.relation.table().schema().index_of(column).is_ok());
    let value = if is_name { quoted(column) } else { column.value.clone() };
    let over = |from: &str, place: &provis_model::Place| {
        let sql = Placed { value: format!("SELECT {value}\nAS {CHOICE} FROM {from}"), place: place.clone() };
        context.engine().plan(&sql, &context.catalog)
    };
    match from {
        Some(from) if context.catalog.find(from).is_some() => over(&quoted(from), &column.place),
        Some(from) => over(from, &from.place),
        None => {
            let each = tables.iter().map(|(name, _)| over(&quoted(name), &column.place));
            each.reduce(|first, next| first.or_else(|error| next.map_err(|_| error)))
                .unwrap_or_else(|| over("", &column.place))
        }
    }
}
