//! A small made-up table of trips with its towns and roads, and random events on a dashboard of them.

use fastrand::Rng;
use provis_dashboard::{Dashboard, Options, Reply};
use provis_model::Event;
use provis_model::snapshot::ViewState;
use provis_model::spec::Spec;
use serde_json::{Value, json};

use super::command::Folder;
use super::plain::Plain;
use super::rows::{self, Row};

/// Two states have a Springfield, and one name needs care in SQL.
const TOWNS: [(&str, &str, &str); 7] = [
    ("a", "Springfield", "IL"),
    ("b", "Springfield", "MO"),
    ("c", "Chicago", "IL"),
    ("d", "O'Fallon", "MO"),
    ("e", "Austin", "TX"),
    ("f", "Waco", "TX"),
    ("g", "Reno", "NV"),
];
const MODES: [&str; 4] = ["bus", "car", "it''s \\' odd", ""];

pub const TABLES: &str = r#"
[tables]
trips = "trips.csv"
towns = "towns.csv"
roads = "roads.csv"

[hierarchies]
place = ["code", "city", "state"]

[edges]
roads = { from = "one", to = "other", nodes = ["town"] }

[[view]]
name = "ids"
sql = "SELECT id FROM trips"
"#;

pub const VIEWS: &str = r#"
[[view]]
name = "km"
mark = "bar"
sql = "SELECT bin(km, 10) AS length, count(*) AS n FROM trips GROUP BY 1"

[[view]]
name = "days"
mark = "line"
sql = "SELECT day, count(*) AS n FROM trips GROUP BY 1"

[[view]]
name = "modes"
mark = "bar"
sql = "SELECT mode, count(*) AS n FROM trips WHERE km > 5 GROUP BY 1"

[[view]]
name = "cities"
mark = "point"
sql = "SELECT city, state, avg(km) AS km, avg(fare) AS fare FROM trips JOIN towns ON town = code GROUP BY 1, 2"
x = "km"
y = "fare"

[[view]]
name = "points"
mark = "point"
sql = "SELECT km, fare / 2 AS half, id FROM trips"
color = "id"

[[view]]
name = "network"
mark = "bar"
sql = "SELECT town, median(fare) AS fare FROM trips GROUP BY 1"
"#;

pub struct Trips {
    pub folder: Folder,
    pub plain: Plain,
}

impl Trips {
    /// With the dashboard `d.toml`, which is [`TABLES`] and then `rest`.
    pub fn new(rest: &str) -> Self {
        let (folder, plain, mut rng) = (Folder::new(), Plain::new(), Rng::with_seed(7));
        let trip = |id| {
            let day = format!("{}-{:02}-{:02}", 2023 + rng.u32(0..2), rng.u8(1..4), rng.u8(1..15));
            let (town, mode) = (TOWNS[rng.usize(..TOWNS.len())].0, MODES[rng.usize(..MODES.len())]);
            format!("{id},{day},{town},{mode},{},{}\n", rng.u32(1..250), f64::from(rng.u32(..400)) / 4.0)
        };
        let towns: String = TOWNS.iter().map(|(code, city, state)| format!("{code},{city},{state}\n")).collect();
        folder
            .write("trips.csv", format!("id,day,town,mode,km,fare\n{}", (0..300).map(trip).collect::<String>()))
            .write("towns.csv", format!("code,city,state\n{towns}"))
            .write("roads.csv", "one,other\na,b\nc,b\nc,x\nx,d\ne,f\n")
            .write("d.toml", format!("{TABLES}{rest}"));
        ["trips", "towns"].into_iter().for_each(|table| plain.set_csv(table, &folder.path(&format!("{table}.csv"))));
        Self { folder, plain }
    }

    pub fn open(&self, options: &Options) -> Dashboard {
        let dashboard = Dashboard::open(&Spec::read(&self.folder.path("d.toml")).unwrap(), options).unwrap();
        dashboard.check().unwrap_or_else(|error| panic!("{error}"));
        dashboard
    }

    /// Each line that `provis play` prints.
    #[track_caller]
    pub fn play(&self, events: &[Value]) -> Vec<Value> {
        self.folder.run_with_input(&["play", "d.toml"], &script(events)).json()
    }

    /// Checks that the selected trips are those that plain SQL finds, of which there must be some.
    #[track_caller]
    pub fn expect(&self, dashboard: &Dashboard, condition: &str) {
        let expected = self.plain.rows(&format!("SELECT id FROM trips JOIN towns ON town = code WHERE {condition}"));
        assert!(!expected.is_empty(), "{condition}");
        rows::assert_same(shown(dashboard, "ids"), expected, condition);
    }
}

pub fn script(events: &[Value]) -> String {
    events.iter().map(|event| format!("{event}\n")).collect()
}

#[track_caller]
pub fn apply(dashboard: &mut Dashboard, event: &Value) -> Reply {
    dashboard.apply(&Event::from_json(event).unwrap()).unwrap_or_else(|error| panic!("{event}: {error}"))
}

pub fn view(dashboard: &Dashboard, name: &str) -> ViewState {
    dashboard.snapshot().views.into_iter().find(|view| *view.spec.name == name).unwrap()
}

pub fn shown(dashboard: &Dashboard, name: &str) -> Vec<Row> {
    rows::of(&view(dashboard, name).result.unwrap().rows().to_batch().unwrap())
}

/// A selection on one of [`VIEWS`].
pub fn any_selection(rng: &mut Rng) -> Value {
    let (town, mut range) =
        (TOWNS[rng.usize(..TOWNS.len())], |most: u32| json!([rng.u32(..most / 2), rng.u32(most / 3..most)]));
    let (km, fare, shades, means) = (range(260), range(55), range(300), [range(200), range(80)]);
    let mode = Some(MODES[rng.usize(..MODES.len())]).filter(|mode| !mode.is_empty());
    let mut event = match rng.u8(..12) {
        0 => json!({"do": "brush", "view": "km", "x": km}),
        1 => json!({"do": "pick", "view": "km", "keys": [{"length": 10 * rng.u8(..25)}, {"length": 40}]}),
        2 => {
            json!({"do": "brush", "view": "days", "x": [format!("2023-02-{:02}", rng.u8(1..15)), "2024-02-03T12:00:00"]})
        }
        3 => json!({"do": "pick", "view": "days", "keys": [{"day": format!("2024-01-{:02}", rng.u8(1..15))}]}),
        4 => json!({"do": "pick", "view": "modes", "keys": [{"mode": mode}, {"mode": "car"}, {"mode": "bus"}]}),
        5 => json!({"do": "pick", "view": "cities", "keys": [{"city": town.1, "state": town.2}, {"state": "NV"}]}),
        6 => json!({"do": "brush", "view": "cities", "x": [means[0][0], 140], "y": [means[1][0], 53]}),
        7 => json!({"do": "brush", "view": "points", "x": km, "y": fare}),
        8 => json!({"do": "lasso", "view": "points", "points": [[km[0], 0], [250, fare[0]], [km[1], 50]]}),
        9 => json!({"do": "brush", "view": "points", "color": shades}),
        10 => json!({"do": "search", "view": "cities", "text": &town.1.to_uppercase()[..2]}),
        _ => json!({"do": "pick", "view": "network", "keys": [{"town": town.0}]}),
    };
    event["add"] = (rng.u8(..4) == 0).into();
    event
}
