//! Makes up a script of what a person does: drags of a second or two that speed up and slow down, with pauses between.

use fastrand::Rng;
use provis_model::event::Part;
use provis_model::order::Order;
use provis_model::snapshot::{Role, Snapshot, Step, ViewState};
use provis_model::spec::{Channel, Mark};
use provis_model::{Action, Error, Event, Key, Place, Result, suggest};

use super::Script;

/// Pointer positions are whole pixels on an axis this long.
const PIXELS: f64 = 350.0;
const MOST_KEYS: usize = 200;

struct Axis {
    order: Order,
    ends: [f64; 2],
}

/// What can be done to one view.
struct Target {
    name: String,
    axes: [Option<Axis>; 2],
    keys: Vec<Key>,
    /// For each axis, the brush's two ends as shares of it.
    brush: Option<[[f64; 2]; 2]>,
}

fn axis(view: &ViewState, at: usize, channel: &Channel) -> Result<Option<Axis>> {
    let (result, Some(name)) = (view.result.clone()?, channel.name()) else { return Ok(None) };
    let column = result.marks.schema().index_of(name)?;
    let role = result.about.roles[column];
    let is_length = matches!(role, Role::Measure { .. }) && view.spec.mark != Mark::Point;
    let Some(order) = Order::of(result.marks.schema().field(column).data_type()).filter(|_| !is_length) else {
        return Ok(None);
    };
    let ends = match (channel.domain.as_deref(), &result.density) {
        (Some([low, high]), _) => Some([order.real(low)?, order.real(high)?]),
        (None, Some(density)) => Some(density.extent[at]),
        (None, None) => {
            let step = if let Role::Bin(Step::Number(step)) = role { step } else { 0.0 };
            let reals = order.reals(&result.unfiltered.column(column)?)?;
            reals
                .iter()
                .flatten()
                .filter(|real| real.is_finite())
                .map(|real| [real, real + step])
                .reduce(|a, b| [a[0].min(b[0]), a[1].max(b[1])])
        }
    };
    Ok(ends.map(|ends| Axis { order, ends }))
}

impl Target {
    fn new(view: &ViewState) -> Result<Option<Self>> {
        let result = view.result.clone()?;
        let mut axes = [axis(view, 0, &view.spec.x)?, axis(view, 1, &view.spec.y)?];
        if matches!(view.spec.mark, Mark::Bar | Mark::Line | Mark::Area) && axes[0].is_some() {
            axes[1] = None;
        }
        let keys =
            (0..result.marks.len().min(MOST_KEYS)).filter(|_| !result.about.keys.is_empty()).map(|row| result.key(row));
        let target = Self { name: view.spec.name.value.clone(), axes, keys: keys.collect::<Result<_>>()?, brush: None };
        Ok(Some(target)
            .filter(|target| view.spec.mark != Mark::Table && (target.has_axis() || !target.keys.is_empty())))
    }

    fn has_axis(&self) -> bool {
        self.axes.iter().any(Option::is_some)
    }

    /// The steps of one drag: a new brush, or a move or resize of the one that is there.
    fn drag(&mut self, rng: &mut Rng) -> Vec<Part> {
        let from =
            self.brush.filter(|_| rng.f64() < 0.8).unwrap_or_else(|| [[rng.f64() * 0.6; 2], [rng.f64() * 0.6; 2]]);
        let is_move = from[0][0] != from[0][1] && rng.bool();
        let to = from.map(|[low, high]| match is_move {
            true => {
                let start = rng.f64() * (1.0 - (high - low));
                [start, start + high - low]
            }
            false => [low, (low + 0.05 + rng.f64() * 0.45).min(1.0)],
        });
        self.brush = Some(to);
        let steps = rng.u32(20..70);
        let part = |step: u32| {
            let eased = (1.0 - (std::f64::consts::PI * f64::from(step) / f64::from(steps)).cos()) / 2.0;
            let [x, y] = [0, 1].map(|at| {
                let Axis { order, ends: [low, high] } = self.axes[at].as_ref()?;
                let share =
                    |end: usize| ((from[at][end] + (to[at][end] - from[at][end]) * eased) * PIXELS).round() / PIXELS;
                Some(Box::new([0, 1].map(|end| order.bound(low + (high - low) * share(end)))))
            });
            Part::Brush { x, y }
        };
        let mut parts: Vec<Part> = (1..=steps).map(part).collect();
        parts.dedup();
        parts
    }

    /// Clicks on a few marks in turn, some with Shift held.
    fn clicks(&self, rng: &mut Rng) -> Vec<Part> {
        let mut keys = Vec::new();
        let click = |_| {
            keys.truncate(if rng.f64() < 0.4 { usize::MAX } else { 0 });
            keys.push(self.keys[rng.usize(..self.keys.len())].clone());
            Part::Pick { keys: keys.clone() }
        };
        (0..6).map(click).collect()
    }
}

pub fn make_up(snapshot: &Snapshot, only: &[String], events: usize, seed: u64) -> Result<Script> {
    let names = || snapshot.views.iter().map(|view| view.spec.name.as_str());
    if let Some(unknown) = only.iter().find(|name| !names().any(|known| known == *name)) {
        return Err(suggest::unknown("view", unknown, names()));
    }
    let views = snapshot
        .views
        .iter()
        .filter(|view| if only.is_empty() { view.spec.control.is_none() } else { only.contains(&view.spec.name) });
    let mut targets: Vec<Target> = views.filter_map(|view| Target::new(view).transpose()).collect::<Result<_>>()?;
    if targets.is_empty() {
        return Err(Error::new("no chart here can be brushed or picked").help("give a script of events to replay"));
    }

    let (mut rng, mut clock, mut script, mut selected) = (Rng::with_seed(seed), 0.0, Vec::new(), Vec::<usize>::new());
    while script.len() < events {
        let at = rng.usize(..targets.len());
        selected.retain(|&other| other != at);
        selected.push(at);
        // People keep two or three selections at a time.
        if selected.len() > 3 {
            let oldest = &mut targets[selected.remove(0)];
            (oldest.brush, clock) = (None, clock + 900.0);
            script.push(Event { at: Some(clock), ..Action::Clear { view: Some(oldest.name.clone()) }.into() });
        }
        for _ in 0..rng.u32(1..4) {
            let (target, pause) = (&mut targets[at], rng.u32(600..2500));
            let (parts, pace) =
                if target.has_axis() { (target.drag(&mut rng), 16..40) } else { (target.clicks(&mut rng), 400..900) };
            clock += f64::from(pause);
            for (step, part) in parts.into_iter().enumerate() {
                clock += f64::from(rng.u32(pace.clone()));
                script.push(Event {
                    action: Action::Select { view: target.name.clone(), part, add: false },
                    at: Some(clock),
                    continues: step > 0 && target.has_axis(),
                });
            }
        }
    }
    let placed = |(event, line): (Event, usize)| {
        (event.clone(), Place::on_line("the made-up script", &event.to_json().to_string(), line))
    };
    Ok(script.into_iter().zip(1..=events).map(placed).collect())
}
