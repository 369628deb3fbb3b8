//! Traces in SQL, on cases small enough to check by eye.

use arrow::array::record_batch;
use arrow::datatypes as arrow_schema;
use provis::Session;
use serde_json::{Value, json};

use crate::support::rows;

fn session() -> Session {
    let mut session = Session::new().unwrap();
    let sales = record_batch!(
        ("id", Int64, [0, 1, 2, 3, 4]),
        ("city", Utf8, [Some("Oslo"), Some("Lima"), Some("Oslo"), Some("Bern"), None]),
        ("year", Int64, [2023, 2023, 2024, 2024, 2024]),
        ("amount", Int64, [10, 20, 30, 40, 50])
    );
    session.add_table("sales", [sales.unwrap()]).unwrap();
    let cities = record_batch!(
        ("city", Utf8, ["Oslo", "Lima", "Bern", "Rome"]),
        ("region", Utf8, ["Europe", "America", "Europe", "Europe"])
    );
    session.add_table("cities", [cities.unwrap()]).unwrap();
    session
}

#[track_caller]
fn answer(sql: &str) -> Value {
    rows::as_json(&session().sql(sql).unwrap_or_else(|error| panic!("{error}")))
}

/// The ids of the sales behind a query's rows.
#[track_caller]
fn behind(query: &str) -> Value {
    answer(&format!("CREATE VIEW q AS {query}; SELECT array_agg(id ORDER BY id) FROM backward_trace(q, sales)"))[0][0]
        .take()
}

const BY_CITY: &str = "CREATE VIEW by_city AS SELECT city, sum(amount) AS total FROM sales GROUP BY city;
    CREATE VIEW by_region AS SELECT region, max(total) AS best FROM by_city JOIN cities USING (city) GROUP BY region;
    CREATE VIEW europe AS SELECT * FROM by_region WHERE region = 'Europe';";

#[test]
fn a_trace_stops_at_a_named_result_on_the_way() {
    assert_eq!(
        answer(&format!("{BY_CITY} SELECT * FROM backward_trace(europe, by_city) ORDER BY 1")),
        json!([["Bern", 40], ["Oslo", 40]])
    );
    assert_eq!(
        answer(&format!("{BY_CITY} SELECT city FROM backward_trace(europe, cities)")),
        json!([["Oslo"], ["Bern"]])
    );
}

#[test]
fn traces_join_group_and_have_lineage_of_their_own() {
    let years = "CREATE VIEW years AS SELECT year, count(*) AS n FROM backward_trace(europe, sales) s JOIN backward_trace(europe, cities) c USING (city) GROUP BY year;";
    assert_eq!(answer(&format!("{BY_CITY} {years} SELECT * FROM years ORDER BY 1")), json!([[2023, 1], [2024, 2]]));
    assert_eq!(
        answer(&format!(
            "{BY_CITY} {years} SELECT id FROM backward_trace((SELECT * FROM years WHERE year = 2024), sales)"
        )),
        json!([[2], [3]])
    );
}

#[test]
fn a_forward_trace_goes_through_the_base_rows() {
    let old = "CREATE VIEW old AS SELECT count(*) FROM sales WHERE year = 2023;";
    assert_eq!(
        answer(&format!("{BY_CITY} {old} SELECT city FROM forward_trace(old, by_city) ORDER BY 1")),
        json!([["Lima"], ["Oslo"]])
    );
    assert_eq!(
        answer(&format!(
            "{BY_CITY} WITH rome AS (SELECT * FROM cities WHERE city = 'Rome') SELECT * FROM forward_trace(rome, by_region)"
        )),
        json!([])
    );
}

#[test]
fn less_common_operators_have_lineage() {
    assert_eq!(
        behind(
            "SELECT * FROM (SELECT DISTINCT ON (city) city, amount FROM sales ORDER BY city, amount) WHERE amount = 10"
        ),
        json!([0, 2])
    );
    assert_eq!(
        behind("SELECT city, year FROM sales GROUP BY CUBE (city, year) HAVING grouping(city) = 1 AND year = 2023"),
        json!([0, 1])
    );
    assert_eq!(
        behind("SELECT * FROM sales QUALIFY row_number() OVER (PARTITION BY year ORDER BY amount DESC) = 1"),
        json!([1, 4])
    );
    assert_eq!(
        behind(
            "SELECT n FROM cities c, LATERAL (SELECT count(*) AS n FROM sales s WHERE s.city = c.city) WHERE c.city = 'Oslo'"
        ),
        json!([0, 2])
    );
    assert_eq!(
        behind(
            "SELECT year FROM sales WHERE id = 0 UNION ALL SELECT 1 UNION ALL SELECT count(*) FROM sales WHERE id > 3"
        ),
        json!([0, 4])
    );
    assert_eq!(behind("SELECT * FROM sales NATURAL JOIN cities WHERE region = 'America'"), json!([1]));
    assert_eq!(behind("SELECT city FROM cities WHERE city IN (SELECT city FROM sales)"), Value::Null);
}

