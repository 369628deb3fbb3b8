//! A control: a small view of the values of one column, which selects rows or sets a parameter.

use serde_json::Value;

use super::entries::Entries;
use super::{Channel, Mark, Placed, ViewSpec, Word, words};
use crate::event::Part;
use crate::{Error, Key, Result, json};

/// The names of the columns of a control's view.
pub const CHOICE: &str = "value";
pub const ROWS: &str = "rows";
const MOST_VALUES: usize = 10_000;

const KEYS: &[&str] = &[
    "name",
    "title",
    "kind",
    "column",
    "from",
    "step",
    "values",
    "range",
    "value",
    "format",
    "parameter",
    "play",
    "scent",
    "scent_as",
];

words!(ControlKind { Slider = "slider", Range = "range", List = "list", Checkbox = "checkbox", Menu = "menu", Search = "search" });
words!(Scent { Rows = "rows", Visits = "visits", Comments = "comments", None = "none" });
words!(ScentAs { Bars = "bars", Line = "line", Color = "color", Opacity = "opacity", Text = "text", Icon = "icon" });

#[derive(Clone, Debug)]
pub struct ControlSpec {
    pub kind: ControlKind,
    pub choices: Choices,
    /// What it starts at.
    pub value: Option<Placed<Value>>,
    /// Whether SQL reads it as `$name`. If not, it selects.
    pub is_parameter: bool,
    pub plays: bool,
    pub scent: Scent,
    pub scent_as: ScentAs,
}

#[derive(Clone, Debug)]
pub enum Choices {
    /// The values of the view's `sql`, which is a column or an expression, perhaps in bins.
    Column {
        from: Option<Placed<String>>,
        step: Option<Value>,
    },
    Listed(Vec<Value>),
}

pub fn key_of(choice: Value) -> Key {
    Key::from_iter([(CHOICE.to_owned(), choice)])
}

impl ControlSpec {
    /// The selection that a value stands for.
    pub fn parts(&self, value: &Value) -> Result<Vec<Part>> {
        let is_one = |value: &Value| !value.is_array() && !value.is_object();
        let pick = |values: &[Value]| Part::Pick { keys: values.iter().cloned().map(key_of).collect() };
        Ok(vec![match (self.kind, value) {
            (_, Value::Null) | (ControlKind::Checkbox, Value::Bool(false)) => return Ok(Vec::new()),
            (ControlKind::List, Value::Array(none)) if none.is_empty() => return Ok(Vec::new()),
            (ControlKind::Search, Value::String(none)) if none.is_empty() => return Ok(Vec::new()),
            (ControlKind::Search, Value::String(text)) => Part::Search(text.clone()),
            (ControlKind::Range, Value::Array(ends)) if ends.len() == 2 => {
                Part::Brush { x: Some(Box::new([ends[0].clone(), ends[1].clone()])), y: None }
            }
            (ControlKind::List, Value::Array(values)) if values.iter().all(is_one) => pick(values),
            (ControlKind::Slider | ControlKind::Menu | ControlKind::List, one) if is_one(one) => {
                pick(std::slice::from_ref(one))
            }
            (ControlKind::Checkbox, Value::Bool(true)) => pick(&[true.into()]),
            _ => return Err(self.misfit()),
        }])
    }

    /// The inverse of [`Self::parts`]. Nothing for a selection that is no value of this kind of control.
    pub fn value(&self, parts: &[Part]) -> Option<Value> {
        let choices = |keys: &[Key]| keys.iter().flat_map(Key::values).cloned().collect::<Vec<_>>();
        match (self.kind, parts) {
            (ControlKind::Checkbox, []) => Some(false.into()),
            (_, []) => Some(Value::Null),
            (ControlKind::Search, [Part::Search(text)]) => Some(text.as_str().into()),
            (ControlKind::Range, [Part::Brush { x: Some(ends), y: None }]) => Some(ends.to_vec().into()),
            (ControlKind::List, [Part::Pick { keys }]) => Some(choices(keys).into()),
            (ControlKind::Slider | ControlKind::Menu | ControlKind::Checkbox, [Part::Pick { keys }]) => {
                choices(keys).pop().filter(|_| keys.len() == 1)
            }
            _ => None,
        }
    }

    pub fn misfit(&self) -> Error {
        let form = match self.kind {
            ControlKind::Slider | ControlKind::Menu => "one of its choices",
            ControlKind::Range => "its two ends, like [0, 60]",
            ControlKind::List => "a list of its choices",
            ControlKind::Checkbox => "true or false",
            ControlKind::Search => "some text",
        };
        Error::new(format!("a {} cannot take this value", self.kind)).help(format!("give it {form}"))
    }
}

