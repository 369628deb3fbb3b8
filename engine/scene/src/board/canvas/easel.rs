//! The studio's tools on the canvas: drawing shapes, changing them by their handles, and aligning a layer by its marks.

use std::sync::Arc;

use provis_model::canvas::{Extent, Xy, rounded};
use provis_model::spec::canvas::alter::{Alteration, Section, ShapeChange, number, pair};
use provis_model::spec::canvas::{LayerSpec, Placing, Shape, ShapeKind};
use provis_model::spec::edit::Settings;
use provis_model::{Error, Result};

use crate::board::{Board, Modifiers, Request};
use crate::canvas::{Body, Frame, Spot, Viewport, exact, moved, rough};
use crate::geometry::{Point, Rect};
use crate::scene::Painter;
use crate::{Color, format};

/// In pixels: how near a handle the pointer must be, how near a mark an anchor snaps to it, and the stalk of the knob.
const GRIP: f32 = 7.0;
const SNAP: f32 = 9.0;
const STALK: f64 = 20.0;
const CORNERS: [Xy; 4] = [[-0.5, -0.5], [0.5, -0.5], [0.5, 0.5], [-0.5, 0.5]];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Tool {
    Browse,
    Select,
    Erase,
    Draw(ShapeKind),
    /// Aligns a layer by one anchor.
    Translate,
    /// Aligns it by two, of which the first stays.
    Scale,
    Join,
}

/// The studio, as far as it is on the canvas.
#[derive(Clone)]
pub struct Easel {
    pub view: String,
    pub layer: Option<String>,
    /// The shape that is selected, by its position in the layer.
    pub shape: Option<usize>,
    pub tool: Tool,
    pub shows_rows: bool,
    /// The row whose copy of the shape has the handles.
    row: Option<u32>,
    /// Places on the canvas: the corners of a polygon so far, or the anchor that stays.
    pins: Vec<Xy>,
}

/// A drag with a tool, and the layer and the camera as they were when it began.
pub struct Stroke {
    name: String,
    layer: Arc<LayerSpec>,
    frame: Frame,
    start: Point,
    work: Work,
}

enum Work {
    Draw(ShapeKind),
    /// Each of a shape, and the copy of it that is held.
    Move(usize),
    Resize(usize, Body),
    Rotate(usize, Body),
    /// From a mark's pixel, about a place that stays if there is one.
    Align(Xy, Option<Xy>),
}

impl Tool {
    pub fn edits(self) -> bool {
        !matches!(self, Self::Browse | Self::Join)
    }
}

impl Easel {
    pub fn new(view: String) -> Self {
        Self { view, layer: None, shape: None, tool: Tool::Browse, shows_rows: true, row: None, pins: Vec::new() }
    }

    pub fn take_up(&mut self, tool: Tool) {
        (self.tool, self.pins) = (tool, Vec::new());
    }

    pub fn turn_to(&mut self, layer: Option<String>) {
        (self.layer, self.shape, self.row, self.pins) = (layer, None, None, Vec::new());
    }

    /// The request that erases the selected shape.
    pub fn erase(&mut self) -> Option<Request> {
        Some(Request::Alter(vec![Alteration::Shape(self.layer.clone()?, self.shape.take()?, ShapeChange::Erase)], true))
    }

    /// Puts down a shape that is half drawn, or else the tool. Returns whether there was either.
    pub(in crate::board) fn give_up(&mut self) -> bool {
        !std::mem::take(&mut self.pins).is_empty() || std::mem::replace(&mut self.tool, Tool::Browse) != Tool::Browse
    }

