//! The rows of one table that one selection keeps.

use std::ops::Range;
use std::sync::{Arc, OnceLock};

use provis_data::{BLOCK, block_rows, with_codes};
use provis_lineage::RowSet;
use provis_lineage::bitmap::{self, WORDS, Words};
use provis_model::Result;
use roaring::RoaringBitmap;

use super::dimension::Cells;
use super::{Identity, kernel};
use crate::placed::Far;

/// With more ranges than this, a row's cell is looked up instead of compared with each.
const FEW_RANGES: usize = 4;

#[derive(Clone)]
pub enum Test {
    Cells(Cells),
    Rows(Arc<RoaringBitmap>),
}

/// It says which rows without listing them, so a step that a cube answers touches no row.
pub struct Clause {
    pub id: Identity,
    len: usize,
    /// A row is kept if it passes every test of any term.
    terms: Vec<Vec<Test>>,
    masks: OnceLock<Vec<OnceLock<Box<Words>>>>,
    rows: OnceLock<Arc<RoaringBitmap>>,
    /// In place of the terms, for a selection that no tally can follow.
    far: Option<Far>,
}

impl Clause {
    pub fn new(len: usize, mut terms: Vec<Vec<Test>>) -> Arc<Self> {
        terms.dedup_by(|next, kept| match (next.as_slice(), kept.as_mut_slice()) {
            ([Test::Cells(next)], [Test::Cells(kept)]) if next.dimension.id == kept.dimension.id => {
                *kept = kept.clone().union(next);
                true
            }
            _ => false,
        });
        Arc::new(Self { id: Identity::fresh(), len, terms, masks: OnceLock::new(), rows: OnceLock::new(), far: None })
    }

    pub fn of_far(far: Far) -> Arc<Self> {
        Arc::new(Self {
            id: Identity::fresh(),
            len: 0,
            terms: Vec::new(),
            masks: OnceLock::new(),
            rows: OnceLock::new(),
            far: Some(far),
        })
    }

    pub fn far(&self) -> Option<&Far> {
        self.far.as_ref()
    }

    /// The cells of one dimension, if that is all there is to this clause.
    pub fn cells(&self) -> Option<&Cells> {
        if let [term] = self.terms.as_slice()
            && let [Test::Cells(cells)] = term.as_slice()
        {
            return Some(cells);
        }
        None
    }

    /// The rows kept in one block.
    pub fn mask(&self, block: usize) -> &Words {
        let masks = self.masks.get_or_init(|| vec![OnceLock::new(); self.len.div_ceil(BLOCK)]);
        masks[block].get_or_init(|| {
            let rows = block_rows(block, self.len);
            let mut any = Box::new([0; WORDS]);
            if let Some(cells) = self.cells() {
                fill_cells(cells, rows, &mut any);
                return any;
            }
            let (mut all, mut one) = ([0; WORDS], [0; WORDS]);
            for term in &self.terms {
                kernel::fill_all(rows.len(), &mut all);
                for test in term {
                    match test {
                        Test::Cells(cells) => fill_cells(cells, rows.clone(), &mut one),
                        Test::Rows(kept) => bitmap::unpack(kept, rows.clone(), &mut one),
                    }
                    kernel::intersect(&mut all, &one);
                }
                any.iter_mut().zip(&all).for_each(|(any, all)| *any |= all);
            }
            any
        })
    }

    /// The rows kept, as traces and re-runs take them.
    pub fn row_set(&self) -> Result<RowSet> {
        self.far.as_ref().map_or_else(|| Ok(self.by_masks().into()), Far::rows)
    }

    /// The same as a list, which for a table that is left in place takes a query.
    pub fn rows(&self) -> Result<Arc<RoaringBitmap>> {
        self.far.as_ref().map_or_else(|| Ok(self.by_masks()), |far| far.rows()?.listed(&far.engine))
    }

    fn by_masks(&self) -> Arc<RoaringBitmap> {
        if let Some(rows) = self.rows.get() {
            return rows.clone();
        }
        let rows = match self.terms.as_slice() {
            [term] if let [Test::Rows(rows)] = term.as_slice() => rows.clone(),
            _ => Arc::new(bitmap::from_blocks(self.len, |rows, words| *words = *self.mask(rows.start / BLOCK))),
        };
        self.rows.get_or_init(|| rows).clone()
    }
}

pub fn same(these: &[Arc<Clause>], those: &[Arc<Clause>]) -> bool {
    these.len() == those.len() && these.iter().all(|clause| has(those, clause.id))
}

pub fn has(clauses: &[Arc<Clause>], id: Identity) -> bool {
    clauses.iter().any(|clause| clause.id == id)
}

fn fill_cells(cells: &Cells, rows: Range<usize>, words: &mut Words) {
    bitmap::unpack(&cells.edge_rows, rows.clone(), words);
    with_codes!(&*cells.dimension.codes, |codes| match cells.ranges.as_slice() {
        few if few.len() <= FEW_RANGES =>
            few.iter().for_each(|range| kernel::mark_range(&codes[rows.clone()], range, words)),
        many => {
            let mut wanted = vec![false; cells.dimension.cells];
            many.iter().for_each(|range| wanted[range.clone()].fill(true));
            kernel::mark_wanted(&codes[rows], &wanted, words);
        }
    });
}
