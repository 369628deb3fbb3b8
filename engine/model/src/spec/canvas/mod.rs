//! Canvases, their layers, and the shapes that those repeat.

pub mod alter;
pub(super) mod parse;
mod shape;

use std::sync::Arc;

pub use self::shape::{Align, Bound, Child, Ink, Only, Paint, Placing, Portal, PortalKind, Shape, ShapeKind, Units};
use super::{Placed, Spec, ViewSpec, Word, words};
use crate::canvas::{Aim, Camera, Plane, Xy};
use crate::{Result, format, suggest};

/// The query of a canvas's view, and of a layer that has only trim.
pub const NO_ROWS: &str = "SELECT 1 AS nothing WHERE false";

words!(ZoomSpeed { Logarithmic = "logarithmic", Linear = "linear" });

#[derive(Clone, Debug)]
pub struct CanvasSpec {
    pub name: Placed<String>,
    pub title: Option<String>,
    pub plane: Plane,
    pub zoom: ZoomSpeed,
    /// With none, it is found from the data.
    pub home: Option<Camera>,
    /// The lowest first.
    pub layers: Vec<Placement>,
    pub bookmarks: Vec<(String, Camera)>,
    pub is_protected: bool,
}

/// A layer on a canvas.
#[derive(Clone, Debug)]
pub struct Placement {
    pub layer: Placed<String>,
    /// It is seen from the first of these up to the second.
    pub elevations: [f64; 2],
}

/// What a layer has besides its query, its `x` and `y`, and its geometry, which are those of a view.
#[derive(Clone, Debug)]
pub struct LayerSpec {
    pub shapes: Vec<Shape>,
    /// The columns that say where a row's line ends.
    pub ends: Option<[Placed<String>; 2]>,
    pub shift: Xy,
    pub scale: Xy,
    pub is_protected: bool,
    /// That of its canvases.
    pub plane: Plane,
    /// The layers that are on a canvas with it.
    pub kin: Vec<String>,
    /// Those of them that give way to it as the camera comes down.
    pub parents: Vec<String>,
}

impl CanvasSpec {
    pub fn heading(&self) -> String {
        self.title.clone().unwrap_or_else(|| format::heading(&self.name))
    }

    /// A bookmark, or `home`.
    pub fn bookmark(&self, name: &str) -> Result<Aim> {
        match self.bookmarks.iter().find(|(own, _)| own == name) {
            Some((_, camera)) => Ok((*camera).into()),
            None if name == "home" => Ok(Aim::default()),
            None => {
                let names = self.bookmarks.iter().map(|(own, _)| own.as_str());
                Err(suggest::unknown("bookmark", name, names.chain(["home"])))
            }
        }
    }
}

impl Placement {
    pub fn is_seen_from(&self, elevation: f64) -> bool {
        (self.elevations[0]..self.elevations[1]).contains(&elevation)
    }

    /// Whether its range ends about where that of a lower one begins.
    pub fn gives_way_to(&self, other: &Self) -> bool {
        (0.5..=2.0).contains(&(self.elevations[0] / other.elevations[1]))
    }
}

impl LayerSpec {
    /// Where a projected position goes on the canvas.
    pub fn aligned(&self, place: Xy) -> Xy {
        [0, 1].map(|axis| self.shift[axis] + self.scale[axis] * place[axis])
    }

    pub fn unaligned(&self, place: Xy) -> Xy {
        [0, 1].map(|axis| (place[axis] - self.shift[axis]) / self.scale[axis])
    }
}

impl Spec {
    pub fn canvas(&self, name: &str) -> Result<&CanvasSpec> {
        let unknown = || suggest::unknown("canvas", name, self.canvases.iter().map(|own| own.name.as_str()));
        self.canvases.iter().find(|own| *own.name == name).ok_or_else(unknown)
    }

    pub fn layers(&self) -> impl Iterator<Item = (&Arc<ViewSpec>, &LayerSpec)> {
        self.inner.iter().filter_map(|view| Some((view, view.layer.as_deref()?)))
    }

    pub fn layer(&self, name: &str) -> Result<(&Arc<ViewSpec>, &LayerSpec)> {
        let unknown = || suggest::unknown("layer", name, self.layers().map(|(view, _)| view.name.as_str()));
        self.layers().find(|(view, _)| *view.name == name).ok_or_else(unknown)
    }

    /// The views that a portal can show.
    pub fn charts(&self) -> impl Iterator<Item = &Arc<ViewSpec>> {
        self.views.iter().chain(&self.inner).filter(|view| view.mark != super::Mark::Canvas)
    }
}

impl ViewSpec {
    /// Whether a selection on the view of that name is its own, as one on any layer of its canvas is.
    pub fn owns_selection_of(&self, name: &str) -> bool {
        *self.name == name || self.layer.as_ref().is_some_and(|layer| layer.kin.iter().any(|own| own == name))
    }
}
