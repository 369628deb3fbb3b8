//! A portal: its frame, its camera, and the canvas or the chart beyond it.

use std::sync::Arc;

use provis_model::canvas::{Aim, Camera, Door, Plane};
use provis_model::spec::canvas::{CanvasSpec, Child, Placing, Portal, PortalKind, Units};
use provis_model::{Key, Value};

use super::frame::{Frame, exact, extent_of, projected, rough};
use super::pass::{Later, Pass, Surroundings, Window};
use super::shape::{Finish, Stamp};
use super::spot::{Opening, Spot, Touch};
use crate::chart::Outline;
use crate::geometry::{Rect, point};
use crate::{Anchor, Color, Item, Style};

/// In pixels: the least side that anything is seen through, and the least with room for a title.
const SMALLEST: f32 = 9.0;
const TITLED: f32 = 56.0;
const TITLE: f32 = 17.0;
/// How many can be seen one inside another.
const DEEPEST: usize = 32;
/// Marks in a portal this high are as large as they are outside.
const FULL_SIZE: f32 = 240.0;

/// What a portal's title calls a row.
pub fn name_of(key: &Key) -> Arc<str> {
    let first = || key.iter().next().map(|(name, value)| format!("{name} {value}").into());
    key.values().find_map(Value::as_str).map(Arc::from).or_else(first).unwrap_or_default()
}

impl Surroundings<'_> {
    /// The projected camera that an aim comes to on a canvas, where `given` or else the data says what home is.
    pub fn aimed(
        &self,
        aim: Aim,
        given: Option<Camera>,
        home: impl FnOnce() -> Option<Camera>,
        plane: Plane,
    ) -> Camera {
        let found = || home().map(|home| Camera { at: plane.unproject(home.at), ..home });
        let home = if aim.is_whole() { None } else { given.or_else(found) };
        projected(aim.from_home(home.unwrap_or(Camera { at: [0.0; 2], elevation: 1.0 })), plane)
    }

    /// What a portal in `rect` shows of its canvas, its own camera, and the plane in which that is written.
    fn through(
        &self,
        portal: &Portal,
        canvas: &CanvasSpec,
        aim: Aim,
        parent: &Frame,
        rect: Rect,
    ) -> (Frame, Camera, Plane) {
        let plane = if portal.follows() { Plane::Flat } else { canvas.plane };
        let own = match portal.follows() {
            true => aim.from_home(Camera { at: [0.0; 2], elevation: 1.0 / portal.magnify }),
            false => self.aimed(aim, portal.camera, || self.home(canvas, rect), plane),
        };
        let (share, under) = (f64::from(rect.height() / parent.rect.height()), parent.place(exact(rect.centre())));
        let (from, factor) = match portal.kind {
            PortalKind::Fixed => ([0.0; 2], 1.0),
            PortalKind::Moveable => (under, parent.eye.elevation * share),
            PortalKind::Slaved => (parent.eye.at, parent.eye.elevation),
            // The child lies as far below the portal as the portal is high, and is seen along the line from the camera.
            PortalKind::Dynamic => {
                let aside =
                    |axis: usize| (under[axis] - parent.eye.at[axis]) / parent.eye.elevation * own.elevation / 2.0;
                ([aside(0), aside(1)], (1.0 + share) / 2.0)
            }
        };
        let eye = Camera { at: [0, 1].map(|axis| from[axis] + own.at[axis]), elevation: own.elevation * factor };
        (Frame { rect, eye }, own, plane)
    }
}

impl Pass<'_, '_> {
    /// Draws what is beyond a portal.
    pub fn child(&mut self, child: &Child, window: &Window) {
        match child {
            Child::Chart(name) => self.chart(name, window),
            Child::Canvas(name) => {
                let (outer, around) = (self.painter.clip_to(window.clip), self.around);
                around.spec.canvas(name).into_iter().for_each(|canvas| self.canvas(canvas, window));
                self.painter.restore_clip(outer);
            }
        }
    }