pub(super) fn control(entries: &Entries) -> Result<ViewSpec> {
    entries.allow(KEYS)?;
    let name = entries.required_text("name", "year")?;
    let wrong =
        |message: &str, help: &str| Error::new(format!("control `{}` {message}", *name)).help(help).at(&name.place);
    let kind = entries.word("kind")?.ok_or_else(|| wrong("has no `kind`", "add kind = \"slider\", or another"))?.value;
    let (column, step) = (entries.text("column")?, entries.value("step")?);
    let listed = match (entries.value("values")?, entries.bounds("range")?) {
        (Some(values), None) => Some(listed(values)?),
        (None, Some(range)) => Some(spread(&range, step.as_deref()).ok_or_else(|| {
            let help = format!("give two numbers, and a `step` above zero that makes at most {MOST_VALUES} choices");
            Error::new("this range has no choices").help(help).at(&range.place)
        })?),
        (None, None) => None,
        _ => return Err(wrong("has both `values` and `range`", "keep one")),
    };
    let choices = match (&column, listed, kind) {
        (Some(_), None, _) => Choices::Column { from: entries.text("from")?, step: step.map(|step| step.value) },
        (None, None, ControlKind::Checkbox) => Choices::Listed(vec![true.into()]),
        (None, None, ControlKind::Search) => Choices::Listed(vec!["".into()]),
        (None, Some(values), _) => Choices::Listed(values),
        _ => return Err(wrong("needs just one source of choices", "give it a `column`, `values` or a `range`")),
    };
    let is_parameter = entries.flag("parameter")?.unwrap_or(column.is_none());
    if !is_parameter && column.is_none() {
        return Err(wrong("has no column to select by", "give it a `column`, or make it a parameter"));
    }
    if is_parameter && (name.is_empty() || !name.chars().all(|c| c.is_alphanumeric() || c == '_')) {
        return Err(wrong("cannot be written after `$`", "name a parameter with letters, digits and `_`"));
    }
    let scent =
        entries.word("scent")?.map_or(if column.is_some() { Scent::Rows } else { Scent::None }, |own| own.value);
    if scent == Scent::Rows && column.is_none() {
        return Err(wrong("has no rows to count", "give it a `column`, or write scent = \"visits\""));
    }
    let plays = entries.flag("play")?.unwrap_or(false);
    if plays && kind != ControlKind::Slider {
        return Err(wrong("cannot play", "only a slider can"));
    }
    let usual = if kind == ControlKind::Checkbox { ScentAs::Text } else { ScentAs::Bars };
    let scent_as = entries.word("scent_as")?.map_or(usual, |own| own.value);
    let control = ControlSpec { kind, choices, value: entries.value("value")?, is_parameter, plays, scent, scent_as };
    control
        .value
        .iter()
        .try_for_each(|value| control.parts(value).map(drop).map_err(|error| error.at(&value.place)))?;

    let channel = |column: &str| Channel {
        column: Some(Placed { value: column.to_owned(), place: name.place.clone() }),
        ..Channel::default()
    };
    let sql = column.unwrap_or_else(|| name.clone());
    // The choices are called after what they are values of, in whatever goes by the name of the column.
    let usual_format = Some(crate::format::default_for(&sql, &arrow::datatypes::DataType::Null));
    Ok(ViewSpec {
        title: entries.text("title")?.map(|title| title.value),
        x: Channel { format: entries.word("format")?.map(|format| format.value).or(usual_format), ..channel(CHOICE) },
        y: channel(ROWS),
        control: Some(control),
        ..ViewSpec::new(name.clone(), sql, Mark::Bar)
    })
}

fn listed(values: Placed<Value>) -> Result<Vec<Value>> {
    let are_alike =
        |all: &&Vec<Value>| [Value::is_number, Value::is_string, Value::is_boolean].iter().any(|is| all.iter().all(is));
    let all = values.as_array().filter(|all| (1..=MOST_VALUES).contains(&all.len())).filter(are_alike);
    let help = format!("list from 1 to {MOST_VALUES} numbers, or as many texts");
    all.cloned().ok_or_else(|| Error::new("these values cannot be choices").help(help).at(&values.place))
}

/// The numbers from one end of a range to the other.
fn spread(range: &[Value; 2], step: Option<&Value>) -> Option<Vec<Value>> {
    let (one, other, step) = (range[0].as_f64()?, range[1].as_f64()?, step.map_or(Some(1.0), Value::as_f64)?);
    let (low, count) = (one.min(other), ((one - other).abs() / step + 1e-9).floor());
    let are_whole = low.fract() == 0.0 && step.fract() == 0.0;
    let number = |at: usize| {
        // To fifteen digits, so that three tenths is 0.3.
        let real: f64 = format!("{:.14e}", low + step * at as f64).parse().unwrap_or(low);
        if are_whole { (real as i64).into() } else { json::number(real) }
    };
    (step > 0.0 && count < MOST_VALUES as f64).then(|| (0..=count as usize).map(number).collect())
}
