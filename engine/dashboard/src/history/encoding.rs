//! States as the JSON that the store holds. Parts, drill-downs and moves are written as the events that make them.

use std::sync::Arc;

use provis_model::event::{Part, Relax, SortOrder};
use provis_model::spec::word_named;
use provis_model::{Action, Event, Result, Value};
use serde_json::json;

use super::{Caught, Choice, Footing, Selected, State};

pub fn of_parts(parts: &[Part]) -> Value {
    Action::selecting("", parts).iter().take(parts.len()).map(Action::to_json).collect()
}

pub fn to_action(value: &Value) -> Option<Action> {
    Event::from_json(value).ok().map(|event| event.action)
}

fn list<T>(value: &Value, item: impl Fn(&Value) -> Option<T>) -> Option<Vec<T>> {
    value.as_array()?.iter().map(item).collect()
}

/// Null is nothing, and anything else must be read.
fn optional<T>(value: &Value, read: impl Fn(&Value) -> Option<T>) -> Option<Option<T>> {
    if value.is_null() { Some(None) } else { read(value).map(Some) }
}

pub fn to_parts(value: &Value) -> Option<Vec<Part>> {
    list(value, |event| if let Action::Select { part, .. } = to_action(event)? { Some(part) } else { None })
}

/// `number_of` gives the number under which a dashboard's text is stored.
pub fn of_state(state: &State, mut number_of: impl FnMut(&Arc<str>) -> Result<i64>) -> Result<Value> {
    let mut of_selected = |Selected { parts, caught, relax, footing, sentence }: &Selected| -> Result<Value> {
        let keys =
            |caught: &Option<Caught>| Ok(caught.as_ref().map(Caught::keys).transpose()?.map(|keys| keys.to_vec()));
        let Footing { dashboard, view, mark, axes, keys: columns } = &**footing;
        Ok(json!({
            "parts": of_parts(parts), "caught": caught.iter().map(keys).collect::<Result<Vec<_>>>()?,
            "relax": relax.to_json(), "sentence": **sentence,
            "text": number_of(dashboard)?, "view": view, "mark": mark.map(|mark| mark.to_string()),
            "axes": axes, "keys": columns,
        }))
    };
    let of_choice = |choice: &Choice| {
        Ok(json!({
            "view": *choice.view,
            "drills": choice.drills.iter().map(Action::to_json).collect::<Value>(),
            "moves": Value::from_iter(choice.ways.iter().map(|way| Action::Navigate { view: String::new(), way: way.clone() }.to_json())),
            "sort": choice.sort.as_ref().map(|sort| json!([sort.column, sort.descending])),
            "selected": choice.selected.as_deref().map(&mut of_selected).transpose()?,
        }))
    };
    state.iter().map(of_choice).collect()
}

pub fn to_state(value: &Value, text_of: impl Fn(i64) -> Option<Arc<str>>) -> Option<State> {
    let text = |value: &Value| value.as_str().map(str::to_owned);
    let to_selected = |own: &Value| {
        let footing = Footing {
            dashboard: text_of(own["text"].as_i64()?)?,
            view: text(&own["view"])?,
            mark: optional(&own["mark"], |mark| word_named("mark", mark.as_str()?).ok())?,
            axes: list(&own["axes"], |axis| optional(axis, text))?.try_into().ok()?,
            keys: list(&own["keys"], |pair| Some((text(&pair[0])?, text(&pair[1])?)))?,
        };
        let keys = |keys: &Value| Some(Caught::Keys(list(keys, |key| key.as_object().cloned())?.into()));
        let (parts, caught) = (to_parts(&own["parts"])?, list(&own["caught"], |caught| optional(caught, keys))?);
        let (relax, sentence) = (Relax::from_json(&own["relax"])?, own["sentence"].as_str()?.into());
        (parts.len() == caught.len())
            .then(|| Arc::new(Selected { parts, caught, relax, sentence, footing: Arc::new(footing) }))
    };
    let to_way = |event: &Value| if let Action::Navigate { way, .. } = to_action(event)? { Some(way) } else { None };
    let to_choice = |own: &Value| {
        Some(Choice {
            view: own["view"].as_str()?.into(),
            drills: list(&own["drills"], to_action)?,
            ways: optional(&own["moves"], |moves| list(moves, to_way))?.unwrap_or_default(),
            sort: optional(&own["sort"], |sort| {
                Some(SortOrder { column: text(&sort[0])?, descending: sort[1].as_bool()? })
            })?,
            selected: optional(&own["selected"], to_selected)?,
        })
    };
    list(value, to_choice).map(State::from)
}
