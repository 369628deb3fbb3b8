//! The event loop.

use std::path::PathBuf;
use std::sync::Arc;
use std::time::{Duration, Instant};

use provis_dashboard::Tables;
use provis_model::{Action, Error, Result};
use provis_scene::{Board, Cursor, Fonts, Modifiers, Point, Request};
use provis_tween::Session;
use winit::application::ApplicationHandler;
use winit::event::{ElementState, KeyEvent, MouseButton, MouseScrollDelta, StartCause, WindowEvent};
use winit::event_loop::{ActiveEventLoop, ControlFlow, EventLoopProxy};
use winit::keyboard::{Key, NamedKey};
use winit::window::{CursorIcon, WindowId};

use crate::Launch;
use crate::dialogs::{Choice, Dialogs, Speed, dress};
use crate::document::{Document, Origin};
use crate::editor::{self, Command, Editor};
use crate::recorder::Recorder;
use crate::screen::{Screen, window_title};
use crate::workbench::Workbench;

/// Logical pixels to a notch of the wheel.
const NOTCH: f32 = 66.0;
const PROGRESS_EVERY: Duration = Duration::from_millis(100);

pub struct App {
    /// The size to open the window at.
    size: Option<[f32; 2]>,
    screen: Option<Screen>,
    board: Board,
    fonts: Fonts,
    document: Document,
    recorder: Option<Recorder>,
    dialogs: Dialogs,
    editor: Editor,
    /// With the tables that it was opened over.
    workbench: Option<(Workbench, Arc<Tables>)>,
    waker: EventLoopProxy<()>,
    /// Files that are being dropped, which arrive one at a time.
    dropped: Vec<PathBuf>,
    /// Whether a person has just been told that changes would be lost.
    is_warned: bool,
    modifiers: Modifiers,
    /// Where the pointer is, even while a dialog has it.
    pointer: Option<Point>,
    frame_time: Duration,
    outcome: Result<()>,
}

impl App {
    pub fn new(launch: Launch, waker: EventLoopProxy<()>) -> Self {
        Self {
            size: launch.size,
            screen: None,
            board: Board::new(launch.origin.placeholder(), launch.settings),
            fonts: Fonts::default(),
            document: Document::open(launch.origin, launch.file, launch.options, waker.clone()),
            workbench: None,
            waker,
            recorder: launch.record.map(Recorder::new),
            dialogs: Dialogs::default(),
            editor: Editor::default(),
            dropped: Vec::new(),
            is_warned: false,
            modifiers: Modifiers::default(),
            pointer: None,
            frame_time: Duration::ZERO,
            outcome: Ok(()),
        }
    }

    pub fn finish(mut self) -> Result<()> {
        self.outcome.and_then(|()| self.recorder.iter_mut().try_for_each(|recorder| recorder.save()))
    }

    fn redraw_soon(&self) {
        self.screen.iter().for_each(|screen| screen.window.request_redraw());
    }

    fn send(&mut self, actions: Vec<Action>) {
        self.recorder.iter_mut().for_each(|recorder| recorder.add(&actions));
        self.document.link.send(actions);
    }

    fn carry_out(&mut self, request: Option<Request>) {
        match request {
            Some(Request::Send(actions)) => self.send(actions),
            Some(Request::Menu(menu)) => self.dialogs.open_menu(menu),
            Some(Request::Export(rows, name)) => self.dialogs.open_export(rows, &name),
            None => {}
        }
        self.document.link.watch_workflow(self.board.settings.workflow);
    }

    fn take_results(&mut self) {
        let (has_changed, title) = (self.document.advance(), self.board.title().to_owned());
        let (is_new, error) = self.document.link.update(&mut self.board);
        self.dialogs.notice = error.map(Err).or(self.dialogs.notice.take());
        self.dialogs.notes.extend(self.document.take_notes().into_iter().inspect(|note| eprintln!("note: {note}")));
        self.carry_out(None);
        if title != self.board.title() {
            self.screen.iter().for_each(|screen| screen.window.set_title(&window_title(self.board.title())));
        }
        if is_new || has_changed {
            self.redraw_soon();
        }
    }

