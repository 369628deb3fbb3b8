//! The event loop.

use std::time::{Duration, Instant};

use provis_model::Result;
use provis_scene::{Board, Cursor, Fonts, Modifiers, Point, Request};
use winit::application::ApplicationHandler;
use winit::event::{ElementState, KeyEvent, MouseButton, MouseScrollDelta, StartCause, WindowEvent};
use winit::event_loop::{ActiveEventLoop, ControlFlow, EventLoopProxy};
use winit::keyboard::{Key, NamedKey};
use winit::window::{CursorIcon, WindowId};

use crate::Launch;
use crate::dialogs::{Choice, Dialogs, Speed};
use crate::link::Link;
use crate::screen::Screen;

/// Logical pixels to a notch of the wheel.
const NOTCH: f32 = 66.0;
const PROGRESS_EVERY: Duration = Duration::from_millis(100);

pub struct App {
    launch: Launch,
    screen: Option<Screen>,
    board: Board,
    fonts: Fonts,
    link: Link,
    dialogs: Dialogs,
    modifiers: Modifiers,
    /// Where the pointer is, even while a dialog has it.
    pointer: Option<Point>,
    frame_time: Duration,
    outcome: Result<()>,
}

impl App {
    pub fn new(launch: Launch, waker: EventLoopProxy<()>) -> Self {
        Self {
            board: Board::new(launch.spec.clone(), launch.settings),
            link: Link::start(&launch, waker),
            launch,
            screen: None,
            fonts: Fonts::default(),
            dialogs: Dialogs::default(),
            modifiers: Modifiers::default(),
            pointer: None,
            frame_time: Duration::ZERO,
            outcome: Ok(()),
        }
    }

    pub fn finish(mut self) -> Result<()> {
        self.outcome.and_then(|()| self.link.recorder.iter_mut().try_for_each(|recorder| recorder.save()))
    }

    fn redraw_soon(&self) {
        self.screen.iter().for_each(|screen| screen.window.request_redraw());
    }

    fn carry_out(&mut self, request: Option<Request>) {
        match request {
            Some(Request::Send(actions)) => self.link.send(actions),
            Some(Request::Menu(menu)) => self.dialogs.open_menu(menu),
            Some(Request::Export(rows, name)) => self.dialogs.open_export(rows, &name),
            Some(Request::WatchWorkflow(watch)) => self.link.live.watch_workflow(watch),

            None => {}
        }
    }

    fn take_results(&mut self) {
        let (is_new, error) = self.link.update(&mut self.board);
        self.dialogs.notice = error.map(Err).or(self.dialogs.notice.take());
        if is_new {
            self.redraw_soon();
        }
    }