    /// The copy of the selected shape that has the handles: that of its row, or else the one nearest the middle.
    fn held<'a>(&self, viewport: &'a Viewport) -> Option<&'a Spot> {
        let (layer, shape) = (viewport.picture.position_of(self.layer.as_ref()?)?, self.shape?);
        let away = |spot: &&Spot| {
            if spot.row == self.row { -1.0 } else { rough(spot.anchor).distance(viewport.frame.rect.centre()) }
        };
        let copies = viewport.picture.spots.iter().filter(|spot| (spot.layer, spot.shape) == (layer, shape));
        copies.min_by(|one, other| away(one).total_cmp(&away(other)))
    }

    pub(in crate::board) fn draw(&self, painter: &mut Painter, viewport: &Viewport, pointer: Option<Point>) {
        let theme = painter.theme;
        let mut pins: Vec<Point> = self.pins.iter().map(|pin| rough(viewport.frame.pixel(*pin))).collect();
        pins.iter().for_each(|pin| painter.dot(*pin, 4.0, theme.danger, theme.card));
        pins.extend(pointer.filter(|_| self.tool != Tool::Scale));
        painter.line(pins, 1.5, theme.accent);
        let Some(spot) = self.held(viewport).filter(|_| self.tool == Tool::Select) else { return };
        let Some(body) = spot.body else { return spot.outline(painter, theme.accent) };
        let (corners, [foot, knob]) = handles(body);
        painter.line(corners.iter().chain(&corners[..1]).copied().collect(), 1.0, theme.text);
        if spot.opening.is_none() {
            painter.line(vec![foot, knob], 1.0, theme.text);
            painter.dot(knob, 4.0, theme.card, theme.text);
        }
        corners.iter().for_each(|corner| painter.outlined(Rect::around(*corner, 3.0), 0.0, theme.card, theme.text));
    }
}

/// The box that the handles stand on, which leaves room to take hold of a small shape between them.
fn roomy(body: Body) -> Body {
    Body { size: body.size.map(|side| side.abs().clamp(20.0, 1e5)), ..body }
}

/// The corners that resize a body, and both ends of the stalk of the knob that turns it.
fn handles(body: Body) -> ([Point; 4], [Point; 2]) {
    let (place, height) = (roomy(body).placing(), roomy(body).size[1]);
    (CORNERS.map(|corner| rough(place(corner))), [0.0, STALK].map(|up| rough(place([0.0, 0.5 + up / height]))))
}

fn tidy(real: f64) -> provis_model::spec::edit::Value {
    number(rounded(real, real.abs().max(1e-300) / 1000.0))
}

/// A new piece of trim, whose middle is at a pixel.
fn trim(kind: ShapeKind, layer: &LayerSpec, frame: &Frame, centre: Xy, size: Xy) -> Settings {
    let shape = Shape { placing: Placing::Canvas, ..Shape::new(kind) };
    let at = moved(&shape, layer, frame, layer.plane.unproject(layer.unaligned(frame.place(centre))), [0.0; 2]);
    let is_fixed = matches!(kind, ShapeKind::Point | ShapeKind::Text);
    let side = |side: f64| (!is_fixed).then(|| tidy(side.max(2.0) / frame.zoom()));
    vec![
        ("kind", Some(kind.to_string().into())),
        ("place", Some("canvas".into())),
        ("at", Some(pair(at))),
        ("units", (!is_fixed).then(|| "canvas".into())),
        ("width", side(size[0])),
        ("height", side(size[1])),
        ("label", (kind == ShapeKind::Text).then(|| "Text".into())),
    ]
}

impl Stroke {
    fn drawn(&self, kind: ShapeKind, canvas: &str, to: Point) -> Settings {
        let (extent, [across, down]) =
            (Extent::between(exact(self.start), exact(to)), [to.x - self.start.x, to.y - self.start.y].map(f64::from));
        let (centre, size) = match kind {
            ShapeKind::Point | ShapeKind::Text => (exact(to), extent.size()),
            ShapeKind::Line | ShapeKind::Arrow => (extent.centre(), [across.hypot(down); 2]),
            _ => (extent.centre(), extent.size()),
        };
        let more = [
            ("rotation", kind.is_stroke().then(|| number(down.atan2(across).to_degrees().round()))),
            ("canvas", (kind == ShapeKind::Portal).then(|| canvas.into())),
        ];
        trim(kind, &self.layer, &self.frame, centre, size).into_iter().chain(more).collect()
    }

