//! Which rows of one result are, or are part of, which rows of another.

use std::sync::Arc;

use provis_lineage::{Feeds, NO_ROW, Relation};
use provis_model::Result;

use crate::Outcome;
use crate::keys::numbered;
use crate::shape::{Meaning, Print};

/// An old row and a new one.
pub type Pair = [u32; 2];

pub struct Matches {
    pub pairs: Vec<Pair>,
    /// For each side, whether its rows are groups.
    pub are_groups: [bool; 2],
    /// Whether the rows were compared by their values, for want of a table that both are traced to.
    pub is_guess: bool,
}

/// Pairs of an old column and a new one: first those alike in meaning and name, then in meaning, then in name.
pub fn columns(old: &[(&str, &Meaning)], new: &[(&str, &Meaning)]) -> Vec<[usize; 2]> {
    let (mut pairs, mut taken) = (Vec::new(), [vec![false; old.len()], vec![false; new.len()]]);
    for [by_name, by_meaning] in [[true, true], [false, true], [true, false]] {
        for (from, (name, meaning)) in old.iter().enumerate() {
            let fits = |&to: &usize| {
                let (other_name, other) = new[to];
                let is_alike =
                    if by_meaning { meaning.print == other.print } else { meaning.is_measure == other.is_measure };
                !taken[0][from] && !taken[1][to] && is_alike && (!by_name || *name == other_name)
            };
            if let Some(to) = (0..new.len()).find(fits) {
                (taken[0][from], taken[1][to]) = (true, true);
                pairs.push([from, to]);
            }
        }
    }
    pairs
}

struct Sides<'a>([&'a Outcome; 2]);

pub fn rows(old: &Outcome, new: &Outcome) -> Result<Matches> {
    let (sides, [own, others]) = (Sides([old, new]), [old, new].map(|side| side.relation.bases().unwrap_or_default()));
    let mut shared: Vec<_> =
        own.into_iter().filter(|table| others.iter().any(|other| other.id() == table.id())).collect();
    shared.sort_by_key(|table| std::cmp::Reverse(table.len()));
    let Some(table) = shared.first() else {
        let columns = sides.shared_columns();
        let pairs = if columns.is_empty() { Vec::new() } else { join(&sides.numbered(&columns)?, [false; 2]) };
        return Ok(Matches { pairs, are_groups: [false; 2], is_guess: true });
    };
    let are_groups = sides.0.map(|side| !side.relation.lists(table));
    let pairs = match sides.by_keys()? {
        Some(pairs) => pairs,
        None if are_groups == [false; 2] => sides.by_sources(&shared)?,
        None => sides.by_members(table)?,
    };
    Ok(Matches { pairs, are_groups, is_guess: false })
}

impl Sides<'_> {
    fn shared_columns(&self) -> Vec<[usize; 2]> {
        let [old, new] = self.0.map(Outcome::named_meanings);
        columns(&old, &new)
    }

    /// The shared columns that must be equal in rows that correspond.
    fn steady_columns(&self) -> Vec<[usize; 2]> {
        let mut columns = self.shared_columns();
        columns.retain(|&[from, to]| {
            let (old, new) = (&self.0[0].shape.columns[from], &self.0[1].shape.columns[to]);
            old.print == new.print && !old.is_measure
        });
        columns
    }

    fn numbered(&self, columns: &[[usize; 2]]) -> Result<[Vec<u32>; 2]> {
        let [old, new] = self.0.map(|side| &side.rows);
        let arrays = columns.iter().map(|&[from, to]| Ok([old.column(from)?, new.column(to)?]));
        numbered([old.len(), new.len()], &arrays.collect::<Result<Vec<_>>>()?)
    }

    /// Groups whose keys tell what their traces would: those with the same keys, and those rolled up from the same rows.
    fn by_keys(&self) -> Result<Option<Vec<Pair>>> {
        let [Some(old), Some(new)] = self.0.map(|side| side.shape.grouping.as_ref()) else { return Ok(None) };
        let shared: Vec<Print> = old.keys.iter().copied().filter(|key| new.keys.contains(key)).collect();
        let is_finer = [old, new].map(|grouping| grouping.keys.iter().any(|key| !shared.contains(key)));
        let has_same_rows = old.input == new.input && !old.has_sets && !new.has_sets;
        let shown = |&key: &Print| Some([self.0[0].shape.position(key)?, self.0[1].shape.position(key)?]);
        match shared.iter().map(shown).collect::<Option<Vec<_>>>() {
            Some(columns) if is_finer == [false; 2] || is_finer != [true; 2] && has_same_rows => {
                Ok(Some(join(&self.numbered(&columns)?, is_finer)))
            }
            _ => Ok(None),
        }
    }

    /// Rows that come from the very same rows of the tables that both sides read.
    fn by_sources(&self, tables: &[Arc<Relation>]) -> Result<Vec<Pair>> {
        let mut roles: [Vec<Vec<u32>>; 2] = Default::default();
        for table in tables {
            let own = self.0.map(|side| side.relation.sources_by_role(table));
            let count = own[0].len().min(own[1].len());
            roles.iter_mut().zip(own).for_each(|(all, own)| all.extend(first_present(own, count)));
        }
        if let Some(pairs) = one_to_one(&roles, tables[0].len()) {
            return Ok(pairs);
        }
        let arrays = roles[0].iter().zip(&roles[1]).map(|(old, new)| {
            [old, new].map(|ids| Arc::new(arrow::array::UInt32Array::from(ids.clone())) as arrow::array::ArrayRef)
        });
        let mut sources = numbered(self.0.map(|side| side.rows.len()), &arrays.collect::<Vec<_>>())?;
        // A row with no source on either side is nobody's match.
        for (side, (numbers, roles)) in sources.iter_mut().zip(&roles).enumerate() {
            let lone = (0..numbers.len()).filter(|&row| roles.iter().all(|ids| ids[row] == NO_ROW));
            lone.for_each(|row| numbers[row] = NO_ROW - side as u32);
        }
        // Over other tables, or another unnest, one row can become several.
        let can_fan = self.0[0].clauses.from != self.0[1].clauses.from || self.0[0].unnests != self.0[1].unnests;
        let values = self.numbered(&self.steady_columns())?;
        let mut pairs = Vec::new();
        for [old, new] in runs(&sources) {
            if can_fan && old.len().min(new.len()) == 1 {
                pairs.extend(old.iter().flat_map(|&from| new.iter().map(move |&to| [from, to])));
            } else {
                let own = [(&old, &values[0]), (&new, &values[1])];
                let own = own.map(|(rows, values)| rows.iter().map(|&row| values[row as usize]).collect());
                pairs.extend(join(&own, [false; 2]).iter().map(|&[from, to]| [old[from as usize], new[to as usize]]));
            }
        }
        pairs.sort_unstable();
        Ok(pairs)
    }

    /// Rows whose backward traces to a table have a row in common.
    fn by_members(&self, table: &Relation) -> Result<Vec<Pair>> {
        let [old, new]: [Feeds; 2] = [self.0[0].relation.feeds(table)?, self.0[1].relation.feeds(table)?];
        let mut pairs = old.pairs_with(&new);
        // A row that feeds several groups, as through a join, is under only one of their keys at a time.
        let columns = self.steady_columns();
        if !(old.is_single() && new.is_single() || columns.is_empty() || self.0.iter().any(|side| side.has_sets())) {
            let [old, new] = self.numbered(&columns)?;
            pairs.retain(|&[from, to]| old[from as usize] == new[to as usize]);
        }
        Ok(pairs)
    }
}

