//! What the studio changes in the text of a dashboard, and how one layer or canvas is saved without the rest.

use toml_edit::{ArrayOfTables, InlineTable, Item, Table, Value};

use super::parse::usual_kind;
use super::{Child, Placement};
use crate::canvas::{Camera, Xy};
use crate::spec::edit::{Document, Settings, set};
use crate::spec::{Placed, Spec};
use crate::{Error, Result};

/// A part of the file that is saved and protected as one.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Section {
    Canvas(String),
    Layer(String),
}

#[derive(Clone, Debug)]
pub enum Alteration {
    Add(Section, Settings),
    Set(Section, Settings),
    Remove(Section),
    Protect(Section, bool),
    /// Adds a view of a canvas, under the canvas's name.
    Show(String),
    /// Changes one shape of a layer.
    Shape(String, usize, ShapeChange),
}

#[derive(Clone, Debug)]
pub enum ShapeChange {
    Insert(Settings),
    Set(Settings),
    /// Puts a copy after it, with these settings.
    Duplicate(Settings),
    Erase,
}

/// With no point, if it is whole.
pub fn number(real: f64) -> Value {
    if real.fract() == 0.0 && real.abs() < 1e15 { (real as i64).into() } else { real.into() }
}

pub fn pair(both: Xy) -> Value {
    both.into_iter().map(number).collect()
}

pub fn record<'a>(entries: impl IntoIterator<Item = (&'a str, Value)>) -> Value {
    InlineTable::from_iter(entries).into()
}

/// With each item on a line of its own.
fn list(items: impl Iterator<Item = Value>) -> Value {
    let mut list = toml_edit::Array::new();
    items.for_each(|item| list.push_formatted(item.decorated("\n  ", "")));
    if !list.is_empty() {
        list.set_trailing("\n");
        list.set_trailing_comma(true);
    }
    list.into()
}

pub fn camera(name: Option<&str>, Camera { at: [x, y], elevation }: Camera) -> Value {
    let parts = [("x", x), ("y", y), ("elevation", elevation)].map(|(key, part)| (key, number(part)));
    record(name.map(|name| ("name", name.into())).into_iter().chain(parts))
}

/// A name like `wanted` that no view, control, layer, chart or canvas has.
pub fn free_name(spec: &Spec, wanted: &str) -> String {
    let views = || spec.views.iter().chain(&spec.controls).chain(&spec.inner).map(|view| &view.name);
    let is_free = |name: &String| views().chain(spec.canvases.iter().map(|own| &own.name)).all(|own| **own != *name);
    let numbered = (2..).map(|number| format!("{wanted}_{number}"));
    std::iter::once(wanted.to_owned()).chain(numbered).find(is_free).unwrap_or_default()
}

impl Placement {
    /// Of a layer that is seen from any elevation.
    pub fn everywhere(layer: &str) -> Self {
        Self { layer: Placed::alone("the studio", layer), elevations: [0.0, f64::INFINITY] }
    }
}

impl Section {
    fn parts(&self) -> (&'static str, &str) {
        match self {
            Self::Canvas(name) => ("canvas", name),
            Self::Layer(name) => ("layer", name),
        }
    }

    pub fn is_protected(&self, spec: &Spec) -> bool {
        match self {
            Self::Canvas(name) => spec.canvas(name).is_ok_and(|canvas| canvas.is_protected),
            Self::Layer(name) => spec.layer(name).is_ok_and(|(_, layer)| layer.is_protected),
        }
    }

    pub fn check_unprotected(&self, spec: &Spec) -> Result<()> {
        let refused =
            || Error::new(format!("{self} is write-protected")).help("untick Protect in the studio to change it");
        if self.is_protected(spec) { Err(refused()) } else { Ok(()) }
    }

