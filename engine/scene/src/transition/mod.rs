//! A view on its way from one picture to the next, in a few stages, with each mark keeping its identity.
//!
//! The stages follow Heer and Robertson's Animated Transitions in Statistical Data Graphics.

mod kinship;
mod pieces;
mod rescale;
mod shapes;
mod stages;

use std::sync::Arc;

use provis_model::Result;

use self::kinship::Kinship;
use self::pieces::{Piece, pieces};
use self::stages::Staged;
use crate::panel::Panel;
use crate::scene::Painter;
use crate::{Item, Motion, Rect};

/// With more items than this in either picture, a view changes at once.
const MOST_PIECES: usize = 12_000;

/// What an item of a view is.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Tag {
    /// The card and its title, which do not move.
    Frame,
    /// The line at zero on an axis.
    Zero(usize),
    /// Shading behind the marks, such as that of an axis's place for NULL.
    Band(usize),
    /// The gridline or the label for a value on an axis.
    Tick(usize, f64),
    /// A row of the unfiltered marks.
    Ghost(usize),
    /// A line or an area, by a hash of its colour's value, and whether it is the unfiltered one.
    Series(u64, bool),
    /// A row of the marks.
    Mark(usize),
    /// A row and a column of a table.
    Cell(usize, usize),
    Other,
}

/// One item through all the stages.
struct Track {
    /// Its positions among the pieces of the old picture and of the new.
    pieces: [Option<usize>; 2],
    tag: Tag,
    clip: Rect,
    /// Before each stage, and after the last.
    frames: Vec<Option<Item>>,
    /// When in each stage it moves.
    times: Vec<[f32; 2]>,
}

struct Stage {
    seconds: f32,
    /// Its position among those of the tracks.
    position: usize,
    layers: Vec<(Rect, Arc<Motion>)>,
}

pub struct Transition {
    tracks: Vec<Track>,
    stages: Vec<Stage>,
}

impl Track {
    fn add_to(&self, motion: &mut Motion, stage: usize) {
        motion.add(self.frames[stage].as_ref(), self.frames[stage + 1].as_ref(), self.times[stage]);
    }

    fn moves_in(&self, stage: usize) -> bool {
        match (&self.frames[stage], &self.frames[stage + 1]) {
            (Some(from), Some(to)) => !from.looks_as(to),
            (from, to) => from.is_some() || to.is_some(),
        }
    }
}

impl Transition {
    /// Nothing if there is nothing to see, or too much. `under_way` is one that `old` was the goal of, with its age.
    pub fn between(old: &Panel, new: &Panel, under_way: Option<(&Self, f32)>) -> Result<Option<Self>> {
        let count = |panel: &Panel| panel.layers.iter().map(|layer| layer.items.len()).sum::<usize>();
        let is_dense = |panel: &Panel| panel.inputs.state.result.as_ref().is_ok_and(|result| result.density.is_some());
        if [old, new].into_iter().any(|panel| count(panel) > MOST_PIECES || is_dense(panel)) {
            return Ok(None);
        }
        let (kinship, mut pieces) = (Kinship::of(old, new)?, [old, new].map(pieces));
        under_way.into_iter().for_each(|(earlier, age)| earlier.catch_up(&mut pieces[0], age));
        let Staged { mut tracks, seconds } = stages::plan([old, new], pieces, &kinship)?;
        tracks.sort_by_key(|track| pieces::depth(track.tag));

        let stage = |(position, seconds): (usize, f32)| {
            tracks.iter().any(|track| track.moves_in(position)).then_some(())?;
            let layer = |run: &[Track]| {
                let mut motion = Motion::default();
                run.iter().for_each(|track| track.add_to(&mut motion, position));
                (run[0].clip, Arc::new(motion))
            };
            Some(Stage { seconds, position, layers: tracks.chunk_by(|a, b| a.clip == b.clip).map(layer).collect() })
        };
        let stages: Vec<Stage> = seconds.into_iter().enumerate().filter_map(stage).collect();
        Ok((!stages.is_empty()).then_some(Self { tracks, stages }))
    }

    /// The stage at an age in seconds, and how far through it that is. Nothing once all are over.
    fn moment(&self, mut age: f32) -> Option<(&Stage, f32)> {
        self.stages.iter().find_map(|stage| {
            age -= stage.seconds;
            (age < 0.0).then(|| (stage, 1.0 + age / stage.seconds))
        })
    }

    pub fn is_over(&self, age: f32) -> bool {
        self.moment(age).is_none()
    }

    /// Puts the pieces of this transition's goal where they have got to.
    fn catch_up(&self, pieces: &mut [Piece], age: f32) {
        let Some((stage, time)) = self.moment(age) else { return };
        for track in &self.tracks {
            let Some(piece) = track.pieces[1].and_then(|at| pieces.get_mut(at)) else { continue };
            let mut motion = Motion::default();
            track.add_to(&mut motion, stage.position);
            piece.item = motion.at(time).pop().unwrap_or_else(|| piece.item.unseen());
        }
    }

    /// Draws the view at an age in seconds, within the frame of the panel that it is turning into.
    pub fn draw(&self, painter: &mut Painter, goal: &Panel, age: f32) {
        for layer in &goal.layers {
            let frame = layer.items.iter().zip(layer.tags.iter()).filter(|(_, tag)| **tag == Tag::Frame);
            frame.for_each(|(item, _)| painter.push(item.clone()));
        }
        let Some((stage, time)) = self.moment(age) else { return };
        for (clip, motion) in &stage.layers {
            painter.clipped(*clip, |painter| painter.push(Item::Motion { motion: motion.clone(), time }));
        }
    }
}
