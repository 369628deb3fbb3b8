//! An aggregate's argument as integer lanes, which add up (or take their least) over any set of rows.

use std::sync::Arc;

use arrow::array::*;
use arrow::compute::{cast, take};
use arrow::datatypes::{DataType, Decimal128Type, Float64Type, Int64Type, UInt64Type};
use num_bigint::BigInt;
use num_traits::ToPrimitive;
use provis_data::Column;
use provis_model::Result;
use provis_model::order::Order;
use rayon::prelude::*;

use super::exact::{Exact, Layout, Span, ratio};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Function {
    Count,
    Sum,
    Mean,
    Min,
    Max,
    Variance { sample: bool, root: bool },
}

impl Function {
    pub fn named(name: &str) -> Option<Self> {
        Some(match name {
            "count" => Self::Count,
            "sum" => Self::Sum,
            "avg" => Self::Mean,
            "min" => Self::Min,
            "max" => Self::Max,
            "var" | "var_pop" => Self::Variance { sample: name == "var", root: false },
            "stddev" | "stddev_pop" => Self::Variance { sample: name == "stddev", root: true },
            _ => return None,
        })
    }
}

/// What the lanes after the first hold. The first always counts the values that are not NULL.
enum Codec {
    Count,
    /// One lane, which wraps round as DataFusion's own sum does.
    Integer,
    Decimal(Layout),
    /// The limbs, then if the column has any of them, counts of NaN, infinity and minus infinity.
    Real {
        layout: Layout,
        unusual: bool,
    },
    Moments {
        values: Layout,
        squares: Layout,
    },
    /// The least rank: the code of a coded column, else by the order. For `max`, ranks are inverted.
    Extreme(Option<Order>),
}

pub struct Measure {
    function: Function,
    codec: Codec,
    pub column: Arc<Column>,
    /// For a coded column, the lanes of each distinct value.
    pub by_code: Vec<i64>,
    output: DataType,
}

/// The powers of two that a column's finite values use, and whether it has others.
fn survey(column: &Column) -> Result<(Span, bool)> {
    let of_array = |array: &ArrayRef| {
        if let Some(decimals) = array.as_primitive_opt::<Decimal128Type>() {
            return Ok((
                decimals.iter().flatten().fold(Span::EMPTY, |span, value| span.with(Exact::of_integer(value))),
                false,
            ));
        }
        let note = |(span, unusual): (Span, bool), real: f64| match real.is_finite() {
            true => (span.with(Exact::of_real(real)), unusual),
            false => (span, true),
        };
        Ok(cast(array, &DataType::Float64)?
            .as_primitive::<Float64Type>()
            .iter()
            .flatten()
            .fold((Span::EMPTY, false), note))
    };
    column
        .stored()
        .par_iter()
        .map(of_array)
        .try_reduce(|| (Span::EMPTY, false), |a, b| Ok((a.0.union(b.0), a.1 || b.1)))
}

impl Measure {
    /// Nothing if this aggregate of this column must be left to DataFusion.
    pub fn new(function: Function, column: Arc<Column>, output: &DataType) -> Result<Option<Self>> {
        let layout = |span| Layout::new(span, column.len());
        let is_decimal = matches!(column.kind(), DataType::Decimal128(..));
        let codec = match (function, output) {
            (Function::Count, _) => Codec::Count,
            (Function::Sum, DataType::Int64 | DataType::UInt64) => Codec::Integer,
            (Function::Sum | Function::Mean, DataType::Decimal128(..)) if is_decimal => {
                Codec::Decimal(layout(survey(&column)?.0))
            }
            (Function::Sum | Function::Mean, DataType::Float64) if !is_decimal => {
                let (span, unusual) = survey(&column)?;
                Codec::Real { layout: layout(span), unusual }
            }
            (Function::Variance { .. }, DataType::Float64) if !is_decimal => match survey(&column)? {
                (span, false) => Codec::Moments { values: layout(span), squares: layout(span.squared()) },
                (_, true) => return Ok(None),
            },
            // Where NaN and the infinities stand among the extremes is for DataFusion to say.
            (Function::Min | Function::Max, _) if column.kind().is_floating() && survey(&column)?.1 => return Ok(None),
            (Function::Min | Function::Max, _) => match (column.as_ref(), Order::of(column.kind())) {
                (Column::Coded(_), _) => Codec::Extreme(None),
                (_, Some(order)) if !column.kind().is_decimal() => Codec::Extreme(Some(order)),
                _ => return Ok(None),
            },
            _ => return Ok(None),
        };
        let mut measure = Self { function, codec, column: column.clone(), by_code: Vec::new(), output: output.clone() };
        if let Column::Coded(coded) = column.as_ref() {
            measure.by_code = measure.encode(&coded.values)?;
        }
        Ok(Some(measure))
    }

    pub fn lanes(&self) -> usize {
        1 + match &self.codec {
            Codec::Count => 0,
            Codec::Integer | Codec::Extreme(_) => 1,
            Codec::Decimal(layout) => layout.limbs,
            Codec::Real { layout, unusual } => layout.limbs + if *unusual { 3 } else { 0 },
            Codec::Moments { values, squares } => values.limbs + squares.limbs,
        }
    }

    /// Whether the last lane keeps a least value instead of a sum.
    pub fn is_extreme(&self) -> bool {
        matches!(self.codec, Codec::Extreme(_))
    }

    fn inverted(&self, rank: i64) -> i64 {
        if self.function == Function::Max { !rank } else { rank }
    }

