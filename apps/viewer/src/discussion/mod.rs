//! The panel of comments and trails, and the window's link with other people.

mod comments;
mod composer;
mod trails;

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Instant;

use egui::{RichText, TextEdit, Ui};
use provis_dashboard::{Live, Replica};
use provis_model::link::Link;
use provis_model::text::counted;
use provis_model::{Error, Result};
use provis_scene::{Markup, Theme};
use provis_sharing::{Change, Client, Commons, Companion, Draft, Forum, News, Offer, Reading, Stop, Store};
use winit::event_loop::EventLoopProxy;

use self::trails::Tour;
use crate::dialogs::color;
use crate::document::Document;
use crate::panel::weak;
use crate::thumbnails::{Surroundings, Thumbnails};

/// Whom the window shares with.
#[derive(Clone, Default)]
pub struct Sharing {
    /// Where the discussion is kept, unless it is a server's or in the usual place.
    pub file: Option<PathBuf>,
    pub joined: Option<Arc<Client>>,
    pub followed: Option<Arc<Client>>,
    pub name: String,
    /// Whether a token fixes the name.
    pub is_fixed: bool,
}

#[derive(Clone, PartialEq)]
enum Page {
    Here,
    All,
    Trails,
    Author(String),
}

pub struct Discussion {
    sharing: Sharing,
    forum: Arc<dyn Forum>,
    /// With the dashboard that it was started for.
    companion: Option<(Companion, Arc<Replica>)>,
    /// The state now, and the discussion as it was seen from the last state that the person rested in.
    here: Option<Arc<Replica>>,
    reading: Arc<Reading>,
    is_linked: bool,
    following: Vec<Arc<Offer>>,
    fault: Option<Error>,
    page: Page,
    search: String,
    pasted: String,
    draft: Draft,
    /// The comment whose text is being changed, and the comment or trail that a second click would delete.
    editing: Option<(i64, String)>,
    doomed: Option<Change>,
    /// Whether the box that has just been opened has yet to take the keys.
    wants_keys: bool,
    /// Whether a change is on its way to the store.
    is_saving: bool,
    /// The trail that is being made.
    trail: (String, Vec<Stop>),
    tour: Option<Tour>,
    destination: Option<String>,
    thumbnails: Thumbnails,
}

impl Discussion {
    pub fn new(sharing: Sharing, document: &Document) -> Self {
        let usual = Store::usual_path(document.name.as_deref().unwrap_or("standard input"));
        let path = sharing.file.clone().or(usual).unwrap_or("provis-discussion.sqlite".into());
        Self {
            forum: match sharing.joined.clone() {
                Some(client) => client,
                None => Arc::new(Store::at(path)),
            },
            is_linked: sharing.followed.is_some(),
            sharing,
            companion: None,
            here: None,
            reading: Arc::default(),
            following: Vec::new(),
            fault: None,
            page: Page::Here,
            search: String::new(),
            pasted: String::new(),
            draft: Draft::default(),
            editing: None,
            doomed: None,
            wants_keys: false,
            is_saving: false,
            trail: Default::default(),
            tour: None,
            destination: None,
            thumbnails: Thumbnails::default(),
        }
    }

    /// Another dashboard has its own discussion.
    pub fn for_other(&self, document: &Document) -> Self {
        Self::new(Sharing { name: self.sharing.name.clone(), ..Sharing::default() }, document)
    }

    fn upstream(&self) -> Option<Arc<Client>> {
        self.sharing.followed.clone().or(self.sharing.joined.clone())
    }

    /// Tells the others where the person is, and takes their news. Returns whether there was any, and any new error.
    pub fn keep_up(
        &mut self,
        live: &mut Live,
        markup: &mut Markup,
        waker: &EventLoopProxy<()>,
    ) -> (bool, Option<Error>) {
        let published = live.published();
        let Some((start, here)) = published.replica.zip(published.here) else { return (false, None) };
        self.companion.take_if(|(_, own)| !Arc::ptr_eq(own, &start) && !self.is_saving);
        let upstream = self.upstream();
        let (companion, _) = self.companion.get_or_insert_with(|| {
            let commons = Commons::new((*start).clone(), self.forum.clone(), self.sharing.joined.is_some(), upstream);
            let companion = Companion::start(commons, &self.sharing.name, crate::wake(waker));
            companion.link(self.is_linked);
            (companion, start)
        });
        companion.go(&here);
        let (all, mut error) = (companion.news(), None);
        self.here = Some(here);
        let has_news = !all.is_empty() | self.step_tour();
        for news in all {
            news.apply(live, markup);
            match news {
                News::Reading(reading) => self.reading = Arc::new(reading),
                News::Following(offers) => self.following = offers,
                News::Fault(fault) => (error, self.fault) = (fault.clone(), fault),
                News::Changed(change, outcome) => error = self.finish(&change, outcome, markup).err(),
                News::Traffic(_) => {}
            }
        }
        (has_news, error)
    }

