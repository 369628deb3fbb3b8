//! A result as aligned text.

use std::io::Write;

use provis_model::text::counted;
use provis_model::{Result, Rows, Value, json};
use unicode_width::UnicodeWidthStr;

use crate::output::failed;

/// The most rows printed at the prompt.
const SCREENFUL: usize = 100;
const WIDEST_AT_PROMPT: usize = 60;

/// Control characters are spelt out, so that data cannot drive the terminal.
fn printable(text: &str, is_short: bool) -> String {
    let escaped = text.chars().flat_map(|c| if c.is_control() { c.escape_default().collect() } else { vec![c] });
    match escaped.collect::<String>() {
        long if is_short && long.chars().count() > WIDEST_AT_PROMPT => {
            long.chars().take(WIDEST_AT_PROMPT - 1).chain(['…']).collect()
        }
        fitting => fitting,
    }
}

pub fn write(out: &mut dyn Write, rows: &Rows, is_prompt: bool) -> Result<()> {
    // A plan is the one result that is worth seeing whole.
    let is_plan = rows.schema().fields().iter().map(|field| field.name()).eq(["plan_type", "plan"]);
    let batch = rows.slice(0..if is_prompt { SCREENFUL } else { rows.len() })?;
    let mut columns = Vec::new();
    for (field, values) in batch.schema().fields().iter().zip(batch.columns()) {
        let cell = |value: Value| match value {
            Value::Null => "NULL".to_owned(),
            Value::String(text) if is_plan => text,
            Value::String(text) => printable(&text, is_prompt),
            other => printable(&other.to_string(), is_prompt),
        };
        let cells: Vec<String> = [printable(field.name(), is_prompt)]
            .into_iter()
            .chain(json::values(values)?.into_iter().map(cell))
            .collect();
        columns.push((cells.iter().map(|cell| cell.width()).max().unwrap_or(0), field.data_type().is_numeric(), cells));
    }
    if is_plan {
        return (1..=batch.num_rows())
            .try_for_each(|row| writeln!(out, "{}:\n{}", columns[0].2[row], columns[1].2[row]).map_err(failed));
    }
    for row in 0..=batch.num_rows() {
        let padded = columns.iter().map(|(width, is_number, cells)| {
            let room = " ".repeat(width - cells[row].width());
            if *is_number { room + &cells[row] } else { cells[row].clone() + &room }
        });
        writeln!(out, "{}", padded.collect::<Vec<_>>().join("  ").trim_end()).map_err(failed)?;
        if row == 0 {
            writeln!(out, "{}", columns.iter().map(|(width, ..)| "-".repeat(*width)).collect::<Vec<_>>().join("  "))
                .map_err(failed)?;
        }
    }
    let cut = if batch.num_rows() < rows.len() { format!(", the first {SCREENFUL} shown") } else { String::new() };
    writeln!(out, "({}{cut})", counted(rows.len(), "row")).map_err(failed)
}
