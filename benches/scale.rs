//! The crossfilter on a table that is not loaded: `cargo bench -p provis-benches --features cluster --bench scale`.
//!
//! `--rows N` or `--table FILE` gives the data, and `--script FILE` the events. Without the feature, the cluster is left out.

use std::io::{BufRead, BufReader};
use std::process::{Child, Stdio};

use provis_benches::{Harness, Result, folder, number, print_header, print_row};

/// The most that the process may have resident.
const CAP: f64 = 1e9;
const LIMITS: [&str; 2] = ["--memory=512M", "--cache=256M"];
const MIB: f64 = 1_048_576.0;

struct Node(Child);

impl Drop for Node {
    fn drop(&mut self) {
        self.0.kill().and_then(|()| self.0.wait()).ok();
    }
}

impl Node {
    /// With the address that it listens on.
    fn start(harness: &Harness, arguments: &[&str]) -> Result<(Self, String)> {
        let mut node = Self(harness.provis().arg("cluster").args(arguments).stderr(Stdio::piped()).spawn()?);
        let mut lines = BufReader::new(node.0.stderr.take().ok_or("no output")?).lines();
        let first = lines.next().ok_or("the node stopped")??;
        std::thread::spawn(|| lines.map_while(std::result::Result::ok).for_each(|line| eprintln!("{line}")));
        Ok((node, first.split_once("listening on ").ok_or(first.as_str())?.1.to_owned()))
    }

    /// A figure that Linux keeps for its process.
    fn figure(&self, file: &str, name: &str) -> f64 {
        let text = std::fs::read_to_string(format!("/proc/{}/{file}", self.0.id())).unwrap_or_default();
        text.lines()
            .find_map(|line| line.strip_prefix(name)?.split_whitespace().next()?.parse().ok())
            .unwrap_or(f64::NAN)
    }
}

fn main() -> Result<()> {
    let harness = Harness::new()?;
    let rows = harness.options("--rows").pop().unwrap_or("123.5e6");
    let table = harness.paths("--table").pop().map_or_else(|| harness.flights(rows, false), Ok)?;
    let script = harness.paths("--script").pop().map_or("--events=300".into(), |path| path.display().to_string());
    let measure = |label: &str, flag: &str, executors: &[Node]| -> Result<()> {
        let report = harness.bench(
            &folder().join("workloads/histograms.toml"),
            &table,
            &[&script, flag, LIMITS[0], LIMITS[1]],
        )?;
        let [cold, first, drag, worst, peak, read, sent, received] = [
            "/cold_start_ms",
            "/latency_ms/first/p50",
            "/latency_ms/drag/p50",
            "/latency_ms/drag/p99",
            "/bytes/peak",
            "/bytes_moved/read",
            "/bytes_moved/sent",
            "/bytes_moved/received",
        ]
        .map(|pointer| number(&report, pointer));
        let read = read + executors.iter().map(|own| own.figure("io", "rchar:")).sum::<f64>();
        let largest = executors.iter().map(|own| own.figure("status", "VmHWM:") / 1024.0).fold(f64::NAN, f64::max);
        print_row(
            &[label],
            &[cold / 1e3, first / 1e3, drag, worst, peak / MIB, largest, read / MIB, sent / MIB, received / MIB],
        );
        eprintln!("{label}: {} first responses, paths {}", report["latency_ms"]["first"]["count"], report["paths"]);
        if peak > CAP { Err(format!("{label}: over the cap of 1 GB").into()) } else { Ok(()) }
    };
    let times = ["", "cold start s", "first p50 s", "drag p50 ms", "drag p99 ms"];
    print_header(&[times, ["peak MiB", "executor's peak MiB", "read MiB", "sent MiB", "received MiB"]].concat());
    measure("left in place", "--read=in_place=true", &[])?;
    if cfg!(feature = "cluster") {
        let (_scheduler, address) = Node::start(&harness, &["scheduler", "--port=0"])?;
        let scratch = format!("--scratch={}", harness.data.display());
        let executor =
            |_| Ok(Node::start(&harness, &["executor", "--scheduler", &address, "--cores=1", &scratch, LIMITS[0]])?.0);
        measure("two executors", &format!("--cluster={address}"), &(0..2).map(executor).collect::<Result<Vec<_>>>()?)?;
    }
    Ok(())
}
