//! One column of a table, as Arrow arrays or as codes into its distinct values.

use std::ops::Range;
use std::sync::Arc;

use arrow::array::{Array, ArrayRef, UInt32Array, new_empty_array};
use arrow::compute::{concat, interleave, take};
use arrow::datatypes::DataType;
use provis_model::Result;

use crate::{BLOCK, Code, Codes, block_rows, encode, with_codes};

/// A column with few distinct values. Codes compare as their values do.
#[derive(Clone, Debug)]
pub struct Coded {
    /// Each distinct value once, ascending, with NULL last.
    pub values: ArrayRef,
    pub codes: Arc<Codes>,
}

#[derive(Clone, Debug)]
pub enum Column {
    Coded(Coded),
    Plain {
        /// At least one, so that the type is known.
        chunks: Vec<ArrayRef>,
        /// The row after each chunk's last.
        ends: Vec<usize>,
    },
}

pub(crate) fn bytes_of(array: &ArrayRef) -> usize {
    array.to_data().get_slice_memory_size().unwrap_or(0)
}

impl Column {
    pub fn plain(kind: &DataType, mut chunks: Vec<ArrayRef>) -> Self {
        chunks.retain(|chunk| !chunk.is_empty());
        if chunks.is_empty() {
            chunks.push(new_empty_array(kind));
        }
        let ends = chunks.iter().scan(0, |end, chunk| {
            *end += chunk.len();
            Some(*end)
        });
        Self::Plain { ends: ends.collect(), chunks }
    }

    pub fn len(&self) -> usize {
        match self {
            Self::Coded(coded) => coded.codes.len(),
            Self::Plain { ends, .. } => ends.last().copied().unwrap_or(0),
        }
    }

    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// Arrays that between them hold every value that the column has, and no other.
    pub fn stored(&self) -> &[ArrayRef] {
        match self {
            Self::Coded(coded) => std::slice::from_ref(&coded.values),
            Self::Plain { chunks, .. } => chunks,
        }
    }

    pub fn kind(&self) -> &DataType {
        self.stored()[0].data_type()
    }

    /// The column as codes, unless it has too many distinct values.
    pub fn coded(&self) -> Result<Option<Coded>> {
        if let Self::Coded(coded) = self {
            return Ok(Some(coded.clone()));
        }
        const PART: usize = 4;
        let blocks: Vec<_> = (0..self.len().div_ceil(BLOCK)).map(|block| block_rows(block, self.len())).collect();
        let parts: Vec<_> = blocks.chunks(PART).collect();
        let lens: Vec<usize> = parts.iter().map(|part| part.iter().map(Range::len).sum()).collect();
        encode::column(self.kind(), &lens, |part| Ok(parts[part].iter().map(|rows| self.slice(rows.clone()))))
    }

    /// The first row from `row` on that a slice cannot reach without copying.
    pub fn end_of_chunk(&self, row: usize) -> usize {
        match self {
            Self::Coded(_) => self.len(),
            Self::Plain { ends, .. } => ends.get(ends.partition_point(|&end| end <= row)).copied().unwrap_or(row),
        }
    }

    pub fn slice(&self, rows: Range<usize>) -> Result<ArrayRef> {
        match self {
            _ if rows.is_empty() => Ok(new_empty_array(self.kind())),
            Self::Coded(coded) => with_codes!(&*coded.codes, |codes| coded.decode(codes[rows].iter().copied())),
            Self::Plain { chunks, ends } => {
                let touched =
                    ends.partition_point(|&end| end <= rows.start)..=ends.partition_point(|&end| end < rows.end);
                let pieces: Vec<ArrayRef> = (touched.map(|at| (&chunks[at], ends[at] - chunks[at].len(), ends[at])))
                    .map(|(chunk, start, end)| {
                        let from = rows.start.max(start);
                        chunk.slice(from - start, rows.end.min(end) - from)
                    })
                    .collect();
                Ok(concat(&pieces.iter().map(AsRef::as_ref).collect::<Vec<_>>())?)
            }
        }
    }

