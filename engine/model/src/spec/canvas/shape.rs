//! One shape of a layer, and how it is read from the file.

use super::parse::camera;
use crate::canvas::{Camera, FURTHEST, LOWEST, Xy};
use crate::spec::entries::Entries;
use crate::spec::parse::{CHANNEL_OPTIONS, channel};
use crate::spec::{Channel, Placed, Word, word_named, words};
use crate::{Error, Result};

const MOST_POINTS: usize = 10_000;

words!(ShapeKind {
    Rectangle = "rectangle", Point = "point", Oval = "oval", Triangle = "triangle", Text = "text", Line = "line",
    Arrow = "arrow", Polygon = "polygon", Polyline = "polyline", Portal = "portal"
});
words!(Placing { Rows = "rows", Canvas = "canvas", Screen = "screen" });
words!(Units { Pixels = "pixels", Canvas = "canvas" });
words!(Align { Start = "start", Middle = "middle", End = "end" });
words!(PortalKind { Fixed = "fixed", Moveable = "moveable", Dynamic = "dynamic", Slaved = "slaved" });
words!(Bound { Color = "color", Size = "size", Width = "width_by", Height = "height_by", Angle = "angle", Text = "text" });
// The hues come first, in the order of a theme's palette.
words!(Ink {
    Blue = "blue", Orange = "orange", Green = "green", Pink = "pink", Sky = "sky", Red = "red", Indigo = "indigo",
    Olive = "olive", Wine = "wine", Sand = "sand", Text = "text", Muted = "muted", Faint = "faint", Card = "card",
    None = "none"
});

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Paint {
    /// A colour of the theme.
    Ink(Ink),
    Rgb([u8; 3]),
}

#[derive(Clone, Debug)]
pub struct Shape {
    pub kind: ShapeKind,
    pub placing: Placing,
    pub units: Units,
    /// Its middle: from its row's position, on the canvas, or as shares of the view's width and height.
    pub at: Xy,
    /// A side that is negative flips it. The height of text is that of its font.
    pub size: Xy,
    /// In degrees, clockwise.
    pub rotation: f64,
    pub fill: Option<Paint>,
    pub stroke: Option<Paint>,
    pub stroke_width: Option<f64>,
    pub opacity: f64,
    pub label: Option<String>,
    pub align: Align,
    /// The pixels that a label keeps clear round itself.
    pub margin: f64,
    /// As shares of its size, from its middle.
    pub points: Vec<Xy>,
    /// In the order of [`Bound`].
    pub bound: [Channel; 6],
    pub portal: Option<Portal>,
}

#[derive(Clone, Debug)]
pub enum Child {
    Canvas(Placed<String>),
    Chart(Placed<String>),
}

#[derive(Clone, Debug)]
pub struct Portal {
    pub child: Child,
    pub kind: PortalKind,
    /// With none, the child's home.
    pub camera: Option<Camera>,
    pub magnify: f64,
    /// Columns of the child's tables, each with the column of the portal's row that it must equal.
    pub on: Vec<(Placed<String>, Placed<String>)>,
    pub only: Option<Only>,
}

/// A condition on the rows that one of the child's layers reads.
#[derive(Clone, Debug)]
pub struct Only {
    pub layer: Placed<String>,
    pub sql: Placed<String>,
}

const KEYS: &[&str] = &[
    "kind",
    "place",
    "units",
    "at",
    "width",
    "height",
    "rotation",
    "fill",
    "stroke",
    "stroke_width",
    "opacity",
    "label",
    "align",
    "margin",
    "points",
    "size",
    "size_title",
    "width_by",
    "height_by",
    "angle",
    "text",
    "text_format",
];
const PORTAL_KEYS: &[&str] = &["canvas", "chart", "portal", "camera", "magnify", "on", "only"];

impl Paint {
    pub fn parse(text: &str) -> Result<Self> {
        let Some(digits) = text.strip_prefix('#') else { return word_named("colour", text).map(Self::Ink) };
        let is_hex = digits.len() == 6 && digits.bytes().all(|digit| digit.is_ascii_hexdigit());
        let [_, red, green, blue] = u32::from_str_radix(digits, 16)
            .ok()
            .filter(|_| is_hex)
            .ok_or_else(|| Error::new(format!("`{text}` is not a colour")).help("write it like \"#3572c6\""))?
            .to_be_bytes();
        Ok(Self::Rgb([red, green, blue]))
    }
}

impl std::fmt::Display for Paint {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        match self {
            Self::Ink(ink) => ink.fmt(f),
            Self::Rgb([red, green, blue]) => write!(f, "#{red:02x}{green:02x}{blue:02x}"),
        }
    }
}

impl Portal {
    /// Whether its camera goes by its parent's, so that its own is an offset and a factor.
    pub fn follows(&self) -> bool {
        matches!(self.kind, PortalKind::Moveable | PortalKind::Slaved)
    }

    fn parse(entries: &Entries) -> Result<Self> {
        let child = match (entries.text("canvas")?, entries.text("chart")?) {
            (Some(canvas), None) => Child::Canvas(canvas),
            (None, Some(chart)) => Child::Chart(chart),
            _ => {
                let error = Error::new("a portal shows one canvas or one chart");
                return Err(error.help("give it canvas = \"NAME\" or chart = \"NAME\"").at(&entries.place));
            }
        };
        let pairs = |on: Entries| {
            let own = |name: &str| Placed { value: name.to_owned(), place: on.place_of_key(name) };
            on.names().map(|name| Ok((own(name), on.required_text(name, "COLUMN")?))).collect::<Result<Vec<_>>>()
        };
        let only = |only: Entries| {
            only.allow(&["layer", "sql"])?;
            Ok::<_, Error>(Only { layer: only.required_text("layer", "NAME")?, sql: only.required_text("sql", "…")? })
        };
        Ok(Self {
            child,
            kind: entries.word("portal")?.map_or(PortalKind::Fixed, |kind| kind.value),
            camera: entries.table("camera")?.map(|own| camera(&own, &[])).transpose()?,
            magnify: entries.real("magnify", 1e-6..=1e6)?.unwrap_or(1.0),
            on: entries.table("on")?.map(pairs).transpose()?.unwrap_or_default(),
            only: entries.table("only")?.map(only).transpose()?,
        })
    }
}

