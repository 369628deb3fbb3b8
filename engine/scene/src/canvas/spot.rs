//! What a painting of a canvas leaves behind for the pointer: where each shape and each portal is.

use std::sync::Arc;

use provis_model::Key;
use provis_model::canvas::{Camera, Door, Extent, Plane, Xy};
use provis_model::snapshot::ViewResult;
use provis_model::spec::canvas::{LayerSpec, Placing, Shape, Units};

use super::frame::{Frame, rough};
use crate::chart::{Hit, Outline};
use crate::geometry::{Point, Rect};
use crate::scene::Painter;
use crate::{Color, Item};

/// How near a small mark or a line the pointer must be.
const NEAR: f32 = 4.0;

/// One copy of a shape, in pixels.
#[derive(Clone, Copy, Debug, Default)]
pub struct Body {
    pub centre: Xy,
    pub size: Xy,
    /// In radians, clockwise.
    pub angle: f64,
}

pub enum Touch {
    Area(Outline),
    Stroke(Vec<Vec<Point>>),
}

pub struct Spot {
    /// Its position among the picture's layers.
    pub layer: usize,
    pub shape: usize,
    /// Nothing for trim.
    pub row: Option<u32>,
    /// Where its row is, in pixels.
    pub anchor: Xy,
    /// Nothing if it is drawn from its row's own coordinates.
    pub body: Option<Body>,
    pub touch: Touch,
    pub opening: Option<Box<Opening>>,
}

/// A portal, as it was drawn.
#[derive(Clone)]
pub struct Opening {
    /// From the canvas that is in view.
    pub path: Vec<Door>,
    /// What can be seen of it, and of its title.
    pub seen: Rect,
    pub title: Option<Rect>,
    /// Onto a canvas: what it shows, its own camera, both projected, and how that is written.
    pub inside: Option<(Frame, Camera, Plane)>,
    /// The projection of the canvas that it shows.
    pub plane: Plane,
    /// What it lies in, and where it is there.
    pub parent: Frame,
    pub layer: Arc<LayerSpec>,
    pub at: Xy,
}

/// A layer that is in view.
pub struct Shown {
    pub name: Arc<str>,
    pub layer: Arc<LayerSpec>,
    pub result: Option<Arc<ViewResult>>,
    /// Whether some of its rows are drawn, one by one or as an image.
    pub has_rows: bool,
}

#[derive(Default)]
pub struct Picture {
    pub layers: Vec<Shown>,
    /// In the order that they are drawn.
    pub spots: Vec<Spot>,
    /// The chart that is in view in place of a canvas, with its marks.
    pub chart: Option<(String, Arc<ViewResult>, Vec<Hit>)>,
}

impl Body {
    /// What puts a point of its box of side 1, in which y grows upwards, on the page.
    pub fn placing(self) -> impl Fn(Xy) -> Xy {
        let (sin, cos) = self.angle.sin_cos();
        move |[x, y]| {
            let (x, y) = (x * self.size[0], -y * self.size[1]);
            [self.centre[0] + x * cos - y * sin, self.centre[1] + x * sin + y * cos]
        }
    }

    /// As if it were not turned.
    pub fn extent(self) -> Extent {
        Extent::at(self.centre).grown(self.size.map(|side| side.abs() / 2.0))
    }
}

/// The `at` that puts a shape so many pixels from where `from` does.
pub fn moved(shape: &Shape, layer: &LayerSpec, frame: &Frame, from: Xy, [across, down]: Xy) -> Xy {
    let tidy = provis_model::canvas::rounded;
    match shape.placing {
        Placing::Rows => {
            let unit = if shape.units == Units::Canvas { 1.0 / frame.zoom() } else { 1.0 };
            [from[0] + across * unit, from[1] - down * unit].map(|part| tidy(part, unit))
        }
        Placing::Canvas => {
            let [x, y] = frame.pixel(layer.aligned(layer.plane.project(from)));
            let at = layer.plane.unproject(layer.unaligned(frame.place([x + across, y + down])));
            [0, 1].map(|axis| tidy(at[axis], 0.5 / frame.zoom() / layer.scale[axis].abs()))
        }
        Placing::Screen => {
            let shares = [across / f64::from(frame.rect.width()), -down / f64::from(frame.rect.height())];
            [0, 1].map(|axis| tidy((from[axis] + shares[axis]).clamp(0.0, 1.0), 1e-4))
        }
    }
}

