//! Places views on a grid that fills the page, and grows downwards when they would be too small.

use provis_model::spec::Spec;

use crate::Rect;

pub const GAP: f32 = 12.0;
const NARROWEST: f32 = 250.0;
const LOWEST: f32 = 190.0;
/// The height of a row when the page is as tall as its content.
pub const COMFORTABLE: f32 = 260.0;

/// A view's first column and row, and how many of each it covers.
#[derive(Clone, Copy)]
struct Cell {
    column: usize,
    row: usize,
    width: usize,
    height: usize,
}

impl Cell {
    fn overlaps(&self, other: &Self) -> bool {
        self.column < other.column + other.width
            && other.column < self.column + self.width
            && self.row < other.row + other.height
            && other.row < self.row + self.height
    }
}

fn grid(spec: &Spec, width: f32) -> (usize, Vec<Cell>) {
    let area: usize = spec.views.iter().map(|view| view.width * view.height).sum();
    let widest = spec.views.iter().map(|view| view.width).max().unwrap_or(1);
    let narrowest = spec.views.iter().map(|view| view.width).min().unwrap_or(1);
    let wanted = spec.columns.unwrap_or(
        match area {
            ..=1 => 1,
            2 | 4 => 2,
            3 | 5..=9 => 3,
            _ => 4,
        }
        .max(widest),
    );
    let columns = wanted.min((((width + GAP) / (NARROWEST + GAP)) as usize).max(1) * narrowest);

    let mut cells: Vec<Cell> = Vec::new();
    for view in &spec.views {
        let (width, height) = (view.width.min(columns), view.height);
        let places = (0..).flat_map(|row| (0..=columns - width).map(move |column| Cell { column, row, width, height }));
        cells.extend(places.into_iter().find(|place| !cells.iter().any(|taken| taken.overlaps(place))));
    }
    // A view takes any gap on its right.
    for at in 0..cells.len() {
        let is_free = |cells: &[Cell], wider: Cell| {
            wider.column + wider.width <= columns && cells.iter().filter(|taken| taken.overlaps(&wider)).count() == 1
        };
        while is_free(&cells, Cell { width: cells[at].width + 1, ..cells[at] }) {
            cells[at].width += 1;
        }
    }
    (columns, cells)
}

pub fn rows(spec: &Spec, width: f32) -> usize {
    grid(spec, width).1.iter().map(|cell| cell.row + cell.height).max().unwrap_or(1)
}

/// Each view's rectangle. They may reach below `area`.
pub fn place(spec: &Spec, area: Rect) -> Vec<Rect> {
    let (columns, cells) = grid(spec, area.width());
    let across = (area.width() + GAP) / columns as f32;
    let down = ((area.height() + GAP) / rows(spec, area.width()) as f32).max(LOWEST + GAP);
    let stretch = |start: f32, pitch: f32, first: usize, count: usize| {
        [start + pitch * first as f32, start + pitch * (first + count) as f32 - GAP].map(f32::round)
    };
    cells
        .iter()
        .map(|cell| {
            Rect::spanning(
                stretch(area.left, across, cell.column, cell.width),
                stretch(area.top, down, cell.row, cell.height),
            )
        })
        .collect()
}
