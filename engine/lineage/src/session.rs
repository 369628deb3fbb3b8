//! Statements one after another, where `CREATE VIEW` keeps a result with its lineage.

use std::sync::Arc;
use std::time::{Duration, Instant};

use arrow::array::{ArrayRef, RecordBatch, StringArray, UInt64Array};
use datafusion::logical_expr::LogicalPlan;
use datafusion::sql::sqlparser::ast::{CreateView, ObjectType, Statement};
use provis_data::Table;
use provis_model::spec::Placed;
use provis_model::{Error, Result, Rows};

use crate::sql::{Parsed, plain_name};
use crate::{Catalog, Engine, Relation, Scope, Source, columns, placed, plan, sql};

pub struct Session {
    engine: Engine,
    catalog: Catalog,
    lineage: bool,
}

pub struct Outcome {
    /// Nothing for a statement that only names or drops a result.
    pub rows: Option<Rows>,
    /// How long the statement took, less any reading of files.
    pub time: Duration,
}

impl Session {
    /// Without `lineage`, queries run on plain DataFusion and their results cannot be traced.
    pub fn new(engine: Engine, lineage: bool) -> Self {
        Self { engine, catalog: Catalog::default(), lineage }
    }

    pub fn add_table(&mut self, name: &str, table: Table) {
        self.catalog.insert(name, Ok(Relation::base(name, table).into()));
    }

    /// The table or kept result of this name.
    pub fn relation(&self, name: &str) -> Result<Arc<Relation>> {
        Ok(self.scope().scan(self.catalog.get(name)?, None)?.relation)
    }

    fn scope(&self) -> Scope {
        Scope::new(&self.engine, Default::default())
    }

    fn relations(&self) -> impl Iterator<Item = &Arc<Relation>> {
        self.catalog
            .iter()
            .filter_map(|(_, source)| if let Source::Scan(scan) = source { Some(&scan.relation) } else { None })
    }

    /// Runs each statement in turn and hands its outcome to `done`. None runs unless all parse.
    pub fn run(&mut self, text: &Placed<String>, mut done: impl FnMut(Outcome) + Send) -> Result<()> {
        sql::with_deep_stack(|| {
            for statement in sql::parse(text)? {
                let bases: Vec<_> = self.relations().filter(|relation| relation.is_base()).cloned().collect();
                let loading = || bases.iter().map(|base| base.table().time_loading()).sum::<Duration>();
                let (start, loaded) = (Instant::now(), loading());
                let rows = self.execute(&statement, text).map_err(|error| error.at(&statement.place(text)))?;
                done(Outcome { rows, time: start.elapsed().saturating_sub(loading() - loaded) });
            }
            Ok(())
        })
    }

    fn execute(&mut self, parsed: &Parsed, text: &Placed<String>) -> Result<Option<Rows>> {
        match &parsed.statement {
            Statement::CreateView(view) => self.create(view, parsed, text).map(|()| None),
            Statement::Drop { object_type: ObjectType::View, names, if_exists, .. } => {
                for name in names.iter().map(plain_name) {
                    match self.catalog.get(&name) {
                        Err(unknown) if !if_exists => return Err(unknown),
                        _ => self.catalog.remove(&name),
                    }
                }
                Ok(None)
            }
            Statement::ShowTables { .. } | Statement::ShowViews { .. } => self.list().map(Some),
            Statement::Query(_) | Statement::Explain { .. } | Statement::ExplainTable { .. } => {
                let plan = self.engine.plan_statement(parsed, text, &self.catalog)?;
                let bound = self.scope().bind(&plan, None)?;
                if placed::is_read_by(&bound) {
                    return self.engine.listing(&bound)?.map_or_else(|| self.engine.run(&bound)?.rows(), Ok).map(Some);
                }
                match plan::as_listing(&bound) {
                    Some((scan, columns)) if self.lineage => scan.listing(bound.schema().as_arrow(), columns).map(Some),
                    _ => self.result(&bound)?.table().rows().map(Some),
                }
            }
            _ => Err(Error::new("this kind of statement is not supported")
                .help("use SELECT, CREATE VIEW, DROP VIEW, SHOW TABLES, DESCRIBE or EXPLAIN")),
        }
    }

    fn result(&self, bound: &LogicalPlan) -> Result<Relation> {
        match self.lineage {
            true => self.engine.capture(bound),
            false => Ok(Relation::untraceable(self.engine.run(bound)?, "it was run with lineage turned off")),
        }
    }

    fn create(&mut self, view: &CreateView, parsed: &Parsed, text: &Placed<String>) -> Result<()> {
        let name = plain_name(&view.name);
        match self.catalog.get(&name) {
            Ok(_) if view.if_not_exists => return Ok(()),
            Ok(_) if !view.or_replace => {
                let error = Error::new(format!("there is already a table or view named `{name}`")).about(&name);
                return Err(error.help("choose another name, or write CREATE OR REPLACE VIEW"));
            }
            _ => {}
        }
        let mut plan = self.engine.plan_statement(parsed, text, &self.catalog)?;
        if !view.columns.is_empty() {
            if view.columns.len() != plan.schema().fields().len() {
                let message = format!(
                    "`{name}` names {} columns, and its query has {}",
                    view.columns.len(),
                    plan.schema().fields().len()
                );
                return Err(Error::new(message).about(&name));
            }
            let spelling = |name: datafusion::sql::sqlparser::ast::Ident| {
                if name.quote_style.is_some() { name.value } else { name.value.to_lowercase() }
            };
            let renamed = plan::columns(&plan)
                .into_iter()
                .zip(view.columns.clone())
                .map(|(column, new)| column.alias(spelling(new.name)));
            plan = plan::project(plan.clone(), renamed.collect())?;
        }
        let result = self.result(&self.scope().bind(&plan, None)?)?.named(&name, columns::of_plan(&plan));
        self.catalog.insert(&name, Ok(Arc::new(result).into()));
        Ok(())
    }

    fn list(&self) -> Result<Rows> {
        let all: Vec<_> = self.relations().collect();
        let text = |of: fn(&Relation) -> &str| {
            Arc::new(StringArray::from_iter_values(all.iter().map(|each| of(each)))) as ArrayRef
        };
        let number = |of: fn(&Relation) -> usize| {
            Arc::new(UInt64Array::from_iter_values(all.iter().map(|each| of(each) as u64))) as ArrayRef
        };
        let batch = RecordBatch::try_from_iter([
            ("name", text(Relation::name)),
            ("kind", text(|relation| if relation.is_base() { "table" } else { "view" })),
            ("rows", number(Relation::len)),
            ("index_bytes", number(Relation::index_bytes)),
        ]);
        Ok(batch?.into())
    }
}
