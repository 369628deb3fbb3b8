//! A camera over a rectangle of the page, and its flights. Pixels are found by subtracting the camera's position in
//! double precision, which is what keeps marks steady at any zoom.

use std::time::Instant;

use provis_model::canvas::{Camera, Extent, Plane, Xy, rounded};

use crate::geometry::{Point, Rect, point};

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Frame {
    pub rect: Rect,
    /// Projected.
    pub eye: Camera,
}

pub fn exact(at: Point) -> Xy {
    [at.x.into(), at.y.into()]
}

pub fn rough([x, y]: Xy) -> Point {
    point(x as f32, y as f32)
}

pub fn extent_of(rect: Rect) -> Extent {
    let [low, high] = rect.corners().map(exact);
    Extent { low, high }
}

pub fn projected(camera: Camera, plane: Plane) -> Camera {
    Camera { at: plane.project(camera.at), ..camera }
}

/// A projected camera as an event or a file has it, with no more digits than could be seen.
pub fn written(Camera { at, elevation }: Camera, plane: Plane) -> Camera {
    Camera {
        at: plane.unproject(at).map(|part| rounded(part, elevation * 1e-5)),
        elevation: rounded(elevation, elevation * 1e-5),
    }
}

impl Frame {
    /// Pixels to a unit of the canvas.
    pub fn zoom(&self) -> f64 {
        f64::from(self.rect.height().max(1.0)) / self.eye.elevation
    }

    pub fn pixel(&self, [x, y]: Xy) -> Xy {
        let (zoom, [across, down]) = (self.zoom(), exact(self.rect.centre()));
        [across + (x - self.eye.at[0]) * zoom, down - (y - self.eye.at[1]) * zoom]
    }

    pub fn place(&self, [x, y]: Xy) -> Xy {
        let (zoom, [across, down]) = (self.zoom(), exact(self.rect.centre()));
        [self.eye.at[0] + (x - across) / zoom, self.eye.at[1] - (y - down) / zoom]
    }

    /// The camera at an elevation from which one place is at some pixel.
    pub fn holding(&self, place: Xy, at: Point, elevation: f64) -> Camera {
        let there = Self { eye: Camera { at: [0.0; 2], elevation }, ..*self }.place(exact(at));
        Camera { at: [0, 1].map(|axis| place[axis] - there[axis]), elevation }
    }
}

pub struct Flight {
    from: Camera,
    to: Camera,
    start: Instant,
    seconds: f64,
}

impl Flight {
    /// A `quick` one only smooths a turn of the wheel.
    pub fn new(from: Camera, to: Camera, start: Instant, is_quick: bool) -> Self {
        let flight = Self { from, to, start, seconds: 0.14 };
        let length = flight.arc().map_or((to.elevation / from.elevation).ln(), |[first, last]| last - first).abs();
        if is_quick { flight } else { Self { seconds: (0.3 + 0.3 * length).min(2.0), ..flight } }
    }

    fn distance(&self) -> f64 {
        (self.to.at[0] - self.from.at[0]).hypot(self.to.at[1] - self.from.at[1])
    }

    /// The ends of the path that van Wijk and Nuij found to be shortest to the eye, which climbs to cross a long way.
    /// Nothing for a zoom about some place that is in view.
    fn arc(&self) -> Option<[f64; 2]> {
        let (from, to, way) = (self.from.elevation, self.to.elevation, 2.0 * self.distance());
        let end = |own: f64, sign: f64| -((to * to - from * from + sign * way * way) / (2.0 * own * way)).asinh();
        (way > 2.5 * (to - from).abs() + 1e-9 * from).then(|| [end(from, 1.0), end(to, -1.0)])
    }

    /// Nothing once it has landed.
    pub fn at(&self, now: Instant) -> Option<Camera> {
        let time = Some((now - self.start).as_secs_f64() / self.seconds).filter(|time| *time < 1.0)?;
        // A wheel that keeps turning starts a new flight each time, which must not start from rest.
        let time = if self.seconds < 0.2 { time * (2.0 - time) } else { time * time * (3.0 - 2.0 * time) };
        let (from, to) = (self.from.elevation, self.to.elevation);
        let (share, elevation) = match self.arc() {
            Some([first, last]) => {
                let along = first + (last - first) * time;
                (
                    (along - first).sinh() / (last - first).sinh() * last.cosh() / along.cosh(),
                    from * first.cosh() / along.cosh(),
                )
            }
            None => {
                let elevation = from * (to / from).powf(time);
                (if from == to { time } else { (elevation - from) / (to - from) }, elevation)
            }
        };
        let at = [0, 1].map(|axis| self.from.at[axis] + (self.to.at[axis] - self.from.at[axis]) * share);
        Some(Camera { at, elevation })
    }
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;

    #[test]
    fn a_long_flight_climbs_on_the_way_and_meets_both_of_its_ends() {
        let (from, to) = (Camera { at: [0.0, 0.0], elevation: 1.0 }, Camera { at: [30.0, 40.0], elevation: 2.0 });
        let flight = Flight::new(from, to, Instant::now(), false);
        let at = |share: f64| flight.at(flight.start + Duration::from_secs_f64(flight.seconds * share));
        let is_near = |one: Camera, other: Camera| {
            (one.at[1] - other.at[1]).abs() < 1e-3 && (one.elevation - other.elevation).abs() < 1e-3
        };
        assert!(is_near(at(0.0).unwrap(), from) && is_near(at(0.9999).unwrap(), to) && at(1.001).is_none());
        assert!(at(0.5).unwrap().elevation > 25.0);
    }
}
