//! The event loop.

mod alter;
mod input;
mod inquire;

use std::path::PathBuf;
use std::sync::Arc;
use std::time::{Duration, Instant};

use provis_dashboard::{Tables, Watch};
use provis_model::event::{Part, Search, StateId};
use provis_model::spec::Spec;
use provis_model::text::counted;
use provis_model::{Action, Error, Result, Rows};
use provis_scene::{Board, Fonts, Point, Request, Settings};
use provis_tween::Session;
use winit::application::ApplicationHandler;
use winit::event::{StartCause, WindowEvent};
use winit::event_loop::{ActiveEventLoop, ControlFlow, EventLoopProxy};
use winit::keyboard::ModifiersState;
use winit::window::WindowId;

use crate::Launch;
use crate::dialogs::{Choice, Dialogs, Export, Speed, dress};
use crate::discussion::Discussion;
use crate::document::{Document, Origin};
use crate::editor::Editor;
use crate::history::{self, HistoryPanel, Wish};
use crate::inquiry::InquiryPanel;
use crate::panel::{self, Command, Saving};
use crate::picture::Camera;
use crate::recorder::Recorder;
use crate::screen::{Screen, window_title};
use crate::studio::Studio;
use crate::thumbnails::Surroundings;
use crate::workbench::Workbench;

const PROGRESS_EVERY: Duration = Duration::from_millis(100);
const LOOK_AT_CLUSTER: Duration = Duration::from_millis(500);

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
    studio: Studio,
    saving: Saving,
    /// The dashboard with the changes that are on their way, and whether a gesture is making another.
    altered: (Option<Arc<Spec>>, bool),
    history: HistoryPanel,
    discussion: Discussion,
    inquiry: Option<InquiryPanel>,
    /// With the tables that it was opened over.
    workbench: Option<(Workbench, Arc<Tables>)>,
    waker: EventLoopProxy<()>,
    /// Files that are being dropped, which arrive one at a time.
    dropped: Vec<PathBuf>,
    /// Whether a person has just been told that changes would be lost.
    is_warned: bool,
    keys: ModifiersState,
    /// When and where the button last went down, and how many clicks that repeated.
    last_press: Option<(Instant, Point, usize)>,
    /// Whether the drag that is under way has sent an event.
    is_in_gesture: bool,
    /// Whether the last input went to a panel or a dialog.
    was_for_panels: bool,
    /// Where the pointer is, even while a dialog has it.
    pointer: Option<Point>,
    /// Why no query can go on, and whether the next waking is only to look at that.
    outage: Option<Error>,
    is_looking: bool,
    frame_time: Duration,
    outcome: Result<()>,
}

fn board(spec: Arc<Spec>, settings: Settings, waker: &EventLoopProxy<()>) -> Board {
    let mut board = Board::new(spec, settings);
    board.wake = Some(Arc::new(crate::wake(waker)));
    board
}

impl App {
    pub fn new(launch: Launch, waker: EventLoopProxy<()>) -> Self {
        let board = board(launch.origin.placeholder(), launch.settings, &waker);
        let document = Document::open(launch.origin, launch.file, launch.options, launch.history, waker.clone());
        let mut app = Self {
            size: launch.size,
            screen: None,
            board,
            fonts: Fonts::default(),
            discussion: Discussion::new(launch.sharing, &document),
            inquiry: None,
            document,
            workbench: None,
            waker,
            recorder: launch.record.map(Recorder::new),
            dialogs: Dialogs::default(),
            editor: Editor::default(),
            studio: Studio::default(),
            saving: Saving::default(),
            altered: (None, false),
            dropped: Vec::new(),
            is_warned: false,
            outage: None,
            is_looking: false,
            keys: ModifiersState::default(),
            last_press: None,
            is_in_gesture: false,
            was_for_panels: false,
            history: HistoryPanel::default(),
            pointer: None,
            frame_time: Duration::ZERO,
            outcome: Ok(()),
        };
        if let Some(link) = launch.link {
            app.send(vec![Action::Link(link)], false);
        }
        app
    }

