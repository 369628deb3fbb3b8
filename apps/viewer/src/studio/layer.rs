//! Adding a layer to a canvas and deleting it, and the form of its query and its positions.

use egui::{Button, RichText, Ui};
use provis_lineage::quoted;
use provis_model::canvas::{Plane, rounded};
use provis_model::order::Order;
use provis_model::spec::canvas::alter::{Alteration, Section, free_name, pair};
use provis_model::spec::canvas::{LayerSpec, NO_ROWS, Placement};
use provis_model::spec::edit::{self, Settings};
use provis_model::spec::{Link, ViewSpec, Word};

use super::Bench;
use crate::panel::{choose, grid, sql_box};

/// How much of the view a layer is fitted into.
const FILLED: f64 = 0.8;

impl Bench<'_> {
    /// Puts a layer on top of the others, and makes it unless there are no `settings`.
    fn add_layer(&mut self, name: String, settings: Option<Settings>, is_map: bool) {
        let (canvas, layers) =
            (&self.canvas.name.value, [&self.canvas.layers[..], &[Placement::everywhere(&name)]].concat());
        let new = settings.map(|settings| Alteration::Add(Section::Layer(name.clone()), settings));
        let map = (is_map && layers.len() == 1)
            .then(|| Alteration::Set(Section::Canvas(canvas.clone()), vec![("projection", Some("mercator".into()))]));
        self.alter(new.into_iter().chain(map).chain([Alteration::layers(canvas, &layers)]).collect(), true);
        self.easel.turn_to(Some(name));
    }

    fn show_choices(&mut self, ui: &mut Ui) {
        let (spec, snapshot, canvas) = (self.spec, self.snapshot, self.canvas);
        ui.label(RichText::new("With the rows of").weak());
        let tables = snapshot.tables.iter().map(|(name, schema)| (name, Some(schema)));
        for (name, schema) in tables.chain(spec.queries.iter().map(|(name, _)| (name, None))) {
            if ui.button(name).clicked() {
                let has = |column: &str| {
                    schema.is_some_and(|own| own.fields().iter().any(|field| field.name().eq_ignore_ascii_case(column)))
                };
                let sql = format!("SELECT * FROM {}", quoted(name));
                let settings =
                    vec![("sql", Some(sql.into())), ("geometry", has("geometry").then(|| "geometry".into()))];
                self.add_layer(
                    free_name(spec, name),
                    Some(settings),
                    has("geometry") || has("latitude") && has("longitude"),
                );
            }
        }
        ui.separator();
        if ui.button("With no rows, to draw on").clicked() {
            self.add_layer(
                free_name(spec, "drawing"),
                Some(vec![("shape", Some(edit::Value::from_iter([0; 0])))]),
                false,
            );
        }
        for (view, layer) in spec.layers().filter(|(view, _)| canvas.layers.iter().all(|own| *own.layer != *view.name))
        {
            if ui.button(format!("Share layer {}", *view.name)).clicked() {
                self.add_layer(view.name.value.clone(), None, layer.plane == Plane::Mercator);
            }
        }
    }

    /// Takes a layer off this canvas, and out of the file unless something else has a use for it.
    fn delete_layer(&mut self, name: &str) {
        let layers = Vec::from_iter(self.canvas.layers.iter().filter(|own| *own.layer != name).cloned());
        let uses = self.spec.canvases.iter().flat_map(|own| &own.layers).filter(|own| *own.layer == name).count();
        let portals = self.spec.layers().flat_map(|(_, own)| &own.shapes).flat_map(|shape| &shape.portal);
        let is_needed = uses > 1 || portals.flat_map(|portal| &portal.only).any(|only| *only.layer == name);
        let removal = (!is_needed).then(|| Alteration::Remove(Section::Layer(name.into())));
        self.alter([Alteration::layers(&self.canvas.name, &layers)].into_iter().chain(removal).collect(), true);
    }

    pub(super) fn show_adding(&mut self, ui: &mut Ui) {
        ui.horizontal(|ui| {
            ui.menu_button("Add a layer", |ui| egui::ScrollArea::vertical().show(ui, |ui| self.show_choices(ui)));
            let is_deleted = ui.add_enabled(self.easel.layer.is_some(), Button::new("Delete it")).clicked();
            self.easel.layer.clone().into_iter().filter(|_| is_deleted).for_each(|name| self.delete_layer(&name));
            ui.checkbox(&mut self.easel.shows_rows, "Show its rows");
        });
    }

    /// The shift and the scale at which a layer's rows fill the view.
    fn fitted(&self, name: &str) -> Option<Settings> {
        let extent = self.snapshot.state(name)?.result.as_ref().ok()?.layer.as_ref()?.unfiltered.extent?;
        let (frame, size) = (&self.survey.frame, extent.size());
        let room = [frame.rect.width(), frame.rect.height()].map(|side| FILLED * f64::from(side) / frame.zoom());
        let scale = [0, 1].map(|axis| {
            if size[axis] > 0.0 { rounded(room[axis] / size[axis], room[axis] / size[axis] / 50.0) } else { 1.0 }
        });
        let shift =
            [0, 1].map(|axis| rounded(frame.eye.at[axis] - scale[axis] * extent.centre()[axis], 1.0 / frame.zoom()));
        Some(vec![("shift", Some(pair(shift))), ("scale", Some(pair(scale)))])
    }

    fn show_columns(&mut self, ui: &mut Ui, name: &str, layer: &LayerSpec) -> Option<Settings> {
        let state = self.snapshot.state(name)?;
        let fields = state.result.as_ref().ok()?.marks.schema().fields().clone();
        let numbers = Vec::from_iter(
            fields.iter().filter(|own| Order::of(own.data_type()).is_some()).map(|own| own.name().clone()),
        );
        let ends = layer.ends.as_ref().map_or([None; 2], |ends| ends.each_ref().map(|own| Some(own.as_str())));
        let mut changes = Vec::new();
        for (keys, current) in [(["x", "y"], [state.spec.x.name(), state.spec.y.name()]), (["x2", "y2"], ends)] {
            for axis in 0..2 {
                let choices = [("none".to_owned(), None)]
                    .into_iter()
                    .chain(numbers.iter().map(|own| (own.clone(), Some(own.as_str()))));
                // The two go together, so the other starts as the same column.
                changes.extend(choose(ui, keys[axis], current[axis].unwrap_or("none"), choices).map(|column| {
                    let other = column.and(current[1 - axis].or(column));
                    vec![(keys[axis], column.map(Into::into)), (keys[1 - axis], other.map(Into::into))]
                }));
            }
        }
        changes.pop()
    }

    pub(super) fn show_layer(&mut self, ui: &mut Ui, view: &ViewSpec, layer: &LayerSpec) {
        let (name, section) = (view.name.as_str(), Section::Layer(view.name.value.clone()));
        self.show_state(ui, &section);
        let mut changes = grid(ui, "layer", |ui| {
            let links = Link::ALL.iter().map(|&(word, _)| (word.to_owned(), vec![("link", Some(word.into()))]));
            vec![self.show_columns(ui, name, layer), choose(ui, "link", &view.link.to_string(), links)]
        });
        let current = if *view.sql == NO_ROWS { "" } else { &view.sql };
        let sql = self.draft(&format!("{name} sql"), current);
        sql_box(ui, sql);
        let sql = sql.clone();
        ui.horizontal(|ui| {
            let mut button = |label: &str, is_enabled: bool| ui.add_enabled(is_enabled, Button::new(label)).clicked();
            let is_aligned = (layer.shift, layer.scale) != ([0.0; 2], [1.0; 2]);
            changes.extend([
                button("Apply SQL", sql != current)
                    .then(|| vec![("sql", (!sql.trim().is_empty()).then(|| edit::text(&sql)))]),
                button("Fit to the view", !current.is_empty()).then(|| self.fitted(name)).flatten(),
                button("Unalign", is_aligned).then(|| vec![("shift", None), ("scale", None)]),
            ]);
        });
        if let Some(settings) = changes.into_iter().flatten().next() {
            self.alter(vec![Alteration::Set(section, settings)], true);
        }
    }
}
