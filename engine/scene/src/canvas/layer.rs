//! One layer in one window: finds the marks that are in view, and draws each shape for them.

use std::ops::Range;
use std::sync::Arc;

use provis_model::Result;
use provis_model::canvas::{Anchors, Extent, LayerMarks, Spread, Xy};
use provis_model::event::Part;
use provis_model::order::Order;
use provis_model::snapshot::{Role, ViewResult, ViewState};
use provis_model::spec::canvas::{LayerSpec, Placing, Shape, ShapeKind};

use super::dress::{BLOCK, Block, Dress, PLAIN};
use super::frame::extent_of;
use super::legend::Legend;
use super::pass::{Later, Pass, Window};
use super::presence::Presence;
use super::shape::{Finish, Stamp};
use super::spot::Shown;
use super::tiles::Dense;

/// The most shapes of one layer that are drawn one by one.
const MOST_DRAWN: usize = 8000;
/// In a portal, the fewest pixels that there may be for each.
const ROOM_FOR_EACH: f32 = 40.0;
/// A lower portal than this shows a sample of a crowded layer, and not an image.
const LOWEST_FOR_TILES: f32 = 80.0;
/// How far from its position a label may reach, in pixels.
const LABEL_REACH: f64 = 80.0;

/// The marks that may be in view: blocks of them, and each one's row, block, place there, and pixel.
struct Found {
    blocks: Vec<Arc<Block>>,
    marks: Vec<(u32, usize, usize, Xy)>,
}

/// The boxes of a layer's own brushes, in projected coordinates.
pub fn brushes(state: &ViewState, result: &ViewResult, layer: &LayerSpec) -> Vec<Extent> {
    let Some(&Anchors::Columns(axes)) = result.layer.as_ref().map(|marks| &marks.shown.anchors) else {
        return Vec::new();
    };
    let extent = |part: &Part| {
        let Part::Brush { x, y } = part else { return None };
        let ends = |axis: usize| match [x, y][axis].as_deref() {
            Some([one, other]) => {
                let order = Order::of(result.marks.schema().field(axes[axis]).data_type())?;
                Some([order.real(one).ok()?, order.real(other).ok()?].map(|end| end.clamp(-1e30, 1e30)))
            }
            None => Some([-1e30, 1e30]),
        };
        let ([left, right], [bottom, top]) = (ends(0)?, ends(1)?);
        Some(Extent::between([left, bottom], [right, top]).map(|place| layer.plane.project(place)))
    };
    state.selection.iter().filter_map(extent).collect()
}

fn repeated(layer: &LayerSpec) -> impl Iterator<Item = &Shape> {
    layer.shapes.iter().filter(|shape| shape.placing == Placing::Rows)
}

/// The pixels that rows must lie in for any of their shapes to be seen.
fn reach(layer: &LayerSpec, window: &Window) -> Extent {
    let of = |shape: &Shape| {
        let unit = window.unit(shape);
        let furthest = shape.points.iter().map(|[x, y]| (x * shape.size[0]).hypot(y * shape.size[1]));
        let own = furthest.fold(shape.size[0].hypot(shape.size[1]) / 2.0, f64::max) + shape.at[0].hypot(shape.at[1]);
        own * unit + if shape.kind == ShapeKind::Text { LABEL_REACH } else { 2.0 }
    };
    extent_of(window.clip).grown([repeated(layer).map(of).fold(0.0, f64::max); 2])
}

fn entries(spread: &Spread, layer: &LayerSpec, window: &Window) -> Vec<Range<usize>> {
    let extent = reach(layer, window).map(|pixel| layer.unaligned(window.frame.place(pixel)));
    let mut entries = spread.index.near(extent.grown(spread.reach));
    let is_missed = |entry: &&usize| {
        entries.get(entries.partition_point(|own| own.end <= **entry)).is_none_or(|own| own.start > **entry)
    };
    let sprawling: Vec<_> = spread.sprawling.iter().filter(is_missed).map(|&entry| entry..entry + 1).collect();
    entries.extend(sprawling);
    entries
}