    fn resized(&self, shape: &Shape, body: Body, to: Point) -> Settings {
        let (sin, cos) = body.angle.sin_cos();
        let local = |at: Point| {
            let [x, y] = [0, 1].map(|axis| exact(at)[axis] - body.centre[axis]);
            [(x * cos + y * sin).abs().max(1.0), (y * cos - x * sin).abs().max(1.0)]
        };
        let ([x, y], [old_x, old_y]) = (local(to), local(self.start));
        let keeps_form = matches!(shape.kind, ShapeKind::Point | ShapeKind::Text);
        let factors = if keeps_form { [x.hypot(y) / old_x.hypot(old_y); 2] } else { [x / old_x, y / old_y] };
        Vec::from_iter(
            ["width", "height"]
                .into_iter()
                .zip(0..)
                .map(|(key, axis)| (key, Some(tidy(shape.size[axis] * factors[axis])))),
        )
    }

    /// The shift and the scale that take the mark at one pixel to another.
    fn aligned(&self, from: Xy, to: Xy, pin: Option<Xy>) -> Settings {
        let ([from, to], layer, pixel) =
            ([from, to].map(|own| self.frame.place(own)), &self.layer, 1.0 / self.frame.zoom());
        // Two anchors that are level along an axis say nothing of its scale.
        let stretch = |axis: usize, pin: Xy| {
            let [old, new] = [from, to].map(|own| own[axis] - pin[axis]);
            if old.abs().min(new.abs()) > 2.0 * pixel { new / old } else { 1.0 }
        };
        let factors = [0, 1].map(|axis| pin.map_or(1.0, |pin| stretch(axis, pin)));
        let scale =
            [0, 1].map(|axis| layer.scale[axis] * factors[axis]).map(|scale| rounded(scale, scale.abs() * 1e-9));
        let (own, goal) = (layer.unaligned(pin.unwrap_or(from)), pin.unwrap_or(to));
        let shift = [0, 1].map(|axis| rounded(goal[axis] - scale[axis] * own[axis], pixel * 1e-4));
        vec![("shift", (shift != [0.0; 2]).then(|| pair(shift))), ("scale", (scale != [1.0; 2]).then(|| pair(scale)))]
    }
}

impl Board {
    /// The layer that the tools act on, and its position in the picture, or why they cannot.
    fn workable(&self, view: usize) -> Result<(&Easel, &Viewport, usize)> {
        let none = || Error::new("there is no layer to work on").help("add one, or click its bar in the studio");
        let (easel, (viewport, canvas)) = self.easel.as_ref().zip(self.canvas_in(view)).ok_or_else(none)?;
        let placement = canvas.layers.iter().find(|own| easel.layer.as_ref() == Some(&own.layer)).ok_or_else(none)?;
        let (name, elevation) = (placement.layer.as_str(), viewport.frame.eye.elevation);
        let Some(position) = viewport.picture.position_of(name).filter(|_| placement.is_seen_from(elevation)) else {
            let say = |end: f64| format::number(end, provis_model::spec::Format::Number, None);
            let range = match placement.elevations {
                [_, high] if elevation >= high => format!("below {}", say(high)),
                [low, _] => format!("from {} up", say(low)),
            };
            let error = Error::new(format!(
                "layer `{name}` is hidden: it is seen {range}, and the camera is at {}",
                say(elevation)
            ));
            return Err(error.help("drag the elevation line into its bar, or stretch its bar across the line"));
        };
        Section::Layer(name.into()).check_unprotected(self.drawn_spec()).map(|()| (easel, viewport, position))
    }

