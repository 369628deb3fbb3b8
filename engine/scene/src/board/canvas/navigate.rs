//! Panning, zooming, and going through portals. Each move shows at once, and is sent as an event.

use std::sync::Arc;
use std::time::{Duration, Instant};

use provis_model::Action;
use provis_model::canvas::{Aim, Camera, Door, FURTHEST, LOWEST, Plane, Way};
use provis_model::spec::canvas::alter::Alteration;
use provis_model::spec::canvas::{PortalKind, Units, ZoomSpeed};

use super::{Easel, Gesture};
use crate::board::{Board, Request};
use crate::canvas::{Button, Frame, Opening, Pace, exact, moved, written};
use crate::geometry::Point;

/// Logical pixels of the wheel to a notch, and what a notch multiplies the elevation by, or adds of home's.
const NOTCH: f32 = 66.0;
const FACTOR: f64 = 1.25;
const STEP: f64 = 0.05;
/// How far above and below home the wheel goes.
const REACH: [f64; 2] = [1e-9, 32.0];
/// Turns of the wheel that are closer than this are one gesture.
const PAUSE: Duration = Duration::from_millis(600);
/// A portal that fills this much of the view is passed through.
const FILLED: f32 = 0.92;

/// A camera that the pointer has hold of: the view's, or a portal's own.
pub struct Pan {
    portal: Vec<Door>,
    /// What it shows, and what is written for that.
    frame: Frame,
    own: Camera,
    plane: Plane,
    start: Point,
}

pub struct Lens {
    opening: Box<Opening>,
    start: Point,
}

impl Pan {
    /// The move after which what was under the start is under `at`, from an elevation that is so many times the old.
    fn way(&self, at: Point, factor: f64) -> Way {
        let (old, own) = (self.frame.eye, self.own);
        let new = self.frame.holding(self.frame.place(exact(self.start)), at, old.elevation * factor);
        let at = [0, 1].map(|axis| (own.at[axis] + (new.at[axis] - old.at[axis])).clamp(-FURTHEST, FURTHEST));
        // An offset needs as many digits as what it is added to.
        let at = written(Camera { at, elevation: new.elevation }, self.plane).at;
        let elevation =
            written(Camera { at, elevation: own.elevation * factor }, Plane::Flat).elevation.clamp(LOWEST, FURTHEST);
        Way::Camera { portal: self.portal.clone(), to: None, aim: Camera { at, elevation }.into() }
    }
}

impl Board {
    fn go(&mut self, view: usize, ways: Vec<Way>, pace: Pace) -> Option<Request> {
        let (state, place) = (&self.snapshot.as_ref()?.views[view], &mut self.places[view]);
        let viewport = place.viewport.as_mut()?;
        let mut tour = viewport.draft.clone().unwrap_or_else(|| state.tour.clone());
        for way in &ways {
            Arc::make_mut(&mut tour).go(&self.spec, state.spec.canvas.as_ref()?, way).ok()?;
        }
        if tour == *viewport.draft.as_ref().unwrap_or(&state.tour) {
            return None;
        }
        (viewport.draft, viewport.pace, viewport.is_stale) = (Some(tour), pace, true);
        Some(Request::Send(ways.into_iter().map(|way| Action::Navigate { view: place.name.clone(), way }).collect()))
    }

    /// The camera that the pointer would move from here: that of the portal with the focus, if it is in that.
    fn hold(&self, view: usize, start: Point, is_from_goal: bool) -> Option<Pan> {
        let (viewport, canvas) = self.canvas_in(view)?;
        let openings = viewport.picture.spots.iter().filter_map(|spot| spot.opening.as_deref());
        let focused = openings.filter(|own| viewport.focus.as_ref() == Some(&own.path) && own.seen.contains(start));
        let frame = if is_from_goal { Frame { eye: viewport.goal, ..viewport.frame } } else { viewport.frame };
        Some(match focused.filter_map(|own| Some((own, own.inside?))).next() {
            Some((opening, (frame, own, plane))) => Pan { portal: opening.path.clone(), frame, own, plane, start },
            None => Pan { portal: Vec::new(), frame, own: frame.eye, plane: canvas.plane, start },
        })
    }