/// So many groups that DataFusion gives up grouping in its first stage.
#[test]
fn a_grouping_with_a_group_for_nearly_every_row_traces() {
    let sql = "CREATE VIEW t AS SELECT value AS v FROM range(300000);
        CREATE VIEW g AS SELECT (v * 7919) % 299990 AS k, count(*) AS n FROM t GROUP BY 1;
        SELECT count(*), sum(v) FROM backward_trace((SELECT * FROM g WHERE n = 2), t)";
    assert_eq!(answer(sql), json!([[20, 45 + (299_990..300_000).sum::<i64>()]]));
}

#[test]
fn pivot_and_unpivot_give_the_usual_results() {
    let table = "(SELECT city, year, amount FROM sales WHERE city IS NOT NULL)";
    let wide = json!([["Bern", null, 40], ["Lima", 20, null], ["Oslo", 10, 30]]);
    assert_eq!(
        answer(&format!(
            "SELECT city, \"2023\", \"2024\" FROM {table} PIVOT (sum(amount) FOR year IN (2023, 2024)) ORDER BY 1"
        )),
        wide
    );
    assert_eq!(answer(&format!("SELECT * FROM {table} PIVOT (sum(amount) FOR year IN (ANY)) ORDER BY 1")), wide);
    let two = format!(
        "SELECT old_total, old_n FROM {table} PIVOT (sum(amount) AS total, count(*) AS n FOR year IN (2023 AS old) DEFAULT ON NULL (0)) ORDER BY city"
    );
    assert_eq!(answer(&two), json!([[0, 0], [20, 1], [10, 1]]));
    let long = "SELECT * FROM (SELECT id, year, nullif(amount, 10) AS amount FROM sales WHERE id < 2) UNPIVOT {} (v FOR k IN (year, amount)) WHERE id = 0";
    assert_eq!(answer(&long.replace("{}", "")), json!([[0, "year", 2023]]));
    assert_eq!(answer(&long.replace("{}", "INCLUDE NULLS")), json!([[0, "year", 2023], [0, "amount", null]]));
}

#[test]
fn a_recursive_query_runs_and_tracing_it_names_the_operator() {
    let mut session = session();
    let view = "CREATE VIEW r AS WITH RECURSIVE n AS (SELECT min(id) AS i FROM sales UNION ALL SELECT i + 1 FROM n WHERE i < 2) SELECT * FROM n";
    assert_eq!(rows::as_json(&session.sql(&format!("{view}; SELECT sum(i) FROM r")).unwrap()), json!([[3]]));
    let error = session
        .sql("CREATE VIEW above AS SELECT * FROM r WHERE i > 0; SELECT * FROM backward_trace(above, sales)")
        .unwrap_err();
    assert!(error.to_string().contains("cannot trace `r`: lineage does not pass through a recursive query"), "{error}");
    assert_eq!(session.backward_trace("above", &[0], "r").unwrap().len(), 1);
}

#[test]
fn column_lineage_follows_expressions_to_base_columns() {
    let view = "CREATE VIEW q AS SELECT upper(region) AS r, best / (SELECT max(year) FROM sales) AS ratio, 1 AS one FROM by_region;";
    let expected = json!([
        ["r", "cities", "region"],
        ["ratio", "sales", "amount"],
        ["ratio", "sales", "year"],
        ["one", null, null]
    ]);
    assert_eq!(answer(&format!("{BY_CITY} {view} SELECT * FROM column_lineage(q)")), expected);
    let mut session = session();
    session.sql(BY_CITY).unwrap();
    assert_eq!(session.column_lineage("europe").unwrap()[1][0].column, "amount");
}

#[test]
fn bin_floors_numbers_and_truncates_times() {
    assert_eq!(
        answer("SELECT bin(-3, 5), bin(7, 2.5), bin(-0.5, 1), bin(9007199254740993, 1), bin(NULL, 5)"),
        json!([[-5, 5.0, -1.0, 9007199254740993_i64, null]])
    );
    let decimal =
        "SELECT bin(0.3, 0.1), decimal_bin(0.3, 0.1), decimal_bin(-0.61, 0.2), decimal_bin(CAST(0.7 AS FLOAT), 0.1)";
    assert_eq!(answer(decimal), json!([[0.2, 0.3, -0.8, 0.7]]));
    let times = "SELECT bin(date '2013-07-07', 'week'), bin(date '1969-12-31', 'year'), bin(timestamp '2013-07-07 09:45:00', 'hour'), bin(timestamp '2013-07-07 09:45:00', 'week')";
    assert_eq!(answer(times), json!([["2013-07-01", "1969-01-01", "2013-07-07T09:00:00", "2013-07-01T00:00:00"]]));
}

#[tokio::test]
async fn the_library_works_inside_an_async_runtime() {
    assert_eq!(answer("SELECT count(*) FROM sales"), json!([[5]]));
}
