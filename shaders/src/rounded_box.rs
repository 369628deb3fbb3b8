use bytemuck::{Pod, Zeroable};

use crate::{Attribute, Primitive};

/// A bar, a cell, a card or a dot.
#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
pub struct RoundedBox {
    /// Left, top, right and bottom.
    pub rect: [f32; 4],
    pub radius_and_stroke_width: [f32; 2],
    pub fill: [u8; 4],
    pub stroke: [u8; 4],
}

impl Primitive for RoundedBox {
    const NAME: &str = "rounded_box";
    const SOURCE: &str = include_str!("rounded_box.wgsl");
    const ATTRIBUTES: &[Attribute] = &[Attribute::Vec4, Attribute::Vec2, Attribute::Color, Attribute::Color];
}
