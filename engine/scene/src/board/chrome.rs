//! What surrounds the views: the title, the count, the buttons, the caption and the workflow.

use provis_model::event::Travel;
use provis_model::spec::ThemeName;
use provis_model::text::{counted, thousands};

use super::{Board, Control, FOOTER, HEADER, Loading, MARGIN};
use crate::geometry::{Point, Rect, point};
use crate::scene::{Anchor, Painter};
use crate::workflow::{self, share_bar};
use crate::{Color, Style, layout};

const HINTS: [&str; 5] =
    ["Drag to brush", "Click to pick, Shift adds", "Double-click widens", "Right-click for more", "Esc clears"];

/// What a long title leaves for the count of rows, at its briefest.
const COUNT: f32 = 150.0;

/// Draws a button that ends at `right.x`.
pub fn button(painter: &mut Painter, right: Point, label: &str, is_on: bool) -> Rect {
    let (theme, text) = (painter.theme, painter.fonts.shape(label, Style::BODY));
    let width = (text.width + 20.0).ceil();
    let rect = Rect::new(right.x - width, right.y - 13.0, width, 26.0);
    let (fill, stroke) =
        if is_on { (theme.card.toward(theme.accent, 0.16), theme.accent) } else { (theme.card, theme.border) };
    painter.outlined(rect, 6.0, fill, stroke);
    painter.shaped(rect.centre(), text, Anchor::Middle, theme.text);
    rect
}

impl Board {
    pub(super) fn draw_chrome(&self, painter: &mut Painter) -> Vec<(Rect, Control)> {
        let (theme, middle) = (painter.theme, HEADER / 2.0 + 1.0);
        let controls = self.draw_buttons(painter, middle);
        let right = controls.iter().map(|(rect, _)| rect.left).fold(self.page.right, f32::min) - MARGIN;
        let title = painter.text(
            point(MARGIN + 2.0, middle),
            &self.spec.title,
            Style { size: 18, bold: true },
            Anchor::Start,
            theme.text,
            ((right - MARGIN) * 0.55).max(right - MARGIN - COUNT),
        );
        self.draw_count(
            painter,
            Rect::spanning([MARGIN + title + 22.0, right.max(MARGIN + title + 22.0)], [middle - 3.0, middle + 3.0]),
        );

        let (foot, mut room) = (self.page.bottom - FOOTER / 2.0, self.page.width() - 2.0 * MARGIN - 4.0);
        if let Some(caption) = &self.spec.caption {
            room -=
                painter.text(point(MARGIN + 2.0, foot), caption, Style::SMALL, Anchor::Start, theme.muted, room) + 24.0;
        }
        if self.settings.is_interactive && self.snapshot.is_some() {
            let hints = (1..=HINTS.len()).rev().map(|count| HINTS[..count].join("  ·  "));
            let hints = painter.fonts.first_to_fit(hints, Style::SMALL, room);
            painter.shaped(point(self.page.right - MARGIN - 2.0, foot), hints, Anchor::End, theme.muted);
        }
        match (&self.snapshot, &self.loading) {
            (Some(_), _) if self.settings.workflow => self.draw_workflow(painter),
            (Some(_), _) => {}
            (None, Loading::Failed(error)) => painter.error(self.stage, error),
            (None, Loading::Busy { label, share }) => {
                let centre = self.stage.centre();
                painter.text(
                    point(centre.x, centre.y - 16.0),
                    &format!("{label}…"),
                    Style::BODY,
                    Anchor::Middle,
                    theme.muted,
                    self.stage.width(),
                );
                share_bar(
                    painter,
                    Rect::new(centre.x - 140.0, centre.y.round(), 280.0, 6.0),
                    (share * 1000.0) as usize,
                    1000,
                );
            }
        }
        controls
    }

