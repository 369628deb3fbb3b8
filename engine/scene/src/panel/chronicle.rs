//! A view's last few results, each in the colour of what caused it: on top of one another, or side by side.
//!
//! After Xu, *Supporting Asynchronous Interactive Visualization for Exploratory Data Analysis* (2017).

use std::sync::Arc;

use provis_model::Result;
use provis_model::chronicle::Entry;
use provis_model::snapshot::ViewResult;
use provis_model::spec::{ChronicleLayout, Mark, Placed, ViewSpec};

use super::{Inputs, Panel};
use crate::chart::{self, Chart, Drawn, Listing, Outline, Ramp, Shapes, Spot};
use crate::geometry::{Rect, point};
use crate::scene::{Anchor, Layer, Painter};
use crate::table::{Scroll, Table};
use crate::transition::Tag;
use crate::{Color, Item, Style, Theme};

const LABEL: f32 = 18.0;
const GAP: f32 = 10.0;
/// Bars that would be thinner than this side by side show as their tips alone.
const THINNEST: f32 = 2.5;

fn label(entry: &Entry) -> String {
    match &entry.answer {
        _ if entry.is_pending() => format!("pending… {}", entry.cause.label),
        Some((_, Err(error))) => format!("failed: {} ({})", entry.cause.label, error.message()),
        _ => entry.cause.label.to_string(),
    }
}

fn swatch(entry: &Entry, ink: Color, theme: &Theme) -> Color {
    match &entry.answer {
        _ if entry.is_pending() => ink.faded(0.35),
        Some((_, Err(_))) => theme.danger,
        _ => ink,
    }
}

/// The marks among some layers in another colour, with the rest or without it.
fn inked(
    layers: Vec<Layer>,
    ink: Color,
    theme: &Theme,
    has_rest: bool,
    place: impl Fn(usize, Rect) -> Rect,
) -> Vec<Layer> {
    let tint = |color: &mut Color| {
        let opacity = f32::from(color.0[3]) / 255.0;
        if color.0[..3] == theme.accent.0[..3] {
            *color = ink.faded(opacity);
        } else if color.0[..3] == theme.dim.0[..3] {
            *color = chart::faded(ink, theme).faded(opacity);
        }
    };
    let restyle = |(item, tag): (&Item, &Tag)| {
        let mut item = item.clone();
        match (&mut item, tag) {
            (Item::Box { rect, fill, stroke, .. }, Tag::Mark(_) | Tag::Series(..)) => {
                *rect = if let Tag::Mark(row) = tag { place(*row, *rect) } else { *rect };
                [fill, stroke].into_iter().for_each(tint);
            }
            (Item::Line { color, .. }, Tag::Series(..)) => tint(color),
            (Item::Polygon { fill, .. }, Tag::Series(..)) => {
                tint(fill);
                *fill = fill.faded(0.25);
            }
            _ if has_rest => {}
            _ => return None,
        }
        Some(item)
    };
    let layer = |layer: Layer| {
        let items: Vec<Item> = layer.items.iter().zip(layer.tags.iter()).filter_map(restyle).collect();
        Layer { clip: layer.clip, tags: vec![Tag::Other; items.len()].into(), items: items.into() }
    };
    layers.into_iter().map(layer).collect()
}

/// Draws results on the same scales.
struct Easel<'a> {
    inputs: &'a Inputs,
    spec: ViewSpec,
    newest: &'a ViewResult,
    shapes: &'a mut Shapes,
}

impl Easel<'_> {
    fn paint(
        &mut self,
        painter: &mut Painter,
        result: &ViewResult,
        area: Rect,
        rescale: bool,
    ) -> Result<(Vec<Layer>, Drawn, Option<Ramp>)> {
        let mut own = Painter::new(painter.fonts, painter.theme, self.inputs.rect);
        let result = ViewResult { unfiltered: self.newest.unfiltered.clone(), is_filtered: false, ..result.clone() };
        let drawn = if result.marks.is_empty() && (result.unfiltered.is_empty() || self.spec.mark == Mark::Table) {
            own.message(area, &[("No rows", Style::BODY, own.theme.muted)]);
            Drawn::default()
        } else if self.spec.mark == Mark::Table {
            let (rows, roles) = (&result.rows(), &result.about.roles);
            let table = Table { rows, roles, scroll: Scroll::default(), sort: None, selected: &|_| Ok(None) };
            Drawn { hits: table.draw(&mut own, area)?.hits, ..Drawn::default() }
        } else {
            let listing = Listing { first: self.inputs.scroll.0[1] as usize, search: &self.inputs.search };
            let chart = Chart { spec: &self.spec, state: &self.inputs.state, result: &result, area, rescale, listing };
            chart::draw(&mut own, &chart, self.shapes)?
        };
        let ramp = own.legend.pop().and_then(|(_, spot)| if let Spot::Ramp(ramp) = spot { Some(ramp) } else { None });
        Ok((own.finish(), drawn, ramp))
    }

    /// Fixes each axis, and any scale of colours, so that it just holds all of some results.
    fn fit<'a>(
        &mut self,
        painter: &mut Painter,
        results: impl Iterator<Item = &'a Arc<ViewResult>>,
        area: Rect,
    ) -> Result<()> {
        let mut reaches: [Vec<_>; 3] = Default::default();
        for result in results.filter(|result| !result.marks.is_empty() && result.density.is_none()) {
            let (_, drawn, ramp) = self.paint(painter, result, area, true)?;
            let axes =
                drawn.plot.into_iter().flat_map(|plot| plot.scales).map(|scale| (scale.ends, scale.encoding.order));
            reaches.iter_mut().zip(axes).for_each(|(all, own)| all.push(own));
            reaches[2].extend(ramp.map(|ramp| (ramp.ends, ramp.encoding.order)));
        }
        for (channel, reaches) in [&mut self.spec.x, &mut self.spec.y, &mut self.spec.color].into_iter().zip(reaches) {
            let whole =
                reaches.into_iter().reduce(|(all, order), (own, _)| ([all[0].min(own[0]), all[1].max(own[1])], order));
            if let Some((ends, Some(order))) = whole {
                channel.domain =
                    Some(Placed { value: ends.map(|end| order.bound(end)), place: self.spec.name.place.clone() });
            }
        }
        Ok(())
    }
}

