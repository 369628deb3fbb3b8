//! One copy of one shape.

use std::sync::Arc;

use provis_model::canvas::{Anchors, Extent, Figure, Xy};
use provis_model::spec::canvas::{Ink, Paint, Placing, Shape, ShapeKind};

use super::dress::{Dress, Look, Mark, PLAIN};
use super::frame::{extent_of, rough};
use super::mesh::{self, Mesh, SQUARE, TRIANGLE};
use super::pass::{Later, Pass, Window};
use super::spot::{Body, Shown, Spot, Touch};
use crate::chart::{Outline, faded};
use crate::{Color, Item, Rect, Theme};

/// In pixels: the least that a size from a column leaves of a shape, and the room round one that is on the screen.
const LEAST: f64 = 3.0;
const INSET: f64 = 10.0;
/// A larger circle than this is drawn as a polygon, which can be clipped.
const LARGEST_DOT: f64 = 4000.0;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Finish {
    Whole,
    /// Not among those selected.
    Faded,
    /// Filtered out.
    Ghost,
    /// In a layer that is not the one being edited.
    Wire,
}

#[derive(Clone, Copy)]
pub struct Stamp<'a> {
    pub shown: &'a Shown,
    /// Of the layer in the picture, and of the shape in the layer.
    pub position: usize,
    pub at: usize,
    /// Nothing for trim.
    pub mark: Option<(&'a Mark, &'a Dress)>,
    pub look: &'a Look,
    /// Where its row is, in pixels.
    pub anchor: Xy,
    pub finish: Finish,
    pub opacity: f32,
}

pub struct Pen {
    pub fill: Color,
    pub stroke: Color,
    pub width: f32,
}

impl Theme {
    pub fn paint(&self, paint: Paint) -> Color {
        match paint {
            Paint::Rgb([red, green, blue]) => Color([red, green, blue, 255]),
            Paint::Ink(Ink::Text) => self.text,
            Paint::Ink(Ink::Muted) => self.muted,
            Paint::Ink(Ink::Faint) => self.ghost,
            Paint::Ink(Ink::Card) => self.card,
            Paint::Ink(hue) => self.palette.get(hue as usize).copied().unwrap_or(Color::NONE),
        }
    }
}

impl<'a> Stamp<'a> {
    pub fn of_trim(shown: &'a Shown, at: usize) -> Self {
        Self { shown, position: 0, at, mark: None, look: &PLAIN, anchor: [0.0; 2], finish: Finish::Whole, opacity: 1.0 }
    }

    pub fn shape(&self) -> &'a Shape {
        &self.shown.layer.shapes[self.at]
    }

    /// Where it is, if its shape is `at` some place.
    pub fn body(&self, window: &Window, at: Xy) -> Body {
        let (shape, layer, [whole, wide, high]) = (self.shape(), &self.shown.layer, self.look.factors.map(f64::from));
        let unit = window.unit(shape);
        let whole = if whole < 1.0 { whole.max(LEAST / (shape.size[0].abs() * unit)).min(1.0) } else { whole };
        let size = [shape.size[0] * wide, shape.size[1] * high].map(|side| side * whole * unit);
        let centre = match shape.placing {
            // A side that comes from a column takes its offset along, so that a bar grows from its foot.
            Placing::Rows => [self.anchor[0] + at[0] * wide * unit, self.anchor[1] - at[1] * high * unit],
            Placing::Canvas => window.frame.pixel(layer.aligned(layer.plane.project(at))),
            Placing::Screen => {
                let (view, shares) = (extent_of(window.frame.rect), [at[0], 1.0 - at[1]]);
                let room = view.grown(size.map(|side| -INSET - side.abs() / 2.0));
                [0, 1].map(|axis| {
                    (view.low[axis] + view.size()[axis] * shares[axis]).min(room.high[axis]).max(room.low[axis])
                })
            }
        };
        Body { centre, size, angle: (shape.rotation + f64::from(self.look.angle)).to_radians() }
    }

    pub fn pen(&self, theme: &Theme) -> Pen {
        let (shape, opacity) = (self.shape(), self.opacity * self.shape().opacity as f32);
        let [fill, stroke] = [shape.fill, shape.stroke].map(|paint| paint.map(|paint| theme.paint(paint)));
        let width = shape.stroke_width.map_or(if shape.kind.is_stroke() { 1.5 } else { 1.0 }, |width| width as f32);
        let (fill, stroke) = match (shape.kind, self.look.color) {
            (kind, bound) if kind.is_stroke() => (Color::NONE, bound.or(stroke).or(fill).unwrap_or(theme.accent)),
            (ShapeKind::Text, bound) => (bound.or(fill).unwrap_or(theme.text), Color::NONE),
            (ShapeKind::Portal, bound) => (fill.unwrap_or(theme.card), bound.or(stroke).unwrap_or(theme.axis)),
            (kind, bound) => {
                let edge = if kind == ShapeKind::Point { Color::NONE } else { theme.card };
                (bound.or(fill).unwrap_or(theme.accent), stroke.unwrap_or(edge))
            }
        };
        let finished = |color: Color| match self.finish {
            _ if color == Color::NONE || color == theme.card => color,
            Finish::Faded => faded(color, theme),
            Finish::Ghost => theme.ghost,
            Finish::Whole | Finish::Wire => color,
        };
        match (self.finish, shape.kind) {
            (Finish::Wire, ShapeKind::Text) | (Finish::Faded, ShapeKind::Text) => {
                Pen { fill: theme.dim.faded(opacity), stroke, width }
            }
            (Finish::Wire, _) => Pen { fill: Color::NONE, stroke: theme.muted.faded(0.7 * self.opacity), width: 1.0 },
            _ => Pen { fill: finished(fill).faded(opacity), stroke: finished(stroke).faded(opacity), width },
        }
    }

    pub fn spot(&self, body: Option<Body>, touch: Touch) -> Spot {
        let (row, anchor) = (self.mark.map(|(mark, _)| mark.row), self.anchor);
        Spot { layer: self.position, shape: self.at, row, anchor, body, touch, opening: None }
    }
}

