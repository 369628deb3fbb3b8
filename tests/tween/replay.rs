//! A naive reader of the printed steps, which refuses any that is not valid on its input.

use serde_json::{Value, json};

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Table {
    pub columns: Vec<String>,
    /// Nothing for a blank cell.
    pub rows: Vec<Vec<Option<Value>>>,
    pub more: u64,
    /// What must have been undone by the end.
    gaps: usize,
    has_cues: bool,
    has_tall_cells: bool,
    turned: usize,
}

fn list(value: &Value) -> &[Value] {
    value.as_array().unwrap()
}

fn numbers(value: &Value) -> Vec<usize> {
    list(value).iter().map(|number| number.as_u64().unwrap() as usize).collect()
}

fn names(value: &Value) -> Vec<String> {
    list(value).iter().map(|name| name.as_str().unwrap().to_owned()).collect()
}

/// Ascending positions among `len` things.
#[track_caller]
fn among(value: &Value, len: usize) -> Vec<usize> {
    let positions = numbers(value);
    assert!(positions.is_sorted_by(|a, b| a < b) && positions.iter().all(|at| *at < len), "{value} among {len}");
    positions
}

fn reordered<T: Clone>(items: &[T], order: &Value) -> Vec<T> {
    let mut sorted = numbers(order);
    sorted.sort_unstable();
    assert_eq!(sorted, Vec::from_iter(0..items.len()), "an order lists everything once");
    numbers(order).into_iter().map(|at| items[at].clone()).collect()
}

fn without<T: Clone>(items: &[T], gone: &[usize]) -> Vec<T> {
    (0..items.len()).filter(|at| !gone.contains(at)).map(|at| items[at].clone()).collect()
}

impl Table {
    pub fn of(printed: &Value) -> Self {
        let mut table =
            Self { columns: names(&printed["columns"]), more: printed["more"].as_u64().unwrap(), ..Self::default() };
        table.rows = list(&printed["rows"]).iter().map(|row| table.row(row)).collect();
        table
    }

    fn row(&self, values: &Value) -> Vec<Option<Value>> {
        assert_eq!(list(values).len(), self.columns.len());
        list(values).iter().cloned().map(Some).collect()
    }

    /// Runs of rows that make up the whole table.
    fn groups(&self, value: &Value) -> Vec<Vec<usize>> {
        let groups: Vec<_> = list(value).iter().map(numbers).collect();
        assert!(groups.iter().all(|group| !group.is_empty()));
        assert_eq!(groups.concat(), Vec::from_iter(0..self.rows.len()));
        groups
    }

    fn drop_columns(&mut self, gone: &[usize]) {
        self.columns = without(&self.columns, gone);
        self.rows = self.rows.iter().map(|row| without(row, gone)).collect();
    }

    pub fn apply(&mut self, step: &Value) {
        let ([width, height], has) = ([self.columns.len(), self.rows.len()], |key: &str| step.get(key).is_some());
        let (total, more) = (height as u64 + self.more, step["more"].as_u64().unwrap());
        match step["op"].as_str().unwrap() {
            "order" if has("rows") => self.rows = reordered(&self.rows, &step["rows"]),
            "order" => {
                self.columns = reordered(&self.columns, &step["columns"]);
                self.rows = self.rows.iter().map(|row| reordered(row, &step["columns"])).collect();
            }
            "delete" if has("rows") => self.rows = without(&self.rows, &among(&step["rows"], height)),
            "delete" => self.drop_columns(&among(&step["columns"], width)),
            "insert" => self.insert(step),
            "nest" if has("values") => {
                assert_eq!(self.groups(&step["groups"]).len(), list(&step["values"]).len());
                self.rows = list(&step["values"]).iter().map(|values| self.row(values)).collect();
            }
            "nest" => {
                for (group, column) in self
                    .groups(&step["groups"])
                    .iter()
                    .flat_map(|group| among(&step["columns"], width).into_iter().map(move |at| (group, at)))
                {
                    assert!(
                        group.iter().all(|&row| self.rows[row][column] == self.rows[group[0]][column]),
                        "only equal cells nest"
                    );
                }
                self.has_tall_cells = true;
            }
            "unnest" if has("values") => {
                assert_eq!(numbers(&step["rows"]), Vec::from_iter(0..height));
                assert_eq!(list(&step["values"]).iter().filter(|parts| !list(parts).is_empty()).count(), height);
                self.rows = list(&step["values"]).iter().flat_map(list).map(|values| self.row(values)).collect();
            }
            "unnest" => {
                assert!(std::mem::take(&mut self.has_tall_cells) && among(&step["columns"], width).len() <= width)
            }
            "rotate" => self.rotate(step),
            "emphasize" | "annotate" => {
                let cells = step.get("cells").into_iter().flat_map(list).map(numbers);
                assert!(cells.clone().all(|cell| cell[0] < height && cell[1] < width));
                step.get("groups").into_iter().for_each(|groups| drop(self.groups(groups)));
                [("rows", height), ("columns", width)]
                    .iter()
                    .filter(|(key, _)| has(key))
                    .for_each(|(key, len)| drop(among(&step[key], *len)));
                self.has_cues = true;
            }
            "deemphasize" => self.has_cues = false,
            "separate" => self.gaps += among(&step["rows"], height).len(),
            "bridge" => self.gaps = self.gaps.checked_sub(among(&step["rows"], height).len()).unwrap(),
            other => panic!("{other} is not in the grammar"),
        }
        let is_a_jump = step["caption"].as_str().unwrap().starts_with("Back to");
        let keeps_rows = has("unseen")
            || !(has("rows") && ["insert", "delete", "unnest"].contains(&step["op"].as_str().unwrap())
                || step["op"] == "nest"
                || step["op"] == "rotate");
        assert!(is_a_jump || !keeps_rows || self.rows.len() as u64 + more == total, "the count of rows changed");
        self.more = more;
    }

