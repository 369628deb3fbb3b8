//! The demo dashboards, with their data built in.
//!
//! Internal to Provis, with no stable API: programs use the `provis` crate.

use std::path::{Path, PathBuf};

use provis_model::spec::Spec;
use provis_model::{Result, file, suggest};

/// A file's name and its bytes.
pub type File = (&'static str, &'static [u8]);

macro_rules! embed {
    ($folder:literal, $name:literal) => {
        ($name, include_bytes!(concat!("../", $folder, "/", $name)))
    };
}

pub static ONTIME: File = embed!("flights", "ontime.parquet");
static AIRLINES: File = embed!("flights", "airlines.csv");
static AIRPORTS: File = embed!("flights", "airports.csv");
static STATES: File = embed!("flights", "states.geojson");
static CREDITS: File = embed!("flights", "CREDITS.md");

pub struct Demo {
    pub name: &'static str,
    pub about: &'static str,
    text: &'static str,
    /// Its tables' files, and their credits.
    pub files: &'static [&'static File],
}

pub static DEMOS: [Demo; 6] = [
    Demo {
        name: "flights",
        about: "A map, airlines, delays and airports, linked across four tables",
        text: include_str!("../flights/flights.toml"),
        files: &[&ONTIME, &AIRLINES, &AIRPORTS, &STATES, &CREDITS],
    },
    Demo {
        name: "schedule",
        about: "The same flights as a heatmap, stacks, lines, arcs and a scatter of every row",
        text: include_str!("../flights/schedule.toml"),
        files: &[&ONTIME, &CREDITS],
    },
    Demo {
        name: "tween",
        about: "A table that animates from query to query, and charts that animate between selections",
        text: include_str!("../flights/tween.toml"),
        files: &[&ONTIME, &AIRLINES, &CREDITS],
    },
    Demo {
        name: "gapminder",
        about: "Countries through fifty years, with a slider that plays, selections that widen, and results kept to compare",
        text: include_str!("../gapminder/gapminder.toml"),
        files: &[
            &embed!("gapminder", "gapminder.csv"),
            &embed!("gapminder", "countries.csv"),
            &embed!("gapminder", "GAPMINDER-CREDITS.md"),
        ],
    },
    Demo {
        name: "atlas",
        about: "A map to fly into, from states to cities to postal codes, with a chart of delays at each airport",
        text: include_str!("../flights/atlas.toml"),
        files: &[
            &ONTIME,
            &AIRPORTS,
            &STATES,
            &embed!("flights", "zipcodes.parquet"),
            &CREDITS,
            &embed!("flights", "ATLAS-CREDITS.md"),
        ],
    },
    Demo {
        name: "why",
        about: "Days of long delays, to ask why a mark is so high or is missing, and what if it were not",
        text: include_str!("../flights/why.toml"),
        files: &[&ONTIME, &AIRLINES, &AIRPORTS, &CREDITS],
    },
];

impl Demo {
    pub fn named(name: &str) -> Result<&'static Self> {
        DEMOS
            .iter()
            .find(|demo| demo.name == name)
            .ok_or_else(|| suggest::unknown("demo", name, DEMOS.iter().map(|demo| demo.name)))
    }

    fn file_name(&self) -> String {
        format!("{}.toml", self.name)
    }

    /// Its tables' paths are the names in [`Self::files`].
    pub fn spec(&self) -> Result<Spec> {
        Spec::parse(&self.file_name(), self.text, Path::new(""))
    }

    /// Writes the dashboard and its data into a folder, and returns the dashboard's path. It replaces no file.
    pub fn export(&self, folder: &Path) -> Result<PathBuf> {
        let dashboard = folder.join(self.file_name());
        let data = self.files.iter().map(|(name, bytes)| (folder.join(name), *bytes));
        let files: Vec<_> = data.chain([(dashboard.clone(), self.text.as_bytes())]).collect();
        file::make_folder(folder)?;
        file::write_new(&files)?;
        Ok(dashboard)
    }
}
