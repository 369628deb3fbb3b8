//! The top of a card: the chip of its selection, its search, and its title or breadcrumb.

use provis_model::Value;
use provis_model::snapshot::Wording;
use provis_model::spec::control::ControlKind;

use super::{Inputs, Panel};
use crate::board::Control;
use crate::geometry::{Point, Rect, point};
use crate::scene::{Anchor, Painter};
use crate::{Color, Style};

pub fn text_field(painter: &mut Painter, field: Rect, text: &str, has_focus: bool) {
    let theme = painter.theme;
    painter.outlined(field, 6.0, theme.page, if has_focus { theme.accent } else { theme.border });
    let (text, color) = if text.is_empty() && !has_focus { ("Search…", theme.muted) } else { (text, theme.text) };
    let at = point(field.left + 7.0, field.centre().y);
    let end = at.x + 1.0 + painter.text(at, text, Style::SMALL, Anchor::Start, color, field.width() - 14.0);
    if has_focus {
        painter.rule(field.inset(0.0, 5.0), 0, end, theme.text);
    }
}

/// Draws a selection in words, ending at `end`. Returns where those are, and where the cross that clears it is.
pub fn chip(painter: &mut Painter, wording: &dyn Wording, end: Point, room: f32, has_cross: bool) -> [Rect; 2] {
    let (theme, Point { x: right, y: middle }, around) = (painter.theme, end, if has_cross { 30.0 } else { 16.0 });
    let fits = painter.fonts.width(wording.sentence(), Style::SMALL) <= room - around;
    let text = painter.fonts.fit(if fits { wording.sentence() } else { wording.brief() }, Style::SMALL, room - around);
    let chip = Rect::new(right - (text.width + around).ceil(), middle - 10.0, (text.width + around).ceil(), 20.0);
    painter.outlined(chip, 10.0, theme.card.toward(theme.accent, 0.13), Color::NONE);
    painter.shaped(point(chip.left + 8.0, middle), text, Anchor::Start, theme.text);
    for slope in [-3.0, 3.0].into_iter().filter(|_| has_cross) {
        painter.line(vec![point(right - 15.0, middle - slope), point(right - 9.0, middle + slope)], 1.3, theme.text);
    }
    [Rect { right: right - 21.0, ..chip }, Rect { left: right - 21.0, ..chip }]
}

impl Panel {
    /// Draws what is chosen at the right, and returns its left end.
    fn draw_chip(&mut self, painter: &mut Painter, view: usize, middle: f32, title: f32) -> f32 {
        let (Inputs { state, is_interactive, .. }, theme, right) = (&self.inputs, painter.theme, self.body.right);
        if let Some((control, choices)) =
            state.spec.control.as_ref().filter(|own| own.is_parameter).zip(self.choices.as_ref())
        {
            let said = match (control.kind, control.value(&state.selection)) {
                (ControlKind::Slider, Some(value)) => choices.say(&value),
                (ControlKind::Range, Some(Value::Array(ends))) => {
                    Vec::from_iter(ends.iter().map(|end| choices.say(end))).join(" to ")
                }
                _ => return right,
            };
            let room = self.body.width() * 0.6;
            return right
                - 8.0
                - painter.text(point(right, middle), &said, Style::HEADING, Anchor::End, theme.accent, room);
        }
        let Some(wording) = &state.wording else { return right };
        let room = (self.body.width() - title - 10.0).max(self.body.width() * 0.55);
        let [words, cross] = chip(painter, &**wording, point(right, middle), room, *is_interactive);
        self.controls.extend(
            [(cross, Control::Clear(Some(view))), (words, Control::Chip(view))].into_iter().filter(|_| *is_interactive),
        );
        words.left - 8.0
    }

    pub(super) fn draw_header(&mut self, painter: &mut Painter, view: usize) {
        let (theme, middle, mut left) = (painter.theme, self.inputs.rect.top + 20.0, self.body.left);
        let spec = &self.inputs.state.spec;
        let title = if spec.kept_from.is_some() { format!("Kept: {}", spec.heading()) } else { spec.heading() };
        let width = painter.fonts.width(&title, Style::HEADING) * (1.0 + self.inputs.state.breadcrumb.len() as f32);
        let mut right = self.draw_chip(painter, view, middle, width);

        let Inputs { state, search, is_searching, is_interactive, .. } = &self.inputs;
        if *is_interactive
            && self.drawn.plot.is_some()
            && (self.most_scroll.0[1] > 0.0 || !search.is_empty() || *is_searching)
        {
            let width = ((right - left) * 0.45).min(130.0).round();
            let field = Rect::new(right - width, middle - 11.0, width, 22.0);
            text_field(painter, field, search, *is_searching);
            self.controls.push((field, Control::Search(view)));
            right = field.left - 8.0;
        }
        let levels = state.breadcrumb.len().max(1);
        for (level, label) in std::iter::once(&title).chain(state.breadcrumb.iter().skip(1)).enumerate() {
            let is_link = level + 1 < levels;
            let room = (right - left) / if is_link { ((levels - level) as f32).min(2.0) } else { 1.0 };
            let ink = if is_link { theme.accent } else { theme.text };
            let width = painter.text(point(left, middle), label, Style::HEADING, Anchor::Start, ink, room);
            if is_link {
                self.controls
                    .push((Rect::new(left - 4.0, middle - 10.0, width + 8.0, 20.0), Control::Level(view, level)));
                left += width + 16.0;
                painter.text(point(left - 8.0, middle), "›", Style::HEADING, Anchor::Middle, theme.muted, 20.0);
            }
        }
    }
}
