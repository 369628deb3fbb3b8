//! Carries the inquiry panel's questions to the engine, and does what its answers offer.

use provis_dashboard::authoring::Edit;
use provis_model::{Action, file};
use provis_scene::Menu;

use super::App;
use crate::dialogs::Choice;
use crate::inquiry::{Errand, InquiryPanel, Topic};
use crate::panel::Command;

impl App {
    pub(super) fn inquire(&mut self, topic: Topic, menu: &Menu) {
        let folder = self.document.file.as_deref().map_or(".".into(), |own| file::folder_of(own).display().to_string());
        self.inquiry = Some(InquiryPanel::open(topic, menu, &mut self.board, folder));
        self.attend_inquiry();
    }

    fn stop_asking(&mut self) {
        self.document.relay.live.adjust(|dashboard| {
            dashboard.stop_asking();
            Ok(())
        });
    }

    pub(super) fn attend_inquiry(&mut self) {
        self.board.inquest.take_if(|_| self.board.easel.is_some() || self.board.settings.editing.is_some());
        let Some(inquest) = &mut self.board.inquest else {
            return self.inquiry.take().into_iter().for_each(|_| self.stop_asking());
        };
        let Some(panel) = &mut self.inquiry else { return };
        let (is_new, view) = (panel.keep_up(&self.document.relay.live.published(), inquest), panel.view());
        let errands = panel.take_errands();
        if is_new || !errands.is_empty() {
            self.redraw_soon();
        }
        for errand in errands {
            match errand {
                Errand::Ask(inquiry) => {
                    let request = self.send(vec![Action::Ask { view: view.clone(), inquiry: inquiry.clone() }], false);
                    self.inquiry.iter_mut().for_each(|panel| panel.note_sent(&inquiry, request));
                }
                Errand::Stop => self.stop_asking(),
                Errand::Send(action) => self.choose(Choice::Send(vec![action])),
                Errand::Loosen(action) => {
                    self.choose(Choice::Send(vec![action]));
                    self.board.inquest.iter_mut().for_each(|own| own.is_changed = true);
                }
                Errand::ShowRows(title, rows) => self.board.show_listed_rows(title, rows),
                Errand::Open(path) => self.dropped.push(path),
                Errand::Write(text) => {
                    self.board.inquest.iter_mut().for_each(|own| own.shows_all = false);
                    self.command(Command::Edit(Edit::Text(text)));
                }
            }
        }
    }
}
