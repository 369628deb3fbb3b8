//! `bin(v, step)` and `decimal_bin(v, step)` for numbers, and `bin(t, 'day')` for dates and times.

use std::sync::Arc;

use arrow::array::{ArrayRef, AsArray, Float64Array, Int64Array};
use arrow::compute::cast;
use arrow::compute::kernels::arity::{binary, try_binary};
use arrow::datatypes::{DataType, Date32Type, Float64Type, Int64Type, TimeUnit as Precision};
use arrow::error::ArrowError;
use chrono::{Datelike, Days};
use datafusion::common::{Result, ScalarValue, exec_err, plan_err};
use datafusion::logical_expr::{
    ColumnarValue, Expr, ScalarFunctionArgs, ScalarUDF, ScalarUDFImpl, Signature, Volatility,
};
use provis_model::snapshot::{Step, TimeUnit};
use provis_model::suggest;

use crate::error::external;
use crate::plan::unaliased;

#[derive(Debug, PartialEq, Eq, Hash)]
struct Bin {
    name: &'static str,
    signature: Signature,
}

const PLAIN: &str = "bin";
const DECIMAL: &str = "decimal_bin";
pub const NAMES: [&str; 2] = [PLAIN, DECIMAL];

pub(crate) fn function(name: &'static str) -> Arc<ScalarUDF> {
    Arc::new(ScalarUDF::new_from_impl(Bin { name, signature: Signature::user_defined(Volatility::Immutable) }))
}

/// The function whose bins start where a person expects, with a step that is a number or else a unit.
fn name_for(step: Option<f64>) -> &'static str {
    if step.is_some_and(|step| (step * 1024.0).fract() != 0.0) { DECIMAL } else { PLAIN }
}

/// A value in bins of a constant step.
pub fn call(value: Expr, step: Expr) -> Expr {
    let real = step.as_literal().and_then(|step| f64::try_from(step.clone()).ok());
    function(name_for(real)).call(vec![value, step])
}

/// A real in bins whose edges are exactly the multiples of a step, as both are written in decimals.
pub fn decimal(value: Expr, step: f64) -> Expr {
    function(DECIMAL).call(vec![value, datafusion::logical_expr::lit(step)])
}

/// [`call`] as SQL.
pub fn sql(value: &str, step: impl std::fmt::Display) -> String {
    format!("{}({value}, {step})", name_for(step.to_string().parse().ok()))
}

/// The step in some SQL that puts `value` in bins.
pub fn step_in(sql: &str, value: &str) -> Option<Step> {
    let arguments = NAMES.iter().find_map(|name| sql.strip_prefix(name))?.strip_prefix('(')?.strip_suffix(')')?;
    let step = arguments.strip_prefix(value)?.strip_prefix(", ")?;
    step.parse().ok().map(Step::Number).or_else(|| TimeUnit::named(step.trim_matches('\'')).map(Step::Time))
}

/// Whether a bin is still one after this cast.
pub fn keeps_order(cast: &datafusion::logical_expr::Cast) -> bool {
    cast.field.data_type().is_numeric() || cast.field.data_type().is_temporal()
}

/// If `expr` is a call of `bin`, the value that it bins, and the step if that is a constant.
pub fn parts(expr: &Expr) -> Option<(&Expr, Option<Step>)> {
    fn constant(expr: &Expr) -> Option<&ScalarValue> {
        if let Expr::Cast(cast) = expr { constant(&cast.expr) } else { expr.as_literal() }
    }
    let call = match unaliased(expr) {
        Expr::Cast(cast) if keeps_order(cast) => return parts(&cast.expr),
        Expr::ScalarFunction(call) => call,
        _ => return None,
    };
    let ([value, step], true) = (call.args.as_slice(), call.func.inner().is::<Bin>()) else { return None };
    let step = constant(step).and_then(|step| match step.try_as_str() {
        Some(unit) => TimeUnit::named(unit?).map(Step::Time),
        None => f64::try_from(step.cast_to(&DataType::Float64).ok()?).ok().map(Step::Number),
    });
    Some((value, step))
}

impl ScalarUDFImpl for Bin {
    fn name(&self) -> &str {
        self.name
    }

    fn signature(&self) -> &Signature {
        &self.signature
    }

    fn coerce_types(&self, given: &[DataType]) -> Result<Vec<DataType>> {
        let is_text = |kind: &DataType| matches!(kind, DataType::Utf8 | DataType::LargeUtf8 | DataType::Utf8View);
        let is_whole = |kind: &DataType| kind.is_integer() || kind.is_null();
        let is_number = |kind: &DataType| kind.is_numeric() || kind.is_null();
        Ok(match given {
            [value, step] if is_whole(value) && is_whole(step) => vec![DataType::Int64; 2],
            [DataType::Float32, step] if is_number(step) && self.name == DECIMAL => {
                vec![DataType::Float32, DataType::Float64]
            }
            [value, step] if is_number(value) && is_number(step) => vec![DataType::Float64; 2],
            [DataType::Date32 | DataType::Date64 | DataType::Null, unit] if is_text(unit) => {
                vec![DataType::Date32, DataType::Utf8]
            }
            [time @ DataType::Timestamp(..), unit] if is_text(unit) => vec![time.clone(), DataType::Utf8],
            [text, unit] if is_text(text) && is_text(unit) => {
                vec![DataType::Timestamp(Precision::Microsecond, None), DataType::Utf8]
            }
            _ => return plan_err!("write bin(number, step), or bin(time, 'day')"),
        })
    }

