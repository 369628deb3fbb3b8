//! Settles which rows each name in a plan stands for, so that the plan can run.

use std::collections::HashMap;
use std::sync::{Arc, Weak};

use datafusion::logical_expr::LogicalPlan;
use parking_lot::Mutex;
use provis_model::{Error, Result};
use roaring::RoaringBitmap;

use crate::{
    Direction, Engine, NamedQuery, Pointer, Relation, RelationId, RowSet, Scan, Source, Trace, columns, placed, plan,
};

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
    restrictions: HashMap<RelationId, RowSet>,
    /// Named queries that have run here, so that all who read one see the same row ids.
    results: Arc<Mutex<Vec<Ran>>>,
}

/// It goes by the query itself, since its name is given to another when a parameter changes.
type Ran = (Weak<NamedQuery>, Arc<Relation>);

impl Scope {
    /// Where each table holds only the rows given for it, or else all of its rows.
    pub fn new(engine: &Engine, restrictions: HashMap<RelationId, RowSet>) -> Self {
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
    fn scan_of(&self, plan: &LogicalPlan, pointers: Option<&dyn Pointers>) -> Result<Scan> {
        if let Some(source) = Source::of(plan) {
            return self.scan(source, pointers);
        }
        let bound = self.bind(plan, pointers)?;
        let result = if placed::is_read_by(&bound) { self.engine.whole(&bound) } else { self.engine.capture(&bound) };
        Ok(Scan::of(Arc::new(result?)))
    }

    fn trace(&self, trace: &Trace, pointers: Option<&dyn Pointers>) -> Result<Scan> {
        let pointer =
            if let Some(Source::Pointer(pointer, _)) = Source::of(&trace.from) { Some(*pointer) } else { None };
        if let (Direction::Backward, Some(pointer)) = (trace.direction, pointer) {
            return required(pointers)?.backward(pointer, &trace.to);
        }
        let to = self.scan(&trace.to, pointers)?;
        let behind: Vec<(Arc<Relation>, RowSet)> = match pointer {
            Some(pointer) => {
                let of = |table: Arc<Relation>| {
                    Ok((table.clone(), required(pointers)?.backward(pointer, &table.into())?.row_set()))
                };
                required(pointers)?.tables(pointer).into_iter().map(of).collect::<Result<_>>()?
            }
            None => {
                let from = self.scan_of(&trace.from, pointers)?;
                let back = |table: &Arc<Relation>| match from.row_set() {
                    RowSet::Listed(rows) => from.relation.trace_back(&rows, table),
                    rows if from.relation.id() == table.id() => Ok(rows),
                    _ => Ok(RoaringBitmap::new().into()),
                };
                if trace.direction == Direction::Backward {
                    return back(&to.relation).map(|rows| to.within(rows));
                }
                let own = to.relation.bases()?;
                let shared =
                    from.relation.bases()?.into_iter().filter(|table| own.iter().any(|other| other.id() == table.id()));
                shared.map(|table| Ok((table.clone(), back(&table)?))).collect::<Result<_>>()?
            }
        };
        let fed = |(table, rows): (Arc<Relation>, RowSet)| match table.id() == to.relation.id() {
            true => Ok(rows),
            false => Ok(to.relation.trace_forward(&table, &rows)?.into()),
        };
        let rows = RowSet::any(&to.relation, behind.into_iter().map(fed).collect::<Result<_>>()?);
        Ok(to.within(rows))
    }
}

fn required(pointers: Option<&dyn Pointers>) -> Result<&dyn Pointers> {
    pointers.ok_or_else(|| Error::new("`selected` and `hovered` mean something only in a dashboard's views"))
}
