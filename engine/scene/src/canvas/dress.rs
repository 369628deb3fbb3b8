//! A layer's rows as they are drawn: its scales, and its marks, read a block of the index at a time.

use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher, Hash};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use provis_model::canvas::{Spread, Xy, places};
use provis_model::snapshot::{ViewResult, ViewState};
use provis_model::spec::canvas::{Bound, LayerSpec, Placing, Shape, ShapeKind};
use provis_model::spec::{Channel, Placed};
use provis_model::{Key, Result, Rows, Value, json};

use super::mesh::Mesh;
use crate::chart::{Colors, Datum, Encoding, Field, Picked};
use crate::{Color, Theme, format};

/// How many entries of the index are read at once.
pub const BLOCK: usize = 64;

pub struct Dress {
    pub id: u64,
    pub spread: Arc<Spread>,
    pub layer: Arc<LayerSpec>,
    /// For each shape.
    pub scales: Vec<Scales>,
    keys: Vec<usize>,
    /// With the keys that it was made from, by whose address this is found.
    picked: Option<(Picked, Arc<[Key]>)>,
    theme: &'static Theme,
}

#[derive(Default)]
pub struct Scales {
    pub color: Option<(Encoding, Colors)>,
    /// For the size, the width and the height, each with the value that gives the shape's full length.
    pub lengths: [Option<(Encoding, f64)>; 3],
    angle: Option<Encoding>,
    text: Option<Encoding>,
    /// That of a polygon with points of its own.
    pub mesh: Option<Mesh>,
}

/// How a row changes a shape.
#[derive(Clone)]
pub struct Look {
    pub color: Option<Color>,
    /// Of the size as a whole, and then of the width and the height.
    pub factors: [f32; 3],
    /// In degrees.
    pub angle: f32,
    pub text: Option<Arc<str>>,
}

pub struct Mark {
    pub row: u32,
    pub at: Xy,
    pub end: Option<Xy>,
    pub is_picked: bool,
    /// With its hash, if the layer has portals.
    pub key: Option<(Arc<Key>, u64)>,
}

pub struct Block {
    pub marks: Vec<Mark>,
    /// For each shape, one for each mark, or none if nothing of the shape is bound.
    pub looks: Vec<Vec<Look>>,
}

pub fn hash_of(value: impl Hash) -> u64 {
    BuildHasherDefault::<DefaultHasher>::new().hash_one(value)
}

pub static PLAIN: Look = Look { color: None, factors: [1.0; 3], angle: 0.0, text: None };

/// Nothing if there is no such column, as there may not be while the studio is ahead of the results.
fn encoding(channel: &Channel, result: &ViewResult) -> Option<Encoding> {
    let (given, mut names) =
        (channel.column.as_ref()?, result.marks.schema().fields().iter().map(|field| field.name()));
    let name = names
        .clone()
        .find(|own| **own == **given)
        .or_else(|| names.find(|own| own.to_lowercase() == given.to_lowercase()))?;
    let column = Some(Placed { value: name.clone(), place: given.place.clone() });
    Encoding::of(&Channel { column, ..channel.clone() }, result).ok()?
}

impl Scales {
    /// With `follow`, they go by the rows that are shown, and not by all.
    fn new(shape: &Shape, result: &ViewResult, [shown, all]: [&Spread; 2], follow: bool) -> Self {
        let field = |property: Bound| {
            let encoding = encoding(shape.bound(property), result)?;
            Some(Field {
                shown: encoding.read(&shown.extremes).ok()?,
                unfiltered: encoding.read(&all.extremes).ok()?,
                encoding,
            })
        };
        let length = |field: Field| {
            let values = field.unfiltered.iter().filter(|_| !follow).chain(&field.shown).filter_map(Datum::real);
            let largest = values.map(f64::abs).fold(f64::MIN_POSITIVE, f64::max);
            (field.encoding, largest)
        };
        Self {
            color: field(Bound::Color).map(|field| (field.encoding.clone(), Colors::new(Some(&field), follow))),
            lengths: [Bound::Size, Bound::Width, Bound::Height].map(|property| field(property).map(length)),
            angle: encoding(shape.bound(Bound::Angle), result),
            text: encoding(shape.bound(Bound::Text), result),
            mesh: (shape.kind == ShapeKind::Polygon && !shape.points.is_empty())
                .then(|| Mesh::ring(shape.points.clone())),
        }
    }

