//! A column of the sampled rows, cut into cells that a clause can choose among.

use std::ops::Range;

use arrow::array::{Array, ArrayRef};
use arrow::datatypes::DataType;
use provis_data::Column;
use provis_lineage::values::literal;
use provis_model::order::{Order, roundest};
use provis_model::{Result, Value, format, json};

/// With more values than this, an ordered column is cut at quantiles.
const MOST_CELLS: usize = 256;
/// How many of the odd rows, and of the others, the cuts are chosen from.
const GLANCE: usize = 8192;

pub struct Feature {
    /// The position of its column, which may have two features.
    pub column: usize,
    name: String,
    sql: String,
    kind: DataType,
    /// Each row's.
    pub cells: Vec<u16>,
    pub count: usize,
    pub shape: Shape,
}

pub enum Shape {
    /// Each cell but the first starts at a cut. One more, the last, is for NULL.
    Ordered { order: Order, cuts: Vec<f64>, values: Option<Vec<f64>> },
    /// A cell for each value.
    Named(ArrayRef),
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Test {
    Between(u16, u16),
    Among(Vec<u16>),
}

impl Test {
    pub fn holds(&self, cell: u16) -> bool {
        match self {
            Self::Between(start, end) => (*start..*end).contains(&cell),
            Self::Among(cells) => cells.contains(&cell),
        }
    }
}

/// Each row's cell, and how many cells there are.
fn ordered(order: Order, values: &ArrayRef, odd: usize) -> Result<(Vec<u16>, usize, Shape)> {
    let reals = order.reals(values)?;
    let at = |row: usize| reals.is_valid(row).then(|| reals.value(row)).filter(|own| !own.is_nan());
    let glance = |rows: Range<usize>| {
        rows.clone().step_by(rows.len().div_ceil(GLANCE).max(1)).filter_map(at).filter(|own| own.is_finite())
    };
    let mut seen = Vec::from_iter(glance(0..odd).chain(glance(odd..reals.len())));
    seen.sort_unstable_by(f64::total_cmp);
    let mut marks = seen.clone();
    marks.dedup();
    let is_whole = marks.len() <= MOST_CELLS;
    if !is_whole {
        marks = (0..MOST_CELLS).map(|cell| seen[cell * (seen.len() - 1) / (MOST_CELLS - 1)]).collect();
        marks.dedup();
    }
    let is_number = values.data_type().is_numeric();
    let cuts =
        Vec::from_iter(marks.windows(2).map(|pair| if is_number { roundest(pair[0], pair[1]) } else { pair[1] }));
    let cell = |row| at(row).map_or(cuts.len() + 1, |own| cuts.partition_point(|cut| *cut <= own)) as u16;
    let is_discrete = is_whole && (values.data_type().is_integer() || *values.data_type() == DataType::Date32);
    Ok((
        (0..reals.len()).map(cell).collect(),
        cuts.len() + 2,
        Shape::Ordered { order, cuts, values: is_discrete.then_some(marks) },
    ))
}

impl Feature {
    /// The first `odd` of the values are those of the odd rows.
    pub fn of(column: usize, [name, sql]: [&str; 2], values: &ArrayRef, odd: usize) -> Result<Vec<Self>> {
        let (kind, mut all) = (values.data_type(), Vec::new());
        all.extend(Order::of(kind).map(|order| ordered(order, values, odd)).transpose()?);
        // Whole numbers of which there are many may be ids.
        let is_many = matches!(all.first(), Some((_, _, Shape::Ordered { values: None, .. })));
        if (kind.is_string() || *kind == DataType::Boolean || kind.is_integer() && is_many)
            && let Some(coded) = Column::plain(kind, vec![values.clone()]).coded()?
        {
            all.push((
                (0..values.len()).map(|row| coded.codes.get(row) as u16).collect(),
                coded.values.len(),
                Shape::Named(coded.values),
            ));
        }
        let feature = |(cells, count, shape)| Self {
            column,
            name: name.into(),
            sql: sql.into(),
            kind: kind.clone(),
            cells,
            count,
            shape,
        };
        Ok(all.into_iter().map(feature).collect())
    }

    /// Whether it is the marks' key under another name: it has a value for each of so many odd marks, which no other row has.
    pub fn names_marks(&self, odd: usize, marks: usize) -> bool {
        let own = foldhash::HashSet::from_iter(self.cells[..odd].iter().copied());
        own.len() <= marks && !self.cells[odd..].iter().any(|cell| own.contains(cell))
    }

    /// A test in SQL, and in words.
    pub fn wording(&self, test: &Test) -> Result<[String; 2]> {
        let (Self { name, sql, kind, .. }, style) = (self, format::default_for(&self.name, &self.kind));
        let write =
            |value: &Value, kind| [literal(value, kind), format::value(value, kind, style).unwrap_or("missing".into())];
        let among = |values: Vec<Value>| {
            let known =
                Vec::from_iter(values.iter().filter(|own| !own.is_null()).map(|own| write(own, kind)[0].clone()));
            let test = match &known[..] {
                [] => None,
                [one] => Some(format!("{sql} = {one}")),
                all => Some(format!("{sql} IN ({})", all.join(", "))),
            };
            let test = match (test, known.len() < values.len()) {
                (Some(test), true) => format!("({test} OR {sql} IS NULL)"),
                (test, _) => test.unwrap_or(format!("{sql} IS NULL")),
            };
            [
                test,
                format!(
                    "{name} is {}",
                    Vec::from_iter(values.iter().map(|own| write(own, kind)[1].clone())).join(" or ")
                ),
            ]
        };
        Ok(match (&self.shape, test) {
            (Shape::Named(values), Test::Among(cells)) => {
                let value = |&cell: &u16| Ok(json::values(&values.slice(cell.into(), 1))?.remove(0));
                among(cells.iter().map(value).collect::<Result<_>>()?)
            }
            (Shape::Ordered { order, values: Some(values), .. }, &Test::Between(start, end)) if end == start + 1 => {
                among(vec![order.bound(values[usize::from(start)])])
            }
            (Shape::Ordered { order, cuts, .. }, &Test::Between(start, end)) => {
                let kind = if kind.is_numeric() { &DataType::Float64 } else { kind };
                let cut = |cell: u16| Some(write(&order.bound(*cuts.get(usize::from(cell).checked_sub(1)?)?), kind));
                match [start, end].map(cut) {
                    [Some(low), Some(high)] => [
                        format!("{sql} >= {} AND {sql} < {}", low[0], high[0]),
                        format!("{name} from {} to {}", low[1], high[1]),
                    ],
                    [Some(low), None] => [format!("{sql} >= {}", low[0]), format!("{name} from {}", low[1])],
                    [None, Some(high)] => [
                        format!("{sql} < {}", high[0]),
                        format!("{name} {} {}", if order.is_instant() { "before" } else { "under" }, high[1]),
                    ],
                    [None, None] => [format!("{sql} IS NOT NULL"), format!("{name} is known")],
                }
            }
            _ => among(vec![Value::Null]),
        })
    }
}
