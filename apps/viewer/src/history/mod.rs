//! The panel that shows the history: as a strip of thumbnails, or as a graph of the gestures.

mod graph;
mod strip;

use std::collections::BTreeSet;

use egui::{Area, Button, ComboBox, Context, Id, Rect, RichText, TextEdit, Ui};
use provis_dashboard::Published;
use provis_dashboard::history::{Listed, Timeline};

use provis_model::event::{LONGEST_TEXT, Remark, Search, StateId, Travel};
use provis_model::snapshot::Snapshot;
use provis_model::spec::{Mark, Word};
use provis_model::text::counted;
use provis_model::{Action, Result};
use provis_scene::Theme;

use crate::thumbnails::{Surroundings, Thumbnails};

/// In logical pixels.
pub const HEIGHT: f32 = 186.0;

pub enum Wish {
    Send(Action),
    Export(Vec<StateId>),
}

/// A search for the states that selected some of a mark's rows.
struct ByRows {
    label: String,
    request: u64,
}

#[derive(Default)]
pub struct HistoryPanel {
    text: String,
    search: Search,
    by_rows: Option<ByRows>,
    is_graph: bool,
    /// Those that are ticked, to export.
    chosen: BTreeSet<StateId>,
    /// The state whose note is being written.
    note: Option<(StateId, String)>,
    /// The gesture that the panel was last scrolled to.
    seen: Option<(u64, bool)>,
    thumbnails: Thumbnails,
}

impl HistoryPanel {
    pub fn is_modal(&self) -> bool {
        self.note.is_some()
    }

    /// Shows only what the request with this number finds.
    pub fn show_found(&mut self, label: String, request: u64) {
        (self.by_rows, self.is_graph) = (Some(ByRows { label, request }), false);
    }

