//! Two instanced pipelines for each primitive: one for those that stand still, and one for those that move.

use provis_shaders::{Attribute, COMMON, Course, Primitive, RoundedBox, Segment, Sprite, Triangle};

use crate::Gpu;

pub struct Pipeline {
    pub pipeline: wgpu::RenderPipeline,
    pub vertices: u32,
}

impl Pipeline {
    /// In the order of [`crate::instances::Kind`].
    pub fn all(gpu: &Gpu, layout: &wgpu::PipelineLayout, format: wgpu::TextureFormat, moves: bool) -> [Self; 4] {
        [Self::new::<RoundedBox>, Self::new::<Segment>, Self::new::<Triangle>, Self::new::<Sprite>]
            .map(|new| new(gpu, layout, format, moves))
    }

    fn new<P: Primitive>(gpu: &Gpu, layout: &wgpu::PipelineLayout, format: wgpu::TextureFormat, moves: bool) -> Self {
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
        let parts = [P::ATTRIBUTES, P::ATTRIBUTES, Course::ATTRIBUTES].into_iter().take(if moves { 3 } else { 1 });
        let located = parts.zip([0, 4, 8]).flat_map(|(fields, first)| fields.iter().zip(first..));
        let attributes: Vec<_> = located.map(attribute).collect();
        let source = wgpu::ShaderSource::Wgsl([COMMON, P::SOURCE].concat().into());
        let module = &gpu.device.create_shader_module(wgpu::ShaderModuleDescriptor { label: Some(P::NAME), source });
        let buffer = wgpu::VertexBufferLayout {
            array_stride: offset,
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
                entry_point: Some(if moves { "moving" } else { "vertex" }),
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
        Self { pipeline, vertices: P::VERTICES }
    }
}
