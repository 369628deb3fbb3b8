//! What a state comes to, however it was reached: the rows that it selects, and the settings of its views.

use std::sync::Arc;

use arrow::array::ArrayRef;
use arrow::compute::concat;
use provis_lineage::{Partition, Relation, Scan};
use provis_model::canvas::{Aim, Way};
use provis_model::link::{Link, Move};
use provis_model::spec::ViewSpec;
use provis_model::spec::control::Scent;
use provis_model::{Action, Error, Key, Result, Rows, json, suggest};
use roaring::RoaringBitmap;

use super::Replica;
use crate::history::{Item, START};
use crate::selection::{keys, keys_of};

/// Where rows feed more marks than this, those are not named. Unless they partition the rows, a tenth as many are not weighed.
const MOST_NAMED: u64 = 2000;

/// Some rows of a table.
#[derive(Clone)]
pub struct Subset {
    pub table: Arc<Relation>,
    pub rows: Arc<RoaringBitmap>,
}

/// Cameras that see much the same are rounded to the same numbers.
fn roughly(aim: Aim) -> Aim {
    let Some(height) = aim.elevation.map(|own| own.log2().round().exp2()) else { return aim };
    let round = |own: f64| (own / height * 2.0).round() + 0.0;
    Aim { x: aim.x.map(round), y: aim.y.map(round), elevation: Some(height) }
}

impl Replica {
    pub fn link(&self) -> Result<Link> {
        self.setup.link(&self.start)
    }

    /// The same dashboard, in the state that a link names.
    pub fn at(&self, link: &Link) -> Result<Self> {
        let mut other = self.clone();
        other.setup.follow(link, &self.start).map(|()| other)
    }

    pub fn has_selection(&self) -> bool {
        !self.setup.selections().is_empty()
    }

    pub fn summary(&self) -> String {
        self.setup.summary()
    }

    /// The names of the controls that have a scent.
    pub fn controls_scented(&self, scent: Scent) -> impl Iterator<Item = &str> {
        let has_it = move |own: &&Arc<ViewSpec>| own.control.as_ref().is_some_and(|control| control.scent == scent);
        self.setup.context.spec.controls.iter().filter(has_it).map(|own| own.name.as_str())
    }

    /// Its state, as the history would hold it.
    pub fn item(&self) -> Item {
        Item {
            id: START + 1,
            parent: START,
            depth: 1,
            time: 0,
            caption: self.summary().into(),
            joins: false,
            is_undone: false,
            is_bookmarked: false,
            note: String::new(),
            state: self.setup.state(),
        }
    }

    /// The dashboard's own tables.
    pub fn tables(&self) -> Vec<Arc<Relation>> {
        self.setup.context.base_tables()
    }

    pub fn table(&self, name: &str) -> Result<Arc<Relation>> {
        let tables = self.tables();
        let unknown = || suggest::unknown("table", name, tables.iter().map(|own| own.name()));
        tables.iter().find(|own| own.name().eq_ignore_ascii_case(name)).cloned().ok_or_else(unknown)
    }

    /// A table that keeps all of its rows is left out.
    pub fn selected(&self) -> Result<Vec<Subset>> {
        Ok(self.setup.selected()?.into_iter().filter(|own| own.rows.len() < own.table.len() as u64).collect())
    }

    /// Parameters, drill-downs, orders and cameras, as a text that is the same when they are.
    pub fn settings(&self) -> Result<String> {
        let is_parameter =
            |name: &str| self.setup.position(name).is_ok_and(|at| self.setup.slots[at].spec.is_parameter());
        let setting = |own: Move| match own.action {
            Action::Navigate { view, mut way } => {
                if let Way::Camera { aim, .. } | Way::Enter { aim, .. } = &mut way {
                    *aim = roughly(*aim);
                }
                Some(Action::Navigate { view, way }.into())
            }
            Action::Drill { .. } | Action::Sort { .. } | Action::WhatIf(_) => Some(own),
            _ => own.action.view().is_some_and(is_parameter).then_some(own),
        };
        Ok(Link(self.link()?.0.into_iter().filter_map(setting).collect()).to_string())
    }

