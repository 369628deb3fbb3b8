//! Pointer and keyboard input, turned into events by picking in the last layout.

use provis_model::Action;
use provis_model::event::{LONGEST_TEXT, Part, SortOrder};
use provis_model::spec::ThemeName;

use super::drag::Drag;
use super::{Board, Control, Hovered, Request};
use crate::canvas::Button;
use crate::geometry::{Point, Rect};
use crate::panel::Panel;
use crate::table::{self, Scroll, Track};

/// How far the pointer must go with the button down to be dragging.
const SLOP: f32 = 3.0;

#[derive(Clone, Copy, Debug, Default)]
pub struct Modifiers {
    pub shift: bool,
    pub alt: bool,
    /// How many clicks in the same place came just before.
    pub repeats: usize,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cursor {
    Default,
    Pointer,
    Crosshair,
    Move,
    ResizeAcross,
    ResizeDown,
    ResizeCorner { falling: bool },
}

impl Cursor {
    /// As CSS has it.
    pub fn name(self) -> &'static str {
        match self {
            Self::Default => "default",
            Self::Pointer => "pointer",
            Self::Crosshair => "crosshair",
            Self::Move => "move",
            Self::ResizeAcross => "ew-resize",
            Self::ResizeDown => "ns-resize",
            Self::ResizeCorner { falling: true } => "nwse-resize",
            Self::ResizeCorner { falling: false } => "nesw-resize",
        }
    }
}

impl Board {
    pub(super) fn panel_at(&self, at: Point) -> Option<(usize, &Panel)> {
        self.panels()
            .find(|(_, panel)| self.sheet.is_none() && self.stage.contains(at) && panel.inputs.rect.contains(at))
    }

    pub(super) fn control_at(&self, at: Point) -> Option<&(Rect, Control)> {
        let of_panel = self.panel_at(at).into_iter().flat_map(|(_, panel)| &panel.controls);
        self.controls.iter().chain(of_panel).find(|(rect, _)| rect.contains(at))
    }

    /// The scroll bar under the pointer, and the view that it belongs to.
    fn track_at(&self, at: Point) -> Option<(Option<usize>, Track)> {
        let (view, tracks) = match (&self.sheet, self.panel_at(at)) {
            (Some(sheet), _) => (None, &sheet.tracks[..]),
            (None, Some((view, panel))) => (Some(view), &panel.tracks[..]),
            (None, None) => (None, self.track.as_slice()),
        };
        tracks.iter().find(|track| track.rect.contains(at)).map(|track| (view, *track))
    }

    fn scroll_of(&mut self, view: Option<usize>) -> &mut Scroll {
        match (view, &mut self.sheet) {
            (Some(view), _) => &mut self.places[view].scroll,
            (None, Some(sheet)) => &mut sheet.scroll,
            (None, None) => &mut self.scroll,
        }
    }

    pub fn cursor(&self) -> Cursor {
        match (&self.drag, self.pointer) {
            (_, Some(at)) if self.markup.pen.is_some() && self.panel_at(at).is_some() => Cursor::Crosshair,
            (Some(drag), _) if !matches!(drag, Drag::Undecided { .. }) => drag.cursor(),
            (_, Some(at)) if self.control_at(at).is_some() => Cursor::Pointer,
            (_, Some(at)) if let Some(cursor) = self.canvas_cursor(at) => cursor,
            (_, Some(at)) if self.track_at(at).is_none() => {
                self.panel_at(at).map_or(Cursor::Default, |(view, panel)| self.drag_cursor(view, panel, at))
            }
            _ => Cursor::Default,
        }
    }

    /// The editor, the studio and an inquest take its place while they are open.
    pub fn shows_discussion(&self) -> bool {
        self.settings.discussion && self.settings.editing.is_none() && self.easel.is_none() && self.inquest.is_none()
    }

    pub fn points_at_chip(&self) -> bool {
        matches!(
            self.pointer.and_then(|at| self.control_at(at)),
            Some((_, Control::Chip(_) | Control::Canvas(_, Button::Chip(_))))
        )
    }

    pub fn is_dragging(&self) -> bool {
        self.drag.is_some() || self.markup.is_down || self.inquest.as_ref().is_some_and(super::Inquest::is_pressed)
    }

    /// Whether a search takes what is typed.
    pub fn is_typing(&self) -> bool {
        self.searching.is_some()
    }

