//! The dashboard as a graph of tables, queries and views, with the rows of each behind the selection.

use std::sync::Arc;

use datafusion::logical_expr::LogicalPlan;
use provis_lineage::{NamedQuery, Relation, Source, plan};
use provis_model::Result;
use provis_model::snapshot::{NodeKind, RowCount, Workflow, WorkflowNode};

use crate::highlight::fed;
use crate::memo::Memo;
use crate::pointers::{Current, Fixed, selected_rows};
use crate::refresh::Clauses;
use crate::view::{View, without_scales};

/// Each named query's rows, with their lineage and none of their columns.
pub type QueryRows = Memo<String, Arc<Relation>>;

struct Builder<'a> {
    current: &'a Current,
    queries: &'a QueryRows,
    nodes: Vec<WorkflowNode>,
}

pub fn describe(views: &[Arc<View>], current: &Current, queries: &QueryRows) -> Result<Workflow> {
    let mut builder = Builder { current, queries, nodes: Vec::new() };
    let is_declared = |(_, source): &(&str, &Source)| match source {
        Source::Scan(scan) => !current.context.is_log(&scan.relation),
        other => !matches!(other, Source::Pointer(..)),
    };
    for (_, source) in current.context.catalog.iter().filter(is_declared) {
        builder.source(source)?;
    }
    for view in views {
        // A detail view has no rows of its own until something is selected, so count among all that it can have.
        let marks = if view.about.is_detail { view.marks()? } else { view.shown()? };
        builder.derived(NodeKind::View, view.name(), &view.written, &marks)?;
    }
    Ok(Workflow { nodes: builder.nodes })
}

impl Builder<'_> {
    fn source(&mut self, source: &Source) -> Result<usize> {
        if let Some(known) =
            self.nodes.iter().position(|node| node.kind != NodeKind::View && node.count.name == source.name())
        {
            return Ok(known);
        }
        match source {
            Source::Trace(trace) => self.source(&trace.to),
            Source::Pointer(_, to) => self.source(to),
            Source::Query(query) => self.derived(NodeKind::Query, &query.name, &query.plan, &*self.rows_of(query)?),
            Source::Scan(scan) => {
                let selected = selected_rows(&self.current.selections, &scan.relation)?.map(|rows| rows.len() as usize);
                let count = RowCount { name: source.name().to_owned(), total: scan.relation.len(), selected };
                self.nodes.push(WorkflowNode { kind: NodeKind::Table, count, inputs: Vec::new() });
                Ok(self.nodes.len() - 1)
            }
        }
    }

    fn rows_of(&self, query: &NamedQuery) -> Result<Arc<Relation>> {
        let context = &self.current.context;
        self.queries.get(query.name.clone(), || {
            let bound = context.scope.bind(&plan::inline(&query.plan, &[])?, Some(&Fixed::everything(context)))?;
            Ok(Arc::new(context.engine().capture(&plan::project(without_scales(&bound)?, Vec::new())?)?))
        })
    }

    fn derived(&mut self, kind: NodeKind, name: &str, plan: &LogicalPlan, rows: &Relation) -> Result<usize> {
        let mut inputs = plan::sources(plan).iter().map(|source| self.source(source)).collect::<Result<Vec<_>>>()?;
        inputs.sort_unstable();
        inputs.dedup();
        let mut clauses = Clauses::new();
        for selection in &self.current.selections {
            if let Some(table) = selection.view.traces.iter().find(|table| rows.reads(table)) {
                clauses.push((table.clone(), selection.clause(table)?));
            }
        }
        let selected = if clauses.is_empty() { None } else { Some(fed(rows, &clauses)?.len() as usize) };
        self.nodes.push(WorkflowNode {
            kind,
            count: RowCount { name: name.to_owned(), total: rows.len(), selected },
            inputs,
        });
        Ok(self.nodes.len() - 1)
    }
}
