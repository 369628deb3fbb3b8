//! Random queries, against an evaluator that carries each row's lineage along as a set.

use std::collections::{BTreeMap, BTreeSet};

use arrow::array::record_batch;
use arrow::datatypes as arrow_schema;
use fastrand::Rng;
use provis::Session;

use crate::support::{rows, seeds};

const TABLES: [&str; 2] = ["t", "u"];

type Cell = Option<i64>;
type Lineage = BTreeSet<(&'static str, u64)>;

/// Every relation here has two columns, `a` and `b`.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
struct Row(Cell, Cell, Lineage);

#[derive(Clone)]
struct Query {
    sql: String,
    rows: Vec<Row>,
}

struct Generator {
    rng: Rng,
    session: Session,
    tables: Vec<Vec<Row>>,
    names: usize,
}

fn merged<'a>(rows: impl IntoIterator<Item = &'a Row>) -> Lineage {
    rows.into_iter().flat_map(|row| row.2.iter().copied()).collect()
}

fn groups<K: Ord>(rows: &[Row], key: impl Fn(&Row) -> K) -> BTreeMap<K, Vec<&Row>> {
    let mut groups: BTreeMap<K, Vec<&Row>> = BTreeMap::new();
    rows.iter().for_each(|row| groups.entry(key(row)).or_default().push(row));
    groups
}

fn distinct(rows: &[Row]) -> Vec<Row> {
    groups(rows, |row| (row.0, row.1)).into_iter().map(|((a, b), rows)| Row(a, b, merged(rows))).collect()
}

fn sum<'a>(rows: impl IntoIterator<Item = &'a &'a Row>) -> Cell {
    rows.into_iter().filter_map(|row| row.1).reduce(|a, b| a + b)
}