    /// Whether the picture depends on just where the pointer is.
    pub fn follows_pointer(&self) -> bool {
        self.is_dragging()
            || self.pointed_mark().is_some()
            || self.pointer.is_some_and(|at| self.viewport_at(at).is_some())
            || self.pointer.is_some_and(|at| self.control_at(at).is_some())
    }

    /// The pointer has moved, or with nothing, has left.
    pub fn pointer_moved(&mut self, to: Option<Point>) -> Option<Request> {
        self.pointer = to.or(self.pointer.filter(|_| self.drag.is_some()));
        match (&self.drag, self.pointer) {
            (_, Some(at)) if self.markup.is_down => self.move_pen(at).and(None),
            (&Some(Drag::Thumb { view, track, held_at }), Some(at)) => {
                self.scroll_of(view).0[track.axis] = track.scroll_at(at.along(track.axis) - held_at);
                None
            }
            (&Some(Drag::Undecided { view, start, modifiers }), Some(at)) if at.distance(start) > SLOP => {
                self.drag = match self.begin_gesture(view, start, modifiers).transpose() {
                    Ok(Some(gesture)) => Some(Drag::Canvas(view, gesture.into())),
                    Ok(None) => self.begin_drag(view, start, modifiers),
                    Err(refusal) => {
                        self.drag = None;
                        return Some(refusal);
                    }
                };
                self.continue_drag(at, false)
            }
            (Some(_), Some(at)) => self.continue_drag(at, false),
            _ => self.hover(),
        }
    }

    /// Tells the engine what the pointer is over, if that has changed.
    fn hover(&mut self) -> Option<Request> {
        let key = self
            .pointed_mark()
            .filter(|(panel, _)| panel.choices.is_none())
            .and_then(|(panel, hit)| panel.key(hit.row));
        let view = self
            .pointer
            .and_then(|at| self.panel_at(at))
            .filter(|(_, panel)| panel.inputs.state.result.is_ok() && panel.inputs.state.spec.canvas.is_none())
            .map(|(view, _)| self.places[view].name.clone());
        let (view, key) = self.pointed_key().map_or((view, key), |(layer, key)| (Some(layer), Some(key)));
        let hovered = Hovered { view: view.or(self.hovered.as_ref().map(|hovered| hovered.view.clone()))?, key };
        if self.hovered.replace(hovered.clone()).as_ref() == Some(&hovered) {
            return None;
        }
        self.tooltip = None;
        Some(Request::Send(vec![Action::Hover { view: hovered.view, key: hovered.key }]))
    }

    pub fn pressed(&mut self, modifiers: Modifiers) -> Option<Request> {
        let at = self.pointer?;
        self.searching = None;
        if let Some(refusal) = self.put_pen_down(at) {
            return refusal;
        }
        let pressed = self.panel_at(at).map(|(view, _)| view);
        self.settings.editing =
            self.settings.editing.map(|own| pressed.filter(|view| *view < self.spec.views.len()).unwrap_or(own));
        // A menu closes on a click elsewhere.
        let others = self
            .places
            .iter_mut()
            .enumerate()
            .filter(|(view, place)| Some(*view) != pressed && place.next_beat.is_none());
        others.for_each(|(_, place)| place.is_open = false);
        self.wheeled = None;
        if let Some((_, control)) = self.control_at(at) {
            return self.operate(control.clone(), modifiers);
        }
        if self.press_on_inquest(at) {
            return None;
        }
        if let Some(open) =
            self.places.iter_mut().filter_map(|place| place.viewport.as_mut()).find(|own| own.is_listing)
        {
            (open.is_listing, open.is_stale) = (false, true);
            return None;
        }
        if let Some((view, track)) = self.track_at(at) {
            let [start, end] = track.thumb(*self.scroll_of(view)).along(track.axis);
            let along = at.along(track.axis);
            self.drag = Some(Drag::Thumb {
                view,
                track,
                held_at: if (start..=end).contains(&along) { along - start } else { (end - start) / 2.0 },
            });
            return self.pointer_moved(Some(at));
        }
        if let Some((view, rail)) = self
            .panel_at(at)
            .and_then(|(view, own)| Some((view, own.rail.as_ref()?)))
            .filter(|(_, rail)| rail.rect.contains(at))
        {
            self.drag = Some(Drag::Slide { view, anchor: rail.anchor(at.x), start: at, has_moved: false });
            (self.places[view].is_open, self.places[view].next_beat) = (false, None);
            return self.continue_drag(at, false);
        }
        self.drag = pressed.map(|view| Drag::Undecided { view, start: at, modifiers });
        self.sheet.take_if(|sheet| !sheet.rect.contains(at));
        None
    }

