//! Finds something to draw with.

use provis_model::{Error, Result};

#[derive(Clone)]
pub struct Gpu {
    pub adapter: wgpu::Adapter,
    pub device: wgpu::Device,
    pub queue: wgpu::Queue,
}

impl Gpu {
    /// The error for a machine that has no driver.
    pub fn missing(cause: impl std::fmt::Display) -> Error {
        Error::new(format!("no GPU adapter was found ({cause})")).help(
            "install a Vulkan driver: `mesa-vulkan-drivers` on Debian, Ubuntu and Fedora, or `vulkan-swrast` on Arch, \
             works with no graphics card. `provis play`, and `provis render` to .svg, need none",
        )
    }

    pub fn headless() -> Result<Self> {
        let among = |backends: wgpu::Backends| {
            let mut wanted = wgpu::InstanceDescriptor::new_without_display_handle_from_env();
            wanted.backends &= backends;
            Self::new(&wgpu::Instance::new(wanted), None)
        };
        // Starting OpenGL probes for a desktop, and complains on standard error where there is none.
        among(wgpu::Backends::PRIMARY).or_else(|_| among(wgpu::Backends::GL))
    }

    pub fn new(instance: &wgpu::Instance, surface: Option<&wgpu::Surface>) -> Result<Self> {
        let options = wgpu::RequestAdapterOptions { compatible_surface: surface, ..Default::default() };
        let adapter = pollster::block_on(instance.request_adapter(&options))
            .map_err(|_| Self::missing("no Vulkan, Metal, Direct3D or OpenGL driver answered"))?;
        let required_limits = wgpu::Limits::downlevel_webgl2_defaults().using_resolution(adapter.limits());
        let request = adapter.request_device(&wgpu::DeviceDescriptor { required_limits, ..Default::default() });
        let (device, queue) = pollster::block_on(request).map_err(Self::missing)?;
        Ok(Self { adapter, device, queue })
    }

    /// The most pixels on a side of anything drawn.
    pub fn largest_side(&self) -> u32 {
        self.device.limits().max_texture_dimension_2d
    }

    pub(crate) fn texture(&self, [width, height]: [u32; 2], usage: wgpu::TextureUsages) -> wgpu::Texture {
        self.device.create_texture(&wgpu::TextureDescriptor {
            label: None,
            size: wgpu::Extent3d { width, height, depth_or_array_layers: 1 },
            mip_level_count: 1,
            sample_count: 1,
            dimension: wgpu::TextureDimension::D2,
            format: wgpu::TextureFormat::Rgba8Unorm,
            usage,
            view_formats: &[],
        })
    }

    /// Writes pixels, given in straight alpha, premultiplied.
    pub(crate) fn upload(&self, texture: &wgpu::Texture, [x, y]: [u32; 2], width: u32, pixels: &[[u8; 4]]) {
        let premultiplied = |&[red, green, blue, alpha]: &[u8; 4]| {
            let [red, green, blue] = [red, green, blue].map(|part| (u16::from(part) * u16::from(alpha) / 255) as u8);
            [red, green, blue, alpha]
        };
        let pixels: Vec<[u8; 4]> = pixels.iter().map(premultiplied).collect();
        self.queue.write_texture(
            wgpu::TexelCopyTextureInfo { origin: wgpu::Origin3d { x, y, z: 0 }, ..texture.as_image_copy() },
            pixels.as_flattened(),
            wgpu::TexelCopyBufferLayout { offset: 0, bytes_per_row: Some(4 * width), rows_per_image: None },
            wgpu::Extent3d { width, height: pixels.len() as u32 / width, depth_or_array_layers: 1 },
        );
    }
}
