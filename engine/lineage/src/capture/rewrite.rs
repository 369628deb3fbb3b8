//! Makes each operator carry the ids of the rows behind its output, in hidden columns.

use std::collections::BTreeMap;
use std::sync::Arc;

use arrow::datatypes::DataType;
use datafusion::common::tree_node::TreeNode;
use datafusion::logical_expr::{Expr, JoinType, LogicalPlan, LogicalPlanBuilder, Subquery};
use provis_model::{Error, Result};

use super::record_groups::Recorder;
use crate::{Explained, Relation, Scan, Source, placed, plan};

/// What the ids in a hidden column are ids of.
#[derive(Clone)]
pub enum Input {
    Relation(Arc<Relation>),
    /// The groups of one of [`Rewriter::groupings`].
    Grouping(usize),
}

impl Input {
    pub fn id_type(&self) -> DataType {
        if let Self::Relation(relation) = self { relation.id_type() } else { DataType::UInt32 }
    }
}

/// A hidden column. It is NULL where an output has no row of the input.
#[derive(Clone)]
pub struct Slot {
    pub name: String,
    pub input: Input,
}

/// A plan that has all the columns of the original, and a hidden one for each slot.
pub struct Carried {
    pub plan: LogicalPlan,
    pub slots: Vec<Slot>,
}

impl Carried {
    pub fn id_columns(&self) -> Result<Vec<Expr>> {
        self.slots.iter().map(|slot| plan::column_named(&self.plan, &slot.name)).collect()
    }

    /// Each relation whose ids it carries, once.
    pub fn tables(&self) -> Vec<Arc<Relation>> {
        let of =
            |slot: &Slot| if let Input::Relation(own) = &slot.input { Some((own.id(), own.clone())) } else { None };
        self.slots.iter().filter_map(of).collect::<BTreeMap<_, _>>().into_values().collect()
    }

    /// A column of ids for each place where it reads a relation.
    pub fn ids_of(&self, table: &Relation) -> Result<Vec<Expr>> {
        let is_it = |slot: &&Slot| matches!(&slot.input, Input::Relation(own) if own.id() == table.id());
        self.slots.iter().filter(is_it).map(|slot| plan::column_named(&self.plan, &slot.name)).collect()
    }

    /// Rows left in place arrive as their tasks finish. Unless the plan sorts them, this puts them as they are in the table.
    pub fn in_table_order(self) -> Result<Self> {
        let is_sorted = self.plan.exists(|node| Ok(matches!(node, LogicalPlan::Sort(_)))).explained()?;
        let tables = self.tables().into_iter().filter(|table| table.is_placed());
        let ids = tables.map(|table| self.ids_of(&table)).collect::<Result<Vec<_>>>()?.concat();
        if is_sorted || ids.is_empty() {
            return Ok(self);
        }
        let plan = LogicalPlanBuilder::new(self.plan).sort_by(ids).and_then(LogicalPlanBuilder::build).explained()?;
        Ok(Self { plan, slots: self.slots })
    }

    pub fn project(self, mut exprs: Vec<Expr>) -> Result<Self> {
        exprs.extend(self.id_columns()?);
        Ok(Self { plan: plan::project(self.plan, exprs)?, slots: self.slots })
    }
}

#[derive(Default)]
pub struct Rewriter {
    /// Each grouping's recorder and what it records, with inner groupings before outer ones.
    pub groupings: Vec<(Arc<Recorder>, Vec<Input>)>,
    names: usize,
}

impl Rewriter {
    pub fn fresh_name(&mut self) -> String {
        self.names += 1;
        plan::hidden_name(format!("id{}", self.names))
    }

