//! Each kind of answer, as a list of cards.

use egui::{RichText, Ui};
use provis_model::event::Inquiry;
use provis_model::finding::{Blocker, BlockerKind, Details, Explanation, Finding, Proposal};
use provis_model::format;
use provis_model::spec::{Format, Link};
use provis_model::text::counted;

use super::{Errand, InquiryPanel};
use crate::panel::{self, weak};
use crate::thumbnails::{Subject, Surroundings};

const MOST_VIEWS: usize = 60;

fn number(value: f64) -> String {
    format::number(value, Format::Number, None)
}

impl InquiryPanel {
    /// Pointing at one shows the view without its rows.
    fn show_explanations(&mut self, ui: &mut Ui, all: &[Explanation]) {
        let mut pointed = None;
        for (at, own) in all.iter().enumerate() {
            if !own.is_confident && all[..at].iter().all(|own| own.is_confident) {
                panel::heading(ui, "Weak, or perhaps chance");
            }
            let card = panel::card(ui, at as u64, self.previewed.is_some_and(|(own, _)| own == at), |ui| {
                ui.label(&own.text);
                weak(ui, format!("{}, and {} of the gap", counted(own.rows as usize, "row"), format::share(own.share)));
                weak(ui, format!("This: {} → {}", number(own.odd[0]), number(own.odd[1])));
                weak(ui, format!("The others: {} → {}", number(own.usual[0]), number(own.usual[1])));
            });
            pointed = pointed.or(card.contains_pointer().then_some(at));
            self.errands.extend(own.select.clone().filter(|_| card.clicked()).map(Errand::Send));
        }
        if !all.is_empty() {
            weak(ui, "Point at one to see the view without its rows. Click it to select them.");
        }
        if pointed != self.previewed.map(|(at, _)| at) {
            self.previewed = pointed.map(|at| (at, None));
            self.errands.extend(
                pointed
                    .map(|at| Errand::Ask(Inquiry::Without { sql: all[at].sql.clone(), column: self.column.clone() })),
            );
        }
    }

    fn show_blocker(&mut self, ui: &mut Ui, own: &Blocker) {
        let (count, code) = (counted(own.removed.len(), "row"), |sql: &str| {
            RichText::new(sql.chars().take(400).collect::<String>()).monospace()
        });
        let what = match own.kind {
            BlockerKind::Selection => {
                own.view.as_ref().map_or("A selection".into(), |view| format!("The selection on {view}"))
            }
            BlockerKind::Having => "A condition on the totals".into(),
            kind => format!("A {}", kind.word()),
        };
        ui.label(format!("{what} removes {count} of {}", own.table));
        ui.label(code(&own.sql));
        if ui.link("Show them").clicked() {
            self.errands.push(Errand::ShowRows(
                format!("Rows removed by {}", own.sql),
                vec![(own.table.clone(), own.removed.clone())],
            ));
        }
        for loosening in &own.loosenings {
            ui.separator();
            let (back, value) = (
                counted(loosening.rows as usize, "row"),
                loosening
                    .value
                    .filter(|own| *own != loosening.rows as f64)
                    .map(|own| format!(", making it {}", number(own))),
            );
            weak(
                ui,
                match (loosening.rows, loosening.is_enough) {
                    (0, _) => "This lets them through, but something else then stops them:".into(),
                    (_, true) => format!("This brings back {back}{}:", value.unwrap_or_default()),
                    (_, false) => format!("Even this brings back only {back}{}:", value.unwrap_or_default()),
                },
            );
            ui.label(if loosening.sql == "TRUE" { "Take it away.".into() } else { code(&loosening.sql) });
            match &loosening.event {
                Some(event) => self.errands.extend(ui.link("Apply").clicked().then(|| Errand::Loosen(event.clone()))),
                None if loosening.sql == "TRUE" => {}
                None => drop(ui.link("Copy").clicked().then(|| ui.ctx().copy_text(loosening.sql.clone()))),
            }
        }
    }

    fn show_proposal(&mut self, ui: &mut Ui, own: &Proposal) {
        ui.label(format!(
            "{} through {}",
            if own.link == Link::Highlight { "Highlight" } else { "Filter" },
            own.through
        ));
        if !own.is_exact() {
            let [extra, missing] = [own.extra, own.missing].map(|count| counted(count as usize, "mark"));
            weak(
                ui,
                match (own.extra, own.missing) {
                    (_, 0) => format!("It gives yours, and {extra} besides."),
                    (0, _) => format!("It leaves out {missing} of yours."),
                    _ => format!("It leaves out {missing} of yours, and gives {extra} besides."),
                },
            );
        }
        self.errands.extend(ui.button("Use this link").clicked().then(|| Errand::Write(own.text.clone())));
    }

    pub(super) fn show_finding(&mut self, ui: &mut Ui, finding: &Finding, around: &Surroundings) {
        ui.label(finding.summary.chars().take(500).collect::<String>());
        match &finding.details {
            Details::Explanations(all, _) => self.show_explanations(ui, all),
            Details::Blockers(all) => all
                .iter()
                .zip(0..)
                .for_each(|(own, at)| drop(panel::card(ui, at, false, |ui| self.show_blocker(ui, own)))),
            Details::Links(all) => all
                .iter()
                .zip(0..)
                .for_each(|(own, at)| drop(panel::card(ui, at, own.is_exact(), |ui| self.show_proposal(ui, own)))),
            Details::Views(all, skipped) => {
                for (own, at) in all.iter().take(MOST_VIEWS).zip(0..) {
                    let card = panel::card(ui, at, false, |ui| {
                        ui.label(&own.dashboard);
                        weak(ui, own.file.file_name().unwrap_or_default().to_string_lossy());
                        weak(
                            ui,
                            format!(
                                "It uses {} of these rows, and they are {} of its own.",
                                format::share(own.share),
                                format::share(own.focus)
                            ),
                        );
                        self.thumbnails.show(ui, || Subject::View(at, own.view.clone().into()), around);
                    });
                    let is_opened = card.on_hover_text(format!("Open {}", own.file.display())).clicked();
                    self.errands.extend(is_opened.then(|| Errand::Open(own.file.clone())));
                }
                skipped.iter().take(MOST_VIEWS).for_each(|why| weak(ui, format!("Passed over {why}")));
            }
            Details::Without(_) => {}
        }
    }
}
