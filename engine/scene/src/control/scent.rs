//! Shows how much lies behind each choice, on a scale that all controls of one scent and style share.

use provis_model::format;
use provis_model::spec::Format;
use provis_model::spec::control::{ControlSpec, Scent, ScentAs};
use provis_model::text::{counted, thousands};

use crate::geometry::{Rect, point};
use crate::scene::{Anchor, Painter};
use crate::{Color, Style};

/// The most icons that a choice gets.
const ICONS: f32 = 4.0;
/// The length of the strongest scent, in a list and in the legend.
pub const LENGTH: f32 = 64.0;
pub const LEGEND_ROW: f32 = 20.0;

#[derive(Clone, Copy, PartialEq)]
pub struct Meter {
    pub scent: Scent,
    pub style: ScentAs,
    pub strongest: u64,
}

/// Where one choice's scent goes, how much there is, and whether the choice stands out.
pub type Reading = (Rect, u64, bool);

fn short(amount: u64) -> String {
    match amount as f64 {
        many @ 1e6.. => format!("{}M", format::number(many / 1e6, Format::Number, Some(1))),
        many @ 1e4.. => format!("{}k", (many / 1e3).round()),
        _ => thousands(amount),
    }
}

impl Meter {
    pub fn of(control: &ControlSpec, strongest: u64) -> Self {
        Self { scent: control.scent, style: control.scent_as, strongest }
    }

    pub fn say(&self, amount: u64) -> String {
        counted(amount as usize, self.scent.to_string().trim_end_matches('s'))
    }

    fn share(&self, amount: u64) -> f32 {
        amount as f32 / self.strongest.max(1) as f32
    }

    /// How opaque the name of a choice is.
    pub fn opacity(&self, amount: u64) -> f32 {
        if self.scent != Scent::None && self.style == ScentAs::Opacity { 0.3 + 0.7 * self.share(amount) } else { 1.0 }
    }

    /// Lengths lie along `axis`: to the right, or upwards.
    pub fn draw(&self, painter: &mut Painter, readings: &[Reading], axis: usize) {
        let theme = painter.theme;
        let reach = |cell: Rect, share: f32| {
            let [low, high] = cell.along(axis);
            if axis == 0 { [low, low + (high - low) * share] } else { [high - (high - low) * share, high] }
        };
        let (mut path, mut written) = (Vec::new(), f32::MIN);
        for &(cell, amount, stands_out) in readings.iter().filter(|_| self.scent != Scent::None) {
            let (share, ink) = (self.share(amount), if stands_out { theme.accent } else { theme.dim });
            let [start, end] = cell.along(1 - axis);
            let gap = if axis == 0 {
                5.0
            } else if end - start >= 4.0 {
                0.5
            } else {
                0.0
            };
            let cell = cell.with_span(1 - axis, [start + gap, end - gap]);
            match self.style {
                ScentAs::Bars => {
                    let [low, high] = cell.along(axis);
                    let least = if amount > 0 { 1.0 / (high - low) } else { 0.0 };
                    painter.fill(cell.with_span(axis, reach(cell, share.max(least))), ink);
                }
                ScentAs::Line => {
                    let [low, high] = reach(cell, share);
                    path.push(cell.with_span(axis, [if axis == 0 { high } else { low }; 2]).centre());
                }
                ScentAs::Color => painter.fill(cell, if amount > 0 { theme.ramp(share.into()) } else { theme.grid }),
                ScentAs::Opacity => painter.fill(cell, theme.accent.faded(share)),
                ScentAs::Text if axis == 0 => {
                    let at = point(cell.right, cell.centre().y);
                    painter.text(at, &thousands(amount), Style::SMALL, Anchor::End, theme.muted, cell.width() + 8.0);
                }
                ScentAs::Text => {
                    let text = painter.fonts.shape(&short(amount), Style::SMALL);
                    if cell.centre().x - text.width / 2.0 > written + 4.0 {
                        let at = point(cell.centre().x, cell.bottom - 6.0);
                        written = at.x + painter.shaped(at, text, Anchor::Middle, theme.muted) / 2.0;
                    }
                }
                ScentAs::Icon => {
                    for icon in 0..(share * ICONS).ceil() as u8 {
                        let [low, high] = reach(cell, (f32::from(icon) + 0.5) / ICONS);
                        let at = cell.with_span(axis, [if axis == 0 { high } else { low }; 2]).centre();
                        painter.dot(at, (cell.width().min(cell.height()) / 2.0).clamp(0.6, 3.0), ink, Color::NONE);
                    }
                }
            }
        }
        if let [alone] = path[..] {
            painter.dot(alone, 2.0, theme.accent, Color::NONE);
        }
        painter.line(path, 1.5, theme.accent);
    }

    /// One line that says what the scent is, and how much of it the most is.
    pub fn legend(&self, painter: &mut Painter, row: Rect) {
        let sample = Rect { right: row.left + LENGTH, ..row };
        let step = |at: u8| {
            let cell = sample.with_span(0, [at, at + 1].map(|edge| sample.left + LENGTH * f32::from(edge) / 8.0));
            (cell.inset(0.0, 4.0), (self.strongest as f64 * f64::from(at + 1) / 8.0).ceil() as u64, true)
        };
        if self.strongest == 0 {
            let words = format!("no {} behind any choice", self.scent);
            painter.text(
                point(row.left, row.centre().y),
                &words,
                Style::SMALL,
                Anchor::Start,
                painter.theme.muted,
                row.width(),
            );
            return;
        }
        let most = self.say(self.strongest);
        let words = match self.style {
            ScentAs::Bars | ScentAs::Icon => {
                self.draw(painter, &[(sample, self.strongest, true)], 0);
                most
            }
            ScentAs::Text => {
                painter.text(
                    point(sample.right, row.centre().y),
                    "123",
                    Style::SMALL,
                    Anchor::End,
                    painter.theme.muted,
                    LENGTH,
                );
                format!("a number counts {}", self.scent)
            }
            ScentAs::Line | ScentAs::Color | ScentAs::Opacity => {
                self.draw(painter, &Vec::from_iter((0..8).map(step)), 1);
                format!("0 to {most}")
            }
        };
        let at = point(sample.right + 8.0, row.centre().y);
        painter.text(at, &words, Style::SMALL, Anchor::Start, painter.theme.muted, row.right - at.x);
    }
}
