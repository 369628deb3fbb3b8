//! Checks a view's channels against its result's columns, and fills in those left out.

use arrow::datatypes::{DataType, Schema};
use provis_model::order::Order;
use provis_model::snapshot::Columns;
use provis_model::spec::{Channel, Mark, Placed, ScaleKind, ViewSpec};
use provis_model::{Error, Result, json, suggest};

use super::roles::is_measure;

/// A column by name. Letter case matters only where two names differ by nothing else.
pub fn find(schema: &Schema, name: &str) -> Result<usize> {
    let names = || schema.fields().iter().map(|field| field.name());
    let found = names()
        .position(|known| known == name)
        .or_else(|| names().position(|known| known.to_lowercase() == name.to_lowercase()));
    found.ok_or_else(|| suggest::unknown("column", name, names()))
}

pub fn settle(given: &ViewSpec, schema: &Schema, about: &mut Columns) -> Result<ViewSpec> {
    let mut spec = given.clone();
    let mut used = Vec::new();
    for channel in
        [&mut spec.x, &mut spec.y, &mut spec.color, &mut spec.size, &mut spec.text, &mut spec.angle, &mut spec.shape]
    {
        if let Some(column) = &mut channel.column {
            let at = find(schema, column)
                .map_err(|error| error.context(format!("{} `{}`", given.noun(), *given.name)).at(&column.place))?;
            column.value = schema.field(at).name().clone();
            used.push(at);
        }
    }

    let is_number = |at: usize| schema.field(at).data_type().is_numeric();
    let mut fill = |name: &str, channel: &mut Channel, is_needed: bool, suits: &dyn Fn(usize) -> bool| {
        if channel.column.is_none() {
            let found = (0..about.visible).find(|at| !used.contains(at) && suits(*at));
            used.extend(found);
            channel.column =
                found.map(|at| Placed { value: schema.field(at).name().clone(), place: given.name.place.clone() });
        }
        let error = || Error::new(format!("view `{}` needs a column for `{name}`", *given.name));
        let help = || format!("select one more column, and add {name} = \"COLUMN\"");
        if is_needed && channel.column.is_none() { Err(error().help(help()).at(&given.name.place)) } else { Ok(()) }
    };
    match spec.mark {
        Mark::Table => {}
        Mark::Canvas => given.layer.iter().try_for_each(|layer| crate::layer::settle(&mut spec, layer, schema))?,
        Mark::Text if spec.x.column.is_none() && spec.y.column.is_none() => {
            fill("text", &mut spec.text, true, &|_| true)?
        }
        Mark::Arc => {
            // An arc has no axes, so the value may come by any channel that usually carries one.
            let carries = |channel: &&mut Channel| {
                channel.name().and_then(|name| schema.index_of(name).ok()).is_some_and(is_number)
            };
            if spec.angle.column.is_none() {
                spec.angle = [&mut spec.y, &mut spec.size, &mut spec.x]
                    .into_iter()
                    .find(carries)
                    .map(std::mem::take)
                    .unwrap_or_default();
            }
            spec.color.column = spec.color.column.take().or(spec.x.column.take()).or(spec.y.column.take());
            fill("color", &mut spec.color, false, &|at| !is_measure(&about.roles[at]))?;
            fill("angle", &mut spec.angle, true, &is_number)?;
        }
        Mark::Shape => {
            fill("shape", &mut spec.shape, true, &|at| schema.field(at).name() == "geometry")?;
            fill("color", &mut spec.color, false, &|at| is_measure(&about.roles[at]))?;
        }
        mark => {
            fill("x", &mut spec.x, true, &|_| true)?;
            fill("y", &mut spec.y, true, &|_| true)?;
            match mark {
                Mark::Cell => fill("color", &mut spec.color, false, &|at| is_measure(&about.roles[at]))?,
                Mark::Text => fill("text", &mut spec.text, true, &|_| true)?,
                _ => {}
            }
        }
    }

    let kind = |channel: &Channel| {
        channel.name().and_then(|name| schema.field_with_name(name).ok()).map(|field| field.data_type())
    };
    for (name, channel) in spec.channels() {
        kind(channel).map_or(Ok(()), |kind| check(name, channel, kind))?;
    }
    let has_length = |channel: &Channel| kind(channel).is_some_and(|kind| kind.is_numeric() || kind.is_null());
    if matches!(spec.mark, Mark::Bar | Mark::Area) && !has_length(&spec.x) && !has_length(&spec.y) {
        let error = Error::new(format!("view `{}` has no number for its {}s' length", *spec.name, spec.mark));
        return Err(error.help("put a number, such as count(*), on `x` or `y`").at(&spec.name.place));
    }
    // A shape is too long to name a mark by, if anything else does.
    if about.keys.len() > 1 {
        about.keys.retain(|&at| Some(schema.field(at).name().as_str()) != spec.shape.name());
    }
    Ok(spec)
}

pub fn check(name: &str, channel: &Channel, kind: &DataType) -> Result<()> {
    let Some(column) = &channel.column else { return Ok(()) };
    let misfit = |what: String| Error::new(format!("`{}` holds {}, which {what}", **column, json::describe(kind)));
    let is_number = kind.is_numeric() || kind.is_null();
    match name {
        "size" | "angle" if !is_number => {
            return Err(misfit(format!("cannot be the `{name}`")).help("use a number").at(&column.place));
        }
        "shape" if !matches!(kind, DataType::Utf8 | DataType::LargeUtf8 | DataType::Utf8View) => {
            return Err(misfit("is not GeoJSON".into())
                .help("use the `geometry` column of a GeoJSON table")
                .at(&column.place));
        }
        _ => {}
    }
    let order = Order::of(kind);
    if let Some(scale) = &channel.scale {
        let fits = match scale.value {
            ScaleKind::Category => true,
            ScaleKind::Linear | ScaleKind::Log => is_number,
            ScaleKind::Time => order.as_ref().is_some_and(Order::is_instant),
        };
        if !fits {
            let help = format!("leave `{name}_scale` out, or cast the column in the SQL");
            return Err(misfit(format!("does not go on a {} scale", scale.value)).help(help).at(&scale.place));
        }
    }
    let Some(domain) = &channel.domain else { return Ok(()) };
    let order =
        order.ok_or_else(|| misfit("has no range".into()).help("filter it in the SQL instead").at(&domain.place))?;
    for end in domain.iter() {
        let end = order.real(end).map_err(|error| error.at(&domain.place))?;
        if !end.is_finite() || end <= 0.0 && channel.scale.as_deref() == Some(&ScaleKind::Log) {
            return Err(Error::new(format!("this scale cannot reach {end}"))
                .help("use a finite end, above zero on a log scale")
                .at(&domain.place));
        }
    }
    Ok(())
}
