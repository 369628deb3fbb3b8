//! Reads a dashboard's tables and plans its named queries.

use std::collections::HashMap;
use std::ops::RangeInclusive;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use arrow::array::RecordBatch;
use arrow::datatypes::SchemaRef;
use datafusion::catalog::TableProvider;
use provis_data::placed::Need;
use provis_data::{Input, Progress, ReadOptions, Shelf, Table};
use provis_lineage::placed::{Remote, Waiting};
use provis_lineage::{Catalog, Engine, NamedQuery, Pointer, Relation, Scope, Source, values};
use provis_model::spec::{Placed, ReadOption, Reading, Spec, TableSpec};
use provis_model::{Error, Result, suggest};

use crate::history::History;
use crate::selection::relax;
use crate::{Pace, Strategy};

/// The name that views read the log of events by, unless the dashboard has its own use for it.
pub const LOG: &str = "events";

#[derive(Clone, Debug)]
pub enum TableInput {
    File(Input),
    Arrow(SchemaRef, Vec<RecordBatch>),
}

impl From<PathBuf> for TableInput {
    fn from(path: PathBuf) -> Self {
        Self::File(Input::Paths(vec![path]))
    }
}

#[derive(Clone, Debug)]
pub struct Options {
    /// Tables to add, or to use in place of the dashboard's own.
    pub tables: Vec<(String, TableInput)>,
    /// Reader options, over those in the dashboard.
    pub reading: Vec<ReadOption>,
    pub strategy: Strategy,
    pub pace: Pace,
    /// The most bytes that one table or one query may use.
    pub memory: usize,
    /// The most bytes that cubes may take.
    pub cache: usize,
    pub progress: Progress,
    /// With one, files that have not changed are not read again.
    pub shelf: Option<Shelf>,
    /// With none, the dashboard has a history of its own, which is not saved.
    pub history: Option<History>,
    /// How long each result is held back, to try a dashboard as it would be over a slow source.
    pub latency: Option<RangeInclusive<Duration>>,
    /// For a dashboard that others use, the most bytes and the most time that their conditions may take.
    pub guests: Option<(usize, Duration)>,
    /// With one, Parquet files are left in place, and read there.
    pub cluster: Option<Arc<dyn Remote>>,
}

/// Half of the machine's memory.
fn default_memory() -> usize {
    let total = sysinfo::System::new().map_or(8 << 30, |mut system| {
        system.refresh_memory();
        system.cgroup_limits().map_or(system.total_memory(), |limits| limits.total_memory)
    });
    usize::try_from(total / 2).unwrap_or(usize::MAX).max(256 << 20)
}

impl Default for Options {
    fn default() -> Self {
        let (tables, reading, strategy, pace, progress, shelf, history, latency) = Default::default();
        Self {
            tables,
            reading,
            strategy,
            pace,
            memory: default_memory(),
            cache: 512 << 20,
            progress,
            shelf,
            history,
            latency,
            guests: None,
            cluster: None,
        }
    }
}

impl Options {
    /// Refuses a reader option for a table that is not one of these.
    pub fn check_reading(&self, tables: &[&str]) -> Result<()> {
        let unknown = self.reading.iter().find(|option| !tables.iter().any(|table| option.is_for(table)));
        unknown
            .and_then(|option| option.table.as_ref())
            .map_or(Ok(()), |table| Err(suggest::unknown("table", table, tables).context("--read")))
    }

    /// An engine with these limits.
    pub fn engine(&self) -> Result<Engine> {
        Engine::new(self.memory).map(|engine| self.on_cluster(engine))
    }

    fn on_cluster(&self, engine: Engine) -> Engine {
        let waiting = Waiting { progress: self.progress.clone(), is_patient: self.pace == Pace::Live };
        self.cluster.iter().fold(engine, |engine, cluster| engine.with_remote(cluster.clone(), waiting.clone()))
    }

