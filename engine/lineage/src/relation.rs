//! A table or a result, with the indexes that lead to what it was made from.

use std::collections::BTreeMap;
use std::fmt;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use arrow::datatypes::{DataType, Schema};
use provis_data::{Codes, Table};
use provis_model::{Error, Result};
use roaring::RoaringBitmap;

use crate::edge::Edge;
use crate::{Feeds, Index, SourceColumn, bitmap};

/// A relation's id is greater than those of all that it was made from.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct RelationId(u64);

pub struct Relation {
    id: RelationId,
    name: String,
    table: Arc<Table>,
    origin: Origin,
    /// For each column of a named result, the columns of base tables that feed it.
    column_sources: Option<Vec<Vec<SourceColumn>>>,
}

enum Origin {
    Base,
    Derived(Vec<(Arc<Relation>, Edge)>),
    /// Why there is no lineage.
    Unknown(String),
}

/// A grouping that took each row of a table at most once.
#[derive(Clone)]
pub struct Partition {
    /// Each row's group, or the number of groups for a row in none.
    pub codes: Arc<Codes>,
    pub groups: Arc<Relation>,
}

pub(crate) type Graph<'a> = BTreeMap<RelationId, &'a Relation>;

impl Relation {
    fn new(name: &str, table: Arc<Table>, origin: Origin) -> Self {
        static NEXT: AtomicU64 = AtomicU64::new(0);
        let id = RelationId(NEXT.fetch_add(1, Ordering::Relaxed));
        Self { id, name: name.to_owned(), table, origin, column_sources: None }
    }

    pub fn base(name: &str, table: Table) -> Arc<Self> {
        Arc::new(Self::new(name, Arc::new(table), Origin::Base))
    }

    pub fn derived(table: Table, inputs: Vec<(Arc<Self>, Index)>) -> Self {
        Self::joined(table, inputs.into_iter().map(|(input, index)| (input, index.into())).collect())
    }

    pub(crate) fn joined(table: Table, inputs: Vec<(Arc<Self>, Edge)>) -> Self {
        Self::new("", Arc::new(table), Origin::Derived(inputs))
    }

    /// The groups of a grouping: rows that have lineage and no columns.
    pub(crate) fn groups(len: usize, inputs: Vec<(Arc<Self>, Index)>) -> Result<Arc<Self>> {
        Ok(Arc::new(Self::derived(Table::from_columns(&Schema::empty(), len, Vec::new())?, inputs)))
    }

    pub(crate) fn untraceable(table: Table, reason: &str) -> Self {
        Self::new("", Arc::new(table), Origin::Unknown(reason.to_owned()))
    }

    pub(crate) fn named(self, name: &str, column_sources: Vec<Vec<SourceColumn>>) -> Self {
        Self { name: name.to_owned(), column_sources: Some(column_sources), ..self }
    }

    pub fn id(&self) -> RelationId {
        self.id
    }

    pub fn name(&self) -> &str {
        &self.name
    }

    pub fn table(&self) -> &Arc<Table> {
        &self.table
    }

    pub fn len(&self) -> usize {
        self.table.len()
    }

    pub fn is_empty(&self) -> bool {
        self.table.is_empty()
    }

    pub fn is_base(&self) -> bool {
        matches!(self.origin, Origin::Base)
    }

    pub fn is_placed(&self) -> bool {
        self.table.placed().is_some()
    }

    pub(crate) fn id_type(&self) -> DataType {
        if self.is_placed() { DataType::UInt64 } else { DataType::UInt32 }
    }

    pub fn all_rows(&self) -> RoaringBitmap {
        bitmap::all(self.len())
    }

    pub(crate) fn inputs(&self) -> &[(Arc<Self>, Edge)] {
        if let Origin::Derived(inputs) = &self.origin { inputs } else { &[] }
    }

