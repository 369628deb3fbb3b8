//! A view: its query, and everything that can be worked out from the query alone.

mod basis;
pub mod channels;
mod control;
mod density;
mod drill;
mod expose;
mod in_place;
mod lift;

mod naming;
mod roles;
mod tallied;
mod unhide;

use std::sync::{Arc, OnceLock};

use datafusion::logical_expr::{Expr, LogicalPlan};
use provis_lineage::{Pointer, Relation, RelationId, Source, plan};
use provis_model::snapshot::Columns;
use provis_model::spec::{Link, ViewSpec};
use provis_model::{Error, Result, Rows, suggest};

pub use self::basis::Basis;
pub use self::density::{Grid, GridTally};
pub use self::expose::expose;
pub use self::lift::lift;
use self::naming::Names;
pub use self::naming::Naming;
pub use self::roles::{describe, groups, is_measure, origin, scale_side};
pub use self::tallied::{Tallied, substitute as substitute_tallies, with_states};
pub use self::unhide::{unhide, without_scales};
use crate::Strategy;
use crate::fast::{Dimension, Finisher, Identity};
use crate::layer::LayerMemos;
use crate::memo::Memo;
use crate::open::Context;
use crate::placed::{self, Axis};
use crate::pointers::Fixed;
use crate::selection::{Traced, Variables, relax};
pub use provis_lineage::linear;
pub use provis_lineage::placed::substitute;

pub struct View {
    pub id: Identity,
    /// With each channel's column spelt as the query spells it.
    pub spec: Arc<ViewSpec>,
    pub context: Arc<Context>,
    /// As the SQL has it, reading named queries by name.
    pub written: LogicalPlan,
    /// With named queries written out, every key among the columns, and a settled order.
    pub plan: LogicalPlan,
    pub basis: Basis,
    pub about: Arc<Columns>,
    /// Whether each column can name a mark in a pick.
    pub pickable: Vec<bool>,
    /// The tables whose rows the result depends on, the largest first.
    pub reads: Vec<Arc<Relation>>,
    /// Those of them that its marks are traced to.
    pub traces: Vec<Arc<Relation>>,
    pub through: Option<Arc<Relation>>,
    pub pointers: Vec<Pointer>,
    pub tooltip: Option<LogicalPlan>,
    pub tallies: Vec<Tallied>,
    /// Its groupings of rows that are left in place.
    pub folded: Vec<in_place::Folded>,
    /// The plan with each tally's result in place of its aggregate.
    pub residual: LogicalPlan,
    pub finisher: Option<Finisher>,
    /// For a scatter of many points, and if they are simply the rows of a table, its tally.
    pub grid: Option<Grid>,
    pub grid_tally: Option<GridTally>,
    memos: Memos,
}

#[derive(Default)]
struct Memos {
    unfiltered: Memo<(), Rows>,
    shown: Memo<(), Arc<Relation>>,
    marks: Memo<(), Arc<Relation>>,
    /// For a column, or for the marks themselves, and a table.
    dimensions: Memo<(Option<usize>, RelationId), Option<Arc<Dimension>>>,
    variables: Memo<Vec<usize>, Arc<Variables>>,
    groups: Memo<Vec<Expr>, Arc<Traced>>,
    links: Memo<(), Arc<relax::Links>>,
    names: OnceLock<Names>,
    layer: LayerMemos,
    axes: Memo<(usize, RelationId), Option<Arc<Axis>>>,
    suits_summary: Memo<RelationId, bool>,
}

impl View {
    pub fn from_spec(context: &Arc<Context>, spec: &ViewSpec) -> Result<Arc<Self>> {
        let written = match &spec.control {
            Some(control) => control::plan(context, spec, control),
            None => context.engine().plan(&spec.sql, &context.catalog),
        };
        written.and_then(|written| Self::new(context, spec, written)).map_err(|error| error.at(&spec.sql.place))
    }

