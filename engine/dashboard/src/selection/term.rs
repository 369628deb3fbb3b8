//! The rows that one part of a selection names.

use std::sync::Arc;

use datafusion::logical_expr::LogicalPlan;
use provis_lineage::{Engine, Relation, RelationId, Scan, plan, values};
use provis_model::event::Part;
use provis_model::spec::Placed;
use provis_model::{Error, Result, Rows, json};
use roaring::RoaringBitmap;

use super::keys;
use super::region::Region;
use crate::fast::{Dimension, Test};
use crate::history::Caught;
use crate::memo::Memo;
use crate::view::View;

/// The rows that are behind these marks, in this region and in this subset, where any may be left out.
#[derive(Clone, Default)]
pub struct Term {
    /// Rows of [`View::marks`].
    pub marks: Option<Arc<RoaringBitmap>>,
    pub region: Option<Region>,
    pub subset: Option<Subset>,
}

/// A query over the rows that a view reads, with its lineage.
pub struct Traced {
    pub relation: Arc<Relation>,
    dimensions: Memo<RelationId, Option<Arc<Dimension>>>,
}

#[derive(Clone)]
pub struct Subset {
    pub of: Arc<Traced>,
    pub rows: Arc<RoaringBitmap>,
}

/// What tells which marks a brush on an aggregate has caught.
#[derive(Clone, Copy)]
pub enum Catch<'a> {
    /// The marks as they stand at this moment.
    Among(&'a Rows),
    Known(&'a Caught),
}

impl Subset {
    /// All the rows of a plan.
    fn whole(view: &View, engine: &Engine, rows: LogicalPlan) -> Result<Self> {
        let rows = plan::project(rows, Vec::new())?;
        let of = if view.is_placed() {
            // A visitor's condition must keep to its limits, which only its own engine has.
            engine.has_limits().then(|| engine.count(rows.clone())).transpose()?;
            Arc::new(Traced { relation: Arc::new(view.context.engine().whole(&rows)?), dimensions: Memo::default() })
        } else {
            Traced::of(engine, &rows)?
        };
        Ok(Self { rows: Arc::new(of.relation.all_rows()), of })
    }
}

impl Traced {
    pub fn of(engine: &Engine, bound: &LogicalPlan) -> Result<Arc<Self>> {
        Ok(Arc::new(Self { relation: Arc::new(engine.capture(bound)?), dimensions: Memo::default() }))
    }
}

/// The rows of the view that a condition keeps. It can read the tables, and nothing that changes while they do not.
pub fn rows_where(view: &View, sql: &str, engine: &Engine) -> Result<LogicalPlan> {
    let (context, mut rows, words) = (&view.context, view.rows()?, values::words(sql));
    let named = view.basis.computed.iter().filter(|(name, _)| words.contains(&name.to_lowercase()));
    let named: Vec<_> = named.map(|(name, own)| own.clone().alias(name)).collect();
    if !named.is_empty() {
        rows = plan::project(rows.clone(), [plan::columns(&rows), named].concat())?;
    }
    let filtered = engine.filter(&rows, &Placed::alone("the condition", sql), &context.tables_alone())?;
    context.scope.bind(&filtered, None)
}

/// Some columns of some rows of a relation.
pub fn listing(relation: &Arc<Relation>, rows: &RoaringBitmap, columns: &[usize]) -> Result<Rows> {
    let schema = relation.table().schema().project(columns)?;
    Scan::of(relation.clone()).within(Arc::new(rows.clone())).listing(&schema, columns.to_vec())
}

/// The cells that a pick on the view chooses from, if its groups partition the table.
pub fn dimension_of_marks(view: &View, table: &Relation) -> Result<Option<Arc<Dimension>>> {
    view.dimension(None, table, || Ok(view.marks()?.partition(table).as_ref().map(Dimension::of_groups)))
}

fn test_behind(
    all: &Arc<Relation>,
    rows: &RoaringBitmap,
    cells: Option<Arc<Dimension>>,
    table: &Relation,
) -> Result<Test> {
    Ok(match cells.zip(all.partition(table)) {
        Some((dimension, partition)) => Test::Cells(dimension.cells_of(&all.backward(rows, &partition.groups)?)),
        None => Test::Rows(Arc::new(all.backward(rows, table)?)),
    })
}

impl Term {
    /// With the marks that it has caught, if it is a brush on an aggregate.
    pub fn new(view: &View, part: &Part, catch: Catch) -> Result<(Self, Option<Caught>)> {
        let of_marks = |marks| Ok((Self { marks: Some(Arc::new(marks)), ..Self::default() }, None));
        let of_rows =
            |engine, rows| Ok((Self { subset: Some(Subset::whole(view, engine, rows)?), ..Self::default() }, None));
        match part {
            Part::Pick { keys } if view.lists_in_place() => {
                of_rows(view.context.engine(), super::rows_named(view, view.open_plan()?, keys)?)
            }
            Part::Pick { keys } => of_marks(keys::marks_named(view, &*view.marks()?, keys)?),
            Part::Search(_) => {
                let unnamed = || Error::new(format!("view `{}` has no text to search", view.name()));
                let column = view.text_key().ok_or_else(|| unnamed().help("pick its marks by key instead"))?;
                let names = json::values(&view.marks()?.table().rows()?.column(column)?)?;
                of_marks((0..).zip(&names).filter(|(_, name)| part.covers(name, None)).map(|(mark, _)| mark).collect())
            }
            Part::Where(sql) => of_rows(&view.context.conditions, rows_where(view, sql, &view.context.conditions)?),
            Part::Brush { .. } | Part::Shades(_) | Part::Lasso { .. } => {
                let (region, on_marks) = Region::of(view, part)?;
                let Some(on_marks) = on_marks else { return Ok((Self { region, ..Self::default() }, None)) };
                let marks = match catch {
                    Catch::Among(shown) => keys::marks_like(view, shown, &on_marks.positions_in(shown)?)?,
                    Catch::Known(caught) => keys::marks_named(view, &*view.marks()?, &caught.keys()?)?,
                };
                let caught = match catch {
                    Catch::Among(_) => Caught::of(listing(&view.marks()?, &marks, &view.about.keys)?)?,
                    Catch::Known(caught) => caught.clone(),
                };
                Ok((Self { marks: Some(Arc::new(marks)), region, subset: None }, Some(caught)))
            }
        }
    }

    /// Whether it may take only some of a mark's rows.
    pub fn cuts_marks(&self) -> bool {
        self.region.is_some() || self.subset.is_some()
    }

    pub fn tests(&self, view: &View, table: &Arc<Relation>) -> Result<Vec<Test>> {
        if let Some(Subset { of, rows }) = &self.subset {
            let cells = || Ok(of.relation.partition(table).as_ref().map(Dimension::of_groups));
            return Ok(vec![test_behind(&of.relation, rows, of.dimensions.get(table.id(), cells)?, table)?]);
        }
        let of_marks = |marks| test_behind(&view.marks()?, marks, dimension_of_marks(view, table)?, table);
        let of_marks = self.marks.as_deref().map(of_marks).transpose()?;
        let Some(region) = &self.region else { return Ok(of_marks.into_iter().collect()) };
        if let Some(tests) = region.tests(view, table)? {
            return Ok(tests.into_iter().chain(of_marks).collect());
        }
        // A row of this table lies behind several values, so trace back from the values.
        let variables = region.variables(view)?;
        let mut inside = region.rows_of(&variables)?;
        if let (Some(marks), Some(main)) = (&self.marks, view.traces.first()) {
            inside &= variables.relation.forward(main, &view.marks()?.backward(marks, main)?)?;
        }
        Ok(vec![Test::Rows(Arc::new(variables.relation.backward(&inside, table)?))])
    }
}
