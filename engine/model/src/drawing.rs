//! What people draw over a view.

use serde::{Deserialize, Serialize};

use crate::{Error, Result};

pub const MOST_DRAWINGS: usize = 50;
pub const MOST_INK: usize = 1000;
pub const LONGEST_LABEL: usize = 200;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Pen {
    Ink,
    Line,
    Arrow,
    Box,
    Oval,
    Text,
}

impl Pen {
    pub const ALL: [Self; 6] = [Self::Ink, Self::Line, Self::Arrow, Self::Box, Self::Oval, Self::Text];
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Drawing {
    pub kind: Pen,
    pub view: String,
    /// As shares of the area inside the view's axes, from its top left, so that they keep to the data at any size.
    pub points: Vec<[f32; 2]>,
    #[serde(default, skip_serializing_if = "String::is_empty")]
    pub text: String,
}

impl Drawing {
    pub fn check(&self) -> Result<()> {
        let (least, most) = match self.kind {
            Pen::Ink => (2, MOST_INK),
            Pen::Text => (1, 1),
            _ => (2, 2),
        };
        if !(least..=most).contains(&self.points.len()) {
            let count = if least == most {
                crate::text::counted(most, "point")
            } else {
                format!("from {least} to {most} points")
            };
            return Err(Error::new(format!("a drawing of this kind has {count}")));
        }
        if !self.points.as_flattened().iter().all(|share| (-10.0..=10.0).contains(share)) {
            return Err(Error::new("a drawing lies far outside its view").help("give points from 0 to 1"));
        }
        if self.text.chars().count() > LONGEST_LABEL {
            return Err(Error::new(format!("a drawing's text can have at most {LONGEST_LABEL} characters")));
        }
        Ok(())
    }
}
