//! The layer manager: a bar for each layer over the elevations that it is seen from, crossed by the camera's line.

use egui::{Align2, CursorIcon, FontId, Pos2, Rect, Sense, Stroke, StrokeKind, Ui, pos2, vec2};
use provis_model::canvas::rounded;
use provis_model::format;
use provis_model::spec::Format;
use provis_model::spec::canvas::Placement;
use provis_model::spec::canvas::alter::{Alteration, Section};

use super::Bench;
use crate::dialogs::color;

/// The hue of what is not saved.
pub const UNSAVED: usize = 3;
const HEIGHT: f32 = 140.0;
const GUTTER: f32 = 44.0;
const NAMES: f32 = 28.0;
const WIDEST: f32 = 60.0;
/// How near an end of a bar the pointer takes hold of it, and how near another's end it snaps.
const GRIP: f32 = 5.0;

#[derive(Default)]
pub struct Bars {
    /// What is being dragged, with the chart and the layers as they were when that began.
    held: Option<(Held, Chart, Vec<Placement>)>,
    start: Pos2,
}

#[derive(Clone, Copy)]
enum Held {
    Line,
    /// A bar, and which of its low and high ends follow the pointer.
    Bar(usize, [bool; 2]),
}

#[derive(Clone, Copy)]
struct Chart {
    rect: Rect,
    /// The logarithms of the elevations at its bottom and top.
    ends: [f64; 2],
    pitch: f32,
}

impl Chart {
    fn new(rect: Rect, layers: &[Placement], others: [f64; 2]) -> Self {
        let known =
            layers.iter().flat_map(|own| own.elevations).chain(others).filter(|end| end.is_normal()).map(f64::log10);
        let (low, high) = (known.clone().fold(f64::MAX, f64::min) - 0.7, known.fold(f64::MIN, f64::max) + 0.5);
        let pitch = (rect.width() / layers.len().max(1) as f32).min(WIDEST);
        Self { rect, ends: [low.min(high - 2.0), high], pitch }
    }

    fn y(&self, elevation: f64) -> f32 {
        let share = (elevation.log10() - self.ends[0]) / (self.ends[1] - self.ends[0]);
        self.rect.bottom() - self.rect.height() * share.clamp(0.0, 1.0) as f32
    }

    fn elevation(&self, y: f32) -> f64 {
        let share = f64::from((self.rect.bottom() - y) / self.rect.height());
        10_f64.powf(self.ends[0] + (self.ends[1] - self.ends[0]) * share)
    }

    fn bar(&self, at: usize, Placement { elevations: [low, high], .. }: &Placement) -> Rect {
        let (middle, half) = (self.rect.left() + self.pitch * (at as f32 + 0.5), (self.pitch * 0.3).min(14.0));
        Rect::from_min_max(pos2(middle - half, self.y(*high)), pos2(middle + half, self.y(*low)))
    }

    fn column_at(&self, x: f32) -> usize {
        ((x - self.rect.left()) / self.pitch) as usize
    }

    fn held_at(&self, layers: &[Placement], at: Pos2) -> Held {
        let bars = layers.iter().enumerate().map(|(position, own)| (position, self.bar(position, own)));
        let Some((position, bar)) = bars.into_iter().find(|(_, bar)| bar.expand(GRIP / 2.0).contains(at)) else {
            let is_on_name =
                at.y > self.rect.bottom() && at.x > self.rect.left() && self.column_at(at.x) < layers.len();
            return if is_on_name { Held::Bar(self.column_at(at.x), [false; 2]) } else { Held::Line };
        };
        let reach = GRIP.min(bar.height() / 3.0);
        Held::Bar(position, [at.y > bar.top() + reach, at.y < bar.bottom() - reach])
    }

    /// The layers, once a bar has been dragged from one point to another.
    fn dragged(&self, layers: &[Placement], position: usize, ends: [bool; 2], [from, to]: [Pos2; 2]) -> Vec<Placement> {
        let (mut layers, by, is_whole) = (layers.to_vec(), to - from, ends[0] == ends[1]);
        if is_whole && (by.x.abs() > by.y.abs() || !ends[0]) {
            let own = layers.remove(position);
            layers.insert(self.column_at(to.x).min(layers.len()), own);
            return layers;
        }
        let (old, mut new) = (layers[position].elevations, layers[position].elevations);
        let others = layers.iter().enumerate().filter(|(at, _)| *at != position).flat_map(|(_, own)| own.elevations);
        // A bar that is shifted stays open at an end that was.
        for end in (0..2).filter(|&end| ends[end] && (!is_whole || old[end].is_normal())) {
            let y = self.y(old[end]) + by.y;
            let y = match end {
                _ if is_whole => y,
                0 => y.max(self.y(old[1]) + GRIP),
                _ => y.min(self.y(old[0]) - GRIP),
            };
            let near = others.clone().find(|own| own.is_normal() && !is_whole && (self.y(*own) - y).abs() < GRIP - 1.0);
            new[end] = match self.elevation(y) {
                _ if !is_whole && end == 0 && y >= self.rect.bottom() => 0.0,
                _ if !is_whole && end == 1 && y <= self.rect.top() => f64::INFINITY,
                elevation => near.unwrap_or(rounded(elevation, elevation / 50.0)),
            };
        }
        layers[position].elevations = if new[0] < new[1] { new } else { old };
        layers
    }

