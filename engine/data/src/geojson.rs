//! GeoJSON features as rows: a column for each property, and `geometry` as GeoJSON text.

use std::sync::Arc;

use arrow::json::ReaderBuilder;
use arrow::json::reader::infer_json_schema_from_iterator;
use geojson::{Feature, GeoJson};
use provis_model::{Error, Result, Value};

use crate::{Progress, Table};

const GEOMETRY: &str = "geometry";

pub fn read(name: &str, text: &str, _: &Progress) -> Result<Table> {
    let invalid = |cause: serde_json::Error| {
        let reason = cause.to_string();
        let error = Error::new(format!("not valid GeoJSON: {}", reason.split(" at line ").next().unwrap_or_default()));
        error.help("a table is a FeatureCollection").in_file(format!("{name}:{}:{}", cause.line(), cause.column()))
    };
    let features = match serde_json::from_str(text).map_err(invalid)? {
        GeoJson::FeatureCollection(collection) => collection.features,
        GeoJson::Feature(feature) => vec![feature],
        GeoJson::Geometry(geometry) => vec![geometry.into()],
    };
    let records: Vec<Value> = features.into_iter().map(record).collect::<Result<_, _>>().map_err(invalid)?;
    let always = serde_json::json!({GEOMETRY: ""});
    let schema = Arc::new(infer_json_schema_from_iterator(records.iter().chain([&always]).map(Ok))?);
    let builder = ReaderBuilder::new(schema.clone()).with_coerce_primitive(true).with_batch_size(records.len().max(1));
    let mut decoder = builder.build_decoder()?;
    decoder.serialize(&records)?;
    Table::from_batches(&schema, decoder.flush()?.as_slice())
}

fn record(feature: Feature) -> serde_json::Result<Value> {
    let mut record = feature.properties.unwrap_or_default();
    if let Some(id) = feature.id {
        record.entry("id").or_insert(serde_json::to_value(id)?);
    }
    if let Some(property) = record.shift_remove(GEOMETRY) {
        record.insert(format!("{GEOMETRY}:1"), property);
    }
    record.insert(GEOMETRY.into(), feature.geometry.as_ref().map(serde_json::to_string).transpose()?.into());
    Ok(record.into())
}
