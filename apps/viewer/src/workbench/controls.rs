//! The editor above the table, and the player's controls below it.

use egui::{
    Align, Align2, Area, Button, ComboBox, Context, Id, Key, Layout, Modifiers, RichText, ScrollArea, Slider, TextEdit,
    Ui,
};
use provis_model::spec::ThemeName;
use provis_scene::{Rect, Settings, Theme};

use super::{ABOVE, BELOW, MARGIN, Workbench};
use crate::dialogs::{floating, show_error};

const SPEEDS: [f32; 5] = [0.25, 0.5, 1.0, 2.0, 4.0];

/// A strip across the page.
fn strip(context: &Context, name: &str, page: Rect, top: f32, contents: impl FnOnce(&mut Ui)) {
    Area::new(Id::unique(name)).fixed_pos([MARGIN, top]).constrain(false).fade_in(false).show(context, |ui| {
        ui.set_width(page.width() - 2.0 * MARGIN);
        contents(ui)
    });
}

impl Workbench {
    pub(super) fn show_editor(&mut self, context: &Context, page: Rect, room: usize, settings: &mut Settings) {
        let is_entered = context.input_mut(|input| input.consume_key(Modifiers::COMMAND, Key::Enter));
        strip(context, "query", page, 12.0, |ui| {
            ui.horizontal(|ui| {
                let run = ui.add_enabled(!self.text.trim().is_empty(), Button::new("Run")).on_hover_text("Ctrl+Enter");
                if run.clicked() || is_entered && run.enabled() {
                    self.run(self.text.clone(), room);
                }
                self.show_history(ui, room);
                if self.runner.is_busy() && self.outcome.is_some() && ui.button("Stop").clicked() {
                    self.runner.stop();
                }
                ui.with_layout(Layout::right_to_left(Align::Center), |ui| {
                    settings.workbench &= !(self.has_dashboard && ui.button("Dashboard").clicked());
                    let (label, other) = if settings.theme == ThemeName::Dark {
                        ("Light", ThemeName::Light)
                    } else {
                        ("Dark", ThemeName::Dark)
                    };
                    settings.theme = if ui.button(label).clicked() { other } else { settings.theme };
                    let hint = "Click a heading to sort, filter, group or pivot, or a cell to filter by its value";
                    ui.add(egui::Label::new(RichText::new(hint).weak()).truncate());
                });
            });
            ui.add_space(4.0);
            let height = ABOVE - 58.0;
            ScrollArea::vertical().min_scrolled_height(height).max_height(height).show(ui, |ui| {
                let editor = TextEdit::multiline(&mut self.text).code_editor().lock_focus(false).margin(8);
                let editor = editor.background_color(ui.visuals().window_fill).min_size([0.0, height - 2.0].into());
                self.is_touring &= !ui.add(editor.desired_width(f32::INFINITY)).has_focus();
            });
        });
    }

    fn show_history(&mut self, ui: &mut Ui, room: usize) {
        let (at, count) = (self.at.unwrap_or(0), self.queries.len());
        let earlier = ui.add_enabled(at > 0, Button::new("‹ Earlier")).clicked();
        let later = ui.add_enabled(at + 1 < count, Button::new("Later ›")).clicked();
        if count > 0 {
            ui.label(RichText::new(format!("Query {} of {count}", at + 1)).weak());
        }
        if earlier || later {
            self.is_touring = false;
            self.go_to(if earlier { at - 1 } else { at + 1 }, room);
        }
    }

    pub(super) fn show_player(&mut self, context: &Context, page: Rect, settings: &mut Settings) {
        let controls = |ui: &mut Ui| {
            let player = self.player.as_ref();
            let (mut position, length) = player.map_or((0.0, 0.0), |player| (player.position(), player.reel.length()));
            let is_playing = player.is_some_and(|player| player.is_playing());
            let mut button =
                |label: &str| ui.add_enabled(length > 0.0, Button::new(label).min_size([58.0, 0.0].into())).clicked();
            let clicks = [
                button(if is_playing { "Pause" } else { "Play" }),
                button("‹ Step"),
                button("Step ›"),
                button("Replay"),
            ];
            ui.spacing_mut().slider_width = (ui.available_width() - 170.0).max(40.0);
            let slider = Slider::new(&mut position, 0.0..=length.max(0.001))
                .show_value(false)
                .trailing_fill(true)
                .smart_aim(false);
            let is_scrubbed = ui.add_enabled(length > 0.0, slider).changed();
            ComboBox::from_id_salt("speed").width(64.0).selected_text(format!("{}×", self.speed)).show_ui(ui, |ui| {
                SPEEDS
                    .into_iter()
                    .for_each(|speed| drop(ui.selectable_value(&mut self.speed, speed, format!("{speed}×"))))
            });
            ui.checkbox(&mut settings.motion, "Motion").on_hover_text("Turn this off for no animation");

            let keys = [Key::Space, Key::ArrowLeft, Key::ArrowRight];
            let pressed =
                keys.map(|key| !context.egui_wants_keyboard_input() && context.input(|input| input.key_pressed(key)));
            let Some(player) = &mut self.player else { return };
            match (0..4).find(|&at| clicks[at] || pressed.get(at) == Some(&true)) {
                Some(0) if is_playing => player.pause(),
                Some(0) => player.play(),
                Some(3) => player.replay(),
                Some(direction) => player.step(direction == 2),
                None if is_scrubbed => player.seek(position),
                None => return,
            }
            self.is_touring = false;
        };
        strip(context, "player", page, page.bottom - BELOW + 12.0, |ui| drop(ui.horizontal(controls)));
    }

    pub(super) fn show_error(&self, context: &Context, theme: &Theme) {
        if let Some(error) = &self.error {
            let area = Area::new(Id::unique("failure")).anchor(Align2::RIGHT_TOP, [-2.0 * MARGIN, ABOVE + 10.0]);
            floating(context, area.interactable(false), |ui| show_error(ui, error, theme.danger));
        }
    }
}
