//! Shapes and measures text, in an embedded font, with the system's for what that lacks.

use std::sync::Arc;

use cosmic_text::{Attrs, Buffer, CacheKeyFlags, Family, FontSystem, LayoutGlyph, Metrics, Shaping, Weight, fontdb};
use foldhash::HashMap;

pub const FAMILY: &str = "Inter";
/// The regular weight, then the bold.
pub const FONT_FILES: [&[u8]; 2] =
    [include_bytes!("../fonts/Inter-Regular.otf"), include_bytes!("../fonts/Inter-SemiBold.otf")];

/// No label is wide enough for more characters than this.
const LONGEST: usize = 400;
const MOST_REMEMBERED: usize = 20_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Style {
    pub size: u8,
    pub bold: bool,
}

impl Style {
    pub const SMALL: Self = Self { size: 11, bold: false };
    pub const BODY: Self = Self { size: 12, bold: false };
    pub const STRONG: Self = Self { size: 12, bold: true };
    pub const HEADING: Self = Self { size: 13, bold: true };

    /// How far the baseline lies below the middle of a capital.
    pub fn drop(self) -> f32 {
        f32::from(self.size) * 0.364
    }
}

/// One line of text.
#[derive(Debug)]
pub struct Shaped {
    pub text: String,
    pub style: Style,
    pub width: f32,
    pub glyphs: Vec<LayoutGlyph>,
}

pub struct Fonts {
    pub system: FontSystem,
    has_system_fonts: bool,
    shaped: HashMap<Style, HashMap<String, Arc<Shaped>>>,
}

impl Default for Fonts {
    fn default() -> Self {
        Self { system: font_system(false), has_system_fonts: false, shaped: HashMap::default() }
    }
}

fn font_system(with_system_fonts: bool) -> FontSystem {
    let mut fonts = fontdb::Database::new();
    for file in FONT_FILES {
        fonts.load_font_source(fontdb::Source::Binary(Arc::new(file)));
    }
    if with_system_fonts {
        fonts.load_system_fonts();
    }
    FontSystem::new_with_locale_and_db("en-US".into(), fonts)
}

impl Fonts {
    pub fn shape(&mut self, text: &str, style: Style) -> Arc<Shaped> {
        let text = &text[..text.floor_char_boundary(4 * LONGEST)];
        if let Some(known) = self.shaped.get(&style).and_then(|known| known.get(text)) {
            return known.clone();
        }
        let is_break = |c: char| c.is_control() || matches!(c, '\u{2028}' | '\u{2029}' | '\u{FFFE}' | '\u{FFFF}');
        let line: String = text.chars().take(LONGEST).map(|c| if is_break(c) { ' ' } else { c }).collect();
        let mut shaped = self.lay_out(line, style);
        // Listing the system's fonts is slow, so it waits until a character needs one.
        if !self.has_system_fonts && shaped.glyphs.iter().any(|glyph| glyph.glyph_id == 0) {
            (self.system, self.has_system_fonts) = (font_system(true), true);
            shaped = self.lay_out(shaped.text, style);
        }
        let known = self.shaped.entry(style).or_default();
        if known.len() > MOST_REMEMBERED {
            known.clear();
        }
        known.entry(text.to_owned()).or_insert(Arc::new(shaped)).clone()
    }

    fn lay_out(&mut self, text: String, style: Style) -> Shaped {
        let weight = if style.bold { Weight::SEMIBOLD } else { Weight::NORMAL };
        let attrs =
            Attrs::new().family(Family::Name(FAMILY)).weight(weight).cache_key_flags(CacheKeyFlags::DISABLE_HINTING);
        let mut buffer = Buffer::new_empty(Metrics::relative(style.size.into(), 1.3));
        buffer.set_text(&text, &attrs, Shaping::Advanced, Some(cosmic_text::Align::Left));
        buffer.shape_until_scroll(&mut self.system, false);
        let (width, glyphs) =
            buffer.layout_runs().next().map(|run| (run.line_w, run.glyphs.to_vec())).unwrap_or_default();
        Shaped { text, style, width, glyphs }
    }

    /// The font file that draws some text, with its name and the index of the face in it.
    pub fn file_for(&mut self, text: &str) -> Option<(String, Vec<u8>, u32)> {
        let face = self.shape(text, Style::BODY).glyphs.first().filter(|glyph| glyph.glyph_id != 0)?.font_id;
        let name = self.system.db().face(face)?.post_script_name.clone();
        self.system.db().with_face_data(face, |bytes, index| (name, bytes.to_vec(), index))
    }

    pub fn width(&mut self, text: &str, style: Style) -> f32 {
        self.shape(text, style).width
    }

    /// As much of the text as fits, with an ellipsis for the rest.
    pub fn fit(&mut self, text: &str, style: Style, room: f32) -> Arc<Shaped> {
        let whole = self.shape(text, style);
        if whole.width <= room + 0.01 {
            return whole;
        }
        let mut left = room - self.width("…", style);
        let mut glyphs: Vec<&LayoutGlyph> = whole.glyphs.iter().collect();
        glyphs.sort_by_key(|glyph| glyph.start);
        let overflows = |glyph: &&LayoutGlyph| {
            left -= glyph.w;
            left < 0.0
        };
        let end = glyphs.into_iter().find(overflows).map_or(0, |glyph| glyph.start);
        let cut = format!("{}…", whole.text[..whole.text.floor_char_boundary(end)].trim_end());
        let cut = self.shape(&cut, style);
        if cut.width <= room + 0.5 { cut } else { self.shape("", style) }
    }

    /// The first of some wordings that fits whole, or a blank.
    pub fn first_to_fit(&mut self, wordings: impl IntoIterator<Item = String>, style: Style, room: f32) -> Arc<Shaped> {
        let fitting = wordings.into_iter().map(|text| self.shape(&text, style)).find(|shaped| shaped.width <= room);
        fitting.unwrap_or_else(|| self.shape("", style))
    }

    /// The text broken between words.
    pub fn wrap(&mut self, text: &str, style: Style, room: f32) -> Vec<Arc<Shaped>> {
        let mut lines: Vec<String> = Vec::new();
        for word in text.split_whitespace().take(LONGEST) {
            match lines.last_mut() {
                Some(line) if self.width(&format!("{line} {word}"), style) <= room => *line += &format!(" {word}"),
                _ => lines.push(word.to_owned()),
            }
        }
        lines.iter().map(|line| self.fit(line, style, room)).collect()
    }
}
