//! Turns a scene's items into instances, in batches that keep the order of drawing.

use std::ops::Range;
use std::sync::Arc;

use provis_scene::{Anchor, Color, Fonts, Item, Motion, Move, Point, Raster, Rect, Scene, Shaped};
use provis_shaders::{Course, Primitive, RoundedBox, Segment, Sprite, Triangle};

use crate::Gpu;
use crate::atlas::Atlas;

/// Which pipeline draws an instance, and so which list it is in.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Box,
    Segment,
    Triangle,
    Sprite,
}

pub struct Batch {
    /// Left, top, right and bottom.
    pub clip: [u32; 4],
    pub content: Content,
}

pub enum Content {
    /// Sprites come from an image, or else from the glyph atlas.
    Instances { kind: Kind, range: Range<u32>, image: Option<Arc<Raster>> },
    /// With its time. It has instances of its own.
    Motion(Arc<Motion>, f32),
}

#[derive(Default)]
pub struct Instances {
    /// The bytes of each kind's instances.
    pub lists: [Vec<u8>; 4],
    pub batches: Vec<Batch>,
}

struct Builder<'a> {
    out: &'a mut Instances,
    gpu: &'a Gpu,
    atlas: &'a mut Atlas,
    fonts: &'a mut Fonts,
    scale: f32,
    clip: [u32; 4],
    /// Whether this is one end of a move, and so must have as many instances as the other, seen or not.
    is_moving: bool,
}

impl Instances {
    pub fn fill(&mut self, scene: &Scene, size: [u32; 2], scale: f32, gpu: &Gpu, atlas: &mut Atlas, fonts: &mut Fonts) {
        self.clear();
        let mut builder = Builder { out: self, gpu, atlas, fonts, scale, clip: [0; 4], is_moving: false };
        for layer in &scene.layers {
            let edges = builder.edges(layer.clip);
            builder.clip = std::array::from_fn(|at| (edges[at].round() as u32).min(size[at % 2]));
            if builder.clip[0] < builder.clip[2] && builder.clip[1] < builder.clip[3] {
                layer.items.iter().for_each(|item| builder.item(item));
            }
        }
    }

    /// Moving instances, each with both of its ends and its course.
    pub fn of_motion(motion: &Motion, scale: f32, gpu: &Gpu, atlas: &mut Atlas, fonts: &mut Fonts) -> Self {
        const SIZES: [usize; 4] =
            [size_of::<RoundedBox>(), size_of::<Segment>(), size_of::<Triangle>(), size_of::<Sprite>()];
        let (mut all, mut ends) = (Self::default(), [Self::default(), Self::default()]);
        for Move { from, to, times: [start, end] } in &motion.moves {
            let (mut course, mut to) =
                (Course { times_and_turn: [*start, *end, 0.0, 0.0], pivots: [0.0; 4] }, to.clone());
            if let (Item::Text { at: first, angle: before, .. }, Item::Text { at: last, angle, .. }) = (from, &mut to) {
                course.times_and_turn[2] = std::mem::replace(angle, *before) - before;
                course.pivots = [first.x, first.y, last.x, last.y].map(|part| part * scale);
            }
            for (out, item) in ends.iter_mut().zip([from, &to]) {
                out.clear();
                Builder { out, gpu, atlas, fonts, scale, clip: [0; 4], is_moving: true }.item(item);
            }
            for kind in [Kind::Triangle, Kind::Box, Kind::Segment, Kind::Sprite] {
                let [first, last] = ends.each_ref().map(|end| end.lists[kind as usize].chunks(SIZES[kind as usize]));
                for (first, last) in first.zip(last) {
                    // A glyph keeps the picture for one fraction of a pixel: that of where it comes to rest.
                    let first = if kind == Kind::Sprite { &with_picture_of(first, last) } else { first };
                    all.push(kind, &[first, last, bytemuck::bytes_of(&course)].concat(), [0; 4], None);
                }
            }
        }
        all
    }

    fn clear(&mut self) {
        self.lists.iter_mut().for_each(Vec::clear);
        self.batches.clear();
    }

    fn push(&mut self, kind: Kind, instance: &[u8], clip: [u32; 4], image: Option<&Arc<Raster>>) {
        let list = &mut self.lists[kind as usize];
        let at = (list.len() / instance.len()) as u32;
        list.extend_from_slice(instance);
        match self.batches.last_mut() {
            Some(Batch { clip: own, content: Content::Instances { kind: last, range, image: None } })
                if *last == kind && *own == clip && image.is_none() =>
            {
                range.end += 1
            }
            _ => {
                let content = Content::Instances { kind, range: at..at + 1, image: image.cloned() };
                self.batches.push(Batch { clip, content });
            }
        }
    }
}

