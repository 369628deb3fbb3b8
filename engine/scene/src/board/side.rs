//! The column beside the views: the controls, the legend of their scents, and views that are kept for their selections.

use std::time::{Duration, Instant};

use provis_model::Action;
use provis_model::event::Part;
use provis_model::snapshot::{Snapshot, ViewState};
use provis_model::spec::control::Scent;

use super::{Board, Request};
use crate::control::scent::{LEGEND_ROW, Meter};
use crate::geometry::Rect;
use crate::{control, layout, panel};

const WIDTH: f32 = 264.0;
/// On a narrower stage the column stands above the views.
const NARROW: f32 = 620.0;
/// The height of a kept view that is selected along one axis, and along both.
const KEPT: [f32; 2] = [170.0, 270.0];
const GAP: f32 = 8.0;
/// How long a playing slider rests on each choice.
const BEAT: Duration = Duration::from_millis(1100);

#[derive(Default)]
pub struct Side {
    pub rects: Vec<Rect>,
    pub legend: Vec<(Rect, Meter)>,
    /// What is left for the views.
    pub rest: Rect,
    pub bottom: f32,
}

impl Side {
    /// The top of the scale that a control shares with those of the same scent and style.
    pub fn strongest(&self, state: &ViewState) -> u64 {
        let shares =
            |meter: &&Meter| state.spec.control.as_ref().is_some_and(|own| **meter == Meter::of(own, meter.strongest));
        self.legend.iter().map(|(_, meter)| meter).find(shares).map_or(0, |meter| meter.strongest)
    }
}

impl Board {
    pub(super) fn side(&self, snapshot: &Snapshot, stage: Rect) -> Side {
        let beside = || snapshot.views.iter().zip(&self.places).skip(self.spec.views.len());
        let (is_narrow, mut side) =
            (stage.width() < NARROW, Side { rest: stage, bottom: stage.top, ..Side::default() });
        let mut next = |height: f32, gap: f32| {
            side.bottom += height + gap;
            Rect::new(stage.left, side.bottom - height - gap, if is_narrow { stage.width() } else { WIDTH }, height)
        };
        let mut meters: Vec<Meter> = Vec::new();
        for (state, place) in beside() {
            let Some(own) = &state.spec.control else { break };
            side.rects.push(next(panel::AROUND + control::height(state, own, place.is_open), GAP));
            match meters.iter_mut().find(|meter| **meter == Meter::of(own, meter.strongest)) {
                Some(meter) => meter.strongest = meter.strongest.max(state.strongest_scent()),
                None => meters.extend((own.scent != Scent::None).then(|| Meter::of(own, state.strongest_scent()))),
            }
        }
        side.legend = meters.into_iter().map(|meter| (next(LEGEND_ROW, 0.0).inset(14.0, 0.0), meter)).collect();
        next(0.0, if side.legend.is_empty() { 0.0 } else { GAP });
        let is_flat = |part: &Part| matches!(part, Part::Brush { y: None, .. } | Part::Where(_));
        let kept = beside().filter(|(state, _)| state.spec.control.is_none());
        side.rects.extend(kept.map(|(state, _)| next(KEPT[usize::from(!state.selection.iter().all(is_flat))], GAP)));
        match side.rects.len() {
            0 => {}
            _ if is_narrow => {
                side.rest =
                    Rect::new(stage.left, side.bottom + 4.0, stage.width(), (stage.bottom - side.bottom - 4.0).max(1.0))
            }
            _ => side.rest.left += WIDTH + layout::GAP,
        }
        Side { bottom: side.bottom - GAP, ..side }
    }

    /// Starts or stops a slider that plays.
    pub(super) fn toggle_play(&mut self, view: usize) -> Option<Request> {
        let place = &mut self.places[view];
        place.is_open ^= true;
        place.next_beat = place.is_open.then(|| Instant::now() + BEAT);
        place.is_open.then(|| Request::Send(vec![Action::Step { control: place.name.clone(), by: 1 }]))
    }

    /// Moves on any slider that is playing, once the views have caught up. At its last choice it stops.
    pub fn tick(&mut self, now: Instant) -> Option<Request> {
        let is_ready =
            self.is_current && self.drag.is_none() && self.places.iter().all(|place| place.behind_since.is_none());
        let place = self.places.iter_mut().find(|place| is_ready && place.next_beat.is_some_and(|beat| beat <= now))?;
        let panel = place.panel.as_ref()?;
        let last = panel.drawn.hits.last().zip(panel.choices.as_ref());
        place.is_open = last.is_some_and(|(last, choices)| !choices.is_in(last.row, &panel.inputs.state.selection));
        (place.next_beat, self.follows_drag) = (place.is_open.then(|| now + BEAT), false);
        place.is_open.then(|| Request::Send(vec![Action::Step { control: place.name.clone(), by: 1 }]))
    }
}
