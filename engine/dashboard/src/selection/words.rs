//! A selection as a plain sentence, and as SQL.

use arrow::datatypes::DataType;
use chrono::NaiveDate;
use provis_lineage::values::literal;
use provis_model::event::{Bounds, Part, Relax};
use provis_model::order::Order;
use provis_model::snapshot::{Step, TimeUnit};
use provis_model::spec::{Channel, Mark};
use provis_model::text::counted;
use provis_model::{Key, Result, Value, format, json};

use super::Draft;
use super::relax::Widened;
use super::term::listing;
use crate::view::{Naming, View};

/// With more values than this, a sentence counts them.
const MOST_LISTED: usize = 3;
/// A view with more marks than this is not searched for a shorter way to name some.
const MOST_SEARCHED: usize = 2000;
/// A run of `OR`s is cut into runs of this length, since SQL has a limit on chains.
const LONGEST_RUN: usize = 40;

/// A sentence, and the same without the names of columns.
type Words = [String; 2];

/// Some columns, each with a value.
type Tuple<'a> = Vec<(&'a Naming, Value)>;

fn on<'a>(view: &'a View, channel: &Channel) -> Option<&'a Naming> {
    Some(&view.names().columns[view.column(channel.name()?).ok()?])
}

/// Each range of a brush, from its lower end.
fn ranges<'a>(view: &'a View, part: &'a Part) -> impl Iterator<Item = (&'a Naming, [&'a Value; 2])> {
    let bounds = match part {
        Part::Brush { x, y } => [x.as_deref(), y.as_deref(), None],
        Part::Shades(shades) => [None, None, Some(&**shades)],
        _ => [None; 3],
    };
    let range = move |(channel, bounds): (&Channel, Option<&'a Bounds>)| {
        let ([one, other], naming) = (bounds?, on(view, channel)?);
        let order = Order::of(&naming.kind)?;
        Some((naming, if order.real(one).ok()? <= order.real(other).ok()? { [one, other] } else { [other, one] }))
    };
    [&view.spec.x, &view.spec.y, &view.spec.color].into_iter().zip(bounds).filter_map(range)
}

fn tuples<'a>(view: &'a View, keys: &[Key]) -> Vec<Tuple<'a>> {
    let entry =
        |(name, value): (&String, &Value)| Some((&view.names().columns[view.column(name).ok()?], value.clone()));
    keys.iter().map(|key| key.iter().filter_map(entry).collect()).collect()
}

/// Keys cut to their first column, if it is text that names each of their marks by itself.
fn shortened(view: &View, keys: &[Key]) -> Option<Vec<Key>> {
    let name = keys.first().filter(|key| key.len() > 1)?.keys().next()?;
    let marks = view.unfiltered().ok().filter(|marks| marks.len() <= MOST_SEARCHED)?;
    let column = |name: &String| json::values(&marks.column(view.column(name).ok()?).ok()?).ok();
    let names = column(name)?;
    let shorten = |key: &Key| {
        let own = key.get(name).filter(|own| own.is_string())?;
        let [row] = Vec::from_iter((0..names.len()).filter(|&row| names[row] == *own))[..] else { return None };
        let is_that_mark = key.iter().all(|(name, value)| column(name).is_some_and(|values| values[row] == *value));
        is_that_mark.then(|| Key::from_iter([(name.clone(), own.clone())]))
    };
    keys.iter().map(shorten).collect()
}

/// The first groups that a widened selection has, and how many it has.
fn groups(widened: &Widened, most: usize) -> Result<(Vec<Tuple<'_>>, usize)> {
    let Some(subset) = &widened.term.subset else { return Ok((Vec::new(), 0)) };
    let rows = listing(&subset.of.relation, &subset.rows, &Vec::from_iter(0..widened.namings.len()))?;
    let mut records = json::records(&rows.slice(0..most)?)?;
    records.sort_by_cached_key(|record| record.values().map(|own| (own.as_i64(), own.to_string())).collect::<Vec<_>>());
    let tuple = |record: Key| widened.namings.iter().zip(record.into_values()).collect();
    Ok((records.into_iter().map(tuple).collect(), rows.len()))
}

impl Naming {
    fn say(&self, value: &Value) -> String {
        format::value(value, &self.kind, self.format).unwrap_or_else(|| "missing".into())
    }

    /// A key, or the bin that it starts, after the word that leads to it.
    fn say_key(&self, value: &Value) -> (&'static str, String) {
        let day = value.as_str().and_then(|time| NaiveDate::parse_from_str(time.get(..10)?, "%Y-%m-%d").ok());
        match (self.step, value.as_f64(), day) {
            (Some(Step::Number(step)), Some(start), _) => {
                ("from", format!("{} to {}", self.say(value), format::number(start + step, self.format, None)))
            }
            (Some(Step::Time(TimeUnit::Year)), _, Some(day)) => ("in", day.format("%Y").to_string()),
            (Some(Step::Time(TimeUnit::Month)), _, Some(day)) => ("in", day.format("%B %Y").to_string()),
            (Some(Step::Time(TimeUnit::Day)), _, Some(day)) => ("on", day.to_string()),
            (Some(Step::Time(unit @ (TimeUnit::Week | TimeUnit::Quarter))), _, Some(day)) => {
                ("in", format!("the {} of {day}", unit.word()))
            }
            (Some(Step::Time(unit)), _, Some(_)) => ("in", format!("the {} of {}", unit.word(), self.say(value))),
            _ => ("is", self.say(value)),
        }
    }
}

