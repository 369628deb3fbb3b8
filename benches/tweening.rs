//! What planning a tween costs, on a million flights: `cargo bench -p provis-benches --bench tweening`.

use provis_benches::{Harness, Result, median, print_header, print_row, run};

const RUNS: usize = 9;
/// A screenful.
const ROWS: &str = "24";

/// It reads the columns from the file, and as in the paper, the first query is not counted.
const FIRST: &str = "SELECT carrier, count(*) AS n, avg(dep_delay) AS delay, count(DISTINCT origin || dest) AS routes, \
    max(date) AS last, max(distance) AS longest FROM ontime GROUP BY carrier";

/// An analyst's session of aggregates, as the paper's workloads are.
const SESSION: [&str; 10] = [
    "SELECT carrier, count(*) AS n, avg(dep_delay) AS delay FROM ontime GROUP BY carrier ORDER BY carrier",
    "SELECT carrier, count(*) AS n, avg(dep_delay) AS delay FROM ontime WHERE distance > 500 GROUP BY carrier ORDER BY carrier",
    "SELECT carrier, origin, count(*) AS n, avg(dep_delay) AS delay FROM ontime WHERE distance > 500 \
     GROUP BY carrier, origin ORDER BY carrier, origin",
    "SELECT * FROM (SELECT carrier, origin FROM ontime WHERE distance > 500) \
     PIVOT (count(*) FOR origin IN ('EWR', 'JFK', 'LGA')) ORDER BY carrier",
    "SELECT carrier, origin, count(*) AS n FROM ontime WHERE distance > 500 GROUP BY carrier, origin ORDER BY carrier, origin",
    "SELECT origin, count(*) AS n FROM ontime WHERE distance > 500 GROUP BY origin ORDER BY origin",
    "SELECT origin, dest, count(*) AS n, avg(dep_delay) AS delay FROM ontime WHERE distance > 500 GROUP BY origin, dest \
     ORDER BY origin, dest",
    "SELECT origin, dest, count(*) AS n, avg(dep_delay) AS delay FROM ontime WHERE distance > 500 GROUP BY origin, dest \
     HAVING count(*) > 2000 ORDER BY origin, dest",
    "SELECT origin, dest, count(*) AS n, avg(dep_delay) AS delay FROM ontime WHERE distance > 500 GROUP BY origin, dest \
     HAVING count(*) > 2000 ORDER BY delay DESC LIMIT 10",
    "SELECT origin, dest, count(*) AS n, avg(dep_delay) AS delay FROM ontime WHERE distance > 500 \
     AND date_part('month', date) = 7 GROUP BY origin, dest HAVING count(*) > 200 ORDER BY delay DESC LIMIT 10",
];

const LISTING: &str = "SELECT carrier, origin, dest, dep_delay FROM ontime";

/// Each is tweened from the listing of all the rows, and back to it.
const CHANGES: [(&str, &str); 6] = [
    ("a column", "SELECT carrier, origin, dest, dep_delay, distance FROM ontime"),
    ("WHERE", "SELECT carrier, origin, dest, dep_delay FROM ontime WHERE dep_delay < 60"),
    ("ORDER BY", "SELECT carrier, origin, dest, dep_delay FROM ontime ORDER BY dep_delay"),
    (
        "a join",
        "SELECT carrier, origin, dest, dep_delay, n FROM ontime JOIN (VALUES ('EWR', 1), ('JFK', 2), ('LGA', 3)) AS t(origin, n) \
         USING (origin)",
    ),
    ("GROUP BY", "SELECT carrier, count(*) AS n FROM ontime GROUP BY carrier"),
    (
        "PIVOT",
        "SELECT * FROM (SELECT carrier, origin FROM ontime) PIVOT (count(*) FOR origin IN ('EWR', 'JFK', 'LGA'))",
    ),
];

/// For each run, the milliseconds of each query after the first, and of its planning.
fn times(harness: &Harness, table: &str, queries: &[&str]) -> Result<Vec<Vec<[f64; 2]>>> {
    let once = |_| {
        let mut command = harness.provis();
        let (_, printed) =
            run(command.args(["tween", "--format", "json", "--timing", "--rows", ROWS, "-t", table]).args(queries))?;
        let numbers: Vec<f64> = printed.split_whitespace().filter_map(|word| word.parse().ok()).collect();
        Ok(numbers.as_chunks().0[1..].to_vec())
    };
    (0..RUNS).map(once).collect()
}

fn main() -> Result<()> {
    let harness = Harness::new()?;
    let table = format!("ontime={}", harness.flights("1e6", false)?.display());
    let runs = times(&harness, &table, &[&[FIRST][..], &SESSION].concat())?;
    let total = |run: &[[f64; 2]], part: usize| run.iter().map(|times| times[part]).sum::<f64>();
    let over_runs = |of: &dyn Fn(&[[f64; 2]]) -> f64| median(runs.iter().map(|run| of(run)).collect());
    print_header(&["ten queries ms", "their planning ms", "added %"]);
    let share = |run: &[[f64; 2]]| 100.0 * total(run, 1) / total(run, 0);
    print_row(&[], &[over_runs(&|run| total(run, 0)), over_runs(&|run| total(run, 1)), over_runs(&share)]);

    print_header(&["from a million rows", "planning ms", "and back ms"]);
    for (label, sql) in CHANGES {
        let runs = times(&harness, &table, &[LISTING, sql, LISTING])?;
        print_row(&[label], &[0, 1].map(|at| median(runs.iter().map(|run| run[at][1]).collect())));
    }
    Ok(())
}
