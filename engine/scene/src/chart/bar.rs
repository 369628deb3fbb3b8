//! Bars: upright or lying, stacked or side by side.

use foldhash::HashMap;
use provis_model::Result;
use provis_model::snapshot::Role;

use super::encoding::{Datum, Field};
use super::legend::Colors;
use super::scale::{Scale, Usage};
use super::{Chart, Drawn, Hit, Outline, Plot, datum, faded};
use crate::Rect;
use crate::scene::Painter;
use crate::transition::Tag;

const THICKEST: f32 = 56.0;

/// The axis that lengths lie along.
pub fn length_axis(x: &Field, y: &Field) -> usize {
    let is_number = |field: &Field| field.encoding.order.is_some() && !field.encoding.is_time();
    let suits =
        |field: &Field| (is_number(field), field.encoding.is_measure(), !matches!(field.encoding.role, Role::Bin(_)));
    usize::from(suits(y) >= suits(x))
}

/// Tells apart the places on an axis.
#[derive(PartialEq, Eq, Hash)]
pub enum Place<'a> {
    Real(u64),
    Word(&'a str),
    Odd(u8),
}

pub fn place_of(datum: &Datum) -> Place<'_> {
    match datum {
        Datum::Real(real) => Place::Real(real.to_bits()),
        Datum::Word(word) => Place::Word(word),
        Datum::Odd(odd) => Place::Odd(*odd as u8),
    }
}

/// Where each bar starts and ends. Stacked ones pile up in the order of their series, on each side of zero.
fn reaches(places: &[Datum], lengths: &[Datum], series: impl Fn(usize) -> usize, stack: bool) -> Vec<Option<[f64; 2]>> {
    let mut rows: Vec<usize> = (0..places.len()).collect();
    rows.sort_by_key(|&row| series(row));
    let (mut piles, mut reaches) = (HashMap::<_, f64>::default(), vec![None; places.len()]);
    for row in rows {
        reaches[row] = lengths[row].real().map(|length| {
            let pile = piles.entry((place_of(&places[row]), length < 0.0)).or_default();
            let start = if stack { std::mem::replace(pile, *pile + length) } else { 0.0 };
            [start, start + length]
        });
    }
    reaches
}

