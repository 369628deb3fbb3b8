//! Where a grid's cells are, and how they get there from where they were.

use std::f32::consts::FRAC_PI_2;
use std::sync::Arc;

use provis_model::Value;
use provis_model::text::thousands;
use provis_model::tween::{Cause, Cell, Grid, Op, Positions};

use crate::geometry::{Rect, point};
use crate::motion::THROUGHOUT;
use crate::scene::{Anchor, Painter};
use crate::{Color, Item, Motion, Shaped, Style, Theme, format};

pub const ROW: f32 = 24.0;
/// Room that the rows leave for gaps and for headings on their sides.
pub const SPARE: f32 = 48.0;
const GAP: f32 = 12.0;
const PAD: f32 = 10.0;
/// Widths go up in steps, so that a column seldom shifts when other rows come into view.
const WIDTH_STEP: f32 = 24.0;
const NARROWEST: f32 = 72.0;
const WIDEST: f32 = 288.0;
const TEXT: Style = Style { size: 13, bold: false };

/// One cell as it is drawn.
#[derive(Clone)]
struct Spot {
    back: Item,
    text: Option<Item>,
}

pub struct Keyframe {
    /// For each line and column. A cell that is one with the cell above is unseen, in the same place.
    spots: Vec<Vec<Spot>>,
    notes: Vec<Item>,
    footer: Option<Item>,
    area: Rect,
    bottom: f32,
    pub width: f32,
}

fn fill(theme: &Theme, cell: &Cell, is_heading: bool) -> Color {
    let plain = if is_heading { theme.page } else { theme.card };
    let hue = match cell.emphasis {
        None if cell.is_noted => theme.accent,
        None => return plain,
        Some(Cause::Insertion) => theme.palette[2],
        Some(Cause::Deletion) => theme.palette[5],
        Some(Cause::Change) => theme.palette[1],
        Some(Cause::Aggregation { is_odd }) => theme.palette[if is_odd { 3 } else { 0 }],
    };
    plain.toward(hue, if cell.is_noted { 0.42 } else { 0.2 })
}

/// A column's cells as text, with its heading first.
fn texts(painter: &mut Painter, grid: &Grid, at: usize) -> Vec<Option<Arc<Shaped>>> {
    let (column, cells) = (&grid.columns[at], grid.lines.iter().map(|line| &line.cells[at]));
    let (format, values) =
        (format::default_for(&column.name, &column.kind), cells.clone().filter_map(|cell| cell.value.as_ref()));
    // Many places come from arithmetic, and few from the data.
    let decimals = Some(crate::table::decimals(values.clone(), false)).filter(|places| *places < 8);
    let decimals =
        decimals.unwrap_or_else(|| if values.filter_map(Value::as_f64).any(|real| real.abs() >= 1.0) { 2 } else { 4 });
    let text = |(line, cell): (usize, &Cell)| {
        let value = cell.value.as_ref()?;
        let words = match value.as_f64() {
            Some(real) if value.is_f64() => format::number(real, format, Some(decimals)),
            _ if line == 0 => column.name.clone(),
            _ => format::value(value, &column.kind, format).unwrap_or(format::NULL.into()),
        };
        let room = if value.is_number() { f32::INFINITY } else { WIDEST - 2.0 * PAD };
        Some(painter.fonts.fit(&words, Style { bold: line == 0, ..TEXT }, room))
    };
    cells.enumerate().map(text).collect()
}

fn text(x: f32, middle: f32, shaped: Arc<Shaped>, color: Color) -> Item {
    let at = point(x.round(), (middle + shaped.style.drop()).round());
    Item::Text { at, shaped, anchor: Anchor::Start, angle: 0.0, color }
}

