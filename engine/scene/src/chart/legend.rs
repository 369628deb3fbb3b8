//! Colour and size scales, and their legends.

use std::sync::Arc;

use foldhash::HashMap;
use provis_model::Value;
use provis_model::event::Part;

use super::encoding::{Datum, Encoding, Field, Odd};
use super::scale::{extent, words_of};
use crate::geometry::{Rect, point};
use crate::scene::{Anchor, Painter};
use crate::theme::HUES;
use crate::{Color, Style, Theme, format, ticks};

const ROW: f32 = 18.0;

pub enum Colors {
    Plain,
    Swatches { words: Vec<Arc<str>>, places: HashMap<Arc<str>, usize>, hues: Vec<usize>, has_null: bool },
    Ramp { ends: [f64; 2], encoding: Encoding },
}

/// A part of a legend to select by.
pub enum Spot {
    /// A category, or NULL.
    Swatch(Option<Arc<str>>),
    Ramp(Ramp),
}

#[derive(Clone)]
pub struct Ramp {
    pub rect: Rect,
    pub ends: [f64; 2],
    pub encoding: Encoding,
}

impl Ramp {
    /// The round value at a pixel. Just past either end lies a value beyond all that there are.
    pub fn bound_at(&self, x: f32) -> Value {
        let share = f64::from((x - self.rect.left) / self.rect.width()).clamp(-0.02, 1.02);
        let ([low, high], is_log) = (self.ends, self.encoding.is_log);
        let value = if is_log { low * (high / low).powf(share) } else { low + (high - low) * share };
        let step = 10_f64.powf((if is_log { value } else { high - low } / 100.0).log10().floor());
        let rounded =
            format!("{:.12e}", (value / step).round() * step).parse().ok().filter(|own: &f64| own.is_finite());
        self.encoding.order.as_ref().map_or(Value::Null, |order| order.bound(rounded.unwrap_or(value)))
    }

    /// The pixels that a brush on it covers.
    pub fn span_of(&self, part: &Part) -> Option<[f32; 2]> {
        let Part::Shades(bounds) = part else { return None };
        let pixel = |bound| {
            let share = share(self.encoding.order.as_ref()?.real(bound).ok()?, self.ends, self.encoding.is_log);
            Some(self.rect.left + self.rect.width() * share.clamp(0.0, 1.0) as f32)
        };
        Some([pixel(&bounds[0])?, pixel(&bounds[1])?])
    }
}

impl Colors {
    pub fn new(field: Option<&Field>, follow: bool) -> Self {
        let Some(field @ Field { encoding, .. }) = field else { return Self::Plain };
        if encoding.order.is_none() {
            // Colours never follow a filter: a category keeps its own.
            let (words, places) = words_of(field.both());
            // Hues go by name, so that views which order the same categories differently still agree.
            let coloured = &words[..words.len().min(HUES)];
            let hues = coloured.iter().map(|word| coloured.iter().filter(|other| *other < word).count()).collect();
            return Self::Swatches {
                words,
                places,
                hues,
                has_null: field.both().any(|datum| matches!(datum, Datum::Odd(_))),
            };
        }
        let values = field.unfiltered.iter().filter(|_| !follow).chain(&field.shown).filter_map(Datum::real);
        let ends = encoding.domain.or_else(|| extent(values, encoding.is_log)).unwrap_or([1.0, 1.0]);
        Self::Ramp { ends, encoding: encoding.clone() }
    }

    pub fn of(&self, datum: Option<&Datum>, theme: &Theme) -> Color {
        match (self, datum) {
            (Self::Swatches { places, hues, .. }, Some(Datum::Word(word))) => {
                places.get(word).and_then(|&place| hues.get(place)).map_or(theme.dim, |&hue| theme.palette[hue])
            }
            (Self::Ramp { ends, encoding }, Some(Datum::Real(value))) => {
                theme.ramp(share(*value, *ends, encoding.is_log))
            }
            (Self::Plain, _) | (_, None) => theme.accent,
            _ => theme.muted,
        }
    }

