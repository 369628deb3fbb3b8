//! Results as a picture that knows nothing of the GPU, and the pointer as events.
//!
//! A [`Board`] lays out a snapshot as a [`Scene`]: a flat list of shapes and text, which the GPU
//! crate draws and [`Scene::to_svg`] writes.
//!
//! Internal to Provis, with no stable API: programs use the `provis` crate.

mod board;
mod canvas;
mod chart;
mod control;
mod geometry;
mod layout;
mod motion;
mod panel;
mod polygon;
mod scene;
mod svg;
mod table;
mod text;
mod theme;
mod ticks;
mod tooltip;
mod transition;
mod tween;
mod workflow;

pub use board::{
    Board, Cursor, Easel, Inquest, Loading, Markup, Menu, Modifiers, Pin, Pointing, Request, Settings, Survey, Tool,
};
pub use canvas::{Frame, Wake, moved};
pub use geometry::{Point, Rect};
pub use motion::{Motion, Move};
pub use panel::card;
pub use polygon::Polygon;
use provis_model::format;
pub use scene::{Anchor, Item, Layer, Raster, Scene};
pub use svg::Patcher;
pub use table::{Scroll, Track};
pub use text::{FONT_FILES, Fonts, Shaped, Style};
pub use theme::{Color, Theme};
pub use tween::{Player, Reel, Show, Stage};
