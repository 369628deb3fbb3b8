//! A SQL editor above its result, where each query tweens from the last.

mod controls;
mod menu;
mod runner;
mod table;

use std::sync::Arc;
use std::time::{Duration, Instant};

use provis_model::spec::Placed;
use provis_model::text::{counted, thousands};
use provis_model::tween::Grid;
use provis_model::{Error, Result};
use provis_scene::{Fonts, Player, Rect, Reel, Settings, Show, Stage, Theme};
use provis_tween::{Outcome, Session};
use winit::event::WindowEvent;
use winit::event_loop::EventLoopProxy;

use self::menu::Menu;
use self::runner::Runner;
use crate::dialogs::dress;
use crate::screen::Screen;

const MARGIN: f32 = 14.0;
/// The heights of the editor with its buttons, and of the player's controls.
const ABOVE: f32 = 176.0;
const BELOW: f32 = 50.0;
/// How long a result stays before the next of the queries given at the start runs.
const DWELL: Duration = Duration::from_millis(1500);
/// After a slow frame the animation goes on from where it was, so that no step is missed.
const LONGEST_FRAME: Duration = Duration::from_millis(100);

pub struct Workbench {
    runner: Runner,
    stage: Stage,
    /// Every query so far, and those still to come, with the position of the one that was run last.
    queries: Vec<String>,
    at: Option<usize>,
    /// Whether the next query runs by itself, and since when this one's result has been at rest.
    is_touring: bool,
    resting_since: Option<Instant>,
    text: String,
    error: Option<Error>,
    outcome: Option<Arc<Outcome>>,
    player: Option<Player>,
    speed: f32,
    /// The first row in view of a result at rest.
    first: f64,
    menu: Option<Menu>,
    last_frame: Instant,
    /// Whether there are views to go back to.
    has_dashboard: bool,
}

impl Workbench {
    /// It plays the queries in turn, until a person does something else.
    pub fn new(
        session: Session,
        queries: Vec<String>,
        speed: f32,
        has_dashboard: bool,
        waker: EventLoopProxy<()>,
    ) -> Self {
        let queries = if queries.is_empty() { session.first_query().into_iter().collect() } else { queries };
        Self {
            runner: Runner::start(session, waker),
            stage: Stage::default(),
            queries,
            at: None,
            is_touring: true,
            resting_since: None,
            text: String::new(),
            error: None,
            outcome: None,
            player: None,
            speed,
            first: 0.0,
            menu: None,
            last_frame: Instant::now(),
            has_dashboard,
        }
    }

    /// Goes on over other tables, with the same queries.
    pub fn change_session(&mut self, session: Session, waker: EventLoopProxy<()>) {
        (self.runner, self.player, self.error) = (Runner::start(session, waker), None, None);
        let shown = self.outcome.as_ref().map(|outcome| &outcome.sql).or(self.queries.get(self.at.unwrap_or(0)));
        shown.into_iter().for_each(|sql| self.runner.run(Placed::alone("the last query", sql), 1));
    }

    /// All input goes through egui, even that on the table.
    pub fn input(screen: &mut Screen, event: &WindowEvent) {
        if screen.egui.on_window_event(&screen.window, event).repaint {
            screen.window.request_redraw();
        }
    }

    /// When the next query is due to run by itself.
    pub fn next_change(&self) -> Option<Instant> {
        let has_next = self.at.is_some_and(|at| at + 1 < self.queries.len());
        self.resting_since.filter(|_| self.is_touring && has_next).map(|since| since + DWELL)
    }

    fn go_to(&mut self, at: usize, room: usize) {
        let Some(sql) = self.queries.get(at) else { return };
        self.runner.run(Placed::alone(&format!("query {}", at + 1), sql), room);
        (self.text, self.at, self.error, self.resting_since) = (sql.clone(), Some(at), None, None);
    }

