//! Lines and areas: one for each colour, with areas stacked.

use std::collections::BTreeMap;
use std::hash::BuildHasher;
use std::sync::Arc;

use foldhash::HashMap;
use provis_model::Result;
use provis_model::snapshot::Role;
use provis_model::spec::Mark;

use super::bar::place_of;
use super::encoding::{Datum, Field};
use super::legend::Colors;
use super::scale::{Scale, Usage, words_of};
use super::{Chart, Drawn, Hit, Outline, Plot, datum, faded};
use crate::geometry::{Point, Rect, point};
use crate::scene::Painter;
use crate::transition::Tag;
use crate::{Color, Polygon};

/// One step of a series.
#[derive(Clone, Copy)]
struct Vertex<'a> {
    x: &'a Datum,
    base: f64,
    /// Nothing leaves a gap.
    top: Option<f64>,
    /// Nothing where the series has no mark.
    row: Option<usize>,
    is_negative: bool,
    /// In a stack, how far the earlier layers reach on the other side of zero.
    opposite: Option<f64>,
}

impl Vertex<'_> {
    /// Its part in the layer on one side of zero.
    fn on_side(&self, is_negative: bool) -> Self {
        match self.opposite.filter(|_| self.is_negative != is_negative) {
            Some(level) => Self { base: level, top: Some(level), ..*self },
            None => *self,
        }
    }
}

struct Series<'a> {
    color: Option<&'a Datum>,
    vertices: Vec<Vertex<'a>>,
}

impl Series<'_> {
    fn tag(&self, is_ghost: bool) -> Tag {
        Tag::Series(foldhash::fast::FixedState::default().hash_one(self.color.map(place_of)), is_ghost)
    }
}

struct Input<'a> {
    x: &'a Field,
    y: &'a Field,
    color: &'a Option<Field>,
    colors: &'a Colors,
    stack: bool,
}

