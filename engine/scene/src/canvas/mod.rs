//! A view of a canvas: layers under a camera, and portals onto other canvases and charts.
//!
//! The ideas are those of Woodruff and others' DataSplash, and of Olston and others' VIQING.

mod chrome;
mod crowd;
mod dress;
mod frame;
mod labels;
mod layer;
mod legend;
mod mesh;
mod pass;
mod portal;
mod presence;
mod recent;
mod shape;
mod sights;
mod sketch;
mod spot;
mod tiles;

use std::sync::Arc;
use std::time::Instant;

use provis_model::canvas::{Camera, Door, Extent, Tour};
use provis_model::snapshot::{Snapshot, ViewState};
use provis_model::spec::Spec;
use provis_model::spec::canvas::{CanvasSpec, Child, NO_ROWS, ZoomSpeed};

pub use self::chrome::Button;
use self::frame::Flight;
pub use self::frame::{Frame, exact, extent_of, rough, written};
use self::pass::{Pass, Store, Surroundings, Window};
use self::presence::Presences;
use self::sights::Sights;
pub use self::sights::Wake;
pub use self::spot::{Body, Opening, Picture, Spot, moved};
use crate::scene::Painter;
use crate::table::{Scroll, Table, Track};
use crate::{Color, Fonts, Layer, Rect, Style, Theme};

const HEADER: f32 = 38.0;
/// How long a portal takes to open out over the view.
const OPENING: f32 = 0.35;
/// The most, on one frame, of marks inside portals, of portals with anything in them, and of new small charts.
const MOST_MARKS: usize = 60_000;
const MOST_PORTALS: usize = 4000;
const MOST_NEW_SKETCHES: usize = 40;

/// How the camera gets to where it is next sent.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum Pace {
    #[default]
    Flight,
    Glide,
    AtOnce,
}

/// Everything that the picture depends on, besides the time and what portals have come to show.
#[derive(Clone)]
pub struct Inputs {
    pub snapshot: Arc<Snapshot>,
    pub spec: Arc<Spec>,
    /// The view's position in the snapshot.
    pub view: usize,
    pub card: Rect,
    pub theme: &'static Theme,
    pub rescale: bool,
    pub motion: bool,
    pub is_interactive: bool,
    pub is_in_studio: bool,
    pub has_studio: bool,
    /// The layer that is being edited, and the one whose rows are listed.
    pub editing: Option<String>,
    pub listed: Option<(String, Scroll)>,
}

pub struct Viewport {
    pub layers: Vec<Layer>,
    pub picture: Picture,
    pub buttons: Vec<(Rect, Button)>,
    pub tracks: Vec<Track>,
    /// As it was drawn, where it is going, and its home, all projected.
    pub frame: Frame,
    pub goal: Camera,
    pub home: Camera,
    /// Nothing while a chart is in view.
    pub canvas: Option<String>,
    /// Whether some door on the way here leaves out rows.
    pub is_narrowed: bool,
    /// The boxes of the layers' brushes.
    pub brushes: Vec<Rect>,
    /// Moves that have been sent and are not yet in the snapshot.
    pub draft: Option<Arc<Tour>>,
    pub pace: Pace,
    /// The portal that pans and zooms in place of the view.
    pub focus: Option<Vec<Door>>,
    pub speed: Option<ZoomSpeed>,
    pub is_selecting: bool,
    pub is_listing: bool,
    /// Whether it must be painted again, whatever the inputs.
    pub is_stale: bool,
    /// The portal that is opening out: where it was, what was round it, and since when.
    pub opening: Option<(Rect, Vec<Layer>, Option<Instant>)>,
    /// In the studio home stays put, lest the camera chase a layer that is being moved. It is for this many layers.
    pub held_home: Option<(Camera, usize, Rect)>,
    pub sights: Sights,
    inputs: Option<Inputs>,
    doors: Option<Vec<Door>>,
    flight: Option<Flight>,
    presences: Presences,
    store: Store,
}

