//! Several files as one table.

use std::path::PathBuf;
use std::sync::Arc;

use arrow::array::{ArrayRef, new_null_array};
use arrow::compute::{CastOptions, cast_with_options};
use arrow::datatypes::{DataType, Field, Schema, SchemaRef};
use foldhash::HashMap;
use provis_model::{Error, Result, json, suggest};

use crate::source::{Opened, Source};
use crate::typing::{self, Cells};
use crate::{Coded, Codes, Column, MOST_COLUMNS, ReadOptions, Table, files};

/// The columns of like files, matched by name.
pub struct Layout {
    pub names: Vec<String>,
    /// Whether each column's name was made up.
    pub is_unnamed: Vec<bool>,
    /// For each file and column, where the file has it.
    pub positions: Vec<Vec<Option<usize>>>,
}

pub fn unlike(file: &str, first: &str, how: &str) -> Error {
    Error::new(format!("`{file}` and `{first}` cannot be one table: {how}"))
        .help("give each kind of file a table of its own, as `provis open` does when you name the files")
}

impl Layout {
    /// From each file's name and its columns' names, of which some may be blank or repeated.
    pub fn new<'a>(files: impl Iterator<Item = (&'a str, Vec<String>)>) -> Result<Self> {
        let (mut layout, mut known) =
            (Self { names: Vec::new(), is_unnamed: Vec::new(), positions: Vec::new() }, HashMap::default());
        let mut first = None;
        for (file, given) in files {
            let named =
                (1..).zip(&given).map(|(at, name)| if name.is_empty() { format!("column_{at}") } else { name.clone() });
            let names = json::distinct(named);
            let (first, width) = *first.get_or_insert((file, names.len()));
            let shared = names.iter().filter(|name| known.contains_key(*name)).count();
            if !layout.positions.is_empty() && !names.is_empty() && 2 * shared <= names.len().min(width) && width > 0 {
                return Err(unlike(file, first, &format!("its columns are {}", suggest::list(&names))));
            }
            let mut positions = vec![None; layout.names.len()];
            for (position, name) in names.into_iter().enumerate() {
                let column = *known.entry(name.clone()).or_insert(layout.names.len());
                if column == layout.names.len() {
                    layout.names.push(name);
                    layout.is_unnamed.push(given[position].is_empty());
                    positions.push(None);
                }
                positions[column] = Some(position);
            }
            if layout.names.len() > MOST_COLUMNS {
                return Err(crate::table::too_many_columns().in_file(file));
            }
            layout.positions.push(positions);
        }
        layout.positions.iter_mut().for_each(|positions| positions.resize(layout.names.len(), None));
        Ok(layout)
    }
}

/// A type that holds the values of both.
fn wider(one: &DataType, other: &DataType) -> Option<DataType> {
    let is_text = |kind: &DataType| matches!(kind, DataType::Utf8 | DataType::LargeUtf8 | DataType::Utf8View);
    Some(match (one, other) {
        (DataType::Null, kind) | (kind, DataType::Null) => kind.clone(),
        _ if one == other => one.clone(),
        _ if one.is_integer() && other.is_integer() => DataType::Int64,
        _ if one.is_numeric() && other.is_numeric() => DataType::Float64,
        _ if is_text(one) && is_text(other) => DataType::Utf8View,
        (DataType::Timestamp(a, zone), DataType::Timestamp(b, other)) if zone == other => {
            DataType::Timestamp(*a.max(b), zone.clone())
        }
        _ => return None,
    })
}

/// A file with types of its own, which is opened again for each read so that few are open at once.
pub struct Part {
    pub source: Source,
    pub schema: SchemaRef,
    pub len: usize,
}

/// The columns of some files together, in types that hold the values of all.
pub fn united(files: &[String], schemas: &[SchemaRef]) -> Result<(Layout, Schema)> {
    let names = |schema: &SchemaRef| schema.fields().iter().map(|field| field.name().clone()).collect();
    let layout = Layout::new(files.iter().map(String::as_str).zip(schemas.iter().map(names)))?;
    let mut kinds = vec![DataType::Null; layout.names.len()];
    for ((schema, file), positions) in schemas.iter().zip(files).zip(&layout.positions) {
        for (kind, field) in kinds.iter_mut().zip(positions).filter_map(|(kind, at)| Some((kind, schema.field((*at)?))))
        {
            let clash = || {
                unlike(file, &files[0], &format!("its column `{}` is {}, not {kind}", field.name(), field.data_type()))
            };
            *kind = wider(kind, field.data_type()).ok_or_else(clash)?;
        }
    }
    let fields: Vec<Field> =
        layout.names.iter().zip(&kinds).map(|(name, kind)| Field::new(name, kind.clone(), true)).collect();
    Ok((layout, Schema::new(fields)))
}

