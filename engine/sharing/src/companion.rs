//! Keeps one person in touch with the others, on a thread of its own, whenever they come to rest.

use std::sync::Arc;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::time::Duration;

use provis_dashboard::{Live, Replica, Subset, Traffic};
use provis_model::link::Link;
use provis_model::spec::control::Scent;
use provis_model::{Error, Result};
use provis_scene::Markup;

use crate::{Change, Commons, Offer, Owner, Reading, Talk, Visits};

/// How long a person must stay in a state to have arrived there, and how often the others are looked in on.
const REST: Duration = Duration::from_millis(200);

enum Word {
    Here(Arc<Replica>),
    Linked(bool),
    Name(String),
    Change(Change),
}

pub enum News {
    Reading(Reading),
    Traffic(Arc<Traffic>),
    /// The selections of others that now filter the views.
    Following(Vec<Arc<Offer>>),
    /// What came of a change.
    Changed(Change, Result<i64>),
    /// Why the person is out of touch, or nothing once they no longer are.
    Fault(Option<Error>),
}

pub struct Companion {
    words: Sender<Word>,
    news: Receiver<News>,
    here: Option<Arc<Replica>>,
}

struct Worker<F> {
    commons: Arc<Commons>,
    tell: F,
    owner: Owner,
    name: String,
    is_linked: bool,
    here: Option<Arc<Replica>>,
    /// Whether the reading, and the published selection, are of an earlier state.
    is_unread: bool,
    is_unpublished: bool,
    /// The part of the link for each control that counts visits, when the person was last at rest.
    visited: Option<Vec<String>>,
    known: Option<(Arc<Talk>, Option<Arc<Visits>>)>,
    followed: Option<Vec<Arc<Offer>>>,
    fault: Option<String>,
}

impl News {
    /// Passes on whatever of it the engine and the board need.
    pub fn apply(&self, live: &mut Live, markup: &mut Markup) {
        match self {
            Self::Reading(Reading { talk, exact, pins, .. }) => {
                let is_drawn = |id: &i64| talk.comment(*id).is_some_and(|own| !own.said.drawings.is_empty());
                let focus =
                    markup.focus.filter(|id| exact.contains(id)).or_else(|| exact.iter().copied().rfind(is_drawn));
                talk.focus(markup, focus);
                (markup.pins, markup.comments) = (pins.clone(), exact.len());
            }
            Self::Traffic(traffic) => {
                let traffic = traffic.clone();
                live.adjust(move |dashboard| dashboard.take_traffic(traffic));
            }
            Self::Following(offers) => {
                let subsets: Vec<Subset> = offers.iter().map(|own| own.subset.clone()).collect();
                live.adjust(move |dashboard| dashboard.follow(&subsets));
            }
            Self::Changed(..) | Self::Fault(_) => {}
        }
    }
}

impl Companion {
    /// `wake` is called from another thread whenever there is news.
    pub fn start(commons: Arc<Commons>, name: &str, wake: impl Fn() + Send + 'static) -> Self {
        let ((words, inbox), (outbox, news)) = (mpsc::channel(), mpsc::channel());
        let worker = Worker {
            commons,
            tell: move |news| outbox.send(news).iter().for_each(|()| wake()),
            owner: Owner::fresh(Owner::Person),
            name: name.to_owned(),
            is_linked: false,
            here: None,
            is_unread: true,
            is_unpublished: false,
            visited: None,
            known: None,
            followed: Some(Vec::new()),
            fault: None,
        };
        std::thread::spawn(move || worker.run(&inbox));
        Self { words, news, here: None }
    }

    fn say(&self, word: Word) {
        // The worker ends only when this does.
        self.words.send(word).ok();
    }

    pub fn go(&mut self, to: &Arc<Replica>) {
        if self.here.replace(to.clone()).is_none_or(|old| !Arc::ptr_eq(&old, to)) {
            self.say(Word::Here(to.clone()));
        }
    }

    /// Whether to publish the person's selections, and follow those of others.
    pub fn link(&self, is_linked: bool) {
        self.say(Word::Linked(is_linked));
    }

    pub fn rename(&self, name: &str) {
        self.say(Word::Name(name.to_owned()));
    }

    pub fn change(&self, change: Change) {
        self.say(Word::Change(change));
    }

    pub fn news(&self) -> Vec<News> {
        self.news.try_iter().collect()
    }
}

