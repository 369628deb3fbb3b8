//! The prompt, with line editing and a history that is kept between runs.

use std::path::PathBuf;

use provis_model::spec::Placed;
use provis_model::{Error, Result, file};
use rustyline::DefaultEditor;
use rustyline::error::ReadlineError;

const MOST_REMEMBERED: usize = 1000;
/// The first line of the history file. Each line after it is one entry, as a JSON string.
const HISTORY_HEADER: &str = "provis sql history, format 1";

fn history_path() -> Option<PathBuf> {
    Some(file::data_folder()?.join("sql-history"))
}

/// Nothing if there is a file that this release cannot read, and so must not write over.
fn read_history() -> Option<Vec<String>> {
    let path = history_path()?;
    if !path.exists() {
        return Some(Vec::new());
    }
    let text = String::from_utf8(file::read(&path, 1 << 28).ok()?).ok()?;
    text.strip_prefix(HISTORY_HEADER)?.strip_prefix('\n')?.lines().map(|line| serde_json::from_str(line).ok()).collect()
}

/// Reads the file again first, since another prompt may have added to it.
fn remember(entry: &str) -> Result<()> {
    let (Some(path), Some(mut entries)) = (history_path(), read_history()) else { return Ok(()) };
    entries.push(entry.to_owned());
    let lines: String = entries[entries.len().saturating_sub(MOST_REMEMBERED)..]
        .iter()
        .map(|entry| format!("{}\n", serde_json::json!(entry)))
        .collect();
    file::make_folder(file::folder_of(&path))?;
    file::write(&path, format!("{HISTORY_HEADER}\n{lines}").as_bytes())
}

/// Whether the text ends with a semicolon that is in no quotes and no comment.
fn is_complete(sql: &str) -> bool {
    let (mut rest, mut last) = (sql, ' ');
    while let Some(next) = rest.chars().next() {
        let enclosures = [("'", "'"), ("\"", "\""), ("--", "\n"), ("/*", "*/")];
        rest = match enclosures.into_iter().find_map(|(open, close)| Some(rest.strip_prefix(open)?.split_once(close))) {
            Some(None) => return false,
            Some(Some((_, after))) => {
                last = if matches!(next, '\'' | '"') { next } else { last };
                after
            }
            None => {
                last = if next.is_whitespace() { last } else { next };
                &rest[next.len_utf8()..]
            }
        };
    }
    last == ';'
}

pub fn run(mut execute: impl FnMut(&Placed<String>) -> Result<()>) -> Result<()> {
    let failed = |cause: ReadlineError| Error::new(format!("cannot read from the terminal: {cause}"));
    let config = rustyline::Config::builder().max_history_size(MOST_REMEMBERED).map_err(failed)?.build();
    let mut editor = DefaultEditor::with_config(config).map_err(failed)?;
    for entry in read_history().unwrap_or_default() {
        editor.add_history_entry(entry).map_err(failed)?;
    }
    eprintln!("End each statement with a semicolon. SHOW TABLES; lists the tables, Ctrl-C cancels and Ctrl-D leaves.");
    let mut sql = String::new();
    loop {
        match editor.readline(if sql.is_empty() { "provis> " } else { "     -> " }) {
            Ok(line) if sql.is_empty() && ["exit", "quit", "\\q"].contains(&line.trim().trim_end_matches(';')) => {
                return Ok(());
            }
            Ok(line) if sql.is_empty() && line.trim().is_empty() => {}
            Ok(line) => sql += &(line + "\n"),
            Err(ReadlineError::Interrupted) => sql.clear(),
            Err(ReadlineError::Eof) => return Ok(()),
            Err(cause) => return Err(failed(cause)),
        }
        if is_complete(&sql) {
            let statements = Placed::alone("sql", std::mem::take(&mut sql).trim_end());
            editor.add_history_entry(statements.as_str()).map_err(failed)?;
            for error in [remember(&statements), execute(&statements)].into_iter().filter_map(Result::err) {
                if error.is_cancelled() { eprintln!("cancelled") } else { eprintln!("error: {error}") }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_bare_semicolon_ends_a_statement() {
        assert!(is_complete("SELECT 'it''s';  -- done\n"));
        assert!(!is_complete("SELECT ';\n"));
        assert!(!is_complete("SELECT 1 -- ;\n"));
        assert!(!is_complete("SELECT 1; SELECT \";\"\n"));
    }
}
