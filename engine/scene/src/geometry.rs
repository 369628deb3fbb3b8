//! Points and rectangles, in logical pixels from the top left.

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Point {
    pub x: f32,
    pub y: f32,
}

pub const fn point(x: f32, y: f32) -> Point {
    Point { x, y }
}

impl Point {
    pub fn distance(self, other: Self) -> f32 {
        (self.x - other.x).hypot(self.y - other.y)
    }

    pub fn toward(self, other: Self, share: f32) -> Self {
        point(self.x + (other.x - self.x) * share, self.y + (other.y - self.y) * share)
    }

    /// Its x for axis 0, and its y for axis 1.
    pub fn along(self, axis: usize) -> f32 {
        [self.x, self.y][axis]
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Rect {
    pub left: f32,
    pub top: f32,
    pub right: f32,
    pub bottom: f32,
}

impl Rect {
    pub fn new(left: f32, top: f32, width: f32, height: f32) -> Self {
        Self { left, top, right: left + width, bottom: top + height }
    }

    /// From two stretches whose ends may come in either order.
    pub fn spanning([x0, x1]: [f32; 2], [y0, y1]: [f32; 2]) -> Self {
        Self { left: x0.min(x1), top: y0.min(y1), right: x0.max(x1), bottom: y0.max(y1) }
    }

    pub fn around(centre: Point, reach: f32) -> Self {
        Self::new(centre.x - reach, centre.y - reach, 2.0 * reach, 2.0 * reach)
    }

    /// Its top left and bottom right.
    pub fn corners(self) -> [Point; 2] {
        [point(self.left, self.top), point(self.right, self.bottom)]
    }

    pub fn between([one, other]: [Point; 2]) -> Self {
        Self::spanning([one.x, other.x], [one.y, other.y])
    }

    pub fn width(self) -> f32 {
        self.right - self.left
    }

    pub fn height(self) -> f32 {
        self.bottom - self.top
    }

    pub fn centre(self) -> Point {
        point((self.left + self.right) / 2.0, (self.top + self.bottom) / 2.0)
    }

    /// Its stretch across for axis 0, and down for axis 1.
    pub fn along(self, axis: usize) -> [f32; 2] {
        [[self.left, self.right], [self.top, self.bottom]][axis]
    }

    /// The same rectangle with another stretch along one axis.
    pub fn with_span(self, axis: usize, span: [f32; 2]) -> Self {
        if axis == 0 { Self::spanning(span, self.along(1)) } else { Self::spanning(self.along(0), span) }
    }

    pub fn is_empty(self) -> bool {
        !(self.left < self.right && self.top < self.bottom)
    }

    pub fn contains(self, at: Point) -> bool {
        (self.left..=self.right).contains(&at.x) && (self.top..=self.bottom).contains(&at.y)
    }

    pub fn inset(self, x: f32, y: f32) -> Self {
        Self { left: self.left + x, top: self.top + y, right: self.right - x, bottom: self.bottom - y }
    }

    pub fn intersect(self, other: Self) -> Self {
        Self {
            left: self.left.max(other.left),
            top: self.top.max(other.top),
            right: self.right.min(other.right),
            bottom: self.bottom.min(other.bottom),
        }
    }

    pub fn union(self, other: Self) -> Self {
        Self::spanning(
            [self.left.min(other.left), self.right.max(other.right)],
            [self.top.min(other.top), self.bottom.max(other.bottom)],
        )
    }

    pub fn overlaps(self, other: Self) -> bool {
        !self.intersect(other).is_empty()
    }

    /// The nearest point inside.
    pub fn clamp(self, at: Point) -> Point {
        point(at.x.min(self.right).max(self.left), at.y.min(self.bottom).max(self.top))
    }
}