    fn insert(&mut self, step: &Value) {
        let values = || list(&step["values"]).iter();
        if let Some(rows) = step.get("rows") {
            for (at, values) in among(rows, self.rows.len() + list(rows).len()).into_iter().zip(values()) {
                self.rows.insert(at, self.row(values));
            }
        } else if let Some(columns) = step.get("columns") {
            let places = among(columns, self.columns.len() + list(columns).len());
            for ((at, name), values) in places.into_iter().zip(names(&step["names"])).zip(values()) {
                assert_eq!(list(values).len(), self.rows.len());
                self.columns.insert(at, name);
                self.rows.iter_mut().zip(list(values)).for_each(|(row, value)| row.insert(at, Some(value.clone())));
            }
        } else if let Some(cells) = step.get("cells") {
            list(cells)
                .iter()
                .map(numbers)
                .zip(values())
                .for_each(|(at, value)| self.rows[at[0]][at[1]] = Some(value.clone()));
        } else {
            numbers(&step["headings"])
                .into_iter()
                .zip(names(&step["names"]))
                .for_each(|(at, name)| self.columns[at] = name);
        }
    }

    fn rotate(&mut self, step: &Value) {
        let (block, width) = (&step["cellgroup"], self.columns.len());
        match (step.get("text"), step["direction"] == "clockwise") {
            (Some(text), true) => self.turned -= among(&text["headings"], width).len(),
            (Some(text), false) => self.turned += among(&text["headings"], width).len(),
            (None, false) => {
                let (columns, places, headings) =
                    (numbers(&block["columns"]), numbers(&block["places"]), names(&step["names"]));
                let spread = |group: &Vec<usize>| {
                    let mut cells = vec![None; headings.len()];
                    for &row in group {
                        assert!(
                            std::mem::replace(&mut cells[places[row]], self.rows[row][columns[1]].clone()).is_none(),
                            "one value to a cell"
                        );
                    }
                    [self.rows[group[0]].clone(), cells].concat()
                };
                self.rows = self.groups(&block["groups"]).iter().map(spread).collect();
                (self.turned, self.has_tall_cells) = (headings.len(), false);
                self.columns.extend(headings);
                self.drop_columns(&columns);
            }
            (None, true) => {
                let columns = among(&block["columns"], width);
                let gathered = |row: &Vec<Option<Value>>| {
                    let cell = |(&at, label): (&usize, &Value)| {
                        [row.clone(), vec![Some(label.clone()), row[at].clone()]].concat()
                    };
                    columns.iter().zip(list(&block["labels"])).map(cell).collect::<Vec<_>>()
                };
                self.rows = self.rows.iter().flat_map(gathered).collect();
                (self.turned, self.has_tall_cells) = (self.turned - columns.len(), true);
                self.columns.extend(names(&step["names"]));
                self.drop_columns(&columns);
            }
        }
    }
}

/// Takes a printed tween's steps on its old rows, never over `room` of them, and checks that its new rows come out.
#[track_caller]
pub fn check(tween: &Value, room: usize) {
    let mut table = Table::of(&tween["old"]);
    for step in list(&tween["steps"]) {
        table.apply(step);
        assert!(table.rows.len() <= room && step["caption"] != json!(""), "{step}");
    }
    assert_eq!(table, Table::of(&tween["new"]));
}
