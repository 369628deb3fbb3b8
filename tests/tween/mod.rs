//! Tables that animate between results. The examples are those of the Data Tweening paper.

mod drawing;
mod generated;
mod headings;
mod replay;

use arrow::array::RecordBatch;
use provis_data::Table;
use provis_lineage::{Catalog, Engine, Relation};
use provis_tween::Session;
use serde_json::{Value, json};

use crate::support::command::Folder;

const ENROLMENT: &str = "\
StudentId,EnrollmentYear,Dept
1,2012,ECE
2,2013,CSE
3,2012,CSE
4,2012,ECE
5,2013,CSE
6,2013,ECE
";
const STUDENTS: &str = "SELECT StudentId, EnrollmentYear, Dept FROM t E";
const PIVOT: &str =
    r#"SELECT * FROM (SELECT EnrollmentYear, Dept FROM t E) PIVOT (COUNT(Dept) FOR Dept IN ("ECE", "CSE")) ORDER BY 1"#;

fn session(tables: &[(&str, RecordBatch)]) -> Session {
    let mut catalog = Catalog::default();
    for (name, batch) in tables {
        let table = Table::from_batches(&batch.schema(), std::slice::from_ref(batch)).unwrap();
        catalog.insert(name, Ok(Relation::base(name, table).into()));
    }
    Session::new(Engine::new(1 << 30).unwrap(), catalog)
}

/// What the command prints for queries over one table, `t`. Every tween is replayed.
#[track_caller]
fn tweens(csv: &str, room: usize, queries: &[&str]) -> Vec<Value> {
    let (folder, rows) = (Folder::new(), room.to_string());
    let arguments = [&["tween", "--format", "json", "--rows", &rows, "-t", "t=t.csv"], queries].concat();
    let printed = folder.write("t.csv", csv).run(&arguments).json();
    assert_eq!(printed.len(), queries.len() - 1);
    printed.iter().for_each(|tween| replay::check(tween, room));
    printed
}

fn steps(tween: &Value) -> &[Value] {
    tween["steps"].as_array().unwrap()
}

fn ops(tween: &Value) -> String {
    steps(tween).iter().map(|step| step["op"].as_str().unwrap()).collect::<Vec<_>>().join(" ")
}

fn captions(tween: &Value) -> Vec<&str> {
    let mut captions: Vec<_> = steps(tween).iter().map(|step| step["caption"].as_str().unwrap()).collect();
    captions.dedup();
    captions
}

#[track_caller]
fn first<'a>(tween: &'a Value, op: &str) -> &'a Value {
    steps(tween).iter().find(|step| step["op"] == op).unwrap()
}

fn numbers(count: usize, value: impl Fn(usize) -> String) -> String {
    (0..count).fold("x,y\n".to_owned(), |csv, row| csv + &value(row) + "\n")
}

#[test]
fn the_pivot_of_figures_1_and_2_groups_counts_nests_and_rotates_and_comes_back() {
    let [there, back] = tweens(ENROLMENT, 20, &[STUDENTS, PIVOT, STUDENTS]).try_into().unwrap();
    let folding = "order emphasize separate insert emphasize delete nest bridge deemphasize";
    assert_eq!(ops(&there), format!("{folding} order emphasize separate nest rotate rotate bridge deemphasize"));
    assert_eq!(
        first(&there, "nest")["values"],
        json!([[2012, "ECE", 2], [2013, "CSE", 2], [2012, "CSE", 1], [2013, "ECE", 1]])
    );
    assert_eq!(there["new"]["rows"], json!([[2012, 2, 1], [2013, 1, 2]]));
    assert_eq!(there["matches"], json!([[0, 0], [1, 1], [2, 0], [3, 0], [4, 1], [5, 1]]));
    assert_eq!(back["matches"], json!([[0, 0], [0, 2], [0, 3], [1, 1], [1, 4], [1, 5]]));
    assert!(
        ops(&back)
            .starts_with("emphasize separate rotate rotate unnest bridge deemphasize emphasize separate delete unnest")
    );
}

