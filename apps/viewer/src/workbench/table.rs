//! The pointer on the table: scrolling it, and opening the menu of a heading or a cell.

use egui::{Area, Context, CursorIcon, Id, Order, Pos2, Sense};
use provis_scene::{Point, Rect, Scroll};

use super::Workbench;
use super::menu::Menu;

/// Logical pixels of the wheel to a row.
const PIXELS_A_ROW: f32 = 16.0;

fn point(at: Pos2) -> Point {
    Point { x: at.x, y: at.y }
}

impl Workbench {
    /// Returns where the pointer is, if it is on the table.
    pub(super) fn show_table(&mut self, context: &Context, card: Rect, room: usize) -> Option<Point> {
        let area =
            Area::new(Id::unique("table")).order(Order::Background).fixed_pos([card.left, card.top]).constrain(false);
        let size = [card.width(), card.height()].into();
        let response = area.show(context, |ui| ui.allocate_response(size, Sense::CLICK | Sense::DRAG)).inner;
        let (pointer, outcome) = (response.hover_pos().map(point), self.outcome.clone()?);
        let had_menu = self.menu.is_some();
        if let Some(menu) = &mut self.menu {
            let (rewrite, is_over) = menu.show(context, &outcome);
            let sql = rewrite.map(|rewrite| outcome.rewritten(menu.column, &rewrite));
            self.menu.take_if(|_| is_over).inspect(|_| context.request_repaint());
            sql.into_iter().for_each(|sql| self.run(sql, room));
        }

        let (wheel, start) = context.input(|input| (input.smooth_scroll_delta, input.pointer.press_origin()));
        let wheel = if pointer.is_some() { wheel } else { egui::Vec2::ZERO };
        let is_clicked = (response.clicked() || response.secondary_clicked()) && !had_menu;
        self.is_touring &= !is_clicked && wheel == egui::Vec2::ZERO;
        if !self.is_at_rest() {
            // A person who reaches for the table wants the result.
            let player = self.player.as_mut().filter(|_| is_clicked || wheel != egui::Vec2::ZERO)?;
            player.seek(f32::INFINITY);
            context.request_repaint();
            return None;
        }
        let mut scroll =
            Scroll([f64::from(self.stage.across - wheel.x), self.first - f64::from(wheel.y / PIXELS_A_ROW)]);
        let held = self
            .stage
            .tracks
            .iter()
            .find(|track| start.is_some_and(|at| track.rect.inset(-3.0, -3.0).contains(point(at))));
        if let Some((track, at)) = held.zip(response.interact_pointer_pos()) {
            let [low, high] = track.thumb(scroll).along(track.axis);
            scroll.0[track.axis] = track.scroll_at(point(at).along(track.axis) - (high - low) / 2.0);
        }
        self.stage.across = scroll.0[0].max(0.0) as f32;
        self.first = scroll.0[1].clamp(0.0, outcome.rows.len().saturating_sub(room) as f64);

        let ([line, column], cell) = self.stage.cell_at(pointer.filter(|_| self.menu.is_none())?)?;
        context.set_cursor_icon(CursorIcon::PointingHand);
        if is_clicked {
            let row = line.checked_sub(1).map(|row| row + self.first as usize);
            match Menu::open(&outcome, column, row, [cell.left, cell.bottom]) {
                Ok(menu) => self.menu = Some(menu),
                Err(error) => self.error = Some(error),
            }
            context.request_repaint();
        }
        pointer
    }
}
