//! What people put on top of the views: drawings, the pen that makes them, and notes that are pinned to marks.

use std::collections::HashMap;
use std::f32::consts::TAU;
use std::sync::Arc;

use provis_model::drawing::{Drawing, MOST_DRAWINGS, MOST_INK, Pen};
use provis_model::spec::Mark;
use provis_model::{Error, Key, Value};

use super::{Board, Request};
use crate::chart::{Hit, Outline};
use crate::geometry::{Point, Rect, point};
use crate::panel::Panel;
use crate::scene::{Anchor, Painter};
use crate::tooltip::Tooltip;
use crate::{Color, Style};

const WIDTH: f32 = 2.2;
const BADGE: f32 = 8.5;
/// Notes are not sought among more marks than this.
const MOST_MARKS: usize = 2000;

#[derive(Default)]
pub struct Markup {
    /// Those of the comment that is being read.
    pub shown: Vec<Drawing>,
    /// Those for the comment that is being written.
    pub sketch: Vec<Drawing>,
    /// While there is one, a drag draws, and selects nothing.
    pub pen: Option<Pen>,
    /// What the pen for text writes.
    pub label: String,
    pub pins: Vec<Arc<Pin>>,
    /// How many comments there are on this state.
    pub comments: usize,
    /// The comment that is being read.
    pub focus: Option<i64>,
    /// Whether the last of the sketch is still being drawn.
    pub(super) is_down: bool,
}

/// A note, with the marks that its rows feed.
pub struct Pin {
    number: i64,
    text: String,
    /// For each view, the rank of each mark.
    marks: HashMap<String, HashMap<String, usize>>,
}

pub(super) fn name_of(key: &Key) -> String {
    Value::from_iter(key.values().cloned()).to_string()
}

impl Pin {
    /// In each view it stands on the first of the marks that is in sight.
    pub fn new(number: i64, text: &str, marks: &[(String, Vec<Key>)]) -> Self {
        let ranked = |(view, keys): &(String, Vec<Key>)| (view.clone(), keys.iter().map(name_of).zip(0..).collect());
        Self { number, text: text.chars().take(200).collect(), marks: marks.iter().map(ranked).collect() }
    }
}

fn corners(rect: Rect) -> Vec<Point> {
    let Rect { left, top, right, bottom } = rect;
    [(left, top), (right, top), (right, bottom), (left, bottom), (left, top)].map(|(x, y)| point(x, y)).into()
}

fn oval(rect: Rect) -> Vec<Point> {
    let (centre, turns) = (rect.centre(), (0..=48_u8).map(|step| (TAU * f32::from(step) / 48.0).sin_cos()));
    turns.map(|(sin, cos)| point(centre.x + cos * rect.width() / 2.0, centre.y + sin * rect.height() / 2.0)).collect()
}

fn draw(painter: &mut Painter, drawing: &Drawing, area: Rect) {
    let (ink, card) = (painter.theme.danger, painter.theme.card);
    let place = |&[x, y]: &[f32; 2]| point(area.left + x * area.width(), area.top + y * area.height());
    let points = Vec::from_iter(drawing.points.iter().map(place));
    let lines = match (drawing.kind, &points[..]) {
        (Pen::Text, &[at]) => {
            let lines = painter.fonts.wrap(&drawing.text, Style::HEADING, 260.0);
            for (line, number) in lines.into_iter().zip(0_u8..) {
                let at = point(at.x, at.y + 18.0 * f32::from(number));
                painter.fill(Rect::new(at.x - 3.0, at.y - 9.0, line.width + 6.0, 18.0), card.faded(0.85));
                painter.shaped(at, line, Anchor::Start, ink);
            }
            return;
        }
        (Pen::Box, &[one, other]) => vec![corners(Rect::between([one, other]))],
        (Pen::Oval, &[one, other]) => vec![oval(Rect::between([one, other]))],
        (Pen::Arrow, &[from, to]) => {
            let back = (from.y - to.y).atan2(from.x - to.x);
            let barb = |turn: f32| point(to.x + 12.0 * (back + turn).cos(), to.y + 12.0 * (back + turn).sin());
            vec![vec![from, to], vec![barb(0.45), to, barb(-0.45)]]
        }
        _ => vec![points],
    };
    for (width, color) in [(WIDTH + 2.5, card), (WIDTH, ink)] {
        lines.iter().for_each(|line| painter.line(line.clone(), width, color));
    }
}

pub(super) fn outline(painter: &mut Painter, hit: &Hit, ink: Color, opacity: f32) {
    match &hit.outline {
        Outline::Box(rect) => painter.outlined(*rect, 0.0, ink.faded(opacity), ink),
        Outline::Dot(centre, radius) => painter.dot(*centre, radius + 1.5, ink.faded(opacity), ink),
        Outline::Shape(shape) => painter.polygon(shape.clone(), ink.faded(opacity), ink, 1.3),
    }
}

impl Board {
    /// Returns nothing unless there is a pen and the pointer is on a view.
    pub(super) fn put_pen_down(&mut self, at: Point) -> Option<Option<Request>> {
        let (kind, view) = (self.markup.pen?, self.places[self.panel_at(at)?.0].name.clone());
        let text = if kind == Pen::Text { self.markup.label.trim().to_owned() } else { String::new() };
        let refusal = match kind {
            Pen::Text if text.is_empty() => "type the text first, then click where it goes".into(),
            _ if self.markup.sketch.len() >= MOST_DRAWINGS => format!("a comment has at most {MOST_DRAWINGS} drawings"),
            _ => {
                let points = vec![self.share_of(&view, at)?];
                self.markup.sketch.push(Drawing { kind, view, points, text });
                self.markup.is_down = true;
                return Some(None);
            }
        };
        Some(Some(Request::Refuse(Error::new(refusal))))
    }

