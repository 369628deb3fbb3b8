//! What a drag in a view selects.

use std::sync::Arc;

use provis_model::Key;
use provis_model::event::{Bounds, Part};

use provis_model::snapshot::Snap;

use super::canvas::Gesture;
use super::{Board, Cursor, Modifiers, Request};
use crate::Polygon;
use crate::chart::{self, Plot};
use crate::geometry::{Point, Rect, point};
use crate::panel::Panel;
use crate::table::Track;

/// How near a brush's edge the pointer must be to take hold of it.
const GRIP: f32 = 5.0;

/// For each axis that a brush bounds, which of its low and high edges follow the pointer.
type Held = [Option<[bool; 2]>; 2];

pub enum Drag {
    /// The button is down, and the pointer has not yet gone far enough to make it more than a click.
    Undecided {
        view: usize,
        start: Point,
        modifiers: Modifiers,
    },
    Brush(Brush),
    Sweep(Sweep),
    Canvas(usize, Arc<Gesture>),
    /// Along the scale of colours in a legend, with the parts that stay.
    Shade {
        view: usize,
        start: Point,
        kept: Vec<Part>,
    },
    /// Along a slider, with the handle that stays.
    Slide {
        view: usize,
        anchor: Option<usize>,
        start: Point,
        has_moved: bool,
    },
    /// With what it scrolls (a view, or else the sheet or page), and where on the thumb it is held.
    Thumb {
        view: Option<usize>,
        track: Track,
        held_at: f32,
    },
}

/// A brush that is being made, moved or resized.
pub struct Brush {
    view: usize,
    start: Point,
    /// The view's selection, in which this is the part at `index`.
    parts: Vec<Part>,
    index: usize,
    /// Where it was when the drag began, and its bounds then, if it had any.
    rect: Rect,
    was: [Option<Box<Bounds>>; 2],
    held: Held,
}

/// A drag that has no ranges to set: it picks the marks that it passes over, or draws a lasso.
pub struct Sweep {
    view: usize,
    kept: Vec<Part>,
    path: Vec<Point>,
    is_lasso: bool,
    /// Where it may reach, and along which axes it follows the pointer.
    bounds: Rect,
    axes: [bool; 2],
}

pub fn axes_of(part: &Part) -> [bool; 2] {
    if let Part::Brush { x, y } = part { [x.is_some(), y.is_some()] } else { [false; 2] }
}

/// The brush that the pointer is on, its place, and the edges that a drag from here would move.
fn grip(plot: &Plot, parts: &[Part], at: Point) -> Option<(usize, Rect, Held)> {
    parts.iter().enumerate().rev().find_map(|(index, part)| {
        let rect = chart::brush_rect(plot, part).filter(|rect| rect.inset(-GRIP, -GRIP).contains(at))?;
        let near = |axis: usize| {
            let [low, high] = rect.along(axis).map(|edge| (edge - at.along(axis)).abs());
            axes_of(part)[axis].then_some([low <= GRIP && low < high, high <= GRIP && high <= low])
        };
        let edges = [near(0), near(1)];
        let is_on_edge = edges.iter().flatten().flatten().any(|held| *held);
        Some((index, rect, if is_on_edge { edges } else { edges.map(|edges| edges.map(|_| [true; 2])) }))
    })
}

fn cursor_for(held: Held) -> Cursor {
    match held.map(|edges| edges.filter(|edges| *edges != [false; 2])) {
        [Some([true, true]), _] | [_, Some([true, true])] => Cursor::Move,
        [Some([left, _]), Some([top, _])] => Cursor::ResizeCorner { falling: left == top },
        [Some(_), None] => Cursor::ResizeAcross,
        _ => Cursor::ResizeDown,
    }
}

/// The axes that a drag from here follows. In an axis's gutter it follows that axis alone.
fn axes_from(panel: &Panel, at: Point) -> [bool; 2] {
    match &panel.drawn.plot {
        _ if !panel.body.inset(-6.0, -4.0).contains(at) => [false; 2],
        Some(plot) if at.x < plot.rect.left - GRIP && at.y <= plot.rect.bottom => [false, true],
        Some(plot) if at.y > plot.rect.bottom + 1.0 => [true, false],
        _ => panel.drawn.drag_axes,
    }
}