    pub fn released(&mut self) -> Option<Request> {
        self.release_on_inquest();
        if self.markup.is_down {
            self.lift_pen();
            return None;
        }
        let request = match self.drag {
            Some(Drag::Undecided { view, start, modifiers }) => self.click(view, start, modifiers),
            _ => self.continue_drag(self.pointer?, true),
        };
        // What is under the pointer may have other values now, so the next move asks again.
        (self.drag, self.hovered, self.tooltip) = (None, None, None);
        request
    }

    /// Ends a gesture where it is, and with no click.
    pub fn cancelled(&mut self) -> Option<Request> {
        self.drag = None;
        self.lift_pen();
        self.pointer_moved(None)
    }

    /// Whether there is something under the pointer for the wheel to move, other than the page.
    pub fn takes_wheel(&self) -> bool {
        let scrolls = |at| self.panel_at(at).is_some_and(|(_, panel)| panel.most_scroll != Scroll::default());
        self.sheet.is_some() || self.pointer.is_some_and(|at| scrolls(at) || self.viewport_at(at).is_some())
    }

    /// The wheel has turned by so many pixels, across and down.
    pub fn scrolled(&mut self, by: [f32; 2]) -> Option<Request> {
        if let Some((at, (view, _))) = self.pointer.and_then(|at| Some((at, self.viewport_at(at)?))) {
            (self.hovered, self.tooltip) = (None, None);
            return self.drag.is_none().then(|| self.wheel(view, at, by[0] + by[1])).flatten();
        }
        let panel =
            self.pointer.and_then(|at| self.panel_at(at)).filter(|(_, panel)| panel.most_scroll != Scroll::default());
        let of_tracks = |tracks: &[Track]| {
            Scroll([0, 1].map(|axis| tracks.iter().find(|track| track.axis == axis).map_or(0.0, |track| track.most)))
        };
        let (view, most, step) = match (&self.sheet, panel) {
            (Some(sheet), _) => (None, of_tracks(&sheet.tracks), table::ROW),
            (None, Some((view, panel))) => (Some(view), panel.most_scroll, table::ROW),
            (None, None) => (None, of_tracks(self.track.as_slice()), 1.0),
        };
        let scroll = self.scroll_of(view);
        for (axis, by) in [by[0], by[1] / step].into_iter().enumerate() {
            scroll.0[axis] = (scroll.0[axis].min(most.0[axis]) + f64::from(by)).clamp(0.0, most.0[axis]);
        }
        (self.hovered, self.tooltip) = (None, None);
        None
    }

    /// Changes the text of the search that has the keys. That of a control is its selection.
    fn search(&mut self, change: impl FnOnce(&mut String)) -> Option<Request> {
        let view = self.searching?;
        let is_control = self.places[view].panel.as_ref()?.choices.is_some();
        let mut text = match self.selection(view) {
            [Part::Search(text)] if is_control => text.clone(),
            _ => self.places[view].search.clone(),
        };
        change(&mut text);
        self.places[view].scroll = Scroll::default();
        if !is_control {
            self.places[view].search = text;
            return None;
        }
        let parts = Vec::from_iter((!text.is_empty()).then_some(Part::Search(text)));
        (parts != self.selection(view)).then(|| self.select(view, parts))
    }

    pub fn typed(&mut self, text: &str) -> Option<Request> {
        self.search(|search| {
            let room = LONGEST_TEXT.saturating_sub(search.chars().count());
            search.extend(text.chars().filter(|c| !c.is_control()).take(room))
        })
    }

    pub fn erased(&mut self) -> Option<Request> {
        self.search(|search| search.truncate(search.floor_char_boundary(search.len().saturating_sub(1))))
    }

