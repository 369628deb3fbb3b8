//! What the board does while a view is being asked something, and in a what-if.

use std::sync::Arc;

use provis_model::Key;
use provis_model::event::Part;
use provis_model::snapshot::{ViewResult, ViewState};
use provis_model::spec::Format;

use super::chrome::button;
use super::markup::{name_of, outline};
use super::{Board, Control, HEADER, MARGIN, Menu, Place};
use crate::chart::{self, Hit, Outline};
use crate::geometry::{Point, Rect, point};
use crate::panel::Panel;
use crate::scene::{Anchor, Painter};
use crate::{Color, Style, format};

/// The height of the strip that says what is supposed.
const BANNER: f32 = 44.0;
/// Marks are not pointed at among more than this.
const MOST_MARKS: usize = 5000;

/// What the pointer does on the view that is being asked.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Pointing {
    /// What it always does.
    #[default]
    Selects,
    /// It puts marks in one of the two lists, or takes them out.
    Marks(usize),
    /// It drags the first mark's bar to where it should be.
    Raises,
}

#[derive(Default)]
pub struct Inquest {
    pub view: String,
    pub marked: [Vec<Key>; 2],
    pub pointing: Pointing,
    /// The value that a bar has been dragged to.
    pub target: Option<f64>,
    /// Whether the pointer has changed either of those since this was last taken.
    pub is_changed: bool,
    /// Whether the view shows all its marks, whatever is selected.
    pub shows_all: bool,
    /// What the view shows for the moment in place of its own result.
    pub preview: Option<Arc<ViewResult>>,
    pressed: Option<Point>,
}

impl Inquest {
    pub fn new(view: String, marks: Vec<Key>, pointing: Pointing) -> Self {
        Self { view, marked: [marks, Vec::new()], pointing, is_changed: true, ..Self::default() }
    }

    pub(super) fn is_pressed(&self) -> bool {
        self.pressed.is_some()
    }
}

impl Place {
    /// The result to draw for a view. It is the same one for as long as it looks the same.
    pub(super) fn result_for(
        &mut self,
        state: &ViewState,
        inquest: Option<&Inquest>,
        shows_original: bool,
    ) -> Option<Arc<ViewResult>> {
        let (inquest, own) = (inquest.filter(|own| own.view == self.name), state.result.as_ref().ok()?);
        let is_wanted =
            (inquest.is_some_and(|own| own.shows_all) || shows_original && own.is_supposed) && own.density.is_none();
        self.original.take_if(|(of, _)| !is_wanted || !Arc::ptr_eq(of, own));
        let original =
            is_wanted.then(|| self.original.get_or_insert_with(|| (own.clone(), Arc::new(own.original()))).1.clone());
        inquest.and_then(|own| own.preview.clone()).or(original)
    }
}

fn named(panel: &Panel) -> impl Iterator<Item = (Key, &Hit)> {
    panel.drawn.hits.iter().take(MOST_MARKS).filter_map(|hit| Some((panel.key(hit.row)?, hit)))
}

/// The value of a bar that reaches to a point.
fn length_at(panel: &Panel, at: Point) -> Option<f64> {
    let (axis, plot) = panel.drawn.length_axis.zip(panel.drawn.plot.as_ref())?;
    plot.scales[axis].bound_at(panel.inputs.rect.clamp(at).along(axis)).as_f64()
}

impl Board {
    fn asked_panel(&self) -> Option<&Panel> {
        self.places
            .iter()
            .find(|own| self.inquest.as_ref().is_some_and(|inquest| inquest.view == own.name))?
            .panel
            .as_ref()
    }

    /// The marks that a menu is about: all that are selected on its view, if it is on one of those.
    pub fn marks_of(&self, menu: &Menu) -> Vec<Key> {
        let panel = self.places.iter().find(|own| own.name == menu.view).and_then(|own| own.panel.as_ref());
        let brushed = panel.filter(|_| menu.is_selected).into_iter().flat_map(|panel| {
            let holds = move |part: &Part, at| {
                panel.drawn.plot.iter().filter_map(|plot| chart::brush_rect(plot, part)).any(|own| own.contains(at))
            };
            named(panel)
                .filter(move |(_, hit)| menu.state.selection.iter().any(|part| holds(part, hit.centre())))
                .map(|(key, _)| key)
        });
        let selected = menu
            .state
            .picked
            .as_deref()
            .filter(|_| menu.is_selected)
            .map_or_else(|| brushed.collect(), <[Key]>::to_vec);
        if selected.is_empty() { Vec::from_iter(menu.key.clone()) } else { selected }
    }

    /// Returns whether the press is for the inquest.
    pub(super) fn press_on_inquest(&mut self, at: Point) -> bool {
        let is_on_it = self.sheet.is_none() && self.asked_panel().is_some_and(|panel| panel.body.contains(at));
        let inquest = self.inquest.as_mut().filter(|own| is_on_it && own.pointing != Pointing::Selects);
        inquest.map(|own| own.pressed = Some(at)).is_some()
    }

