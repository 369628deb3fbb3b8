//! A heatmap.

use provis_model::Result;

use super::encoding::Datum;
use super::legend::Colors;
use super::scale::{Scale, Usage};
use super::{Chart, Drawn, Hit, Outline, Plot, datum, faded};
use crate::Rect;
use crate::scene::Painter;
use crate::transition::Tag;

pub fn draw(painter: &mut Painter, chart: &Chart) -> Result<Drawn> {
    let (x, y, color) = (chart.field(&chart.spec.x)?, chart.field(&chart.spec.y)?, chart.optional(&chart.spec.color)?);
    let (colors, mut area) = (Colors::new(color.as_ref(), chart.rescale), chart.area);
    colors.legend(painter, &mut area);
    let plot = Plot::new(painter, area, [&x, &y].map(|field| Scale::new(field, Usage::Stretch, false)), chart.listing);

    let side = |axis: usize, datum: &Datum| {
        let [low, high] = plot.scales[axis].span(datum)?;
        let gap = if high - low >= 7.0 { 1.0 } else { 0.0 };
        Some([low.round(), (high.round() - gap).max(low.round() + 1.0)])
    };
    let cell = |x: &Datum, y: &Datum| Some(Rect::spanning(side(0, x)?, side(1, y)?));
    let (theme, emphasis) = (painter.theme, chart.emphasis(Some(&plot))?);
    for (row, (x, y)) in x.unfiltered.iter().zip(&y.unfiltered).enumerate().filter(|_| chart.has_ghosts()) {
        painter.tag = Tag::Ghost(row);
        painter.fill(cell(x, y).unwrap_or_default(), theme.ghost);
    }

    let mut hits = Vec::new();
    for (row, rect) in (0..x.shown.len()).filter_map(|row| Some((row, cell(&x.shown[row], &y.shown[row])?))) {
        let fill = colors.of(datum(&color, true, row), theme);
        painter.tag = Tag::Mark(row);
        if emphasis.is_named(row) {
            painter.fill(rect, fill);
        } else {
            painter.fill(rect, faded(fill, theme));
            emphasis.brushes.iter().for_each(|brush| painter.fill(rect.intersect(*brush), fill));
        }
        hits.push(Hit { row, outline: Outline::Box(rect), reach: rect.inset(-0.5, -0.5) });
    }
    Ok(Drawn { hits, plot: Some(plot), drag_axes: [true, true], length_axis: None })
}
