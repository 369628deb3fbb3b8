//! Values to positions along one axis, and back.

use std::sync::Arc;

use foldhash::HashMap;
use provis_model::Value;
use provis_model::order::Order;
use provis_model::snapshot::{Role, Snap, Step};

use super::encoding::{Datum, Encoding, Field, Odd};
use crate::ticks::{self, Ticks};

/// How marks use an axis.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Usage {
    /// Each covers a stretch, as a bar's foot or a cell does.
    Stretch,
    /// Each is a point on a line that may touch the ends.
    Path,
    /// Each is a dot, which needs room at the ends.
    Dot,
    /// Each reaches out from zero.
    Length,
}

#[derive(Clone)]
pub struct Scale {
    pub encoding: Encoding,
    pub usage: Usage,
    /// The ends of a continuous domain.
    pub ends: [f64; 2],
    pub words: Vec<Arc<str>>,
    places: HashMap<Arc<str>, usize>,
    /// The first category in view, and how many are.
    pub window: (usize, usize),
    pub odd: Vec<Odd>,
    /// The stretch that a plain value covers.
    pitch: f64,
    /// The pixels of the domain's low end, or first category, and of its other end.
    pub range: [f32; 2],
    /// Where the first odd value's place begins, and how far each reaches.
    odd_place: (f32, f32),
}

/// The categories in order of first appearance.
pub fn words_of<'a>(data: impl Iterator<Item = &'a Datum>) -> (Vec<Arc<str>>, HashMap<Arc<str>, usize>) {
    let (mut words, mut places) = (Vec::new(), HashMap::default());
    for datum in data {
        if let Datum::Word(word) = datum {
            places.entry(word.clone()).or_insert_with(|| {
                words.push(word.clone());
                words.len() - 1
            });
        }
    }
    (words, places)
}

/// The least and greatest of the values that a scale can show.
pub fn extent(values: impl Iterator<Item = f64>, is_log: bool) -> Option<[f64; 2]> {
    values
        .filter(|value| !is_log || *value > 0.0)
        .map(|value| [value, value])
        .reduce(|a, b| [a[0].min(b[0]), a[1].max(b[1])])
}

impl Scale {
    /// A scale that holds the unfiltered marks, so that filtering moves nothing, unless it is to `follow` the shown ones.
    pub fn new(field: &Field, usage: Usage, follow: bool) -> Self {
        let encoding = &field.encoding;
        let data = || field.unfiltered.iter().filter(|_| !follow).chain(&field.shown);
        let (mut words, mut places) = words_of(field.unfiltered.iter());
        // A top ten has other members under a filter, and then there are no places to keep.
        if follow || field.shown.iter().any(|datum| matches!(datum, Datum::Word(word) if !places.contains_key(word))) {
            (words, places) = words_of(field.shown.iter());
        }
        let mut odd: Vec<Odd> =
            data().filter_map(|datum| if let Datum::Odd(odd) = datum { Some(*odd) } else { None }).collect();
        odd.sort_unstable();
        odd.dedup();
        odd.retain(|_| usage != Usage::Length);

        let mut pitch = 0.0;
        if usage == Usage::Stretch && !matches!(encoding.role, Role::Bin(_)) {
            let mut values: Vec<f64> = field.both().filter_map(Datum::real).collect();
            values.sort_unstable_by(f64::total_cmp);
            let gaps = values.windows(2).map(|pair| pair[1] - pair[0]).filter(|gap| *gap > 0.0);
            pitch = gaps.reduce(f64::min).unwrap_or(encoding.grain().max(1.0));
        }
        let window = (0, words.len());
        let mut scale = Self {
            encoding: encoding.clone(),
            usage,
            ends: [0.0, 1.0],
            words,
            places,
            window,
            odd,
            pitch,
            range: [0.0, 1.0],
            odd_place: (0.0, 0.0),
        };
        let covered = extent(data().filter_map(Datum::real).flat_map(|value| scale.cover(value)), encoding.is_log);
        scale.ends = encoding.domain.unwrap_or_else(|| scale.roomy(covered));
        scale
    }