    /// Nothing while a search by rows is under way.
    fn listed<'a>(&'a self, timeline: &'a Timeline, published: &Published) -> Option<Result<Vec<Listed>>> {
        let Some(by_rows) = &self.by_rows else { return Some(Ok(timeline.matching(&self.search).cloned().collect())) };
        let (_, found) = published.found.as_ref().filter(|(request, _)| *request == by_rows.request)?;
        let passing = |found: &Vec<Listed>| {
            let is_found =
                |own: &&Listed| found.iter().any(|other| other.item.id == own.item.id) && own.item.passes(&self.search);
            timeline.states.iter().filter(is_found).cloned().collect()
        };
        Some(found.as_ref().map(passing).map_err(Clone::clone))
    }

    pub fn show(&mut self, context: &Context, place: Rect, around: &Surroundings) -> Option<Wish> {
        let (theme, published) = (Theme::named(around.settings.theme), around.published);
        let panel = |ui: &mut Ui| {
            ui.set_min_size(place.size());
            let (fill, stroke) = (ui.visuals().window_fill, ui.visuals().window_stroke);
            ui.painter().rect(place.expand2([1.0, 0.0].into()), 0, fill, stroke, egui::StrokeKind::Inside);
            let (timeline, snapshot) = published.timeline.as_ref().zip(published.snapshot.as_ref())?;
            let ui = &mut ui.new_child(egui::UiBuilder::new().max_rect(place.shrink2([14.0, 8.0].into())));
            ui.set_clip_rect(place);
            self.chosen.retain(|id| timeline.states.iter().any(|own| own.item.id == *id));
            let listed = self.listed(timeline, published);
            let wish = ui.horizontal(|ui| {
                self.show_tools(ui, timeline, snapshot, listed.as_ref().and_then(|own| own.as_deref().ok()), theme)
            });
            let latest = timeline.log.iter().rfind(|own| !matches!(own.action, Action::Mark { .. }));
            let latest = Some((latest.map_or(0, |own| own.number), self.is_graph));
            let has_moved = std::mem::replace(&mut self.seen, latest) != latest;
            let action = match listed {
                _ if self.is_graph => graph::show(ui, timeline, theme, has_moved),
                Some(Ok(listed)) if !listed.is_empty() => {
                    self.show_strip(ui, &listed, timeline.current, around, has_moved)
                }
                other => {
                    let why = other
                        .map(|own| own.map_or_else(|error| error.message().to_owned(), |_| "No state matches.".into()));
                    ui.centered_and_justified(|ui| ui.label(RichText::new(why.unwrap_or("Searching…".into())).weak()));
                    None
                }
            };
            wish.inner.or(action.map(Wish::Send))
        };
        let area = Area::new(Id::unique("history")).fixed_pos(place.min).constrain(false).fade_in(false);
        let wish = area.show(context, panel).inner;
        wish.or(self.show_note(context).map(Wish::Send))
    }

    fn show_tools(
        &mut self,
        ui: &mut Ui,
        timeline: &Timeline,
        snapshot: &Snapshot,
        listed: Option<&[Listed]>,
        theme: &Theme,
    ) -> Option<Wish> {
        let mut wish = None;
        let whereabouts = snapshot.whereabouts;
        for (label, is_possible, travel) in
            [("Undo", whereabouts.can_undo, Travel::Undo), ("Redo", whereabouts.can_redo, Travel::Redo)]
        {
            if ui.add_enabled(is_possible, Button::new(label)).clicked() {
                wish = Some(Wish::Send(Action::Travel(travel)));
            }
        }
        ui.selectable_value(&mut self.is_graph, false, "Strip");
        ui.selectable_value(&mut self.is_graph, true, "Graph");
        if self.is_graph {
            graph::show_key(ui, theme);
            return wish;
        }
        let shown = listed.unwrap_or_default().iter().map(|own| own.item.id);
        let states: Vec<StateId> =
            if self.chosen.is_empty() { shown.collect() } else { self.chosen.iter().copied().collect() };
        if ui
            .add_enabled(!states.is_empty(), Button::new(format!("Export {}…", counted(states.len(), "state"))))
            .clicked()
        {
            wish = Some(Wish::Export(states));
        }
        ui.add(TextEdit::singleline(&mut self.text).hint_text("Search the history").desired_width(150.0).margin(4));
        self.search.text = Some(self.text.trim().to_owned()).filter(|text| !text.is_empty());

        let is_used = |search: Search| timeline.matching(&search).next().is_some();
        let column = self.search.column.clone().unwrap_or("Any column".into());
        ComboBox::from_id_salt("column").selected_text(column).show_ui(ui, |ui| {
            ui.selectable_value(&mut self.search.column, None, "Any column");
            let columns = snapshot.tables.iter().flat_map(|(_, schema)| schema.fields()).map(|field| field.name());
            for column in BTreeSet::from_iter(columns)
                .into_iter()
                .filter(|own| is_used(Search { column: Some((*own).clone()), ..Search::default() }))
            {
                ui.selectable_value(&mut self.search.column, Some(column.clone()), column);
            }
        });
        let mark = self.search.mark.map_or("Any mark".into(), |mark| mark.to_string());
        ComboBox::from_id_salt("mark").selected_text(mark).show_ui(ui, |ui| {
            ui.selectable_value(&mut self.search.mark, None, "Any mark");
            for (word, mark) in
                Mark::ALL.iter().filter(|(_, mark)| is_used(Search { mark: Some(*mark), ..Search::default() }))
            {
                ui.selectable_value(&mut self.search.mark, Some(*mark), *word);
            }
        });
        ui.checkbox(&mut self.search.bookmarked, "Bookmarked");
        self.by_rows.take_if(|own| {
            ui.add(Button::new(format!("Rows of {}  ×", own.label)).selected(true).truncate()).clicked()
        });
        wish
    }

    fn show_note(&mut self, context: &Context) -> Option<Action> {
        let (state, text) = self.note.as_mut()?;
        let modal = egui::Modal::new(Id::unique("note")).show(context, |ui| {
            ui.set_width(420.0);
            ui.spacing_mut().item_spacing.y = 8.0;
            ui.label("A note on this state");
            ui.add(TextEdit::multiline(text).char_limit(LONGEST_TEXT).desired_width(f32::INFINITY).margin(6))
                .request_focus();
            ui.horizontal(|ui| [ui.button("Save").clicked(), ui.button("Cancel").clicked()]).inner
        });
        let [is_saved, is_cancelled] = modal.inner;
        let action = is_saved.then(|| Action::Mark { state: Some(*state), mark: Remark::Note(text.clone()) });
        self.note.take_if(|_| is_saved || is_cancelled || modal.should_close()).inspect(|_| context.request_repaint());
        action
    }
}