    pub(super) fn begin_pan(&self, view: usize, start: Point) -> Option<Gesture> {
        let viewport = self.places[view].viewport.as_ref()?;
        let is_lens = |own: &Opening| {
            let portal = own.path.last().and_then(|door| door.find(self.drawn_spec()).ok());
            let is_held =
                viewport.focus.as_ref() != Some(&own.path) || own.title.is_some_and(|title| title.contains(start));
            is_held && portal.is_some_and(|(.., portal)| portal.kind == PortalKind::Moveable)
        };
        let spot = viewport.picture.spot_at(start, |spot| spot.opening.is_some());
        match spot.and_then(|spot| spot.opening.clone()).filter(|own| is_lens(own)) {
            Some(opening) => Some(Gesture::Lens(Lens { opening, start })),
            None => self.hold(view, start, false).map(Gesture::Pan),
        }
    }

    pub(super) fn pan(&mut self, view: usize, pan: &Pan, at: Point) -> Option<Request> {
        self.go(view, vec![pan.way(at, 1.0)], Pace::AtOnce)
    }

    pub(super) fn move_lens(&mut self, view: usize, Lens { opening, start }: &Lens, to: Point) -> Option<Request> {
        let (shape, by) = (&opening.layer.shapes[opening.path.last()?.shape?], [to.x - start.x, to.y - start.y]);
        let at = moved(shape, &opening.layer, &opening.parent, opening.at, by.map(f64::from));
        self.go(view, vec![Way::Move { portal: opening.path.clone(), at }], Pace::AtOnce)
    }

    fn enter(&mut self, view: usize, opening: &Opening) -> Option<Request> {
        let aim = opening.inside.map_or_else(Aim::default, |(frame, ..)| written(frame.eye, opening.plane).into());
        let request = self.go(view, vec![Way::Enter { portal: opening.path.clone(), aim }], Pace::AtOnce)?;
        let viewport = self.places[view].viewport.as_mut()?;
        viewport.opening = Some((opening.seen, viewport.layers.clone(), None));
        Some(request)
    }

    /// A click on the title gives a portal the focus or takes it away, and one elsewhere goes through.
    pub(super) fn click_portal(&mut self, view: usize, opening: &Opening, at: Point) -> Option<Request> {
        if opening.inside.is_none() || !opening.title.is_some_and(|title| title.contains(at)) {
            return self.enter(view, opening);
        }
        let viewport = self.places[view].viewport.as_mut()?;
        let focus = Some(opening.path.clone()).filter(|path| viewport.focus.as_ref() != Some(path));
        (viewport.focus, viewport.is_stale) = (focus, true);
        None
    }

    /// Whether the last event is of one gesture with the next, if that is a turn of the wheel.
    pub fn is_wheeling(&self) -> bool {
        self.wheeled.is_some_and(|(when, _)| when.elapsed() < PAUSE)
    }

    pub(in crate::board) fn wheel(&mut self, view: usize, at: Point, pixels: f32) -> Option<Request> {
        // A wheel that has just gone through a portal must rest before it goes through another.
        let has_passed = self.is_wheeling() && self.wheeled.is_some_and(|(_, has_passed)| has_passed);
        let request = self.climb(view, at, pixels / NOTCH, !has_passed);
        let passes = matches!(&request, Some(Request::Send(all)) if !matches!(all[0], Action::Navigate { way: Way::Camera { .. }, .. }));
        self.wheeled = Some((Instant::now(), has_passed || passes));
        request
    }

