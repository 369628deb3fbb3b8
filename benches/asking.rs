//! Explaining a mark that has very many rows behind it: `cargo bench -p provis-benches --bench asking`.
//!
//! `--rows N` sets the table's size.

use provis_benches::{Harness, Result, folder, median, number, print_header, print_row, run};
use serde_json::{Value, json};

const RUNS: usize = 3;

fn main() -> Result<()> {
    let harness = Harness::new()?;
    let table = harness.flights(harness.options("--rows").pop().unwrap_or("10e6"), false)?;
    let (script, table) = (harness.data.join("asking.jsonl"), format!("-tontime={}", table.display()));
    print_header(&["why is this so high?", "million rows traced", "first time ms", "again ms"]);
    for (label, view, key, values) in [
        ("three airlines' mean delays", "carriers", "carrier", "9E FL WN"),
        ("those, joined to airports", "joined", "carrier", "9E FL WN"),
        ("an airline's mean delay", "carriers", "carrier", "EV"),
        ("that, joined to airports", "joined", "carrier", "EV"),
        ("an origin's total delay", "origins", "origin", "EWR"),
    ] {
        let keys = Value::from_iter(values.split(' ').map(|value| json!({key: value})));
        let event = json!({"do": "explain", "view": view, "keys": keys, "too": "high"});
        std::fs::write(&script, format!("{event}\n{event}\n"))?;
        let mut times = [Vec::new(), Vec::new()];
        for _ in 0..RUNS {
            let dashboard = folder().join("workloads/questions.toml");
            let printed = run(harness.provis().arg("play").arg(dashboard).arg(&script).arg(&table))?.0;
            for (times, line) in times.iter_mut().zip(printed.lines().skip(1)) {
                let step: Value = serde_json::from_str(line)?;
                step["explanations"].get(0).or(step["doubtful"].get(0)).ok_or("no predicate was tried")?;
                times.push(number(&step, "/ms"));
            }
        }
        let count = format!("SELECT count(*) AS n FROM ontime WHERE {key} IN ('{}')", values.replace(' ', "', '"));
        let rows = serde_json::from_str(&run(harness.provis().args(["sql", "--format", "json", &table, &count]))?.0)?;
        let [first, again] = times.map(median);
        print_row(&[label], &[number(&rows, "/0/n") / 1e6, first, again]);
    }
    Ok(())
}
