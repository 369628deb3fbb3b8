//! Draws scenes into any texture of one format. It knows nothing of windows.

use std::sync::Arc;

use provis_scene::{Fonts, Raster, Scene};
use provis_shaders::{RoundedBox, Segment, Sprite, Target, Triangle};

use crate::Gpu;
use crate::atlas::Atlas;
use crate::instances::Instances;
use crate::pipelines::Pipeline;

pub struct Renderer {
    gpu: Gpu,
    /// In the order of [`crate::instances::Kind`].
    pipelines: [Pipeline; 4],
    target: (wgpu::Buffer, wgpu::BindGroup),
    textures: Textures,
    atlas: (Atlas, wgpu::BindGroup),
    /// The images of the last frame.
    images: Vec<(Arc<Raster>, wgpu::BindGroup)>,
    instances: Instances,
}

struct Textures {
    layout: wgpu::BindGroupLayout,
    sampler: wgpu::Sampler,
}

fn group_layout(gpu: &Gpu, visibility: wgpu::ShaderStages, kinds: &[wgpu::BindingType]) -> wgpu::BindGroupLayout {
    let entries: Vec<_> = kinds
        .iter()
        .zip(0..)
        .map(|(&ty, binding)| wgpu::BindGroupLayoutEntry { binding, visibility, ty, count: None })
        .collect();
    gpu.device.create_bind_group_layout(&wgpu::BindGroupLayoutDescriptor { label: None, entries: &entries })
}

fn group(gpu: &Gpu, layout: &wgpu::BindGroupLayout, resources: Vec<wgpu::BindingResource>) -> wgpu::BindGroup {
    let entries: Vec<_> =
        resources.into_iter().zip(0..).map(|(resource, binding)| wgpu::BindGroupEntry { binding, resource }).collect();
    gpu.device.create_bind_group(&wgpu::BindGroupDescriptor { label: None, layout, entries: &entries })
}

impl Textures {
    fn new(gpu: &Gpu) -> Self {
        let (sample_type, view_dimension) =
            (wgpu::TextureSampleType::Float { filterable: true }, wgpu::TextureViewDimension::D2);
        let kinds = [
            wgpu::BindingType::Texture { sample_type, view_dimension, multisampled: false },
            wgpu::BindingType::Sampler(wgpu::SamplerBindingType::Filtering),
        ];
        let smooth = wgpu::SamplerDescriptor {
            mag_filter: wgpu::FilterMode::Linear,
            min_filter: wgpu::FilterMode::Linear,
            ..Default::default()
        };
        Self {
            layout: group_layout(gpu, wgpu::ShaderStages::FRAGMENT, &kinds),
            sampler: gpu.device.create_sampler(&smooth),
        }
    }

    fn bind(&self, gpu: &Gpu, texture: &wgpu::Texture) -> wgpu::BindGroup {
        let view = texture.create_view(&Default::default());
        group(
            gpu,
            &self.layout,
            vec![wgpu::BindingResource::TextureView(&view), wgpu::BindingResource::Sampler(&self.sampler)],
        )
    }
}

impl Renderer {
    /// `format` must not be an sRGB one: colours are blended as they are stored.
    pub fn new(gpu: &Gpu, format: wgpu::TextureFormat) -> Self {
        let uniform = wgpu::BindingType::Buffer {
            ty: wgpu::BufferBindingType::Uniform,
            has_dynamic_offset: false,
            min_binding_size: None,
        };
        let (target_layout, textures) = (group_layout(gpu, wgpu::ShaderStages::VERTEX, &[uniform]), Textures::new(gpu));
        let usage = wgpu::BufferUsages::UNIFORM | wgpu::BufferUsages::COPY_DST;
        let target = gpu.device.create_buffer(&wgpu::BufferDescriptor {
            label: None,
            size: size_of::<Target>() as u64,
            usage,
            mapped_at_creation: false,
        });
        let target_group = group(gpu, &target_layout, vec![target.as_entire_binding()]);
        let bind_group_layouts = &[Some(&target_layout), Some(&textures.layout)];
        let layout = gpu.device.create_pipeline_layout(&wgpu::PipelineLayoutDescriptor {
            label: None,
            bind_group_layouts,
            immediate_size: 0,
        });
        let atlas = Atlas::new(gpu);
        let atlas_group = textures.bind(gpu, &atlas.texture);
        Self {
            gpu: gpu.clone(),
            pipelines: [
                Pipeline::new::<RoundedBox>,
                Pipeline::new::<Segment>,
                Pipeline::new::<Triangle>,
                Pipeline::new::<Sprite>,
            ]
            .map(|new| new(gpu, &layout, format)),
            target: (target, target_group),
            textures,
            atlas: (atlas, atlas_group),
            images: Vec::new(),
            instances: Instances::default(),
        }
    }