impl Pass<'_, '_> {
    /// One in `every` of the marks at some entries, without those that are out of sight, in the order of their rows.
    fn find(
        &mut self,
        dress: &Dress,
        entries: &[Range<usize>],
        every: usize,
        window: &Window,
        presence: &Presence,
    ) -> Result<Found> {
        let (layer, spread, mut found) = (&dress.layer, &dress.spread, Found { blocks: Vec::new(), marks: Vec::new() });
        let split = presence.split.as_ref().and_then(|(parent, apart)| {
            let origins = spread.origins.iter().find(|own| own.layer == *parent)?;
            Some((origins, self.around.spec.layer(parent).ok()?.1, *apart))
        });
        let (reach, mut last) = (reach(layer, window), None);
        // A sample is of whole blocks, which are what takes time to read.
        for entry in entries.iter().cloned().flatten().filter(|entry| (entry / BLOCK).is_multiple_of(every)) {
            if last.replace(entry / BLOCK) != Some(entry / BLOCK) {
                found.blocks.push(
                    self.store.blocks.get((dress.id, entry / BLOCK), || dress.block(entry / BLOCK).map(Arc::new))?,
                );
            }
            let mark = &found.blocks[found.blocks.len() - 1].marks[entry % BLOCK];
            let mut place = layer.aligned(mark.at);
            if let Some((origins, parent, apart)) = split
                && let Some(from) =
                    origins.anchors.get(origins.marks[mark.row as usize] as usize).filter(|from| !from[0].is_nan())
            {
                let from = parent.aligned(*from);
                place = [0, 1].map(|axis| from[axis] + (place[axis] - from[axis]) * apart);
            }
            let pixel = window.frame.pixel(place);
            if !spread.sprawling.is_empty() || reach.holds(Extent::at(pixel)) {
                found.marks.push((mark.row, found.blocks.len() - 1, entry % BLOCK, pixel));
            }
        }
        found.marks.sort_unstable_by_key(|(row, ..)| *row);
        Ok(found)
    }

    /// With no `state`, that of the unfiltered marks as ghosts.
    fn dress(
        &mut self,
        shown: &Shown,
        result: &ViewResult,
        marks: &LayerMarks,
        state: Option<&ViewState>,
        follow: bool,
    ) -> Arc<Dress> {
        let (own, theme) = (if state.is_some() { &marks.shown } else { &marks.unfiltered }, self.painter.theme);
        let picked = state.and_then(|state| state.picked.as_ref()).map_or(0, |keys| keys.as_ptr() as usize);
        let key = [Arc::as_ptr(own) as usize, Arc::as_ptr(&shown.layer) as usize, picked, follow.into()];
        self.store
            .dresses
            .get(key, || Arc::new(Dress::new(&shown.layer, result, [own, &marks.unfiltered], state, follow, theme)))
    }

    fn most_drawn(&self, layer: &LayerSpec, window: &Window) -> usize {
        let room = ((window.clip.width() * window.clip.height() / ROOM_FOR_EACH) as usize).max(BLOCK);
        let most = if window.is_main() { MOST_DRAWN } else { MOST_DRAWN.min(room) };
        most / repeated(layer).filter(|shape| shape.kind != ShapeKind::Text).count().max(1)
    }

    /// The unfiltered marks, faintly, if they are few.
    fn ghosts(
        &mut self,
        shown: &Shown,
        result: &ViewResult,
        marks: &LayerMarks,
        window: &Window,
        presence: &Presence,
    ) -> Result<()> {
        let entries = entries(&marks.unfiltered, &shown.layer, window);
        let count: usize = entries.iter().map(Range::len).sum();
        if count > self.most_drawn(&shown.layer, window) / 2 || presence.split.is_some() || count > self.marks_left {
            return Ok(());
        }
        self.marks_left -= count;
        let dress = self.dress(shown, result, marks, None, false);
        let (found, mut none) = (self.find(&dress, &entries, 1, window, presence)?, Later::new(window));
        let is_solid = |shape: &Shape| {
            !matches!(shape.kind, ShapeKind::Text | ShapeKind::Portal) && shape.placing == Placing::Rows
        };
        for (at, _) in shown.layer.shapes.iter().enumerate().filter(|(_, shape)| is_solid(shape)) {
            for stamp in found.stamps(shown, &dress, at) {
                self.shape(&Stamp { finish: Finish::Ghost, opacity: presence.opacity, ..stamp }, window, &mut none);
            }
        }
        Ok(())
    }

    /// The marks to draw one by one, if there are any. Otherwise whether it has drawn them as an image.
    fn rows(
        &mut self,
        shown: &Shown,
        window: &Window,
        presence: &Presence,
        is_wire: bool,
    ) -> Result<Result<(Arc<Dress>, Found), bool>> {
        let result = shown.result.as_ref().filter(|_| repeated(&shown.layer).next().is_some());
        let Some((result, marks)) = result.and_then(|result| Some((result, result.layer.as_ref()?))) else {
            return Ok(Err(false));
        };
        let (entries, most) = (entries(&marks.shown, &shown.layer, window), self.most_drawn(&shown.layer, window));
        let count: usize = entries.iter().map(Range::len).sum();
        let undrawn =
            [(result.marks.len() - marks.shown.index.rows().len(), "position"), (marks.shown.unended, "far end")];
        for (count, lack) in undrawn.into_iter().filter(|(count, _)| *count > 0 && window.is_main() && !is_wire) {
            self.legends.push(Legend::Undrawn(shown.name.clone(), count, lack));
        }
        if count > most && window.frame.rect.height() >= LOWEST_FOR_TILES {
            let (own, is_faint) = (marks.lit.as_ref().unwrap_or(&marks.shown.index), is_wire || presence.opacity < 0.7);
            let all = if self.around.rescale || window.is_narrowed { own } else { &marks.unfiltered.index };
            let dense = Dense { shown: own, all, is_faint };
            let fullest = self.store.tiles.draw(self.painter, &window.frame, window.clip, &shown.layer, &dense);
            self.legends.extend((window.is_main() && !is_wire).then(|| Legend::Density(shown.name.clone(), fullest)));
            return Ok(Err(true));
        }
        if !window.is_main() {
            let Some(left) = self.marks_left.checked_sub(count.min(most)) else { return Ok(Err(false)) };
            self.marks_left = left;
        }
        if result.is_filtered && !is_wire {
            self.ghosts(shown, result, marks, window, presence)?;
        }
        let state = self.around.snapshot.state(&shown.name);
        let dress = self.dress(shown, result, marks, state, self.around.rescale || window.is_narrowed);
        let found = self.find(&dress, &entries, count.div_ceil(most.max(1)).max(1), window, presence)?;
        self.legends
            .extend((window.is_main() && !is_wire && !found.marks.is_empty()).then(|| Legend::Scales(dress.clone())));
        Ok(Ok((dress, found)))
    }