pub fn stack(parts: Vec<Part>, options: &ReadOptions) -> Result<Table> {
    let (files, schemas): (Vec<_>, Vec<_>) = parts.iter().map(|part| (part.source.name(), part.schema.clone())).unzip();
    let (layout, schema) = united(&files, &schemas)?;
    let kinds = Vec::from_iter(schema.fields().iter().map(|field| field.data_type().clone()));
    let (len, options) = (parts.iter().map(|part| part.len).sum(), ReadOptions { narrow: false, ..options.clone() });
    // A column at a time, so that each can be made narrow before the next is read.
    let column = move |column: usize| {
        let (mut chunks, mut used): (Vec<ArrayRef>, _) = (Vec::new(), 0);
        for (part, positions) in parts.iter().zip(&layout.positions) {
            let Some(position) = positions[column] else {
                chunks.push(new_null_array(&kinds[column], part.len));
                continue;
            };
            let own = match part.source.open(&options)? {
                Opened::Typed(table) if (table.schema(), table.len()) == (&part.schema, part.len) => {
                    table.column(position)?
                }
                _ => return Err(crate::parquet::changed().in_file(part.source.name())),
            };
            used += own.bytes();
            options.check_size(used).map_err(|error| error.in_file(part.source.name()))?;
            for chunk in own.stored() {
                chunks.push(cast_with_options(
                    chunk,
                    &kinds[column],
                    &CastOptions { safe: false, ..CastOptions::default() },
                )?);
            }
        }
        Ok(Arc::new(Column::plain(&kinds[column], chunks)))
    };
    Table::lazy(Arc::new(schema), len, Box::new(move |wanted| wanted.iter().map(|&at| column(at)).collect()))
}

/// A row for each file, and a column for each `name=value` folder above them that is not one of those `stored`.
pub fn folder_values(stored: &Schema, paths: &[PathBuf], options: &ReadOptions) -> Result<Option<Table>> {
    let mut folders = crate::json::Records::untyped("the folders' names");
    for path in paths {
        let is_new = |(name, _): &(String, _)| stored.index_of(name).is_err();
        folders.push(
            files::partitions(path)
                .into_iter()
                .filter(is_new)
                .map(|(name, value)| (name, provis_model::Value::from(value)))
                .collect(),
        )?;
    }
    if folders.columns().is_empty() {
        return Ok(None);
    }
    Ok(Some(typing::table(&[Box::new(folders)], options)?.0))
}

/// The table with a column for each `name=value` folder above its files, which have so many rows each.
pub fn with_partitions(table: Table, paths: &[PathBuf], lens: Vec<usize>, options: &ReadOptions) -> Result<Table> {
    let Some(values) = folder_values(table.schema(), paths, options)? else { return Ok(table) };
    let fields: Vec<_> = table.schema().fields().iter().chain(values.schema().fields()).cloned().collect();
    let (own, len) = (table.schema().fields().len(), table.len());
    let spread = move |at: usize| {
        let files = lens.iter().enumerate().flat_map(|(file, &len)| std::iter::repeat_n(file, len));
        let by_file = Coded {
            values: values.column(at)?.slice(0..lens.len())?,
            codes: Arc::new(Codes::collect(lens.len(), files)),
        };
        let plain = || {
            Ok::<_, Error>(Column::plain(
                by_file.values.data_type(),
                vec![Column::Coded(by_file.clone()).slice(0..len)?],
            ))
        };
        Ok(Arc::new(by_file.map(by_file.values.clone())?.map_or_else(plain, |coded| Ok(Column::Coded(coded)))?))
    };
    let load = move |wanted: &[usize]| {
        wanted.iter().map(|&at| if at < own { table.column(at) } else { spread(at - own) }).collect()
    };
    Table::lazy(Arc::new(Schema::new(fields)), len, Box::new(load))
}
