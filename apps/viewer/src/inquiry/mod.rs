//! The panel in which a view is asked something, and answers.

mod answers;
mod forms;

use std::path::PathBuf;
use std::sync::Arc;

use egui::{RichText, Ui};
use provis_model::event::Inquiry;
use provis_model::finding::{Details, Finding};
use provis_model::snapshot::{SourceRows, ViewState};
use provis_model::{Action, Result};
use provis_scene::{Board, Inquest, Menu, Pointing, Theme};

use crate::dialogs::color;
use crate::panel::weak;
use crate::thumbnails::{Surroundings, Thumbnails};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Topic {
    /// Whether it is high.
    Odd(bool),
    Small,
    Missing,
    Example,
    Dashboards,
}

/// What the panel wants of the window.
pub enum Errand {
    Ask(Inquiry),
    Stop,
    Send(Action),
    /// Sends an event, and asks again.
    Loosen(Action),
    ShowRows(String, SourceRows),
    /// The dashboard's new text.
    Write(String),
    Open(PathBuf),
}

pub struct InquiryPanel {
    topic: Topic,
    /// The view, as it was when the panel was opened.
    state: ViewState,
    /// The aggregate to explain, or the column that a view must read.
    column: Option<String>,
    /// What has been typed: the values of a key, or a folder.
    texts: Vec<String>,
    ignores_none: bool,
    /// The numbers of the requests for the answer, and for the view without some explanation's rows.
    asked: Option<u64>,
    previewed: Option<(usize, Option<u64>)>,
    answer: Option<Result<Arc<Finding>>>,
    errands: Vec<Errand>,
    thumbnails: Thumbnails,
}

impl InquiryPanel {
    /// It takes the place of any other panel beside the board.
    pub fn open(topic: Topic, menu: &Menu, board: &mut Board, folder: String) -> Self {
        let (marks, pointing, texts) = match topic {
            Topic::Odd(_) => (board.marks_of(menu), Pointing::Marks(0), Vec::new()),
            Topic::Small => (Vec::from_iter(menu.key.clone()), Pointing::Raises, Vec::new()),
            Topic::Missing => (Vec::new(), Pointing::Selects, Vec::new()),
            Topic::Example => (Vec::new(), Pointing::Marks(1), Vec::new()),
            Topic::Dashboards => {
                (Vec::from_iter(menu.key.clone().filter(|_| !menu.is_selected)), Pointing::Selects, vec![folder])
            }
        };
        let mut inquest = Inquest::new(menu.view.clone(), marks, pointing);
        inquest.shows_all = topic == Topic::Example;
        (board.inquest, board.easel, board.settings.editing) = (Some(inquest), None, None);
        let (column, asked, previewed, answer, errands, thumbnails) = Default::default();
        Self {
            topic,
            state: menu.state.clone(),
            column,
            texts,
            ignores_none: false,
            asked,
            previewed,
            answer,
            errands,
            thumbnails,
        }
    }

    pub fn view(&self) -> String {
        self.state.spec.name.value.clone()
    }

    pub fn writes(&self) -> bool {
        self.topic == Topic::Example
    }

    pub fn take_errands(&mut self) -> Vec<Errand> {
        std::mem::take(&mut self.errands)
    }

    /// Notes the number of the request that an inquiry went in.
    pub fn note_sent(&mut self, inquiry: &Inquiry, request: u64) {
        match (inquiry, &mut self.previewed) {
            (Inquiry::Without { .. }, Some((_, own))) => *own = Some(request),
            _ => self.asked = Some(request),
        }
    }

    /// Asks again if the question has changed, and takes any answer. Returns whether there is something new to show.
    pub fn keep_up(&mut self, published: &provis_dashboard::Published, inquest: &mut Inquest) -> bool {
        let is_changed = std::mem::take(&mut inquest.is_changed);
        if is_changed {
            (self.asked, self.answer, self.previewed, self.thumbnails) = Default::default();
            self.errands.push(self.inquiry(inquest).map_or(Errand::Stop, Errand::Ask));
        }
        let refusal = published.error.clone().map(|(number, error)| (number, Err(error)));
        let answer =
            [published.finding.clone(), refusal].into_iter().flatten().find(|(number, _)| self.asked == Some(*number));
        let is_answered = answer.map(|(_, answer)| (self.asked, self.answer) = (None, Some(answer))).is_some();
        let preview = published
            .preview
            .as_ref()
            .filter(|(number, _)| self.previewed.is_some_and(|(_, own)| own == Some(*number)));
        let preview = preview.and_then(|(_, own)| {
            if let Details::Without(result) = &own.as_ref().ok()?.details { Some(result.clone()) } else { None }
        });
        let old = std::mem::replace(&mut inquest.preview, preview);
        is_changed || is_answered || old.as_ref().map(Arc::as_ptr) != inquest.preview.as_ref().map(Arc::as_ptr)
    }

    /// Returns whether it has been closed.
    pub fn show(&mut self, ui: &mut Ui, inquest: &mut Inquest, around: &Surroundings) -> bool {
        let title = match self.topic {
            Topic::Odd(true) => "Why is this so high?",
            Topic::Odd(false) => "Why is this so low?",
            Topic::Small => "Why is this too small?",
            Topic::Missing => "Why is something missing?",
            Topic::Example => "Link by example",
            Topic::Dashboards => "Which dashboards show this?",
        };
        let close = egui::Sides::new().show(
            ui,
            |ui| ui.label(RichText::new(title).size(15.0)),
            |ui| ui.button("Close").clicked(),
        );
        self.show_form(ui, inquest, around);
        ui.separator();
        match self.answer.clone() {
            Some(Ok(finding)) => self.show_finding(ui, &finding, around),
            Some(Err(error)) => {
                ui.label(RichText::new(error.message()).color(color(Theme::named(around.settings.theme).danger)));
                error.advice().into_iter().for_each(|advice| weak(ui, advice));
                inquest.is_changed |= ui.button("Ask again").clicked();
            }
            None if self.asked.is_some() => drop(ui.horizontal(|ui| {
                weak(ui, "Working…");
                self.errands.extend(ui.button("Cancel").clicked().then_some(Errand::Stop));
            })),
            None => {}
        }
        close.1
    }
}
