//! Bars and dots as outlines that can bend into an arc's, and a whole cut into its parts.

use std::sync::Arc;

use crate::geometry::{Point, Rect, point};
use crate::{Color, Item, Polygon};

/// A polygon's one ring as two lines of equal length that go the same way, which an arc's is.
fn sides(shape: &Polygon) -> Option<[Vec<Point>; 2]> {
    let [ring] = &shape.rings[..] else { return None };
    let (outer, inner) = ring.split_at(ring.len() / 2);
    (outer.len() == inner.len()).then(|| [outer.to_vec(), inner.iter().rev().copied().collect()])
}

/// The same line, with `count` points.
fn resampled(line: &[Point], count: usize) -> Vec<Point> {
    let at = |step: usize| {
        let position = (step * (line.len() - 1)) as f32 / (count - 1) as f32;
        let first = (position as usize).min(line.len() - 2);
        line[first].toward(line[first + 1], position - first as f32)
    };
    (0..count).map(at).collect()
}

/// A box's two sides, going clockwise from one of its corners. A dot's are half circles.
fn box_sides(rect: Rect, is_round: bool, corner: usize, count: usize) -> [Vec<Point>; 2] {
    let (centre, half) = (rect.centre(), [rect.width() / 2.0, rect.height() / 2.0]);
    let place = |step: usize, side: f32| {
        let along = 2.0 * step as f32 / (count - 1) as f32 - 1.0;
        let (sin, cos) = (along * std::f32::consts::FRAC_PI_2).sin_cos();
        let upright = if is_round { [sin, side * cos] } else { [along, side] };
        let [x, y] = (0..corner).fold(upright, |[x, y], _| [-y, x]);
        point(centre.x + x * half[0], centre.y + y * half[1])
    };
    [-1.0, 1.0].map(|side| (0..count).map(|step| place(step, side)).collect())
}

/// An arc, and a bar, a dot or another arc, as polygons that have the same corners. Nothing for any other two.
pub fn bendable(arc: &Item, other: &Item) -> Option<[Item; 2]> {
    const POINTS: usize = 40;
    let Item::Polygon { shape, fill, stroke, stroke_width } = arc else { return None };
    let even = |shape: &Polygon| Some(sides(shape)?.map(|side| resampled(&side, POINTS)));
    let own = even(shape)?;
    let (others, other_fill, other_stroke) = match other {
        Item::Polygon { shape, fill, stroke, .. } => (even(shape)?, *fill, *stroke),
        Item::Box { rect, radius, fill, .. } => {
            let ways = (0..4).map(|corner| box_sides(*rect, *radius > 0.0, corner, POINTS));
            let travel = |way: &[Vec<Point>; 2]| {
                way.concat().iter().zip(own.concat()).map(|(a, b)| a.distance(b).powi(2)).sum::<f32>()
            };
            (ways.min_by(|one, other| travel(one).total_cmp(&travel(other)))?, *fill, stroke.faded(0.0))
        }
        _ => return None,
    };
    let polygon = |[outer, inner]: [Vec<Point>; 2], fill, stroke| Item::Polygon {
        shape: Arc::new(Polygon::between(&outer, &inner)),
        fill,
        stroke,
        stroke_width: *stroke_width,
    };
    Some([polygon(own, *fill, *stroke), polygon(others, other_fill, other_stroke)])
}

/// Each part as its share of the whole's length along an axis. With no axis, each is as the whole is.
pub fn slices(whole: Rect, axis: Option<usize>, parts: &[&Item], cut: Color) -> Vec<Item> {
    let size = |part: &&Item| (part.bounds().width() * part.bounds().height()).max(1.0);
    let (total, mut before) = (parts.iter().map(size).sum::<f32>(), 0.0);
    // Upright bars grow from the bottom, but parts that are listed downwards would then all cross.
    let go_down = parts.windows(2).all(|pair| pair[0].bounds().bottom <= pair[1].bounds().top);
    let slice = |part: &&Item| {
        let shares = [before / total, (before + size(part)) / total];
        before += size(part);
        let rect = axis.map_or(whole, |axis| {
            let [start, end] = if axis == 0 || go_down { whole.along(axis) } else { [whole.bottom, whole.top] };
            whole.with_span(axis, shares.map(|share| start + (end - start) * share))
        });
        let fill = if let Item::Box { fill, .. } | Item::Polygon { fill, .. } = part { *fill } else { cut };
        let is_thick = rect.width().min(rect.height()) >= 3.0;
        let (radius, stroke_width) = (if axis.is_some() { 0.0 } else { whole.width() / 2.0 }, f32::from(is_thick));
        Item::Box { rect, radius, fill, stroke: cut, stroke_width }
    };
    parts.iter().map(slice).collect()
}
