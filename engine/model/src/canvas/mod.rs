//! Canvases as they are looked at: the camera, the way through portals, and where a layer's marks lie.

mod figure;
mod index;
mod spread;
mod tour;

use std::f64::consts::FRAC_PI_4;
use std::sync::Arc;

pub use self::figure::{Figure, Path};
pub use self::index::{Cell, SpatialIndex};
pub use self::spread::{Anchors, LayerMarks, Origins, Spread, places};
pub use self::tour::{Adjusted, Aim, Door, Tour, Way};
use crate::Result;
use crate::snapshot::ViewResult;

/// An x and a y, which grows upwards.
pub type Xy = [f64; 2];

/// No coordinate or elevation is further from zero than this.
pub const FURTHEST: f64 = 1e18;
pub const LOWEST: f64 = 1e-12;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Camera {
    pub at: Xy,
    /// The distance that is in view from bottom to top.
    pub elevation: f64,
}

/// How positions are laid on a canvas.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Plane {
    #[default]
    Flat,
    /// Of longitudes and latitudes. A unit is a degree of longitude.
    Mercator,
}

impl Plane {
    pub fn project(self, [x, y]: Xy) -> Xy {
        match self {
            Self::Flat => [x, y],
            Self::Mercator => [x, (FRAC_PI_4 + y.clamp(-85.0, 85.0).to_radians() / 2.0).tan().ln().to_degrees()],
        }
    }

    pub fn unproject(self, [x, y]: Xy) -> Xy {
        match self {
            Self::Flat => [x, y],
            Self::Mercator => [x, y.to_radians().sinh().atan().to_degrees()],
        }
    }
}

/// A box whose sides lie along the axes.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Extent {
    pub low: Xy,
    pub high: Xy,
}

impl Extent {
    pub fn at(place: Xy) -> Self {
        Self { low: place, high: place }
    }

    pub fn between(one: Xy, other: Xy) -> Self {
        Self::at(one).union(Self::at(other))
    }

    pub fn around(places: impl IntoIterator<Item = Xy>) -> Option<Self> {
        places.into_iter().map(Self::at).reduce(Self::union)
    }

    pub fn union(self, other: Self) -> Self {
        Self {
            low: [0, 1].map(|axis| self.low[axis].min(other.low[axis])),
            high: [0, 1].map(|axis| self.high[axis].max(other.high[axis])),
        }
    }

    /// The box between where two of its corners go.
    pub fn map(self, to: impl Fn(Xy) -> Xy) -> Self {
        Self::between(to(self.low), to(self.high))
    }

    pub fn grown(self, by: Xy) -> Self {
        Self { low: [0, 1].map(|axis| self.low[axis] - by[axis]), high: [0, 1].map(|axis| self.high[axis] + by[axis]) }
    }

    pub fn size(self) -> Xy {
        [0, 1].map(|axis| self.high[axis] - self.low[axis])
    }

    pub fn centre(self) -> Xy {
        [0, 1].map(|axis| self.low[axis].midpoint(self.high[axis]))
    }

    pub fn meets(self, other: Self) -> bool {
        (0..2).all(|axis| self.low[axis] <= other.high[axis] && other.low[axis] <= self.high[axis])
    }

    pub fn holds(self, other: Self) -> bool {
        (0..2).all(|axis| self.low[axis] <= other.low[axis] && other.high[axis] <= self.high[axis])
    }
}

/// The roundest number that is within `step` of a value.
pub fn rounded(value: f64, step: f64) -> f64 {
    let power = step.log10().floor();
    format!("{}e{power}", (value / 10_f64.powf(power)).round()).parse().unwrap_or(value) + 0.0
}

/// Works out what is seen through portals, under the selections of one moment. Any thread may ask.
pub trait Lookout: std::fmt::Debug + Send + Sync {
    /// The result of a layer or a chart, over the rows behind every one of these doors.
    fn see(&self, doors: &[Door], view: &str) -> Result<Arc<ViewResult>>;
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn mercator_gives_the_textbook_height_and_undoes_itself() {
        let [x, y] = Plane::Mercator.project([105.0, 35.0]);
        assert!((y.to_radians() - 0.652_836_6).abs() < 1e-6);
        assert!((Plane::Mercator.unproject([x, y])[1] - 35.0).abs() < 1e-12);
        assert_eq!([rounded(-87.63219, 0.004), rounded(1234.5, 30.0), rounded(-0.001, 1.0)], [-87.632, 1230.0, 0.0]);
    }
}
