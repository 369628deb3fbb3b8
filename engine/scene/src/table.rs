//! A table of any length. Only the rows in view are read.

use std::ops::Range;

use arrow::datatypes::DataType;
use provis_model::event::SortOrder;
use provis_model::snapshot::Role;
use provis_model::spec::Format;
use provis_model::text::{counted, thousands};
use provis_model::{Result, Rows, Value, json};

use crate::chart::{Hit, Outline};
use crate::geometry::{Rect, point};
use crate::scene::{Anchor, Painter};
use crate::transition::Tag;
use crate::{Color, Style, format};

pub const ROW: f32 = 22.0;
const PAD: f32 = 8.0;
const BAR: f32 = 10.0;
const FOOTER: f32 = 16.0;
const WIDEST: f32 = 300.0;
/// Widths and decimal places come from this many first rows, so that they hold still while scrolling.
const SAMPLE: usize = 40;

/// How far something has been scrolled: across in pixels, and down in its own steps.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Scroll(pub [f64; 2]);

/// A scroll bar.
#[derive(Clone, Copy, Debug)]
pub struct Track {
    pub rect: Rect,
    pub axis: usize,
    /// The furthest that it scrolls.
    pub most: f64,
    thumb: f32,
}

impl Track {
    /// Nothing if all of `total` is among the `shown`.
    pub fn new(rect: Rect, axis: usize, shown: f64, total: f64) -> Option<Self> {
        let [start, end] = rect.along(axis);
        (total > shown).then(|| Self {
            rect,
            axis,
            most: total - shown,
            thumb: ((end - start) * (shown / total) as f32).max(24.0).min(end - start),
        })
    }

    pub fn thumb(&self, scroll: Scroll) -> Rect {
        let [start, end] = self.rect.along(self.axis);
        let from = start + (end - start - self.thumb) * (scroll.0[self.axis] / self.most).min(1.0) as f32;
        self.rect.with_span(self.axis, [from, from + self.thumb])
    }

    /// The scroll that puts the thumb's start at a pixel.
    pub fn scroll_at(&self, pixel: f32) -> f64 {
        let [start, end] = self.rect.along(self.axis);
        (f64::from((pixel - start) / (end - start - self.thumb).max(1.0)).clamp(0.0, 1.0) * self.most).round()
    }

    pub(crate) fn draw(&self, painter: &mut Painter, scroll: Scroll) {
        painter.outlined(self.thumb(scroll).inset(2.0, 2.0), 3.0, painter.theme.dim, Color::NONE);
    }
}

#[derive(Clone, Default)]
pub struct Grid {
    pub hits: Vec<Hit>,
    /// Each column's heading, with its name.
    pub headings: Vec<(Rect, String)>,
    pub tracks: Vec<Track>,
    /// Whether the rows in view are still on their way.
    pub is_waiting: bool,
}

pub struct Table<'a> {
    pub rows: &'a Rows,
    /// Empty when the columns are a table's own.
    pub roles: &'a [Role],
    pub scroll: Scroll,
    pub sort: Option<&'a SortOrder>,
    /// For some rows, whether each is selected. Nothing if there is no selection to show.
    pub selected: &'a dyn Fn(Range<usize>) -> Result<Option<Vec<bool>>>,
}

struct Column {
    heading: String,
    cells: Vec<Option<String>>,
    width: f32,
    is_number: bool,
}