    /// Reads a table, whose own reader options are `reading`. With `narrow`, columns are held as codes where they can be.
    pub fn read(
        &self,
        name: &str,
        input: &TableInput,
        mut reading: Reading,
        narrow: bool,
        need: Need,
    ) -> Result<Table> {
        for given in self.reading.iter().filter(|option| option.is_for(name)) {
            reading.set(&given.option, &given.value)?;
        }
        let (has_cluster, progress) = (self.cluster.is_some(), self.progress.clone());
        let options = ReadOptions { reading, narrow, memory: self.memory, need, has_cluster, progress };
        match (input, &self.shelf) {
            (TableInput::File(input), Some(shelf)) => shelf.read(input, &options)?.shared(),
            (TableInput::File(input), None) => input.read(&options),
            (TableInput::Arrow(schema, batches), _) if narrow => Table::from_batches(schema, batches)?.narrowed(),
            (TableInput::Arrow(schema, batches), _) => Table::from_batches(schema, batches),
        }
    }
}

/// The columns that a dashboard's SQL may read.
fn need_of(spec: &Spec) -> Need {
    let views = spec
        .views
        .iter()
        .chain(&spec.controls)
        .chain(&spec.inner)
        .flat_map(|view| view.tooltip.iter().chain([&view.sql]));
    values::need(views.chain(spec.queries.iter().map(|(_, sql)| sql)).map(|sql| sql.as_str()))
}

/// What all the views of a dashboard share.
#[derive(Clone)]
pub struct Context {
    pub spec: Arc<Spec>,
    /// All rows of every table.
    pub scope: Scope,
    pub catalog: Catalog,
    /// What runs the conditions in selections.
    pub conditions: Engine,
    pub strategy: Strategy,
    /// What went wrong with a table or a named query, whether or not a view reads it.
    pub errors: Vec<Error>,
    /// The names of the tables.
    tables: Vec<String>,
    pub log: Option<Arc<Relation>>,
}

impl Context {
    pub fn open(spec: &Spec, options: &Options) -> Result<Self> {
        let (engine, need) = (options.engine()?, need_of(spec));
        let mut catalog = Catalog::default();
        let mut tables: Vec<(&str, TableInput, Option<&TableSpec>)> = spec
            .tables
            .iter()
            .map(|own| (own.name.as_str(), TableInput::File(Input::Paths(own.paths.clone())), Some(own)))
            .collect();
        for (name, input) in &options.tables {
            if spec.queries.iter().any(|(query, _)| query.eq_ignore_ascii_case(name)) {
                return Err(
                    Error::new(format!("`{name}` is a query of the dashboard")).help("give the table another name")
                );
            }
            tables.retain(|(known, ..)| !known.eq_ignore_ascii_case(name));
            tables.push((name, input.clone(), None));
        }
        options.check_reading(&tables.iter().map(|(name, ..)| *name).collect::<Vec<_>>())?;
        for (name, input, own) in &tables {
            let table =
                options.read(name, input, own.map(|own| own.reading.clone()).unwrap_or_default(), true, need.clone());
            let table = table.map_err(|error| own.iter().fold(error, |error, own| error.at(&own.place)));
            catalog.insert(name, table.map(|table| Relation::base(name, table).into()));
        }

        let size = |source: &&Source| if let Source::Scan(scan) = source { scan.len() } else { 0 };
        if let Some(largest) = catalog.iter().map(|(_, source)| source).max_by_key(size).cloned().map(Arc::new) {
            catalog.insert("selected", Ok(Source::Pointer(Pointer::Selected, largest.clone())));
            catalog.insert("hovered", Ok(Source::Pointer(Pointer::Hovered, largest)));
        }
        let mut context = Self {
            spec: Arc::new(spec.clone()),
            scope: Scope::new(&engine, HashMap::new()),
            conditions: options.guests.map_or(Ok(engine), |(memory, time)| {
                Engine::for_guests(memory, time).map(|own| options.on_cluster(own))
            })?,
            catalog,
            strategy: options.strategy,
            errors: Vec::new(),
            tables: tables.iter().map(|(name, ..)| name.to_string()).collect(),
            log: None,
        };
        context.plan_queries(spec.queries.iter().collect());
        Ok(context)
    }

