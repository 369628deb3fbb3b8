//! Finds where each mark of a layer lies, and indexes them by that.

use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
use std::ops::Range;
use std::sync::Arc;

use arrow::array::{AsArray, UInt32Array};
use arrow::compute::cast;
use arrow::datatypes::DataType;
use foldhash::HashSet;
use provis_data::{BLOCK, block_rows};
use provis_lineage::{NO_ROW, plan};
use provis_model::canvas::{Anchors, Extent, Figure, LayerMarks, Origins, SpatialIndex, Spread, Xy, places};
use provis_model::order::Order;
use provis_model::spec::ScaleKind;
use provis_model::spec::canvas::{Bound, LayerSpec};
use provis_model::{Error, Result, Rows};
use rayon::prelude::*;

use super::origins;
use crate::fast::Identity;
use crate::memo::Memo;
use crate::refresh::Moment;
use crate::selection::keys::Tuples;
use crate::view::View;

/// The most marks that are known again by their keys after a filter.
pub const MOST_MATCHED: usize = 1_000_000;
/// So many of the widest rows are always looked at, so that one large outline does not widen every search.
const SPRAWLING: usize = 128;
const MOST_CATEGORIES: usize = 10_000;

type Placed = Option<(Arc<Figure>, Extent)>;

#[derive(Default)]
pub struct LayerMemos {
    pub unfiltered: Memo<(), Arc<Spread>>,
    origins: Memo<Identity, Option<Origins>>,
    keys: Memo<(), Arc<Tuples>>,
    /// By the hash of their text, so that a figure stays the same one under any filter.
    figures: Memo<u64, Placed>,
}

fn layer_of(view: &View) -> Result<&LayerSpec> {
    view.spec.layer.as_deref().ok_or_else(|| Error::new(format!("`{}` is not a layer", view.name())))
}

fn by_block<T: Send>(len: usize, of: impl Fn(Range<usize>) -> Result<Vec<T>> + Sync) -> Result<Vec<T>> {
    let blocks = (0..len.div_ceil(BLOCK)).into_par_iter().map(|block| of(block_rows(block, len)));
    let mut all = Vec::with_capacity(len.min(BLOCK));
    blocks.collect::<Result<Vec<_>>>()?.into_iter().for_each(|block| all.extend(block));
    Ok(all)
}

fn axes(view: &View) -> Option<[usize; 2]> {
    Some([view.column(view.spec.x.name()?).ok()?, view.column(view.spec.y.name()?).ok()?])
}

fn lists_a_table(view: &View) -> bool {
    plan::as_listing(&view.plan)
        .is_some_and(|(scan, _)| scan.rows.is_none() && scan.relation.is_base() && !scan.relation.is_placed())
}

/// Each mark's position among [`View::shown`], or [`NO_ROW`].
fn among_unfiltered(view: &View, marks: &Rows) -> Result<Vec<u32>> {
    if let Some(ids) = lists_a_table(view).then(|| marks.ids()).flatten() {
        return Ok(ids);
    }
    if view.about.keys.is_empty() || view.unfiltered()?.len() > MOST_MATCHED || view.about.is_detail {
        return Ok((0..marks.len() as u32).collect());
    }
    let keys = |rows: &Rows| view.about.keys.iter().map(|&key| rows.column(key)).collect::<Result<Vec<_>>>();
    let known =
        view.layer_memos().keys.get((), || Ok(Arc::new(Tuples::new(&keys(&view.shown()?.table().rows()?)?)?)))?;
    Ok(known.positions(&keys(marks)?)?.into_iter().map(|at| at.unwrap_or(NO_ROW)).collect())
}

fn figures(view: &View, marks: &Rows) -> Result<Vec<Placed>> {
    let Some(column) = &view.spec.shape.column else { return Ok(Vec::new()) };
    let (at, plane) = (view.column(column)?, layer_of(view)?.plane);
    let parse = |text: &str| {
        let figure = Figure::parse(text).map_err(|error| error.at(&column.place))?;
        let figure = figure.with_paths(|path| Some(path.iter().map(|place| plane.project(*place)).collect()));
        Ok(Extent::around(figure.places()).map(|extent| (Arc::new(figure), extent)))
    };
    let known = |text: &str| {
        view.layer_memos().figures.get(BuildHasherDefault::<DefaultHasher>::new().hash_one(text), || parse(text))
    };
    by_block(marks.len(), |block| {
        let texts = cast(&marks.values(at, block)?, &DataType::Utf8View)?;
        texts.as_string_view().iter().map(|text| text.map_or(Ok(None), known)).collect()
    })
}

