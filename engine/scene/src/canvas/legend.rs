//! What the colours and sizes of the layers in view stand for.

use std::sync::Arc;

use arrow::datatypes::DataType;
use provis_model::order::Order;
use provis_model::snapshot::Role;
use provis_model::spec::Format;
use provis_model::text::counted;

use super::dress::Dress;
use crate::chart::{Colors, Encoding};
use crate::geometry::{Rect, point};
use crate::scene::Painter;
use crate::{Anchor, Color, Item, Style};

const WIDTH: f32 = 310.0;
const ROW: f32 = 17.0;

pub enum Legend {
    Scales(Arc<Dress>),
    /// A layer that is drawn as an image, with the count that its last shade stands for.
    Density(Arc<str>, usize),
    /// A layer, with how many of its rows are not drawn, and what they lack.
    Undrawn(Arc<str>, usize, &'static str),
}

fn note(painter: &mut Painter, area: &mut Rect, text: &str) {
    painter.text(
        point(area.left, area.top + 6.0),
        text,
        Style::SMALL,
        Anchor::Start,
        painter.theme.muted,
        area.width(),
    );
    area.top += ROW;
}

impl Legend {
    fn draw(&self, painter: &mut Painter, area: &mut Rect, said: &mut Vec<String>) {
        let mut is_new = |words: String| {
            !said.contains(&words) && {
                said.push(words);
                true
            }
        };
        match self {
            Self::Scales(dress) => {
                for scales in &dress.scales {
                    if let Some((_, colors)) =
                        scales.color.as_ref().filter(|(own, _)| is_new(format!("{} {}", dress.id, own.column)))
                    {
                        colors.legend(painter, area);
                    }
                    for (word, length) in ["Area", "Width", "Height"].iter().zip(&scales.lengths) {
                        let text = length
                            .as_ref()
                            .map(|(own, largest)| format!("{word}: {}, up to {}", own.title, own.describe(*largest)));
                        text.into_iter()
                            .filter(|text| is_new(text.clone()))
                            .for_each(|text| note(painter, area, &text));
                    }
                }
            }
            Self::Density(layer, fullest) => {
                let encoding = Encoding {
                    title: format!("{layer}, rows"),
                    is_log: true,
                    order: Some(Order::Real),
                    kind: DataType::UInt32,
                    format: Format::Number,
                    role: Role::Value,
                    column: 0,
                    domain: None,
                };
                Colors::Ramp { ends: [1.0, *fullest as f64], encoding }.legend(painter, area);
            }
            Self::Undrawn(layer, count, lack) => {
                note(painter, area, &format!("{layer}: {} with no {lack}", counted(*count, "row")))
            }
        }
    }
}

/// Draws them at the bottom left of a view.
pub fn draw(painter: &mut Painter, view: Rect, legends: &[Legend]) {
    let whole = Rect::new(0.0, 0.0, WIDTH.min(view.width() - 150.0), view.height());
    let (mut own, mut area, mut said) = (Painter::new(painter.fonts, painter.theme, whole), whole, Vec::new());
    legends
        .iter()
        .rev()
        .filter(|_| whole.width() > 120.0)
        .for_each(|legend| legend.draw(&mut own, &mut area, &mut said));
    let layers = own.finish();
    let items = || layers.iter().flat_map(|layer| layer.items.iter());
    let right =
        |item: &Item| item.bounds().right + if let Item::Text { shaped, .. } = item { shaped.width } else { 0.0 };
    let Some(width) = items().map(right).reduce(f32::max) else { return };
    let card = Rect::new(view.left + 8.0, (view.bottom - area.top - 15.0).round(), width.ceil() + 16.0, area.top + 9.0);
    painter.outlined(card, 6.0, painter.theme.card.faded(0.88), Color::NONE);
    items().for_each(|item| painter.push(item.shifted([card.left + 8.0, card.top + 7.0])));
}
