//! What the benchmarks share. They drive the release build of `provis` from outside, as its users do.

pub mod tpch;
pub mod visitor;

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use serde_json::Value;

pub type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

pub struct Harness {
    binary: PathBuf,
    /// Where large tables are kept between runs.
    pub data: PathBuf,
    arguments: Vec<String>,
}

/// The folder of the benchmarks' own files.
pub fn folder() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
}

/// Runs a command, and returns its standard output and error.
pub fn run(command: &mut Command) -> Result<(String, String)> {
    let output = command
        .stdin(Stdio::null())
        .output()
        .map_err(|cause| format!("cannot run {:?}: {cause}", command.get_program()))?;
    let [out, err] = [output.stdout, output.stderr].map(|bytes| String::from_utf8_lossy(&bytes).into_owned());
    if output.status.success() {
        Ok((out, err))
    } else {
        Err(format!("{:?} failed:\n{err}", command.get_program()).into())
    }
}

pub fn install_peers() -> Result<()> {
    run(Command::new("npm").args(["ci", "--no-audit", "--no-fund"]).current_dir(folder().join("peers"))).map(drop)
}

pub fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    (values[(values.len() - 1) / 2] + values[values.len() / 2]) / 2.0
}

/// To three significant figures.
pub fn figure(value: f64) -> String {
    if value.is_nan() {
        String::new()
    } else if value == 0.0 {
        "0".into()
    } else {
        format!("{value:.*}", (2.0 - value.max(1e-9).log10().floor()).clamp(0.0, 5.0) as usize)
    }
}

/// The number at a JSON pointer, or NaN.
pub fn number(value: &Value, pointer: &str) -> f64 {
    value.pointer(pointer).and_then(Value::as_f64).unwrap_or(f64::NAN)
}

pub fn print_header(columns: &[&str]) {
    println!("\n| {} |\n|{}", columns.join(" | "), "---|".repeat(columns.len()));
}

pub fn print_row(labels: &[&str], figures: &[f64]) {
    println!(
        "| {} |",
        labels
            .iter()
            .map(|label| label.to_string())
            .chain(figures.iter().copied().map(figure))
            .collect::<Vec<_>>()
            .join(" | ")
    );
}

impl Harness {
    /// Builds the command.
    pub fn new() -> Result<Self> {
        // Some build scripts watch what Cargo sets for this benchmark, and would have all of DataFusion built again.
        let mut cargo = Command::new(env!("CARGO"));
        for (name, _) in std::env::vars_os() {
            if ["CARGO_PKG_", "CARGO_MANIFEST_"].iter().any(|start| name.to_string_lossy().starts_with(start)) {
                cargo.env_remove(name);
            }
        }
        if !cargo
            .args(["build", "--release"])
            .args(cfg!(feature = "cluster").then_some("--features=cluster"))
            .current_dir(folder().join(".."))
            .status()?
            .success()
        {
            return Err("the build failed".into());
        }
        let own = std::env::current_exe()?;
        let release =
            own.ancestors().find(|folder| folder.ends_with("release")).ok_or("run this with `cargo bench`")?;
        let data = release.with_file_name("bench-data");
        std::fs::create_dir_all(&data)?;
        Ok(Self { binary: release.join("provis"), data, arguments: std::env::args().collect() })
    }

    /// The value given after each `--name`.
    pub fn options(&self, name: &str) -> Vec<&str> {
        self.arguments.windows(2).filter(|pair| pair[0] == name).map(|pair| pair[1].as_str()).collect()
    }

    /// Like [`Self::options`], for paths from the top of the repository.
    pub fn paths(&self, name: &str) -> Vec<PathBuf> {
        self.options(name).into_iter().map(|path| folder().join("..").join(path)).collect()
    }

    pub fn provis(&self) -> Command {
        Command::new(&self.binary)
    }

    /// A table of so many flights, made if it is not yet there.
    pub fn flights(&self, rows: &str, is_continuous: bool) -> Result<PathBuf> {
        let flag = is_continuous.then_some("--continuous");
        let path = self.data.join(format!("flights-{rows}{}.parquet", flag.unwrap_or_default()));
        if !path.exists() {
            eprintln!("making {}", path.display());
            run(self.provis().args(["generate", "flights", "--rows", rows, "-o"]).arg(&path).args(flag))?;
        }
        Ok(path)
    }

    /// The report of `provis bench` with `table` as `ontime`.
    pub fn bench(&self, dashboard: &Path, table: &Path, more: &[&str]) -> Result<Value> {
        let mut command = self.provis();
        command.arg("bench").arg(dashboard).args(more).args([
            "--format",
            "json",
            "-t",
            &format!("ontime={}", table.display()),
        ]);
        Ok(serde_json::from_str(&run(&mut command)?.0)?)
    }
}
