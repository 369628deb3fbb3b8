//! `bin(v, step)` for numbers, and `bin(t, 'day')` for dates and times.

use std::sync::Arc;

use arrow::array::{ArrayRef, AsArray, Float64Array, Int64Array};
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
struct Bin(Signature);

pub fn function() -> Arc<ScalarUDF> {
    Arc::new(ScalarUDF::new_from_impl(Bin(Signature::user_defined(Volatility::Immutable))))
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
        "bin"
    }

    fn signature(&self) -> &Signature {
        &self.0
    }

    fn coerce_types(&self, given: &[DataType]) -> Result<Vec<DataType>> {
        let is_text = |kind: &DataType| matches!(kind, DataType::Utf8 | DataType::LargeUtf8 | DataType::Utf8View);
        let is_whole = |kind: &DataType| kind.is_integer() || kind.is_null();
        let is_number = |kind: &DataType| kind.is_numeric() || kind.is_null();
        Ok(match given {
            [value, step] if is_whole(value) && is_whole(step) => vec![DataType::Int64; 2],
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
        Ok(self.coerce_types(given)?.swap_remove(0))
    }

    fn invoke_with_args(&self, mut call: ScalarFunctionArgs) -> Result<ColumnarValue> {
        if call.args[1].data_type() != DataType::Utf8 {
            let arrays = ColumnarValue::values_to_arrays(&call.args)?;
            return Ok(ColumnarValue::Array(bin_numbers(&arrays[0], &arrays[1])?));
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

fn bin_numbers(values: &ArrayRef, steps: &ArrayRef) -> Result<ArrayRef> {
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
    let (values, steps) = (values.as_primitive::<Float64Type>(), steps.as_primitive::<Float64Type>());
    if steps.iter().flatten().any(|step| step == 0.0 || !step.is_finite()) {
        return exec_err!("{BAD_STEP}");
    }
    // Adding zero turns -0 into 0, and one NaN stands for all, so that each bin has one key.
    let bins: Float64Array =
        binary(
            values,
            steps,
            |value, step| if value.is_nan() { f64::NAN } else { (value / step).floor() * step + 0.0 },
        )?;
    Ok(Arc::new(bins))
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