/// Each mark's position, and its geometry if the layer has any.
pub fn positions(view: &View, marks: &Rows) -> Result<(Vec<Xy>, Vec<Placed>)> {
    let (plane, figures) = (layer_of(view)?.plane, figures(view, marks)?);
    let anchors = match axes(view) {
        Some(axes) => by_block(marks.len(), |block| places(marks, axes, plane, block))?,
        None if view.spec.shape.column.is_some() => {
            let middle = |placed: &Placed| Some(placed.as_ref()?.0.main_extent()?.centre());
            figures.iter().map(|placed| middle(placed).unwrap_or([f64::NAN; 2])).collect()
        }
        None => {
            let all = view.unfiltered()?.len();
            let (across, mut spare) = ((all.max(marks.len()) as f64).sqrt().ceil().max(1.0) as u32, all as u32..);
            let place = |at: u32| {
                let at = if at == NO_ROW { spare.next().unwrap_or(at) } else { at };
                [f64::from(at % across), -f64::from(at / across)]
            };
            among_unfiltered(view, marks)?.into_iter().map(place).collect()
        }
    };
    Ok((anchors, figures))
}

/// The rows with the least, the least positive and the greatest value of each bound column, or the first of each category.
fn extremes(view: &View, marks: &Rows) -> Result<Rows> {
    let mut found: Vec<u32> = Vec::new();
    let bound = layer_of(view)?.shapes.iter().flat_map(|shape| shape.columns().map(move |own| (shape, own)));
    for (shape, (property, name)) in bound.filter(|(_, (own, _))| !matches!(own, Bound::Text | Bound::Angle)) {
        let column = view.column(name)?;
        let order = Order::of(marks.schema().field(column).data_type());
        let order = order.filter(|_| shape.bound(property).scale.as_deref() != Some(&ScaleKind::Category));
        found.extend(
            by_block(marks.len(), |block| {
                let (values, rows) = (marks.values(column, block.clone())?, block.start as u32..);
                let Some(order) = &order else {
                    let (texts, mut seen) = (cast(&values, &DataType::Utf8View)?, HashSet::default());
                    let firsts = rows.zip(texts.as_string_view()).filter(|(_, text)| seen.insert(*text));
                    return Ok(firsts.map(|(row, _)| row).take(MOST_CATEGORIES).collect());
                };
                let reals = order.reals(&values)?;
                let finite = || {
                    rows.clone().zip(&reals).filter_map(|(row, real)| Some((row, real.filter(|own| own.is_finite())?)))
                };
                let by_value = |one: &(u32, f64), other: &(u32, f64)| one.1.total_cmp(&other.1);
                let positive = finite().filter(|(_, real)| *real > 0.0).min_by(by_value);
                Ok([finite().min_by(by_value), positive, finite().max_by(by_value)]
                    .into_iter()
                    .flatten()
                    .map(|own| own.0)
                    .collect())
            })?
            .into_iter()
            .take(MOST_CATEGORIES),
        );
    }
    found.sort_unstable();
    found.dedup();
    Ok(marks.reordered(UInt32Array::from(found)).to_batch()?.into())
}

/// The box round all but the places that lie very far from the rest.
fn main_extent(all: Extent, sample: Vec<Xy>) -> Extent {
    let mut kept = all;
    for axis in (0..2).filter(|_| sample.len() >= 20) {
        let mut values: Vec<f64> = sample.iter().map(|place| place[axis]).collect();
        values.sort_unstable_by(f64::total_cmp);
        let [low, high] = [values.len() / 20, values.len() - 1 - values.len() / 20].map(|at| values[at]);
        let near = || {
            values.iter().copied().filter(|own| (low - 2.0 * (high - low)..=high + 2.0 * (high - low)).contains(own))
        };
        if all.low[axis] < low - 2.0 * (high - low) && low < high {
            kept.low[axis] = near().next().unwrap_or(low);
        }
        if all.high[axis] > high + 2.0 * (high - low) && low < high {
            kept.high[axis] = near().next_back().unwrap_or(high);
        }
    }
    kept
}

/// The box that is square on the canvas, and holds an extent.
fn root(extent: Option<Extent>, scale: Xy) -> Extent {
    let extent = extent.unwrap_or(Extent::at([0.0; 2]));
    let side = (0..2).map(|axis| extent.size()[axis] * scale[axis].abs()).fold(0.0, f64::max);
    let along = |axis: usize| (side / scale[axis].abs()).max(extent.low[axis].abs() * 1e-6).max(1e-12);
    extent.union(Extent::at([0, 1].map(|axis| extent.low[axis] + along(axis))))
}

