//! Sessions of made-up queries: the steps give the new result, and the matches are those that plain SQL finds.

use std::collections::BTreeSet;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use arrow::array::{ArrayRef, Int64Array, RecordBatch, StringArray, record_batch};
use arrow::datatypes as arrow_schema;
use fastrand::Rng;
use provis_lineage::Cancel;
use provis_model::spec::Placed;
use provis_model::tween::Grid;
use serde_json::{Value, json};

use super::{replay, session};
use crate::support::plain::Plain;
use crate::support::{rows, seeds};

const COLUMNS: [&str; 4] = ["city", "dept", "year", "pay"];
const JOINS: [&str; 4] = ["", " JOIN floors USING (dept)", " LEFT JOIN floors USING (dept)", " JOIN tags USING (dept)"];
const FILTERS: [&str; 6] =
    ["pay > 3", "pay > 1", "city <> 'Oslo'", "year = 2021", "(people.dept IS NULL OR pay < 3)", "pay > 99"];

#[derive(Clone, Copy, Debug, PartialEq)]
enum Kind {
    Rows,
    Groups,
    Distinct,
    Pivot,
    Unpivot,
}

#[derive(Clone, Debug)]
struct Query {
    kind: Kind,
    columns: Vec<&'static str>,
    join: usize,
    filters: Vec<&'static str>,
    has_sum: bool,
    has_having: bool,
    is_descending: bool,
    limit: Option<usize>,
}