    /// This relation and all that it was made from, looking no further than `stop`.
    fn graph(&self, stop: Option<RelationId>) -> Result<Graph<'_>> {
        let (mut graph, mut pending) = (Graph::new(), vec![self]);
        while let Some(relation) = pending.pop() {
            if graph.insert(relation.id, relation).is_some() || Some(relation.id) == stop {
                continue;
            }
            if let Origin::Unknown(reason) = &relation.origin {
                let what = if relation.name.is_empty() { "the query".into() } else { format!("`{}`", relation.name) };
                return Err(Error::new(format!("cannot trace {what}: {reason}")));
            }
            pending.extend(relation.inputs().iter().map(|(input, _)| input.as_ref()));
        }
        Ok(graph)
    }

    /// The relations on some way from `input` to this one.
    pub(crate) fn between(&self, input: &Self) -> Result<Graph<'_>> {
        let mut between = Graph::new();
        for (id, relation) in self.graph(Some(input.id))? {
            if id == input.id || relation.inputs().iter().any(|(next, _)| between.contains_key(&next.id)) {
                between.insert(id, relation);
            }
        }
        Ok(between)
    }

    /// Whether a trace can lead from here to `input`.
    pub fn reads(&self, input: &Self) -> bool {
        self.between(input).is_ok_and(|between| !between.is_empty())
    }

    /// The base tables that this was made from.
    pub fn bases(self: &Arc<Self>) -> Result<Vec<Arc<Self>>> {
        let graph = self.graph(None)?;
        let inputs = graph.values().flat_map(|relation| relation.inputs()).map(|(input, _)| input);
        let bases = inputs.chain([self]).filter(|relation| relation.is_base());
        Ok(bases.map(|base| (base.id, base.clone())).collect::<BTreeMap<_, _>>().into_values().collect())
    }

    /// The rows of `input` that contribute to any of these rows.
    pub fn backward(&self, rows: &RoaringBitmap, input: &Self) -> Result<RoaringBitmap> {
        if let Some((table, engine)) = self.placed_input(input)? {
            return Ok(Arc::unwrap_or_clone(self.trace_back(rows, table)?.listed(engine)?));
        }
        let between = self.between(input)?;
        let mut reached = BTreeMap::from([(self.id, rows.clone())]);
        for (id, relation) in between.iter().rev().filter(|(id, _)| **id != input.id) {
            let rows = reached.remove(id).unwrap_or_default();
            for (next, index) in relation.inputs().iter().filter(|(next, _)| between.contains_key(&next.id)) {
                *reached.entry(next.id).or_default() |= index.index()?.backward(&rows);
            }
        }
        Ok(reached.remove(&input.id).unwrap_or_default())
    }

    /// The rows of this relation that any of these rows of `input` contribute to.
    pub fn forward(&self, input: &Self, rows: &RoaringBitmap) -> Result<RoaringBitmap> {
        if let Some((table, _)) = self.placed_input(input)? {
            return self.trace_forward(table, &rows.clone().into());
        }
        let mut reached = BTreeMap::from([(input.id, rows.clone())]);
        for (id, relation) in self.between(input)?.into_iter().filter(|(id, _)| *id != input.id) {
            let fed = relation.inputs().iter().filter_map(|(from, edge)| Some((edge, reached.get(&from.id)?)));
            let fed = { fed }.try_fold(RoaringBitmap::new(), |all, (edge, rows)| {
                Ok::<_, Error>(all | edge.index()?.forward(rows))
            })?;
            reached.insert(id, fed);
        }
        Ok(reached.remove(&self.id).unwrap_or_default())
    }

    /// The rows of this relation that any base row behind these rows of `source` contributes to.
    pub fn forward_from(self: &Arc<Self>, source: &Arc<Self>, rows: &RoaringBitmap) -> Result<RoaringBitmap> {
        let (own, mut fed) = (self.bases()?, RoaringBitmap::new());
        for table in source.bases()?.iter().filter(|table| own.iter().any(|other| other.id == table.id)) {
            fed |= self.trace_forward(table, &source.trace_back(rows, table)?)?;
        }
        Ok(fed)
    }

    /// For every row of `input`, the rows of this relation that it contributes to.
    pub fn feeds(&self, input: &Self) -> Result<Feeds> {
        let between = self.between(input)?;
        let mut reached = BTreeMap::from([(self.id, Feeds::identity(self.len()))]);
        for (id, relation) in between.iter().rev().filter(|(id, _)| **id != input.id) {
            let Some(later) = reached.remove(id).map(Feeds::settled) else { continue };
            for (next, index) in relation.inputs().iter().filter(|(next, _)| between.contains_key(&next.id)) {
                let index = index.index()?;
                let feeds = reached.entry(next.id).or_insert_with(|| Feeds::none(next.len(), self.len()));
                index.for_each(relation.len(), |output, row| feeds.add(row, &later, output));
            }
        }
        Ok(reached.remove(&input.id).map_or_else(|| Feeds::none(input.len(), self.len()), Feeds::settled))
    }

    /// Whether each row is a row of `input`, perhaps joined to others, and not a group of them.
    pub fn lists(&self, input: &Self) -> bool {
        self.inputs().iter().any(|(next, index)| {
            next.id == input.id && index.captured().is_some_and(|own| own.grouped_rows().is_none())
        })
    }

    /// The most rows that any grouping on the way here took in.
    pub fn grouped_rows(&self) -> usize {
        let graph = self.graph(None).unwrap_or_default();
        graph
            .values()
            .flat_map(|own| own.inputs())
            .filter_map(|(_, edge)| edge.captured()?.grouped_rows())
            .max()
            .unwrap_or(0)
    }

    /// For each column, the columns of base tables that feed it.
    pub fn column_sources(&self) -> Vec<Vec<SourceColumn>> {
        self.column_sources.clone().unwrap_or_else(|| {
            let own = |name: &String| vec![SourceColumn { table: self.name.clone(), column: name.clone() }];
            self.table.schema().fields().iter().map(|field| own(field.name())).collect()
        })
    }

    /// The indexes from here to `input`, with the relation that each belongs to, if there is just one way.
    fn only_way(self: &Arc<Self>, input: &Self) -> Option<Vec<(&Arc<Self>, &Index)>> {
        let between = self.between(input).ok()?;
        let (mut way, mut here) = (Vec::new(), self);
        while here.id != input.id {
            let mut steps = here.inputs().iter().filter(|(next, _)| between.contains_key(&next.id));
            let (Some((next, index)), None) = (steps.next(), steps.next()) else { return None };
            way.push((here, index.captured()?));
            here = next;
        }
        Some(way)
    }

    /// The first grouping that the rows of `input` meet on their only way here, if it partitions them.
    pub fn partition(self: &Arc<Self>, input: &Self) -> Option<Partition> {
        let (groups, index) = self.only_way(input)?.pop()?;
        Some(Partition { codes: index.codes()?, groups: groups.clone() })
    }

    /// For each row, the one row of `input` that it comes from, or `NO_ROW`. Nothing if it can come from more.
    pub fn sources(self: &Arc<Self>, input: &Self) -> Option<Vec<u32>> {
        let mut rows: Vec<u32> = (0..self.len() as u32).collect();
        for (_, index) in self.only_way(input)? {
            let source = index.source()?;
            rows.iter_mut().for_each(|row| *row = source(*row));
        }
        Some(rows)
    }

    /// Like [`Self::sources`], with one list for each place where the query read `input` directly.
    pub fn sources_by_role(&self, input: &Self) -> Vec<Vec<u32>> {
        let direct = self
            .inputs()
            .iter()
            .filter(|(next, _)| next.id == input.id)
            .filter_map(|(_, edge)| edge.captured()?.source());
        direct.map(|source| (0..self.len() as u32).map(source).collect()).collect()
    }

    /// The memory that the indexes from here to the base tables take.
    pub fn index_bytes(&self) -> usize {
        let graph = self.graph(None).unwrap_or_default();
        graph.values().flat_map(|relation| relation.inputs()).map(|(_, index)| index.bytes()).sum()
    }
}

impl fmt::Debug for Relation {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "relation {} `{}` of {} rows", self.id.0, self.name, self.len())
    }
}
