//! `provis sql`: statements with lineage.

mod prompt;
mod table;

use std::io::{IsTerminal, Read};

use clap::{Args, ValueEnum};
use provis_data::export;
use provis_data::placed::{self, Need};
use provis_lineage::{Cancel, Session, values};
use provis_model::spec::Placed;
use provis_model::{Error, Result, Rows, file, json, text};

use crate::args::DataArgs;
use crate::{output, progress};

/// More than any SQL that would be accepted, so that the limit on SQL is the one reported.
const LARGEST_INPUT: u64 = 1 << 20;

#[derive(Args)]
pub struct Sql {
    /// Statements with semicolons between. The last result is printed [default: a prompt, or standard input]
    statements: Option<String>,
    #[arg(long, value_enum, default_value = "table")]
    format: Format,
    /// Print every result, not only the last
    #[arg(long)]
    all: bool,
    /// Print each statement's time on standard error, with loading left out
    #[arg(long)]
    timing: bool,
    /// Run plain DataFusion, for comparison. Results cannot then be traced
    #[arg(long)]
    no_lineage: bool,
}

#[derive(Clone, Copy, ValueEnum)]
enum Format {
    Table,
    Csv,
    Json,
}

impl Sql {
    pub fn run(&self, data: &DataArgs) -> Result<()> {
        let (options, cancel) = (data.options(), Cancel::default());
        let mut session = Session::new(options.engine()?.cancellable(&cancel), !self.no_lineage);
        if self.statements.is_none() {
            data.check_standard_input("SQL")?;
        }
        let need = self.statements.as_ref().map_or(Need::Everything, |sql| values::need([sql.as_str()].into_iter()));
        progress::tables(&options, &need)?.into_iter().for_each(|(name, table)| session.add_table(&name, table));
        let statements = match &self.statements {
            Some(statements) => Placed::alone("sql", statements),
            None if std::io::stdin().is_terminal() => {
                cancel_on_interrupt(&cancel)?;
                return prompt::run(|sql| {
                    cancel.set(false);
                    self.execute(&mut session, sql, true)
                });
            }
            None => {
                let mut bytes = Vec::new();
                std::io::stdin()
                    .take(LARGEST_INPUT)
                    .read_to_end(&mut bytes)
                    .map_err(|cause| Error::new(file::describe(&cause)))?;
                Placed::alone("standard input", &text::decode(&bytes, "standard input")?)
            }
        };
        cancel_on_interrupt(&cancel)?;
        self.execute(&mut session, &statements, false)
    }

    fn execute(&self, session: &mut Session, statements: &Placed<String>, is_prompt: bool) -> Result<()> {
        let (mut last, mut printed, mut read) = (None, Ok(()), placed::bytes_read());
        session.run(statements, |outcome| {
            if self.timing {
                eprintln!("time: {:.3} ms", outcome.time.as_secs_f64() * 1000.0);
                let before = std::mem::replace(&mut read, placed::bytes_read());
                (read > before).then(|| eprintln!("read: {} bytes", read - before));
            }
            match outcome.rows {
                Some(rows) if (self.all || is_prompt) && printed.is_ok() => printed = self.print(&rows, is_prompt),
                rows => last = rows.or(last.take()),
            }
        })?;
        printed.and_then(|()| last.iter().try_for_each(|rows| self.print(rows, is_prompt)))
    }

    fn print(&self, rows: &Rows, is_prompt: bool) -> Result<()> {
        output::with(|out| match self.format {
            Format::Table => table::write(out, rows, is_prompt),
            Format::Csv => export::csv(rows, out),
            Format::Json => json::write_rows(out, rows).and_then(|()| writeln!(out).map_err(output::failed)),
        })
    }
}

/// Ctrl-C stops the query. If that does not answer, as while a file is read, another ends the program.
fn cancel_on_interrupt(cancel: &Cancel) -> Result<()> {
    let failed = |cause: std::io::Error| Error::new(format!("cannot listen for Ctrl-C: {}", file::describe(&cause)));
    let (runtime, cancel) =
        (tokio::runtime::Builder::new_current_thread().enable_io().build().map_err(failed)?, cancel.clone());
    // The first poll installs the handler. It must come before the line editor's, which puts back what it found.
    runtime
        .block_on(async {
            tokio::select! { biased; outcome = tokio::signal::ctrl_c() => outcome, () = async {} => Ok(()) }
        })
        .map_err(failed)?;
    std::thread::spawn(move || {
        while runtime.block_on(tokio::signal::ctrl_c()).is_ok() {
            if cancel.is_set() {
                std::process::exit(130);
            }
            cancel.set(true);
        }
    });
    Ok(())
}
