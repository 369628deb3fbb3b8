//! The figures of a run, as a table, as JSON and as a chart.

use std::sync::Arc;
use std::time::Duration;

use arrow::array::{ArrayRef, Float64Array, RecordBatch, StringArray, UInt32Array};
use provis_dashboard::{Options, Sizes, TableInput};
use provis_model::snapshot::{Path, Snapshot};
use provis_model::spec::Spec;
use provis_model::text::{counted, thousands};
use provis_model::{Result, Value};
use serde_json::json;

use crate::progress;
use crate::render;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    First,
    Drag,
    Other,
}

const KINDS: [(Kind, &str); 3] = [(Kind::First, "first"), (Kind::Drag, "drag"), (Kind::Other, "other")];
const PATHS: [Path; 4] = [Path::Cube, Path::Delta, Path::Rerun, Path::Unchanged];

pub struct Step {
    pub kind: Kind,
    /// Until every view was ready.
    pub time: Duration,
    /// Until those that need no query were. Only in real time does it differ.
    pub fast_time: Duration,
    pub path: Path,
}

#[derive(Default)]
pub struct Report {
    title: String,
    rows: usize,
    cold_start: Duration,
    pub steps: Vec<Step>,
    pub frames: Vec<Duration>,
    /// How many portals were worked out, and for each event that needed any, the time until all in view were drawn.
    pub portals: usize,
    pub fillings: Vec<Duration>,
    sizes: Sizes,
    peak_memory: Option<usize>,
    pub verified: Option<usize>,
    /// The bytes read from files that are left in place, sent to a cluster, and received from it.
    pub moved: [u64; 3],
}

fn milliseconds(time: Duration) -> f64 {
    (time.as_secs_f64() * 1e7).round() / 1e4
}

fn spread(times: impl Iterator<Item = Duration>) -> Value {
    let mut times: Vec<Duration> = times.collect();
    times.sort_unstable();
    let at = |share: f64| times.get((share * times.len() as f64) as usize).or(times.last()).copied().map(milliseconds);
    json!({"count": times.len(), "p50": at(0.5), "p95": at(0.95), "p99": at(0.99), "max": at(1.0)})
}

impl Report {
    pub fn new(spec: &Spec, snapshot: &Snapshot, cold_start: Duration) -> Self {
        Self {
            title: spec.title.clone(),
            rows: snapshot.count.as_ref().map_or(0, |count| count.total),
            cold_start,
            ..Self::default()
        }
    }

    pub fn note_sizes(&mut self, now: Sizes) {
        self.sizes = Sizes { cubes: now.cubes.max(self.sizes.cubes), ..now };
    }

    /// The most memory that the process has had resident, where the system says.
    pub fn note_peak_memory(&mut self) {
        let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
        let kilobytes = status
            .lines()
            .find_map(|line| line.strip_prefix("VmHWM:")?.trim().strip_suffix("kB")?.trim().parse::<usize>().ok());
        self.peak_memory = kilobytes.map(|kilobytes| kilobytes << 10);
    }

    pub fn to_json(&self) -> Value {
        let times = || self.steps.iter().map(|step| step.time);
        let within = |limit: u64| {
            times().filter(|time| *time <= Duration::from_millis(limit)).count() as f64 / self.steps.len().max(1) as f64
        };
        let mut latency: Value = KINDS
            .iter()
            .map(|(kind, name)| {
                (*name, spread(self.steps.iter().filter(|step| step.kind == *kind).map(|step| step.time)))
            })
            .collect();
        latency["all"] = spread(times());
        if self.steps.iter().any(|step| step.fast_time != step.time) {
            latency["fast_views"] = spread(self.steps.iter().map(|step| step.fast_time));
        }
        if !self.frames.is_empty() {
            latency["frame"] = spread(self.frames.iter().copied());
        }
        if !self.fillings.is_empty() {
            latency["portals"] = spread(self.fillings.iter().copied());
        }
        let paths: Value = PATHS
            .iter()
            .map(|path| (path.to_string(), self.steps.iter().filter(|step| step.path == *path).count()))
            .collect();
        json!({
            "title": self.title,
            "rows": self.rows,
            "events": self.steps.len(),
            "cold_start_ms": milliseconds(self.cold_start),
            "total_ms": milliseconds(times().sum()),
            "latency_ms": latency,
            "within_16_ms": within(16),
            "within_100_ms": within(100),
            "paths": paths,
            "portals": self.portals,
            "bytes": {"peak": self.peak_memory, "tables": self.sizes.tables, "indexes": self.sizes.indexes, "cubes": self.sizes.cubes},
            "bytes_moved": {"read": self.moved[0], "sent": self.moved[1], "received": self.moved[2]},
        "verified_steps": self.verified,
        })
    }

