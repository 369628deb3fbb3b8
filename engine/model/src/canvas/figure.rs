//! The rings, lines and single points of a GeoJSON geometry.

use geojson::{Geometry, GeometryValue, Position};

use super::{Extent, Xy};
use crate::{Error, Result};

pub type Path = Vec<Xy>;

#[derive(Debug, Default)]
pub struct Figure {
    pub rings: Vec<Path>,
    /// A single point is a line with no length.
    pub lines: Vec<Path>,
}

impl Figure {
    pub fn parse(text: &str) -> Result<Self> {
        let invalid = |cause| {
            Error::new(format!("a shape is not valid GeoJSON: {cause}"))
                .help("use the `geometry` column of a GeoJSON table")
        };
        let mut figure = Self::default();
        figure.add(&serde_json::from_str::<Geometry>(text).map_err(invalid)?.value);
        Ok(figure)
    }

    fn add(&mut self, geometry: &GeometryValue) {
        let path =
            |places: &[Position]| places.iter().filter_map(|place| place.as_slice().first_chunk().copied()).collect();
        match geometry {
            GeometryValue::Point { coordinates } => self.lines.push(path(std::slice::from_ref(coordinates))),
            GeometryValue::MultiPoint { coordinates } => self.lines.extend(coordinates.chunks(1).map(path)),
            GeometryValue::LineString { coordinates } => self.lines.push(path(coordinates)),
            GeometryValue::MultiLineString { coordinates } => {
                self.lines.extend(coordinates.iter().map(|line| path(line)))
            }
            GeometryValue::Polygon { coordinates } => self.rings.extend(coordinates.iter().map(|ring| path(ring))),
            GeometryValue::MultiPolygon { coordinates } => {
                self.rings.extend(coordinates.iter().flatten().map(|ring| path(ring)))
            }
            GeometryValue::GeometryCollection { geometries } => {
                geometries.iter().for_each(|part| self.add(&part.value))
            }
        }
    }

    pub fn places(&self) -> impl Iterator<Item = Xy> {
        self.rings.iter().chain(&self.lines).flatten().copied()
    }

    /// With each path changed, or left out.
    pub fn with_paths(&self, change: impl Fn(&[Xy]) -> Option<Path>) -> Self {
        let all = |paths: &[Path]| paths.iter().filter_map(|path| change(path)).collect();
        Self { rings: all(&self.rings), lines: all(&self.lines) }
    }

    /// The box round its largest part, whose centre is a fair place for the whole.
    pub fn main_extent(&self) -> Option<Extent> {
        let parts = self.rings.iter().chain(&self.lines).filter_map(|path| Extent::around(path.iter().copied()));
        let girth = |extent: &Extent| extent.size().iter().sum::<f64>();
        parts.max_by(|one, other| girth(one).total_cmp(&girth(other)))
    }
}
