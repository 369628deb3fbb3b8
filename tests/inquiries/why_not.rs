//! Each kind of blocker is named with the rows that plain SQL says it removes, and its loosening brings them back.

use super::*;

/// The answer for a view of the trips, after some events.
fn why_not(sql: &str, events: &[Value], mut question: Value) -> (Trips, Dashboard, Value) {
    let trips = Trips::new(&format!("{VIEWS}{}", view_of("asked", sql)));
    let mut dashboard = trips.open(&Options::default());
    events.iter().for_each(|event| drop(apply(&mut dashboard, event)));
    (question["do"], question["view"]) = ("why_not".into(), "asked".into());
    let answer = ask(&mut dashboard, question);
    (trips, dashboard, answer)
}

fn count(trips: &Trips, test: &str) -> Value {
    trips.plain.rows(&format!("SELECT count(*) FROM trips WHERE {test}")).remove(0).remove(0)
}

#[test]
fn a_clause_of_the_query_is_named_and_its_loosening_brings_back_what_it_says() {
    let grouped = |test: &str| format!("SELECT town, count(*) AS n FROM trips WHERE {test} GROUP BY 1");
    let ranked = "SELECT town, count(*) AS n FROM trips GROUP BY 1";
    let cases = [
        (grouped("km > 300"), "filter", "km > 300", "true"),
        (grouped("id >= 0 AND fare <= 0.1"), "filter", "fare <= 0.1", "fare > 0.1"),
        (grouped("km BETWEEN 100 AND 120"), "filter", "km BETWEEN 100 AND 120", "km NOT BETWEEN 100 AND 120"),
        (grouped("day < DATE '2023-01-01'"), "filter", "day < '2023-01-01'", "true"),
        (grouped("town IN ('a', 'b')"), "filter", "town IN ('a', 'b')", "true"),
        (grouped("town <> 'g'"), "filter", "town <> 'g'", "true"),
        (grouped("mode = 'bus'"), "filter", "mode = 'bus'", "mode IS DISTINCT FROM 'bus'"),
        (grouped("town LIKE 'a%'"), "filter", "town LIKE 'a%'", "true"),
        (format!("{ranked} HAVING count(*) > 100"), "having", "count(*) > 100", "true"),
        (format!("{ranked} HAVING avg(fare) > 99"), "having", "avg(fare) > 99", "true"),
        (format!("{ranked} ORDER BY town LIMIT 2"), "limit", "LIMIT 2", "true"),
        (format!("{ranked} ORDER BY town DESC LIMIT 2 OFFSET 3"), "limit", "LIMIT 2 OFFSET 3", "true"),
    ];
    for (sql, kind, clause, removed) in cases {
        let (trips, _, answer) = why_not(&sql, &[], json!({"key": {"town": "g"}}));
        let [blocker] = &answer["why_not"].as_array().unwrap()[..] else { panic!("{sql}: {answer}") };
        let expected = [kind.into(), clause.into(), count(&trips, &format!("town = 'g' AND {removed}"))];
        assert_eq!(["kind", "clause", "rows"].map(|name| blocker[name].clone()), expected, "{sql}");
        assert!(blocker["examples"].as_array().unwrap().iter().all(|row| row["town"] == "g"));
        let loosenings = blocker["loosen"].as_array().unwrap();
        assert_eq!(loosenings.last().unwrap()["rows"], blocker["rows"], "{sql}: {blocker}");
        for own in loosenings {
            let changed = sql.replace("DATE ", "").replace(clause, own["clause"].as_str().unwrap());
            let mark = trips.plain.rows(&format!("SELECT CAST(n AS DOUBLE) FROM ({changed}) WHERE town = 'g'"));
            assert_eq!(json!(mark), json!([[own["value"]]]), "{changed}");
        }
    }
}

#[test]
fn the_loosening_is_the_smallest_that_gives_the_mark_or_the_height_asked_for() {
    let sql = "SELECT town, count(*) AS n FROM trips WHERE km > 300 GROUP BY 1";
    for (value, rank) in [(Value::Null, 0), (json!(10), 9)] {
        let (trips, _, answer) = why_not(sql, &[], json!({"key": {"town": "g"}, "value": value}));
        let km = trips.plain.rows("SELECT km FROM trips WHERE town = 'g' ORDER BY km DESC");
        let clauses =
            Vec::from_iter(answer["why_not"][0]["loosen"].as_array().unwrap().iter().map(|own| own["clause"].clone()));
        assert_eq!(clauses, [&km[rank], &km[km.len() - 1]].map(|own| format!("km >= {}", own[0])));
    }
    let (_, _, answer) = why_not(sql, &[], json!({"key": {"town": "g"}, "value": 1000}));
    assert_eq!(answer["why_not"][0]["loosen"][0]["enough"], false);
}

