//! The comment that is being written, and the pens that draw for it.

use egui::{Button, Checkbox, ComboBox, TextEdit, Ui};
use provis_model::drawing::{LONGEST_LABEL, Pen};
use provis_scene::Markup;
use provis_sharing::{Change, Draft, LONGEST_COMMENT, Stop};

use super::Discussion;

fn show_pens(ui: &mut Ui, markup: &mut Markup) {
    ui.horizontal_wrapped(|ui| {
        ui.spacing_mut().item_spacing.x = 3.0;
        for pen in Pen::ALL {
            let is_held = markup.pen == Some(pen);
            if ui.add(Button::new(format!("{pen:?}")).selected(is_held)).on_hover_text("Draw over a view").clicked() {
                markup.pen = (!is_held).then_some(pen);
            }
        }
    });
    if markup.pen == Some(Pen::Text) {
        let field = TextEdit::singleline(&mut markup.label).hint_text("Type, then click on a view");
        ui.add(field.char_limit(LONGEST_LABEL).desired_width(f32::INFINITY).margin(4));
    }
}

impl Discussion {
    pub(super) fn show_composer(&mut self, ui: &mut Ui, markup: &mut Markup) {
        let (reading, draft) = (self.reading.clone(), &mut self.draft);
        let parent = draft.parent.and_then(|id| reading.talk.comment(id));
        draft.parent.take_if(|_| {
            parent.is_none_or(|own| {
                ui.add(Button::new(format!("Replying to {}  ×", own.author)).selected(true)).clicked()
            })
        });
        let field =
            TextEdit::multiline(&mut draft.text).hint_text("Comment on what you see").char_limit(LONGEST_COMMENT);
        let field = ui.add(field.desired_rows(3).desired_width(f32::INFINITY).margin(6));
        (self.editing.is_none() && std::mem::take(&mut self.wants_keys)).then(|| field.request_focus());
        show_pens(ui, markup);
        ui.add_enabled(reading.has_selection, Checkbox::new(&mut draft.note, "Pin it to the selected rows"));
        if !reading.talk.trails.is_empty() {
            let chosen = reading.talk.trails.iter().find(|own| Some(own.id) == draft.trail);
            ComboBox::from_id_salt("trail")
                .selected_text(chosen.map_or("No trail", |own| &own.name))
                .truncate()
                .show_ui(ui, |ui| {
                    ui.selectable_value(&mut draft.trail, None, "No trail");
                    reading
                        .talk
                        .trails
                        .iter()
                        .rev()
                        .for_each(|own| drop(ui.selectable_value(&mut draft.trail, Some(own.id), &own.name)));
                });
        }
        ui.horizontal(|ui| {
            let has_something = !self.draft.text.trim().is_empty() || !markup.sketch.is_empty();
            if ui.add_enabled(has_something && !self.is_saving, Button::new("Post")).clicked()
                && let Some(Stop { link, caption }) = self.stop_here()
            {
                let (drawings, note) = (markup.sketch.clone(), self.draft.note && reading.has_selection);
                self.change(Change::Post(Draft { link, caption, drawings, note, ..self.draft.clone() }));
            }
            ui.label("as");
            let name =
                TextEdit::singleline(&mut self.sharing.name).hint_text("your name").desired_width(96.0).margin(4);
            ui.add_enabled(!self.sharing.is_fixed, name);
            markup.sketch.pop_if(|_| ui.button("Undo drawing").clicked());
        });
    }
}
