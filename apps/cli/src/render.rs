//! `provis render`: a dashboard's state as a picture.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use clap::Args;
use provis_dashboard::Dashboard;
use provis_gpu::Offscreen;
use provis_model::snapshot::SourceRows;
use provis_model::spec::Spec;
use provis_model::{Result, file};
use provis_scene::{Board, Fonts, Scene};

use crate::args::{DataArgs, LookArgs, read_spec};
use crate::{play, progress};

const WIDTH: f32 = 1440.0;

#[derive(Args)]
pub struct Render {
    /// A .toml file, or data files
    #[arg(required = true)]
    files: Vec<PathBuf>,
    /// Events to apply first
    #[arg(long)]
    script: Option<PathBuf>,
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
        let script = self.script.as_deref().map(|path| play::open_script(Some(path))).transpose()?;
        let (mut dashboard, mut rows) = (progress::open(&spec, &options)?, None);
        for entry in script.into_iter().flatten() {
            let (event, place) = entry?;
            rows = play::apply(&mut dashboard, &event, &place)?.source_rows;
        }
        Picture::new(&spec, &dashboard, &self.look, rows).write(&self.output, self.scale)
    }
}

pub struct Picture {
    scene: Scene,
    fonts: Fonts,
}

impl Picture {
    pub fn new(spec: &Arc<Spec>, dashboard: &Dashboard, look: &LookArgs, rows: Option<SourceRows>) -> Self {
        let (mut board, mut fonts) = (Board::new(spec.clone(), look.settings(spec, false)), Fonts::default());
        board.show(Arc::new(dashboard.snapshot()), true);
        board.workflow = board.settings.workflow.then(|| dashboard.workflow()().map(Arc::new));
        rows.into_iter().for_each(|rows| board.show_rows(Ok(rows)));
        let [width, height] = look.style.size.unwrap_or([WIDTH, board.natural_height(WIDTH)]);
        Self { scene: board.scene(&mut fonts, width, height), fonts }
    }

    pub fn write(&mut self, path: &Path, scale: f32) -> Result<()> {
        if path.extension().is_some_and(|ending| ending.eq_ignore_ascii_case("svg")) {
            return file::write(path, self.scene.to_svg()?.as_bytes());
        }
        let mut image = Offscreen::new([self.scene.width, self.scene.height], scale)?;
        image.submit(&self.scene, &mut self.fonts);
        file::write(path, &image.read()?.to_png()?)
    }
}