    /// Nothing if the tool has nothing to take hold of there.
    pub(super) fn begin_stroke(&mut self, view: usize, tool: Tool, start: Point) -> Result<Option<Stroke>> {
        let (easel, viewport, position) = self.workable(view)?;
        let (shown, under) = (
            &viewport.picture.layers[position],
            viewport.picture.spot_at(start, |spot| spot.layer == position && spot.shape != usize::MAX),
        );
        let handle = easel.held(viewport).and_then(|spot| {
            let (corners, [_, knob]) = handles(spot.body?);
            let work = if knob.distance(start) <= GRIP && spot.opening.is_none() { Work::Rotate } else { Work::Resize };
            corners
                .iter()
                .chain([&knob])
                .any(|own| own.distance(start) <= GRIP)
                .then_some((work(spot.shape, spot.body?), spot))
        });
        let (work, spot) = match (tool, under) {
            (Tool::Draw(ShapeKind::Polygon | ShapeKind::Polyline) | Tool::Erase, _) => return Ok(None),
            (Tool::Draw(kind), _) => (Work::Draw(kind), None),
            (Tool::Select, _) if let Some((work, spot)) = handle => (work, Some(spot)),
            (Tool::Select, Some(spot)) if spot.body.is_some() => (Work::Move(spot.shape), Some(spot)),
            (Tool::Scale, Some(_)) if easel.pins.is_empty() => {
                return Err(Error::new("scaling needs two anchors")
                    .help("first click the mark that is to stay, then drag another"));
            }
            (Tool::Translate | Tool::Scale, Some(spot)) if spot.row.is_some() => {
                (Work::Align(spot.anchor, easel.pins.first().copied()), None)
            }
            _ => return Ok(None),
        };
        let stroke =
            Stroke { name: shown.name.to_string(), layer: shown.layer.clone(), frame: viewport.frame, start, work };
        let held = spot.map(|spot| (Some(spot.shape), spot.row));
        self.easel.iter_mut().zip(held).for_each(|(easel, held)| (easel.shape, easel.row) = held);
        Ok(Some(stroke))
    }

    /// Selects a shape that has just been drawn.
    fn add_shape(&mut self, layer: String, at: usize, settings: Settings, is_done: bool) -> Request {
        if let Some(easel) = self.easel.as_mut().filter(|_| is_done) {
            easel.take_up(Tool::Select);
            (easel.shape, easel.row) = (Some(at), None);
        }
        Request::Alter(vec![Alteration::Shape(layer, at, ShapeChange::Insert(settings))], is_done)
    }

    pub(super) fn continue_stroke(
        &mut self,
        view: usize,
        stroke: &Stroke,
        to: Point,
        is_done: bool,
    ) -> Option<Request> {
        let (Stroke { name, layer, frame, start, work }, (viewport, canvas)) = (stroke, self.canvas_in(view)?);
        let by = [to.x - start.x, to.y - start.y].map(f64::from);
        let set = |at: usize, settings| Alteration::Shape(name.clone(), at, ShapeChange::Set(settings));
        let alteration = match *work {
            Work::Draw(kind) => {
                let settings = stroke.drawn(kind, &canvas.name, to);
                return Some(self.add_shape(name.clone(), layer.shapes.len(), settings, is_done));
            }
            Work::Move(at) => {
                set(at, vec![("at", Some(pair(moved(&layer.shapes[at], layer, frame, layer.shapes[at].at, by))))])
            }
            Work::Resize(at, body) => set(at, stroke.resized(&layer.shapes[at], body, to)),
            Work::Rotate(at, body) => {
                let bearing = |own: Point| {
                    (f64::from(own.x) - body.centre[0]).atan2(body.centre[1] - f64::from(own.y)).to_degrees()
                };
                let rotation = (layer.shapes[at].rotation + bearing(to) - bearing(*start)).round().rem_euclid(360.0);
                set(at, vec![("rotation", (rotation != 0.0).then(|| number(rotation)))])
            }
            Work::Align(from, pin) => {
                let (free, own) = ([from[0] + by[0], from[1] + by[1]], viewport.picture.position_of(name));
                let snapped = viewport.picture.anchor_near(rough(free), SNAP, |spot| Some(spot.layer) != own);
                Alteration::Set(Section::Layer(name.clone()), stroke.aligned(from, snapped.unwrap_or(free), pin))
            }
        };
        Some(Request::Alter(vec![alteration], is_done))
    }

