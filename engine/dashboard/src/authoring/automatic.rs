//! A dashboard for some data files, from a profile of their columns.

use std::path::{Path, PathBuf};

use arrow::array::{Array, ArrayRef, UInt32Array};
use arrow::compute::take;
use provis_data::placed::Need;
use provis_data::{GEOMETRY, Input, Table};
use provis_model::spec::edit::Document;
use provis_model::spec::{FORMAT, MOST_VIEWS, STANDARD_INPUT};
use provis_model::{Error, Result};

use super::chart::{self, Chart, Field, slug};
use super::keys::{self, Key};
use super::profile::{self, Kind};
use crate::{Options, TableInput};
use provis_lineage::quoted;

/// How many cells of the grid one table's charts may fill.
const ROOM: usize = 12;
/// Only so many of a table's first columns are looked at.
const PROFILED: usize = 60;
/// The most joins from a table to a column that is charted with it.
const FURTHEST: usize = 2;

struct Loaded {
    name: String,
    paths: Vec<PathBuf>,
    table: Table,
}

/// The columns of one table, as they are for a sample of the rows of the table that the joins start from.
struct Reach {
    table: usize,
    /// What the SQL calls it, and the clause that joins it in.
    alias: String,
    from: String,
    /// The column that it is looked up by, and how many joins away it is.
    role: Option<(String, String)>,
    depth: usize,
    /// A `FROM` clause that gives each of its rows, with a `count` of those that look it up.
    counted: Option<String>,
    samples: Vec<(String, ArrayRef)>,
}

/// The name of a table that is read from a path.
fn table_name(path: &Path) -> String {
    let named = std::path::absolute(path).unwrap_or_default();
    let stem = |part: &std::ffi::OsStr| {
        Some(part.to_string_lossy().split(['.', '*', '?', '[']).next()?.to_owned()).filter(|stem| !stem.is_empty())
    };
    let name = named.iter().rev().find_map(stem).filter(|_| path != Path::new(STANDARD_INPUT));
    match slug(&name.unwrap_or_default(), "data") {
        name if name.starts_with(|c: char| c.is_ascii_digit()) || ["selected", "hovered"].contains(&name.as_str()) => {
            format!("t_{name}")
        }
        name => name,
    }
}

/// Reads each path as a table. Files with the very same columns, as a shell's glob gives, become one.
fn load(paths: &[PathBuf], options: &Options) -> Result<Vec<Loaded>> {
    let read = |name: &str, paths: &[PathBuf]| {
        options.read(name, &TableInput::File(Input::Paths(paths.to_vec())), Default::default(), true, Need::Sample)
    };
    let names = |table: &Table| table.schema().fields().iter().map(|field| field.name().clone()).collect::<Vec<_>>();
    let mut loaded: Vec<Loaded> = Vec::new();
    let given = options.tables.iter().filter_map(|(name, input)| {
        if let TableInput::File(Input::Paths(paths)) = input { Some((name, paths)) } else { None }
    });
    for (name, paths) in given {
        loaded.push(Loaded { name: name.clone(), table: read(name, paths)?, paths: paths.clone() });
    }
    let named = loaded.len();
    for path in paths {
        let (stem, paths) = (table_name(path), vec![path.clone()]);
        let is_free = |name: &String| loaded.iter().all(|other| other.name != *name);
        let name = std::iter::once(stem.clone())
            .chain((2..).map(|number| format!("{stem}_{number}")))
            .find(is_free)
            .unwrap_or(stem);
        let table = read(&name, &paths)?;
        // Two lookup tables may well both be an id and a name.
        match loaded[named..].iter_mut().find(|other| {
            names(&other.table) == names(&table) && (names(&table).len() > 2 || are_numbered(&other.paths[0], path))
        }) {
            Some(like) => like.paths.extend(paths),
            None => loaded.push(Loaded { name, paths, table }),
        }
    }
    for own in loaded.iter_mut().filter(|own| own.paths.len() > 1) {
        own.table = read(&own.name, &own.paths)?;
    }
    Ok(loaded)
}

