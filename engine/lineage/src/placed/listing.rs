//! Rows of a table left in place, fetched a page at a time as they are looked at.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::{Arc, Weak};

use arrow::array::{ArrayRef, AsArray, RecordBatch, new_empty_array};
use arrow::compute::{concat_batches, interleave};
use arrow::datatypes::{Int64Type, SchemaRef, UInt64Type};
use datafusion::functions_aggregate::count::count;
use datafusion::logical_expr::{LogicalPlan, LogicalPlanBuilder, ident, lit};
use parking_lot::Mutex;
use provis_data::{MOST_ROWS, held_schema};
use provis_model::rows::RowSource;
use provis_model::text::thousands;
use provis_model::{Error, Result, Rows};
use roaring::{RoaringBitmap, RoaringTreemap};

use super::{Chain, ID, Portion, functions};
use crate::{Engine, Explained, Scan, Source, plan};

const PAGE: usize = 256;
/// How many stretches are kept besides the first page.
const KEPT: usize = 8;
const MOST_AT_ONCE: usize = 1_000_000;

struct Listing {
    engine: Engine,
    chain: Chain,
    schema: SchemaRef,
    /// Each row group that has any of the rows, with their positions.
    pieces: Vec<(u32, Range<usize>)>,
    held: Mutex<Held>,
    own: Weak<Self>,
}

#[derive(Default)]
struct Held {
    /// Each with the position of its first row. The first page stays at the front.
    stretches: VecDeque<(usize, RecordBatch)>,
    is_fetching: bool,
    /// Why the last fetch in the background failed.
    failure: Option<Error>,
}

impl Engine {
    /// The rows of a bound plan that only filters a table left in place and computes on its rows. Nothing for any other.
    pub fn listing(&self, bound: &LogicalPlan) -> Result<Option<Rows>> {
        let Some(chain) = Chain::of(bound) else { return Ok(None) };
        let (mut pieces, mut len) = (Vec::new(), 0);
        for (piece, rows) in self.rows_by_piece(&chain.portion)? {
            pieces.push((piece, len..len + rows));
            len += rows;
        }
        if len > MOST_ROWS {
            let error = Error::new(format!("{} rows are more than can be listed", thousands(len)));
            return Err(error.help(format!("keep at most {} with a filter or LIMIT", thousands(MOST_ROWS))));
        }
        let (schema, engine) = (held_schema(bound.schema().as_arrow()), self.lasting());
        let listing = Arc::new_cyclic(|own| Listing {
            engine,
            chain,
            schema: schema.clone(),
            pieces,
            held: Mutex::default(),
            own: own.clone(),
        });
        listing.stretch(0..len.min(1))?;
        Ok(Some(Rows::lazy(schema, len, listing)))
    }

    /// The rows of any scan, gathered only when they are looked at.
    pub fn rows_of(&self, scan: Scan) -> Result<Rows> {
        let listing = self.listing(&Source::Scan(scan.clone()).into_plan(scan.relation.name())?)?;
        listing.map_or_else(|| scan.to_rows(), Ok)
    }

    fn rows_by_piece(&self, portion: &Portion) -> Result<Vec<(u32, usize)>> {
        let Some(placed) = portion.table.table().placed() else { return Ok(Vec::new()) };
        if portion.is_all() {
            return Ok((0..)
                .zip(&placed.pieces)
                .map(|(at, own)| (at, (own.rows.end - own.rows.start) as usize))
                .collect());
        }
        let counts =
            plan::aggregate(portion.plan()?, vec![functions::piece_of(placed, ident(ID))], vec![count(lit(1))])?;
        let counts = self.run(&counts)?.rows()?.to_batch()?;
        let (pieces, rows) =
            (counts.column(0).as_primitive::<UInt64Type>(), counts.column(1).as_primitive::<Int64Type>());
        let mut counts = Vec::from_iter(
            pieces.values().iter().zip(rows.values()).map(|(piece, rows)| (*piece as u32, *rows as usize)),
        );
        counts.sort_unstable();
        Ok(counts)
    }
}

