//! Plays scripts and times each event.

use std::sync::{Arc, mpsc};
use std::time::{Duration, Instant};

use provis_dashboard::{Dashboard, Live};
use provis_data::Progress;
use provis_gpu::Offscreen;
use provis_model::snapshot::{Path, Snapshot};

use provis_model::{Action, Error, Result};
use provis_scene::{Board, Fonts, Settings};

use super::Script;
use super::report::{Kind, Report, Step};
use super::verify::Samples;
use crate::player;

const PAGE: [f32; 2] = [1440.0, 900.0];
const FRAME: Duration = Duration::from_micros(16_667);
/// The pause between scripts in real time, and between events that have no time of their own.
const BETWEEN_SCRIPTS: Duration = Duration::from_secs(2);
const BETWEEN_EVENTS: Duration = Duration::from_millis(33);

pub struct Drawing {
    board: Board,
    fonts: Fonts,
    image: Offscreen,
}

impl Drawing {
    /// With the picture that a window would open on.
    pub fn new(snapshot: Snapshot) -> Result<Self> {
        // As in a drag, which views follow at once.
        let mut board =
            Board::new(snapshot.spec.clone(), Settings { motion: false, ..Settings::of(&snapshot.spec, true) });
        board.wake = Some(Arc::new(|| {}));
        let mut drawing = Self { board, fonts: Fonts::default(), image: Offscreen::new(PAGE, 1.0)? };
        drawing.frames(&snapshot, &mut Report::default()).map(|()| drawing)
    }

    /// Draws until every portal in view is filled, and notes the time to lay out and submit each frame, without the GPU's own.
    fn frames(&mut self, snapshot: &Snapshot, report: &mut Report) -> Result<()> {
        let (first, [_, before], mut new) = (Instant::now(), self.board.portal_counts(), Some(snapshot));
        loop {
            let start = Instant::now();
            new.take().map(|snapshot| self.board.show(Arc::new(snapshot.clone()), true));
            let scene = self.board.scene(&mut self.fonts, PAGE[0], PAGE[1]);
            self.image.submit(&scene, &mut self.fonts);
            report.frames.push(start.elapsed());
            self.image.wait()?;
            if let [0, filled] = self.board.portal_counts()
                && !self.board.is_moving()
            {
                report.portals += filled - before;
                report.fillings.extend((filled > before).then(|| first.elapsed()));
                return Ok(());
            }
            std::thread::sleep(FRAME.saturating_sub(start.elapsed()));
        }
    }
}

/// For each event, whether it is the first selection on a newly touched view, a later one, or something else.
fn kinds(script: &Script) -> Vec<Kind> {
    let mut touched = None;
    let kind = |action: &Action| match action {
        Action::Select { view, .. } | Action::Set { control: view, .. }
            if touched.replace(view.clone()).as_ref() == Some(view) =>
        {
            Kind::Drag
        }
        Action::Select { .. } | Action::Set { .. } => Kind::First,
        _ => Kind::Other,
    };
    script.iter().map(|(event, _)| &event.action).map(kind).collect()
}

/// The dearest path among the views that changed.
fn path(before: &Snapshot, after: &Snapshot) -> Path {
    let results = before
        .views
        .iter()
        .zip(&after.views)
        .filter_map(|(old, new)| old.result.as_ref().ok().zip(new.result.as_ref().ok()));
    results.filter(|(old, new)| !Arc::ptr_eq(old, new)).map(|(_, new)| new.path).max().unwrap_or(Path::Unchanged)
}

pub fn back_to_back(
    dashboard: &mut Dashboard,
    scripts: &[Script],
    report: &mut Report,
    samples: &mut Samples,
    mut drawing: Option<&mut Drawing>,
    progress: &Progress,
) -> Result<()> {
    for script in scripts {
        dashboard.apply(&Action::Clear { view: None }.into())?;
        let mut before = dashboard.snapshot();
        for ((event, place), kind) in script.iter().zip(kinds(script)) {
            let received = Instant::now();
            player::apply(dashboard, event, place)?;
            let after = dashboard.snapshot();
            let time = received.elapsed();
            samples.offer(report.steps.len(), &after);
            report.steps.push(Step { kind, time, fast_time: time, path: path(&before, &after) });
            drawing.iter_mut().try_for_each(|drawing| drawing.frames(&after, report))?;
            before = after;
            progress.advance(1);
        }
        report.note_sizes(dashboard.sizes());
    }
    Ok(())
}

/// An event counts as answered once results that take it in, or a later event, have been published.
pub fn in_real_time(
    dashboard: Dashboard,
    scripts: &[Script],
    report: &mut Report,
    samples: &mut Samples,
    progress: &Progress,
) -> Result<()> {
    let (sender, receiver) = mpsc::channel();
    let mut before = Arc::new(dashboard.snapshot());
    let mut live = Live::start(
        || Ok(dashboard),
        move |published| sender.send((Instant::now(), published.clone())).unwrap_or_default(),
    );
    for (at, script) in scripts.iter().enumerate() {
        if at > 0 {
            live.send(vec![Action::Clear { view: None }], false);
            std::thread::sleep(BETWEEN_SCRIPTS);
        }
        let (start, mut offset, mut sent) = (Instant::now(), Duration::ZERO, Vec::new());
        for (event, _) in script {
            offset = event.at.map_or(offset + BETWEEN_EVENTS, |at| Duration::from_secs_f64(at / 1000.0));
            std::thread::sleep((start + offset).saturating_duration_since(Instant::now()));
            sent.push((Instant::now(), live.send(vec![event.action.clone()], event.continues)));
            progress.advance(1);
        }

        let (first, kinds, mut answered, mut completed) = (report.steps.len(), kinds(script), 0, 0);
        while completed < sent.len() {
            let (when, published) = receiver.recv().map_err(|_| Error::new("the engine stopped"))?;
            if let Some((number, error)) = published.error {
                let place = sent.iter().position(|(_, sent)| *sent == number).map(|at| &script[at].1);
                return Err(place.into_iter().fold(error, Error::at));
            }
            let Some(snapshot) = published.snapshot else { continue };
            snapshot.views.iter().try_for_each(|view| view.result.clone().map(drop))?;
            let (reached, path) =
                (sent.partition_point(|(_, number)| *number <= published.request), path(&before, &snapshot));
            let step = |at: usize| Step { kind: kinds[at], time: Duration::ZERO, fast_time: when - sent[at].0, path };
            report.steps.extend((std::mem::replace(&mut answered, reached)..reached).map(step));
            if reached > completed && snapshot.views.iter().all(|view| !view.pending) {
                for (step, (sent, _)) in
                    report.steps[first..].iter_mut().zip(&sent).skip(std::mem::replace(&mut completed, reached))
                {
                    (step.time, step.path) = (when - *sent, step.path.max(path));
                }
                samples.offer(first + reached - 1, &snapshot);
            }
            report.note_sizes(published.sizes);
            before = snapshot;
        }
    }
    Ok(())
}
