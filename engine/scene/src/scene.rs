//! The picture: shapes and text in the order that they are drawn.

use std::sync::Arc;

use crate::chart::Spot;
use crate::geometry::{Point, Rect, point};
use crate::transition::Tag;
use crate::{Color, Fonts, Motion, Polygon, Shaped, Style, Theme};

#[derive(Clone, Debug)]
pub struct Scene {
    pub width: f32,
    pub height: f32,
    pub background: Color,
    pub layers: Vec<Layer>,
}

#[derive(Clone, Debug)]
pub struct Layer {
    pub clip: Rect,
    pub items: Arc<Vec<Item>>,
    /// What each item is.
    pub(crate) tags: Arc<Vec<Tag>>,
}

#[derive(Clone, Debug)]
pub enum Item {
    /// With corners round enough, a circle. The stroke lies inside the edge.
    Box {
        rect: Rect,
        radius: f32,
        fill: Color,
        stroke: Color,
        stroke_width: f32,
    },
    Line {
        points: Vec<Point>,
        width: f32,
        color: Color,
    },
    Polygon {
        shape: Arc<Polygon>,
        fill: Color,
        stroke: Color,
        stroke_width: f32,
    },
    /// `at` is on the baseline. The text turns about it, clockwise by `angle` radians.
    Text {
        at: Point,
        shaped: Arc<Shaped>,
        anchor: Anchor,
        angle: f32,
        color: Color,
    },
    Image {
        rect: Rect,
        raster: Arc<Raster>,
    },
    /// Items on their way between two keyframes, at a time from 0 to 1.
    Motion {
        motion: Arc<Motion>,
        time: f32,
    },
}

/// Which part of a line of text stands at its position.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Anchor {
    Start,
    Middle,
    End,
}

impl Anchor {
    /// How much of the text lies before the position.
    pub fn share(self) -> f32 {
        self as u8 as f32 / 2.0
    }
}

#[derive(Debug)]
pub struct Raster {
    pub width: usize,
    pub height: usize,
    /// Row by row from the top, in straight alpha.
    pub pixels: Vec<[u8; 4]>,
}

impl Raster {
    pub fn to_png(&self) -> provis_model::Result<Vec<u8>> {
        let mut bytes = Vec::new();
        let mut encoder = png::Encoder::new(&mut bytes, self.width as u32, self.height as u32);
        encoder.set_color(png::ColorType::Rgba);
        let written = encoder.write_header().and_then(|mut writer| writer.write_image_data(self.pixels.as_flattened()));
        written.map_err(|cause| provis_model::Error::new(format!("cannot encode the picture: {cause}")))?;
        Ok(bytes)
    }
}

/// Collects items into layers.
pub(crate) struct Painter<'a> {
    pub fonts: &'a mut Fonts,
    pub theme: &'static Theme,
    layers: Vec<Layer>,
    clip: Rect,
    items: Vec<Item>,
    tags: Vec<Tag>,
    /// What the next items are.
    pub tag: Tag,
    /// The parts of the legends drawn so far.
    pub legend: Vec<(Rect, Spot)>,
}

impl<'a> Painter<'a> {
    pub fn new(fonts: &'a mut Fonts, theme: &'static Theme, clip: Rect) -> Self {
        Self {
            fonts,
            theme,
            layers: Vec::new(),
            clip,
            items: Vec::new(),
            tags: Vec::new(),
            tag: Tag::Other,
            legend: Vec::new(),
        }
    }

    fn close_layer(&mut self) {
        let (items, tags) = (std::mem::take(&mut self.items), std::mem::take(&mut self.tags));
        if !items.is_empty() && !self.clip.is_empty() {
            self.layers.push(Layer { clip: self.clip, items: items.into(), tags: tags.into() });
        }
    }

    pub fn finish(mut self) -> Vec<Layer> {
        self.close_layer();
        self.layers
    }

    pub fn clipped<T>(&mut self, clip: Rect, paint: impl FnOnce(&mut Self) -> T) -> T {
        let outer = self.clip_to(clip);
        let outcome = paint(self);
        self.restore_clip(outer);
        outcome
    }