#[test]
fn a_join_is_named_however_it_is_written() {
    for from in [
        "trips JOIN roads ON town = one",
        "roads JOIN trips ON town = one",
        "trips, roads WHERE town = one",
        "roads LEFT JOIN trips ON town = one",
    ] {
        let (trips, _, answer) =
            why_not(&format!("SELECT town, count(*) AS n FROM {from} GROUP BY 1"), &[], json!({"key": {"town": "g"}}));
        let (blocker, all) = (&answer["why_not"][0], count(&trips, "town = 'g'"));
        assert_eq!(
            [&blocker["kind"], &blocker["clause"], &blocker["rows"], &blocker["loosen"][0]["rows"]],
            [&json!("join"), &json!("town = one"), &all, &all],
            "{from}"
        );
    }
    // There is a road from x, and no trip.
    let (_, _, answer) = why_not(
        "SELECT one, count(*) AS n FROM trips JOIN roads ON town = one GROUP BY 1",
        &[],
        json!({"key": {"one": "x"}}),
    );
    assert_eq!((&answer["why_not"][0]["table"], &answer["why_not"][0]["rows"]), (&json!("roads"), &json!(1)));
    assert!(answer["summary"].as_str().unwrap().starts_with("No row of trips has this key"));
    let (trips, _, answer) =
        why_not("SELECT town FROM trips WHERE town IN (SELECT one FROM roads)", &[], json!({"key": {"town": "g"}}));
    assert_eq!(answer["why_not"][0]["rows"], count(&trips, "town = 'g'"));
}

#[test]
fn a_selection_is_named_and_its_event_brings_the_rows_back() {
    let sql = "SELECT town, count(*) AS n FROM trips GROUP BY 1";
    for (event, kept) in [
        (json!({"do": "brush", "view": "km", "x": [50, 100]}), "km >= 50 AND km < 100"),
        (
            json!({"do": "brush", "view": "days", "x": ["2023-02-01", "2023-03-01"]}),
            "day >= '2023-02-01' AND day < '2023-03-01'",
        ),
        (json!({"do": "brush", "view": "points", "y": [10, 20]}), "fare >= 20 AND fare < 40"),
        (json!({"do": "pick", "view": "cities", "keys": [{"city": "Waco", "state": "TX"}]}), "false"),
        (json!({"do": "where", "view": "km", "sql": "id % 2 = 0"}), "id % 2 = 0"),
    ] {
        let (trips, mut dashboard, answer) =
            why_not(sql, std::slice::from_ref(&event), json!({"key": {"town": "g"}, "value": 25}));
        let blocker = &answer["why_not"][0];
        assert_eq!(
            [&blocker["view"], &blocker["rows"]],
            [&event["view"], &count(&trips, &format!("town = 'g' AND NOT ({kept})"))]
        );
        assert_eq!(
            blocker["loosen"].as_array().unwrap().last().unwrap()["value"].as_f64(),
            count(&trips, "town = 'g'").as_f64(),
            "{blocker}"
        );
        for own in blocker["loosen"].as_array().unwrap() {
            apply(&mut dashboard, &own["event"]);
            let height = shown(&dashboard, "asked").into_iter().find(|row| row[0] == "g").unwrap()[1].as_f64();
            assert!(height == own["value"].as_f64() && height >= Some(25.0), "{own}");
        }
    }
}

#[test]
fn several_blockers_each_have_their_rows_and_a_key_with_none_says_so() {
    let sql = "SELECT town, count(*) AS n FROM trips WHERE km > 100 GROUP BY 1 HAVING count(*) > 90";
    let picked = [json!({"do": "where", "view": "modes", "sql": "fare < 60"})];
    let (trips, mut dashboard, answer) = why_not(sql, &picked, json!({"key": {"town": "g"}}));
    let mut found =
        Vec::from_iter(answer["why_not"].as_array().unwrap().iter().map(|own| json!([own["kind"], own["rows"]])));
    assert_eq!(found[0][0], "having", "what would do by itself comes first");
    found.sort_by_key(ToString::to_string);
    let of_town = |test: &str| count(&trips, &format!("town = 'g' AND {test}"));
    let expected = json!([
        ["filter", of_town("km <= 100")],
        ["having", of_town("km > 100 AND fare < 60")],
        ["selection", of_town("(fare >= 60 OR km <= 5)")]
    ]);
    assert_eq!(json!(found), expected);
    for (view, key, says) in [
        ("asked", json!({"town": "z"}), "No rows have this key"),
        ("modes", json!({"mode": "boat"}), "No rows have this key"),
    ] {
        let answer = ask(&mut dashboard, json!({"do": "why_not", "view": view, "key": key}));
        assert!(answer["why_not"] == json!([]) && answer["summary"].as_str().unwrap().contains(says), "{answer}");
    }
    apply(&mut dashboard, &json!({"do": "clear"}));
    let whole = ask(&mut dashboard, json!({"do": "why_not", "view": "network", "key": {"town": "g"}}));
    assert!(whole["summary"].as_str().unwrap().contains("has them all"), "{whole}");
}