    pub fn finish(mut self) -> Result<()> {
        self.document.relay.wait();
        self.outcome.and_then(|()| self.recorder.iter_mut().try_for_each(|recorder| recorder.save()))
    }

    fn redraw_soon(&self) {
        self.screen.iter().for_each(|screen| screen.window.request_redraw());
    }

    /// Returns the number of the request.
    fn send(&mut self, actions: Vec<Action>, is_from_board: bool) -> u64 {
        let is_hover = matches!(actions.first(), Some(Action::Hover { .. }));
        // The clicks that widen a pick are one gesture, with any hover between them.
        let is_pick = matches!(actions.first(), Some(Action::Select { part: Part::Pick { .. }, .. }));
        let is_repeat = self.repeats().is_some_and(|repeats| is_hover || is_pick && repeats > 0);
        let continues = is_from_board && (is_repeat || self.is_in_gesture && !is_hover);
        if !is_hover {
            self.is_in_gesture = self.board.is_dragging() || self.board.is_wheeling() || self.board.is_typing();
            self.board.note_sent(is_from_board && !matches!(actions.first(), Some(Action::Travel(_))));
        }
        self.recorder.iter_mut().for_each(|recorder| recorder.add(&actions, continues));
        self.document.relay.send(actions, continues)
    }

    /// Between gestures, so that a recording survives however the program ends.
    fn save_recording(&mut self) {
        if let Some(Err(error)) = self.recorder.as_mut().filter(|_| !self.board.is_dragging()).map(Recorder::save) {
            self.dialogs.notice = Some(Err(error));
        }
    }

    fn carry_out(&mut self, request: Option<Request>) {
        match request {
            Some(Request::Send(actions)) => drop(self.send(actions, true)),
            Some(Request::Menu(menu)) => self.dialogs.open_menu(*menu),
            Some(Request::Chip(view, at)) => self.dialogs.open_chip(view, at),
            Some(Request::Export(rows, name)) => self.export_rows(rows, &name),
            Some(Request::Alter(alterations, is_done)) => self.alter(&alterations, is_done),
            Some(Request::Refuse(error)) => self.dialogs.notice = Some(Err(error)),
            Some(Request::Several(all)) => all.into_iter().for_each(|own| self.carry_out(Some(own))),
            None => {}
        }
        let settings = self.board.settings;
        self.document.relay.watch(Watch { workflow: settings.workflow, history: settings.history });
    }

    fn export_rows(&mut self, rows: Rows, name: &str) {
        let count = counted(rows.len(), "row");
        self.dialogs.export = Some(Export::new(format!("Export {count} to"), name, move |path| {
            provis_data::export::to_file(&rows, path).map(|()| format!("Wrote {count} to {}", path.display()))
        }));
    }

    fn export_states(&mut self, states: Vec<StateId>) {
        let (Some(replica), Some(screen)) = (self.document.relay.live.published().replica, &self.screen) else {
            return;
        };
        let question =
            format!("Export {} as slides (.html), or as pictures (.png or .svg), to", counted(states.len(), "state"));
        let (settings, gpu) = (self.board.settings, screen.gpu.clone());
        self.dialogs.export = Some(Export::new(question, "history.html", move |path| {
            Camera { gpu: Some(gpu.clone()), ..Camera::new(settings, None, 1.0) }.export(&replica, &states, path)
        }));
        self.redraw_soon();
    }

    fn choose(&mut self, choice: Choice) {
        self.dialogs.notice = None;
        match choice {
            Choice::ShowRows(menu) => {
                let action = self.board.open_rows(&menu);
                self.send(vec![action], false);
            }
            Choice::Ask(topic, menu) => self.inquire(topic, &menu),
            Choice::Send(actions) => drop(self.send(actions, false)),
            Choice::Find(label, view, key) => {
                let request =
                    self.send(vec![Action::Find(Search { rows_of: Some((view, key)), ..Search::default() })], false);
                self.history.show_found(label, request);
                self.board.settings.history = true;
            }
        }
        self.carry_out(None);
        self.save_recording();
        self.redraw_soon();
    }