    /// The canvases and layers that it names.
    fn needs(&self, spec: &Spec) -> Result<Vec<Self>> {
        Ok(match self {
            Self::Canvas(name) => {
                spec.canvas(name)?.layers.iter().map(|own| Self::Layer(own.layer.value.clone())).collect()
            }
            Self::Layer(name) => {
                let portals =
                    || spec.layer(name).into_iter().flat_map(|(_, own)| &own.shapes).flat_map(|own| &own.portal);
                let children = portals().filter_map(|portal| match &portal.child {
                    Child::Canvas(name) => Some(Self::Canvas(name.value.clone())),
                    Child::Chart(_) => None,
                });
                let conditions =
                    portals().flat_map(|portal| &portal.only).map(|only| Self::Layer(only.layer.value.clone()));
                children.chain(conditions).collect()
            }
        })
    }
}

impl std::fmt::Display for Section {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        let (kind, name) = self.parts();
        write!(f, "{kind} `{name}`")
    }
}

/// Changes the list of tables under a key, which is then written as sections.
fn change_list<T>(parent: &mut Table, key: &str, change: impl FnOnce(&mut Vec<Table>) -> T) -> T {
    let old = parent.get(key).cloned().and_then(|list| list.into_array_of_tables().ok());
    let mut tables: Vec<Table> = old.into_iter().flatten().collect();
    let outcome = change(&mut tables);
    parent[key] = match tables.is_empty() {
        true => toml_edit::value(toml_edit::Array::new()),
        false => Item::ArrayOfTables(ArrayOfTables::from_iter(tables)),
    };
    parent.key_mut(key).into_iter().for_each(|mut key| key.fmt());
    outcome
}

fn with(mut table: Table, settings: &Settings) -> Table {
    settings.iter().for_each(|(key, value)| set(&mut table, key, value.clone()));
    table
}

fn is_named(table: &Table, name: &str) -> bool {
    table.get("name").and_then(Item::as_str) == Some(name)
}

/// Lets a table, and those inside it, follow whatever comes before it in its list.
fn unplaced(mut table: Table) -> Table {
    table.set_position(None);
    for (_, item) in table.iter_mut() {
        let inner: Vec<&mut Table> = match item {
            Item::Table(own) => vec![own],
            Item::ArrayOfTables(list) => list.iter_mut().collect(),
            _ => Vec::new(),
        };
        inner.into_iter().for_each(|own| *own = unplaced(std::mem::take(own)));
    }
    table
}

impl ShapeChange {
    fn apply(&self, layer: &mut Table, at: usize) {
        let usual = (!layer.contains_key("shape")).then(|| usual_kind(layer.contains_key("geometry")));
        change_list(layer, "shape", |shapes| {
            shapes.extend(usual.map(|kind| with(Table::new(), &vec![("kind", Some(kind.to_string().into()))])));
            match (self, shapes.get(at).cloned()) {
                (Self::Insert(settings), _) => shapes.insert(at.min(shapes.len()), with(Table::new(), settings)),
                (Self::Set(settings), Some(old)) => shapes[at] = with(old, settings),
                (Self::Duplicate(settings), Some(old)) => shapes.insert(at + 1, with(unplaced(old), settings)),
                (Self::Erase, Some(_)) => drop(shapes.remove(at)),
                (_, None) => {}
            }
        });
    }
}

impl Document {
    fn section(&self, section: &Section) -> Option<Table> {
        let (kind, name) = section.parts();
        self.toml.get(kind)?.clone().into_array_of_tables().ok()?.into_iter().find(|table| is_named(table, name))
    }

    /// Puts a table in a section's place or, with none, takes the section out.
    fn put(&mut self, section: &Section, mut table: Option<Table>) {
        let (kind, name) = section.parts();
        let is_empty = change_list(&mut self.toml, kind, |tables| {
            let at = tables.iter().position(|own| is_named(own, name));
            table.iter_mut().zip(at).for_each(|(table, at)| table.set_position(tables[at].position()));
            tables.splice(at.map_or(tables.len()..tables.len(), |at| at..at + 1), table);
            tables.is_empty()
        });
        if is_empty {
            self.toml.remove(kind);
        }
    }

