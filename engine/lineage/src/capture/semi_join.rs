//! Turns a semi join, which is also how `INTERSECT` is planned, into one that remembers what it matched.

use std::sync::Arc;

use datafusion::functions_window::expr_fn::row_number;
use datafusion::logical_expr::{Join, JoinType, LogicalPlan, Window};
use provis_model::Result;

use super::rewrite::{Carried, Rewriter};
use crate::{Explained, plan};

impl Rewriter {
    pub fn carry_semi_join(&mut self, node: &LogicalPlan, join: &Join) -> Result<Carried> {
        let (mut kept, mut other) = (self.carry(&join.left)?, self.carry(&join.right)?);
        let mut on = join.on.clone();
        if join.join_type == JoinType::RightSemi {
            std::mem::swap(&mut kept, &mut other);
            on.iter_mut().for_each(|(left, right)| std::mem::swap(left, right));
        }
        let inner = |kept: Carried, other: Carried, on| {
            let (left, right, filter) = (Arc::new(kept.plan), Arc::new(other.plan), join.filter.clone());
            let join = Join::try_new(
                left,
                right,
                on,
                filter,
                JoinType::Inner,
                join.join_constraint,
                join.null_equality,
                false,
            );
            Ok::<_, provis_model::Error>(Carried {
                plan: LogicalPlan::Join(join.explained()?),
                slots: [kept.slots, other.slots].concat(),
            })
        };

        if join.filter.is_none() && !on.is_empty() {
            // With the other side grouped by the keys, each row matches at most once.
            let names: Vec<String> = on.iter().map(|_| self.fresh_name()).collect();
            let keys = on.iter().zip(&names).map(|((_, key), name)| key.clone().alias(name)).collect();
            let other = other.project(keys)?;
            let keys: Vec<_> = names.iter().map(|name| plan::column_named(&other.plan, name)).collect::<Result<_>>()?;
            let on = on.into_iter().map(|(own, _)| own).zip(keys.clone()).collect();
            return inner(kept, self.group(other, keys, Vec::new())?, on)?.project(plan::columns(node));
        }

        // Otherwise number the kept rows, join, and gather each one's matches by its number.
        let number = self.fresh_name();
        kept.plan =
            LogicalPlan::Window(Window::try_new(vec![row_number().alias(&number)], Arc::new(kept.plan)).explained()?);
        let matches = inner(kept, other, on)?;
        let keys = [plan::columns(node), vec![plan::column_named(&matches.plan, &number)?]].concat();
        self.group(matches, keys, Vec::new())?.project(plan::columns(node))
    }
}
