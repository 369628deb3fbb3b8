//! Glyphs, drawn once at the size and sub-pixel place that they are used at, and kept in one texture.

use std::collections::HashMap;

use cosmic_text::{CacheKey, SwashCache, SwashContent};
use etagere::{AtlasAllocator, size2};
use provis_scene::Fonts;

use crate::Gpu;

const SIDE: u32 = 2048;

#[derive(Clone, Copy)]
pub struct Glyph {
    /// From the pen to its top left corner.
    pub offset: [f32; 2],
    pub size: [f32; 2],
    pub source: [f32; 4],
    pub has_own_color: bool,
}

pub struct Atlas {
    pub texture: wgpu::Texture,
    /// Set when a glyph found no room.
    pub is_full: bool,
    /// How many times it has been cleared. Instances from before then are out of date.
    pub generation: usize,
    space: AtlasAllocator,
    /// Nothing for a blank.
    glyphs: HashMap<CacheKey, Option<Glyph>>,
    rasteriser: SwashCache,
}

impl Atlas {
    pub fn new(gpu: &Gpu) -> Self {
        Self {
            texture: gpu.texture([SIDE; 2], wgpu::TextureUsages::TEXTURE_BINDING | wgpu::TextureUsages::COPY_DST),
            is_full: false,
            generation: 0,
            space: AtlasAllocator::new(size2(SIDE as i32, SIDE as i32)),
            glyphs: HashMap::new(),
            rasteriser: SwashCache::new(),
        }
    }

    pub fn clear(&mut self) {
        self.space.clear();
        self.glyphs.clear();
        self.is_full = false;
        self.generation += 1;
    }

    pub fn glyph(&mut self, gpu: &Gpu, fonts: &mut Fonts, key: CacheKey) -> Option<Glyph> {
        if let Some(known) = self.glyphs.get(&key) {
            return *known;
        }
        let glyph = self.add(gpu, fonts, key);
        *self.glyphs.entry(key).or_insert(glyph)
    }

    fn add(&mut self, gpu: &Gpu, fonts: &mut Fonts, key: CacheKey) -> Option<Glyph> {
        let image =
            self.rasteriser.get_image_uncached(&mut fonts.system, key).filter(|image| !image.data.is_empty())?;
        let has_own_color = image.content != SwashContent::Mask;
        // A clear border keeps a turned glyph from picking up its neighbours.
        let (inner, [width, height]) =
            (image.placement.width as usize, [image.placement.width + 2, image.placement.height + 2]);
        let mut pixels = vec![[0; 4]; (width * height) as usize];
        for at in 0..inner * image.placement.height as usize {
            let pixel = if has_own_color { image.data.as_chunks().0[at] } else { [255, 255, 255, image.data[at]] };
            pixels[(at / inner + 1) * width as usize + at % inner + 1] = pixel;
        }
        let room = self.space.allocate(size2(width as i32, height as i32));
        self.is_full |= room.is_none();
        let corner = room?.rectangle.min;
        let [x, y] = [corner.x as u32, corner.y as u32];
        gpu.upload(&self.texture, [x, y], width, &pixels);
        Some(Glyph {
            offset: [image.placement.left as f32 - 1.0, -image.placement.top as f32 - 1.0],
            size: [width as f32, height as f32],
            source: [x, y, x + width, y + height].map(|edge| edge as f32 / SIDE as f32),
            has_own_color,
        })
    }
}
