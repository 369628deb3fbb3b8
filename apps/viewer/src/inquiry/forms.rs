//! What a person says to put each kind of question.

use egui::{TextEdit, Ui};
use provis_model::event::{Inquiry, Oddity};
use provis_model::snapshot::{Role, ViewResult};
use provis_model::text::counted;
use provis_model::{Key, Value};
use provis_scene::{Inquest, Pointing};

use super::{InquiryPanel, Topic};
use crate::panel::{self, weak};
use crate::thumbnails::Surroundings;

const MOST_OFFERED: usize = 8;
const MOST_SEARCHED: usize = 2000;

/// Some of the keys that the selections have taken from a result.
fn vanished(result: &ViewResult) -> Vec<Key> {
    let keys = |result: &ViewResult| Vec::from_iter((0..result.marks.len()).filter_map(|row| result.key(row).ok()));
    if result.unfiltered.len() > MOST_SEARCHED || result.marks.len() >= result.unfiltered.len() {
        return Vec::new();
    }
    let shown = keys(result);
    keys(&result.original()).into_iter().filter(|key| !shown.contains(key)).take(MOST_OFFERED).collect()
}

fn as_typed(value: &Value) -> String {
    value.as_str().map_or_else(|| value.to_string(), str::to_owned)
}

impl InquiryPanel {
    /// Each of the view's keys, with whether it holds text.
    fn key_columns(&self) -> Vec<(String, bool)> {
        let Ok(result) = &self.state.result else { return Vec::new() };
        let fields = result.about.keys.iter().map(|&at| result.marks.schema().field(at));
        fields
            .filter(|own| own.name() != "geometry")
            .map(|own| (own.name().clone(), own.data_type().is_string()))
            .collect()
    }

    /// Nothing until enough has been said.
    pub(super) fn inquiry(&self, inquest: &Inquest) -> Option<Inquiry> {
        let ([first, second], column) = (inquest.marked.clone(), self.column.clone());
        Some(match self.topic {
            Topic::Odd(is_high) => {
                let keys = Some(first).filter(|own| !own.is_empty())?;
                Inquiry::Explain(Oddity {
                    keys,
                    normal: second,
                    column,
                    is_high,
                    ignore: self.ignores_none.then(Vec::new),
                })
            }
            Topic::Small => Inquiry::WhyNot { key: first.first()?.clone(), column, value: inquest.target },
            Topic::Missing => {
                let typed = self.key_columns().into_iter().zip(&self.texts).filter(|(_, text)| !text.is_empty());
                let entry = |((name, is_text), text): ((String, bool), &String)| {
                    (
                        name,
                        serde_json::from_str(text)
                            .ok()
                            .filter(|own: &Value| !is_text || own.is_null())
                            .unwrap_or(text.as_str().into()),
                    )
                };
                Inquiry::WhyNot {
                    key: Some(Key::from_iter(typed.map(entry))).filter(|own| !own.is_empty())?,
                    column,
                    value: None,
                }
            }
            Topic::Example => {
                Inquiry::Links { keys: Some(second).filter(|own| !own.is_empty())?, kind: None, choose: None }
            }
            Topic::Dashboards => {
                Inquiry::Dashboards { folder: self.texts.first().cloned(), key: first.first().cloned(), column }
            }
        })
    }

    fn show_oddity(&mut self, ui: &mut Ui, inquest: &mut Inquest, result: &ViewResult) {
        weak(ui, "Click marks in the view, or drag over them, to call them");
        ui.horizontal(|ui| {
            let normal = Some(inquest.marked[1].len())
                .filter(|count| *count > 0)
                .map_or("all others".into(), |count| count.to_string());
            ui.selectable_value(
                &mut inquest.pointing,
                Pointing::Marks(0),
                format!("Odd ({})", inquest.marked[0].len()),
            );
            ui.selectable_value(&mut inquest.pointing, Pointing::Marks(1), format!("Normal ({normal})"));
        });
        let measures = result
            .marks
            .schema()
            .fields()
            .iter()
            .zip(&result.about.roles)
            .filter(|(_, role)| matches!(role, Role::Measure { .. }));
        let measures = Vec::from_iter(measures.map(|(field, _)| (field.name().clone(), Some(field.name().clone()))));
        if measures.len() > 1 {
            self.show_columns(ui, inquest, "the one drawn", measures);
        }
    }

