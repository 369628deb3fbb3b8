//! The visual join: marks that are dropped on another canvas become a portal for each of its rows.

use provis_model::canvas::rounded;
use provis_model::snapshot::{Snapshot, ViewResult};
use provis_model::spec::canvas::alter::{Alteration, ShapeChange, number, record};
use provis_model::spec::edit;
use provis_model::{Action, Error, Result, Rows, Value, json};

use crate::board::{Board, Request};
use crate::canvas::{Viewport, rough};
use crate::geometry::Point;

/// How many values of each side are compared, to find the columns that a join is on.
const COMPARED: usize = 2000;
/// A portal's width over its height.
const WIDE: f32 = 1.35;

fn some_values(rows: &Rows, column: usize) -> foldhash::HashSet<String> {
    let values = rows.values(column, 0..rows.len().min(COMPARED)).and_then(|values| json::values(&values));
    values.unwrap_or_default().iter().filter(|value| !value.is_null()).map(Value::to_string).collect()
}

fn shares_a_table(one: &ViewResult, other: &ViewResult) -> bool {
    one.about.tables.iter().any(|table| other.about.tables.contains(table))
}

/// Whether a name is such as `customer_id`, for the column `id` of a result that reads `customers`.
fn refers(name: &str, column: &str, of: &ViewResult) -> bool {
    let name = name.to_lowercase();
    let stem = name.strip_suffix(&column.to_lowercase()).map(|stem| stem.trim_end_matches(['_', ' ', 'y']));
    stem.is_some_and(|stem| {
        stem.len() > 1 && of.about.tables.iter().any(|table| table.to_lowercase().starts_with(stem))
    })
}

/// A column of the tables behind `child`, and one of `host`, that most look like a key and a reference to it.
fn joining(snapshot: &Snapshot, child: &ViewResult, host: &ViewResult) -> Option<(String, String)> {
    let tables = snapshot.tables.iter().filter(|(name, _)| child.about.tables.contains(name));
    let mut best = (0.0, None);
    for &column in &host.about.keys {
        let (own, values) = (host.unfiltered.schema().field(column), some_values(&host.unfiltered, column));
        for field in tables.clone().flat_map(|(_, schema)| schema.fields()).filter(|_| !own.data_type().is_floating()) {
            let is_reference = refers(field.name(), own.name(), host) || refers(own.name(), field.name(), child);
            let has_name = is_reference || field.name().eq_ignore_ascii_case(own.name());
            let others = child.unfiltered.schema().index_of(field.name()).map(|at| some_values(&child.unfiltered, at));
            let shared = others.map(|others| {
                others.intersection(&values).count() as f64 / others.len().min(values.len()).max(1) as f64
            });
            // Small whole numbers are found in many columns, so for them only a name says much.
            let weight = if is_reference {
                8.0
            } else if has_name && !own.name().eq_ignore_ascii_case("id") {
                2.0
            } else if own.data_type().is_numeric() && !has_name {
                0.3
            } else {
                1.0
            };
            let score = shared.unwrap_or(if has_name { 0.4 } else { 0.0 })
                * weight
                * (values.len() as f64 / host.unfiltered.len().clamp(1, COMPARED) as f64);
            if score > best.0 {
                best = (score, Some((field.name().clone(), own.name().clone())));
            }
        }
    }
    best.1
}

/// The height in pixels at which most portals on a layer's marks would not touch.
fn spacing(viewport: &Viewport, layer: usize) -> f32 {
    let spots = viewport.picture.spots.iter().filter(|spot| spot.layer == layer && spot.row.is_some());
    let anchors: Vec<Point> = spots.map(|spot| rough(spot.anchor)).collect();
    let room = |one: &Point| {
        let apart = anchors.iter().map(|other| ((one.x - other.x).abs() / WIDE).max((one.y - other.y).abs()));
        apart.filter(|apart| *apart > 0.0).fold(viewport.frame.rect.height() / 2.5, f32::min)
    };
    let mut rooms: Vec<f32> = anchors.iter().step_by(anchors.len().div_ceil(200).max(1)).map(room).collect();
    rooms.sort_unstable_by(f32::total_cmp);
    0.92 * rooms.get(rooms.len() / 4).copied().unwrap_or(40.0)
}