    /// What a drawing's points are shares of, which keeps to the data whatever the shape of the card.
    fn drawing_area(&self, view: &str) -> Option<Rect> {
        let ((_, panel), area) =
            (self.panels().find(|(own, _)| self.places[*own].name == view)?, self.plot_area(view)?);
        Some(match panel.inputs.state.spec.mark {
            Mark::Canvas => Rect::around(area.centre(), area.height() / 2.0),
            Mark::Shape | Mark::Arc => panel.drawn.hits.iter().map(|hit| hit.reach).reduce(Rect::union).unwrap_or(area),
            _ => area,
        })
    }

    fn share_of(&self, view: &str, at: Point) -> Option<[f32; 2]> {
        let card = self.panels().find(|(own, _)| self.places[*own].name == view)?.1.inputs.rect;
        let (area, at) = (self.drawing_area(view)?, card.clamp(at));
        let shares = [(at.x - area.left) / area.width().max(1.0), (at.y - area.top) / area.height().max(1.0)];
        Some(shares.map(|share| (share.clamp(-10.0, 10.0) * 1000.0).round() / 1000.0))
    }

    pub(super) fn move_pen(&mut self, to: Point) -> Option<()> {
        let at = self.share_of(&self.markup.sketch.last()?.view, to)?;
        let Drawing { kind, points, .. } = self.markup.sketch.last_mut()?;
        points.truncate(match kind {
            Pen::Ink => MOST_INK - 1,
            Pen::Text => 0,
            _ => 1,
        });
        (points.last() != Some(&at)).then(|| points.push(at))
    }

    /// A click that drew nothing leaves nothing.
    pub(super) fn lift_pen(&mut self) {
        self.markup.is_down = false;
        self.markup.sketch.pop_if(|last| last.check().is_err());
    }

    /// Each note's badge in a view, with the marks that its rows feed there.
    fn badges<'a>(&'a self, view: &str, panel: &'a Panel) -> Vec<(&'a Pin, Point, Vec<&'a Hit>)> {
        let pins = Vec::from_iter(self.markup.pins.iter().filter_map(|pin| Some((pin, pin.marks.get(view)?))));
        if pins.is_empty() || panel.drawn.hits.len() > MOST_MARKS {
            return Vec::new();
        }
        let named =
            Vec::from_iter(panel.drawn.hits.iter().filter_map(|hit| Some((name_of(&panel.key(hit.row)?), hit))));
        let mut badges: Vec<(&Pin, Point, _)> = Vec::new();
        for (pin, ranks) in pins {
            let fed = named.iter().filter_map(|(name, hit)| Some((*ranks.get(name)?, *hit)));
            let Some((_, hit)) = fed.clone().min_by_key(|(rank, _)| *rank) else { continue };
            let mut at = panel.body.inset(BADGE, BADGE).clamp(hit.centre());
            while badges.iter().any(|(_, other, _)| other.distance(at) < 2.0 * BADGE) {
                at.x += 2.0 * BADGE + 1.0;
            }
            badges.push((pin, at, fed.map(|(_, hit)| hit).collect()));
        }
        badges
    }

    /// Pointing at a note's badge outlines its marks in every view.
    fn draw_pins(&self, painter: &mut Painter) {
        let badges =
            Vec::from_iter(self.panels().flat_map(|(view, panel)| self.badges(&self.places[view].name, panel)));
        let pointed = badges.iter().find(|(_, at, _)| self.pointer.is_some_and(|own| own.distance(*at) <= BADGE));
        let lit = badges.iter().filter(|(pin, ..)| pointed.is_some_and(|(own, ..)| own.number == pin.number));
        lit.flat_map(|(.., hits)| hits).for_each(|hit| outline(painter, hit, painter.theme.danger, 0.25));
        for (pin, at, _) in &badges {
            let (theme, number) = (painter.theme, painter.fonts.shape(&pin.number.to_string(), Style::SMALL));
            let badge = Rect::around(*at, BADGE).inset((5.0 - number.width / 2.0).min(0.0), 0.0);
            painter.outlined(badge, BADGE, theme.danger, theme.card);
            painter.shaped(*at, number, Anchor::Middle, theme.card);
        }
    }

    pub(super) fn draw_markup(&self, painter: &mut Painter) {
        self.draw_pins(painter);
        for (view, panel) in self.panels() {
            let name = &self.places[view].name;
            let mut own =
                self.markup.shown.iter().chain(&self.markup.sketch).filter(|own| own.view == *name).peekable();
            if let Some(area) = own.peek().and_then(|_| self.drawing_area(name)) {
                painter.clipped(panel.inputs.rect, |painter| own.for_each(|own| draw(painter, own, area)));
            }
        }
    }

    /// Tells of the notes whose rows feed a mark.
    pub(super) fn add_notes(&self, tooltip: &mut Tooltip, panel: &Panel, row: usize) {
        let (view, name) =
            (&*panel.inputs.state.spec.name, panel.key(row).map(|key| name_of(&key)).unwrap_or_default());
        let is_fed = |pin: &&Arc<Pin>| pin.marks.get(view).is_some_and(|ranks| ranks.contains_key(&name));
        for pin in self.markup.pins.iter().filter(is_fed).take(3) {
            tooltip.add_note(&format!("Note {}: {}", pin.number, pin.text));
        }
    }
}
