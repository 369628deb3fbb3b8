//! One visitor's board and dashboard, on a thread of their own.

use std::sync::Arc;
use std::sync::mpsc::{Receiver, SyncSender};
use std::time::{Duration, Instant};

use axum::extract::ws::{Message, Utf8Bytes};
use provis_dashboard::Watch;
use provis_data::export;
use provis_model::spec::ThemeName;
use provis_model::text::thousands;
use provis_model::{Action, Error, Result, Rows, Value};
use provis_relay::Relay;
use provis_scene::{Board, Fonts, Menu, Patcher, Point, Request};
use provis_sharing::{Companion, News};
use serde_json::json;
use tokio::sync::mpsc::Sender;

use super::input::Numbered;
use super::menu;
use crate::Site;
use crate::api::{MOST_ROWS, error_json};
use crate::guard::Caller;

/// How long a picture is held back for results that are on their way, so that most events cost one picture and not two.
const GRACE: Duration = Duration::from_millis(50);
const FRAME: Duration = Duration::from_millis(30);
/// A slow reader is sent fewer pictures, and not older ones.
const MOST_UNRECEIVED: usize = 3;
const MOST_BEHIND: u64 = 500;
/// How often a visitor who does nothing is checked to be there.
const LONGEST_WAIT: Duration = Duration::from_secs(1);

pub enum Word {
    Text(Utf8Bytes),
    Wake,
}

pub struct Seat {
    pub(super) site: Arc<Site>,
    pub(super) caller: Caller,
    pub(super) board: Board,
    pub(super) companion: Companion,
    pub(super) size: Option<(f32, Option<f32>)>,
    pub(super) menu: Option<Menu>,
    /// Whether the drag that is under way has sent an event.
    pub(super) is_in_gesture: bool,
    pub(super) is_stale: bool,
    pub(super) unreceived: usize,
    relay: Relay,
    fonts: Fonts,
    patcher: Patcher,
    outbox: Sender<Message>,
    /// The number of the last message. Each request that has no results yet comes with the number before its own.
    heard: u64,
    awaited: Vec<(u64, u64)>,
    /// The last message that the results take in.
    seen: u64,
    /// All that the page was last told besides the layers.
    told: Value,
}

impl Seat {
    pub fn new(site: Arc<Site>, caller: Caller, waker: SyncSender<Word>, outbox: Sender<Message>) -> Self {
        // With no room for the word, the thread has others to wake it.
        let wake = move || waker.try_send(Word::Wake).unwrap_or_default();
        let (own, mut board) = (site.clone(), Board::new(site.host.start.spec().clone(), site.settings));
        board.wake = Some(Arc::new(wake.clone()));
        Self {
            relay: Relay::start(move || own.host.visit(&own.host.start), &Default::default(), wake.clone()),
            companion: Companion::start(site.commons.clone(), &caller.name, wake),
            site,
            caller,
            board,
            size: None,
            menu: None,
            is_in_gesture: false,
            is_stale: true,
            unreceived: 0,
            fonts: Fonts::default(),
            patcher: Patcher::default(),
            outbox,
            heard: 0,
            awaited: Vec::new(),
            seen: 0,
            told: json!({}),
        }
    }

    pub fn run(mut self, inbox: &Receiver<Word>) {
        let (mut due, mut held_since) = (None::<Instant>, None);
        while !self.outbox.is_closed() {
            let wait = due.map_or(LONGEST_WAIT, |due| due.saturating_duration_since(Instant::now()).min(LONGEST_WAIT));
            for word in inbox.recv_timeout(wait).into_iter().chain(inbox.try_iter().take(64)) {
                if let Word::Text(text) = word {
                    self.hear(&text).unwrap_or_else(|error| self.complain(&error));
                }
            }
            let now = Instant::now();
            self.is_stale |= due.is_some_and(|due| due <= now);
            self.catch_up().unwrap_or_else(|error| self.complain(&error));
            held_since = self.awaited.first().map(|_| held_since.unwrap_or(now));
            let held = held_since.map(|since| since + GRACE).filter(|until| *until > now);
            if held.is_none() && !self.relay.is_loading() && self.unreceived < MOST_UNRECEIVED {
                self.draw().unwrap_or_else(|error| self.complain(&error));
            }
            let next_frame = (self.board.is_moving() && self.unreceived < MOST_UNRECEIVED).then_some(now + FRAME);
            due = held.into_iter().chain(next_frame).chain(self.board.next_change()).min();
        }
    }

    fn tell(&self, message: &Value) {
        // If the visitor has gone, the loop ends.
        self.outbox.blocking_send(Message::text(message.to_string())).ok();
    }

    fn complain(&self, error: &Error) {
        self.tell(&error_json(error));
    }

    fn hear(&mut self, text: &str) -> Result<()> {
        let Numbered { number, input } =
            serde_json::from_str(text).map_err(|cause| Error::new(format!("the message: {cause}")))?;
        let outcome = self.take(input);
        self.heard = number.unwrap_or(self.heard);
        outcome
    }

    pub(super) fn send(&mut self, actions: Vec<Action>, continues: bool) -> Result<()> {
        if self.awaited.len() as u64 >= MOST_BEHIND {
            return Err(Error::new("events are coming faster than they can be answered"));
        }
        let is_hover = matches!(actions.first(), Some(Action::Hover { .. }));
        let request = self.relay.send(actions, continues);
        self.awaited.extend((!is_hover).then_some((request, self.heard)));
        Ok(())
    }