impl Board {
    /// The `on` for a layer's portals onto some layers or a chart. There is none if they share a table, or nothing joins them.
    pub fn join_on<'a>(&self, host: &str, children: impl Iterator<Item = &'a str> + Clone) -> Option<edit::Value> {
        let (snapshot, result) = (self.snapshot.as_ref()?, |name| self.layer_state(name)?.result.as_deref().ok());
        let (host, mut children) = (self.layer_state(host)?.result.as_deref().ok()?, children.filter_map(result));
        children.clone().all(|child| !shares_a_table(child, host)).then_some(())?;
        children
            .find_map(|child| joining(snapshot, child, host))
            .map(|(column, own)| record([(column.as_str(), own.into())]))
    }

    /// The layer whose selection is under a point.
    pub(super) fn carried(&self, view: usize, at: Point) -> Option<String> {
        let viewport = self.places[view].viewport.as_ref()?;
        let (picture, state) =
            (&viewport.picture, |position: usize| self.layer_state(&viewport.picture.layers[position].name));
        let is_picked = |spot: &&crate::canvas::Spot| {
            let picked = state(spot.layer).and_then(|own| own.picked.as_ref());
            picked.zip(picture.key_of(spot)).is_some_and(|(picked, key)| picked.contains(&key))
        };
        let brushed = || {
            let selected =
                (0..picture.layers.len()).rev().find(|&own| state(own).is_some_and(|own| !own.selection.is_empty()));
            selected.filter(|_| viewport.brushes.iter().any(|brush| brush.contains(at)))
        };
        let position =
            picture.spot_at(at, |spot| spot.row.is_some()).filter(is_picked).map(|spot| spot.layer).or_else(brushed)?;
        Some(picture.layers[position].name.to_string())
    }

    fn join(&self, from: usize, layer: &str, at: Point) -> Result<Vec<Alteration>> {
        let astray =
            || Error::new("the marks were not dropped on another canvas").help("let go over the marks of another view");
        let (onto, viewport) = self.viewport_at(at).ok_or_else(astray)?;
        let ((_, source), (_, target)) = self.canvas_in(from).zip(self.canvas_in(onto)).ok_or_else(astray)?;
        if *source.name == *target.name {
            return Err(astray());
        }
        let (picture, bare) =
            (&viewport.picture, || Error::new(format!("canvas `{}` has no rows in view", *target.name)));
        let under = picture.spot_at(at, |spot| spot.row.is_some()).map(|spot| spot.layer);
        let position = under.or_else(|| picture.position_of(&self.main_layer(onto)?)).ok_or_else(bare)?;
        let (host, snapshot) = (&picture.layers[position], self.snapshot.as_ref().ok_or_else(bare)?);
        let state = snapshot.state(layer).ok_or_else(bare)?;
        let (child, rows) = (state.result.clone()?, host.result.as_ref().ok_or_else(bare)?);
        let unsaid = || Error::new("this selection cannot be written as a condition").help("pick the marks instead");
        let sql = state.wording.as_ref().and_then(|wording| wording.sql()).ok_or_else(unsaid)?;
        let unrelated = || {
            let error = Error::new(format!(
                "layers `{layer}` and `{}` share no table, and no column seems to join them",
                host.name
            ));
            error.help("give them a column of the same name, or write the portal's `on` in the file")
        };
        let on = (!shares_a_table(&child, rows))
            .then(|| self.join_on(&host.name, [layer].into_iter()).ok_or_else(unrelated))
            .transpose()?;
        let height = f64::from(spacing(viewport, position)) / viewport.frame.zoom();
        let side = |side: f64| Some(number(rounded(side, side / 100.0)));
        let settings = vec![
            ("kind", Some("portal".into())),
            ("canvas", Some(source.name.as_str().into())),
            ("units", Some("canvas".into())),
            ("width", side(height * f64::from(WIDE))),
            ("height", side(height)),
            ("on", on),
            ("only", Some(record([("layer", layer.into()), ("sql", sql.into())]))),
        ];
        Ok(vec![Alteration::Shape(host.name.to_string(), host.layer.shapes.len(), ShapeChange::Insert(settings))])
    }

    pub(super) fn drop_on(&mut self, from: usize, layer: &str, at: Point) -> Option<Request> {
        // The portals keep the selection, which would otherwise go on filtering everything else.
        let clear = Request::Send(vec![Action::Clear { view: Some(layer.into()) }]);
        Some(
            self.join(from, layer, at)
                .map_or_else(Request::Refuse, |made| Request::Several(vec![clear, Request::Alter(made, true)])),
        )
    }
}
