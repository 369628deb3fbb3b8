//! Draws scenes into any texture of one format. It knows nothing of windows.

use std::sync::{Arc, OnceLock};

use provis_scene::{Fonts, Motion, Raster, Scene};

use crate::Gpu;
use crate::atlas::Atlas;
use crate::buffers::Buffers;
use crate::instances::{Batch, Content, Instances};
use crate::pipelines::Pipeline;

pub struct Renderer {
    gpu: Gpu,
    format: wgpu::TextureFormat,
    layout: wgpu::PipelineLayout,
    target_layout: wgpu::BindGroupLayout,
    pipelines: [Pipeline; 4],
    moving_pipelines: OnceLock<[Pipeline; 4]>,
    textures: Textures,
    atlas: (Atlas, wgpu::BindGroup),
    /// The images and the motions of the last frame.
    images: Vec<(Arc<Raster>, wgpu::BindGroup)>,
    motions: Vec<Moving>,
    instances: Instances,
    buffers: Buffers,
    /// What the buffers hold, so that a frame in which only the time has changed uploads only that.
    held: ([Vec<u8>; 4], Option<[u32; 2]>),
    /// How many bytes of instances and times the last frame sent to the GPU.
    pub uploaded: usize,
}

/// A motion's instances, which stay on the GPU for as long as it is shown.
struct Moving {
    motion: Arc<Motion>,
    /// The scale and the generation of the atlas that they were made for.
    made_for: (f32, usize),
    batches: Vec<Batch>,
    buffers: Buffers,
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
            pipelines: Pipeline::all(gpu, &layout, format, false),
            moving_pipelines: OnceLock::new(),
            buffers: Buffers::new(gpu, &target_layout),
            format,
            layout,
            target_layout,
            textures,
            atlas: (atlas, atlas_group),
            images: Vec::new(),
            motions: Vec::new(),
            instances: Instances::default(),
            held: Default::default(),
            uploaded: 0,
        }
    }

    /// Makes the scene's instances, and those of any motion that is not on the GPU yet.
    fn fill(&mut self, scene: &Scene, fonts: &mut Fonts, size: [u32; 2], scale: f32) {
        let (gpu, atlas, mut earlier) = (&self.gpu, &mut self.atlas.0, std::mem::take(&mut self.motions));
        self.instances.fill(scene, size, scale, gpu, atlas, fonts);
        for batch in &self.instances.batches {
            let Content::Motion(motion, time) = &batch.content else { continue };
            let made_for = (scale, atlas.generation);
            let known = earlier.iter().position(|own| Arc::ptr_eq(&own.motion, motion) && own.made_for == made_for);
            let moving = known.map(|at| earlier.swap_remove(at)).unwrap_or_else(|| {
                let instances = Instances::of_motion(motion, scale, gpu, atlas, fonts);
                let mut buffers = Buffers::new(gpu, &self.target_layout);
                self.uploaded += buffers.upload(gpu, &instances);
                Moving { motion: motion.clone(), made_for, batches: instances.batches, buffers }
            });
            self.uploaded += moving.buffers.aim(gpu, size, *time);
            self.motions.push(moving);
        }
    }

    fn prepare(&mut self, scene: &Scene, fonts: &mut Fonts, size: [u32; 2], scale: f32) {
        self.uploaded = 0;
        self.fill(scene, fonts, size, scale);
        if self.atlas.0.is_full {
            self.atlas.0.clear();
            self.fill(scene, fonts, size, scale);
        }
        let gpu = &self.gpu;
        if self.held.0 != self.instances.lists {
            self.uploaded += self.buffers.upload(gpu, &self.instances);
            self.held.0.clone_from(&self.instances.lists);
        }
        if self.held.1.replace(size) != Some(size) {
            self.uploaded += self.buffers.aim(gpu, size, 0.0);
        }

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
        let shown = self.instances.batches.iter().filter_map(|batch| match &batch.content {
            Content::Instances { image, .. } => image.as_ref(),
            Content::Motion(..) => None,
        });
        self.images = shown.map(image).collect();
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
        let (mut images, mut motions) = (self.images.iter().map(|(_, group)| group), self.motions.iter());
        for batch in &self.instances.batches {
            let [left, top, right, bottom] = batch.clip;
            pass.set_scissor_rect(left, top, right - left, bottom - top);
            let (pipelines, buffers, batches) =
                match matches!(batch.content, Content::Motion(..)).then(|| motions.next()) {
                    Some(Some(moving)) => {
                        let make = || Pipeline::all(&self.gpu, &self.layout, self.format, true);
                        (self.moving_pipelines.get_or_init(make), &moving.buffers, &moving.batches[..])
                    }
                    _ => (&self.pipelines, &self.buffers, std::slice::from_ref(batch)),
                };
            pass.set_bind_group(0, &buffers.group, &[]);
            for batch in batches {
                let Content::Instances { kind, range, image } = &batch.content else { continue };
                let pipeline = &pipelines[*kind as usize];
                pass.set_pipeline(&pipeline.pipeline);
                pass.set_bind_group(1, image.as_ref().and_then(|_| images.next()).unwrap_or(&self.atlas.1), &[]);
                pass.set_vertex_buffer(0, buffers.lists[*kind as usize].slice(..));
                pass.draw(0..pipeline.vertices, range.clone());
            }
        }
        pass
    }
}
