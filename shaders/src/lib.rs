//! The WGSL for each primitive, beside the struct that mirrors its instance.
//!
//! Positions are in physical pixels from the top left. Colours are sRGB with straight alpha, and are
//! blended as they are, as SVG blends them.
//!
//! Internal to Provis, with no stable API: programs use the `provis` crate.

mod rounded_box;
mod segment;
mod sprite;
mod triangle;

use bytemuck::{Pod, Zeroable};

pub use rounded_box::RoundedBox;
pub use segment::Segment;
pub use sprite::Sprite;
pub use triangle::Triangle;

/// Goes in front of every primitive's source.
pub const COMMON: &str = include_str!("common.wgsl");

/// Mirrors `Target` in `common.wgsl`.
#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
pub struct Target {
    pub size: [f32; 2],
    pub time: f32,
    pub padding: f32,
}

/// Mirrors `Course` in `common.wgsl`. A moving instance is a primitive as it starts, the same as it ends, and this.
#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
pub struct Course {
    pub times_and_turn: [f32; 4],
    pub pivots: [f32; 4],
}

impl Course {
    pub const ATTRIBUTES: &[Attribute] = &[Attribute::Vec4, Attribute::Vec4];
}

#[derive(Clone, Copy)]
pub enum Attribute {
    Vec2,
    Vec4,
    Color,
}

/// One instance of something that is drawn as a triangle strip.
pub trait Primitive: Pod {
    const NAME: &str;
    const SOURCE: &str;
    /// The struct's fields, in order. There are at most four.
    const ATTRIBUTES: &[Attribute];
    const VERTICES: u32 = 4;
}
