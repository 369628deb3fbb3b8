//! A GeoJSON feature as a record: a field for each property, and `geometry` as GeoJSON text.

use geojson::Geometry;
use provis_model::{Error, Key, Result, Value};

pub const GEOMETRY: &str = "geometry";

pub fn is_feature(fields: &Key) -> bool {
    fields.get("type").is_some_and(|kind| kind == "Feature") && fields.contains_key(GEOMETRY)
}

pub fn is_geometry(fields: &Key) -> bool {
    fields.contains_key("type") && (fields.contains_key("coordinates") || fields.contains_key("geometries"))
}

/// `before` features come before this one.
pub fn record(mut feature: Key, before: usize) -> Result<Key> {
    let mut take = |name: &str| feature.get_mut(name).map(Value::take).filter(|value| !value.is_null());
    let mut record = if let Some(Value::Object(properties)) = take("properties") { properties } else { Key::new() };
    if let Some(id) = take("id") {
        record.entry("id").or_insert(id);
    }
    if let Some(property) = record.shift_remove(GEOMETRY) {
        record.insert(format!("{GEOMETRY}:1"), property);
    }
    let text = take(GEOMETRY)
        .map(|shape| serde_json::from_value::<Geometry>(shape).and_then(|shape| serde_json::to_string(&shape)));
    let invalid = |cause| {
        Error::new(format!("feature {} is not valid GeoJSON: {cause}", before + 1))
            .help("its geometry needs a type, and numbers as its coordinates")
    };
    record.insert(GEOMETRY.into(), text.transpose().map_err(invalid)?.into());
    Ok(record)
}
