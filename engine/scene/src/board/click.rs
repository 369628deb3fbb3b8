//! What a click on a mark, an axis or a legend selects, and the menu of the other button.

use provis_model::event::{Part, Relax};
use provis_model::snapshot::ViewState;
use provis_model::{Action, Key, Value};

use super::{Board, Menu, Modifiers, Request};
use crate::chart;
use crate::geometry::Point;
use crate::panel::Panel;

/// The category whose label on an axis is at a point.
fn key_on_axis(panel: &Panel, at: Point) -> Option<Key> {
    let (plot, state) = (panel.drawn.plot.as_ref()?, &panel.inputs.state);
    let axis = if at.y > plot.rect.bottom { 0 } else { (at.x < plot.rect.left).then_some(1)? };
    let (scale, result) = (&plot.scales[axis], state.result.as_ref().ok()?);
    result.about.keys.contains(&scale.encoding.column).then_some(())?;
    chart::key_named(result, [&state.spec.x, &state.spec.y][axis], scale.word_at(at.along(axis))?)
}

impl Menu {
    pub fn widening(&self, by: Relax) -> Vec<Action> {
        self.picking(Action::Relax { view: self.view.clone(), by: Some(by) })
    }

    /// An event on the selection, after a pick of the mark if that is not selected already.
    pub fn picking(&self, action: Action) -> Vec<Action> {
        let pick = self.key.clone().filter(|_| !self.is_selected).map(|key| Part::Pick { keys: vec![key] });
        let pick = pick.map(|part| Action::Select { view: self.view.clone(), part, add: false });
        pick.into_iter().chain([action]).collect()
    }

    /// That of a mark or, with no key, of its view.
    pub(super) fn new(at: Point, state: &ViewState, key: Option<Key>) -> Self {
        let part =
            |(name, value): (&String, &Value)| value.as_str().map_or_else(|| format!("{name} {value}"), str::to_owned);
        let label = match &key {
            Some(key) if key.is_empty() => "this mark".into(),
            Some(key) => key.iter().take(2).map(part).collect::<Vec<_>>().join(", "),
            None => state.spec.heading(),
        };
        let is_picked = state.picked.as_ref().zip(key.as_ref()).is_some_and(|(picked, key)| picked.contains(key));
        let is_selected = is_picked || key.is_none() && !state.selection.is_empty();
        Self { at, view: state.spec.name.value.clone(), key, label, is_selected, state: state.clone() }
    }
}

impl Board {
    pub(super) fn click(&mut self, view: usize, at: Point, modifiers: Modifiers) -> Option<Request> {
        if self.places[view].viewport.is_some() {
            return self.click_canvas(view, at, modifiers);
        }
        let panel = self.places[view].panel.as_ref();
        let panel = panel.filter(|panel| panel.choices.is_none() && panel.body.inset(-6.0, -4.0).contains(at))?;
        let parts = self.selection(view);
        // Beside a brush, a click that is only near a mark means "no brush".
        let has_brush = parts.iter().any(|part| !matches!(part, Part::Pick { .. }));
        let hit = panel.hit(at).filter(|(_, distance)| *distance <= 4.0 || !has_brush || modifiers.shift);
        match hit.and_then(|(hit, _)| panel.key(hit.row)).or_else(|| key_on_axis(panel, at)) {
            Some(key) => self.pick(view, key, modifiers),
            None => (!parts.is_empty() && !modifiers.shift).then(|| self.select(view, Vec::new())),
        }
    }

    /// Picks a key or lets it go. Each further click in quick succession widens it by a step, and then back to itself.
    pub(super) fn pick(&mut self, view: usize, key: Key, modifiers: Modifiers) -> Option<Request> {
        let (place, mut parts) = (&self.places[view], self.selection(view).to_vec());
        let state = &place.panel.as_ref()?.inputs.state;
        let about = &state.result.as_ref().ok()?.about;
        if modifiers.repeats > 0 && !modifiers.shift && !about.ladder.is_empty() {
            let by = about.ladder.get((modifiers.repeats - 1) % (about.ladder.len() + 1)).cloned();
            let relax = by.map(|by| Action::Relax { view: place.name.clone(), by: Some(by) });
            let Request::Send(actions) = self.select(view, vec![Part::Pick { keys: vec![key] }]) else { return None };
            return Some(Request::Send(actions.into_iter().chain(relax).collect()));
        }
        let are_picks = parts.iter().all(|part| matches!(part, Part::Pick { .. }));
        let is_settled = place.draft.is_none() && are_picks && key.len() == about.keys.len();
        let mut keys: Vec<_> = match state.picked.as_deref().filter(|_| is_settled) {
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

    /// The other button, which asks for the menu of a view, and of the mark under the pointer if there is one.
    pub fn asked_for_menu(&mut self) -> Option<Request> {
        let at = self.pointer.filter(|_| self.drag.is_none())?;
        let (view, panel) = self.panel_at(at).filter(|(_, panel)| panel.choices.is_none())?;
        if self.places[view].viewport.is_some() {
            return self.canvas_menu(at).inspect(|_| (self.pointer, self.follows_drag) = (None, false));
        }
        let (state, result) = (&panel.inputs.state, panel.inputs.state.result.as_ref().ok());
        let key = self.pointed_mark().and_then(|(_, hit)| result?.key(hit.row).ok());
        let is_in_brush = |part: &Part| {
            panel
                .drawn
                .plot
                .as_ref()
                .and_then(|plot| chart::brush_rect(plot, part))
                .is_some_and(|brush| brush.contains(at))
        };
        let mut menu = Menu::new(at, state, key);
        menu.is_selected |= state.selection.iter().any(is_in_brush);
        (self.pointer, self.follows_drag) = (None, false);
        Some(Request::Menu(Box::new(menu)))
    }
}
