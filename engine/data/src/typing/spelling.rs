//! The ways in which a column's text can be read, and which of them fit its values.

use std::sync::Arc;

use arrow::array::*;
use arrow::buffer::NullBuffer;
use arrow::datatypes::Int64Type;
use provis_model::spec::DateOrder::{self, DayFirst, MonthFirst};
use provis_model::spec::Decimal::{self, Comma, Point};

use super::{dates, numbers};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Spelling {
    Whole,
    /// Whole numbers with their thousands set apart, where this would be the decimal mark.
    Grouped(Decimal),
    Real(Decimal),
    /// With no order, only dates that need none.
    Date(Option<DateOrder>),
    Time(Option<DateOrder>),
    /// To the nanosecond.
    FineTime,
    TimeOfDay,
    Truth,
    Text,
}

use Spelling::*;

/// The first that fits is the one to use.
const ALL: [Spelling; 15] = [
    Whole,
    Grouped(Point),
    Grouped(Comma),
    Real(Point),
    Real(Comma),
    Date(None),
    Date(Some(DayFirst)),
    Date(Some(MonthFirst)),
    Time(None),
    Time(Some(DayFirst)),
    Time(Some(MonthFirst)),
    FineTime,
    TimeOfDay,
    Truth,
    Text,
];

impl Spelling {
    /// The value's 64 bits, and whether it names a time zone. Text has none.
    #[inline(always)]
    pub fn read(self, text: &str) -> Option<(i64, bool)> {
        let bits = match self {
            Whole => numbers::whole(text)?,
            Grouped(decimal) => numbers::grouped_whole(text, decimal)?,
            Real(decimal) => numbers::real(text, decimal)?.to_bits() as i64,
            Date(order) => dates::date(text, order)?.into(),
            Time(order) => return dates::time(text, order, 1000),
            FineTime => return dates::time(text, None, 1),
            TimeOfDay => dates::time_of_day(text)?,
            Truth => ["false", "true"].iter().position(|word| word.eq_ignore_ascii_case(text))? as i64,
            Text => return None,
        };
        Some((bits, false))
    }

    /// The array of values that [`Self::read`] gave.
    pub fn array(self, bits: Vec<i64>, nulls: Option<NullBuffer>, has_zone: bool) -> ArrayRef {
        let (bits, zone) = (PrimitiveArray::<Int64Type>::new(bits.into(), nulls), has_zone.then_some("UTC"));
        match self {
            Whole | Grouped(_) | Text => Arc::new(bits),
            Real(_) => Arc::new(Float64Array::new(bits.values().inner().clone().into(), bits.nulls().cloned())),
            Date(_) => Arc::new(Date32Array::from_unary(&bits, |days| days as i32)),
            Time(_) => Arc::new(TimestampMicrosecondArray::with_timezone_opt(bits.reinterpret_cast(), zone)),
            FineTime => Arc::new(TimestampNanosecondArray::with_timezone_opt(bits.reinterpret_cast(), zone)),
            TimeOfDay => Arc::<Time64NanosecondArray>::new(bits.reinterpret_cast()),
            Truth => Arc::new(BooleanArray::from_unary(&bits, |bit| bit == 1)),
        }
    }

    pub fn is_number(self) -> bool {
        matches!(self, Whole | Grouped(_) | Real(_))
    }

    pub fn is_temporal(self) -> bool {
        matches!(self, Date(_) | Time(_) | FineTime | TimeOfDay)
    }

    pub fn decimal(self) -> Option<Decimal> {
        if let Grouped(decimal) | Real(decimal) = self { Some(decimal) } else { None }
    }

    pub fn order(self) -> Option<DateOrder> {
        if let Date(order) | Time(order) = self { order } else { None }
    }
}

/// A set of spellings, in which text always is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Spellings(u16);

/// Why the values alone cannot say which spelling is meant.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Doubt {
    /// Whether this mark, always before three digits, is a decimal one.
    Mark(Decimal),
    Order,
}

impl Spellings {
    pub const ANY: Self = Self((1 << ALL.len()) - 1);
    pub const TEXT: Self = Self(1 << (ALL.len() - 1));

    pub fn keep(self, test: impl Fn(Spelling) -> bool) -> Self {
        let kept = (0..ALL.len()).filter(|&at| self.0 >> at & 1 == 1 && test(ALL[at]));
        Self(kept.fold(Self::TEXT.0, |bits, at| bits | 1 << at))
    }

    pub fn and(self, other: Self) -> Self {
        Self(self.0 & other.0)
    }

    pub fn best(self) -> Spelling {
        ALL[self.0.trailing_zeros() as usize]
    }

    fn has(self, spelling: Spelling) -> bool {
        self.keep(|own| own == spelling) != Self::TEXT
    }

    pub fn doubt(self) -> Option<Doubt> {
        match self.best() {
            Grouped(Point) if self.has(Real(Comma)) && !self.has(Grouped(Comma)) => Some(Doubt::Mark(Comma)),
            Grouped(Comma) if self.has(Real(Point)) => Some(Doubt::Mark(Point)),
            Date(Some(DayFirst)) if self.has(Date(Some(MonthFirst))) => Some(Doubt::Order),
            Time(Some(DayFirst)) if self.has(Time(Some(MonthFirst))) => Some(Doubt::Order),
            _ => None,
        }
    }
}

/// Whether a value is a number, a date or a time in any spelling.
pub fn is_typed(text: &str) -> bool {
    let bare = numbers::without_unit(text, numbers::unit_of(text));
    ALL.iter().any(|spelling| spelling.read(&bare).is_some())
}
