//! Draws one view's result as marks, and notes where each mark is.

mod arc;
mod axes;
mod bar;
mod cell;
mod density;
mod encoding;
mod label;
mod legend;
mod map;
mod point;
mod projection;
mod scale;
mod series;

use std::sync::Arc;

use foldhash::HashSet;
use provis_model::event::Part;
use provis_model::snapshot::{ViewResult, ViewState};
use provis_model::spec::{Channel, Mark, ViewSpec};
use provis_model::text::thousands;
use provis_model::{Error, Key, Result, Rows, Value, json};

pub use self::axes::{Listing, Plot};
pub use self::encoding::{Datum, Encoding, Field};
pub use self::legend::{Colors, Ramp, Spot, swatches};
pub use self::map::Shapes;
pub use self::point::lasso;
pub use self::scale::Scale;
use crate::scene::Painter;
use crate::{Color, Point, Polygon, Rect, Theme};

/// The most marks in a chart, other than a scatter.
const MOST_MARKS: usize = 200_000;

/// Where a mark is.
#[derive(Clone)]
pub struct Hit {
    /// Its row among the marks.
    pub row: usize,
    pub outline: Outline,
    /// Where the pointer counts as near it.
    pub reach: Rect,
}

#[derive(Clone)]
pub enum Outline {
    Box(Rect),
    Dot(Point, f32),
    Shape(Arc<Polygon>),
}

impl Hit {
    pub fn centre(&self) -> Point {
        match &self.outline {
            Outline::Box(rect) => rect.centre(),
            Outline::Dot(centre, _) => *centre,
            Outline::Shape(shape) => shape.main_bounds().centre(),
        }
    }

    /// How far a point within reach is from the mark.
    pub fn distance(&self, at: Point) -> Option<f32> {
        match &self.outline {
            _ if !self.reach.contains(at) => None,
            Outline::Box(rect) => Some(rect.clamp(at).distance(at)),
            Outline::Dot(centre, _) => Some(centre.distance(at)),
            Outline::Shape(shape) => shape.contains(at).then_some(0.0),
        }
    }
}

#[derive(Clone, Default)]
pub struct Drawn {
    pub hits: Vec<Hit>,
    pub plot: Option<Plot>,
    /// The axes that a drag in the plot follows.
    pub drag_axes: [bool; 2],
    /// For bars, the axis that their lengths lie along.
    pub length_axis: Option<usize>,
}

/// What every kind of mark is drawn from.
pub struct Chart<'a> {
    pub spec: &'a ViewSpec,
    pub state: &'a ViewState,
    pub result: &'a ViewResult,
    pub area: Rect,
    /// Whether scales follow the filtered rows.
    pub rescale: bool,
    pub listing: Listing<'a>,
}

pub fn draw(painter: &mut Painter, chart: &Chart, shapes: &mut Shapes) -> Result<Drawn> {
    if let Some(density) = &chart.result.density {
        return density::draw(painter, chart, density);
    }
    let count = chart.result.marks.len().max(chart.result.unfiltered.len());
    if count > MOST_MARKS {
        let error = Error::new(format!("{} marks are over the limit of {}", thousands(count), thousands(MOST_MARKS)));
        return Err(error
            .help("group the rows, use wider bins, or show them as points or a table")
            .at(&chart.spec.sql.place));
    }
    match chart.spec.mark {
        Mark::Bar => bar::draw(painter, chart),
        Mark::Line | Mark::Area => series::draw(painter, chart),
        Mark::Point | Mark::Table | Mark::Canvas => point::draw(painter, chart),
        Mark::Cell => cell::draw(painter, chart),
        Mark::Arc => arc::draw(painter, chart),
        Mark::Shape => map::draw(painter, chart, shapes),
        Mark::Text => label::draw(painter, chart),
    }
}

/// The keys of the marks that a selection names.
pub struct Picked(HashSet<String>);

impl Picked {
    pub fn new(keys: &[Key]) -> Self {
        Self(keys.iter().map(|key| key.values().map(|value| format!("{value}\0")).collect()).collect())
    }

    /// For each of some marks, whether it is one of these.
    pub fn among(&self, marks: &Rows, keys: &[usize]) -> Result<Vec<bool>> {
        let mut names = vec![String::new(); marks.len()];
        for &column in keys {
            names
                .iter_mut()
                .zip(json::values(&marks.column(column)?)?)
                .for_each(|(name, value)| *name += &format!("{value}\0"));
        }
        Ok(names.iter().map(|name| self.0.contains(name)).collect())
    }
}