fn is_on_ramp(panel: &Panel, at: Point) -> bool {
    panel.ramp.as_ref().is_some_and(|ramp| ramp.rect.inset(-GRIP, -GRIP).contains(at))
}

impl Drag {
    /// The outline that it has swept.
    pub fn region(&self) -> Option<Polygon> {
        if let Self::Sweep(sweep) = self { Some(sweep.region()) } else { None }
    }

    pub fn cursor(&self) -> Cursor {
        match self {
            Self::Brush(brush) => cursor_for(brush.held),
            Self::Sweep(_) | Self::Shade { .. } | Self::Undecided { .. } => Cursor::Crosshair,
            Self::Slide { .. } => Cursor::ResizeAcross,
            Self::Thumb { .. } => Cursor::Default,
            Self::Canvas(_, gesture) => gesture.cursor(),
        }
    }
}

impl Sweep {
    fn region(&self) -> Polygon {
        if self.is_lasso {
            return Polygon::new(vec![self.path.clone()]);
        }
        let (first, last) = (self.path[0], self.path[self.path.len() - 1]);
        let span =
            |axis: usize| if self.axes[axis] { [first.along(axis), last.along(axis)] } else { self.bounds.along(axis) };
        let Rect { left, top, right, bottom } = Rect::spanning(span(0), span(1));
        Polygon::new(vec![vec![
            point(left, top),
            point(right, top),
            point(right, bottom + 1.0),
            point(left, bottom + 1.0),
        ]])
    }
}

impl Brush {
    fn follow(&mut self, plot: &Plot, snaps: [Option<Snap>; 2], at: Point) {
        let Part::Brush { x, y } = &mut self.parts[self.index] else { return };
        for (axis, bounds) in [x, y].into_iter().enumerate() {
            let Some(held) = self.held[axis].filter(|held| *held != [false; 2]) else { continue };
            let (scale, edges) = (&plot.scales[axis], self.rect.along(axis));
            let [low, high] = scale.main();
            let moved = at.along(axis) - self.start.along(axis);
            let moved = if held == [true; 2] { moved.max(low - edges[0]).min(high - edges[1]) } else { moved };
            // An edge that stays keeps its very bound, not one read back from pixels.
            let mut old = self.was[axis].clone();
            old.iter_mut().for_each(|old| {
                old.sort_by(|a, b| {
                    scale.pixel_of(a).partial_cmp(&scale.pixel_of(b)).unwrap_or(std::cmp::Ordering::Equal)
                })
            });
            let bound = |edge: usize| match (&old, held[edge]) {
                (Some(old), false) => old[edge].clone(),
                _ => {
                    scale.snapped_at((edges[edge] + if held[edge] { moved } else { 0.0 }).clamp(low, high), snaps[axis])
                }
            };
            *bounds = Some(Box::new([bound(0), bound(1)]));
        }
    }
}

impl Board {
    /// What a drag from here would do, as a cursor.
    pub(super) fn drag_cursor(&self, view: usize, panel: &Panel, at: Point) -> Cursor {
        match panel.drawn.plot.as_ref().and_then(|plot| grip(plot, self.selection(view), at)) {
            Some((_, _, held)) => cursor_for(held),
            None if panel.rail.as_ref().is_some_and(|rail| rail.rect.contains(at)) => Cursor::Pointer,
            None if is_on_ramp(panel, at) || axes_from(panel, at) != [false; 2] => Cursor::Crosshair,
            None => Cursor::Default,
        }
    }