fn either(items: &[String]) -> String {
    match items {
        [most @ .., last] if !most.is_empty() => format!("{} or {last}", most.join(", ")),
        _ => items.concat(),
    }
}

/// Words for `count` tuples, of which these are the first.
fn of_tuples(tuples: &[Tuple], count: usize, noun: &str) -> Words {
    let is_one_column = |first: &Naming| tuples.iter().all(|own| own.len() == 1 && own[0].0.word == first.word);
    match (tuples, tuples.first().and_then(|first| first.first())) {
        (_, None) => [(); 2].map(|()| counted(count, noun)),
        ([one], _) if count == 1 => {
            let said = || one.iter().take(MOST_LISTED).map(|(naming, value)| (*naming, value, naming.say_key(value)));
            let clause = |(naming, value, (lead, said)): (&Naming, &Value, (&str, String))| match value {
                Value::Bool(true) => naming.word.clone(),
                _ => format!("{} {lead} {said}", naming.word),
            };
            let brief = said().take(2).map(|(.., (_, said))| said).collect::<Vec<_>>().join(", ");
            [said().map(clause).collect::<Vec<_>>().join(" and "), brief]
        }
        (_, Some((naming, first))) if is_one_column(naming) && count <= MOST_LISTED => {
            let said: Vec<String> = tuples.iter().map(|own| naming.say_key(&own[0].1).1).collect();
            [format!("{} {} {}", naming.word, naming.say_key(first).0, either(&said)), said.join(" · ")]
        }
        (_, Some((naming, _))) if is_one_column(naming) => match naming.step {
            Some(Step::Time(unit)) => {
                [format!("{} in {}", naming.word, counted(count, unit.word())), counted(count, unit.word())]
            }
            Some(Step::Number(_)) => {
                [format!("{} in {}", naming.word, counted(count, "range")), counted(count, "range")]
            }
            None => [format!("{} is one of {}", naming.word, counted(count, "value")), counted(count, "value")],
        },
        _ => {
            let firsts = tuples.iter().take(MOST_LISTED).filter_map(|own| own.first());
            let said: Vec<String> = firsts.map(|(naming, value)| naming.say(value)).collect();
            let more = if count > MOST_LISTED { ", …" } else { "" };
            [format!("{}: {}{more}", counted(count, noun), said.join(", ")), counted(count, noun)]
        }
    }
}

fn of_part(view: &View, part: &Part, caught: Option<usize>) -> Words {
    let noun = if view.spec.mark == Mark::Table { "row" } else { "mark" };
    let [sentence, brief] = match part {
        Part::Pick { keys } => {
            let first = &keys[..keys.len().min(MOST_LISTED + 1)];
            of_tuples(&tuples(view, &shortened(view, first).unwrap_or_else(|| first.to_vec())), keys.len(), noun)
        }
        Part::Brush { .. } | Part::Shades(_) => {
            let mut words = Words::default();
            for (naming, [low, high]) in ranges(view, part) {
                let (span, is_first) = (format!("{} to {}", naming.say(low), naming.say(high)), words[0].is_empty());
                words[0].extend([if is_first { "" } else { " and " }, &naming.word, " from ", &span]);
                words[1].extend([if is_first { "" } else { ", " }, &span]);
            }
            words
        }
        Part::Lasso { .. } => {
            let [x, y] = [&view.spec.x, &view.spec.y].map(|axis| on(view, axis).map_or("", |naming| &naming.word));
            [format!("{x} and {y} inside a lasso"), "lasso".into()]
        }
        Part::Search(text) => {
            let word = view.text_key().map_or("", |column| &view.names().columns[column].word);
            [format!("{word} contains “{text}”"), format!("“{text}”")]
        }
        Part::Where(sql) => [(); 2].map(|()| sql.split_whitespace().collect::<Vec<_>>().join(" ")),
    };
    match caught {
        Some(count) => [format!("{sentence} ({})", counted(count, noun)), counted(count, noun)],
        None => [sentence, brief],
    }
}

