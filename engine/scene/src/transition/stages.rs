//! Which stages a change takes, and where each item is between them.

use foldhash::{HashMap, HashSet};
use provis_model::Result;
use provis_model::spec::Mark;

use super::kinship::{Kinship, identities, result};
use super::pieces::{Piece, pairs};
use super::{Tag, Track, shapes};
use crate::chart::Outline;
use crate::motion::THROUGHOUT;
use crate::panel::Panel;
use crate::{Color, Item, Rect};

/// How long stages take, in seconds.
const QUICK: f32 = 0.2;
pub const USUAL: f32 = 0.5;
const SLOW: f32 = 0.9;
/// When in a stage things fade out, and in.
const GOING: [f32; 2] = [0.0, 0.5];
const COMING: [f32; 2] = [0.5, 1.0];
/// A longer table is not searched for the rows that are only out of view.
const MOST_ROWS_COMPARED: usize = 5000;

pub struct Staged {
    pub tracks: Vec<Track>,
    /// For each stage.
    pub seconds: Vec<f32>,
}

pub fn plan(panels: [&Panel; 2], pieces: [Vec<Piece>; 2], kinship: &Kinship) -> Result<Staged> {
    let lone = |side: usize| {
        (0..pieces[side].len()).map(move |at| if side == 0 { [Some(at), None] } else { [None, Some(at)] })
    };
    let keys = match kinship {
        Kinship::Same(keys) => keys,
        Kinship::Unrelated => return Ok(Staged::direct(&pieces, lone(0).chain(lone(1)))),
        Kinship::Parts { fine, wholes } => {
            let mut staged = Staged::direct(&pieces, lone(0).chain(lone(1)));
            if *fine == 0 {
                staged.reverse();
            }
            staged.split(panels[1 - fine], wholes);
            if *fine == 0 {
                staged.reverse();
            }
            return Ok(staged);
        }
    };
    let mut staged = Staged::direct(&pieces, pairs(panels, &pieces, keys)?.into_iter());
    let [old, new] = panels.map(|panel| &panel.inputs.state.spec);
    if new.mark == Mark::Table {
        staged.mark_rows(panels, keys)?;
        return Ok(staged);
    }
    let bends = old.mark == Mark::Arc || new.mark == Mark::Arc;
    if bends {
        staged.bend();
    }
    let change = staged.rescale(panels);
    match panels[1].drawn.length_axis.filter(|_| old.mark == Mark::Bar && old.stack != new.stack) {
        Some(along) => staged.restack(change, if old.stack { 1 - along } else { along }),
        None if bends && old.mark != new.mark => staged.seconds[change] = SLOW,
        None => staged.stagger(change, panels[1]),
    }
    Ok(staged)
}

impl Staged {
    /// One stage, in which what is on both sides moves, and the rest fades.
    fn direct(pieces: &[Vec<Piece>; 2], pairs: impl Iterator<Item = [Option<usize>; 2]>) -> Self {
        let track = |pair: [Option<usize>; 2]| {
            let [from, to] = [0, 1].map(|side| pair[side].map(|at| &pieces[side][at]));
            let (main, other) = (to.or(from)?, from.or(to)?);
            let times = match (from, to, main.tag) {
                // The unfiltered marks were there all along, behind the whole ones.
                (None, _, Tag::Ghost(_) | Tag::Series(_, true)) => [0.0, 0.1],
                (_, None, Tag::Ghost(_) | Tag::Series(_, true)) => [0.8, 1.0],
                (None, ..) => COMING,
                (_, None, _) => GOING,
                _ => THROUGHOUT,
            };
            let frames = [from, to].map(|piece| piece.map(|piece| piece.item.clone())).into();
            Some(Track { pieces: pair, tag: main.tag, clip: main.clip.union(other.clip), frames, times: vec![times] })
        };
        let tracks: Vec<Track> = pairs.filter_map(track).collect();
        let is_in_place = |track: &Track| match &track.frames[..] {
            [Some(from), Some(to)] => from.bounds() == to.bounds() && !matches!(track.tag, Tag::Series(..)),
            _ => false,
        };
        Self { seconds: vec![if tracks.iter().all(is_in_place) { QUICK } else { USUAL }], tracks }
    }

