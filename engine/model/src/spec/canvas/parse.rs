//! Reads the canvases and the layers, and checks the names by which they refer to one another.

use std::sync::Arc;

use super::{CanvasSpec, Child, LayerSpec, NO_ROWS, Placement, Shape, ShapeKind, ZoomSpeed};
use crate::canvas::{Camera, FURTHEST, LOWEST, Plane};
use crate::spec::entries::Entries;
use crate::spec::parse::channel;
use crate::spec::{Channel, Link, MOST_VIEWS, Mark, Placed, Projection, Spec, ViewSpec};
use crate::{Error, Result, suggest};

const MOST_SHAPES: usize = 64;

const CANVAS_KEYS: &[&str] = &["name", "title", "projection", "zoom", "home", "layers", "bookmarks", "protected"];
const LAYER_KEYS: &[&str] = &[
    "name",
    "title",
    "sql",
    "x",
    "y",
    "x2",
    "y2",
    "geometry",
    "shift",
    "scale",
    "link",
    "through",
    "tooltip",
    "shape",
    "protected",
];

/// A table with `x`, `y` and `elevation`, which may have some `others` too.
pub fn camera(entries: &Entries, others: &[&str]) -> Result<Camera> {
    entries.allow(&[others, &["x", "y", "elevation"]].concat())?;
    let part = |key: &str, least: f64| {
        let missing = || Error::new(format!("`{key}` is missing here")).help("give x, y and elevation");
        entries.real(key, least..=FURTHEST)?.ok_or_else(|| missing().at(&entries.place))
    };
    Ok(Camera { at: [part("x", -FURTHEST)?, part("y", -FURTHEST)?], elevation: part("elevation", LOWEST)? })
}

fn placement(entries: &Entries) -> Result<Placement> {
    entries.allow(&["name", "low", "high"])?;
    let (layer, end) = (entries.required_text("name", "LAYER")?, |key| entries.real(key, 0.0..=FURTHEST));
    match [end("low")?.unwrap_or(0.0), end("high")?.unwrap_or(f64::INFINITY)] {
        elevations @ [low, high] if low < high => Ok(Placement { layer, elevations }),
        _ => Err(Error::new(format!("layer `{}` is seen from no elevation", *layer))
            .help("make `low` less than `high`")
            .at(&entries.place)),
    }
}

/// Refuses the second of two names that are the same.
fn check_distinct<'a>(kind: &str, names: impl Iterator<Item = &'a Placed<String>>) -> Result<()> {
    let mut seen = std::collections::HashSet::new();
    names.into_iter().find(|name| !seen.insert(name.as_str())).map_or(Ok(()), |name| {
        Err(Error::new(format!("there is already a {kind} named `{}` here", **name)).at(&name.place))
    })
}

fn canvas(entries: &Entries) -> Result<CanvasSpec> {
    entries.allow(CANVAS_KEYS)?;
    let plane = match entries.word("projection")? {
        None => Plane::Flat,
        Some(Placed { value: Projection::Mercator, .. }) => Plane::Mercator,
        Some(Placed { value, place }) => {
            return Err(Error::new(format!("a canvas cannot be in {value}")).help("use mercator").at(&place));
        }
    };
    let bookmark = |own: &Entries| Ok((own.required_text("name", "PLACE")?, camera(own, &["name"])?));
    let bookmarks = entries.tables("bookmarks")?.iter().map(bookmark).collect::<Result<Vec<_>>>()?;
    let layers = entries.tables("layers")?.iter().map(placement).collect::<Result<Vec<_>>>()?;
    check_distinct("bookmark", bookmarks.iter().map(|(name, _)| name))?;
    check_distinct("layer", layers.iter().map(|own| &own.layer))?;
    Ok(CanvasSpec {
        name: entries.required_text("name", "map")?,
        title: entries.text("title")?.map(|title| title.value),
        plane,
        zoom: entries.word("zoom")?.map_or(ZoomSpeed::Logarithmic, |zoom| zoom.value),
        home: entries.table("home")?.map(|home| camera(&home, &[])).transpose()?,
        layers,
        bookmarks: bookmarks.into_iter().map(|(name, camera)| (name.value, camera)).collect(),
        is_protected: entries.flag("protected")?.unwrap_or(false),
    })
}

pub fn canvases(top: &Entries) -> Result<Vec<CanvasSpec>> {
    let all = top.tables("canvas")?;
    if let Some(extra) = all.get(MOST_VIEWS) {
        return Err(Error::new(format!("a dashboard can have at most {MOST_VIEWS} canvases")).at(&extra.place));
    }
    let canvases = all.iter().map(canvas).collect::<Result<Vec<_>>>()?;
    check_distinct("canvas", canvases.iter().map(|own| &own.name)).map(|()| canvases)
}

/// A `[[view]]` whose mark is a canvas.
pub fn view(entries: &Entries) -> Result<ViewSpec> {
    entries.allow(&["name", "title", "mark", "canvas", "width", "height"])?;
    let name = entries.required_text("name", "map")?;
    Ok(ViewSpec {
        canvas: Some(entries.text("canvas")?.unwrap_or_else(|| name.clone())),
        title: entries.text("title")?.map(|title| title.value),
        width: entries.count("width", 1..=12)?.unwrap_or(1),
        height: entries.count("height", 1..=6)?.unwrap_or(1),
        link: Link::None,
        ..ViewSpec::new(name, Placed::alone("a canvas", NO_ROWS), Mark::Canvas)
    })
}