pub(super) fn sentences(view: &View, draft: &Draft, widened: Option<&Widened>, by: &Relax) -> Result<Words> {
    let parts = draft.parts.iter().zip(&draft.caught).take(MOST_LISTED);
    let each = parts.map(|(part, caught)| of_part(view, part, caught.as_ref().map(|caught| caught.len())));
    let joined = each.reduce(|[all, _], [next, _]| [format!("{all}, or {next}"), counted(draft.parts.len(), "part")]);
    let [mut own, brief] = joined.unwrap_or_default();
    if draft.parts.len() > MOST_LISTED {
        own += &format!(", or {} more", draft.parts.len() - MOST_LISTED);
    }
    let Some(widened) = widened else { return Ok([own, brief]) };
    let (mut first, count) = groups(widened, MOST_LISTED + 1)?;
    if matches!(by, Relax::Level(_)) {
        first.iter_mut().for_each(|tuple| tuple.truncate(1));
    }
    let [found, found_brief] = of_tuples(&first, count, "group");
    Ok(match by {
        Relax::Same(_) => [format!("{} as where {own}", by.label()), by.label()],
        Relax::Neighbours => [format!("{own}, with its neighbours"), format!("{brief} and neighbours")],
        Relax::Component => [format!("{own}, with all that is connected"), format!("{brief} and connected")],
        _ => [found, found_brief],
    })
}

fn any(mut conditions: Vec<String>) -> String {
    let bracketed =
        |own: &String| if own.contains(" AND ") || own.contains(" OR ") { format!("({own})") } else { own.clone() };
    while conditions.len() > 1 {
        let run = |run: &[String]| run.iter().map(bracketed).collect::<Vec<_>>().join(" OR ");
        conditions = conditions.chunks(LONGEST_RUN).map(run).collect();
    }
    conditions.pop().unwrap_or_else(|| "FALSE".into())
}

fn sql_of_tuples(tuples: &[Tuple]) -> Option<String> {
    let equals = |(naming, value): &(&Naming, Value)| {
        let key = naming.key.as_ref()?;
        Some(if value.is_null() {
            format!("{key} IS NULL")
        } else {
            format!("{key} = {}", literal(value, &naming.kind))
        })
    };
    let first = tuples.first().and_then(|tuple| tuple.first()).map(|(naming, _)| *naming);
    let is_listed = |tuple: &&Tuple| matches!(&tuple[..], [(own, value)] if !value.is_null() && Some(&own.key) == first.map(|first| &first.key));
    let (mut listed, mut others): (Vec<_>, Vec<_>) = tuples.iter().partition(is_listed);
    if listed.len() < 2 {
        others.splice(..0, listed.drain(..));
    }
    let mut conditions = Vec::new();
    if let Some(naming) = first.filter(|_| !listed.is_empty()) {
        let values: Vec<String> = listed.iter().map(|tuple| literal(&tuple[0].1, &naming.kind)).collect();
        conditions.push(format!("{} IN ({})", naming.key.as_ref()?, values.join(", ")));
    }
    for tuple in others {
        let all = tuple.iter().map(equals).collect::<Option<Vec<_>>>()?;
        conditions.push(if all.is_empty() { "TRUE".into() } else { all.join(" AND ") });
    }
    Some(any(conditions))
}

pub(super) fn sql_of_widened(widened: &Widened) -> Option<String> {
    sql_of_tuples(&groups(widened, usize::MAX).ok()?.0)
}

/// Nothing if some column that the selection is on cannot be written in terms of the view's rows.
pub(super) fn sql(view: &View, draft: &Draft) -> Option<String> {
    let text = |text: String| literal(&text.into(), &DataType::Utf8);
    let is_measure = |naming: &Naming| {
        let at = view.names().columns.iter().position(|own| std::ptr::eq(own, naming));
        at.is_some_and(|at| matches!(view.about.roles[at], provis_model::snapshot::Role::Measure { .. }))
    };
    let mut conditions = Vec::new();
    for (part, caught) in draft.parts.iter().zip(&draft.caught) {
        let mut tests = Vec::new();
        for (naming, ends) in ranges(view, part).filter(|(naming, _)| !is_measure(naming)) {
            let kind = if naming.kind.is_numeric() { &DataType::Float64 } else { &naming.kind };
            let (value, [low, high]) = (naming.value.as_ref()?, ends.map(|end| literal(end, kind)));
            tests.push(format!("{value} >= {low} AND {value} < {high}"));
        }
        match (part, caught) {
            (_, Some(caught)) => {
                let marks = sql_of_tuples(&tuples(view, &caught.keys().ok()?))?;
                tests.push(if tests.is_empty() { marks } else { format!("({marks})") });
            }
            (Part::Pick { keys }, _) => tests.push(sql_of_tuples(&tuples(view, keys))?),
            (Part::Lasso { points }, _) => {
                let [x, y] = [&view.spec.x, &view.spec.y].map(|axis| on(view, axis)?.value.as_ref());
                tests.push(format!("in_polygon({}, {}, {})", x?, y?, text(serde_json::json!(points).to_string())));
            }
            (Part::Search(wanted), _) => {
                let key = view.names().columns[view.text_key()?].key.as_ref()?;
                tests.push(format!("strpos(lower({key}), {}) > 0", text(wanted.to_lowercase())));
            }
            // It may end in a comment.
            (Part::Where(sql), _) if draft.parts.len() > 1 => tests.push(format!("({sql}\n)")),
            (Part::Where(sql), _) => tests.push(sql.clone()),
            (Part::Brush { .. } | Part::Shades(_), None) => {}
        }
        conditions.push(tests.join(" AND "));
    }
    Some(any(conditions))
}