    pub(super) fn carry_out(&mut self, request: Request) -> Result<()> {
        match request {
            Request::Send(actions) if matches!(actions.first(), Some(Action::Hover { .. })) => {
                self.send(actions, false)?
            }
            Request::Send(actions) => {
                let is_in_gesture = self.board.is_dragging() || self.board.is_wheeling();
                let continues = std::mem::replace(&mut self.is_in_gesture, is_in_gesture);
                self.board.note_sent(true);
                self.send(actions, continues)?;
            }
            Request::Menu(menu) => self.offer(*menu, json!({})),
            Request::Chip(view, at) => self.offer_chip(&view, at),
            Request::Export(rows, name) => self.export(&rows, &name)?,
            Request::Refuse(error) => return Err(error),
            Request::Several(all) => all.into_iter().try_for_each(|own| self.carry_out(own))?,
            Request::Alter(..) => {}
        }
        Ok(())
    }

    fn offer(&mut self, menu: Menu, mut fields: Value) {
        (fields["at"], fields["label"]) = (json!([menu.at.x, menu.at.y]), menu.label.as_str().into());
        fields["items"] = menu::items(&menu).into();
        self.tell(&json!({"menu": fields}));
        self.menu = Some(menu);
    }

    fn offer_chip(&mut self, view: &str, at: Point) {
        let snapshot = self.relay.live.published().snapshot;
        let Some(state) = snapshot.as_ref().and_then(|own| own.state(view)) else { return };
        let Some(wording) = &state.wording else { return };
        let label = wording.sentence().chars().take(300).collect();
        let menu = Menu { at, view: view.into(), key: None, label, is_selected: true, state: state.clone() };
        self.offer(menu, json!({"view": view, "sql": wording.sql().unwrap_or_default()}));
    }

    fn export(&self, rows: &Rows, name: &str) -> Result<()> {
        if rows.len() > MOST_ROWS {
            return Err(
                Error::new(format!("a visitor can export at most {} rows", thousands(MOST_ROWS))).help("select fewer")
            );
        }
        let mut bytes = Vec::new();
        if name.ends_with(".csv") {
            export::csv(rows, &mut bytes)?;
        } else {
            export::parquet(rows.schema().clone(), rows.batches(), &mut bytes)?;
        }
        self.tell(&json!({"file": name}));
        self.outbox.blocking_send(Message::binary(bytes)).ok();
        Ok(())
    }

    /// Takes whatever the engine and the other people have for the board.
    fn catch_up(&mut self) -> Result<()> {
        for news in self.companion.news() {
            news.apply(&mut self.relay.live, &mut self.board.markup);
            self.is_stale = true;
            self.tell(&match news {
                News::Reading(own) => json!({"reading": {
                    "revision": own.talk.revision, "exact": own.exact, "summary": own.summary,
                    "selects": own.has_selection, "here": own.here, "related": own.related,
                }}),
                News::Following(offers) => {
                    json!({"following": Value::from_iter(offers.iter().map(|own| own.to_json(false)))})
                }
                News::Fault(fault) => json!({"fault": fault.as_ref().map_or("", Error::message)}),
                News::Traffic(_) | News::Changed(..) => continue,
            });
        }
        self.relay.watch(Watch { workflow: self.board.settings.workflow, history: false });
        // These are read first, so that what is shown is never older than they say.
        let published = self.relay.live.published();
        let (is_new, error) = self.relay.update(&mut self.board);
        self.is_stale |= is_new;
        self.awaited.retain(|(request, _)| *request > published.request);
        if published.snapshot.is_some_and(|own| own.states().all(|view| !view.pending)) {
            self.seen = self.awaited.first().map_or(self.heard, |(_, before)| *before);
        }
        published.here.iter().for_each(|here| self.companion.go(here));
        self.board.tick(Instant::now()).map_or(Ok(()), |beat| self.carry_out(beat))?;
        error.map_or(Ok(()), Err)
    }

    /// Sends what has changed in the picture, and in what the page needs to know of it.
    fn draw(&mut self) -> Result<()> {
        let Some((width, height)) = self.size else { return Ok(()) };
        let (mut changes, published) = (json!({}), self.relay.live.published());
        let mut facts = vec![
            ("cursor", self.board.cursor().name().into()),
            ("typing", self.board.is_typing().into()),
            ("wheel", self.board.takes_wheel().into()),
            ("seen", self.seen.into()),
        ];
        if std::mem::take(&mut self.is_stale) {
            let height = height.unwrap_or_else(|| self.board.natural_height(width));
            let scene = self.board.scene(&mut self.fonts, width, height);
            let layers = self
                .patcher
                .changes(&scene)?
                .into_iter()
                .map(|(at, svg)| Value::from(vec![Value::from(at), svg.into()]));
            changes["layers"] = layers.collect();
            let markup = &self.board.markup;
            facts.extend([
                ("head", scene.svg_head().into()),
                ("count", scene.layers.len().into()),
                ("dark", (self.board.settings.theme == ThemeName::Dark).into()),
                ("pen", json!(markup.pen)),
                ("focus", markup.focus.into()),
            ]);
            facts.extend((!self.board.is_dragging()).then(|| ("sketch", json!(markup.sketch))));
        }
        facts.extend(published.here.and_then(|here| Some(("link", here.link().ok()?.to_string().into()))));
        facts.extend(published.snapshot.and_then(|own| Some(("selected", own.count.as_ref()?.selected.into()))));
        for (name, fact) in facts {
            if self.told.get(name) != Some(&fact) {
                (changes[name], self.told[name]) = (fact.clone(), fact);
            }
        }
        if changes
            .as_object()
            .is_some_and(|all| all.values().any(|own| *own != json!([])) || all.contains_key("sketch"))
        {
            self.unreceived += 1;
            self.tell(&Value::from_iter([("picture", changes)]));
        }
        Ok(())
    }
}
