//! The command line, and the options that commands share.

use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use clap::{Args, CommandFactory, FromArgMatches, Parser, Subcommand, ValueEnum};
use provis_dashboard::{Options, authoring};
use provis_lineage::placed::Remote;
use provis_model::link::Link;
use provis_model::spec::{ReadOption, STANDARD_INPUT, Spec, ThemeName};
use provis_model::{Error, Result, file};
use provis_scene::Settings;
use provis_sharing::Client;
use provis_viewer::Sharing;

use crate::progress;

/// Crossfilter dashboards driven by row lineage. With no command, opens the flights demo.
#[derive(Parser)]
#[command(name = "provis", version)]
pub struct Cli {
    #[command(subcommand)]
    pub command: Option<Command>,
    #[command(flatten)]
    pub data: DataArgs,
}

impl Cli {
    /// Every command accepts the options for data, but its help lists only those that it has a use for.
    pub fn from_arguments() -> Self {
        let command = Self::command();
        let unused = |used: &str| {
            let all = command.get_arguments().filter(|own| own.is_global_set() && own.get_id() != used);
            Vec::from_iter(all.map(|own| own.clone().hide(true)))
        };
        let (all, but_memory) = (unused(""), unused("memory"));
        let command = command.mut_subcommands(|own| match own.get_name() {
            "token" | "generate" => own.args(&all),
            "cluster" => own.args(&but_memory),
            _ => own,
        });
        Self::from_arg_matches(&command.get_matches()).unwrap_or_else(|error| error.exit())
    }
}

#[derive(Subcommand)]
pub enum Command {
    /// Open a dashboard in a window, or build one for data files
    Open {
        /// A .toml file, or data files, folders and globs. `-` is standard input
        #[arg(required = true)]
        files: Vec<PathBuf>,
        #[command(flatten)]
        window: WindowArgs,
    },
    /// List the demos, open one, or write one out
    Demo {
        name: Option<String>,
        /// Write the demo as DIR/NAME.toml, with its data
        #[arg(long, value_name = "DIR")]
        export: Option<PathBuf>,
        #[command(flatten)]
        window: WindowArgs,
    },
    /// Write the dashboard that `open` builds for data files
    Init(crate::init::Init),
    /// Apply events with no window, and print the views as JSON lines
    Play(crate::play::Play),
    /// Draw a dashboard to a .png or .svg file
    Render(crate::render::Render),
    /// Run SQL with lineage, or prompt for it
    Sql(crate::sql::Sql),
    /// Animate from one query's result to the next: in a window, as a GIF, or as steps in JSON
    Tween(crate::tween::Tween),
    /// Search a folder of dashboards for the views that read a table, a column or some rows
    Find(crate::find::Find),
    /// Share a dashboard over HTTP, with browsers and other programs
    Serve(crate::serve::Serve),
    /// Let people into a served dashboard, or shut them out
    #[command(subcommand)]
    Token(crate::serve::Token),
    /// Start a scheduler or an executor, for tables that are too large for one machine
    #[command(subcommand)]
    Cluster(crate::cluster::Node),
    /// Measure interaction latency
    Bench(crate::bench::Bench),
    /// Make a large table to measure with
    Generate(crate::generate::Generate),
}

#[derive(Args)]
#[command(next_help_heading = "Data")]
pub struct DataArgs {
    /// Add a table, or replace the dashboard's table of this name
    #[arg(short = 't', long = "table", value_name = "NAME=PATH", value_parser = named_path, global = true)]
    pub tables: Vec<(String, PathBuf)>,
    /// Say how files are read: format, encoding, delimiter, header, decimal, dates, sheet, broken, null, text or in_place
    #[arg(long, value_name = "[TABLE.]OPTION=VALUE", value_parser = read_option, global = true)]
    read: Vec<ReadOption>,
    /// The most memory for one table or one query, such as 4G [default: half of the machine's]
    #[arg(long, value_name = "SIZE", value_parser = size, global = true)]
    memory: Option<usize>,
    /// The most memory for cubes
    #[arg(long, value_name = "SIZE", value_parser = size, default_value = "512M", global = true)]
    cache: usize,
    /// Hold each result back for a random time, in milliseconds, to try a dashboard as it would be over a slow source
    #[arg(long, value_name = "MIN..MAX", value_parser = delays, global = true)]
    latency: Option<RangeInclusive<Duration>>,
    /// Leave Parquet tables in place, and run their queries on the cluster that has this scheduler
    #[arg(long, value_name = "HOST:PORT", value_parser = crate::cluster::address, global = true)]
    cluster: Option<(String, u16)>,
    #[arg(skip)]
    remote: Option<Arc<dyn Remote>>,
}

