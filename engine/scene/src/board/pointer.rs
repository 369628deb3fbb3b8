//! Pointer and keyboard input, turned into events by picking in the last layout.

use provis_model::event::{Part, SortOrder};
use provis_model::spec::ThemeName;
use provis_model::{Action, Value};

use super::drag::Drag;
use super::{Board, Control, Hovered, Menu, Request};
use crate::geometry::{Point, Rect};
use crate::panel::Panel;
use crate::table::{self, Scroll, Track};

/// How far the pointer must go with the button down to be dragging.
const SLOP: f32 = 3.0;

#[derive(Clone, Copy, Debug, Default)]
pub struct Modifiers {
    pub shift: bool,
    pub alt: bool,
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
            (Some(drag), _) if !matches!(drag, Drag::Undecided { .. }) => drag.cursor(),
            (_, Some(at)) if self.control_at(at).is_some() => Cursor::Pointer,
            (_, Some(at)) if self.track_at(at).is_none() => {
                self.panel_at(at).map_or(Cursor::Default, |(view, panel)| self.drag_cursor(view, panel, at))
            }
            _ => Cursor::Default,
        }
    }

    pub fn is_dragging(&self) -> bool {
        self.drag.is_some()
    }

    /// Whether the picture depends on just where the pointer is.
    pub fn follows_pointer(&self) -> bool {
        self.is_dragging()
            || self.pointed_mark().is_some()
            || self.pointer.is_some_and(|at| self.control_at(at).is_some())
    }

    /// The pointer has moved, or with nothing, has left.
    pub fn pointer_moved(&mut self, to: Option<Point>) -> Option<Request> {
        self.pointer = to.or(self.pointer.filter(|_| self.drag.is_some()));
        match (&self.drag, self.pointer) {
            (&Some(Drag::Thumb { view, track, held_at }), Some(at)) => {
                self.scroll_of(view).0[track.axis] = track.scroll_at(at.along(track.axis) - held_at);
                None
            }
            (&Some(Drag::Undecided { view, start, modifiers }), Some(at)) if at.distance(start) > SLOP => {
                self.drag = self.begin_drag(view, start, modifiers);
                self.continue_drag(at, false)
            }
            (Some(_), Some(at)) => self.continue_drag(at, false),
            _ => self.hover(),
        }
    }

    /// Tells the engine what the pointer is over, if that has changed.
    fn hover(&mut self) -> Option<Request> {
        let key = self.pointed_mark().and_then(|(panel, hit)| panel.key(hit.row));
        let view = self
            .pointer
            .and_then(|at| self.panel_at(at))
            .filter(|(_, panel)| panel.inputs.state.result.is_ok())
            .map(|(view, _)| view);
        let hovered = Hovered { view: view.or(self.hovered.as_ref().map(|hovered| hovered.view))?, key };
        if self.hovered.replace(hovered.clone()).as_ref() == Some(&hovered) {
            return None;
        }
        self.tooltip = None;
        Some(Request::Send(vec![Action::Hover {
            view: self.spec.views[hovered.view].name.value.clone(),
            key: hovered.key,
        }]))
    }

    pub fn pressed(&mut self, modifiers: Modifiers) -> Option<Request> {
        let at = self.pointer?;
        self.searching = None;
        self.settings.editing = self.settings.editing.map(|edited| self.panel_at(at).map_or(edited, |(view, _)| view));
        if let Some((_, control)) = self.control_at(at) {
            return self.operate(control.clone());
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
        self.drag = self.panel_at(at).map(|(view, _)| Drag::Undecided { view, start: at, modifiers });
        self.sheet.take_if(|sheet| !sheet.rect.contains(at));
        None
    }

    pub fn released(&mut self) -> Option<Request> {
        let request = match self.drag {
            Some(Drag::Undecided { view, start, modifiers }) => self.click(view, start, modifiers),
            _ => self.continue_drag(self.pointer?, true),
        };
        // What is under the pointer may have other values now, so the next move asks again.
        (self.drag, self.hovered, self.tooltip) = (None, None, None);
        request
    }

    fn click(&mut self, view: usize, at: Point, modifiers: Modifiers) -> Option<Request> {
        let panel = self.places[view].panel.as_ref().filter(|panel| panel.body.inset(-6.0, -4.0).contains(at))?;
        let mut parts = self.selection(view).to_vec();
        // Beside a brush, a click that is only near a mark means "no brush".
        let has_brush = parts.iter().any(|part| !matches!(part, Part::Pick { .. }));
        let hit = panel.hit(at).filter(|(_, distance)| *distance <= 4.0 || !has_brush || modifiers.shift);
        let Some(key) = hit.and_then(|(hit, _)| panel.key(hit.row)) else {
            return (!parts.is_empty() && !modifiers.shift).then(|| self.select(view, Vec::new()));
        };

        let is_settled = self.places[view].draft.is_none() && !has_brush;
        let mut keys: Vec<_> = match panel.inputs.state.picked.as_deref().filter(|_| is_settled) {
            Some(picked) => picked.to_vec(),
            None => parts
                .iter()
                .flat_map(|part| if let Part::Pick { keys } = part { keys.clone() } else { Vec::new() })
                .collect(),
        };
        let was_picked = keys.contains(&key) && (modifiers.shift || keys.len() == 1);
        keys.retain(|other| modifiers.shift && *other != key);
        keys.extend((!was_picked).then_some(key));
        parts.retain(|part| modifiers.shift && !matches!(part, Part::Pick { .. }));
        parts.extend((!keys.is_empty()).then_some(Part::Pick { keys }));
        Some(self.select(view, parts))
    }

    /// The other button, which asks for a mark's menu.
    pub fn asked_for_menu(&mut self) -> Option<Request> {
        let ((panel, hit), at) = (self.pointed_mark()?, self.pointer?);
        let (state, result) = (&panel.inputs.state, panel.inputs.state.result.as_ref().ok()?);
        let key = result.key(hit.row).ok()?;
        let part =
            |(name, value): (&String, &Value)| value.as_str().map_or_else(|| format!("{name} {value}"), str::to_owned);
        let label = if key.is_empty() {
            "this mark".into()
        } else {
            key.iter().take(2).map(part).collect::<Vec<_>>().join(", ")
        };
        let (view, drillable, is_drilled) =
            (state.spec.name.value.clone(), result.about.drillable.clone(), !state.breadcrumb.is_empty());
        (self.pointer, self.follows_drag) = (None, false);
        Some(Request::Menu(Menu { at, view, key, label, drillable, is_drilled }))
    }

    /// The wheel has turned by so many pixels, across and down.
    pub fn scrolled(&mut self, by: [f32; 2]) -> Option<Request> {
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

    fn search(&mut self, change: impl FnOnce(&mut String)) {
        if let Some(place) = self.searching.map(|view| &mut self.places[view]) {
            change(&mut place.search);
            place.scroll = Scroll::default();
        }
    }

    pub fn typed(&mut self, text: &str) {
        self.search(|search| search.extend(text.chars().filter(|c| !c.is_control())));
    }

    pub fn erased(&mut self) {
        self.search(|search| search.truncate(search.floor_char_boundary(search.len().saturating_sub(1))));
    }

    /// Ends a search or closes the sheet, and with neither, clears every selection.
    pub fn escaped(&mut self) -> Option<Request> {
        self.drag = None;
        self.search(String::clear);
        if self.searching.take().is_some() {
            return None;
        }
        self.operate(if self.sheet.is_some() { Control::Close } else { Control::Clear(None) })
    }

    fn operate(&mut self, control: Control) -> Option<Request> {
        self.follows_drag = false;
        let name = |view: usize| self.spec.views[view].name.value.clone();
        let send = |action| Some(Request::Send(vec![action]));
        match control {
            Control::Clear(Some(view)) => return Some(self.select(view, Vec::new())),
            Control::Clear(None) => {
                self.places.iter_mut().for_each(|place| place.draft = Some(Vec::new()));
                return send(Action::Clear { view: None });
            }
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
            Control::Edit => self.settings.editing = self.settings.editing.xor(Some(0)),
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
