//! The studio's panel: its tools, the layer manager, and the forms of a shape, a layer and a canvas.

mod bars;
mod canvas;
mod layer;
mod shape;

use std::collections::HashMap;
use std::sync::Arc;

use egui::{Button, CollapsingHeader, Context, DragValue, RichText, Ui};
use provis_model::snapshot::Snapshot;
use provis_model::spec::canvas::alter::{Alteration, Section};
use provis_model::spec::canvas::{CanvasSpec, NO_ROWS, ShapeKind};
use provis_model::spec::edit::Document as Toml;
use provis_model::spec::{Spec, Word};
use provis_scene::{Board, Easel, Request, Survey, Theme, Tool};

pub use self::canvas::new_canvas;
use crate::dialogs::color;
use crate::document::Document;
use crate::panel::{self, Command, Saving, type_in};

const TOOLS: [(Tool, &str, &str); 6] = [
    (Tool::Browse, "Browse", "Drag to pan, and turn the wheel to zoom."),
    (Tool::Select, "Edit", "Drag a shape of this layer to move it, a corner to resize it, or its knob to turn it."),
    (Tool::Erase, "Erase", "Click a shape of this layer to erase it, with all its copies."),
    (Tool::Translate, "Shift", "Drag a mark of this layer to where it belongs, and the others follow."),
    (Tool::Scale, "Scale", "Click a mark that is in its place. Then drag another to where it belongs."),
    (Tool::Join, "Join", "Drag a box round some marks. Then drag them onto another canvas."),
];

#[derive(Default)]
pub struct Studio {
    bars: bars::Bars,
    /// What has been typed in each field, with what that was changed from.
    typed: HashMap<String, (String, String)>,
    /// The sections that differ from the file, and the two texts that this was found from.
    unsaved: (Vec<Section>, [String; 2]),
}

/// What the parts of the panel work on.
struct Bench<'a> {
    spec: &'a Spec,
    snapshot: &'a Snapshot,
    canvas: &'a CanvasSpec,
    survey: &'a Survey,
    theme: &'static Theme,
    unsaved: &'a [Section],
    board: &'a mut Board,
    easel: &'a mut Easel,
    typed: &'a mut HashMap<String, (String, String)>,
    requests: &'a mut Vec<Request>,
    command: Option<Command>,
}

/// A row with a number to drag or type. Returns it if it has changed, and whether a person is done with it.
fn number_in(ui: &mut Ui, mut value: f64, step: f64) -> Option<(f64, bool)> {
    let response = ui.add(DragValue::new(&mut value).speed(step).max_decimals(9).update_while_editing(false));
    let tidy = if response.dragged() { provis_model::canvas::rounded(value, step) } else { value };
    (response.changed() || response.drag_stopped()).then_some((tidy, !response.dragged()))
}

