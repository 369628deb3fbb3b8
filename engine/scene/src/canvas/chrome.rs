//! What surrounds a canvas: its title and breadcrumb, its buttons, the chips of its selections, and its list of places.

use provis_model::canvas::Door;
use provis_model::snapshot::ViewState;
use provis_model::spec::canvas::{CanvasSpec, ZoomSpeed};

use super::Viewport;
use super::pass::Surroundings;
use super::portal::name_of;
use crate::board::button;
use crate::geometry::{Rect, point};
use crate::panel::chip;
use crate::scene::Painter;
use crate::{Anchor, Color, Style, format};

const ROW: f32 = 24.0;
const LIST: f32 = 200.0;
/// How many doors the breadcrumb names.
const CRUMBS: usize = 3;

#[derive(Clone, Debug, PartialEq)]
pub enum Button {
    /// By so many doors.
    Back(usize),
    Forward,
    /// By so many notches of the wheel, upwards.
    Climb(f32),
    Places,
    Fly(String),
    Remember,
    Speed(ZoomSpeed),
    Select,
    Studio,
    /// Each of a layer's selection.
    Chip(String),
    Clear(String),
}

fn crumb(door: &Door) -> String {
    door.key.as_deref().map_or_else(|| format::heading(&door.layer), |key| name_of(key).to_string())
}

impl Viewport {
    /// With `buttons`, whether the studio is open, if there is one.
    pub(super) fn draw_header(
        &mut self,
        painter: &mut Painter,
        around: &Surroundings,
        title: &str,
        card: Rect,
        buttons: Option<Option<bool>>,
    ) {
        let (theme, middle, mut right) = (painter.theme, card.top + 19.0, card.right - 10.0);
        if let Some(is_in_studio) = buttons {
            let all = [
                ("Studio", is_in_studio == Some(true), Button::Studio),
                ("Places", self.is_listing, Button::Places),
                ("Select", self.is_selecting, Button::Select),
            ];
            for (label, is_on, own) in all
                .into_iter()
                .take(if self.canvas.is_some() { 3 } else { 0 })
                .skip(usize::from(is_in_studio.is_none()))
            {
                let rect = button(painter, point(right, middle), label, is_on);
                right = rect.left - 6.0;
                self.buttons.push((rect, own));
            }
        }
        let (doors, mut left) = (around.tour.doors(), card.left + 14.0);
        let named =
            doors.iter().zip(1..).skip(doors.len().saturating_sub(CRUMBS)).map(|(door, depth)| (crumb(door), depth));
        let crumbs: Vec<(String, usize)> = std::iter::once((title.to_owned(), 0)).chain(named).collect();
        for (at, (label, depth)) in crumbs.iter().enumerate() {
            let (is_link, room) = (*depth < doors.len(), (right - left) / (crumbs.len() - at).min(2) as f32);
            let ink = if is_link { theme.accent } else { theme.text };
            let width = painter.text(point(left, middle + 1.0), label, Style::HEADING, Anchor::Start, ink, room);
            if is_link {
                self.buttons
                    .push((Rect::new(left - 4.0, middle - 10.0, width + 8.0, 22.0), Button::Back(doors.len() - depth)));
                left += width + 16.0;
                painter.text(point(left - 8.0, middle + 1.0), "›", Style::HEADING, Anchor::Middle, theme.muted, 20.0);
            }
        }
    }

    /// Those for the camera, at the bottom right.
    pub(super) fn draw_buttons(&mut self, painter: &mut Painter, around: &Surroundings) {
        let (view, has_camera) = (self.frame.rect, self.canvas.is_some());
        let all = [
            (has_camera, "+", Button::Climb(-3.0)),
            (has_camera, "−", Button::Climb(3.0)),
            (has_camera, "Home", Button::Fly("home".into())),
            (around.tour.can_go_forward(), "Forward", Button::Forward),
            (!around.tour.doors().is_empty(), "Back", Button::Back(1)),
        ];
        let (mut right, middle) = (view.right - 8.0, if has_camera { view.bottom - 19.0 } else { view.top - 19.0 });
        for (_, label, own) in all.into_iter().filter(|(is_offered, ..)| *is_offered) {
            let rect = button(painter, point(right, middle), label, false);
            right = rect.left - 4.0;
            self.buttons.push((rect, own));
        }
    }

    pub(super) fn draw_chips<'a>(
        &mut self,
        painter: &mut Painter,
        layers: impl Iterator<Item = &'a ViewState>,
        is_interactive: bool,
    ) {
        let view = self.frame.rect;
        for (at, (state, wording)) in layers.filter_map(|state| Some((state, state.wording.as_ref()?))).enumerate() {
            let end = point(view.right - 8.0, view.top + 18.0 + ROW * at as f32);
            let [words, cross] = chip(painter, &**wording, end, view.width() * 0.6, is_interactive);
            let name = || state.spec.name.value.clone();
            self.buttons.extend([(words, Button::Chip(name())), (cross, Button::Clear(name()))]);
        }
    }

    pub(super) fn draw_places(&mut self, painter: &mut Painter, canvas: &CanvasSpec) {
        let (theme, view, speed) = (painter.theme, self.frame.rect, self.speed.unwrap_or(canvas.zoom));
        let other = if speed == ZoomSpeed::Linear { ZoomSpeed::Logarithmic } else { ZoomSpeed::Linear };
        let more = [
            ("Bookmark this place".to_owned(), Button::Remember),
            (format!("Zoom speed: {speed}"), Button::Speed(other)),
        ];
        let bookmarks = canvas.bookmarks.iter().map(|(name, _)| (name.clone(), Button::Fly(name.clone())));
        let entries: Vec<_> =
            std::iter::once(("Home".to_owned(), Button::Fly("home".into()))).chain(bookmarks).chain(more).collect();
        // A long list goes on in more columns.
        let rows = (((view.height() - 16.0) / ROW) as usize).clamp(1, entries.len());
        let width = LIST * entries.len().div_ceil(rows) as f32 + 8.0;
        let card = Rect::new(view.right - 8.0 - width, view.top + 2.0, width, ROW * rows as f32 + 8.0);
        painter.outlined(card, 6.0, theme.card, theme.axis);
        let mut buttons = Vec::new();
        for (at, (label, own)) in entries.into_iter().enumerate() {
            let rect = Rect::new(
                card.left + 4.0 + LIST * (at / rows) as f32,
                card.top + 4.0 + ROW * (at % rows) as f32,
                LIST,
                ROW,
            );
            let ink: Color = if matches!(own, Button::Fly(_)) { theme.text } else { theme.accent };
            painter.text(point(rect.left + 8.0, rect.centre().y), &label, Style::BODY, Anchor::Start, ink, LIST - 16.0);
            buttons.push((rect, own));
        }
        self.buttons.splice(..0, buttons);
    }
}
