//! The panel in which a person adds, restyles, moves and removes views, and saves the dashboard.

mod view;

use std::path::{Path, PathBuf};

use egui::{Area, Button, CollapsingHeader, Context, Frame, Id, Rect, RichText, ScrollArea, TextEdit, Ui};
use provis_dashboard::authoring::{ColumnName, Edit};
use provis_model::snapshot::Snapshot;
use provis_model::spec::Mark;

use self::view::ViewForm;
use crate::document::Document;

/// In logical pixels.
pub const WIDTH: f32 = 320.0;

pub enum Command {
    Edit(Edit),
    Undo,
    Save(PathBuf),
}

#[derive(Default)]
pub struct Editor {
    /// Where to save, once a person has had the chance to say.
    path: Option<String>,
    search: String,
    form: Option<ViewForm>,
}

fn heading(ui: &mut Ui, text: &str) {
    ui.add_space(4.0);
    ui.separator();
    ui.label(RichText::new(text).size(14.0));
}

impl Editor {
    /// `selected` is the position of the view being edited.
    pub fn show(
        &mut self,
        context: &Context,
        page: [f32; 2],
        document: &Document,
        selected: &mut usize,
    ) -> Option<Command> {
        let (snapshot, place) =
            (document.snapshot()?, Rect::from_min_size([page[0] - WIDTH, 0.0].into(), [WIDTH, page[1]].into()));
        let mut shown = (*selected).min(snapshot.spec.views.len() - 1);
        // A view that is being added stays selected until it arrives.
        let selected = if document.is_busy() {
            &mut shown
        } else {
            *selected = shown;
            selected
        };
        let contents = |ui: &mut Ui| {
            ui.set_width(WIDTH - 32.0);
            ui.spacing_mut().item_spacing.y = 6.0;
            let saving = self.show_saving(ui, document, &snapshot);
            // Positions in a change must be those of the dashboard that it is made to.
            if document.is_busy() {
                ui.disable();
            }
            heading(ui, "View");
            self.form.take_if(|form| !form.is_for(&snapshot, *selected));
            let change =
                self.form.get_or_insert_with(|| ViewForm::new(&snapshot, *selected)).show(ui, &snapshot, selected);
            heading(ui, "Add a view of a column");
            saving.or(change.or(self.show_columns(ui, &snapshot, selected)).map(Command::Edit))
        };
        let panel = |ui: &mut Ui| {
            ui.painter().rect(
                place.expand2([0.0, 1.0].into()),
                0,
                ui.visuals().window_fill,
                ui.visuals().window_stroke,
                egui::StrokeKind::Inside,
            );
            let room = page[1] - 24.0;
            let scroll = ScrollArea::vertical().min_scrolled_height(room).max_height(room).auto_shrink([true, false]);
            Frame::new().inner_margin(12).show(ui, |ui| scroll.show(ui, contents).inner).inner
        };
        Area::new(Id::unique("editor")).fixed_pos(place.min).constrain(false).fade_in(false).show(context, panel).inner
    }

    fn show_saving(&mut self, ui: &mut Ui, document: &Document, snapshot: &Snapshot) -> Option<Command> {
        let path = self.path.get_or_insert_with(|| match &document.file {
            Some(file) => file.display().to_string(),
            None => format!("{}.toml", snapshot.tables.first().map_or("dashboard", |(name, _)| name)),
        });
        ui.add(TextEdit::singleline(path).desired_width(f32::INFINITY).margin(4)).on_hover_text("The file to save to");
        let (is_own, has_changes) = (document.file.as_deref() == Some(Path::new(path)), document.has_unsaved_changes());
        let is_taken = !is_own && Path::new(path).exists();
        let buttons = |ui: &mut Ui| {
            let save = ui
                .add_enabled(has_changes || !is_own, Button::new(if is_taken { "Replace the file" } else { "Save" }))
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

    fn show_columns(&mut self, ui: &mut Ui, snapshot: &Snapshot, selected: &mut usize) -> Option<Edit> {
        const LISTED: usize = 200;
        ui.add(
            TextEdit::singleline(&mut self.search)
                .hint_text("Search the columns")
                .desired_width(f32::INFINITY)
                .margin(4),
        );
        // A new chart goes after the last one, and so above the rows.
        let at = snapshot.spec.views.iter().rposition(|view| view.mark != Mark::Table).map_or(0, |last| last + 1);
        let mut chosen = None;
        for (table, schema) in snapshot.tables.iter() {
            let fields = schema
                .fields()
                .iter()
                .filter(|field| field.name().to_lowercase().contains(&self.search.to_lowercase()));
            let list = |ui: &mut Ui| {
                ui.spacing_mut().item_spacing.y = 1.0;
                for field in fields.filter(|field| !field.data_type().is_nested()).take(LISTED) {
                    let button = Button::new(format!("+  {}", field.name())).frame_when_inactive(false).truncate();
                    if ui.add(button.min_size([ui.available_width(), 20.0].into())).clicked() {
                        (chosen, *selected) = (
                            Some(Edit::Add(at, ColumnName { table: table.clone(), column: field.name().clone() })),
                            at,
                        );
                    }
                }
            };
            CollapsingHeader::new(table).default_open(true).show(ui, list);
        }
        chosen
    }
}