    /// Goes up by some notches, or down, about a point.
    fn climb(&mut self, view: usize, at: Point, notches: f32, may_pass: bool) -> Option<Request> {
        let Some((viewport, canvas)) = self.canvas_in(view) else {
            return self.go(view, Vec::from_iter((notches > 0.0 && may_pass).then_some(Way::Back)), Pace::AtOnce);
        };
        let (pan, notches, home) = (self.hold(view, at, true)?, f64::from(notches), viewport.home.elevation);
        let old = pan.frame.eye.elevation;
        let new = match viewport.speed.unwrap_or(canvas.zoom) {
            ZoomSpeed::Linear if pan.portal.is_empty() => (old + notches * STEP * home).max(old / 4.0),
            _ => old * FACTOR.powf(notches),
        };
        if !pan.portal.is_empty() {
            return self.go(view, vec![pan.way(at, new / old)], Pace::AtOnce);
        }
        let ends = canvas.layers.iter().flat_map(|own| own.elevations).filter(|end| end.is_normal());
        let highest = ends.fold(home * REACH[1], |highest, end| highest.max(2.0 * end));
        let fills = |opening: &&Opening| {
            let (seen, whole) = (opening.seen, viewport.frame.rect);
            let is_on_canvas =
                opening.path[0].find(self.drawn_spec()).is_ok_and(|(_, shape, _)| shape.units == Units::Canvas);
            is_on_canvas
                && opening.path.len() == 1
                && seen.contains(at)
                && (seen.width() / whole.width()).max(seen.height() / whole.height()) >= FILLED
        };
        let openings = viewport.picture.spots.iter().rev().filter_map(|spot| spot.opening.as_deref());
        if let Some(opening) = openings.filter(|_| notches < 0.0 && may_pass).find(fills).cloned() {
            return self.enter(view, &opening);
        }
        let way = match new > highest && old >= highest * 0.999 && may_pass {
            true => Way::Back,
            false => pan.way(at, new.clamp((home * REACH[0]).min(old), highest.max(old)) / old),
        };
        self.go(view, vec![way], Pace::Glide)
    }

    /// Takes a view's camera straight to an elevation.
    pub fn set_elevation(&mut self, view: &str, elevation: f64) -> Option<Request> {
        let view = self.position_of(view)?;
        let (viewport, canvas) = self.canvas_in(view)?;
        let aim =
            written(Camera { elevation: elevation.clamp(LOWEST, FURTHEST), ..viewport.goal }, canvas.plane).into();
        self.go(view, vec![Way::Camera { portal: Vec::new(), to: None, aim }], Pace::AtOnce)
    }

    pub(in crate::board) fn press_button(&mut self, view: usize, button: Button) -> Option<Request> {
        let (name, chip) = (self.places[view].name.clone(), self.control_at(self.pointer?)?.0);
        let viewport = self.places[view].viewport.as_mut()?;
        let was_listing = std::mem::replace(&mut viewport.is_listing, matches!(button, Button::Speed(_)));
        viewport.is_stale = true;
        match button {
            Button::Back(doors) => return self.go(view, vec![Way::Back; doors], Pace::AtOnce),
            Button::Forward => return self.go(view, vec![Way::Forward], Pace::AtOnce),
            Button::Climb(notches) => {
                let middle = viewport.frame.rect.centre();
                viewport.focus = None;
                return self.climb(view, middle, notches, true);
            }
            Button::Fly(to) => {
                viewport.held_home = None;
                return self.go(
                    view,
                    vec![Way::Camera { portal: Vec::new(), to: Some(to), aim: Aim::default() }],
                    Pace::Flight,
                );
            }
            Button::Remember => {
                let (viewport, canvas) = self.canvas_in(view)?;
                let is_free = |name: &String| canvas.bookmarks.iter().all(|(own, _)| own != name);
                let new = (
                    (1..).map(|number| format!("Place {number}")).find(is_free)?,
                    written(viewport.goal, canvas.plane),
                );
                return Some(Request::Alter(
                    vec![Alteration::bookmarks(&canvas.name, &[&canvas.bookmarks[..], &[new]].concat())],
                    true,
                ));
            }
            Button::Chip(layer) => return Some(Request::Chip(layer, Point { x: chip.left, y: chip.bottom + 4.0 })),
            Button::Clear(layer) => return Some(Request::Send(vec![Action::Clear { view: Some(layer) }])),
            Button::Places => viewport.is_listing = !was_listing,
            Button::Speed(speed) => viewport.speed = Some(speed),
            Button::Select => viewport.is_selecting ^= true,
            Button::Studio => {
                self.easel = self.easel.take().is_none_or(|easel| easel.view != name).then(|| Easel::new(name));
                self.settings.editing = None;
            }
        }
        None
    }
}
