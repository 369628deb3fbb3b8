//! Panning and zooming a large layer, and opening many portals: `cargo bench -p provis-benches --bench canvas`.
//!
//! `--rows N` sets the table's size.

use std::f64::consts::TAU;

use provis_benches::{Harness, Result, folder, number, print_header, print_row};
use serde_json::{Value, json};

const STEPS: u32 = 300;
/// The middle of the crowd: minutes in the air, and minutes late.
const CROWD: [f64; 2] = [130.0, -5.0];

fn camera(view: &str, [x, y]: [f64; 2], elevation: f64) -> Value {
    json!({"do": "camera", "view": view, "x": x, "y": y, "elevation": elevation})
}

/// Once round a circle, at about 15 pixels a frame.
fn pan(view: &str, [x, y]: [f64; 2], radius: f64, elevation: f64) -> Vec<Value> {
    let at = |step: u32| (TAU * f64::from(step) / f64::from(STEPS)).sin_cos();
    (0..STEPS).map(at).map(|(sin, cos)| camera(view, [x + radius * sin, y + radius * (1.0 - cos)], elevation)).collect()
}

fn main() -> Result<()> {
    let harness = Harness::new()?;
    let table = harness.flights(harness.options("--rows").pop().unwrap_or("10e6"), true)?;
    let run = |label: &str, dashboard: &str, events: Vec<Value>| -> Result<Value> {
        let script = harness.data.join("canvas.jsonl");
        std::fs::write(&script, events.iter().map(|event| format!("{event}\n")).collect::<String>())?;
        let dashboard = folder().join(format!("workloads/{dashboard}.toml"));
        let report = harness.bench(&dashboard, &table, &[&script.to_string_lossy(), "--draw"])?;
        print_row(&[label], &["p50", "p99", "max"].map(|at| number(&report, &format!("/latency_ms/frame/{at}"))));
        Ok(report)
    };
    print_header(&["CPU time of a frame", "p50 ms", "p99 ms", "max ms"]);
    let heights =
        [("all rows in view", 600.0), ("a crowded part", 30.0), ("thousands of marks", 0.8), ("a few marks", 0.02)];
    for (label, elevation) in heights {
        run(&format!("panning, {label}"), "canvas", pan("plane", CROWD, 0.9 * elevation, elevation))?;
    }
    let down =
        (0..STEPS).map(|step| camera("plane", CROWD, 1000.0 * 1e-6_f64.powf(f64::from(step) / f64::from(STEPS))));
    run("zooming a million-fold", "canvas", down.collect())?;
    let brush = |step: u32| json!({"do": "brush", "view": "dep_time", "x": [6, 9.0 + f64::from(step) / 4.0]});
    let brushed = run("brushing beside it", "canvas", (0..40).map(brush).collect())?;
    let days = [24.8, -15.5];
    let opened = run("opening 1,000 portals", "portals", vec![camera("calendar", days, 34.0)])?;
    run("panning over them", "portals", pan("calendar", days, 3.0, 34.0))?;

    print_header(&["measure", "figure"]);
    print_row(&["cold start of the layer, ms"], &[number(&brushed, "/cold_start_ms")]);
    print_row(&["a brush step until the layer is exact, p50 ms"], &[number(&brushed, "/latency_ms/drag/p50")]);
    print_row(&["peak memory, MiB"], &[number(&brushed, "/bytes/peak") / 1_048_576.0]);
    print_row(&["portals worked out"], &[number(&opened, "/portals")]);
    print_row(&["until all are drawn, ms"], &[number(&opened, "/latency_ms/portals/max")]);
    Ok(())
}