    /// Gives the board an input, and returns whether its picture may have changed.
    fn input(&mut self, event: &WindowEvent, scale: f32) -> bool {
        let followed = self.board.follows_pointer();
        let request = match event {
            WindowEvent::CursorMoved { .. } | WindowEvent::CursorLeft { .. } => {
                let request = self.board.pointer_moved(self.pointer);
                self.carry_out(request);
                return followed || self.board.follows_pointer();
            }
            WindowEvent::MouseInput { state: ElementState::Pressed, button, .. } => {
                let hover = self.board.pointer_moved(self.pointer);
                self.carry_out(hover);
                self.dialogs.notice = None;
                match button {
                    MouseButton::Left => self.board.pressed(self.modifiers),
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
                self.board.scrolled(if self.modifiers.shift { [across + down, 0.0] } else { [across, down] })
            }
            WindowEvent::KeyboardInput {
                event: KeyEvent { logical_key, state: ElementState::Pressed, .. },
                is_synthetic: false,
                ..
            } => match logical_key {
                Key::Named(NamedKey::Escape) if self.dialogs.notice.take().is_none() => self.board.escaped(),
                Key::Named(NamedKey::F3) => {
                    self.board.settings.speed ^= true;
                    None
                }
                _ => None,
            },
            _ => return false,
        };
        self.carry_out(request);
        // Between gestures, so that a recording survives however the program ends.
        if let Some(Err(error)) =
            self.link.recorder.as_mut().filter(|_| !self.board.is_dragging()).map(|recorder| recorder.save())
        {
            self.dialogs.notice = Some(Err(error));
        }
        true
    }

    fn draw(&mut self) {
        let Some(screen) = &mut self.screen else { return };
        let Some(frame) = screen.next_frame() else { return };
        let (start, [width, height]) = (Instant::now(), screen.size());
        let (input, speed) = (
            screen.egui.take_egui_input(&screen.window),
            self.board.settings.speed.then_some(Speed { answer: self.link.last_answer, frame: self.frame_time }),
        );
        let mut choice = None;
        let dialogs = screen.egui.egui_ctx().run_pass(input, |context| {
            choice = self.dialogs.show(context, self.board.theme(), speed.as_ref()).or(choice.take())
        });
        match choice {
            Some(Choice::ShowRows(menu)) => self.link.send(vec![self.board.open_rows(&menu)]),
            Some(Choice::Send(action)) => self.link.send(vec![action]),
            None => {}
        }
        let scene = self.board.scene(&mut self.fonts, width, height);
        screen.submit(&frame, &scene, &mut self.fonts, dialogs);
        self.frame_time = start.elapsed();
        screen.present(frame);
    }
}

fn icon(cursor: Cursor) -> CursorIcon {
    match cursor {
        Cursor::Default => CursorIcon::Default,
        Cursor::Pointer => CursorIcon::Pointer,
        Cursor::Crosshair => CursorIcon::Crosshair,
        Cursor::Move => CursorIcon::Move,
        Cursor::ResizeAcross => CursorIcon::EwResize,
        Cursor::ResizeDown => CursorIcon::NsResize,
        Cursor::ResizeCorner { falling: true } => CursorIcon::NwseResize,
        Cursor::ResizeCorner { falling: false } => CursorIcon::NeswResize,
    }
}

impl ApplicationHandler for App {
    fn resumed(&mut self, events: &ActiveEventLoop) {
        match self.screen.take().map_or_else(|| Screen::open(events, &self.launch.spec.title, self.launch.size), Ok) {
            Ok(screen) => {
                let window = std::sync::Arc::downgrade(&screen.window);
                screen.egui.egui_ctx().set_request_repaint_callback(move |request| {
                    window.upgrade().filter(|_| request.delay.is_zero()).inspect(|window| window.request_redraw());
                });
                self.screen = Some(screen);
                self.link.live.watch_workflow(self.board.settings.workflow);
                self.take_results();
            }
            Err(error) => {
                self.outcome = Err(error);
                events.exit();
            }
        }
    }

    fn new_events(&mut self, _: &ActiveEventLoop, cause: StartCause) {
        if let StartCause::ResumeTimeReached { .. } = cause {
            self.take_results();
            self.redraw_soon();
        }
    }

    fn user_event(&mut self, _: &ActiveEventLoop, (): ()) {
        self.take_results();
    }

    fn window_event(&mut self, events: &ActiveEventLoop, _: WindowId, event: WindowEvent) {
        let Some(screen) = &mut self.screen else { return };
        let (window, is_modal) = (screen.window.clone(), self.dialogs.is_modal());
        let scale = window.scale_factor() as f32;
        match &event {
            WindowEvent::CloseRequested | WindowEvent::Destroyed => return events.exit(),
            WindowEvent::RedrawRequested => return self.draw(),
            WindowEvent::CursorMoved { position, .. } => {
                self.pointer = Some(Point { x: position.x as f32 / scale, y: position.y as f32 / scale })
            }
            WindowEvent::CursorLeft { .. } => self.pointer = None,
            WindowEvent::ModifiersChanged(keys) => {
                self.modifiers = Modifiers { shift: keys.state().shift_key(), alt: keys.state().alt_key() }
            }
            WindowEvent::Resized(_) | WindowEvent::ScaleFactorChanged { .. } | WindowEvent::Occluded(false) => {
                window.request_redraw()
            }
            _ => {}
        }
        // egui would take the press that opens a menu for one that dismisses it.
        let is_for_board = matches!(
            event,
            WindowEvent::MouseInput { .. } | WindowEvent::MouseWheel { .. } | WindowEvent::KeyboardInput { .. }
        );
        if is_modal || !is_for_board {
            let _board_decides_when_to_draw = screen.egui.on_window_event(&window, &event);
        }
        if is_modal {
            window.request_redraw();
        } else {
            if self.input(&event, scale) {
                window.request_redraw();
            }
            window.set_cursor(icon(self.board.cursor()));
        }
    }

    fn about_to_wait(&mut self, events: &ActiveEventLoop) {
        let due = if self.link.is_loading() { Some(Instant::now() + PROGRESS_EVERY) } else { self.board.next_change() };
        events.set_control_flow(due.map_or(ControlFlow::Wait, ControlFlow::WaitUntil));
    }

    fn exiting(&mut self, _: &ActiveEventLoop) {
        // The surface must go before the display does.
        self.screen = None;
    }
}