    /// The values at `rows`, which may come in any order.
    pub fn gather(&self, rows: &[u32]) -> Result<ArrayRef> {
        let (chunks, ends) = match self {
            Self::Coded(coded) => {
                return with_codes!(&*coded.codes, |codes| coded.decode(rows.iter().map(|&row| codes[row as usize])));
            }
            Self::Plain { chunks, ends } => (chunks, ends),
        };
        let chunk_of = |row: u32| ends.partition_point(|&end| end <= row as usize);
        let start_of = |chunk: usize| ends[chunk] - chunks[chunk].len();
        let (Some(&low), Some(&high)) = (rows.iter().min(), rows.iter().max()) else { return self.slice(0..0) };
        if (high - low) as usize + 1 == rows.len() && rows.iter().zip(low..).all(|(row, next)| *row == next) {
            return self.slice(low as usize..high as usize + 1);
        }
        let (first, last) = (chunk_of(low), chunk_of(high));
        if first == last {
            let start = start_of(first) as u32;
            return Ok(take(&chunks[first], &UInt32Array::from_iter_values(rows.iter().map(|row| row - start)), None)?);
        }
        let places: Vec<_> = (rows.iter().map(|&row| (row, chunk_of(row))))
            .map(|(row, chunk)| (chunk - first, row as usize - start_of(chunk)))
            .collect();
        Ok(interleave(&chunks[first..=last].iter().map(AsRef::as_ref).collect::<Vec<_>>(), &places)?)
    }

    pub fn bytes(&self) -> usize {
        let values: usize = self.stored().iter().map(bytes_of).sum();
        values + if let Self::Coded(coded) = self { coded.codes.bytes() } else { 0 }
    }
}

impl Coded {
    fn decode<C: Code>(&self, codes: impl Iterator<Item = C>) -> Result<ArrayRef> {
        Ok(take(&self.values, &UInt32Array::from_iter_values(codes.map(|code| code.index() as u32)), None)?)
    }

    /// The column that results when each distinct value is replaced by the one in its place in `values`.
    pub fn map(&self, values: ArrayRef) -> Result<Option<Self>> {
        let Some(small) = Column::plain(values.data_type(), vec![values.clone()]).coded()? else { return Ok(None) };
        let table: Vec<u32> = (0..values.len()).map(|code| small.codes.get(code) as u32).collect();
        let codes = match table.iter().enumerate().all(|(old, &new)| old == new as usize) {
            true => self.codes.clone(),
            false => Arc::new(self.codes.translate(&table, small.values.len().saturating_sub(1))),
        };
        Ok(Some(Self { values: small.values, codes }))
    }
}

#[cfg(test)]
mod tests {
    use arrow::array::{Float64Array, Int32Array, StringArray};

    use super::*;

    fn chunked(array: &ArrayRef) -> Column {
        let chunks = (0..array.len()).step_by(50_001).map(|at| array.slice(at, 50_001.min(array.len() - at)));
        Column::plain(array.data_type(), chunks.collect())
    }

    #[test]
    fn coded_and_chunked_columns_read_back_as_the_array() {
        let rows = 0..300_000_u32;
        let special = [f64::NAN, f64::INFINITY, -0.0, 0.0, -2.5];
        let arrays: [ArrayRef; 3] = [
            Arc::new(Int32Array::from_iter(rows.clone().map(|i| (i % 7 > 0).then_some(500 - (i / 200) as i32)))),
            Arc::new(Float64Array::from_iter(rows.clone().map(|i| special.get(i as usize % 6).copied()))),
            Arc::new(StringArray::from_iter(rows.map(|i| ["", "é", "b"].get(i as usize % 4)))),
        ];
        for array in arrays {
            let plain = chunked(&array);
            let coded = plain.coded().unwrap().unwrap();
            assert_eq!(&arrow::compute::sort(&coded.values, Some(encode::NULL_LAST)).unwrap(), &coded.values);
            for column in [plain, Column::Coded(coded)] {
                assert_eq!(&column.slice(49_000..151_000).unwrap(), &array.slice(49_000, 102_000));
                let picked = [299_999, 0, 50_001, 50_000, 0];
                assert_eq!(
                    &column.gather(&picked).unwrap(),
                    &take(&array, &UInt32Array::from(picked.to_vec()), None).unwrap()
                );
            }
        }
    }

    #[test]
    fn coding_stops_past_two_bytes() {
        let column = |distinct: i32| {
            chunked(&(Arc::new(Int32Array::from_iter_values((0..600_000).map(|i| i / 9 % distinct))) as _))
        };
        assert_eq!(column(65_536).coded().unwrap().unwrap().values.len(), 65_536);
        assert!(column(65_537).coded().unwrap().is_none());
    }
}
