//! A channel's column, read as things that a scale can place.

use std::sync::Arc;

use arrow::datatypes::DataType;
use provis_model::order::Order;
use provis_model::snapshot::{Role, ViewResult};
use provis_model::spec::{Channel, Format, ScaleKind};
use provis_model::{Result, Rows, Value, json};

use crate::format;

#[derive(Clone, Debug, PartialEq)]
pub enum Datum {
    Real(f64),
    Word(Arc<str>),
    Odd(Odd),
}

/// Values that are on no scale, and get a place of their own beside it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Odd {
    MinusInfinity,
    Infinity,
    NaN,
    Null,
}

impl Odd {
    pub fn label(self) -> &'static str {
        ["−∞", "∞", "NaN", format::NULL][self as usize]
    }
}

impl Datum {
    pub fn real(&self) -> Option<f64> {
        if let Self::Real(real) = self { Some(*real) } else { None }
    }
}

#[derive(Clone, Debug)]
pub struct Encoding {
    pub column: usize,
    pub kind: DataType,
    /// Nothing for categories.
    pub order: Option<Order>,
    pub role: Role,
    pub title: String,
    pub format: Format,
    pub is_log: bool,
    pub domain: Option<[f64; 2]>,
}

/// A channel's values in the marks that are shown, and in the unfiltered ones.
pub struct Field {
    pub encoding: Encoding,
    pub shown: Vec<Datum>,
    pub unfiltered: Vec<Datum>,
}

impl Encoding {
    /// Nothing if the channel has no column.
    pub fn of(channel: &Channel, result: &ViewResult) -> Result<Option<Self>> {
        let Some(name) = channel.name() else { return Ok(None) };
        let column = result.marks.schema().index_of(name)?;
        let kind = result.marks.schema().field(column).data_type().clone();
        let scale = channel.scale.as_deref().copied();
        let order = Order::of(&kind).filter(|_| scale != Some(ScaleKind::Category));
        let ends = order
            .as_ref()
            .zip(channel.domain.as_deref())
            .map(|(order, [one, other])| Ok::<_, provis_model::Error>([order.real(one)?, order.real(other)?]));
        Ok(Some(Self {
            column,
            role: result.about.roles[column],
            title: channel.title.clone().unwrap_or_else(|| result.about.titles[column].clone()),
            format: channel.format.unwrap_or_else(|| format::default_for(name, &kind)),
            is_log: scale == Some(ScaleKind::Log),
            domain: ends.transpose()?.map(|[one, other]| [one.min(other), one.max(other)]),
            kind,
            order,
        }))
    }

    pub fn is_time(&self) -> bool {
        self.order.as_ref().is_some_and(Order::is_instant)
    }

    pub fn is_measure(&self) -> bool {
        matches!(self.role, Role::Measure { .. })
    }

    /// The least distance that there can be between two values, or zero.
    pub fn grain(&self) -> f64 {
        match self.kind {
            DataType::Date32 | DataType::Date64 => crate::ticks::DAY,
            _ if self.kind.is_integer() || matches!(self.format, Format::Month | Format::Weekday) => 1.0,
            _ => 0.0,
        }
    }

    pub fn read(&self, rows: &Rows) -> Result<Vec<Datum>> {
        let values = rows.column(self.column)?;
        let Some(order) = &self.order else {
            // Two categories must not come to share a label by rounding.
            let word = |value: &Value| match value {
                Value::Number(real) if real.is_f64() && self.format == Format::Number => {
                    real.as_f64().map(provis_model::text::thousands)
                }
                _ => format::value(value, &self.kind, self.format),
            };
            return Ok(json::values(&values)?
                .iter()
                .map(|value| word(value).map_or(Datum::Odd(Odd::Null), |word| Datum::Word(word.into())))
                .collect());
        };
        let datum = |real: Option<f64>| match real {
            None => Datum::Odd(Odd::Null),
            Some(f64::INFINITY) => Datum::Odd(Odd::Infinity),
            Some(f64::NEG_INFINITY) => Datum::Odd(Odd::MinusInfinity),
            Some(real) if real.is_nan() => Datum::Odd(Odd::NaN),
            Some(real) => Datum::Real(real + 0.0),
        };
        Ok(order.reals(&values)?.iter().map(datum).collect())
    }

    /// A value on this axis, in words.
    pub fn describe(&self, real: f64) -> String {
        match &self.order {
            Some(order) if order.is_instant() => order.bound(real).as_str().unwrap_or_default().replacen('T', " ", 1),
            _ => format::number(real, self.format, None),
        }
    }
}

impl Field {
    pub fn both(&self) -> impl Iterator<Item = &Datum> + Clone {
        self.unfiltered.iter().chain(&self.shown)
    }
}
