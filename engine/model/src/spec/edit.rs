//! Changes to the text of a dashboard file, which keep its comments and its layout.

use std::path::{Path, PathBuf};

pub use toml_edit::Value;
use toml_edit::{ArrayOfTables, DocumentMut, Item, Table, TableLike};

use super::{Reading, STANDARD_INPUT};
use crate::{Error, Result};

/// Keys of a view, each with its new value, or nothing to take it out.
pub type Settings = Vec<(&'static str, Option<Value>)>;

pub struct Document {
    pub(super) toml: DocumentMut,
}

/// Text as a value, on lines of its own if it has several.
pub fn text(text: &str) -> Value {
    let fenced = ["\"\"\"", "'''"]
        .into_iter()
        .filter(|_| text.contains('\n'))
        .filter_map(|fence| format!("{fence}\n{text}{fence}").parse().ok());
    fenced.into_iter().find(|value: &Value| value.as_str() == Some(text)).unwrap_or_else(|| text.into())
}

pub(super) fn set(table: &mut dyn TableLike, key: &str, value: Option<Value>) {
    match (table.get_mut(key).and_then(Item::as_value_mut), value) {
        (Some(old), Some(mut new)) => {
            *new.decor_mut() = old.decor().clone();
            *old = new;
        }
        (None, Some(new)) => drop(table.insert(key, Item::Value(new))),
        (_, None) => drop(table.remove(key)),
    }
}

/// `path`, which starts from the current folder, as it is written in a dashboard in `folder`.
fn seen_from(folder: &Path, path: &Path) -> String {
    // Through links, `..` leads elsewhere than the names suggest.
    let real = |path: &Path| {
        let whole = std::path::absolute(Path::new(".").join(path)).unwrap_or_default();
        let found =
            whole.ancestors().find_map(|above| Some(above.canonicalize().ok()?.join(whole.strip_prefix(above).ok()?)));
        found.unwrap_or(whole)
    };
    if path == Path::new(STANDARD_INPUT) || super::is_in_bucket(path) {
        return path.display().to_string();
    }
    let (target, folder) =
        (real(path.parent().unwrap_or(path)).join(path.file_name().unwrap_or_default()), real(folder));
    let target = if path.file_name().is_some() { target } else { real(path) };
    // Paths that share only the root are unlikely to move together.
    let is_near = target.components().zip(folder.components()).take_while(|(a, b)| a == b).count() > 1;
    let written = pathdiff::diff_paths(&target, &folder).filter(|_| is_near).unwrap_or(target);
    if written.as_os_str().is_empty() {
        ".".into()
    } else {
        written.to_string_lossy().replace(std::path::MAIN_SEPARATOR, "/")
    }
}

impl Document {
    pub fn parse(text: &str) -> Result<Self> {
        Ok(Self { toml: text.parse().map_err(|cause: toml_edit::TomlError| Error::new(cause.message()))? })
    }

    pub fn set(&mut self, key: &str, value: impl Into<Value>) {
        set(self.toml.as_table_mut(), key, Some(value.into()));
    }

    /// Its paths start from the current folder, until [`Self::rebase`].
    pub fn add_table(&mut self, name: &str, paths: &[PathBuf], options: &[(&str, &str)]) {
        let mut paths: toml_edit::Array = paths.iter().map(|path| path.to_string_lossy().into_owned()).collect();
        let mut value = if paths.len() == 1 { paths.remove(0) } else { paths.into() };
        if !options.is_empty() {
            let mut table = toml_edit::InlineTable::from_iter([("path", value)]);
            for &(option, given) in options {
                let all = || options.iter().filter(|(own, _)| *own == option).map(|(_, each)| *each).collect();
                let value = match option {
                    "header" => given.parse::<i64>().map_or(given.into(), Value::from),
                    "in_place" => (given == "true").into(),
                    _ if Reading::LISTS.contains(&option) => all(),
                    _ => given.into(),
                };
                table.insert(option, value);
            }
            value = table.into();
        }
        self.toml.entry("tables").or_insert(toml_edit::table())[name] = Item::Value(value);
    }

    /// Rewrites the tables' relative paths for a file that moves from one folder to another.
    pub fn rebase(&mut self, from: &Path, to: &Path, absolute_too: bool) {
        let rebase = |value: &mut Value| {
            if let Some(path) =
                value.as_str().filter(|path| *path != STANDARD_INPUT && (absolute_too || Path::new(path).is_relative()))
            {
                let decor = value.decor().clone();
                *value = seen_from(to, &from.join(path)).into();
                *value.decor_mut() = decor;
            }
        };
        for (_, table) in self
            .toml
            .get_mut("tables")
            .and_then(Item::as_table_like_mut)
            .into_iter()
            .flat_map(|tables| tables.iter_mut())
        {
            let paths = if table.is_table_like() { &mut table["path"] } else { table };
            match paths.as_value_mut() {
                Some(Value::Array(paths)) => paths.iter_mut().for_each(rebase),
                path => path.into_iter().for_each(rebase),
            }
        }
    }

    /// Changes the list of views, which is then written as `[[view]]` sections in the new order.
    fn change_views(&mut self, change: impl FnOnce(&mut Vec<Table>)) {
        let old = self.toml.get("view").cloned().and_then(|views| views.into_array_of_tables().ok());
        let mut views: Vec<Table> = old.into_iter().flatten().collect();
        let positions: Vec<_> = views.iter().map(Table::position).collect();
        // What stands above a section that opens the file is about the file.
        let is_first = self.toml.iter().next().is_some_and(|(key, _)| key == "view")
            && positions.first().is_some_and(Option::is_some);
        let opening = views.first_mut().filter(|_| is_first).map(|first| std::mem::take(first.decor_mut()));
        change(&mut views);
        for (at, view) in views.iter_mut().enumerate() {
            view.set_position(positions.get(at).or(positions.last()).copied().flatten());
        }
        if let Some((first, opening)) = views.first_mut().zip(opening) {
            let above = |decor: &toml_edit::Decor| {
                decor.prefix().and_then(|prefix| prefix.as_str()).unwrap_or_default().to_owned()
            };
            let both = above(&opening) + above(first.decor()).trim_start_matches('\n');
            first.decor_mut().set_prefix(both);
        }
        self.toml["view"] = Item::ArrayOfTables(ArrayOfTables::from_iter(views));
        self.toml.key_mut("view").into_iter().for_each(|mut key| key.fmt());
    }

    /// Adds a view at a position, under a name that no other has.
    pub fn add_view(&mut self, at: usize, name: &str, settings: Settings) {
        self.change_views(|views| {
            let is_free =
                |name: &String| views.iter().all(|view| view.get("name").and_then(Item::as_str) != Some(name));
            let name =
                std::iter::once(name.to_owned()).chain((2..).map(|number| format!("{name}_{number}"))).find(is_free);
            let mut view = Table::new();
            [("name", name.map(Value::from))]
                .into_iter()
                .chain(settings)
                .for_each(|(key, value)| set(&mut view, key, value));
            views.insert(at.min(views.len()), view);
        });
    }

    pub fn remove_view(&mut self, at: usize) {
        self.change_views(|views| {
            views.extract_if(at.min(views.len())..(at + 1).min(views.len()), |_| true).for_each(drop)
        });
    }

    pub fn swap_views(&mut self, one: usize, other: usize) {
        self.change_views(|views| {
            if one.max(other) < views.len() {
                views.swap(one, other)
            }
        });
    }

    pub fn set_view(&mut self, at: usize, settings: Settings) {
        if let Some(view) = self.toml.get_mut("view").and_then(|views| views.get_mut(at)?.as_table_like_mut()) {
            settings.into_iter().for_each(|(key, value)| set(view, key, value));
        }
    }
}

impl std::fmt::Display for Document {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        self.toml.fmt(f)
    }
}
