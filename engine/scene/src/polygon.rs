//! A filled outline, which may have holes and several parts.

use std::sync::OnceLock;

use lyon_tessellation::math;
use lyon_tessellation::{BuffersBuilder, FillOptions, FillTessellator, FillVertex, VertexBuffers};

use crate::geometry::{Point, Rect, point};

/// Filled by the even-odd rule, so that a ring inside another is a hole.
#[derive(Debug)]
pub struct Polygon {
    pub rings: Vec<Vec<Point>>,
    triangles: OnceLock<Vec<[Point; 3]>>,
}

impl Polygon {
    pub fn new(mut rings: Vec<Vec<Point>>) -> Self {
        rings.iter_mut().for_each(|ring| ring.retain(|at| at.x.is_finite() && at.y.is_finite()));
        rings.retain(|ring| ring.len() >= 3);
        Self { rings, triangles: OnceLock::new() }
    }

    /// With triangles that are known to fill it.
    pub fn meshed(rings: Vec<Vec<Point>>, triangles: Vec<[Point; 3]>) -> Self {
        Self { triangles: triangles.into(), ..Self::new(rings) }
    }

    /// The area between two lines that have as many points and go the same way.
    pub fn between(upper: &[Point], lower: &[Point]) -> Self {
        let steps = upper.windows(2).zip(lower.windows(2));
        let triangles: Vec<_> = steps.flat_map(|(up, low)| [[up[0], up[1], low[0]], [up[1], low[1], low[0]]]).collect();
        Self::meshed(vec![upper.iter().chain(lower.iter().rev()).copied().collect()], triangles)
    }

    /// Part of the way to another that has as many corners and triangles.
    pub fn toward(&self, other: &Self, share: f32) -> Self {
        let ring = |(own, other): (&Vec<Point>, &Vec<Point>)| {
            own.iter().zip(other).map(|(a, b)| a.toward(*b, share)).collect()
        };
        let triangles = self.triangles().iter().zip(other.triangles());
        let triangles: Vec<_> = triangles.map(|(a, b)| std::array::from_fn(|at| a[at].toward(b[at], share))).collect();
        Self { rings: self.rings.iter().zip(&other.rings).map(ring).collect(), triangles: triangles.into() }
    }

    /// With every corner moved, and the same triangles between them.
    pub fn moved(&self, to: impl Fn(Point) -> Point) -> Self {
        let triangles: Vec<_> = self.triangles().iter().map(|corners| corners.map(&to)).collect();
        Self {
            rings: self.rings.iter().map(|ring| ring.iter().copied().map(&to).collect()).collect(),
            triangles: triangles.into(),
        }
    }

    pub fn edges(&self) -> impl Iterator<Item = (Point, Point)> {
        self.rings.iter().flat_map(|ring| ring.iter().copied().zip(ring.iter().copied().cycle().skip(1)))
    }

    pub fn contains(&self, at: Point) -> bool {
        let crosses = |(a, b): &(Point, Point)| {
            (a.y > at.y) != (b.y > at.y) && at.x < a.x + (at.y - a.y) / (b.y - a.y) * (b.x - a.x)
        };
        self.edges().filter(crosses).count() % 2 == 1
    }

    /// The box round the largest ring, whose centre is a fair place for the whole.
    pub fn main_bounds(&self) -> Rect {
        let bounds = |ring: &Vec<Point>| ring.iter().map(|&at| Rect::around(at, 0.0)).reduce(Rect::union);
        let area = |rect: &Rect| rect.width() * rect.height();
        self.rings.iter().filter_map(bounds).max_by(|a, b| area(a).total_cmp(&area(b))).unwrap_or_default()
    }

    pub fn triangles(&self) -> &[[Point; 3]] {
        self.triangles.get_or_init(|| {
            let mut path = lyon_tessellation::path::Path::builder();
            for ring in &self.rings {
                let points: Vec<_> = ring.iter().map(|at| math::point(at.x, at.y)).collect();
                path.add_polygon(lyon_tessellation::path::Polygon { points: &points, closed: true });
            }
            let mut mesh: VertexBuffers<Point, u32> = VertexBuffers::new();
            let mut sink =
                BuffersBuilder::new(&mut mesh, |vertex: FillVertex| point(vertex.position().x, vertex.position().y));
            match FillTessellator::new().tessellate_path(&path.build(), &FillOptions::even_odd(), &mut sink) {
                Ok(()) => mesh
                    .indices
                    .as_chunks::<3>()
                    .0
                    .iter()
                    .map(|corners| corners.map(|at| mesh.vertices[at as usize]))
                    .collect(),
                // The outline is still drawn.
                Err(_) => Vec::new(),
            }
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_hole_is_neither_filled_nor_hit() {
        let square = |low: f32, high: f32| vec![point(low, low), point(high, low), point(high, high), point(low, high)];
        let polygon = Polygon::new(vec![square(0.0, 10.0), square(2.0, 6.0), square(20.0, 21.0)]);
        let area = |[a, b, c]: &[Point; 3]| ((b.x - a.x) * (c.y - a.y) - (c.x - a.x) * (b.y - a.y)).abs() / 2.0;
        assert_eq!(polygon.triangles().iter().map(area).sum::<f32>(), 100.0 - 16.0 + 1.0);
        assert_eq!([1.0, 4.0, 15.0, 20.5].map(|at| polygon.contains(point(at, at))), [true, false, false, true]);
    }
}
