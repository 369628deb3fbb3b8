//! Checks the columns that a layer names against its result, and finds those that place its rows.

use arrow::datatypes::Schema;
use provis_model::order::Order;
use provis_model::spec::canvas::{Bound, LayerSpec, Placing, Shape, ShapeKind};
use provis_model::spec::{Placed, ViewSpec};
use provis_model::{Error, Result, json};

use crate::view::channels::{check, find};

/// The usual names of the two parts of a position.
const POSITIONS: [[&str; 2]; 5] =
    [["x", "y"], ["longitude", "latitude"], ["lon", "lat"], ["lng", "lat"], ["long", "lat"]];

fn draws_geometry(shape: &&Shape) -> bool {
    matches!(shape.kind, ShapeKind::Polygon | ShapeKind::Polyline) && shape.points.is_empty()
}

/// Fills in `x` and `y`, or the geometry, of a layer that names neither.
pub fn settle(spec: &mut ViewSpec, layer: &LayerSpec, schema: &Schema) -> Result<()> {
    let name = spec.name.clone();
    let kind = |column: &Placed<String>| {
        let at = find(schema, column).map_err(|error| error.context(format!("layer `{}`", *name)).at(&column.place))?;
        Ok::<_, Error>(schema.field(at).data_type())
    };
    let column = |at: usize| Placed { value: schema.field(at).name().clone(), place: name.place.clone() };
    let named = POSITIONS.iter().find_map(|[x, y]| Some([find(schema, x).ok()?, find(schema, y).ok()?]));
    let needs_geometry = layer.shapes.iter().any(|shape| draws_geometry(&shape));
    if spec.shape.column.is_none() && (needs_geometry || spec.x.column.is_none() && named.is_none()) {
        spec.shape.column = find(schema, "geometry").ok().map(column);
    }
    if needs_geometry && spec.shape.column.is_none() {
        let error = Error::new(format!("layer `{}` has no geometry for its outlines", *name));
        return Err(error.help("add geometry = \"COLUMN\" to the layer, or `points` to the shape").at(&name.place));
    }
    let has_rows = layer.shapes.iter().any(|shape| shape.placing == Placing::Rows);
    if spec.x.column.is_none() && spec.shape.column.is_none() {
        let mut numbers = (0..schema.fields().len()).filter(|&at| schema.field(at).data_type().is_numeric());
        let is_number =
            |both: &[usize; 2]| has_rows || both.iter().all(|&at| schema.field(at).data_type().is_numeric());
        if let Some([x, y]) = named.filter(is_number).or_else(|| Some([numbers.next()?, numbers.next()?])) {
            (spec.x.column, spec.y.column) = (Some(column(x)), Some(column(y)));
        }
    }
    for column in [&spec.x.column, &spec.y.column].into_iter().flatten().chain(layer.ends.iter().flatten()) {
        if Order::of(kind(column)?).is_none() {
            let error =
                Error::new(format!("`{}` holds {}, which is no position", **column, json::describe(kind(column)?)));
            let help = "use a number or a date. With no `x` and `y`, and fewer than two numbers, rows go in a grid";
            return Err(error.help(help).at(&column.place));
        }
    }
    for shape in &layer.shapes {
        for (property, column) in shape.columns() {
            let is_length = matches!(property, Bound::Width | Bound::Height);
            check(&if is_length { Bound::Size } else { property }.to_string(), shape.bound(property), kind(column)?)?;
        }
        shape.portal.iter().flat_map(|portal| &portal.on).try_for_each(|(_, own)| kind(own).map(drop))?;
    }
    Ok(())
}
