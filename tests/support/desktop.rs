//! The real window on a virtual display of its own, with a real pointer.

use std::io::{BufRead, BufReader};
use std::process::{Command, Stdio};

use provis_model::spec::ThemeName;
use provis_scene::Theme;

use super::command::{Folder, Running};
use super::eventually;
use super::picture::Picture;

pub struct Desktop {
    // In the order in which they must end.
    _window: Running,
    _server: Running,
    display: String,
    pub folder: Folder,
    pub scale: usize,
}

fn xdotool(display: &str, commands: &str) {
    assert!(Command::new("xdotool").args(commands.split(' ')).env("DISPLAY", display).status().unwrap().success());
}

pub fn light() -> &'static Theme {
    Theme::named(ThemeName::Light)
}

impl Desktop {
    /// Opens the folder's `d.toml`, and waits for a whole frame of it.
    pub fn show(folder: Folder, [width, height]: [usize; 2], scale: usize, options: &[&str]) -> Self {
        let mut server = Command::new("Xvfb");
        server.args(["-displayfd", "1", "-nolisten", "tcp", "-nocursor", "-noreset", "-screen", "0"]);
        server.arg(format!("{}x{}x24", width * scale, height * scale)).arg("-fbdir").arg(folder.path(""));
        let mut server = Running(server.stdout(Stdio::piped()).spawn().expect("Xvfb is installed by tests/run"));
        let display = format!(":{}", BufReader::new(server.0.stdout.take().unwrap()).lines().next().unwrap().unwrap());
        // The pointer starts in the middle, where it would raise a tooltip.
        xdotool(&display, "mousemove 2 2");
        let mut window =
            folder.command(&[&["open", "d.toml", "--size", &format!("{width}x{height}")], options].concat());
        let window =
            Running(window.env("DISPLAY", &display).env("WINIT_X11_SCALE_FACTOR", scale.to_string()).spawn().unwrap());
        let desktop = Self { _window: window, _server: server, display, folder, scale };
        // The hints come with the first results, and are last to reach the screen.
        eventually("a whole frame of the views is drawn", || {
            let hints =
                desktop.screen().part((width - 300) * scale..width * scale, (height - 20) * scale..height * scale);
            (1..hints.width * hints.height).contains(&hints.count(light().page)).then_some(())
        });
        desktop.input("search --name Provis windowfocus");
        desktop
    }

    pub fn input(&self, commands: &str) {
        xdotool(&self.display, commands);
    }

    pub fn point_at(&self, x: usize, y: usize) {
        self.input(&format!("mousemove {} {}", x * self.scale, y * self.scale));
    }

    pub fn click(&self, x: usize, y: usize) {
        self.point_at(x, y);
        self.input("click 1");
    }

    pub fn screen(&self) -> Picture {
        Picture::from_xwd(&self.folder.path("Xvfb_screen0"))
    }
}