/// Whether two paths differ only in their digits.
fn are_numbered(one: &Path, other: &Path) -> bool {
    let letters = |path: &Path| path.to_string_lossy().replace(|c: char| c.is_ascii_digit(), "");
    letters(one) == letters(other)
}

/// A table's columns at some rows, where NULL stands for no row.
fn samples(table: &Table, rows: &UInt32Array) -> Result<Vec<(String, ArrayRef)>> {
    let (found, mut next): (Vec<u32>, _) = (rows.iter().flatten().collect(), 0..);
    let places: UInt32Array = rows.iter().map(|row| row.and_then(|_| next.next())).collect();
    let fields = table.schema().fields();
    let wanted: Vec<usize> = (0..fields.len()).filter(|&at| at < PROFILED || fields[at].name() == GEOMETRY).collect();
    // A shape's text is long, and one is as good as another for telling that it is one.
    let sample = |(&at, column): (&usize, std::sync::Arc<provis_data::Column>)| match fields[at].name() == GEOMETRY {
        true => Ok((GEOMETRY.to_owned(), column.gather(&found[..found.len().min(20)])?)),
        false => Ok((fields[at].name().clone(), take(&column.gather(&found)?, &places, None)?)),
    };
    wanted.iter().zip(table.columns(&wanted)?).map(sample).collect()
}

/// A table, and then all that can be looked up from it.
fn reaches(root: usize, loaded: &[Loaded], keys: &[Vec<Key>]) -> Result<Vec<Reach>> {
    let (table, alias) = (&loaded[root].table, quoted(&loaded[root].name));
    let own = profile::on_sample(table, |table, rows| samples(table, &rows.into()))?;
    let (mut found, mut at) =
        (vec![Reach { table: root, from: alias.clone(), alias, role: None, depth: 0, counted: None, samples: own }], 0);
    while let Some(reach) = found.get(at).filter(|reach| reach.depth < FURTHEST) {
        let mut next = Vec::new();
        for (column, sample) in reach.samples.iter().filter(|(column, _)| column != GEOMETRY) {
            // The smaller tables come later.
            for (other, key) in
                (reach.table + 1..loaded.len()).flat_map(|other| keys[other].iter().map(move |key| (other, key)))
            {
                let Some(rows) = key.look_up(&loaded[other].name, column, sample)? else { continue };
                let name = quoted(&loaded[other].name);
                let (by, own) =
                    (format!("{}.{}", reach.alias, quoted(column)), format!("{name}.{}", quoted(&key.column)));
                let from = format!("{} LEFT JOIN {name} ON {by} = {own}", reach.from);
                let counts = format!("SELECT {by} AS place, count(*) AS count\n  FROM {} GROUP BY 1", reach.from);
                let counted = Some(format!("{name} LEFT JOIN (\n  {counts}\n) counts ON counts.place = {own}"));
                let mut samples = samples(&loaded[other].table, &rows)?;
                samples.retain(|(name, _)| *name != key.column);
                let role = reach.role.as_ref().map_or(column, |(role, _)| role).clone();
                next.push(Reach {
                    table: other,
                    alias: name,
                    from,
                    role: Some((role, column.clone())),
                    depth: reach.depth + 1,
                    counted,
                    samples,
                });
                break;
            }
        }
        found.extend(next);
        at += 1;
    }
    Ok(found)
}

impl Reach {
    fn fields(&self, loaded: &[Loaded], all: &[Self]) -> Result<Vec<Field>> {
        let roles = all.iter().filter(|other| other.table == self.table).count();
        let table = &loaded[self.table].name;
        let owner = self.role.as_ref().map(|(role, _)| match (roles, self.depth) {
            (1, _) => table.clone(),
            (_, 1) => role.clone(),
            _ => format!("{role} {table}"),
        });
        let field = |(name, sample): &(String, ArrayRef)| {
            Ok(Field {
                title: owner.as_ref().map_or(name.clone(), |owner| format!("{owner}: {name}")),
                expr: if self.role.is_some() { format!("{}.{}", self.alias, quoted(name)) } else { quoted(name) },
                from: self.from.clone(),
                kind: profile::kind(name, sample)?,
                name: name.clone(),
            })
        };
        self.samples.iter().map(field).collect()
    }

