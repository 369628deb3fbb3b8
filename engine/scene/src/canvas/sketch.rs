//! A chart in a portal: with its axes if there is room for them, and otherwise its marks alone.

use std::sync::Arc;

use provis_model::Result;
use provis_model::snapshot::{ViewResult, ViewState};
use provis_model::spec::Mark;

use super::pass::{Pass, Window};
use crate::chart::{self, Chart, Drawn, Hit, Listing, Outline, Shapes};
use crate::geometry::{Point, Rect, point};
use crate::scene::Painter;
use crate::table::{Scroll, Table};
use crate::transition::Tag;
use crate::{Item, Layer, Style};

/// The least size with room for axes, and the size that a smaller chart is drawn at before it is shrunk.
const ROOMY: [f32; 2] = [120.0, 76.0];
const NOMINAL: [f32; 2] = [260.0, 180.0];
const LARGEST: f32 = 8000.0;
/// The most marks in a chart with no axes.
const MOST_SMALL: usize = 400;

pub struct Sketch {
    /// From the origin.
    layers: Vec<Layer>,
    hits: Vec<Hit>,
    /// The marks alone, in a box of side 1.
    marks: Vec<Item>,
    /// What it is found by the addresses of.
    _of: (Arc<ViewResult>, ViewState),
}

fn draw(painter: &mut Painter, state: &ViewState, result: &ViewResult, area: Rect) -> Result<Drawn> {
    if result.marks.is_empty() {
        painter.message(area, &[("No rows", Style::SMALL, painter.theme.muted)]);
        return Ok(Drawn::default());
    }
    if state.spec.mark == Mark::Table {
        let (rows, sort) = (&result.rows(), state.sort.as_ref());
        let table =
            Table { rows, roles: &result.about.roles, scroll: Scroll::default(), sort, selected: &|_| Ok(None) };
        return table.draw(painter, area).map(|_| Drawn::default());
    }
    // Beside all the rows, those of one portal would be too few to see.
    let chart =
        Chart { spec: &state.spec, state, result, area, rescale: true, listing: Listing { first: 0, search: "" } };
    chart::draw(painter, &chart, &mut Shapes::default())
}

impl Sketch {
    fn new(painter: &mut Painter, state: &ViewState, result: &Arc<ViewResult>, size: Option<[f32; 2]>) -> Self {
        let [width, height] = size.unwrap_or(NOMINAL);
        let (whole, pad) = (Rect::new(0.0, 0.0, width, height), (width.min(height) / 24.0).clamp(3.0, 14.0).round());
        let mut own = Painter::new(painter.fonts, painter.theme, whole);
        let drawn =
            draw(&mut own, state, result, whole.inset(pad.max(9.0), pad)).map_err(|error| own.error(whole, &error));
        let (drawn, layers) = (drawn.unwrap_or_default(), own.finish());
        let (plot, _of) = (drawn.plot.map_or(whole, |plot| plot.rect), (result.clone(), state.clone()));
        if size.is_some() {
            return Self { layers, hits: drawn.hits, marks: Vec::new(), _of };
        }
        let is_mark = |(item, tag): &(&Item, &Tag)| {
            matches!(tag, Tag::Mark(_) | Tag::Series(..)) && !matches!(item, Item::Text { .. })
                || matches!(item, Item::Image { .. })
        };
        let marks: Vec<_> =
            layers.iter().flat_map(|layer| layer.items.iter().zip(layer.tags.iter())).filter(is_mark).collect();
        let share = |at: Point| {
            point((plot.clamp(at).x - plot.left) / plot.width(), (plot.clamp(at).y - plot.top) / plot.height())
        };
        let marks = marks.iter().step_by(marks.len().div_ceil(MOST_SMALL).max(1)).map(|(item, _)| item.moved(share));
        Self { layers: Vec::new(), hits: Vec::new(), marks: marks.collect(), _of }
    }

    fn draw_small(&self, painter: &mut Painter, rect: Rect, opacity: f32) {
        let rect = rect.inset(rect.width() * 0.06, rect.height() * 0.06);
        let to = |at: Point| point(rect.left + at.x * rect.width(), rect.top + at.y * rect.height());
        for mark in &self.marks {
            let mut item = mark.moved(to);
            match &mut item {
                Item::Box { rect, radius, stroke_width, .. } if *radius > 0.0 => {
                    *radius = (rect.height() / 2.0).max(0.7);
                    (*rect, *stroke_width) = (Rect::around(rect.centre(), *radius), 0.0);
                }
                // The GPU would make it a whole pixel high.
                Item::Box { rect, .. } if rect.width().min(rect.height()) < 0.15 => continue,
                Item::Line { width, .. } | Item::Polygon { stroke_width: width, .. } => *width = width.min(1.0),
                _ => {}
            }
            painter.push(if opacity < 1.0 { item.faded(opacity) } else { item });
        }
    }
}

impl Pass<'_, '_> {
    pub fn chart(&mut self, name: &str, window: &Window) {
        let (rect, around) = (window.frame.rect, self.around);
        let (Some(state), Some(result)) = (around.snapshot.state(name), self.result(window, name)) else { return };
        let Ok(result) = result.map_err(|error| self.faults.push(error)) else { return };
        let is_roomy =
            rect.width() >= ROOMY[0] && rect.height() >= ROOMY[1] && rect.width().max(rect.height()) <= LARGEST;
        let size = is_roomy.then(|| [rect.width(), rect.height()].map(|side| (side + 0.01).floor()));
        let selection = state.wording.as_ref().map_or(0, |own| Arc::as_ptr(own).cast::<()>() as usize);
        let key = ([Arc::as_ptr(&result) as usize, selection], size.unwrap_or_default().map(|side| side as u32));
        let sketch = match self.store.sketches.find(&key) {
            Some(sketch) => sketch,
            None if size.is_none() && self.sketches_left == 0 => return,
            None => {
                self.sketches_left -= usize::from(size.is_none());
                self.store.sketches.keep(key, Arc::new(Sketch::new(self.painter, state, &result, size)))
            }
        };
        sketch.draw_small(self.painter, rect, window.opacity);
        let by = [rect.left.round(), rect.top.round()];
        let shifted = |rect: Rect| Rect::new(rect.left + by[0], rect.top + by[1], rect.width(), rect.height());
        for layer in &sketch.layers {
            let paint = |painter: &mut Painter| {
                layer.items.iter().for_each(|item| painter.push(item.shifted(by).faded(window.opacity)))
            };
            self.painter.clipped(shifted(layer.clip).intersect(window.clip), paint);
        }
        if window.is_main() {
            let hit = |hit: &Hit| {
                let to = |at: Point| point(at.x + by[0], at.y + by[1]);
                let outline = match &hit.outline {
                    Outline::Box(rect) => Outline::Box(shifted(*rect)),
                    Outline::Dot(centre, radius) => Outline::Dot(to(*centre), *radius),
                    Outline::Shape(shape) => Outline::Shape(Arc::new(shape.moved(to))),
                };
                Hit { row: hit.row, outline, reach: shifted(hit.reach) }
            };
            self.picture.chart = Some((name.to_owned(), result, sketch.hits.iter().map(hit).collect()));
        }
    }
}
