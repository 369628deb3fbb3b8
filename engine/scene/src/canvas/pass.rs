//! One painting of a canvas: its layers in order, then its labels, then what is stuck to the screen.

use std::sync::Arc;
use std::time::Instant;

use provis_model::canvas::{Camera, Door, Extent, Figure, Tour};
use provis_model::snapshot::{Snapshot, ViewResult};
use provis_model::spec::Spec;
use provis_model::spec::canvas::{CanvasSpec, Placing, Shape, Units};
use provis_model::{Error, Result};

use super::crowd::Crowd;
use super::dress::{Block, Dress, hash_of};
use super::frame::{Frame, extent_of, projected};
use super::labels::Label;
use super::legend::Legend;
use super::mesh::Mesh;
use super::presence::{Presence, Presences};
use super::recent::Recent;
use super::sights::Sights;
use super::sketch::Sketch;
use super::spot::{Picture, Shown};
use super::tiles::Tiles;
use crate::Rect;
use crate::scene::Painter;

/// What is kept from one frame to the next. Each value holds whatever it is found by the address of.
#[derive(Default)]
pub struct Store {
    pub dresses: Recent<[usize; 4], Arc<Dress>>,
    pub blocks: Recent<(u64, usize), Result<Arc<Block>>>,
    pub meshes: Recent<(usize, i32), (Arc<Mesh>, Arc<Figure>)>,
    pub sketches: Recent<([usize; 2], [u32; 2]), Arc<Sketch>>,
    pub tiles: Tiles,
}

/// What a painting depends on besides its camera.
pub struct Surroundings<'a> {
    pub snapshot: &'a Snapshot,
    /// The studio's, if that is ahead of the snapshot's.
    pub spec: &'a Spec,
    pub tour: &'a Tour,
    pub rescale: bool,
    /// The layer that is being edited, beside which the others are wireframes.
    pub editing: Option<&'a str>,
    /// The portal that takes the pointer.
    pub focus: Option<&'a [Door]>,
    /// Nothing when changes are not animated.
    pub now: Option<Instant>,
}

/// The view itself, or the inside of a portal.
#[derive(Clone)]
pub struct Window {
    pub frame: Frame,
    pub clip: Rect,
    /// From the view's first canvas, with its hash.
    pub path: Vec<Door>,
    pub id: u64,
    /// Whether some door on the way leaves out rows.
    pub is_narrowed: bool,
    /// For each portal that it is seen through in this picture, its height.
    pub heights: Vec<f32>,
    /// What the sizes in pixels of marks are multiplied by, and those of portals.
    pub shrink: [f64; 2],
    pub opacity: f32,
}

/// What waits until the layers of a window are drawn.
pub struct Later {
    pub labels: Vec<Label>,
    pub crowd: Crowd,
    /// How many portals of the layer being drawn have given way.
    pub crowded_out: usize,
}

pub struct Pass<'a, 'p> {
    pub painter: &'a mut Painter<'p>,
    pub around: &'a Surroundings<'a>,
    pub store: &'a mut Store,
    pub sights: &'a mut Sights,
    pub presences: &'a mut Presences,
    pub picture: Picture,
    pub legends: Vec<Legend>,
    pub faults: Vec<Error>,
    /// How many more marks may be drawn inside portals, how many more portals, and how many more new charts.
    pub marks_left: usize,
    pub portals_left: usize,
    pub sketches_left: usize,
}

impl Store {
    pub fn turn(&mut self) {
        self.dresses.turn(0);
        self.blocks.turn(256);
        self.meshes.turn(2000);
        self.sketches.turn(256);
        self.tiles.turn();
    }
}

impl Later {
    pub fn new(window: &Window) -> Self {
        Self { labels: Vec::new(), crowd: Crowd::new(window.clip), crowded_out: 0 }
    }
}

impl Window {
    pub fn is_main(&self) -> bool {
        self.heights.is_empty()
    }

    /// Pixels to a unit of a shape's size.
    pub fn unit(&self, shape: &Shape) -> f64 {
        if shape.units == Units::Canvas { self.frame.zoom() } else { self.shrink[usize::from(shape.portal.is_some())] }
    }

    /// What shapes are clipped to: far enough out that the cut does not show.
    pub fn guard(&self) -> Extent {
        extent_of(self.clip).grown([120.0; 2])
    }

