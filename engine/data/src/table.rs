//! A table whose columns are read when they are first used.

use std::fmt;
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use arrow::array::{ArrayRef, RecordBatch};
use arrow::compute::cast;
use arrow::datatypes::{DataType, Field, Schema, SchemaRef};
use parking_lot::Mutex;
use provis_model::rows::RowSource;
use provis_model::spec::Reading;
use provis_model::text::thousands;
use provis_model::{Error, Result, Rows, json};

use crate::Column;
use crate::placed::Placed;

/// Row ids are 32 bits, and the last value stands for no row.
pub const MOST_ROWS: usize = u32::MAX as usize - 1;

pub const MOST_COLUMNS: usize = 10_000;

pub(crate) fn too_many_columns() -> Error {
    Error::new(format!("a table can have at most {} columns", thousands(MOST_COLUMNS)))
        .help("check the delimiter, or keep fewer columns")
}

/// `what` cannot be done with a table that is left in place.
pub fn needs_loading(what: &str) -> Error {
    Error::new(format!("{what} needs a loaded table, and this one is left in place"))
        .help(format!("to load it, {}, with enough --memory", Reading::how("in_place", "false")))
}

/// Reads the columns at some positions.
pub(crate) type Loader = Box<dyn Fn(&[usize]) -> Result<Vec<Arc<Column>>> + Send + Sync>;

pub struct Table {
    schema: SchemaRef,
    len: usize,
    columns: Vec<OnceLock<Arc<Column>>>,
    /// Locked while it runs, so that no column is read twice. With it is the time that it has taken.
    loader: Mutex<(Loader, Duration)>,
    is_narrow: bool,
    /// Its files, if it is left in place. Then only queries can read it.
    placed: Option<Arc<Placed>>,
}

/// The type in which a column is held: Provis keeps dictionaries of its own.
pub(crate) fn held_type(kind: &DataType) -> DataType {
    match kind {
        DataType::Dictionary(_, values) => values.as_ref().clone(),
        _ => kind.clone(),
    }
}

pub(crate) fn held_array(array: &ArrayRef) -> Result<ArrayRef> {
    Ok(cast(array, &held_type(array.data_type()))?)
}

/// The schema in which columns are held, with a distinct name for each.
pub fn held_schema(schema: &Schema) -> SchemaRef {
    let named = json::distinct_names(schema.fields()).into_iter().zip(schema.fields());
    Arc::new(Schema::new(
        named.map(|(name, field)| Field::new(name, held_type(field.data_type()), true)).collect::<Vec<_>>(),
    ))
}

impl Table {
    pub(crate) fn lazy(schema: SchemaRef, len: usize, loader: Loader) -> Result<Self> {
        if schema.fields().len() > MOST_COLUMNS {
            return Err(too_many_columns());
        }
        if len > MOST_ROWS {
            let error = Error::new(format!("{} rows are over the limit of {}", thousands(len), thousands(MOST_ROWS)));
            return Err(error.help("filter or split the table"));
        }
        Ok(Self {
            columns: vec![OnceLock::new(); schema.fields().len()],
            schema,
            len,
            loader: Mutex::new((loader, Duration::ZERO)),
            is_narrow: false,
            placed: None,
        })
    }

    pub(crate) fn in_place(placed: Arc<Placed>) -> Result<Self> {
        let table = Self::lazy(placed.schema.clone(), 0, Box::new(|_| Err(needs_loading("reading all of its rows"))))?;
        Ok(Self { len: placed.rows() as usize, is_narrow: true, placed: Some(placed), ..table })
    }

    pub fn placed(&self) -> Option<&Arc<Placed>> {
        self.placed.as_ref()
    }

    /// Another handle on the same table.
    pub fn shared(self: &Arc<Self>) -> Result<Self> {
        let whole = self.clone();
        let table = Self::lazy(self.schema.clone(), 0, Box::new(move |wanted| whole.columns(wanted)))?;
        Ok(Self { len: self.len, placed: self.placed.clone(), ..table })
    }

    pub fn from_columns(schema: &Schema, len: usize, columns: Vec<Arc<Column>>) -> Result<Self> {
        let table =
            Self::lazy(held_schema(schema), len, Box::new(|_| Err(Error::new("the table has no such column"))))?;
        Ok(Self { columns: columns.into_iter().map(OnceLock::from).collect(), ..table })
    }

    /// A table of the first columns of `batches`: as many as `schema` has.
    pub fn from_batches(schema: &Schema, batches: &[RecordBatch]) -> Result<Self> {
        let column = |(at, field): (usize, &Arc<Field>)| {
            let chunk = |batch: &RecordBatch| match batch.columns().get(at) {
                Some(array) if array.data_type() == field.data_type() => held_array(array),
                _ => Err(Error::new(format!("the batches differ in column `{}`", field.name()))),
            };
            Ok(Arc::new(Column::plain(
                &held_type(field.data_type()),
                batches.iter().map(chunk).collect::<Result<_>>()?,
            )))
        };
        let columns = schema.fields().iter().enumerate().map(column).collect::<Result<_>>()?;
        Self::from_columns(schema, batches.iter().map(RecordBatch::num_rows).sum(), columns)
    }

