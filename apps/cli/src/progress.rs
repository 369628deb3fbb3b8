//! A progress bar on standard error, for work that turns out to be slow.

use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

use indicatif::{ProgressBar, ProgressStyle};
use provis_dashboard::{Dashboard, Options};
use provis_data::placed::Need;
use provis_data::{Progress, Table};
use provis_model::Result;
use provis_model::spec::Spec;

/// Does `work`, shows its progress if it lasts and standard error is a terminal, and prints its notes.
pub fn shown<T>(progress: &Progress, work: impl FnOnce() -> T) -> T {
    let (finished, waiting) = mpsc::channel::<()>();
    let outcome = std::thread::scope(|scope| {
        scope.spawn(move || {
            let style = ProgressStyle::with_template("{bar:30} {percent:>3}%  {wide_msg}")
                .unwrap_or_else(|_| ProgressStyle::default_bar());
            let bar = ProgressBar::new(1).with_style(style);
            while waiting.recv_timeout(Duration::from_millis(200)) == Err(RecvTimeoutError::Timeout) {
                let stage = progress.stage();
                bar.set_length(stage.total.max(1));
                bar.set_position(stage.done);
                bar.set_message(stage.label);
            }
            bar.finish_and_clear();
        });
        let _until_done = finished;
        work()
    });
    print_notes(progress);
    outcome
}

pub fn print_notes(progress: &Progress) {
    progress.take_notes().iter().for_each(|note| eprintln!("note: {note}"));
}

/// Reads the tables that are named on the command line.
pub fn tables(options: &Options, need: &Need) -> Result<Vec<(String, Table)>> {
    options.check_reading(&options.tables.iter().map(|(name, _)| name.as_str()).collect::<Vec<_>>())?;
    let read = |name: &str, input| {
        shown(&options.progress, || options.read(name, input, Default::default(), false, need.clone()))
    };
    options.tables.iter().map(|(name, input)| Ok((name.clone(), read(name, input)?))).collect()
}

/// Opens a dashboard in which everything must work.
pub fn open(spec: &Spec, options: &Options) -> Result<Dashboard> {
    let dashboard = shown(&options.progress, || Dashboard::open(spec, options))?;
    dashboard.check().map(|()| dashboard)
}