impl Keyframe {
    /// The grid at the top left of an area, scrolled so far `across`.
    pub fn new(painter: &mut Painter, area: Rect, across: f32, grid: &Grid) -> Self {
        let (theme, columns) = (painter.theme, (0..grid.columns.len()).map(|at| texts(painter, grid, at)));
        let columns: Vec<_> = columns.collect();
        let width_of = |text: &Option<Arc<Shaped>>| text.as_ref().map_or(0.0, |text| text.width + 2.0 * PAD);
        let turned = columns.iter().zip(&grid.lines[0].cells).filter(|(_, heading)| heading.is_turned);
        let heading = turned.map(|(texts, _)| width_of(&texts[0]).ceil()).fold(ROW, f32::max).min(ROW + SPARE);
        let spare = area.height() - heading - ROW * grid.lines.len() as f32;
        let gap = (spare / grid.lines.iter().filter(|line| line.has_gap).count() as f32).clamp(0.0, GAP).floor();
        let (mut spans, mut top) = (Vec::new(), area.top);
        for (at, line) in grid.lines.iter().enumerate() {
            spans.push([top, top + if at == 0 { heading } else { ROW }]);
            top = spans[at][1] + if line.has_gap { gap } else { 0.0 };
        }

        let (mut spots, start) = (vec![Vec::new(); grid.lines.len()], area.left - across.round());
        let mut left = start;
        for (at, texts) in columns.into_iter().enumerate() {
            let width = (texts.iter().map(width_of).fold(NARROWEST, f32::max) / WIDTH_STEP).ceil() * WIDTH_STEP;
            let is_nested = |line: &usize| grid.lines.get(*line).is_some_and(|line| line.cells[at].is_nested);
            for (line, shaped) in texts.into_iter().enumerate() {
                let cell = &grid.lines[line].cells[at];
                let first = (0..=line).rev().find(|line| !is_nested(line)).unwrap_or(0);
                let last = line + (line + 1..).take_while(is_nested).count();
                // Neighbours share a border.
                let rect = Rect::spanning([left, left + width + 1.0], [spans[first][0], spans[last][1] + 1.0]);
                let color = if cell.value == Some(Value::Null) { theme.muted } else { theme.text };
                let middle = if line == 0 { rect.bottom - ROW / 2.0 } else { rect.centre().y };
                let placed = |shaped: Arc<Shaped>| match grid.columns[at].kind.is_numeric() {
                    _ if cell.is_turned => {
                        let at = point((rect.centre().x + TEXT.drop()).round(), rect.bottom - PAD);
                        Item::Text { at, shaped, anchor: Anchor::Start, angle: -FRAC_PI_2, color }
                    }
                    true => text(rect.right - PAD - shaped.width, middle, shaped, color),
                    false => text(left + PAD, middle, shaped, color),
                };
                let (fill, stroke) = (fill(theme, cell, line == 0), theme.border);
                let spot = Spot {
                    back: Item::Box { rect, radius: 0.0, fill, stroke, stroke_width: 1.0 },
                    text: shaped.map(placed),
                };
                spots[line].push(if cell.is_nested { spot.unseen() } else { spot });
            }
            left += width;
        }
        let mut note =
            |words: &str, x: f32, middle: f32| text(x, middle, painter.fonts.shape(words, Style::BODY), theme.muted);
        let beside = (left + PAD).min(area.right - 130.0);
        let notes = grid
            .lines
            .iter()
            .zip(&spans)
            .filter_map(|(line, [top, _])| Some(note(line.note.as_ref()?, beside, top + ROW / 2.0)));
        let (notes, bottom) = (notes.collect(), spans[spans.len() - 1][1]);
        let footer = (grid.more > 0)
            .then(|| note(&format!("and {} more", thousands(grid.more)), area.left + PAD, bottom + ROW / 2.0 + 1.0));
        Self { spots, notes, footer, area, bottom, width: left - start + 1.0 }
    }

    pub fn rects(&self, within: Rect) -> Vec<Vec<Rect>> {
        self.spots.iter().map(|line| line.iter().map(|spot| spot.back.bounds().intersect(within)).collect()).collect()
    }

    fn is_in_view(&self, spot: &Spot) -> bool {
        spot.back.bounds().overlaps(self.area)
    }

    pub fn items(&self) -> Vec<Item> {
        let spots = self.spots.iter().flatten().filter(|spot| self.is_in_view(spot));
        let texts = spots.clone().filter_map(|spot| spot.text.as_ref()).chain(&self.notes).chain(&self.footer);
        spots.map(|spot| &spot.back).chain(texts).cloned().collect()
    }

