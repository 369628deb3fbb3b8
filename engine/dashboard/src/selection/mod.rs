//! A view's selection, and its backward trace to any table or named query.

mod in_place;
pub mod keys;
mod region;
pub mod relax;
mod term;
mod words;

use std::sync::Arc;

use provis_lineage::{NamedQuery, Relation, RelationId, RowSet, Source, plan};
use provis_model::event::{Part, Relax};
use provis_model::snapshot::Wording;
use provis_model::{Key, Result, Rows, json};
use roaring::RoaringBitmap;

pub use self::in_place::rows_named;
pub use self::region::{Variables, dimension_of};
use self::relax::Widened;
use self::term::{Catch, Term};
pub use self::term::{Traced, dimension_of_marks, rows_where};
use crate::fast::{Clause, Identity};
use crate::history::{Caught, Selected};
use crate::memo::Memo;
use crate::placed::Far;
use crate::pointers::Fixed;
use crate::view::{self, View};

/// With more marks picked than this, the window is not told which.
const MOST_KEYS_SHOWN: u64 = 20_000;

pub struct Selection {
    pub id: Identity,
    pub view: Arc<View>,
    pub record: Arc<Selected>,
    pub picked: Option<Arc<[Key]>>,
    brief: String,
    /// One for each part.
    terms: Vec<Term>,
    widened: Option<Widened>,
    clauses: Memo<RelationId, Arc<Clause>>,
    /// Those of the selection that this replaced. A brush that has not yet reached another value keeps them.
    replaced: Vec<Arc<Clause>>,
}

/// A selection before it is widened.
#[derive(Default)]
struct Draft {
    parts: Vec<Part>,
    caught: Vec<Option<Caught>>,
    terms: Vec<Term>,
}

impl Draft {
    fn push(&mut self, view: &View, part: Part, catch: Catch) -> Result<()> {
        let (term, caught) = Term::new(view, &part, catch)?;
        self.parts.push(part);
        self.caught.push(caught);
        self.terms.push(term);
        Ok(())
    }

    fn clause(terms: &[Term], view: &View, table: &Arc<Relation>) -> Result<Arc<Clause>> {
        Ok(Clause::new(table.len(), terms.iter().map(|term| term.tests(view, table)).collect::<Result<_>>()?))
    }

    fn rows(terms: &[Term], view: &View, table: &Arc<Relation>) -> Result<RowSet> {
        if !view.is_placed() {
            return Self::clause(terms, view, table)?.row_set();
        }
        Ok(RowSet::any(table, terms.iter().map(|term| term.rows_in_place(view, table)).collect::<Result<_>>()?))
    }

    /// The marks to show as selected, unless brushes on the axes show that themselves.
    fn marks(&self, view: &View, widened: Option<&Widened>) -> Result<Option<RoaringBitmap>> {
        let is_unseen = |(term, part): &(&Term, &Part)| {
            term.subset.is_some() || term.region.is_some() && matches!(part, Part::Shades(_))
        };
        let (named, traced): (Vec<_>, Vec<Term>) = match widened {
            Some(widened) => (Vec::new(), vec![widened.term.clone()]),
            None => (
                self.terms.iter().filter_map(|term| term.marks.as_deref().cloned()).collect(),
                self.terms.iter().zip(&self.parts).filter(is_unseen).map(|(term, _)| term.clone()).collect(),
            ),
        };
        let main = view.traces.first().filter(|_| !traced.is_empty() && view.grid.is_none() && !view.lists_in_place());
        let fed = main.map(|main| view.marks()?.trace_forward(main, &Self::rows(&traced, view, main)?)).transpose()?;
        Ok(named.into_iter().chain(fed).reduce(|all, marks| all | marks))
    }

    fn finish(self, view: &Arc<View>, relax: Relax, replaced: Vec<Arc<Clause>>) -> Result<Arc<Selection>> {
        let widened = Widened::new(view, &self, &relax)?;
        let marks = self.marks(view, widened.as_ref())?.filter(|marks| marks.len() <= MOST_KEYS_SHOWN);
        let named = self.parts.iter().filter_map(|part| if let Part::Pick { keys } = part { Some(keys) } else { None });
        let named = || {
            Some(named.flatten().cloned().collect())
                .filter(|keys: &Arc<[Key]>| view.lists_in_place() && !keys.is_empty())
        };
        let picked = marks.map(|marks| keys_of(view, &marks)).transpose()?.or_else(named);
        let [sentence, brief] = words::sentences(view, &self, widened.as_ref(), &relax)?;
        let (Self { parts, caught, terms }, footing) = (self, view.names().footing.clone());
        Ok(Arc::new(Selection {
            id: Identity::fresh(),
            view: view.clone(),
            record: Arc::new(Selected { parts, caught, relax, footing, sentence: sentence.into() }),
            picked,
            brief,
            terms,
            widened,
            clauses: Memo::default(),
            replaced,
        }))
    }
}

