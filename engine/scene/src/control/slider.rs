//! A slider, with one handle on a choice or two on the edges between choices.

use provis_model::event::Part;
use provis_model::snapshot::last_edge;
use provis_model::spec::control::{ControlKind, key_of};
use provis_model::{Result, Value};

use super::{Placed, Widget};
use crate::board::Control;
use crate::chart::{Hit, Outline};
use crate::geometry::{Rect, point};
use crate::scene::{Anchor, Painter};
use crate::{Color, Polygon, Style};

const SCENT: f32 = 26.0;
const HANDLE: f32 = 6.5;
const LABELS: f32 = 16.0;

/// What a drag along a slider needs to know.
#[derive(Clone)]
pub struct Rail {
    /// Where a press takes hold of it.
    pub rect: Rect,
    span: [f32; 2],
    /// The choices and, for a range, the end of the last.
    stops: Vec<Value>,
    /// For a range, the stops that its handles are at.
    handles: Option<[usize; 2]>,
}

pub fn height(is_scented: bool) -> f32 {
    2.0 * HANDLE + 2.0 + LABELS + if is_scented { SCENT } else { 0.0 }
}

impl Rail {
    fn stop_at(&self, x: f32) -> usize {
        let (share, last) = ((x - self.span[0]) / (self.span[1] - self.span[0]), self.stops.len() - 1);
        (if self.handles.is_some() { (share * last as f32).round() } else { share * (last + 1) as f32 } as usize)
            .min(last)
    }

    /// The handle of a range that stays, if a drag begins here.
    pub fn anchor(&self, x: f32) -> Option<usize> {
        let ([low, high], at) = (self.handles?, self.stop_at(x));
        Some(if at.abs_diff(low) <= at.abs_diff(high) && at < high { high } else { low })
    }

    /// The selection with a handle at `x`.
    pub fn parts(&self, x: f32, anchor: Option<usize>) -> Vec<Part> {
        let at = self.stop_at(x);
        match anchor.map(|anchor| [anchor.min(at), anchor.max(at)]) {
            None => vec![Part::Pick { keys: vec![key_of(self.stops[at].clone())] }],
            Some([0, high]) if high + 1 == self.stops.len() => Vec::new(),
            Some([low, high]) => {
                // It always holds a choice.
                let [low, high] = if low < high {
                    [low, high]
                } else if high > 0 {
                    [high - 1, high]
                } else {
                    [0, 1]
                };
                let end = |at: usize| self.stops[at.min(self.stops.len() - 1)].clone();
                vec![Part::Brush { x: Some(Box::new([end(low), end(high)])), y: None }]
            }
        }
    }
}

impl Widget<'_> {
    fn draw_play_button(&self, painter: &mut Painter, button: Rect) {
        let (theme, at) = (painter.theme, button.centre());
        painter.outlined(button, 6.0, theme.card, if self.inputs.is_open { theme.accent } else { theme.border });
        if self.inputs.is_open {
            [-4.0, 1.0]
                .into_iter()
                .for_each(|left| painter.fill(Rect::new(at.x + left, at.y - 5.0, 3.0, 10.0), theme.text));
        } else {
            let corners = vec![point(at.x - 3.0, at.y - 5.0), point(at.x + 5.0, at.y), point(at.x - 3.0, at.y + 5.0)];
            painter.polygon(Polygon::new(vec![corners]).into(), theme.text, Color::NONE, 0.0);
        }
    }

    pub(super) fn draw_slider(&self, painter: &mut Painter, area: Rect) -> Result<Placed> {
        let (theme, mut placed, middle) = (painter.theme, Placed::default(), area.bottom - LABELS - HANDLE);
        let mut span = area.inset(HANDLE - 2.0, 0.0).along(0);
        if self.control.plays && self.inputs.is_interactive {
            let button = Rect::new(area.left, (middle - 12.0).round(), 24.0, 24.0);
            self.draw_play_button(painter, button);
            placed.controls.push((button, Control::Play(self.view)));
            span[0] += 30.0;
        }
        // What is on no scale comes last.
        let is_stop = |(value, _): &&(Value, u64)| {
            self.choices.order.as_ref().map_or(!value.is_null(), |order| order.real(value).is_ok())
        };
        let mut stops: Vec<Value> =
            self.choices.all.iter().take_while(is_stop).map(|(value, _)| value.clone()).collect();
        let (count, is_range) = (stops.len(), self.control.kind == ControlKind::Range);
        let edge = |at: usize| span[0] + (span[1] - span[0]) * at as f32 / count.max(1) as f32;
        let track = Rect::spanning(span, [middle - 2.0, middle + 2.0]);
        painter.outlined(track, 2.0, theme.border, Color::NONE);
        if count == 0 {
            return Ok(placed);
        }

        let chosen: Vec<bool> = (0..count).map(|at| self.is_chosen(at)).collect();
        let column = |at: usize| Rect::spanning([edge(at), edge(at + 1)], [area.top, middle - HANDLE - 1.0]);
        let reading = |at: usize| (column(at), self.choices.all[at].1, chosen[at] || self.parts().is_empty());
        self.meter.draw(painter, &Vec::from_iter((0..count).map(reading)), 1);
        placed.hits.extend((0..count).map(|row| {
            let reach = Rect { bottom: middle + HANDLE, ..column(row) };
            Hit { row, outline: Outline::Box(reach), reach }
        }));

        let ends =
            chosen.iter().position(|is| *is).zip(chosen.iter().rposition(|is| *is)).map(|(low, high)| [low, high + 1]);
        let handles = is_range.then(|| ends.unwrap_or([0, if self.parts().is_empty() { count } else { 0 }]));
        if is_range {
            let result = self.inputs.state.result.clone()?;
            stops.extend(last_edge(&result.unfiltered, result.about.roles[0])?);
        }
        let knobs = match handles {
            Some(handles) => {
                painter.fill(track.with_span(0, handles.map(edge)), theme.accent);
                handles.map(edge).to_vec()
            }
            None => Vec::from_iter(ends.map(|[at, _]| (edge(at) + edge(at + 1)) / 2.0)),
        };
        for knob in knobs {
            painter.dot(point(knob, middle), HANDLE, theme.accent, Color::NONE);
            painter.dot(point(knob, middle), HANDLE - 2.0, theme.card, Color::NONE);
        }
        for (at, value, anchor) in
            [(span[0], &stops[0], Anchor::Start), (span[1], &stops[stops.len() - 1], Anchor::End)]
        {
            let (at, room) = (point(at, area.bottom - 6.0), area.width() / 2.0 - 20.0);
            painter.text(at, &self.choices.say(value), Style::SMALL, anchor, theme.muted, room);
        }
        let rect = Rect::spanning([span[0] - HANDLE, span[1] + HANDLE], area.along(1));
        Ok(Placed { rail: Some(Rail { rect, span, stops, handles }), ..placed })
    }
}
