//! What portals show. A portal's row is traced as a pick would be, and joins the selections that reach its child.

use std::sync::Arc;

use provis_lineage::{Cancel, Relation};
use provis_model::canvas::{Door, Lookout};
use provis_model::event::Part;
use provis_model::snapshot::ViewResult;
use provis_model::spec::canvas::{Child, Only, Placing, Portal};
use provis_model::spec::{Link, Spec};
use provis_model::{Error, Key, Result, json, suggest};

use crate::fast::{Clause, Refresher, Test};
use crate::memo::Memo;
use crate::pointers::Current;
use crate::refresh::{Answer, Clauses, Moment};
use crate::selection::{Selection, keys};
use crate::view::{View, channels};
use crate::{Pace, Strategy};

pub struct Portals {
    outside: Clauses,
    /// Those of the layers, and of the charts that portals show.
    pub moments: Vec<Arc<Moment>>,
    current: Current,
    /// For a layer and a condition on it.
    conditions: Memo<(String, String), Arc<Selection>>,
}

/// The names of the layers, or of the chart, that a portal shows.
fn shown_by<'a>(spec: &'a Spec, portal: &'a Portal) -> Vec<&'a str> {
    match &portal.child {
        Child::Chart(name) => vec![name],
        Child::Canvas(name) => {
            spec.canvas(name).iter().flat_map(|own| &own.layers).map(|own| own.layer.as_str()).collect()
        }
    }
}

/// The tables of some views that have every column that a portal is joined on, with the positions of those.
fn joined<'a>(portal: &Portal, views: impl Iterator<Item = &'a Arc<View>>) -> Vec<(Arc<Relation>, Vec<usize>)> {
    let columns = |table: &Arc<Relation>| {
        let found = portal.on.iter().map(|(name, _)| channels::find(table.table().schema(), name).ok());
        Some((table.clone(), found.collect::<Option<_>>()?))
    };
    let mut tables: Vec<_> =
        views.filter_map(|view| view.through.iter().chain(&view.reads).find_map(columns)).collect();
    tables.sort_by_key(|(table, _)| table.id());
    tables.dedup_by_key(|(table, _)| table.id());
    tables
}

fn condition(view: &Arc<View>, only: &Only) -> Result<Arc<Selection>> {
    let selection = Selection::new(view, None, [false; 2], &Part::Where(only.sql.value.clone()), &view.unfiltered()?);
    selection
        .map_err(|error| Error::new(error.message()).help(error.advice().unwrap_or("check it")).at(&only.sql.place))
}

/// Refuses a portal of a layer that would show the same for every row, or whose condition is wrong.
pub fn check_portals(layer: &View, views: &[Arc<View>]) -> Result<()> {
    let (spec, shapes) = (&layer.context.spec, layer.spec.layer.iter().flat_map(|own| &own.shapes));
    for (shape, portal) in shapes.filter_map(|shape| Some((shape, shape.portal.as_ref()?))) {
        let (names, Child::Canvas(child) | Child::Chart(child)) = (shown_by(spec, portal), &portal.child);
        let children = || views.iter().filter(|view| names.contains(&view.name()) && !view.reads.is_empty());
        if let Some(only) = &portal.only {
            views
                .iter()
                .filter(|view| view.name() == *only.layer)
                .try_for_each(|view| condition(view, only).map(drop))?;
        }
        if shape.placing != Placing::Rows || children().next().is_none() {
            continue;
        }
        match portal.on.first() {
            Some((name, _)) if joined(portal, children()).is_empty() => {
                let tables = children().flat_map(|view| &view.reads);
                let columns: Vec<&String> =
                    tables.flat_map(|own| own.table().schema().fields()).map(|own| own.name()).collect();
                let missing =
                    portal.on.iter().find(|(name, _)| !columns.iter().any(|own| own.eq_ignore_ascii_case(name)));
                return Err(match missing {
                    Some((name, _)) => suggest::unknown("column", name, columns).at(&name.place),
                    None => Error::new(format!("no table of `{}` has all of these columns", **child)).at(&name.place),
                });
            }
            None if children().all(|view| view.link_table(layer).is_none()) => {
                let error = Error::new(format!("`{}` reads no table that layer `{}` does", **child, layer.name()));
                let help = "say how they are joined: on = { COLUMN_OF_ITS_TABLE = \"COLUMN_OF_THIS_LAYER\" }";
                return Err(error.help(help).at(&child.place));
            }
            _ => {}
        }
    }
    Ok(())
}

