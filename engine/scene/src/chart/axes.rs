//! Makes room for two axes and draws them, with labels that neither overlap nor clip.

use std::sync::Arc;

use provis_model::text::thousands;

use super::scale::{Scale, Usage};
use crate::geometry::{Rect, point};
use crate::scene::{Anchor, Item, Painter};
use crate::transition::Tag;
use crate::{Shaped, Style};

const LINE: f32 = 13.0;
const TITLE: f32 = 17.0;
const SLANT: f32 = -std::f32::consts::FRAC_PI_4;

/// The area inside the axes, and their scales: x, then y.
#[derive(Clone)]
pub struct Plot {
    pub rect: Rect,
    pub scales: [Scale; 2],
}

/// Which of the categories down the side are shown.
#[derive(Clone, Copy)]
pub struct Listing<'a> {
    /// The first, when there are more than fit.
    pub first: usize,
    /// What their names must have in them.
    pub search: &'a str,
}

struct Label {
    at: f32,
    text: Arc<Shaped>,
    /// The value of a continuous scale that it marks.
    tick: Option<f64>,
}

impl Label {
    fn tag(&self, axis: usize) -> Tag {
        self.tick.map_or(Tag::Other, |value| Tag::Tick(axis, value))
    }
}

/// The labels of an axis, none wider than `room`, and as many as keep clear of one another.
fn labels(painter: &mut Painter, scale: &Scale, room: f32, spacing: f32, size: impl Fn(&Shaped) -> f32) -> Vec<Label> {
    let mut label = |at: f32, text: &str, tick| Label { at, text: painter.fonts.fit(text, Style::SMALL, room), tick };
    let middle = |[one, other]: [f32; 2]| (one + other) / 2.0;
    let clashes = |a: &Label, b: &Label| (a.at - b.at).abs() < (size(&a.text) + size(&b.text)) / 2.0;
    let odd: Vec<Label> =
        scale.odd.iter().filter_map(|&odd| Some(label(middle(scale.odd_band(odd)?), odd.label(), None))).collect();
    let length = (scale.range[1] - scale.range[0]).abs();
    let mut main: Vec<Label> = Vec::new();
    if scale.is_continuous() {
        // One tick alone gives no scale.
        let roomy = f64::from(length / spacing).max(2.0);
        let mut count = if scale.ticks(roomy).len() < 2 { roomy * 1.6 } else { roomy };
        for _ in 0..6 {
            main = scale.ticks(count).iter().map(|(value, text)| label(scale.at(*value), text, Some(*value))).collect();
            if !main.windows(2).any(|pair| clashes(&pair[0], &pair[1])) {
                break;
            }
            count *= 0.7;
        }
    } else {
        let every = (LINE * scale.window.1 as f32 / length - 0.01).ceil().max(1.0) as usize;
        let places = (scale.window.0..scale.window.0 + scale.window.1).step_by(every);
        main.extend(places.filter_map(|place| Some(label(middle(scale.band(place)?), &scale.words[place], None))));
    }
    main.dedup_by(|next, kept| next.tick.is_some() && clashes(next, kept));
    main.retain(|label| !odd.iter().any(|odd| clashes(label, odd)));
    main.into_iter().chain(odd).collect()
}

fn has_title(scale: &Scale) -> bool {
    scale.is_continuous() && !scale.encoding.title.is_empty()
}

impl Plot {
    /// Draws the axes in `area`.
    pub fn new(painter: &mut Painter, area: Rect, [mut x, mut y]: [Scale; 2], listing: Listing) -> Self {
        y.search(listing.search);

        let top = area.top + if has_title(&y) { TITLE + 7.0 } else { 4.0 };

        let each = (area.width() - 44.0) / (x.words.len() + x.odd.len()).max(1) as f32;
        let widest = x.words.iter().take(200).map(|word| painter.fonts.width(word, Style::SMALL)).fold(0.0, f32::max);
        let is_slanted = !x.is_continuous() && widest + 6.0 > each;
        let x_room = if is_slanted { widest.min(area.height() * 0.4) } else { area.width() };
        let below = if is_slanted { x_room * 0.71 + 14.0 } else { 20.0 };
        let fits = |bottom: f32| (((bottom - top) / LINE) as usize).saturating_sub(y.odd.len()).max(1);
        let has_footer = has_title(&x) || y.words.len() > fits(area.bottom - below);
        let bottom = (area.bottom - below - if has_footer { TITLE - 3.0 } else { 0.0 }).round().max(top + 1.0);

        let count = y.words.len().min(fits(bottom));
        y.window = (listing.first.min(y.words.len() - count), count);
        y.place(1, [top, bottom]);
        let y_labels = labels(painter, &y, area.width() * 0.45, 34.0, |_| LINE - 0.1);
        let gutter = y_labels.iter().map(|label| label.text.width).fold(14.0, f32::max) + 7.0;
        let left = (area.left + gutter.max(if is_slanted { x_room * 0.71 - each / 2.0 } else { 0.0 })).round();
        let rect = Rect { left, top, right: (area.right - 2.0).max(left + 1.0), bottom };
        x.place(0, rect.along(0));
        let x_room = if is_slanted || x.is_continuous() {
            x_room
        } else {
            rect.width() / (x.words.len() + x.odd.len()).max(1) as f32 - 2.0
        };
        let x_labels = labels(painter, &x, x_room, 52.0, |text| {
            if is_slanted { LINE - 0.1 } else { text.width + if x.is_continuous() { 10.0 } else { 0.0 } }
        });

        let plot = Self { rect, scales: [x, y] };
        plot.grid(painter, [&x_labels, &y_labels]);
        let muted = painter.theme.muted;
        for label in y_labels {
            painter.tag = label.tag(1);
            let Label { at, text, .. } = label;
            let color = if plot.scales[1].is_continuous() { muted } else { painter.theme.text };
            painter.shaped(point(left - 7.0, at), text, Anchor::End, color);
        }
        for label in x_labels {
            painter.tag = label.tag(0);
            let Label { at, text, .. } = label;
            if is_slanted {
                painter.push(Item::Text {
                    at: point(at + 3.0, bottom + 10.0),
                    shaped: text,
                    anchor: Anchor::End,
                    angle: SLANT,
                    color: muted,
                });
            } else {
                let inside = at.min(area.right + 8.0 - text.width / 2.0).max(area.left - 8.0 + text.width / 2.0);
                painter.shaped(point(inside, bottom + 12.0), text, Anchor::Middle, muted);
            }
        }
        painter.tag = Tag::Other;
        plot.titles(painter, area, [has_title(&plot.scales[0]), has_title(&plot.scales[1])]);
        plot
    }