    /// Which series a mark is in. NULL comes last.
    pub fn series(&self, datum: Option<&Datum>) -> usize {
        match (self, datum) {
            (Self::Swatches { places, words, .. }, Some(datum)) => {
                if let Datum::Word(word) = datum {
                    places.get(word).copied().unwrap_or(0)
                } else {
                    words.len()
                }
            }
            _ => 0,
        }
    }

    pub fn series_count(&self) -> usize {
        if let Self::Swatches { words, has_null, .. } = self {
            (words.len() + usize::from(*has_null)).max(1)
        } else {
            1
        }
    }

    /// Draws the legend at the top of `area`, and takes that room from it.
    pub fn legend(&self, painter: &mut Painter, area: &mut Rect) {
        let theme = painter.theme;
        match self {
            Self::Plain => {}
            Self::Swatches { words, hues, has_null, .. } => {
                let mut entries: Vec<(String, Color)> =
                    words.iter().zip(hues).map(|(word, &hue)| (word.to_string(), theme.palette[hue])).collect();
                if words.len() > entries.len() {
                    entries.push((
                        format!("{} others", provis_model::text::thousands(words.len() - entries.len())),
                        theme.dim,
                    ));
                }
                entries.extend(has_null.then(|| (Odd::Null.label().to_owned(), theme.muted)));
                let rects = swatches(painter, area, &entries);
                let null = rects.last().filter(|_| *has_null).map(|rect| (*rect, Spot::Swatch(None)));
                let named = rects.iter().zip(words).take(hues.len());
                painter.legend.extend(named.map(|(rect, word)| (*rect, Spot::Swatch(Some(word.clone())))).chain(null));
            }
            Self::Ramp { ends, encoding: encoding @ Encoding { title, is_log, .. } } => {
                let middle = area.top + 6.0;
                let left = area.left
                    + painter.text(
                        point(area.left, middle),
                        title,
                        Style::SMALL,
                        Anchor::Start,
                        theme.muted,
                        area.width() * 0.4,
                    )
                    + 10.0;
                let [low, high] = ends.map(|end| encoding.describe(end));
                let left = (left
                    + painter.text(
                        point(left, middle),
                        &low,
                        Style::SMALL,
                        Anchor::Start,
                        theme.text,
                        area.width() * 0.25,
                    )
                    + 5.0)
                    .round();
                let high = format!("{high}{}", if *is_log { "  (log scale)" } else { "" });
                let length =
                    (area.right - left - painter.fonts.width(&high, Style::SMALL) - 5.0).clamp(20.0, 120.0).floor();
                for step in (0..length as usize).step_by(2) {
                    painter.fill(
                        Rect::new(left + step as f32, middle - 4.0, 2.0, 8.0),
                        theme.ramp(f64::from(step as f32 / length)),
                    );
                }
                painter.text(
                    point(left + length + 5.0, middle),
                    &high,
                    Style::SMALL,
                    Anchor::Start,
                    theme.text,
                    area.right - left - length - 4.0,
                );
                let rect = Rect::new(left, middle - 4.0, length, 8.0);
                painter.legend.push((rect, Spot::Ramp(Ramp { rect, ends: *ends, encoding: encoding.clone() })));
                area.top += ROW;
            }
        }
    }
}

fn share(value: f64, [low, high]: [f64; 2], is_log: bool) -> f64 {
    let [value, low, high] =
        [value, low, high].map(|each| if is_log { each.max(f64::MIN_POSITIVE).ln() } else { each / 2.0 });
    if low < high { (value - low) / (high - low) } else { 0.5 }
}