impl DataArgs {
    pub fn connect(&mut self) -> Result<()> {
        self.remote = self.cluster.as_ref().map(crate::cluster::connect).transpose()?;
        Ok(())
    }

    /// Refuses a table on standard input, when something else is to come from there.
    pub fn check_standard_input(&self, other: &str) -> Result<()> {
        match self.tables.iter().find(|(_, path)| path == Path::new(STANDARD_INPUT)) {
            Some((name, _)) => {
                Err(Error::new(format!("the table `{name}` and the {other} cannot both come from standard input"))
                    .help(format!("give the {other} as an argument")))
            }
            None => Ok(()),
        }
    }

    pub fn options(&self) -> Options {
        let tables = self.tables.iter().map(|(name, path)| (name.clone(), path.clone().into())).collect();
        let usual = Options::default();
        Options {
            tables,
            reading: self.read.clone(),
            memory: self.memory.unwrap_or(usual.memory),
            cache: self.cache,
            latency: self.latency.clone(),
            cluster: self.remote.clone(),
            ..usual
        }
    }
}

#[derive(Args, Default)]
pub struct StyleArgs {
    /// In logical pixels, such as 1440x900
    #[arg(long, value_name = "WxH", value_parser = dimensions)]
    pub size: Option<[f32; 2]>,
    /// In place of the dashboard's own theme
    #[arg(long, value_enum)]
    theme: Option<Theme>,
    /// Animate nothing. Setting the environment variable PROVIS_REDUCED_MOTION does the same
    #[arg(long)]
    reduced_motion: bool,
}

#[derive(Args, Default)]
pub struct LookArgs {
    #[command(flatten)]
    pub style: StyleArgs,
    /// Let the axes follow the selected rows
    #[arg(long)]
    rescale: bool,
    /// Show the workflow beside the views
    #[arg(long)]
    workflow: bool,
}

#[derive(Clone, Copy, ValueEnum)]
enum Theme {
    Light,
    Dark,
}

impl StyleArgs {
    pub fn settings(&self, spec: &Spec, is_interactive: bool) -> Settings {
        let own = Settings::of(spec, is_interactive);
        let theme = self.theme.map_or(own.theme, |theme| [ThemeName::Light, ThemeName::Dark][theme as usize]);
        let is_reduced =
            self.reduced_motion || std::env::var_os("PROVIS_REDUCED_MOTION").is_some_and(|value| !value.is_empty());
        Settings { theme, motion: own.motion && !is_reduced, ..own }
    }
}

impl LookArgs {
    pub fn settings(&self, spec: &Spec, is_interactive: bool) -> Settings {
        let own = self.style.settings(spec, is_interactive);
        Settings { rescale: own.rescale || self.rescale, workflow: self.workflow, ..own }
    }
}

#[derive(Args, Default)]
pub struct WindowArgs {
    #[command(flatten)]
    pub look: LookArgs,
    /// Write what you do to a script, which `play`, `render` and `bench` take
    #[arg(long, value_name = "FILE")]
    pub record: Option<PathBuf>,
    /// Keep the history in this file [default: history.sqlite in your data folder]
    #[arg(long, value_name = "FILE")]
    history: Option<PathBuf>,
    /// Forget the history when the window closes
    #[arg(long, conflicts_with = "history")]
    no_history: bool,
    /// Start in the state that a link names
    #[arg(long)]
    pub link: Option<String>,
    /// Keep comments and trails in this file [default: one for the dashboard in your data folder]
    #[arg(long, value_name = "FILE")]
    discussion: Option<PathBuf>,
    /// Use a server's comments and trails, and trade selections with it while Linked is on
    #[arg(long, value_name = "URL", conflicts_with = "discussion")]
    join: Option<String>,
    /// Trade selections with a server, on the tables that both have
    #[arg(long, value_name = "URL")]
    follow: Option<String>,
    /// What to sign comments with, unless a token says [default: your login]
    #[arg(long = "name", value_name = "NAME")]
    author: Option<String>,
}

impl WindowArgs {
    pub fn link(&self) -> Result<Option<Link>> {
        let joined = self.join.as_deref().filter(|url| url.split('#').next().is_some_and(|own| own.contains('?')));
        self.link.as_deref().or(joined).map(Link::parse).transpose()
    }

