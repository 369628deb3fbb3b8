//! Axes that change, in stages of their own: they make room before the marks move, and close in afterwards.

use super::Tag;
use super::kinship::result;
use super::pieces::shared_scales;
use super::stages::{Staged, USUAL};
use crate::chart::Scale;
use crate::motion::THROUGHOUT;
use crate::panel::Panel;
use crate::{Item, Point};

/// For each axis that both pictures have: its old scale, its new one, and one that has room for both.
struct Scales([Option<[Scale; 3]>; 2]);

const WIDE: usize = 2;

impl Scales {
    fn of(panels: [&Panel; 2]) -> Self {
        let with_wide = |[old, new]: [&Scale; 2]| {
            let ends = [old.ends[0].min(new.ends[0]), old.ends[1].max(new.ends[1])];
            let mut wide =
                if ends == old.ends || old.encoding.is_log != new.encoding.is_log { old.clone() } else { new.clone() };
            wide.ends = if old.encoding.is_log == new.encoding.is_log { ends } else { old.ends };
            [old.clone(), new.clone(), wide]
        };
        Self([0, 1].map(|axis| shared_scales(panels, axis).map(with_wide)))
    }

    /// Whether one side's axes are other than the wide ones.
    fn differs(&self, side: usize) -> bool {
        let about = |scale: &Scale| (scale.ends, scale.encoding.is_log);
        self.0.iter().flatten().any(|scales| about(&scales[side]) != about(&scales[WIDE]))
    }

    /// Where a point of one side is on the wide axes. The places of odd values stay as they are.
    fn widened(&self, at: Point, side: usize) -> Point {
        let along = |axis: usize| {
            let own = at.along(axis);
            let is_on = |scale: &Scale| (scale.main()[0] - 4.0..=scale.main()[1] + 4.0).contains(&own);
            let scales = self.0[axis].as_ref().filter(|scales| is_on(&scales[side]));
            scales.map_or(own, |scales| scales[WIDE].at(scales[side].invert(own)))
        };
        Point { x: along(0), y: along(1) }
    }

    /// A gridline or its label, moved from one of the scales to another.
    fn slid(&self, item: &Item, tag: Tag, [from, to]: [usize; 2]) -> Item {
        let (axis, value) = match tag {
            Tag::Tick(axis, value) => (axis, value),
            Tag::Zero(axis) => (axis, 0.0),
            _ => return item.clone(),
        };
        let by = self.0[axis].as_ref().map_or(0.0, |scales| scales[to].at(value) - scales[from].at(value));
        item.shifted(if axis == 0 { [by, 0.0] } else { [0.0, by] })
    }

    fn mark(&self, item: &Item, side: usize) -> Item {
        match item {
            // A dot keeps its size.
            Item::Box { rect, radius: 1.0.., .. } => {
                let (from, to) = (rect.centre(), self.widened(rect.centre(), side));
                item.shifted([to.x - from.x, to.y - from.y])
            }
            _ => item.moved(|at| self.widened(at, side)),
        }
    }
}

impl Staged {
    /// Puts such stages round the only one that there is, and returns its position among them.
    pub fn rescale(&mut self, panels: [&Panel; 2]) -> usize {
        let scales = Scales::of(panels);
        let [grows, shrinks] = [0, 1].map(|side| scales.differs(side));
        if !grows && !shrinks {
            return 0;
        }
        // A gridline that is on one side only comes from, or goes to, where its value lies.
        for track in &mut self.tracks {
            let (Tag::Tick(axis, _) | Tag::Zero(axis), [from, to]) = (track.tag, &mut track.frames[..]) else {
                continue;
            };
            let Some([_, new, _]) = &scales.0[axis] else { continue };
            *from = from.take().or_else(|| Some(scales.slid(to.as_ref()?, track.tag, [1, 0]).unseen()));
            *to = to.take().or_else(|| Some(scales.slid(from.as_ref()?, track.tag, [0, 1]).unseen()));
            let (reach, [low, high]) = ([30.0, 8.0][axis], new.main());
            track.clip = track.clip.intersect(track.clip.with_span(axis, [low - reach, high + reach]));
            track.times[0] = THROUGHOUT;
        }
        let shown = panels.map(|panel| (result(panel).map(std::ptr::from_ref), panel.inputs.state.spec.mark));
        if shown[0] == shown[1] {
            return 0;
        }
        // While the marks move, the gridlines are the new ones if those fit, and otherwise the old.
        let landmarks = usize::from(!shrinks);
        let seconds = if grows && shrinks { 0.7 * USUAL } else { USUAL };
        for side in [0, 1].into_iter().filter(|&side| scales.differs(side)) {
            let (stage, seconds) =
                (side * usize::from(grows), if side == 0 { [seconds, USUAL] } else { [USUAL, seconds] });
            self.divide(stage, seconds, |track, ends| match track.tag {
                Tag::Tick(..) | Tag::Zero(_) | Tag::Band(_) if side == 1 => ends[0].clone(),
                Tag::Tick(..) | Tag::Zero(_) | Tag::Band(_) => {
                    Some(scales.slid(ends[landmarks].as_ref()?, track.tag, [landmarks, WIDE]))
                }
                Tag::Other => ends[side].clone(),
                _ => Some(scales.mark(ends[side].as_ref()?, side)),
            });
        }
        usize::from(grows)
    }
}