/// Draws a legend at the top of `area`, takes that room from it, and returns where each entry is.
pub fn swatches(painter: &mut Painter, area: &mut Rect, entries: &[(String, Color)]) -> Vec<Rect> {
    const LEAD: f32 = 14.0;
    const SPACE: f32 = 12.0;
    // Labels are cut shorter until the entries fit on three lines.
    let flow = |painter: &mut Painter, room: f32| {
        let (mut left, mut row) = (0.0, 0);
        let place = |(word, _): &(String, Color)| {
            let text = painter.fonts.fit(word, Style::SMALL, room);
            if left > 0.0 && left + LEAD + text.width > area.width() {
                (left, row) = (0.0, row + 1);
            }
            left += LEAD + text.width + SPACE;
            (left - LEAD - text.width - SPACE, row, text)
        };
        entries.iter().map(place).collect::<Vec<_>>()
    };
    let rooms = [area.width() - LEAD, 110.0, 70.0, 45.0];
    let room =
        rooms.into_iter().find(|&room| flow(painter, room).last().is_none_or(|(_, row, _)| *row < 3)).unwrap_or(30.0);
    let placed = flow(painter, room);
    let rows = placed.last().map_or(0, |(_, row, _)| row + 1);
    let mut rects = Vec::new();
    for ((left, row, text), (_, color)) in placed.into_iter().zip(entries) {
        let at = point((area.left + left).round(), area.top + 6.0 + (ROW - 2.0) * row as f32);
        painter.outlined(Rect::new(at.x, at.y - 5.0, 10.0, 10.0), 2.0, *color, Color::NONE);
        let width = painter.shaped(point(at.x + LEAD, at.y), text, Anchor::Start, painter.theme.text);
        rects.push(Rect::new(at.x - 3.0, at.y - 8.0, LEAD + width + 7.0, ROW - 2.0));
    }
    area.top += (ROW - 2.0) * rows as f32 + 3.0;
    rects
}

/// Dots whose areas go as their values.
pub struct Sizes {
    encoding: Encoding,
    largest: f64,
}

impl Sizes {
    const LARGEST_RADIUS: f32 = 11.0;

    pub fn new(field: &Field, follow: bool) -> Self {
        let values = field.unfiltered.iter().filter(|_| !follow).chain(&field.shown).filter_map(Datum::real);
        let largest = field.encoding.domain.or_else(|| extent(values, true)).map_or(1.0, |[_, high]| high);
        Self { encoding: field.encoding.clone(), largest }
    }

    pub fn radius(&self, datum: &Datum) -> f32 {
        let share = datum.real().map_or(0.0, |value| (value / self.largest).clamp(0.0, 1.0));
        (Self::LARGEST_RADIUS * share.sqrt() as f32).max(2.0)
    }

    /// Draws the legend at the top right of `area`. It takes room only if it cannot stand `beside` something so wide.
    pub fn legend(&self, painter: &mut Painter, area: &mut Rect, beside: f32) {
        let large = ticks::round_step(self.largest / 2.5);
        let samples = [large / 10.0, large].map(|value| {
            (
                self.radius(&Datum::Real(value)),
                painter.fonts.shape(&format::tick(value, value, value, self.encoding.format), Style::SMALL),
            )
        });
        let title = painter.fonts.fit(&self.encoding.title, Style::SMALL, area.width() * 0.3);
        let width = title.width + samples.iter().map(|(radius, text)| 2.0 * radius + text.width + 12.0).sum::<f32>();
        let (mut left, middle, theme) = (area.right - width, area.top + 6.0, painter.theme);
        left += painter.shaped(point(left, middle), title, Anchor::Start, theme.muted);
        for (radius, text) in samples {
            painter.dot(point(left + 8.0 + radius, middle), radius, Color::NONE, theme.muted);
            left += 2.0 * radius + 12.0;
            left += painter.shaped(point(left, middle), text, Anchor::Start, theme.text);
        }
        if width + beside + 12.0 > area.width() {
            area.top += ROW;
        }
    }
}
