//! The controls that list their choices: a list, a checkbox, a menu and a search box.

use provis_model::Value;
use provis_model::event::Part;
use provis_model::spec::control::{Choices, ControlKind, ControlSpec, Scent, key_of};

use super::scent::LENGTH;
use super::{Placed, Widget};
use crate::board::Control;
use crate::chart::{Hit, Outline};
use crate::geometry::{Rect, point};
use crate::panel::text_field;
use crate::scene::{Anchor, Painter};
use crate::table::Track;
use crate::{Color, Style};

const ROW: f32 = 20.0;
const FIELD: f32 = 24.0;
const MOST_ROWS: usize = 8;
const MOST_MATCHES: usize = 4;

/// Whether a menu has a line for choosing nothing.
fn has_all(control: &ControlSpec) -> bool {
    control.kind == ControlKind::Menu && !control.is_parameter
}

/// The room for the field, and how many rows there are below it.
fn extent(control: &ControlSpec, count: usize, is_open: bool) -> (f32, usize) {
    match control.kind {
        ControlKind::Checkbox => (0.0, 1),
        ControlKind::Menu if is_open => (FIELD + 4.0, (count + usize::from(has_all(control))).min(MOST_ROWS)),
        ControlKind::Search if matches!(control.choices, Choices::Column { .. }) => {
            (FIELD + 4.0, count.min(MOST_MATCHES))
        }
        ControlKind::Menu | ControlKind::Search => (FIELD + 2.0, 0),
        _ => (0.0, count.min(MOST_ROWS)),
    }
}

pub fn height(control: &ControlSpec, count: usize, is_open: bool) -> f32 {
    let (field, rows) = extent(control, count, is_open);
    field + ROW * rows as f32
}

