//! Hands each input to the board, or to the panel or dialog that it belongs to.

use std::time::{Duration, Instant};

use provis_model::Action;
use provis_model::event::Travel;
use provis_scene::{Modifiers, Point, Request};
use winit::event::{ElementState, KeyEvent, MouseButton, MouseScrollDelta, WindowEvent};
use winit::keyboard::{Key, NamedKey};
use winit::window::{CursorIcon, Window};

use super::App;
use crate::screen::Screen;
use crate::{history, panel};

/// Logical pixels to a notch of the wheel.
const NOTCH: f32 = 66.0;
/// A click this soon after the last, and this near it, repeats it.
const QUICK: Duration = Duration::from_millis(450);
const NEAR: f32 = 4.0;

impl App {
    fn has_panels(&self) -> bool {
        self.has_panel_beside() || self.board.settings.history
    }

    pub(super) fn has_panel_beside(&self) -> bool {
        self.board.settings.editing.is_some()
            || self.board.easel.is_some()
            || self.board.settings.discussion
            || self.board.inquest.is_some()
    }

    fn is_for_panels(&self, screen: &Screen, event: &WindowEvent) -> bool {
        let (context, [width, height], settings) = (screen.egui.egui_ctx(), screen.size(), self.board.settings);
        let is_over = |at: Point| {
            self.has_panel_beside() && at.x >= width - panel::WIDTH
                || settings.history && at.y >= height - history::HEIGHT
        };
        let is_theirs = match event {
            WindowEvent::KeyboardInput { .. } => context.egui_wants_keyboard_input(),
            _ => (self.pointer.is_some_and(is_over) || context.dragged_id().is_some()) && !self.board.is_dragging(),
        };
        self.dialogs.is_modal()
            || self.history.is_modal()
            || self.has_panels() && (is_theirs || context.any_popup_open())
    }

    pub(super) fn route(&mut self, window: &Window, event: &WindowEvent) {
        self.is_in_gesture &= !matches!(event, WindowEvent::MouseInput { state: ElementState::Pressed, .. });
        let is_for_panels = self.screen.as_ref().is_some_and(|screen| self.is_for_panels(screen, event));
        // A click on the board ends typing in a panel. egui would take one that opens a menu for one that dismisses it.
        let is_boards_alone = match event {
            WindowEvent::MouseInput { button, state, .. } => {
                let opens_chip = *state == ElementState::Pressed && self.board.points_at_chip();
                *button != MouseButton::Left || !self.has_panels() || opens_chip
            }
            _ => matches!(event, WindowEvent::MouseWheel { .. } | WindowEvent::KeyboardInput { .. }),
        };
        if let Some(screen) = self.screen.as_mut().filter(|_| is_for_panels || !is_boards_alone) {
            let _board_decides_when_to_draw = screen.egui.on_window_event(window, event);
        }
        // A panel draws once more, so that it stops showing what the pointer has left.
        let has_left = std::mem::replace(&mut self.was_for_panels, is_for_panels);
        if is_for_panels {
            let left = self.board.pointer_moved(None);
            self.carry_out(left);
            // egui acts on input only as it draws. Were frames slow, it would take the pointer's next move for part of this one.
            if matches!(event, WindowEvent::MouseInput { .. }) {
                self.dialogs.notice.take_if(|_| {
                    matches!(event, WindowEvent::MouseInput { state: ElementState::Pressed, .. })
                        && self.board.shows_discussion()
                });
                self.draw();
            }
            window.request_redraw();
        } else {
            if self.input(event, window.scale_factor() as f32) || has_left {
                window.request_redraw();
            }
            window.set_cursor(self.board.cursor().name().parse::<CursorIcon>().unwrap_or_default());
        }
    }

    /// If there has just been a press where the pointer is, how many came before it in quick succession.
    pub(super) fn repeats(&self) -> Option<usize> {
        let ((time, place, repeats), at) = self.last_press.zip(self.pointer)?;
        (time.elapsed() < QUICK && place.distance(at) <= NEAR).then_some(repeats)
    }

    fn press(&mut self) -> Option<Request> {
        let (at, repeats) = (self.pointer?, self.repeats().map_or(0, |repeats| repeats + 1));
        self.last_press = Some((Instant::now(), at, repeats));
        self.board.pressed(Modifiers { shift: self.keys.shift_key(), alt: self.keys.alt_key(), repeats })
    }

    fn key(&mut self, key: &Key, text: &str) -> Option<Request> {
        let travel = |travel| Some(Request::Send(vec![Action::Travel(travel)]));
        match key {
            Key::Character(letter) if self.keys.control_key() || self.keys.super_key() => {
                match letter.to_lowercase().as_str() {
                    "z" if !self.keys.shift_key() && self.board.easel.is_some() => {
                        self.command(panel::Command::Undo);
                        None
                    }
                    "z" if !self.keys.shift_key() => travel(Travel::Undo),
                    "z" | "y" => travel(Travel::Redo),
                    _ => None,
                }
            }
            Key::Named(NamedKey::Escape) if !self.document.dismiss() && !self.dialogs.dismiss() => self.board.escaped(),
            Key::Named(NamedKey::F3) => {
                self.board.settings.speed ^= true;
                None
            }
            Key::Named(NamedKey::Delete) => self.board.easel.as_mut()?.erase(),
            Key::Named(NamedKey::Backspace) => self.board.erased(),
            _ => self.board.typed(text),
        }
    }

    /// Gives the board an input, and returns whether its picture may have changed.
    fn input(&mut self, event: &WindowEvent, scale: f32) -> bool {
        let (followed, mut is_text) = (self.board.follows_pointer(), false);
        let request = match event {
            WindowEvent::CursorMoved { .. } | WindowEvent::CursorLeft { .. } => {
                let request = self.board.pointer_moved(self.pointer);
                self.carry_out(request);
                return followed || self.board.follows_pointer();
            }
            WindowEvent::MouseInput { state: ElementState::Pressed, button, .. } => {
                let hover = self.board.pointer_moved(self.pointer);
                self.carry_out(hover);
                self.dialogs.dismiss();
                match button {
                    MouseButton::Left => self.press(),
                    MouseButton::Right => self.board.asked_for_menu(),
                    _ => None,
                }
            }
            WindowEvent::MouseInput { state: ElementState::Released, button: MouseButton::Left, .. } => {
                self.board.released()
            }
            WindowEvent::MouseWheel { delta, .. } => {
                let [across, down] = match *delta {
                    MouseScrollDelta::LineDelta(across, down) => [-across * NOTCH, -down * NOTCH],
                    MouseScrollDelta::PixelDelta(by) => [-by.x as f32 / scale, -by.y as f32 / scale],
                };
                self.is_in_gesture &= self.board.is_wheeling();
                self.board.scrolled(if self.keys.shift_key() { [across + down, 0.0] } else { [across, down] })
            }
            WindowEvent::KeyboardInput {
                event: KeyEvent { logical_key, text, state: ElementState::Pressed, .. },
                is_synthetic: false,
                ..
            } => {
                // A word that is typed into a search is one gesture.
                is_text = matches!(logical_key, Key::Character(_) | Key::Named(NamedKey::Space | NamedKey::Backspace))
                    && !(self.keys.control_key() || self.keys.super_key());
                self.is_in_gesture &= is_text && self.board.is_typing();
                self.key(logical_key, text.as_deref().unwrap_or_default())
            }
            _ => return false,
        };
        self.carry_out(request);
        self.is_in_gesture &= self.board.is_dragging() || self.board.is_wheeling() || is_text;
        self.save_recording();
        true
    }
}
