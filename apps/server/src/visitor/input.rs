//! What the page sends, and what each message does to the board.

use provis_model::drawing::{Drawing, LONGEST_LABEL, MOST_DRAWINGS, Pen};
use provis_model::{Action, Error, Event, Result, Value};
use provis_scene::{Modifiers, Point, Request};
use serde::Deserialize;

use super::seat::Seat;

const MOST_EVENTS: usize = 100;
/// In logical pixels.
const SIDES: [f32; 2] = [200.0, 8192.0];

#[derive(Deserialize)]
pub struct Numbered {
    /// A picture says the number of the last message that it takes in.
    pub number: Option<u64>,
    #[serde(flatten)]
    pub input: Input,
}

#[derive(Deserialize)]
#[serde(tag = "is", rename_all = "lowercase")]
pub enum Input {
    /// With no height, the picture is as tall as its views need.
    Size {
        width: f32,
        height: Option<f32>,
    },
    /// The receipt for a picture.
    Drawn,
    Move {
        at: Option<[f32; 2]>,
    },
    Down {
        shift: bool,
        alt: bool,
        repeats: u8,
    },
    Up,
    /// The browser has taken the gesture for itself.
    Cancel,
    Menu,
    Wheel {
        by: [f32; 2],
    },
    Type {
        text: String,
    },
    Erase,
    Escape,
    Events {
        events: Vec<Value>,
        #[serde(default)]
        continues: bool,
    },
    /// Of the mark whose menu was last asked for.
    Rows,
    Pen {
        pen: Option<Pen>,
        label: String,
    },
    Sketch {
        drawings: Vec<Drawing>,
    },
    Show {
        comment: Option<i64>,
    },
    Name {
        name: String,
    },
    Linked {
        on: bool,
    },
}

fn bounded(pair: [f32; 2]) -> [f32; 2] {
    pair.map(|own| own.clamp(-8.0 * SIDES[1], 8.0 * SIDES[1]))
}

fn action(event: &Value) -> Result<Action> {
    match Event::from_json(event)?.action {
        Action::Mark { .. } | Action::Find(_) | Action::Ask { .. } | Action::Export { .. } | Action::Reload => {
            Err(Error::new(format!("a visitor cannot send the event {}", event["do"])))
        }
        action => Ok(action),
    }
}

impl Seat {
    pub(super) fn take(&mut self, input: Input) -> Result<()> {
        let (board, is_move) = (&mut self.board, matches!(input, Input::Move { .. }));
        let is_stale = match input {
            Input::Drawn => false,
            Input::Move { .. } => board.follows_pointer(),
            _ => true,
        };
        self.is_in_gesture &= board.is_dragging() || board.is_wheeling();
        let request = match input {
            Input::Move { at } => board.pointer_moved(at.map(bounded).map(|[x, y]| Point { x, y })),
            Input::Down { shift, alt, repeats } => board.pressed(Modifiers { shift, alt, repeats: repeats.into() }),
            Input::Up => board.released(),
            Input::Cancel => board.cancelled(),
            Input::Menu => board.asked_for_menu(),
            Input::Wheel { by } => board.scrolled(bounded(by)),
            Input::Type { text } => board.typed(&text),
            Input::Erase => board.erased(),
            Input::Escape => board.escaped(),
            Input::Rows => self.menu.as_ref().map(|menu| Request::Send(vec![board.open_rows(menu)])),
            other => self.arrange(other).map(|()| None)?,
        };
        self.is_stale |= is_stale || is_move && self.board.follows_pointer();
        request.map_or(Ok(()), |request| self.carry_out(request))
    }

    /// Takes a message that is not from the pointer or the keys.
    fn arrange(&mut self, input: Input) -> Result<()> {
        let (markup, side) = (&mut self.board.markup, |own: f32| own.clamp(SIDES[0], SIDES[1]));
        match input {
            Input::Size { width, height } => self.size = Some((side(width), height.map(side))),
            Input::Drawn => self.unreceived = self.unreceived.saturating_sub(1),
            Input::Events { events, .. } if events.len() > MOST_EVENTS => {
                return Err(Error::new(format!("a message has at most {MOST_EVENTS} events")));
            }
            Input::Events { events, continues } => {
                self.board.note_sent(false);
                self.send(events.iter().map(action).collect::<Result<_>>()?, continues)?;
            }
            Input::Pen { pen, label } => {
                (markup.pen, markup.label) = (pen, label.chars().take(LONGEST_LABEL).collect())
            }
            Input::Sketch { mut drawings } => {
                drawings.truncate(MOST_DRAWINGS);
                drawings.iter().try_for_each(Drawing::check)?;
                markup.sketch = drawings;
            }
            Input::Show { comment } => self.site.commons.forum.talk()?.focus(markup, comment),
            Input::Name { name } if self.caller.token.is_none() => {
                self.companion.rename(&name[..name.floor_char_boundary(240)])
            }
            Input::Linked { on } => self.companion.link(on),
            _ => {}
        }
        Ok(())
    }
}