impl Listing {
    fn find(&self, rows: &Range<usize>) -> Option<(usize, RecordBatch)> {
        let has_them =
            |(start, batch): &&(usize, RecordBatch)| *start <= rows.start && rows.end <= start + batch.num_rows();
        self.held.lock().stretches.iter().find(has_them).cloned()
    }

    /// Whole pages that have these rows, and the position of their first.
    fn stretch(&self, rows: Range<usize>) -> Result<(usize, RecordBatch)> {
        if let Some(found) = self.find(&rows) {
            return Ok(found);
        }
        if rows.len() > MOST_AT_ONCE {
            let error =
                Error::new(format!("this would fetch {} rows of a table that is left in place", thousands(rows.len())));
            return Err(error.help("select fewer, or use ORDER BY with LIMIT in the SQL"));
        }
        let start = rows.start / PAGE * PAGE;
        let fetched = (start, self.fetch(start..rows.end.next_multiple_of(PAGE))?);
        let stretches = &mut self.held.lock().stretches;
        stretches.push_back(fetched.clone());
        // A long stretch is for an export, which does not come back.
        while stretches.len() > if rows.len() > PAGE * KEPT { 2 } else { KEPT } {
            stretches.remove(1);
        }
        Ok(fetched)
    }

    fn fetch(&self, rows: Range<usize>) -> Result<RecordBatch> {
        let touched =
            Vec::from_iter(self.pieces.iter().filter(|(_, own)| own.start < rows.end && rows.start < own.end));
        let (Some((first, positions)), Some(placed)) = (touched.first(), self.chain.portion.table.table().placed())
        else {
            return Ok(RecordBatch::new_empty(self.schema.clone()));
        };
        let skipped = rows.start - positions.start;
        let ids: RoaringTreemap = if self.chain.portion.is_all() {
            let start = placed.pieces[*first as usize].rows.start + skipped as u64;
            (start..start + rows.len() as u64).collect()
        } else {
            let pieces = RoaringBitmap::from_iter(touched.iter().map(|(piece, _)| *piece));
            self.chain
                .portion
                .clone()
                .inside(Some(Arc::new(pieces)))
                .ids(&self.engine)?
                .iter()
                .skip(skipped)
                .take(rows.len())
                .collect()
        };
        let kept =
            LogicalPlanBuilder::new(Portion::of_ids(&self.chain.portion.table, ids).plan()?).sort_by([ident(ID)]);
        let named =
            self.chain.exprs.iter().zip(self.schema.fields()).map(|(own, field)| own.clone().alias(field.name()));
        let page = plan::project(kept.and_then(LogicalPlanBuilder::build).explained()?, named.collect())?;
        Ok(concat_batches(&self.schema, [&self.engine.run(&page)?.rows()?.to_batch()?])?)
    }
}

impl RowSource for Listing {
    fn gather(&self, column: usize, positions: &[u32]) -> Result<ArrayRef> {
        let (Some(&low), Some(&high)) = (positions.iter().min(), positions.iter().max()) else {
            return Ok(new_empty_array(self.schema.field(column).data_type()));
        };
        let rows = low as usize..high as usize + 1;
        let failure = self.find(&rows).is_none().then(|| self.held.lock().failure.take()).flatten();
        let (start, batch) = failure.map_or_else(|| self.stretch(rows), Err)?;
        let places = Vec::from_iter(positions.iter().map(|&position| (0, position as usize - start)));
        Ok(interleave(&[batch.column(column)], &places)?)
    }

    fn is_at_hand(&self, rows: Range<usize>) -> bool {
        if rows.is_empty() || self.find(&rows).is_some() {
            return true;
        }
        let mut held = self.held.lock();
        if let (None, false, Some(own)) = (&held.failure, held.is_fetching, self.own.upgrade()) {
            held.is_fetching = true;
            std::thread::spawn(move || {
                let failure = own.stretch(rows).err();
                let mut held = own.held.lock();
                (held.is_fetching, held.failure) = (false, failure);
            });
        }
        held.failure.is_some()
    }
}
