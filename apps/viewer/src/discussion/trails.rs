//! Trails of states: making one, and playing one as a tour.

use std::time::{Duration, Instant};

use egui::{Button, Label, TextEdit, Ui};
use provis_model::text::counted;
use provis_sharing::{Change, Trail};

use super::Discussion;
use crate::panel::{self, weak};

/// How long a tour that is playing stays at each stop.
const STAY: Duration = Duration::from_secs(4);

pub struct Tour {
    trail: Trail,
    at: usize,
    /// When it moves on, if it is playing.
    pub due: Option<Instant>,
}

impl Discussion {
    pub(super) fn begin_tour(&mut self, trail: &Trail) {
        self.tour = Some(Tour { trail: trail.clone(), at: 0, due: None });
        self.go_to_stop(0, true);
    }

    fn go_to_stop(&mut self, at: usize, is_playing: bool) {
        let Some(tour) = &mut self.tour else { return };
        (tour.at, tour.due) = (at, (is_playing && at + 1 < tour.trail.stops.len()).then(|| Instant::now() + STAY));
        self.destination = tour.trail.stops.get(at).map(|stop| stop.link.clone());
    }

    /// Returns whether it was time to.
    pub(super) fn step_tour(&mut self) -> bool {
        let next =
            self.tour.as_ref().filter(|own| own.due.is_some_and(|due| due <= Instant::now())).map(|own| own.at + 1);
        next.inspect(|next| self.go_to_stop(*next, true)).is_some()
    }

    pub(super) fn show_tour(&mut self, ui: &mut Ui) {
        let Some(Tour { trail, at, due }) = &self.tour else { return };
        let (at, count, is_playing) = (*at, trail.stops.len(), due.is_some());
        panel::heading(ui, &format!("{}: {} of {count}", trail.name, at + 1));
        trail.stops.get(at).into_iter().for_each(|stop| drop(ui.label(&stop.caption)));
        ui.horizontal(|ui| {
            let steps = [
                ("Back", at.checked_sub(1), false),
                (if is_playing { "Pause" } else { "Play" }, Some(if at + 1 < count { at } else { 0 }), !is_playing),
                ("Next", Some(at + 1).filter(|next| *next < count), false),
            ];
            for (label, to, plays) in steps {
                if ui.add_enabled(to.is_some(), Button::new(label)).clicked() {
                    self.go_to_stop(to.unwrap_or(at), plays);
                }
            }
            self.tour.take_if(|_| ui.button("End the tour").clicked());
        });
    }

    pub(super) fn show_trail(&mut self, ui: &mut Ui, trail: &Trail) {
        ui.separator();
        ui.add(Label::new(&trail.name).truncate());
        ui.horizontal_wrapped(|ui| {
            weak(ui, format!("{}, by {}", counted(trail.stops.len(), "stop"), trail.author));
            ui.link("Play").clicked().then(|| self.begin_tour(trail));
            if trail.author == self.sharing.name.trim() {
                self.show_delete(ui, Change::DeleteTrail(trail.id));
            }
        });
    }

    pub(super) fn show_trails(&mut self, ui: &mut Ui) {
        panel::heading(ui, "A new trail");
        self.trail.1.retain_mut(|stop| {
            let row = ui.horizontal(|ui| {
                ui.add(TextEdit::singleline(&mut stop.caption).desired_width(236.0).margin(4));
                ui.button("×").on_hover_text("Remove this stop").clicked()
            });
            !row.inner
        });
        if ui.button("Add this state").clicked() {
            let stop = self.stop_here();
            self.trail.1.extend(stop);
        }
        let (reading, (name, stops)) = (self.reading.clone(), &mut self.trail);
        let row = ui.horizontal(|ui| {
            ui.add(TextEdit::singleline(name).hint_text("Its name").desired_width(180.0).margin(4));
            ui.add_enabled(!stops.is_empty() && !name.trim().is_empty(), Button::new("Save trail")).clicked()
        });
        if row.inner {
            self.change(Change::AddTrail(self.trail.0.trim().to_owned(), self.trail.1.clone()));
        }
        reading.talk.trails.iter().rev().for_each(|trail| self.show_trail(ui, trail));
    }
}