    fn new(context: &Arc<Context>, spec: &ViewSpec, written: LogicalPlan) -> Result<Arc<Self>> {
        let plan = expose(&plan::inline(&written, &[])?)?;
        let (mut reads, mut traces, mut pointers) = (Vec::new(), Vec::new(), Vec::new());
        plan::sources(&plan).iter().for_each(|source| note_source(source, &mut reads, &mut pointers));
        roles::traced_sources(&plan).iter().for_each(|source| note_source(source, &mut traces, &mut Vec::new()));
        for tables in [&mut reads, &mut traces] {
            tables.sort_by_key(|table| (std::cmp::Reverse(table.len()), table.id()));
            tables.dedup_by_key(|table| table.id());
        }

        let mut about = roles::describe(&plan, written.schema().fields().len());
        let spec = Arc::new(channels::settle(spec, plan.schema().as_arrow(), &mut about)?);
        about.titles = (0..about.roles.len()).map(|column| roles::title(&plan, column)).collect();
        about.tables = reads.iter().map(|table| table.name().to_owned()).collect();
        for table in &reads {
            let numbers = table.table().schema().fields().iter().filter(|own| own.data_type().is_numeric());
            about.numbers.extend(numbers.map(|own| format!("{}.{}", table.name(), own.name())));
        }
        about.is_detail = !pointers.is_empty();
        about.drillable = drill::choices(&plan);
        let basis = Basis::of(&plan, &about.keys)?;
        about.attributes = basis.attributes().map(|(name, _)| name).collect();
        let groups = roles::groups(&written);
        let pickable = about.roles.iter().map(|role| !groups || !roles::is_measure(role)).collect();

        let is_placed = reads.iter().any(|table| table.is_placed());
        let is_tallied = context.strategy != Strategy::Rerun && !is_placed;
        let tallies = if is_tallied { tallied::find(context.engine(), &plan)? } else { Vec::new() };
        let folded = if is_placed { in_place::fold(context.engine(), &plan)? } else { Vec::new() };
        let residual = tallied::replace(&tallied::substitute(&plan, &tallies)?, &folded)?;
        let view = Self {
            through: through(&spec, &reads)?,
            id: Identity::fresh(),
            tooltip: None,
            grid: None,
            grid_tally: None,
            finisher: Tallied::finisher(context.engine(), &residual, &tallies),
            about: Arc::new(about),
            context: context.clone(),
            memos: Memos::default(),
            spec,
            written,
            plan,
            basis,
            pickable,
            reads,
            traces,
            pointers,
            tallies,
            folded,
            residual,
        };
        let (grid, codes) = match is_placed {
            true => (Grid::by_query(&view)?, None),
            false => Grid::new(&view.spec, &view.unfiltered()?)?.unzip(),
        };
        let is_tallied = is_tallied && view.spec.link == Link::Filter;
        let table = plan::as_listing(&view.plan).map(|(scan, _)| scan).filter(|scan| is_tallied && scan.rows.is_none());
        let grid_tally = table.zip(codes).map(|(scan, codes)| GridTally::new(&scan.relation, codes)).transpose()?;
        let snaps = if is_placed { placed::snaps(&view)? } else { [None; 2] };
        let about = Arc::new(Columns { ladder: relax::ladder(&view)?, snaps, ..Columns::clone(&view.about) });
        Ok(Arc::new(Self { tooltip: crate::mark::plan_tooltip(&view)?, about, grid, grid_tally, ..view }))
    }

    pub fn names(&self) -> &Names {
        self.memos.names.get_or_init(|| Names::of(self))
    }

    pub fn layer_memos(&self) -> &LayerMemos {
        &self.memos.layer
    }

    /// The first of its keys that is text.
    pub fn text_key(&self) -> Option<usize> {
        self.about.keys.iter().copied().find(|&column| self.plan.schema().field(column).data_type().is_string())
    }

    pub fn has_columns_of(&self, other: &Self) -> bool {
        let columns =
            |view: &Self| Vec::from_iter(view.plan.schema().fields().iter().map(|field| field.name().clone()));
        self.spec.mark == other.spec.mark && columns(self) == columns(other)
    }

    /// The bound plan of the rows that it reads.
    pub fn rows(&self) -> Result<LogicalPlan> {
        without_scales(&self.context.scope.bind(&self.basis.plan, Some(&Fixed::everything(&self.context)))?)
    }

    /// Those rows, grouped by some expressions.
    pub fn groups(&self, by: &[Expr], make: impl FnOnce() -> Result<Arc<Traced>>) -> Result<Arc<Traced>> {
        self.memos.groups.get(by.to_vec(), make)
    }

    pub fn links(&self, make: impl FnOnce() -> Result<Arc<relax::Links>>) -> Result<Arc<relax::Links>> {
        self.memos.links.get((), make)
    }

    pub fn name(&self) -> &str {
        &self.spec.name
    }

    /// The table through which a selection on `from` reaches this view.
    pub fn link_table(&self, from: &Self) -> Option<&Arc<Relation>> {
        self.link_through(self.through.as_ref(), from)
    }

    /// The same, if the view were to ask for a table.
    pub fn link_through<'a>(&'a self, through: Option<&'a Arc<Relation>>, from: &Self) -> Option<&'a Arc<Relation>> {
        through.into_iter().chain(&self.reads).find(|table| from.traces.iter().any(|traced| traced.id() == table.id()))
    }

    /// Whether its result depends on a column of a table.
    pub fn reads_column(&self, table: &Relation, column: &str) -> Result<bool> {
        let bound = self.context.scope.bind(&self.plan, Some(&Fixed::nothing(&self.context)))?;
        let mut is_read = false;
        plan::walk(&self.context.engine().optimise(&bound)?, |node| {
            let is_table = matches!(Source::of(node), Some(Source::Scan(scan)) if scan.relation.id() == table.id());
            is_read |= is_table && node.schema().fields().iter().any(|own| own.name().eq_ignore_ascii_case(column));
        });
        Ok(is_read)
    }

