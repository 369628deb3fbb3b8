//! One instanced pipeline for each primitive, with the buffer that its instances go in.

use provis_shaders::{Attribute, COMMON, Primitive};

use crate::Gpu;

pub struct Pipeline {
    pub pipeline: wgpu::RenderPipeline,
    pub vertices: u32,
    pub instances: wgpu::Buffer,
}

fn instance_buffer(gpu: &Gpu, size: u64) -> wgpu::Buffer {
    let usage = wgpu::BufferUsages::VERTEX | wgpu::BufferUsages::COPY_DST;
    gpu.device.create_buffer(&wgpu::BufferDescriptor {
        label: Some("instances"),
        size,
        usage,
        mapped_at_creation: false,
    })
}

impl Pipeline {
    pub fn new<P: Primitive>(gpu: &Gpu, layout: &wgpu::PipelineLayout, format: wgpu::TextureFormat) -> Self {
        let mut offset = 0;
        let attribute = |(attribute, shader_location): (&Attribute, u32)| {
            let format = match attribute {
                Attribute::Vec2 => wgpu::VertexFormat::Float32x2,
                Attribute::Vec4 => wgpu::VertexFormat::Float32x4,
                Attribute::Color => wgpu::VertexFormat::Unorm8x4,
            };
            offset += format.size();
            wgpu::VertexAttribute { format, offset: offset - format.size(), shader_location }
        };
        let attributes: Vec<_> = P::ATTRIBUTES.iter().zip(0..).map(attribute).collect();
        let source = wgpu::ShaderSource::Wgsl([COMMON, P::SOURCE].concat().into());
        let module = &gpu.device.create_shader_module(wgpu::ShaderModuleDescriptor { label: Some(P::NAME), source });
        let buffer = wgpu::VertexBufferLayout {
            array_stride: size_of::<P>() as u64,
            step_mode: wgpu::VertexStepMode::Instance,
            attributes: &attributes,
        };
        let target = wgpu::ColorTargetState {
            format,
            blend: Some(wgpu::BlendState::PREMULTIPLIED_ALPHA_BLENDING),
            write_mask: wgpu::ColorWrites::ALL,
        };
        let pipeline = gpu.device.create_render_pipeline(&wgpu::RenderPipelineDescriptor {
            label: Some(P::NAME),
            layout: Some(layout),
            vertex: wgpu::VertexState {
                module,
                entry_point: Some("vertex"),
                buffers: &[Some(buffer)],
                compilation_options: Default::default(),
            },
            fragment: Some(wgpu::FragmentState {
                module,
                entry_point: Some("fragment"),
                targets: &[Some(target)],
                compilation_options: Default::default(),
            }),
            primitive: wgpu::PrimitiveState { topology: wgpu::PrimitiveTopology::TriangleStrip, ..Default::default() },
            depth_stencil: None,
            multisample: Default::default(),
            multiview_mask: None,
            cache: None,
        });
        Self { pipeline, vertices: P::VERTICES, instances: instance_buffer(gpu, 1 << 16) }
    }

    pub fn upload(&mut self, gpu: &Gpu, instances: &[u8]) {
        if self.instances.size() < instances.len() as u64 {
            self.instances = instance_buffer(gpu, instances.len().next_power_of_two() as u64);
        }
        gpu.queue.write_buffer(&self.instances, 0, instances);
    }
}
