//! Delimited text with a header line.

mod records;
mod types;

use std::borrow::Cow;
use std::sync::Arc;

use arrow::array::{ArrayRef, StringBuilder};
use arrow::datatypes::{Field, Schema};
use provis_model::text::counted;
use provis_model::{Error, Place, Result};
use rayon::prelude::*;

use self::records::Records;
use crate::{BLOCK, Progress, Table};

const DELIMITERS: [u8; 4] = [b',', b';', b'\t', b'|'];
const MOST_COLUMNS: usize = 10_000;
/// Keeps a chunk of text well inside Arrow's 32-bit offsets.
const CHUNK_BYTES: usize = 256 << 20;

pub fn read(name: &str, text: &str, progress: &Progress) -> Result<Table> {
    let (delimiter, start) = dialect(text);
    let mut records = Records::new(text, start, delimiter);
    let fault = |at: usize, error: Error| error.at(&line_at(name, text, at));
    let mut fields = Vec::new();
    let mut next = |fields: &mut Vec<_>| records.next_filled(fields).map_err(|(at, error)| fault(at, error));

    let Some(header_at) = next(&mut fields)? else {
        return Err(Error::new("the file is empty").help("a CSV file starts with a line of column names"));
    };
    if fields.len() > MOST_COLUMNS {
        return Err(fault(
            header_at,
            Error::new(format!("a table can have at most {}", counted(MOST_COLUMNS, "column"))),
        ));
    }
    let names: Vec<String> = fields.iter().map(|field| field.trim().to_owned()).collect();
    let named = names.iter().rposition(|name| !name.is_empty()).map_or(0, |last| last + 1);

    let mut builders: Vec<StringBuilder> = names.iter().map(|_| StringBuilder::with_capacity(0, 0)).collect();
    let mut chunks: Vec<Vec<ArrayRef>> = vec![Vec::new(); names.len()];
    let mut finish_chunk = |builders: &mut Vec<StringBuilder>| {
        chunks.iter_mut().zip(builders).for_each(|(chunks, builder)| chunks.push(Arc::new(builder.finish())));
    };
    let (mut len, mut chunk_start) = (0, 0);
    while let Some(at) = next(&mut fields)? {
        if fields.len() < named || fields.iter().skip(names.len()).any(|field| !field.is_empty()) {
            let message =
                format!("this row has {}, and the header has {}", counted(fields.len(), "field"), names.len());
            let help = "the first line names the columns, and a value that holds the delimiter goes in double quotes";
            return Err(fault(at, Error::new(message).help(help)));
        }
        fields.resize(names.len(), Cow::Borrowed(""));
        for (builder, field) in builders.iter_mut().zip(&fields) {
            builder.append_option(Some(field).filter(|field| !field.is_empty()));
        }
        len += 1;
        if len % BLOCK == 0 || at - chunk_start > CHUNK_BYTES {
            finish_chunk(&mut builders);
            progress.advance(at - std::mem::replace(&mut chunk_start, at));
        }
    }
    finish_chunk(&mut builders);

    let is_padding =
        |name: &str, chunks: &[ArrayRef]| name.is_empty() && chunks.iter().all(|c| c.null_count() == c.len());
    let columns = names.into_par_iter().zip(chunks).enumerate().filter(|(_, (name, chunks))| !is_padding(name, chunks));
    let columns = columns.map(|(at, (name, chunks))| {
        let column = types::convert(chunks, delimiter)?;
        let name = if name.is_empty() { format!("column_{}", at + 1) } else { name };
        Ok((Field::new(name, column.kind().clone(), true), Arc::new(column)))
    });
    let (fields, columns): (Vec<_>, Vec<_>) = columns.collect::<Result<Vec<_>>>()?.into_iter().unzip();
    Table::from_columns(&Schema::new(fields), len, columns)
}

/// The delimiter, and where the records start.
fn dialect(text: &str) -> (u8, usize) {
    if let [b's', b'e', b'p', b'=', delimiter @ 1..=127, b'\r' | b'\n', ..] = text.as_bytes() {
        return (*delimiter, 6);
    }
    // The right delimiter splits the first records evenly, and into the most fields.
    let evenness = |&delimiter: &u8| {
        let (mut records, mut fields, mut widths) = (Records::new(text, 0, delimiter), Vec::new(), Vec::new());
        while widths.len() < 20 && matches!(records.next_filled(&mut fields), Ok(Some(_))) {
            widths.push(fields.len());
        }
        let header = widths.first().copied().unwrap_or(0);
        (widths.iter().filter(|&&width| width == header && width > 1).count(), header)
    };
    (DELIMITERS.into_iter().rev().max_by_key(evenness).unwrap_or(b','), 0)
}

/// The line that holds byte `at`, from there on.
fn line_at(name: &str, text: &str, at: usize) -> Place {
    let before = &text[..at];
    let start = before.rfind(['\n', '\r']).map_or(0, |end| end + 1);
    let number = before.matches('\n').count().max(before.matches('\r').count()) + 1;
    let line = text[start..].split(['\n', '\r']).next().unwrap_or_default();
    Place::on_line(name, line, number).part(at - start..line.len())
}