impl<F: Fn(News)> Worker<F> {
    fn run(mut self, inbox: &Receiver<Word>) {
        loop {
            match inbox.recv_timeout(REST) {
                Ok(Word::Here(here)) => (self.here, self.is_unread, self.is_unpublished) = (Some(here), true, true),
                Ok(Word::Linked(is_linked)) => (self.is_linked, self.is_unpublished) = (is_linked, true),
                Ok(Word::Name(name)) => (self.name, self.is_unpublished) = (name, true),
                Ok(Word::Change(change)) => {
                    let outcome = self.commons.forum.change(&self.name, &change).map_err(|refusal| refusal.1);
                    (self.tell)(News::Changed(change, outcome));
                }
                Err(RecvTimeoutError::Timeout) => self.rest(),
                Err(RecvTimeoutError::Disconnected) => return self.commons.exchange.withdraw(&self.owner),
            }
        }
    }

    fn rest(&mut self) {
        let Some(here) = self.here.clone() else { return };
        let fault = [self.trade(&here), self.read(&here)].into_iter().find_map(Result::err);
        let fault = fault.or_else(|| {
            self.commons.exchange.fault().filter(|_| self.is_linked || self.commons.forum.address().is_some())
        });
        let message = fault.as_ref().map(|error| error.message().to_owned());
        if std::mem::replace(&mut self.fault, message) != self.fault {
            (self.tell)(News::Fault(fault));
        }
    }

    fn trade(&mut self, here: &Replica) -> Result<()> {
        let (commons, is_linked, owner) = (&self.commons, self.is_linked, &self.owner);
        if let Some(offers) = commons.exchange.news(&mut self.followed, |other| is_linked && other != owner) {
            (self.tell)(News::Following(offers.to_vec()));
        }
        if std::mem::take(&mut self.is_unpublished) {
            let offer = |subset: Subset| {
                let name: String = here.title().chars().filter(|c| !c.is_control()).take(60).collect();
                let name = Some(name.trim()).filter(|own| !own.is_empty()).unwrap_or("A dashboard").to_owned();
                let (digest, author) = (commons.digests.of(&subset.table)?, self.name.clone());
                Ok(Offer { name, author, label: here.summary(), subset, digest, condition: None, keys: None })
            };
            let selected = if is_linked { here.selected()? } else { Vec::new() };
            let offers = selected.into_iter().map(offer).collect::<Result<_>>()?;
            commons.exchange.set(owner, offers).map_err(|refusal| refusal.1)?;
        }
        Ok(())
    }

    fn count_visit(&mut self, here: &Replica) -> Result<()> {
        let link = here.link()?;
        let now = Vec::from_iter(here.controls_scented(Scent::Visits).map(|name| link.on(name).to_string()));
        let before = self.visited.replace(now.clone()).unwrap_or_default();
        for choice in now.into_iter().filter(|own| !own.is_empty() && !before.contains(own)) {
            self.commons.forum.change(&self.name, &Change::Visit(choice)).map_err(|refusal| refusal.1)?;
        }
        Ok(())
    }

    fn read(&mut self, here: &Replica) -> Result<()> {
        let has = |scent| here.controls_scented(scent).next().is_some();
        let counts_visits = self.commons.shares_visits && has(Scent::Visits);
        if counts_visits && self.is_unread {
            self.count_visit(here)?;
        }
        let forum = &self.commons.forum;
        let (talk, visits) = (forum.talk()?, counts_visits.then(|| forum.visits()).transpose()?);
        let old = self.known.replace((talk.clone(), visits.clone()));
        let is_new_talk = old.as_ref().is_none_or(|(old, _)| !Arc::ptr_eq(old, &talk));
        let is_new_visit =
            old.and_then(|(_, old)| old).map(|old| old.revision) != visits.as_ref().map(|own| own.revision);
        if is_new_visit || is_new_talk && has(Scent::Comments) {
            let parsed = |link: &str, count: u32| Some((Link::parse(link).ok()?, count));
            let standing = talk.comments.iter().filter(|own| !own.deleted);
            (self.tell)(News::Traffic(Arc::new(Traffic {
                visits: visits.map(|all| all.counts.iter().filter_map(|(link, count)| parsed(link, *count)).collect()),
                comments: standing.filter_map(|own| parsed(&own.said.link, 1)).collect(),
            })));
        }
        if self.is_unread || is_new_talk {
            self.is_unread = true;
            (self.tell)(News::Reading(self.commons.guide.read(&talk, here)?));
            self.is_unread = false;
        }
        Ok(())
    }
}