    /// Its charts, each with its rank: the lower, the more it deserves room.
    fn charts(&self, loaded: &[Loaded], all: &[Self]) -> Result<Vec<(usize, Chart)>> {
        let (fields, is_joined) = (self.fields(loaded, all)?, self.role.is_some());
        let find = |test: fn(&Kind) -> bool| fields.iter().find(|field| test(&field.kind));
        let coordinates =
            find(|kind| matches!(kind, Kind::Longitude(_))).zip(find(|kind| matches!(kind, Kind::Latitude(_))));
        let title = self.role.as_ref().map_or("map", |(role, _)| role);
        // Of two roles, the one that reaches more places makes the better map.
        let spread = self
            .samples
            .iter()
            .zip(&fields)
            .filter_map(|(_, field)| if let Kind::Category(count) = field.kind { Some(count) } else { None })
            .max();
        let map_rank = if is_joined && spread.is_none_or(|count| count < 8) { 100 } else { 0 };
        let mut charts = Vec::new();
        if let Some(shape) = find(|kind| *kind == Kind::Shape) {
            let is_label = |(field, (_, sample)): &(&Field, &(String, ArrayRef))| {
                field.kind != Kind::Shape && profile::is_text(sample.data_type())
            };
            let labels: Vec<&Field> =
                fields.iter().zip(&self.samples).filter(is_label).map(|(field, _)| field).take(2).collect();
            let color = find(|kind| matches!(kind, Kind::Amount { .. } | Kind::Level));
            charts.push((
                map_rank,
                shape.map(
                    &labels,
                    color,
                    &format!("{title}{}", if is_joined { " map" } else { "" }),
                    self.counted.as_deref(),
                ),
            ));
        } else if let Some((longitude, latitude)) = coordinates {
            charts.push((
                map_rank + usize::from(is_joined),
                longitude.places(latitude, &format!("{title}{}", if is_joined { " on a map" } else { "" }), is_joined),
            ));
        }
        let mut seen = [0; 3];
        for field in &fields {
            // The kinds take turns, so that a table of many numbers still shows its categories.
            let turn = match field.kind {
                Kind::Time { .. } | Kind::TimeOfDay => 0,
                Kind::Category(_) => 1,
                Kind::Latitude(_) | Kind::Longitude(_) if coordinates.is_some() => continue,
                Kind::Uncharted | Kind::Shape => continue,
                _ => 2,
            };
            seen[turn] += 1;
            // A code that a lookup table spells out says less than that table does.
            let is_spelt_out = all.iter().any(|other| {
                other.depth == self.depth + 1
                    && other.from.starts_with(&self.from)
                    && other.role.as_ref().is_some_and(|(_, by)| *by == field.name)
            });
            let penalty = if is_spelt_out { 20 } else { 0 } + if is_joined && map_rank > 0 { 2 } else { 0 };
            charts.push((1 + seen[turn] * (1 + self.depth) + penalty, field.counts()));
        }
        Ok(charts)
    }
}

impl Chart {
    fn size(&self, side: &str) -> usize {
        self.settings
            .iter()
            .find(|(key, _)| *key == side)
            .and_then(|(_, value)| value.as_ref()?.as_integer())
            .map_or(1, |size| size as usize)
    }

    fn area(&self) -> usize {
        self.size("width") * self.size("height")
    }
}

/// The best charts that fit in `room`: the large ones first, and the rest in the order of their columns.
fn best(charts: Vec<(usize, Chart)>, mut room: usize) -> Vec<Chart> {
    let mut ranked: Vec<_> = charts.into_iter().enumerate().collect();
    ranked.sort_by_key(|(_, (rank, _))| *rank);
    let mut has_map = false;
    ranked.retain(|(_, (_, chart))| {
        let is_second_map = chart.area() == 4 && std::mem::replace(&mut has_map, true);
        !is_second_map && room.checked_sub(chart.area()).map(|left| room = left).is_some()
    });
    ranked.sort_by_key(|(at, (_, chart))| (std::cmp::Reverse(chart.area()), *at));
    ranked.into_iter().map(|(_, (_, chart))| chart).collect()
}

