//! The panel in which a person adds, restyles, moves and removes views, and saves the dashboard.

mod view;

use egui::{Button, CollapsingHeader, Context, TextEdit, Ui};
use provis_dashboard::authoring::{ColumnName, Edit};
use provis_model::snapshot::Snapshot;
use provis_model::spec::Mark;

use self::view::ViewForm;
use crate::document::Document;
use crate::panel::{self, Command, Saving, heading};
use crate::studio;

#[derive(Default)]
pub struct Editor {
    search: String,
    form: Option<ViewForm>,
}

impl Editor {
    /// `selected` is the position of the view being edited.
    pub fn show(
        &mut self,
        context: &Context,
        page: [f32; 2],
        document: &Document,
        saving: &mut Saving,
        selected: &mut usize,
    ) -> Option<Command> {
        let snapshot = document.snapshot()?;
        let mut shown = (*selected).min(snapshot.spec.views.len() - 1);
        // A view that is being added stays selected until it arrives.
        let selected = if document.is_busy() {
            &mut shown
        } else {
            *selected = shown;
            selected
        };
        let contents = |ui: &mut Ui| {
            let saving = saving.show(ui, document, &snapshot);
            // Positions in a change must be those of the dashboard that it is made to.
            if document.is_busy() {
                ui.disable();
            }
            heading(ui, "View");
            self.form.take_if(|form| !form.is_for(&snapshot, *selected));
            let change =
                self.form.get_or_insert_with(|| ViewForm::new(&snapshot, *selected)).show(ui, &snapshot, selected);
            ui.separator();
            let new = ui
                .button("Add a canvas to zoom into")
                .clicked()
                .then(|| snapshot.spec.altered(&studio::new_canvas(&snapshot.spec).1));
            let change = change.or(new.and_then(|spec| Some(Edit::Text(spec.ok()?.text))));
            heading(ui, "Add a view of a column");
            saving.or(change.or(self.show_columns(ui, &snapshot, selected)).map(Command::Edit))
        };
        panel::show(context, "editor", page, contents)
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
