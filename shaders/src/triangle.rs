use bytemuck::{Pod, Zeroable};

use crate::{Attribute, Primitive};

/// A piece of a filled shape. Its edges are hard, so that neighbours meet with no seam.
#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
pub struct Triangle {
    pub corners: [[f32; 2]; 3],
    pub color: [u8; 4],
}

impl Primitive for Triangle {
    const NAME: &str = "triangle";
    const SOURCE: &str = include_str!("triangle.wgsl");
    const ATTRIBUTES: &[Attribute] = &[Attribute::Vec2, Attribute::Vec2, Attribute::Vec2, Attribute::Color];
    const VERTICES: u32 = 3;
}