/// The text of a dashboard for these files, to be kept in `folder`. With none, their paths stay as they are given.
pub fn automatic(paths: &[PathBuf], options: &Options, folder: Option<&Path>) -> Result<String> {
    let mut loaded = load(paths, options)?;
    if 2 * loaded.len() > MOST_VIEWS {
        return Err(
            Error::new(format!("these files make over {} different tables", MOST_VIEWS / 2)).help("open fewer at once")
        );
    }
    options.progress.start("Looking at the columns", 0);
    loaded.sort_by_key(|own| std::cmp::Reverse(own.table.len()));
    let keys =
        loaded.iter().enumerate().map(|(at, own)| if at == 0 { Ok(Vec::new()) } else { keys::keys_of(&own.table) });
    let (keys, mut is_reached, mut sections) =
        (keys.collect::<Result<Vec<_>>>()?, vec![false; loaded.len()], Vec::new());
    for root in 0..loaded.len() {
        if !is_reached[root] {
            let all = reaches(root, &loaded, &keys)?;
            all.iter().for_each(|reach| is_reached[reach.table] = true);
            let charts: Vec<_> = all.iter().map(|reach| reach.charts(&loaded, &all)).collect::<Result<_>>()?;
            sections.push((&loaded[root], charts.into_iter().flatten().collect::<Vec<_>>()));
        }
    }
    let room = ROOM.min(MOST_VIEWS / sections.len().max(1) - 1);
    let sections: Vec<_> = sections.into_iter().map(|(root, charts)| (root, best(charts, room))).collect();
    let area = |charts: &[Chart]| charts.iter().map(Chart::area).sum::<usize>();
    let columns = match sections
        .iter()
        .map(|(_, charts)| (area(charts), charts.iter().any(|chart| chart.area() == 4)))
        .max()
        .unwrap_or_default()
    {
        (..=2, _) => 2,
        (3 | 5 | 6 | 9, false) | (4..=6, true) => 3,
        _ => 4,
    };

    let mut document = Document::parse("")?;
    document.set("format", FORMAT);
    document.set("title", sections.iter().map(|(root, _)| root.name.replace('_', " ")).collect::<Vec<_>>().join(", "));
    document.set("columns", columns as i64);
    for own in &loaded {
        let given = options.reading.iter().filter(|option| option.is_for(&own.name));
        document.add_table(
            &own.name,
            &own.paths,
            &given.map(|given| (given.option.as_str(), given.value.as_str())).collect::<Vec<_>>(),
        );
    }
    folder.into_iter().for_each(|folder| document.rebase(Path::new(""), folder, true));
    for (root, mut charts) in sections.into_iter() {
        let name = if loaded.len() > 1 { format!("{}_rows", root.name) } else { "rows".into() };
        let has_shapes = root.table.schema().index_of(GEOMETRY).is_ok() && root.table.schema().fields().len() > 1;
        let mut rows = chart::rows(&root.name, &name, has_shapes);
        // The rows take what is left of the last line of charts, if that is room enough.
        let left = Some(columns - area(&charts) % columns)
            .filter(|left| *left > 1 && charts.iter().all(|chart| chart.area() < 4 || area(&charts) >= 2 * columns));
        rows.settings.push((
            "width",
            Some((left.unwrap_or(if area(&charts) == 4 && charts.len() == 1 { 1 } else { columns }) as i64).into()),
        ));
        rows.settings.push(("height", (area(&charts) == 4 && charts.len() == 1).then(|| 2.into())));
        charts.push(rows);
        charts.into_iter().for_each(|chart| document.add_view(usize::MAX, &chart.name, chart.settings));
    }
    Ok(document.to_string())
}
