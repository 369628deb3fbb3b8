//! Draws to an image in memory.

use provis_model::{Error, Result};
use provis_scene::{Fonts, Raster, Scene};

use crate::{Gpu, Renderer};

/// Keeps the buffer that the image is read back through within what every adapter allows.
const MOST_PIXELS: u64 = 60_000_000;

pub struct Offscreen {
    gpu: Gpu,
    renderer: Renderer,
    texture: wgpu::Texture,
    scale: f32,
}

impl Offscreen {
    /// For scenes of this logical size, at `scale` pixels to each unit.
    pub fn new(size: [f32; 2], scale: f32) -> Result<Self> {
        Self::on(Gpu::headless()?, size, scale)
    }

    pub fn on(gpu: Gpu, size: [f32; 2], scale: f32) -> Result<Self> {
        let [width, height] = size.map(|side| (side * scale).round().max(1.0) as u32);
        if width.max(height) > gpu.largest_side() || u64::from(width) * u64::from(height) > MOST_PIXELS {
            let error = Error::new(format!(
                "{width} by {height} pixels is over the limit of {} a side, and 60 million in all",
                gpu.largest_side()
            ));
            return Err(error.help("lower --size or --scale, or write an .svg"));
        }
        let texture =
            gpu.texture([width, height], wgpu::TextureUsages::RENDER_ATTACHMENT | wgpu::TextureUsages::COPY_SRC);
        Ok(Self { renderer: Renderer::new(&gpu, texture.format()), gpu, texture, scale })
    }

    /// Hands a frame to the GPU, and does not wait for it.
    pub fn submit(&mut self, scene: &Scene, fonts: &mut Fonts) {
        let mut encoder = self.gpu.device.create_command_encoder(&Default::default());
        self.renderer.draw(scene, fonts, self.scale, &self.texture, &mut encoder);
        self.gpu.queue.submit([encoder.finish()]);
    }

    /// How many bytes of instances and times the last frame sent to the GPU.
    pub fn uploaded(&self) -> usize {
        self.renderer.uploaded
    }

    pub fn wait(&self) -> Result<()> {
        self.gpu.device.poll(wgpu::PollType::wait_indefinitely()).map(drop).map_err(failed)
    }

    /// The last frame.
    pub fn read(&self) -> Result<Raster> {
        let (width, height) = (self.texture.width(), self.texture.height());
        let stride = (4 * width).next_multiple_of(wgpu::COPY_BYTES_PER_ROW_ALIGNMENT);
        let (size, usage) =
            (u64::from(stride) * u64::from(height), wgpu::BufferUsages::COPY_DST | wgpu::BufferUsages::MAP_READ);
        let buffer = self.gpu.device.create_buffer(&wgpu::BufferDescriptor {
            label: None,
            size,
            usage,
            mapped_at_creation: false,
        });
        let layout = wgpu::TexelCopyBufferLayout { offset: 0, bytes_per_row: Some(stride), rows_per_image: None };
        let mut encoder = self.gpu.device.create_command_encoder(&Default::default());
        encoder.copy_texture_to_buffer(
            self.texture.as_image_copy(),
            wgpu::TexelCopyBufferInfo { buffer: &buffer, layout },
            self.texture.size(),
        );
        self.gpu.queue.submit([encoder.finish()]);
        // A failure to map shows when the range is asked for.
        buffer.map_async(wgpu::MapMode::Read, .., |_| {});
        self.wait()?;
        let bytes = buffer.get_mapped_range(..).map_err(failed)?;
        let pixels =
            bytes.chunks(stride as usize).flat_map(|row| &row.as_chunks().0[..width as usize]).copied().collect();
        Ok(Raster { width: width as usize, height: height as usize, pixels })
    }
}

fn failed(cause: impl std::fmt::Display) -> Error {
    Error::new(format!("the GPU did not finish the picture: {cause}"))
}
