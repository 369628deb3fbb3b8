//! Checks an old binary workbook before it is decoded. The decoder believes the sizes and links in a damaged one,
//! and would ask for any amount of memory.

use std::io::{self, Cursor, Read, Write};

use cfb::{CompoundFile, Version};

pub const MARK: &[u8] = b"\xD0\xCF\x11\xE0";

/// Kinds of record, from the format's specification, [MS-XLS].
const SHEET: u32 = 0x85;
const END: u32 = 0x0A;
const PASSWORD: u32 = 0x2F;
const DIMENSIONS: u32 = 0x200;
const CELLS: [u32; 8] = [0x06, 0xBD, 0xD6, 0xFD, 0x203, 0x204, 0x205, 0x27E];

/// A sound container that holds only the workbook's records.
pub fn checked(bytes: &[u8]) -> io::Result<Vec<u8>> {
    let (mut given, mut records) = (CompoundFile::open(Cursor::new(bytes))?, Vec::new());
    let name = if given.is_stream("Book") && !given.is_stream("Workbook") { "Book" } else { "Workbook" };
    given.open_stream(name)?.take(bytes.len() as u64).read_to_end(&mut records)?;
    is_in_bounds(&records).filter(|is| *is).ok_or_else(|| io::Error::other("its cells cannot be found"))?;
    let mut sound = CompoundFile::create_with_version(Version::V3, Cursor::new(Vec::new()))?;
    sound.create_stream(name)?.write_all(&records)?;
    Ok(sound.into_inner().into_inner())
}

fn number(bytes: &[u8], at: usize, len: usize) -> Option<u32> {
    Some(bytes.get(at..at + len)?.iter().rfold(0, |number, &byte| number << 8 | u32::from(byte)))
}

/// Each record's kind and data, up to the end of the part that `bytes` start with.
fn records(mut bytes: &[u8]) -> impl Iterator<Item = (u32, &[u8])> {
    std::iter::from_fn(move || {
        let (kind, data) = (number(bytes, 0, 2).filter(|kind| *kind != END)?, bytes.get(4..)?);
        let (data, rest) = data.split_at_checked(number(bytes, 2, 2)? as usize)?;
        bytes = rest;
        Some((kind, data))
    })
}

/// Whether every sheet keeps within the format's 65,536 rows and 256 columns.
fn is_in_bounds(book: &[u8]) -> Option<bool> {
    let fits = |(kind, data): (u32, &[u8])| {
        let width = if data.len() == 10 { 2 } else { 4 };
        let spans =
            |at, len, most| Some(number(data, at, len)? <= number(data, at + len, len).filter(|end| *end <= most)?);
        match kind {
            DIMENSIONS => spans(0, width, 65_536) == Some(true) && spans(2 * width, 2, 256) == Some(true),
            _ => !CELLS.contains(&kind) || number(data, 2, 2).is_some_and(|column| column < 256),
        }
    };
    records(book).try_fold(true, |so_far, (kind, data)| match kind {
        SHEET => Some(so_far && records(book.get(number(data, 0, 4)? as usize..)?).all(fits)),
        _ => Some(so_far && kind != PASSWORD),
    })
}
