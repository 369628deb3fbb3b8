//! One mark as it is shown: its tooltip, and the rows behind it.

use std::sync::Arc;

use datafusion::logical_expr::LogicalPlan;
use provis_data::Table;
use provis_lineage::{Pointer, Relation, Scan, Scope, Source, plan};
use provis_model::snapshot::SourceRows;
use provis_model::{Key, Result, Rows};
use roaring::RoaringBitmap;

use crate::fast::Identity;
use crate::pointers::Current;
use crate::refresh::{self, Moment};
use crate::selection::{keys, rows_named};
use crate::view::{self, View};

pub struct MarkAt {
    pub id: Identity,
    pub moment: Arc<Moment>,
    pub key: Key,
}

/// In a tooltip, `hovered` has the view's own columns.
pub fn plan_tooltip(view: &View) -> Result<Option<LogicalPlan>> {
    let Some(sql) = &view.spec.tooltip else { return Ok(None) };
    let columns = Relation::base(
        "hovered",
        Table::from_batches(view.unfiltered()?.first_columns(view.about.visible).schema(), &[])?,
    );
    let mut catalog = view.context.catalog.clone();
    catalog.insert("hovered", Ok(Source::Pointer(Pointer::Hovered, Arc::new(columns.into()))));
    view.context.engine().plan(sql, &catalog).map(Some)
}

impl MarkAt {
    pub fn new(moment: Arc<Moment>, key: &Key) -> Result<Arc<Self>> {
        let view = &moment.view;
        let no_marks = Relation::base("", Table::from_batches(view.unfiltered()?.schema(), &[])?);
        keys::marks_named(view, &no_marks, std::slice::from_ref(key))?;
        Ok(Arc::new(Self { id: Identity::fresh(), moment, key: key.clone() }))
    }

    /// The view's result at the moment with its lineage, through the named query `kept`, and the mark's rows in it.
    fn find(&self, kept: Option<&str>) -> Result<(Arc<Relation>, RoaringBitmap)> {
        let (moment, view) = (&self.moment, &self.moment.view);
        if view.lists_in_place() && kept.is_none() {
            // Its marks are too many to capture, so only this one is.
            let own = rows_named(
                view,
                moment.scope()?.bind(&view.plan, Some(&moment.pointers))?,
                std::slice::from_ref(&self.key),
            )?;
            return view.context.engine().capture(&own).map(Arc::new).map(|own| (own.clone(), own.all_rows()));
        }
        let result = moment.captures.get(kept.map(str::to_owned), || {
            if kept.is_none() && moment.is_unfiltered() {
                return view.shown();
            }
            let plan = view::expose(&plan::inline(&view.written, kept.map(str::to_owned).as_slice())?)?;
            let bound = view::without_scales(&moment.scope()?.bind(&plan, Some(&moment.pointers))?)?;
            Ok(Arc::new(view.context.engine().capture(&bound)?))
        })?;
        let key = if kept.is_some() {
            keys::shared(std::slice::from_ref(&self.key), &result)
        } else {
            vec![self.key.clone()]
        };
        let rows = keys::marks_named(view, &result, &key)?;
        Ok((result, rows))
    }

    pub fn backward(&self, to: &Source) -> Result<Scan> {
        if to.name() == "hovered" {
            let (result, rows) = self.find(None)?;
            let visible = self.moment.view.about.visible;
            let schema = result.table().schema().project(&(0..visible).collect::<Vec<_>>())?;
            let table = result.table().project(&schema, (0..visible).collect())?;
            let same = Relation::derived(table, vec![(result, provis_lineage::Index::identity())]);
            return Ok(Scan::of(Arc::new(same)).within(Arc::new(rows)));
        }
        let (result, rows) = self.find(matches!(to, Source::Query(_)).then(|| to.name()))?;
        let all = self.moment.scope()?.scan(to, Some(&self.moment.pointers))?;
        let behind = result.trace_back(&rows, &all.relation)?;
        Ok(all.within(behind))
    }

    /// The result of the view's tooltip query, or else the mark's own row among those `shown`.
    pub fn tooltip(self: &Arc<Self>, selections: Current, shown: &Rows) -> Result<Rows> {
        let view = &self.moment.view;
        let Some(plan) = &view.tooltip else {
            if view.lists_in_place() {
                return Ok(self.find(None)?.0.table().rows()?.first_columns(view.about.visible));
            }
            let batch = shown.to_batch()?;
            let marks = Relation::base("", Table::from_batches(shown.schema(), &[batch])?);
            let rows = keys::marks_named(view, &marks, std::slice::from_ref(&self.key))?;
            return Ok(Scan::of(marks).within(Arc::new(rows)).to_rows()?.first_columns(view.about.visible));
        };
        let scope = Scope::new(view.context.engine(), Default::default());
        let rows = refresh::run(&scope, plan, &Current { hovered: Some(self.clone()), ..selections });
        rows.map_err(|error| view.spec.tooltip.iter().fold(error, |error, sql| error.at(&sql.place)))
    }

    /// For each table that the view is traced to, the rows behind the mark.
    pub fn source_rows(&self) -> Result<SourceRows> {
        let of = |table: &Arc<Relation>| {
            let rows = self.backward(&table.clone().into())?;
            Ok((table.name().to_owned(), self.moment.view.context.engine().rows_of(rows)?))
        };
        self.moment.view.traces.iter().map(of).collect()
    }
}
