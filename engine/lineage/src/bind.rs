//! Settles which rows each name in a plan stands for, so that the plan can run.

use std::collections::HashMap;
use std::sync::{Arc, Weak};

use datafusion::logical_expr::LogicalPlan;
use parking_lot::Mutex;
use provis_model::{Error, Result};
use roaring::RoaringBitmap;

use crate::{Direction, Engine, NamedQuery, Pointer, Relation, RelationId, Scan, Source, Trace, columns, plan};

/// Knows what `selected` and `hovered` stand for.
pub trait Pointers {
    /// The rows of a table or named query that stand behind the marks pointed at.
    fn backward(&self, pointer: Pointer, to: &Source) -> Result<Scan>;

    /// The base tables that the marks pointed at were made from.
    fn tables(&self, pointer: Pointer) -> Vec<Arc<Relation>>;
}

/// The state of the data for some runs: which rows of each table there are, and the named queries over them.
#[derive(Clone)]
pub struct Scope {
    engine: Engine,
    restrictions: HashMap<RelationId, Arc<RoaringBitmap>>,
    /// Named queries that have run here, so that all who read one see the same row ids.
    results: Arc<Mutex<Vec<Ran>>>,
}

/// It goes by the query itself, since its name is given to another when a parameter changes.
type Ran = (Weak<NamedQuery>, Arc<Relation>);

impl Scope {
    /// Where each table holds only the rows given for it, or else all of its rows.
    pub fn new(engine: &Engine, restrictions: HashMap<RelationId, Arc<RoaringBitmap>>) -> Self {
        Self { engine: engine.clone(), restrictions, results: Arc::default() }
    }

    pub fn engine(&self) -> &Engine {
        &self.engine
    }

    /// Turns every source in a plan into a scan, running named queries and traces as it must.
    pub fn bind(&self, plan: &LogicalPlan, pointers: Option<&dyn Pointers>) -> Result<LogicalPlan> {
        plan::replace_sources(plan, |source| Ok(Some(Source::Scan(self.scan(source, pointers)?))))
    }

    pub fn scan(&self, source: &Source, pointers: Option<&dyn Pointers>) -> Result<Scan> {
        let scan = match source {
            Source::Scan(scan) => scan.clone(),
            Source::Query(query) => Scan::of(self.result(query, pointers)?),
            Source::Trace(trace) => self.trace(trace, pointers)?,
            Source::Pointer(pointer, to) => required(pointers)?.backward(*pointer, to)?,
        };
        Ok(match self.restrictions.get(&scan.relation.id()) {
            Some(rows) => scan.within(rows.clone()),
            None => scan,
        })
    }

    fn result(&self, query: &Arc<NamedQuery>, pointers: Option<&dyn Pointers>) -> Result<Arc<Relation>> {
        let known = |results: &[Ran]| {
            results.iter().find(|(own, _)| own.as_ptr() == Arc::as_ptr(query)).map(|(_, result)| result.clone())
        };
        if let Some(result) = known(&self.results.lock()) {
            return Ok(result);
        }
        let result = self.engine.capture(&self.bind(&query.plan, pointers)?)?;
        let result = Arc::new(result.named(&query.name, columns::of_plan(&query.plan)));
        let mut results = self.results.lock();
        results.retain(|(own, _)| own.strong_count() > 0);
        results.push((Arc::downgrade(query), result.clone()));
        Ok(known(&results).unwrap_or(result))
    }

    /// The result of a plan with its lineage, and which of its rows are meant.
    pub fn rows_of(
        &self,
        plan: &LogicalPlan,
        pointers: Option<&dyn Pointers>,
    ) -> Result<(Arc<Relation>, RoaringBitmap)> {
        let scan = match Source::of(plan) {
            Some(source) => self.scan(source, pointers)?,
            None => Scan::of(Arc::new(self.engine.capture(&self.bind(plan, pointers)?)?)),
        };
        let rows = scan.rows.as_deref().cloned().unwrap_or_else(|| scan.relation.all_rows());
        Ok((scan.relation, rows))
    }

    fn trace(&self, trace: &Trace, pointers: Option<&dyn Pointers>) -> Result<Scan> {
        let pointer =
            if let Some(Source::Pointer(pointer, _)) = Source::of(&trace.from) { Some(*pointer) } else { None };
        if let (Direction::Backward, Some(pointer)) = (trace.direction, pointer) {
            return required(pointers)?.backward(pointer, &trace.to);
        }
        let to = self.scan(&trace.to, pointers)?;
        if let Some(pointer) = pointer {
            let mut rows = RoaringBitmap::new();
            for table in required(pointers)?.tables(pointer) {
                let behind = required(pointers)?.backward(pointer, &table.clone().into())?.rows;
                rows |= to.relation.forward(&table, &behind.unwrap_or_else(|| Arc::new(table.all_rows())))?;
            }
            return Ok(to.within(Arc::new(rows)));
        }
        let (from, start) = self.rows_of(&trace.from, pointers)?;
        let rows = match trace.direction {
            Direction::Backward => from.backward(&start, &to.relation)?,
            Direction::Forward => to.relation.forward_from(&from, &start)?,
        };
        Ok(to.within(Arc::new(rows)))
    }
}

fn required(pointers: Option<&dyn Pointers>) -> Result<&dyn Pointers> {
    pointers.ok_or_else(|| Error::new("`selected` and `hovered` mean something only in a dashboard's views"))
}