    /// The way here from the keyframe before a step, where `grid` is this one's.
    pub fn motion_from(&self, before: &Self, grid: &Grid, op: &Op) -> Motion {
        let (count, mut used) =
            (grid.lines.len() as f32, before.spots.iter().map(|line| vec![false; line.len()]).collect::<Vec<_>>());
        let staying = |line: usize| match op {
            Op::Delete { .. } => [0.4, 1.0],
            Op::InsertRows { .. } | Op::InsertColumns(_) => [0.0, 0.6],
            Op::Order(Positions::Rows(_)) => [0.0, 0.6].map(|time| time + 0.4 * line as f32 / count),
            _ => THROUGHOUT,
        };
        // Rows out of view are where the count of them is.
        let is_scrolled = matches!(op, Op::Delete { unseen: true, .. } | Op::InsertRows { unseen: true, .. });
        let away = |spot: &Spot, frame: &Self| {
            let fall = if is_scrolled { (frame.bottom - spot.back.bounds().top).clamp(0.0, ROW) } else { 0.0 };
            spot.shifted([0.0, fall]).unseen()
        };
        let mut lines: Vec<Vec<([Spot; 2], [f32; 2])>> = vec![Vec::new(); grid.lines.len()];
        for (line, (spots, own)) in self.spots.iter().zip(&grid.lines).enumerate() {
            for (to, cell) in spots.iter().zip(&own.cells) {
                lines[line].extend(cell.was.is_empty().then(|| ([away(to, self), to.clone()], [0.45, 1.0])));
                // Of cells that merge or part, one is seen all the way and the rest fade, so that no text is drawn twice.
                for (nth, &[row, column]) in cell.was.iter().enumerate().rev() {
                    let (from, is_copy) = (&before.spots[row][column], std::mem::replace(&mut used[row][column], true));
                    let ends = [
                        if is_copy { from.unseen() } else { from.clone() },
                        if nth > 0 { to.unseen() } else { to.clone() },
                    ];
                    lines[line].push((ends, staying(line)));
                }
            }
        }
        // What goes furthest passes over the rest.
        let distance = |moves: &Vec<([Spot; 2], [f32; 2])>| {
            moves.first().map_or(0, |([from, to], _)| (from.back.bounds().top - to.back.bounds().top).abs() as u32)
        };
        lines.sort_by_key(distance);
        let gone = before.spots.iter().flatten().zip(used.concat()).filter(|(_, is_used)| !is_used);
        lines.insert(0, gone.map(|(spot, _)| ([spot.clone(), away(spot, before)], [0.0, 0.55])).collect());

        let mut motion = Motion::default();
        for mut line in lines {
            line.retain(|(ends, _)| ends.iter().any(|spot| self.is_in_view(spot)));
            line.iter().for_each(|([from, to], times)| motion.add(Some(&from.back), Some(&to.back), *times));
            for ([from, to], times) in &line {
                if matches!(op, Op::InsertCells(_))
                    && from.text.as_ref().zip(to.text.as_ref()).is_some_and(|(a, b)| !a.is_like(b))
                {
                    motion.add(from.text.as_ref(), None, [0.0, 0.5]);
                    motion.add(None, to.text.as_ref(), [0.5, 1.0]);
                } else {
                    motion.add(from.text.as_ref(), to.text.as_ref(), *times);
                }
            }
        }
        let kept = if before.notes.len() == self.notes.len() { self.notes.len() } else { 0 };
        before
            .notes
            .iter()
            .zip(&self.notes)
            .take(kept)
            .for_each(|(from, to)| motion.add(Some(from), Some(to), staying(0)));
        before.notes[kept..].iter().for_each(|note| motion.add(Some(note), None, [0.0, 0.5]));
        self.notes[kept..].iter().for_each(|note| motion.add(None, Some(note), THROUGHOUT));
        motion.add(before.footer.as_ref(), self.footer.as_ref(), staying(grid.lines.len()));
        motion
    }
}

impl Spot {
    fn unseen(&self) -> Self {
        Self { back: self.back.unseen(), text: self.text.as_ref().map(Item::unseen) }
    }

    fn shifted(&self, by: [f32; 2]) -> Self {
        Self { back: self.back.shifted(by), text: self.text.as_ref().map(|text| text.shifted(by)) }
    }
}
