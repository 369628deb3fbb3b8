//! The dashboard file.

pub mod canvas;
pub mod control;
pub mod edit;
mod entries;
mod parse;
mod table;

use std::ops::Deref;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use self::canvas::{CanvasSpec, LayerSpec};
use self::control::ControlSpec;
pub use self::table::{
    BUCKETS, Broken, DateOrder, Decimal, FileFormat, ReadOption, Reading, STANDARD_INPUT, TableSpec, is_in_bucket,
};
use crate::event::Bounds;
use crate::{Place, Result, file, suggest, text};

/// The version of the file format that this release writes, and the newest that it reads.
pub const FORMAT: i64 = 1;
pub const LARGEST_FILE: u64 = 1 << 20;
pub const MOST_VIEWS: usize = 64;
/// The most results that a view can keep.
pub const MOST_KEPT: usize = 12;

/// A value with the place where it was written.
#[derive(Clone, Debug)]
pub struct Placed<T> {
    pub value: T,
    pub place: Place,
}

impl<T> Deref for Placed<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.value
    }
}

impl Placed<String> {
    /// Text that is all there is of its source, which is called `origin`.
    pub fn alone(origin: &str, text: &str) -> Self {
        Self { value: text.to_owned(), place: Place::whole(origin, text) }
    }
}

#[derive(Clone, Debug, Default)]
pub struct Spec {
    /// What errors call the file, its text, and the folder that its paths start from.
    pub name: String,
    pub text: String,
    pub folder: PathBuf,
    pub title: String,
    /// A line under the charts, for a source or a credit.
    pub caption: Option<String>,
    pub theme: Option<ThemeName>,
    /// How many views stand side by side in a wide window.
    pub columns: Option<usize>,
    /// Whether axes follow the selected rows instead of keeping their places.
    pub rescale: bool,
    /// Queries for the workbench to play. With any, the window opens on it.
    pub workbench: Vec<String>,
    pub tables: Vec<TableSpec>,
    pub queries: Vec<(String, Placed<String>)>,
    pub views: Vec<Arc<ViewSpec>>,
    pub controls: Vec<Arc<ViewSpec>>,
    pub canvases: Vec<CanvasSpec>,
    /// The layers, and the charts that only portals show.
    pub inner: Vec<Arc<ViewSpec>>,
    /// The columns of each, from the narrowest to the widest.
    pub hierarchies: Vec<Placed<Vec<String>>>,
    pub edges: Vec<Edges>,
}

/// A table each of whose rows links two nodes.
#[derive(Clone, Debug)]
pub struct Edges {
    pub table: Placed<String>,
    pub ends: [String; 2],
    /// Other columns, of any table, that hold nodes.
    pub nodes: Vec<String>,
}

/// How many of its last results a view keeps, and how it shows them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Chronicling {
    pub keep: usize,
    pub layout: ChronicleLayout,
    pub colors: ChronicleColors,
}

impl Default for Chronicling {
    fn default() -> Self {
        Self { keep: 1, layout: ChronicleLayout::Overlay, colors: ChronicleColors::Ordered }
    }
}

#[derive(Clone, Debug)]
pub struct ViewSpec {
    pub name: Placed<String>,
    pub title: Option<String>,
    pub sql: Placed<String>,
    pub mark: Mark,
    pub x: Channel,
    pub y: Channel,
    pub color: Channel,
    pub size: Channel,
    pub text: Channel,
    pub angle: Channel,
    pub shape: Channel,
    pub link: Link,
    pub through: Option<Placed<String>>,
    pub tooltip: Option<Placed<String>>,
    /// Whether coloured bars and areas lie on top of one another.
    pub stack: bool,
    pub projection: Option<Projection>,
    /// How many columns of the grid the view spans.
    pub width: usize,
    /// How many rows of the grid the view spans.
    pub height: usize,
    pub chronicling: Chronicling,
    pub control: Option<ControlSpec>,
    /// The canvas that the view starts on, if it is of one.
    pub canvas: Option<Placed<String>>,
    pub layer: Option<Arc<LayerSpec>>,
    /// The name of the view that this once was, if it stays only for as long as its selection does.
    pub kept_from: Option<String>,
}