    pub fn portal(&mut self, stamp: &Stamp, window: &Window, later: &mut Later) {
        let (shape, around, theme) = (stamp.shape(), self.around, self.painter.theme);
        let Some(portal) = &shape.portal else { return };
        let (key, hash) = stamp.mark.and_then(|(mark, _)| mark.key.clone()).unzip();
        let door = Door { layer: stamp.shown.name.clone(), shape: Some(stamp.at), key };
        let mut inner = window.clone();
        inner.pass(door.clone(), hash, portal.only.is_some());
        let adjusted = around.tour.adjusted(&inner.path);
        let at = adjusted.and_then(|own| own.at).unwrap_or(shape.at);
        let body = super::spot::Body { angle: 0.0, ..stamp.body(window, at) };
        let rect = Rect::between([body.extent().low, body.extent().high].map(rough));
        // A lens would see itself, ever larger.
        let mut around_it = window.path.iter().rev().zip(window.heights.iter().rev());
        let is_endless = around_it
            .any(|(own, height)| (&own.layer, own.shape) == (&door.layer, door.shape) && rect.height() > 0.95 * height);
        let gives_way = shape.placing == Placing::Rows && shape.units == Units::Pixels;
        if !body.extent().meets(extent_of(window.clip)) || is_endless {
            return;
        }
        if gives_way && !later.crowd.is_free(rect) {
            later.crowded_out += 1;
            return;
        }
        let (pen, seen, side) = (stamp.pen(theme), rect.intersect(window.clip), rect.width().min(rect.height()));
        let path = inner.path[inner.path.len() - window.heights.len() - 1..].to_vec();
        let has_focus = around.focus.is_some_and(|own| own == path);
        let (stroke, stroke_width) = if has_focus { (theme.accent, 2.0) } else { (pen.stroke, pen.width) };
        let drawn = rect.intersect(window.clip.inset(-8.0, -8.0));
        self.painter.push(Item::Box {
            rect: drawn,
            radius: (side / 16.0).min(5.0),
            fill: pen.fill,
            stroke,
            stroke_width,
        });
        if gives_way || side >= TITLED && stamp.finish != Finish::Wire {
            later.crowd.take(rect.inset(-2.0, -2.0));
        }
        let (Child::Canvas(child) | Child::Chart(child)) = &portal.child;
        let name = stamp.look.text.clone().or_else(|| shape.label.as_deref().map(Arc::from));
        let name =
            name.or_else(|| door.key.as_deref().map(name_of)).unwrap_or_else(|| crate::format::heading(child).into());
        let title = (side >= TITLED).then_some(Rect { bottom: rect.top + TITLE, ..rect });
        let within = Rect { top: title.map_or(rect.top, |title| title.bottom), ..rect }
            .inset(stroke_width, stroke_width.min(1.0));
        let canvas = around.spec.canvas(child).ok().filter(|_| matches!(portal.child, Child::Canvas(_)));
        let aim = adjusted.map_or_else(Aim::default, |own| own.aim);
        let inside = canvas.map(|canvas| around.through(portal, canvas, aim, &window.frame, within));
        if window.is_main() || side >= TITLED {
            let (plane, parent, layer) =
                (canvas.map_or(Plane::Flat, |own| own.plane), window.frame, stamp.shown.layer.clone());
            let opening = Opening { path, seen, title, inside, plane, parent, layer, at };
            let spot =
                Spot { opening: Some(Box::new(opening)), ..stamp.spot(Some(body), Touch::Area(Outline::Box(seen))) };
            // One inside another belongs to the layer that the outermost is in.
            let outer = self.picture.spots.last().filter(|_| !window.is_main()).map(|outer| Spot {
                layer: outer.layer,
                shape: usize::MAX,
                row: None,
                ..stamp.spot(None, Touch::Stroke(Vec::new()))
            });
            self.picture.spots.push(match outer {
                Some(outer) => Spot { touch: spot.touch, opening: spot.opening, ..outer },
                None => spot,
            });
        }
        if let Some(title) = title.filter(|title| title.overlaps(window.clip)) {
            let (ink, left) =
                (if stamp.finish == Finish::Whole { theme.text } else { theme.muted }, title.left.max(seen.left) + 6.0);
            let at = point(left, title.centre().y + 1.0);
            self.painter.text(
                at,
                &name,
                Style::SMALL,
                Anchor::Start,
                ink.faded(stamp.opacity),
                title.right - left - 4.0,
            );
        }
        inner.clip = within.intersect(window.clip);
        if side < SMALLEST
            || stamp.finish == Finish::Wire
            || inner.heights.len() >= DEEPEST
            || self.portals_left == 0
            || inner.clip.is_empty()
        {
            return;
        }
        self.portals_left -= 1;
        inner.frame = inside.map_or(Frame { rect: within, ..window.frame }, |(frame, ..)| frame);
        inner.heights.push(rect.height());
        inner.opacity = stamp.opacity * if stamp.finish == Finish::Faded { 0.4 } else { 1.0 };
        if portal.kind != PortalKind::Moveable {
            let [marks, portals] =
                [FULL_SIZE, window.frame.rect.height()].map(|full| f64::from(within.height() / full));
            inner.shrink = [window.shrink[0].min(marks.sqrt()), window.shrink[1] * portals.min(1.0)];
        }
        self.child(&portal.child, &inner);
        if portal.kind == PortalKind::Slaved && inner.frame.eye.elevation > 1.2 * window.frame.eye.elevation {
            let view = extent_of(window.frame.rect).map(|pixel| inner.frame.pixel(window.frame.place(pixel)));
            let view = Rect::between([view.low, view.high].map(rough)).intersect(inner.clip);
            self.painter.outlined(view, 0.0, Color::NONE, theme.text);
        }
    }
}
