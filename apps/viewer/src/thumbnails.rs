//! Small pictures of states, drawn one at a time on another thread, and only for those in view.

use std::collections::HashMap;
use std::sync::Arc;
use std::sync::mpsc::{self, Receiver, Sender};

use egui::{
    Color32, ColorImage, Context, Rect, Sense, StrokeKind, TextureHandle, TextureId, TextureOptions, Ui, pos2, vec2,
};
use provis_dashboard::history::Item;
use provis_dashboard::{Published, Replica};
use provis_gpu::{Gpu, Offscreen};
use provis_model::Result;
use provis_model::link::Link;
use provis_model::snapshot::ViewState;
use provis_model::spec::ThemeName;
use provis_scene::{Scene, Settings, Theme};
use provis_sharing::Comment;

use crate::picture::Camera;

const PAGE: [f32; 2] = [1216.0, 760.0];
const SCALE: f32 = 0.25;
const CARD: [f32; 2] = [432.0, 270.0];
/// Thin marks wash out when they are made small.
const CONTRAST: f32 = 1.4;
const MOST_KEPT: usize = 200;

/// What a panel is drawn from.
pub struct Surroundings<'a> {
    pub published: &'a Published,
    pub settings: Settings,
    pub gpu: &'a Gpu,
    /// Whether there is time for drawing thumbnails.
    pub is_idle: bool,
}

#[derive(Clone)]
pub enum Subject {
    State(Arc<Item>),
    Comment(Box<Comment>),
    /// A view of any dashboard, with its place in a list.
    View(u64, Box<ViewState>),
}

impl Subject {
    fn id(&self) -> u64 {
        match self {
            Self::State(item) => item.id,
            Self::Comment(comment) => comment.id.unsigned_abs(),
            Self::View(place, _) => *place,
        }
    }

    /// Of two with the same number.
    fn looks_like(&self, other: &Self) -> bool {
        !matches!((self, other), (Self::State(one), Self::State(other)) if !Arc::ptr_eq(&one.state, &other.state))
    }

    fn scene(&self, camera: &mut Camera, replica: &Replica) -> Result<Scene> {
        let said = match self {
            Self::State(item) => return camera.scene_of(replica, item),
            Self::Comment(comment) => &comment.said,
            Self::View(_, view) => {
                return Ok(provis_scene::card(view, &mut camera.fonts, CARD, Theme::named(camera.settings.theme)));
            }
        };
        let mut board = camera.board(replica.snapshot(&replica.at(&Link::parse(&said.link)?)?.item())?);
        (board.settings.workflow, board.markup.shown) = (false, said.drawings.clone());
        Ok(camera.scene(&mut board))
    }
}

/// Draws for one dashboard in one look.
struct Studio {
    replica: Arc<Replica>,
    look: (ThemeName, bool),
    orders: Sender<Subject>,
    prints: Receiver<(Subject, Result<ColorImage>)>,
    is_busy: bool,
}

#[derive(Default)]
pub struct Thumbnails {
    studio: Option<Studio>,
    /// With what each is of, unless that is out of date. One that cannot be drawn has no texture.
    known: HashMap<u64, (Option<Subject>, Option<TextureHandle>)>,
}

impl Studio {
    fn start(context: &Context, replica: &Arc<Replica>, around: &Surroundings) -> Self {
        let ((orders, inbox), (outbox, prints)) = (mpsc::channel::<Subject>(), mpsc::channel());
        let (context, own, gpu, settings) = (context.clone(), replica.clone(), around.gpu.clone(), around.settings);
        std::thread::spawn(move || {
            let (mut camera, mut image) = (Camera::new(settings, Some(PAGE), SCALE), None);
            for item in inbox {
                let print = item.scene(&mut camera, &own).and_then(|scene| {
                    // All the pictures of one panel are of one size.
                    let (size, scale, contrast) =
                        if let Subject::View(..) = item { (CARD, 1.0, 1.0) } else { (PAGE, SCALE, CONTRAST) };
                    let image = image
                        .get_or_insert_with(|| Offscreen::on(gpu.clone(), size, scale))
                        .as_mut()
                        .map_err(|error| error.clone())?;
                    image.submit(&scene, &mut camera.fonts);
                    let (mut raster, card) = (image.read()?, Theme::named(settings.theme).card.0);
                    for (part, card) in raster.pixels.as_flattened_mut().iter_mut().zip(card.iter().cycle()) {
                        *part = (f32::from(*card) + (f32::from(*part) - f32::from(*card)) * contrast) as u8;
                    }
                    Ok(ColorImage::from_rgba_unmultiplied([raster.width, raster.height], raster.pixels.as_flattened()))
                });
                outbox.send((item, print)).iter().for_each(|()| context.request_repaint());
            }
        });
        Self { replica: replica.clone(), look: (settings.theme, settings.rescale), orders, prints, is_busy: false }
    }
}

impl Thumbnails {
    /// Shows a picture across the panel.
    pub fn show(&mut self, ui: &mut Ui, subject: impl FnOnce() -> Subject, around: &Surroundings) {
        let (rect, _) = ui.allocate_exact_size(vec2(1.0, PAGE[1] / PAGE[0]) * ui.available_width(), Sense::hover());
        if let Some(texture) =
            ui.is_rect_visible(rect).then(subject).and_then(|subject| self.get(ui.ctx(), subject, around))
        {
            ui.painter().image(texture, rect, Rect::from_min_max(pos2(0.0, 0.0), pos2(1.0, 1.0)), Color32::WHITE);
        }
        ui.painter().rect_stroke(rect, 2, ui.visuals().widgets.inactive.bg_stroke, StrokeKind::Inside);
    }

    /// The latest picture of a state. If that is not up to date, another is drawn when its turn comes.
    pub fn get(&mut self, context: &Context, item: Subject, around: &Surroundings) -> Option<TextureId> {
        let (replica, look) = (around.published.replica.as_ref()?, (around.settings.theme, around.settings.rescale));
        if self.studio.take_if(|own| !Arc::ptr_eq(&own.replica, replica) || own.look != look).is_some() {
            self.known.values_mut().for_each(|(state, _)| *state = None);
        }
        let studio = self.studio.get_or_insert_with(|| Studio::start(context, replica, around));
        if let Ok((drawn, print)) = studio.prints.try_recv() {
            if self.known.len() >= MOST_KEPT {
                self.known.retain(|id, _| id.abs_diff(drawn.id()) < MOST_KEPT as u64 / 4);
            }
            let texture = print.ok().map(|image| context.load_texture("thumbnail", image, TextureOptions::LINEAR));
            self.known.insert(drawn.id(), (Some(drawn), texture));
            studio.is_busy = false;
            context.request_repaint();
        }
        let (state, texture) =
            self.known.get(&item.id()).map(|(state, texture)| (state.as_ref(), texture.as_ref())).unwrap_or_default();
        if !studio.is_busy && around.is_idle && !state.is_some_and(|state| state.looks_like(&item)) {
            studio.is_busy = studio.orders.send(item).is_ok();
        }
        texture.map(TextureHandle::id)
    }
}
