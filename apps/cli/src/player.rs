//! A dashboard with no window, which takes the events of a script one at a time.

use std::io::{self, BufReader};
use std::path::{Path, PathBuf};

use provis_dashboard::history::History;
use provis_dashboard::{Dashboard, Options, Reply, authoring};
use provis_model::event::Inquiry;
use provis_model::finding::Details;
use provis_model::link::Link;
use provis_model::script::Script;
use provis_model::spec::Spec;
use provis_model::{Action, Error, Event, Place, Result, file};
use provis_viewer::Camera;

use crate::progress;

pub struct Player {
    pub dashboard: Dashboard,
    /// For the pictures that a script exports.
    pub camera: Box<dyn Fn() -> Camera>,
    paths: Vec<PathBuf>,
    options: Options,
}

pub fn open_script(path: Option<&Path>) -> Result<Script> {
    Ok(match path.filter(|path| *path != Path::new("-")) {
        Some(path) => Script::new(&path.display().to_string(), Box::new(BufReader::new(file::open(path)?))),
        None => Script::new("standard input", Box::new(BufReader::new(io::stdin()))),
    })
}

/// Applies an event, after which every view must still work.
pub fn apply(dashboard: &mut Dashboard, event: &Event, place: &Place) -> Result<Reply> {
    let reply = dashboard.apply(event).map_err(|error| error.at(place))?;
    dashboard.check().map(|()| reply)
}

pub fn follow(dashboard: &mut Dashboard, link: Link) -> Result<()> {
    dashboard.apply(&Action::Link(link).into()).and_then(|_| dashboard.check())
}

impl Player {
    /// `spec` was made from `paths`. With a `store`, the history is kept there.
    pub fn open(
        paths: &[PathBuf],
        spec: &Spec,
        options: Options,
        store: Option<&Path>,
        camera: Box<dyn Fn() -> Camera>,
    ) -> Result<Self> {
        let name = || History::name_for(paths).ok_or_else(|| Error::new("data on standard input has no history"));
        let history = store.map(|store| History::open(store, &name()?, &options.progress)).transpose()?;
        let options = Options { history: Some(history.unwrap_or_default()), ..options };
        Ok(Self { dashboard: progress::open(spec, &options)?, camera, paths: paths.to_vec(), options })
    }

    fn reload(&mut self) -> Result<()> {
        self.options.shelf.iter().for_each(provis_data::Shelf::tidy);
        let mut next = progress::open(&authoring::spec_of(&self.paths, &self.options)?, &self.options)?;
        next.resume(&self.dashboard.snapshot())?;
        next.settle()?;
        self.dashboard = next;
        self.dashboard.check()
    }

    /// Writes one of the links that give an example into the dashboard's file, and takes that up.
    fn write_link(&mut self, reply: &Reply, at: usize) -> Result<()> {
        let Some(Details::Links(links)) = reply.finding.as_ref().map(|own| &own.details) else { return Ok(()) };
        let none = || {
            Error::new(format!("there is no link {at} that gives this example")).help("leave out `choose` to list them")
        };
        let link = links.get(at).filter(|own| own.is_exact()).ok_or_else(none)?;
        let unsaved =
            || Error::new("there is no dashboard file to write the link in").help("make one with `provis init`");
        file::write(authoring::dashboard_file(&self.paths)?.ok_or_else(unsaved)?, link.text.as_bytes())?;
        self.reload()
    }

    pub fn apply(&mut self, event: &Event, place: &Place) -> Result<Reply> {
        let reply = match &event.action {
            Action::Reload => self.reload().map(|()| Reply::default()),
            Action::Export { states, to } => {
                let done = (self.camera)().export(&self.dashboard.replica(), states, Path::new(to));
                done.inspect(|done| eprintln!("{done}")).map(|_| Reply::default())
            }
            &Action::Ask { inquiry: Inquiry::Links { choose: Some(at), .. }, .. } => {
                apply(&mut self.dashboard, event, place).and_then(|reply| self.write_link(&reply, at).map(|()| reply))
            }
            _ => apply(&mut self.dashboard, event, place),
        };
        progress::print_notes(&self.options.progress);
        reply.map_err(|error| error.at(place))
    }
}
