//! Outlines that are cut into triangles once, and then placed and clipped in double precision on every frame.

use std::sync::LazyLock;

use foldhash::HashMap;
use provis_model::canvas::{Extent, Figure, Path, Xy};

use super::frame::rough;
use crate::Polygon;
use crate::geometry::{Point, point};

#[derive(Default)]
pub struct Mesh {
    figure: Figure,
    triangles: Vec<[Xy; 3]>,
}

/// These three fill a box of side 1 round the origin.
pub static SQUARE: LazyLock<Mesh> =
    LazyLock::new(|| Mesh::ring(vec![[-0.5, -0.5], [0.5, -0.5], [0.5, 0.5], [-0.5, 0.5]]));
pub static TRIANGLE: LazyLock<Mesh> = LazyLock::new(|| Mesh::ring(vec![[-0.5, -0.5], [0.5, -0.5], [0.0, 0.5]]));
static CIRCLES: LazyLock<[Mesh; 3]> = LazyLock::new(|| {
    [16, 48, 256].map(|sides| {
        let corner = |at: u32| (f64::from(at) * std::f64::consts::TAU / f64::from(sides)).sin_cos();
        Mesh::ring((0..sides).map(corner).map(|(sin, cos)| [cos / 2.0, sin / 2.0]).collect())
    })
});

/// With enough sides to look round at this many pixels across.
pub fn circle(across: f64) -> &'static Mesh {
    &CIRCLES[usize::from(across > 24.0) + usize::from(across > 240.0)]
}

/// The part of a path that is on the inner side of each edge of a box. What is cut off runs along the edge.
fn clipped(mut path: Path, to: Extent, is_ring: bool) -> Path {
    for (axis, edge, sign) in
        [0, 1].into_iter().flat_map(|axis| [(axis, to.low[axis], 1.0), (axis, to.high[axis], -1.0)])
    {
        let is_in = |place: &Xy| (place[axis] - edge) * sign >= 0.0;
        if path.iter().all(is_in) {
            continue;
        }
        let (mut kept, mut before) = (Path::new(), path.last().copied().filter(|_| is_ring));
        for place in path {
            if let Some(from) = before.replace(place).filter(|from| is_in(from) != is_in(&place)) {
                let share = (edge - from[axis]) / (place[axis] - from[axis]);
                kept.push(
                    [0, 1].map(|own| if own == axis { edge } else { from[own] + (place[own] - from[own]) * share }),
                );
            }
            kept.extend(is_in(&place).then_some(place));
        }
        path = kept;
    }
    path
}

/// A line in pixels, without what lies outside `guard`.
pub fn line(path: Path, guard: Extent) -> Vec<Point> {
    clipped(path, guard, false).into_iter().map(rough).collect()
}

impl Mesh {
    pub fn ring(ring: Path) -> Self {
        Self::new(Figure { rings: vec![ring], lines: Vec::new() })
    }

    /// Without corners that are nearer than `detail` to the one before, or rings that this leaves too few of.
    pub fn simplified(figure: &Figure, detail: f64) -> Self {
        Self::new(figure.with_paths(|path| {
            let mut kept = path.to_vec();
            kept.dedup_by(|next, kept| {
                path.len() > 8 && (next[0] - kept[0]).abs().max((next[1] - kept[1]).abs()) < detail
            });
            kept.extend(path.last().filter(|last| kept.last() != Some(last)));
            Some(kept)
        }))
    }

    fn new(figure: Figure) -> Self {
        let Some(extent) = Extent::around(figure.rings.iter().flatten().copied()) else {
            return Self { figure, triangles: Vec::new() };
        };
        // The tessellator works in single precision, so each corner is looked up again afterwards.
        let unit = extent.size().into_iter().fold(f64::MIN_POSITIVE, f64::max) / 1e5;
        let local = |place: &Xy| rough([0, 1].map(|axis| (place[axis] - extent.low[axis]) / unit));
        let bits = |at: Point| [at.x, at.y].map(f32::to_bits);
        let corners: HashMap<_, Xy> = figure.rings.iter().flatten().map(|place| (bits(local(place)), *place)).collect();
        let crossing = |at: Point| [0, 1].map(|axis| extent.low[axis] + f64::from(at.along(axis)) * unit);
        let whole = |at: Point| corners.get(&bits(at)).copied().unwrap_or_else(|| crossing(at));
        let polygon = Polygon::new(figure.rings.iter().map(|ring| ring.iter().map(local).collect()).collect());
        Self { triangles: polygon.triangles().iter().map(|triangle| triangle.map(whole)).collect(), figure }
    }

    /// Its area and its lines, in the pixels that `to` gives, without what lies outside `guard`.
    pub fn place(&self, to: impl Fn(Xy) -> Xy, guard: Extent) -> (Polygon, Vec<Vec<Point>>) {
        let pixels = |path: &Path| Path::from_iter(path.iter().map(|place| to(*place)));
        let ring = |ring| clipped(pixels(ring), guard, true).into_iter().map(rough).collect();
        let mut triangles = Vec::with_capacity(self.triangles.len());
        for corners @ [one, two, three] in self.triangles.iter().map(|corners| corners.map(&to)) {
            let extent = Extent::between(one, two).union(Extent::at(three));
            if guard.holds(extent) {
                triangles.push(corners.map(rough));
            } else if guard.meets(extent) {
                let part: Vec<Point> = clipped(corners.to_vec(), guard, true).into_iter().map(rough).collect();
                let first = part.first().copied().unwrap_or(point(0.0, 0.0));
                triangles.extend(part.windows(2).skip(1).map(|side| [first, side[0], side[1]]));
            }
        }
        let lines = self.figure.lines.iter().map(|path| line(pixels(path), guard));
        (Polygon::meshed(self.figure.rings.iter().map(ring).collect(), triangles), lines.collect())
    }
}