    fn show_columns(&mut self, ui: &mut Ui, inquest: &mut Inquest, usual: &str, others: Vec<(String, Option<String>)>) {
        let choices = [(usual.to_owned(), None)].into_iter().chain(others);
        if let Some(column) = panel::grid(ui, "column", |ui| {
            panel::choose(ui, "Column", self.column.as_deref().unwrap_or(usual), choices)
        }) {
            (self.column, inquest.is_changed) = (column, true);
        }
    }

    fn show_missing(&mut self, ui: &mut Ui, inquest: &mut Inquest, now: &ViewResult) {
        let columns = self.key_columns();
        let mut is_new = self.texts.len() != columns.len();
        self.texts.resize(columns.len(), String::new());
        weak(ui, "Type what names it, and press Enter.");
        panel::grid(ui, "key", |ui| {
            for ((name, _), text) in columns.iter().zip(&mut self.texts).take(MOST_OFFERED) {
                let field = panel::text_row(ui, name, text);
                std::mem::take(&mut is_new).then(|| field.request_focus());
                inquest.is_changed |= field.lost_focus() && !text.is_empty();
            }
        });
        ui.horizontal_wrapped(|ui| {
            for key in vanished(now) {
                if ui.button(Vec::from_iter(key.values().take(2).map(as_typed)).join(", ")).clicked() {
                    self.texts =
                        columns.iter().map(|(name, _)| key.get(name).map(as_typed).unwrap_or_default()).collect();
                    inquest.is_changed = true;
                }
            }
        });
    }

    pub(super) fn show_form(&mut self, ui: &mut Ui, inquest: &mut Inquest, around: &Surroundings) {
        let snapshot = around.published.snapshot.as_ref();
        let Some(Ok(result)) = snapshot.and_then(|own| own.state(&inquest.view)).map(|own| own.result.clone()) else {
            return;
        };
        match self.topic {
            Topic::Odd(_) => self.show_oddity(ui, inquest, &result),
            Topic::Small if self.state.spec.mark == provis_model::spec::Mark::Bar => {
                weak(ui, "Drag its bar to where you expected it.")
            }
            Topic::Small => inquest.pointing = Pointing::Selects,
            Topic::Missing => self.show_missing(ui, inquest, &result),
            Topic::Example => {
                weak(
                    ui,
                    "With something selected in another view, click the marks here that should light up, or remain.",
                );
                ui.label(counted(inquest.marked[1].len(), "mark"));
            }
            Topic::Dashboards => {
                weak(
                    ui,
                    if inquest.marked[0].is_empty() {
                        "The selected rows, in the folder"
                    } else {
                        "This mark's rows, in the folder"
                    },
                );
                inquest.is_changed |= ui
                    .add(TextEdit::singleline(&mut self.texts[0]).desired_width(f32::INFINITY).margin(4))
                    .lost_focus();
                let table = snapshot
                    .into_iter()
                    .flat_map(|own| own.tables.iter())
                    .find(|(name, _)| Some(name) == result.about.tables.first());
                let columns = table
                    .into_iter()
                    .flat_map(|(_, schema)| schema.fields())
                    .map(|own| (own.name().clone(), Some(own.name().clone())));
                self.show_columns(ui, inquest, "any", columns.collect());
            }
        }
        if let Some(Ok(finding)) = &self.answer
            && let provis_model::finding::Details::Explanations(_, ignored) = &finding.details
            && (!ignored.is_empty() || self.ignores_none)
        {
            let names = if self.ignores_none {
                "columns that follow it".into()
            } else {
                format!("{}, which follows it", ignored.join(", "))
            };
            inquest.is_changed |= ui.checkbox(&mut self.ignores_none, format!("Try {names}")).changed();
        }
    }
}
