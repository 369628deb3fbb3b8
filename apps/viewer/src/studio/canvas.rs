//! The form of a canvas: its projection, its speed of zoom, its home and its bookmarks.

use egui::{Button, RichText, TextEdit, Ui};
use provis_model::canvas::Plane;
use provis_model::spec::canvas::ZoomSpeed;
use provis_model::spec::canvas::alter::{Alteration, Section, camera, free_name};
use provis_model::spec::{Spec, Word};
use provis_scene::Easel;

use super::Bench;
use crate::panel::{choose, grid};

/// The name of an empty canvas and of its view, with what makes them.
pub fn new_canvas(spec: &Spec) -> (String, Vec<Alteration>) {
    let name = free_name(spec, "canvas");
    (name.clone(), vec![Alteration::Add(Section::Canvas(name.clone()), Vec::new()), Alteration::Show(name)])
}

impl Bench<'_> {
    fn show_bookmarks(&mut self, ui: &mut Ui) {
        let (canvas, mut bookmarks) = (self.canvas, self.canvas.bookmarks.clone());
        for (at, (name, _)) in canvas.bookmarks.iter().enumerate() {
            ui.label(RichText::new("bookmark").weak());
            ui.horizontal(|ui| {
                let draft = self.draft(&format!("{} bookmark {at}", *canvas.name), name);
                if ui.add(TextEdit::singleline(draft).desired_width(120.0).margin(4)).lost_focus() {
                    bookmarks[at].0 = draft.clone();
                }
                if ui.button("Delete").clicked() {
                    bookmarks[at].0.clear();
                }
            });
            ui.end_row();
        }
        bookmarks.retain(|(name, _)| !name.trim().is_empty());
        if bookmarks != canvas.bookmarks {
            self.alter(vec![Alteration::bookmarks(&canvas.name, &bookmarks)], true);
        }
    }

    pub(super) fn show_canvas(&mut self, ui: &mut Ui) {
        let (canvas, section) = (self.canvas, Section::Canvas(self.canvas.name.value.clone()));
        self.show_state(ui, &section);
        let mut changes = grid(ui, "canvas", |ui| {
            let title = self.text_in(ui, &canvas.name, "title", canvas.title.as_deref().unwrap_or_default());
            let planes = [("none", None), ("mercator", Some("mercator"))]
                .map(|(word, own)| (word.to_owned(), ("projection", own.map(Into::into))));
            let speeds = ZoomSpeed::ALL.iter().map(|&(word, _)| (word.to_owned(), ("zoom", Some(word.into()))));
            let changes = vec![
                title.map(|title| ("title", (!title.is_empty()).then(|| title.into()))),
                choose(ui, "projection", if canvas.plane == Plane::Flat { "none" } else { "mercator" }, planes),
                choose(ui, "zoom speed", &canvas.zoom.to_string(), speeds),
            ];
            self.show_bookmarks(ui);
            changes
        });
        ui.horizontal(|ui| {
            changes.push(ui.button("Make this home").clicked().then(|| ("home", Some(camera(None, self.survey.here)))));
            let is_reset = ui.add_enabled(canvas.home.is_some(), Button::new("Home from the data")).clicked();
            changes.push(is_reset.then_some(("home", None)));
        });
        if let Some(setting) = changes.into_iter().flatten().next() {
            self.alter(vec![Alteration::Set(section, vec![setting])], true);
        }
        if ui.button("New canvas").clicked() {
            let (view, alterations) = new_canvas(self.spec);
            self.alter(alterations, true);
            *self.easel = Easel::new(view);
        }
    }
}