impl Pass<'_, '_> {
    fn mesh(&mut self, mesh: &Mesh, to: impl Fn(Xy) -> Xy, window: &Window, pen: &Pen, is_area: bool) -> Touch {
        let (area, mut lines) = mesh.place(to, window.guard());
        let (area, ink) = (Arc::new(area), if is_area && pen.fill.0[3] > 0 { pen.fill } else { pen.stroke });
        // Triangles have hard edges, which a thin line in their own colour smooths.
        let is_bare = pen.stroke.0[3] == 0 || pen.width == 0.0;
        let (stroke, width) = if is_bare && pen.fill.0[3] == 255 { (pen.fill, 0.6) } else { (pen.stroke, pen.width) };
        if !area.rings.is_empty() {
            self.painter.polygon(area.clone(), pen.fill, stroke, width);
        }
        for line in &lines {
            match line[..] {
                [alone] => self.painter.dot(alone, 3.0, ink, Color::NONE),
                _ => self.painter.line(line.clone(), pen.width.max(1.0), ink),
            }
        }
        if is_area && !area.rings.is_empty() {
            return Touch::Area(Outline::Shape(area));
        }
        lines.extend(area.rings.iter().map(|ring| ring.iter().chain(ring.first()).copied().collect()));
        lines.iter_mut().filter(|line| line.len() == 1).for_each(|line| line.push(line[0]));
        Touch::Stroke(lines)
    }

    /// A row's geometry, with as much detail as can be seen at so many pixels to a unit.
    fn detail(&mut self, figure: &Arc<Figure>, zoom: f64) -> Arc<Mesh> {
        let level = (0.9 / zoom).log2().round().clamp(-80.0, 80.0);
        let make = || (Arc::new(Mesh::simplified(figure, level.exp2())), figure.clone());
        self.store.meshes.get((Arc::as_ptr(figure) as usize, level as i32), make).0
    }

    /// At its own coordinates or, if its row has an x and a y, fitted into the shape's box there.
    fn geometry(&mut self, stamp: &Stamp, body: Body, window: &Window, pen: &Pen) -> Option<Spot> {
        let ((mark, dress), layer, is_area) = (stamp.mark?, &stamp.shown.layer, !stamp.shape().kind.is_stroke());
        let (figure, extent) = dress.spread.figures.get(mark.row as usize)?.as_ref()?;
        if matches!(dress.spread.anchors, Anchors::Columns(_)) {
            let main = figure.main_extent()?;
            let (centre, side, place) = (main.centre(), main.size()[0].max(main.size()[1]).max(1e-30), body.placing());
            let mesh = self.detail(figure, body.size[0].abs().max(body.size[1].abs()) / side);
            let touch = self.mesh(
                &mesh,
                |own| place([0, 1].map(|axis| (own[axis] - centre[axis]) / side)),
                window,
                pen,
                is_area,
            );
            return Some(stamp.spot(Some(body), touch));
        }
        let (zoom, [x, y]) = (window.frame.zoom(), stamp.anchor);
        let [across, up] = layer.scale.map(|scale| scale * zoom);
        let to = |place: Xy| [x + (place[0] - mark.at[0]) * across, y - (place[1] - mark.at[1]) * up];
        extent.map(to).meets(extent_of(window.clip)).then_some(())?;
        let mesh = self.detail(figure, across.abs().max(up.abs()));
        Some(stamp.spot(None, self.mesh(&mesh, to, window, pen, is_area)))
    }

