//! A grouping of rows that are left in place. It keeps its input's plan, and traces by running that again.

use std::sync::Arc;

use arrow::array::{ArrayRef, AsArray, RecordBatch, UInt32Array};
use arrow::compute::{SortColumn, lexsort_to_indices, take, take_record_batch};
use arrow::datatypes::{Schema, UInt32Type};
use datafusion::logical_expr::{Aggregate, Expr, LogicalPlan, LogicalPlanBuilder, ident};
use provis_data::{NULL_LAST, Table};
use provis_model::{Error, Result};
use roaring::RoaringBitmap;

use super::portion::ids_in;
use super::{Chain, Portion, Reach, functions, gather};
use crate::Tuples;
use crate::capture::{self, Carried};
use crate::edge::Edge;
use crate::{Engine, Explained, Index, Relation, Source, linear, plan};

/// Rows that are told apart by up to this many tuples of their values are described by those, and others by their ids.
const MOST_TUPLES: usize = 10_000;

pub struct Fold {
    engine: Engine,
    /// A row of keys for each row that went in.
    keyed: LogicalPlan,
    /// The keys of each group.
    keys: Vec<ArrayRef>,
    len: usize,
}

fn distinct(rows: LogicalPlan, exprs: Vec<Expr>) -> Result<LogicalPlan> {
    let named = exprs.into_iter().enumerate().map(|(at, own)| own.alias(plan::hidden_name(format!("distinct{at}"))));
    let rows = plan::project(rows, named.collect())?;
    plan::aggregate(rows.clone(), plan::columns(&rows), Vec::new())
}

/// Groups come back in any order. Sorting them here saves a cluster a stage.
fn in_order(groups: RecordBatch, keys: usize) -> Result<RecordBatch> {
    if keys == 0 {
        return Ok(groups);
    }
    let by = |key: &ArrayRef| SortColumn { values: key.clone(), options: Some(NULL_LAST) };
    let order = lexsort_to_indices(&Vec::from_iter(groups.columns()[..keys].iter().map(by)), None)?;
    Ok(take_record_batch(&groups, &order)?)
}

impl Fold {
    /// Runs a grouping, and notes which row groups of each table fed each group.
    pub fn run(engine: &Engine, aggregate: &Aggregate) -> Result<Relation> {
        let (carried, width) = (capture::carry(&aggregate.input)?, aggregate.schema.fields().len());
        let (mut calls, mut tables) = (aggregate.aggr_expr.clone(), Vec::new());
        for table in carried.tables() {
            for (id, placed) in carried.ids_of(&table)?.into_iter().zip(table.table().placed().into_iter().cycle()) {
                let name = plan::hidden_name(format!("pieces{}", calls.len()));
                calls.push(gather::call(functions::piece_of(placed, id)).alias(name));
                tables.push(table.id());
            }
        }
        let result =
            engine.run(&plan::aggregate(carried.plan.clone(), aggregate.group_expr.clone(), calls)?)?.rows()?;
        let result = in_order(result.to_batch()?, aggregate.group_expr.len())?;
        let gathered =
            (0..tables.len()).map(|at| gather::read(result.column(width + at))).collect::<Result<Vec<_>>>()?;
        let pieces = |table: &Relation| {
            let own = || tables.iter().zip(&gathered).filter(|(id, _)| **id == table.id());
            let of_group =
                |group: usize| own().flat_map(|(_, sets)| sets[group].iter().map(|piece| piece as u32)).collect();
            Some((0..result.num_rows()).map(of_group).collect())
        };
        let batch = result.project(&Vec::from_iter(0..width))?;
        let keys = batch.columns()[..aggregate.group_expr.len()].to_vec();
        let table = Table::from_batches(&batch.schema(), std::slice::from_ref(&batch))?;
        Self::relation(engine, &aggregate.input, &aggregate.group_expr, keys, table, pieces)
    }

    /// One row that stands for all the rows of a plan. Nothing runs until it is traced.
    pub fn whole(engine: &Engine, rows: &LogicalPlan) -> Result<Relation> {
        Self::relation(engine, rows, &[], Vec::new(), Table::from_columns(&Schema::empty(), 1, Vec::new())?, |_| None)
    }

    fn relation(
        engine: &Engine,
        input: &LogicalPlan,
        exprs: &[Expr],
        keys: Vec<ArrayRef>,
        table: Table,
        pieces: impl Fn(&Relation) -> Option<Vec<RoaringBitmap>>,
    ) -> Result<Relation> {
        let named = exprs
            .iter()
            .enumerate()
            .map(|(at, own)| plan::unaliased(own).clone().alias(plan::hidden_name(format!("fold{at}"))));
        let keyed = plan::project(input.clone(), named.collect())?;
        let fold = Arc::new(Self { engine: engine.lasting(), keyed, keys, len: table.len() });
        let index = |input: Arc<Relation>| match input.is_placed() {
            true => (input.clone(), Edge::Placed(Reach::Groups(fold.clone(), pieces(&input)))),
            false => (
                input.clone(),
                Edge::deferred({
                    let fold = fold.clone();
                    move || fold.index_of(&input)
                }),
            ),
        };
        Ok(Relation::joined(table, capture::carry(input)?.tables().into_iter().map(index).collect()))
    }

    pub fn engine(&self) -> &Engine {
        &self.engine
    }

    /// The group of each row of some keys.
    fn groups_of(&self, keys: &[ArrayRef], len: usize) -> Result<Vec<u32>> {
        if keys.is_empty() {
            return Ok(vec![0; len]);
        }
        let unsettled = || Error::new("cannot trace the query: it gave other groups when it ran again");
        Tuples::new(&self.keys)?.positions(keys)?.into_iter().map(|group| group.ok_or_else(unsettled)).collect()
    }

