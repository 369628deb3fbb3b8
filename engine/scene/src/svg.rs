//! Writes a scene as SVG: whole, or as the layers that differ from those last written.

use std::fmt::{self, Display, Formatter, Write};
use std::sync::Arc;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use provis_model::{Error, Result};

use crate::text::FAMILY;
use crate::{Anchor, Color, Item, Layer, Point, Rect, Scene};

/// To a hundredth of a pixel.
struct Short(f32);

impl Display for Short {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        // A server writes a million of these a second, and whole numbers are much the quicker.
        let hundredths = (self.0 * 100.0).round() as i64;
        let (whole, part) = (hundredths.unsigned_abs() / 100, (hundredths.unsigned_abs() % 100) as u8);
        if hundredths < 0 {
            f.write_char('-')?;
        }
        write!(f, "{whole}")?;
        let length = if part == 0 { 0 } else { 2 + usize::from(part % 10 != 0) };
        [b'.', b'0' + part / 10, b'0' + part % 10][..length].iter().try_for_each(|&sign| f.write_char(sign.into()))
    }
}

fn escaped(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;")
}

fn paint(attribute: &str, Color([red, green, blue, alpha]): Color) -> impl Display {
    let rgb = u32::from_be_bytes([0, red, green, blue]);
    fmt::from_fn(move |f| match alpha {
        0 => write!(f, r#"{attribute}="none""#),
        255 => write!(f, r##"{attribute}="#{rgb:06x}""##),
        _ => write!(f, r##"{attribute}="#{rgb:06x}" {attribute}-opacity="{}""##, Short(f32::from(alpha) / 255.0)),
    })
}

fn stroke(color: Color, width: f32) -> impl Display {
    fmt::from_fn(move |f| write!(f, r#"{} stroke-width="{}""#, paint("stroke", color), Short(width)))
}

fn bounds(rect: Rect, radius: f32) -> impl Display {
    let [x, y, width, height] = [rect.left, rect.top, rect.width(), rect.height()].map(Short);
    fmt::from_fn(move |f| {
        write!(f, r#"x="{x}" y="{y}" width="{width}" height="{height}""#)?;
        if radius > 0.0 { write!(f, r#" rx="{}""#, Short(radius)) } else { Ok(()) }
    })
}

fn path(points: &[Point]) -> impl Display {
    fmt::from_fn(|f| {
        let mut joints = std::iter::once('M').chain(std::iter::repeat(' ')).zip(points.iter());
        joints.try_for_each(|(joint, at)| write!(f, "{joint}{},{}", Short(at.x), Short(at.y)))
    })
}

fn element(out: &mut String, item: &Item) -> fmt::Result {
    match item {
        Item::Box { rect, radius, fill, stroke: color, stroke_width } => {
            write!(out, "<rect {} {}/>", bounds(*rect, *radius), paint("fill", *fill))?;
            let inner = rect.inset(stroke_width / 2.0, stroke_width / 2.0);
            if *stroke_width > 0.0 && !inner.is_empty() {
                let shape = bounds(inner, radius - stroke_width / 2.0);
                write!(out, r#"<rect {shape} fill="none" {}/>"#, stroke(*color, *stroke_width))?;
            }
            Ok(())
        }
        Item::Line { points, width, color } => {
            write!(out, r#"<path d="{}" fill="none" {}/>"#, path(points), stroke(*color, *width))
        }
        Item::Polygon { shape, fill, stroke: color, stroke_width } => {
            out.push_str(r#"<path d=""#);
            shape.rings.iter().try_for_each(|ring| write!(out, "{}Z", path(ring)))?;
            write!(out, r#"" {} {}/>"#, paint("fill", *fill), stroke(*color, *stroke_width))
        }
        Item::Text { at, shaped, anchor, angle, color } => {
            let (x, y, size) = (Short(at.x), Short(at.y), shaped.style.size);
            let weight = if shaped.style.bold { r#" font-weight="600""# } else { "" };
            let anchor = match anchor {
                Anchor::Start => "",
                Anchor::Middle => r#" text-anchor="middle""#,
                Anchor::End => r#" text-anchor="end""#,
            };
            write!(out, r#"<text x="{x}" y="{y}" font-size="{size}"{weight}{anchor}"#)?;
            if *angle != 0.0 {
                write!(out, r#" transform="rotate({} {x} {y})""#, Short(angle.to_degrees()))?;
            }
            // A reader who lacks our font gets another, which must not run into its neighbours.
            write!(out, r#" textLength="{}" lengthAdjust="spacingAndGlyphs""#, Short(shaped.width))?;
            write!(out, " {}>{}</text>", paint("fill", *color), escaped(&shaped.text))
        }
        Item::Motion { motion, time } => motion.at(*time).iter().try_for_each(|item| element(out, item)),
        Item::Image { rect, raster } => {
            let (place, png) = (bounds(*rect, 0.0), STANDARD.encode(raster.to_png().map_err(|_| fmt::Error)?));
            write!(out, r#"<image {place} preserveAspectRatio="none" href="data:image/png;base64,{png}"/>"#)
        }
    }
}

/// The layer at a position in its scene.
fn group(at: usize, layer: &Layer) -> Result<String> {
    let clip = bounds(layer.clip, 0.0);
    let mut out = format!("<clipPath id=\"c{at}\"><rect {clip}/></clipPath><g clip-path=\"url(#c{at})\">\n");
    let written = layer.items.iter().try_for_each(|item| element(&mut out, item).map(|()| out.push('\n')));
    written.map(|()| out + "</g>\n").map_err(|_| Error::new("cannot encode the picture"))
}

impl Scene {
    /// What comes before the layers.
    pub fn svg_head(&self) -> String {
        let (width, height, fill) = (Short(self.width), Short(self.height), paint("fill", self.background));
        format!(
            r#"<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" viewBox="0 0 {width} {height}" font-family="{FAMILY}, system-ui, sans-serif" fill-rule="evenodd" stroke-linejoin="round" stroke-linecap="round" xml:space="preserve">
<rect width="{width}" height="{height}" {fill}/>
"#
        )
    }

    pub fn to_svg(&self) -> Result<String> {
        let groups = self.layers.iter().enumerate().map(|(at, layer)| group(at, layer));
        Ok(self.svg_head() + &groups.collect::<Result<String>>()? + "</svg>\n")
    }
}

/// Whether two items are surely drawn alike.
fn is_same((one, other): (&Item, &Item)) -> bool {
    let box_of = |item: &Item| match *item {
        Item::Box { rect, radius, fill, stroke, stroke_width } => Some((rect, radius, fill, stroke, stroke_width)),
        _ => None,
    };
    let text_of = |item: &Item| match item {
        Item::Text { at, shaped, anchor, angle, color } => Some((*at, Arc::as_ptr(shaped), *anchor, *angle, *color)),
        _ => None,
    };
    match (one, other) {
        (Item::Box { .. }, _) => box_of(one) == box_of(other),
        (Item::Text { .. }, _) => text_of(one) == text_of(other),
        (Item::Line { points, width, color }, Item::Line { points: own, width: wide, color: ink }) => {
            (points, width, color) == (own, wide, ink)
        }
        _ => false,
    }
}

/// Remembers the last scene that a reader was sent.
#[derive(Default)]
pub struct Patcher(Vec<Layer>);

impl Patcher {
    /// The position and the SVG of each layer that the reader lacks.
    pub fn changes(&mut self, scene: &Scene) -> Result<Vec<(usize, String)>> {
        let is_known = |at: usize, new: &Layer| {
            self.0.get(at).filter(|old| old.clip == new.clip && old.items.len() == new.items.len()).is_some_and(|old| {
                Arc::ptr_eq(&old.items, &new.items) || old.items.iter().zip(new.items.iter()).all(is_same)
            })
        };
        let changed = scene.layers.iter().enumerate().filter(|(at, layer)| !is_known(*at, layer));
        let changes = changed.map(|(at, layer)| Ok((at, group(at, layer)?))).collect::<Result<_>>()?;
        self.0.clone_from(&scene.layers);
        Ok(changes)
    }
}
