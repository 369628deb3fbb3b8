//! Files as Arrow tables. A row's id is its position in its table, which never changes.
//!
//! Internal to Provis, with no stable API: programs use the `provis` crate.

mod codes;
mod column;
mod combine;
mod csv;
mod decode;
mod encode;
mod excel;
pub mod export;
mod files;
mod geojson;
mod ipc;
mod json;
mod parquet;
pub mod placed;
mod progress;
mod read;
mod shelf;
mod source;
mod table;
mod typing;
mod xls;

pub use codes::{Code, Codes};
pub use column::{Coded, Column};
pub use encode::NULL_LAST;
pub use files::check_exist;
pub use geojson::GEOMETRY;
pub use progress::{Progress, Stage};
pub use read::{Input, ReadOptions};
pub use shelf::{Shelf, Stamps};
pub use table::{MOST_COLUMNS, MOST_ROWS, Table, held_schema, needs_loading};

/// Rows are worked on in blocks of this many: the span of one roaring container.
pub const BLOCK: usize = 1 << 16;

/// The rows of one block of a table with `len` rows.
pub fn block_rows(block: usize, len: usize) -> std::ops::Range<usize> {
    block * BLOCK..len.min((block + 1) * BLOCK)
}
