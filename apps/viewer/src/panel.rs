//! What the panels beside the board share: their frame, the rows of their forms, and saving.

use std::path::{Path, PathBuf};

use egui::{Area, Button, ComboBox, Context, Frame, Id, Rect, RichText, ScrollArea, TextEdit, Ui};
use provis_dashboard::authoring::Edit;
use provis_model::snapshot::Snapshot;
use provis_model::spec::canvas::alter::Section;

use crate::document::Document;

/// In logical pixels.
pub const WIDTH: f32 = 320.0;
pub const FIELD: f32 = 196.0;

pub enum Command {
    Edit(Edit),
    Undo,
    Save(PathBuf),
    SaveOne(Section),
}

#[derive(Default)]
pub struct Saving {
    /// Where to save, once a person has had the chance to say.
    path: Option<String>,
}

/// At the right of a page of this size.
pub fn show<T>(context: &Context, name: &str, page: [f32; 2], contents: impl FnOnce(&mut Ui) -> T) -> T {
    let place = Rect::from_min_size([page[0] - WIDTH, 0.0].into(), [WIDTH, page[1]].into());
    let contents = |ui: &mut Ui| {
        ui.set_width(WIDTH - 32.0);
        ui.spacing_mut().item_spacing.y = 6.0;
        contents(ui)
    };
    let panel = |ui: &mut Ui| {
        let (fill, stroke) = (ui.visuals().window_fill, ui.visuals().window_stroke);
        ui.painter().rect(place.expand2([0.0, 1.0].into()), 0, fill, stroke, egui::StrokeKind::Inside);
        let room = page[1] - 24.0;
        let scroll = ScrollArea::vertical().min_scrolled_height(room).max_height(room).auto_shrink([true, false]);
        Frame::new().inner_margin(12).show(ui, |ui| scroll.show(ui, contents).inner).inner
    };
    Area::new(Id::unique(name)).fixed_pos(place.min).constrain(false).fade_in(false).show(context, panel).inner
}

pub fn heading(ui: &mut Ui, text: &str) {
    ui.add_space(4.0);
    ui.separator();
    ui.label(RichText::new(text).size(14.0));
}

pub fn weak(ui: &mut Ui, text: impl Into<String>) {
    ui.label(RichText::new(text).weak());
}

/// A box that can be clicked as a whole, but for what is in it.
pub fn card(ui: &mut Ui, id: u64, is_lit: bool, contents: impl FnOnce(&mut Ui)) -> egui::Response {
    let usual = ui.visuals().widgets.inactive.bg_stroke;
    let stroke = if is_lit { egui::Stroke::new(1.0, ui.visuals().hyperlink_color) } else { usual };
    let framed = |ui: &mut Ui| {
        Frame::new().stroke(stroke).corner_radius(6).inner_margin(8).show(ui, |ui| {
            ui.set_width(ui.available_width());
            ui.spacing_mut().item_spacing.y = 3.0;
            contents(ui)
        })
    };
    ui.scope_builder(egui::UiBuilder::new().id_salt(id).sense(egui::Sense::click()), framed).response
}

pub fn grid<T>(ui: &mut Ui, name: &str, rows: impl FnOnce(&mut Ui) -> T) -> T {
    egui::Grid::new(name).num_columns(2).min_col_width(76.0).spacing([8.0, 5.0]).show(ui, rows).inner
}

pub fn sql_box(ui: &mut Ui, sql: &mut String) {
    ui.add(
        TextEdit::multiline(sql).code_editor().lock_focus(false).desired_rows(4).desired_width(f32::INFINITY).margin(6),
    );
}

/// A row with a menu. Returns what was chosen, unless that is how it is already.
pub fn choose<T>(ui: &mut Ui, label: &str, current: &str, choices: impl IntoIterator<Item = (String, T)>) -> Option<T> {
    ui.label(RichText::new(label).weak());
    let list = |ui: &mut Ui| {
        let clicked = choices
            .into_iter()
            .filter(|(text, _)| ui.selectable_label(text == current, text).clicked() && text != current);
        clicked.last().map(|(_, choice)| choice)
    };
    let chosen = ComboBox::from_id_salt(label)
        .selected_text(current)
        .width(FIELD)
        .height(420.0)
        .truncate()
        .show_ui(ui, list)
        .inner;
    ui.end_row();
    chosen.flatten()
}

/// A row with a line of text.
pub fn text_row(ui: &mut Ui, label: &str, text: &mut String) -> egui::Response {
    ui.label(RichText::new(label).weak());
    let field = ui.add(TextEdit::singleline(text).desired_width(FIELD - 8.0).margin(4));
    ui.end_row();
    field
}

/// Like [`text_row`]. Returns whether a person has finished changing it from `current`.
pub fn type_in(ui: &mut Ui, label: &str, text: &mut String, current: &str) -> bool {
    text_row(ui, label, text).lost_focus() && text != current
}

impl Saving {
    pub fn show(&mut self, ui: &mut Ui, document: &Document, snapshot: &Snapshot) -> Option<Command> {
        let path = self.path.get_or_insert_with(|| match &document.file {
            Some(file) => file.display().to_string(),
            None if snapshot.spec.name.ends_with(".toml") => snapshot.spec.name.clone(),
            None => format!("{}.toml", snapshot.tables.first().map_or("dashboard", |(name, _)| name)),
        });
        ui.add(TextEdit::singleline(path).desired_width(f32::INFINITY).margin(4)).on_hover_text("The file to save to");
        let (is_own, has_changes) = (document.file.as_deref() == Some(Path::new(path)), document.has_unsaved_changes());
        let is_taken = !is_own && Path::new(path).exists();
        let buttons = |ui: &mut Ui| {
            let save = ui
                .add_enabled(
                    (has_changes || !is_own) && !document.is_busy(),
                    Button::new(if is_taken { "Replace the file" } else { "Save" }),
                )
                .clicked();
            let undo = ui.add_enabled(document.can_undo(), Button::new("Undo")).clicked();
            let state = if document.is_busy() {
                "updating…"
            } else if has_changes {
                "unsaved changes"
            } else {
                ""
            };
            ui.label(RichText::new(state).weak());
            save.then(|| Command::Save(path.clone().into())).or(undo.then_some(Command::Undo))
        };
        ui.horizontal(buttons).inner
    }
}
