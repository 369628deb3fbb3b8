use bytemuck::{Pod, Zeroable};

use crate::{Attribute, Primitive};

/// A piece of a line, with round ends so that pieces join.
#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
pub struct Segment {
    /// The x and y of one end, then of the other.
    pub ends: [f32; 4],
    pub width_and_padding: [f32; 2],
    pub color: [u8; 4],
}

impl Primitive for Segment {
    const NAME: &str = "segment";
    const SOURCE: &str = include_str!("segment.wgsl");
    const ATTRIBUTES: &[Attribute] = &[Attribute::Vec4, Attribute::Vec2, Attribute::Color];
}
