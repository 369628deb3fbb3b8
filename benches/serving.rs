//! Many visitors brushing one served dashboard, on loopback: `cargo bench -p provis-benches --bench serving`.
//!
//! `--rows N`, `--visitors N` and `--seconds N` set its size.

use std::collections::HashMap;
use std::path::Path;
use std::time::{Duration, Instant};

use fastrand::Rng;
use provis_benches::visitor::{Served, Visitor};
use provis_benches::{Harness, Result, folder, print_header, print_row, run};
use serde_json::{Value, json};

const STEP: Duration = Duration::from_millis(100);
/// Each view's column, where its axis starts, and the width of one of the `CELLS` that brushes are made of.
const AXES: [(&str, f64, f64); 6] = [
    ("distance", 0.0, 40.0),
    ("arr_time", 0.0, 0.25),
    ("dep_time", 0.0, 0.25),
    ("dep_delay", -20.0, 1.0),
    ("arr_delay", -20.0, 1.0),
    ("air_time", 0.0, 5.0),
];
const CELLS: i64 = 80;

/// A view, and a range of its cells.
type Brush = (usize, [i64; 2]);

/// What a visitor was shown for some brushes: the count of rows, and a fingerprint of the picture.
type Shown = (Vec<Brush>, Value, u64);

fn event(&(view, cells): &Brush) -> Value {
    let (name, start, width) = AXES[view];
    json!({"do": "brush", "view": name, "x": cells.map(|cell| start + width * cell as f64)})
}

/// Drags of three to six seconds, each on another view, with the last `kept` brushes standing.
fn script(rng: &mut Rng, steps: usize, kept: usize) -> Vec<(Value, Vec<Brush>)> {
    let (mut script, mut standing) = (Vec::new(), Vec::<Brush>::new());
    while script.len() < steps {
        let free = Vec::from_iter((0..AXES.len()).filter(|view| standing.iter().all(|(own, _)| own != view)));
        let (view, width, mut low, mut speed) =
            (free[rng.usize(..free.len())], rng.i64(8..40), rng.i64(2..38), rng.i64(1..3));
        let mut cleared =
            (standing.len() == kept).then(|| json!({"do": "clear", "view": AXES[standing.remove(0).0].0}));
        standing.push((view, [0; 2]));
        for step in 0..rng.usize(30..60) {
            speed *= if (0..=CELLS - width).contains(&(low + speed)) { 1 } else { -1 };
            low += speed;
            let brush = (view, [low, low + width]);
            standing.splice(standing.len() - 1.., [brush]);
            let events = Value::from_iter(cleared.take().into_iter().chain([event(&brush)]));
            script.push((json!({"is": "events", "events": events, "continues": step > 0}), standing.clone()));
        }
    }
    script.truncate(steps);
    script
}

/// Each latency runs from when a brush was due to be sent until an exact picture that takes it in has been read.
fn brush(mut visitor: Visitor, start: Instant, script: &[(Value, Vec<Brush>)]) -> Result<(Vec<f64>, Vec<Shown>)> {
    let (first, due) = (visitor.seen(), |step: usize| start + STEP * step as u32);
    let (mut sent, mut latencies, mut shown) = (0, Vec::new(), Vec::new());
    while latencies.len() < script.len() {
        if sent < script.len() && due(sent) <= Instant::now() {
            visitor.send(script[sent].0.clone())?;
            sent += 1;
        }
        visitor.hear(if sent < script.len() { due(sent).saturating_duration_since(Instant::now()) } else { STEP })?;
        let (answered, before) = ((visitor.seen() - first) as usize, latencies.len());
        latencies.extend((before..answered).map(|step| due(step).elapsed().as_secs_f64() * 1000.0));
        if answered > before && answered == sent {
            shown.push((script[sent - 1].1.clone(), visitor.facts["selected"].clone(), visitor.fingerprint()));
        }
    }
    Ok((latencies, shown))
}

/// By plain SQL, the rows in each cell of one or two views.
fn cells(harness: &Harness, table: &Path, views: &[usize]) -> Result<Vec<([Option<i64>; 2], u64)>> {
    let cell = |view: usize| {
        format!("CAST(floor((CAST({} AS DOUBLE) - ({})) / {}) AS BIGINT)", AXES[view].0, AXES[view].1, AXES[view].2)
    };
    let sql = format!(
        "SELECT {} AS a, {} AS b, count(*) AS n FROM t GROUP BY 1, 2",
        cell(views[0]),
        cell(views[views.len() - 1])
    );
    let arguments = ["sql", "--no-lineage", "--format", "json", "-t", &format!("t={}", table.display()), &sql];
    let rows: Vec<Value> = serde_json::from_str(&run(harness.provis().args(arguments))?.0)?;
    Ok(rows.iter().map(|row| (["a", "b"].map(|cell| row[cell].as_i64()), row["n"].as_u64().unwrap_or(0))).collect())
}

