//! What a person can change in a dashboard from the window.

use std::path::Path;

use provis_lineage::{Source, quoted};
use provis_model::spec::edit::{self, Document, Settings};
use provis_model::spec::{Mark, Spec, ViewSpec};
use provis_model::{Error, Result, format};

use super::chart::{Field, slug};
use super::profile::{self, Kind};
use super::style::{Named, Style};
use crate::Options;
use crate::open::Context;

/// A column of a table.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ColumnName {
    pub table: String,
    pub column: String,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Edit {
    /// Adds the chart that suits a column, before the view at a position.
    Add(usize, ColumnName),
    Remove(usize),
    Swap(usize, usize),
    Change(usize, Change),
    /// Takes the text that the studio has made.
    Text(String),
}

#[derive(Clone, Debug, PartialEq)]
pub enum Change {
    /// Sets a key that takes text, or takes it out.
    Text(&'static str, Option<String>),
    /// Sets `width` or `height`.
    Span(&'static str, usize),
    Mark(Mark),
    /// Whether series pile up, or stand side by side.
    Stack(bool),
    /// Whether groups are in the order of their aggregate, or of their key.
    Rank(bool),
    GroupBy(ColumnName),
    /// A second key, shown by colour.
    SplitBy(Option<ColumnName>),
    /// A number, or a unit of time.
    BinWidth(String),
    /// With no column, a count of the rows.
    Aggregate(&'static str, Option<ColumnName>),
}

const CHANNELS: [&str; 7] = ["x", "y", "color", "size", "text", "angle", "shape"];
const X_OPTIONS: [&str; 4] = ["x_title", "x_scale", "x_domain", "x_format"];
const Y_OPTIONS: [&str; 4] = ["y_title", "y_scale", "y_domain", "y_format"];

fn cleared(keys: &[&'static str]) -> Settings {
    keys.iter().map(|&key| (key, None)).collect()
}

fn field(name: &ColumnName, spec: &Spec, options: &Options) -> Result<Field> {
    let context = Context::open(spec, options)?;
    let Source::Scan(scan) = context.catalog.get(&name.table)? else {
        return Err(Error::new(format!("`{}` is not a table", name.table)));
    };
    let table = scan.relation.table();
    let sample =
        profile::on_sample(table, |table, rows| table.column(table.schema().index_of(&name.column)?)?.gather(&rows))?;
    // A person who asks for an id's chart gets one, by its values alone.
    let kind = match profile::kind(&name.column, &sample)? {
        Kind::Uncharted => profile::kind("", &sample)?,
        kind => kind,
    };
    Ok(Field {
        name: name.column.clone(),
        title: name.column.clone(),
        expr: quoted(&name.column),
        from: quoted(&name.table),
        kind,
    })
}

/// The settings that put another column in every channel that shows `old`.
fn renamed(view: &ViewSpec, old: &str, new: &str) -> Settings {
    let showing = view
        .channels()
        .into_iter()
        .filter(|(_, channel)| channel.name().is_some_and(|name| name.eq_ignore_ascii_case(old)));
    let settings = |(key, _)| {
        let options = match key {
            "x" => &X_OPTIONS[..],
            "y" => &Y_OPTIONS,
            _ => &[],
        };
        [vec![(key, Some(new.into()))], cleared(options)].concat()
    };
    showing.flat_map(settings).collect()
}

impl Change {
    fn settings(&self, view: &ViewSpec, spec: &Spec, options: &Options) -> Result<Settings> {
        let unusual = || {
            Error::new(format!("the query of view `{}` is not a plain grouping", *view.name))
                .help("edit its SQL instead")
        };
        let style = || Style::of(&view.sql).ok_or_else(unusual);
        // Among joined tables, a bare name may be in several.
        let named = |name: &ColumnName, style: &Style| {
            let has_table = style.rows.to_lowercase().split(' ').any(|word| word == quoted(&name.table).to_lowercase());
            let table = if style.rows.contains(" JOIN ") && has_table {
                format!("{}.", quoted(&name.table))
            } else {
                String::new()
            };
            Named { expr: table + &quoted(&name.column), name: name.column.clone() }
        };
        let (style, mut settings) = match self {
            Self::Text(key, text) => return Ok(vec![(key, text.as_deref().map(edit::text))]),
            Self::Span(key, span) => return Ok(vec![(key, (*span > 1).then(|| (*span as i64).into()))]),
            Self::Stack(stack) => return Ok(vec![("stack", (!stack).then(|| false.into()))]),
            Self::Rank(is_ranked) => (Style { is_ranked: *is_ranked, ..style()? }, Vec::new()),
            Self::Mark(mark) => {
                // These marks have channels of their own, which they fill from the columns.
                let stands_apart = |mark: Mark| matches!(mark, Mark::Arc | Mark::Shape | Mark::Cell);
                let stale = if stands_apart(*mark) || stands_apart(view.mark) {
                    [&CHANNELS[..], &X_OPTIONS, &Y_OPTIONS].concat()
                } else {
                    Vec::new()
                };
                return Ok([vec![("mark", Some(mark.to_string().into()))], cleared(&stale)].concat());
            }
            Self::GroupBy(name) => {
                let (old, field) = (style()?, field(name, spec, options)?);
                let key = named(name, &old);
                let field = Field { expr: key.expr.clone(), ..field };
                let settings = match view.mark {
                    Mark::Arc | Mark::Table | Mark::Cell => renamed(view, &old.key.name, &key.name),
                    _ => [cleared(&X_OPTIONS), cleared(&Y_OPTIONS), field.channels(&old.measure.name)].concat(),
                };
                let title = ("title", Some(format::heading(&key.name).into()));
                (
                    Style {
                        key: Named { expr: field.key(), ..key },
                        step: None,
                        is_ranked: !field.is_ordered(),
                        ..old
                    },
                    [settings, vec![title]].concat(),
                )
            }
            Self::SplitBy(name) => {
                let old = style()?;
                let color = ("color", name.as_ref().map(|name| name.column.as_str().into()));
                (Style { split: name.as_ref().map(|name| named(name, &old)), ..old }, vec![color])
            }
            Self::BinWidth(width) => {
                let step = match width.trim().parse::<f64>() {
                    Ok(step) if step > 0.0 && step.is_finite() => super::chart::number(step).to_string(),
                    _ if provis_model::snapshot::TimeUnit::named(width.trim()).is_some() => {
                        format!("'{}'", width.trim())
                    }
                    _ => {
                        return Err(Error::new(format!("a bin cannot be `{width}` wide"))
                            .help("give a number above zero, or a unit such as week"));
                    }
                };
                (Style { step: Some(step), ..style()? }, Vec::new())
            }
            Self::Aggregate(function, name) => {
                let old = style()?;
                let measure = match name {
                    Some(name) => Named {
                        name: slug(&format!("{} {}", function.replace("avg", "mean"), name.column), "value"),
                        ..named(name, &old)
                    },
                    None => {
                        Named { expr: "*".into(), name: if old.key.name == "count" { "rows" } else { "count" }.into() }
                    }
                };
                let settings = renamed(view, &old.measure.name, &measure.name);
                (Style { function: (*function).into(), measure, ..old }, settings)
            }
        };
        settings.insert(0, ("sql", Some(style.to_sql())));
        if matches!(self, Self::SplitBy(_) | Self::Aggregate(..)) {
            // Only counts and sums add up to anything.
            let stands_apart = style.split.is_some() && !["count", "sum"].contains(&style.function.as_str());
            settings.push(("stack", stands_apart.then(|| false.into())));
        }
        Ok(settings)
    }
}

impl Edit {
    /// The dashboard with this change made to its text.
    pub fn apply(&self, spec: &Spec, options: &Options) -> Result<Spec> {
        let mut document = Document::parse(&spec.text)?;
        match self {
            Self::Add(at, name) => {
                let field = field(name, spec, options)?;
                let chart = if field.kind == Kind::Shape { field.map(&[], None, "map", None) } else { field.counts() };
                document.add_view(*at, &chart.name, chart.settings);
            }
            Self::Text(text) => return Spec::parse(&spec.name, text, &spec.folder),
            Self::Remove(at) => document.remove_view(*at),
            Self::Swap(one, other) => document.swap_views(*one, *other),
            Self::Change(at, change) => {
                let view = spec.views.get(*at).ok_or_else(|| Error::new("that view is gone"))?;
                document.set_view(*at, change.settings(view, spec, options)?);
            }
        }
        Spec::parse(&spec.name, &document.to_string(), &spec.folder)
    }
}

/// The text of a dashboard, as it must be in a file at `path`.
pub fn text_at(spec: &Spec, path: &Path) -> Result<String> {
    let mut document = Document::parse(&spec.text)?;
    let folder = path.parent().unwrap_or(Path::new(""));
    if folder != spec.folder {
        document.rebase(&spec.folder, folder, false);
    }
    Ok(document.to_string())
}