    /// Returns the clip to restore afterwards.
    pub fn clip_to(&mut self, clip: Rect) -> Rect {
        self.close_layer();
        let inner = self.clip.intersect(clip);
        std::mem::replace(&mut self.clip, inner)
    }

    pub fn restore_clip(&mut self, outer: Rect) {
        self.close_layer();
        self.clip = outer;
    }

    /// Adds layers that were painted earlier.
    pub fn include(&mut self, layers: &[Layer]) {
        self.close_layer();
        let clipped = layers.iter().map(|layer| Layer { clip: layer.clip.intersect(self.clip), ..layer.clone() });
        self.layers.extend(clipped.filter(|layer| !layer.clip.is_empty()));
    }

    pub fn push(&mut self, item: Item) {
        self.items.push(item);
        self.tags.push(self.tag);
    }

    pub fn fill(&mut self, rect: Rect, fill: Color) {
        self.outlined(rect, 0.0, fill, Color::NONE);
    }

    /// A box with a stroke one pixel wide.
    pub fn outlined(&mut self, rect: Rect, radius: f32, fill: Color, stroke: Color) {
        if !rect.is_empty() {
            self.push(Item::Box {
                rect,
                radius,
                fill,
                stroke,
                stroke_width: if stroke == Color::NONE { 0.0 } else { 1.0 },
            });
        }
    }

    pub fn dot(&mut self, centre: Point, radius: f32, fill: Color, stroke: Color) {
        self.outlined(Rect::around(centre, radius), radius, fill, stroke);
    }

    /// A sharp line one pixel wide, at a position on an axis and across the rectangle.
    pub fn rule(&mut self, across: Rect, axis: usize, at: f32, color: Color) {
        self.fill(across.with_span(axis, [at.floor(), at.floor() + 1.0]), color);
    }

    pub fn line(&mut self, points: Vec<Point>, width: f32, color: Color) {
        if points.len() > 1 {
            self.push(Item::Line { points, width, color });
        }
    }

    pub fn polygon(&mut self, shape: Arc<Polygon>, fill: Color, stroke: Color, stroke_width: f32) {
        self.push(Item::Polygon { shape, fill, stroke, stroke_width });
    }

    /// Text whose capitals are centred on `at.y`. Returns its width.
    pub fn shaped(&mut self, at: Point, shaped: Arc<Shaped>, anchor: Anchor, color: Color) -> f32 {
        let (at, width) = (point(at.x, (at.y + shaped.style.drop()).round()), shaped.width);
        self.push(Item::Text { at, shaped, anchor, angle: 0.0, color });
        width
    }

    /// Like [`Self::shaped`], cut short to fit in `room`.
    pub fn text(&mut self, at: Point, text: &str, style: Style, anchor: Anchor, color: Color, room: f32) -> f32 {
        let shaped = self.fonts.fit(text, style, room);
        self.shaped(at, shaped, anchor, color)
    }

    /// Paragraphs in the middle of a rectangle.
    pub fn message(&mut self, rect: Rect, paragraphs: &[(&str, Style, Color)]) {
        const LEADING: f32 = 17.0;
        let mut lines = Vec::new();
        for (text, style, color) in paragraphs {
            lines.extend(
                self.fonts.wrap(text, *style, (rect.width() - 16.0).min(520.0)).into_iter().map(|line| (line, *color)),
            );
        }
        lines.truncate((rect.height() / LEADING).max(1.0) as usize);
        let top = rect.centre().y - LEADING * (lines.len() as f32 - 1.0) / 2.0;
        for (at, (line, color)) in lines.into_iter().enumerate() {
            self.shaped(point(rect.centre().x, top + LEADING * at as f32), line, Anchor::Middle, color);
        }
    }

    pub fn error(&mut self, rect: Rect, error: &provis_model::Error) {
        let (location, theme) = (error.location().unwrap_or_default(), self.theme);
        let advice = error.advice().unwrap_or_default();
        self.message(
            rect,
            &[
                (error.message(), Style::STRONG, theme.danger),
                (advice, Style::BODY, theme.text),
                (&location, Style::SMALL, theme.muted),
            ],
        );
    }
}