    fn prepare(&mut self, scene: &Scene, fonts: &mut Fonts, size: [u32; 2], scale: f32) {
        let (gpu, atlas) = (&self.gpu, &mut self.atlas.0);
        self.instances.fill(scene, size, scale, gpu, atlas, fonts);
        if atlas.is_full {
            atlas.clear();
            self.instances.fill(scene, size, scale, gpu, atlas, fonts);
        }
        self.pipelines.iter_mut().zip(&self.instances.lists).for_each(|(pipeline, list)| pipeline.upload(gpu, list));
        gpu.queue.write_buffer(
            &self.target.0,
            0,
            bytemuck::bytes_of(&Target { size: size.map(|side| side as f32), padding: [0.0; 2] }),
        );

        let image = |raster: &Arc<Raster>| {
            self.images.iter().find(|(known, _)| Arc::ptr_eq(known, raster)).cloned().unwrap_or_else(|| {
                let texture = gpu.texture(
                    [raster.width as u32, raster.height as u32],
                    wgpu::TextureUsages::TEXTURE_BINDING | wgpu::TextureUsages::COPY_DST,
                );
                gpu.upload(&texture, [0, 0], raster.width as u32, &raster.pixels);
                (raster.clone(), self.textures.bind(gpu, &texture))
            })
        };
        self.images = self.instances.batches.iter().filter_map(|batch| batch.image.as_ref()).map(image).collect();
    }

    /// Draws a scene at `scale` physical pixels to each of its own, and leaves the pass open for more.
    pub fn draw<'a>(
        &mut self,
        scene: &Scene,
        fonts: &mut Fonts,
        scale: f32,
        texture: &wgpu::Texture,
        encoder: &'a mut wgpu::CommandEncoder,
    ) -> wgpu::RenderPass<'a> {
        self.prepare(scene, fonts, [texture.width(), texture.height()], scale);
        let [r, g, b, a] = scene.background.0.map(|part| f64::from(part) / 255.0);
        let view = texture.create_view(&wgpu::TextureViewDescriptor {
            format: Some(texture.format().remove_srgb_suffix()),
            ..Default::default()
        });
        let ops =
            wgpu::Operations { load: wgpu::LoadOp::Clear(wgpu::Color { r, g, b, a }), store: wgpu::StoreOp::Store };
        let attachment = wgpu::RenderPassColorAttachment { view: &view, depth_slice: None, resolve_target: None, ops };
        let mut pass = encoder.begin_render_pass(&wgpu::RenderPassDescriptor {
            color_attachments: &[Some(attachment)],
            ..Default::default()
        });
        pass.set_bind_group(0, &self.target.1, &[]);
        let mut images = self.images.iter().map(|(_, group)| group);
        for batch in &self.instances.batches {
            let (pipeline, [left, top, right, bottom]) = (&self.pipelines[batch.kind as usize], batch.clip);
            pass.set_pipeline(&pipeline.pipeline);
            pass.set_bind_group(1, batch.image.as_ref().and_then(|_| images.next()).unwrap_or(&self.atlas.1), &[]);
            pass.set_vertex_buffer(0, pipeline.instances.slice(..));
            pass.set_scissor_rect(left, top, right - left, bottom - top);
            pass.draw(0..pipeline.vertices, batch.instances.clone());
        }
        pass
    }
}