    fn return_type(&self, given: &[DataType]) -> Result<DataType> {
        let kind = self.coerce_types(given)?.swap_remove(0);
        Ok(if kind == DataType::Float32 { DataType::Float64 } else { kind })
    }

    fn invoke_with_args(&self, mut call: ScalarFunctionArgs) -> Result<ColumnarValue> {
        if call.args[1].data_type() != DataType::Utf8 {
            let arrays = ColumnarValue::values_to_arrays(&call.args)?;
            return Ok(ColumnarValue::Array(bin_numbers(&arrays[0], &arrays[1], self.name == DECIMAL)?));
        }
        let ColumnarValue::Scalar(ScalarValue::Utf8(Some(word))) = &call.args[1] else {
            return exec_err!("the unit of bin() must be a constant, such as 'day'");
        };
        let unknown = || external(suggest::unknown("unit of time", word, TimeUnit::ALL.map(|(word, _)| word)));
        let unit = TimeUnit::named(word).ok_or_else(unknown)?;
        if call.args[0].data_type() == DataType::Date32 {
            let days = call.args[0].to_array(call.number_rows)?;
            return Ok(ColumnarValue::Array(Arc::new(
                days.as_primitive::<Date32Type>().unary_opt::<_, Date32Type>(|day| bin_day(day, unit)),
            )));
        }
        call.args.reverse();
        call.arg_fields.reverse();
        datafusion::functions::datetime::date_trunc().invoke_with_args(call)
    }
}

fn bin_numbers(values: &ArrayRef, steps: &ArrayRef, is_decimal: bool) -> Result<ArrayRef> {
    const BAD_STEP: &str =
        "the step of bin() must be a number other than zero\ngive the width of each bin, as in bin(v, 10)";
    if let (Some(values), Some(steps)) = (values.as_primitive_opt::<Int64Type>(), steps.as_primitive_opt::<Int64Type>())
    {
        if steps.iter().flatten().any(|step| step == 0) {
            return exec_err!("{BAD_STEP}");
        }
        let bins: Int64Array = try_binary(values, steps, |value, step| {
            let floor = |rest: i64| if rest != 0 && (rest < 0) != (step < 0) { rest + step } else { rest };
            value
                .checked_sub(floor(value.wrapping_rem(step)))
                .ok_or_else(|| ArrowError::ArithmeticOverflow(format!("bin({value}, {step})")))
        })?;
        return Ok(Arc::new(bins));
    }
    let (is_narrow, values) = (*values.data_type() == DataType::Float32, cast(values, &DataType::Float64)?);
    let (values, steps) = (values.as_primitive::<Float64Type>(), steps.as_primitive::<Float64Type>());
    if steps.iter().flatten().any(|step| step == 0.0 || !step.is_finite()) {
        return exec_err!("{BAD_STEP}");
    }
    // Adding zero turns -0 into 0, and one NaN stands for all, so that each bin has one key.
    let bins: Float64Array = binary(values, steps, |value, step| match () {
        _ if value.is_nan() => f64::NAN,
        _ if is_decimal => decimal_floor(value, step, is_narrow) + 0.0,
        _ => (value / step).floor() * step + 0.0,
    })?;
    Ok(Arc::new(bins))
}

/// The greatest multiple of a step, as both are written in decimals, that is at most a value.
fn decimal_floor(value: f64, step: f64, is_narrow: bool) -> f64 {
    let (step, mut powers) = (step.abs(), std::iter::successors(Some(1.0), |power| Some(power * 10.0)).take(23));
    let power = powers.find(|power| (step * power).round() / power == step);
    // A quotient of whole numbers is the real nearest to the decimal.
    let edge = |count: f64| power.map_or(count * step, |power| count * (step * power).round() / power);
    let is_reached = |edge: &f64| if is_narrow { *edge as f32 <= value as f32 } else { *edge <= value };
    let count = (value / step).floor();
    [edge(count + 1.0), edge(count)].into_iter().find(is_reached).unwrap_or_else(|| edge(count - 1.0))
}

fn bin_day(day: i32, unit: TimeUnit) -> Option<i32> {
    let date = Date32Type::to_naive_date_opt(day)?;
    Some(Date32Type::from_naive_date(match unit {
        TimeUnit::Second | TimeUnit::Minute | TimeUnit::Hour | TimeUnit::Day => date,
        TimeUnit::Week => date.checked_sub_days(Days::new(date.weekday().num_days_from_monday().into()))?,
        TimeUnit::Month => date.with_day(1)?,
        TimeUnit::Quarter => date.with_day(1)?.with_month0(date.month0() / 3 * 3)?,
        TimeUnit::Year => date.with_ordinal(1)?,
    }))
}