/// How many counts differ from plain SQL's, or pictures from those that a visitor is sent who has the server alone.
fn count_wrong(harness: &Harness, table: &Path, served: &Served, shown: &[Shown]) -> Result<usize> {
    let (mut alone, mut known, mut wrong, mut before) = (served.visit(&[])?, HashMap::new(), 0, &[][..]);
    for (brushes, count, fingerprint) in shown {
        let views = Vec::from_iter(brushes.iter().map(|(view, _)| *view));
        if !known.contains_key(&views) {
            known.insert(views.clone(), cells(harness, table, &views)?);
        }
        let is_in =
            |(cell, (_, [low, high])): (&Option<i64>, &Brush)| cell.is_some_and(|cell| (*low..*high).contains(&cell));
        let expected: u64 =
            known[&views].iter().filter(|(cells, _)| cells.iter().zip(brushes).all(is_in)).map(|(_, n)| n).sum();
        let gone = before
            .iter()
            .filter(|(view, _)| !views.contains(view))
            .map(|(view, _)| json!({"do": "clear", "view": AXES[*view].0}));
        alone.apply(&Vec::from_iter(gone.chain(brushes.iter().filter(|own| !before.contains(own)).map(event))))?;
        wrong += usize::from(*count != expected || *fingerprint != alone.fingerprint());
        before = brushes;
        // Faster than this, a visitor is turned away.
        std::thread::sleep(Duration::from_millis(3));
    }
    Ok(wrong)
}

fn peak_mebibytes(served: &Served) -> Option<f64> {
    let status = std::fs::read_to_string(format!("/proc/{}/status", served.process.id())).ok()?;
    Some(status.split("VmHWM:").nth(1)?.split_whitespace().next()?.parse::<f64>().ok()? / 1024.0)
}

fn main() -> Result<()> {
    let harness = Harness::new()?;
    let option = |name, usual| harness.options(name).pop().unwrap_or(usual);
    let table = harness.flights(option("--rows", "10e6"), false)?;
    let (visitors, seconds): (u32, usize) = (option("--visitors", "50").parse()?, option("--seconds", "20").parse()?);
    print_header(&["each visitor has", "brushes", "p50 ms", "p99 ms", "max ms", "checked", "wrong", "peak MiB"]);
    for (label, kept) in [("one brush", 1), ("two brushes", 2)] {
        let mut command = harness.provis();
        command.arg("serve").arg(folder().join("workloads/histograms.toml")).args(["--port", "0", "--discussion"]);
        let served = Served::start(
            command.arg(harness.data.join("serving.sqlite")).arg(format!("-tontime={}", table.display())),
        )?;
        let seated = (0..visitors).map(|_| served.visit(&[])).collect::<Result<Vec<_>>>()?;
        let start = Instant::now() + Duration::from_secs(1);
        let threads = Vec::from_iter(seated.into_iter().zip(0..).map(|(visitor, at): (Visitor, u32)| {
            let script = script(&mut Rng::with_seed(at.into()), 10 * seconds, kept);
            std::thread::spawn(move || {
                brush(visitor, start + STEP * at / visitors, &script).map_err(|cause| cause.to_string())
            })
        }));
        let (mut latencies, mut shown) = (Vec::new(), Vec::new());
        for thread in threads {
            let (own, pictures) = thread.join().map_err(|_| "a visitor failed")??;
            latencies.extend(own);
            shown.extend(pictures);
        }
        latencies.sort_by(f64::total_cmp);
        let [p50, p99, most] = [0.5, 0.99, 1.0].map(|share| latencies[((latencies.len() - 1) as f64 * share) as usize]);
        let (peak, wrong) =
            (peak_mebibytes(&served).unwrap_or(f64::NAN), count_wrong(&harness, &table, &served, &shown)?);
        print_row(&[label], &[latencies.len() as f64, p50, p99, most, shown.len() as f64, wrong as f64, peak]);
        (wrong == 0).then_some(()).ok_or("some results were wrong")?;
    }
    Ok(())
}
