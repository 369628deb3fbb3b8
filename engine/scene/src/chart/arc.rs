//! A ring of arcs, clockwise from the top.

use std::f32::consts::TAU;
use std::sync::Arc;

use provis_model::Result;
use provis_model::snapshot::Role;

use super::legend::Colors;
use super::{Chart, Drawn, Hit, Outline, datum, faded};
use crate::geometry::{Point, Rect, point};
use crate::scene::{Anchor, Painter};
use crate::transition::Tag;
use crate::{Polygon, Style, format};

fn on_circle(centre: Point, radius: f32, turn: f32) -> Point {
    point(centre.x + radius * (turn * TAU).sin(), centre.y - radius * (turn * TAU).cos())
}

fn sector(centre: Point, [inner, outer]: [f32; 2], [from, to]: [f32; 2]) -> Arc<Polygon> {
    let steps = ((to - from) * 120.0).ceil().max(1.0) as usize;
    let turns = (0..=steps).map(|step| from + (to - from) * step as f32 / steps as f32);
    let ring = turns
        .clone()
        .map(|turn| on_circle(centre, outer, turn))
        .chain(turns.rev().map(|turn| on_circle(centre, inner, turn)));
    Arc::new(Polygon::new(vec![ring.collect()]))
}

pub fn draw(painter: &mut Painter, chart: &Chart) -> Result<Drawn> {
    let (angle, color) = (chart.field(&chart.spec.angle)?, chart.optional(&chart.spec.color)?);
    let (colors, mut area) = (Colors::new(color.as_ref(), chart.rescale), chart.area);
    colors.legend(painter, &mut area);
    let (theme, emphasis, centre) = (painter.theme, chart.emphasis(None)?, area.centre());
    let outer = ((area.height() / 2.0 - 14.0).min(area.width() / 2.0 - 34.0)).max(8.0);
    let inner = outer * 0.6;

    let amounts: Vec<f64> = angle.shown.iter().map(|amount| amount.real().unwrap_or(0.0).max(0.0)).collect();
    let total: f64 = amounts.iter().sum();
    let (mut hits, mut labels, mut turned) = (Vec::new(), Vec::<Rect>::new(), 0.0);
    for (row, amount) in amounts.iter().enumerate().filter(|(_, amount)| **amount > 0.0) {
        let turns = [turned, turned + amount / total].map(|turn| turn as f32);
        turned += amount / total;
        let (shape, fill) = (sector(centre, [inner, outer], turns), colors.of(datum(&color, true, row), theme));
        let share = chart.share(row).unwrap_or(f64::from(emphasis.is_named(row))).clamp(0.0, 1.0) as f32;
        painter.tag = Tag::Mark(row);
        painter.polygon(shape.clone(), if share == 1.0 { fill } else { faded(fill, theme) }, theme.card, 1.5);
        if share > 0.0 && share < 1.0 {
            painter.polygon(
                sector(centre, [inner, outer], [turns[0], turns[0] + (turns[1] - turns[0]) * share]),
                fill,
                theme.card,
                1.0,
            );
        }
        hits.push(Hit { row, outline: Outline::Shape(shape), reach: Rect::around(centre, outer) });

        painter.tag = Tag::Cell(row, 0);
        let (text, middle) = (
            painter.fonts.shape(&format!("{:.0}%", 100.0 * amount / total), Style::SMALL),
            (turns[0] + turns[1]) / 2.0,
        );
        let at = on_circle(centre, outer + 9.0 + text.width / 2.0 * (middle * TAU).sin().abs(), middle);
        let bounds = Rect::around(at, 0.0).inset(-text.width / 2.0 - 2.0, -6.0);
        if amount / total >= 0.03 && !labels.iter().any(|other| other.overlaps(bounds)) {
            painter.shaped(at, text, Anchor::Middle, theme.muted);
            labels.push(bounds);
        }
    }
    painter.tag = Tag::Other;
    if angle.encoding.role == (Role::Measure { additive: true }) && total > 0.0 {
        let (sum, room) = (angle.shown.iter().filter_map(|amount| amount.real()).sum::<f64>(), 1.8 * inner);
        let (kind, step) = (angle.encoding.format, 10_f64.powf(sum.abs().log10().floor() - 2.0));
        let wordings = [format::number(sum, kind, None), format::tick(sum, step, sum.abs(), kind)];
        let style =
            if painter.fonts.width(&wordings[1], Style::HEADING) <= room { Style::HEADING } else { Style::SMALL };
        let sum = painter.fonts.first_to_fit(wordings, style, room);
        painter.shaped(point(centre.x, centre.y - 7.0), sum, Anchor::Middle, theme.text);
        painter.text(
            point(centre.x, centre.y + 9.0),
            &angle.encoding.title,
            Style::SMALL,
            Anchor::Middle,
            theme.muted,
            1.7 * inner,
        );
    }
    if let negative @ 1.. = angle.shown.iter().filter(|amount| amount.real().is_some_and(|amount| amount < 0.0)).count()
    {
        let note = format!("{negative} below zero, not drawn");
        painter.text(
            point(area.left, area.bottom - 6.0),
            &note,
            Style::SMALL,
            Anchor::Start,
            theme.muted,
            area.width(),
        );
    }
    Ok(Drawn { hits, ..Drawn::default() })
}
