//! `provis play`: events in, JSON lines out.

use std::io::{self, BufReader, Write};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use clap::Args;
use provis_dashboard::{Dashboard, Options, Pace, Reply};
use provis_model::script::Script;
use provis_model::snapshot::Snapshot;
use provis_model::{Event, Place, Result, Rows, Value, file, json};

use crate::args::{DataArgs, Strategy, read_spec};
use crate::output::{self, failed};
use crate::progress;

#[derive(Args)]
pub struct Play {
    /// A .toml file, or a data file
    dashboard: PathBuf,
    /// Events, one JSON object on each line [default: standard input]
    script: Option<PathBuf>,
    /// Print the views on the last line only
    #[arg(long)]
    last: bool,
    /// Wait for each event's "at"
    #[arg(long)]
    realtime: bool,
    /// How views are refreshed. The results are the same
    #[arg(long, value_enum, default_value = "auto")]
    strategy: Strategy,
}

pub fn open_script(path: Option<&Path>) -> Result<Script> {
    Ok(match path.filter(|path| *path != Path::new("-")) {
        Some(path) => Script::new(&path.display().to_string(), Box::new(BufReader::new(file::open(path)?))),
        None => Script::new("standard input", Box::new(BufReader::new(io::stdin()))),
    })
}

/// Applies an event, after which every view must still work.
pub fn apply(dashboard: &mut Dashboard, event: &Event, place: &Place) -> Result<Reply> {
    let reply = dashboard.apply(&event.action).map_err(|error| error.at(place))?;
    dashboard.check().map(|()| reply)
}

impl Play {
    pub fn run(&self, data: &DataArgs, start: Instant) -> Result<()> {
        let (spec, options) = read_spec(std::slice::from_ref(&self.dashboard), data)?;
        if self.script.is_none() {
            data.check_standard_input("script")?;
        }
        let mut script = open_script(self.script.as_deref())?.peekable();
        let pace = if self.realtime { Pace::Live } else { Pace::BackToBack };
        let mut dashboard = progress::open(&spec, &Options { pace, strategy: self.strategy.into(), ..options })?;
        let (ready, mut time, mut reply) = (Instant::now(), start.elapsed(), Reply::default());
        for step in 0.. {
            // Which line is the last is known only from the one after it.
            let views = (!self.last || script.peek().is_none_or(Result::is_err)).then(|| dashboard.snapshot());
            output::with(|out| write_step(out, step, time, views.as_ref(), &reply))?;
            let Some((event, place)) = script.next().transpose()? else { break };
            let due = event.at.filter(|_| self.realtime).map(|at| ready + Duration::from_secs_f64(at / 1000.0));
            due.iter().for_each(|due| std::thread::sleep(due.saturating_duration_since(Instant::now())));
            let received = Instant::now();
            reply = apply(&mut dashboard, &event, &place)?;
            time = received.elapsed();
        }
        Ok(())
    }
}

fn write_step(
    out: &mut dyn Write,
    step: usize,
    time: Duration,
    snapshot: Option<&Snapshot>,
    reply: &Reply,
) -> Result<()> {
    write!(out, r#"{{"step":{step},"ms":{:.3}"#, time.as_secs_f64() * 1000.0).map_err(failed)?;
    if let Some(snapshot) = snapshot {
        let results = snapshot.views.iter().map(|view| Ok((view.spec.name.value.clone(), view.result.clone()?)));
        let results: Vec<_> = results.collect::<Result<_>>()?;
        write_tables(
            out,
            "views",
            &results.iter().map(|(name, result)| (name.clone(), result.rows())).collect::<Vec<_>>(),
        )?;
        let lit = results.iter().filter_map(|(name, result)| Some((name, result.highlight.as_ref()?.positions())));
        write!(out, r#","highlighted":{}"#, lit.collect::<Value>()).map_err(failed)?;
    }
    if let Some(tooltip) = &reply.tooltip {
        write!(out, r#","tooltip":"#).map_err(failed)?;
        json::write_rows(out, tooltip)?;
    }
    reply.source_rows.iter().try_for_each(|tables| write_tables(out, "rows", tables))?;
    writeln!(out, "}}").map_err(failed)
}

fn write_tables(out: &mut dyn Write, field: &str, tables: &[(String, Rows)]) -> Result<()> {
    write!(out, r#","{field}":{{"#).map_err(failed)?;
    for (at, (name, rows)) in tables.iter().enumerate() {
        write!(out, "{}{}:", if at == 0 { "" } else { "," }, Value::from(name.as_str())).map_err(failed)?;
        json::write_rows(out, rows)?;
    }
    write!(out, "}}").map_err(failed)
}
