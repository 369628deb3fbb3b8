//! Small pictures of states, drawn one at a time on another thread, and only for those in view.

use std::collections::HashMap;
use std::sync::Arc;
use std::sync::mpsc::{self, Receiver, Sender};

use egui::{ColorImage, Context, TextureHandle, TextureId, TextureOptions};
use provis_dashboard::Replica;
use provis_dashboard::history::{Item, State};
use provis_gpu::Offscreen;
use provis_model::Result;
use provis_model::event::StateId;
use provis_model::spec::ThemeName;
use provis_scene::Theme;

use super::Surroundings;
use crate::picture::Camera;

const PAGE: [f32; 2] = [1216.0, 760.0];
const SCALE: f32 = 0.25;
/// Thin marks wash out when they are made small.
const CONTRAST: f32 = 1.4;
const MOST_KEPT: usize = 200;

/// Draws for one dashboard in one look.
struct Studio {
    replica: Arc<Replica>,
    look: (ThemeName, bool),
    orders: Sender<Arc<Item>>,
    prints: Receiver<(Arc<Item>, Result<ColorImage>)>,
    is_busy: bool,
}

#[derive(Default)]
pub struct Thumbnails {
    studio: Option<Studio>,
    /// With the state that each is of, unless that is out of date. One that cannot be drawn has no texture.
    known: HashMap<StateId, (Option<State>, Option<TextureHandle>)>,
}

impl Studio {
    fn start(context: &Context, replica: &Arc<Replica>, around: &Surroundings) -> Self {
        let ((orders, inbox), (outbox, prints)) = (mpsc::channel::<Arc<Item>>(), mpsc::channel());
        let (context, own, gpu, settings) = (context.clone(), replica.clone(), around.gpu.clone(), around.settings);
        std::thread::spawn(move || {
            let (mut camera, mut image) = (Camera::new(settings, Some(PAGE), SCALE), Offscreen::on(gpu, PAGE, SCALE));
            for item in inbox {
                let print = camera.scene_of(&own, &item).and_then(|scene| {
                    let image = image.as_mut().map_err(|error| error.clone())?;
                    image.submit(&scene, &mut camera.fonts);
                    let (mut raster, card) = (image.read()?, Theme::named(settings.theme).card.0);
                    for (part, card) in raster.pixels.as_flattened_mut().iter_mut().zip(card.iter().cycle()) {
                        *part = (f32::from(*card) + (f32::from(*part) - f32::from(*card)) * CONTRAST) as u8;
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
    /// The latest picture of a state. If that is not up to date, another is drawn when its turn comes.
    pub fn get(&mut self, context: &Context, item: &Arc<Item>, around: &Surroundings) -> Option<TextureId> {
        let (replica, look) = (around.published.replica.as_ref()?, (around.settings.theme, around.settings.rescale));
        if self.studio.take_if(|own| !Arc::ptr_eq(&own.replica, replica) || own.look != look).is_some() {
            self.known.values_mut().for_each(|(state, _)| *state = None);
        }
        let studio = self.studio.get_or_insert_with(|| Studio::start(context, replica, around));
        if let Ok((drawn, print)) = studio.prints.try_recv() {
            if self.known.len() >= MOST_KEPT {
                self.known.retain(|id, _| id.abs_diff(drawn.id) < MOST_KEPT as u64 / 4);
            }
            let texture = print.ok().map(|image| context.load_texture("thumbnail", image, TextureOptions::LINEAR));
            self.known.insert(drawn.id, (Some(drawn.state.clone()), texture));
            studio.is_busy = false;
            context.request_repaint();
        }
        let (state, texture) =
            self.known.get(&item.id).map(|(state, texture)| (state.as_ref(), texture.as_ref())).unwrap_or_default();
        if !studio.is_busy && around.is_idle && !state.is_some_and(|state| Arc::ptr_eq(state, &item.state)) {
            studio.is_busy = studio.orders.send(item.clone()).is_ok();
        }
        texture.map(TextureHandle::id)
    }
}
