//! What the pointer is over on a canvas: its outline, its tooltip, its cursor and its menu.

use provis_model::Key;
use provis_model::canvas::Door;

use super::{Gesture, Tool, easel};
use crate::board::{Board, Cursor, Drag, Menu, Request};
use crate::canvas::{Spot, Viewport};
use crate::geometry::{Point, Rect};
use crate::scene::Painter;
use crate::tooltip::Tooltip;

impl Board {
    /// The mark or the portal under a pointer that is doing nothing else.
    pub(in crate::board) fn pointed_spot(&self) -> Option<(&Viewport, &Spot)> {
        let at = self.pointer.filter(|at| self.drag.is_none() && self.control_at(*at).is_none())?;
        let (view, viewport) = self.viewport_at(at).filter(|(_, own)| !own.is_listing)?;
        let spot = viewport.picture.spot_at(at, |spot| spot.row.is_some() || spot.opening.is_some());
        Some((viewport, spot.filter(|_| !self.tool_in(view).edits())?))
    }

    /// Its layer and key, if what the engine says of that mark holds for what is seen.
    pub(in crate::board) fn pointed_key(&self) -> Option<(String, Key)> {
        let (viewport, spot) = self.pointed_spot().filter(|(viewport, _)| !viewport.is_narrowed)?;
        Some((viewport.picture.layers[spot.layer].name.to_string(), viewport.picture.key_of(spot)?))
    }

    pub(in crate::board) fn canvas_cursor(&self, at: Point) -> Option<Cursor> {
        let (view, viewport) = self.viewport_at(at)?;
        Some(match self.tool_in(view) {
            Tool::Join if self.carried(view, at).is_some() => Cursor::Move,
            Tool::Browse if self.pointed_spot().is_some_and(|(_, spot)| spot.opening.is_some()) => Cursor::Pointer,
            Tool::Browse | Tool::Select if !viewport.is_selecting => Cursor::Default,
            _ => Cursor::Crosshair,
        })
    }

    pub(in crate::board) fn canvas_menu(&self, at: Point) -> Option<Request> {
        let (layer, key) = self.pointed_key()?;
        Some(Request::Menu(Box::new(Menu::new(at, self.layer_state(&layer)?, Some(key)))))
    }

    pub(in crate::board) fn draw_canvas_overlays(&self, painter: &mut Painter) {
        let theme = painter.theme;
        for place in &self.places {
            if let Some((viewport, easel)) =
                place.viewport.as_ref().zip(self.easel.as_ref().filter(|own| own.view == place.name))
            {
                painter.clipped(viewport.frame.rect, |painter| easel.draw(painter, viewport, self.pointer));
            }
        }
        if let Some((viewport, spot)) = self.pointed_spot().filter(|(viewport, _)| !viewport.is_moving()) {
            painter.clipped(viewport.frame.rect, |painter| spot.outline(painter, theme.text));
        }
        let (Some(Drag::Canvas(view, gesture)), Some(at)) = (&self.drag, self.pointer) else { return };
        match &**gesture {
            Gesture::Band(band) => {
                let inside = self.places[*view].viewport.as_ref().map_or(at, |own| own.frame.rect.clamp(at));
                painter.outlined(Rect::between([band.start, inside]), 0.0, crate::Color::NONE, theme.muted);
            }
            Gesture::Carry(_) => {
                let target = self.viewport_at(at).filter(|(own, _)| own != view);
                target
                    .iter()
                    .for_each(|(_, own)| painter.outlined(own.frame.rect, 0.0, theme.accent.faded(0.06), theme.accent));
                painter.outlined(Rect::around(at, 14.0).inset(-6.0, 0.0), 3.0, theme.accent.faded(0.3), theme.accent);
            }
            Gesture::Stroke(stroke) => easel::draw_stroke(painter, stroke, at),
            Gesture::Pan(_) | Gesture::Lens(_) => {}
        }
    }

    pub(in crate::board) fn canvas_tooltip(&self, at: Point) -> Option<Tooltip> {
        let (view, viewport) = self.viewport_at(at).filter(|_| self.drag.is_none() && self.control_at(at).is_none())?;
        if let Some((name, result, hits)) = &viewport.picture.chart {
            let near =
                hits.iter().filter_map(|hit| Some((hit, hit.distance(at)?))).min_by(|a, b| a.1.total_cmp(&b.1))?;
            return Tooltip::of_mark(&self.layer_state(name)?.spec, result, near.0.row).ok();
        }
        let (_, spot) = self.pointed_spot()?;
        let (shown, mut tooltip) = (&viewport.picture.layers[spot.layer], Tooltip::default());
        if let Some((row, result)) = spot.row.zip(shown.result.as_ref()) {
            tooltip = Tooltip::of_mark(&self.layer_state(&shown.name)?.spec, result, row as usize).ok()?;
            tooltip.add_answer(self.tooltip.as_ref());
        }
        let has_focus = |path: &Vec<Door>| viewport.focus.as_ref() == Some(path);
        tooltip.add_note(match spot.opening.as_deref() {
            _ if self.tool_in(view) == Tool::Join => "Select marks, then drag them onto another canvas",
            Some(own) if own.inside.is_some() && own.title.is_some_and(|title| title.contains(at)) => {
                if has_focus(&own.path) {
                    "Click to let go of this portal"
                } else {
                    "Click to pan and zoom this portal alone"
                }
            }
            Some(own) if has_focus(&own.path) || spot.row.is_none() => return None,
            Some(_) => "Click to go in",
            None if viewport.is_narrowed => "Click to pick",
            None => "Right-click for rows and more",
        });
        Some(tooltip)
    }
}
