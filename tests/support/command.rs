//! Runs the `provis` command in a folder of its own.

use std::io::Write;
use std::path::PathBuf;
use std::process::{Child, Command, Stdio};

use serde_json::Value;
use tempfile::TempDir;

const SALES: &str = "\
day,city,amount
2024-01-05,Oslo,5
2024-01-20,Oslo,15
2024-02-01,Lima,25
2024-02-14,Oslo,28
2024-03-03,Bern,35
2024-03-30,,38
";

pub const DASHBOARD: &str = r#"format = 1
title = "Sales"

[tables]
sales = "sales.csv"

[[view]]
name = "amounts"
sql = "SELECT bin(amount, 10) AS amount, count(*) AS n FROM sales GROUP BY 1"
mark = "bar"

[[view]]
name = "cities"
sql = "SELECT city, sum(amount) AS total FROM sales GROUP BY 1"
mark = "bar"
x = "city"
y = "total"
"#;

pub struct Folder(TempDir);

pub struct Finished {
    pub status: i32,
    pub out: String,
    pub err: String,
}

impl Folder {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    /// With a small table, `sales.csv`, and a dashboard of it, `d.toml`.
    pub fn with_sales() -> Self {
        let folder = Self::new();
        folder.write("sales.csv", SALES).write("d.toml", DASHBOARD);
        folder
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) -> &Self {
        std::fs::write(self.path(name), contents).unwrap();
        self
    }

    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    /// With no display, and nothing kept outside the folder.
    pub fn command(&self, arguments: &[&str]) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_provis"));
        command.args(arguments).current_dir(self.0.path()).env_remove("DISPLAY").env_remove("WAYLAND_DISPLAY");
        command.env("XDG_DATA_HOME", self.0.path()).env("XDG_RUNTIME_DIR", self.0.path());
        command
    }

    pub fn run(&self, arguments: &[&str]) -> Finished {
        finish(&mut self.command(arguments), "")
    }

    pub fn run_with_input(&self, arguments: &[&str], input: &str) -> Finished {
        finish(&mut self.command(arguments), input)
    }
}

pub fn finish(command: &mut Command, input: &str) -> Finished {
    let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    let mut stdin = child.stdin.take().unwrap();
    let output = std::thread::scope(|scope| {
        // The command may refuse before it has read all of its input.
        scope.spawn(move || stdin.write_all(input.as_bytes()).is_ok());
        child.wait_with_output().unwrap()
    });
    let [out, err] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
    Finished { status: output.status.code().unwrap_or(-1), out, err }
}

impl Finished {
    #[track_caller]
    pub fn succeeds(self) -> Self {
        assert_eq!(self.status, 0, "{}", self.err);
        self
    }

    /// Each line of the output.
    #[track_caller]
    pub fn json(self) -> Vec<Value> {
        self.succeeds().out.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
    }

    #[track_caller]
    pub fn fails_saying(&self, parts: &[&str]) {
        assert_eq!(self.status, 1, "{}", self.err);
        for part in parts {
            assert!(self.err.contains(part) && !self.err.contains("panicked"), "expected {part:?} in:\n{}", self.err);
        }
    }
}

/// A process that ends when the test does.
pub struct Running(pub Child);

impl Drop for Running {
    fn drop(&mut self) {
        self.0.kill().and_then(|()| self.0.wait()).ok();
    }
}
