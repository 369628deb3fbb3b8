//! The aggregates of a view that the fast path keeps up to date.

use std::sync::Arc;

use arrow::array::RecordBatch;
use datafusion::logical_expr::LogicalPlan;
use provis_data::{Code, Codes, Table, held_schema, with_codes};
use provis_lineage::{Engine, Grouping, Index, NO_ROW, Relation, RelationId, RowSet, Scan, Source, plan};
use provis_model::Result;

use super::linear;
use crate::fast::{Clause, Dimension, Finisher, Identity, Tally, Test, Want};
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
        if !found.iter().any(|tallied| are_same(&tallied.node, node)) {
            let Some(tallied) = Tallied::new(engine, node)? else { return Ok(None) };
            found.push(tallied);
        }
        Ok(Some(node.clone()))
    })?;
    Ok(found)
}

/// Puts each tally's unfiltered result in place of its aggregate.
pub fn substitute(plan: &LogicalPlan, tallies: &[Tallied]) -> Result<LogicalPlan> {
    replace(plan, &Vec::from_iter(tallies.iter().map(|own| (own.node.clone(), own.relation.clone()))))
}

/// Puts the result of each of some groupings in its place.
pub fn replace(plan: &LogicalPlan, results: &[(LogicalPlan, Arc<Relation>)]) -> Result<LogicalPlan> {
    plan::replace(plan, |node| {
        let Some((_, result)) = results.iter().find(|(own, _)| are_same(own, node)) else { return Ok(None) };
        let traced = plan::sources(node).iter().any(|source| matches!(source, Source::Scan(scan) if scan.traced));
        let mut scan = Scan::of(result.clone());
        scan.traced = traced;
        plan::in_place_of(node, Source::Scan(scan).into_plan(plan::hidden_name("tally"))?).map(Some)
    })
}

/// What each source of a plan scans, if all are scans.
pub fn scanned(plan: &LogicalPlan) -> Option<Vec<(RelationId, Option<RowSet>)>> {
    let of = |source| if let Source::Scan(scan) = source { Some((scan.relation.id(), scan.kept())) } else { None };
    plan::sources(plan).into_iter().map(of).collect()
}

/// Plans compare equal whatever their scans read, so that is compared too.
pub fn are_same(grouping: &LogicalPlan, node: &LogicalPlan) -> bool {
    matches!(node, LogicalPlan::Aggregate(_)) && grouping == node && scanned(grouping) == scanned(node)
}

/// A residual plan, over what its tallies hold now.
pub fn with_states(residual: &LogicalPlan, tallies: &[Tallied], states: &[Arc<Vec<i64>>]) -> Result<LogicalPlan> {
    plan::replace_sources(residual, |source| {
        let is_it = |(tallied, _): &(&Tallied, _)| matches!(source, Source::Scan(scan) if scan.relation.id() == tallied.relation.id());
        let Some((tallied, state)) = tallies.iter().zip(states).find(is_it) else { return Ok(None) };
        let batch = tallied.result(state)?;
        Ok(Some(Relation::base("", Table::from_batches(&batch.schema(), std::slice::from_ref(&batch))?).into()))
    })
}

impl Tallied {
    /// Nothing unless the node is a grouping that allows it.
    pub fn new(engine: &Engine, node: &LogicalPlan) -> Result<Option<Self>> {
        let LogicalPlan::Aggregate(aggregate) = node else { return Ok(None) };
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

    /// What finishes a residual plan with no query, if it is a chain over one tally.
    pub fn finisher(engine: &Engine, residual: &LogicalPlan, tallies: &[Self]) -> Option<Finisher> {
        let ([only], 1) = (tallies, plan::sources(residual).len()) else { return None };
        Finisher::new(engine, residual, only.grouping.keys.num_columns())
    }

    pub fn result(&self, state: &[i64]) -> Result<RecordBatch> {
        self.tally.result(state, &self.grouping, self.relation.table().schema())
    }

    /// The tally under clauses on any tables. Nothing if one of them would change more than which rows count.
    pub fn want(&self, engine: &Engine, clauses: &[(Arc<Relation>, Arc<Clause>)]) -> Result<Option<Want>> {
        let mut own = Vec::new();
        for (table, clause) in clauses {
            if clause.far().is_some() && linear::reads(&self.node, table) > 0 {
                return Ok(None);
            }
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
        let rows = clause.rows()?;
        let tests = roles.iter().map(|role| Test::Cells(role.cells_of(&rows))).collect();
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