    fn reverse(&mut self) {
        self.seconds.reverse();
        for track in &mut self.tracks {
            track.pieces.reverse();
            track.frames.reverse();
            track.times = track.times.iter().rev().map(|[start, end]| [1.0 - end, 1.0 - start]).collect();
        }
    }

    /// Cuts a stage in two, at the frame that `middle` gives for each track.
    pub fn divide(
        &mut self,
        stage: usize,
        seconds: [f32; 2],
        middle: impl Fn(&Track, [&Option<Item>; 2]) -> Option<Item>,
    ) {
        self.seconds.splice(stage..=stage, seconds);
        for track in &mut self.tracks {
            let frame = middle(track, [&track.frames[stage], &track.frames[stage + 1]]);
            track.frames.insert(stage + 1, frame);
            track.times.insert(stage, track.times[stage]);
        }
    }

    fn bend(&mut self) {
        for track in self.tracks.iter_mut().filter(|track| matches!(track.tag, Tag::Mark(_))) {
            let [Some(from), Some(to)] = &track.frames[..] else { continue };
            let backwards = || shapes::bendable(to, from).map(|[to, from]| [from, to]);
            if let Some(ends) = shapes::bendable(from, to).or_else(backwards) {
                track.frames = ends.map(Some).into();
            }
        }
    }

    /// Bars move along one axis and then the other, so that none passes through its neighbours.
    fn restack(&mut self, stage: usize, first: usize) {
        self.divide(stage, [USUAL; 2], |track, ends| match (track.tag, ends) {
            (Tag::Mark(_) | Tag::Ghost(_), [Some(from), Some(to)]) => {
                let (mut middle, span) = (from.clone(), to.bounds().along(first));
                if let Item::Box { rect, .. } = &mut middle {
                    *rect = rect.with_span(first, span);
                }
                Some(middle)
            }
            _ => ends[0].clone(),
        });
    }

    /// Where marks pass one another, each starts a little after the one before it, with its label.
    fn stagger(&mut self, stage: usize, goal: &Panel) {
        let Some(plot) = &goal.drawn.plot else { return };
        let Some(axis) = (0..2).find(|&axis| !plot.scales[axis].is_continuous()) else { return };
        let places = |track: &Track| match &track.frames[stage..=stage + 1] {
            [Some(from), Some(to)] => Some([to, from].map(|item| item.bounds().centre().along(axis))),
            _ => None,
        };
        let mut marks: Vec<_> =
            self.tracks.iter().filter(|track| matches!(track.tag, Tag::Mark(_))).filter_map(places).collect();
        marks.sort_by(|one, other| one.partial_cmp(other).unwrap_or(std::cmp::Ordering::Equal));
        if marks.windows(2).all(|pair| pair[1][1] > pair[0][1] - 2.0) {
            return;
        }
        let [start, end] = plot.rect.along(axis);
        for track in &mut self.tracks {
            if let Some([to, _]) = places(track) {
                let delay = 0.45 * ((to - start) / (end - start)).clamp(0.0, 1.0);
                track.times[stage] = [delay, delay + 0.55];
            }
        }
        self.seconds[stage] = SLOW;
    }