/// How one column is shown.
#[derive(Clone, Debug, Default)]
pub struct Channel {
    pub column: Option<Placed<String>>,
    pub title: Option<String>,
    pub scale: Option<Placed<ScaleKind>>,
    pub domain: Option<Placed<Bounds>>,
    pub format: Option<Format>,
}

impl Channel {
    pub fn name(&self) -> Option<&str> {
        self.column.as_deref().map(String::as_str)
    }
}

/// An enum whose variants are words in the file.
pub trait Word: Copy + 'static {
    const ALL: &[(&str, Self)];
}

pub fn word_named<W: Word>(kind: &str, given: &str) -> Result<W> {
    let found = W::ALL.iter().find(|(word, _)| *word == given).map(|&(_, value)| value);
    found.ok_or_else(|| suggest::unknown(kind, given, W::ALL.iter().map(|(word, _)| word)))
}

macro_rules! words {
    ($name:ident { $($variant:ident = $word:literal),+ }) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum $name { $($variant),+ }

        impl Word for $name {
            const ALL: &[(&str, Self)] = &[$(($word, Self::$variant)),+];
        }

        impl std::fmt::Display for $name {
            fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
                f.write_str(match self { $(Self::$variant => $word),+ })
            }
        }
    };
}

use words;

words!(Mark { Bar = "bar", Line = "line", Area = "area", Point = "point", Cell = "cell", Arc = "arc", Shape = "shape", Text = "text", Table = "table", Canvas = "canvas" });
words!(Link { Filter = "filter", Highlight = "highlight", None = "none" });
words!(ScaleKind { Linear = "linear", Log = "log", Time = "time", Category = "category" });
words!(Format { Number = "number", Plain = "plain", Percent = "percent", Hour = "hour", Month = "month", Weekday = "weekday" });
words!(Projection { AlbersUsa = "albers-usa", Mercator = "mercator" });
words!(ChronicleLayout { Overlay = "overlay", Multiples = "multiples" });
words!(ChronicleColors { Ordered = "ordered", Categorical = "categorical" });
words!(ThemeName { Light = "light", Dark = "dark" });

impl Spec {
    pub fn read(path: &Path) -> Result<Self> {
        let name = path.display().to_string();
        let bytes = file::read(path, LARGEST_FILE)?;
        Self::parse(&name, &text::decode(&bytes, &name)?, path.parent().unwrap_or(Path::new("")))
    }

    /// Reads the text of a dashboard called `name`, whose paths start from `folder`.
    pub fn parse(name: &str, text: &str, folder: &Path) -> Result<Self> {
        parse::dashboard(name, text, folder)
    }
}

impl ViewSpec {
    /// A view with every choice at its default.
    pub fn new(name: Placed<String>, sql: Placed<String>, mark: Mark) -> Self {
        let none = Channel::default;
        Self {
            name,
            title: None,
            sql,
            mark,
            x: none(),
            y: none(),
            color: none(),
            size: none(),
            text: none(),
            angle: none(),
            shape: none(),
            link: Link::Filter,
            through: None,
            tooltip: None,
            stack: true,
            projection: None,
            width: 1,
            height: 1,
            chronicling: Chronicling::default(),
            control: None,
            canvas: None,
            layer: None,
            kept_from: None,
        }
    }

    pub fn heading(&self) -> String {
        self.title.clone().unwrap_or_else(|| crate::format::heading(&self.name))
    }

    /// What it is, in a message.
    pub fn noun(&self) -> &'static str {
        match (&self.control, &self.layer) {
            (Some(_), _) => "control",
            (_, Some(_)) => "layer",
            _ => "view",
        }
    }

    pub fn is_parameter(&self) -> bool {
        self.control.as_ref().is_some_and(|control| control.is_parameter)
    }

    pub fn channels(&self) -> [(&'static str, &Channel); 7] {
        let Self { x, y, color, size, text, angle, shape, .. } = self;
        [("x", x), ("y", y), ("color", color), ("size", size), ("text", text), ("angle", angle), ("shape", shape)]
    }
}