impl PartialEq for Inputs {
    fn eq(&self, other: &Self) -> bool {
        let flags = |own: &Self| (own.rescale, own.motion, own.is_interactive, own.is_in_studio);
        Arc::ptr_eq(&self.snapshot, &other.snapshot)
            && Arc::ptr_eq(&self.spec, &other.spec)
            && (self.card, self.theme.name, flags(self)) == (other.card, other.theme.name, flags(other))
            && (&self.editing, &self.listed) == (&other.editing, &other.listed)
    }
}

/// The layers of a canvas, as a snapshot has them.
fn states<'a>(snapshot: &'a Snapshot, canvas: Option<&'a CanvasSpec>) -> impl Iterator<Item = &'a ViewState> {
    canvas.into_iter().flat_map(|canvas| &canvas.layers).filter_map(|own| snapshot.state(&own.layer))
}

impl Viewport {
    /// With a way to `wake` the window, portals are worked out on another thread.
    pub fn new(wake: Option<Wake>) -> Self {
        let (eye, mut sights) = (Camera { at: [0.0; 2], elevation: 1.0 }, Sights::default());
        sights.wake = wake;
        let (layers, picture, buttons, tracks, canvas, brushes, draft, pace, focus, speed) = Default::default();
        let (opening, held_home, inputs, doors, flight, presences, store) = Default::default();
        let [is_narrowed, is_selecting, is_listing, is_stale] = [false; 4];
        let (frame, goal, home) = (Frame { rect: Rect::default(), eye }, eye, eye);
        Self {
            layers,
            picture,
            buttons,
            tracks,
            frame,
            goal,
            home,
            canvas,
            is_narrowed,
            brushes,
            draft,
            pace,
            focus,
            speed,
            is_selecting,
            is_listing,
            is_stale,
            opening,
            held_home,
            sights,
            inputs,
            doors,
            flight,
            presences,
            store,
        }
    }

    pub fn is_moving(&self) -> bool {
        self.flight.is_some() || self.opening.is_some() || self.presences.is_moving() || self.is_stale
    }

    /// Paints it again, if it may look different.
    pub fn update(&mut self, inputs: Inputs, fonts: &mut Fonts, now: Instant) {
        if self.inputs.as_ref() == Some(&inputs) && !self.is_moving() && !self.sights.has_news() {
            return;
        }
        if self.inputs.as_ref().is_some_and(|old| old.theme.name != inputs.theme.name) {
            self.store = Store::default();
        }
        if self.inputs.as_ref().is_some_and(|old| old.card != inputs.card) {
            self.pace = Pace::AtOnce;
        }
        let mut painter = Painter::new(fonts, inputs.theme, inputs.card);
        (self.is_stale, self.buttons, self.tracks) = (false, Vec::new(), Vec::new());
        self.paint(&mut painter, &inputs, inputs.motion.then_some(now));
        (self.layers, self.inputs) = (painter.finish(), Some(inputs));
    }

    /// Moves the camera on towards where the tour has it.
    fn follow(
        &mut self,
        around: &Surroundings,
        canvas: &CanvasSpec,
        given: Option<Camera>,
        rect: Rect,
        is_in_studio: bool,
    ) -> Camera {
        let with_rows = states(around.snapshot, Some(canvas)).count();
        let held = self.held_home.filter(|(_, layers, area)| is_in_studio && (*layers, *area) == (with_rows, rect));
        let home = held.map(|(home, ..)| home).or_else(|| around.home(canvas, rect));
        self.held_home = home.map(|home| (home, with_rows, rect));
        self.home = around.aimed(Default::default(), given, || home, canvas.plane);
        let goal = around.aimed(around.tour.aim(), given, || home, canvas.plane);
        if std::mem::replace(&mut self.goal, goal) != goal {
            let start = around.now.filter(|_| self.pace != Pace::AtOnce);
            self.flight = start.map(|now| Flight::new(self.frame.eye, goal, now, self.pace == Pace::Glide));
        }
        let eye = around.now.and_then(|now| self.flight.as_ref()?.at(now));
        self.flight.take_if(|_| eye.is_none());
        eye.unwrap_or(goal)
    }

