//! A pivoted result read as it was before the turn: a row for each of its cells.

use std::sync::Arc;

use arrow::array::{Array, ArrayRef, StringArray, UInt32Array};
use arrow::compute::{CastOptions, cast, cast_with_options, concat, interleave, take};
use arrow::datatypes::{Field, Schema};
use provis_model::rows::RowSource;
use provis_model::{Result, Rows};

use crate::Outcome;
use crate::keys::places;
use crate::matching::Pair;
use crate::planner::Side;
use crate::shape::Meaning;

/// Its row `n * headings + h` is the cell of the wide result's row `n` under heading `h`.
pub struct LongForm {
    /// The wide result's other columns, then the label and the measure.
    pub side: Side,
    /// The positions in the wide result of those other columns, and of the headings.
    pub keys: Vec<usize>,
    pub headings: Vec<usize>,
    pub labels: ArrayRef,
    /// The column of the other result that has the labels.
    label: usize,
}

struct Cells {
    wide: Rows,
    keys: Vec<usize>,
    headings: Vec<usize>,
    labels: ArrayRef,
}

impl RowSource for Cells {
    fn gather(&self, column: usize, positions: &[u32]) -> Result<ArrayRef> {
        let count = self.headings.len() as u32;
        let wide = self.wide.reordered(positions.iter().map(|position| position / count).collect());
        let headings = positions.iter().map(|position| position % count);
        if let Some(&key) = self.keys.get(column) {
            return wide.column(key);
        }
        if column == self.keys.len() {
            return Ok(take(&self.labels, &headings.collect::<UInt32Array>(), None)?);
        }
        let kind = wide.schema().field(self.headings[0]).data_type();
        let columns = self.headings.iter().map(|&at| Ok(cast(&wide.column(at)?, kind)?)).collect::<Result<Vec<_>>>()?;
        let picks: Vec<_> = headings.map(|heading| heading as usize).zip(0..).collect();
        Ok(interleave(&columns.iter().map(AsRef::as_ref).collect::<Vec<_>>(), &picks)?)
    }
}

impl LongForm {
    /// Nothing unless `wide` spreads over its columns the values that `long` has down one of its own.
    pub fn of(wide: &Outcome, long: &Outcome) -> Option<Self> {
        Self::of_pivot(wide, long).or_else(|| Self::of_unpivot(wide, long))
    }

    fn of_pivot(wide: &Outcome, long: &Outcome) -> Option<Self> {
        let cells = wide.shape.columns.iter().enumerate();
        let cells: Vec<_> = cells.filter_map(|(at, meaning)| Some((at, meaning.pivoted.as_deref()?))).collect();
        let (_, first) = cells.first()?;
        cells.iter().all(|(_, cell)| (cell.on, cell.measure) == (first.on, first.measure)).then_some(())?;
        let label = long.shape.position(first.on).filter(|_| wide.shape.position(first.on).is_none())?;
        let (kind, strict) =
            (long.rows.schema().field(label).data_type(), CastOptions { safe: false, ..Default::default() });
        let labels = cells.iter().map(|(_, cell)| cast_with_options(&cell.label.to_array().ok()?, kind, &strict).ok());
        let labels: Vec<ArrayRef> = labels.collect::<Option<_>>()?;
        let labels = concat(&labels.iter().map(AsRef::as_ref).collect::<Vec<_>>()).ok()?;
        let name = long.shape.position(first.measure).map_or(&first.function, |at| long.rows.schema().field(at).name());
        let measure = (name.clone(), Meaning { print: first.measure, is_measure: true, pivoted: None });
        Self::new(wide, long, cells.iter().map(|(at, _)| *at).collect(), labels, label, measure)
    }

    fn of_unpivot(wide: &Outcome, long: &Outcome) -> Option<Self> {
        let named = |side: &Outcome, name: &str| {
            side.rows
                .schema()
                .fields()
                .iter()
                .position(|field| field.name().eq_ignore_ascii_case(name.trim_matches('"')))
        };
        let [label, measure] = long.clauses.unpivot.as_ref().filter(|_| wide.clauses.unpivot.is_none())?;
        let (label, measure) = (named(long, label)?, named(long, measure)?);
        let first =
            cast(&long.rows.values(label, 0..long.rows.len().min(1000)).ok()?, &arrow::datatypes::DataType::Utf8)
                .ok()?;
        let names: &StringArray = first.as_any().downcast_ref()?;
        let fields = wide.rows.schema().fields().iter().enumerate();
        let (headings, labels): (Vec<usize>, Vec<&str>) = fields
            .filter(|(_, field)| names.iter().any(|name| name == Some(field.name())))
            .map(|(at, field)| (at, field.name().as_str()))
            .unzip();
        let labels = cast(&StringArray::from(labels), long.rows.schema().field(label).data_type()).ok()?;
        let measure = (long.rows.schema().field(measure).name().clone(), long.shape.columns[measure].clone());
        Self::new(wide, long, headings, labels, label, measure)
    }

    fn new(
        wide: &Outcome,
        long: &Outcome,
        headings: Vec<usize>,
        labels: ArrayRef,
        label: usize,
        (name, measure): (String, Meaning),
    ) -> Option<Self> {
        let schema = wide.rows.schema();
        let kind = schema.field(*headings.first()?).data_type();
        headings.iter().all(|&at| schema.field(at).data_type() == kind).then_some(())?;
        let len = wide.rows.len().checked_mul(headings.len()).filter(|&len| len < u32::MAX as usize)?;
        let keys: Vec<usize> = (0..schema.fields().len()).filter(|at| !headings.contains(at)).collect();
        let added = [long.rows.schema().field(label).clone(), Field::new(name, kind.clone(), true)];
        let fields: Vec<Field> = keys.iter().map(|&at| schema.field(at).clone()).chain(added).collect();
        let meanings = keys.iter().map(|&at| wide.shape.columns[at].clone());
        let meanings = meanings.chain([long.shape.columns[label].clone(), measure]).collect();
        let cells =
            Cells { wide: wide.rows.clone(), keys: keys.clone(), headings: headings.clone(), labels: labels.clone() };
        let rows = Rows::lazy(Arc::new(Schema::new(fields)), len, Arc::new(cells));
        Some(Self { side: Side { rows, meanings }, keys, headings, labels, label })
    }

    /// Puts a cell in place of the wide row on one side of each pair. A row under no heading loses its pair.
    pub fn pairs(&self, pairs: &[Pair], wide: usize, long: &Outcome) -> Result<Vec<Pair>> {
        let (places, count) = (places(&self.labels, &long.rows, self.label)?, self.labels.len() as u32);
        let of_cell = |&(mut pair): &Pair| {
            let heading = u32::from(places[pair[1 - wide] as usize]);
            pair[wide] = pair[wide] * count + heading;
            (heading < count).then_some(pair)
        };
        let mut cells = Vec::with_capacity(pairs.len());
        cells.extend(pairs.iter().filter_map(of_cell));
        Ok(cells)
    }
}
