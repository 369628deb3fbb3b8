//! Loading a gigabyte of CSV, beside DuckDB: `cargo bench -p provis-benches --bench loading`.

use std::process::Command;
use std::time::Instant;

use provis_benches::{Harness, Result, folder, install_peers, median, number, print_header, print_row, run};

const ROUNDS: usize = 3;

fn main() -> Result<()> {
    let harness = Harness::new()?;
    install_peers()?;
    let file = harness.data.join("flights.csv");
    let table = |path: &std::path::Path| ["-t".to_owned(), format!("t={}", path.display())];
    if !file.exists() {
        let (source, partial) = (harness.flights("10e6", false)?, file.with_extension("partial"));
        let mut export = harness.provis();
        export
            .args([
                "sql",
                "--format",
                "csv",
                "SELECT * FROM t UNION ALL SELECT * FROM t UNION ALL (SELECT * FROM t LIMIT 1500000)",
            ])
            .args(table(&source));
        run(export.stdout(std::fs::File::create(&partial)?))?;
        std::fs::rename(partial, &file)?;
    }
    let (mut own, mut duckdb) = (Vec::new(), Vec::new());
    for _ in 0..ROUNDS {
        let start = Instant::now();
        let (counted, _) =
            run(harness.provis().args(["sql", "--format", "json", "SELECT count(*) AS n FROM t"]).args(table(&file)))?;
        own.push(start.elapsed().as_secs_f64());
        let report =
            serde_json::from_str(&run(Command::new("node").arg(folder().join("peers/load.js")).arg(&file))?.0)?;
        if number(&report, "/rows") != number(&serde_json::from_str(&counted)?, "/0/n") {
            return Err("the two read different numbers of rows".into());
        }
        duckdb.push(number(&report, "/seconds"));
    }
    let [own, duckdb] = [own, duckdb].map(median);
    print_header(&["GB", "Provis s", "DuckDB s", "ratio"]);
    print_row(&[], &[file.metadata()?.len() as f64 / 1e9, own, duckdb, own / duckdb]);
    Ok(())
}