    fn key_columns(&self, carried: &Carried) -> Vec<Expr> {
        plan::columns(&carried.plan)[..self.keys.len()].to_vec()
    }

    /// The whole index to a relation in memory, such as a table that rows are looked up in.
    fn index_of(&self, input: &Relation) -> Result<Index> {
        let (carried, mut members) = (capture::carry(&self.keyed)?, vec![RoaringBitmap::new(); self.len]);
        for id in carried.ids_of(input)? {
            let pairs = distinct(carried.plan.clone(), [self.key_columns(&carried), vec![id]].concat())?;
            let pairs = self.engine.run(&pairs)?.rows()?.to_batch()?;
            let (keys, ids) = pairs.columns().split_at(self.keys.len());
            for (group, row) in
                self.groups_of(keys, pairs.num_rows())?.into_iter().zip(ids[0].as_primitive::<UInt32Type>())
            {
                members[group as usize].extend(row);
            }
        }
        Ok(Index::from_bitmaps(members, input.len()))
    }

    /// A plan with only some rows of a table.
    fn within(rows: &LogicalPlan, portion: &Portion) -> Result<LogicalPlan> {
        plan::replace_sources(rows, |source| match source {
            Source::Scan(scan) if scan.relation.id() == portion.table.id() => {
                Ok(Some(Source::Scan(scan.clone().within(portion.clone()))))
            }
            _ => Ok(None),
        })
    }

    /// Whether each row of a table goes into the grouping, or does not, whatever its other rows are.
    fn is_linear_in(&self, table: &Relation) -> bool {
        linear::reads(&self.keyed, table) == 1 && linear::is_linear_in(&self.keyed, table)
    }

    /// The rows of a table behind some groups, which lie in these row groups.
    pub fn backward(
        &self,
        groups: &RoaringBitmap,
        table: &Arc<Relation>,
        pieces: Option<Arc<RoaringBitmap>>,
    ) -> Result<Portion> {
        let positions = UInt32Array::from_iter_values(groups);
        let wanted = self.keys.iter().map(|key| take(key, &positions, None)).collect::<Result<Vec<_>, _>>()?;
        let mut kept = self.keyed.clone();
        if groups.len() < self.len as u64 {
            kept = plan::filter(kept, functions::is_one_of(&wanted, plan::columns(&self.keyed))?)?;
        }
        if let Some(chain) = Chain::of(&kept) {
            return Ok(chain.portion.inside(pieces));
        }
        if self.is_linear_in(table) {
            kept = Self::within(&kept, &Portion::all(table).inside(pieces.clone()))?;
            if let Some(portion) = self.by_values(&kept, table)? {
                return Ok(portion);
            }
        }
        let carried = capture::carry(&kept)?;
        Ok(Portion::of_ids(table, ids_in(&self.engine, carried.plan.clone(), carried.ids_of(table)?)?))
    }

    /// The rows of a table that a plan takes, by their values in the columns that decide it, such as the key of a join.
    fn by_values(&self, kept: &LogicalPlan, table: &Arc<Relation>) -> Result<Option<Portion>> {
        let (mut names, mut read) = (Vec::new(), Portion::all(table));
        plan::walk(&self.engine.optimise(&plan::project(kept.clone(), Vec::new())?)?, |node| {
            if let (LogicalPlan::TableScan(own), Some(Source::Scan(scan))) = (node, Source::of(node))
                && scan.relation.id() == table.id()
            {
                let filtered = own.filters.iter().flat_map(Expr::column_refs).map(|column| column.name.clone());
                names.extend(node.schema().fields().iter().map(|field| field.name().clone()).chain(filtered));
                read = scan.portion.clone().unwrap_or(read.clone());
            }
        });
        names.sort();
        names.dedup();
        let schema = table.table().schema();
        // Two reals can be equal in a set and still differ in what they give.
        let is_fit = |name: &String| {
            schema.field_with_name(name).is_ok_and(|own| !own.data_type().is_floating() && !own.data_type().is_nested())
        };
        if names.is_empty() || !names.iter().all(is_fit) {
            return Ok(None);
        }
        let values = Vec::from_iter(names.iter().map(ident));
        let (rows, carried) = linear::carry_values(kept, table, &values)?;
        let few = LogicalPlanBuilder::new(distinct(rows, carried)?).limit(0, Some(MOST_TUPLES + 1));
        let tuples = self.engine.run(&few.and_then(LogicalPlanBuilder::build).explained()?)?.rows()?.to_batch()?;
        let test = functions::is_one_of(tuples.columns(), values)?;
        Ok((tuples.num_rows() <= MOST_TUPLES).then(|| read.filtered(test)))
    }

    /// The groups that some rows feed.
    pub fn forward(&self, portion: &Portion) -> Result<RoaringBitmap> {
        let fed = if self.is_linear_in(&portion.table) {
            Self::within(&self.keyed, portion)?
        } else {
            let (carried, ids) = (capture::carry(&self.keyed)?, portion.ids(&self.engine)?);
            let tests = carried.ids_of(&portion.table)?.into_iter().map(|id| functions::is_among(ids.clone(), id));
            tests.reduce(Expr::or).into_iter().try_fold(carried.plan, plan::filter)?
        };
        if self.keys.is_empty() {
            return Ok((0..u32::from(self.engine.count(fed)? > 0)).collect());
        }
        let keys = plan::columns(&fed)[..self.keys.len()].to_vec();
        let keys = self.engine.run(&distinct(fed, keys)?)?.rows()?.to_batch()?;
        Ok(self.groups_of(keys.columns(), keys.num_rows())?.into_iter().collect())
    }
}
