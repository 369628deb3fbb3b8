//! TOML text to a [`Spec`].

use std::path::Path;
use std::sync::Arc;

use super::entries::Entries;
use super::{
    Channel, Chronicling, Edges, FORMAT, LARGEST_FILE, Link, MOST_KEPT, MOST_VIEWS, Mark, Placed, Reading,
    STANDARD_INPUT, Spec, TableSpec, ViewSpec, canvas, control,
};
use crate::{Error, Place, Result};

const DASHBOARD_KEYS: &[&str] = &[
    "format",
    "title",
    "caption",
    "theme",
    "columns",
    "rescale",
    "workbench",
    "tables",
    "queries",
    "view",
    "control",
    "canvas",
    "layer",
    "chart",
    "hierarchies",
    "edges",
];
const VIEW_KEYS: &[&str] = &[
    "name",
    "title",
    "sql",
    "mark",
    "link",
    "through",
    "tooltip",
    "stack",
    "projection",
    "width",
    "height",
    "text",
    "text_format",
    "angle",
    "angle_format",
    "shape",
    "chronicle",
    "chronicle_as",
    "chronicle_colors",
];
/// The channels that have a scale, and so take every option.
const SCALED: &[&str] = &["x", "y", "color", "size"];
pub(super) const CHANNEL_OPTIONS: &[&str] = &["", "_title", "_scale", "_domain", "_format"];
/// Names that have a meaning of their own in a view's SQL.
const RESERVED: &[&str] = &["selected", "hovered"];

pub fn dashboard(name: &str, text: &str, folder: &Path) -> Result<Spec> {
    if text.len() as u64 > LARGEST_FILE {
        return Err(Error::new("a dashboard must be under 1 MiB").in_file(name));
    }
    let text = text.trim_start_matches('\u{feff}').replace("\r\n", "\n").replace('\r', "\n");
    let file = Place::whole(name, &text);
    let document = toml_edit::Document::parse(text.as_str()).map_err(|cause| {
        Error::new(format!("not valid TOML: {}", cause.message().trim().replace('\n', "; ")))
            .help("each line is `key = value`, [section] or [[view]], and text goes in straight quotes")
            .at(&file.part(cause.span().unwrap_or(0..0)))
    })?;
    let top = Entries::new(document.as_table(), None, &file);
    // The version comes first, because a newer file may well have keys that this release lacks.
    if let Some(format) = top.integer("format")?.filter(|format| !(1..=FORMAT).contains(&format.value)) {
        let error =
            Error::new(format!("this file is in format {}, and this Provis reads format {FORMAT}", format.value));
        return Err(error.help("upgrade Provis, or write format = 1").at(&format.place));
    }
    top.allow(DASHBOARD_KEYS)?;

    let mut taken = Vec::new();
    let tables = named(&top, "tables", &mut taken, |entries, name| table(entries, name, folder))?;
    let queries =
        named(&top, "queries", &mut taken, |entries, name| Ok((name.to_owned(), entries.required_text(name, "…")?)))?;
    let stem = Path::new(name).file_stem().map(|stem| stem.to_string_lossy().into_owned());
    let views = listed(&top, "view", &[], view)?;
    if views.is_empty() {
        let help = "add a [[view]] section with a name, its sql and a mark";
        return Err(Error::new("the dashboard has no views").help(help).at(&top.place));
    }
    let (controls, canvases) = (listed(&top, "control", &views, control::control)?, canvas::parse::canvases(&top)?);
    let mut inner =
        listed(&top, "layer", &[&views[..], &controls].concat(), |own| canvas::parse::layer(own, &canvases))?;
    inner.extend(listed(&top, "chart", &[&views[..], &controls, &inner].concat(), view)?);
    let spec = Spec {
        name: name.to_owned(),
        text: text.clone(),
        folder: folder.to_owned(),
        title: top.text("title")?.map(|title| title.value).or(stem).unwrap_or_default(),
        caption: top.text("caption")?.map(|caption| caption.value),
        theme: top.word("theme")?.map(|theme| theme.value),
        columns: top.count("columns", 1..=12)?,
        rescale: top.flag("rescale")?.unwrap_or(false),
        workbench: top.texts("workbench", true)?.map(|queries| queries.value).unwrap_or_default(),
        tables,
        queries,
        controls,
        canvases,
        inner,
        views,
        hierarchies: named(&top, "hierarchies", &mut Vec::new(), hierarchy)?,
        edges: named(&top, "edges", &mut Vec::new(), edges)?,
    };
    canvas::parse::check_names(&spec).map(|()| spec)
}

/// A path, a list of paths, or those as `path` among reader options.
fn table(tables: &Entries, name: &str, folder: &Path) -> Result<TableSpec> {
    let options = if tables.is_table(name) { tables.table(name)? } else { None };
    let mut reading = Reading::default();
    if let Some(options) = &options {
        options.allow(&[&["path"][..], &Reading::OPTIONS].concat())?;
        for option in Reading::OPTIONS {
            if let Some(Placed { value, place }) = options.texts(option, Reading::LISTS.contains(&option))? {
                value.iter().try_for_each(|value| reading.set(option, value)).map_err(|error| error.at(&place))?;
            }
        }
    }
    let missing = || {
        Error::new(format!("table `{name}` has no `path`")).help("add path = \"FILE\"").at(&tables.place_of_key(name))
    };
    let paths =
        options.map_or_else(|| tables.texts(name, true), |options| options.texts("path", true))?.ok_or_else(missing)?;
    let resolve = |path: &String| {
        if path == STANDARD_INPUT || super::is_in_bucket(path.as_ref()) { path.into() } else { folder.join(path) }
    };
    Ok(TableSpec { name: name.to_owned(), paths: paths.iter().map(resolve).collect(), reading, place: paths.place })
}