impl<'a> Input<'a> {
    /// Every x that there is, in the order of the axis.
    fn steps(&self) -> Vec<&'a Datum> {
        let (_, places) = words_of(self.x.both());
        let rank = |datum: &Datum| match datum {
            Datum::Real(real) => (0, *real),
            Datum::Word(word) => (0, places[word] as f64),
            Datum::Odd(odd) => (1, f64::from(*odd as u8)),
        };
        let mut steps: Vec<&Datum> = self.x.both().collect();
        steps.sort_by(|a, b| rank(a).partial_cmp(&rank(b)).unwrap_or(std::cmp::Ordering::Equal));
        steps.dedup();
        steps
    }

    fn series(&self, steps: &[&'a Datum], is_shown: bool) -> Vec<Series<'a>> {
        let (xs, ys) = if is_shown { (&self.x.shown, &self.y.shown) } else { (&self.x.unfiltered, &self.y.unfiltered) };
        let step_of: HashMap<_, usize> = steps.iter().enumerate().map(|(at, step)| (place_of(step), at)).collect();
        let mut members: BTreeMap<_, Vec<_>> = BTreeMap::new();
        for (row, x) in xs.iter().enumerate() {
            let color = datum(self.color, is_shown, row);
            let series = (self.colors.series(color), color.and_then(Datum::real).map_or(0, f64::to_bits));
            members.entry(series).or_default().push((step_of[&place_of(x)], Some(row)));
        }
        // No rows at some x means a count or sum of zero there, and a stack needs every layer everywhere.
        let is_filled = (self.stack || self.y.encoding.role == Role::Measure { additive: true })
            && members.len() * steps.len() <= super::MOST_MARKS;
        let mut piles = vec![[0.0; 2]; steps.len()];
        let build = |mut members: Vec<(usize, Option<usize>)>| {
            let color = members[0].1.and_then(|row| datum(self.color, is_shown, row));
            if is_filled {
                let mut missing = vec![true; steps.len()];
                members.iter().for_each(|(step, _)| missing[*step] = false);
                members.extend((0..steps.len()).filter(|&step| missing[step]).map(|step| (step, None)));
            }
            members.sort_unstable();
            let vertex = |(step, row): (usize, Option<usize>)| {
                let value = row.map_or(Some(0.0), |row| ys[row].real()).or(self.stack.then_some(0.0));
                let is_negative = value < Some(0.0);
                let opposite = self.stack.then_some(piles[step][usize::from(!is_negative)]);
                let pile = &mut piles[step][usize::from(is_negative)];
                let base = if self.stack { std::mem::replace(pile, *pile + value.unwrap_or(0.0)) } else { 0.0 };
                Vertex { x: steps[step], base, top: value.map(|value| base + value), row, is_negative, opposite }
            };
            Series { color, vertices: members.into_iter().map(vertex).collect() }
        };
        members.into_values().map(build).collect()
    }
}

pub fn draw(painter: &mut Painter, chart: &Chart) -> Result<Drawn> {
    let (x, y, color) = (chart.field(&chart.spec.x)?, chart.field(&chart.spec.y)?, chart.optional(&chart.spec.color)?);
    if y.encoding.order.is_none() {
        return super::point::draw(painter, chart);
    }
    let (colors, is_area, mut area) =
        (Colors::new(color.as_ref(), chart.rescale), chart.spec.mark == Mark::Area, chart.area);
    colors.legend(painter, &mut area);
    let input =
        Input { x: &x, y: &y, color: &color, colors: &colors, stack: is_area && chart.spec.stack && color.is_some() };
    let steps = input.steps();
    let (shown, unfiltered) = (input.series(&steps, true), input.series(&steps, false));

    let x_scale = Scale::new(&x, Usage::Path, false);
    let tops = |all: &[Series]| {
        let in_view = all
            .iter()
            .flat_map(|series| &series.vertices)
            .filter(|vertex| vertex.x.real().is_none() || x_scale.span(vertex.x).is_some());
        in_view.filter_map(|vertex| vertex.top.map(Datum::Real)).collect()
    };
    let tops = Field { encoding: y.encoding.clone(), shown: tops(&shown), unfiltered: tops(&unfiltered) };
    let usage =
        if is_area || y.encoding.role == (Role::Measure { additive: true }) { Usage::Length } else { Usage::Dot };
    let plot = Plot::new(painter, area, [x_scale, Scale::new(&tops, usage, chart.rescale)], chart.listing);

    let (theme, emphasis) = (painter.theme, chart.emphasis(Some(&plot))?);
    let pen = Pen { plot: &plot, is_area, opacity: if input.stack || color.is_none() { 0.85 } else { 0.3 } };
    if chart.has_ghosts() {
        let ink = if chart.result.is_supposed && !is_area { theme.muted.faded(0.6) } else { theme.ghost };
        for series in &unfiltered {
            painter.tag = series.tag(true);
            Pen { opacity: 1.0, ..pen }.draw(painter, &series.vertices, ink);
        }
    }
    let mut hits = Vec::new();
    for series in &shown {
        let color = colors.of(series.color, theme);
        let is_named = |vertex: &Vertex| vertex.row.is_none_or(|row| emphasis.is_named(row));
        let has_shares = is_area && chart.result.highlight.is_some();
        let is_whole = series.vertices.iter().all(is_named) && !has_shares;
        painter.tag = series.tag(false);
        pen.draw(painter, &series.vertices, if is_whole { color } else { faded(color, theme) });
        for brush in emphasis.brushes.iter().filter(|_| !is_whole) {
            painter.clipped(brush.inset(0.0, -2.0), |painter| pen.draw(painter, &series.vertices, color));
        }
        if has_shares {
            let part = |vertex: &Vertex<'_>| {
                vertex.top.map(|top| {
                    vertex.base + (top - vertex.base) * vertex.row.and_then(|row| chart.share(row)).unwrap_or(0.0)
                })
            };
            pen.draw(
                painter,
                &series.vertices.iter().map(|vertex| Vertex { top: part(vertex), ..*vertex }).collect::<Vec<_>>(),
                color,
            );
        }
        // Marks that stand out next to one another do so as a stretch, and the others as dots.
        let mut lone = foldhash::HashSet::default();
        let runs = series.vertices.split(|vertex| !vertex.row.is_some_and(|row| emphasis.is_named(row)));
        for run in runs.filter(|_| !is_whole && !has_shares) {
            match run {
                [_, _, _, ..] => pen.draw(painter, run, color),
                few => lone.extend(few.iter().filter_map(|vertex| vertex.row)),
            }
        }
        let reach = (plot.rect.width() / series.vertices.len() as f32 / 2.0).max(1.0);
        for (vertex, row) in series.vertices.iter().filter_map(|vertex| Some((vertex, vertex.row?))) {
            let Some((at, foot)) = pen.points(vertex).filter(|_| plot.scales[0].span(vertex.x).is_some()) else {
                continue;
            };
            if lone.contains(&row) {
                painter.tag = Tag::Mark(row);
                painter.dot(at, 3.0, color, theme.card);
            }
            let down = if input.stack { [at.y - 2.0, foot.y + 2.0] } else { plot.rect.along(1) };
            hits.push(Hit {
                row,
                outline: Outline::Dot(at, 3.0),
                reach: Rect::spanning([at.x - reach, at.x + reach], down).intersect(plot.rect),
            });
        }
    }
    Ok(Drawn { hits, plot: Some(plot), drag_axes: [true, false], length_axis: None })
}