    /// The marks when nothing is selected.
    pub fn unfiltered(&self) -> Result<Rows> {
        self.memos.unfiltered.get((), || match (&self.finisher, self.spec.link) {
            // A highlight counts marks by position, so they must be the very rows that were captured.
            (_, Link::Highlight) => self.shown()?.table().rows(),
            (Some(finisher), _) => Ok(finisher.run(self.tallies[0].relation.table().rows()?.to_batch()?)?.into()),
            (None, _) if self.is_placed() => self.run_in_place(&self.unfiltered_plan()?),
            (None, _) => crate::refresh::run(&self.context.scope, &self.residual, &Fixed::nothing(&self.context)),
        })
    }

    fn unfiltered_plan(&self) -> Result<LogicalPlan> {
        self.context.scope.bind(&self.residual, Some(&Fixed::nothing(&self.context)))
    }

    /// The marks when nothing is selected, with their lineage.
    pub fn shown(&self) -> Result<Arc<Relation>> {
        self.memos.shown.get((), || {
            self.capture(&without_scales(&self.context.scope.bind(&self.plan, Some(&Fixed::nothing(&self.context)))?)?)
        })
    }

    /// The bound plan of every mark that the query can make, whatever hides it at the moment.
    pub fn open_plan(&self) -> Result<LogicalPlan> {
        unhide(&self.context.scope.bind(&self.plan, Some(&Fixed::everything(&self.context)))?)
    }

    /// The result of [`Self::open_plan`], with its lineage.
    pub fn marks(&self) -> Result<Arc<Relation>> {
        self.memos.marks.get((), || self.capture(&self.open_plan()?))
    }

    fn capture(&self, bound: &LogicalPlan) -> Result<Arc<Relation>> {
        Ok(Arc::new(
            self.context
                .engine()
                .capture(&tallied::replace(&tallied::substitute(bound, &self.tallies)?, &self.folded)?)?,
        ))
    }

    pub fn dimension(
        &self,
        column: Option<usize>,
        table: &Relation,
        make: impl FnOnce() -> Result<Option<Arc<Dimension>>>,
    ) -> Result<Option<Arc<Dimension>>> {
        self.memos.dimensions.get((column, table.id()), make)
    }

    pub fn variables(
        &self,
        columns: &[usize],
        make: impl FnOnce() -> Result<Arc<Variables>>,
    ) -> Result<Arc<Variables>> {
        self.memos.variables.get(columns.to_vec(), make)
    }

    /// The position of a column among the marks' columns.
    pub fn column(&self, name: &str) -> Result<usize> {
        channels::find(self.plan.schema().as_arrow(), name)
    }

    pub fn index_bytes(&self) -> usize {
        let dimensions: usize = self.memos.dimensions.known().iter().flatten().map(|dimension| dimension.bytes()).sum();
        let grid = self.grid_tally.iter().flat_map(|grid| &grid.tally.codes).map(|codes| codes.bytes()).sum::<usize>();
        let spatial: usize = self.memos.layer.unfiltered.known().iter().map(|spread| spread.index.bytes()).sum();
        let folded: usize = self.folded.iter().map(|(_, own)| own.index_bytes()).sum();
        dimensions
            + grid
            + spatial
            + folded
            + self.tallies.iter().map(|tallied| tallied.relation.index_bytes()).sum::<usize>()
    }
}

/// Notes the base tables and pointers that a source's rows depend on.
fn note_source(source: &Source, tables: &mut Vec<Arc<Relation>>, pointers: &mut Vec<Pointer>) {
    match source {
        Source::Scan(scan) => tables.extend(scan.relation.bases().unwrap_or_default()),
        Source::Query(query) => {
            plan::sources(&query.plan).iter().for_each(|source| note_source(source, tables, pointers))
        }
        Source::Pointer(pointer, to) => {
            pointers.push(*pointer);
            note_source(to, tables, pointers);
        }
        Source::Trace(trace) => {
            match Source::of(&trace.from) {
                Some(Source::Pointer(pointer, _)) => pointers.push(*pointer),
                _ => plan::sources(&trace.from).iter().for_each(|source| note_source(source, tables, pointers)),
            }
            note_source(&trace.to, tables, pointers);
        }
    }
}

fn through(spec: &ViewSpec, reads: &[Arc<Relation>]) -> Result<Option<Arc<Relation>>> {
    let Some(name) = &spec.through else { return Ok(None) };
    match reads.iter().find(|table| table.name().eq_ignore_ascii_case(name)) {
        Some(table) => Ok(Some(table.clone())),
        None => {
            let tables: Vec<&str> = reads.iter().map(|table| table.name()).collect();
            let error = Error::new(format!("view `{}` does not read a table `{}`", *spec.name, **name));
            Err(error.help(format!("it reads {}", suggest::list(&tables))).at(&name.place))
        }
    }
}
