//! A sheet of a workbook as CSV text, so that its titles, header and values are read as any other table's are.

use std::io::Cursor;

use calamine::{Data, Reader, Sheets};
use provis_model::spec::Reading;
use provis_model::{Error, Result, suggest};

use crate::source::guarded;
use crate::{MOST_COLUMNS, ReadOptions, xls};

/// The filled cells of a sheet, each with its row and column.
type Filled = Vec<((u32, u32), String)>;

fn damaged(cause: &dyn std::fmt::Display) -> Error {
    Error::new(format!("not a readable workbook ({cause})"))
        .help("check that it opens in a spreadsheet, and has no password")
}

/// The name of the sheet that was read, and its text.
pub fn to_csv(name: &str, bytes: &[u8], options: &ReadOptions) -> Result<(String, String)> {
    guarded(damaged, || {
        let checked = bytes.starts_with(xls::MARK).then(|| xls::checked(bytes)).transpose();
        let checked = checked.map_err(|cause| damaged(&cause))?;
        let bytes = checked.as_deref().unwrap_or(bytes);
        let mut book = calamine::open_workbook_auto_from_rs(Cursor::new(bytes)).map_err(|cause| damaged(&cause))?;
        let sheets = book.sheet_names();
        if let Some(wanted) = &options.reading.sheet {
            let by_number = || sheets.get(wanted.parse::<usize>().ok()?.checked_sub(1)?);
            let sheet = sheets.iter().find(|sheet| sheet.to_lowercase() == wanted.to_lowercase()).or_else(by_number);
            let sheet = sheet.ok_or_else(|| suggest::unknown("sheet", wanted, &sheets))?;
            return Ok((sheet.clone(), write(cells(&mut book, sheet, options)?, options)?));
        }
        for sheet in &sheets {
            let cells = cells(&mut book, sheet, options)?;
            if cells.is_empty() {
                continue;
            }
            if sheets.len() > 1 {
                let note =
                    Error::new(format!("reading the sheet `{sheet}`, of {}", suggest::list(&sheets))).in_file(name);
                options.progress.note(note.help(format!("for another, {}", Reading::how("sheet", "NAME"))));
            }
            return Ok((sheet.clone(), write(cells, options)?));
        }
        Err(Error::new("every sheet of the workbook is empty"))
    })
}

fn cells(book: &mut Sheets<Cursor<&[u8]>>, sheet: &str, options: &ReadOptions) -> Result<Filled> {
    let Sheets::Xlsx(book) = book else {
        let range = book.worksheet_range(sheet).map_err(|cause| damaged(&cause))?;
        let (top, left) = range.start().unwrap_or_default();
        return Ok(range
            .used_cells()
            .map(|(row, column, value)| ((top + row as u32, left + column as u32), text(value)))
            .collect());
    };
    // Cell by cell, because one stray cell far away would make a range enormous.
    let (mut filled, mut bytes) = (Vec::new(), 0);
    let mut reader = match book.worksheet_cells_reader(sheet) {
        Err(calamine::XlsxError::NotAWorksheet(_)) => return Ok(filled),
        reader => reader.map_err(|cause| damaged(&cause))?,
    };
    while let Some(cell) = reader.next_cell().map_err(|cause| damaged(&cause))? {
        let text = text(&cell.get_value().clone().into());
        if !text.is_empty() {
            bytes += 64 + 2 * text.len();
            options.check_size(bytes)?;
            filled.push((cell.get_position(), text));
        }
    }
    Ok(filled)
}

fn text(value: &Data) -> String {
    match value {
        Data::Float(real) if real.abs() >= 2_f64.powi(53) => format!("{real:e}"),
        // In hours, since the engine has no ranges of durations.
        Data::DateTime(span) if span.is_duration() => (span.as_f64() * 24.0).to_string(),
        Data::DateTime(time) => {
            let (year, month, day, hour, minute, second, milli) = time.to_ymd_hms_milli();
            let (date, clock) =
                (format!("{year:04}-{month:02}-{day:02}"), format!("{hour:02}:{minute:02}:{second:02}.{milli:03}"));
            match time.as_f64() {
                ..1.0 => clock,
                _ if clock == "00:00:00.000" => date,
                _ => format!("{date}T{clock}"),
            }
        }
        other => other.to_string(),
    }
}

/// Each row goes on the line of its own number.
fn write(mut cells: Filled, options: &ReadOptions) -> Result<String> {
    cells.sort_by_key(|(place, _)| *place);
    cells.dedup_by_key(|(place, _)| *place);
    let mut used: Vec<u32> = cells.iter().map(|((_, column), _)| *column).collect();
    used.sort_unstable();
    used.dedup();
    if used.len() > MOST_COLUMNS {
        return Err(crate::table::too_many_columns());
    }
    options.check_size(cells.last().map_or(0, |((row, _), _)| *row as usize * used.len()))?;
    let (mut csv, mut line) = (String::new(), 0);
    for row in cells.chunk_by(|a, b| a.0.0 == b.0.0) {
        csv += &"\n".repeat((row[0].0.0 - std::mem::replace(&mut line, row[0].0.0)) as usize);
        let mut row = row.iter().peekable();
        let field = |column: &u32| {
            row.next_if(|((_, own), _)| own == column)
                .map(|(_, text)| format!("\"{}\"", text.trim().replace('"', "\"\"")))
        };
        csv += &used.iter().map(field).map(Option::unwrap_or_default).collect::<Vec<_>>().join(",");
    }
    Ok(csv)
}