    /// It asks each server who the person is, so that a wrong address or token shows at once.
    pub fn sharing(&self) -> Result<Sharing> {
        let connect = |url: &Option<String>| url.as_deref().map(Client::new).transpose().map(|own| own.map(Arc::new));
        let (joined, followed) = (connect(&self.join)?, connect(&self.follow)?);
        followed.iter().try_for_each(|client| client.holder().map(drop))?;
        let holder = joined.as_ref().map(|client| client.holder()).transpose()?.flatten();
        let login = ["USER", "USERNAME"].into_iter().find_map(|variable| std::env::var(variable).ok());
        let (is_fixed, name) = (holder.is_some(), holder.or(self.author.clone()).or(login).unwrap_or_default());
        Ok(Sharing { file: self.discussion.clone(), joined, followed, name, is_fixed })
    }

    /// A recording starts with no history, so that its states have the same numbers when it is played.
    pub fn history(&self) -> Option<PathBuf> {
        let usual = file::data_folder().filter(|_| !self.no_history && self.record.is_none());
        self.history.clone().or(usual.map(|folder| folder.join("history.sqlite")))
    }
}

#[derive(Clone, Copy, ValueEnum)]
pub enum Strategy {
    /// Whichever is quickest
    Auto,
    /// Add and take out the rows that changed
    Delta,
    /// Build a cube wherever one fits
    Cube,
    /// Run each view's SQL again
    Rerun,
}

impl From<Strategy> for provis_dashboard::Strategy {
    fn from(strategy: Strategy) -> Self {
        [Self::Auto, Self::Delta, Self::Cube, Self::Rerun][strategy as usize]
    }
}

/// The dashboard in a file or for data files, and the options to open it with.
pub fn read_spec(paths: &[PathBuf], data: &DataArgs) -> Result<(Arc<Spec>, Options)> {
    let options = Options { shelf: Some(Default::default()), ..data.options() };
    Ok((Arc::new(progress::shown(&options.progress, || authoring::spec_of(paths, &options))?), options))
}

fn named_path(text: &str) -> Result<(String, PathBuf), &'static str> {
    let parts = text.split_once('=').filter(|(name, path)| !name.is_empty() && !path.is_empty());
    parts.map(|(name, path)| (name.to_owned(), path.into())).ok_or("write NAME=PATH, as in ontime=flights.parquet")
}

fn read_option(text: &str) -> Result<ReadOption, String> {
    ReadOption::parse(text).map_err(|error| error.to_string())
}

fn size(text: &str) -> Result<usize, &'static str> {
    let upper = text.to_uppercase();
    let digits = upper.trim_end_matches(['B', 'I']);
    let power = "KMGT".chars().position(|unit| digits.ends_with(unit)).map_or(0, |at| at as i32 + 1);
    let number =
        digits.trim_end_matches(['K', 'M', 'G', 'T']).trim().parse::<f64>().ok().filter(|number| *number >= 0.0);
    number.map(|number| (number * 1024_f64.powi(power)) as usize).ok_or("write a size such as 512M or 4G")
}

fn delays(text: &str) -> Result<RangeInclusive<Duration>, &'static str> {
    let delay = |text: &str| {
        let (text, unit) = text
            .strip_suffix("ms")
            .map(|own| (own, 1e-3))
            .or(text.strip_suffix('s').map(|own| (own, 1.0)))
            .unwrap_or((text, 1e-3));
        text.trim().parse::<f64>().ok().map(|count| count * unit).filter(|seconds| (0.0..=60.0).contains(seconds))
    };
    let (least, most) = text.split_once("..").unwrap_or((text, text));
    let range = delay(least).zip(delay(most)).filter(|(least, most)| least <= most);
    let range = range.map(|(least, most)| Duration::from_secs_f64(least)..=Duration::from_secs_f64(most));
    range.ok_or("write the least and the most delay, each up to a minute, as in 200..1500")
}

fn dimensions(text: &str) -> Result<[f32; 2], &'static str> {
    let side = |side: &str| side.trim().parse::<u16>().ok().filter(|side| (200..=16_384).contains(side)).map(f32::from);
    let sides = text.split_once(['x', 'X']).and_then(|(width, height)| Some([side(width)?, side(height)?]));
    sides.ok_or("write WIDTHxHEIGHT, each from 200 to 16384, as in 1440x900")
}
