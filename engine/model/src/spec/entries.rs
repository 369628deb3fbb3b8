//! Typed access to one TOML table, with errors that carry their place.

use std::ops::{Range, RangeInclusive};

use serde_json::Value;
use toml_edit::{Item, TableLike};

use super::{Placed, Word, word_named};
use crate::canvas::{FURTHEST, Xy};
use crate::event::Bounds;
use crate::{Error, Place, Result, json, suggest};

pub struct Entries<'a> {
    table: &'a dyn TableLike,
    /// The whole file, which spans count from.
    file: &'a Place,
    /// Where the table starts.
    pub place: Place,
}

fn plain(value: &toml_edit::Value) -> Option<Value> {
    match value {
        toml_edit::Value::Integer(whole) => Some(Value::from(*whole.value())),
        toml_edit::Value::Float(real) => real.value().is_finite().then(|| json::number(*real.value())),
        toml_edit::Value::String(text) => Some(text.value().as_str().into()),
        toml_edit::Value::Datetime(time) => Some(time.value().to_string().into()),
        toml_edit::Value::Boolean(flag) => Some(Value::from(*flag.value())),
        toml_edit::Value::Array(items) => items.iter().map(plain).collect(),
        toml_edit::Value::InlineTable(_) => None,
    }
}

fn pair(value: &Value) -> Option<Xy> {
    let [x, y] = value.as_array()?.as_slice() else { return None };
    Some([x.as_f64()?, y.as_f64()?]).filter(|both| both.iter().all(|part| part.abs() <= FURTHEST))
}

impl<'a> Entries<'a> {
    pub fn new(table: &'a dyn TableLike, span: Option<Range<usize>>, file: &'a Place) -> Self {
        Self { table, file, place: file.part(span.unwrap_or(0..0)) }
    }