    /// The same rows, with each column held as codes if it has few distinct values.
    pub fn narrowed(self) -> Result<Self> {
        if self.is_narrow {
            return Ok(self);
        }
        let (schema, len) = (self.schema.clone(), self.len);
        let (load, _) = self.loader.into_inner();
        // The plain columns are handed over, so that each is freed once it has been coded.
        let ready = Mutex::new(self.columns.into_iter().map(OnceLock::into_inner).collect::<Vec<_>>());
        let narrow = move |&at: &usize| {
            let known = ready.lock()[at].clone();
            let plain = known.map_or_else(|| load(&[at]).map(|mut loaded| loaded.remove(0)), Ok)?;
            let column = plain.coded()?.map_or(plain, |coded| Arc::new(Column::Coded(coded)));
            ready.lock()[at] = Some(column.clone());
            Ok(column)
        };
        Ok(Self::lazy(schema, len, Box::new(move |wanted| wanted.iter().map(&narrow).collect()))?.known_narrow(true))
    }

    /// Says whether the loader codes columns itself.
    pub(crate) fn known_narrow(self, is_narrow: bool) -> Self {
        Self { is_narrow, ..self }
    }

    /// Some of the columns under new names, with nothing copied.
    pub fn project(self: &Arc<Self>, schema: &Schema, columns: Vec<usize>) -> Result<Self> {
        let whole = self.clone();
        let loader = move |wanted: &[usize]| whole.columns(&wanted.iter().map(|&at| columns[at]).collect::<Vec<_>>());
        Self::lazy(held_schema(schema), self.len, Box::new(loader))
    }

    /// The same table with other values in one column, and nothing else copied.
    pub fn with_column(self: &Arc<Self>, at: usize, column: Column) -> Result<Self> {
        let mut fields = self.schema.fields().to_vec();
        fields[at] = Arc::new(fields[at].as_ref().clone().with_data_type(column.kind().clone()));
        let table = self.project(&Schema::new(fields), (0..self.columns.len()).collect())?;
        table.columns[at].get_or_init(|| Arc::new(column));
        Ok(table)
    }

    /// Whether both have the same columns, with the same values in the same order. Left in place, they must be the same files.
    pub fn has_rows_of(&self, other: &Self) -> Result<bool> {
        if (self.len, self.schema.fields()) != (other.len, other.schema.fields()) {
            return Ok(false);
        }
        if self.placed.is_some() || other.placed.is_some() {
            return Ok(self.placed.as_ref().map(|own| &own.files) == other.placed.as_ref().map(|own| &own.files));
        }
        for (one, other) in self.all_columns()?.iter().zip(other.all_columns()?) {
            for rows in (0..self.len.div_ceil(crate::BLOCK)).map(|block| crate::block_rows(block, self.len)) {
                if one.slice(rows.clone())? != other.slice(rows)? {
                    return Ok(false);
                }
            }
        }
        Ok(true)
    }

    pub fn schema(&self) -> &SchemaRef {
        &self.schema
    }

    pub fn len(&self) -> usize {
        self.len
    }

    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    /// The columns at these positions. Reading them uses rayon, so this must not be called from a rayon task.
    pub fn columns(&self, wanted: &[usize]) -> Result<Vec<Arc<Column>>> {
        let missing = || (0..self.columns.len()).filter(|at| wanted.contains(at) && self.columns[*at].get().is_none());
        if missing().next().is_some() {
            let (loader, spent) = &mut *self.loader.lock();
            let start = Instant::now();
            let missing: Vec<usize> = missing().collect();
            for (at, column) in missing.iter().zip(loader(&missing)?) {
                self.columns[*at].get_or_init(|| column);
            }
            *spent += start.elapsed();
        }
        Ok(wanted.iter().filter_map(|&at| self.columns[at].get().cloned()).collect())
    }

    pub fn column(&self, at: usize) -> Result<Arc<Column>> {
        Ok(self.columns(&[at])?.remove(0))
    }

    pub fn all_columns(&self) -> Result<Vec<Arc<Column>>> {
        self.columns(&(0..self.columns.len()).collect::<Vec<_>>())
    }

    /// Rows that are gathered only when they are looked at. `ids_at` gives the row id at each position.
    pub fn rows_at(&self, len: usize, ids_at: impl Fn(&[u32]) -> Vec<u32> + Send + Sync + 'static) -> Result<Rows> {
        struct Source<F>(Vec<Arc<Column>>, F);

        impl<F: Fn(&[u32]) -> Vec<u32> + Send + Sync> RowSource for Source<F> {
            fn gather(&self, column: usize, positions: &[u32]) -> Result<ArrayRef> {
                self.0[column].gather(&self.1(positions))
            }
        }
        Ok(Rows::lazy(self.schema.clone(), len, Arc::new(Source(self.all_columns()?, ids_at))))
    }

    pub fn rows(&self) -> Result<Rows> {
        self.rows_at(self.len, <[u32]>::to_vec)
    }

    pub fn time_loading(&self) -> Duration {
        self.loader.lock().1
    }

    /// The memory that the columns read so far take.
    pub fn bytes(&self) -> usize {
        self.columns.iter().filter_map(OnceLock::get).map(|column| column.bytes()).sum()
    }
}

impl fmt::Debug for Table {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{} rows of {}", self.len, self.schema)
    }
}
