//! A layer with too many marks in view, as images of how many lie where.

use std::sync::{Arc, Weak};

use provis_model::canvas::{Cell, SpatialIndex};
use provis_model::spec::ThemeName;
use provis_model::spec::canvas::LayerSpec;

use super::frame::{Frame, extent_of, rough};
use super::recent::Recent;
use crate::scene::Painter;
use crate::{Color, Item, Raster, Rect};

/// A tile has 2^DEPTH cells along each side.
const DEPTH: u32 = 6;
/// The most pixels along the side of a cell.
const COARSEST: f64 = 4.0;
const SPARE: usize = 256;
/// How many of the tiles around the view a frame makes, so that a pan does not need a whole row of them at once.
const AHEAD: usize = 2;
/// More than this would mean that the layer has been stretched out of all shape since it was indexed.
const MOST_IN_VIEW: u64 = 1024;

/// Keeps an index's address from being used again, but not its rows from being freed.
type Holding<T> = (T, Weak<SpatialIndex>);

type Tile = Holding<Option<Arc<Raster>>>;
type Shades = Arc<[[u8; 4]]>;

#[derive(Default)]
pub struct Tiles {
    /// For an index, a cell, and whether it is faint.
    images: Recent<(usize, Cell, bool), Tile>,
    fullest: Recent<(usize, u32), Holding<usize>>,
    /// For a theme and whether it is faint, each of 256 shades.
    shades: Vec<((ThemeName, bool), Shades)>,
}

/// What is drawn, and what sets the top of its scale.
pub struct Dense<'a> {
    pub shown: &'a Arc<SpatialIndex>,
    pub all: &'a Arc<SpatialIndex>,
    pub is_faint: bool,
}

impl Tiles {
    pub fn turn(&mut self) {
        self.images.turn(SPARE);
        self.fullest.turn(SPARE);
    }

    fn shades(&mut self, painter: &Painter, is_faint: bool) -> Shades {
        let (theme, key) = (painter.theme, (painter.theme.name, is_faint));
        if let Some((_, known)) = self.shades.iter().find(|(own, _)| *own == key) {
            return known.clone();
        }
        let shade = |at: u8| theme.ramp(f64::from(at) / 255.0).faded(if is_faint { 0.45 } else { 1.0 }).0;
        self.shades.push((key, (0..=255).map(shade).collect()));
        self.shades[self.shades.len() - 1].1.clone()
    }

    /// Returns the count that the last shade stands for.
    pub fn draw(
        &mut self,
        painter: &mut Painter,
        frame: &Frame,
        clip: Rect,
        layer: &LayerSpec,
        dense: &Dense,
    ) -> usize {
        let Dense { shown, all, is_faint } = *dense;
        let pixels =
            (0..2).map(|axis| shown.root.size()[axis] * layer.scale[axis].abs() * frame.zoom()).fold(0.0, f64::max);
        let level = ((pixels / COARSEST).log2().ceil().max(0.0) as u32).min(Cell::DEEPEST);
        let (depth, level) = (DEPTH.min(level.max(1)), level.max(1));
        let all = if all.root == shown.root { all } else { shown };
        let fullest = || (all.fullest(level).max(2), Arc::downgrade(all));
        let fullest = self.fullest.get((Arc::as_ptr(all) as usize, level), fullest).0;
        let (shades, per_doubling) = (self.shades(painter, is_faint), 255.0 / (fullest as f32).log2());
        let shade = |count: u32| shades[(((count as f32).log2() * per_doubling) as usize).min(255)];
        let low_counts: Vec<[u8; 4]> =
            std::iter::once(Color(shades[0]).faded(0.0).0).chain((1..64).map(shade)).collect();
        let image = |cell: Cell| {
            let pixel = |count: u32| low_counts.get(count as usize).copied().unwrap_or_else(|| shade(count));
            let mut pixels: Vec<[u8; 4]> = shown.counts(cell, depth)?.into_iter().map(pixel).collect();
            if layer.scale[1] < 0.0 {
                pixels.reverse();
            }
            if (layer.scale[0] < 0.0) != (layer.scale[1] < 0.0) {
                pixels.chunks_mut(1 << depth).for_each(<[_]>::reverse);
            }
            Some(Arc::new(Raster { width: 1 << depth, height: 1 << depth, pixels }))
        };
        let view = extent_of(clip).map(|pixel| layer.unaligned(frame.place(pixel)));
        let [first, last] = [view.low, view.high].map(|corner| shown.cell_at(corner, level - depth).at);
        if (0..2).map(|axis| u64::from(last[axis] - first[axis]) + 1).product::<u64>() > MOST_IN_VIEW {
            return fullest;
        }
        let flips = layer.scale.map(f64::is_sign_negative);
        let index = Arc::as_ptr(shown) as usize + usize::from(flips[0]) + 2 * usize::from(flips[1]);
        let around = |axis: usize| {
            first[axis].saturating_sub(1)..=last[axis].saturating_add(1).min(((1_u64 << (level - depth)) - 1) as u32)
        };
        let (mut made, mut coming) = (0, Vec::new());
        for at in around(1).flat_map(|y| around(0).map(move |x| [x, y])) {
            let cell = Cell { level: level - depth, at };
            // On whole pixels, neighbours meet with no seam.
            let extent = shown.extent_of(cell).map(|place| frame.pixel(layer.aligned(place)).map(f64::round));
            let (rect, key) = (Rect::between([extent.low, extent.high].map(rough)), (index, cell, is_faint));
            let make = || {
                made += 1;
                (image(cell), Arc::downgrade(shown))
            };
            if (0..2).all(|axis| (first[axis]..=last[axis]).contains(&at[axis])) {
                self.images.get(key, make).0.into_iter().for_each(|raster| painter.push(Item::Image { rect, raster }));
            } else if self.images.find(&key).is_none() {
                let gaps =
                    [clip.left - rect.right, rect.left - clip.right, clip.top - rect.bottom, rect.top - clip.bottom];
                coming.push((gaps.into_iter().fold(0.0, f32::max), key));
            }
        }
        coming.sort_by(|one, other| one.0.total_cmp(&other.0));
        for (_, key) in coming.into_iter().take(AHEAD.saturating_sub(made)) {
            self.images.keep(key, (image(key.1), Arc::downgrade(shown)));
        }
        fullest
    }
}
