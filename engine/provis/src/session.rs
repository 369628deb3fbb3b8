use std::path::PathBuf;

use arrow::array::RecordBatch;
use arrow::datatypes::Schema;
use provis_dashboard::{Options, TableInput};
use provis_lineage::{Engine, Relation, bitmap};
use provis_model::spec::Placed;

use crate::Result;
use crate::dashboard::arrow_table;
use crate::error::Public;

/// SQL with lineage. `CREATE VIEW` runs a query and keeps its result, so that it can be traced.
///
/// A row is known by its position in its table or result, from 0.
///
/// ```
/// use provis::arrow::{array::record_batch, datatypes as arrow_schema};
///
/// let mut session = provis::Session::new()?;
/// session.add_table("sales", [record_batch!(("city", Utf8, ["Oslo", "Lima", "Oslo"]), ("sum", Int32, [3, 4, 5]))?])?;
/// session.sql("CREATE VIEW totals AS SELECT city, sum(sum) AS total FROM sales GROUP BY city ORDER BY city")?;
///
/// assert_eq!(session.backward_trace("totals", &[1], "sales")?, [0, 2]);
/// assert_eq!(session.forward_trace("sales", &[1], "totals")?, [0]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Session {
    inner: provis_lineage::Session,
    options: Options,
}

/// A column of a table that feeds a column of a result.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct ColumnSource {
    /// The table's name.
    pub table: String,
    /// The column's name.
    pub column: String,
}

impl Session {
    /// A session with no tables.
    pub fn new() -> Result<Self> {
        let options = Options::default();
        Ok(Self { inner: provis_lineage::Session::new(Engine::new(options.memory).public()?, true), options })
    }

    fn add(&mut self, name: &str, input: &TableInput) -> Result<()> {
        self.inner.add_table(
            name,
            self.options
                .read(name, input, Default::default(), false, provis_dashboard::Need::Columns([].into()))
                .public()?,
        );
        Ok(())
    }

    /// Adds a table, or replaces one. There must be at least one batch.
    pub fn add_table(&mut self, name: &str, batches: impl IntoIterator<Item = RecordBatch>) -> Result<()> {
        self.add(name, &arrow_table(name, batches).public()?)
    }

    /// Like [`Self::add_table`], from a file.
    pub fn add_table_file(&mut self, name: &str, path: impl Into<PathBuf>) -> Result<()> {
        self.add(name, &path.into().into())
    }

    /// What had to be assumed in reading files, since this was last called.
    pub fn take_notes(&mut self) -> Vec<String> {
        self.options.progress.take_notes().iter().map(ToString::to_string).collect()
    }

    /// Runs statements, and returns the result of the last. One with no result gives no columns.
    pub fn sql(&mut self, statements: &str) -> Result<RecordBatch> {
        let mut last = None;
        self.inner.run(&Placed::alone("sql", statements), |outcome| last = outcome.rows).public()?;
        last.map_or(Ok(RecordBatch::new_empty(Schema::empty().into())), |rows| rows.to_batch()).public()
    }

    /// The rows of `input`, a table or a result on the way, that contribute to any of these rows of `result`.
    pub fn backward_trace(&self, result: &str, rows: &[u64], input: &str) -> Result<Vec<u64>> {
        let (result, input) = (self.inner.relation(result).public()?, self.inner.relation(input).public()?);
        Ok(result.backward(&bitmap::collect(ids(&result, rows)?), &input).public()?.iter().map(u64::from).collect())
    }

    /// The rows of `result` that any table's rows behind these rows of `source` contribute to.
    pub fn forward_trace(&self, source: &str, rows: &[u64], result: &str) -> Result<Vec<u64>> {
        let (source, result) = (self.inner.relation(source).public()?, self.inner.relation(result).public()?);
        Ok(result
            .forward_from(&source, &bitmap::collect(ids(&source, rows)?))
            .public()?
            .iter()
            .map(u64::from)
            .collect())
    }

    /// For each column of a result, in order, the columns of tables that its values are computed from.
    pub fn column_lineage(&self, result: &str) -> Result<Vec<Vec<ColumnSource>>> {
        let own = |source: provis_lineage::SourceColumn| ColumnSource { table: source.table, column: source.column };
        Ok(self
            .inner
            .relation(result)
            .public()?
            .column_sources()
            .into_iter()
            .map(|sources| sources.into_iter().map(own).collect())
            .collect())
    }
}

fn ids(relation: &Relation, rows: &[u64]) -> Result<Vec<u32>> {
    let missing = |row| {
        provis_model::Error::new(format!(
            "`{}` has no row {row}: it has {}, counted from 0",
            relation.name(),
            relation.len()
        ))
    };
    rows.iter()
        .map(|&row| if row < relation.len() as u64 { Ok(row as u32) } else { Err(missing(row)) })
        .collect::<provis_model::Result<_>>()
        .public()
}