    /// Lists a layer's rows at the bottom of `area`, and takes that room from it.
    fn draw_rows(&mut self, painter: &mut Painter, area: &mut Rect, state: Option<&ViewState>, scroll: Scroll) {
        let below = Rect { top: area.bottom - (area.height() * 0.3).clamp(70.0, 210.0).round(), ..*area };
        area.bottom = below.top;
        painter.rule(below, 1, below.top, painter.theme.border);
        let Some(result) = state.and_then(|state| state.result.as_ref().ok()) else { return };
        if state.is_some_and(|state| *state.spec.sql == NO_ROWS) {
            return painter
                .message(below, &[("This layer has no query, and so no rows.", Style::BODY, painter.theme.muted)]);
        }
        let (rows, roles) = (&result.rows(), &result.about.roles);
        match (Table { rows, roles, scroll, sort: None, selected: &|_| Ok(None) }).draw(painter, below.inset(8.0, 2.0))
        {
            Ok(grid) => self.tracks = grid.tracks,
            Err(error) => painter.error(below, &error),
        }
    }

    /// The part of the view that a portal has opened out to, with what was round it behind.
    fn opened(&mut self, painter: &mut Painter, view: Rect, now: Option<Instant>) -> Rect {
        let time = |since: &mut Option<Instant>| Some((now? - *since.get_or_insert(now?)).as_secs_f32() / OPENING);
        let time = self.opening.as_mut().and_then(|(.., since)| time(since)).filter(|time| *time < 1.0);
        self.opening.take_if(|_| time.is_none());
        let (Some((from, behind, _)), Some(time)) = (&self.opening, time) else { return view };
        let rect = Rect::between([0, 1].map(|at| from.corners()[at].toward(view.corners()[at], time * (2.0 - time))));
        painter.clipped(view, |painter| {
            painter.include(behind);
            painter.outlined(rect.inset(-1.0, -1.0), 4.0, painter.theme.card, painter.theme.axis);
        });
        rect
    }

    fn paint(&mut self, painter: &mut Painter, inputs: &Inputs, now: Option<Instant>) {
        let Inputs { snapshot, spec, card, theme, rescale, is_interactive, is_in_studio, .. } = inputs;
        let state = &snapshot.views[inputs.view];
        let (tour, focus) = (self.draft.clone().unwrap_or_else(|| state.tour.clone()), self.focus.clone());
        let (editing, focus) = (inputs.editing.as_deref(), focus.as_deref());
        let around = Surroundings { snapshot, spec, tour: &tour, rescale: *rescale, editing, focus, now };
        let mut view = Rect {
            top: card.top + HEADER,
            bottom: (card.bottom - 7.0).max(card.top + HEADER + 1.0),
            ..card.inset(1.0, 0.0)
        };
        if let Some((layer, scroll)) = &inputs.listed {
            self.draw_rows(painter, &mut view, snapshot.state(layer), *scroll);
        }
        let (frame, path, heights) = (self.frame, Vec::new(), Vec::new());
        let mut window =
            Window { frame, clip: view, path, id: 0, is_narrowed: false, heights, shrink: [1.0; 2], opacity: 1.0 };
        let (mut child, mut given) = (state.spec.canvas.clone().map(Child::Canvas), None);
        for door in tour.doors() {
            let Ok((.., portal)) = door.find(spec) else { break };
            (child, given) = (Some(portal.child.clone()), portal.camera);
            let key = door.key.as_ref().map(dress::hash_of);
            window.pass(door, key, portal.only.is_some());
        }
        if self.doors.replace(window.path.clone()).as_ref() != Some(&window.path) {
            (self.pace, self.flight, self.held_home, self.focus) = (Pace::AtOnce, None, None, None);
            self.presences = Presences::default();
        }
        let canvas = if let Some(Child::Canvas(name)) = &child { spec.canvas(name).ok() } else { None };
        let eye = canvas.map(|canvas| self.follow(&around, canvas, given, view, *is_in_studio)).unwrap_or(frame.eye);
        if canvas.is_none() || now.is_none() {
            (self.flight, self.presences) = Default::default();
        }
        (self.frame, self.pace, self.is_narrowed) = (Frame { rect: view, eye }, Pace::Flight, window.is_narrowed);
        self.canvas = canvas.map(|canvas| canvas.name.value.clone());
        window.clip = self.opened(painter, view, now);
        window.frame = Frame { rect: window.clip, eye };
        self.paint_child(painter, &around, child.as_ref(), &window);
        painter.rule(view, 1, view.top - 1.0, theme.grid);
        if self.sights.behind > 0 || states(snapshot, canvas).any(|own| own.pending) {
            painter.outlined(Rect { bottom: card.top + 3.0, ..card.inset(8.0, 0.0) }, 1.5, theme.muted, Color::NONE);
        }
        let start = state.spec.canvas.as_ref().and_then(|name| spec.canvas(name).ok());
        let title = state.spec.title.clone().or_else(|| start?.title.clone()).unwrap_or_else(|| state.spec.heading());
        self.draw_header(
            painter,
            &around,
            &title,
            *card,
            is_interactive.then_some(inputs.has_studio.then_some(*is_in_studio)),
        );
        self.draw_chips(painter, states(snapshot, canvas), *is_interactive);
        if *is_interactive {
            self.draw_buttons(painter, &around);
        }
        canvas.filter(|_| self.is_listing).into_iter().for_each(|canvas| self.draw_places(painter, canvas));
    }