impl Generator {
    fn new(seed: u64) -> Self {
        let (mut rng, mut session) = (Rng::with_seed(seed), Session::new().unwrap());
        let table = |name: &'static str| {
            let len = rng.usize(3..9);
            let [a, b] =
                [(); 2].map(|()| (0..len).map(|_| (rng.u8(..6) > 0).then(|| rng.i64(0..4))).collect::<Vec<Cell>>());
            session
                .add_table(name, [record_batch!(("a", Int64, a.clone()), ("b", Int64, b.clone())).unwrap()])
                .unwrap();
            (0..len).map(|at| Row(a[at], b[at], [(name, at as u64)].into())).collect()
        };
        let tables = TABLES.map(table).into();
        Self { rng, session, tables, names: 0 }
    }

    fn name(&mut self) -> String {
        self.names += 1;
        format!("r{}", self.names)
    }

    fn query(&mut self, depth: usize) -> Query {
        match (depth, self.rng.u8(..5)) {
            (0, _) => {
                let at = self.rng.usize(..2);
                Query { sql: format!("SELECT a, b FROM {}", TABLES[at]), rows: self.tables[at].clone() }
            }
            (_, 0..=2) => {
                let input = self.query(depth - 1);
                self.unary(input)
            }
            _ => {
                let shallow = self.rng.usize(..depth);
                let (left, right) = (self.query(depth - 1), self.query(shallow));
                if self.rng.bool() { self.join(left, right) } else { self.combine(left, right) }
            }
        }
    }

    fn unary(&mut self, Query { sql, rows }: Query) -> Query {
        let (name, by_a) = (self.name(), groups(&rows, |row| row.0));
        let from = format!("FROM ({sql}) AS {name}");
        let each = |change: &dyn Fn(&Row) -> Vec<(Cell, Cell)>| {
            rows.iter().flat_map(|row| change(row).into_iter().map(|(a, b)| Row(a, b, row.2.clone()))).collect()
        };
        let grouped = |value: &dyn Fn(&[&Row]) -> Cell| {
            by_a.iter().map(|(a, rows)| Row(*a, value(rows), merged(rows.iter().copied()))).collect::<Vec<_>>()
        };
        let total = Row(None, Some(rows.len() as i64), merged(&rows));
        let (sql, rows) = match self.rng.u8(..14) {
            0 => (
                format!("SELECT a, b {from} WHERE b > 0"),
                rows.iter().filter(|row| row.1 > Some(0)).cloned().collect(),
            ),
            1 => (
                format!("SELECT b AS a, (a + b) % 3 AS b {from}"),
                each(&|row| vec![(row.1, row.0.zip(row.1).map(|(a, b)| (a + b) % 3))]),
            ),
            2 => (format!("SELECT a, sum(b) AS b {from} GROUP BY a"), grouped(&|rows| sum(rows))),
            3 => {
                let least = grouped(&|rows| rows.iter().filter_map(|row| row.1).min());
                (
                    format!("SELECT a, min(b) AS b {from} GROUP BY a HAVING count(*) > 1"),
                    least.into_iter().filter(|row| by_a[&row.0].len() > 1).collect(),
                )
            }
            4 => (
                format!("SELECT max(a) AS a, count(*) AS b {from}"),
                vec![Row(rows.iter().filter_map(|row| row.0).max(), total.1, total.2)],
            ),
            5 => (
                format!("SELECT a, count(*) AS b {from} GROUP BY ROLLUP (a)"),
                [grouped(&|rows| Some(rows.len() as i64)), vec![total]].concat(),
            ),
            6 => (format!("SELECT DISTINCT a, b {from}"), distinct(&rows)),
            7 => (
                format!("SELECT a, count(*) OVER (PARTITION BY a) AS b {from}"),
                each(&|row| vec![(row.0, Some(by_a[&row.0].len() as i64))]),
            ),
            8 => (
                format!("SELECT DISTINCT a, b {from} ORDER BY a NULLS FIRST, b NULLS FIRST LIMIT 3 OFFSET 1"),
                distinct(&rows).into_iter().skip(1).take(3).collect(),
            ),
            9 => (format!("SELECT a, unnest([b, a]) AS b {from}"), each(&|row| vec![(row.0, row.1), (row.0, row.0)])),
            10 => {
                let pivoted = grouped(&|rows| sum(rows.iter().filter(|row| row.1 == Some(1))));
                (
                    format!(
                        "SELECT a, one AS b FROM (SELECT a, b, b AS c {from}) PIVOT (sum(c) FOR b IN (1 AS one, 2 AS two))"
                    ),
                    pivoted,
                )
            }
            11 => {
                let values = each(&|row| {
                    [(0, row.0), (1, row.1)]
                        .into_iter()
                        .filter(|(_, value)| value.is_some())
                        .map(|(at, value)| (Some(at), value))
                        .collect()
                });
                (format!("SELECT CAST(k = 'b' AS BIGINT) AS a, v AS b {from} UNPIVOT (v FOR k IN (a, b))"), values)
            }
            12 => {
                let pairs = rows.iter().flat_map(|x| {
                    rows.iter().filter(|y| x.1.is_some() && x.1 == y.0).map(move |y| Row(x.0, y.1, merged([x, y])))
                });
                (
                    format!("WITH {name} AS ({sql}) SELECT x.a, y.b FROM {name} x JOIN {name} y ON x.b = y.a"),
                    pairs.collect(),
                )
            }
            _ => {
                self.session.sql(&format!("CREATE VIEW {name} AS {sql}")).unwrap_or_else(|error| panic!("{error}"));
                (format!("SELECT a, b FROM {name}"), rows)
            }
        };
        Query { sql, rows }
    }

    fn join(&mut self, left: Query, right: Query) -> Query {
        let (x, y, is_equal) = (self.name(), self.name(), self.rng.u8(..4) > 0);
        let fits = |l: &Row, r: &Row| l.0.zip(r.0).is_some_and(|(l, r)| if is_equal { l == r } else { l < r });
        let matches = |l: &Row| right.rows.iter().filter(|r| fits(l, r)).collect::<Vec<_>>();
        let inner: Vec<Row> =
            left.rows.iter().flat_map(|l| matches(l).into_iter().map(move |r| Row(l.1, r.1, merged([l, r])))).collect();
        let (matched, unmatched): (Vec<Row>, Vec<Row>) =
            left.rows.iter().cloned().partition(|l| !matches(l).is_empty());
        let only_left: Vec<Row> = unmatched.iter().map(|l| Row(l.1, None, l.2.clone())).collect();
        let only_right: Vec<Row> = right
            .rows
            .iter()
            .filter(|r| !left.rows.iter().any(|l| fits(l, r)))
            .map(|r| Row(None, r.1, r.2.clone()))
            .collect();

        let (l, r, on) = (
            format!("({}) AS {x}", left.sql),
            format!("({}) AS {y}", right.sql),
            format!("{x}.a {} {y}.a", if is_equal { "=" } else { "<" }),
        );
        let both = |kind: &str| format!("SELECT {x}.b AS a, {y}.b AS b FROM {l} {kind} JOIN {r} ON {on}");
        let one = |rest: String| format!("SELECT {x}.a, {x}.b FROM {rest}");
        let semi = || matched.iter().map(|l| Row(l.0, l.1, merged(matches(l).into_iter().chain([l])))).collect();
        let (sql, rows) = match self.rng.u8(..10) {
            0 => (both("INNER"), inner),
            1 => (both("LEFT"), [inner, only_left].concat()),
            2 => (both("RIGHT"), [inner, only_right].concat()),
            3 => (both("FULL"), [inner, only_left, only_right].concat()),
            4 => (one(format!("{l} LEFT SEMI JOIN {r} ON {on}")), semi()),
            5 => (one(format!("{r} RIGHT SEMI JOIN {l} ON {on}")), semi()),
            6 => (one(format!("{l} LEFT ANTI JOIN {r} ON {on}")), unmatched),
            7 => (one(format!("{l} WHERE EXISTS (SELECT 1 FROM {r} WHERE {on})")), matched),
            8 => {
                let count = |l: &Row| Row(l.0, Some(right.rows.len() as i64), l.2.clone());
                (format!("SELECT a, (SELECT count(*) FROM {r}) AS b FROM {l}"), left.rows.iter().map(count).collect())
            }
            _ => {
                let pairs =
                    left.rows.iter().flat_map(|l| right.rows.iter().map(move |r| Row(l.0, r.1, merged([l, r]))));
                (format!("SELECT {x}.a, {y}.b FROM {l} CROSS JOIN {r}"), pairs.collect())
            }
        };
        Query { sql, rows }
    }

    fn combine(&mut self, left: Query, right: Query) -> Query {
        let all = [left.rows.clone(), right.rows.clone()].concat();
        let has = |side: &Query, row: &Row| side.rows.iter().any(|other| (other.0, other.1) == (row.0, row.1));
        let (operator, rows) = match self.rng.u8(..4) {
            0 => ("UNION ALL", all),
            1 => ("UNION", distinct(&all)),
            2 => ("INTERSECT", distinct(&all).into_iter().filter(|row| has(&left, row) && has(&right, row)).collect()),
            _ => ("EXCEPT", distinct(&left.rows).into_iter().filter(|row| !has(&right, row)).collect()),
        };
        Query { sql: format!("({}) {operator} ({})", left.sql, right.sql), rows }
    }
}