    fn stroke(&mut self, stamp: &Stamp, body: Body, window: &Window, pen: &Pen) -> Option<Spot> {
        let (shape, place) = (stamp.shape(), body.placing());
        let has_ends = stamp.mark.filter(|(_, dress)| dress.spread.ends.is_some() && shape.points.is_empty());
        let (path, body) = match has_ends {
            Some((mark, _)) => (vec![stamp.anchor, window.frame.pixel(stamp.shown.layer.aligned(mark.end?))], None),
            None if shape.points.is_empty() => {
                (vec![place([-0.5, 0.0]), place([0.5, 0.0])], Some(Body { size: [body.size[0], INSET], ..body }))
            }
            None => (shape.points.iter().copied().map(place).collect(), Some(body)),
        };
        Extent::around(path.iter().copied())?.meets(window.guard()).then_some(())?;
        let mut lines = Vec::new();
        if let (ShapeKind::Arrow, &[.., from, tip]) = (shape.kind, &path[..]) {
            let (along, length) = ([tip[0] - from[0], tip[1] - from[1]], (tip[0] - from[0]).hypot(tip[1] - from[1]));
            let [x, y] =
                along.map(|part| part / length.max(1e-9) * (4.0 + 2.0 * f64::from(pen.width)).min(length / 2.0));
            let barb = |side: f64| [tip[0] - x - side * y, tip[1] - y + side * x];
            lines.push(mesh::line(vec![barb(0.5), tip, barb(-0.5)], window.guard()));
        }
        lines.push(mesh::line(path, window.guard()));
        lines.iter().for_each(|line| self.painter.line(line.clone(), pen.width, pen.stroke));
        Some(stamp.spot(body, Touch::Stroke(lines)))
    }

    fn solid(&mut self, stamp: &Stamp, body: Body, window: &Window, pen: &Pen) -> Option<Spot> {
        let (shape, [width, height], guard) = (stamp.shape(), body.size.map(f64::abs), window.guard());
        let is_round = shape.kind == ShapeKind::Point || shape.kind == ShapeKind::Oval && (width - height).abs() < 0.25;
        let stroke_width = if pen.stroke.0[3] == 0 { 0.0 } else { pen.width };
        let mut boxed = |rect, radius| {
            self.painter.push(Item::Box { rect, radius, fill: pen.fill, stroke: pen.stroke, stroke_width })
        };
        let own;
        let mesh =
            match shape.kind {
                _ if is_round && width < LARGEST_DOT => {
                    let (centre, radius) = (rough(body.centre), (width / 2.0).max(0.6) as f32);
                    boxed(Rect::around(centre, radius), radius);
                    return Some(stamp.spot(
                        Some(Body { size: [body.size[0]; 2], ..body }),
                        Touch::Area(Outline::Dot(centre, radius)),
                    ));
                }
                ShapeKind::Rectangle if body.angle == 0.0 => {
                    let extent = Some(body.extent()).filter(|extent| extent.meets(guard))?;
                    let inside =
                        |corner: Xy| rough([0, 1].map(|axis| corner[axis].clamp(guard.low[axis], guard.high[axis])));
                    let rect = Rect::between([extent.low, extent.high].map(inside));
                    boxed(rect, 0.0);
                    return Some(stamp.spot(Some(body), Touch::Area(Outline::Box(rect))));
                }
                ShapeKind::Rectangle => &SQUARE,
                ShapeKind::Triangle => &TRIANGLE,
                ShapeKind::Polygon => match stamp.mark.and_then(|(_, dress)| dress.scales[stamp.at].mesh.as_ref()) {
                    Some(mesh) => mesh,
                    None => {
                        own = Mesh::ring(shape.points.clone());
                        &own
                    }
                },
                _ => mesh::circle(width.max(height)),
            };
        Some(stamp.spot(Some(body), self.mesh(mesh, body.placing(), window, pen, true)))
    }

    pub fn shape(&mut self, stamp: &Stamp, window: &Window, later: &mut Later) {
        let (shape, pen) = (stamp.shape(), stamp.pen(self.painter.theme));
        let body = stamp.body(window, shape.at);
        let spot = match shape.kind {
            ShapeKind::Portal => return self.portal(stamp, window, later),
            ShapeKind::Text => return later.label(stamp, body, pen.fill, window),
            ShapeKind::Polygon | ShapeKind::Polyline if shape.points.is_empty() => {
                self.geometry(stamp, body, window, &pen)
            }
            ShapeKind::Line | ShapeKind::Arrow | ShapeKind::Polyline => self.stroke(stamp, body, window, &pen),
            _ => self.solid(stamp, body, window, &pen),
        };
        self.picture.spots.extend(spot.filter(|_| window.is_main() && stamp.finish != Finish::Ghost));
    }
}
