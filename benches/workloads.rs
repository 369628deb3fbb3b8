//! Dashboards other than histograms of counts: `cargo bench -p provis-benches --bench workloads`.
//!
//! `--rows N` sets the table's size, and `--only WORD` keeps the workloads whose label has that word.

use provis_benches::{Harness, Result, folder, number, print_header, print_row};

struct Workload {
    label: &'static str,
    dashboard: &'static str,
    /// The views to act on. With none, all.
    views: &'static [&'static str],
    is_continuous: bool,
}

const fn workload(label: &'static str, dashboard: &'static str, views: &'static [&'static str]) -> Workload {
    Workload { label, dashboard, views, is_continuous: false }
}

const COMMON: &[&str] = &["distance", "dep_time", "dep_delay"];

const WORKLOADS: [Workload; 11] = [
    workload("counts", "histograms", &[]),
    workload("sum, avg, min, max, variance", "aggregates", &[]),
    Workload { is_continuous: true, ..workload("counts, all values distinct", "histograms", &[]) },
    Workload { is_continuous: true, ..workload("five aggregates, all values distinct", "aggregates", &[]) },
    workload("brush on dates", "dates-and-categories", &["days"]),
    workload("picks on categories", "dates-and-categories", &["carriers", "destinations"]),
    workload("joined to lookup tables", "joins", &[]),
    workload("2-D brush on a heatmap", "heatmap", &["heatmap"]),
    workload("100,000 groups", "groups", COMMON),
    workload("scatter of all rows, filtered", "scatter", COMMON),
    workload("scatter of all rows, brushed", "scatter", &["scatter"]),
];

fn main() -> Result<()> {
    let harness = Harness::new()?;
    let (rows, only) =
        (harness.options("--rows").pop().unwrap_or("10e6"), harness.options("--only").pop().unwrap_or(""));
    let dashboard = |name: &str| folder().join(format!("workloads/{name}.toml"));
    let table = harness.flights(rows, false)?;

    print_header(&[
        "workload",
        "cold start ms",
        "first p50 ms",
        "drag p50 ms",
        "drag p99 ms",
        "drag max ms",
        "peak MiB",
    ]);
    for workload in WORKLOADS.iter().filter(|workload| workload.label.contains(only)) {
        let arguments: Vec<&str> =
            workload.views.iter().flat_map(|view| ["--view", view]).chain(["--verify=3"]).collect();
        let report = harness.bench(
            &dashboard(workload.dashboard),
            &harness.flights(rows, workload.is_continuous)?,
            &arguments,
        )?;
        let times = [
            "/cold_start_ms",
            "/latency_ms/first/p50",
            "/latency_ms/drag/p50",
            "/latency_ms/drag/p99",
            "/latency_ms/drag/max",
        ];
        let peak = number(&report, "/bytes/peak") / 1_048_576.0;
        print_row(&[workload.label], &[&times.map(|pointer| number(&report, pointer))[..], &[peak]].concat());
    }

    print_header(&["measure", "p50 ms", "p99 ms", "max ms"]);
    let print_spread = |label: &str, report: &serde_json::Value, kind: &str| {
        print_row(&[label], &["p50", "p99", "max"].map(|at| number(report, &format!("/latency_ms/{kind}/{at}"))));
    };
    if "median".contains(only) {
        let report = harness.bench(&dashboard("median"), &table, &["--realtime", "--events", "500"])?;
        print_spread("beside a median, in real time: the other views", &report, "fast_views");
    }
    if "frame".contains(only) {
        let demo = folder().join("../apps/demos/flights");
        let report =
            harness.bench(&demo.join("flights.toml"), &demo.join("ontime.parquet"), &["--draw", "--events", "400"])?;
        print_spread("flights demo: an event", &report, "all");
        print_spread("flights demo: CPU time to build and submit a frame", &report, "frame");
    }
    Ok(())
}