    fn paint_child(&mut self, painter: &mut Painter, around: &Surroundings, child: Option<&Child>, window: &Window) {
        self.sights.begin(around.snapshot.lookout.as_ref());
        let sketches_left = if self.sights.wake.is_some() { MOST_NEW_SKETCHES } else { usize::MAX };
        let mut pass = Pass {
            painter,
            around,
            store: &mut self.store,
            sights: &mut self.sights,
            presences: &mut self.presences,
            picture: Picture::default(),
            legends: Vec::new(),
            faults: Vec::new(),
            marks_left: MOST_MARKS,
            portals_left: MOST_PORTALS,
            sketches_left,
        };
        child.into_iter().for_each(|child| pass.child(child, window));
        let Pass { picture, legends, faults, sketches_left, .. } = pass;
        (self.picture, self.is_stale) = (picture, sketches_left == 0);
        self.sights.end();
        self.store.turn();
        self.brushes = self.brushes_in(around.snapshot, window);
        let (view, theme) = (window.clip, painter.theme);
        painter.clipped(view, |painter| {
            self.brushes.iter().for_each(|brush| painter.outlined(*brush, 0.0, theme.text.faded(0.05), theme.muted));
            legend::draw(painter, view, &legends);
            let is_bare =
                self.canvas.as_ref().and_then(|name| around.spec.canvas(name).ok()).map(|own| own.layers.is_empty());
            let why_empty = match is_bare.filter(|_| self.picture.layers.is_empty()) {
                Some(true) => "This canvas has no layers. Add one in the studio.",
                Some(false) => "No layer is seen from this elevation.",
                None => "",
            };
            painter.message(view, &[(why_empty, Style::BODY, theme.muted)]);
            if let Some(fault) = faults.first() {
                let strip = Rect { bottom: view.top + 92.0, ..view.inset(8.0, 8.0) };
                painter.outlined(strip, 6.0, theme.card, theme.danger.faded(0.6));
                painter.error(strip, fault);
            }
        });
    }

    fn brushes_in(&self, snapshot: &Snapshot, window: &Window) -> Vec<Rect> {
        let guard = window.guard();
        let of = |shown: &spot::Shown| {
            let found = layer::brushes(snapshot.state(&shown.name)?, shown.result.as_ref()?, &shown.layer);
            let inside = |place| {
                let pixel = window.frame.pixel(shown.layer.aligned(place));
                rough([0, 1].map(|axis| pixel[axis].clamp(guard.low[axis], guard.high[axis]).round()))
            };
            Some(Vec::from_iter(found.into_iter().map(|Extent { low, high }| Rect::between([low, high].map(inside)))))
        };
        self.picture.layers.iter().filter_map(of).flatten().collect()
    }
}
