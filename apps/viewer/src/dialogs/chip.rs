//! A selection in full: its sentence, and its SQL to copy or change.

use egui::{Button, Label, RichText, ScrollArea, TextEdit, Ui};
use provis_model::Action;
use provis_model::event::Part;
use provis_model::snapshot::ViewState;
use provis_scene::{Menu, Point};

use super::Choice;
use super::menu::{OpenMenu, Page};

pub struct Chip {
    pub view: String,
    pub at: Point,
    /// The sentence that the SQL was last written for, and that SQL.
    shown: Option<(String, String)>,
    text: String,
    is_copied: bool,
    /// The menu that takes its place.
    pub next: Option<OpenMenu>,
}

impl Chip {
    pub fn new(view: String, at: Point) -> Self {
        Self { view, at, shown: None, text: String::new(), is_copied: false, next: None }
    }

    pub fn show(&mut self, ui: &mut Ui, state: &ViewState) -> Option<Choice> {
        let wording = state.wording.as_ref()?;
        if self.shown.as_ref().is_none_or(|(sentence, _)| sentence != wording.sentence()) {
            self.text = wording.sql().unwrap_or_default();
            self.shown = Some((wording.sentence().to_owned(), self.text.clone()));
        }
        ui.set_width(420.0);
        ui.spacing_mut().item_spacing.y = 8.0;
        ui.add(Label::new(wording.sentence().chars().take(300).collect::<String>()).wrap());
        ui.label(RichText::new("The rows of this view where").weak());
        ScrollArea::vertical().min_scrolled_height(200.0).max_height(200.0).show(ui, |ui| {
            let hint = "This selection is not a condition on single rows. You can write one in its place.";
            let editor = TextEdit::multiline(&mut self.text).code_editor().lock_focus(false).hint_text(hint);
            self.is_copied &= !ui.add(editor.desired_rows(3).desired_width(f32::INFINITY).margin(6)).changed();
        });
        let has_text = !self.text.trim().is_empty();
        let is_changed = has_text && self.shown.as_ref().is_some_and(|(_, sql)| *sql != self.text);
        let buttons = |ui: &mut Ui| {
            let is_applied = ui.add_enabled(is_changed, Button::new("Apply")).clicked();
            if ui.add_enabled(has_text, Button::new(if self.is_copied { "Copied" } else { "Copy" })).clicked() {
                ui.ctx().copy_text(self.text.clone());
                self.is_copied = true;
            }
            let has_ladder = state.result.as_ref().is_ok_and(|result| !result.about.ladder.is_empty());
            for (label, page, is_offered) in
                [("Widen to…", Page::Widen, has_ladder), ("Select all with the same…", Page::Same, true)]
            {
                if is_offered && ui.button(label).clicked() {
                    let (view, label, state) = (self.view.clone(), String::new(), state.clone());
                    self.next = Some(OpenMenu::new(
                        Menu { at: self.at, view, key: None, label, is_selected: true, state },
                        page,
                    ));
                }
            }
            is_applied
        };
        let is_applied = ui.horizontal(buttons).inner;
        let part = Part::Where(self.text.trim().to_owned());
        is_applied.then(|| Choice::Send(vec![Action::Select { view: self.view.clone(), part, add: false }]))
    }
}
