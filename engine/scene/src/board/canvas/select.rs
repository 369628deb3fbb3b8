//! Selecting on a canvas: a click picks a mark, and a rubber band brushes a layer or picks the marks inside.

use provis_model::Action;
use provis_model::canvas::{Anchors, rounded};
use provis_model::event::Part;
use provis_model::order::Order;
use provis_model::snapshot::ViewState;

use super::Gesture;
use crate::board::{Board, Modifiers, Request};
use crate::canvas::{extent_of, rough};
use crate::geometry::{Point, Rect};

pub struct Band {
    layer: String,
    pub start: Point,
    /// Whether it adds to what was selected, and the parts that then stay.
    kept: Option<Vec<Part>>,
}

impl Board {
    pub(super) fn layer_state(&self, layer: &str) -> Option<&ViewState> {
        self.snapshot.as_ref()?.state(layer)
    }

    /// The events that give a layer these parts. Unless they `add`, the other layers of its canvas lose theirs.
    fn select_layer(&self, view: usize, layer: &str, parts: &[Part], adds: bool) -> Option<Request> {
        let others =
            self.canvas_in(view)?.1.layers.iter().map(|own| own.layer.as_str()).filter(|own| *own != layer && !adds);
        let has_parts = |name: &&str| self.layer_state(name).is_some_and(|state| !state.selection.is_empty());
        let mut actions: Vec<Action> =
            others.filter(has_parts).map(|name| Action::Clear { view: Some(name.into()) }).collect();
        if self.layer_state(layer).is_some_and(|state| state.selection != parts || !self.is_current) {
            actions.extend(Action::selecting(layer, parts));
        }
        (!actions.is_empty()).then_some(Request::Send(actions))
    }

    pub(super) fn pick_on_canvas(&mut self, view: usize, at: Point, modifiers: Modifiers) -> Option<Request> {
        let viewport = self.places[view].viewport.as_mut()?;
        viewport.is_stale = true;
        if viewport.focus.take().is_some() {
            return None;
        }
        let picture = &self.places[view].viewport.as_ref()?.picture;
        let spot = picture.spot_at(at, |spot| spot.row.is_some());
        let Some((layer, key)) = spot.and_then(|spot| Some((&picture.layers[spot.layer].name, picture.key_of(spot)?)))
        else {
            return self.select_layer(view, "", &[], modifiers.shift);
        };
        let mut parts = self.layer_state(layer)?.selection.clone();
        let picks = parts.extract_if(.., |part| matches!(part, Part::Pick { .. }));
        let mut keys: Vec<_> =
            picks.flat_map(|part| if let Part::Pick { keys } = part { keys } else { Vec::new() }).collect();
        let was_picked = keys.contains(&key) && (modifiers.shift || keys.len() == 1);
        keys.retain(|other| modifiers.shift && *other != key);
        keys.extend((!was_picked).then_some(key));
        parts.retain(|_| modifiers.shift);
        parts.extend((!keys.is_empty()).then_some(Part::Pick { keys }));
        self.follows_drag = false;
        self.select_layer(view, layer, &parts, modifiers.shift)
    }

    /// The layer that a selection or a drop is meant for: the studio's, or else the highest that has rows in view.
    pub(super) fn main_layer(&self, view: usize) -> Option<String> {
        let easel = self.easel.as_ref().filter(|easel| easel.view == self.places[view].name);
        let mut with_rows = self.places[view].viewport.as_ref()?.picture.layers.iter().rev().filter(|own| own.has_rows);
        let own = with_rows.clone().find(|own| easel.is_some_and(|easel| easel.layer.as_deref() == Some(&own.name)));
        own.or_else(|| with_rows.next()).map(|own| own.name.to_string())
    }

    pub(super) fn begin_band(&self, view: usize, start: Point, modifiers: Modifiers) -> Option<Gesture> {
        let (layer, viewport) = (self.main_layer(view)?, self.places[view].viewport.as_ref()?);
        // While browsing, Shift is what makes a drag select at all.
        let adds = modifiers.shift && (viewport.is_selecting || self.tool_in(view) == super::Tool::Join);
        let kept = self.layer_state(&layer).filter(|_| adds).map(|state| state.selection.clone());
        Some(Gesture::Band(Band { layer, start, kept }))
    }

    pub(super) fn stretch_band(&mut self, view: usize, band: &Band, at: Point) -> Option<Request> {
        let viewport = self.places[view].viewport.as_ref()?;
        let (picture, frame) = (&viewport.picture, &viewport.frame);
        let (position, rect) = (picture.position_of(&band.layer)?, Rect::between([band.start, frame.rect.clamp(at)]));
        let (layer, result) = (&picture.layers[position].layer, picture.layers[position].result.as_ref()?);
        let part = match result.layer.as_ref()?.shown.anchors {
            Anchors::Columns(axes) => {
                let extent = extent_of(rect).map(|pixel| layer.plane.unproject(layer.unaligned(frame.place(pixel))));
                let bounds = |axis: usize| {
                    let order = Order::of(result.marks.schema().field(axes[axis]).data_type())?;
                    let step =
                        extent.size()[axis].max(1e-300) / f64::from([rect.width(), rect.height()][axis].max(1.0));
                    let step = if extent.size()[axis] > 0.0 { step } else { 1.0 / frame.zoom() };
                    Some(Box::new([extent.low, extent.high].map(|end| order.bound(rounded(end[axis], step)))))
                };
                Some(Part::Brush { x: Some(bounds(0)?), y: Some(bounds(1)?) })
            }
            Anchors::Listed(_) => {
                let inside =
                    picture.spots.iter().filter(|spot| spot.layer == position && rect.contains(rough(spot.anchor)));
                let rows = std::collections::BTreeSet::from_iter(inside.filter_map(|spot| spot.row));
                let keys: Vec<_> = rows.into_iter().filter_map(|row| result.key(row as usize).ok()).collect();
                (!keys.is_empty()).then_some(Part::Pick { keys })
            }
        };
        self.follows_drag = true;
        let parts: Vec<Part> = band.kept.iter().flatten().cloned().chain(part).collect();
        self.select_layer(view, &band.layer, &parts, band.kept.is_some())
    }
}