fn spread(view: &View, marks: &Rows) -> Result<Spread> {
    let (layer, axes, (anchors, figures)) = (layer_of(view)?, axes(view), positions(view, marks)?);
    let is_placed = |place: &Xy| !place[0].is_nan();
    let extent = anchors.par_iter().copied().filter(is_placed).map(Extent::at).reduce_with(Extent::union);
    let index = Arc::new(SpatialIndex::new(root(extent, layer.scale), &anchors));
    let ends = layer.ends.as_ref().map(|[x, y]| Ok::<_, Error>([view.column(x)?, view.column(y)?])).transpose()?;
    let far_ends =
        ends.map_or(Ok(Vec::new()), |ends| by_block(marks.len(), |block| places(marks, ends, layer.plane, block)))?;
    let outlines = if axes.is_none() { &figures[..] } else { &[] };
    let covered = |row: usize, of_figure: fn(&(Arc<Figure>, Extent)) -> Option<Extent>| {
        let end = far_ends.get(row).copied().filter(is_placed).map(Extent::at);
        let figure = outlines.get(row).and_then(|own| of_figure(own.as_ref()?));
        end.into_iter().chain(figure).fold(Extent::at(anchors[row]), Extent::union)
    };
    let reach = |&row: &u32| {
        let (Extent { low, high }, anchor) = (covered(row as usize, |own| Some(own.1)), anchors[row as usize]);
        [0, 1].map(|axis| (anchor[axis] - low[axis]).max(high[axis] - anchor[axis]))
    };
    let entries = if far_ends.is_empty() && outlines.is_empty() { &[] } else { index.rows() };
    let mut reaches: Vec<(usize, Xy)> = entries.iter().map(reach).enumerate().collect();
    if reaches.len() > SPRAWLING {
        let girth = |(_, [x, y]): &(usize, Xy)| x * layer.scale[0].abs() + y * layer.scale[1].abs();
        reaches.select_nth_unstable_by(SPRAWLING, |one, other| girth(other).total_cmp(&girth(one)));
    }
    let mut sprawling: Vec<usize> = reaches.drain(..SPRAWLING.min(reaches.len())).map(|(entry, _)| entry).collect();
    sprawling.sort_unstable();
    let sampled = index.rows().iter().step_by(index.rows().len().div_ceil(2000).max(1));
    let sample: Vec<Extent> = sampled.map(|&row| covered(row as usize, |own| own.0.main_extent())).collect();
    let extent = extent.map(|extent| sample.iter().copied().fold(extent, Extent::union));
    Ok(Spread {
        extent: extent.map(|all| main_extent(all, sample.iter().flat_map(|own| [own.low, own.high]).collect())),
        reach: reaches.iter().fold([0.0; 2], |most, (_, own)| [0, 1].map(|axis| own[axis].max(most[axis]))),
        extremes: extremes(view, marks)?,
        unended: far_ends.iter().zip(&anchors).filter(|(end, anchor)| is_placed(anchor) && !is_placed(end)).count(),
        anchors: axes.map_or_else(|| Anchors::Listed(anchors.into()), Anchors::Columns),
        rows: marks.clone(),
        origins: Vec::new(),
        index,
        ends,
        figures,
        sprawling,
    })
}

/// Some rows of a table keep the order that all of them have in the index, so nothing is sorted again.
fn thinned(all: &Spread, marks: &Rows, ids: &[u32]) -> Spread {
    let mut words = vec![(0_u64, 0_u32); all.rows.len().div_ceil(64)];
    for (row, id) in ids.iter().enumerate().rev() {
        let (bits, first) = &mut words[*id as usize / 64];
        (*bits, *first) = (*bits | 1 << (id % 64), row as u32);
    }
    let number = |id: u32| {
        let ((bits, first), bit) = (words[id as usize / 64], 1 << (id % 64));
        (bits & bit != 0).then(|| first + (bits & (bit - 1)).count_ones())
    };
    Spread { rows: marks.clone(), index: Arc::new(all.index.renumbered(number)), ..all.clone() }
}

/// Nothing unless the view is a layer. `lit` are the marks that it highlights.
pub fn marks(moment: &Moment, marks: &Rows, lit: Option<&[bool]>) -> Result<Option<LayerMarks>> {
    let (view, Some(_)) = (&*moment.view, &moment.view.spec.layer) else { return Ok(None) };
    let memos = view.layer_memos();
    let unfiltered = memos.unfiltered.get((), || spread(view, &view.unfiltered()?).map(Arc::new))?;
    let is_plain =
        lists_a_table(view) && unfiltered.sprawling.is_empty() && unfiltered.figures.is_empty() && axes(view).is_some();
    let mut shown = match moment.sort {
        None if moment.is_unfiltered() => unfiltered.clone(),
        None if let Some(ids) = is_plain.then(|| marks.ids()).flatten() => Arc::new(thinned(&unfiltered, marks, &ids)),
        _ => Arc::new(spread(view, marks)?),
    };
    let origins = |parent: &Arc<View>| memos.origins.get(parent.id, || origins::of(view, parent));
    let mut origins =
        Vec::from_iter(moment.parents.iter().map(origins).collect::<Result<Vec<_>>>()?.into_iter().flatten());
    if !origins.is_empty() {
        let rows = among_unfiltered(view, marks)?;
        for own in &mut origins {
            own.marks = rows.iter().map(|&row| own.marks.get(row as usize).copied().unwrap_or(NO_ROW)).collect();
        }
        Arc::make_mut(&mut shown).origins = origins;
    }
    let lit = lit.map(|lit| Arc::new(shown.index.renumbered(|row| lit[row as usize].then_some(row))));
    Ok(Some(LayerMarks { shown, unfiltered, lit }))
}