#[test]
fn the_ambiguous_cause_of_figure_6_is_the_city_and_not_the_name() {
    let csv = "FirstName,LastName,City\nAngelica,Smith,London\nSam,Lee,Berlin\nSam,Smith,London\n";
    let all = "SELECT FirstName, LastName, City FROM t";
    let [tween] = tweens(csv, 20, &[all, &format!("{all} WHERE City <> 'London'")]).try_into().unwrap();
    assert_eq!(ops(&tween), "emphasize annotate delete deemphasize");
    assert_eq!(captions(&tween), ["2 rows leave: City <> 'London'"]);
    assert_eq!([&first(&tween, "annotate")["cells"], &tween["matches"]], [&json!([[0, 2], [2, 2]]), &json!([[1, 0]])]);
}

#[test]
fn the_ambiguous_lineage_of_figure_7_is_settled_where_the_papers_guess_is_wrong() {
    let csv = "EmployeeId,FirstName,LastName,City\n131256,Angelica,Smith,London\n100001,Sam,Lee,Berlin\n200159,Sam,Smith,Berlin\n";
    let old = "SELECT EmployeeId, FirstName, City FROM t WHERE LastName = 'Smith' ORDER BY EmployeeId DESC";
    let [tween] = tweens(csv, 20, &[old, "SELECT FirstName, LastName, City FROM t"]).try_into().unwrap();
    assert_eq!(tween["old"]["rows"], json!([[200159, "Sam", "Berlin"], [131256, "Angelica", "London"]]));
    // By values, the first Sam of Berlin would be taken.
    assert_eq!(tween["matches"], json!([[0, 2], [1, 0]]));
}

#[test]
fn the_backtracking_example_goes_back_to_the_first_count_only_when_that_is_much_nearer() {
    let queries =
        ["SELECT COUNT(*) FROM t WHERE x > 4", "SELECT COUNT(*) FROM t", "SELECT COUNT(*) FROM t WHERE x > 3"];
    let table = |fours: usize| {
        numbers(310, |row| {
            format!(
                "{},0",
                if row < 10 {
                    5
                } else if row < 10 + fours {
                    4
                } else {
                    1
                }
            )
        })
    };
    let [_, tween] = tweens(&table(1), 20, &queries).try_into().unwrap();
    assert_eq!(captions(&tween), ["Back to query 1, from which less changes", "Values of count(*) change: x > 3"]);
    assert_eq!(
        [&tween["backtrack"], &tween["matches"], &tween["new"]["rows"]],
        [&json!(0), &json!([[0, 0]]), &json!([[11]])]
    );
    assert_eq!(tweens(&table(299), 20, &queries)[1]["backtrack"], Value::Null);
    // As many rows as at first, but other rows.
    let others = tweens(
        &numbers(400, |row| format!("{row},0")),
        20,
        &["SELECT COUNT(*) FROM t WHERE x < 90", queries[1], "SELECT COUNT(*) FROM t WHERE x >= 310"],
    );
    assert_eq!(others[1]["backtrack"], Value::Null);
}

#[test]
fn scattered_changes_are_sorted_together_first() {
    let csv = numbers(7, |row| format!("{row},{}", 2010 + row % 2 * 5));
    let [out, back] =
        tweens(&csv, 20, &["SELECT * FROM t", "SELECT * FROM t WHERE y < 2015", "SELECT * FROM t"]).try_into().unwrap();
    assert_eq!(captions(&out), ["Sorted by y, to bring the changes together", "3 rows leave: y < 2015"]);
    assert_eq!([&first(&out, "delete")["rows"], &first(&back, "insert")["rows"]], [&json!([4, 5, 6]); 2]);
}