/// Two keys that go together.
fn both(entries: &Entries, [one, other]: [&str; 2]) -> Result<Option<[Placed<String>; 2]>> {
    match (entries.text(one)?, entries.text(other)?) {
        (None, None) => Ok(None),
        _ => Ok(Some([entries.required_text(one, "COLUMN")?, entries.required_text(other, "COLUMN")?])),
    }
}

/// The shape of a layer that lists none.
pub(super) fn usual_kind(has_geometry: bool) -> ShapeKind {
    if has_geometry { ShapeKind::Polygon } else { ShapeKind::Point }
}

pub fn layer(entries: &Entries, canvases: &[CanvasSpec]) -> Result<ViewSpec> {
    entries.allow(LAYER_KEYS)?;
    let (name, geometry, listed) =
        (entries.required_text("name", "cities")?, channel(entries, "geometry")?, entries.tables("shape")?);
    if let Some(extra) = listed.get(MOST_SHAPES) {
        return Err(Error::new(format!("a layer can have at most {MOST_SHAPES} shapes")).at(&extra.place));
    }
    let mut shapes = listed.iter().map(Shape::parse).collect::<Result<Vec<_>>>()?;
    if !entries.names().any(|key| key == "shape") {
        shapes.push(Shape::new(usual_kind(geometry.column.is_some())));
    }
    let scale = entries.pair("scale")?;
    if let Some(flat) = scale.as_ref().filter(|scale| scale.iter().any(|factor| factor.abs() < 1.0 / FURTHEST)) {
        return Err(Error::new("a layer's scale cannot be zero").help("1 leaves an axis as it is").at(&flat.place));
    }
    let all = canvases.iter().flat_map(|canvas| canvas.layers.iter().map(move |own| (canvas, own)));
    let homes: Vec<(&CanvasSpec, &Placement)> = all.filter(|(_, own)| *own.layer == *name).collect();
    let plane = homes.first().map_or(Plane::Flat, |(canvas, _)| canvas.plane);
    if let Some((other, own)) = homes.iter().find(|(canvas, _)| canvas.plane != plane) {
        let names = format!("`{}` and `{}`", *homes[0].0.name, *other.name);
        let error = Error::new(format!("layer `{}` is on {names}, whose projections differ", *name));
        return Err(error.help("give them one projection, or a layer each").at(&own.layer.place));
    }
    let beside = || homes.iter().flat_map(|(canvas, own)| canvas.layers.iter().map(move |other| (other, *own)));
    let names = |test: fn(&Placement, &Placement) -> bool| {
        let found = beside().filter(|(other, own)| *other.layer != *name && test(other, own));
        Vec::from_iter(std::collections::BTreeSet::from_iter(found.map(|(other, _)| other.layer.value.clone())))
    };
    let layer = LayerSpec {
        ends: both(entries, ["x2", "y2"])?,
        shift: entries.pair("shift")?.map_or([0.0; 2], |shift| shift.value),
        scale: scale.map_or([1.0; 2], |scale| scale.value),
        is_protected: entries.flag("protected")?.unwrap_or(false),
        kin: names(|_, _| true),
        parents: names(Placement::gives_way_to),
        shapes,
        plane,
    };
    let [x, y] = both(entries, ["x", "y"])?.map_or([None, None], |both| both.map(Some));
    let sql = entries.text("sql")?.unwrap_or_else(|| Placed { value: NO_ROWS.into(), place: name.place.clone() });
    Ok(ViewSpec {
        layer: Some(Arc::new(layer)),
        title: entries.text("title")?.map(|title| title.value),
        x: Channel { column: x, ..Channel::default() },
        y: Channel { column: y, ..Channel::default() },
        shape: geometry,
        link: entries.word("link")?.map_or(Link::Filter, |link| link.value),
        through: entries.text("through")?,
        tooltip: entries.text("tooltip")?,
        ..ViewSpec::new(name, sql, Mark::Canvas)
    })
}

/// Refuses a name of a canvas, a layer or a chart that there is not.
pub fn check_names(spec: &Spec) -> Result<()> {
    let canvas = |name: &Placed<String>| spec.canvas(name).map(drop).map_err(|error| error.at(&name.place));
    let layer = |name: &Placed<String>| spec.layer(name).map(drop).map_err(|error| error.at(&name.place));
    if let Some(chart) = spec.inner.iter().find(|view| view.canvas.is_some()) {
        let error = Error::new("a [[chart]] cannot be a canvas").help("give the portal canvas = \"NAME\"");
        return Err(error.at(&chart.name.place));
    }
    spec.views.iter().flat_map(|view| &view.canvas).try_for_each(canvas)?;
    spec.canvases.iter().flat_map(|own| &own.layers).try_for_each(|own| layer(&own.layer))?;
    for portal in spec.layers().flat_map(|(_, own)| &own.shapes).flat_map(|shape| &shape.portal) {
        let charts = || spec.charts().map(|view| view.name.as_str());
        match &portal.child {
            Child::Canvas(name) => canvas(name)?,
            Child::Chart(name) if charts().any(|own| own == **name) => {}
            Child::Chart(name) => return Err(suggest::unknown("chart", name, charts()).at(&name.place)),
        }
        portal.only.iter().try_for_each(|only| layer(&only.layer))?;
    }
    Ok(())
}