    /// Whether the dashboard may be left. With unsaved changes, only on being asked twice.
    fn may_leave(&mut self, again: &str) -> bool {
        if !self.document.has_unsaved_changes() || std::mem::replace(&mut self.is_warned, true) {
            return true;
        }
        self.board.settings.editing.get_or_insert(0);
        self.board.settings.workbench = false;
        self.dialogs.notice = Some(Err(
            Error::new("the dashboard has unsaved changes").help(format!("save them, or {again} to lose them"))
        ));
        self.redraw_soon();
        false
    }

    fn open_dropped(&mut self) {
        let paths = std::mem::take(&mut self.dropped);
        if paths.is_empty() || !self.may_leave("drop the file again") {
            return;
        }
        self.board.settings.workbench = false;
        match self.document.open_other(paths.clone()) {
            Ok(document) => {
                self.board = Board::new(Origin::Paths(paths).placeholder(), self.board.settings);
                self.workbench = None;
                (self.document, self.editor, self.dialogs, self.is_warned) =
                    (document, Editor::default(), Dialogs::default(), false);
            }
            Err(error) => self.dialogs.notice = Some(Err(error)),
        }
        self.redraw_soon();
    }

    fn command(&mut self, command: Command) {
        self.dialogs.notice = None;
        match command {
            Command::Edit(edit) => self.document.edit(edit),
            Command::Undo => self.document.undo(),
            Command::Save(path) => {
                self.dialogs.notice = Some(self.document.save(&path).map(|()| format!("Saved {}", path.display())))
            }
        }
        self.is_warned = false;
        self.take_results();
        self.redraw_soon();
    }

