//! What a name in `FROM` can stand for.

use std::sync::Arc;

use arrow::datatypes::{DataType, SchemaRef};
use async_trait::async_trait;
use datafusion::catalog::{Session, TableProvider};
use datafusion::common::{TableReference, internal_err};
use datafusion::datasource::{DefaultTableSource, provider_as_source};
use datafusion::logical_expr::{Expr, LogicalPlan, LogicalPlanBuilder, TableProviderFilterPushDown, TableType};
use datafusion::physical_plan::ExecutionPlan;
use datafusion::sql::sqlparser::tokenizer::Token;
use provis_model::{Result, Value, suggest};

use crate::{Explained, Relation, Scan, placed};

/// Only a scan can run. [`crate::Scope::bind`] turns the others into scans.
#[derive(Clone, Debug)]
pub enum Source {
    Scan(Scan),
    Query(Arc<NamedQuery>),
    Trace(Arc<Trace>),
    /// Read as a table, a pointer is its backward trace to the source given.
    Pointer(Pointer, Arc<Source>),
}

/// A query that runs wherever it is read.
#[derive(Debug)]
pub struct NamedQuery {
    pub name: String,
    pub plan: LogicalPlan,
}

#[derive(Debug)]
pub struct Trace {
    pub direction: Direction,
    pub from: LogicalPlan,
    pub to: Source,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Direction {
    Backward,
    Forward,
}

/// The marks that a person has selected, or is pointing at.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Pointer {
    Selected,
    Hovered,
}

impl Source {
    /// What a plan reads, if it is a scan of something of ours.
    pub fn of(plan: &LogicalPlan) -> Option<&Self> {
        let LogicalPlan::TableScan(scan) = plan else { return None };
        scan.source.downcast_ref::<DefaultTableSource>()?.table_provider.downcast_ref()
    }

    pub fn into_plan(self, name: impl Into<TableReference>) -> Result<LogicalPlan> {
        LogicalPlanBuilder::scan(name, provider_as_source(Arc::new(self)), None)
            .and_then(|scan| scan.build())
            .explained()
    }

    /// The name of the table or query whose rows these are.
    pub fn name(&self) -> &str {
        match self {
            Self::Scan(scan) => scan.relation.name(),
            Self::Query(query) => &query.name,
            Self::Trace(trace) => trace.to.name(),
            Self::Pointer(_, to) => to.name(),
        }
    }
}

impl From<Arc<Relation>> for Source {
    fn from(relation: Arc<Relation>) -> Self {
        Self::Scan(Scan::of(relation))
    }
}

#[async_trait]
impl TableProvider for Source {
    fn schema(&self) -> SchemaRef {
        match self {
            Self::Scan(scan) => scan.schema(),
            Self::Query(query) => provis_data::held_schema(query.plan.schema().as_arrow()),
            Self::Trace(trace) => trace.to.schema(),
            Self::Pointer(_, to) => to.schema(),
        }
    }

    fn table_type(&self) -> TableType {
        TableType::Base
    }

    /// The files of a table that is left in place know which row groups a filter cannot pass.
    fn supports_filters_pushdown(
        &self,
        filters: &[&Expr],
    ) -> datafusion::common::Result<Vec<TableProviderFilterPushDown>> {
        let is_placed = matches!(self, Self::Scan(scan) if scan.relation.is_placed());
        Ok(vec![
            if is_placed { TableProviderFilterPushDown::Inexact } else { TableProviderFilterPushDown::Unsupported };
            filters.len()
        ])
    }

    async fn scan(
        &self,
        state: &dyn Session,
        projection: Option<&Vec<usize>>,
        filters: &[Expr],
        _: Option<usize>,
    ) -> datafusion::common::Result<Arc<dyn ExecutionPlan>> {
        match self {
            Self::Scan(scan) if let Some(files) = scan.relation.table().placed() => {
                placed::execution_plan(scan, files, projection, filters, state)
            }
            Self::Scan(scan) => {
                let rows = scan.execution_plan(projection, state.config().target_partitions())?;
                if state.config().get_extension::<placed::Shipped>().is_some() {
                    placed::ship(rows, state.task_ctx()).await
                } else {
                    Ok(rows)
                }
            }
            _ => internal_err!("`{}` was not bound before it ran", self.name()),
        }
    }
}

/// The names that SQL may read. Letter case does not matter.
#[derive(Clone, Debug, Default)]
pub struct Catalog {
    sources: Vec<(String, Result<Source>)>,
    /// Each name with its `$`, and its values between commas.
    pub(crate) parameters: Vec<(String, Vec<Token>)>,
}

impl Catalog {
    /// Adds a name, or gives it a new meaning. A name that stands for an error fails whatever reads it.
    pub fn insert(&mut self, name: &str, source: Result<Source>) {
        match self.position(name) {
            Some(at) => self.sources[at].1 = source,
            None => self.sources.push((name.to_owned(), source)),
        }
    }

    /// Makes `$name` stand for some values of one type. Returns whether it stood for anything else.
    pub fn bind(&mut self, name: &str, values: &[Value], kind: &DataType) -> bool {
        let each: Vec<Vec<Token>> = values.iter().map(|value| crate::values::tokens(value, kind)).collect();
        let parameter = (format!("${name}"), each.join(&Token::Comma));
        let is_new = !self.parameters.contains(&parameter);
        self.parameters.retain(|(own, _)| *own != parameter.0);
        self.parameters.push(parameter);
        is_new
    }

    pub fn remove(&mut self, name: &str) {
        self.position(name).map(|at| self.sources.remove(at));
    }

    fn position(&self, name: &str) -> Option<usize> {
        self.sources.iter().position(|(known, _)| known.to_lowercase() == name.to_lowercase())
    }

    pub fn get(&self, name: &str) -> Result<&Source> {
        let unknown = || suggest::unknown("table", name, self.sources.iter().map(|(name, _)| name));
        self.sources[self.position(name).ok_or_else(unknown)?].1.as_ref().map_err(Clone::clone)
    }

    /// What a name stands for, if it is known and works.
    pub fn find(&self, name: &str) -> Option<&Source> {
        self.sources[self.position(name)?].1.as_ref().ok()
    }

    /// The names that work.
    pub fn iter(&self) -> impl Iterator<Item = (&str, &Source)> {
        self.sources.iter().filter_map(|(name, source)| Some((name.as_str(), source.as_ref().ok()?)))
    }
}
