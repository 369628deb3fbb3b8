//! Searches a folder of dashboards for the views that use some rows of a table.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use provis_lineage::{Cancel, Relation};
use provis_model::finding::{Details, Finding, Sighting};
use provis_model::spec::{ReadOption, Spec};
use provis_model::text::{counted, thousands};
use provis_model::{Error, Key, Result, file, suggest};
use walkdir::WalkDir;

use super::Case;
use crate::mark::MarkAt;
use crate::open::Context;
use crate::pointers::selected_rows;
use crate::{Dashboard, Options, Subset};

const MOST_FILES: usize = 500;
const MOST_ENTRIES: usize = 200_000;
const DEEPEST: usize = 8;

pub struct Sought {
    pub rows: Rows,
    /// Only views that read it are found.
    pub column: Option<String>,
}

pub enum Rows {
    /// Of the table that has this name, or is read from this file: all, or those that a condition keeps.
    Named(String, Option<String>),
    /// Of any table that has the same contents.
    Known(Subset),
}

fn dashboard_files(folder: &Path) -> Result<Vec<PathBuf>> {
    let walk = WalkDir::new(folder).max_depth(DEEPEST).sort_by_file_name().into_iter();
    let (mut files, narrow) =
        (Vec::new(), |what| Error::new(what).help("name a smaller folder").in_file(folder.display()));
    let is_seen = |own: &walkdir::DirEntry| own.depth() == 0 || !own.file_name().to_string_lossy().starts_with('.');
    for (count, entry) in walk.filter_entry(is_seen).enumerate() {
        match entry {
            _ if count >= MOST_ENTRIES => return Err(narrow(format!("it has over {} files", thousands(MOST_ENTRIES)))),
            _ if files.len() > MOST_FILES => break,
            Err(cause) if cause.depth() == 0 => {
                return Err(Error::new(file::describe(&cause.into())).in_file(folder.display()));
            }
            entry => files.extend(
                entry
                    .map(|own| own.into_path())
                    .ok()
                    .filter(|own| own.is_file() && own.extension().is_some_and(|own| own == "toml")),
            ),
        }
    }
    if files.len() > MOST_FILES { Err(narrow(format!("it has over {MOST_FILES} .toml files"))) } else { Ok(files) }
}

impl Sought {
    /// The name that a dashboard has for the table, if it has the table.
    fn name_in(&self, spec: &Spec, options: &Options) -> Result<Option<String>> {
        match &self.rows {
            Rows::Named(name, _) => {
                let file = Path::new(name).canonicalize().or_else(|_| spec.folder.join(name).canonicalize()).ok();
                let reads_file =
                    |paths: &[PathBuf]| file.is_some() && paths.iter().any(|own| own.canonicalize().ok() == file);
                let found =
                    spec.tables.iter().find(|own| own.name.eq_ignore_ascii_case(name) || reads_file(&own.paths));
                Ok(found.map(|own| own.name.to_string()))
            }
            Rows::Known(Subset { table, .. }) => {
                for own in Context::open(spec, options)?.base_tables() {
                    if own.table().has_rows_of(table.table())? {
                        return Ok(Some(own.name().to_owned()));
                    }
                }
                Ok(None)
            }
        }
    }

