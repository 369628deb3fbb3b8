//! What `selected` and `hovered` stand for in a view's SQL.

use std::sync::Arc;

use provis_lineage::{Pointer, Pointers, Relation, RowSet, Scan, Source};
use provis_model::Result;
use roaring::RoaringBitmap;

use crate::mark::MarkAt;
use crate::open::Context;
use crate::selection::Selection;

/// Pointers that stand for no rows, or for all.
pub struct Fixed<'a> {
    context: &'a Context,
    everything: bool,
}

impl<'a> Fixed<'a> {
    pub fn nothing(context: &'a Context) -> Self {
        Self { context, everything: false }
    }

    pub fn everything(context: &'a Context) -> Self {
        Self { context, everything: true }
    }
}

impl Pointers for Fixed<'_> {
    fn backward(&self, _: Pointer, to: &Source) -> Result<Scan> {
        let scan = self.context.scope.scan(to, Some(&Self::nothing(self.context)))?;
        Ok(if self.everything { scan } else { scan.within(RoaringBitmap::new()) })
    }

    fn tables(&self, _: Pointer) -> Vec<Arc<Relation>> {
        let base = |(_, source): (_, &Source)| {
            if let Source::Scan(scan) = source { Some(scan.relation.clone()) } else { None }
        };
        self.context.catalog.iter().filter_map(base).collect()
    }
}

/// Pointers as they are at one moment.
#[derive(Clone)]
pub struct Current {
    pub context: Arc<Context>,
    pub selections: Vec<Arc<Selection>>,
    pub hovered: Option<Arc<MarkAt>>,
}

/// The rows of a table behind every one of the selections that reach it, or nothing if none does.
pub fn selected_set(selections: &[Arc<Selection>], table: &Arc<Relation>) -> Result<Option<RowSet>> {
    let each = selections.iter().filter(|own| own.reaches(table)).map(|own| own.clause(table)?.row_set());
    Ok(each.collect::<Result<Vec<_>>>()?.into_iter().reduce(RowSet::and))
}

/// The same as a list.
pub fn selected_rows(selections: &[Arc<Selection>], table: &Arc<Relation>) -> Result<Option<Arc<RoaringBitmap>>> {
    let rows = selected_set(selections, table)?.zip(selections.first());
    rows.map(|(rows, any)| rows.listed(any.view.context.engine())).transpose()
}

impl Pointers for Current {
    fn backward(&self, pointer: Pointer, to: &Source) -> Result<Scan> {
        if let (Pointer::Hovered, Some(mark)) = (pointer, &self.hovered) {
            return mark.backward(to);
        }
        let all = Fixed::everything(&self.context).backward(pointer, to)?;
        let rows = match (pointer, to) {
            (Pointer::Hovered, _) => None,
            (Pointer::Selected, Source::Query(query)) => {
                let each = self.selections.iter().map(|selection| selection.rows_of_query(query, &all.relation));
                each.collect::<Result<Vec<_>>>()?.into_iter().flatten().reduce(|all, rows| all & rows).map(RowSet::from)
            }
            (Pointer::Selected, _) => selected_set(&self.selections, &all.relation)?,
        };
        Ok(all.within(rows.unwrap_or_else(|| RoaringBitmap::new().into())))
    }

    fn tables(&self, pointer: Pointer) -> Vec<Arc<Relation>> {
        let mut tables = Fixed::nothing(&self.context).tables(pointer);
        tables.retain(|table| match pointer {
            Pointer::Selected => self.selections.iter().any(|selection| selection.reaches(table)),
            Pointer::Hovered => {
                self.hovered.iter().any(|mark| mark.moment.view.traces.iter().any(|traced| traced.id() == table.id()))
            }
        });
        tables
    }
}