    /// Puts down a tool, ends a search, or closes a menu, the sheet or an inquest, and with none of those, clears every selection.
    pub fn escaped(&mut self) -> Option<Request> {
        if matches!(self.drag.take(), Some(Drag::Canvas(..))) {
            return Some(Request::Alter(Vec::new(), true));
        }
        if self.markup.pen.take().is_some() || self.easel.as_mut().is_some_and(super::Easel::give_up) {
            return None;
        }
        if self.places.iter_mut().fold(false, |any, place| place.close_menus() | any) {
            return None;
        }
        let emptied = self.search(String::clear);
        if self.searching.take().is_some() {
            return emptied;
        }
        if self.sheet.is_none() && self.inquest.take().is_some() {
            return None;
        }
        self.operate(if self.sheet.is_some() { Control::Close } else { Control::Clear(None) }, Modifiers::default())
    }

    fn operate(&mut self, control: Control, modifiers: Modifiers) -> Option<Request> {
        self.follows_drag = false;
        let name = |view: usize| self.places[view].name.clone();
        let send = |action| Some(Request::Send(vec![action]));
        match control {
            Control::Clear(Some(view)) => return Some(self.select(view, Vec::new())),
            Control::Clear(None) => {
                let selects = |place: &&mut super::Place| {
                    place.panel.as_ref().is_some_and(|own| !own.inputs.state.spec.is_parameter())
                };
                self.places.iter_mut().filter(selects).for_each(|place| place.draft = Some(Vec::new()));
                self.places.iter_mut().for_each(|place| place.search.clear());
                return send(Action::Clear { view: None });
            }
            Control::Chip(view) => {
                let (chip, _) = self.control_at(self.pointer?)?;
                return Some(Request::Chip(name(view), Point { x: chip.left, y: chip.bottom + 4.0 }));
            }
            Control::Swatch(view, word) => {
                let state = &self.places[view].panel.as_ref()?.inputs.state;
                let key = crate::chart::key_named(state.result.as_ref().ok()?, &state.spec.color, word.as_deref())?;
                return self.pick(view, key, Modifiers { repeats: 0, ..modifiers });
            }
            Control::Choose(view, parts) => {
                self.places[view].is_open = false;
                return Some(self.select(view, parts));
            }
            Control::Canvas(view, button) => return self.press_button(view, button),
            Control::Open(view) => self.places[view].is_open ^= true,
            Control::Play(view) => return self.toggle_play(view),
            Control::Travel(travel) => return send(Action::Travel(travel)),
            Control::History => self.settings.history ^= true,
            Control::Level(view, level) => return send(Action::DrillUp { view: name(view), level: Some(level) }),
            Control::Sort(view, column) => {
                let by = match self.places[view]
                    .panel
                    .as_ref()?
                    .inputs
                    .state
                    .sort
                    .as_ref()
                    .filter(|sort| sort.column == column)
                {
                    Some(SortOrder { descending: true, .. }) => None,
                    sort => Some(SortOrder { column, descending: sort.is_some() }),
                };
                return send(Action::Sort { view: name(view), by });
            }
            Control::Export(ending) => {
                let sheet = self.sheet.as_ref()?;
                let (table, rows) = sheet.tables.as_ref()?.as_ref().ok()?.get(sheet.tab)?;
                return Some(Request::Export(
                    rows.clone(),
                    format!("{}-rows.{ending}", table.replace(['/', '\\'], "_")),
                ));
            }
            Control::Workflow => self.settings.workflow ^= true,
            Control::Edit => {
                (self.settings.editing, self.easel, self.inquest) = (self.settings.editing.xor(Some(0)), None, None)
            }
            Control::Discuss => {
                self.settings.discussion = !self.shows_discussion();
                (self.settings.editing, self.easel, self.inquest) = (None, None, None);
            }
            Control::Original => self.shows_original ^= true,
            Control::EndWhatIf => return send(Action::WhatIf(None)),
            Control::Search(view) => self.searching = Some(view),
            Control::Speed => self.settings.speed ^= true,
            Control::Motion => self.settings.motion ^= true,
            Control::Workbench => self.settings.workbench = true,
            Control::Rescale => self.settings.rescale ^= true,
            Control::Lasso => self.settings.lasso ^= true,
            Control::Theme => {
                self.settings.theme =
                    if self.settings.theme == ThemeName::Dark { ThemeName::Light } else { ThemeName::Dark }
            }
            Control::Tab(tab) => {
                self.sheet.iter_mut().for_each(|sheet| (sheet.tab, sheet.scroll) = (tab, Scroll::default()))
            }
            Control::Close => self.sheet = None,
        }
        None
    }
}
