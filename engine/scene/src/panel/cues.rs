//! What a card shows of selections besides its own brushes: those made in its legend, and those that other views remember.

use provis_model::event::Part;
use provis_model::{Key, Value};

use super::Panel;
use crate::board::Control;
use crate::chart::{self, Outline, Spot};
use crate::geometry::Rect;
use crate::scene::Painter;
use crate::{Color, Item};

/// With more marks than this, those that were picked before are not looked for.
const MOST_SEARCHED: usize = 3000;
const STRIPE: f32 = 3.0;

fn ring(painter: &mut Painter, rect: Rect, radius: f32, stroke: Color) {
    painter.push(Item::Box { rect, radius, fill: Color::NONE, stroke, stroke_width: 2.0 });
}

impl Panel {
    /// Makes the legend that has just been drawn something to select by.
    pub(super) fn wire_legend(&mut self, painter: &mut Painter, view: usize) {
        let (state, theme) = (&self.inputs.state, painter.theme);
        let Ok(result) = &state.result else { return };
        let is_key =
            state.spec.color.name().is_some_and(|name| {
                result.about.keys.iter().any(|&key| result.marks.schema().field(key).name() == name)
            });
        let picked =
            || state.selection.iter().flat_map(|part| if let Part::Pick { keys } = part { &keys[..] } else { &[] });
        for (rect, spot) in std::mem::take(&mut painter.legend) {
            match spot {
                Spot::Swatch(word) if is_key => {
                    let key = || chart::key_named(result, &state.spec.color, word.as_deref());
                    if picked().any(|own| own.len() == 1) && key().is_some_and(|key| picked().any(|own| *own == key)) {
                        painter.outlined(rect, 4.0, theme.accent.faded(0.13), theme.accent);
                    }
                    self.controls.push((rect, Control::Swatch(view, word)));
                }
                Spot::Ramp(ramp) if result.density.is_none() => {
                    for part in &state.selection {
                        if let Some(span) = ramp.span_of(part) {
                            ring(painter, ramp.rect.with_span(0, span).inset(-1.0, -3.0), 2.0, theme.text);
                        }
                    }
                    self.ramp = Some(ramp);
                }
                Spot::Swatch(_) | Spot::Ramp(_) => {}
            }
        }
    }

    /// Marks what caused each result that a chronicle shows, in that result's colour.
    pub(super) fn draw_echoes(&self, painter: &mut Painter) {
        let hits =
            self.drawn.hits.iter().filter(|_| !self.inputs.echoes.is_empty() && self.drawn.hits.len() <= MOST_SEARCHED);
        let keys: Vec<(&chart::Hit, Option<Key>)> = hits.map(|hit| (hit, self.key(hit.row))).collect();
        let is_same =
            |one: &Value, other: &Value| one == other || one.as_f64().is_some_and(|one| Some(one) == other.as_f64());
        for (at, (cause, ink)) in self.inputs.echoes.iter().rev().enumerate() {
            let lane = [at, at + 1].map(|edge| (STRIPE + 1.0) * edge as f32);
            for part in &cause.parts {
                match (part, self.drawn.plot.as_ref().and_then(|plot| Some((plot, chart::brush_rect(plot, part)?)))) {
                    (Part::Brush { y: None, .. }, Some((plot, rect))) => {
                        painter.fill(rect.with_span(1, [plot.rect.top + lane[0], plot.rect.top + lane[1] - 1.0]), *ink);
                    }
                    (Part::Brush { x: None, .. }, Some((plot, rect))) => {
                        painter.fill(
                            rect.with_span(0, [plot.rect.right - lane[1] + 1.0, plot.rect.right - lane[0]]),
                            *ink,
                        );
                    }
                    (_, Some((_, rect))) => ring(painter, rect, 0.0, *ink),
                    _ => {}
                }
                if let Some(shape) = self.drawn.plot.as_ref().and_then(|plot| chart::lasso(plot, part)) {
                    painter.polygon(shape.into(), Color::NONE, *ink, 2.0);
                }
            }
            let is_named = |own: &Key, key: &Key| {
                own.iter().all(|(name, value)| key.get(name).is_some_and(|other| is_same(value, other)))
            };
            let is_in = |(hit, key): &&(&chart::Hit, Option<Key>)| match (&self.choices, key) {
                (Some(choices), _) => choices.is_in(hit.row, &cause.parts),
                (None, Some(key)) => cause
                    .parts
                    .iter()
                    .any(|part| matches!(part, Part::Pick { keys } if keys.iter().any(|own| is_named(own, key)))),
                (None, None) => false,
            };
            for (hit, _) in keys.iter().filter(is_in) {
                match &hit.outline {
                    Outline::Box(cell) if self.rail.is_some() => {
                        let top = cell.bottom
                            + 1.0
                            + if cause.parts.iter().any(|part| matches!(part, Part::Brush { .. })) {
                                lane[0]
                            } else {
                                0.0
                            };
                        painter.fill(cell.with_span(1, [top, top + STRIPE]), *ink);
                    }
                    Outline::Box(row) if self.choices.is_some() => {
                        let left = row.left - 5.0 - lane[0] % 12.0;
                        painter.fill(row.with_span(0, [left, left + STRIPE]).inset(0.0, 2.0), *ink);
                    }
                    Outline::Box(rect) => ring(painter, rect.inset(-2.0, -2.0), 1.0, *ink),
                    Outline::Dot(centre, radius) => {
                        ring(painter, Rect::around(*centre, radius + 3.0), radius + 3.0, *ink)
                    }
                    Outline::Shape(shape) => painter.polygon(shape.clone(), Color::NONE, *ink, 2.5),
                }
            }
        }
    }
}
