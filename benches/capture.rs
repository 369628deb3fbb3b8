//! What lineage costs on TPC-H at scale factor 1: `cargo bench -p provis-benches --bench capture`.

use std::path::Path;

use provis_benches::tpch::{self, Query};
use provis_benches::{Harness, Result, figure, median, number, print_header, print_row, run};
use serde_json::Value;

/// Each query runs this many times in each of so many processes, and its median counts.
const REPEATS: usize = 4;
const ROUNDS: usize = 3;

/// The largest table that each query's rows are traced to.
const TRACED: [&str; 22] = [
    "lineitem", "partsupp", "lineitem", "orders", "lineitem", "lineitem", "lineitem", "lineitem", "lineitem",
    "lineitem", "partsupp", "lineitem", "orders", "lineitem", "lineitem", "partsupp", "lineitem", "lineitem",
    "lineitem", "supplier", "lineitem", "customer",
];

/// Runs statements, and returns the results that were printed and each statement's time.
fn sql(harness: &Harness, folder: &Path, flags: &[&str], statements: &[String]) -> Result<(Vec<Vec<Value>>, Vec<f64>)> {
    let mut command = harness.provis();
    command.args(["sql", "--timing", "--format", "json"]).args(flags).arg(statements.join(";\n"));
    for table in tpch::TABLES {
        command.args(["-t", &format!("{table}={}", tpch::path(folder, table).display())]);
    }
    let (rows, times) = run(&mut command)?;
    let times =
        times.lines().filter_map(|line| line.strip_prefix("time: ")?.strip_suffix(" ms")?.parse().ok()).collect();
    Ok((rows.lines().map(serde_json::from_str).collect::<serde_json::Result<_>>()?, times))
}

fn statements(query: &Query) -> Vec<String> {
    query.setup.iter().cloned().chain([format!("CREATE OR REPLACE VIEW q{} AS {}", query.number, query.sql)]).collect()
}

/// Times of each query, and of a trace of its first row. Each trace is the first use of that run's indexes.
fn time(harness: &Harness, folder: &Path, has_lineage: bool, times: &mut [[Vec<f64>; 2]]) -> Result<()> {
    let mut script = Vec::new();
    for query in tpch::queries().flat_map(|query| std::iter::repeat_n(std::rc::Rc::new(query), REPEATS)) {
        script.extend(statements(&query));
        if has_lineage {
            script.push(format!("CREATE OR REPLACE VIEW one AS SELECT * FROM q{} LIMIT 1", query.number));
            script.push(format!("SELECT count(*) FROM backward_trace(one, {})", TRACED[query.number - 1]));
        }
    }
    let mut each = sql(harness, folder, if has_lineage { &[] } else { &["--no-lineage"] }, &script)?.1.into_iter();
    for (query, [own, traces]) in tpch::queries().zip(times) {
        for _ in 0..REPEATS {
            own.push(each.by_ref().take(statements(&query).len()).sum());
            traces.extend(each.by_ref().take(if has_lineage { 2 } else { 0 }).last());
        }
    }
    Ok(())
}

/// Checks every answer, and returns each query's index bytes and the length of its largest table.
fn check(harness: &Harness, folder: &Path) -> Result<Vec<[f64; 2]>> {
    let select = |query: Query| [statements(&query), vec![format!("SELECT * FROM q{}", query.number)]].concat();
    let script: Vec<String> = tpch::queries().flat_map(select).chain(["SHOW TABLES".into()]).collect();
    let results = sql(harness, folder, &["--all"], &script)?.0;
    let listing = results.last().ok_or("there are no results")?;
    let sizes = |(query, rows): (Query, &Vec<Value>)| {
        let (name, official) = (format!("q{}", query.number), tpch::answer(query.number));
        let same_field =
            |(column, (value, field)): (usize, (&Value, &&str))| match (value.as_f64(), field.parse::<f64>()) {
                // In the published copy, this query's part keys have lost their last two digits.
                (Some(key), field) if (query.number, column) == (11, 0) => {
                    (key / 100.0).floor() == field.unwrap_or(0.0)
                }
                // This published answer is three cents from the exact one, which the specification allows.
                (Some(value), Ok(field)) if query.number == 17 => (value - field).abs() <= 0.05,
                (Some(value), Ok(field)) => (value - field).abs() <= 0.0051 + 1e-9 * field.abs(),
                _ => value.as_str().map(str::trim) == Some(field),
            };
        let differs = |(row, fields): &(&Value, &Vec<&str>)| {
            !row.as_object().is_some_and(|row| row.values().zip(*fields).enumerate().all(same_field))
        };
        let first = rows.iter().zip(&official).find(differs);
        if rows.len() != official.len() || first.is_some() {
            return Err(format!("{name} differs from the official answer, first in {first:?}").into());
        }
        let entry = |name: &str| listing.iter().find(|entry| entry["name"] == name).cloned().unwrap_or_default();
        Ok([number(&entry(&name), "/index_bytes"), number(&entry(TRACED[query.number - 1]), "/rows")])
    };
    tpch::queries().zip(&results).map(sizes).collect()
}

fn main() -> Result<()> {
    let harness = Harness::new()?;
    let folder = harness.data.join("tpch-1");
    if !tpch::path(&folder, "lineitem").exists() {
        std::fs::create_dir_all(&folder)?;
        tpch::write_tables(&folder, 1.0, tpch::OFFICIAL_TEXT)?;
    }
    let sizes = check(&harness, &folder)?;
    let [mut plain, mut captured] = [(); 2].map(|()| vec![[Vec::new(), Vec::new()]; 22]);
    for _ in 0..ROUNDS {
        time(&harness, &folder, false, &mut plain)?;
        time(&harness, &folder, true, &mut captured)?;
    }
    print_header(&[
        "query",
        "plain ms",
        "with capture ms",
        "ratio",
        "one-row trace ms",
        "trace / query",
        "index bytes per row",
    ]);
    let (mut ratios, mut shares) = (Vec::new(), Vec::new());
    for (at, (([plain, _], [captured, trace]), [bytes, rows])) in plain.into_iter().zip(captured).zip(sizes).enumerate()
    {
        let [plain, captured, trace] = [plain, captured, trace].map(median);
        print_row(&[&(at + 1).to_string()], &[plain, captured, captured / plain, trace, trace / plain, bytes / rows]);
        ratios.push(captured / plain);
        shares.push(trace / plain);
    }
    let mean = (ratios.iter().map(|ratio| ratio.ln()).sum::<f64>() / 22.0).exp();
    println!("\nAll 22 results equal the official answers.");
    println!("Capture: geometric mean {}, worst {}.", figure(mean), figure(ratios.into_iter().fold(0.0, f64::max)));
    println!("One-row trace: median {} of its query's plain time.", figure(median(shares)));
    Ok(())
}