    pub(super) fn click_easel(
        &mut self,
        view: usize,
        tool: Tool,
        at: Point,
        modifiers: Modifiers,
    ) -> Result<Option<Request>> {
        let (easel, viewport, position) = self.workable(view)?;
        let (shown, frame) = (&viewport.picture.layers[position], viewport.frame);
        let (name, layer) = (shown.name.to_string(), shown.layer.clone());
        let under = viewport.picture.spot_at(at, |spot| spot.layer == position && spot.shape != usize::MAX);
        let mut new = easel.clone();
        let request = match (tool, under) {
            (Tool::Draw(kind @ (ShapeKind::Polygon | ShapeKind::Polyline)), _) => {
                let corners: Vec<Xy> = easel.pins.iter().map(|pin| frame.pixel(*pin)).collect();
                let is_at = |corner: Option<&Xy>| corner.is_some_and(|own| rough(*own).distance(at) <= GRIP);
                let is_last = modifiers.repeats > 0
                    || is_at(corners.last())
                    || kind == ShapeKind::Polygon && is_at(corners.first());
                let has_enough = corners.len() > 1 + usize::from(kind == ShapeKind::Polygon);
                if let Some(extent) = Extent::around(corners.iter().copied()).filter(|_| is_last && has_enough) {
                    let (centre, size) = (extent.centre(), extent.size().map(|side| side.max(2.0)));
                    let share = |[x, y]: &Xy| {
                        pair([(x - centre[0]) / size[0], (centre[1] - y) / size[1]].map(|own| rounded(own, 1e-3)))
                    };
                    let settings = [
                        trim(kind, &layer, &frame, centre, size),
                        vec![("points", Some(corners.iter().map(share).collect()))],
                    ];
                    return Ok(Some(self.add_shape(name, layer.shapes.len(), settings.concat(), true)));
                }
                new.pins.extend((!is_at(corners.last())).then(|| frame.place(exact(at))));
                None
            }
            (Tool::Draw(kind), _) => {
                let half =
                    kind.usual_size().map(|side| side as f32 * if kind == ShapeKind::Portal { 0.5 } else { 1.0 });
                let (rect, is_flat) = (Rect::around(at, 0.0).inset(-half[0], -half[1]), kind.is_stroke());
                let [start, end] =
                    rect.corners().map(|corner| Point { y: if is_flat { at.y } else { corner.y }, ..corner });
                let end = if matches!(kind, ShapeKind::Point | ShapeKind::Text) { at } else { end };
                return Ok(self.continue_stroke(
                    view,
                    &Stroke { name, layer, frame, start, work: Work::Draw(kind) },
                    end,
                    true,
                ));
            }
            (Tool::Erase, Some(spot)) => {
                new.shape = Some(spot.shape);
                new.erase()
            }
            (Tool::Scale, _) => {
                new.pins = Vec::from_iter(under.filter(|spot| spot.row.is_some()).map(|spot| frame.place(spot.anchor)));
                None
            }
            _ => {
                (new.shape, new.row) = (under.map(|spot| spot.shape), under.and_then(|spot| spot.row));
                None
            }
        };
        self.easel = Some(new);
        Ok(request)
    }
}

/// Shows the anchor that is being dragged.
pub fn draw_stroke(painter: &mut Painter, stroke: &Stroke, at: Point) {
    if let Work::Align(from, _) = stroke.work {
        let anchor = Point { x: from[0] as f32 + at.x - stroke.start.x, y: from[1] as f32 + at.y - stroke.start.y };
        painter.line(vec![rough(from), anchor], 1.0, painter.theme.muted);
        painter.dot(anchor, 6.0, Color::NONE, painter.theme.danger);
    }
}