    fn finish(&self, layer: &str, window: &Window) -> Finish {
        if window.is_main() && self.around.editing.is_some_and(|own| own != layer) {
            Finish::Wire
        } else {
            Finish::Whole
        }
    }

    /// Returns whether any of its rows are in view.
    pub fn layer(&mut self, shown: &Shown, window: &Window, presence: &Presence, later: &mut Later) -> Result<bool> {
        let (finish, opacity, position) =
            (self.finish(&shown.name, window), presence.opacity, self.picture.layers.len());
        let rows = self.rows(shown, window, presence, finish == Finish::Wire)?;
        let (state, result) = (self.around.snapshot.state(&shown.name), shown.result.as_deref());
        // A brush on aggregates has named the marks that it caught, wherever they have gone since.
        let is_plain = |result: &&ViewResult| match result.layer.as_ref().map(|marks| &marks.shown.anchors) {
            Some(Anchors::Columns(axes)) => {
                axes.iter().all(|&axis| !matches!(result.about.roles[axis], Role::Measure { .. }))
            }
            _ => false,
        };
        let brushes = state
            .zip(result.filter(is_plain))
            .map_or_else(Vec::new, |(state, result)| brushes(state, result, &shown.layer));
        let (lit, has_own) = (
            result.and_then(|own| own.highlight.as_ref()),
            state.is_some_and(|own| own.picked.is_some()) || !brushes.is_empty(),
        );
        for (at, shape) in shown.layer.shapes.iter().enumerate() {
            match (shape.placing, &rows) {
                (Placing::Canvas, _) => {
                    self.shape(&Stamp { finish, opacity, position, ..Stamp::of_trim(shown, at) }, window, later)
                }
                (Placing::Rows, Ok((dress, found))) => {
                    for stamp in found.stamps(shown, dress, at) {
                        let is_selected = stamp.mark.is_some_and(|(mark, _)| match lit {
                            Some(highlight) => highlight.lit[mark.row as usize],
                            None => {
                                !has_own
                                    || mark.is_picked
                                    || brushes.iter().any(|brush| brush.holds(Extent::at(mark.at)))
                            }
                        });
                        let finish = if is_selected || finish == Finish::Wire { finish } else { Finish::Faded };
                        self.shape(&Stamp { finish, opacity, position, ..stamp }, window, later);
                    }
                }
                _ => {}
            }
        }
        let crowded_out = std::mem::take(&mut later.crowded_out);
        if crowded_out > 0 && window.is_main() {
            self.legends.push(Legend::Undrawn(shown.name.clone(), crowded_out, "room for a chart. Zoom in"));
        }
        Ok(rows.map_or_else(|is_drawn| is_drawn, |(_, found)| !found.marks.is_empty()))
    }

    /// Draws the shapes that a layer of the picture has on the screen.
    pub fn stuck(&mut self, position: usize, window: &Window, presence: &Presence) {
        let Shown { name, layer, .. } = &self.picture.layers[position];
        let shown = Shown { name: name.clone(), layer: layer.clone(), result: None, has_rows: false };
        let (finish, opacity, mut later) = (self.finish(&shown.name, window), presence.opacity, Later::new(window));
        for (at, _) in shown.layer.shapes.iter().enumerate().filter(|(_, shape)| shape.placing == Placing::Screen) {
            self.shape(&Stamp { finish, opacity, position, ..Stamp::of_trim(&shown, at) }, window, &mut later);
        }
        self.labels(window, &mut later);
    }
}

impl Found {
    fn stamps<'a>(&'a self, shown: &'a Shown, dress: &'a Dress, at: usize) -> impl Iterator<Item = Stamp<'a>> {
        self.marks.iter().map(move |&(_, block, entry, anchor)| {
            let block = &self.blocks[block];
            let look = block.looks[at].get(entry).unwrap_or(&PLAIN);
            Stamp { mark: Some((&block.marks[entry], dress)), look, anchor, ..Stamp::of_trim(shown, at) }
        })
    }
}
