//! The behaviour graph: each gesture in turn, at the depth of the state that it led to, so that a column is one state revisited.

use egui::{Rect, ScrollArea, Sense, Stroke, Ui, vec2};
use provis_dashboard::history::{Logged, START, Timeline};
use provis_model::Action;
use provis_model::event::Travel;
use provis_scene::{Color, Theme};

use crate::dialogs::color;
use crate::panel::weak;

const PITCH: egui::Vec2 = vec2(30.0, 20.0);

/// Each gesture that moved, with its column and its row. A row runs one way, a step at a time.
fn placed(timeline: &Timeline) -> Vec<(&Logged, [u32; 2])> {
    let moves = timeline.log.iter().filter(|own| !matches!(own.action, Action::Mark { .. }));
    let (mut row, mut depth, mut heading) =
        (0, timeline.log.first().map_or(0, |first| first.depth.saturating_sub(1)), 1);
    let place = |own: &'_ Logged| {
        let step = i64::from(own.depth) - i64::from(std::mem::replace(&mut depth, own.depth));
        let step = if matches!(own.action, Action::Travel(Travel::Goto(_) | Travel::Delete(_))) { 0 } else { step };
        row += u32::from(std::mem::replace(&mut heading, step.signum()) != step || step == 0);
        [own.depth, row]
    };
    moves.clone().map(|own| &**own).zip(moves.map(|own| &**own).map(place)).collect()
}

fn kinds(theme: &Theme) -> [(Color, &'static str); 3] {
    [(theme.accent, "an action"), (theme.danger, "undo or delete"), (theme.palette[2], "redo or a jump")]
}

pub fn show_key(ui: &mut Ui, theme: &Theme) {
    for (ink, meaning) in kinds(theme) {
        let (dot, _) = ui.allocate_exact_size(vec2(16.0, 12.0), Sense::hover());
        ui.painter().circle_filled(dot.right_center() - vec2(4.0, 0.0), 5.0, color(ink));
        weak(ui, meaning);
    }
    ui.add_space(12.0);
    weak(ui, "A hollow one is no longer kept. Going back starts a new line.");
}

pub fn show(ui: &mut Ui, timeline: &Timeline, theme: &Theme, has_moved: bool) -> Option<Action> {
    let nodes = placed(timeline);
    let least = nodes.iter().map(|(_, [column, _])| column.saturating_sub(1)).min().unwrap_or(0);
    let size = nodes.iter().fold([0; 2], |size, (_, [column, row])| [size[0].max(column - least), size[1].max(*row)]);
    let graph = |ui: &mut Ui| {
        let (all, _) = ui.allocate_exact_size(PITCH * vec2(size[0] as f32 + 1.0, size[1] as f32 + 1.0), Sense::hover());
        let centre = |[column, row]: [u32; 2]| all.min + PITCH * vec2((column - least) as f32 + 0.5, row as f32 + 0.5);
        let (painter, mut action) = (ui.painter().clone(), None);
        let origin = centre([nodes.first().map_or(least, |(_, [column, _])| column.saturating_sub(1)), 0]);
        nodes.iter().fold(origin, |from, (_, at)| {
            let to = centre(*at);
            painter.line(vec![from, egui::pos2(from.x, to.y), to], Stroke::new(1.2, color(theme.axis)));
            to
        });
        painter.circle_filled(origin, 4.0, color(theme.muted));
        for (number, (own, at)) in nodes.iter().enumerate() {
            let (ink, _) = kinds(theme)[match own.action {
                Action::Travel(Travel::Undo | Travel::Delete(_)) => 1,
                Action::Travel(_) => 2,
                _ => 0,
            }];
            let is_there = own.state == START || timeline.states.iter().any(|listed| listed.item.id == own.state);
            let (rect, is_last) = (Rect::from_center_size(centre(*at), vec2(18.0, 18.0)), number + 1 == nodes.len());
            painter.circle(
                rect.center(),
                5.5,
                color(if is_there { ink } else { theme.card }),
                Stroke::new(1.5, color(ink)),
            );
            if own.state == timeline.current {
                painter.circle_stroke(rect.center(), 9.0, Stroke::new(1.0, color(theme.text)));
            }
            if is_last && has_moved {
                ui.scroll_to_rect_animation(rect.expand(12.0), None, egui::style::ScrollAnimation::none());
            }
            let caption = format!("{}{}", own.caption, if is_there { "" } else { " (undone or deleted)" });
            if ui.interact(rect, ui.scope_id().with(own.number), Sense::click()).on_hover_text(caption).clicked()
                && is_there
            {
                action = Some(Action::Travel(Travel::Goto(own.state)));
            }
        }
        action
    };
    ScrollArea::both().auto_shrink(false).show(ui, graph).inner
}
