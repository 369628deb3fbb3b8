//! A plan that only filters one table left in place and computes on its rows, written in that table's own terms.

use datafusion::common::tree_node::{Transformed, TreeNode};
use datafusion::logical_expr::{Expr, LogicalPlan, ident};

use super::Portion;
use crate::{Source, plan};

pub struct Chain {
    pub portion: Portion,
    /// One for each column of the plan.
    pub exprs: Vec<Expr>,
}

/// Whether an expression needs nothing but its row.
pub fn is_plain(expr: &Expr) -> bool {
    let needs_more = |part: &Expr| {
        matches!(part, Expr::ScalarSubquery(_) | Expr::InSubquery(_) | Expr::Exists(_) | Expr::SetComparison(_))
            || matches!(part, Expr::GroupingSet(_))
    };
    !expr.exists(|part| Ok(needs_more(part))).unwrap_or(true)
}

/// An expression over `node`, with each of its columns replaced as `by` says.
pub fn substitute(expr: Expr, node: &LogicalPlan, by: impl Fn(usize) -> Option<Expr>) -> Option<Expr> {
    let mut complete = true;
    let replaced = expr.transform_up(|part| {
        let Expr::Column(column) = &part else { return Ok(Transformed::no(part)) };
        let other = node.schema().maybe_index_of_column(column).and_then(&by);
        complete &= other.is_some();
        Ok(Transformed::yes(other.unwrap_or(part)))
    });
    replaced.ok().filter(|_| complete).map(|replaced| replaced.data)
}

impl Chain {
    pub fn of(node: &LogicalPlan) -> Option<Self> {
        if let Some(Source::Scan(scan)) = Source::of(node) {
            let portion = scan.portion.clone().unwrap_or_else(|| Portion::all(&scan.relation));
            let exprs = node.schema().fields().iter().map(|field| ident(field.name())).collect();
            return scan.relation.is_placed().then_some(Self { portion, exprs });
        }
        let &[input] = node.inputs().as_slice() else { return None };
        let below = Self::of(input)?;
        let lowered = |expr: &Expr| {
            let expr = Some(plan::unaliased(expr)).filter(|own| is_plain(own) && !own.is_volatile())?;
            substitute(expr.clone(), input, |column| below.exprs.get(column).cloned())
        };
        match node {
            LogicalPlan::SubqueryAlias(_) => Some(below),
            LogicalPlan::Projection(own) => {
                Some(Self { exprs: own.expr.iter().map(lowered).collect::<Option<_>>()?, ..below })
            }
            LogicalPlan::Filter(own) => {
                let test = lowered(&own.predicate)?;
                Some(Self { portion: below.portion.filtered(test), ..below })
            }
            _ => None,
        }
    }
}
