//! A dashboard, beside a model of it in which selections are SQL predicates.

use std::collections::BTreeMap;

use arrow::array::RecordBatch;
use fastrand::Rng;
use provis_dashboard::{Dashboard, Options, Strategy, TableInput};
use provis_model::Event;
use provis_model::spec::Spec;
use serde_json::{Value, json};

use crate::support::plain::Plain;
use crate::support::rows::{self, Row};

pub struct View {
    pub name: &'static str,
    sql: &'static str,
    /// The rows that the view reads, in which each table that it reads has its own name.
    from: &'static str,
    /// The largest first.
    tables: &'static [&'static str],
    through: Option<&'static str>,
    /// The values behind the first two columns, where they can be brushed.
    axes: [Option<&'static str>; 2],
    /// A column that can be picked by, and its expression.
    key: Option<(&'static str, &'static str)>,
}

impl View {
    pub fn new(name: &'static str, sql: &'static str, from: &'static str, tables: &'static [&'static str]) -> Self {
        Self { name, sql, from, tables, through: None, axes: [None; 2], key: None }
    }

    pub fn x(self, value: &'static str) -> Self {
        Self { axes: [Some(value), None], ..self }
    }

    pub fn y(self, value: &'static str) -> Self {
        Self { axes: [self.axes[0], Some(value)], ..self }
    }

    pub fn key(self, column: &'static str, expression: &'static str) -> Self {
        Self { key: Some((column, expression)), ..self }
    }

    pub fn through(self, table: &'static str) -> Self {
        Self { through: Some(table), ..self }
    }

    fn toml(&self) -> String {
        let mark = if self.axes[0].is_some() { "point" } else { "table" };
        let through = self.through.map(|table| format!("through = \"{table}\"")).unwrap_or_default();
        format!("[[view]]\nname = \"{}\"\nsql = \"{}\"\nmark = \"{mark}\"\n{through}\n", self.name, self.sql)
    }
}

pub fn open(toml: &str, tables: &[(&str, RecordBatch)], strategy: Strategy) -> Dashboard {
    let tables = tables
        .iter()
        .map(|(name, batch)| (name.to_string(), TableInput::Arrow(batch.schema(), vec![batch.clone()])))
        .collect();
    let spec = Spec::parse("test.toml", toml, "".as_ref()).unwrap();
    let dashboard = Dashboard::open(&spec, &Options { tables, strategy, ..Options::default() }).unwrap();
    dashboard.check().unwrap_or_else(|error| panic!("{error}"));
    dashboard
}

pub fn apply(dashboard: &mut Dashboard, event: &Value) {
    dashboard
        .apply(&Event::from_json(event).unwrap())
        .and_then(|_| dashboard.check())
        .unwrap_or_else(|error| panic!("{event}: {error}"));
}

pub fn rows_of(dashboard: &Dashboard, view: usize) -> Vec<Row> {
    rows::of(&dashboard.snapshot().views[view].result.as_ref().unwrap().rows().to_batch().unwrap())
}

pub struct Trial {
    tables: Vec<(&'static str, RecordBatch)>,
    views: Vec<View>,
    /// All rows.
    whole: Plain,
    /// Each selected view's predicate.
    selections: BTreeMap<usize, String>,
}

fn literal(value: &Value) -> String {
    match value {
        Value::String(word) if ["NaN", "Infinity", "-Infinity"].contains(&word.as_str()) => {
            format!("CAST('{word}' AS DOUBLE)")
        }
        Value::String(text) => format!("'{}'", text.replace('\'', "''")),
        other => other.to_string(),
    }
}

impl Trial {
    pub fn new(tables: Vec<(&'static str, RecordBatch)>, views: Vec<View>) -> Self {
        let whole = Plain::new();
        tables.iter().for_each(|(name, batch)| whole.set(name, batch));
        Self { tables, views, whole, selections: BTreeMap::new() }
    }

    /// Applies random events on every refresh path, and compares every view after each.
    pub fn run(mut self, rng: &mut Rng, events: usize, seed: u64) {
        let toml: String = self.views.iter().map(View::toml).collect();
        let mut dashboards = [Strategy::Auto, Strategy::Delta, Strategy::Cube, Strategy::Rerun, Strategy::Auto]
            .map(|strategy| (strategy, open(&toml, &self.tables, strategy)));
        let (mut history, mut view) = (Vec::new(), 0);
        for _ in 0..=events {
            for (at, shown) in self.views.iter().enumerate() {
                let expected = self.expected(at);
                for (strategy, dashboard) in &dashboards {
                    let context = format!(
                        "seed {seed}, {strategy:?}, view {} after {}",
                        shown.name,
                        Value::from(history.clone())
                    );
                    rows::assert_same(rows_of(dashboard, at), expected.clone(), &context);
                }
            }
            // Staying on one view is what uses a cube twice.
            while self.views[view].key.is_none() && self.views[view].axes[0].is_none() || rng.f64() < 0.6 {
                view = rng.usize(..self.views.len());
            }
            let event = self.act(rng, view);
            dashboards.iter_mut().for_each(|(_, dashboard)| apply(dashboard, &event));
            // The last one has each selection replaced by its own SQL.
            let (_, by_sql) = &mut dashboards[4];
            if let Some(sql) = by_sql.snapshot().views[view].wording.as_ref().and_then(|wording| wording.sql()) {
                apply(by_sql, &json!({"do": "where", "view": self.views[view].name, "sql": sql}));
            }
            history.push(event);
        }
    }

    /// Makes up an event, and applies it to the model.
    fn act(&mut self, rng: &mut Rng, at: usize) -> Value {
        let view = &self.views[at];
        let (mut event, predicate) = match (rng.u8(..14), view.key) {
            (0, _) => {
                self.selections.clear();
                return json!({"do": "clear"});
            }
            (1, _) => {
                self.selections.remove(&at);
                return json!({"do": "clear", "view": view.name});
            }
            (choice, Some(key)) if choice < 6 || view.axes[0].is_none() => self.pick(rng, view, key),
            _ => brush(rng, view),
        };
        (event["view"], event["add"]) = (view.name.into(), (rng.u8(..4) == 0).into());
        let earlier = self.selections.remove(&at).filter(|_| event["add"] == true);
        self.selections
            .insert(at, earlier.map_or(predicate.clone(), |earlier| format!("({earlier}) OR ({predicate})")));
        event
    }

    fn pick(&self, rng: &mut Rng, view: &View, (column, expression): (&str, &str)) -> (Value, String) {
        let mut values =
            self.whole.rows(&format!("SELECT DISTINCT {expression} FROM {} ORDER BY 1", view.from)).concat();
        rng.shuffle(&mut values);
        values.truncate(rng.usize(1..6));
        values.extend(rng.bool().then_some(Value::Null));
        let equal = values.iter().map(|value| format!("({expression} IS NOT DISTINCT FROM {})", literal(value)));
        let keys: Vec<Value> = values.iter().map(|value| json!({column: value})).collect();
        (json!({"do": "pick", "keys": keys}), equal.chain(["false".into()]).collect::<Vec<_>>().join(" OR "))
    }

    /// The view's own SQL, run on the selected rows.
    fn expected(&self, at: usize) -> Vec<Row> {
        let (view, selected) = (&self.views[at], Plain::new());
        for (table, all) in &self.tables {
            let reaches = |(other, _): &(&usize, _)| {
                **other != at
                    && view.through.iter().chain(view.tables).find(|table| self.views[**other].tables.contains(table))
                        == Some(table)
            };
            let kept = self.selections.iter().filter(reaches).map(|(other, predicate)| {
                format!("id IN (SELECT {table}.id FROM {} WHERE {predicate})", self.views[*other].from)
            });
            match kept.collect::<Vec<_>>().join(" AND ") {
                none if none.is_empty() => selected.set(table, all),
                kept => selected.set(table, &self.whole.batch(&format!("SELECT * FROM {table} AS own WHERE {kept}"))),
            }
        }
        selected.rows(view.sql)
    }
}

fn brush(rng: &mut Rng, view: &View) -> (Value, String) {
    let (mut event, mut predicates) = (json!({"do": "brush"}), Vec::new());
    for (name, value) in ["x", "y"].into_iter().zip(view.axes).filter_map(|(name, value)| Some((name, value?))) {
        let reach = if value == "real" { 200.0 } else { 32.0 };
        let mut ends = [-rng.f64() * 0.8 + 0.2, rng.f64()]
            .map(|share| if rng.bool() { (share * reach).round() } else { share * reach });
        ends[1] = if rng.u8(..12) == 0 { ends[0] } else { ends[1] };
        ends.sort_by(f64::total_cmp);
        let day = |end: f64| arrow::datatypes::Date32Type::to_naive_date_opt(end as i32).unwrap().to_string();
        let mut ends = ends.map(|end| if value == "day" { json!(day(end)) } else { json!(end) });
        predicates.push(format!("{value} >= {} AND {value} < {}", literal(&ends[0]), literal(&ends[1])));
        rng.shuffle(&mut ends);
        event[name] = json!(ends);
    }
    (event, predicates.join(" AND "))
}