    /// Nothing, and a fault, if no link can hold the state.
    fn stop_here(&mut self) -> Option<Stop> {
        let here = self.here.as_ref()?;
        here.link()
            .map(|link| Stop::new(link.to_string(), &here.summary()))
            .map_err(|error| self.fault = Some(error))
            .ok()
    }

    fn change(&mut self, change: Change) {
        if let Some((companion, _)) = self.companion.as_ref().filter(|_| !self.is_saving) {
            companion.rename(self.sharing.name.trim());
            companion.change(change);
            self.is_saving = true;
        }
    }

    /// What a person has written is let go only once it is stored.
    fn finish(&mut self, change: &Change, outcome: Result<i64>, markup: &mut Markup) -> Result<()> {
        self.is_saving = false;
        let id = outcome?;
        match change {
            Change::Post(_) => {
                (markup.shown, markup.focus) = (std::mem::take(&mut markup.sketch), Some(id));
                (self.draft, markup.pen) = Default::default();
            }
            Change::Edit(..) => self.editing = None,
            Change::AddTrail(..) => self.trail = Default::default(),
            _ => {}
        }
        Ok(())
    }

    /// The state that the person has asked to go to.
    pub fn destination(&mut self) -> Option<Result<Link>> {
        self.destination.take().map(|link| Link::parse(&link))
    }

    pub fn next_change(&self) -> Option<Instant> {
        self.tour.as_ref()?.due
    }

    pub fn show(&mut self, ui: &mut Ui, markup: &mut Markup, around: &Surroundings) {
        let page = self.page.clone();
        ui.horizontal(|ui| {
            for (page, label) in [(Page::Here, "Here"), (Page::All, "All comments"), (Page::Trails, "Trails")] {
                ui.selectable_value(&mut self.page, page, label);
            }
        });
        self.show_links(ui);
        if let Some(fault) = &self.fault {
            ui.label(RichText::new(fault.message()).color(color(Theme::named(around.settings.theme).danger)));
        }
        self.show_tour(ui);
        match self.page.clone() {
            Page::Here => self.show_here(ui, markup),
            Page::All => self.show_all(ui, markup, around, None),
            Page::Author(name) => self.show_all(ui, markup, around, Some(&name)),
            Page::Trails => self.show_trails(ui),
        }
        if page != self.page || ui.input(|input| input.pointer.any_released()) {
            ui.ctx().request_repaint();
        }
    }

    fn show_links(&mut self, ui: &mut Ui) {
        ui.horizontal(|ui| {
            if ui.button("Copy link").clicked()
                && let Some(Stop { link, .. }) = self.stop_here()
            {
                let link = format!("{}{link}", self.forum.address().unwrap_or_default());
                ui.ctx().copy_text(if link.is_empty() { "?v=1".into() } else { link });
            }
            let field = TextEdit::singleline(&mut self.pasted).hint_text("Paste a link, then Enter").margin(4);
            if ui.add(field.desired_width(f32::INFINITY)).lost_focus() && !self.pasted.trim().is_empty() {
                self.destination = Some(self.pasted.clone());
                if Link::parse(&self.pasted).is_ok() {
                    self.pasted.clear();
                }
            }
        });
        if self.upstream().is_some()
            && ui.checkbox(&mut self.is_linked, "Linked: filter, and be filtered by, others").changed()
        {
            self.companion.iter().for_each(|(companion, _)| companion.link(self.is_linked));
        }
        for offer in &self.following {
            let rows = counted(offer.subset.rows.len() as usize, "row");
            weak(ui, format!("Filtered by {}: {} ({rows})", offer.name, offer.label));
        }
    }

    /// A button that must be clicked twice.
    fn show_delete(&mut self, ui: &mut Ui, change: Change) {
        let is_doomed = self.doomed.as_ref() == Some(&change);
        if ui.link(if is_doomed { "Really delete?" } else { "Delete" }).clicked() {
            self.doomed = (!is_doomed).then(|| change.clone());
            is_doomed.then(|| self.change(change));
        }
    }
}
