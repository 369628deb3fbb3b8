//! The links that give an example are listed, and the chosen one is written into the dashboard.

use super::*;

#[test]
fn an_example_tells_which_table_to_link_through() {
    let flown =
        |end: &str| format!("SELECT state, count(*) AS n FROM flights JOIN airports ON {end} = code GROUP BY 1");
    let tables = "# Mine.\ntables = { flights = 'flights.csv', airports = 'airports.csv' }\n";
    let folder = Folder::new();
    folder
        .write("flights.csv", "origin,dest\nJFK,LAX\nJFK,SFO\nLAX,AUS\nAUS,JFK\nSFO,JFK\n")
        .write("airports.csv", "code,state\nJFK,NY\nLAX,CA\nSFO,CA\nAUS,TX\n")
        .write(
            "d.toml",
            [tables, &view_of("to", &flown("dest")), &view_of("from", &flown("origin")), "link = 'none'\n"].concat(),
        );
    let play = |states: &[&str], more: Value| {
        let mut example = json!({"do": "link_by_example", "view": "from", "keys": Value::from_iter(states.iter().map(|own| json!({"state": own})))});
        example.as_object_mut().unwrap().extend(more.as_object().unwrap().clone());
        let pick = json!({"do": "pick", "view": "to", "keys": [{"state": "NY"}]});
        folder.run_with_input(&["play", "d.toml"], &format!("{pick}\n{example}\n"))
    };
    let links = |step: &Value, field: &str| {
        Vec::from_iter(
            step[field]
                .as_array()
                .unwrap()
                .iter()
                .map(|own| format!("{} {}", own["link"], own["through"]).replace('"', "")),
        )
    };
    assert_eq!(links(&play(&["CA", "TX"], json!({})).json()[2], "links"), ["filter flights", "highlight flights"]);
    assert_eq!(links(&play(&["NY"], json!({"as": "highlight"})).json()[2], "links"), ["highlight airports"]);
    let none = play(&["CA"], json!({})).json().remove(2);
    assert_eq!(
        (&none["links"], &none["inexact"][0]["extra"], &none["summary"]),
        (&json!([]), &json!(1), &json!("No link gives just these marks."))
    );
    play(&["CA"], json!({"choose": 0})).fails_saying(&["no link 0"]);

    let chosen = play(&["NY"], json!({"as": "filter", "choose": 0})).json().remove(2);
    assert_eq!(chosen["views"]["from"], json!([{"state": "NY", "n": 2}]));
    let text = folder.read("d.toml");
    assert!(text.starts_with("# Mine.") && text.ends_with("link = \"filter\"\nthrough = \"airports\"\n"), "{text}");
    let alone = json!({"do": "link_by_example", "view": "from", "keys": []}).to_string();
    folder.run_with_input(&["play", "d.toml"], &alone).fails_saying(&["nothing is selected"]);
}