    fn take_results(&mut self) {
        let (has_changed, title) = (self.document.advance(), self.board.title().to_owned());
        let (is_new, error) = self.document.relay.update(&mut self.board);
        self.settle_alterations();
        self.dialogs.notice = error.map(Err).or(self.dialogs.notice.take());
        self.dialogs.notes.extend(self.document.take_notes().into_iter().inspect(|note| eprintln!("note: {note}")));
        let (has_news, fault) =
            self.discussion.keep_up(&mut self.document.relay.live, &mut self.board.markup, &self.waker);
        self.dialogs.notice = fault.map(Err).or(self.dialogs.notice.take());
        self.go_where_discussed();
        self.attend_inquiry();
        let beat = self.board.tick(Instant::now());
        self.carry_out(beat);
        if title != self.board.title() {
            self.screen.iter().for_each(|screen| screen.window.set_title(&window_title(self.board.title())));
        }
        let before = std::mem::replace(&mut self.outage, self.document.outage());
        let has_news = has_news || before.as_ref().map(Error::message) != self.outage.as_ref().map(Error::message);
        if is_new || has_changed || has_news {
            self.redraw_soon();
        }
    }

    fn go_where_discussed(&mut self) {
        match self.discussion.destination() {
            Some(Ok(link)) => self.choose(Choice::Send(vec![Action::Link(link)])),
            Some(Err(error)) => self.dialogs.notice = Some(Err(error)),
            None => {}
        }
    }