/// Reads each entry of a section, whose name no other table or query may have.
fn named<T>(
    top: &Entries,
    section: &str,
    taken: &mut Vec<String>,
    read: impl Fn(&Entries, &str) -> Result<T>,
) -> Result<Vec<T>> {
    let Some(entries) = top.table(section)? else { return Ok(Vec::new()) };
    let named = entries.names().map(|name| {
        let folded = name.to_lowercase();
        if taken.contains(&folded) || RESERVED.contains(&folded.as_str()) {
            let error = Error::new(format!("the name `{name}` is taken"));
            let help = "each table and query needs its own name, other than `selected` and `hovered`";
            return Err(error.help(help).at(&entries.place_of_key(name)));
        }
        taken.push(folded);
        read(&entries, name)
    });
    named.collect()
}

fn hierarchy(hierarchies: &Entries, name: &str) -> Result<Placed<Vec<String>>> {
    let help = format!("list two or more columns, the narrowest first: {name} = [\"city\", \"state\"]");
    let flat =
        || Error::new(format!("hierarchy `{name}` has one level")).help(help).at(&hierarchies.place_of_key(name));
    let levels = hierarchies.texts(name, true)?.filter(|levels| levels.len() > 1).ok_or_else(flat)?;
    Ok(Placed { place: hierarchies.value(name)?.map_or(levels.place, |all| all.place), value: levels.value })
}

fn edges(all: &Entries, name: &str) -> Result<Edges> {
    let entries = all.table(name)?.ok_or_else(Error::cancelled)?;
    entries.allow(&["from", "to", "nodes"])?;
    Ok(Edges {
        table: Placed { value: name.to_owned(), place: all.place_of_key(name) },
        ends: [entries.required_text("from", "COLUMN")?.value, entries.required_text("to", "COLUMN")?.value],
        nodes: entries.texts("nodes", true)?.map(|nodes| nodes.value).unwrap_or_default(),
    })
}

/// Reads the views or the controls, whose names neither they nor `others` may share.
fn listed(
    top: &Entries,
    kind: &str,
    others: &[Arc<ViewSpec>],
    read: impl Fn(&Entries) -> Result<ViewSpec>,
) -> Result<Vec<Arc<ViewSpec>>> {
    let mut views: Vec<Arc<ViewSpec>> = Vec::new();
    for entries in top.tables(kind)? {
        if views.len() == MOST_VIEWS {
            let error = Error::new(format!("a dashboard can have at most {MOST_VIEWS} {kind}s"));
            return Err(error.help("split it into several files").at(&entries.place));
        }
        let view = read(&entries)?;
        if let Some(twin) = views.iter().chain(others).find(|other| *other.name == *view.name) {
            let (its_kind, line) = (twin.noun(), twin.name.place.line());
            let error = Error::new(format!("there is already a {its_kind} named `{}`, on line {line}", *view.name));
            return Err(error.help(format!("give each {kind} its own name")).at(&view.name.place));
        }
        views.push(Arc::new(view));
    }
    Ok(views)
}

pub(super) fn channel(entries: &Entries, name: &str) -> Result<Channel> {
    Ok(Channel {
        column: entries.text(name)?,
        title: entries.text(&format!("{name}_title"))?.map(|title| title.value),
        scale: entries.word(&format!("{name}_scale"))?,
        domain: entries.bounds(&format!("{name}_domain"))?,
        format: entries.word(&format!("{name}_format"))?.map(|format| format.value),
    })
}

fn view(entries: &Entries) -> Result<ViewSpec> {
    if entries.word("mark").is_ok_and(|mark| mark.as_deref() == Some(&Mark::Canvas)) {
        return canvas::parse::view(entries);
    }
    let scaled =
        SCALED.iter().flat_map(|channel| CHANNEL_OPTIONS.iter().map(move |option| format!("{channel}{option}")));
    entries.allow(&VIEW_KEYS.iter().map(|key| key.to_string()).chain(scaled).collect::<Vec<_>>())?;
    let channel = |name| channel(entries, name);
    let usual = Chronicling::default();
    Ok(ViewSpec {
        chronicling: Chronicling {
            keep: entries.count("chronicle", 1..=MOST_KEPT)?.unwrap_or(usual.keep),
            layout: entries.word("chronicle_as")?.map_or(usual.layout, |layout| layout.value),
            colors: entries.word("chronicle_colors")?.map_or(usual.colors, |colors| colors.value),
        },
        control: None,
        canvas: None,
        layer: None,
        kept_from: None,
        name: entries.required_text("name", "delay")?,
        title: entries.text("title")?.map(|title| title.value),
        sql: entries.required_text("sql", "SELECT … FROM …")?,
        mark: entries.word("mark")?.map_or(Mark::Table, |mark| mark.value),
        x: channel("x")?,
        y: channel("y")?,
        color: channel("color")?,
        size: channel("size")?,
        text: channel("text")?,
        angle: channel("angle")?,
        shape: channel("shape")?,
        link: entries.word("link")?.map_or(Link::Filter, |link| link.value),
        through: entries.text("through")?,
        tooltip: entries.text("tooltip")?,
        stack: entries.flag("stack")?.unwrap_or(true),
        projection: entries.word("projection")?.map(|projection| projection.value),
        width: entries.count("width", 1..=12)?.unwrap_or(1),
        height: entries.count("height", 1..=6)?.unwrap_or(1),
    })
}
