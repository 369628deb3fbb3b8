//! Items between two keyframes. The GPU interpolates them itself, and [`Motion::at`] does the same for SVG.

use std::sync::Arc;

use crate::{Color, Item, Point, Rect};

pub const THROUGHOUT: [f32; 2] = [0.0, 1.0];

#[derive(Clone, Debug)]
pub struct Move {
    /// Of one kind, with the same text or as many points.
    pub from: Item,
    pub to: Item,
    /// When it starts and stops, from 0 to 1.
    pub times: [f32; 2],
}

#[derive(Clone, Debug, Default)]
pub struct Motion {
    /// In the order that they are drawn.
    pub moves: Vec<Move>,
}

/// Slow at both ends, as `eased` in the shaders is.
fn eased([start, end]: [f32; 2], time: f32) -> f32 {
    let share = ((time - start) / (end - start)).clamp(0.0, 1.0);
    share * share * (3.0 - 2.0 * share)
}

impl Item {
    fn recoloured(&self, change: impl Fn(Color) -> Color) -> Self {
        let mut item = self.clone();
        match &mut item {
            Self::Box { fill, stroke, .. } | Self::Polygon { fill, stroke, .. } => {
                (*fill, *stroke) = (change(*fill), change(*stroke))
            }
            Self::Line { color, .. } | Self::Text { color, .. } => *color = change(*color),
            Self::Image { .. } | Self::Motion { .. } => {}
        }
        item
    }

    pub(crate) fn faded(&self, opacity: f32) -> Self {
        self.recoloured(|color| color.faded(opacity))
    }

    pub(crate) fn unseen(&self) -> Self {
        self.faded(0.0)
    }

    /// With its points moved. Text keeps its size.
    pub(crate) fn moved(&self, to: impl Fn(Point) -> Point) -> Self {
        let mut item = self.clone();
        match &mut item {
            Self::Box { rect, .. } | Self::Image { rect, .. } => *rect = Rect::between(rect.corners().map(to)),
            Self::Line { points, .. } => points.iter_mut().for_each(|at| *at = to(*at)),
            Self::Polygon { shape, .. } => *shape = Arc::new(shape.moved(to)),
            Self::Text { at, .. } => *at = to(*at),
            Self::Motion { .. } => {}
        }
        item
    }

    pub(crate) fn shifted(&self, by: [f32; 2]) -> Self {
        self.moved(|at| Point { x: at.x + by[0], y: at.y + by[1] })
    }

    /// Text where other text stands, and at its angle. Anything else stays as it is.
    fn placed_as(&self, other: &Self) -> Self {
        let mut item = self.clone();
        if let (Self::Text { at, angle, .. }, Self::Text { at: to, angle: turn, .. }) = (&mut item, other) {
            (*at, *angle) = (*to, *turn);
        }
        item
    }

    /// For text, where it stands.
    pub(crate) fn bounds(&self) -> Rect {
        let around = |points: &[Point]| points.iter().map(|&at| Rect::around(at, 0.0)).reduce(Rect::union);
        match self {
            Self::Box { rect, .. } | Self::Image { rect, .. } => *rect,
            Self::Line { points, .. } => around(points).unwrap_or_default(),
            Self::Polygon { shape, .. } => shape.main_bounds(),
            Self::Text { at, .. } => Rect::around(*at, 0.0),
            Self::Motion { .. } => Rect::default(),
        }
    }

