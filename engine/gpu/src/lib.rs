//! Draws a scene with instanced wgpu pipelines, to a window's frame or to an image.
//!
//! Internal to Provis, with no stable API: programs use the `provis` crate.

mod atlas;
mod buffers;
mod device;
mod instances;

mod offscreen;
mod pipelines;
mod renderer;

pub use device::Gpu;
pub use offscreen::Offscreen;
pub use renderer::Renderer;