#[test]
fn a_large_result_plays_on_a_screenful_with_examples_and_counts() {
    let csv = numbers(50_000, |row| format!("{row},{}", row % 2));
    let queries = [
        "SELECT * FROM t",
        "SELECT * FROM t WHERE x < 48220",
        "SELECT y, count(*) FROM t WHERE x < 48220 GROUP BY y ORDER BY y",
    ];
    let [filter, group] = tweens(&csv, 10, &queries).try_into().unwrap();
    assert_eq!((captions(&filter), &filter["new"]["more"]), (vec!["1,780 rows leave: x < 48220"], &json!(48_210)));
    assert_eq!(first(&filter, "insert")["values"], json!([[48220, 0], [48221, 1], [48222, 0]]));
    assert_eq!(first(&group, "annotate")["notes"], json!(["and 24,105 more", "and 24,105 more"]));
    assert_eq!(group["matches"].as_array().unwrap().len(), 48_220);
}

#[test]
fn each_clause_is_named_as_the_cause_of_its_steps() {
    let csv = numbers(6, |row| format!("{},{}", row % 3, row / 4));
    let grouped = "SELECT x, count(*) AS n FROM t GROUP BY x";
    let session = [
        ("SELECT x FROM t", ""),
        ("SELECT x AS z, y FROM t", "Column x is now z; Column y arrives: new in SELECT"),
        ("SELECT y, x * 2 AS z FROM t", "Values of z change: SELECT changed; Columns take the order of SELECT"),
        ("SELECT y, x * 2 AS z FROM t LIMIT 4", "2 rows leave: LIMIT 4"),
        (
            "SELECT x FROM t",
            "Column x arrives: new in SELECT; Columns y, z leave: not in SELECT; 2 rows arrive: without LIMIT 4",
        ),
        ("SELECT x FROM t ORDER BY x DESC", "Rows take their new order: ORDER BY x DESC"),
        ("SELECT DISTINCT x FROM t ORDER BY x DESC", "6 rows fold into 3 groups: DISTINCT"),
        (
            "SELECT x, y, count(*) AS n FROM t GROUP BY 1, 2 ORDER BY x DESC, y",
            "3 groups split into 5 groups: GROUP BY x, y",
        ),
        (&format!("{grouped} ORDER BY x DESC"), "5 groups fold into 3 groups: GROUP BY x"),
        (&format!("{grouped} HAVING max(y) > 0 ORDER BY x DESC"), "1 group leaves: HAVING max(y) > 0"),
    ];
    let queries: Vec<&str> = session.iter().map(|(sql, _)| *sql).collect();
    for (tween, (sql, expected)) in tweens(&csv, 20, &queries).iter().zip(&session[1..]) {
        assert_eq!(captions(tween).join("; "), *expected, "{sql}");
    }
}

#[test]
fn a_join_keeps_each_row_and_unrelated_results_are_compared_by_value() {
    let joined = "SELECT x, tag FROM t JOIN (VALUES (1, 'a'), (1, 'b'), (2, 'c')) AS u(y, tag) USING (y) ORDER BY 1, 2";
    let queries = ["SELECT x FROM t", joined, "SELECT * FROM (VALUES (9, 'z'), (5, 'b'), (5, 'b')) AS v(x, tag)"];
    let [join, unrelated] = tweens("x,y\n5,0\n5,1\n6,2\n", 20, &queries).try_into().unwrap();
    assert_eq!([&join["matches"], &unrelated["matches"]], [&json!([[1, 0], [1, 1], [2, 2]]), &json!([[1, 1]])]);
    assert!(captions(&join)[0].starts_with("1 row leaves: JOIN (VALUES"));
    assert_eq!(
        captions(&unrelated),
        ["2 rows leave: no equal row in the new result", "2 rows arrive: new in this result"]
    );
}

#[test]
fn mistakes_name_their_query_and_write_nothing() {
    let folder = Folder::with_sales();
    let run =
        |arguments: &[&str]| folder.run(&[&["tween", "-t", "s=sales.csv", "SELECT * FROM s"], arguments].concat());
    run(&["SELECT amuont FROM s", "-o", "out.gif"]).fails_saying(&["query 2:1:8", "amount"]);
    run(&["DROP VIEW s", "--format", "json"]).fails_saying(&["query 2", "only read"]);
    run(&["--format", "json"]).fails_saying(&["two queries"]);
    assert_eq!((run(&["SELECT 1", "-o", "out.png"]).status, folder.path("out.gif").exists()), (2, false));
}