    /// For each view, the marks that some rows feed, from the one that has most of them.
    pub fn marks_fed(&self, Subset { table, rows }: &Subset) -> Result<Vec<(String, Vec<Key>)>> {
        let views =
            self.setup.slots.iter().filter(|slot| slot.spec.noun() == "view").filter_map(|slot| slot.view().ok());
        let mut all = Vec::new();
        for view in views.filter(|view| view.grid.is_none() && view.traces.iter().any(|own| own.id() == table.id())) {
            let marks = view.marks()?;
            let fed = marks.forward(table, rows)?;
            if fed.len() > MOST_NAMED {
                continue;
            }
            let counted = marks.partition(table).and_then(|Partition { codes, groups }| {
                let mut counts = vec![0; groups.len() + 1];
                rows.iter().for_each(|row| counts[codes.get(row as usize)] += 1);
                Some((marks.sources(&groups)?, counts))
            });
            let weight = |mark: u32| match &counted {
                Some((groups, counts)) => Ok(counts.get(groups[mark as usize] as usize).copied().unwrap_or(0)),
                None if fed.len() <= MOST_NAMED / 10 => {
                    Ok(marks.backward(&[mark].into(), table)?.intersection_len(rows))
                }
                _ => Ok(0),
            };
            let weights = fed.iter().map(weight).collect::<Result<Vec<u64>>>()?;
            let mut named = Vec::from_iter(weights.into_iter().zip(keys_of(view, &fed)?.iter().cloned()));
            named.sort_by_key(|(weight, _)| std::cmp::Reverse(*weight));
            all.push((view.name().to_owned(), named.into_iter().map(|(_, key)| key).collect()));
        }
        Ok(all)
    }

    pub fn rows(&self, Subset { table, rows }: Subset) -> Result<Rows> {
        self.setup.context.engine().rows_of(Scan::of(table).within(rows))
    }

    /// The rows of a table that a condition keeps.
    pub fn rows_where(&self, table: &Arc<Relation>, sql: &str) -> Result<RoaringBitmap> {
        self.setup.context.rows_where(table, sql)
    }
}

/// The rows of a table that have the values of any of some keys, which all name the same columns.
pub fn rows_with_keys(table: &Relation, wanted: &[Key]) -> Result<RoaringBitmap> {
    let (schema, Some(first)) = (table.table().schema(), wanted.first()) else { return Ok(RoaringBitmap::new()) };
    let position = |name: &String| {
        schema
            .index_of(name)
            .map_err(|_| suggest::unknown("column", name, schema.fields().iter().map(|own| own.name())))
    };
    let columns = first.keys().map(position).collect::<Result<Vec<_>>>()?;
    let mut tuples: Vec<Vec<ArrayRef>> = Vec::new();
    for (key, number) in wanted.iter().zip(1..) {
        if key.is_empty() || key.len() != first.len() || !first.keys().all(|name| key.contains_key(name)) {
            return Err(Error::new(format!("key {number} does not name the columns that every key must")));
        }
        let value = |(name, &at): (&String, &usize)| {
            json::scalar(&key[name], schema.field(at).data_type())
                .map_err(|error| error.context(format!("key {number}")))
        };
        tuples.extend(first.keys().zip(&columns).map(value).collect::<Result<Option<Vec<_>>>>()?);
    }
    if tuples.is_empty() {
        return Ok(RoaringBitmap::new());
    }
    let values = (0..columns.len()).map(|at| concat(&Vec::from_iter(tuples.iter().map(|own| own[at].as_ref()))));
    keys::matching(table.table(), &columns, &values.collect::<Result<Vec<_>, _>>()?)
}
