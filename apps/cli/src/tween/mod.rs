//! `provis tween`: how each query's result turns into the next.

mod film;
mod gif;

use std::path::PathBuf;
use std::time::Instant;

use clap::{Args, ValueEnum};
use provis_lineage::{Cancel, Catalog, Relation};
use provis_model::spec::{Placed, Spec};
use provis_model::tween::Grid;
use provis_model::{Error, Result};
use provis_tween::Session;
use provis_viewer::Display;
use serde_json::json;

use crate::args::{DataArgs, StyleArgs};
use crate::{output, progress};

/// The most rows that steps in JSON play on, unless a person says.
const ROWS: u16 = 100;

#[derive(Args)]
pub struct Tween {
    /// Queries, each of which is tweened from the one before. With none, the window starts on the first table
    #[arg(num_args = 0..=100)]
    queries: Vec<String>,
    /// Write the animation to a .gif file, with no window
    #[arg(short, long, value_name = "OUT.gif", value_parser = gif_path, conflicts_with = "format")]
    output: Option<PathBuf>,
    /// Print the steps and the matching rows, a line for each pair of queries
    #[arg(long, value_enum)]
    format: Option<Format>,
    /// The most rows that the printed steps play on [default: 100]
    #[arg(long, value_parser = clap::value_parser!(u16).range(1..=1000), requires = "format")]
    rows: Option<u16>,
    /// Print on standard error how long each query took, and how long the planning of its steps
    #[arg(long, requires = "format")]
    timing: bool,
    /// How many times faster than usual to play
    #[arg(long, default_value = "1", value_parser = speed)]
    speed: f32,
    #[command(flatten)]
    style: StyleArgs,
}

#[derive(Clone, Copy, ValueEnum)]
enum Format {
    Json,
}

fn gif_path(text: &str) -> Result<PathBuf, &'static str> {
    text.to_lowercase().ends_with(".gif").then(|| text.into()).ok_or("the name must end in .gif")
}

fn speed(text: &str) -> Result<f32, &'static str> {
    text.parse().ok().filter(|speed| (0.25..=8.0).contains(speed)).ok_or("write a number from 0.25 to 8")
}

impl Tween {
    pub fn run(&self, data: &DataArgs) -> Result<()> {
        let is_for_window = self.output.is_none() && self.format.is_none();
        let display = is_for_window.then(Display::connect);
        if self.queries.len() < 2 && !matches!(display, Some(Ok(_))) {
            let too_few =
                Error::new("a tween needs two queries or more").help("give each in quotes, as an argument of its own");
            return Err(display.and_then(Result::err).unwrap_or(too_few));
        }
        let (options, mut catalog) = (data.options(), Catalog::default());
        for (name, table) in
            progress::tables(&options, &provis_lineage::values::need(self.queries.iter().map(String::as_str)))?
        {
            catalog.insert(&name, Ok(Relation::base(&name, table).into()));
        }
        let (session, settings) =
            (Session::new(options.engine()?, catalog), self.style.settings(&Spec::default(), true));
        let numbered = self.queries.iter().zip(1..).map(|(sql, number)| Placed::alone(&format!("query {number}"), sql));
        let queries: Vec<_> = numbered.collect();
        let write = |session, path| film::write(session, &queries, path, self.style.size, settings, self.speed);
        match (display, &self.output) {
            (Some(Ok(display)), _) => {
                display.run_workbench(session, self.queries.clone(), self.speed, settings, self.style.size)
            }
            (Some(Err(no_window)), _) => {
                let path = std::env::current_dir().unwrap_or_default().join("provis-tween.gif");
                write(session, &path)?;
                eprintln!("note: {no_window}\nThe animation was written to {}", path.display());
                Ok(())
            }
            (None, Some(path)) => write(session, path),
            (None, None) => self.print(session, &queries),
        }
    }

    fn print(&self, mut session: Session, queries: &[Placed<String>]) -> Result<()> {
        let room = usize::from(self.rows.unwrap_or(ROWS));
        for sql in queries {
            let (outcome, start) = (session.run(sql, &Cancel::default())?, Instant::now());
            let tween = session.tween(room)?;
            if self.timing {
                let [query, planning] =
                    [outcome.times[0], outcome.times[1] + start.elapsed()].map(|time| time.as_secs_f64() * 1000.0);
                eprintln!("query: {query:.3} ms, planning: {planning:.3} ms");
            }
            let Some(tween) = tween else { continue };
            let steps: Vec<_> = tween.steps.iter().map(|step| step.to_json()).collect();
            let (old, new) = (tween.start.to_json(), Grid::of(&outcome.rows, 0..room)?.to_json());
            output::with(|out| {
                // There may be millions of matches, so they are never made into one value.
                write!(out, "{{\"steps\":{},\"matches\":", json!(steps)).map_err(output::failed)?;
                serde_json::to_writer(&mut *out, session.matches()).map_err(|cause| output::failed(cause.into()))?;
                writeln!(out, ",\"old\":{old},\"new\":{new},\"backtrack\":{}}}", json!(tween.backtrack))
                    .map_err(output::failed)
            })?;
        }
        Ok(())
    }
}
