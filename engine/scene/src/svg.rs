//! Writes a scene as SVG.

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use provis_model::Result;

use crate::text::FAMILY;
use crate::{Anchor, Color, Item, Point, Rect, Scene};

/// To a hundredth of a pixel.
fn short(number: f32) -> f32 {
    (number * 100.0).round() / 100.0 + 0.0
}

fn escaped(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;")
}

fn paint(attribute: &str, Color([red, green, blue, alpha]): Color) -> String {
    match alpha {
        0 => format!(r#"{attribute}="none""#),
        255 => format!(r##"{attribute}="#{red:02x}{green:02x}{blue:02x}""##),
        _ => format!(
            r##"{attribute}="#{red:02x}{green:02x}{blue:02x}" {attribute}-opacity="{}""##,
            short(f32::from(alpha) / 255.0)
        ),
    }
}

fn stroke(color: Color, width: f32) -> String {
    format!(r#"{} stroke-width="{}""#, paint("stroke", color), short(width))
}

fn bounds(rect: Rect) -> String {
    format!(
        r#"x="{}" y="{}" width="{}" height="{}""#,
        short(rect.left),
        short(rect.top),
        short(rect.width()),
        short(rect.height())
    )
}

fn path(points: &[Point]) -> String {
    format!("M{}", points.iter().map(|at| format!("{},{}", short(at.x), short(at.y))).collect::<Vec<_>>().join(" "))
}

fn element(item: &Item) -> Result<String> {
    Ok(match item {
        Item::Box { rect, radius, fill, stroke: color, stroke_width } => {
            let shape = |inset: f32| match radius - inset {
                ..=0.0 => bounds(rect.inset(inset, inset)),
                radius => format!(r#"{} rx="{}""#, bounds(rect.inset(inset, inset)), short(radius)),
            };
            let filled = format!("<rect {} {}/>", shape(0.0), paint("fill", *fill));
            match *stroke_width > 0.0 && !rect.inset(stroke_width / 2.0, stroke_width / 2.0).is_empty() {
                true => format!(
                    r#"{filled}<rect {} fill="none" {}/>"#,
                    shape(stroke_width / 2.0),
                    stroke(*color, *stroke_width)
                ),
                false => filled,
            }
        }
        Item::Line { points, width, color } => {
            format!(r#"<path d="{}" fill="none" {}/>"#, path(points), stroke(*color, *width))
        }
        Item::Polygon { shape, fill, stroke: color, stroke_width } => {
            let rings: String = shape.rings.iter().map(|ring| path(ring) + "Z").collect();
            format!(r#"<path d="{rings}" {} {}/>"#, paint("fill", *fill), stroke(*color, *stroke_width))
        }
        Item::Text { at, shaped, anchor, angle, color } => {
            let (x, y) = (short(at.x), short(at.y));
            let weight = if shaped.style.bold { r#" font-weight="600""# } else { "" };
            let anchor = match anchor {
                Anchor::Start => "",
                Anchor::Middle => r#" text-anchor="middle""#,
                Anchor::End => r#" text-anchor="end""#,
            };
            let turn = if *angle == 0.0 {
                String::new()
            } else {
                format!(r#" transform="rotate({} {x} {y})""#, short(angle.to_degrees()))
            };
            let (size, fill, text) = (shaped.style.size, paint("fill", *color), escaped(&shaped.text));
            // A reader who lacks our font gets another, which must not run into its neighbours.
            let fit = format!(r#"textLength="{}" lengthAdjust="spacingAndGlyphs""#, short(shaped.width));
            format!(r#"<text x="{x}" y="{y}" font-size="{size}"{weight}{anchor}{turn} {fit} {fill}>{text}</text>"#)
        }
        Item::Motion { motion, time } => motion.at(*time).iter().map(element).collect::<Result<_>>()?,
        Item::Image { rect, raster } => format!(
            r#"<image {} preserveAspectRatio="none" href="data:image/png;base64,{}"/>"#,
            bounds(*rect),
            STANDARD.encode(raster.to_png()?)
        ),
    })
}

impl Scene {
    pub fn to_svg(&self) -> Result<String> {
        let (width, height) = (short(self.width), short(self.height));
        let mut lines = vec![
            format!(
                r#"<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" viewBox="0 0 {width} {height}" font-family="{FAMILY}, system-ui, sans-serif" fill-rule="evenodd" stroke-linejoin="round" stroke-linecap="round" xml:space="preserve">"#
            ),
            format!(r#"<rect width="{width}" height="{height}" {}/>"#, paint("fill", self.background)),
        ];
        for (at, layer) in self.layers.iter().enumerate() {
            lines.push(format!(
                r#"<clipPath id="c{at}"><rect {}/></clipPath><g clip-path="url(#c{at})">"#,
                bounds(layer.clip)
            ));
            for item in layer.items.iter() {
                lines.push(element(item)?);
            }
            lines.push("</g>".into());
        }
        Ok(lines.join("\n") + "\n</svg>\n")
    }
}