    fn paint(&self, ui: &Ui, bench: &Bench) {
        let (painter, theme, font) = (ui.painter(), bench.theme, FontId::proportional(10.0));
        let say = |elevation: f64| format::number(rounded(elevation, elevation / 20.0), Format::Number, None);
        let (elevation, line) = (bench.survey.frame.eye.elevation, self.y(bench.survey.frame.eye.elevation));
        painter.rect_filled(self.rect, 4, color(theme.page));
        let every = ((self.ends[1] - self.ends[0]) / 5.0).ceil().max(1.0) as usize;
        for tick in
            (self.ends[0].ceil() as i32..=self.ends[1].floor() as i32).step_by(every).map(|power| 10_f64.powi(power))
        {
            painter.hline(self.rect.x_range(), self.y(tick), Stroke::new(1.0, color(theme.border)));
            if (self.y(tick) - line).abs() > 11.0 {
                painter.text(
                    pos2(self.rect.left() - 4.0, self.y(tick)),
                    Align2::RIGHT_CENTER,
                    say(tick),
                    font.clone(),
                    color(theme.muted),
                );
            }
        }
        for (at, own) in bench.canvas.layers.iter().enumerate() {
            let (bar, section) = (self.bar(at, own), Section::Layer(own.layer.value.clone()));
            let ink = match section.is_protected(bench.spec) {
                _ if bench.unsaved.contains(&section) => theme.palette[UNSAVED],
                true => theme.muted,
                false => theme.accent,
            };
            let is_current = bench.easel.layer.as_ref() == Some(&own.layer);
            let fill = ink.toward(theme.page, if own.is_seen_from(elevation) { 0.1 } else { 0.55 });
            let stroke = if is_current { Stroke::new(1.5, color(theme.text)) } else { Stroke::NONE };
            painter.rect(bar, 3, color(fill), stroke, StrokeKind::Outside);
            for y in [bar.top() + 3.0, bar.bottom() - 3.0].into_iter().filter(|_| bar.height() > 12.0) {
                painter.hline(bar.shrink(bar.width() / 4.0).x_range(), y, Stroke::new(1.0, color(theme.card)));
            }
            // Names stand on two lines in turn, so that each has twice the room.
            let mut name = egui::text::LayoutJob::simple_singleline(
                own.layer.value.clone(),
                font.clone(),
                color(if is_current { theme.text } else { theme.muted }),
            );
            name.wrap = egui::text::TextWrapping::truncate_at_width(2.0 * self.pitch - 6.0);
            let name = painter.layout_job(name);
            let left = (bar.center().x - name.size().x / 2.0).min(self.rect.right() - name.size().x);
            painter.galley(pos2(left, self.rect.bottom() + 3.0 + 12.0 * (at % 2) as f32), name, color(theme.text));
        }
        painter.hline(self.rect.x_range(), line, Stroke::new(1.5, color(theme.danger)));
        let knob = Rect::from_center_size(pos2(self.rect.left() - GUTTER / 2.0, line), vec2(GUTTER, 15.0));
        painter.rect_filled(knob, 4, color(theme.danger));
        painter.text(knob.center(), Align2::CENTER_CENTER, say(elevation), font, color(theme.card));
    }
}

impl Bars {
    pub(super) fn show(&mut self, ui: &mut Ui, bench: &mut Bench) {
        let (whole, response) =
            ui.allocate_exact_size(vec2(ui.available_width(), HEIGHT + NAMES), Sense::CLICK | Sense::DRAG);
        let (rect, layers) =
            (Rect::from_min_max(whole.min + vec2(GUTTER, 0.0), whole.max - vec2(0.0, NAMES)), &bench.canvas.layers);
        let fresh = Chart::new(rect, layers, [bench.survey.frame.eye.elevation, bench.survey.home.elevation]);
        let (start, at) = (ui.input(|input| input.pointer.press_origin()), response.interact_pointer_pos());
        if let Some(start) = start.or(at).filter(|_| response.drag_started() || response.clicked()) {
            self.held = Some((fresh.held_at(layers, start), fresh, layers.clone()));
            self.start = start;
        }
        self.held.as_ref().map_or(fresh, |(_, chart, _)| Chart { rect, ..*chart }).paint(ui, bench);
        let pointed =
            self.held.as_ref().map(|(held, ..)| *held).or_else(|| Some(fresh.held_at(layers, response.hover_pos()?)));
        pointed.into_iter().for_each(|held| {
            ui.ctx().set_cursor_icon(if matches!(held, Held::Bar(_, [low, high]) if low == high) {
                CursorIcon::Move
            } else {
                CursorIcon::ResizeVertical
            })
        });
        let Some(((held, chart, layers), at)) = self.held.as_ref().zip(at) else { return self.held = None };
        match *held {
            Held::Line => bench.requests.extend(bench.board.set_elevation(&bench.easel.view, chart.elevation(at.y))),
            Held::Bar(position, ends) => {
                if bench.easel.layer.as_ref() != Some(&layers[position].layer) {
                    bench.easel.turn_to(Some(layers[position].layer.value.clone()));
                }
                if !response.clicked() {
                    let layers = chart.dragged(layers, position, ends, [self.start, at]);
                    bench.alter(vec![Alteration::layers(&bench.canvas.name, &layers)], !response.dragged());
                }
            }
        }
        self.held.take_if(|_| !response.dragged());
    }
}
