//! `in_polygon(x, y, '[[0, 0], [9, 0], [5, 8]]')`, which is what a lasso asks.

use std::sync::Arc;

use arrow::array::BooleanArray;
use arrow::datatypes::DataType;
use datafusion::common::{Result, exec_err};
use datafusion::logical_expr::{ColumnarValue, ScalarFunctionArgs, ScalarUDF, ScalarUDFImpl, Signature, Volatility};
use provis_model::Value;
use provis_model::order::Order;

use crate::error::external;

#[derive(Debug, PartialEq, Eq, Hash)]
struct InPolygon(Signature);

pub fn function() -> Arc<ScalarUDF> {
    Arc::new(ScalarUDF::new_from_impl(InPolygon(Signature::any(3, Volatility::Immutable))))
}

/// By the even-odd rule. As with a brush, the low edges are inside and the high ones are not.
pub fn encloses(polygon: &[[f64; 2]], x: f64, y: f64) -> bool {
    let edges = polygon.iter().zip(polygon.iter().cycle().skip(1));
    edges.filter(|([x0, y0], [x1, y1])| (*y0 > y) != (*y1 > y) && x < x0 + (y - y0) / (y1 - y0) * (x1 - x0)).count() % 2
        == 1
}

impl ScalarUDFImpl for InPolygon {
    fn name(&self) -> &str {
        "in_polygon"
    }

    fn signature(&self) -> &Signature {
        &self.0
    }

    fn return_type(&self, _: &[DataType]) -> Result<DataType> {
        Ok(DataType::Boolean)
    }

    fn invoke_with_args(&self, call: ScalarFunctionArgs) -> Result<ColumnarValue> {
        let corners = match &call.args[2] {
            ColumnarValue::Scalar(text) => text.try_as_str().flatten().and_then(|text| serde_json::from_str(text).ok()),
            ColumnarValue::Array(_) => None,
        };
        let [x, y] = [0, 1].map(|axis| Order::of(&call.args[axis].data_type()));
        let (Some(x), Some(y), Some::<Vec<[Value; 2]>>(corners)) = (x, y, corners) else {
            return exec_err!("write in_polygon(x, y, '[[0, 0], [9, 0], [5, 8]]'), where x and y are numbers or times");
        };
        let polygon = corners.iter().map(|[across, down]| Ok([x.real(across)?, y.real(down)?]));
        let polygon: Vec<[f64; 2]> = polygon.collect::<provis_model::Result<_>>().map_err(external)?;
        let reals =
            |axis: usize, order: &Order| order.reals(&call.args[axis].to_array(call.number_rows)?).map_err(external);
        let (xs, ys) = (reals(0, &x)?, reals(1, &y)?);
        let inside = xs.iter().zip(&ys).map(|(x, y)| Some(encloses(&polygon, x?, y?)));
        Ok(ColumnarValue::Array(Arc::new(inside.collect::<BooleanArray>())))
    }
}
