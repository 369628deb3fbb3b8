//! The event loop of a window that has the workbench and no dashboard.

use provis_model::Result;
use provis_scene::{Fonts, Settings};
use winit::application::ApplicationHandler;
use winit::event::{StartCause, WindowEvent};
use winit::event_loop::{ActiveEventLoop, ControlFlow};
use winit::window::WindowId;

use crate::screen::Screen;
use crate::workbench::Workbench;

pub struct Solo {
    pub workbench: Workbench,
    pub settings: Settings,
    pub size: Option<[f32; 2]>,
    pub screen: Option<Screen>,
    pub fonts: Fonts,
    pub outcome: Result<()>,
}

impl Solo {
    fn redraw_soon(&self) {
        self.screen.iter().for_each(|screen| screen.window.request_redraw());
    }
}

impl ApplicationHandler for Solo {
    fn resumed(&mut self, events: &ActiveEventLoop) {
        match self.screen.take().map_or_else(|| Screen::open(events, "Queries", self.size), Ok) {
            Ok(screen) => self.screen = Some(screen),
            Err(error) => {
                self.outcome = Err(error);
                events.exit();
            }
        }
    }

    fn new_events(&mut self, _: &ActiveEventLoop, cause: StartCause) {
        if let StartCause::ResumeTimeReached { .. } = cause {
            self.redraw_soon();
        }
    }

    fn user_event(&mut self, _: &ActiveEventLoop, (): ()) {
        self.redraw_soon();
    }

    fn window_event(&mut self, events: &ActiveEventLoop, _: WindowId, event: WindowEvent) {
        match (&mut self.screen, event) {
            (_, WindowEvent::CloseRequested | WindowEvent::Destroyed) => events.exit(),
            (Some(screen), WindowEvent::RedrawRequested) => {
                self.workbench.draw(screen, &mut self.fonts, &mut self.settings)
            }
            (Some(screen), event) => Workbench::input(screen, &event),
            (None, _) => {}
        }
    }

    fn about_to_wait(&mut self, events: &ActiveEventLoop) {
        events.set_control_flow(self.workbench.next_change().map_or(ControlFlow::Wait, ControlFlow::WaitUntil));
    }

    fn exiting(&mut self, _: &ActiveEventLoop) {
        // The surface must go before the display does.
        self.screen = None;
    }
}