impl Portals {
    /// Nothing if the dashboard has no portals.
    pub fn new<'a>(
        current: Current,
        outside: &Clauses,
        moments: impl Iterator<Item = &'a Arc<Moment>>,
    ) -> Option<Self> {
        let spec = current.context.spec.clone();
        let portals = spec.layers().flat_map(|(_, layer)| &layer.shapes).flat_map(|shape| &shape.portal);
        let shown = portals.map(|portal| shown_by(&spec, portal)).reduce(|all, own| [all, own].concat())?;
        let is_needed = |own: &&Arc<Moment>| own.view.spec.layer.is_some() || shown.contains(&own.view.name());
        Some(Self {
            moments: moments.filter(is_needed).cloned().collect(),
            outside: outside.clone(),
            current,
            conditions: Memo::default(),
        })
    }

    fn moment(&self, name: &str) -> Result<&Arc<Moment>> {
        let found = self.moments.iter().find(|moment| moment.view.name() == name);
        found.ok_or_else(|| Error::new(format!("`{name}` is broken")))
    }

    /// The rows of the child's tables that equal a portal's row in the columns that it is joined on.
    fn matching(&self, layer: &View, portal: &Portal, key: &Key) -> Result<Clauses> {
        let (marks, spec) = (layer.marks()?, &self.current.context.spec);
        let row = keys::marks_named(layer, &marks, std::slice::from_ref(key))?.min();
        let children = shown_by(spec, portal).into_iter().filter_map(|name| Some(&self.moment(name).ok()?.view));
        let clause = |(table, columns): (Arc<Relation>, Vec<usize>)| {
            let value = |((_, own), &column): (&(_, provis_model::spec::Placed<String>), &usize)| {
                let value = json::values(&marks.table().column(layer.column(own)?)?.gather(row.as_slice())?)?.pop();
                let kind = table.table().schema().field(column).data_type();
                // As in a join, NULL equals nothing.
                let value = value.filter(|own| !own.is_null()).map(|own| json::scalar(&own, kind));
                value.transpose().map(Option::flatten).map_err(|error| error.at(&own.place))
            };
            let values = portal.on.iter().zip(&columns).map(value).collect::<Result<Option<Vec<_>>>>()?;
            let rows = values.map(|values| keys::matching(table.table(), &columns, &values)).transpose()?;
            Ok((table.clone(), Clause::new(table.len(), vec![vec![Test::Rows(Arc::new(rows.unwrap_or_default()))]])))
        };
        joined(portal, children).into_iter().map(clause).collect()
    }

    /// What one door asks of the rows that a view beyond it reads.
    fn clauses(&self, door: &Door, view: &View) -> Result<Clauses> {
        let (layer, (.., portal)) = (&self.moment(&door.layer)?.view, door.find(&self.current.context.spec)?);
        let (mut clauses, mut selections) = (Clauses::new(), Vec::new());
        match door.key.as_deref() {
            Some(key) if portal.on.is_empty() => {
                let pick = Part::Pick { keys: vec![key.clone()] };
                selections.push(Selection::new(layer, None, [false; 2], &pick, &layer.unfiltered()?)?);
            }
            Some(key) => clauses = self.matching(layer, portal, key)?,
            None => {}
        }
        clauses.retain(|(table, _)| view.reads.iter().any(|own| own.id() == table.id()));
        if let Some(only) = &portal.only {
            let make = || condition(&self.moment(&only.layer)?.view, only);
            selections.push(self.conditions.get((only.layer.value.clone(), only.sql.value.clone()), make)?);
        }
        for selection in selections {
            if let Some(table) = view.link_table(&selection.view) {
                clauses.push((table.clone(), selection.clause(table)?));
            }
        }
        Ok(clauses)
    }
}

impl Lookout for Portals {
    fn see(&self, doors: &[Door], name: &str) -> Result<Arc<ViewResult>> {
        let (whole, mut current) = (self.moment(name)?, self.current.clone());
        // A portal is part of its layer, which its own canvas's selections do not filter.
        for layer in doors.iter().map(|door| self.moment(&door.layer)).collect::<Result<Vec<_>>>()? {
            current.selections.retain(|selection| !layer.view.spec.owns_selection_of(selection.view.name()));
        }
        let mut moment = Moment::new(&whole.view, &current, &self.outside, whole.sort.clone(), Vec::new())?;
        for door in doors.iter().filter(|_| whole.view.spec.link != Link::None) {
            moment.clauses.extend(self.clauses(door, &whole.view)?);
        }
        let (moment, mut refresher) = (Arc::new(moment), Refresher::new(Strategy::Delta, Pace::BackToBack, 0));
        refresher.update(&Vec::from_iter(moment.wants()?.into_iter().flatten().chain(moment.grid_want())))?;
        let result = match moment.answer(&refresher)? {
            Answer::Ready(result) => Ok(result),
            Answer::Later(work) => work(&Cancel::default()),
        };
        result.map_err(|error| error.at(&whole.view.spec.sql.place))
    }
}

impl std::fmt::Debug for Portals {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(f, "portals onto {} views", self.moments.len())
    }
}