    /// The part of the plot that an axis's domain covers, without the places of odd values.
    pub fn main(&self) -> Rect {
        Rect::spanning(self.scales[0].main(), self.scales[1].main())
    }

    /// Says how much lies outside the axes, since nothing else would show it. It goes beside the upright axis's title
    /// if there is room, and else over the marks, unless the plot is so low that it would hide them.
    pub fn note_outside(&self, painter: &mut Painter, amount: &str, has_size_legend: bool) {
        let (main, muted, note) = (self.main(), painter.theme.muted, format!("{amount} out of view"));
        let both = painter.fonts.width(&format!("{} {note}", self.scales[1].encoding.title), Style::SMALL);
        let at = if has_title(&self.scales[1]) && !has_size_legend && both < self.rect.width() {
            point(self.rect.right, self.rect.top - TITLE - 1.0)
        } else if main.height() >= 60.0 {
            point(main.right - 2.0, main.top + 9.0)
        } else {
            return;
        };
        painter.tag = Tag::Other;
        painter.text(at, &note, Style::SMALL, Anchor::End, muted, self.rect.width());
    }

    fn grid(&self, painter: &mut Painter, labels: [&[Label]; 2]) {
        let theme = painter.theme;
        for (axis, scale) in self.scales.iter().enumerate() {
            let has_grid = matches!(scale.usage, Usage::Length | Usage::Dot);
            for label in labels[axis].iter().filter(|label| label.tick.is_some()) {
                painter.tag = label.tag(axis);
                if has_grid {
                    painter.rule(self.rect, axis, label.at, theme.grid);
                } else if axis == 0 {
                    painter.rule(
                        Rect { top: self.rect.bottom, bottom: self.rect.bottom + 4.0, ..self.rect },
                        0,
                        label.at,
                        theme.axis,
                    );
                }
            }
            painter.tag = Tag::Band(axis);
            for band in scale.odd.iter().filter_map(|&odd| scale.odd_band(odd)).filter(|_| scale.is_continuous()) {
                painter.fill(self.rect.with_span(axis, band.map(f32::round)), theme.grid.faded(0.55));
            }
        }
        for (axis, scale) in self.scales.iter().enumerate() {
            let has_zero =
                !scale.encoding.is_log && !scale.encoding.is_time() && (scale.ends[0]..=scale.ends[1]).contains(&0.0);
            if scale.is_continuous() && has_zero && matches!(scale.usage, Usage::Length | Usage::Dot) {
                painter.tag = Tag::Zero(axis);
                let across = if scale.usage == Usage::Length { self.rect } else { self.main() };
                painter.rule(across, axis, scale.at(0.0) - if axis == 0 { 1.0 } else { 0.0 }, theme.axis);
            }
        }
    }

    fn titles(&self, painter: &mut Painter, area: Rect, [has_x, has_y]: [bool; 2]) {
        let ([x, y], muted, footer) = (&self.scales, painter.theme.muted, area.bottom - 6.0);
        let mut room = area.width();
        if has_y {
            painter.text(
                point(area.left, area.top + 6.0),
                &format!("↑ {}", y.encoding.title),
                Style::SMALL,
                Anchor::Start,
                muted,
                room,
            );
        }
        if y.window.1 < y.words.len() {
            let note = format!(
                "{}–{} of {}, scroll for more",
                y.window.0 + 1,
                y.window.0 + y.window.1,
                thousands(y.words.len())
            );
            room -=
                painter.text(point(area.left, footer), &note, Style::SMALL, Anchor::Start, muted, room * 0.7) + 12.0;
        }
        if has_x {
            painter.text(
                point(area.right, footer),
                &format!("{} →", x.encoding.title),
                Style::SMALL,
                Anchor::End,
                muted,
                room,
            );
        }
    }
}
