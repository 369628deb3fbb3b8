//! A table that plays the steps of a tween, under their captions.

mod keyframe;
mod player;

use std::sync::Arc;

use provis_model::tween::Grid;

use self::keyframe::{Keyframe, ROW, SPARE};
pub use self::player::{Player, Reel};
use crate::geometry::{Point, Rect, point};
use crate::scene::{Anchor, Painter};
use crate::table::{Scroll, Track};
use crate::{Fonts, Item, Motion, Scene, Style, Theme};

const PAD: f32 = 18.0;
const CAPTION: f32 = 46.0;
const TITLE_LINE: f32 = 18.0;

/// What a stage shows.
#[derive(Clone, Copy)]
pub enum Show<'a> {
    /// A grid that starts at some row of its result, with a caption.
    Still(&'a Grid, usize, &'a str),
    Playing(&'a Player),
    Message(&'a str),
}

/// Everything that a step's motion depends on.
#[derive(PartialEq)]
struct MadeFor {
    reel: u64,
    /// Nothing for the way in from what was shown before.
    step: Option<usize>,
    area: Rect,
    theme: &'static Theme,
}

#[derive(Default)]
pub struct Stage {
    /// Text above the caption, which has room for this many lines.
    pub title: (String, usize),
    /// How far the table is scrolled to the left.
    pub across: f32,
    motion: Option<(MadeFor, Arc<Motion>)>,
    /// The table as it was last drawn, and as it was when the reel on show began.
    drawn: Vec<Item>,
    interrupted: (u64, Vec<Item>),
    /// Where the headings and rows of a still are.
    cells: Vec<Vec<Rect>>,
    pub tracks: Vec<Track>,
}

impl Stage {
    fn table_area(&self, card: Rect) -> Rect {
        let title = if self.title.1 > 0 { TITLE_LINE * self.title.1 as f32 + PAD } else { 0.0 };
        Rect { top: card.top + title + CAPTION, bottom: card.bottom - 10.0, ..card.inset(PAD, 0.0) }
    }

    /// How many rows can be tweened on a card.
    pub fn room(&self, card: Rect) -> usize {
        (((self.table_area(card).height() - SPARE) / ROW) as usize).saturating_sub(2).max(2)
    }

    /// The line, of which the headings are the first, and the column of a still that a point is on.
    pub fn cell_at(&self, at: Point) -> Option<([usize; 2], Rect)> {
        let of_line = |(line, cells): (usize, &Vec<Rect>)| {
            cells.iter().position(|cell| cell.contains(at)).map(|column| ([line, column], cells[column]))
        };
        self.cells.iter().enumerate().find_map(of_line)
    }

    /// A page with the table on a card. The cell of a still that the `pointer` is on is shaded.
    pub fn scene(
        &mut self,
        fonts: &mut Fonts,
        theme: &'static Theme,
        [page, card]: [Rect; 2],
        show: Show,
        pointer: Option<Point>,
    ) -> Scene {
        let (mut painter, area) = (Painter::new(fonts, theme, page), self.table_area(card));
        painter.outlined(card, 8.0, theme.card, theme.border);
        self.draw_title(&mut painter, card, area);
        (self.cells, self.tracks) = Default::default();
        let (items, caption) = match show {
            Show::Still(grid, first, caption) => (self.still(&mut painter, area, grid, first), caption),
            Show::Playing(player) => (vec![self.playing(&mut painter, area, player)], player.caption()),
            Show::Message(message) => {
                painter.message(area, &[(message, Style::BODY, theme.muted)]);
                (Vec::new(), "")
            }
        };
        let style = Style { size: 14, bold: true };
        painter.text(
            point(area.left, area.top - CAPTION / 2.0),
            caption,
            style,
            Anchor::Start,
            theme.text,
            area.width(),
        );
        painter.clipped(area, |painter| {
            items.iter().for_each(|item| painter.push(item.clone()));
            pointer
                .and_then(|at| self.cell_at(at))
                .iter()
                .for_each(|(_, cell)| painter.fill(*cell, theme.text.faded(0.06)));
        });
        self.drawn = items;
        Scene { width: page.width(), height: page.height(), background: theme.page, layers: painter.finish() }
    }

    fn draw_title(&self, painter: &mut Painter, card: Rect, area: Rect) {
        let (theme, lines) =
            (painter.theme, painter.fonts.wrap(&self.title.0, Style { size: 13, bold: false }, area.width()));
        for (at, line) in lines.into_iter().take(self.title.1).enumerate() {
            painter.shaped(
                point(area.left, card.top + PAD + TITLE_LINE * (at as f32 + 0.2)),
                line,
                Anchor::Start,
                theme.accent,
            );
        }
        if self.title.1 > 0 {
            painter.rule(card.inset(1.0, 0.0), 1, area.top - CAPTION, theme.border);
        }
    }

    fn still(&mut self, painter: &mut Painter, area: Rect, grid: &Grid, first: usize) -> Vec<Item> {
        let mut frame = Keyframe::new(painter, area, self.across, grid);
        let most = (frame.width - area.width()).max(0.0).ceil();
        if self.across > most {
            self.across = most;
            frame = Keyframe::new(painter, area, most, grid);
        }
        let (shown, right) = (grid.rows().len(), area.right + 3.0);
        let rails = [
            Rect { top: area.bottom - 2.0, bottom: area.bottom + 8.0, ..area },
            Rect { left: right, right: right + 10.0, top: area.top + ROW, bottom: area.top + ROW * (shown + 1) as f32 },
        ];
        self.tracks.extend(Track::new(rails[0], 0, area.width().into(), frame.width.into()));
        self.tracks.extend(Track::new(rails[1], 1, shown as f64, (first + shown + grid.more) as f64));
        self.tracks.iter().for_each(|track| track.draw(painter, Scroll([self.across.into(), first as f64])));
        self.cells = frame.rects(area);
        frame.items()
    }

    /// A step's instances are made once. After that only the time differs from frame to frame.
    fn playing(&mut self, painter: &mut Painter, area: Rect, player: &Player) -> Item {
        let (reel, (step, time)) = (&player.reel, player.moment());
        if self.interrupted.0 != reel.id {
            let flat = |item: &Item| {
                if let Item::Motion { motion, time } = item { motion.at(*time) } else { vec![item.clone()] }
            };
            (self.interrupted, self.across) = ((reel.id, self.drawn.iter().flat_map(flat).collect()), 0.0);
        }
        let made_for = MadeFor { reel: reel.id, step, area, theme: painter.theme };
        let motion = self.motion.take().filter(|(known, _)| *known == made_for).map(|(_, motion)| motion);
        let motion = motion.unwrap_or_else(|| {
            let before = Keyframe::new(painter, area, 0.0, &reel.grids[step.unwrap_or(0)]);
            Arc::new(match step {
                Some(step) => {
                    let grid = &reel.grids[step + 1];
                    Keyframe::new(painter, area, 0.0, grid).motion_from(&before, grid, &reel.steps[step].op)
                }
                None => Motion::dissolve(&self.interrupted.1, &before.items()),
            })
        });
        self.motion = Some((made_for, motion.clone()));
        Item::Motion { motion, time }
    }
}
