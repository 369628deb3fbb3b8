//! Finds which group each row falls in. Where one coded column decides that, each distinct value is asked once.

use std::sync::Arc;

use arrow::array::{RecordBatch, new_null_array};
use datafusion::logical_expr::{Aggregate, LogicalPlan, LogicalPlanBuilder, lit};
use provis_data::{Coded, Codes, Column, Table};
use provis_model::{Error, Result};

use crate::{Engine, Explained, Index, Relation, Scan, Source, plan};

pub struct Grouping {
    /// The keys of the groups, ascending with NULL last.
    pub keys: RecordBatch,
    /// For each row of `keys`, its row in `groups`.
    pub order: Vec<u32>,
    /// Each row's group, or the number of groups for a row in none.
    pub codes: Arc<Codes>,
    /// Leads to every table that the grouping reads.
    pub groups: Arc<Relation>,
}

impl Engine {
    /// Groups the rows of `table` as a bound aggregate does, unless it takes some row more than once.
    pub fn group(&self, aggregate: &Aggregate, table: &Arc<Relation>) -> Result<Option<Grouping>> {
        let count = datafusion::functions_aggregate::count::count(lit(1));
        let needed = if aggregate.group_expr.is_empty() { vec![count] } else { Vec::new() };
        let grouped = plan::aggregate(aggregate.input.as_ref().clone(), aggregate.group_expr.clone(), needed)?;
        let keys = &plan::columns(&grouped)[..aggregate.group_expr.len()];
        let sorted = match keys {
            [] => grouped,
            _ => LogicalPlanBuilder::new(grouped).sort_by(keys.to_vec()).and_then(|sort| sort.build()).explained()?,
        };
        let Some((column, coded)) = self.deciding_column(&sorted, table)? else {
            return self.group_rows(&sorted, keys.len(), table);
        };

        let values = distinct_values(table, column, &coded)?;
        let over_values = plan::replace_sources(&sorted, |_| Ok(Some(values.clone().into())))?;
        let small = self
            .group_rows(&over_values, keys.len(), &values)?
            .ok_or_else(|| Error::new("a value was grouped twice"))?;
        let group_of: Vec<u32> = (0..values.len()).map(|value| small.codes.get(value) as u32).collect();
        let count = small.groups.len();
        let groups = Relation::groups(
            count,
            vec![(table.clone(), Index::from_codes(coded.codes.translate(&group_of, count), count))],
        )?;
        Ok(groups.partition(table).map(|partition| Grouping { codes: partition.codes, groups, ..small }))
    }

    fn group_rows(&self, sorted: &LogicalPlan, keys: usize, table: &Relation) -> Result<Option<Grouping>> {
        let result = Arc::new(self.capture(sorted)?);
        let Some(partition) = result.partition(table) else { return Ok(None) };
        let keys = result.table().rows()?.first_columns(keys).to_batch()?;
        Ok(result.sources(&partition.groups).map(|order| Grouping {
            keys,
            order,
            codes: partition.codes,
            groups: partition.groups,
        }))
    }

    /// The one column that a plan reads, if it is coded and each row is judged by its own value alone.
    fn deciding_column(&self, plan: &LogicalPlan, table: &Relation) -> Result<Option<(usize, Coded)>> {
        let mut scans = 0;
        plan::walk(plan, |node| scans += usize::from(node.inputs().is_empty()));
        let mut read = Vec::new();
        plan::walk(&self.optimise(plan)?, |node| {
            if let (LogicalPlan::TableScan(scan), Some(Source::Scan(Scan { rows: None, .. }))) =
                (node, Source::of(node))
            {
                read.extend(scan.projection.clone().unwrap_or_else(|| (0..node.schema().fields().len()).collect()));
            }
        });
        let (1, &[column]) = (scans, read.as_slice()) else { return Ok(None) };
        Ok(match table.table().column(column)?.as_ref() {
            Column::Coded(coded) => Some((column, coded.clone())),
            Column::Plain { .. } => None,
        })
    }
}

/// A table like `table`, with a row for each distinct value of one column and NULL in the others.
fn distinct_values(table: &Relation, column: usize, coded: &Coded) -> Result<Arc<Relation>> {
    let (schema, len) = (table.table().schema(), coded.values.len());
    let columns = schema.fields().iter().enumerate().map(|(at, field)| {
        let values = if at == column { coded.values.clone() } else { new_null_array(field.data_type(), len) };
        Arc::new(Column::plain(field.data_type(), vec![values]))
    });
    Ok(Relation::base(table.name(), Table::from_columns(schema, len, columns.collect())?))
}
