use bytemuck::{Pod, Zeroable};

use crate::{Attribute, Primitive};

/// A glyph or an image: part of a texture, at any angle.
#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
pub struct Sprite {
    /// Its top left corner.
    pub origin: [f32; 2],
    /// Its top edge and its left edge, as vectors.
    pub edges: [f32; 4],
    /// Left, top, right and bottom in the texture, from 0 to 1.
    pub source: [f32; 4],
    pub tint: [u8; 4],
}

impl Primitive for Sprite {
    const NAME: &str = "sprite";
    const SOURCE: &str = include_str!("sprite.wgsl");
    const ATTRIBUTES: &[Attribute] = &[Attribute::Vec2, Attribute::Vec4, Attribute::Vec4, Attribute::Color];
}