fn with_picture_of(own: &[u8], other: &[u8]) -> Vec<u8> {
    let [own, other]: [Sprite; 2] = [own, other].map(bytemuck::pod_read_unaligned);
    bytemuck::bytes_of(&Sprite { origin: own.origin, tint: own.tint, ..other }).to_vec()
}

impl Builder<'_> {
    fn pixel(&self, at: Point) -> [f32; 2] {
        [at.x * self.scale, at.y * self.scale]
    }

    fn edges(&self, rect: Rect) -> [f32; 4] {
        [rect.left, rect.top, rect.right, rect.bottom].map(|edge| edge * self.scale)
    }

    fn push<P: Primitive>(&mut self, kind: Kind, instance: P, image: Option<&Arc<Raster>>) {
        self.out.push(kind, bytemuck::bytes_of(&instance), self.clip, image);
    }

    fn segments(&mut self, pairs: impl Iterator<Item = (Point, Point)>, width: f32, color: Color) {
        let is_drawn = self.is_moving || width > 0.0 && color != Color::NONE;
        for (from, to) in pairs.filter(|_| is_drawn) {
            let ([x0, y0], [x1, y1]) = (self.pixel(from), self.pixel(to));
            self.push(
                Kind::Segment,
                Segment { ends: [x0, y0, x1, y1], width_and_padding: [width * self.scale, 0.0], color: color.0 },
                None,
            );
        }
    }

    fn item(&mut self, item: &Item) {
        match item {
            Item::Box { rect, radius, fill, stroke, stroke_width } => {
                let (mut edges, mut stroke_width) = (self.edges(*rect), stroke_width * self.scale);
                // Straight edges go on whole pixels, so that they are sharp at any scale factor.
                if 2.0 * radius < rect.width().max(rect.height()) - 0.01 {
                    let [left, top, right, bottom] = edges.map(f32::round);
                    (edges, stroke_width) =
                        ([left, top, right.max(left + 1.0), bottom.max(top + 1.0)], stroke_width.round());
                }
                let shape = [radius * self.scale, stroke_width];
                self.push(
                    Kind::Box,
                    RoundedBox { rect: edges, radius_and_stroke_width: shape, fill: fill.0, stroke: stroke.0 },
                    None,
                );
            }
            Item::Line { points, width, color } => {
                self.segments(points.windows(2).map(|pair| (pair[0], pair[1])), *width, *color)
            }
            Item::Polygon { shape, fill, stroke, stroke_width } => {
                for corners in if *fill == Color::NONE && !self.is_moving { &[] } else { shape.triangles() } {
                    self.push(
                        Kind::Triangle,
                        Triangle { corners: corners.map(|at| self.pixel(at)), color: fill.0 },
                        None,
                    );
                }
                self.segments(shape.edges(), *stroke_width, *stroke);
            }
            Item::Text { at, shaped, anchor, angle, color } => self.text(*at, shaped, *anchor, *angle, *color),
            Item::Motion { motion, time } => {
                self.out.batches.push(Batch { clip: self.clip, content: Content::Motion(motion.clone(), *time) })
            }
            Item::Image { rect, raster } => {
                let [left, top, right, bottom] = self.edges(*rect);
                let sprite = Sprite {
                    origin: [left, top],
                    edges: [right - left, 0.0, 0.0, bottom - top],
                    source: [0.0, 0.0, 1.0, 1.0],
                    tint: [255; 4],
                };
                self.push(Kind::Sprite, sprite, Some(raster));
            }
        }
    }

    fn text(&mut self, at: Point, shaped: &Shaped, anchor: Anchor, angle: f32, color: Color) {
        let ([x, y], (sin, cos)) = (self.pixel(at), angle.sin_cos());
        // The pivot is a whole pixel, and the rest of the position picks a glyph drawn for that fraction.
        let (pivot, start) = ([x.floor(), y.round()], x - x.floor() - anchor.share() * shaped.width * self.scale);
        for placed in shaped.glyphs.iter().map(|glyph| glyph.physical((start, 0.0), self.scale)).collect::<Vec<_>>() {
            let Some(glyph) = self.atlas.glyph(self.gpu, self.fonts, placed.cache_key) else { continue };
            let ([across, down], [width, height]) =
                ([placed.x as f32 + glyph.offset[0], placed.y as f32 + glyph.offset[1]], glyph.size);
            let sprite = Sprite {
                origin: [pivot[0] + across * cos - down * sin, pivot[1] + across * sin + down * cos],
                edges: [width * cos, width * sin, -height * sin, height * cos],
                source: glyph.source,
                tint: if glyph.has_own_color { [255, 255, 255, color.0[3]] } else { color.0 },
            };
            self.push(Kind::Sprite, sprite, None);
        }
    }
}
