//! A view's selection, and its backward trace to any table or named query.

pub mod keys;
mod region;

use std::sync::Arc;

use provis_lineage::{NamedQuery, Relation, RelationId, Scan, Source, plan};
use provis_model::event::Part;
use provis_model::{Key, Result, Rows, json};
use roaring::RoaringBitmap;

use self::region::Region;
pub use self::region::{Variables, dimension_of};
use crate::fast::{Clause, Dimension, Identity, Test};
use crate::memo::Memo;
use crate::pointers::Fixed;
use crate::view::{self, View};

/// With more marks picked than this, the window is not told which.
const MOST_KEYS_SHOWN: u64 = 20_000;

pub struct Selection {
    pub id: Identity,
    pub view: Arc<View>,
    pub parts: Vec<Part>,
    pub picked: Option<Arc<[Key]>>,
    terms: Vec<Term>,
    clauses: Memo<RelationId, Arc<Clause>>,
    /// Those of the selection that this replaced. A brush that has not yet reached another value keeps them.
    replaced: Vec<Arc<Clause>>,
}

/// The rows that are behind these marks and in this region, where either may be left out.
#[derive(Clone, Default)]
struct Term {
    /// Rows of [`View::marks`].
    marks: Option<Arc<RoaringBitmap>>,
    region: Option<Region>,
}

impl Selection {
    /// A part in place of `last` or, with `add`, beside its parts. `shown` is what the view shows at this moment.
    pub fn new(view: &Arc<View>, last: Option<&Self>, add: bool, part: &Part, shown: &Rows) -> Result<Arc<Self>> {
        let (earlier, replaced) = (last.filter(|_| add), last.map_or_else(Vec::new, |last| last.clauses.known()));
        let term = match part {
            Part::Pick { keys } => {
                Term { marks: Some(Arc::new(keys::marks_named(view, &*view.marks()?, keys)?)), region: None }
            }
            _ => {
                let (on_rows, on_marks) = Region::of(view, part)?;
                let marks =
                    on_marks.map(|region| keys::marks_like(view, shown, &region.positions_in(shown)?)).transpose()?;
                Term { marks: marks.map(Arc::new), region: on_rows }
            }
        };
        let parts = earlier.iter().flat_map(|earlier| &earlier.parts).chain([part]).cloned().collect();
        let terms: Vec<Term> = earlier.iter().flat_map(|earlier| earlier.terms.clone()).chain([term]).collect();
        let marks = terms.iter().filter_map(|term| term.marks.as_deref().cloned()).reduce(|all, marks| all | marks);
        let picked =
            marks.filter(|marks| marks.len() <= MOST_KEYS_SHOWN).map(|marks| keys_of(view, &marks)).transpose()?;
        Ok(Arc::new(Self {
            id: Identity::fresh(),
            view: view.clone(),
            parts,
            picked,
            terms,
            clauses: Memo::default(),
            replaced,
        }))
    }

    pub fn reaches(&self, table: &Relation) -> bool {
        self.view.traces.iter().any(|traced| traced.id() == table.id())
    }

    /// The selected rows of a table.
    pub fn clause(&self, table: &Arc<Relation>) -> Result<Arc<Clause>> {
        self.clauses.get(table.id(), || {
            let terms = self.terms.iter().map(|term| self.tests(term, table)).collect::<Result<_>>()?;
            let clause = Clause::new(table.len(), terms);
            let is_same = |old: &&Arc<Clause>| clause.cells().is_some() && old.cells() == clause.cells();
            Ok(self.replaced.iter().find(is_same).cloned().unwrap_or(clause))
        })
    }

    fn tests(&self, term: &Term, table: &Arc<Relation>) -> Result<Vec<Test>> {
        let of_marks = term.marks.as_ref().map(|marks| self.test_of_marks(marks, table)).transpose()?;
        let Some(region) = &term.region else { return Ok(of_marks.into_iter().collect()) };
        if let Some(tests) = region.tests(&self.view, table)? {
            return Ok(tests.into_iter().chain(of_marks).collect());
        }
        // A row of this table lies behind several values, so trace back from the values.
        let variables = region.variables(&self.view)?;
        let mut inside = region.rows_of(&variables)?;
        if let (Some(marks), Some(main)) = (&term.marks, self.view.traces.first()) {
            inside &= variables.relation.forward(main, &self.view.marks()?.backward(marks, main)?)?;
        }
        Ok(vec![Test::Rows(Arc::new(variables.relation.backward(&inside, table)?))])
    }

    fn test_of_marks(&self, marks: &RoaringBitmap, table: &Arc<Relation>) -> Result<Test> {
        let all = self.view.marks()?;
        Ok(match (dimension_of_marks(&self.view, table)?, all.partition(table)) {
            (Some(dimension), Some(partition)) => {
                Test::Cells(dimension.cells_of(&all.backward(marks, &partition.groups)?))
            }
            _ => Test::Rows(Arc::new(all.backward(marks, table)?)),
        })
    }

    /// The selected rows of a named query's unfiltered `result`, or nothing if the view does not read it.
    pub fn rows_of_query(&self, query: &NamedQuery, result: &Arc<Relation>) -> Result<Option<RoaringBitmap>> {
        let (view, context) = (&self.view, &self.view.context);
        let kept = plan::inline(&view.written, std::slice::from_ref(&query.name))?;
        if !plan::sources(&kept).iter().any(|source| source.name() == query.name && !matches!(source, Source::Scan(_)))
        {
            return Ok(None);
        }
        let over_result = view::unhide(&context.scope.bind(&view::expose(&kept)?, Some(&Fixed::everything(context)))?)?;
        let (over_result, all) = (Arc::new(context.engine().capture(&over_result)?), view.marks()?);

        let mut selected = RoaringBitmap::new();
        for term in &self.terms {
            let mut marks = term.marks.as_deref().cloned().unwrap_or_else(|| all.all_rows());
            let mut fed = result.all_rows();
            // A range can cut through a mark, so it keeps only the rows that selected base rows feed.
            if let Some(table) = term.region.as_ref().and(view.traces.iter().find(|table| result.reads(table))) {
                let rows = Clause::new(table.len(), vec![self.tests(term, table)?]).rows();
                marks &= all.forward(table, &rows)?;
                fed = result.forward(table, &rows)?;
            }
            let same = keys::marks_named(view, &over_result, &keys::shared(&keys_of(view, &marks)?, &over_result))?;
            selected |= over_result.backward(&same, result)? & fed;
        }
        Ok(Some(selected))
    }
}

/// The cells that a pick on the view chooses from, if its groups partition the table.
pub fn dimension_of_marks(view: &View, table: &Relation) -> Result<Option<Arc<Dimension>>> {
    view.dimension(None, table, || Ok(view.marks()?.partition(table).as_ref().map(Dimension::of_groups)))
}

fn keys_of(view: &View, marks: &RoaringBitmap) -> Result<Arc<[Key]>> {
    let all = view.marks()?;
    let schema = all.table().schema().project(&view.about.keys)?;
    let rows = Scan::of(all).within(Arc::new(marks.clone())).listing(&schema, view.about.keys.clone())?;
    Ok(json::records(&rows.to_batch()?)?.into())
}