fn some_of(rng: &mut Rng, all: &[&'static str], count: usize) -> Vec<&'static str> {
    let mut chosen = all.to_vec();
    rng.shuffle(&mut chosen);
    chosen[..count].to_vec()
}

impl Query {
    fn change(&mut self, rng: &mut Rng) {
        let count = rng.usize(..3);
        match rng.u8(..11) {
            0..3 => {
                self.kind =
                    [Kind::Rows, Kind::Rows, Kind::Groups, Kind::Groups, Kind::Distinct, Kind::Pivot, Kind::Unpivot]
                        [rng.usize(..7)]
            }
            3 | 4 => self.columns = some_of(rng, &COLUMNS, count + 1),
            5 | 6 => self.filters = some_of(rng, &FILTERS, count),
            7 => self.join = rng.usize(..JOINS.len()),
            8 => (self.has_sum, self.has_having) = (rng.bool(), rng.bool()),
            9 => self.is_descending ^= true,
            _ => self.limit = rng.bool().then(|| rng.usize(..9)),
        }
    }

    /// What the rows are grouped by, if they are.
    fn keys(&self) -> Option<Vec<&'static str>> {
        match self.kind {
            Kind::Rows | Kind::Unpivot => None,
            Kind::Pivot => Some(self.columns.iter().copied().filter(|column| *column != "dept").collect()),
            Kind::Groups if self.columns.len() == 3 => Some(Vec::new()),
            Kind::Groups | Kind::Distinct => Some(self.columns.clone()),
        }
    }

    /// The query or, for plain SQL, one with the same rows that gives each one's people, tag and keys.
    fn sql(&self, is_for_oracle: bool) -> String {
        let filter = self.filters.iter().fold(String::new(), |all, own| {
            if all.is_empty() { format!(" WHERE {own}") } else { format!("{all} AND {own}") }
        });
        let (from, keys) = (format!("FROM people{}{filter}", JOINS[self.join]), self.keys().unwrap_or_default());
        let (tag, way) = (if self.join == 3 { "tag" } else { "NULL" }, if self.is_descending { " DESC" } else { "" });
        let clause = |word: &str, parts: Vec<String>| {
            if parts.is_empty() { String::new() } else { format!(" {word} {}", parts.join(", ")) }
        };
        let group = clause("GROUP BY", keys.iter().map(|key| key.to_string()).collect());
        let (listed, limit) = (
            keys.iter().map(|key| format!("{key}, ")).collect::<String>(),
            self.limit.map_or(String::new(), |limit| format!(" LIMIT {limit}")),
        );
        let end = clause("ORDER BY", keys.iter().map(|key| format!("{key}{way}")).collect()) + &limit;
        let having = if self.has_having && self.kind == Kind::Groups { " HAVING count(*) > 2" } else { "" };
        let in_order =
            format!(" ORDER BY {}{way}, id{}{limit}", self.columns[0], if self.join == 3 { ", tag" } else { "" });
        match self.kind {
            Kind::Rows if is_for_oracle => format!("SELECT [id], {tag} AS own {from}{in_order}"),
            Kind::Rows => format!(
                "SELECT {}{} {from}{in_order}",
                self.columns.join(", "),
                if self.has_sum { ", pay * 2 AS n" } else { "" }
            ),
            Kind::Unpivot => {
                format!("SELECT * FROM (SELECT city, year, pay {from}) UNPIVOT (amount FOR what IN (year, pay)){limit}")
            }
            _ if is_for_oracle => format!("SELECT array_agg(id), {listed}0 {from}{group}{having}{end}"),
            Kind::Groups => format!(
                "SELECT {listed}count(*) AS n{} {from}{group}{having}{end}",
                if self.has_sum { ", sum(pay) AS total" } else { "" }
            ),
            Kind::Distinct => format!("SELECT DISTINCT {} {from}{end}", keys.join(", ")),
            Kind::Pivot => format!(
                "SELECT * FROM (SELECT {listed}dept {from}) PIVOT (count(*) FOR dept IN ('ECE', 'CSE', 'Law')){end}"
            ),
        }
    }
}

fn people(rng: &mut Rng, len: usize) -> RecordBatch {
    let mut words = |all: &[Option<&str>]| {
        Arc::new((0..len).map(|_| all[rng.usize(..all.len())]).collect::<StringArray>()) as ArrayRef
    };
    let (city, dept) = (
        words(&[Some("Oslo"), Some("Lima"), Some("Bern"), None]),
        words(&[Some("ECE"), Some("CSE"), Some("Art"), None]),
    );
    let mut numbers = |range: std::ops::Range<i64>| {
        Arc::new((0..len).map(|_| (rng.u8(..10) > 0).then(|| rng.i64(range.clone()))).collect::<Int64Array>())
            as ArrayRef
    };
    let ids = Arc::new(Int64Array::from_iter_values(0..len as i64)) as ArrayRef;
    let columns = [("id", ids), ("city", city), ("dept", dept), ("year", numbers(2020..2023)), ("pay", numbers(0..7))];
    RecordBatch::try_from_iter_with_nullable(columns.map(|(name, array)| (name, array, true))).unwrap()
}

/// Rows match if they share a person and, where both have one, a tag. Groups by the same keys match if those are equal.
fn expected_matches(plain: &Plain, queries: [&Query; 2]) -> Vec<[u32; 2]> {
    let ([old, new], keys) = (queries.map(|query| plain.rows(&query.sql(true))), queries.map(Query::keys));
    let named = |side: usize, row: &[Value]| {
        keys[side].iter().flatten().zip(&row[1..]).map(|(key, value)| format!("{key}={value}")).collect::<BTreeSet<_>>()
    };
    let has_same_keys = keys[0].is_some()
        && keys.iter().map(|keys| keys.as_ref().map(BTreeSet::from_iter)).collect::<BTreeSet<_>>().len() == 1;
    let has_tags = queries.iter().all(|query| query.kind == Kind::Rows && query.join == 3);
    let is_match = |one: &[Value], other: &[Value]| match has_same_keys {
        true => named(0, one) == named(1, other),
        false => {
            one[0].as_array().into_iter().flatten().any(|id| other[0].as_array().is_some_and(|ids| ids.contains(id)))
                && (!has_tags || one[1] == other[1])
        }
    };
    let pairs = (0..old.len()).flat_map(|from| (0..new.len()).map(move |to| [from, to]));
    pairs.filter(|&[from, to]| is_match(&old[from], &new[to])).map(|pair| pair.map(|row| row as u32)).collect()
}

#[test]
fn steps_turn_the_old_result_into_the_new_and_rows_match_as_plain_sql_says() {
    let mut ops = BTreeSet::new();
    for seed in seeds(12) {
        let mut rng = Rng::with_seed(seed);
        let (len, room) = [(9, 100), (40, 100), (40, 7), (120, 12), (25, 2), (60, 1)][seed as usize % 6];
        let floors = record_batch!(("dept", Utf8, ["ECE", "CSE", "Law"]), ("floor", Int64, [1, 2, 2])).unwrap();
        let tags = record_batch!(("dept", Utf8, ["ECE", "ECE", "Art"]), ("tag", Utf8, ["a", "b", "a"])).unwrap();
        let (tables, plain) = ([("people", people(&mut rng, len)), ("floors", floors), ("tags", tags)], Plain::new());
        tables.iter().for_each(|(name, batch)| plain.set(name, batch));
        let (mut session, columns, filters) = (session(&tables), vec!["year", "dept"], Vec::new());
        let mut new = Query {
            kind: Kind::Rows,
            columns,
            join: 0,
            filters,
            has_sum: false,
            has_having: false,
            is_descending: false,
            limit: None,
        };
        session.run(&Placed::alone("first", &new.sql(false)), &Cancel::default()).unwrap();
        for _ in 0..16 {
            let old = new.clone();
            (0..rng.usize(1..4)).for_each(|_| new.change(&mut rng));
            let (sql, context) =
                (new.sql(false), format!("seed {seed}, {room} rows\n{}\n{}", old.sql(false), new.sql(false)));
            let mut trial = || {
                let (outcome, tween) = (
                    session.run(&Placed::alone("next", &sql), &Cancel::default()).unwrap(),
                    session.tween(room).unwrap().unwrap(),
                );
                let steps: Vec<Value> = tween.steps.iter().map(|step| step.to_json()).collect();
                ops.extend(steps.iter().map(|step| step["op"].to_string()));
                let goal = Grid::of(&outcome.rows, 0..room).unwrap().to_json();
                replay::check(&json!({"old": tween.start.to_json(), "steps": steps, "new": goal}), room);
                assert_eq!(tween.steps.iter().fold(tween.start.clone(), |grid, step| grid.after(step)).to_json(), goal);
                if !matches!(new.kind, Kind::Pivot | Kind::Unpivot) {
                    assert_eq!(rows::of(&outcome.rows.to_batch().unwrap()), plain.rows(&sql));
                }
                if old.kind != Kind::Unpivot && new.kind != Kind::Unpivot {
                    assert_eq!(session.matches(), expected_matches(&plain, [&old, &new]));
                }
            };
            assert!(catch_unwind(AssertUnwindSafe(&mut trial)).is_ok(), "{context}");
        }
    }
    assert_eq!(ops.len(), 11, "every op of the grammar was tried: {ops:?}");
}
