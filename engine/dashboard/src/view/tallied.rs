//! The aggregates of a view that the fast path keeps up to date.

use std::sync::Arc;

use arrow::array::RecordBatch;
use datafusion::logical_expr::{Aggregate, LogicalPlan};
use provis_data::{Code, Codes, Table, held_schema, with_codes};
use provis_lineage::{Engine, Grouping, Index, NO_ROW, Relation, RelationId, Scan, Source, plan};
use provis_model::Result;

use super::linear;
use crate::fast::{Clause, Dimension, Identity, Tally, Test, Want};
use crate::memo::Memo;

pub struct Tallied {
    pub node: LogicalPlan,
    pub tally: Arc<Tally>,
    pub grouping: Grouping,
    /// The result for all rows, with its lineage.
    pub relation: Arc<Relation>,
    /// For each role that a lookup table plays, the row of it that each tallied row is joined to.
    lookups: Memo<RelationId, Arc<Vec<Arc<Dimension>>>>,
    /// The clauses on lookup tables that are in use, each with its equal on the tallied table.
    translated: parking_lot::Mutex<Vec<(Identity, Arc<Clause>)>>,
}

/// Tallies the topmost aggregates that allow it.
pub fn find(engine: &Engine, plan: &LogicalPlan) -> Result<Vec<Tallied>> {
    let mut found: Vec<Tallied> = Vec::new();
    plan::replace(plan, |node| {
        let LogicalPlan::Aggregate(aggregate) = node else { return Ok(None) };
        if !found.iter().any(|tallied| tallied.is(node)) {
            let Some(tallied) = Tallied::new(engine, node, aggregate)? else { return Ok(None) };
            found.push(tallied);
        }
        Ok(Some(node.clone()))
    })?;
    Ok(found)
}

/// Puts each tally's unfiltered result in place of its aggregate.
pub fn substitute(plan: &LogicalPlan, tallies: &[Tallied]) -> Result<LogicalPlan> {
    plan::replace(plan, |node| {
        let Some(tallied) = tallies.iter().find(|tallied| tallied.is(node)) else { return Ok(None) };
        let traced = plan::sources(node).iter().any(|source| matches!(source, Source::Scan(scan) if scan.traced));
        let mut scan = Scan::of(tallied.relation.clone());
        scan.traced = traced;
        plan::in_place_of(node, Source::Scan(scan).into_plan(plan::hidden_name("tally"))?).map(Some)
    })
}

/// What each source of a plan scans, if all are scans.
fn scanned(plan: &LogicalPlan) -> Option<Vec<(RelationId, Option<Arc<roaring::RoaringBitmap>>)>> {
    let of = |source| if let Source::Scan(scan) = source { Some((scan.relation.id(), scan.rows)) } else { None };
    plan::sources(plan).into_iter().map(of).collect()
}

impl Tallied {
    fn new(engine: &Engine, node: &LogicalPlan, aggregate: &Aggregate) -> Result<Option<Self>> {
        let largest =
            linear::scans(&aggregate.input).into_iter().map(|scan| &scan.relation).max_by_key(|table| table.len());
        let is_suitable = |table: &&Arc<Relation>| {
            table.is_base() && linear::reads(node, table) == 1 && scanned(node).is_some() && plan::stands_alone(node)
        };
        let Some(table) = largest.filter(is_suitable) else { return Ok(None) };
        let Some((tally, grouping)) = Tally::of_aggregate(engine, aggregate, table)? else { return Ok(None) };
        let batch = tally.result(&tally.unfiltered, &grouping, &held_schema(node.schema().as_arrow()))?;
        let lineage = vec![(grouping.groups.clone(), Index::rows(grouping.order.clone()))];
        let relation = Relation::derived(Table::from_batches(&batch.schema(), std::slice::from_ref(&batch))?, lineage);
        Ok(Some(Self {
            node: node.clone(),
            tally,
            grouping,

            relation: Arc::new(relation),
            lookups: Memo::default(),
            translated: Default::default(),
        }))
    }

    /// Plans compare equal whatever their scans read, so that is compared too.
    fn is(&self, node: &LogicalPlan) -> bool {
        matches!(node, LogicalPlan::Aggregate(_)) && self.node == *node && scanned(&self.node) == scanned(node)
    }

    pub fn result(&self, state: &[i64]) -> Result<RecordBatch> {
        self.tally.result(state, &self.grouping, self.relation.table().schema())
    }

    /// The tally under clauses on any tables. Nothing if one of them would change more than which rows count.
    pub fn want(&self, engine: &Engine, clauses: &[(Arc<Relation>, Arc<Clause>)]) -> Result<Option<Want>> {
        let mut own = Vec::new();
        for (table, clause) in clauses {
            if table.id() == self.tally.table.id() {
                own.push(clause.clone());
            } else if linear::reads(&self.node, table) > 0 {
                let input = self.node.inputs()[0];
                if !linear::is_linear_in(input, table) || linear::reads(input, table) < linear::reads(&self.node, table)
                {
                    return Ok(None);
                }
                own.push(self.translate(engine, table, clause)?);
            }
        }
        Ok(Some(Want { tally: self.tally.clone(), clauses: own }))
    }

    /// Keeps the rows that are joined, in every role, to a row of `lookup` that the clause keeps.
    fn translate(&self, engine: &Engine, lookup: &Relation, clause: &Clause) -> Result<Arc<Clause>> {
        const REMEMBERED: usize = 16;
        if let Some((_, known)) = self.translated.lock().iter().find(|(id, _)| *id == clause.id) {
            return Ok(known.clone());
        }
        let roles = self.lookups.get(lookup.id(), || self.join_index(engine, lookup).map(Arc::new))?;
        let tests = roles.iter().map(|role| Test::Cells(role.cells_of(&clause.rows()))).collect();
        let translated = Clause::new(self.tally.table.len(), vec![tests]);
        let mut known = self.translated.lock();
        known.truncate(REMEMBERED);
        known.insert(0, (clause.id, translated.clone()));
        Ok(translated)
    }

    fn join_index(&self, engine: &Engine, lookup: &Relation) -> Result<Vec<Arc<Dimension>>> {
        let joined = engine.capture(&plan::project(self.node.inputs()[0].clone(), Vec::new())?)?;
        let rows = joined.sources_by_role(&self.tally.table).concat();
        let role = |matches: Vec<u32>| {
            let mut codes = Codes::filled(self.tally.table.len(), lookup.len());
            with_codes!(&mut codes, |codes| for (&row, matched) in
                rows.iter().zip(matches).filter(|(row, _)| **row != NO_ROW)
            {
                codes[row as usize] = Code::from_index(matched as usize);
            });
            Dimension::of_codes(Arc::new(codes), lookup.len() + 1)
        };
        Ok(joined.sources_by_role(lookup).into_iter().map(role).collect())
    }
}