    /// Goes through one more door.
    pub fn pass(&mut self, door: Door, key: Option<u64>, narrows: bool) {
        self.id = hash_of((self.id, &door.layer, door.shape, key));
        self.is_narrowed |= narrows || key.is_some();
        self.path.push(door);
    }
}

impl Surroundings<'_> {
    /// The projected camera that takes in a canvas's data. Nothing if it has none.
    pub fn home(&self, canvas: &CanvasSpec, rect: Rect) -> Option<Camera> {
        if let Some(home) = canvas.home {
            return Some(projected(home, canvas.plane));
        }
        let (mut extents, mut pixels) = (Vec::new(), 0.0_f64);
        for (view, layer) in canvas.layers.iter().filter_map(|own| self.spec.layer(&own.layer).ok()) {
            let result = self.snapshot.state(&view.name).and_then(|state| state.result.as_ref().ok());
            let rows = result.and_then(|result| result.layer.as_ref()?.unfiltered.extent);
            for shape in &layer.shapes {
                let (extent, offset) = match shape.placing {
                    Placing::Rows => (rows, shape.at),
                    Placing::Canvas => (Some(Extent::at(layer.plane.project(shape.at))), [0.0; 2]),
                    Placing::Screen => continue,
                };
                let reach = [0, 1].map(|axis| offset[axis].abs() + shape.size[axis].abs() / 2.0);
                let is_fixed = shape.units == Units::Pixels;
                pixels = pixels.max(if is_fixed { reach[0].max(reach[1]) } else { 0.0 });
                extents.extend(
                    extent.map(|own| {
                        own.map(|place| layer.aligned(place)).grown(if is_fixed { [0.0; 2] } else { reach })
                    }),
                );
            }
        }
        let extent = extents.into_iter().reduce(Extent::union)?;
        let sides = [rect.width(), rect.height()].map(|side| f64::from(side.max(1.0)));
        let room = sides.map(|side| (side * 0.88 - 2.0 * pixels).max(side * 0.6));
        let fitting = (0..2).map(|axis| extent.size()[axis] / room[axis] * sides[1]).fold(0.0, f64::max);
        let fitting = if fitting > 0.0 { fitting } else { 1.0 };
        // From higher than every layer there would be nothing to see.
        let highest = canvas.layers.iter().map(|own| own.elevations[1]).fold(0.0, f64::max);
        Some(Camera { at: extent.centre(), elevation: fitting.min(highest * 0.75) })
    }
}

impl Pass<'_, '_> {
    /// The result of a layer or a chart, as a window has it. Nothing while that is being worked out.
    pub fn result(&mut self, window: &Window, name: &str) -> Option<Result<Arc<ViewResult>>> {
        let whole = &self.around.snapshot.state(name)?.result;
        if !window.is_narrowed || whole.is_err() {
            return Some(whole.clone());
        }
        // The engine does not yet know a portal that the studio has just made.
        let is_known = std::ptr::eq(self.around.spec, &*self.around.snapshot.spec);
        self.sights.see(hash_of((window.id, name)), &window.path, name).filter(|sight| sight.is_ok() || is_known)
    }

    pub fn canvas(&mut self, canvas: &CanvasSpec, window: &Window) {
        let (around, mut stuck) = (self.around, Vec::new());
        let mut later = Later::new(window);
        let presences = match around.now.filter(|_| window.is_main()) {
            Some(now) => self.presences.at(canvas, window.frame.eye.elevation, now),
            None => canvas.layers.iter().map(|own| Presence::still(own, window.frame.eye.elevation)).collect(),
        };
        for (placement, presence) in canvas.layers.iter().zip(presences).filter(|(_, own)| own.opacity > 0.0) {
            let Some(layer) = around.spec.layer(&placement.layer).ok().and_then(|(view, _)| view.layer.clone()) else {
                continue;
            };
            let result = self.result(window, &placement.layer).transpose().map_err(|error| self.faults.push(error));
            let shown =
                Shown { name: placement.layer.as_str().into(), layer, result: result.ok().flatten(), has_rows: false };
            let presence = Presence { opacity: presence.opacity * window.opacity, ..presence };
            let has_rows = self.layer(&shown, window, &presence, &mut later).map_err(|error| self.faults.push(error));
            if window.is_main() {
                stuck.push(presence);
                self.picture.layers.push(Shown { has_rows: has_rows == Ok(true), ..shown });
            }
        }
        self.labels(window, &mut later);
        for (at, presence) in stuck.iter().enumerate() {
            self.stuck(at, window, presence);
        }
    }
}