    pub(super) fn release_on_inquest(&mut self) -> Option<()> {
        let (start, end) = (self.inquest.as_mut()?.pressed.take()?, self.pointer?);
        let (panel, is_click) = (self.asked_panel()?, start.distance(end) < 4.0);
        let swept = (0..2)
            .filter(|&axis| panel.drawn.length_axis == Some(axis))
            .fold(Rect::between([start, end]), |own, axis| own.with_span(axis, panel.body.along(axis)));
        let keys: Vec<Key> = match is_click {
            true => panel.hit(end).and_then(|(hit, _)| panel.key(hit.row)).into_iter().collect(),
            false => named(panel).filter(|(_, hit)| swept.contains(hit.centre())).map(|(key, _)| key).collect(),
        };
        let (target, inquest) = (length_at(panel, end), self.inquest.as_mut()?);
        match inquest.pointing {
            Pointing::Marks(list) => {
                let was_in = is_click && keys.iter().all(|key| inquest.marked[list].contains(key));
                inquest.marked.iter_mut().for_each(|own| own.retain(|key| !keys.contains(key)));
                inquest.marked[list].extend(keys.into_iter().filter(|_| !was_in));
            }
            _ => inquest.target = target,
        }
        inquest.is_changed = true;
        Some(())
    }

    pub(super) fn draw_inquest(&self, painter: &mut Painter) -> Option<()> {
        let (inquest, panel, theme) = (self.inquest.as_ref()?, self.asked_panel()?, painter.theme);
        let lists = inquest.marked.each_ref().map(|keys| foldhash::HashSet::from_iter(keys.iter().map(name_of)));
        let held = self.pointer.filter(|_| inquest.is_pressed());
        for (key, hit) in named(panel) {
            let Some(list) = lists.iter().position(|own| own.contains(&name_of(&key))) else { continue };
            let (ink, target) =
                ([theme.danger, theme.palette[1]][list], held.and_then(|at| length_at(panel, at)).or(inquest.target));
            outline(painter, hit, ink, 0.9);
            if let (Pointing::Raises, Outline::Box(bar), Some(axis), Some(plot), Some(target)) =
                (inquest.pointing, &hit.outline, panel.drawn.length_axis, &panel.drawn.plot, target)
            {
                let ([low, high], tip) = (bar.along(axis), plot.scales[axis].at(target));
                let wished = bar.with_span(axis, [low.min(tip), high.max(tip)]).intersect(panel.inputs.rect);
                painter.outlined(wished, 0.0, ink.faded(0.08), ink);
                let (at, anchor) = if axis == 1 {
                    (point(wished.centre().x, wished.top - 8.0), Anchor::Middle)
                } else if wished.right + 60.0 < panel.inputs.rect.right {
                    (point(wished.right + 4.0, wished.centre().y), Anchor::Start)
                } else {
                    (point(wished.right - 4.0, wished.centre().y), Anchor::End)
                };
                painter.text(at, &format::number(target, Format::Number, None), Style::STRONG, anchor, ink, 120.0);
            }
        }
        let swept = inquest.pressed.zip(held).filter(|_| inquest.pointing != Pointing::Raises);
        swept
            .map(|(start, end)| painter.outlined(Rect::between([start, end]), 0.0, theme.text.faded(0.06), theme.muted))
    }

    /// Where the views start.
    pub(super) fn head_room(&self) -> f32 {
        HEADER + if self.snapshot.as_ref().is_some_and(|own| own.what_if.is_some()) { BANNER } else { 0.0 }
    }

    pub(super) fn draw_what_if(&self, painter: &mut Painter) -> Vec<(Rect, Control)> {
        let Some((snapshot, what)) = self.snapshot.as_ref().and_then(|own| Some((own, own.what_if.as_ref()?))) else {
            return Vec::new();
        };
        let (theme, strip) = (painter.theme, Rect::new(MARGIN, HEADER, self.page.width() - 2.0 * MARGIN, BANNER - 8.0));
        painter.outlined(strip, 8.0, theme.card.toward(theme.palette[1], 0.2), Color::NONE);
        let (mut right, middle, mut controls) = (strip.right - 6.0, strip.centre().y, Vec::new());
        let buttons = [("End", false, Control::EndWhatIf), ("Original", self.shows_original, Control::Original)];
        for (label, is_on, control) in buttons.into_iter().filter(|_| self.settings.is_interactive) {
            controls.push((button(painter, point(right, middle), label, is_on), control));
            right = controls[controls.len() - 1].0.left - 6.0;
        }
        let left = strip.left + 14.0;
        let left = left
            + 14.0
            + painter.text(
                point(left, middle),
                &what.question(),
                Style::HEADING,
                Anchor::Start,
                theme.text,
                right - left,
            );
        let hint = match snapshot.count.as_ref().and_then(|own| own.selected) {
            None => "Select some rows in any view.",
            Some(_) if self.shows_original => "This is the data as it is.",
            Some(_) => "Grey shows the real data.",
        };
        let hint = painter.fonts.first_to_fit([hint.to_owned()], Style::BODY, right - left);
        painter.shaped(point(left, middle), hint, Anchor::Start, theme.muted);
        controls
    }
}