    /// Whether a section is written otherwise in another document, or is not there.
    pub fn differs_from(&self, other: &Self, section: &Section) -> bool {
        let text = |document: &Self| {
            let mut alone = Self { toml: toml_edit::DocumentMut::new() };
            alone.put(section, Some(unplaced(document.section(section)?)));
            Some(alone.to_string().trim().to_owned())
        };
        text(self) != text(other)
    }
}

impl Alteration {
    pub fn layers(canvas: &str, layers: &[Placement]) -> Self {
        let placement = |own: &Placement| {
            let ends = ["low", "high"].into_iter().zip(own.elevations).filter(|(_, end)| end.is_normal());
            record([("name", own.layer.as_str().into())].into_iter().chain(ends.map(|(key, end)| (key, number(end)))))
        };
        Self::Set(Section::Canvas(canvas.into()), vec![("layers", Some(list(layers.iter().map(placement))))])
    }

    pub fn bookmarks(canvas: &str, bookmarks: &[(String, Camera)]) -> Self {
        let all = (!bookmarks.is_empty()).then(|| list(bookmarks.iter().map(|(name, own)| camera(Some(name), *own))));
        Self::Set(Section::Canvas(canvas.into()), vec![("bookmarks", all)])
    }

    fn apply(&self, document: &mut Document, spec: &Spec) -> Result<()> {
        let section = match self {
            Self::Show(canvas) => {
                let (mark, height) = (("mark", Some("canvas".into())), ("height", Some(2.into())));
                document.add_view(spec.views.len(), canvas, vec![mark, ("canvas", Some(canvas.into())), height]);
                return Ok(());
            }
            Self::Add(own, _) | Self::Set(own, _) | Self::Remove(own) | Self::Protect(own, _) => own.clone(),
            Self::Shape(layer, ..) => Section::Layer(layer.clone()),
        };
        if !matches!(self, Self::Protect(..)) {
            section.check_unprotected(spec)?;
        }
        let old = document.section(&section).ok_or_else(|| Error::new(format!("{section} is gone")));
        let new = match self {
            Self::Add(_, settings) => {
                Some(with(with(Table::new(), &vec![("name", Some(section.parts().1.into()))]), settings))
            }
            Self::Set(_, settings) => Some(with(old?, settings)),
            Self::Protect(_, is) => Some(with(old?, &vec![("protected", is.then(|| true.into()))])),
            Self::Shape(_, at, change) => {
                let mut layer = old?;
                change.apply(&mut layer, *at);
                Some(layer)
            }
            Self::Remove(_) | Self::Show(_) => None,
        };
        document.put(&section, new);
        Ok(())
    }
}

impl Spec {
    /// The dashboard with these changes made to its text.
    pub fn altered(&self, alterations: &[Alteration]) -> Result<Self> {
        let mut document = Document::parse(&self.text)?;
        alterations.iter().try_for_each(|alteration| alteration.apply(&mut document, self))?;
        Self::parse(&self.name, &document.to_string(), &self.folder)
    }

    /// The text that was `saved`, with one section as it is here. Any that it needs, and that was never saved, goes too.
    pub fn saved_with(&self, saved: &str, section: &Section) -> Result<String> {
        let (own, mut saved, mut waiting) =
            (Document::parse(&self.text)?, Document::parse(saved)?, vec![section.clone()]);
        while let Some(section) = waiting.pop() {
            saved.put(&section, own.section(&section).map(unplaced));
            waiting.extend(section.needs(self)?.into_iter().filter(|needed| saved.section(needed).is_none()));
        }
        let alone = Self::parse(&self.name, &saved.to_string(), &self.folder);
        let refused = |error: Error| Error::new(format!("{section} cannot be saved alone: {}", error.message()));
        alone.map(|spec| spec.text).map_err(|error| refused(error).help("save the whole dashboard"))
    }
}
