//! Text on a canvas. A higher layer's comes first, and then an earlier row's. One that would cover another gives way.

use std::sync::Arc;

use provis_model::canvas::Extent;
use provis_model::spec::canvas::{Align, Placing};

use super::frame::{extent_of, rough};
use super::pass::{Later, Pass, Window};
use super::shape::{Finish, Stamp};
use super::spot::{Body, Spot, Touch};
use crate::chart::Outline;
use crate::{Anchor, Color, Item, Rect, Style};

/// In pixels.
const SIZES: std::ops::RangeInclusive<f64> = 6.0..=160.0;
/// A lower portal than this has no text.
const LOWEST: f32 = 90.0;
const WIDEST: f32 = 30.0;

pub struct Label {
    text: Arc<str>,
    body: Body,
    align: Align,
    margin: f32,
    color: Color,
    /// Trim never gives way, and of the rest, what is selected goes first.
    rank: u8,
    spot: Spot,
}

impl Later {
    pub fn label(&mut self, stamp: &Stamp, body: Body, color: Color, window: &Window) {
        let (shape, size) = (stamp.shape(), body.size[1].abs());
        let Some(text) = stamp.look.text.clone().or_else(|| shape.label.as_deref().map(Arc::from)) else { return };
        let reach = extent_of(window.clip).grown([size * text.len().min(WIDEST as usize) as f64; 2]);
        if size >= *SIZES.start()
            && (window.is_main() || window.frame.rect.height() >= LOWEST)
            && reach.holds(Extent::at(body.centre))
        {
            let rank = if shape.placing == Placing::Rows { 1 + u8::from(stamp.finish != Finish::Whole) } else { 0 };
            let spot = stamp.spot(None, Touch::Stroke(Vec::new()));
            self.labels.push(Label { text, body, align: shape.align, margin: shape.margin as f32, color, rank, spot });
        }
    }
}

impl Label {
    /// Its box, were it so wide.
    fn boxed(&self, width: f32, height: f32) -> Body {
        let ([width, height], (sin, cos)) = ([width, height].map(f64::from), self.body.angle.sin_cos());
        let along = width * (0.5 - f64::from(self.align as u8) / 2.0);
        Body {
            centre: [self.body.centre[0] + along * cos, self.body.centre[1] + along * sin],
            size: [width, height],
            ..self.body
        }
    }
}

fn bounds(body: Body) -> Rect {
    let ((sin, cos), [width, height]) = (body.angle.sin_cos(), body.size);
    let size = [width * cos.abs() + height * sin.abs(), width * sin.abs() + height * cos.abs()];
    let Extent { low, high } = Body { size, ..body }.extent();
    Rect::between([low, high].map(rough))
}

impl Pass<'_, '_> {
    pub fn labels(&mut self, window: &Window, later: &mut Later) {
        later.labels.sort_by_key(|label| (label.rank, std::cmp::Reverse(label.spot.layer)));
        let mut placed = Vec::new();
        for label in later.labels.drain(..) {
            let size = label.body.size[1].abs().min(*SIZES.end()).round() as f32;
            let is_free = |body| {
                let rect = bounds(body);
                let is_inside = rect.overlaps(window.clip) && (label.rank == 0 || window.clip.contains(rect.centre()));
                is_inside && (label.rank == 0 || later.crowd.is_free(rect.inset(-label.margin, -label.margin)))
            };
            // Shaping is slow, and most labels in a crowd would not fit even if they were narrow.
            if !is_free(label.boxed(size * (label.text.chars().count() as f32 * 0.4).min(WIDEST), size)) {
                continue;
            }
            let shaped = self.painter.fonts.fit(&label.text, Style { size: size as u8, bold: false }, size * WIDEST);
            let body = label.boxed(shaped.width, size);
            if is_free(body) {
                later.crowd.take(bounds(body));
                placed.push((label, shaped, body));
            }
        }
        // All the backings first, so that the GPU takes them as one batch.
        for (label, _, body) in placed.iter().filter(|(label, _, body)| body.angle == 0.0 && label.rank > 0) {
            let backing = self.painter.theme.card.faded(0.7 * f32::from(label.color.0[3]) / 255.0);
            self.painter.outlined(bounds(*body).inset(-2.0, -1.0), 3.0, backing, Color::NONE);
        }
        for (label, shaped, body) in placed {
            let at = rough(Body { size: [1.0; 2], ..body }.placing()([0.0, -f64::from(shaped.style.drop())]));
            self.painter.push(Item::Text {
                at,
                shaped,
                anchor: Anchor::Middle,
                angle: body.angle as f32,
                color: label.color,
            });
            let spot = Spot { body: Some(body), touch: Touch::Area(Outline::Box(bounds(body))), ..label.spot };
            self.picture.spots.extend(window.is_main().then_some(spot));
        }
    }
}
