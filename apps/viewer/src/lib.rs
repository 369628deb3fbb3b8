//! The window. It draws only when something has changed, and never waits for a query.
//!
//! Internal to Provis, with no stable API: programs use the `provis` crate.

mod app;
mod dialogs;
mod discussion;
mod document;
mod editor;
mod history;

mod inquiry;
mod panel;
mod picture;
mod recorder;
mod screen;
mod solo;
mod studio;
mod thumbnails;
mod watcher;
mod workbench;

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::PathBuf;

use provis_dashboard::Options;

use provis_model::link::Link;
use provis_model::{Error, Result};
use provis_scene::Settings;
use provis_tween::Session;
use winit::event_loop::{EventLoop, EventLoopProxy};

pub use self::discussion::Sharing;
pub use self::document::Origin;
pub use self::picture::Camera;

pub struct Launch {
    pub origin: Origin,
    /// The file that the dashboard is from, if it is from one.
    pub file: Option<PathBuf>,
    pub options: Options,
    pub settings: Settings,
    /// In logical pixels.
    pub size: Option<[f32; 2]>,
    /// The file that histories are kept in.
    pub history: Option<PathBuf>,
    /// Where to write the events as a script.
    pub record: Option<PathBuf>,
    /// The state to start in.
    pub link: Option<Link>,
    pub sharing: Sharing,
}

/// A connection to the desktop.
pub struct Display(EventLoop<()>);

impl Display {
    /// The error says how to get one.
    pub fn connect() -> Result<Self> {
        let is_named = |variable| std::env::var_os(variable).is_some_and(|name| !name.is_empty());
        let how = "for the window, run Provis on a desktop, or over `ssh -X`";
        if cfg!(target_os = "linux") && !["DISPLAY", "WAYLAND_DISPLAY", "WAYLAND_SOCKET"].into_iter().any(is_named) {
            return Err(Error::new("there is no display").help(how));
        }
        // winit panics when the keyboard library is missing.
        let hook = std::panic::take_hook();
        std::panic::set_hook(Box::new(|_| {}));
        let connected = catch_unwind(AssertUnwindSafe(EventLoop::new));
        std::panic::set_hook(hook);
        let libraries = "`libxkbcommon-x11-0`, `libxcursor1` and `libxi6` (their names on Debian and Ubuntu)";
        match connected {
            Ok(Ok(events)) => Ok(Self(events)),
            Ok(Err(_)) => {
                Err(Error::new("the display cannot be reached").help(format!("{how}, with {libraries} installed")))
            }
            Err(_) => Err(Error::new("a library that windows need is missing").help(format!("install {libraries}"))),
        }
    }

    /// Shows the dashboard until its window is closed.
    pub fn run(self, launch: Launch) -> Result<()> {
        let mut app = app::App::new(launch, self.0.create_proxy());
        self.0.run_app(&mut app).map_err(failed)?;
        app.finish()
    }

    /// Shows the query workbench until its window is closed, starting with these queries in turn.
    pub fn run_workbench(
        self,
        session: Session,
        queries: Vec<String>,
        speed: f32,
        settings: Settings,
        size: Option<[f32; 2]>,
    ) -> Result<()> {
        let workbench = workbench::Workbench::new(session, queries, speed, false, self.0.create_proxy());
        let settings = Settings { workbench: true, ..settings };
        let mut solo =
            solo::Solo { workbench, settings, size, screen: None, fonts: Default::default(), outcome: Ok(()) };
        self.0.run_app(&mut solo).map_err(failed)?;
        solo.outcome
    }
}

/// A way to wake the window from another thread. Once it has closed there is nobody to wake.
fn wake(waker: &EventLoopProxy<()>) -> impl Fn() + Clone + Send + Sync + use<> {
    let waker = waker.clone();
    move || waker.send_event(()).unwrap_or_default()
}

fn failed(cause: winit::error::EventLoopError) -> Error {
    Error::new(format!("the window failed: {cause}"))
}
