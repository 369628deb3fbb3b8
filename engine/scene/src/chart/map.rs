//! GeoJSON shapes on a map.

use std::hash::BuildHasher;
use std::sync::Arc;

use arrow::array::AsArray;
use arrow::compute::cast;
use arrow::datatypes::DataType;
use foldhash::HashMap;
use provis_model::canvas::Figure;
use provis_model::spec::Projection;
use provis_model::{Result, Rows};

use super::legend::Colors;
use super::projection::{is_in_usa, project};
use super::{Chart, Drawn, Hit, Outline, datum, faded};
use crate::geometry::{Point, Rect, point};
use crate::scene::Painter;
use crate::transition::Tag;
use crate::{Color, Polygon};

struct Placed {
    area: Arc<Polygon>,
    lines: Vec<Vec<Point>>,
    bounds: Rect,
}

/// What is kept of a view's shapes between frames, by the hash of their text.
#[derive(Default)]
pub struct Shapes {
    figures: HashMap<u64, Figure>,
    /// The shapes that the map was fitted to, and the rectangle.
    fitted: (Vec<u64>, Rect),
    placed: HashMap<u64, Placed>,
}

impl Shapes {
    /// The hash of each row's shape, which is parsed if it is new.
    fn read(&mut self, rows: &Rows, column: usize) -> Result<Vec<Option<u64>>> {
        let texts = cast(&rows.column(column)?, &DataType::Utf8)?;
        let mut read = |text: &str| {
            let hash = self.figures.hasher().hash_one(text);
            if let std::collections::hash_map::Entry::Vacant(new) = self.figures.entry(hash) {
                new.insert(Figure::parse(text)?);
            }
            Ok(hash)
        };
        texts.as_string::<i32>().iter().map(|text| text.map(&mut read).transpose()).collect()
    }

    fn fit(&mut self, mut hashes: Vec<u64>, area: Rect, projection: Option<Projection>) {
        hashes.sort_unstable();
        hashes.dedup();
        if self.fitted.0 == hashes && self.fitted.1 == area {
            return;
        }
        let figures = || hashes.iter().map(|hash| &self.figures[hash]);
        let (inside, all) = figures()
            .flat_map(Figure::places)
            .fold((0, 0), |(inside, all), place| (inside + usize::from(is_in_usa(place)), all + 1));
        let projection =
            projection.unwrap_or(if inside * 10 >= all * 9 { Projection::AlbersUsa } else { Projection::Mercator });
        let projected: Vec<Figure> =
            figures().map(|figure| figure.with_paths(|path| project(projection, path))).collect();

        let ends = |axis: usize| {
            super::scale::extent(projected.iter().flat_map(Figure::places).map(|place| place[axis]), false)
                .unwrap_or_default()
        };
        let ([left, right], [top, bottom]) = (ends(0), ends(1));
        let scale = (f64::from(area.width() - 6.0) / (right - left))
            .min(f64::from(area.height() - 6.0) / (bottom - top))
            .min(1e9);
        let on_screen = |path: &Vec<[f64; 2]>| {
            let at = |[x, y]: &[f64; 2]| {
                point(
                    area.centre().x + ((x - (left + right) / 2.0) * scale) as f32,
                    area.centre().y + ((y - (top + bottom) / 2.0) * scale) as f32,
                )
            };
            let mut points: Vec<Point> = path.iter().map(at).collect();
            // Detail under a pixel cannot be seen.
            points.dedup_by(|next, kept| path.len() > 8 && next.distance(*kept) < 0.7);
            points
        };
        let place = |figure: &Figure| {
            let (rings, lines): (Vec<_>, Vec<_>) =
                (figure.rings.iter().map(on_screen).collect(), figure.lines.iter().map(on_screen).collect());
            let bounds = rings
                .iter()
                .chain(&lines)
                .flatten()
                .map(|&at| Rect::around(at, 4.0))
                .reduce(Rect::union)
                .unwrap_or_default();
            Placed { area: Arc::new(Polygon::new(rings)), lines, bounds }
        };
        self.placed = hashes.iter().copied().zip(projected.iter().map(place)).collect();
        self.fitted = (hashes, area);
    }
}

fn paint(painter: &mut Painter, shape: &Placed, color: Color) {
    painter.polygon(shape.area.clone(), color, painter.theme.card, 0.9);
    for line in &shape.lines {
        match line[..] {
            [alone] => painter.dot(alone, 3.0, color, painter.theme.card),
            _ => painter.line(line.clone(), 1.5, color),
        }
    }
}

pub fn draw(painter: &mut Painter, chart: &Chart, shapes: &mut Shapes) -> Result<Drawn> {
    let column = chart.result.marks.schema().index_of(chart.spec.shape.name().unwrap_or_default())?;
    let (shown, unfiltered) =
        (shapes.read(&chart.result.marks, column)?, shapes.read(&chart.result.unfiltered, column)?);
    let color = chart.optional(&chart.spec.color)?;
    let (colors, mut area) = (Colors::new(color.as_ref(), chart.rescale), chart.area);
    colors.legend(painter, &mut area);
    shapes.fit(shown.iter().chain(&unfiltered).flatten().copied().collect(), area, chart.spec.projection);

    let (theme, emphasis) = (painter.theme, chart.emphasis(None)?);
    let present: foldhash::HashSet<_> = shown.iter().collect();
    for (row, hash) in unfiltered.iter().enumerate().filter(|(_, hash)| !present.contains(hash)) {
        painter.tag = Tag::Ghost(row);
        hash.iter().for_each(|hash| paint(painter, &shapes.placed[hash], theme.ghost));
    }
    let mut hits = Vec::new();
    for (row, shape) in shown.iter().enumerate().filter_map(|(row, hash)| Some((row, &shapes.placed[&(*hash)?]))) {
        let own = match datum(&color, true, row) {
            Some(super::Datum::Odd(_)) => theme.ghost,
            value => colors.of(value, theme),
        };
        painter.tag = Tag::Mark(row);
        paint(painter, shape, if emphasis.is_named(row) { own } else { faded(own, theme) });
        let outline =
            if shape.area.rings.is_empty() { Outline::Box(shape.bounds) } else { Outline::Shape(shape.area.clone()) };
        hits.push(Hit { row, outline, reach: shape.bounds });
    }
    Ok(Drawn { hits, plot: None, drag_axes: [true, true], length_axis: None })
}