    pub fn names(&self) -> impl Iterator<Item = &'a str> {
        self.table.iter().map(|(name, _)| name)
    }

    pub fn place_of_key(&self, name: &str) -> Place {
        self.place_of(self.table.key(name).and_then(|key| key.span()))
    }

    fn place_of(&self, span: Option<Range<usize>>) -> Place {
        span.map_or_else(|| self.place.clone(), |span| self.file.part(span))
    }

    /// Refuses any key but these.
    pub fn allow<S: AsRef<str>>(&self, valid: &[S]) -> Result<()> {
        match self.names().find(|name| !valid.iter().any(|known| known.as_ref() == *name)) {
            Some(name) => Err(suggest::unknown("key", name, valid).at(&self.place_of_key(name))),
            None => Ok(()),
        }
    }

    fn get<T>(&self, name: &str, example: &str, read: impl Fn(&'a Item) -> Option<T>) -> Result<Option<Placed<T>>> {
        let Some(item) = self.table.get(name) else { return Ok(None) };
        let place = item.span().map_or_else(|| self.place_of_key(name), |span| self.file.part(span));
        match read(item) {
            Some(value) => Ok(Some(Placed { value, place })),
            None => Err(Error::new(format!("`{name}` cannot be this {}", item.type_name())).help(example).at(&place)),
        }
    }

    pub fn text(&self, name: &str) -> Result<Option<Placed<String>>> {
        let text =
            self.get(name, &format!("write it in quotes: {name} = \"…\""), |item| item.as_str().map(str::to_owned))?;
        // Inside the quotes, a position in the text is a position in the file.
        Ok(text.map(|text| Placed { place: text.place.find(&text.value), ..text }))
    }

    pub fn required_text(&self, name: &str, example: &str) -> Result<Placed<String>> {
        let missing = || Error::new(format!("`{name}` is missing here")).help(format!("add {name} = \"{example}\""));
        self.text(name)?.ok_or_else(|| missing().at(&self.place))
    }

    pub fn flag(&self, name: &str) -> Result<Option<bool>> {
        Ok(self.get(name, "write true or false", Item::as_bool)?.map(|flag| flag.value))
    }

    pub fn integer(&self, name: &str) -> Result<Option<Placed<i64>>> {
        self.get(name, "write a whole number, with no quotes", Item::as_integer)
    }

    pub fn count(&self, name: &str, range: RangeInclusive<usize>) -> Result<Option<usize>> {
        let example = format!("write a whole number from {} to {}", range.start(), range.end());
        let read = |item: &Item| usize::try_from(item.as_integer()?).ok().filter(|count| range.contains(count));
        Ok(self.get(name, &example, read)?.map(|count| count.value))
    }

    pub fn real(&self, name: &str, range: RangeInclusive<f64>) -> Result<Option<f64>> {
        let written = |end: f64| {
            if end != 0.0 && !(1e-3..1e6).contains(&end.abs()) { format!("{end:e}") } else { end.to_string() }
        };
        let example = format!("write a number from {} to {}", written(*range.start()), written(*range.end()));
        let read = |item: &Item| plain(item.as_value()?)?.as_f64().filter(|real| range.contains(real));
        Ok(self.get(name, &example, read)?.map(|real| real.value))
    }

    pub fn pair(&self, name: &str) -> Result<Option<Placed<Xy>>> {
        self.get(name, &format!("give two numbers: {name} = [1, 2.5]"), |item| pair(&plain(item.as_value()?)?))
    }

    pub fn pairs(&self, name: &str, count: RangeInclusive<usize>) -> Result<Option<Vec<Xy>>> {
        let example =
            format!("give {} to {} pairs of numbers: {name} = [[0, 0], [1, 0.5]]", count.start(), count.end());
        let read = |item: &Item| {
            plain(item.as_value()?)?.as_array().filter(|all| count.contains(&all.len()))?.iter().map(pair).collect()
        };
        Ok(self.get(name, &example, read)?.map(|pairs| pairs.value))
    }

    pub fn word<W: Word>(&self, name: &str) -> Result<Option<Placed<W>>> {
        let Some(Placed { value, place }) = self.text(name)? else { return Ok(None) };
        Ok(Some(Placed { value: word_named(name, &value).map_err(|error| error.at(&place))?, place }))
    }

    /// A value that may be text or a whole number or, if `is_list`, a list of those.
    pub fn texts(&self, name: &str, is_list: bool) -> Result<Option<Placed<Vec<String>>>> {
        let one = |value: &toml_edit::Value| {
            let flag = || value.as_bool().filter(|_| name == "in_place").map(|own| own.to_string());
            value.as_str().map(str::to_owned).or_else(|| Some(value.as_integer()?.to_string())).or_else(flag)
        };
        let read = |item: &Item| match item.as_array().filter(|list| is_list && !list.is_empty()) {
            Some(list) => list.iter().map(one).collect(),
            None => Some(vec![one(item.as_value()?)?]),
        };
        let texts = self.get(name, &format!("write it in quotes: {name} = \"…\""), read)?;
        Ok(texts.map(|texts| Placed { place: texts.place.find(&texts.value[0]), ..texts }))
    }

    pub fn is_table(&self, name: &str) -> bool {
        self.table.get(name).is_some_and(Item::is_table_like)
    }

    pub fn value(&self, name: &str) -> Result<Option<Placed<Value>>> {
        self.get(name, "write a number, a date, some text in quotes, or a list of those", |item| {
            plain(item.as_value()?)
        })
    }

    pub fn bounds(&self, name: &str) -> Result<Option<Placed<Bounds>>> {
        let read = |item: &Item| {
            let ends: Bounds = plain(item.as_value()?)?.as_array()?.clone().try_into().ok()?;
            (ends[0] != ends[1] && ends.iter().all(|end| end.is_number() || end.is_string())).then_some(ends)
        };
        self.get(name, &format!("give two different numbers or dates: {name} = [0, 100]"), read)
    }

    pub fn table(&self, name: &str) -> Result<Option<Self>> {
        let table = self.get(name, &format!("start it with a line that says [{name}]"), Item::as_table_like)?;
        Ok(table.map(|table| Self { table: table.value, file: self.file, place: table.place }))
    }

    pub fn tables(&self, name: &str) -> Result<Vec<Self>> {
        let read = |item: &'a Item| match item.as_array_of_tables() {
            Some(tables) => Some(tables.iter().map(|table| Self::new(table, table.span(), self.file)).collect()),
            None => (item.as_array()?.iter())
                .map(|table| Some(Self::new(table.as_inline_table()?, table.span(), self.file)))
                .collect(),
        };
        let tables = self.get(name, &format!("start each one with a line that says [[{name}]]"), read)?;
        Ok(tables.map(|tables| tables.value).unwrap_or_default())
    }
}
