//! A set of instances on the GPU, with the size and time that they are drawn at.

use provis_shaders::Target;

use crate::Gpu;
use crate::instances::Instances;

pub struct Buffers {
    /// One for each kind of instance.
    pub lists: [wgpu::Buffer; 4],
    pub group: wgpu::BindGroup,
    target: wgpu::Buffer,
}

fn buffer(gpu: &Gpu, size: usize, usage: wgpu::BufferUsages) -> wgpu::Buffer {
    let (size, usage) = (size as u64, usage | wgpu::BufferUsages::COPY_DST);
    gpu.device.create_buffer(&wgpu::BufferDescriptor { label: None, size, usage, mapped_at_creation: false })
}

impl Buffers {
    pub fn new(gpu: &Gpu, layout: &wgpu::BindGroupLayout) -> Self {
        let target = buffer(gpu, size_of::<Target>(), wgpu::BufferUsages::UNIFORM);
        let entries = &[wgpu::BindGroupEntry { binding: 0, resource: target.as_entire_binding() }];
        Self {
            lists: std::array::from_fn(|_| buffer(gpu, 256, wgpu::BufferUsages::VERTEX)),
            group: gpu.device.create_bind_group(&wgpu::BindGroupDescriptor { label: None, layout, entries }),
            target,
        }
    }

    /// Returns how many bytes that took.
    pub fn upload(&mut self, gpu: &Gpu, instances: &Instances) -> usize {
        for (own, list) in self.lists.iter_mut().zip(&instances.lists).filter(|(_, list)| !list.is_empty()) {
            if own.size() < list.len() as u64 {
                *own = buffer(gpu, list.len().next_power_of_two(), wgpu::BufferUsages::VERTEX);
            }
            gpu.queue.write_buffer(own, 0, list);
        }
        instances.lists.iter().map(Vec::len).sum()
    }

    /// Returns how many bytes that took.
    pub fn aim(&self, gpu: &Gpu, size: [u32; 2], time: f32) -> usize {
        let target = Target { size: size.map(|side| side as f32), time, padding: 0.0 };
        gpu.queue.write_buffer(&self.target, 0, bytemuck::bytes_of(&target));
        size_of::<Target>()
    }
}