    /// The other marks fade while each whole is cut into its parts, and then those go to their own places.
    fn split(&mut self, coarse: &Panel, wholes: &HashMap<usize, usize>) {
        let mut parts: HashMap<usize, Vec<usize>> = HashMap::default();
        for (at, track) in self.tracks.iter().enumerate() {
            if let (Tag::Mark(row), [None, Some(Item::Box { .. } | Item::Polygon { .. })]) =
                (track.tag, &track.frames[..])
            {
                wholes.get(&row).into_iter().for_each(|&whole| parts.entry(whole).or_default().push(at));
            }
        }
        let is_whole = |track: &Track| {
            matches!(track.tag, Tag::Mark(row) if parts.contains_key(&row)) && track.frames[0].is_some()
        };
        self.divide(0, [USUAL, SLOW], |track, [from, _]| from.clone().filter(|_| is_whole(track)));
        for track in &mut self.tracks {
            track.times = vec![[0.0, 0.6], if track.frames[1].is_some() { [0.0, 0.05] } else { [0.6, 1.0] }];
        }
        let is_table = coarse.inputs.state.spec.mark == Mark::Table;
        for (hit, own) in coarse.drawn.hits.iter().filter_map(|hit| Some((hit, parts.get(&hit.row)?))) {
            let (whole, axis) = match &hit.outline {
                Outline::Box(rect) => (*rect, coarse.drawn.length_axis.or(Some(usize::from(!is_table)))),
                Outline::Dot(centre, radius) => (Rect::around(*centre, *radius), None),
                Outline::Shape(_) => (Rect::around(hit.centre(), 5.0), None),
            };
            let goals: Vec<&Item> = own.iter().filter_map(|&at| self.tracks[at].frames[2].as_ref()).collect();
            for (nth, (&at, slice)) in
                own.iter().zip(shapes::slices(whole, axis, &goals, coarse.inputs.theme.card)).enumerate()
            {
                let (track, delay) = (&mut self.tracks[at], 0.3 * nth as f32 / own.len() as f32);
                let bent = track.frames[2].as_ref().and_then(|goal| shapes::bendable(goal, &slice));
                track.frames[1] = Some(slice);
                bent.into_iter().for_each(|[goal, slice]| track.frames = vec![None, Some(slice), Some(goal)]);
                track.times = vec![[0.4, 1.0], [delay, delay + 0.7]];
            }
        }
    }

    /// In a table, rows that leave are marked, then go; the rest move; and those that arrive are marked for a moment.
    fn mark_rows(&mut self, panels: [&Panel; 2], keys: &[Vec<usize>; 2]) -> Result<()> {
        for track in &mut self.tracks {
            track.times[0] = match &track.frames[..] {
                [Some(_), Some(_)] => [0.25, 0.8],
                [Some(_), None] => [0.0, 0.35],
                _ => [0.65, 1.0],
            };
        }
        let Some(results) = result(panels[0]).zip(result(panels[1])).map(<[_; 2]>::from) else { return Ok(()) };
        if results.iter().any(|own| own.marks.len() > MOST_ROWS_COMPARED) || std::ptr::eq(results[0], results[1]) {
            return Ok(());
        }
        let by_id = results.iter().all(|own| own.marks.has_ids());
        let all = |side: usize| {
            identities(&results[side].marks, &Vec::from_iter(0..results[side].marks.len()), &keys[side], by_id)
        };
        let names = [all(0)?, all(1)?];
        self.divide(0, [0.3, 0.7], |_, [from, _]| from.clone());
        self.divide(1, [0.7, 0.3], |_, [_, to]| to.clone());
        for (side, hue) in [5, 2].into_iter().enumerate() {
            let (others, fill): (HashSet<_>, _) =
                (names[1 - side].iter().collect(), panels[1].inputs.theme.palette[hue].faded(0.2));
            for hit in panels[side].drawn.hits.iter().filter(|hit| !others.contains(&names[side][hit.row])) {
                let mut frames = vec![None; 4];
                frames[side + 1] =
                    Some(Item::Box { rect: hit.reach, radius: 0.0, fill, stroke: Color::NONE, stroke_width: 0.0 });
                let times = vec![THROUGHOUT, [[0.0, 0.35], [0.65, 1.0]][side], THROUGHOUT];
                self.tracks.push(Track {
                    pieces: [None; 2],
                    tag: Tag::Band(0),
                    clip: panels[1].inputs.rect,
                    frames,
                    times,
                });
            }
        }
        Ok(())
    }
}
