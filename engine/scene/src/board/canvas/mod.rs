//! The pointer on a view of a canvas.

mod easel;
mod join;
mod navigate;
mod point;
mod select;

use std::sync::Arc;
use std::time::Instant;

use provis_model::canvas::Camera;
use provis_model::snapshot::Snapshot;
use provis_model::spec::Spec;
use provis_model::spec::canvas::CanvasSpec;

pub use self::easel::{Easel, Tool};
use super::{Board, Cursor, Modifiers, Request};
use crate::Fonts;
use crate::canvas::{Frame, Inputs, Viewport};
use crate::geometry::Point;
use crate::table::Scroll;

/// A drag on a canvas.
pub enum Gesture {
    Pan(navigate::Pan),
    Lens(navigate::Lens),
    Band(select::Band),
    /// The selected marks of a layer, on their way to another canvas.
    Carry(String),
    Stroke(easel::Stroke),
}

/// How a view of a canvas stands, for the studio's panel.
pub struct Survey {
    pub canvas: String,
    pub frame: Frame,
    /// Projected.
    pub home: Camera,
    /// The camera, as a file has it.
    pub here: Camera,
}

impl Gesture {
    pub fn cursor(&self) -> Cursor {
        if matches!(self, Self::Band(_) | Self::Stroke(_)) { Cursor::Crosshair } else { Cursor::Move }
    }
}

impl Board {
    /// The dashboard as the studio has it.
    pub fn drawn_spec(&self) -> &Arc<Spec> {
        self.preview.as_ref().unwrap_or(&self.spec)
    }

    pub(super) fn update_viewport(&mut self, view: usize, snapshot: &Arc<Snapshot>, fonts: &mut Fonts, now: Instant) {
        let (spec, theme, settings, place) =
            (self.drawn_spec().clone(), self.theme(), self.settings, &mut self.places[view]);
        let Some(panel) = place.panel.as_mut().filter(|panel| panel.inputs.state.spec.canvas.is_some()) else { return };
        let easel = self.easel.as_ref().filter(|easel| easel.view == place.name);
        let inputs = Inputs {
            snapshot: snapshot.clone(),
            spec,
            view,
            card: panel.inputs.rect,
            theme,
            rescale: settings.rescale,
            motion: settings.motion,
            is_interactive: settings.is_interactive,
            is_in_studio: easel.is_some(),
            has_studio: !settings.is_served,
            editing: easel.filter(|easel| easel.tool.edits()).and_then(|easel| easel.layer.clone()),
            listed: easel.filter(|easel| easel.shows_rows).and_then(|easel| Some((easel.layer.clone()?, place.scroll))),
        };
        let viewport = place.viewport.get_or_insert_with(|| Box::new(Viewport::new(self.wake.clone())));
        viewport.update(inputs, fonts, now);
        let control =
            |(rect, button): &(_, crate::canvas::Button)| (*rect, super::Control::Canvas(view, button.clone()));
        (panel.controls, panel.tracks) = (viewport.buttons.iter().map(control).collect(), viewport.tracks.clone());
        panel.most_scroll = Scroll::default();
        viewport.tracks.iter().for_each(|track| panel.most_scroll.0[track.axis] = track.most);
    }

    pub(super) fn viewports(&self) -> impl Iterator<Item = &Viewport> {
        self.places.iter().filter_map(|place| place.viewport.as_deref())
    }

    /// How many portals in view are still being worked out, and how many have been in all.
    pub fn portal_counts(&self) -> [usize; 2] {
        self.viewports().fold([0; 2], |[behind, done], own| [behind + own.sights.behind, done + own.sights.computed])
    }

    /// The canvas whose picture is under a point.
    pub(super) fn viewport_at(&self, at: Point) -> Option<(usize, &Viewport)> {
        let (view, _) = self.panel_at(at)?;
        Some((view, self.places[view].viewport.as_deref().filter(|own| own.frame.rect.contains(at))?))
    }

    fn canvas_in(&self, view: usize) -> Option<(&Viewport, &CanvasSpec)> {
        let viewport = self.places[view].viewport.as_deref()?;
        Some((viewport, self.drawn_spec().canvas(viewport.canvas.as_ref()?).ok()?))
    }

    fn position_of(&self, view: &str) -> Option<usize> {
        self.places.iter().position(|place| place.name == view)
    }

    /// Nothing while the view shows a chart, or has not been drawn.
    pub fn survey(&self, view: &str) -> Option<Survey> {
        let (viewport, canvas) = self.canvas_in(self.position_of(view)?)?;
        let (frame, home, here) = (viewport.frame, viewport.home, crate::canvas::written(viewport.goal, canvas.plane));
        Some(Survey { canvas: canvas.name.value.clone(), frame, home, here })
    }

    /// The studio's tool. Only joining works in other views than the studio's own.
    fn tool_in(&self, view: usize) -> Tool {
        let easel =
            self.easel.as_ref().filter(|easel| easel.view == self.places[view].name || easel.tool == Tool::Join);
        easel.map_or(Tool::Browse, |easel| easel.tool)
    }

    /// Nothing if the point is on no canvas, and an error if the studio refuses.
    pub(super) fn begin_gesture(
        &mut self,
        view: usize,
        start: Point,
        modifiers: Modifiers,
    ) -> Option<Result<Gesture, Request>> {
        let (_, viewport) =
            self.viewport_at(start).filter(|(own, viewport)| *own == view && viewport.canvas.is_some())?;
        match self.tool_in(view) {
            Tool::Join if let Some(layer) = self.carried(view, start) => Some(Ok(Gesture::Carry(layer))),
            Tool::Join => self.begin_band(view, start, modifiers).map(Ok),
            Tool::Browse if modifiers.shift || viewport.is_selecting => self.begin_band(view, start, modifiers).map(Ok),
            Tool::Browse => self.begin_pan(view, start).map(Ok),
            tool => match self.begin_stroke(view, tool, start) {
                Ok(None) => self.begin_pan(view, start).map(Ok),
                other => other.map(|stroke| stroke.map(Gesture::Stroke)).map_err(Request::Refuse).transpose(),
            },
        }
    }

    pub(super) fn continue_gesture(&mut self, at: Point, is_done: bool) -> Option<Request> {
        let Some(super::Drag::Canvas(view, gesture)) = &self.drag else { return None };
        let (view, gesture) = (*view, gesture.clone());
        match &*gesture {
            Gesture::Pan(pan) => self.pan(view, pan, at),
            Gesture::Lens(lens) => self.move_lens(view, lens, at),
            Gesture::Band(band) => self.stretch_band(view, band, at),
            Gesture::Carry(layer) => is_done.then(|| self.drop_on(view, layer, at)).flatten(),
            Gesture::Stroke(stroke) => self.continue_stroke(view, stroke, at, is_done),
        }
    }

    pub(super) fn click_canvas(&mut self, view: usize, at: Point, modifiers: Modifiers) -> Option<Request> {
        let (_, viewport) = self.viewport_at(at)?;
        let (tool, spot) =
            (self.tool_in(view), viewport.picture.spot_at(at, |spot| spot.row.is_some() || spot.opening.is_some()));
        match spot.and_then(|spot| spot.opening.clone()) {
            _ if tool.edits() => {
                self.click_easel(view, tool, at, modifiers).map_err(Request::Refuse).unwrap_or_else(Some)
            }
            Some(opening) if tool == Tool::Browse && !modifiers.shift && !viewport.is_selecting => {
                self.click_portal(view, &opening, at)
            }
            _ => self.pick_on_canvas(view, at, modifiers),
        }
    }
}
