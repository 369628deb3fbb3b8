//! `provis play`: events in, JSON lines out.

use std::io::Write;
use std::path::PathBuf;
use std::time::{Duration, Instant};

use clap::Args;
use provis_dashboard::history::Listed;
use provis_dashboard::{Options, Pace, Reply};
use provis_model::canvas::{Aim, Door};
use provis_model::chronicle::Entry;
use provis_model::finding::Finding;
use provis_model::link::Link;
use provis_model::snapshot::{Snapshot, ViewState};
use provis_model::spec::canvas::NO_ROWS;
use provis_model::spec::control::Scent;
use provis_model::{Result, Rows, Value, json};
use provis_scene::Settings;
use provis_viewer::Camera;
use serde_json::json;

use crate::args::{DataArgs, Strategy, read_spec};
use crate::output::{self, failed};
use crate::player::{Player, open_script};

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
    /// Keep the history in this file, after any that it has for this dashboard
    #[arg(long, value_name = "FILE")]
    history: Option<PathBuf>,
}

impl Play {
    pub fn run(&self, data: &DataArgs, start: Instant) -> Result<()> {
        let (spec, options) = read_spec(std::slice::from_ref(&self.dashboard), data)?;
        if self.script.is_none() {
            data.check_standard_input("script")?;
        }
        let mut script = open_script(self.script.as_deref())?.peekable();
        let pace = if self.realtime { Pace::Live } else { Pace::BackToBack };
        let (options, settings) =
            (Options { pace, strategy: self.strategy.into(), ..options }, Settings::of(&spec, false));
        let camera = Box::new(move || Camera::new(settings, None, 1.0));
        let mut player =
            Player::open(std::slice::from_ref(&self.dashboard), &spec, options, self.history.as_deref(), camera)?;
        let (ready, mut time, mut reply) = (Instant::now(), start.elapsed(), Reply::default());
        for step in 0.. {
            // Which line is the last is known only from the one after it.
            let views = (!self.last || script.peek().is_none_or(Result::is_err)).then(|| player.dashboard.snapshot());
            let link = views.as_ref().and_then(|_| player.dashboard.replica().link().ok());
            output::with(|out| write_step(out, step, time, views.as_ref(), link, &reply))?;
            let Some((event, place)) = script.next().transpose()? else { break };
            let due = event.at.filter(|_| self.realtime).map(|at| ready + Duration::from_secs_f64(at / 1000.0));
            due.iter().for_each(|due| std::thread::sleep(due.saturating_duration_since(Instant::now())));
            let received = Instant::now();
            reply = player.apply(&event, &place)?;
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
    link: Option<Link>,
    reply: &Reply,
) -> Result<()> {
    write!(out, r#"{{"step":{step},"ms":{:.3}"#, time.as_secs_f64() * 1000.0).map_err(failed)?;
    if let Some(snapshot) = snapshot {
        let views = snapshot.views.iter().filter(|view| view.spec.control.is_none());
        let results = views.map(|view| Ok((view.spec.name.value.clone(), view.result.clone()?)));
        let results: Vec<_> = results.collect::<Result<_>>()?;
        write_tables(
            out,
            "views",
            &results.iter().map(|(name, result)| (name.clone(), result.rows())).collect::<Vec<_>>(),
        )?;
        if snapshot.what_if.is_some() {
            write_tables(
                out,
                "original",
                &Vec::from_iter(results.iter().map(|(name, result)| (name.clone(), result.original().rows()))),
            )?;
        }
        let layers = snapshot.inner.iter().filter(|own| own.spec.layer.is_some() && *own.spec.sql != NO_ROWS);
        let layers: Vec<_> =
            layers.map(|own| Ok((own.spec.name.value.clone(), own.result.clone()?))).collect::<Result<_>>()?;
        if !layers.is_empty() {
            write_tables(
                out,
                "layers",
                &Vec::from_iter(layers.iter().map(|(name, result)| (name.clone(), result.rows()))),
            )?;
        }
        let lit = results
            .iter()
            .chain(&layers)
            .filter_map(|(name, result)| Some((name, result.highlight.as_ref()?.positions())));
        write!(out, r#","highlighted":{}"#, lit.collect::<Value>()).map_err(failed)?;
        write!(out, r#","state":{}"#, snapshot.whereabouts.state).map_err(failed)?;
        write_each(out, "selections", snapshot, selection)?;
        write_each(out, "controls", snapshot, control)?;
        write_each(out, "chronicles", snapshot, chronicle)?;
        write_each(out, "cameras", snapshot, camera)?;
    }
    if let Some(link) = link.filter(|link| !link.0.is_empty()) {
        write!(out, r#","link":{}"#, Value::from(link.to_string())).map_err(failed)?;
    }
    if let Some(tooltip) = &reply.tooltip {
        write!(out, r#","tooltip":"#).map_err(failed)?;
        json::write_rows(out, tooltip)?;
    }
    reply.source_rows.iter().try_for_each(|tables| write_tables(out, "rows", tables))?;
    if let Some(found) = &reply.found {
        write!(out, r#","found":{}"#, found.iter().map(state).collect::<Value>()).map_err(failed)?;
    }
    let finding = reply.finding.as_ref().map(Finding::to_json).transpose()?;
    for (name, value) in finding.iter().filter_map(Value::as_object).flatten() {
        write!(out, r#","{name}":{value}"#).map_err(failed)?;
    }
    writeln!(out, "}}").map_err(failed)
}

/// A field with an entry for each view or control that has something to say, unless none has.
fn write_each(
    out: &mut dyn Write,
    field: &str,
    snapshot: &Snapshot,
    say: fn(&ViewState) -> Result<Option<Value>>,
) -> Result<()> {
    let mut entries = serde_json::Map::new();
    for view in snapshot.states() {
        entries.extend(say(view)?.map(|said| (view.spec.name.value.clone(), said)));
    }
    if entries.is_empty() { Ok(()) } else { write!(out, r#","{field}":{}"#, Value::from(entries)).map_err(failed) }
}

fn selection(view: &ViewState) -> Result<Option<Value>> {
    let wording = view.wording.as_ref().filter(|_| !view.spec.is_parameter());
    Ok(wording.map(|wording| json!({"text": wording.sentence(), "sql": wording.sql()})))
}

fn control(view: &ViewState) -> Result<Option<Value>> {
    let Some(control) = &view.spec.control else { return Ok(None) };
    let choice = |(value, amount): (Value, u64)| match control.scent {
        Scent::None => json!({"value": value}),
        scent => json!({"value": value, scent.to_string(): amount}),
    };
    Ok(Some(
        json!({"value": control.value(&view.selection), "choices": Value::from_iter(view.choices()?.into_iter().map(choice))}),
    ))
}

fn camera(view: &ViewState) -> Result<Option<Value>> {
    let (Aim { x, y, elevation }, doors) =
        (view.tour.aim(), Value::from_iter(view.tour.doors().iter().map(Door::to_json)));
    Ok(view.spec.canvas.as_ref().map(|_| json!({"portal": doors, "x": x, "y": y, "elevation": elevation})))
}

fn chronicle(view: &ViewState) -> Result<Option<Value>> {
    let entry = |entry: &Entry| -> Result<Value> {
        let rows = entry.result().map(|result| json::records(&result.rows().to_batch()?)).transpose()?;
        Ok(json!({"version": entry.cause.version, "cause": *entry.cause.label, "rows": rows}))
    };
    (!view.chronicle.is_empty()).then(|| view.chronicle.iter().map(entry).collect()).transpose()
}

fn state(Listed { item, .. }: &Listed) -> Value {
    let mut state = json!({"state": item.id, "parent": item.parent, "caption": *item.caption});
    if item.is_bookmarked {
        state["bookmarked"] = true.into();
    }
    if !item.note.is_empty() {
        state["note"] = item.note.as_str().into();
    }
    state
}

fn write_tables(out: &mut dyn Write, field: &str, tables: &[(String, Rows)]) -> Result<()> {
    write!(out, r#","{field}":{{"#).map_err(failed)?;
    for (at, (name, rows)) in tables.iter().enumerate() {
        write!(out, "{}{}:", if at == 0 { "" } else { "," }, Value::from(name.as_str())).map_err(failed)?;
        json::write_rows(out, rows)?;
    }
    write!(out, "}}").map_err(failed)
}