/// The key that names every mark of a category on a channel, or with no word, of NULL.
pub fn key_named(result: &ViewResult, channel: &Channel, word: Option<&str>) -> Option<Key> {
    let (encoding, wanted) = (Encoding::of(channel, result).ok()??, word.map(|word| Datum::Word(word.into())));
    let among = |rows: &Rows| {
        let row = encoding.read(rows).ok()?.iter().position(|datum| Some(datum) == wanted.as_ref())?;
        json::values(&rows.values(encoding.column, row..row + 1).ok()?).ok()?.pop()
    };
    let value = if word.is_some() { among(&result.marks).or_else(|| among(&result.unfiltered))? } else { Value::Null };
    Some(Key::from_iter([(channel.name()?.to_owned(), value)]))
}

/// Which marks stand out, and so which fade.
pub struct Emphasis {
    /// Nothing when no marks are named.
    named: Option<Vec<bool>>,
    /// The view's own brushes on the rows, in pixels.
    pub brushes: Vec<Rect>,
}

impl Emphasis {
    /// Whether the whole of a mark at this point stands out.
    pub fn includes(&self, row: usize, at: Point) -> bool {
        self.is_named(row) || self.brushes.iter().any(|brush| brush.contains(at))
    }

    /// Whether a mark stands out whatever the brushes cover.
    pub fn is_named(&self, row: usize) -> bool {
        self.named.as_ref().map_or(self.brushes.is_empty(), |named| named[row])
    }
}

/// A mark's colour when it is not selected.
pub fn faded(color: Color, theme: &Theme) -> Color {
    if color == theme.accent { theme.dim } else { color.toward(theme.ghost, 0.75) }
}

/// Where a brush is on a plot.
pub fn brush_rect(plot: &Plot, part: &Part) -> Option<Rect> {
    let Part::Brush { x, y } = part else { return None };
    let span = |axis: usize, bounds: &Option<Box<provis_model::event::Bounds>>| match bounds.as_deref() {
        Some([one, other]) => {
            let [low, high] = plot.scales[axis].main();
            Some([plot.scales[axis].pixel_of(one)?, plot.scales[axis].pixel_of(other)?].map(|end| end.clamp(low, high)))
        }
        None => Some(plot.rect.along(axis)),
    };
    Some(Rect::spanning(span(0, x)?, span(1, y)?))
}

impl Chart<'_> {
    fn optional(&self, channel: &Channel) -> Result<Option<Field>> {
        let read = |encoding: Encoding| {
            Ok(Field {
                shown: encoding.read(&self.result.marks)?,
                unfiltered: encoding.read(&self.result.unfiltered)?,
                encoding,
            })
        };
        Encoding::of(channel, self.result)?.map(read).transpose()
    }

    fn field(&self, channel: &Channel) -> Result<Field> {
        self.optional(channel)?.ok_or_else(|| Error::new("a channel that this mark needs has no column"))
    }

    /// Whether the unfiltered marks should show faintly behind.
    fn has_ghosts(&self) -> bool {
        self.result.is_filtered && !self.rescale
    }

    fn emphasis(&self, plot: Option<&Plot>) -> Result<Emphasis> {
        if let Some(highlight) = &self.result.highlight {
            return Ok(Emphasis { named: Some(highlight.lit.to_vec()), brushes: Vec::new() });
        }
        let picked = self
            .state
            .picked
            .as_ref()
            .map(|picked| Picked::new(picked).among(&self.result.marks, &self.result.about.keys));
        let on_rows = |plot: &Plot, part: &Part| match part {
            Part::Brush { x, y }
                if [x, y]
                    .iter()
                    .zip(&plot.scales)
                    .all(|(bounds, scale)| bounds.is_none() || !scale.encoding.is_measure()) =>
            {
                brush_rect(plot, part)
            }
            _ => None,
        };
        let brushes = plot.iter().flat_map(|plot| self.state.selection.iter().filter_map(|part| on_rows(plot, part)));
        Ok(Emphasis { named: picked.transpose()?, brushes: brushes.collect() })
    }

    /// The selected part of a mark's length, if the view highlights.
    fn share(&self, row: usize) -> Option<f64> {
        self.result.highlight.as_ref().map(|highlight| highlight.share[row])
    }
}

/// A channel's value for a mark, shown or unfiltered, if the channel is in use.
fn datum(field: &Option<Field>, is_shown: bool, row: usize) -> Option<&Datum> {
    field.as_ref().map(|field| if is_shown { &field.shown[row] } else { &field.unfiltered[row] })
}