    /// Whether an input belongs to a dialog or the editor, and not to the board.
    fn is_for_panels(&self, screen: &Screen, event: &WindowEvent) -> bool {
        let context = screen.egui.egui_ctx();
        let is_editors = match event {
            WindowEvent::KeyboardInput { .. } => context.egui_wants_keyboard_input(),
            _ => self.pointer.is_some_and(|at| at.x >= screen.size()[0] - editor::WIDTH) && !self.board.is_dragging(),
        };
        self.dialogs.is_modal() || self.board.settings.editing.is_some() && (is_editors || context.any_popup_open())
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
                self.dialogs.dismiss();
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
                event: KeyEvent { logical_key, text, state: ElementState::Pressed, .. },
                is_synthetic: false,
                ..
            } => match logical_key {
                Key::Named(NamedKey::Escape) if !self.dialogs.dismiss() => self.board.escaped(),
                Key::Named(NamedKey::F3) => {
                    self.board.settings.speed ^= true;
                    None
                }
                Key::Named(NamedKey::Backspace) => {
                    self.board.erased();
                    None
                }
                _ => {
                    self.board.typed(text.as_deref().unwrap_or_default());
                    None
                }
            },
            _ => return false,
        };
        self.carry_out(request);
        // Between gestures, so that a recording survives however the program ends.
        if let Some(Err(error)) =
            self.recorder.as_mut().filter(|_| !self.board.is_dragging()).map(|recorder| recorder.save())
        {
            self.dialogs.notice = Some(Err(error));
        }
        true
    }

    fn shows_workbench(&self) -> bool {
        self.board.settings.workbench && self.workbench.is_some()
    }

    /// Opens the workbench when it is asked for, and again if the tables have been read anew since.
    fn open_workbench(&mut self) {
        let published = self.document.link.live.published();
        let Some((tables, snapshot)) = published.tables.zip(published.snapshot) else { return };
        let session = || Session::new(tables.engine.clone(), tables.catalog.clone());
        let workbench = match self.workbench.take() {
            Some((workbench, own)) if Arc::ptr_eq(&own, &tables) => workbench,
            Some((mut workbench, _)) => {
                workbench.change_session(session(), self.waker.clone());
                workbench
            }
            None => Workbench::new(session(), snapshot.spec.workbench.clone(), 1.0, true, self.waker.clone()),
        };
        self.workbench = Some((workbench, tables));
    }

    fn draw(&mut self) {
        if self.board.settings.workbench {
            self.open_workbench();
        }
        let Some(screen) = &mut self.screen else { return };
        if let Some((workbench, _)) = self.workbench.as_mut().filter(|_| self.board.settings.workbench) {
            return workbench.draw(screen, &mut self.fonts, &mut self.board.settings);
        }
        let Some(frame) = screen.next_frame() else { return };
        let (start, [width, height]) = (Instant::now(), screen.size());
        let (input, speed) = (
            screen.egui.take_egui_input(&screen.window),
            self.board
                .settings
                .speed
                .then_some(Speed { answer: self.document.link.last_answer, frame: self.frame_time }),
        );
        let (mut choice, mut command) = (None, None);
        let beside = if self.board.settings.editing.is_some() && self.document.snapshot().is_some() {
            editor::WIDTH
        } else {
            0.0
        };
        let dialogs = screen.egui.egui_ctx().run_pass(input, |context| {
            dress(context, self.board.theme());
            if let Some(selected) = &mut self.board.settings.editing {
                command = self.editor.show(context, [width, height], &self.document, selected).or(command.take());
            }
            choice = self
                .dialogs
                .show(context, self.board.theme(), speed.as_ref(), self.document.fault.as_ref(), beside)
                .or(choice.take());
        });
        let action = choice.map(|choice| match choice {
            Choice::ShowRows(menu) => self.board.open_rows(&menu),
            Choice::Send(action) => action,
        });
        let scene = self.board.scene(&mut self.fonts, (width - beside).max(1.0), height);
        screen.submit(&frame, &scene, &mut self.fonts, dialogs);
        self.frame_time = start.elapsed();
        screen.present(frame);
        if self.board.is_moving() {
            screen.window.request_redraw();
        }
        self.carry_out(action.map(|action| Request::Send(vec![action])));
        command.into_iter().for_each(|command| self.command(command));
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
        match self.screen.take().map_or_else(|| Screen::open(events, self.board.title(), self.size), Ok) {
            Ok(screen) => {
                self.screen = Some(screen);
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
        if self.shows_workbench() {
            self.redraw_soon();
        }
    }

    fn window_event(&mut self, events: &ActiveEventLoop, _: WindowId, event: WindowEvent) {
        let Some(window) = self.screen.as_ref().map(|screen| screen.window.clone()) else { return };
        let scale = window.scale_factor() as f32;
        match &event {
            WindowEvent::CloseRequested if !self.may_leave("close the window again") => return,
            WindowEvent::CloseRequested | WindowEvent::Destroyed => return events.exit(),
            WindowEvent::DroppedFile(path) => return self.dropped.push(path.clone()),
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
        if self.shows_workbench() {
            return self.screen.iter_mut().for_each(|screen| Workbench::input(screen, &event));
        }
        let is_for_panels = self.screen.as_ref().is_some_and(|screen| self.is_for_panels(screen, &event));
        // A click on the board ends typing in the editor. egui would take one that opens a menu for one that dismisses it.
        let is_boards_alone = match event {
            WindowEvent::MouseInput { button, .. } => {
                button != MouseButton::Left || self.board.settings.editing.is_none()
            }
            _ => matches!(event, WindowEvent::MouseWheel { .. } | WindowEvent::KeyboardInput { .. }),
        };
        if let Some(screen) = self.screen.as_mut().filter(|_| is_for_panels || !is_boards_alone) {
            let _board_decides_when_to_draw = screen.egui.on_window_event(&window, &event);
        }
        if is_for_panels {
            let left = self.board.pointer_moved(None);
            self.carry_out(left);
            window.request_redraw();
        } else {
            if self.input(&event, scale) {
                window.request_redraw();
            }
            window.set_cursor(icon(self.board.cursor()));
        }
    }

    fn about_to_wait(&mut self, events: &ActiveEventLoop) {
        self.open_dropped();
        let due = if self.document.link.is_loading() {
            Some(Instant::now() + PROGRESS_EVERY)
        } else if let Some((workbench, _)) = self.workbench.as_ref().filter(|_| self.shows_workbench()) {
            workbench.next_change()
        } else {
            self.board.next_change()
        };
        events.set_control_flow(due.map_or(ControlFlow::Wait, ControlFlow::WaitUntil));
    }

    fn exiting(&mut self, _: &ActiveEventLoop) {
        // The surface must go before the display does.
        self.screen = None;
    }
}
