//! Tables that are left in place, on a disk, in a store and on a cluster. The answer to match is the loaded table's.

#[cfg(feature = "cluster")]
mod cluster;
mod disk;
mod dragging;
mod s3;
mod store;
mod wide;

use std::path::Path;
use std::sync::Arc;

use arrow::array::{ArrayRef, Float64Array, RecordBatch, UInt32Array};
use arrow::compute::{concat_batches, take_record_batch};
use parquet::arrow::ArrowWriter;
use parquet::arrow::arrow_reader::ParquetRecordBatchReaderBuilder;
use parquet::file::properties::WriterProperties;
use serde_json::Value;

use crate::support::command::Folder;
use crate::support::flights;

pub const SCRIPT: &str = include_str!("script.jsonl");
pub const IN_PLACE: &str = "--read=in_place=true";

/// Traces in SQL, through joins and other operators. Each result has a settled order.
pub const TRACES: &str = "
    CREATE VIEW s AS SELECT state, count(*) AS n FROM ontime JOIN airports ON dest = iata GROUP BY 1;
    CREATE VIEW d AS SELECT bin(dep_delay, 100) AS d, count(*) AS n FROM ontime GROUP BY 1;
    CREATE VIEW top AS SELECT * FROM ontime ORDER BY noise DESC LIMIT 7;
    CREATE VIEW ak AS SELECT * FROM s WHERE state IN ('HI', 'NM');
    SELECT date, noise FROM backward_trace(ak, ontime) ORDER BY noise;
    SELECT iata FROM backward_trace(ak, airports) ORDER BY 1;
    SELECT * FROM forward_trace(ak, d) ORDER BY 1;
    SELECT * FROM forward_trace(top, s) ORDER BY 1;
    SELECT noise FROM forward_trace((SELECT * FROM d WHERE d < 0), top) ORDER BY 1;
    SELECT * FROM backward_trace((SELECT * FROM top WHERE noise > 0), ontime) ORDER BY noise;
    CREATE VIEW loud AS SELECT state, bin(noise, 1) AS b FROM ontime JOIN airports ON dest = iata GROUP BY 1, 2;
    SELECT count(*), sum(noise) FROM backward_trace((SELECT * FROM loud WHERE state = 'FL' AND b < 9), ontime);
    CREATE VIEW both AS SELECT origin AS place FROM ontime WHERE noise < 1 UNION SELECT iata FROM airports WHERE state = 'NJ';
    SELECT count(*) FROM backward_trace((SELECT * FROM both WHERE place = 'EWR'), ontime);
    SELECT * FROM forward_trace(top, both) ORDER BY 1;
    CREATE VIEW rolled AS SELECT origin, count(*) AS n FROM ontime WHERE noise < 5 GROUP BY ROLLUP (origin);
    SELECT count(*) FROM backward_trace((SELECT * FROM rolled WHERE origin IS NULL), ontime);
    SELECT count(*) FROM airports WHERE iata NOT IN (SELECT dest FROM ontime);
    SELECT count(*) FROM ontime WHERE dep_delay > (SELECT avg(dep_delay) FROM ontime);
    SELECT carrier, count(noise) FROM (SELECT carrier, length(name) AS size FROM airlines) a
        LEFT JOIN (SELECT noise FROM ontime) o ON noise * 1000 < size - 15 GROUP BY 1 ORDER BY 1;
    SELECT g.dest, count(*), sum(g.n) FROM airlines a LEFT JOIN (SELECT dest, carrier, count(*) AS n FROM ontime GROUP BY 1, 2) g
        USING (carrier) GROUP BY g.dest, g.carrier ORDER BY 1, 3;
    SELECT g.dest, count(*) FROM airlines a FULL JOIN (SELECT dest, max(carrier) AS carrier FROM ontime GROUP BY 1) g
        USING (carrier) GROUP BY 1 ORDER BY 1;
    SELECT g.dest, count(*) FROM airlines a RIGHT JOIN (SELECT dest, max(carrier) AS carrier FROM ontime GROUP BY 1) g
        USING (carrier) GROUP BY 1 ORDER BY 1;
    SELECT count(*) FROM ontime WHERE dest NOT IN (SELECT iata FROM airports);
    SELECT dest, sum(count(*)) OVER (ORDER BY dest), count(DISTINCT carrier) FROM ontime GROUP BY 1 ORDER BY 1 LIMIT 5 OFFSET 3;
    SELECT kind, count(*) FROM ontime UNPIVOT (minutes FOR kind IN (dep_delay, arr_delay)) GROUP BY 1 ORDER BY 1;
    SELECT count(*) FROM (SELECT dest FROM ontime WHERE noise < 5 EXCEPT ALL SELECT iata FROM airports);
    SELECT half, count(*) FROM ontime WHERE half = 2 AND date < '2013-08-01' GROUP BY 1;
    CREATE VIEW kept AS SELECT noise FROM ontime WHERE half = 2 AND noise < 1 OR noise < 0.2;
    SELECT * FROM kept;
    SELECT noise, half FROM ontime WHERE dest = 'HNL'";

