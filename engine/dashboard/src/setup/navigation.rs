//! Moves over a canvas, and what the history calls them.

use std::sync::Arc;

use provis_model::canvas::Way;
use provis_model::{Error, Result, Value};

use super::{Setup, Slot, crumb};
use crate::selection::keys;

impl Setup {
    pub(super) fn navigate(&mut self, at: usize, way: &Way) -> Result<()> {
        let spec = self.slots[at].spec.clone();
        let canvases =
            || self.context.spec.views.iter().filter(|view| view.canvas.is_some()).map(|view| view.name.as_str());
        let start = spec.canvas.as_ref().ok_or_else(|| {
            let error = Error::new(format!("{} `{}` has no camera", spec.noun(), *spec.name));
            error.help(canvases().next().map_or("add a view whose mark is canvas".into(), |name| {
                format!("name a view of a canvas, such as `{name}`")
            }))
        })?;
        Arc::make_mut(&mut self.slots[at].tour).go(&self.context.spec, start, way)?;
        for (door, key) in way.portal().iter().filter_map(|door| Some((door, door.key.as_deref()?))) {
            let layer = self.slots[self.position(&door.layer)?].view()?;
            if keys::marks_named(layer, &*layer.marks()?, std::slice::from_ref(key))?.is_empty() {
                let error = Error::new(format!("layer `{}` has no mark {}", door.layer, Value::from(key.clone())));
                return Err(error.help("check the key's values"));
            }
        }
        Ok(())
    }
}

impl Slot {
    pub(super) fn caption_of(&self, way: &Way) -> String {
        let portal = way.portal().last().map(|door| door.key.as_deref().map_or_else(|| door.layer.to_string(), crumb));
        match (way, portal) {
            (Way::Enter { .. }, Some(portal)) => format!("Went into {portal}"),
            (_, Some(portal)) => format!("Moved the portal of {portal}"),
            (Way::Camera { to: Some(place), .. }, _) if place == "home" => "Flew home".into(),
            (Way::Camera { to: Some(place), .. }, _) => format!("Flew to {place}"),
            (Way::Back, _) => format!("Back in {}", self.spec.heading()),
            (Way::Forward, _) => format!("Forward in {}", self.spec.heading()),
            _ => format!("Moved over {}", self.spec.heading()),
        }
    }
}