impl Widget<'_> {
    /// The choices that have a row, where nothing is the row for all.
    fn rows(&self) -> Vec<Option<usize>> {
        let (all, mut rows) = (&self.choices.all, Vec::from_iter(0..self.choices.all.len()));
        match self.control.kind {
            ControlKind::Checkbox => return vec![all.iter().position(|(value, _)| *value == Value::Bool(true))],
            ControlKind::Search => {
                rows.retain(|&at| self.parts().is_empty() || self.is_chosen(at));
                rows.sort_by_key(|&at| std::cmp::Reverse(all[at].1));
            }
            _ => {}
        }
        has_all(self.control).then_some(None).into_iter().chain(rows.into_iter().map(Some)).collect()
    }

    /// The selection after a click on a row.
    fn after_click(&self, row: Option<usize>, is_on: bool) -> Vec<Part> {
        let value = row.map(|at| self.choices.all[at].0.clone());
        let keys: Vec<_> = match self.control.kind {
            ControlKind::Checkbox => Vec::from_iter((!is_on).then(|| key_of(true.into()))),
            ControlKind::Search => {
                return Vec::from_iter(value.and_then(|own| Some(Part::Search(own.as_str()?.into()))));
            }
            ControlKind::List => {
                let others =
                    self.parts().iter().flat_map(|part| if let Part::Pick { keys } = part { &keys[..] } else { &[] });
                let is_it = |key: &&provis_model::Key| {
                    row.is_some_and(|at| self.choices.is_in(at, &[Part::Pick { keys: vec![(*key).clone()] }]))
                };
                others.filter(|key| !is_it(key)).cloned().chain(value.filter(|_| !is_on).map(key_of)).collect()
            }
            _ => Vec::from_iter(value.map(key_of)),
        };
        Vec::from_iter((!keys.is_empty()).then_some(Part::Pick { keys }))
    }

    fn draw_field(&self, painter: &mut Painter, field: Rect) -> Control {
        let (theme, value) = (painter.theme, self.control.value(self.parts()));
        if self.control.kind == ControlKind::Search {
            let text = value.as_ref().and_then(Value::as_str).unwrap_or_default();
            text_field(painter, field, text, self.inputs.is_searching);
            return Control::Search(self.view);
        }
        painter.outlined(field, 6.0, theme.page, if self.inputs.is_open { theme.accent } else { theme.border });
        let said = value
            .map_or("…".into(), |value| if self.parts().is_empty() { "All".into() } else { self.choices.say(&value) });
        let (middle, tip) = (field.centre().y, if self.inputs.is_open { -2.0 } else { 2.0 });
        painter.text(
            point(field.left + 8.0, middle),
            &said,
            Style::BODY,
            Anchor::Start,
            theme.text,
            field.width() - 30.0,
        );
        let arrow = [(-16.0, -tip), (-12.0, tip), (-8.0, -tip)].map(|(x, y)| point(field.right + x, middle + y));
        painter.line(arrow.to_vec(), 1.4, theme.muted);
        Control::Open(self.view)
    }

    pub(super) fn draw_list(&self, painter: &mut Painter, area: Rect) -> Placed {
        let (theme, kind, rows, mut placed) = (painter.theme, self.control.kind, self.rows(), Placed::default());
        let (above, room) = extent(self.control, self.choices.all.len(), self.inputs.is_open);
        if above > 0.0 {
            let field = Rect { bottom: area.top + FIELD, ..area };
            placed.controls.push((field, self.draw_field(painter, field)));
        }
        let list = Rect { top: area.top + above, ..area };
        let first = (self.inputs.scroll.0[1] as usize).min(rows.len().saturating_sub(room));
        let rail = Rect { left: list.right + 2.0, right: list.right + 12.0, ..list };
        placed.track = Track::new(rail, 1, room as f64, rows.len() as f64).filter(|_| room > 0);
        placed.track.iter().for_each(|track| track.draw(painter, self.inputs.scroll));

        let (has_boxes, mut readings) = (matches!(kind, ControlKind::List | ControlKind::Checkbox), Vec::new());
        let scent = if self.control.scent == Scent::None { 0.0 } else { LENGTH };
        for (line, &row) in rows.iter().skip(first).take(room).enumerate() {
            let rect = Rect::new(list.left, list.top + ROW * line as f32, list.width(), ROW);
            let is_on = match kind {
                ControlKind::Checkbox => !self.parts().is_empty(),
                _ => row.map_or(self.parts().is_empty(), |at| self.is_chosen(at)),
            };
            let (middle, amount) = (rect.centre().y, row.map_or(0, |at| self.choices.all[at].1));
            if has_boxes {
                let tick = Rect::new(rect.left, middle - 6.0, 12.0, 12.0);
                painter.outlined(
                    tick,
                    3.0,
                    if is_on { theme.accent } else { theme.card },
                    if is_on { Color::NONE } else { theme.axis },
                );
                let mark = [(3.0, 6.2), (5.2, 8.4), (9.0, 3.8)].map(|(x, y)| point(tick.left + x, tick.top + y));
                painter.line(mark.into_iter().filter(|_| is_on).collect(), 1.5, theme.card);
            }
            let label = match (kind, row) {
                (ControlKind::Checkbox, _) => self.inputs.state.spec.sql.value.clone(),
                (_, Some(at)) => self.choices.say(&self.choices.all[at].0),
                (_, None) => "All".into(),
            };
            let left = rect.left + if has_boxes { 19.0 } else { 2.0 };
            let style = if is_on && kind == ControlKind::Menu { Style::STRONG } else { Style::BODY };
            let ink = theme.text.faded(if row.is_some() { self.meter.opacity(amount) } else { 1.0 });
            painter.text(point(left, middle), &label, style, Anchor::Start, ink, rect.right - scent - 6.0 - left);
            if row.is_some() || kind == ControlKind::Checkbox {
                readings.push((Rect { left: rect.right - scent, ..rect }, amount, is_on || self.parts().is_empty()));
            }
            placed.hits.extend(row.map(|row| Hit { row, outline: Outline::Box(rect), reach: rect }));
            placed.controls.push((rect.inset(-4.0, 0.0), Control::Choose(self.view, self.after_click(row, is_on))));
        }
        self.meter.draw(painter, &readings, 0);
        placed
    }
}