    pub(super) fn begin_drag(&self, view: usize, start: Point, modifiers: Modifiers) -> Option<Drag> {
        let panel = self.places[view].panel.as_ref()?;
        let (plot, mut parts) = (panel.drawn.plot.as_ref(), self.selection(view).to_vec());
        if is_on_ramp(panel, start) {
            parts.retain(|_| modifiers.shift);
            return Some(Drag::Shade { view, start, kept: parts });
        }
        if let Some((index, rect, held)) = plot.filter(|_| !modifiers.shift).and_then(|plot| grip(plot, &parts, start))
        {
            let was = if let Part::Brush { x, y } = &parts[index] { [x.clone(), y.clone()] } else { [None, None] };
            return Some(Drag::Brush(Brush { view, start, parts, index, rect, was, held }));
        }
        let axes = Some(axes_from(panel, start)).filter(|axes| *axes != [false; 2])?;
        parts.retain(|_| modifiers.shift);
        let is_lasso = axes == [true; 2] && (self.settings.lasso || modifiers.alt);
        match plot.filter(|plot| !is_lasso && (0..2).all(|axis| !axes[axis] || plot.scales[axis].is_continuous())) {
            Some(plot) => {
                let (start, index) = (plot.main().clamp(start), parts.len());
                parts.push(Part::Brush { x: None, y: None });
                Some(Drag::Brush(Brush {
                    view,
                    start,
                    parts,
                    index,
                    rect: Rect::around(start, 0.0),
                    was: [None, None],
                    held: axes.map(|used| used.then_some([false, true])),
                }))
            }
            None => {
                let bounds = plot.map_or(panel.body, |plot| plot.rect);
                Some(Drag::Sweep(Sweep { view, kept: parts, path: vec![bounds.clamp(start)], is_lasso, bounds, axes }))
            }
        }
    }

    /// Moves a brush or a sweep on to the pointer. A lasso on values is sent only when it `is_done`.
    pub(super) fn continue_drag(&mut self, at: Point, is_done: bool) -> Option<Request> {
        let (view, parts) = match self.drag.as_mut()? {
            Drag::Brush(brush) => {
                let panel = self.places[brush.view].panel.as_ref()?;
                brush.follow(panel.drawn.plot.as_ref()?, panel.inputs.state.result.as_ref().ok()?.about.snaps, at);
                (brush.view, brush.parts.clone())
            }
            Drag::Sweep(sweep) => {
                let (panel, at) = (self.places[sweep.view].panel.as_ref()?, sweep.bounds.clamp(at));
                sweep.path.truncate(if sweep.is_lasso { provis_model::event::MOST_CORNERS - 1 } else { 1 });
                if !sweep.is_lasso || sweep.path.last().is_some_and(|last| last.distance(at) >= 3.0) {
                    sweep.path.push(at);
                }
                let part = match panel
                    .drawn
                    .plot
                    .as_ref()
                    .filter(|plot| sweep.is_lasso && plot.scales.iter().all(|scale| scale.is_continuous()))
                {
                    Some(_) if !is_done || sweep.path.len() < 3 => return None,
                    Some(Plot { scales: [x, y], .. }) => Some(Part::Lasso {
                        points: sweep.path.iter().map(|at| [x.bound_at(at.x), y.bound_at(at.y)]).collect(),
                    }),
                    None => Some(keys_in(panel, &sweep.region()))
                        .filter(|keys| !keys.is_empty())
                        .map(|keys| Part::Pick { keys }),
                };
                (sweep.view, sweep.kept.iter().cloned().chain(part).collect())
            }
            Drag::Shade { view, start, kept } => {
                let ramp = self.places[*view].panel.as_ref()?.ramp.as_ref()?;
                let shades = Part::Shades(Box::new([start.x, at.x].map(|x| ramp.bound_at(x))));
                (*view, kept.iter().cloned().chain([shades]).collect())
            }
            Drag::Slide { view, anchor, start, has_moved } => {
                *has_moved |= at != *start;
                (*view, self.places[*view].panel.as_ref()?.rail.as_ref()?.parts(at.x, *anchor))
            }
            Drag::Undecided { .. } | Drag::Thumb { .. } => return None,
            Drag::Canvas(..) => return self.continue_gesture(at, is_done),
        };
        (parts != self.selection(view)).then(|| self.select(view, parts))
    }
}

fn keys_in(panel: &Panel, region: &Polygon) -> Vec<Key> {
    let inside = panel.drawn.hits.iter().filter(|hit| region.contains(hit.centre()));
    inside.filter_map(|hit| panel.key(hit.row)).collect()
}