    fn looks(&self, rows: &Rows, theme: &Theme) -> Result<Vec<Look>> {
        let mut looks = vec![PLAIN.clone(); rows.len()];
        let mut each = |encoding: &Encoding, set: &dyn Fn(&mut Look, &Datum)| {
            encoding.read(rows).map(|data| looks.iter_mut().zip(&data).for_each(|(look, datum)| set(look, datum)))
        };
        if let Some((encoding, colors)) = &self.color {
            let color = |datum: &Datum| {
                if matches!(datum, Datum::Odd(_)) { theme.ghost } else { colors.of(Some(datum), theme) }
            };
            each(encoding, &|look, datum| look.color = Some(color(datum)))?;
        }
        for (at, (encoding, largest)) in
            self.lengths.iter().enumerate().filter_map(|(at, own)| Some((at, own.as_ref()?)))
        {
            let share = |datum: &Datum| (datum.real().unwrap_or(0.0) / largest).clamp(-1.0, 1.0) as f32;
            each(encoding, &|look, datum| {
                look.factors[at] = if at == 0 { share(datum).max(0.0).sqrt() } else { share(datum) }
            })?;
        }
        if let Some(encoding) = &self.angle {
            each(encoding, &|look, datum| look.angle = (datum.real().unwrap_or(0.0) % 360.0) as f32)?;
        }
        if let Some(Encoding { column, format, .. }) = &self.text {
            let words = format::values(&rows.column(*column)?, *format)?;
            looks.iter_mut().zip(words).for_each(|(look, word)| look.text = word.map(Arc::from));
        }
        Ok(looks)
    }
}

impl Dress {
    /// Of the shown marks, which are the first of `spreads`. With no `state`, of ghosts, which have no colours.
    pub fn new(
        layer: &Arc<LayerSpec>,
        result: &ViewResult,
        spreads: [&Arc<Spread>; 2],
        state: Option<&ViewState>,
        follow: bool,
        theme: &'static Theme,
    ) -> Self {
        static NEXT: AtomicU64 = AtomicU64::new(0);
        let picked = state.and_then(|state| state.picked.clone());
        Self {
            id: NEXT.fetch_add(1, Ordering::Relaxed),
            scales: layer
                .shapes
                .iter()
                .map(|shape| Scales::new(shape, result, spreads.map(|own| &**own), follow))
                .collect(),
            spread: spreads[0].clone(),
            layer: layer.clone(),
            keys: result.about.keys.clone(),
            picked: picked.map(|keys| (Picked::new(&keys), keys)),
            theme,
        }
    }

    fn keys_of(&self, rows: &Rows) -> Result<Vec<Key>> {
        let mut keys = vec![Key::new(); rows.len()];
        for &column in &self.keys {
            let name = rows.schema().field(column).name();
            let add = |(key, value): (&mut Key, Value)| drop(key.insert(name.clone(), value));
            keys.iter_mut().zip(json::values(&rows.column(column)?)?).for_each(add);
        }
        Ok(keys)
    }

    pub fn block(&self, block: usize) -> Result<Block> {
        let (all, plane) = (self.spread.index.rows(), self.layer.plane);
        let numbers = &all[block * BLOCK..all.len().min((block + 1) * BLOCK)];
        let (rows, anchors) = self.spread.read(numbers, plane)?;
        let ends = self.spread.ends.map_or(Ok(Vec::new()), |ends| places(&rows, ends, plane, 0..rows.len()))?;
        let picked = self.picked.as_ref().map_or(Ok(Vec::new()), |(picked, _)| picked.among(&rows, &self.keys))?;
        let has_portals =
            self.layer.shapes.iter().any(|shape| shape.portal.is_some() && shape.placing == Placing::Rows);
        let mut keys = if has_portals { self.keys_of(&rows)? } else { Vec::new() }.into_iter();
        let mark = |(at, (&row, anchor)): (usize, (&u32, Xy))| Mark {
            row,
            at: anchor,
            end: ends.get(at).copied().filter(|end| !end[0].is_nan()),
            is_picked: picked.get(at) == Some(&true),
            key: keys.next().map(|key| (hash_of(&key), key)).map(|(hash, key)| (Arc::new(key), hash)),
        };
        let looks = |(shape, scales): (&Shape, &Scales)| match shape.columns().next() {
            Some(_) => scales.looks(&rows, self.theme),
            None => Ok(Vec::new()),
        };
        Ok(Block {
            marks: numbers.iter().zip(anchors).enumerate().map(mark).collect(),
            looks: self.layer.shapes.iter().zip(&self.scales).map(looks).collect::<Result<_>>()?,
        })
    }
}
