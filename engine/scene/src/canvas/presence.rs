//! How much of each layer is seen. One that comes or goes does so over a moment, so a camera at rest shows true positions.

use std::time::Instant;

use provis_model::spec::canvas::{CanvasSpec, Placement};

const SECONDS: f32 = 0.6;
/// A layer is faintest at the ends of its range, and whole from this factor inside them.
const FADE: f64 = 1.3;
const FAINTEST: f64 = 0.45;

#[derive(Clone)]
pub struct Presence {
    pub opacity: f32,
    /// While its marks split from those of a layer that gives way to it, or merge into them: that, and how far apart they are.
    pub split: Option<(String, f64)>,
}

#[derive(Default)]
pub struct Presences {
    layers: Vec<Standing>,
}

struct Standing {
    layer: String,
    is_seen: bool,
    /// Whether the camera was above its range when it was last outside.
    by_top: bool,
    /// When it came or went, until that is over.
    since: Option<Instant>,
}

/// Its opacity, were it in range.
fn strength(placement: &Placement, elevation: f64) -> f32 {
    let [low, high] = placement.elevations;
    let inside = ((elevation / low).min(high / elevation).ln() / FADE.ln()).clamp(0.0, 1.0);
    (FAINTEST + (1.0 - FAINTEST) * inside) as f32
}

impl Presence {
    pub fn still(placement: &Placement, elevation: f64) -> Self {
        Self {
            opacity: if placement.is_seen_from(elevation) { strength(placement, elevation) } else { 0.0 },
            split: None,
        }
    }
}

impl Presences {
    pub fn is_moving(&self) -> bool {
        self.layers.iter().any(|own| own.since.is_some())
    }

    pub fn at(&mut self, canvas: &CanvasSpec, elevation: f64, now: Instant) -> Vec<Presence> {
        let age = |since: Instant| now.saturating_duration_since(since).as_secs_f32() / SECONDS;
        let follow = |placement: &Placement| {
            let is_seen = placement.is_seen_from(elevation);
            let old = self.layers.iter().find(|own| own.layer == *placement.layer);
            let since = match old {
                Some(old) if old.is_seen == is_seen => old.since.filter(|since| age(*since) < 1.0),
                // One that turns back does so from where it has got to.
                Some(old) => {
                    let done = old.since.map_or(0.0, |since| (1.0 - age(since)).max(0.0));
                    now.checked_sub(std::time::Duration::from_secs_f32(done * SECONDS))
                }
                None => None,
            };
            let by_top = if is_seen { old.is_some_and(|old| old.by_top) } else { elevation >= placement.elevations[1] };
            Standing { layer: placement.layer.value.clone(), is_seen, by_top, since }
        };
        self.layers = canvas.layers.iter().map(follow).collect();
        let presence = |(placement, Standing { is_seen, by_top, since, .. }): (&Placement, &Standing)| {
            let time = since.map_or(1.0, age);
            let time = if *is_seen { time } else { 1.0 - time };
            let parent = canvas.layers.iter().find(|other| *by_top && other.gives_way_to(placement));
            let parent = parent.filter(|_| since.is_some());
            let apart = f64::from(time * time * (3.0 - 2.0 * time));
            Presence {
                opacity: strength(placement, elevation) * if parent.is_some() { (3.0 * time).min(1.0) } else { time },
                split: parent.map(|parent| (parent.layer.value.clone(), apart)),
            }
        };
        canvas.layers.iter().zip(&self.layers).map(presence).collect()
    }
}