#[derive(Clone, Copy)]
struct Pen<'a> {
    plot: &'a Plot,
    is_area: bool,
    opacity: f32,
}

impl Pen<'_> {
    /// A vertex's top and foot.
    fn points(&self, vertex: &Vertex) -> Option<(Point, Point)> {
        let [x, y] = &self.plot.scales;
        let across = x.centre(vertex.x)?;
        let top = vertex.top.filter(|top| self.is_area || !y.encoding.is_log || *top > 0.0)?;
        Some((point(across, y.at(top)), point(across, y.at(vertex.base))))
    }

    fn draw(&self, painter: &mut Painter, vertices: &[Vertex], color: Color) {
        let on_scale = vertices.partition_point(|vertex| !matches!(vertex.x, Datum::Odd(_)));
        // A stacked layer that changes sign is two, so that it never crosses those between it and zero.
        let changes_sign = |pair: &[Vertex]| pair[0].opposite.is_some() && pair[0].is_negative != pair[1].is_negative;
        let layer = |side: Option<bool>| -> Vec<_> {
            let part = |vertex: &Vertex| self.points(&side.map_or(*vertex, |side| vertex.on_side(side)));
            vertices[..on_scale].iter().map(part).collect()
        };
        let layers = match vertices[..on_scale].windows(2).any(changes_sign) {
            true => vec![layer(Some(false)), layer(Some(true))],
            false => vec![layer(None)],
        };
        painter.clipped(self.plot.main().inset(0.0, if self.is_area { 0.0 } else { -2.0 }), |painter| {
            for run in layers.iter().flat_map(|points| points.split(Option::is_none)) {
                let (upper, lower): (Vec<Point>, Vec<Point>) =
                    thinned(run.iter().flatten().copied().collect()).into_iter().unzip();
                if let [alone] = upper[..] {
                    painter.dot(alone, 2.5, color, Color::NONE);
                } else if self.is_area {
                    painter.polygon(
                        Arc::new(Polygon::between(&upper, &lower)),
                        color.faded(self.opacity),
                        Color::NONE,
                        0.0,
                    );
                }
                painter.line(upper, if self.is_area { 1.0 } else { 1.5 }, color);
            }
        });
        for vertex in vertices[on_scale..].iter().filter(|vertex| vertex.row.is_some()) {
            match self.points(vertex) {
                Some((top, foot)) if self.is_area => {
                    painter.fill(
                        Rect::spanning([top.x - 7.0, top.x + 7.0], [top.y, foot.y]).intersect(self.plot.rect),
                        color,
                    );
                }
                Some((top, _)) if self.plot.rect.contains(top) => painter.dot(top, 3.0, color, Color::NONE),
                _ => {}
            }
        }
    }
}

/// Of the points in each half pixel across, the first, the highest, the lowest and the last.
fn thinned(points: Vec<(Point, Point)>) -> Vec<(Point, Point)> {
    let columns = points.chunk_by(|a, b| (a.0.x * 2.0).floor() == (b.0.x * 2.0).floor());
    let extremes = |column: &[(Point, Point)]| {
        let by_height = |a: &usize, b: &usize| column[*a].0.y.total_cmp(&column[*b].0.y);
        let mut kept = vec![0, column.len() - 1];
        kept.extend((0..column.len()).min_by(by_height).into_iter().chain((0..column.len()).max_by(by_height)));
        kept.sort_unstable();
        kept.dedup();
        kept.into_iter().map(|at| column[at]).collect::<Vec<_>>()
    };
    if points.len() > 2000 { columns.flat_map(extremes).collect() } else { points }
}