pub fn draw(painter: &mut Painter, chart: &Chart) -> Result<Drawn> {
    let fields = [chart.field(&chart.spec.x)?, chart.field(&chart.spec.y)?];
    let along = length_axis(&fields[0], &fields[1]);
    let (places, lengths, across) = (&fields[1 - along], &fields[along], 1 - along);
    let color = chart.optional(&chart.spec.color)?;
    let colors = Colors::new(color.as_ref(), chart.rescale);
    // Colour that repeats the axis needs no legend, and makes no groups.
    let is_split = color.as_ref().is_some_and(|color| color.encoding.column != places.encoding.column);
    let mut area = chart.area;
    if is_split {
        colors.legend(painter, &mut area);
    }

    let series = |is_shown: bool, row: usize| if is_split { colors.series(datum(&color, is_shown, row)) } else { 0 };
    let shown = reaches(&places.shown, &lengths.shown, |row| series(true, row), chart.spec.stack);
    let unfiltered = reaches(&places.unfiltered, &lengths.unfiltered, |row| series(false, row), chart.spec.stack);
    let place_scale = Scale::new(places, Usage::Stretch, chart.rescale && places.encoding.order.is_none());
    let tips = |places: &[Datum], reaches: &[Option<[f64; 2]>]| {
        let in_view = |place: &Datum| place.real().is_none() || place_scale.span(place).is_some();
        places
            .iter()
            .zip(reaches)
            .filter(|(place, _)| in_view(place))
            .filter_map(|(_, reach)| Some(Datum::Real((*reach)?[1])))
            .collect()
    };
    let tips = Field {
        encoding: lengths.encoding.clone(),
        shown: tips(&places.shown, &shown),
        unfiltered: tips(&places.unfiltered, &unfiltered),
    };
    let mut scales = [place_scale, Scale::new(&tips, Usage::Length, chart.rescale)];
    scales.rotate_left(across);
    let plot = Plot::new(painter, area, scales, chart.listing);

    let groups = if chart.spec.stack || !is_split { 1 } else { colors.series_count() };
    let bar = |place: &Datum, [start, end]: [f64; 2], series: usize| {
        let foot = thickness(
            plot.scales[across].span(place)?,
            !plot.scales[across].is_continuous() || groups > 1 || places.encoding.role == Role::Value,
            series % groups,
            groups,
        );
        let [low, high] = plot.scales[along].main();
        let [from, to] = [start, end].map(|value| plot.scales[along].at(value).clamp(low, high).floor());
        // Anything above nothing stays in sight.
        let least = if start == 0.0 && end != 0.0 && from == to {
            if (end > 0.0) == (along == 1) { -1.0 } else { 1.0 }
        } else {
            0.0
        };
        Some(Rect::default().with_span(across, foot).with_span(along, [from, to + least]))
    };

    let theme = painter.theme;
    if chart.has_ghosts() {
        let ghosts = unfiltered
            .iter()
            .enumerate()
            .filter_map(|(row, reach)| Some((row, bar(&places.unfiltered[row], (*reach)?, series(false, row))?)));
        for (row, rect) in visible(ghosts, across) {
            painter.tag = Tag::Ghost(row);
            painter.fill(rect, theme.ghost);
        }
    }
    let emphasis = chart.emphasis(Some(&plot))?;
    let mut hits = Vec::new();
    let bars = shown
        .iter()
        .enumerate()
        .filter_map(|(row, reach)| Some((row, bar(&places.shown[row], reach.unwrap_or_default(), series(true, row))?)));
    for (row, rect) in visible(bars, across) {
        let fill = colors.of(datum(&color, true, row), theme);
        painter.tag = Tag::Mark(row);
        match (chart.share(row), shown[row]) {
            (Some(share), Some([start, end])) => {
                painter.fill(rect, faded(fill, theme));
                let part =
                    bar(&places.shown[row], [start, start + (end - start) * share.clamp(0.0, 1.0)], series(true, row));
                painter.fill(part.unwrap_or_default(), fill);
            }
            _ if emphasis.is_named(row) => painter.fill(rect, fill),
            _ => {
                painter.fill(rect, faded(fill, theme));
                emphasis.brushes.iter().for_each(|brush| painter.fill(rect.intersect(*brush), fill));
            }
        }
        let strip = if groups > 1 {
            rect.along(across)
        } else {
            plot.scales[across].span(&places.shown[row]).unwrap_or_default()
        };
        hits.push(Hit { row, outline: Outline::Box(rect), reach: plot.rect.with_span(across, strip).union(rect) });
    }
    // A bar that has grown would hide what it was.
    for (row, reach) in unfiltered.iter().enumerate().filter(|_| chart.result.is_supposed) {
        if let Some((rect, [_, end])) =
            reach.and_then(|own| Some((bar(&places.unfiltered[row], own, series(false, row))?, own)))
        {
            let tip = plot.scales[along].at(end).floor();
            painter.tag = Tag::Other;
            painter.fill(rect.with_span(along, [tip - 0.5, tip + 1.0]).intersect(plot.rect), theme.text.faded(0.75));
        }
    }
    if lengths.encoding.role == (Role::Measure { additive: true }) {
        let sizes =
            places.shown.iter().zip(&lengths.shown).filter_map(|(place, length)| Some((place, length.real()?.abs())));
        let outside =
            sizes.clone().filter(|(place, _)| place.real().is_some() && plot.scales[across].span(place).is_none());
        let percent = 100.0 * outside.map(|(_, size)| size).sum::<f64>() / sizes.map(|(_, size)| size).sum::<f64>();
        if percent > 0.0 {
            plot.note_outside(painter, &if percent < 0.1 { "<0.1%".into() } else { format!("{percent:.1}%") }, false);
        }
    }
    Ok(Drawn { hits, plot: Some(plot), drag_axes: [across == 0, across == 1], length_axis: Some(along) })
}

/// The stretch of one of `count` bars that share a place, on whole pixels and with a gap to its neighbours.
fn thickness([low, high]: [f32; 2], is_padded: bool, at: usize, count: usize) -> [f32; 2] {
    let room = high - low;
    let used = if is_padded { (room * 0.8).min(THICKEST * count as f32) } else { room };
    let [start, end] = [at, at + 1].map(|edge| (low + (room - used) / 2.0 + used * edge as f32 / count as f32).round());
    let gap = if (!is_padded || count > 1) && used / count as f32 >= 4.0 { 1.0 } else { 0.0 };
    [start, (end - gap).max(start + 1.0)]
}

/// Of neighbours that fall on the same pixels, the longest alone.
fn visible(bars: impl Iterator<Item = (usize, Rect)>, across: usize) -> Vec<(usize, Rect)> {
    let mut bars: Vec<_> = bars.collect();
    if bars.len() > 4000 {
        bars.dedup_by(|next, kept| {
            let hides = |a: Rect, b: Rect| a.along(across) == b.along(across) && a.union(b) == a;
            if hides(next.1, kept.1) {
                *kept = *next;
            }
            hides(kept.1, next.1)
        });
    }
    bars
}
