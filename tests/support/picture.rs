//! Pixels from a PNG, an SVG or a virtual display.

use std::ops::Range;
use std::path::Path;

use provis_scene::{Color, FONT_FILES, Raster};
use resvg::{tiny_skia, usvg};

pub type Rgb = [u8; 3];

#[derive(Clone, PartialEq)]
pub struct Picture {
    pub width: usize,
    pub height: usize,
    pixels: Vec<Rgb>,
}

impl Picture {
    fn from_rgba(width: u32, height: u32, bytes: &[u8]) -> Self {
        let pixels = bytes.as_chunks().0.iter().map(|&[red, green, blue, _]| [red, green, blue]).collect();
        Self { width: width as usize, height: height as usize, pixels }
    }

    pub fn from_raster(raster: &Raster) -> Self {
        Self::from_rgba(raster.width as u32, raster.height as u32, raster.pixels.as_flattened())
    }

    pub fn from_png(path: &Path) -> Self {
        let mut reader = png::Decoder::new(std::io::Cursor::new(std::fs::read(path).unwrap())).read_info().unwrap();
        let mut bytes = vec![0; reader.output_buffer_size().unwrap()];
        let frame = reader.next_frame(&mut bytes).unwrap();
        Self::from_rgba(frame.width, frame.height, &bytes)
    }

    /// Drawn by resvg, which shares no code with our GPU pipelines.
    pub fn from_svg(svg: &str, scale: f32) -> Self {
        let mut options = usvg::Options::default();
        FONT_FILES.iter().for_each(|file| options.fontdb_mut().load_font_data(file.to_vec()));
        let tree = usvg::Tree::from_str(svg, &options).unwrap();
        let size = tree.size().to_int_size().scale_by(scale).unwrap();
        let mut image = tiny_skia::Pixmap::new(size.width(), size.height()).unwrap();
        resvg::render(&tree, tiny_skia::Transform::from_scale(scale, scale), &mut image.as_mut());
        Self::from_rgba(size.width(), size.height(), image.data())
    }

    /// The file in which Xvfb keeps a 24-bit screen.
    pub fn from_xwd(path: &Path) -> Self {
        let bytes = std::fs::read(path).unwrap();
        let field = |at: usize| u32::from_be_bytes(bytes.as_chunks().0[at]) as usize;
        let (width, height, start) = (field(4), field(5), field(0) + 12 * field(19));
        let pixels =
            bytes[start..].as_chunks().0[..width * height].iter().map(|&[blue, green, red, _]| [red, green, blue]);
        Self { width, height, pixels: pixels.collect() }
    }

    pub fn at(&self, x: usize, y: usize) -> Color {
        let [red, green, blue] = self.pixels[y * self.width + x];
        Color([red, green, blue, 255])
    }

    pub fn part(&self, across: Range<usize>, down: Range<usize>) -> Self {
        let pixels = down.clone().flat_map(|y| &self.pixels[y * self.width..][across.clone()]).copied().collect();
        Self { width: across.len(), height: down.len(), pixels }
    }

    /// How many pixels have this colour.
    pub fn count(&self, Color([red, green, blue, _]): Color) -> usize {
        self.pixels
            .iter()
            .filter(|pixel| pixel.iter().zip([red, green, blue]).all(|(own, wanted)| own.abs_diff(wanted) <= 2))
            .count()
    }

    /// The greatest difference of any channel, averaged over a small square so that antialiasing does not count.
    pub fn distance(&self, other: &Self) -> usize {
        const SIDE: usize = 8;
        assert_eq!((self.width, self.height), (other.width, other.height));
        let columns = self.width.div_ceil(SIDE);
        let mut sums = vec![[0_isize; 3]; columns * self.height.div_ceil(SIDE)];
        for (at, (own, other)) in self.pixels.iter().zip(&other.pixels).enumerate() {
            let square = &mut sums[at / self.width / SIDE * columns + at % self.width / SIDE];
            (0..3).for_each(|channel| square[channel] += isize::from(own[channel]) - isize::from(other[channel]));
        }
        sums.as_flattened().iter().map(|sum| sum.unsigned_abs() / (SIDE * SIDE)).max().unwrap()
    }
}
