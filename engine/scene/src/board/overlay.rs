//! What follows the pointer, and so is drawn afresh on top of the views: brushes, outlines and the tooltip.

use std::sync::Arc;

use provis_model::spec::Mark;
use provis_model::spec::control::Scent;

use super::{Board, Control, PATIENCE};
use crate::chart::{self, Hit, Outline};
use crate::control::scent::Meter;
use crate::geometry::{Point, Rect};
use crate::panel::Panel;
use crate::scene::{Anchor, Item, Painter};
use crate::tooltip::Tooltip;
use crate::{Color, Polygon, Style};

pub fn draw_region(painter: &mut Painter, shape: Polygon) {
    let text = painter.theme.text;
    painter.polygon(Arc::new(shape), text.faded(0.06), painter.theme.muted, 1.0);
}

fn draw_brush(painter: &mut Painter, rect: Rect, axes: [bool; 2], has_handles: bool) {
    let (theme, rect) = (painter.theme, Rect::spanning(rect.along(0).map(f32::round), rect.along(1).map(f32::round)));
    painter.fill(rect, theme.text.faded(0.05));
    for axis in (0..2).filter(|&axis| axes[axis]) {
        for edge in rect.along(axis) {
            painter.rule(rect, axis, edge - 0.5, theme.muted);
            if has_handles && axes != [true; 2] {
                let handle = Rect::around(rect.centre(), 9.0).with_span(axis, [edge - 3.0, edge + 2.0]);
                painter.outlined(
                    Rect::spanning(handle.along(0).map(f32::round), handle.along(1).map(f32::round)),
                    2.0,
                    theme.card,
                    theme.muted,
                );
            }
        }
    }
}

impl Board {
    pub(super) fn draw_overlays(&self, painter: &mut Painter) {
        for (view, panel) in self.panels() {
            for (plot, part) in
                panel.drawn.plot.iter().flat_map(|plot| self.selection(view).iter().map(move |part| (plot, part)))
            {
                if let Some(rect) = chart::brush_rect(plot, part) {
                    draw_brush(painter, rect, super::drag::axes_of(part), self.settings.is_interactive);
                }
                if let Some(shape) = chart::lasso(plot, part) {
                    painter.clipped(plot.rect, |painter| draw_region(painter, shape));
                }
            }
            if self.settings.editing == Some(view) {
                painter.push(Item::Box {
                    rect: panel.inputs.rect,
                    radius: 8.0,
                    fill: Color::NONE,
                    stroke: painter.theme.accent,
                    stroke_width: 2.0,
                });
            }
            let (place, card) = (&self.places[view], panel.inputs.rect);
            if place.behind_since.is_some() || !self.is_current && self.drag.is_none() && place.draft.is_some() {
                painter.outlined(
                    Rect { bottom: card.top + 3.0, ..card.inset(8.0, 0.0) },
                    1.5,
                    painter.theme.muted,
                    Color::NONE,
                );
            }
            // A chronicle says which of its results are pending itself, and a control must stay legible to be used.
            let is_plain = panel.inputs.state.chronicle.is_empty() && panel.choices.is_none();
            if place.behind_since.is_some_and(|since| since.elapsed() >= PATIENCE) && is_plain {
                let theme = painter.theme;
                painter.fill(panel.body.inset(-8.0, -4.0), theme.card.faded(0.55));
                let (words, at) = ("updating…", panel.body.centre());
                let half = painter.fonts.width(words, Style::SMALL) / 2.0 + 10.0;
                let label = Rect { left: at.x - half, top: at.y - 11.0, right: at.x + half, bottom: at.y + 11.0 };
                painter.outlined(label, 11.0, theme.card, theme.border);
                painter.text(at, words, Style::SMALL, Anchor::Middle, theme.text, panel.body.width());
            }
        }
        self.draw_canvas_overlays(painter);
        self.drag.iter().filter_map(|drag| drag.region()).for_each(|shape| draw_region(painter, shape));

        let Some((panel, hit)) = self.pointed_mark().filter(|(panel, _)| !self.is_moving() && panel.choices.is_none())
        else {
            return;
        };
        let ink = painter.theme.text;
        match &hit.outline {
            Outline::Box(rect) if panel.inputs.state.spec.mark == Mark::Table => painter.fill(*rect, ink.faded(0.05)),
            Outline::Box(rect) => painter.outlined(rect.inset(-1.0, -1.0), 1.0, Color::NONE, ink),
            Outline::Dot(centre, radius) => {
                let radius = radius + 1.5;
                painter.push(Item::Box {
                    rect: Rect::around(*centre, radius),
                    radius,
                    fill: Color::NONE,
                    stroke: ink,
                    stroke_width: 1.5,
                });
            }
            Outline::Shape(shape) => painter.polygon(shape.clone(), Color::NONE, ink, 1.3),
        }
    }

    /// The mark under a pointer that is doing nothing else.
    pub(super) fn pointed_mark(&self) -> Option<(&Panel, &Hit)> {
        let is_free =
            |at: &Point| self.control_at(*at).is_none_or(|(_, control)| matches!(control, Control::Choose(..)));
        let at = self.pointer.filter(|at| self.drag.is_none() && self.markup.pen.is_none() && is_free(at))?;
        let (_, panel) = self.panel_at(at)?;
        Some((panel, panel.hit(at)?.0))
    }

    /// That of a chip, or of a choice of a control.
    fn own_tooltip(&self, at: Point) -> Option<Tooltip> {
        let (mut tooltip, (_, panel)) = (Tooltip::default(), self.panel_at(at)?);
        if let Some((_, Control::Chip(_))) = self.control_at(at) {
            tooltip.add_note(panel.inputs.state.wording.as_ref()?.sentence());
            tooltip.add_note("Click for its SQL, or to widen it");
            return Some(tooltip);
        }
        let (choices, control) = (panel.choices.as_ref()?, panel.inputs.state.spec.control.as_ref()?);
        let (choice, amount) = &choices.all[self.pointed_mark().filter(|_| control.scent != Scent::None)?.1.row];
        tooltip.add_note(&format!("{}: {}", choices.say(choice), Meter::of(control, 0).say(*amount)));
        Some(tooltip)
    }

    pub(super) fn draw_tooltip(&self, painter: &mut Painter) {
        let Some(at) = self.pointer else { return };
        if let Some(tooltip) = self.own_tooltip(at).or_else(|| self.canvas_tooltip(at)) {
            return tooltip.draw(painter, at, self.page.inset(4.0, 4.0));
        }
        let Some((panel, hit)) = self.pointed_mark().filter(|(panel, _)| panel.choices.is_none()) else { return };
        let (state, Ok(result)) = (&panel.inputs.state, &panel.inputs.state.result) else { return };
        // A table's row shows its values itself.
        let own = match (state.spec.mark, &state.spec.tooltip) {
            (Mark::Table, None) => return,
            (Mark::Table, Some(_)) => Ok(Tooltip::default()),
            _ => Tooltip::of_mark(&state.spec, result, hit.row),
        };
        let Ok(mut tooltip) = own else { return };
        tooltip.add_answer(self.tooltip.as_ref());
        self.add_notes(&mut tooltip, panel, hit.row);
        tooltip.add_note("Right-click for rows, drill-down and more");
        tooltip.draw(painter, at, self.page.inset(4.0, 4.0));
    }
}
