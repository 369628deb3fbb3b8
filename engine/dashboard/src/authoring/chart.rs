//! The view that suits a column, as the keys of a `[[view]]`.

use provis_lineage::{bin, quoted};
use provis_model::order::round_step;
use provis_model::spec::edit::{self, Settings, Value};

use super::profile::{Kind, words};

/// A name for a view or a table: lower-case words with underscores between.
pub fn slug(name: &str, otherwise: &str) -> String {
    Some(words(name).join("_")).filter(|slug| !slug.is_empty()).unwrap_or(otherwise.into())
}

pub fn number(value: f64) -> Value {
    if value.fract() == 0.0 && value.abs() < 1e15 { (value as i64).into() } else { value.into() }
}

/// A column that a query can read.
#[derive(Clone)]
pub struct Field {
    pub name: String,
    /// What to call its chart.
    pub title: String,
    /// The column in SQL, and the `FROM` clause that gives it.
    pub expr: String,
    pub from: String,
    pub kind: Kind,
}

pub struct Chart {
    pub name: String,
    pub settings: Settings,
}

/// A query, on several lines if it is long.
pub fn sql(clauses: &[String]) -> Value {
    let clauses: Vec<&str> = clauses.iter().map(String::as_str).filter(|clause| !clause.is_empty()).collect();
    edit::text(&clauses.join(if clauses.concat().len() > 100 { "\n" } else { " " }))
}

impl Field {
    /// The grouping expression that suits it.
    pub fn key(&self) -> String {
        match &self.kind {
            Kind::Amount { step, .. } => bin::sql(&self.expr, number(*step)),
            Kind::Latitude([low, high]) | Kind::Longitude([low, high]) => {
                bin::sql(&self.expr, number(round_step((high - low) / 36.0)))
            }
            Kind::Time { unit, .. } => format!("bin({}, '{unit}')", self.expr),
            Kind::TimeOfDay => format!("date_part('hour', {})", self.expr),
            _ => self.expr.clone(),
        }
    }

    /// Whether its values have an order, and so go along the bottom of a chart.
    pub fn is_ordered(&self) -> bool {
        !matches!(self.kind, Kind::Category(_) | Kind::Uncharted | Kind::Shape)
    }

    /// The channels of a chart of `measure` by this field. Those of no use to it are taken out.
    pub fn channels(&self, measure: &str) -> Settings {
        let (x, y) = if self.is_ordered() { (self.name.as_str(), measure) } else { (measure, self.name.as_str()) };
        let domain = if let Kind::Amount { domain, .. } = self.kind { domain } else { None };
        let is_month = self.kind == Kind::Level && words(&self.name) == ["month"];
        let format = is_month.then_some("month").or((self.kind == Kind::TimeOfDay).then_some("hour"));
        vec![
            ("x", Some(x.into())),
            ("y", Some(y.into())),
            ("x_domain", domain.map(|ends| ends.map(number).into_iter().collect())),
            ("x_format", format.map(Value::from)),
        ]
    }

    fn count_name(&self) -> &'static str {
        if self.name.eq_ignore_ascii_case("count") { "rows" } else { "count" }
    }

    fn chart(&self, mark: &str, query: &[String], more: Settings) -> Chart {
        let name = slug(&self.title, "view");
        let title = Some(self.title.as_str()).filter(|title| title.replace(' ', "_") != name).map(Value::from);
        Chart {
            name,
            settings: [vec![("title", title), ("sql", Some(sql(query))), ("mark", Some(mark.into()))], more].concat(),
        }
    }

    /// A count of the rows by this field.
    pub fn counts(&self) -> Chart {
        let (key, own, count) = (self.key(), quoted(&self.name), self.count_name());
        let key = if key == own { key } else { format!("{key} AS {own}") };
        let order = if self.is_ordered() { "" } else { " ORDER BY 2 DESC" };
        let query =
            [format!("SELECT {key}, count(*) AS {count}"), format!("FROM {}", self.from), format!("GROUP BY 1{order}")];
        let is_line = matches!(self.kind, Kind::Time { bins: 40.0.., .. });
        let width = ("width", is_line.then(|| 2.into()));
        self.chart(if is_line { "area" } else { "bar" }, &query, [self.channels(count), vec![width]].concat())
    }

    /// The places that this longitude and a latitude give, with a dot's size for their rows if they are `shared`.
    pub fn places(&self, latitude: &Self, title: &str, shared: bool) -> Chart {
        let domain = |field: &Self| match field.kind {
            Kind::Latitude(ends) | Kind::Longitude(ends) => Some(ends.map(number).into_iter().collect()),
            _ => None,
        };
        let (count, group) = if shared { (", count(*) AS count", "GROUP BY 1, 2") } else { ("", "") };
        let query =
            [format!("SELECT {}, {}{count}", self.expr, latitude.expr), format!("FROM {}", self.from), group.into()];
        let channels = vec![
            ("x", Some(self.name.as_str().into())),
            ("y", Some(latitude.name.as_str().into())),
            ("size", shared.then(|| "count".into())),
            ("x_domain", domain(self)),
            ("y_domain", domain(latitude)),
        ];
        Self { title: title.into(), ..self.clone() }.chart("point", &query, [channels, large()].concat())
    }

    /// A map of these shapes, named by `labels`, and coloured by a column or by the `count` that `counted` gives.
    pub fn map(&self, labels: &[&Self], color: Option<&Self>, title: &str, counted: Option<&str>) -> Chart {
        let color = counted.map(|_| ("counts.count", "count")).or(color.map(|field| (&*field.expr, &*field.name)));
        let columns = labels.iter().map(|field| &*field.expr).chain(color.map(|(expr, _)| expr)).chain([&*self.expr]);
        let query = [
            format!("SELECT {}", Vec::from_iter(columns).join(", ")),
            format!("FROM {}", counted.unwrap_or(&self.from)),
        ];
        let channels =
            vec![("color", color.map(|(_, name)| name.into())), ("color_scale", counted.map(|_| "log".into()))];
        Self { title: title.into(), ..self.clone() }.chart("shape", &query, [channels, large()].concat())
    }
}

fn large() -> Settings {
    vec![("width", Some(2.into())), ("height", Some(2.into()))]
}

/// A table's own rows.
pub fn rows(table: &str, name: &str, has_shapes: bool) -> Chart {
    let query = format!("SELECT *{} FROM {}", if has_shapes { " EXCLUDE (geometry)" } else { "" }, quoted(table));
    Chart { name: name.into(), settings: vec![("sql", Some(query.into())), ("mark", Some("table".into()))] }
}
