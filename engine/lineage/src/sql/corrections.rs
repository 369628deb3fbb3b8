//! Replans the SQL to which DataFusion would give another answer than the standard does.

use std::sync::Arc;

use datafusion::common::tree_node::{Transformed, TreeNode};
use datafusion::common::{NullEquality, Result};
use datafusion::functions_aggregate::count::count;
use datafusion::functions_nested::range::range_udf;
use datafusion::logical_expr::expr::{InSubquery, SetComparison, SetQuantifier};
use datafusion::logical_expr::{
    BinaryExpr, Expr, Filter, Join, JoinType, LogicalPlan, LogicalPlanBuilder, Operator, lit,
};

use crate::plan;

/// For a plan straight from the SQL planner.
pub fn correct(plan: LogicalPlan) -> Result<LogicalPlan> {
    let correct = |node| match node {
        LogicalPlan::Join(join) if is_set_operation_with_all(&join) => count_duplicates(join).map(Transformed::yes),
        LogicalPlan::Filter(filter) => {
            let predicate = with_unknowns(filter.predicate, true)?;
            Ok(Transformed::yes(LogicalPlan::Filter(Filter::try_new(predicate, filter.input)?)))
        }
        other => Ok(Transformed::no(other)),
    };
    Ok(plan.transform_up_with_subqueries(correct)?.data)
}

/// Only `INTERSECT` and `EXCEPT` match NULL with NULL at this stage, and without `ALL` they start with `DISTINCT`.
fn is_set_operation_with_all(join: &Join) -> bool {
    matches!(join.join_type, JoinType::LeftSemi | JoinType::LeftAnti)
        && join.null_equality == NullEquality::NullEqualsNull
        && !matches!(*join.left, LogicalPlan::Distinct(_))
}

/// Numbers the copies of each row, so that each is matched with at most one.
fn count_duplicates(join: Join) -> Result<LogicalPlan> {
    let numbered = |side: &LogicalPlan, label: &str| {
        let (name, columns) = (plan::hidden_name(label), plan::columns(side));
        let number = Expr::Column(datafusion::common::Column::from_name(&name));
        let counted = LogicalPlanBuilder::new(side.clone()).aggregate(columns.clone(), [count(lit(1)).alias(&name)])?;
        let listed =
            counted.project(columns.into_iter().chain([range_udf().call(vec![number.clone()]).alias(&name)]))?;
        Ok::<_, datafusion::error::DataFusionError>((
            listed.unnest_column(datafusion::common::Column::from_name(name))?.build()?,
            number,
        ))
    };
    let ((left, own), (right, other)) = (numbered(&join.left, "left copy")?, numbered(&join.right, "right copy")?);
    let (columns, on) = (plan::columns(&join.left), [join.on, vec![(own, other)]].concat());
    let (left, right) = (Arc::new(left), Arc::new(right));
    let join = Join::try_new(left, right, on, None, join.join_type, join.join_constraint, join.null_equality, false)?;
    LogicalPlanBuilder::new(LogicalPlan::Join(join)).project(columns)?.build()
}

/// `IN (subquery)` loses the difference between false and NULL, unless it is a whole condition. `= ANY` keeps it.
fn with_unknowns(predicate: Expr, is_whole: bool) -> Result<Expr> {
    let as_any = |part| match part {
        Expr::InSubquery(InSubquery { expr, subquery, negated }) => {
            let any = Expr::SetComparison(SetComparison::new(expr, subquery, Operator::Eq, SetQuantifier::Any));
            Ok(Transformed::yes(if negated { !any } else { any }))
        }
        other => Ok(Transformed::no(other)),
    };
    Ok(match predicate {
        Expr::BinaryExpr(BinaryExpr { left, op: op @ (Operator::And | Operator::Or), right }) => {
            let side = |side: Box<Expr>| with_unknowns(*side, is_whole && op == Operator::And).map(Box::new);
            Expr::BinaryExpr(BinaryExpr::new(side(left)?, op, side(right)?))
        }
        Expr::InSubquery(ref test) if !test.negated || is_whole && test.subquery.outer_ref_columns.is_empty() => {
            predicate
        }
        other => other.transform_up(as_any)?.data,
    })
}