    /// The lanes of each value, one value after another.
    pub fn encode(&self, values: &ArrayRef) -> Result<Vec<i64>> {
        fn each<T>(
            all: &mut [i64],
            width: usize,
            values: impl IntoIterator<Item = Option<T>>,
            write: impl Fn(T, &mut [i64]),
        ) {
            for (lanes, value) in all.chunks_exact_mut(width).zip(values) {
                if let Some(value) = value {
                    lanes[0] = 1;
                    write(value, &mut lanes[1..]);
                }
            }
        }
        let width = self.lanes();
        let mut all = vec![0; values.len() * width];
        let nulls = values.logical_nulls();
        let positions =
            (0..values.len()).map(|at| nulls.as_ref().is_none_or(|nulls| nulls.is_valid(at)).then_some(at as i64));
        let reals =
            || Ok::<_, provis_model::Error>(cast(values, &DataType::Float64)?.as_primitive::<Float64Type>().clone());
        match &self.codec {
            Codec::Count => each(&mut all, width, positions, |_, _| {}),
            Codec::Integer if *values.data_type() == DataType::UInt64 => {
                each(&mut all, width, values.as_primitive::<UInt64Type>(), |value, lanes| lanes[0] = value as i64);
            }
            Codec::Integer => {
                each(&mut all, width, cast(values, &DataType::Int64)?.as_primitive::<Int64Type>(), |value, lanes| {
                    lanes[0] = value
                });
            }
            Codec::Decimal(layout) => each(&mut all, width, values.as_primitive::<Decimal128Type>(), |value, lanes| {
                layout.split(Exact::of_integer(value), lanes);
            }),
            Codec::Real { layout, .. } => each(&mut all, width, &reals()?, |real, lanes| match real {
                _ if real.is_finite() => layout.split(Exact::of_real(real), lanes),
                f64::INFINITY => lanes[layout.limbs + 1] = 1,
                f64::NEG_INFINITY => lanes[layout.limbs + 2] = 1,
                _ => lanes[layout.limbs] = 1,
            }),
            Codec::Moments { values, squares } => each(&mut all, width, &reals()?, |real, lanes| {
                values.split(Exact::of_real(real), lanes);
                squares.split(Exact::of_real(real).squared(), &mut lanes[values.limbs..]);
            }),
            Codec::Extreme(order) => {
                all.iter_mut().skip(1).step_by(width).for_each(|least| *least = i64::MAX);
                let write = |rank, lanes: &mut [i64]| lanes[0] = self.inverted(rank);
                match order {
                    Some(order) => each(&mut all, width, &order.ranks(values)?, write),
                    None => each(&mut all, width, positions, write),
                }
            }
        }
        Ok(all)
    }

    /// The aggregate's value for each group, from that group's lanes.
    pub fn finish<'a>(&self, groups: impl Iterator<Item = &'a [i64]>) -> Result<ArrayRef> {
        let is_mean = self.function == Function::Mean;
        let groups = groups.map(|lanes| (lanes[0] > 0).then(|| (lanes[0], &lanes[1..])));
        Ok(match &self.codec {
            Codec::Count => {
                Arc::new(Int64Array::from_iter_values(groups.map(|group| group.map_or(0, |(count, _)| count))))
            }
            Codec::Integer => {
                let sums: Int64Array = groups.map(|group| Some(group?.1[0])).collect();
                if self.output == DataType::UInt64 {
                    Arc::new(sums.unary::<_, UInt64Type>(|sum| sum as u64))
                } else {
                    Arc::new(sums)
                }
            }
            Codec::Decimal(layout) => {
                let scale = |kind: &DataType| if let DataType::Decimal128(_, scale) = kind { *scale } else { 0 };
                let widen = BigInt::from(10).pow(scale(&self.output).abs_diff(scale(self.column.kind())).into());
                let value = |(count, lanes): (i64, &[i64])| {
                    (layout.integer(lanes) * &widen / if is_mean { count } else { 1 }).to_i128()
                };
                Arc::new(
                    groups.map(|group| value(group?)).collect::<Decimal128Array>().with_data_type(self.output.clone()),
                )
            }
            Codec::Real { layout, unusual } => {
                let value = |(count, lanes): (i64, &[i64])| match if *unusual {
                    &lanes[layout.limbs..layout.limbs + 3]
                } else {
                    &[0; 3]
                } {
                    [0, 0, 0] => layout.real(lanes) / if is_mean { count as f64 } else { 1.0 },
                    [0, _, 0] => f64::INFINITY,
                    [0, 0, _] => f64::NEG_INFINITY,
                    _ => f64::NAN,
                };
                Arc::new(groups.map(|group| group.map(value)).collect::<Float64Array>())
            }
            Codec::Moments { values, squares } => {
                let (sample, root) = match self.function {
                    Function::Variance { sample, root } => (sample, root),
                    _ => (false, false),
                };
                let value = |(count, lanes): (i64, &[i64])| {
                    let spread = squares.integer(&lanes[values.limbs..]) * count - values.integer(lanes).pow(2);
                    let freedom = count - i64::from(sample);
                    let variance =
                        (freedom > 0).then(|| ratio(spread, squares.exponent, count as f64 * freedom as f64))?;
                    Some(if root { variance.sqrt() } else { variance })
                };
                Arc::new(groups.map(|group| value(group?)).collect::<Float64Array>())
            }
            Codec::Extreme(order) => {
                let ranks: Int64Array = groups.map(|group| Some(self.inverted(group?.1[0]))).collect();
                match order {
                    Some(order) => order.values(&ranks, &self.output)?,
                    None => cast(&take(&self.column.stored()[0], &ranks, None)?, &self.output)?,
                }
            }
        })
    }
}