    /// Runs a query of a person's own, which goes into the list after the one on show, or in the place of a broken one.
    fn run(&mut self, sql: String, room: usize) {
        let at = self.at.map_or(0, |at| at + usize::from(self.error.is_none()));
        self.queries.splice(at..at + usize::from(self.error.is_some() && at < self.queries.len()), [sql]);
        self.is_touring = false;
        self.go_to(at, room);
    }

    fn advance(&mut self, room: usize, is_animated: bool) {
        let elapsed = std::mem::replace(&mut self.last_frame, Instant::now()).elapsed().min(LONGEST_FRAME);
        if let Some(player) = &mut self.player {
            (player.speed, player.is_animated) = (self.speed, is_animated);
            player.advance(elapsed.as_secs_f32());
        }
        while let Some(answer) = self.runner.answer() {
            match answer {
                Ok((outcome, tween)) => {
                    self.player = tween.map(|tween| Player::new(Reel::new(tween), self.speed, is_animated));
                    (self.outcome, self.first, self.menu) = (Some(outcome), 0.0, None);
                }
                Err(error) => (self.error, self.is_touring) = (Some(error), false),
            }
        }
        let is_at_rest = self.is_at_rest() && !self.runner.is_busy();
        self.resting_since = is_at_rest.then(|| self.resting_since.unwrap_or_else(Instant::now));
        if self.at.is_none() || self.next_change().is_some_and(|due| due <= Instant::now()) {
            self.go_to(self.at.map_or(0, |at| at + 1), room);
        }
    }

    /// Whether the result itself is on show, and not a step on the way to it.
    fn is_at_rest(&self) -> bool {
        self.player.as_ref().is_none_or(|player| player.is_at_end() && !player.is_playing())
    }

    /// The rows in view of the result, with a caption.
    fn still(&self, room: usize) -> Result<Option<(Grid, String)>> {
        let Some(outcome) = &self.outcome else { return Ok(None) };
        let (first, len) = (self.first as usize, outcome.rows.len());
        let count = counted(len, "row");
        let caption = if first > 0 { format!("{count}, from row {}", thousands(first + 1)) } else { count };
        Ok(Some((Grid::of(&outcome.rows, first..first + room)?, caption)))
    }

    pub fn draw(&mut self, screen: &mut Screen, fonts: &mut Fonts, settings: &mut Settings) {
        let Some(frame) = screen.next_frame() else { return };
        let ([width, height], theme) = (screen.size(), Theme::named(settings.theme));
        let page = Rect::new(0.0, 0.0, width, height);
        let card = Rect { top: ABOVE, bottom: (height - BELOW).max(ABOVE + 1.0), ..page.inset(MARGIN, 0.0) };
        let (room, input, mut pointer) = (self.stage.room(card), screen.egui.take_egui_input(&screen.window), None);
        self.advance(room, settings.motion);
        let panels = screen.egui.egui_ctx().run_pass(input, |context| {
            dress(context, theme);
            self.show_editor(context, page, room, settings);
            self.show_player(context, page, settings);
            pointer = self.show_table(context, card, room);
            self.show_error(context, theme);
        });
        let still = self.is_at_rest().then(|| self.still(room)).transpose().unwrap_or_else(|error| {
            self.error = Some(error);
            None
        });
        let show = match (&still, &self.player) {
            (Some(Some((grid, caption))), _) => Show::Still(grid, self.first as usize, caption),
            (None, Some(player)) => Show::Playing(player),
            _ if self.runner.is_busy() => Show::Message("Running…"),
            _ => Show::Message("Write a query above, and press Run."),
        };
        let scene = self.stage.scene(fonts, theme, [page, card], show, pointer);
        screen.submit(&frame, &scene, fonts, panels);
        screen.present(frame);
        if self.player.as_ref().is_some_and(Player::is_playing) || !settings.workbench || theme.name != settings.theme {
            screen.window.request_redraw();
        }
    }
}
