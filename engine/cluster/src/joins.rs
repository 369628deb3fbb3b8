//! Keeps Ballista from sharing out a join that would then be wrong.

use std::sync::Arc;

use datafusion::common::JoinType::{Full, Left, LeftAnti, LeftMark, LeftSemi};
use datafusion::common::Result;
use datafusion::common::tree_node::{Transformed, TreeNode};
use datafusion::physical_plan::coalesce_partitions::CoalescePartitionsExec;
use datafusion::physical_plan::joins::{HashJoinExec, NestedLoopJoinExec};
use datafusion::physical_plan::limit::GlobalLimitExec;
use datafusion::physical_plan::{ExecutionPlan, replace_children_if_necessary};

/// Whether a join decides on rows of its left side by all of its right, and cannot be shared out by key.
fn needs_whole_right(node: &Arc<dyn ExecutionPlan>) -> bool {
    let is_for_left =
        |join: &NestedLoopJoinExec| matches!(join.join_type(), Left | Full | LeftSemi | LeftAnti | LeftMark);
    node.downcast_ref().is_some_and(is_for_left)
        || node.downcast_ref::<HashJoinExec>().is_some_and(|join| join.null_aware)
}

/// The plan, with each such join done by one task.
pub fn made_safe(plan: Arc<dyn ExecutionPlan>) -> Result<Arc<dyn ExecutionPlan>> {
    let rewritten = plan.transform_up(|node| {
        let (true, &[left, right]) = (needs_whole_right(&node), &node.children()[..]) else {
            return Ok(Transformed::no(node));
        };
        // The scheduler drops a merge of partitions that nothing requires. A limit that keeps every row requires it.
        let whole = GlobalLimitExec::new(Arc::new(CoalescePartitionsExec::new(right.clone())), 0, None);
        let inputs = vec![left.clone(), Arc::new(whole)];
        replace_children_if_necessary(node, inputs).map(Transformed::yes)
    });
    Ok(rewritten?.data)
}