    pub fn to_table(&self) -> String {
        let figures = self.to_json();
        let number = |value: &Value, decimals: usize| {
            value.as_f64().map_or("-".into(), |value| thousands(format!("{value:.decimals$}")))
        };
        let scaled = |value: &Value, by: f64| number(&json!(value.as_f64().map(|value| value * by)), 1);
        let megabytes = |name: &str| scaled(&figures["bytes"][name], 1.0 / 1_048_576.0);
        let mut lines =
            vec![format!("{}: {}, {}\n", self.title, counted(self.rows, "row"), counted(self.steps.len(), "event"))];
        lines.push(format!("{:<12}{:>8}{:>11}{:>11}{:>11}{:>11}", "ms", "count", "p50", "p95", "p99", "max"));
        for (name, spread) in
            figures["latency_ms"].as_object().into_iter().flatten().filter(|(_, spread)| spread["count"] != 0)
        {
            let cells: String =
                ["p50", "p95", "p99", "max"].map(|at| format!("{:>11}", number(&spread[at], 3))).concat();
            lines.push(format!("{:<12}{:>8}{cells}", name.replace('_', " "), number(&spread["count"], 0)));
        }
        let paths =
            PATHS.iter().map(|path| (path, &figures["paths"][path.to_string()])).filter(|(_, count)| **count != 0);
        lines.extend([
            format!("\ncold start     {} ms", number(&figures["cold_start_ms"], 0)),
            format!("all events     {} ms", number(&figures["total_ms"], 0)),
            format!("within 16 ms   {}%", scaled(&figures["within_16_ms"], 100.0)),
            format!("within 100 ms  {}%", scaled(&figures["within_100_ms"], 100.0)),
            format!(
                "answered by    {}",
                paths.map(|(path, count)| format!("{path} {}", number(count, 0))).collect::<Vec<_>>().join(", ")
            ),
            format!(
                "peak memory    {} MiB (tables {}, indexes {}, cubes {})",
                megabytes("peak"),
                megabytes("tables"),
                megabytes("indexes"),
                megabytes("cubes")
            ),
        ]);
        let [read, sent, received] = self.moved.map(provis_model::text::size);
        lines.extend(
            (self.moved != [0; 3])
                .then(|| format!("bytes moved    {read} read here, {sent} sent to the cluster, {received} received")),
        );
        lines
            .extend(self.verified.map(|steps| format!("verified       {} equal to plain SQL", counted(steps, "step"))));
        lines.join("\n")
    }

    /// The chart is a Provis dashboard over the steps.
    pub fn draw(&self, path: &std::path::Path) -> Result<()> {
        let mut spec = Spec::parse("latency.toml", include_str!("latency.toml"), std::path::Path::new(""))?;
        spec.title = format!("{}: latency on {}", self.title, counted(self.rows, "row"));
        let batch = RecordBatch::try_from_iter([
            ("event", Arc::new(UInt32Array::from_iter_values(1..=self.steps.len() as u32)) as ArrayRef),
            (
                "ms",
                Arc::new(Float64Array::from_iter_values(
                    self.steps.iter().map(|step| milliseconds(step.time).max(1e-3)),
                )),
            ),
            ("path", Arc::new(StringArray::from_iter_values(self.steps.iter().map(|step| step.path.to_string())))),
        ])?;
        let options = Options {
            tables: vec![("steps".into(), TableInput::Arrow(batch.schema(), vec![batch]))],
            ..Options::default()
        };
        let mut camera = provis_viewer::Camera::new(provis_scene::Settings::of(&spec, false), None, 1.0);
        let scene = render::scene(&mut camera, &progress::open(&spec, &options)?, None);
        camera.write(&scene, path)
    }
}
