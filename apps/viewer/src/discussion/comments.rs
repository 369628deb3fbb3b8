//! Comments: those on this state and on related ones, and all of them with thumbnails.

use egui::{Frame, Label, RichText, TextEdit, Ui};
use provis_model::text::counted;
use provis_scene::Markup;
use provis_sharing::{Change, Comment, LONGEST_COMMENT};

use super::{Discussion, Page};
use crate::panel;
use crate::panel::weak;
use crate::thumbnails::{Subject, Surroundings};

const MOST_LISTED: usize = 100;

impl Discussion {
    pub(super) fn show_here(&mut self, ui: &mut Ui, markup: &mut Markup) {
        let reading = self.reading.clone();
        panel::heading(ui, &reading.summary.chars().take(200).collect::<String>());
        self.show_composer(ui, markup);
        ui.separator();
        if reading.here.is_empty() {
            weak(ui, "Nobody has commented on this yet.");
        }
        for thread in &reading.here {
            for comment in reading.talk.comments.iter().filter(|own| own.thread() == *thread) {
                let indent = if comment.said.parent.is_some() { 16 } else { 0 };
                Frame::new().outer_margin(egui::Margin { left: indent, ..Default::default() }).show(ui, |ui| {
                    let elsewhere = (!reading.exact.contains(&comment.id)).then(|| comment.said.caption.clone());
                    self.show_comment(ui, comment, markup, elsewhere, None)
                });
            }
        }
        if !reading.related.is_empty() {
            panel::heading(ui, "Related");
        }
        for (thread, share) in &reading.related {
            if let Some(first) = reading.talk.comments.iter().find(|own| own.thread() == *thread && !own.deleted) {
                let overlap = format!(
                    "{} · {:.0}% of rows in common",
                    first.said.caption,
                    (share * 100.0).floor().clamp(1.0, 100.0)
                );
                self.show_comment(ui, first, markup, Some(overlap), None);
            }
        }
    }

    pub(super) fn show_all(&mut self, ui: &mut Ui, markup: &mut Markup, around: &Surroundings, author: Option<&str>) {
        let talk = self.reading.talk.clone();
        panel::heading(ui, author.unwrap_or("All comments"));
        ui.add(TextEdit::singleline(&mut self.search).hint_text("Search").desired_width(f32::INFINITY).margin(4));
        let is_theirs = |name: &str| author.is_none_or(|author| author == name);
        let found = Vec::from_iter(
            talk.comments.iter().rev().filter(|own| is_theirs(&own.author) && own.matches(&self.search)),
        );
        let more = if found.len() > MOST_LISTED {
            format!(", of which these are the latest {MOST_LISTED}")
        } else {
            String::new()
        };
        weak(ui, counted(found.len(), "comment") + &more);
        for comment in found.into_iter().take(MOST_LISTED) {
            self.show_comment(ui, comment, markup, Some(comment.said.caption.clone()), Some(around));
        }
        talk.trails.iter().rev().filter(|own| author == Some(&own.author)).for_each(|own| self.show_trail(ui, own));
    }

    fn show_text(&mut self, ui: &mut Ui, comment: &Comment) {
        let Some((id, text)) = self.editing.as_mut().filter(|(id, _)| *id == comment.id) else {
            return drop(ui.add(Label::new(&comment.said.text).wrap()));
        };
        let field = ui.add(
            TextEdit::multiline(text)
                .char_limit(LONGEST_COMMENT)
                .desired_rows(2)
                .desired_width(f32::INFINITY)
                .margin(6),
        );
        std::mem::take(&mut self.wants_keys).then(|| field.request_focus());
        let change = Change::Edit(*id, text.clone());
        ui.horizontal(|ui| {
            ui.button("Save").clicked().then(|| self.change(change));
            self.editing.take_if(|_| ui.button("Cancel").clicked());
        });
    }

    fn show_actions(&mut self, ui: &mut Ui, comment: &Comment) {
        if ui.link("Reply").clicked() {
            (self.draft.parent, self.page, self.wants_keys) = (Some(comment.id), Page::Here, self.editing.is_none());
        }
        if comment.author == self.sharing.name.trim() {
            if ui.link("Edit").clicked() {
                (self.editing, self.wants_keys) = (Some((comment.id, comment.said.text.clone())), true);
            }
            self.show_delete(ui, Change::Delete(comment.id));
        }
        let talk = self.reading.talk.clone();
        if let Some(trail) = talk.trails.iter().find(|own| Some(own.id) == comment.said.trail) {
            ui.link(format!("Play “{}”", trail.name)).clicked().then(|| self.begin_tour(trail));
        }
    }

    /// A click on it goes to its state.
    fn show_comment(
        &mut self,
        ui: &mut Ui,
        comment: &Comment,
        markup: &mut Markup,
        caption: Option<String>,
        around: Option<&Surroundings>,
    ) {
        if comment.deleted {
            return weak(ui, "This comment was deleted.");
        }
        let is_lit = markup.focus == Some(comment.id);
        let contents = |ui: &mut Ui| {
            ui.horizontal_wrapped(|ui| {
                if ui.link(&comment.author).clicked() {
                    self.page = Page::Author(comment.author.clone());
                }
                let edited = if comment.edited.is_some() { " · edited" } else { "" };
                let note = if comment.said.note { format!(" · note {}", comment.id) } else { String::new() };
                ui.label(RichText::new(format!("{}{edited}{note}", comment.date())).weak().size(11.0));
            });
            caption.into_iter().for_each(|own| drop(ui.label(RichText::new(own).weak().size(11.0))));
            around
                .into_iter()
                .for_each(|around| self.thumbnails.show(ui, || Subject::Comment(comment.clone().into()), around));
            self.show_text(ui, comment);
            ui.horizontal_wrapped(|ui| self.show_actions(ui, comment));
        };
        if panel::card(ui, comment.id.unsigned_abs(), is_lit, contents).clicked() {
            self.reading.talk.focus(markup, Some(comment.id));
            (self.destination, self.page) = (Some(comment.said.link.clone()), Page::Here);
        }
    }
}
