//! A tween on a time line, and a place on it that can be played, stepped and scrubbed.

use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering};

use provis_model::tween::{Grid, Op, Positions, Step, Tween};

/// In seconds: the way in from what was shown before, and the time to read a new caption before anything moves.
const LEAD_IN: f32 = 0.25;
const READING: f32 = 0.45;

pub struct Reel {
    pub(super) id: u64,
    pub steps: Vec<Step>,
    /// Before each step, and after the last.
    pub(super) grids: Vec<Grid>,
    /// For each step, the seconds in which it is the one on show, and those in which it moves.
    times: Vec<[Range<f32>; 2]>,
}

/// How long a step moves for, and how long its end is held.
fn durations(op: &Op, before: &Grid) -> [f32; 2] {
    let has_cues = || {
        let mut cells = before.lines.iter().flat_map(|line| &line.cells);
        cells.any(|cell| cell.emphasis.is_some() || cell.is_noted)
            || before.lines.iter().any(|line| line.note.is_some())
    };
    match op {
        Op::Deemphasize if !has_cues() => [0.0; 2],
        Op::Annotate(Positions::Cells(cells), _) if cells.is_empty() => [0.0; 2],
        Op::Separate(rows) | Op::Bridge(rows) | Op::UnnestCells { columns: rows } if rows.is_empty() => [0.0; 2],
        Op::Emphasize(..) => [0.3, 0.2],
        Op::Annotate(..) => [0.25, 0.4],
        Op::Deemphasize | Op::Separate(_) | Op::Bridge(_) => [0.3, 0.0],
        Op::Delete { unseen: true, .. } | Op::InsertRows { unseen: true, .. } => [0.45, 0.0],
        Op::Order(_) | Op::Spread { .. } | Op::Gather { .. } => [1.0, 0.15],
        _ => [0.65, 0.1],
    }
}

impl Reel {
    pub fn new(Tween { start, steps, .. }: Tween) -> Self {
        static NEXT: AtomicU64 = AtomicU64::new(1);
        let (mut grids, mut times, mut clock) = (vec![start], Vec::new(), 0.0);
        for (at, step) in steps.iter().enumerate() {
            let ([moving, held], is_news) =
                (durations(&step.op, &grids[at]), at == 0 || steps[at - 1].caption != step.caption);
            let start = clock + if is_news { READING } else { 0.0 };
            times.push([clock..start + moving + held, start..start + moving]);
            clock = start + moving + held;
            grids.push(grids[at].after(step));
        }
        Self { id: NEXT.fetch_add(1, Ordering::Relaxed), steps, grids, times }
    }

    /// In seconds.
    pub fn length(&self) -> f32 {
        self.times.last().map_or(0.0, |[shown, _]| shown.end)
    }

    /// The seconds in which each step moves.
    pub fn moving_times(&self) -> impl Iterator<Item = Range<f32>> {
        self.times.iter().map(|[_, moving]| moving.clone())
    }

    /// The start, and the end of each step that can be seen.
    fn stops(&self) -> impl DoubleEndedIterator<Item = f32> {
        let ends = self.times.iter().filter(|[shown, _]| !shown.is_empty()).map(|[shown, _]| shown.end);
        [0.0].into_iter().chain(ends)
    }
}

pub struct Player {
    pub reel: Reel,
    pub speed: f32,
    /// With this off, the table goes from step to step with nothing in between.
    pub is_animated: bool,
    /// In seconds. Before zero, the table is still on its way in.
    position: f32,
    /// Where it is playing to, in either direction.
    goal: f32,
}

impl Player {
    /// Playing from the start or, with no animation, at the end.
    pub fn new(reel: Reel, speed: f32, is_animated: bool) -> Self {
        let goal = reel.length();
        Self { reel, speed, is_animated, position: if is_animated { -LEAD_IN } else { goal }, goal }
    }

    pub fn position(&self) -> f32 {
        self.position.max(0.0)
    }

    pub fn is_playing(&self) -> bool {
        self.position != self.goal
    }

    pub fn is_at_end(&self) -> bool {
        self.position >= self.reel.length()
    }

    pub fn advance(&mut self, seconds: f32) {
        let stride = seconds * self.speed;
        self.position = self.goal.clamp(self.position - stride, self.position + stride);
    }

    /// Goes to a place, and stays there.
    pub fn seek(&mut self, seconds: f32) {
        self.position = seconds.clamp(0.0, self.reel.length());
        self.goal = self.position;
    }

    pub fn pause(&mut self) {
        self.seek(self.position);
    }

    /// From the start, if it is at the end.
    pub fn play(&mut self) {
        if self.is_at_end() {
            self.position = 0.0;
        }
        self.goal = self.reel.length();
    }

    pub fn replay(&mut self) {
        self.seek(0.0);
        self.play();
    }

    /// Plays one step, on or back.
    pub fn step(&mut self, forward: bool) {
        let from = if self.goal == self.reel.length() { self.position() } else { self.goal };
        let next = match forward {
            true => self.reel.stops().find(|stop| *stop > from),
            false => self.reel.stops().rev().find(|stop| *stop < from),
        };
        self.goal = next.unwrap_or(from);
        self.position = if self.is_animated { self.position() } else { self.goal };
    }

    /// The step on show, which at a stop is the one that has just ended, and how far it has moved.
    pub fn moment(&self) -> (Option<usize>, f32) {
        let times = &self.reel.times;
        let step = times.iter().position(|[shown, _]| self.position <= shown.end && !shown.is_empty());
        match step.or(times.len().checked_sub(1)).filter(|_| self.position >= 0.0) {
            Some(step) => {
                let moving = &times[step][1];
                let share = ((self.position - moving.start) / (moving.end - moving.start).max(1e-6)).clamp(0.0, 1.0);
                (Some(step), if self.is_animated { share } else { share.round() })
            }
            None => (None, (1.0 + self.position / LEAD_IN).min(1.0)),
        }
    }

    pub fn caption(&self) -> &str {
        self.reel.steps.get(self.moment().0.unwrap_or(0)).map_or("", |step| &step.caption)
    }
}