impl Spot {
    fn distance(&self, at: Point) -> Option<f32> {
        let to_side = |side: &[Point]| {
            let ([x, y], [dx, dy]) =
                ([at.x - side[0].x, at.y - side[0].y], [side[1].x - side[0].x, side[1].y - side[0].y]);
            side[0].toward(side[1], ((x * dx + y * dy) / (dx * dx + dy * dy).max(1e-6)).clamp(0.0, 1.0)).distance(at)
        };
        let distance = match &self.touch {
            Touch::Area(Outline::Box(rect)) if self.opening.is_some() => rect.contains(at).then_some(0.0)?,
            Touch::Area(Outline::Box(rect)) => rect.clamp(at).distance(at),
            Touch::Area(Outline::Dot(centre, radius)) => (centre.distance(at) - radius).max(0.0),
            Touch::Area(Outline::Shape(shape)) => shape.contains(at).then_some(0.0)?,
            Touch::Stroke(lines) => lines.iter().flat_map(|line| line.windows(2)).map(to_side).reduce(f32::min)?,
        };
        (distance <= NEAR).then_some(distance)
    }

    pub fn outline(&self, painter: &mut Painter, ink: Color) {
        let ring = |rect, radius| Item::Box { rect, radius, fill: Color::NONE, stroke: ink, stroke_width: 1.5 };
        match &self.touch {
            Touch::Area(Outline::Box(rect)) => painter.push(ring(rect.inset(-1.0, -1.0), 3.0)),
            Touch::Area(Outline::Dot(centre, radius)) => {
                painter.push(ring(Rect::around(*centre, radius + 1.5), radius + 1.5))
            }
            Touch::Area(Outline::Shape(shape)) => painter.polygon(shape.clone(), Color::NONE, ink, 1.3),
            Touch::Stroke(lines) => lines.iter().for_each(|line| painter.line(line.clone(), 2.0, ink)),
        }
    }
}

impl Picture {
    /// Of the spots that pass a test, the one that the pointer is on or nearest to in the highest layer that has any.
    pub fn spot_at(&self, at: Point, test: impl Fn(&Spot) -> bool) -> Option<&Spot> {
        let mut near =
            self.spots.iter().rev().filter(|spot| test(spot)).filter_map(|spot| Some((spot, spot.distance(at)?)));
        let top = near.next()?;
        let others = near.take_while(|(spot, _)| spot.layer == top.0.layer && top.1 > 0.0);
        others.fold(top, |best, other| if other.1 < best.1 { other } else { best }).0.into()
    }

    /// The mark of a layer whose position is nearest to the pointer, if that is within reach.
    pub fn anchor_near(&self, at: Point, reach: f32, test: impl Fn(&Spot) -> bool) -> Option<Xy> {
        let anchors = self.spots.iter().filter(|spot| spot.row.is_some() && test(spot)).map(|spot| spot.anchor);
        let distance = |anchor: &Xy| rough(*anchor).distance(at);
        anchors
            .filter(|anchor| distance(anchor) <= reach)
            .min_by(|one, other| distance(one).total_cmp(&distance(other)))
    }

    pub fn position_of(&self, layer: &str) -> Option<usize> {
        self.layers.iter().position(|own| *own.name == *layer)
    }

    pub fn key_of(&self, spot: &Spot) -> Option<Key> {
        self.layers[spot.layer].result.as_ref()?.key(spot.row? as usize).ok().filter(|key| !key.is_empty())
    }
}
