//! Longitude and latitude to the plane, with y downwards.

use std::f64::consts::FRAC_PI_4;

use provis_model::spec::Projection;

/// Albers's equal-area conic projection of a sphere of radius one.
struct Conic {
    parallels: [f64; 2],
    origin: [f64; 2],
    /// An inset is shrunk, and moved to this place on the main map.
    scale: f64,
    shift: [f64; 2],
}

const LOWER_48: Conic = Conic { parallels: [29.5, 45.5], origin: [-96.0, 23.0], scale: 1.0, shift: [0.0, 0.0] };
const ALASKA: Conic = Conic { parallels: [55.0, 65.0], origin: [-154.0, 62.0], scale: 0.35, shift: [-0.27, -0.088] };
const HAWAII: Conic = Conic { parallels: [8.0, 18.0], origin: [-157.0, 20.5], scale: 1.0, shift: [-0.145, -0.055] };
const PUERTO_RICO: Conic = Conic { parallels: [8.0, 18.0], origin: [-66.0, 18.2], scale: 1.0, shift: [0.32, -0.045] };

impl Conic {
    fn project(&self, [longitude, latitude]: [f64; 2]) -> [f64; 2] {
        let [first, second] = self.parallels.map(|parallel| parallel.to_radians().sin());
        let cone = (first + second) / 2.0;
        let radius =
            |latitude: f64| (1.0 + first * second - 2.0 * cone * latitude.to_radians().sin()).max(0.0).sqrt() / cone;
        let turn = cone * ((longitude - self.origin[0] + 180.0).rem_euclid(360.0) - 180.0).to_radians();
        let (x, y) = (radius(latitude) * turn.sin(), radius(latitude) * turn.cos() - radius(self.origin[1]));
        [self.shift[0] + self.scale * x, self.shift[1] + self.scale * y]
    }
}

/// The part of the composite map of the United States that a place is in, if any.
fn region([longitude, latitude]: [f64; 2]) -> Option<&'static Conic> {
    match (if longitude > 0.0 { longitude - 360.0 } else { longitude }, latitude) {
        (-190.0..=-129.0, 50.0..=72.0) => Some(&ALASKA),
        (-161.0..=-154.0, 18.0..=23.0) => Some(&HAWAII),
        (-68.0..=-64.0, 17.0..=19.0) => Some(&PUERTO_RICO),
        (-126.0..=-66.0, 24.0..=50.0) => Some(&LOWER_48),
        _ => None,
    }
}

pub fn is_in_usa(place: [f64; 2]) -> bool {
    region(place).is_some()
}

/// Projects a ring or a line as one piece. Nothing if it is off the map.
pub fn project(projection: Projection, places: &[[f64; 2]]) -> Option<Vec<[f64; 2]>> {
    let mercator = |&[longitude, latitude]: &[f64; 2]| {
        [longitude.to_radians(), -(FRAC_PI_4 + latitude.clamp(-85.0, 85.0).to_radians() / 2.0).tan().ln()]
    };
    match projection {
        Projection::Mercator => Some(places.iter().map(mercator).collect()),
        Projection::AlbersUsa => {
            let conic = places.iter().find_map(|&place| region(place))?;
            Some(places.iter().map(|&place| conic.project(place)).collect())
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Worked out on the unit sphere from the textbook formulas.
    #[test]
    fn projections_give_the_known_coordinates() {
        let close = |[x, y]: [f64; 2], [east, north]: [f64; 2]| (x - east).abs() < 1e-6 && (y + north).abs() < 1e-6;
        assert!(close(project(Projection::AlbersUsa, &[[-75.0, 35.0]]).unwrap()[0], [0.295_272_0, 0.241_677_4]));
        assert!(close(project(Projection::Mercator, &[[105.0, 35.0]]).unwrap()[0], [1.832_595_7, 0.652_836_6]));
    }
}