    /// The names of its tables are added to `seen`.
    fn views_in(&self, file: &Path, options: &Options, seen: &mut Vec<String>) -> Result<Vec<Sighting>> {
        // Other programs keep their settings in such files.
        if !String::from_utf8_lossy(&file::read(file, 1 << 20)?).contains("view") {
            return Ok(Vec::new());
        }
        let spec = Spec::read(file)?;
        seen.extend(spec.tables.iter().map(|own| own.name.to_string()));
        let Some(name) = self.name_in(&spec, options)? else { return Ok(Vec::new()) };
        let dashboard = Dashboard::open(&spec, options)?;
        dashboard.setup.context.catalog.get(&name)?;
        let (table, snapshot): (Arc<Relation>, _) = (dashboard.replica().table(&name)?, dashboard.snapshot());
        let columns = || table.table().schema().fields().iter().map(|own| own.name());
        if let Some(column) = self.column.as_ref().filter(|name| !columns().any(|own| own.eq_ignore_ascii_case(name))) {
            return Err(suggest::unknown("column", column, columns()));
        }
        let sought = match &self.rows {
            Rows::Named(_, Some(sql)) => dashboard.setup.context.rows_where(&table, sql)?,
            Rows::Named(_, None) => table.all_rows(),
            Rows::Known(subset) => (*subset.rows).clone(),
        };
        let mut found = Vec::new();
        for view in dashboard.setup.slots.iter().filter(|slot| slot.spec.control.is_none()).flat_map(|slot| slot.view())
        {
            let is_read = view.reads.iter().any(|own| own.id() == table.id());
            if !is_read || !self.column.as_ref().map_or(Ok(true), |column| view.reads_column(&table, column))? {
                continue;
            }
            let shown = view.shown()?;
            let used = shown.backward(&shown.all_rows(), &table)?;
            let rows = used.intersection_len(&sought);
            let [share, focus] = [sought.len(), used.len()].map(|all| rows as f64 / all.max(1) as f64);
            let (file, dashboard) = (file.to_owned(), spec.title.clone());
            found.extend(snapshot.state(view.name()).cloned().map(|view| Sighting {
                file,
                dashboard,
                view,
                rows,
                share,
                focus,
            }));
        }
        Ok(found)
    }

    /// Those that use most of the rows come first, and of those, the ones that use least else.
    pub fn search(&self, folder: &Path, options: &Options, cancel: &Cancel) -> Result<Finding> {
        let options = Options { shelf: Some(Default::default()), ..options.clone() };
        let (mut found, mut skipped, mut seen) = (Vec::new(), Vec::new(), Vec::new());
        for file in dashboard_files(folder)?.iter().take_while(|_| !cancel.is_set()) {
            options.progress.start(format!("Searching {}", file.display()), 1);
            match self.views_in(file, &options, &mut seen) {
                Ok(views) => found.extend(views),
                Err(error) => {
                    let advice = error.advice().map(|own| format!(" ({own})")).unwrap_or_default();
                    skipped.push(format!("{}: {}{advice}", file.display(), error.message()));
                }
            }
        }
        found.sort_by(|one, other| other.share.total_cmp(&one.share).then(other.focus.total_cmp(&one.focus)));
        let files = foldhash::HashSet::from_iter(found.iter().map(|own| &own.file)).len();
        let meant = match &self.rows {
            Rows::Named(name, _) if !seen.iter().any(|own| own.eq_ignore_ascii_case(name)) => {
                suggest::nearest(name, seen.iter().map(String::as_str))
            }
            _ => None,
        };
        let summary = match (found.len(), meant) {
            (0, Some(name)) => format!("No view there reads it. Did you mean `{name}`?"),
            (0, None) if !skipped.is_empty() => {
                format!("Found none, but {} could not be searched.", counted(skipped.len(), "dashboard"))
            }
            (0, None) => "No view there reads it.".into(),
            (count, _) => format!("Found {} in {}.", counted(count, "view"), counted(files, "dashboard")),
        };
        Ok(Finding { summary, details: Details::Views(found, skipped) })
    }
}

/// For a mark's rows, or else the selected rows, in the largest table behind a view.
pub fn for_view(case: &Case, folder: Option<&str>, key: Option<&Key>, column: Option<String>) -> Result<Finding> {
    let table = case.view().traces.first().ok_or_else(|| Error::new("this view reads no table"))?.clone();
    let rows = match key {
        Some(key) => {
            let behind = MarkAt::new(case.moment.clone(), key)?.backward(&table.clone().into())?;
            Some(behind.row_set().listed(&case.engine())?)
        }
        None => selected_rows(&case.setup.selections(), &table)?,
    };
    // Two tables can be compared only if both are loaded, or neither.
    let reading = vec![ReadOption::parse(&format!("in_place={}", table.is_placed()))?];
    let rows = Rows::Known(Subset { rows: rows.unwrap_or_else(|| Arc::new(table.all_rows())), table });
    let own = Some(case.setup.context.spec.folder.as_path()).filter(|own| !own.as_os_str().is_empty());
    Sought { rows, column }.search(
        folder.map(Path::new).or(own).unwrap_or(Path::new(".")),
        &Options { reading, ..Options::default() },
        &case.cancel,
    )
}
