//! The dashboard as a graph of tables, queries and views, with the rows of each behind the selection.

use std::sync::Arc;

use datafusion::logical_expr::LogicalPlan;
use provis_lineage::{NamedQuery, Relation, Scope, Source, linear, placed, plan};
use provis_model::Result;
use provis_model::snapshot::{NodeKind, RowCount, Workflow, WorkflowNode};

use crate::highlight::fed;
use crate::memo::Memo;
use crate::pointers::{Current, Fixed, selected_set};
use crate::refresh::{Clauses, rows_by_table};
use crate::view::{View, groups, without_scales};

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
        let marks = || if view.about.is_detail { view.marks() } else { view.shown() };
        builder.derived(NodeKind::View, view.name(), &view.written, marks)?;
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
        let (current, queries) = (self.current, self.queries);
        match source {
            Source::Trace(trace) => self.source(&trace.to),
            Source::Pointer(_, to) => self.source(to),
            Source::Query(query) => {
                self.derived(NodeKind::Query, &query.name, &query.plan, || Self::rows_of(current, queries, query))
            }
            Source::Scan(scan) => {
                let selected = selected_set(&self.current.selections, &scan.relation)?;
                let selected = selected.map(|rows| rows.count(self.current.context.engine())).transpose()?;
                let count = RowCount::new(source.name(), scan.relation.len(), selected);
                self.nodes.push(WorkflowNode { kind: NodeKind::Table, count, inputs: Vec::new() });
                Ok(self.nodes.len() - 1)
            }
        }
    }

    fn rows_of(current: &Current, queries: &QueryRows, query: &NamedQuery) -> Result<Arc<Relation>> {
        let context = &current.context;
        queries.get(query.name.clone(), || {
            let bound = context.scope.bind(&plan::inline(&query.plan, &[])?, Some(&Fixed::everything(context)))?;
            Ok(Arc::new(context.engine().capture(&plan::project(without_scales(&bound)?, Vec::new())?)?))
        })
    }

    fn derived(
        &mut self,
        kind: NodeKind,
        name: &str,
        plan: &LogicalPlan,
        rows: impl FnOnce() -> Result<Arc<Relation>>,
    ) -> Result<usize> {
        let mut inputs = plan::sources(plan).iter().map(|source| self.source(source)).collect::<Result<Vec<_>>>()?;
        inputs.sort_unstable();
        inputs.dedup();
        let (context, whole) = (&self.current.context, plan::inline(plan, &[])?);
        let bound = |scope: &Scope| scope.bind(&whole, Some(&Fixed::everything(context)));
        let has_placed = context.base_tables().iter().any(|table| table.is_placed());
        let (total, selected) = if has_placed && !groups(&whole) && placed::is_read_by(&bound(&context.scope)?) {
            // Rows of a table left in place are counted where they are.
            let all = bound(&context.scope)?;
            let clauses = self.clauses(|table| linear::reads(&all, table) > 0)?;
            let selected = || context.engine().count(bound(&Scope::new(context.engine(), rows_by_table(&clauses)?))?);
            (context.engine().count(all.clone())?, (!clauses.is_empty()).then(selected).transpose()?)
        } else {
            let rows = rows()?;
            let clauses = self.clauses(|table| rows.reads(table))?;
            (rows.len(), (!clauses.is_empty()).then(|| fed(&rows, &clauses)).transpose()?.map(|own| own.len() as usize))
        };
        self.nodes.push(WorkflowNode { kind, count: RowCount::new(name, total, selected), inputs });
        Ok(self.nodes.len() - 1)
    }

    /// Each selection, on the largest of its tables that is read.
    fn clauses(&self, is_read: impl Fn(&Relation) -> bool) -> Result<Clauses> {
        let tables = self
            .current
            .selections
            .iter()
            .filter_map(|own| Some((own, own.view.traces.iter().find(|table| is_read(table))?)));
        tables.map(|(selection, table)| Ok((table.clone(), selection.clause(table)?))).collect()
    }
}
