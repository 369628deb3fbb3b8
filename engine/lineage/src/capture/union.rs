//! Gives every branch of a `UNION ALL` the same hidden columns.

use std::sync::Arc;

use arrow::datatypes::Field;
use datafusion::common::{DFSchema, ScalarValue};
use datafusion::logical_expr::{Expr, LogicalPlan, Union, cast, lit};
use provis_model::Result;

use super::rewrite::{Carried, Input, Rewriter, Slot};
use crate::{Explained, plan};

impl Rewriter {
    pub fn carry_union(&mut self, node: &LogicalPlan, union: &Union) -> Result<Carried> {
        let mut slots: Vec<Slot> = Vec::new();
        let mut branches = Vec::new();
        for input in &union.inputs {
            let branch = self.carry(input)?;
            let mut ids: Vec<Option<Expr>> = vec![None; slots.len()];
            for (own, id) in branch.slots.iter().zip(branch.id_columns()?) {
                // Branches that read the same relation share a column.
                let shares = |slot: &Slot| matches!((&slot.input, &own.input), (Input::Relation(a), Input::Relation(b)) if a.id() == b.id());
                match slots.iter().zip(&mut ids).find(|(slot, id)| id.is_none() && shares(slot)) {
                    Some((_, free)) => *free = Some(id),
                    None => {
                        slots.push(Slot { name: self.fresh_name(), input: own.input.clone() });
                        ids.push(Some(id));
                    }
                }
            }
            branches.push((plan::columns(input), ids, branch.plan));
        }

        let aligned = branches.into_iter().map(|(mut columns, ids, branch)| {
            let id = |at: usize| {
                ids.get(at)
                    .cloned()
                    .flatten()
                    .unwrap_or_else(|| cast(lit(ScalarValue::Null), slots[at].input.id_type()))
            };
            columns.extend(slots.iter().enumerate().map(|(at, slot)| id(at).alias(&slot.name)));
            plan::project(branch, columns).map(Arc::new)
        });
        let hidden = slots.iter().map(|slot| Field::new(&slot.name, slot.input.id_type(), true));
        let hidden = DFSchema::from_unqualified_fields(hidden.collect(), Default::default()).explained()?;
        let union = Union {
            inputs: aligned.collect::<Result<_>>()?,
            schema: Arc::new(node.schema().join(&hidden).explained()?),
        };
        Ok(Carried { plan: LogicalPlan::Union(union), slots })
    }
}
