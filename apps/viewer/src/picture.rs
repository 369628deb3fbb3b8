//! Dashboards as files: one picture, or some states of a history as pictures or a deck of slides.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use provis_dashboard::Replica;
use provis_dashboard::history::Item;
use provis_gpu::{Gpu, Offscreen};
use provis_model::event::StateId;
use provis_model::finding::Sighting;
use provis_model::snapshot::Snapshot;
use provis_model::text::counted;
use provis_model::{Error, Result, file, format};
use provis_scene::{Board, Fonts, Scene, Settings, Theme};

const WIDTH: f32 = 1440.0;

const DECK_STYLE: &str = "
html { scroll-snap-type: y mandatory; font: 18px Inter, system-ui, sans-serif; color: #1b1f27; background: #fff }
body { margin: 0 }
section { box-sizing: border-box; height: 100vh; padding: 2vh 3vw; scroll-snap-align: start; break-after: page;
  display: flex; flex-direction: column }
h2 { margin: 0 } p { margin: .4em 0; white-space: pre-wrap } img { flex: 1; min-height: 0; object-fit: contain }
.muted, nav, a { color: #626b7b } nav { text-align: right } nav a { margin-left: 1em }
@media print { nav a { display: none } }";

const GALLERY_STYLE: &str = "
body { font: 14px Inter, system-ui, sans-serif; color: #1b1f27; background: #f4f5f8; margin: 24px }
h1 { font-size: 20px } p { margin: .2em 0 } .muted { color: #626b7b; overflow-wrap: anywhere }
figure { display: inline-block; vertical-align: top; width: 432px; max-width: 100%; margin: 0 16px 24px 0 } img { width: 100% }";

/// Draws pictures that look alike.
pub struct Camera {
    pub settings: Settings,
    /// With none, as tall as the views need.
    pub size: Option<[f32; 2]>,
    /// Pixels to each logical pixel, in a PNG.
    pub scale: f32,
    /// One that is already open.
    pub gpu: Option<Gpu>,
    pub fonts: Fonts,
}

fn has_ending(path: &Path, ending: &str) -> bool {
    path.extension().is_some_and(|own| own.eq_ignore_ascii_case(ending))
}

fn escaped(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}

fn page(title: &str, style: &str, body: &str) -> String {
    format!(
        "<!doctype html>\n<html lang=\"en\"><head><meta charset=\"utf-8\"><meta name=\"viewport\" content=\"width=device-width\">\n\
         <title>{}</title><style>{style}</style></head><body>\n{body}</body></html>\n",
        escaped(title)
    )
}

impl Camera {
    pub fn new(settings: Settings, size: Option<[f32; 2]>, scale: f32) -> Self {
        let settings = Settings { is_interactive: false, motion: false, editing: None, ..settings };
        Self { settings, size, scale, gpu: None, fonts: Fonts::default() }
    }

    pub fn board(&self, snapshot: Snapshot) -> Board {
        let mut board = Board::new(snapshot.spec.clone(), self.settings);
        board.show(Arc::new(snapshot), true);
        board
    }

    pub fn scene(&mut self, board: &mut Board) -> Scene {
        let [width, height] = self.size.unwrap_or([WIDTH, board.natural_height(WIDTH)]);
        board.scene(&mut self.fonts, width, height)
    }

    /// As SVG or as PNG, by the ending of the name.
    pub fn write(&mut self, scene: &Scene, path: &Path) -> Result<()> {
        if has_ending(path, "svg") {
            return file::write(path, scene.to_svg()?.as_bytes());
        }
        let gpu = self.gpu.take().map_or_else(Gpu::headless, Ok)?;
        let mut image = Offscreen::on(self.gpu.insert(gpu).clone(), [scene.width, scene.height], self.scale)?;
        image.submit(scene, &mut self.fonts);
        file::write(path, &image.read()?.to_png()?)
    }

    pub(crate) fn scene_of(&mut self, replica: &Replica, item: &Item) -> Result<Scene> {
        let mut board =
            self.board(replica.snapshot(item).map_err(|error| error.context(format!("state {}", item.id)))?);
        board.settings.workflow = false;
        Ok(self.scene(&mut board))
    }

    /// Writes some states or, with none named, those in the strip. Returns what it has done, in words.
    pub fn export(&mut self, replica: &Replica, states: &[StateId], to: &Path) -> Result<String> {
        let items = replica.history.items(states)?;
        if has_ending(to, "html") {
            file::write(to, self.deck(replica, &items)?.as_bytes())?;
            return Ok(format!("Wrote {} to {}", counted(items.len(), "slide"), to.display()));
        }
        let Some(ending) = to.extension().filter(|_| has_ending(to, "png") || has_ending(to, "svg")) else {
            return Err(Error::new(format!("cannot write states to `{}`", to.display()))
                .help("end the name in .html, .png or .svg"));
        };
        let numbered = |number: &dyn std::fmt::Display| {
            let stem = to.file_stem().unwrap_or_default().to_string_lossy();
            if items.len() == 1 {
                PathBuf::from(to)
            } else {
                to.with_file_name(format!("{stem}-{number}.{}", ending.display()))
            }
        };
        for item in &items {
            let scene = self.scene_of(replica, item)?;
            self.write(&scene, &numbered(&item.id))?;
        }
        Ok(format!("Wrote {} to {}", counted(items.len(), "picture"), numbered(&"*").display()))
    }

    /// A page with no script that has each view's picture, in order.
    pub fn gallery(&mut self, title: &str, views: &[Sighting]) -> Result<String> {
        let mut cards = String::new();
        for own in views {
            let picture = STANDARD.encode(
                provis_scene::card(&own.view, &mut self.fonts, [432.0, 270.0], Theme::named(self.settings.theme))
                    .to_svg()?,
            );
            let [dashboard, file, view] =
                [&own.dashboard, &own.file.display().to_string(), &own.view.spec.name].map(|own| escaped(own));
            let [share, focus] = [own.share, own.focus].map(|own| escaped(&format::share(own)));
            cards += &format!(
                "<figure><img alt=\"{view}\" src=\"data:image/svg+xml;base64,{picture}\"><figcaption><b>{dashboard}</b>: {view}\
                 <p>It uses {share} of the rows, and they are {focus} of its own.<p class=\"muted\">{file}</figcaption></figure>\n"
            );
        }
        Ok(page(title, GALLERY_STYLE, &format!("<h1>{}</h1>\n{cards}", escaped(title))))
    }

    /// One page with no script, in which each picture is an SVG of its own.
    fn deck(&mut self, replica: &Replica, items: &[Arc<Item>]) -> Result<String> {
        let mut slides = String::new();
        for (item, number) in items.iter().zip(1..) {
            let picture = STANDARD.encode(self.scene_of(replica, item)?.to_svg()?);
            let others = Vec::from_iter(item.sentences().filter(|sentence| **sentence != *item.caption)).join("; ");
            let [caption, others, note] = [&*item.caption, &others, &item.note].map(escaped);
            let link = |to: usize, label| {
                if (1..=items.len()).contains(&to) {
                    format!(r##"<a href="#s{to}">{label}</a>"##)
                } else {
                    String::new()
                }
            };
            slides += &format!(
                "<section id=\"s{number}\"><h2>{caption}</h2><p class=\"muted\">{others}</p><p>{note}</p>\
                 <img alt=\"{caption}\" src=\"data:image/svg+xml;base64,{picture}\">\
                 <nav>{number} of {}{}{}</nav></section>\n",
                items.len(),
                link(number - 1, "Back"),
                link(number + 1, "Next"),
            );
        }
        Ok(page(replica.title(), DECK_STYLE, &slides))
    }
}