impl ShapeKind {
    pub fn is_stroke(self) -> bool {
        matches!(self, Self::Line | Self::Arrow | Self::Polyline)
    }

    /// In pixels.
    pub fn usual_size(self) -> Xy {
        match self {
            Self::Point => [6.0; 2],
            Self::Text => [11.0; 2],
            Self::Portal => [180.0, 120.0],
            _ => [16.0; 2],
        }
    }
}

impl Shape {
    /// One for each row, with every choice at its default.
    pub fn new(kind: ShapeKind) -> Self {
        Self {
            kind,
            placing: Placing::Rows,
            units: Units::Pixels,
            at: [0.0; 2],
            size: kind.usual_size(),
            rotation: 0.0,
            fill: None,
            stroke: None,
            stroke_width: None,
            opacity: 1.0,
            label: None,
            align: Align::Middle,
            margin: 3.0,
            points: Vec::new(),
            bound: Default::default(),
            portal: None,
        }
    }

    pub fn bound(&self, property: Bound) -> &Channel {
        &self.bound[property as usize]
    }

    /// Each property that comes from a column, with that column.
    pub fn columns(&self) -> impl Iterator<Item = (Bound, &Placed<String>)> {
        Bound::ALL.iter().filter_map(|&(_, property)| Some((property, self.bound(property).column.as_ref()?)))
    }

    pub(super) fn parse(entries: &Entries) -> Result<Self> {
        let kind = entries.word("kind")?.map(|kind| kind.value);
        let keys = KEYS.iter().chain(PORTAL_KEYS.iter().filter(|_| kind.is_none_or(|own| own == ShapeKind::Portal)));
        let of_color = CHANNEL_OPTIONS.iter().map(|option| format!("color{option}"));
        entries.allow(&Vec::from_iter(keys.map(|key| key.to_string()).chain(of_color)))?;
        let kind = kind.map_or_else(|| entries.required_text("kind", "oval").map(|_| ShapeKind::Oval), Ok)?;
        let usual = Self::new(kind);
        let paint =
            |key| entries.text(key)?.map(|own| Paint::parse(&own).map_err(|error| error.at(&own.place))).transpose();
        let side = |key| entries.real(key, -FURTHEST..=FURTHEST);
        let size = match (side("width")?, side("height")?) {
            (Some(width), Some(height)) => [width, height],
            (Some(width), None) => [width, width.abs() * usual.size[1] / usual.size[0]],
            (None, Some(height)) => [height.abs() * usual.size[0] / usual.size[1], height],
            (None, None) => usual.size,
        };
        let placing = entries.word("place")?.map_or(usual.placing, |placing| placing.value);
        let units = entries.word("units")?.filter(|_| placing != Placing::Screen);
        let mut bound = usual.bound.clone();
        for (own, (key, _)) in bound.iter_mut().zip(Bound::ALL) {
            *own = channel(entries, key)?;
        }
        let shape = Self {
            placing,
            units: units.map_or(usual.units, |units| units.value),
            at: entries.pair("at")?.map_or([if placing == Placing::Screen { 0.5 } else { 0.0 }; 2], |at| at.value),
            size: size.map(|side| side.abs().max(LOWEST).copysign(side)),
            rotation: entries.real("rotation", -3600.0..=3600.0)?.unwrap_or(usual.rotation),
            fill: paint("fill")?,
            stroke: paint("stroke")?,
            stroke_width: entries.real("stroke_width", 0.0..=100.0)?,
            opacity: entries.real("opacity", 0.0..=1.0)?.unwrap_or(usual.opacity),
            label: entries.text("label")?.map(|label| label.value),
            align: entries.word("align")?.map_or(usual.align, |align| align.value),
            margin: entries.real("margin", 0.0..=100.0)?.unwrap_or(usual.margin),
            points: entries.pairs("points", 2..=MOST_POINTS)?.unwrap_or_default(),
            portal: (kind == ShapeKind::Portal).then(|| Portal::parse(entries)).transpose()?,
            bound,
            ..usual
        };
        shape.check().map_err(|error| error.at(&entries.place)).map(|()| shape)
    }

    fn check(&self) -> Result<()> {
        let of_row = self
            .columns()
            .map(|(_, column)| column)
            .chain(self.portal.iter().flat_map(|own| &own.on).map(|own| &own.1));
        if let Some(column) = of_row.take(usize::from(self.placing != Placing::Rows)).next() {
            let error = Error::new(format!("this shape appears once, so it has no row to take `{}` from", **column));
            return Err(error.help("give it place = \"rows\"").at(&column.place));
        }
        match self.kind {
            ShapeKind::Text if self.label.is_none() && self.bound(Bound::Text).column.is_none() => {
                Err(Error::new("this text has no words").help("add text = \"COLUMN\" or label = \"WORDS\""))
            }
            ShapeKind::Polygon | ShapeKind::Polyline if self.points.is_empty() && self.placing != Placing::Rows => {
                Err(Error::new(format!("this {} has no points", self.kind))
                    .help("add points = [[0, 0], [1, 0], [1, 1]]"))
            }
            _ => Ok(()),
        }
    }
}
