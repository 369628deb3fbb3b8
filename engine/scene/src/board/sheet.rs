//! The sheet that lists the source rows of a mark, over the dashboard.

use provis_model::Result;
use provis_model::snapshot::SourceRows;
use provis_model::text::thousands;

use super::Control;
use super::chrome::button;
use crate::geometry::{Rect, point};
use crate::scene::{Anchor, Painter};
use crate::table::{Scroll, Table, Track};
use crate::{Color, Style};

pub struct Sheet {
    title: String,
    /// Nothing until the trace is done.
    pub tables: Option<Result<SourceRows>>,
    pub tab: usize,
    pub scroll: Scroll,
    pub tracks: Vec<Track>,
    pub rect: Rect,
    /// Whether the rows in view are still on their way.
    pub is_waiting: bool,
}

impl Sheet {
    pub fn new(title: String) -> Self {
        Self {
            title,
            tables: None,
            tab: 0,
            scroll: Scroll::default(),
            tracks: Vec::new(),
            rect: Rect::default(),
            is_waiting: false,
        }
    }

    pub fn draw(&mut self, painter: &mut Painter, page: Rect, is_interactive: bool) -> Vec<(Rect, Control)> {
        let theme = painter.theme;
        self.rect = page.inset(
            ((page.width() - 1040.0) / 2.0).max(16.0).round(),
            ((page.height() - 640.0) / 2.0).max(16.0).round(),
        );
        let (inner, mut controls) = (self.rect.inset(18.0, 12.0), Vec::new());
        painter.fill(page, Color([10, 12, 18, 120]));
        painter.outlined(self.rect, 10.0, theme.card, theme.border);

        let has_rows = matches!(&self.tables, Some(Ok(tables)) if !tables.is_empty());
        let mut right = inner.right;
        let buttons = [
            ("Close", Control::Close),
            ("Export Parquet…", Control::Export("parquet")),
            ("Export CSV…", Control::Export("csv")),
        ];
        for (label, control) in buttons.into_iter().take(if has_rows { 3 } else { 1 }).filter(|_| is_interactive) {
            let rect = button(painter, point(right, inner.top + 16.0), label, false);
            right = rect.left - 6.0;
            controls.push((rect, control));
        }
        painter.text(
            point(inner.left, inner.top + 16.0),
            &self.title,
            Style { size: 15, bold: true },
            Anchor::Start,
            theme.text,
            right - inner.left,
        );

        let body = Rect { top: inner.top + 76.0, ..inner };
        match &self.tables {
            None => painter.message(body, &[("Tracing…", Style::BODY, theme.muted)]),
            Some(Err(error)) => painter.error(body, error),
            Some(Ok(tables)) => {
                let mut left = inner.left;
                for (at, (name, rows)) in tables.iter().enumerate() {
                    let label = format!("{name}  ·  {}", thousands(rows.len()));
                    left += (painter.fonts.width(&label, Style::BODY) + 20.0).ceil();
                    controls.push((
                        button(painter, point(left, inner.top + 52.0), &label, at == self.tab),
                        Control::Tab(at),
                    ));
                    left += 6.0;
                }
                let table = tables.get(self.tab).map(|(_, rows)| Table {
                    rows,
                    roles: &[],
                    scroll: self.scroll,
                    sort: None,
                    selected: &|_| Ok(None),
                });
                match table.map(|table| table.draw(painter, body)) {
                    Some(Ok(grid)) => (self.tracks, self.is_waiting) = (grid.tracks, grid.is_waiting),
                    Some(Err(error)) => painter.error(body, &error),
                    None => painter.message(body, &[("This view reads no table.", Style::BODY, theme.muted)]),
                }
            }
        }
        controls
    }
}