    fn roomy(&self, covered: Option<[f64; 2]>) -> [f64; 2] {
        let Some([mut low, mut high]) = covered else {
            return if self.encoding.is_log { [1.0, 10.0] } else { [0.0, 1.0] };
        };
        if self.encoding.is_log {
            let margin = ((high / low).powf(0.05)).max(1.1);
            return match self.usage {
                Usage::Length => [10_f64.powf((low.log10() - 0.1).floor()), high * margin],
                Usage::Stretch if low < high => [low, high],
                _ => [low / margin, high * margin],
            };
        }
        if self.usage == Usage::Length {
            (low, high) = (low.min(0.0), high.max(0.0));
        }
        if low == high {
            let reach = if self.encoding.is_time() { ticks::DAY } else { (low.abs() / 10.0).max(1.0) };
            return [if self.usage == Usage::Length { low } else { low - reach }, high + reach];
        }
        let span = high / 2.0 - low / 2.0;
        let ends = match self.usage {
            Usage::Dot => [low - span * 0.1, high + span * 0.1],
            Usage::Length => {
                let step = ticks::round_step(span / 5.0).max(self.encoding.grain());
                [(low / step).floor() * step, (high / step).ceil() * step]
            }
            Usage::Stretch | Usage::Path => [low, high],
        };
        ends.map(|end| end.clamp(f64::MIN, f64::MAX))
    }

    /// Keeps the categories that have some text in their names, in any letter case.
    pub fn search(&mut self, text: &str) {
        if !text.is_empty() && !self.is_continuous() {
            let text = text.to_lowercase();
            self.words.retain(|word| word.to_lowercase().contains(&text));
            self.odd.retain(|odd| odd.label().contains(&text));
            self.places = self.words.iter().cloned().zip(0..).collect();
        }
    }

    pub fn is_continuous(&self) -> bool {
        self.encoding.order.is_some()
    }

    /// The stretch of the domain that a value stands for.
    fn cover(&self, value: f64) -> [f64; 2] {
        match self.encoding.role {
            _ if self.usage == Usage::Length => [value; 2],
            Role::Bin(step @ Step::Number(_)) => [value, step.after(value)],
            Role::Bin(step) => [value, step.after(value).max(value + self.encoding.grain())],
            _ if self.encoding.is_time() => [value, value + self.pitch],
            _ if self.encoding.is_log => [value / (1.0 + self.pitch / value / 2.0), value + self.pitch / 2.0],
            _ => [value - self.pitch / 2.0, value + self.pitch / 2.0],
        }
    }

    /// Lays the scale over pixels. Odd values come last: on the right, or at the bottom.
    pub fn place(&mut self, axis: usize, [start, end]: [f32; 2]) {
        let count = self.odd.len() as f32;
        let (gap, size) = match (self.is_continuous(), axis) {
            (false, _) => (0.0, (end - start) / (self.window.1 as f32 + count).max(1.0)),
            (true, 0) => (10.0, 26.0),
            (true, _) => (8.0, 15.0),
        };
        let main_end = end - size * count - if self.odd.is_empty() { 0.0 } else { gap };
        self.odd_place = (end - size * count, size);
        self.range = if self.is_continuous() && axis == 1 { [main_end, start] } else { [start, main_end] };
    }

    fn straight(&self, value: f64) -> f64 {
        if self.encoding.is_log { value.max(f64::MIN_POSITIVE).ln() } else { value / 2.0 }
    }

    pub fn at(&self, value: f64) -> f32 {
        let [low, high] = self.ends.map(|end| self.straight(end));
        let share = ((self.straight(value) - low) / (high - low)).clamp(-50.0, 50.0);
        self.range[0] + (self.range[1] - self.range[0]) * if share.is_nan() { 0.5 } else { share as f32 }
    }

    pub fn invert(&self, pixel: f32) -> f64 {
        let [low, high] = self.ends.map(|end| self.straight(end));
        let value = low + (high - low) * f64::from((pixel - self.range[0]) / (self.range[1] - self.range[0]));
        if self.encoding.is_log { value.exp() } else { value * 2.0 }
    }

