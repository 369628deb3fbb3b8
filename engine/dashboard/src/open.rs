//! Reads a dashboard's tables and plans its named queries.

use std::collections::HashMap;
use std::path::PathBuf;
use std::sync::Arc;

use arrow::array::RecordBatch;
use arrow::datatypes::SchemaRef;
use provis_data::{Input, Progress, ReadOptions, Table};
use provis_lineage::{Catalog, Engine, NamedQuery, Pointer, Relation, Scope, Source};
use provis_model::spec::{Placed, Spec};
use provis_model::{Error, Result};

use crate::{Pace, Strategy};

#[derive(Clone, Debug)]
pub enum TableInput {
    File(Input),
    Arrow(SchemaRef, Vec<RecordBatch>),
}

impl TableInput {
    pub fn read(&self, options: &ReadOptions) -> Result<Table> {
        match self {
            Self::File(file) => file.read(options),
            Self::Arrow(schema, batches) if options.narrow => Table::from_batches(schema, batches)?.narrowed(),
            Self::Arrow(schema, batches) => Table::from_batches(schema, batches),
        }
    }
}

impl From<PathBuf> for TableInput {
    fn from(path: PathBuf) -> Self {
        Self::File(Input::File(path))
    }
}

#[derive(Clone, Debug)]
pub struct Options {
    /// Tables to add, or to use in place of the dashboard's own.
    pub tables: Vec<(String, TableInput)>,
    pub strategy: Strategy,
    pub pace: Pace,
    /// The most bytes that one query may use.
    pub memory: usize,
    /// The most bytes that cubes may take.
    pub cache: usize,
    pub progress: Progress,
}

/// Half of the machine's memory.
pub fn default_memory() -> usize {
    let total = sysinfo::System::new().map_or(8 << 30, |mut system| {
        system.refresh_memory();
        system.cgroup_limits().map_or(system.total_memory(), |limits| limits.total_memory)
    });
    usize::try_from(total / 2).unwrap_or(usize::MAX).max(1 << 30)
}

impl Default for Options {
    fn default() -> Self {
        let (strategy, pace, progress) = Default::default();
        Self { tables: Vec::new(), strategy, pace, memory: default_memory(), cache: 512 << 20, progress }
    }
}

/// What all the views of a dashboard share.
pub struct Context {
    /// All rows of every table.
    pub scope: Scope,
    pub catalog: Catalog,
    pub strategy: Strategy,
    /// What went wrong with a table or a named query, whether or not a view reads it.
    pub errors: Vec<Error>,
}

impl Context {
    pub fn open(spec: &Spec, options: &Options) -> Result<Self> {
        let engine = Engine::new(options.memory)?;
        let mut catalog = Catalog::default();
        let mut tables: Vec<(&str, TableInput, Option<&Placed<PathBuf>>)> =
            spec.tables.iter().map(|(name, path)| (name.as_str(), path.value.clone().into(), Some(path))).collect();
        for (name, input) in &options.tables {
            if spec.queries.iter().any(|(query, _)| query.eq_ignore_ascii_case(name)) {
                return Err(
                    Error::new(format!("`{name}` is a query of the dashboard")).help("give the table another name")
                );
            }
            tables.retain(|(known, ..)| !known.eq_ignore_ascii_case(name));
            tables.push((name, input.clone(), None));
        }
        for (name, input, path) in &tables {
            let table = input.read(&ReadOptions { narrow: true, progress: options.progress.clone() });
            let table = table.map_err(|error| path.iter().fold(error, |error, path| error.at(&path.place)));
            catalog.insert(name, table.map(|table| Relation::base(name, table).into()));
        }

        let size = |source: &&Source| if let Source::Scan(scan) = source { scan.len() } else { 0 };
        if let Some(largest) = catalog.iter().map(|(_, source)| source).max_by_key(size).cloned().map(Arc::new) {
            catalog.insert("selected", Ok(Source::Pointer(Pointer::Selected, largest.clone())));
            catalog.insert("hovered", Ok(Source::Pointer(Pointer::Hovered, largest)));
        }
        plan_queries(&engine, &spec.queries, &mut catalog);

        let names = tables.iter().map(|(name, ..)| *name).chain(spec.queries.iter().map(|(name, _)| name.as_str()));
        let errors = names.filter_map(|name| catalog.get(name).err()).collect();
        Ok(Self { scope: Scope::new(&engine, HashMap::new()), catalog, strategy: options.strategy, errors })
    }

    pub fn engine(&self) -> &Engine {
        self.scope.engine()
    }
}

/// Queries may read one another in any order, so each round plans those whose inputs are ready.
fn plan_queries(engine: &Engine, queries: &[(String, Placed<String>)], catalog: &mut Catalog) {
    for (name, sql) in queries {
        let error = Error::new(format!("the query `{name}` reads itself, directly or through others"));
        catalog.insert(name, Err(error.help("for recursion, use WITH RECURSIVE inside one query").at(&sql.place)));
    }
    let mut waiting: Vec<_> = queries.iter().collect();
    let mut changed = true;
    for _ in 0..=queries.len() {
        if !std::mem::take(&mut changed) {
            break;
        }
        waiting.retain(|(name, sql)| {
            let planned =
                engine.plan(sql, catalog).map(|plan| Source::Query(Arc::new(NamedQuery { name: name.clone(), plan })));
            let failure = planned.as_ref().err().map(Error::location);
            changed |= failure != catalog.get(name).err().as_ref().map(Error::location);
            catalog.insert(name, planned);
            failure.is_some()
        });
    }
}
