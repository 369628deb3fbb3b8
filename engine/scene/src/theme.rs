//! Colours.

use provis_model::spec::ThemeName;

/// How many categories get a colour of their own.
pub const HUES: usize = 10;

/// Red, green, blue and opacity, in sRGB.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Color(pub [u8; 4]);

const fn rgb(hex: u32) -> Color {
    Color([(hex >> 16) as u8, (hex >> 8) as u8, hex as u8, 255])
}

impl Color {
    pub const NONE: Self = Self([0; 4]);

    pub fn faded(self, opacity: f32) -> Self {
        let [red, green, blue, alpha] = self.0;
        Self([red, green, blue, (f32::from(alpha) * opacity).round() as u8])
    }

    /// This colour moved some of the way to another.
    pub fn toward(self, other: Self, amount: f32) -> Self {
        Self(std::array::from_fn(|at| {
            (f32::from(self.0[at]) * (1.0 - amount) + f32::from(other.0[at]) * amount).round() as u8
        }))
    }
}

#[derive(Debug, PartialEq)]
pub struct Theme {
    pub name: ThemeName,
    pub page: Color,
    pub card: Color,
    pub border: Color,
    pub text: Color,
    pub muted: Color,
    pub grid: Color,
    pub axis: Color,
    pub accent: Color,
    /// The unfiltered marks, behind the filtered ones.
    pub ghost: Color,
    /// Marks that are not selected.
    pub dim: Color,
    pub danger: Color,
    /// Built on the colour-blind-safe sets of Okabe and Ito, and of Tol.
    pub palette: [Color; HUES],
}

static LIGHT: Theme = Theme {
    name: ThemeName::Light,
    page: rgb(0xF4F5F8),
    card: rgb(0xFFFFFF),
    border: rgb(0xE2E5EB),
    text: rgb(0x1B1F27),
    muted: rgb(0x626B7B),
    grid: rgb(0xEDEFF3),
    axis: rgb(0xBFC5D0),
    accent: rgb(0x3572C6),
    ghost: rgb(0xE3E9F2),
    dim: rgb(0xBCC5D3),
    danger: rgb(0xB93815),
    palette: [
        rgb(0x3572C6),
        rgb(0xE69F00),
        rgb(0x009E73),
        rgb(0xCC79A7),
        rgb(0x56B4E9),
        rgb(0xD55E00),
        rgb(0x332288),
        rgb(0x999933),
        rgb(0x882255),
        rgb(0xDDCC77),
    ],
};

static DARK: Theme = Theme {
    name: ThemeName::Dark,
    page: rgb(0x101216),
    card: rgb(0x191C22),
    border: rgb(0x2A2F39),
    text: rgb(0xE7E9EE),
    muted: rgb(0x98A1B1),
    grid: rgb(0x242831),
    axis: rgb(0x4A5261),
    accent: rgb(0x6AA5F5),
    ghost: rgb(0x2A313D),
    dim: rgb(0x4C5668),
    danger: rgb(0xF5916F),
    palette: [
        rgb(0x6AA5F5),
        rgb(0xE69F00),
        rgb(0x1FB98C),
        rgb(0xCC79A7),
        rgb(0xA5DEF5),
        rgb(0xE8742A),
        rgb(0x8F7FE8),
        rgb(0x999933),
        rgb(0xC2477F),
        rgb(0xDDCC77),
    ],
};

impl Theme {
    pub fn named(name: ThemeName) -> &'static Self {
        match name {
            ThemeName::Light => &LIGHT,
            ThemeName::Dark => &DARK,
        }
    }

    /// The colour for a quantity from 0 to 1. More always stands out further from the card.
    pub fn ramp(&self, amount: f64) -> Color {
        let amount = amount.clamp(0.0, 1.0);
        let color = match self.name {
            ThemeName::Light => colorous::YELLOW_GREEN_BLUE.eval_continuous(0.14 + 0.8 * amount),
            ThemeName::Dark => colorous::VIRIDIS.eval_continuous(0.2 + 0.8 * amount),
        };
        Color([color.r, color.g, color.b, 255])
    }
}
