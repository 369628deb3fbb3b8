//! Provis, Mosaic, DuckDB and crossfilter2 side by side: `cargo bench -p provis-benches --bench peers`.
//!
//! `--rows N` or `--table FILE` gives the data, `--script FILE` the events, and `--peer NAME` an engine to
//! run. Each may be repeated. Every engine starts afresh for every script.

use std::path::{Path, PathBuf};
use std::process::Command;

use provis_benches::{Harness, Result, folder, install_peers, median, number, print_header, print_row, run};
use serde_json::Value;

const ENGINES: [&str; 4] = ["provis", "mosaic", "duckdb", "crossfilter"];
/// Each heading, its place in a report, and the unit that it is shown in.
const MEASURES: [(&str, &str, f64); 6] = [
    ("cold start s", "/cold_start_ms", 1000.0),
    ("first p50 ms", "/latency_ms/first/p50", 1.0),
    ("drag p50 ms", "/latency_ms/drag/p50", 1.0),
    ("drag p99 ms", "/latency_ms/drag/p99", 1.0),
    ("whole script s", "/total_ms", 1000.0),
    ("peak MiB", "/bytes/peak", 1_048_576.0),
];
/// crossfilter2 needs about 400 bytes a row.
const MOST_ROWS_IN_JAVASCRIPT: f64 = 20e6;

type Figures = [f64; 6];

fn figures(report: &Value) -> Figures {
    MEASURES.map(|(_, pointer, unit)| number(report, pointer) / unit)
}

fn replay(peer: &str, table: &Path, script: &Path, events: Option<usize>) -> Result<Figures> {
    let mut node = Command::new("node");
    node.arg("--max-old-space-size=16000").arg(folder().join("peers/replay.js")).arg(peer).args([table, script]);
    Ok(figures(&serde_json::from_str(&run(node.args(events.map(|events| events.to_string())))?.0)?))
}

fn over_scripts(runs: &[Figures], combine: impl Fn(Vec<f64>) -> f64) -> Figures {
    std::array::from_fn(|measure| combine(runs.iter().map(|run| run[measure]).collect()))
}

fn compare(harness: &Harness, table: &Path, scripts: &[PathBuf], engines: &[&str]) -> Result<()> {
    let (mut own, mut mosaic, mut rows) = (Vec::new(), Vec::new(), 0.0);
    for script in scripts {
        let report = harness.bench(&dashboard(), table, &[&script.to_string_lossy()])?;
        rows = number(&report, "/rows");
        own.push(figures(&report));
        if engines.contains(&"mosaic") {
            mosaic.push(replay("mosaic", table, script, None)?);
        }
        eprintln!("{}: {:.3?} against {:.3?}", script.display(), own.last(), mosaic.last());
    }
    print_header(&[&[format!("{} M rows", rows / 1e6).as_str()], &MEASURES.map(|(heading, ..)| heading)[..]].concat());
    print_row(&["Provis"], &over_scripts(&own, median));
    if !mosaic.is_empty() {
        let ratios: Vec<Figures> =
            own.iter().zip(&mosaic).map(|(own, other)| std::array::from_fn(|at| own[at] / other[at])).collect();
        print_row(&["Mosaic"], &over_scripts(&mosaic, median));
        print_row(&["Provis ÷ Mosaic, median script"], &over_scripts(&ratios, median));
        print_row(
            &["Provis ÷ Mosaic, worst script"],
            &over_scripts(&ratios, |ratios| ratios.into_iter().fold(0.0, f64::max)),
        );
    }
    // These two would take hours, so they get the start of the first script.
    let is_large = rows > MOST_ROWS_IN_JAVASCRIPT;
    for (peer, name, events) in
        [("duckdb", "DuckDB", if is_large { 20 } else { 150 }), ("crossfilter", "crossfilter2", 150)]
    {
        if engines.contains(&peer) && !(is_large && peer == "crossfilter") {
            print_row(&[&format!("{name}, {events} events")], &replay(peer, table, &scripts[0], Some(events))?);
        }
    }
    Ok(())
}

fn dashboard() -> PathBuf {
    folder().join("workloads/histograms.toml")
}

fn main() -> Result<()> {
    let harness = Harness::new()?;
    let engines = Some(harness.options("--peer")).filter(|chosen| !chosen.is_empty()).unwrap_or(ENGINES.into());
    if let Some(unknown) = engines.iter().find(|engine| !ENGINES.contains(engine)) {
        return Err(format!("unknown peer {unknown}: choose from {}", ENGINES.join(", ")).into());
    }
    if engines != ["provis"] {
        install_peers()?;
    }

    let mut tables = harness.paths("--table");
    let sizes = Some(harness.options("--rows")).filter(|sizes| sizes.len() + tables.len() > 0).unwrap_or(vec!["10e6"]);
    for rows in sizes {
        tables.push(harness.flights(rows, false)?);
    }
    let mut scripts = harness.paths("--script");
    if scripts.is_empty() {
        scripts.push(harness.data.join("brushing.jsonl"));
        run(harness.provis().arg("bench").arg(dashboard()).arg("--save-script").arg(&scripts[0]))?;
    }
    tables.iter().try_for_each(|table| compare(&harness, table, &scripts, &engines))
}