#[test]
fn traces_match_a_naive_evaluator_and_forward_agrees_with_backward() {
    let mut traced = 0;
    for seed in seeds(200) {
        let mut generator = Generator::new(seed);
        let Query { sql, rows: mut expected } = generator.query(1 + seed as usize % 3);
        let (session, context) = (&mut generator.session, format!("seed {seed}: {sql}"));
        let result = session
            .sql(&format!("CREATE VIEW q AS {sql}; SELECT * FROM q"))
            .unwrap_or_else(|error| panic!("{context}\n{error}"));
        assert_eq!(
            result.schema().fields().iter().map(|field| field.name()).collect::<Vec<_>>(),
            ["a", "b"],
            "{context}"
        );

        let behind = |row: u64| {
            TABLES
                .into_iter()
                .flat_map(|table| {
                    session.backward_trace("q", &[row], table).unwrap().into_iter().map(move |id| (table, id))
                })
                .collect()
        };
        let mut actual: Vec<Row> = rows::of(&result)
            .iter()
            .zip(0..)
            .map(|(row, at)| Row(row[0].as_i64(), row[1].as_i64(), behind(at)))
            .collect();
        for &(table, id) in generator.tables.iter().flatten().flat_map(|row| &row.2) {
            let fed: Vec<u64> =
                (0..).zip(&actual).filter(|(_, row)| row.2.contains(&(table, id))).map(|(at, _)| at).collect();
            assert_eq!(session.forward_trace(table, &[id], "q").unwrap(), fed, "{context}");
            traced += fed.len();
        }
        actual.sort();
        expected.sort();
        assert_eq!(actual, expected, "{context}");
    }
    assert!(traced > 0);
}
