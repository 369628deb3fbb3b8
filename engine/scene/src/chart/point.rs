//! A dot for each mark.

use provis_model::Result;
use provis_model::event::Part;

use super::encoding::{Datum, Field};
use super::legend::{Colors, Sizes};
use super::scale::{Scale, Usage};
use super::{Chart, Drawn, Hit, Outline, Plot, datum, faded};
use crate::geometry::{Point, Rect, point};
use crate::scene::Painter;
use crate::transition::Tag;
use crate::{Color, Polygon, Style};

/// Where a pair of values lies, if it is in view.
pub fn position(plot: &Plot, x: &Datum, y: &Datum) -> Option<Point> {
    let along = |axis: usize, datum| plot.scales[axis].span(datum).and(plot.scales[axis].centre(datum));
    Some(point(along(0, x)?, along(1, y)?))
}

pub fn scales(chart: &Chart, x: &Field, y: &Field) -> [Scale; 2] {
    [x, y].map(|field| Scale::new(field, Usage::Dot, chart.rescale))
}

/// A lasso's outline on a plot.
pub fn lasso(plot: &Plot, part: &Part) -> Option<Polygon> {
    let Part::Lasso { points } = part else { return None };
    let corners = points.iter().map(|[x, y]| Some(point(plot.scales[0].pixel_of(x)?, plot.scales[1].pixel_of(y)?)));
    Some(Polygon::new(vec![corners.collect::<Option<_>>()?]))
}

pub fn draw(painter: &mut Painter, chart: &Chart) -> Result<Drawn> {
    let (x, y) = (chart.field(&chart.spec.x)?, chart.field(&chart.spec.y)?);
    draw_on(painter, chart, scales(chart, &x, &y), &x, &y)
}

pub fn draw_on(painter: &mut Painter, chart: &Chart, scales: [Scale; 2], x: &Field, y: &Field) -> Result<Drawn> {
    let (color, size) = (chart.optional(&chart.spec.color)?, chart.optional(&chart.spec.size)?);
    let (colors, sizes) =
        (Colors::new(color.as_ref(), chart.rescale), size.as_ref().map(|size| Sizes::new(size, chart.rescale)));
    let mut area = chart.area;
    colors.legend(painter, &mut area);
    if let Some(sizes) = &sizes {
        let beside = if y.encoding.order.is_some() {
            painter.fonts.width(&y.encoding.title, Style::SMALL) + 14.0
        } else {
            f32::INFINITY
        };
        sizes.legend(painter, &mut area, beside);
    }
    let plot = Plot::new(painter, area, scales, chart.listing);

    let (theme, emphasis) = (painter.theme, chart.emphasis(Some(&plot))?);
    let is_crowded = x.shown.len().max(x.unfiltered.len()) > 1500;
    let radius = |is_shown, row| {
        sizes
            .as_ref()
            .zip(datum(&size, is_shown, row))
            .map_or(if is_crowded { 2.0 } else { 3.5 }, |(sizes, size)| sizes.radius(size))
    };
    for row in (0..x.unfiltered.len()).filter(|_| chart.has_ghosts()) {
        painter.tag = Tag::Ghost(row);
        position(&plot, &x.unfiltered[row], &y.unfiltered[row]).into_iter().for_each(|at| {
            painter.dot(
                at,
                radius(false, row),
                theme.ghost,
                if chart.result.is_supposed { theme.muted } else { Color::NONE },
            )
        });
    }

    // A lasso on an aggregate has named its marks. One on plain values has not.
    let is_plain = !x.encoding.is_measure() && !y.encoding.is_measure() && chart.result.highlight.is_none();
    let lassos: Vec<Polygon> =
        chart.state.selection.iter().filter(|_| is_plain).filter_map(|part| lasso(&plot, part)).collect();
    let has_others = chart.state.selection.len() > lassos.len();
    let stands_out = |row, at| {
        lassos.iter().any(|lasso| lasso.contains(at)) || (lassos.is_empty() || has_others) && emphasis.includes(row, at)
    };
    let placed = (0..x.shown.len()).filter_map(|row| Some((row, position(&plot, &x.shown[row], &y.shown[row])?)));
    let mut dots: Vec<_> = placed.map(|(row, at)| (stands_out(row, at), radius(true, row), row, at)).collect();
    // What stands out goes on top, and small on top of large.
    dots.sort_by(|a, b| a.0.cmp(&b.0).then(b.1.total_cmp(&a.1)));
    if dots.len() < x.shown.len() && plot.scales.iter().all(Scale::is_continuous) {
        plot.note_outside(painter, &provis_model::text::counted(x.shown.len() - dots.len(), "point"), sizes.is_some());
    }
    let mut hits = Vec::new();
    for (stands_out, radius, row, at) in dots {
        let own = colors.of(datum(&color, true, row), theme);
        let color = if stands_out { own } else { faded(own, theme) };
        painter.tag = Tag::Mark(row);
        painter.dot(at, radius, color.faded(0.6), if is_crowded { Color::NONE } else { color });
        hits.push(Hit { row, outline: Outline::Dot(at, radius), reach: Rect::around(at, radius + 4.0) });
    }
    Ok(Drawn { hits, plot: Some(plot), drag_axes: [true, true], length_axis: None })
}
