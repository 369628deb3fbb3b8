//! Writes pictures as an animated GIF, in which each frame has only what changed.

use std::collections::HashMap;
use std::io::Write;

use gif::{DisposalMethod, Encoder, Frame, Repeat};
use provis_model::{Error, Result};
use provis_scene::{Color, Raster, Theme};

/// The index that leaves a pixel as it was.
const UNCHANGED: u8 = 255;

pub struct Animation<W: Write> {
    encoder: Encoder<W>,
    palette: Vec<[u8; 3]>,
    nearest: HashMap<[u8; 4], u8>,
    shown: Vec<u8>,
    /// It is written once its delay is known.
    last: Option<Frame<'static>>,
}

fn failed(cause: impl std::fmt::Display) -> Error {
    Error::new(format!("cannot write the GIF: {cause}"))
}

/// One palette for all frames, so that nothing flickers: each background, its way from the card, and text on it.
fn palette(theme: &Theme) -> Vec<[u8; 3]> {
    let ramp =
        |from: Color, to: Color, steps: usize| (0..=steps).map(move |step| from.toward(to, step as f32 / steps as f32));
    let mut colors: Vec<Color> = [theme.page, theme.border, theme.dim, theme.muted].into();
    colors.extend(ramp(theme.card, theme.text, 39).chain(ramp(theme.card, theme.accent, 15)));
    for hue in [0, 1, 2, 3, 5].map(|at| theme.palette[at]) {
        let [tint, strong] = [0.2, 0.42].map(|share| theme.card.toward(hue, share));
        colors.extend(ramp(theme.card, tint, 8).chain(ramp(tint, strong, 5)).chain([theme.page.toward(hue, 0.2)]));
        colors.extend(ramp(tint, theme.text, 12).chain(ramp(strong, theme.text, 8)));
    }
    colors.into_iter().take(UNCHANGED.into()).map(|Color([red, green, blue, _])| [red, green, blue]).collect()
}

impl<W: Write> Animation<W> {
    pub fn start(out: W, [width, height]: [u16; 2], theme: &Theme) -> Result<Self> {
        let (palette, mut table) = (palette(theme), [[0; 3]; 256]);
        table[..palette.len()].copy_from_slice(&palette);
        let mut encoder = Encoder::new(out, width, height, table.as_flattened()).map_err(failed)?;
        encoder.set_repeat(Repeat::Infinite).map_err(failed)?;
        let shown = vec![UNCHANGED; usize::from(width) * usize::from(height)];
        Ok(Self { encoder, palette, nearest: HashMap::new(), shown, last: None })
    }

    fn index(&mut self, pixel: [u8; 4]) -> u8 {
        let distance = |color: &[u8; 3]| {
            color.iter().zip(pixel).map(|(own, other)| u32::from(own.abs_diff(other)).pow(2)).sum::<u32>()
        };
        let search = || (0..).zip(&self.palette).min_by_key(|(_, color)| distance(color)).map_or(0, |(index, _)| index);
        *self.nearest.entry(pixel).or_insert_with(search)
    }

    /// Shows a picture for so many hundredths of a second.
    pub fn add(&mut self, picture: &Raster, delay: u16) -> Result<()> {
        let mut changes = Vec::with_capacity(picture.pixels.len());
        for run in picture.pixels.chunk_by(|one, other| one == other) {
            let index = self.index(run[0]);
            let shown = &mut self.shown[changes.len()..][..run.len()];
            changes.extend(
                shown.iter_mut().map(|own| if std::mem::replace(own, index) == index { UNCHANGED } else { index }),
            );
        }
        let is_changed = |row: &[u8]| row.iter().any(|&index| index != UNCHANGED);
        let rows = || changes.chunks(picture.width);
        let (Some(top), Some(bottom)) = (rows().position(is_changed), rows().rposition(is_changed)) else {
            self.last.iter_mut().for_each(|last| last.delay = last.delay.saturating_add(delay));
            return Ok(());
        };
        let frame = Frame {
            delay,
            dispose: DisposalMethod::Keep,
            transparent: Some(UNCHANGED),
            top: top as u16,
            width: picture.width as u16,
            height: (bottom + 1 - top) as u16,
            buffer: changes[top * picture.width..(bottom + 1) * picture.width].to_vec().into(),
            ..Frame::default()
        };
        self.last.replace(frame).map_or(Ok(()), |last| self.encoder.write_frame(&last).map_err(failed))
    }

    pub fn finish(mut self) -> Result<()> {
        self.last.take().map_or(Ok(()), |last| self.encoder.write_frame(&last)).map_err(failed)?;
        self.encoder.into_inner().map(drop).map_err(failed)
    }
}
