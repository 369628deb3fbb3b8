//! The studio's changes. Each is drawn at once, over the results that there are, while the dashboard is opened again.

use std::sync::Arc;

use provis_dashboard::authoring::Edit;
use provis_model::spec::canvas::alter::Alteration;

use super::App;

impl App {
    pub(super) fn alter(&mut self, alterations: &[Alteration], is_done: bool) {
        let Some(base) = self.altered.0.clone().or_else(|| Some(self.document.snapshot()?.spec.clone())) else {
            return;
        };
        let outcome = base.altered(alterations).map(Arc::new);
        self.dialogs.notice = outcome.as_ref().err().cloned().map(Err);
        let new = outcome.ok().filter(|new| new.text != base.text);
        if let Some(new) = new.clone().filter(|_| is_done) {
            self.document.edit(Edit::Text(new.text.clone()));
            (self.altered.0, self.is_warned) = (Some(new), false);
        }
        (self.board.preview, self.altered.1) = (new.or(self.altered.0.clone()), !is_done);
        self.take_results();
        self.redraw_soon();
    }

    /// Goes back to the dashboard's own text, once every change has been taken up or refused.
    pub(super) fn settle_alterations(&mut self) {
        if !self.document.is_busy() {
            self.altered.0 = None;
            self.board.preview.take_if(|_| !self.altered.1);
        }
    }
}
