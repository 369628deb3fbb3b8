//! The states in a row, each as a captioned thumbnail.

use egui::{Align, Align2, Color32, FontId, Rect, RichText, ScrollArea, Sense, Stroke, StrokeKind, Ui, pos2, vec2};
use provis_dashboard::history::{Item, Listed, START};
use provis_model::Action;
use provis_model::event::{Remark, StateId, Travel};
use provis_model::text::counted;
use provis_scene::Theme;

use super::HistoryPanel;
use crate::dialogs::color;
use crate::thumbnails::{Subject, Surroundings};

const PICTURE: egui::Vec2 = vec2(152.0, 95.0);
const GAP: f32 = 14.0;
const CAPTION: f32 = 32.0;

fn age(item: &Item) -> String {
    let now = std::time::SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_millis() as i64;
    let minutes = (now - item.time).max(0) as usize / 60_000;
    let unit = [(1440, "day"), (60, "hour"), (1, "minute")].into_iter().find(|(length, _)| minutes >= *length);
    unit.map_or("just now".into(), |(length, unit)| format!("{} ago", counted(minutes / length, unit)))
}

fn describe(ui: &mut Ui, item: &Item) {
    ui.set_max_width(380.0);
    ui.label(&*item.caption);
    item.sentences().filter(|own| **own != *item.caption).for_each(|own| drop(ui.label(RichText::new(own).weak())));
    if !item.note.is_empty() {
        ui.label(RichText::new(&item.note).italics());
    }
    ui.label(
        RichText::new(format!("State {}, {}. Right-click for a note, or to delete it.", item.id, age(item)))
            .weak()
            .small(),
    );
}

impl HistoryPanel {
    pub(super) fn show_strip(
        &mut self,
        ui: &mut Ui,
        listed: &[Listed],
        current: StateId,
        around: &Surroundings,
        has_moved: bool,
    ) -> Option<Action> {
        ui.style_mut().always_scroll_the_only_direction = true;
        let pitch = PICTURE.x + GAP;
        let strip = |ui: &mut Ui, in_view: Rect| {
            let (all, _) =
                ui.allocate_exact_size(vec2(pitch * listed.len() as f32, PICTURE.y + CAPTION + 6.0), Sense::hover());
            let place = |at: usize| Rect::from_min_size(all.min + vec2(2.0 + pitch * at as f32, 4.0), PICTURE);
            if let Some(at) = listed.iter().position(|own| own.item.id == current).filter(|_| has_moved) {
                ui.scroll_to_rect_animation(
                    place(at).expand2(vec2(GAP, 0.0)),
                    None::<Align>,
                    egui::style::ScrollAnimation::none(),
                );
            }
            let shown = listed
                .iter()
                .enumerate()
                .skip((in_view.min.x / pitch) as usize)
                .take((in_view.width() / pitch) as usize + 2);
            shown.filter_map(|(at, own)| self.show_state(ui, own, place(at), own.item.id == current, around)).last()
        };
        ScrollArea::horizontal().auto_shrink([false, true]).show_viewport(ui, strip).inner
    }

    fn show_state(
        &mut self,
        ui: &mut Ui,
        listed: &Listed,
        rect: Rect,
        is_current: bool,
        around: &Surroundings,
    ) -> Option<Action> {
        let (item, theme, id) = (&listed.item, Theme::named(around.settings.theme), ui.scope_id().with(listed.item.id));
        let card = ui.interact(rect.with_max_y(rect.max.y + CAPTION), id, Sense::click());
        let painter = ui.painter().clone();
        painter.rect_filled(rect, 4, color(theme.page));
        if let Some(texture) = self.thumbnails.get(ui.ctx(), Subject::State(item.clone()), around) {
            painter.image(texture, rect, Rect::from_min_max(pos2(0.0, 0.0), pos2(1.0, 1.0)), Color32::WHITE);
        }
        let stroke = match () {
            _ if is_current => Stroke::new(2.0, color(theme.accent)),
            _ => Stroke::new(1.0, color(if card.hovered() { theme.muted } else { theme.axis })),
        };
        painter.rect_stroke(rect, 4, stroke, StrokeKind::Outside);
        if listed.starts_branch {
            painter.vline(
                rect.min.x - GAP / 2.0,
                rect.min.y..=rect.max.y + CAPTION,
                Stroke::new(1.5, color(theme.muted)),
            );
        }
        let text = if item.note.is_empty() {
            item.caption.to_string()
        } else {
            format!("“{}” {}", item.note, item.caption)
        };
        let mut caption = egui::text::LayoutJob::simple(
            text.replace('\n', " "),
            FontId::proportional(11.0),
            color(theme.text),
            PICTURE.x,
        );
        caption.wrap.max_rows = 2;
        painter.galley(rect.left_bottom() + vec2(0.0, 4.0), painter.layout_job(caption), color(theme.text));

        let is_pointed = ui.rect_contains_pointer(card.rect);
        let badge = |name: &str, corner: egui::Pos2, sign: &str, is_on: bool, hint: &str| {
            let place = Rect::from_center_size(corner, vec2(20.0, 20.0));
            if is_on || is_pointed {
                painter.rect(place, 4, color(theme.card), Stroke::new(1.0, color(theme.axis)), StrokeKind::Inside);
                let ink = color(if is_on { theme.accent } else { theme.dim });
                painter.text(place.center(), Align2::CENTER_CENTER, sign, FontId::proportional(14.0), ink);
            }
            ui.interact(place, id.with(name), Sense::click()).on_hover_text(hint).clicked()
        };
        let is_chosen = self.chosen.contains(&item.id);
        if badge("choose", rect.left_top() + vec2(13.0, 13.0), "✓", is_chosen, "Choose it to export")
            && !self.chosen.remove(&item.id)
        {
            self.chosen.insert(item.id);
        }
        let bookmark = Action::Mark { state: Some(item.id), mark: Remark::Bookmark(!item.is_bookmarked) };
        let is_starred = badge("bookmark", rect.right_top() + vec2(-13.0, 13.0), "★", item.is_bookmarked, "Bookmark");
        let mut action =
            is_starred.then(|| bookmark.clone()).or(card.clicked().then_some(Action::Travel(Travel::Goto(item.id))));
        card.context_menu(|ui| {
            if ui.button(if item.is_bookmarked { "Remove the bookmark" } else { "Bookmark" }).clicked() {
                action = Some(bookmark);
            }
            if ui.button("Note…").clicked() {
                self.note = Some((item.id, item.note.clone()));
            }
            if item.id != START && ui.button("Delete").clicked() {
                action = Some(Action::Travel(Travel::Delete(Some(item.id))));
            }
        });
        card.on_hover_ui(|ui| describe(ui, item));
        action
    }
}
