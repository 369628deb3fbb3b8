//! Arrow IPC, as a file or as a stream.

use std::io::Cursor;

use arrow::array::RecordBatchReader;
use arrow::ipc::reader::{FileReader, StreamReader};
use arrow::ipc::{root_as_footer, root_as_message};
use provis_model::{Error, Result};

use crate::source::guarded;
use crate::{ReadOptions, Table};

const FILE_MARK: &[u8] = b"ARROW1";

fn damaged(cause: &dyn std::fmt::Display) -> Error {
    Error::new(format!("not a readable Arrow file ({cause})")).help("check that it was written and copied completely")
}

/// The message that `bytes` start with: its length, and that of its body once decompressed.
fn message(bytes: &[u8]) -> Option<(usize, usize)> {
    let rest = bytes.strip_prefix(&[0xFF; 4]).unwrap_or(bytes);
    let (len, rest) = rest.split_first_chunk()?;
    let (head, rest) = rest.split_at_checked(u32::from_le_bytes(*len) as usize)?;
    if head.is_empty() {
        return Some((bytes.len(), 0));
    }
    let head = root_as_message(head).ok()?;
    let (body, rest) = rest.split_at_checked(head.bodyLength().try_into().ok()?)?;
    let batch = head.header_as_record_batch().or_else(|| head.header_as_dictionary_batch()?.data());
    let mut size = body.len();
    for buffer in
        batch.iter().filter(|batch| batch.compression().is_some()).filter_map(|batch| batch.buffers()).flatten()
    {
        let declared = body.get(buffer.offset().try_into().ok()?..)?.first_chunk().filter(|_| buffer.length() > 0);
        size = size.saturating_add(declared.map_or(0, |len| i64::from_le_bytes(*len).max(0) as usize));
    }
    Some((bytes.len() - rest.len(), size))
}

/// The bytes that the messages say they need, or nothing if they run past the end. The readers take their word for it.
fn declared_size(mut bytes: &[u8]) -> Option<usize> {
    let mut total = 0_usize;
    if !bytes.starts_with(FILE_MARK) {
        while !bytes.is_empty() {
            let (len, size) = message(bytes)?;
            (bytes, total) = (&bytes[len..], total.saturating_add(size));
        }
        return Some(total);
    }
    let (rest, len) = bytes.strip_suffix(FILE_MARK)?.split_last_chunk()?;
    let footer = root_as_footer(&rest[rest.len().checked_sub(u32::from_le_bytes(*len) as usize)?..]).ok()?;
    for block in footer.dictionaries().into_iter().chain(footer.recordBatches()).flatten() {
        let len = u64::try_from(block.bodyLength()).ok()?.checked_add(block.metaDataLength().try_into().ok()?)?;
        let own = bytes.get(block.offset().try_into().ok()?..)?.get(..len.try_into().ok()?)?;
        total = total.saturating_add(message(own)?.1);
    }
    Some(total)
}

pub fn read(bytes: &[u8], options: &ReadOptions) -> Result<Table> {
    guarded(damaged, || {
        options.check_size(declared_size(bytes).ok_or_else(|| damaged(&"its parts do not fit together"))?)?;
        let reader: Box<dyn RecordBatchReader> = match bytes.starts_with(FILE_MARK) {
            true => Box::new(FileReader::try_new(Cursor::new(bytes), None).map_err(|cause| damaged(&cause))?),
            false => Box::new(StreamReader::try_new(bytes, None).map_err(|cause| damaged(&cause))?),
        };
        let (schema, mut batches, mut used) = (reader.schema(), Vec::new(), 0);
        for batch in reader {
            let batch = batch.map_err(|cause| damaged(&cause))?;
            used += batch.columns().iter().map(crate::column::bytes_of).sum::<usize>();
            options.check_size(used)?;
            batches.push(batch);
        }
        Table::from_batches(&schema, &batches)
    })
}