    /// The roundest value that is within a pixel of `pixel`, as a bound for an event.
    pub fn bound_at(&self, pixel: f32) -> Value {
        let (value, reach) = (self.invert(pixel), (self.invert(pixel + 1.0) - self.invert(pixel)).abs());
        let step = match self.encoding.is_time() {
            true => ticks::time_steps().take_while(|step| *step <= reach.min(ticks::DAY)).last().unwrap_or(1.0),
            false => 10_f64.powf(reach.log10().floor()),
        };
        // A whole number drawn in the middle of its bar is inside when the middle is.
        let is_centred = self.usage != Usage::Length && self.encoding.role == Role::Value && !self.encoding.is_time();
        let step = if is_centred { step } else { step.max(self.encoding.grain()) };
        let decimals = (-step.log10()).round().clamp(0.0, 300.0) as usize;
        let rounded = format!("{:.decimals$}", (value / step).round() * step)
            .parse()
            .ok()
            .filter(|rounded: &f64| rounded.is_finite());
        self.encoding.order.as_ref().map_or(Value::Null, |order| order.bound(rounded.unwrap_or(value)))
    }

    /// The same, on the nearest edge of a cube's cells if there are any.
    pub fn snapped_at(&self, pixel: f32, snap: Option<Snap>) -> Value {
        let bound = self.bound_at(pixel);
        let snapped = |(snap, order): (Snap, &Order)| Some(order.bound(snap.nearest(order.real(&bound).ok()?)));
        snap.zip(self.encoding.order.as_ref()).and_then(snapped).unwrap_or(bound)
    }

    pub fn pixel_of(&self, bound: &Value) -> Option<f32> {
        Some(self.at(self.encoding.order.as_ref()?.real(bound).ok()?))
    }

    pub fn band(&self, place: usize) -> Option<[f32; 2]> {
        let place = place.checked_sub(self.window.0).filter(|place| *place < self.window.1)?;
        let size = (self.range[1] - self.range[0]) / self.window.1 as f32;
        Some([place, place + 1].map(|edge| self.range[0] + size * edge as f32))
    }

    /// The category at a pixel, where the inner nothing is NULL.
    pub fn word_at(&self, pixel: f32) -> Option<Option<&str>> {
        let holds = |band: Option<[f32; 2]>| band.is_some_and(|[start, end]| (start..end).contains(&pixel));
        let word = (self.window.0..self.window.0 + self.window.1).find(|&place| holds(self.band(place)));
        word.map(|place| Some(&*self.words[place])).or_else(|| holds(self.odd_band(Odd::Null)).then_some(None))
    }

    pub fn odd_band(&self, odd: Odd) -> Option<[f32; 2]> {
        let place = self.odd.iter().position(|other| *other == odd)?;
        Some([place, place + 1].map(|edge| self.odd_place.0 + self.odd_place.1 * edge as f32))
    }

    /// The pixels that a value covers, ascending, cut to the axis. Nothing if it is out of view.
    pub fn span(&self, datum: &Datum) -> Option<[f32; 2]> {
        match datum {
            Datum::Word(word) => self.band(*self.places.get(word)?),
            Datum::Odd(odd) => self.odd_band(*odd),
            Datum::Real(value) => {
                let [low, high] = self.cover(*value);
                let is_outside = high < self.ends[0]
                    || low > self.ends[1]
                    || low < high && (high == self.ends[0] || low == self.ends[1]);
                let [one, other] = [low.max(self.ends[0]), high.min(self.ends[1])].map(|end| self.at(end));
                (!is_outside).then(|| [one.min(other), one.max(other)])
            }
        }
    }

    /// The middle of what a value covers, in view or not.
    pub fn centre(&self, datum: &Datum) -> Option<f32> {
        let [one, other] = match datum {
            Datum::Real(value) if self.encoding.is_log && *value <= 0.0 && self.encoding.role == Role::Value => {
                return None;
            }
            Datum::Real(value) => self.cover(*value).map(|end| self.at(end)),
            _ => self.span(datum)?,
        };
        Some((one + other) / 2.0)
    }

    /// The pixels of the domain itself, ascending.
    pub fn main(&self) -> [f32; 2] {
        [self.range[0].min(self.range[1]), self.range[0].max(self.range[1])]
    }

    pub fn ticks(&self, count: f64) -> Ticks {
        let ([low, high], Encoding { format, is_log, .. }) = (self.ends, &self.encoding);
        match self.encoding.is_time() {
            true => ticks::time(low, high, count, self.encoding.grain()),
            false if *is_log => ticks::logarithmic(low, high, count, *format),
            false => ticks::linear(low, high, count, self.encoding.grain(), *format),
        }
    }
}
