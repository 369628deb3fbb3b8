//! `provis render`: a dashboard's state as a picture.

use std::path::PathBuf;
use std::sync::Arc;

use clap::Args;
use provis_dashboard::Dashboard;
use provis_model::Result;
use provis_model::link::Link;
use provis_model::snapshot::SourceRows;
use provis_scene::Scene;
use provis_viewer::Camera;

use crate::args::{DataArgs, LookArgs, read_spec};
use crate::player::{Player, follow, open_script};

#[derive(Args)]
pub struct Render {
    /// A .toml file, or data files
    #[arg(required = true)]
    files: Vec<PathBuf>,
    /// Start in the state that a link names
    #[arg(long)]
    link: Option<String>,
    /// Events to apply first
    #[arg(long)]
    script: Option<PathBuf>,
    /// Keep the history in this file, whose states the events can go to
    #[arg(long, value_name = "FILE")]
    history: Option<PathBuf>,
    /// The .png or .svg file to write
    #[arg(short, long, value_name = "OUT", value_parser = picture_path)]
    output: PathBuf,
    /// Pixels to each logical pixel, in a .png
    #[arg(long, default_value = "1", value_parser = scale)]
    scale: f32,
    #[command(flatten)]
    look: LookArgs,
}

pub fn picture_path(text: &str) -> Result<PathBuf, &'static str> {
    let is_picture = [".png", ".svg"].iter().any(|ending| text.to_lowercase().ends_with(ending));
    is_picture.then(|| text.into()).ok_or("the name must end in .png or .svg")
}

fn scale(text: &str) -> Result<f32, &'static str> {
    text.parse().ok().filter(|scale| (0.25..=8.0).contains(scale)).ok_or("write a number from 0.25 to 8")
}

impl Render {
    pub fn run(&self, data: &DataArgs) -> Result<()> {
        let (spec, options) = read_spec(&self.files, data)?;
        let link = self.link.as_deref().map(Link::parse).transpose()?;
        let script = self.script.as_deref().map(|path| open_script(Some(path))).transpose()?;
        let (settings, size, scale) = (self.look.settings(&spec, false), self.look.style.size, self.scale);
        let camera = Box::new(move || Camera::new(settings, size, scale));
        let (mut player, mut rows) =
            (Player::open(&self.files, &spec, options, self.history.as_deref(), camera)?, None);
        link.into_iter().try_for_each(|link| follow(&mut player.dashboard, link))?;
        for entry in script.into_iter().flatten() {
            let (event, place) = entry?;
            rows = player.apply(&event, &place)?.source_rows;
        }
        let mut camera = (player.camera)();
        let scene = scene(&mut camera, &player.dashboard, rows);
        camera.write(&scene, &self.output)
    }
}

/// With the sheet of a mark's `rows`, if there are any.
pub fn scene(camera: &mut Camera, dashboard: &Dashboard, rows: Option<SourceRows>) -> Scene {
    let mut board = camera.board(dashboard.snapshot());
    board.workflow = board.settings.workflow.then(|| dashboard.workflow()().map(Arc::new));
    rows.into_iter().for_each(|rows| board.show_rows(Ok(rows)));
    camera.scene(&mut board)
}
