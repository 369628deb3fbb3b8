//! The room that labels and portals have taken, so that later ones can give way.

use crate::Rect;

const CELL: f32 = 48.0;

pub struct Crowd {
    area: Rect,
    columns: usize,
    /// Empty until something takes room.
    cells: Vec<Vec<Rect>>,
}

impl Crowd {
    pub fn new(area: Rect) -> Self {
        Self { area, columns: (area.width() / CELL) as usize + 1, cells: Vec::new() }
    }

    fn cells_of(&self, rect: Rect) -> impl Iterator<Item = usize> + use<> {
        let [first, last] = rect.corners().map(|corner| self.area.clamp(corner));
        let cell = |at: f32, from: f32| ((at - from) / CELL) as usize;
        let (across, columns) = (cell(first.x, self.area.left)..=cell(last.x, self.area.left), self.columns);
        let down = cell(first.y, self.area.top)..=cell(last.y, self.area.top);
        down.flat_map(move |row| across.clone().map(move |column| row * columns + column))
    }

    pub fn is_free(&self, rect: Rect) -> bool {
        !self.cells_of(rect).filter_map(|cell| self.cells.get(cell)).flatten().any(|taken| taken.overlaps(rect))
    }

    pub fn take(&mut self, rect: Rect) {
        self.cells.resize(self.columns * ((self.area.height() / CELL) as usize + 1), Vec::new());
        self.cells_of(rect).for_each(|cell| self.cells[cell].push(rect));
    }
}
