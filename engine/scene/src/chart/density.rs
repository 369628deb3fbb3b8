//! A scatter of very many rows: an image of how many fall where, or the points themselves when few are in view.

use std::sync::Arc;

use arrow::array::UInt32Array;
use provis_model::snapshot::{Density, Highlight, ViewResult};
use provis_model::spec::{Channel, Format};
use provis_model::{Error, Result};

use super::encoding::{Encoding, Field};
use super::legend::Colors;
use super::{Chart, Drawn, Plot, point};
use crate::scene::{Item, Painter};
use crate::{Raster, Rect};

pub fn draw(painter: &mut Painter, chart: &Chart, density: &Density) -> Result<Drawn> {
    let positions = density.points.clone().unwrap_or_default();
    let pick = |all: &Highlight| Highlight {
        lit: positions.iter().map(|&at| all.lit[at as usize]).collect(),
        share: positions.iter().map(|&at| all.share[at as usize]).collect(),
    };
    let marks = chart.result.marks.reordered(UInt32Array::from(positions.clone()));
    let highlight = chart.result.highlight.as_ref().map(pick);
    let few = ViewResult {
        unfiltered: marks.clone(),
        marks,
        highlight,
        density: None,
        layer: None,
        ..chart.result.original()
    };
    let few = Chart { result: &few, ..*chart };
    let field = |channel: &Channel, ends: [f64; 2]| {
        few.field(channel).map(|field| Field { encoding: Encoding { domain: Some(ends), ..field.encoding }, ..field })
    };
    let (x, y) = (field(&chart.spec.x, density.extent[0])?, field(&chart.spec.y, density.extent[1])?);
    let scales = point::scales(&few, &x, &y);
    let counted = || density.counts.iter().map(|&count| count as usize).sum();
    let (all, in_view) = match (&density.points, &chart.result.highlight) {
        (Some(points), _) => (chart.result.marks.len(), points.len()),
        (None, Some(highlight)) => (highlight.lit.iter().filter(|lit| **lit).count(), counted()),
        (None, None) => (chart.result.marks.len(), counted()),
    };
    let note_the_rest = |painter: &mut Painter, plot: &Plot| {
        if let rest @ 1.. = all.saturating_sub(in_view) {
            plot.note_outside(painter, &provis_model::text::counted(rest, "point"), chart.spec.size.column.is_some());
        }
    };
    if density.points.is_some() {
        let mut drawn = point::draw_on(painter, &few, scales, &x, &y)?;
        drawn.plot.iter().for_each(|plot| note_the_rest(painter, plot));
        drawn.hits.iter_mut().for_each(|hit| hit.row = positions[hit.row] as usize);
        return Ok(drawn);
    }

    let greatest = if chart.rescale { 0 } else { density.greatest };
    let greatest = f64::from(density.counts.iter().fold(greatest.max(2), |greatest, count| greatest.max(*count)));
    let mut area = chart.area;
    let rows = Encoding {
        title: "rows".into(),
        format: Format::Number,
        is_log: true,
        order: Some(provis_model::order::Order::Real),
        ..scales[0].encoding.clone()
    };
    Colors::Ramp { ends: [1.0, greatest], encoding: rows }.legend(painter, &mut area);
    let plot = Plot::new(painter, area, scales, chart.listing);
    let shades: Vec<[u8; 4]> = (0..=255).map(|shade| painter.theme.ramp(f64::from(shade) / 255.0).0).collect();
    let per_doubling = 255.0 / greatest.log2() as f32;
    let pixel = |&count: &u32| match count {
        0 => [shades[0][0], shades[0][1], shades[0][2], 0],
        _ => shades[(((count as f32).log2() * per_doubling) as usize).min(255)],
    };
    let rows =
        density.counts.len().checked_div(density.columns).ok_or_else(|| Error::new("the density has no cells"))?;
    let pixels = density.counts.chunks(density.columns).rev().flatten().map(pixel).collect();
    let rect: Rect = plot.main();
    painter.push(Item::Image { rect, raster: Arc::new(Raster { width: density.columns, height: rows, pixels }) });
    note_the_rest(painter, &plot);
    Ok(Drawn { hits: Vec::new(), plot: Some(plot), drag_axes: [true, true], length_axis: None })
}
