//! Row ids past 32 bits, in a table that is one small file linked many times.

use std::sync::Arc;

use arrow::array::{ArrayRef, Int32Array, RecordBatch};
use serde_json::json;

use super::write;
use crate::support::command::Folder;

const BULK: u64 = 1 << 22;
const LINKS: u64 = 1024;

/// `k` is 0 in all but the last file, whose rows have the ids from 2³² on. Cut to 32 bits, those are the first file's.
pub fn table() -> Folder {
    let folder = Folder::new();
    let batch = |k: Vec<i32>, v: Vec<i32>| {
        RecordBatch::try_from_iter(
            [("k", k), ("v", v)].map(|(name, own)| (name, Arc::new(Int32Array::from(own)) as ArrayRef)),
        )
        .unwrap()
    };
    write(&folder.path("t/a0.parquet"), &batch(vec![0; BULK as usize], vec![-1; BULK as usize]), BULK as usize);
    for link in 1..LINKS {
        std::fs::hard_link(folder.path("t/a0.parquet"), folder.path(&format!("t/a{link}.parquet"))).unwrap();
    }
    write(&folder.path("t/b.parquet"), &batch(vec![1, 2, 1, 2, 3], vec![10, 20, 30, 40, 50]), 2);
    folder
}

pub fn check(folder: &Folder, more: &[&str]) {
    let sql = "SELECT count(*) AS n FROM t;
        CREATE VIEW listed AS SELECT v FROM t WHERE k > 0;
        CREATE VIEW grouped AS SELECT k, sum(v) AS total FROM t WHERE k > 0 GROUP BY 1;
        SELECT * FROM backward_trace((SELECT * FROM listed WHERE v IN (20, 50)), t);
        SELECT * FROM backward_trace((SELECT * FROM grouped WHERE total = 40), t);
        SELECT * FROM forward_trace((SELECT * FROM listed WHERE v = 40), grouped);
        SELECT * FROM forward_trace((SELECT * FROM grouped WHERE k = 1), listed)";
    let expected = [
        json!([{"n": BULK * LINKS + 5}]),
        json!([{"k": 2, "v": 20}, {"k": 3, "v": 50}]),
        json!([{"k": 1, "v": 10}, {"k": 1, "v": 30}]),
        json!([{"k": 2, "total": 60}]),
        json!([{"v": 10}, {"v": 30}]),
    ];
    assert_eq!(folder.run(&[&["sql", "-tt=t", "--all", "--format=json", sql], more].concat()).json(), expected);
}

#[test]
fn rows_past_32_bits_are_traced_both_ways() {
    let folder = table();
    check(&folder, &[]);
    let all = folder.run(&["sql", "-tt=t", "SELECT * FROM t"]);
    all.fails_saying(&["is left in place: it has 4,294,967,301 rows", "more than can be listed"]);
}
