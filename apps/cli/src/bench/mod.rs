//! `provis bench`: how long a dashboard takes to answer.

mod brushing;
mod replay;
mod report;
mod verify;

use std::path::PathBuf;

use std::time::Instant;

use clap::{Args, ValueEnum};
use provis_dashboard::{Options, Pace};
use provis_model::{Event, Place, Result, file};

use self::report::Report;
use crate::args::{DataArgs, Strategy, read_spec};
use crate::{output, player, progress, render};

type Script = Vec<(Event, Place)>;

#[derive(Args)]
pub struct Bench {
    /// A .toml file, or a data file
    dashboard: PathBuf,
    /// Scripts to replay, with the selections cleared between them [default: made-up brushing]
    scripts: Vec<PathBuf>,
    /// How views are refreshed
    #[arg(long, value_enum, default_value = "auto")]
    strategy: Strategy,
    /// Send each event at its "at", through the same queue as the window's
    #[arg(long)]
    realtime: bool,
    /// Afterwards, check steps against plain SQL: this many, spread over the run
    #[arg(long, value_name = "STEPS", num_args = 0..=1, require_equals = true, default_missing_value = "25")]
    verify: Option<usize>,
    /// Also draw a frame after each event, and report the CPU time to build and submit it
    #[arg(long, conflicts_with = "realtime")]
    draw: bool,
    #[arg(long, value_enum, default_value = "table")]
    format: Format,
    /// Draw the latencies to a .png or .svg file
    #[arg(long, value_name = "OUT", value_parser = render::picture_path)]
    chart: Option<PathBuf>,
    /// How many events to make up
    #[arg(long, default_value = "1000", conflicts_with = "scripts", value_parser = clap::value_parser!(u32).range(1..=1_000_000))]
    events: u32,
    /// The seed for the made-up events
    #[arg(long, default_value = "1", conflicts_with = "scripts")]
    seed: u64,
    /// Make up events on these views only
    #[arg(long = "view", value_name = "NAME", conflicts_with = "scripts")]
    views: Vec<String>,
    /// Write the made-up events to a script
    #[arg(long, value_name = "FILE", conflicts_with = "scripts")]
    save_script: Option<PathBuf>,
}

#[derive(Clone, Copy, ValueEnum)]
enum Format {
    Table,
    Json,
}

impl Bench {
    pub fn run(&self, data: &DataArgs, start: Instant) -> Result<()> {
        let (spec, options) = read_spec(std::slice::from_ref(&self.dashboard), data)?;
        let mut scripts = self
            .scripts
            .iter()
            .map(|path| player::open_script(Some(path))?.collect())
            .collect::<Result<Vec<Script>>>()?;
        let pace = if self.realtime { Pace::Live } else { Pace::BackToBack };
        let options = Options { strategy: self.strategy.into(), pace, ..options };
        let mut dashboard = progress::open(&spec, &options)?;
        let mut report = Report::new(&spec, &dashboard.snapshot(), start.elapsed());
        if scripts.is_empty() {
            scripts.push(brushing::make_up(&dashboard.snapshot(), &self.views, self.events as usize, self.seed)?);
            let lines = || scripts[0].iter().map(|(_, place)| format!("{}\n", place.text())).collect::<String>();
            self.save_script.iter().try_for_each(|path| file::write(path, lines().as_bytes()))?;
        }

        let has_placed = dashboard.replica().tables().iter().any(|table| table.is_placed());
        let mut samples = verify::Samples::new(&scripts, self.verify.unwrap_or(0));
        options.progress.start("Replaying", scripts.iter().map(Vec::len).sum());
        progress::shown(&options.progress, || match self.realtime {
            true => replay::in_real_time(dashboard, &scripts, &mut report, &mut samples, &options.progress),
            false => {
                let mut drawing = self.draw.then(|| replay::Drawing::new(dashboard.snapshot())).transpose()?;
                replay::back_to_back(
                    &mut dashboard,
                    &scripts,
                    &mut report,
                    &mut samples,
                    drawing.as_mut(),
                    &options.progress,
                )
            }
        })?;
        report.note_peak_memory();
        let [sent, received] = options.cluster.as_ref().map_or([0; 2], |own| own.traffic());
        report.moved = [if has_placed { provis_data::placed::bytes_read() } else { 0 }, sent, received];
        if self.verify.is_some() {
            report.verified = Some(samples.check(&spec, options, &scripts)?);
        }

        self.chart.iter().try_for_each(|path| report.draw(path))?;
        match self.format {
            Format::Table => output::line(report.to_table()),
            Format::Json => output::line(report.to_json()),
        }
    }
}