pub fn write(path: &Path, batch: &RecordBatch, group: usize) {
    std::fs::create_dir_all(path.parent().unwrap()).unwrap();
    let properties = WriterProperties::builder().set_max_row_group_row_count(Some(group)).build();
    let mut writer =
        ArrowWriter::try_new(std::fs::File::create(path).unwrap(), batch.schema(), Some(properties)).unwrap();
    writer.write(batch).unwrap();
    writer.close().unwrap();
}

/// One flight in twelve, with a column of reals that all differ, as three files of several row groups under `ontime`.
pub fn flights_folder() -> Folder {
    let (folder, mut rng) = (Folder::new(), fastrand::Rng::with_seed(1));
    let reader = ParquetRecordBatchReaderBuilder::try_new(std::fs::File::open(flights("ontime.parquet")).unwrap());
    let all = Vec::from_iter(reader.unwrap().build().unwrap().map(Result::unwrap));
    let all = concat_batches(&all[0].schema(), &all).unwrap();
    let some = take_record_batch(&all, &UInt32Array::from_iter_values((0..all.num_rows() as u32).step_by(12))).unwrap();
    let noise: ArrayRef = Arc::new(Float64Array::from_iter_values((0..some.num_rows()).map(|_| 100.0 * rng.f64())));
    let names = Vec::from_iter(some.schema().fields().iter().map(|field| field.name().clone()));
    let columns = names.into_iter().zip(some.columns().to_vec()).chain([("noise".into(), noise)]);
    let table = RecordBatch::try_from_iter(columns).unwrap();
    for (name, start, len) in
        [("half=1/a", 0, 9000), ("half=1/b", 9000, 5000), ("half=2/a", 14_000, table.num_rows() - 14_000)]
    {
        write(&folder.path(&format!("ontime/{name}.parquet")), &table.slice(start, len), 2500);
    }
    for lookup in ["airports.csv", "airlines.csv"] {
        std::fs::copy(flights(lookup), folder.path(lookup)).unwrap();
    }
    folder.write("d.toml", include_str!("d.toml"));
    folder
}

pub fn traces(ontime: &str) -> Vec<&str> {
    vec!["sql", "--all", "--format=json", ontime, "-tairports=airports.csv", "-tairlines=airlines.csv", TRACES]
}

/// Equal but for times, and for reals past nine digits.
#[track_caller]
pub fn assert_alike(actual: &Value, expected: &Value, place: &str) {
    match (actual, expected) {
        (Value::Array(one), Value::Array(other)) if one.len() == other.len() => one
            .iter()
            .zip(other)
            .enumerate()
            .for_each(|(at, (one, other))| assert_alike(one, other, &format!("{place}/{at}"))),
        (Value::Object(one), Value::Object(other)) if one.keys().eq(other.keys()) => {
            let fields = one.iter().filter(|(name, _)| *name != "ms");
            fields.for_each(|(name, own)| assert_alike(own, &other[name], &format!("{place}/{name}")))
        }
        (Value::Number(one), Value::Number(other)) if one.is_f64() => {
            let [one, other] = [one, other].map(|own| own.as_f64().unwrap());
            assert!((one - other).abs() <= 1e-9 * other.abs().max(1e-3), "{one} is not {other} at {place}");
        }
        _ => assert!(
            actual == expected,
            "at {place}:\n{:.600}\nis not\n{:.600}",
            actual.to_string(),
            expected.to_string()
        ),
    }
}

#[track_caller]
pub fn assert_lines_alike(actual: Vec<Value>, expected: Vec<Value>) {
    assert!(expected.len() > 1);
    assert_alike(&actual.into(), &expected.into(), "line");
}