    pub fn engine(&self) -> &Engine {
        self.scope.engine()
    }

    fn names(&self) -> impl Iterator<Item = &String> {
        self.tables.iter().chain(self.spec.queries.iter().map(|(name, _)| name))
    }

    pub fn tables_alone(&self) -> Catalog {
        let mut catalog = Catalog::default();
        self.tables.iter().for_each(|name| catalog.insert(name, self.catalog.get(name).cloned()));
        catalog
    }

    /// The dashboard's own tables.
    pub fn base_tables(&self) -> Vec<Arc<Relation>> {
        let base = |name: &String| {
            if let Source::Scan(scan) = self.catalog.find(name)? { Some(scan.relation.clone()) } else { None }
        };
        self.tables.iter().filter_map(base).collect()
    }

    /// The rows of a table that a condition keeps.
    pub fn rows_where(&self, table: &Arc<Relation>, sql: &str) -> Result<roaring::RoaringBitmap> {
        let all = Source::from(table.clone()).into_plan(table.name())?;
        let kept = self.conditions.filter(&all, &Placed::alone("the condition", sql), &self.tables_alone())?;
        let kept = provis_lineage::plan::project(self.scope.bind(&kept, None)?, Vec::new())?;
        let kept = if table.is_placed() { self.conditions.whole(&kept) } else { self.conditions.capture(&kept) }?;
        kept.backward(&kept.all_rows(), table)
    }

    pub fn has_room_for_log(&self) -> bool {
        !self.names().any(|name| name.eq_ignore_ascii_case(LOG))
    }

    pub fn is_log(&self, table: &Relation) -> bool {
        self.log.as_ref().is_some_and(|log| log.id() == table.id())
    }

    /// Queries may read one another in any order, so each round plans those whose inputs are ready.
    pub fn plan_queries(&mut self, mut waiting: Vec<&(String, Placed<String>)>) {
        let (engine, catalog) = (self.scope.engine(), &mut self.catalog);
        for (name, sql) in &waiting {
            let error = Error::new(format!("the query `{name}` reads itself, directly or through others"));
            catalog.insert(name, Err(error.help("for recursion, use WITH RECURSIVE inside one query").at(&sql.place)));
        }
        let mut changed = true;
        for _ in 0..=waiting.len() {
            if !std::mem::take(&mut changed) {
                break;
            }
            waiting.retain(|(name, sql)| {
                let planned = engine
                    .plan(sql, catalog)
                    .map(|plan| Source::Query(Arc::new(NamedQuery { name: name.clone(), plan })));
                let failure = planned.as_ref().err().map(Error::location);
                changed |= failure != catalog.get(name).err().as_ref().map(Error::location);
                catalog.insert(name, planned);
                failure.is_some()
            });
        }
        let of_edges = self.spec.edges.iter().filter_map(|edges| relax::plan_edges(self, edges).err());
        let of_levels =
            self.spec.hierarchies.iter().flat_map(|levels| levels.iter().map(move |level| (level, &levels.place)));
        let of_levels = of_levels.filter_map(|(level, place)| Some(self.check_column(level).err()?.at(place)));
        self.errors =
            self.names().filter_map(|name| self.catalog.get(name).err()).chain(of_edges).chain(of_levels).collect();
    }

    fn check_column(&self, name: &str) -> Result<()> {
        let schemas: Vec<SchemaRef> = self.catalog.iter().map(|(_, source)| source.schema()).collect();
        let columns = || schemas.iter().flat_map(|schema| schema.fields()).map(|field| field.name());
        let is_known = columns().any(|known| known.to_lowercase() == name.to_lowercase());
        if is_known { Ok(()) } else { Err(suggest::unknown("column", name, columns())) }
    }
}
