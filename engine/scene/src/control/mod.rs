//! Controls, each showing what its choices lead to.
//!
//! The ways of showing that are those of Willett, Heer and Agrawala's Scented Widgets.

mod list;
pub mod scent;
mod slider;

use provis_model::event::Part;
use provis_model::order::Order;
use provis_model::snapshot::ViewState;
use provis_model::spec::Format;
use provis_model::spec::control::{ControlKind, ControlSpec, Scent};
use provis_model::{Result, Value, format};

use self::scent::Meter;
pub use self::slider::Rail;
use crate::Rect;
use crate::board::Control;
use crate::chart::Hit;
use crate::panel::Inputs;
use crate::scene::Painter;
use crate::table::Track;

/// What a control is drawn from.
pub struct Widget<'a> {
    view: usize,
    inputs: &'a Inputs,
    control: &'a ControlSpec,
    choices: &'a Choices,
    meter: Meter,
}

/// A control's choices, each with its scent.
pub struct Choices {
    pub all: Vec<(Value, u64)>,
    pub order: Option<Order>,
    kind: arrow::datatypes::DataType,
    format: Format,
}

/// Where the parts of a control are.
#[derive(Default)]
pub struct Placed {
    /// Their rows are positions among the choices.
    pub hits: Vec<Hit>,
    pub controls: Vec<(Rect, Control)>,
    pub track: Option<Track>,
    pub rail: Option<Rail>,
}

impl Choices {
    pub fn of(state: &ViewState) -> Result<Self> {
        let kind = state.result.clone()?.marks.schema().field(0).data_type().clone();
        Ok(Self {
            all: state.choices()?,
            order: Order::of(&kind),
            kind,
            format: state.spec.x.format.unwrap_or(Format::Number),
        })
    }

    pub fn say(&self, value: &Value) -> String {
        let said = format::value(value, &self.kind, self.format).unwrap_or_else(|| format::NULL.into());
        match said.split_once(" 00:00:00") {
            Some((day, zone)) if self.kind.is_temporal() && !zone.starts_with('.') => day.to_owned(),
            _ => said,
        }
    }

    pub fn is_in(&self, at: usize, parts: &[Part]) -> bool {
        parts.iter().any(|part| part.covers(&self.all[at].0, self.order.as_ref()))
    }
}

impl Widget<'_> {
    fn parts(&self) -> &[Part] {
        &self.inputs.state.selection
    }

    fn is_chosen(&self, at: usize) -> bool {
        let state = &self.inputs.state;
        // A selection that is no value of the control, such as a condition, shows by the choices that it reaches.
        match state.picked.as_ref().filter(|_| self.control.value(self.parts()).is_none()) {
            Some(picked) => picked.iter().any(|key| key.values().any(|own| *own == self.choices.all[at].0)),
            None => self.choices.is_in(at, self.parts()),
        }
    }
}

/// The room that a control takes below its title.
pub fn height(state: &ViewState, control: &ControlSpec, is_open: bool) -> f32 {
    let count = state.result.as_ref().map_or(3, |result| result.unfiltered.len());
    let is_scented = control.scent != Scent::None;
    match control.kind {
        _ if state.result.is_err() => 90.0,
        ControlKind::Slider | ControlKind::Range => slider::height(is_scented),
        _ => list::height(control, count, is_open),
    }
}

pub fn draw(
    painter: &mut Painter,
    view: usize,
    inputs: &Inputs,
    control: &ControlSpec,
    choices: &Choices,
    area: Rect,
) -> Result<Placed> {
    let widget = Widget { view, inputs, control, choices, meter: Meter::of(control, inputs.strongest) };
    match control.kind {
        ControlKind::Slider | ControlKind::Range => widget.draw_slider(painter, area),
        _ => Ok(widget.draw_list(painter, area)),
    }
}