    /// Whether the dashboard may be left. With unsaved changes, only on being asked twice.
    fn may_leave(&mut self, again: &str) -> bool {
        if !self.document.has_unsaved_changes() || std::mem::replace(&mut self.is_warned, true) {
            return true;
        }
        if self.board.easel.is_none() {
            self.board.settings.editing.get_or_insert(0);
        }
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
                self.board = board(Origin::Paths(paths).placeholder(), self.board.settings, &self.waker);
                (self.studio, self.saving, self.altered) = Default::default();
                (self.workbench, self.history) = (None, HistoryPanel::default());
                self.discussion = self.discussion.for_other(&document);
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
            Command::SaveOne(section) => {
                self.dialogs.notice = Some(self.document.save_one(&section).map(|()| format!("Saved {section}")))
            }
            Command::Save(path) => {
                self.dialogs.notice = Some(self.document.save(&path).map(|()| format!("Saved {}", path.display())))
            }
        }
        self.is_warned = false;
        self.take_results();
        self.redraw_soon();
    }

    fn shows_workbench(&self) -> bool {
        self.board.settings.workbench && self.workbench.is_some()
    }

    /// Opens the workbench when it is asked for, and again if the tables have been read anew since.
    fn open_workbench(&mut self) {
        let published = self.document.relay.live.published();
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
        let has_panel_beside = self.has_panel_beside();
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
                .then_some(Speed { answer: self.document.relay.last_answer, frame: self.frame_time }),
        );
        let (mut choice, mut command, mut wish, published) = (None, None, None, self.document.relay.live.published());
        let (settings, is_open) = (self.board.settings, published.snapshot.is_some());
        let mut requests = Vec::new();
        let beside = if has_panel_beside && is_open { panel::WIDTH } else { 0.0 };
        let below = if settings.history && is_open { history::HEIGHT } else { 0.0 };
        let dialogs = screen.egui.egui_ctx().run_pass(input, |context| {
            dress(context, self.board.theme());
            if let Some(selected) = &mut self.board.settings.editing {
                command = self
                    .editor
                    .show(context, [width, height], &self.document, &mut self.saving, selected)
                    .or(command.take());
            }
            command = self
                .studio
                .show(context, [width, height], &self.document, &mut self.saving, &mut self.board, &mut requests)
                .or(command.take());
            let around =
                Surroundings { published: &published, settings, gpu: &screen.gpu, is_idle: !self.board.is_dragging() };
            if let Some(inquiry) = &mut self.inquiry {
                self.board.inquest.take_if(|inquest| {
                    panel::show(context, "inquiry", [width, height], |ui| {
                        let is_closed = inquiry.show(ui, inquest, &around);
                        if let Some(snapshot) = published.snapshot.as_ref().filter(|_| inquiry.writes()) {
                            panel::heading(ui, "Save");
                            command = self.saving.show(ui, &self.document, snapshot).or(command.take());
                        }
                        is_closed
                    })
                });
            }
            if self.board.shows_discussion() && is_open {
                panel::show(context, "discussion", [width, height], |ui| {
                    self.discussion.show(ui, &mut self.board.markup, &around)
                });
            }
            if below > 0.0 {
                let place = egui::Rect::from_min_max([0.0, height - below].into(), [width - beside, height].into());
                wish = self.history.show(context, place, &around).or(wish.take());
            }
            let meanwhile = match self.document.is_edit_refused {
                true => "The change was not made. Escape closes this.",
                false => "Until this is mended, the last dashboard that worked is shown.",
            };
            let mended = self.document.fault.as_ref().map(|own| (own, meanwhile));
            let fault = self.outage.as_ref().map(|own| (own, "Until then, the last results are shown.")).or(mended);
            self.dialogs.show_news(context, self.board.theme(), speed.as_ref(), fault, [beside, below]);
            choice = self.dialogs.show(context, published.snapshot.as_deref()).or(choice.take());
        });
        let scene = self.board.scene(&mut self.fonts, (width - beside).max(1.0), (height - below).max(1.0));
        screen.submit(&frame, &scene, &mut self.fonts, dialogs);
        self.frame_time = start.elapsed();
        screen.present(frame);
        if self.board.is_moving() {
            screen.window.request_redraw();
        }
        match wish {
            Some(Wish::Send(action)) => self.choose(Choice::Send(vec![action])),
            Some(Wish::Export(states)) => self.export_states(states),
            None => {}
        }
        if !requests.is_empty() {
            self.carry_out(Some(Request::Several(requests)));
            self.is_in_gesture = true;
            self.redraw_soon();
        }
        choice.into_iter().for_each(|choice| self.choose(choice));
        command.into_iter().for_each(|command| self.command(command));
        self.attend_inquiry();
        self.go_where_discussed();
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
            if !self.is_looking {
                self.redraw_soon();
            }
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
            WindowEvent::ModifiersChanged(keys) => self.keys = keys.state(),
            WindowEvent::Resized(_) | WindowEvent::ScaleFactorChanged { .. } | WindowEvent::Occluded(false) => {
                window.request_redraw()
            }
            _ => {}
        }
        if self.shows_workbench() {
            return self.screen.iter_mut().for_each(|screen| Workbench::input(screen, &event));
        }
        self.route(&window, &event);
    }

    fn about_to_wait(&mut self, events: &ActiveEventLoop) {
        self.open_dropped();
        let due = if self.document.relay.is_loading() {
            Some(Instant::now() + PROGRESS_EVERY)
        } else if let Some((workbench, _)) = self.workbench.as_ref().filter(|_| self.shows_workbench()) {
            workbench.next_change()
        } else {
            self.board.next_change().into_iter().chain(self.discussion.next_change()).min()
        };
        self.is_looking = due.is_none() && self.document.is_on_cluster();
        let due = due.or(self.is_looking.then(|| Instant::now() + LOOK_AT_CLUSTER));
        events.set_control_flow(due.map_or(ControlFlow::Wait, ControlFlow::WaitUntil));
    }

    fn exiting(&mut self, _: &ActiveEventLoop) {
        // The surface must go before the display does.
        self.screen = None;
    }
}