    /// Whether the two can be the ends of one move.
    pub(crate) fn is_like(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Box { .. }, Self::Box { .. }) => true,
            (Self::Line { points, .. }, Self::Line { points: others, .. }) => points.len() == others.len(),
            (Self::Polygon { shape, .. }, Self::Polygon { shape: other, .. }) => {
                shape.rings.iter().map(Vec::len).eq(other.rings.iter().map(Vec::len))
                    && shape.triangles().len() == other.triangles().len()
            }
            (Self::Text { shaped, anchor, .. }, Self::Text { shaped: other, anchor: others, .. }) => {
                (&shaped.text, shaped.style, anchor) == (&other.text, other.style, others)
            }
            _ => false,
        }
    }

    /// Whether nobody would see a move from one to the other.
    pub(crate) fn looks_as(&self, other: &Self) -> bool {
        let is_near = |(one, other): (&Point, &Point)| one.distance(*other) < 0.75;
        self.is_like(other)
            && match (self, other) {
                (Self::Box { rect, fill, stroke, .. }, Self::Box { rect: to, fill: a, stroke: b, .. }) => {
                    rect.corners().iter().zip(&to.corners()).all(is_near) && (fill, stroke) == (a, b)
                }
                (Self::Line { points, color, .. }, Self::Line { points: to, color: a, .. }) => {
                    points.iter().zip(to).all(is_near) && color == a
                }
                (Self::Polygon { shape, fill, .. }, Self::Polygon { shape: to, fill: a, .. }) => {
                    shape.rings.iter().flatten().zip(to.rings.iter().flatten()).all(is_near) && fill == a
                }
                (Self::Text { at, angle, color, .. }, Self::Text { at: to, angle: a, color: b, .. }) => {
                    is_near((at, to)) && (angle, color) == (a, b)
                }
                _ => false,
            }
    }

    fn toward(&self, other: &Self, share: f32) -> Self {
        let (mut item, mix) = (self.clone(), |own: &mut f32, other: &f32| *own += (other - *own) * share);
        let blend = |own: &mut Color, other: &Color| *own = own.toward(*other, share);
        match (&mut item, other) {
            (
                Self::Box { rect, radius, fill, stroke, stroke_width },
                Self::Box { rect: to, radius: r, fill: a, stroke: b, stroke_width: width },
            ) => {
                *rect = Rect::between([0, 1].map(|at| rect.corners()[at].toward(to.corners()[at], share)));
                [(radius, r), (stroke_width, width)].into_iter().for_each(|(own, other)| mix(own, other));
                [(fill, a), (stroke, b)].into_iter().for_each(|(own, other)| blend(own, other));
            }
            (Self::Line { points, width, color }, Self::Line { points: to, width: w, color: a }) => {
                points.iter_mut().zip(to).for_each(|(at, to)| *at = at.toward(*to, share));
                mix(width, w);
                blend(color, a);
            }
            (
                Self::Polygon { shape, fill, stroke, stroke_width },
                Self::Polygon { shape: to, fill: a, stroke: b, stroke_width: width },
            ) => {
                if !Arc::ptr_eq(shape, to) {
                    *shape = Arc::new(shape.toward(to, share));
                }
                mix(stroke_width, width);
                [(fill, a), (stroke, b)].into_iter().for_each(|(own, other)| blend(own, other));
            }
            (Self::Text { at, angle, color, .. }, Self::Text { at: to, angle: a, color: b, .. }) => {
                *at = at.toward(*to, share);
                mix(angle, a);
                blend(color, b);
            }
            _ => {}
        }
        item
    }

    fn is_unseen(&self) -> bool {
        match self {
            Self::Box { fill, stroke, .. } | Self::Polygon { fill, stroke, .. } => fill.0[3] == 0 && stroke.0[3] == 0,
            Self::Line { color, .. } | Self::Text { color, .. } => color.0[3] == 0,
            Self::Image { .. } | Self::Motion { .. } => false,
        }
    }
}

impl Move {
    pub(crate) fn at(&self, time: f32) -> Option<Item> {
        Some(self.from.toward(&self.to, eased(self.times, time))).filter(|item| !item.is_unseen())
    }
}

impl Motion {
    /// The items that can be seen at a time from 0 to 1.
    pub fn at(&self, time: f32) -> Vec<Item> {
        self.moves.iter().filter_map(|own| own.at(time)).collect()
    }

    /// An item that comes, goes or changes. Ends that are not alike fade into each other as they travel.
    pub(crate) fn add(&mut self, from: Option<&Item>, to: Option<&Item>, times: [f32; 2]) {
        let mut push = |from: Item, to: Item| self.moves.push(Move { from, to, times });
        match (from, to) {
            (Some(from), Some(to)) if from.is_like(to) => push(from.clone(), to.clone()),
            (Some(from), Some(to)) => {
                push(from.clone(), from.placed_as(to).unseen());
                push(to.placed_as(from).unseen(), to.clone());
            }
            (Some(from), None) => push(from.clone(), from.unseen()),
            (None, Some(to)) => push(to.unseen(), to.clone()),
            (None, None) => {}
        }
    }

    /// One picture fading into another, with whatever is in both staying solid.
    pub(crate) fn dissolve(from: &[Item], to: &[Item]) -> Self {
        let mut motion = Self::default();
        let is_in = |items: &[Item], item: &Item| items.iter().any(|other| item.looks_as(other));
        from.iter()
            .for_each(|item| motion.add(Some(item), None, if is_in(to, item) { [0.9, 1.0] } else { THROUGHOUT }));
        to.iter().for_each(|item| motion.add(None, Some(item), THROUGHOUT));
        motion
    }
}
