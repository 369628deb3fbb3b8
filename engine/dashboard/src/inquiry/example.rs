//! Finds the links by which the selections would light, or leave, the marks that a person has pointed at.

use std::sync::Arc;

use provis_lineage::{Relation, Scope};
use provis_model::finding::{Details, Finding, Proposal};
use provis_model::spec::Link;
use provis_model::spec::edit::{self, Document};
use provis_model::text::counted;
use provis_model::{Error, Key, Result};
use roaring::RoaringBitmap;

use super::{Case, relation_of};
use crate::highlight;
use crate::refresh::{self, Clauses, rows_by_table};
use crate::selection::keys;

/// The rows of the view's marks that a link would light, or leave.
fn marks_by(case: &Case, link: Link, through: &Arc<Relation>) -> Result<RoaringBitmap> {
    let (view, selections) = (case.view(), case.setup.selections());
    let reaching = selections.iter().filter(|own| link == Link::Highlight || own.view.name() != view.name());
    let linked = reaching.filter_map(|own| Some((view.link_through(Some(through), &own.view)?, own)));
    let clauses: Clauses = linked.map(|(table, own)| Ok((table.clone(), own.clause(table)?))).collect::<Result<_>>()?;
    let (marks, positions) = if link == Link::Highlight {
        let shown = view.shown()?;
        (shown.table().rows()?, highlight::fed(&shown, &clauses)?)
    } else {
        let marks =
            refresh::run(&Scope::new(&case.engine(), rows_by_table(&clauses)?), &view.plan, &case.moment.pointers)?;
        let all = relation_of(&marks)?.all_rows();
        (marks, all)
    };
    keys::marks_like(view, &marks, &positions.iter().collect())
}

pub fn links(case: &Case, keys: &[Key], kind: Option<Link>) -> Result<Finding> {
    let (view, spec, selections) = (case.view(), &case.setup.context.spec, case.setup.selections());
    let at = spec
        .views
        .iter()
        .position(|own| *own.name == view.name())
        .filter(|_| case.setup.slots[case.at].drills.is_empty());
    let at =
        at.ok_or_else(|| Error::new("only a view of the dashboard, as its file has it, can be linked by example"))?;
    let others = Vec::from_iter(selections.iter().filter(|own| own.view.name() != view.name()));
    if others.is_empty() {
        return Err(
            Error::new("nothing is selected in another view").help("select the marks that the link starts from")
        );
    }
    let (wanted, mut found) = (keys::marks_named(view, &*view.marks()?, keys)?, Vec::new());
    for table in view.reads.iter().filter(|table| others.iter().any(|own| own.reaches(table))) {
        for link in [Link::Filter, Link::Highlight].into_iter().filter(|link| kind.is_none_or(|kind| kind == *link)) {
            let (given, mut document) = (marks_by(case, link, table)?, Document::parse(&spec.text)?);
            document.set_view(
                at,
                vec![("link", Some(edit::text(&link.to_string()))), ("through", Some(edit::text(table.name())))],
            );
            let (extra, missing) = (given.difference_len(&wanted), wanted.difference_len(&given));
            found.push(Proposal { link, through: table.name().to_owned(), extra, missing, text: document.to_string() });
        }
    }
    found.sort_by_key(|own| own.extra + own.missing);
    let summary = match found.iter().filter(|own| own.is_exact()).count() {
        0 if found.is_empty() => "No link can: this view shares no table with what is selected.".into(),
        0 => "No link gives just these marks.".into(),
        1 => "One link gives just these marks.".into(),
        count => format!("{} give just these marks.", counted(count, "link")),
    };
    Ok(Finding { summary, details: Details::Links(found) })
}
