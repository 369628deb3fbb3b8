//! The box beside the pointer that gives a mark's values.

use provis_model::snapshot::{Role, Step, TimeUnit, ViewResult};
use provis_model::spec::ViewSpec;
use provis_model::text::counted;
use provis_model::{Result, Rows};

use crate::chart::Picked;
use crate::geometry::{Point, Rect, point};
use crate::scene::{Anchor, Painter};
use crate::{Color, Style, format};

const LINE: f32 = 18.0;
const PAD: f32 = 10.0;
const MOST_LINES: usize = 12;
const MOST_COLUMNS: usize = 5;

/// Cells, each with whether it is a label.
type Line = Vec<(String, bool)>;

#[derive(Default)]
pub struct Tooltip {
    /// Each section lines up its own columns.
    sections: Vec<Vec<Line>>,
}

impl Tooltip {
    /// The values of one mark.
    pub fn of_mark(spec: &ViewSpec, result: &ViewResult, row: usize) -> Result<Self> {
        let is_compared = result.is_supposed && result.unfiltered.len() <= provis_model::snapshot::FEW_POINTS;
        let same = is_compared
            .then(|| Picked::new(&[result.key(row)?]).among(&result.unfiltered, &result.about.keys))
            .transpose()?;
        let original = same.and_then(|same| same.iter().position(|is| *is));
        let mut lines = Vec::new();
        let fields = result.marks.schema().fields().iter().enumerate();
        for (column, field) in fields
            .filter(|(_, field)| Some(field.name().as_str()) != spec.shape.name() && !field.name().starts_with("__"))
            .take(MOST_LINES)
        {
            let channel = spec
                .channels()
                .into_iter()
                .map(|(_, channel)| channel)
                .find(|channel| channel.name() == Some(field.name()));
            let format = channel
                .and_then(|channel| channel.format)
                .unwrap_or_else(|| format::default_for(field.name(), field.data_type()));
            let values = result.marks.values(column, row..row + 1)?;
            let start = provis_model::json::values(&values)?[0].as_f64();
            let text = match (format::values(&values, format)?.remove(0), result.about.roles[column], start) {
                (None, ..) => format::NULL.into(),
                (Some(text), Role::Bin(Step::Number(step)), Some(start)) => {
                    format!("{text} to {}", format::number(start + step, format, None))
                }
                (Some(text), Role::Bin(Step::Time(TimeUnit::Week)), _) => format!("week of {text}"),
                (Some(text), Role::Bin(Step::Time(unit @ (TimeUnit::Month | TimeUnit::Year))), _) => {
                    text.chars().take(if unit == TimeUnit::Month { 7 } else { 4 }).collect()
                }
                (Some(text), ..) => text,
            };
            let title = channel.and_then(|channel| channel.title.clone()).filter(|title| !title.is_empty());
            let was = original.filter(|_| matches!(result.about.roles[column], Role::Measure { .. }));
            let was =
                was.map(|at| format::values(&result.unfiltered.values(column, at..at + 1)?, format)).transpose()?;
            let text = was.into_iter().flatten().flatten().fold(text, |text, was| format!("{text} (was {was})"));
            lines.push(vec![(title.unwrap_or_else(|| result.about.titles[column].clone()), true), (text, false)]);
        }
        Ok(Self { sections: vec![lines] })
    }

    /// Adds the result of a tooltip query: one row as a list, and more as a table.
    fn add_rows(&mut self, rows: &Rows) -> Result<()> {
        let batch = rows.slice(0..MOST_LINES)?;
        let mut columns = Vec::new();
        for (field, values) in batch.schema().fields().iter().zip(batch.columns()) {
            let texts = format::values(values, format::default_for(field.name(), field.data_type()))?;
            let cells = texts.into_iter().map(|text| (text.unwrap_or(format::NULL.into()), false));
            columns.push(std::iter::once((field.name().replace('_', " "), true)).chain(cells).collect::<Line>());
        }
        let line = |at: usize| columns.iter().take(MOST_COLUMNS).map(|column| column[at].clone()).collect();
        match rows.len() {
            0 => {}
            1 => self.sections.push(columns.into_iter().take(MOST_LINES).collect()),
            _ => self.sections.push((0..=batch.num_rows()).map(line).collect()),
        }
        if rows.len() > MOST_LINES {
            self.add_note(&format!("and {}", counted(rows.len() - MOST_LINES, "more row")));
        }
        Ok(())
    }

    /// Adds what a tooltip query has given, if it has.
    pub fn add_answer(&mut self, answer: Option<&Result<Rows>>) {
        if let Some(Err(error)) = answer.map(|rows| self.add_rows(rows.as_ref().map_err(Clone::clone)?)) {
            self.add_note(error.message());
        }
    }

    pub fn add_note(&mut self, note: &str) {
        self.sections.push(vec![vec![(note.to_owned(), true)]]);
    }

    /// Draws it beside the pointer, on whichever side keeps it inside `bounds`.
    pub fn draw(&self, painter: &mut Painter, pointer: Point, bounds: Rect) {
        let style = |is_label: bool| if is_label { Style::SMALL } else { Style::STRONG };
        let mut widths_of = |lines: &Vec<Line>| {
            let mut widths = vec![0.0_f32; lines.first().map_or(0, Vec::len)];
            for (width, (text, is_label)) in lines.iter().flat_map(|line| line.iter().enumerate()) {
                widths[width] = widths[width].max(painter.fonts.width(text, style(*is_label)).min(300.0) + 14.0);
            }
            widths
        };
        let widths: Vec<Vec<f32>> = self.sections.iter().map(&mut widths_of).collect();
        let inner = widths.iter().map(|widths| widths.iter().sum::<f32>() - 14.0).fold(0.0, f32::max).ceil();
        let height = self.sections.iter().map(|lines| LINE * lines.len() as f32 + 7.0).sum::<f32>() + 5.0;
        let beside = |at: f32, size: f32, [low, high]: [f32; 2]| {
            (if at + 16.0 + size <= high { at + 16.0 } else { at - 12.0 - size }).max(low).round()
        };
        let size = inner + 2.0 * PAD;
        let rect = Rect::new(
            beside(pointer.x, size, bounds.along(0)),
            beside(pointer.y, height, bounds.along(1)),
            size,
            height,
        );

        let theme = painter.theme;
        for spread in [1.0, 2.0, 4.0] {
            painter.outlined(
                Rect { top: rect.top + 2.0, bottom: rect.bottom + 2.0, ..rect }.inset(-spread, -spread),
                6.0 + spread,
                Color([0, 0, 0, 9]),
                Color::NONE,
            );
        }
        painter.outlined(rect, 6.0, theme.card, theme.axis);
        let mut top = rect.top + 6.0;
        for (at, (lines, widths)) in self.sections.iter().zip(&widths).enumerate() {
            if at > 0 {
                painter.rule(rect.inset(PAD, 0.0), 1, top - 4.0, theme.border);
            }
            for line in lines {
                let mut left = rect.left + PAD;
                for (column, ((text, is_label), width)) in line.iter().zip(widths).enumerate() {
                    let (x, anchor) = if column > 0 && column + 1 == line.len() {
                        (rect.right - PAD, Anchor::End)
                    } else {
                        (left, Anchor::Start)
                    };
                    painter.text(
                        point(x, top + LINE / 2.0),
                        text,
                        style(*is_label),
                        anchor,
                        if *is_label { theme.muted } else { theme.text },
                        width - 14.0,
                    );
                    left += width;
                }
                top += LINE;
            }
            top += 7.0;
        }
    }
}