impl Table<'_> {
    fn column(&self, painter: &mut Painter, at: usize, in_view: Range<usize>) -> Result<Column> {
        let field = self.rows.schema().field(at);
        let (kind, format) = (field.data_type(), format::default_for(field.name(), field.data_type()));
        let sample = json::values(&self.rows.values(at, 0..SAMPLE.min(self.rows.len()))?)?;
        let values = json::values(&self.rows.values(at, in_view)?)?;
        let decimals = decimals(sample.iter().chain(&values), matches!(self.roles.get(at), Some(Role::Measure { .. })));
        let cell = |value: &Value| match value.as_f64() {
            Some(real) if value.is_f64() && format != Format::Hour => {
                Some(format::number(real, format, Some(decimals)))
            }
            _ => format::value(value, kind, format),
        };
        let cells: Vec<_> = values.iter().map(cell).collect();
        let is_number = kind.is_numeric() && *kind != DataType::Null;
        let arrow = self
            .sort
            .filter(|sort| sort.column == *field.name())
            .map_or("", |sort| if sort.descending { " ↓" } else { " ↑" });
        // A number cut short would be another number.
        let measured: Vec<String> =
            sample.iter().map(cell).chain(cells.iter().filter(|_| is_number).cloned()).flatten().collect();
        let widest = measured.iter().map(|text| painter.fonts.width(text, Style::BODY)).fold(24.0, f32::max);
        let width = widest.max(painter.fonts.width(field.name(), Style::STRONG) + 14.0).min(WIDEST).ceil() + 2.0 * PAD;
        Ok(Column { heading: format!("{}{arrow}", field.name()), cells, width, is_number })
    }

    pub fn draw(&self, painter: &mut Painter, area: Rect) -> Result<Grid> {
        let (theme, len) = (painter.theme, self.rows.len());
        let fits = ((area.height() - ROW - FOOTER - BAR) / ROW).max(1.0) as usize;
        let first = (self.scroll.0[1] as usize).min(len.saturating_sub(fits));
        let in_view = first..len.min(first + fits);
        let is_waiting = !self.rows.is_at_hand(in_view.clone());
        let at_hand = if is_waiting { 0..0 } else { in_view.clone() };
        let columns = (0..self.rows.schema().fields().len()).map(|at| self.column(painter, at, at_hand.clone()));
        let mut columns: Vec<Column> = columns.collect::<Result<_>>()?;

        let right = area.right - if len > fits { BAR } else { 0.0 };
        let body = Rect { top: area.top + ROW, right, bottom: area.top + ROW * (fits + 1) as f32, ..area };
        let total = share_out(&mut columns, body.width());
        let across = Track::new(
            Rect { top: body.bottom, bottom: body.bottom + BAR, ..body },
            0,
            body.width().into(),
            f64::from(total) - 0.5,
        );
        let down = Track::new(Rect { left: right, right: area.right, ..body }, 1, fits as f64, len as f64);

        let (selected, mut grid) = ((self.selected)(at_hand.clone())?, Grid { is_waiting, ..Grid::default() });
        if is_waiting {
            painter.message(body, &[("Fetching rows…", Style::BODY, theme.muted)]);
        }
        for (at, row) in at_hand.enumerate() {
            let rect = Rect::new(body.left, body.top + ROW * at as f32, body.width(), ROW);
            if selected.as_ref().is_some_and(|selected| selected[at]) {
                painter.tag = Tag::Cell(row, usize::MAX);
                painter.fill(rect, theme.accent.faded(0.18));
            }
            painter.tag = Tag::Mark(row);
            painter.rule(rect, 1, rect.bottom - 1.0, theme.grid);
            grid.hits.push(Hit { row, outline: Outline::Box(rect), reach: rect.inset(0.0, 0.01) });
        }
        painter.tag = Tag::Other;
        painter.rule(body, 1, body.top - 1.0, theme.axis);
        painter.clipped(Rect { top: area.top, ..body }, |painter| {
            let mut left = body.left - across.map_or(0.0, |track| self.scroll.0[0].min(track.most.ceil())) as f32;
            for (at, (column, field)) in columns.iter().zip(self.rows.schema().fields()).enumerate() {
                let heading = Rect::new(left, area.top, column.width, ROW);
                left += column.width;
                if heading.right > body.left && heading.left < body.right {
                    column.draw(painter, heading, [first, at]);
                    grid.headings.push((heading.intersect(Rect { top: area.top, ..body }), field.name().clone()));
                }
            }
        });

        grid.tracks = across.into_iter().chain(down).collect();
        grid.tracks.iter().for_each(|track| track.draw(painter, self.scroll));
        let count = counted(len, "row");
        let note = if len > fits {
            format!("{}–{} of {count}", thousands(first + 1), thousands(in_view.end))
        } else {
            count
        };
        painter.text(point(area.right, area.bottom - 6.0), &note, Style::SMALL, Anchor::End, theme.muted, area.width());
        Ok(grid)
    }
}

impl Column {
    /// With the row and the position of its first cell.
    fn draw(&self, painter: &mut Painter, heading: Rect, [first, column]: [usize; 2]) {
        let (x, anchor) =
            if self.is_number { (heading.right - PAD, Anchor::End) } else { (heading.left + PAD, Anchor::Start) };
        let (theme, room, middle) = (painter.theme, self.width - 2.0 * PAD, heading.centre().y - 0.5);
        painter.text(point(x, middle), &self.heading, Style::STRONG, anchor, theme.text, room);
        for (at, cell) in self.cells.iter().enumerate() {
            let (text, color) = cell.as_deref().map_or((format::NULL, theme.dim), |text| (text, theme.text));
            painter.tag = Tag::Cell(first + at, column);
            painter.text(point(x, middle + ROW * (at + 1) as f32), text, Style::BODY, anchor, color, room);
        }
        painter.tag = Tag::Other;
    }
}

/// The decimal places that a column's reals line up at: all that they have, within reason.
pub fn decimals<'a>(values: impl Iterator<Item = &'a Value>, is_measure: bool) -> usize {
    let places = |real: f64| {
        let digits = if is_measure { format::number(real, Format::Plain, None) } else { real.to_string() };
        digits.split_once('.').map_or(0, |(_, places)| places.len()).min(if is_measure { 4 } else { 8 })
    };
    values.filter_map(Value::as_f64).map(places).max().unwrap_or(0)
}

/// Spreads spare room over the columns, or squeezes wide text if that avoids scrolling. Returns their total width.
fn share_out(columns: &mut [Column], room: f32) -> f32 {
    const SQUEEZED: f32 = 110.0;
    // Any further apart, and the eye loses the row.
    const MOST_SPARE: f32 = 90.0;
    let total: f32 = columns.iter().map(|column| column.width).sum();
    let slack = |column: &Column| if column.is_number { 0.0 } else { (column.width - SQUEEZED).max(0.0) };
    let (all_slack, count): (f32, _) = (columns.iter().map(slack).sum(), columns.len() as f32);
    if total - all_slack > room {
        return total;
    }
    for column in columns {
        column.width += if total > room {
            (room - total) * slack(column) / all_slack
        } else {
            ((room - total) / count).min(MOST_SPARE)
        };
    }
    room
}
