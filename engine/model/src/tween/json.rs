//! Steps as `provis tween --format json` prints them.

use std::ops::Range;

use serde_json::json;

use super::{Cause, Column, Grid, Op, Positions, Step};
use crate::Value;

fn groups<'a>(groups: impl IntoIterator<Item = &'a Range<usize>>) -> Value {
    groups.into_iter().map(|group| group.clone().collect::<Value>()).collect()
}

fn names<'a>(columns: impl IntoIterator<Item = &'a Column>) -> Value {
    columns.into_iter().map(|column| column.name.as_str()).collect()
}

fn firsts<A: Clone + Into<Value>, B>(pairs: &[(A, B)]) -> Value {
    pairs.iter().map(|(first, _)| first.clone()).collect()
}

fn seconds<A, B: Clone + Into<Value>>(pairs: &[(A, B)]) -> Value {
    pairs.iter().map(|(_, second)| second.clone()).collect()
}

impl Positions {
    fn to_json(&self) -> Value {
        match self {
            Self::Rows(rows) => json!({"rows": rows}),
            Self::Columns(columns) => json!({"columns": columns}),
            Self::Cells(cells) => json!({"cells": cells}),
            Self::Groups(runs) => json!({"groups": groups(runs)}),
        }
    }
}

impl Op {
    /// Its name in the grammar, and objects that have its parameters.
    fn parts(&self) -> (&'static str, Vec<Value>) {
        let direction = |clockwise| if clockwise { "clockwise" } else { "counterclockwise" };
        let unseen = |unseen: bool| if unseen { json!({"unseen": true}) } else { json!({}) };
        let (name, parameters) = match self {
            Self::Order(positions) => ("order", positions.to_json()),
            Self::Delete { positions, unseen: is } => return ("delete", vec![positions.to_json(), unseen(*is)]),
            Self::InsertRows { rows, unseen: is } => {
                return ("insert", vec![json!({"rows": firsts(rows), "values": seconds(rows)}), unseen(*is)]);
            }
            Self::InsertColumns(columns) => {
                let (at, values): (Vec<&usize>, Vec<&Vec<Value>>) =
                    columns.iter().map(|(at, _, values)| (at, values)).unzip();
                let names = names(columns.iter().map(|(_, column, _)| column));
                ("insert", json!({"columns": at, "names": names, "values": values}))
            }
            Self::InsertCells(cells) => ("insert", json!({"cells": firsts(cells), "values": seconds(cells)})),
            Self::InsertHeadings(columns) => {
                let names = names(columns.iter().map(|(_, column)| column));
                ("insert", json!({"headings": firsts(columns), "names": names}))
            }
            Self::NestRows(runs) => {
                ("nest", json!({"groups": groups(runs.iter().map(|(run, _)| run)), "values": seconds(runs)}))
            }
            Self::UnnestRows(rows) => ("unnest", json!({"rows": firsts(rows), "values": seconds(rows)})),
            Self::NestCells { groups: runs, columns } => ("nest", json!({"groups": groups(runs), "columns": columns})),
            Self::UnnestCells { columns } => ("unnest", json!({"columns": columns})),
            Self::Spread { groups: runs, label, measure, headings, places } => {
                let block = json!({"groups": groups(runs), "columns": [label, measure], "places": places});
                ("rotate", json!({"cellgroup": block, "direction": direction(false), "names": names(headings)}))
            }
            Self::Gather { columns, label, measure } => {
                let block = json!({"columns": firsts(columns), "labels": seconds(columns)});
                ("rotate", json!({"cellgroup": block, "direction": direction(true), "names": names([label, measure])}))
            }
            Self::RotateText { columns, clockwise } => {
                ("rotate", json!({"text": {"headings": columns}, "direction": direction(*clockwise)}))
            }
            Self::Emphasize(positions, cause) => {
                let cause = match cause {
                    Cause::Insertion => "insertion",
                    Cause::Deletion => "deletion",
                    Cause::Change => "change",
                    Cause::Aggregation { .. } => "aggregation",
                };
                return ("emphasize", vec![positions.to_json(), json!({"cause": cause})]);
            }
            Self::Deemphasize => ("deemphasize", json!({})),
            Self::Annotate(positions, notes) => {
                return ("annotate", vec![positions.to_json(), json!({"notes": notes})]);
            }
            Self::Separate(rows) => ("separate", json!({"rows": rows})),
            Self::Bridge(rows) => ("bridge", json!({"rows": rows})),
        };
        (name, vec![parameters])
    }
}

impl Step {
    pub fn to_json(&self) -> Value {
        let (name, parameters) = self.op.parts();
        let objects =
            [vec![json!({"op": name})], parameters, vec![json!({"caption": self.caption, "more": self.more})]];
        objects.iter().flatten().filter_map(Value::as_object).flat_map(Clone::clone).collect()
    }
}

impl Grid {
    pub fn to_json(&self) -> Value {
        let rows: Vec<Value> =
            self.rows().iter().map(|row| row.cells.iter().map(|cell| cell.value.clone()).collect()).collect();
        json!({"columns": names(&self.columns), "rows": rows, "more": self.more})
    }
}