/// For each row, its first `count` sources among some roles, since the branches of a union each have their own.
fn first_present(mut roles: Vec<Vec<u32>>, count: usize) -> Vec<Vec<u32>> {
    for role in 0..count.min(roles.len() - usize::from(!roles.is_empty())) {
        let (own, later) = roles[role..].split_at_mut(1);
        for (row, id) in own[0].iter_mut().enumerate().filter(|(_, id)| **id == NO_ROW) {
            later
                .iter_mut()
                .find(|ids| ids[row] != NO_ROW)
                .into_iter()
                .for_each(|ids| std::mem::swap(id, &mut ids[row]));
        }
    }
    roles.truncate(count);
    roles
}

/// The usual case, with no hashing. Nothing if a row of the largest table is behind several rows of one side.
fn one_to_one([old, new]: &[Vec<Vec<u32>>; 2], len: usize) -> Option<Vec<Pair>> {
    const TAKEN: u32 = NO_ROW - 1;
    let mut rows = vec![NO_ROW; len];
    for (row, &id) in (0..).zip(new.first()?) {
        (std::mem::replace(rows.get_mut(id as usize)?, row) == NO_ROW).then_some(())?;
    }
    let mut pairs = Vec::with_capacity(old[0].len().min(new[0].len()));
    for (from, &id) in (0..).zip(&old[0]) {
        match std::mem::replace(rows.get_mut(id as usize)?, TAKEN) {
            TAKEN => return None,
            NO_ROW => {}
            to if old.iter().zip(new).skip(1).all(|(old, new)| old[from as usize] == new[to as usize]) => {
                pairs.push([from, to])
            }
            _ => {}
        }
    }
    Some(pairs)
}

/// For each number that both sides have, the rows that have it.
fn runs(numbers: &[Vec<u32>; 2]) -> impl Iterator<Item = [Vec<u32>; 2]> {
    let side = |side: u32| numbers[side as usize].iter().zip(0..).map(move |(&number, row)| [number, side, row]);
    let mut all: Vec<[u32; 3]> = side(0).chain(side(1)).collect();
    all.sort_unstable();
    let mut start = 0;
    std::iter::from_fn(move || {
        let run = all[start..].chunk_by(|one, other| one[0] == other[0]).next()?;
        start += run.len();
        Some([0, 1].map(|side| run.iter().filter(|entry| entry[1] == side).map(|entry| entry[2]).collect::<Vec<_>>()))
    })
    .filter(|[old, new]| !old.is_empty() && !new.is_empty())
}

/// Pairs rows with equal numbers: the first with the first and so on or, if one side `is_finer`, each with the other's.
fn join(numbers: &[Vec<u32>; 2], is_finer: [bool; 2]) -> Vec<Pair> {
    let mut pairs = Vec::new();
    for [old, new] in runs(numbers) {
        match is_finer {
            [false, false] => pairs.extend(old.into_iter().zip(new).map(Pair::from)),
            _ => pairs.extend(old.iter().flat_map(|&from| new.iter().map(move |&to| [from, to]))),
        }
    }
    pairs.sort_unstable();
    pairs
}