impl Selection {
    /// A part in place of `last` or, with `add`, beside its parts. `shown` is what the view shows at this moment.
    /// Only if `is_next` may it keep the clauses of `last`.
    pub fn new(
        view: &Arc<View>,
        last: Option<&Self>,
        [add, is_next]: [bool; 2],
        part: &Part,
        shown: &Rows,
    ) -> Result<Arc<Self>> {
        let mut draft = last.filter(|_| add).map_or_else(Draft::default, Self::draft);
        draft.push(view, part.clone(), Catch::Among(shown))?;
        let is_region = |part: &Part| matches!(part, Part::Brush { .. } | Part::Shades(_) | Part::Lasso { .. });
        // A brush that moves takes along what it was widened by, but for steps along its own axis.
        let stays = |last: &&Self| {
            let is_by_others = !matches!(last.record.relax, Relax::Time(_) | Relax::Step(_));
            add || is_by_others && is_region(part) && last.record.parts.iter().all(is_region)
        };
        let relax = last.filter(stays).map_or(Relax::Item, |last| last.record.relax.clone());
        draft.finish(view, relax, last.filter(|_| add || is_next).map_or_else(Vec::new, |last| last.clauses.known()))
    }

    /// The selection that was once made, on this view or on one that has the same columns under any names.
    /// Where it keeps the same rows as `former`, views that it reaches stay as they are.
    pub fn restored(view: &Arc<View>, record: &Selected, former: Option<&Self>) -> Result<Arc<Self>> {
        let (record, unfiltered) = (record.moved_to(&view.names().footing)?, view.unfiltered()?);
        let mut draft = Draft::default();
        for (part, caught) in record.parts.into_iter().zip(&record.caught) {
            draft.push(view, part, caught.as_ref().map_or(Catch::Among(&unfiltered), Catch::Known))?;
        }
        let selection = draft.finish(view, record.relax, Vec::new())?;
        for table in &view.traces {
            if let Some(old) = former.and_then(|former| former.clauses.find(&table.id())) {
                let new = selection.make_clause(table)?;
                let is_same = match new.far().or(old.far()) {
                    Some(_) => former.is_some_and(|own| own.view.id == view.id && own.record == selection.record),
                    None => new.rows()? == old.rows()?,
                };
                selection.clauses.get(table.id(), || Ok(if is_same { old } else { new }))?;
            }
        }
        Ok(selection)
    }

    /// The same parts, widened in another way.
    pub fn relaxed(&self, by: Relax) -> Result<Arc<Self>> {
        self.draft().finish(&self.view, by, Vec::new())
    }

    fn draft(&self) -> Draft {
        Draft { parts: self.record.parts.clone(), caught: self.record.caught.clone(), terms: self.terms.clone() }
    }

    fn terms(&self) -> &[Term] {
        self.widened.as_ref().map_or(&self.terms, |widened| std::slice::from_ref(&widened.term))
    }

    pub fn reaches(&self, table: &Relation) -> bool {
        self.view.traces.iter().any(|traced| traced.id() == table.id())
    }

    fn make_clause(&self, table: &Arc<Relation>) -> Result<Arc<Clause>> {
        if !self.view.is_placed() {
            return Draft::clause(self.terms(), &self.view, table);
        }
        let (terms, view, table) = (self.terms().to_vec(), self.view.clone(), table.clone());
        let span = in_place::span(&terms, &view, &table)?;
        Ok(Clause::of_far(Far::new(self.view.context.engine(), span, move || Draft::rows(&terms, &view, &table))))
    }

    /// The selected rows of a table.
    pub fn clause(&self, table: &Arc<Relation>) -> Result<Arc<Clause>> {
        self.clauses.get(table.id(), || {
            let clause = self.make_clause(table)?;
            let is_same = |old: &&Arc<Clause>| clause.cells().is_some() && old.cells() == clause.cells();
            Ok(self.replaced.iter().find(is_same).cloned().unwrap_or(clause))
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
        for term in self.terms() {
            let mut marks = term.marks.as_deref().cloned().unwrap_or_else(|| all.all_rows());
            let mut fed = result.all_rows();
            // A range can cut through a mark, so it keeps only the rows that selected base rows feed.
            if let Some(table) = view.traces.iter().find(|table| term.cuts_marks() && result.reads(table)) {
                let rows = Draft::rows(std::slice::from_ref(term), view, table)?;
                marks &= all.trace_forward(table, &rows)?;
                fed = result.trace_forward(table, &rows)?;
            }
            let same = keys::marks_named(view, &over_result, &keys::shared(&keys_of(view, &marks)?, &over_result))?;
            selected |= over_result.backward(&same, result)? & fed;
        }
        Ok(Some(selected))
    }
}

impl Wording for Selection {
    fn sentence(&self) -> &str {
        &self.record.sentence
    }

    fn brief(&self) -> &str {
        &self.brief
    }

    fn sql(&self) -> Option<String> {
        match &self.widened {
            Some(widened) => words::sql_of_widened(widened),
            None => words::sql(&self.view, &self.draft()),
        }
    }

    fn relaxed_by(&self) -> &Relax {
        &self.record.relax
    }
}

impl std::fmt::Debug for Selection {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.write_str(self.sentence())
    }
}

pub fn keys_of(view: &View, marks: &RoaringBitmap) -> Result<Arc<[Key]>> {
    Ok(json::records(&term::listing(&view.marks()?, marks, &view.about.keys)?.to_batch()?)?.into())
}
