//! The JSON form of moves over a canvas.

use std::sync::Arc;

use serde_json::{Value, json};

use super::json::{Fields, key, list, text};
use crate::Result;
use crate::canvas::{Aim, Door, FURTHEST, LOWEST, Way};

const PORTAL: &str = r#"{"layer": "airports", "key": {"iata": "ORD"}}, or a list of those"#;

fn door(value: &Value) -> Option<Door> {
    let fields = value.as_object().filter(|own| own.keys().all(|name| ["layer", "shape", "key"].contains(&&**name)))?;
    let given = |name| fields.get(name).filter(|own| !own.is_null());
    Some(Door {
        layer: given("layer")?.as_str()?.into(),
        shape: given("shape").map_or(Some(None), |shape| usize::try_from(shape.as_u64()?).ok().map(Some))?,
        key: given("key").map_or(Some(None), |own| key(own).map(Arc::new).map(Some))?,
    })
}

fn doors(value: &Value) -> Option<Vec<Door>> {
    if value.is_array() { list(value, door).filter(|doors| !doors.is_empty()) } else { Some(vec![door(value)?]) }
}

impl Fields<'_> {
    pub(super) fn way(&self, kind: &str) -> Result<Way> {
        let from = |least: f64| move |value: &Value| value.as_f64().filter(|real| (least..=FURTHEST).contains(real));
        let aim = Aim {
            x: self.optional("x", "-87.6", from(-FURTHEST))?,
            y: self.optional("y", "41.9", from(-FURTHEST))?,
            elevation: self.optional("elevation", &format!("2.5, from {LOWEST:e} to {FURTHEST:e}"), from(LOWEST))?,
        };
        Ok(match kind {
            "camera" => {
                let to = self.optional("to", "\"home\", or a bookmark's name", text)?;
                if to.is_none() && aim == Aim::default() {
                    self.required("elevation", "2.5, or \"x\" and \"y\", or \"to\": \"home\"", Value::as_f64)?;
                }
                Way::Camera { portal: self.optional("portal", PORTAL, doors)?.unwrap_or_default(), to, aim }
            }
            "move_portal" => Way::Move {
                portal: self.required("portal", PORTAL, doors)?,
                at: [self.required("x", "0.5", Value::as_f64)?, self.required("y", "0.5", Value::as_f64)?],
            },
            "enter" => Way::Enter { portal: self.required("portal", PORTAL, doors)?, aim },
            "back" => Way::Back,
            _ => Way::Forward,
        })
    }
}

impl Door {
    pub fn to_json(&self) -> Value {
        let fields = [("layer", json!(*self.layer)), ("shape", json!(self.shape)), ("key", json!(self.key.as_deref()))];
        fields.into_iter().filter(|(_, value)| !value.is_null()).collect()
    }
}

impl Way {
    /// With null for each field that is left out.
    pub(super) fn to_json(&self, view: &str) -> Value {
        let portal = match self.portal() {
            [] => Value::Null,
            [only] => only.to_json(),
            doors => doors.iter().map(Door::to_json).collect(),
        };
        match self {
            Self::Camera { to, aim: Aim { x, y, elevation }, .. } => {
                json!({"do": "camera", "view": view, "portal": portal, "to": to, "x": x, "y": y, "elevation": elevation})
            }
            Self::Move { at: [x, y], .. } => {
                json!({"do": "move_portal", "view": view, "portal": portal, "x": x, "y": y})
            }
            Self::Enter { aim: Aim { x, y, elevation }, .. } => {
                json!({"do": "enter", "view": view, "portal": portal, "x": x, "y": y, "elevation": elevation})
            }
            Self::Back => json!({"do": "back", "view": view}),
            Self::Forward => json!({"do": "forward", "view": view}),
        }
    }
}