    fn draw_buttons(&self, painter: &mut Painter, middle: f32) -> Vec<(Rect, Control)> {
        if !self.settings.is_interactive || self.snapshot.is_none() {
            return Vec::new();
        }
        let has_selection =
            self.panels().any(|(view, own)| !own.inputs.state.spec.is_parameter() && !self.selection(view).is_empty())
                || self.snapshot.iter().flat_map(|own| &own.inner).any(|own| !own.selection.is_empty());
        let whereabouts = self.snapshot.as_ref().map(|snapshot| snapshot.whereabouts).unwrap_or_default();
        let has_lasso_use = self.panels().any(|(_, panel)| panel.drawn.drag_axes == [true; 2]);
        let [is_roomy, is_middling] = [1180.0, 780.0].map(|least| self.page.width() >= least);
        let discuss = match self.markup.comments {
            0 => "Discuss".into(),
            count => format!("Discuss ({count})"),
        };
        let buttons = [
            Some(("Edit", self.settings.editing.is_some(), Control::Edit)),
            Some(("Query", false, Control::Workbench)),
            Some((if self.settings.theme == ThemeName::Dark { "Light" } else { "Dark" }, false, Control::Theme)),
            is_roomy.then_some(("Motion", self.settings.motion, Control::Motion)),
            (is_roomy || self.settings.speed).then_some(("Speed", self.settings.speed, Control::Speed)),
            (is_middling || self.settings.workflow).then_some(("Workflow", self.settings.workflow, Control::Workflow)),
            Some(("Rescale", self.settings.rescale, Control::Rescale)),
            Some(("History", self.settings.history, Control::History)),
            is_middling.then_some(("Redo", false, Control::Travel(Travel::Redo))),
            is_middling.then_some(("Undo", false, Control::Travel(Travel::Undo))),
            (is_middling || self.shows_discussion()).then_some((&*discuss, self.shows_discussion(), Control::Discuss)),
            has_lasso_use.then_some(("Lasso", self.settings.lasso, Control::Lasso)),
            has_selection.then_some(("Clear all", false, Control::Clear(None))),
        ];
        let mut right = self.page.right - MARGIN;
        let draw = |(label, is_on, control)| {
            let rect = button(painter, point(right, middle), label, is_on);
            right = rect.left - 6.0;
            let is_idle = match control {
                Control::Travel(travel) => {
                    !if travel == Travel::Undo { whereabouts.can_undo } else { whereabouts.can_redo }
                }
                _ => false,
            };
            if is_idle {
                painter.fill(rect, painter.theme.page.faded(0.62));
            }
            (!is_idle).then_some((rect, control))
        };
        let is_offered = |(.., control): &(&str, bool, Control)| match control {
            Control::Clear(_) => true,
            Control::Theme | Control::Workflow | Control::Rescale | Control::Lasso => {
                !self.settings.is_served || self.page.width() >= 600.0
            }
            _ => !self.settings.is_served,
        };
        buttons.into_iter().flatten().filter(is_offered).filter_map(draw).collect()
    }

    fn draw_count(&self, painter: &mut Painter, room: Rect) {
        let Some(count) = self.snapshot.as_ref().and_then(|snapshot| snapshot.count.as_ref()) else { return };
        let (theme, middle, mut left) = (painter.theme, room.centre().y + 1.0, room.left);
        if self.counted_until.is_some_and(|since| since.elapsed() >= super::PATIENCE) {
            let note = format!("Counting among {}…", counted(count.total, "row"));
            painter.text(point(left, middle), &note, Style::BODY, Anchor::Start, theme.muted, room.width());
            return;
        }
        let Some(selected) = count.selected else {
            painter.text(
                point(left, middle),
                &counted(count.total, "row"),
                Style::BODY,
                Anchor::Start,
                theme.muted,
                room.width(),
            );
            return;
        };
        let rest = format!("of {} selected", counted(count.total, "row"));
        if room.width() > painter.fonts.width(&rest, Style::BODY) + 190.0 {
            share_bar(painter, Rect::new(left.round(), room.top + 1.0, 80.0, 6.0), selected, count.total);
            left += 92.0;
        }
        left += painter.text(
            point(left, middle),
            &thousands(selected),
            Style::STRONG,
            Anchor::Start,
            theme.text,
            room.right - left,
        ) + 4.0;
        let rest = painter.fonts.first_to_fit(
            [rest, format!("of {}", thousands(count.total))],
            Style::BODY,
            room.right - left,
        );
        painter.shaped(point(left, middle), rest, Anchor::Start, theme.muted);
    }

    fn draw_workflow(&self, painter: &mut Painter) {
        let (theme, card) = (
            painter.theme,
            Rect { left: self.stage.right + layout::GAP, right: self.page.right - MARGIN, ..self.stage },
        );
        painter.outlined(card, 8.0, theme.card, theme.border);
        let inner = Rect { top: card.top + 38.0, ..card.inset(14.0, 10.0) };
        let title = painter.text(
            point(inner.left, card.top + 20.0),
            "Workflow",
            Style::HEADING,
            Anchor::Start,
            theme.text,
            inner.width(),
        );
        painter.text(
            point(inner.right, card.top + 20.0),
            "rows behind the selection",
            Style::SMALL,
            Anchor::End,
            theme.muted,
            inner.width() - title - 12.0,
        );
        match &self.workflow {
            Some(Ok(workflow)) => workflow::draw(painter, inner, workflow),
            Some(Err(error)) => painter.error(inner, error),
            None => painter.message(inner, &[("Tracing…", Style::BODY, theme.muted)]),
        }
    }

    pub(super) fn draw_pointed_control(&self, painter: &mut Painter) {
        if let Some((rect, _)) = self.pointer.filter(|_| self.drag.is_none()).and_then(|at| self.control_at(at)) {
            painter.outlined(*rect, 6.0, painter.theme.text.faded(0.06), Color::NONE);
        }
    }
}