impl Panel {
    pub(super) fn draw_chronicle(&mut self, painter: &mut Painter, shapes: &mut Shapes) -> Result<()> {
        let (inputs, theme) = (&self.inputs, painter.theme);
        let (state, entries) =
            (&inputs.state, Vec::from_iter(inputs.state.chronicle.iter().zip(inputs.inks.iter().copied())));
        let results = || state.chronicle.iter().filter_map(Entry::result);
        let newest = results().next_back();
        let mut easel = newest.map(|newest| Easel { inputs, spec: ViewSpec::clone(&state.spec), newest, shapes });
        easel.iter_mut().try_for_each(|easel| easel.fit(painter, results(), self.body))?;
        // Colour is what tells them apart, so it must be free.
        let can_overlay = matches!(state.spec.mark, Mark::Bar | Mark::Line | Mark::Area | Mark::Point)
            && state.spec.color.column.is_none()
            && results().all(|result| result.density.is_none());
        let is_overlay = can_overlay && state.chronicling.layout == ChronicleLayout::Overlay;

        let mut area = self.body;
        if is_overlay {
            let labels = entries.iter().map(|(entry, ink)| (label(entry), swatch(entry, *ink, theme)));
            chart::swatches(painter, &mut area, &Vec::from_iter(labels));
        }
        let shape = |columns: usize| {
            let rows = entries.len().div_ceil(columns);
            (area.width() / columns as f32 / 1.6).min(area.height() / rows as f32)
        };
        let columns = (1..=entries.len()).max_by(|one, other| shape(*one).total_cmp(&shape(*other))).unwrap_or(1);
        let pitch =
            [(area.width() + GAP) / columns as f32, (area.height() + GAP) / entries.len().div_ceil(columns) as f32];
        let (mut has_axes, mut own) = (false, Drawn::default());
        for (at, (entry, ink)) in entries.iter().enumerate() {
            let mut cell = area;
            if !is_overlay {
                let corner =
                    point(area.left + pitch[0] * (at % columns) as f32, area.top + pitch[1] * (at / columns) as f32);
                cell = Rect::new(
                    corner.x.round(),
                    corner.y.round() + LABEL,
                    pitch[0] - GAP,
                    (pitch[1] - GAP - LABEL).max(1.0),
                );
                painter.outlined(
                    Rect::new(cell.left, cell.top - LABEL + 1.0, 10.0, 10.0),
                    2.0,
                    swatch(entry, *ink, theme),
                    Color::NONE,
                );
                let at = point(cell.left + 14.0, cell.top - LABEL + 6.0);
                painter.text(at, &label(entry), Style::SMALL, Anchor::Start, theme.text, cell.width() - 14.0);
                match &entry.answer {
                    None => painter.outlined(cell, 6.0, theme.page, Color::NONE),
                    Some((_, Err(error))) => painter.error(cell, error),
                    Some(_) => {}
                }
            }
            let Some((result, easel)) = entry.result().zip(easel.as_mut()) else { continue };
            let (layers, drawn, _) = easel.paint(painter, result, cell, false)?;
            let is_newest = newest.is_some_and(|newest| std::ptr::eq(newest, result));
            let feet = drawn
                .hits
                .iter()
                .filter_map(|hit| if let Outline::Box(bar) = hit.outline { Some((hit.row, bar)) } else { None });
            let feet: foldhash::HashMap<usize, Rect> = feet.filter(|_| is_overlay).collect();
            let beside = |row: usize, rect: Rect| {
                let (Some(along), Some(bar)) = (drawn.length_axis, feet.get(&row)) else { return rect };
                let ([low, high], count) = (bar.along(1 - along), entries.len() as f32);
                if (high - low) / count >= THINNEST {
                    let squeezed = |edge: f32| (low + ((high - low) * at as f32 + edge - low) / count).round();
                    return rect.with_span(1 - along, rect.along(1 - along).map(squeezed));
                }
                let tip = if along == 1 { [rect.top, rect.top + 1.5] } else { [rect.right - 1.5, rect.right] };
                rect.with_span(along, tip)
            };
            let ink = if state.spec.color.column.is_some() { theme.accent } else { *ink };
            painter.include(&inked(layers, ink, theme, !is_overlay || !std::mem::replace(&mut has_axes, true), beside));
            if is_newest && state.result.as_ref().is_ok_and(|shown| Arc::ptr_eq(shown, result)) {
                own = drawn;
            }
        }
        self.drawn = own;
        Ok(())
    }
}
