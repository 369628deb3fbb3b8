//! The colour of each result that a view keeps, which is also that of what caused it.

use std::sync::Arc;

use provis_model::chronicle::Cause;
use provis_model::snapshot::{Snapshot, ViewState};
use provis_model::spec::ChronicleColors;

use crate::{Color, Theme};

pub struct Inks<'a> {
    snapshot: &'a Snapshot,
    theme: &'static Theme,
    /// Those of all results in ordered colours, ascending, so that a cause has one colour in every view.
    gestures: Vec<u64>,
}

impl<'a> Inks<'a> {
    pub fn new(snapshot: &'a Snapshot, theme: &'static Theme) -> Self {
        let ordered = snapshot.views.iter().filter(|view| view.chronicling.colors == ChronicleColors::Ordered);
        let mut gestures: Vec<u64> =
            ordered.flat_map(|view| &view.chronicle).map(|entry| entry.cause.gesture).collect();
        gestures.sort_unstable();
        gestures.dedup();
        Self { snapshot, theme, gestures }
    }

    fn ink(&self, view: &ViewState, cause: &Cause) -> Color {
        let Theme { palette, text, muted, .. } = self.theme;
        match view.chronicling.colors {
            ChronicleColors::Categorical => *palette.iter().chain([text, muted]).nth(cause.hue).unwrap_or(text),
            ChronicleColors::Ordered => {
                let age = self.gestures.len() - self.gestures.partition_point(|gesture| *gesture <= cause.gesture);
                self.theme.ramp(0.95 - 0.62 * age as f64 / (self.gestures.len() - 1).max(2) as f64)
            }
        }
    }

    /// One for each entry of a view's chronicle.
    pub fn of(&self, view: &ViewState) -> Vec<Color> {
        view.chronicle.iter().map(|entry| self.ink(view, &entry.cause)).collect()
    }

    /// The causes that were made on a view, the oldest first.
    pub fn echoes(&self, name: &str) -> Vec<(Arc<Cause>, Color)> {
        let all =
            self.snapshot.views.iter().flat_map(|view| view.chronicle.iter().map(move |entry| (view, &entry.cause)));
        let own = all.filter(|(_, cause)| cause.view.as_deref() == Some(name));
        let mut echoes: Vec<_> = own.map(|(view, cause)| (cause.clone(), self.ink(view, cause))).collect();
        echoes.sort_by_key(|(cause, _)| cause.gesture);
        echoes.dedup_by_key(|(cause, ink)| (cause.gesture, *ink));
        echoes
    }
}