impl Bench<'_> {
    fn alter(&mut self, alterations: Vec<Alteration>, is_done: bool) {
        self.requests.push(Request::Alter(alterations, is_done));
    }

    /// What has been typed in a field since it was `current`.
    fn draft(&mut self, field: &str, current: &str) -> &mut String {
        let draft = self.typed.entry(field.to_owned()).or_default();
        if draft.1 != current {
            *draft = (current.to_owned(), current.to_owned());
        }
        &mut draft.0
    }

    /// A row with a line of text. Returns that, once a person has finished changing it.
    fn text_in(&mut self, ui: &mut Ui, owner: &str, label: &str, current: &str) -> Option<String> {
        let draft = self.draft(&format!("{owner} {label}"), current);
        type_in(ui, label, draft, current).then(|| draft.clone())
    }

    /// The row that says whether a layer or a canvas is saved, saves it, and protects it.
    fn show_state(&mut self, ui: &mut Ui, section: &Section) {
        ui.horizontal(|ui| {
            let (mut is_protected, is_unsaved) = (section.is_protected(self.spec), self.unsaved.contains(section));
            if ui.checkbox(&mut is_protected, "Protect").changed() {
                self.alter(vec![Alteration::Protect(section.clone(), is_protected)], true);
            }
            if ui.add_enabled(is_unsaved && self.board.preview.is_none(), Button::new("Save this alone")).clicked() {
                self.command = Some(Command::SaveOne(section.clone()));
            }
            ui.label(
                RichText::new(if is_unsaved { "unsaved" } else { "" }).color(color(self.theme.palette[bars::UNSAVED])),
            );
        });
    }

    fn show_tools(&mut self, ui: &mut Ui) {
        let drawing =
            ShapeKind::ALL.iter().map(|&(word, kind)| (Tool::Draw(kind), provis_model::format::heading(word)));
        for row in [Vec::from_iter(TOOLS.map(|(tool, label, _)| (tool, label.to_owned()))), drawing.collect()] {
            ui.horizontal_wrapped(|ui| {
                (ui.spacing_mut().item_spacing, ui.spacing_mut().button_padding) =
                    ([3.0, 3.0].into(), [6.0, 3.0].into());
                for (tool, label) in row {
                    if ui.add(Button::new(label).selected(self.easel.tool == tool)).clicked() {
                        self.easel.take_up(tool);
                    }
                }
            });
        }
        let hint = match self.easel.tool {
            Tool::Draw(ShapeKind::Polygon | ShapeKind::Polyline) => "Click each corner, and the last one twice.",
            Tool::Draw(_) => "Click or drag on the canvas to draw in this layer.",
            tool => TOOLS.iter().find(|(own, ..)| *own == tool).map_or("", |(.., hint)| hint),
        };
        // It keeps its height, so that what is below stays put.
        ui.allocate_ui([ui.available_width(), 32.0].into(), |ui| {
            ui.set_min_height(32.0);
            ui.label(RichText::new(hint).weak());
        });
    }

    fn show(&mut self, ui: &mut Ui, bars: &mut bars::Bars) {
        let names = || self.canvas.layers.iter().map(|own| &own.layer.value);
        if self.easel.layer.as_ref().is_none_or(|layer| !names().any(|own| own == layer)) && self.requests.is_empty() {
            let has_rows = |name: &str| self.spec.layer(name).is_ok_and(|(view, _)| *view.sql != NO_ROWS);
            let best = self
                .canvas
                .layers
                .iter()
                .max_by_key(|own| (own.is_seen_from(self.survey.frame.eye.elevation), has_rows(&own.layer)));
            self.easel.turn_to(best.map(|own| own.layer.value.clone()));
        }
        ui.separator();
        self.show_tools(ui);
        bars.show(ui, self);
        self.show_adding(ui);
        let (spec, canvas) = (self.spec, Section::Canvas(self.canvas.name.value.clone()));
        let part = |ui: &mut Ui, kind: &str, title: String, is_open: bool, body: &mut dyn FnMut(&mut Ui)| {
            ui.separator();
            CollapsingHeader::new(RichText::new(title).size(14.0))
                .id_salt(kind)
                .default_open(is_open)
                .show_unindented(ui, body);
        };
        let mark = |section: &Section| if self.unsaved.contains(section) { " (unsaved)" } else { "" };
        let of_canvas = format!("Canvas: {}{}", *self.canvas.name, mark(&canvas));
        if let Some((view, layer)) = self.easel.layer.as_ref().and_then(|name| spec.layer(name).ok()) {
            let of_layer = format!("Layer: {}{}", *view.name, mark(&Section::Layer(view.name.value.clone())));
            part(ui, "shape", "Shape".into(), true, &mut |ui| self.show_shapes(ui, &view.name, layer));
            part(ui, "layer", of_layer, true, &mut |ui| self.show_layer(ui, view, layer));
        }
        part(ui, "canvas", of_canvas, true, &mut |ui| self.show_canvas(ui));
    }
}

impl Studio {
    fn find_unsaved(&mut self, spec: &Spec, saved: &str) {
        if self.unsaved.1 != [&spec.text, saved] {
            let canvases = spec.canvases.iter().map(|own| Section::Canvas(own.name.value.clone()));
            let all = spec.layers().map(|(view, _)| Section::Layer(view.name.value.clone())).chain(canvases);
            let both = Toml::parse(&spec.text).ok().zip(Toml::parse(saved).ok());
            let unsaved =
                all.filter(|section| both.as_ref().is_none_or(|(own, saved)| own.differs_from(saved, section)));
            self.unsaved = (unsaved.collect(), [spec.text.clone(), saved.to_owned()]);
        }
    }

    /// Nothing is shown unless the board has an easel.
    pub fn show(
        &mut self,
        context: &Context,
        page: [f32; 2],
        document: &Document,
        saving: &mut Saving,
        board: &mut Board,
        requests: &mut Vec<Request>,
    ) -> Option<Command> {
        let (mut easel, snapshot, spec) = (board.easel.clone()?, document.snapshot()?, Arc::clone(board.drawn_spec()));
        self.find_unsaved(&spec, document.saved_text().unwrap_or_default());
        let (survey, theme) = (board.survey(&easel.view), board.theme());
        let command = panel::show(context, "studio", page, |ui| {
            let saving = saving.show(ui, document, &snapshot);
            let Some((survey, canvas)) = survey.as_ref().and_then(|own| Some((own, spec.canvas(&own.canvas).ok()?)))
            else {
                ui.label(
                    RichText::new(if document.is_busy() { "" } else { "Go back to a canvas to work on it." }).weak(),
                );
                return saving;
            };
            let (unsaved, typed, easel) = (&self.unsaved.0[..], &mut self.typed, &mut easel);
            let mut bench = Bench {
                spec: &spec,
                snapshot: &snapshot,
                canvas,
                survey,
                theme,
                unsaved,
                board,
                easel,
                typed,
                requests,
                command: None,
            };
            bench.show(ui, &mut self.bars);
            saving.or(bench.command)
        });
        board.easel = Some(easel);
        command
    }
}
