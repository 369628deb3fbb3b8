//! Supposes that the selected rows were gone, or had other values. No table is touched.
//!
//! Leaving rows out is one more clause, and takes the usual paths. Scaling runs a view again over a copy of one column.

use std::sync::{Arc, OnceLock};

use arrow::array::{ArrayRef, Float64Array};
use provis_data::{BLOCK, Column, block_rows};
use provis_lineage::{Relation, Scope, bitmap};
use provis_model::event::WhatIf;
use provis_model::order::Order;
use provis_model::{Result, Rows, suggest};
use roaring::RoaringBitmap;

use crate::fast::{Clause, Identity, Test};
use crate::open::Context;
use crate::placed::Far;
use crate::pointers::{selected_rows, selected_set};
use crate::refresh::{Clauses, Moment};
use crate::setup::{Setup, Slot};

pub struct Supposition {
    /// What it was made from.
    basis: (WhatIf, Vec<Identity>, Arc<Context>),
    /// The rows that are left.
    pub kept: Clauses,
    scaling: Option<Arc<Scaling>>,
}

struct Scaling {
    id: Identity,
    table: Arc<Relation>,
    column: usize,
    rows: Arc<RoaringBitmap>,
    by: f64,
    context: OnceLock<Result<Arc<Context>>>,
}

/// A view over a changed table.
#[derive(Clone)]
pub struct Changed(Arc<Scaling>, Slot);

/// A column of numbers, in the largest table that has one of this name.
fn find_column(context: &Context, name: &str) -> Result<(Arc<Relation>, usize)> {
    let mut all = Vec::new();
    for table in context.base_tables() {
        let numbers =
            table.table().schema().fields().iter().enumerate().filter(|(_, own)| own.data_type().is_numeric());
        all.extend(numbers.map(|(at, own)| (own.name().clone(), table.clone(), at)));
    }
    all.sort_by_key(|(_, table, _)| std::cmp::Reverse(table.len()));
    let is_it = |(own, table, _): &&(String, Arc<Relation>, usize)| {
        own.eq_ignore_ascii_case(name) || format!("{}.{own}", table.name()).eq_ignore_ascii_case(name)
    };
    let unknown = || suggest::unknown("column of numbers", name, all.iter().map(|(own, ..)| own));
    all.iter().find(is_it).map(|(_, table, at)| (table.clone(), *at)).ok_or_else(unknown)
}

impl Scaling {
    fn context_from(&self, old: &Context) -> Result<Arc<Context>> {
        let (table, is_scaled) = (self.table.table(), bitmap::flags(&self.rows, self.table.len()));
        let column = table.column(self.column)?;
        let chunk = |block| -> Result<ArrayRef> {
            let rows = block_rows(block, table.len());
            let values = Order::Real.reals(&column.slice(rows.clone())?)?;
            let scaled =
                values.values().iter().zip(&is_scaled[rows]).map(|(own, is)| if *is { own * self.by } else { *own });
            Ok(Arc::new(Float64Array::new(scaled.collect(), arrow::array::Array::nulls(&values).cloned())))
        };
        let chunks = (0..table.len().div_ceil(BLOCK)).map(chunk).collect::<Result<_>>()?;
        let changed = table.with_column(self.column, Column::plain(&arrow::datatypes::DataType::Float64, chunks))?;
        let mut context = old.clone();
        context.scope = Scope::new(old.engine(), Default::default());
        context.catalog.insert(self.table.name(), Ok(Relation::base(self.table.name(), changed).into()));
        context.plan_queries(old.spec.queries.iter().collect());
        Ok(Arc::new(context))
    }
}

impl Changed {
    pub fn id(&self) -> Identity {
        self.0.id
    }

    pub fn marks(&self) -> Result<Rows> {
        let (Self(scaling, slot), view) = (self, self.1.view()?);
        let context = scaling.context.get_or_init(|| scaling.context_from(&view.context)).clone()?;
        let marks = slot.view_over(&context)?.unfiltered()?;
        // With its rows' ids, a layer would be left where those rows were.
        if view.spec.layer.is_some() { Ok(marks.to_batch()?.into()) } else { Ok(marks) }
    }
}

impl Supposition {
    /// It is the `last` one, if that still holds.
    pub fn of(setup: &Setup, last: Option<&Arc<Self>>) -> Result<Option<Arc<Self>>> {
        let Some(what) = setup.what_if.clone() else { return Ok(None) };
        let selections = setup.selections();
        let ids = Vec::from_iter(selections.iter().map(|own| own.id));
        if let Some(last) = last
            .filter(|own| (&own.basis.0, &own.basis.1) == (&what, &ids) && Arc::ptr_eq(&own.basis.2, &setup.context))
        {
            return Ok(Some(last.clone()));
        }
        let (mut kept, mut scaling) = (Vec::new(), None);
        match &what {
            WhatIf::LeaveOut => {
                for (table, own) in setup.selections_by_table() {
                    let (is_far, engine, len) =
                        (own.iter().any(|own| own.view.is_placed()), setup.context.engine(), table.len());
                    let left = {
                        let table = table.clone();
                        move || {
                            Ok(selected_set(&own, &table)?
                                .unwrap_or_else(|| RoaringBitmap::new().into())
                                .complement(&table))
                        }
                    };
                    kept.push((
                        table,
                        match is_far {
                            true => Clause::of_far(Far::new(engine, None, left)),
                            false => Clause::new(len, vec![vec![Test::Rows(left()?.listed(engine)?)]]),
                        },
                    ));
                }
            }
            &WhatIf::Scale { ref column, by } => {
                let (table, column) = find_column(&setup.context, column)?;
                if table.is_placed() {
                    return Err(provis_data::needs_loading("scaling a column"));
                }
                let rows = selected_rows(&selections, &table)?;
                scaling = rows.map(|rows| {
                    Arc::new(Scaling { id: Identity::fresh(), table, column, rows, by, context: OnceLock::new() })
                });
            }
        }
        Ok(Some(Arc::new(Self { basis: (what, ids, setup.context.clone()), kept, scaling })))
    }

    /// What a view should show. One of what is selected goes on showing that.
    pub fn apply(&self, moment: &mut Moment, slot: &Slot) -> Result<()> {
        let view = moment.view.clone();
        if view.about.is_detail {
            return Ok(());
        }
        let is_read = |table: &Relation| view.reads.iter().any(|own| own.id() == table.id());
        (moment.is_supposed, moment.clauses) =
            (true, self.kept.iter().filter(|(table, _)| is_read(table)).cloned().collect());
        if let Some(own) = self.scaling.as_ref().filter(|own| is_read(&own.table) && view.spec.control.is_none())
            && view.reads_column(&own.table, own.table.table().schema().field(own.column).name())?
        {
            moment.changed = Some(Changed(own.clone(), slot.clone()));
        }
        Ok(())
    }
}
