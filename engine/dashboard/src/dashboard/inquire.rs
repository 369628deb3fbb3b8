//! Hands an inquiry all that it needs to be answered on any thread.

use provis_lineage::Cancel;
use provis_model::event::Inquiry;
use provis_model::finding::Finding;
use provis_model::{Action, Error, Result};

use super::Dashboard;
use crate::inquiry::Case;

impl Dashboard {
    pub(super) fn case(&self, at: usize, cancel: &Cancel) -> Result<Case> {
        let (slot, output) = (&self.setup.slots[at], &self.outputs[at]);
        slot.view()?;
        if slot.spec.control.is_some() {
            return Err(Error::new(format!("`{}` is a control", slot.name)).help("ask a view"));
        }
        if self.setup.what_if.is_some() {
            return Err(Error::new("questions are asked of the data as it is").help("end the what-if first"));
        }
        let (moment, shown) =
            output.moment().zip(output.shown.as_ref()).filter(|_| !output.is_pending()).ok_or_else(|| {
                Error::new(format!("view `{}` is still being updated", slot.name)).help("ask again in a moment")
            })?;
        let (setup, outside) = (self.setup.clone(), self.outside.clone());
        Ok(Case { setup, at, moment: moment.clone(), shown: shown.result.clone()?, outside, cancel: cancel.clone() })
    }

    /// Answers an inquiry, unless `cancel` is set first.
    pub fn ask(&self, view: &str, inquiry: &Inquiry, cancel: &Cancel) -> Result<Finding> {
        let at = self.setup.subject(&Action::Ask { view: view.into(), inquiry: inquiry.clone() })?;
        self.case(at.ok_or_else(Error::cancelled)?, cancel)?.answer(inquiry)
    }

    /// Stops the inquiry that the last such event began.
    pub fn stop_asking(&mut self) {
        std::mem::take(&mut self.asking).set(true);
    }
}