    /// Subqueries outside `FROM` are left as they are, because they contribute no rows.
    pub fn carry(&mut self, node: &LogicalPlan) -> Result<Carried> {
        match node {
            LogicalPlan::TableScan(table) => match Source::of(node) {
                Some(Source::Scan(scan)) if scan.traced => {
                    let slot = Slot { name: self.fresh_name(), input: Input::Relation(scan.relation.clone()) };
                    let scan = Scan { id_column: Some(slot.name.clone()), ..scan.clone() };
                    Ok(Carried { plan: Source::Scan(scan).into_plan(table.table_name.clone())?, slots: vec![slot] })
                }
                _ => Ok(Carried { plan: node.clone(), slots: Vec::new() }),
            },
            LogicalPlan::Values(_) | LogicalPlan::EmptyRelation(_) => {
                Ok(Carried { plan: node.clone(), slots: Vec::new() })
            }
            LogicalPlan::Projection(projection) => self.carry(&projection.input)?.project(projection.expr.clone()),
            LogicalPlan::Aggregate(aggregate) => {
                let input = self.carry(&aggregate.input)?;
                self.group(input, aggregate.group_expr.clone(), aggregate.aggr_expr.clone())
            }
            LogicalPlan::Union(union) => self.carry_union(node, union),
            LogicalPlan::Subquery(lateral) => {
                let Carried { plan, slots } = self.carry(&lateral.subquery)?;
                Ok(Carried {
                    plan: LogicalPlan::Subquery(Subquery { subquery: Arc::new(plan), ..lateral.clone() }),
                    slots,
                })
            }
            LogicalPlan::Join(join) => match join.join_type {
                JoinType::LeftSemi | JoinType::RightSemi => self.carry_semi_join(node, join),
                JoinType::LeftAnti | JoinType::LeftMark => self.pass_through(node, |input| input == 0),
                JoinType::RightAnti | JoinType::RightMark => self.pass_through(node, |input| input == 1),
                JoinType::Inner | JoinType::Left | JoinType::Right | JoinType::Full => {
                    self.pass_through(node, |_| true)
                }
            },
            LogicalPlan::Filter(_)
            | LogicalPlan::Sort(_)
            | LogicalPlan::Limit(_)
            | LogicalPlan::Window(_)
            | LogicalPlan::Unnest(_)
            | LogicalPlan::Repartition(_)
            | LogicalPlan::SubqueryAlias(_) => self.pass_through(node, |_| true),
            LogicalPlan::RecursiveQuery(_) => {
                Err(Error::new("lineage does not pass through a recursive query (WITH RECURSIVE)"))
            }
            other => Err(Error::new(format!("lineage does not pass through {}", other.display()))),
        }
    }

    /// For operators that hand on the columns of their inputs, or of those that `contributes`.
    pub fn pass_through(&mut self, node: &LogicalPlan, contributes: impl Fn(usize) -> bool) -> Result<Carried> {
        let (mut inputs, mut slots) = (Vec::new(), Vec::new());
        for (at, input) in node.inputs().into_iter().enumerate() {
            let carried =
                if contributes(at) { self.carry(input)? } else { Carried { plan: input.clone(), slots: Vec::new() } };
            inputs.push(carried.plan);
            slots.extend(carried.slots);
        }
        Ok(Carried { plan: plan::with_inputs(node, inputs)?, slots })
    }

    /// A grouping with one more aggregate, which records each row's group and gives the group's id.
    pub fn group(&mut self, input: Carried, keys: Vec<Expr>, mut aggregates: Vec<Expr>) -> Result<Carried> {
        let mut slots = Vec::new();
        if !input.slots.is_empty() {
            // The record is kept in this process, and has ids of 32 bits.
            if placed::is_read_by(&input.plan)
                && input.slots.iter().any(|slot| slot.input.id_type() != DataType::UInt32)
            {
                return Err(Error::new("lineage does not pass through this grouping of a table that is left in place"));
            }
            let (name, recorder) = (self.fresh_name(), Arc::new(Recorder::default()));
            aggregates.push(recorder.aggregate(input.id_columns()?).alias(&name));
            slots.push(Slot { name, input: Input::Grouping(self.groupings.len()) });
            self.groupings.push((recorder, input.slots.into_iter().map(|slot| slot.input).collect()));
        }
        Ok(Carried { plan: plan::aggregate(input.plan, keys, aggregates)?, slots })
    }
}
