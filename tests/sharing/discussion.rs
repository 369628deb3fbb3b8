//! Comments and trails: how they are found, who may change them, and that they are kept.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use provis_dashboard::{Dashboard, Options};
use provis_model::spec::Spec;
use provis_model::{Event, link::Link};
use provis_sharing::{Change, Commons, Companion, Draft, Forum, News, Store};

use super::*;
use crate::support::in_repository;

/// The discussion as a visitor finds it after some events.
fn reading_after(site: &Site, events: &[Value]) -> Value {
    let mut visitor = site.visit();
    visitor.apply(events).unwrap();
    visitor.wait_until(|own| own.facts["reading"]["selects"] == true).unwrap();
    visitor.facts["reading"].clone()
}

#[test]
fn a_comment_is_found_by_its_rows_and_settings_and_is_related_to_those_that_overlap() {
    let folder = Folder::with_sales();
    let site = Site::of(&folder, &[]);
    let first = site.post("first", json!({"text": "Two sales", "link": TWENTIES}));
    let reply =
        site.post("second", json!({"text": "And none later", "parent": first, "link": "?cities.pick=(city:Bern)"}));
    let brush = |x: [u8; 2]| json!({"do": "brush", "view": "amounts", "x": x});
    let same = [
        vec![brush([16, 33])],
        vec![json!({"do": "pick", "view": "amounts", "keys": [{"amount": 20}]})],
        vec![json!({"do": "where", "view": "cities", "sql": "day BETWEEN '2024-02-01' AND '2024-02-20'"})],
        vec![brush([20, 40]), json!({"do": "pick", "view": "cities", "keys": [{"city": "Oslo"}, {"city": "Lima"}]})],
    ];
    for events in same {
        let reading = reading_after(&site, &events);
        assert_eq!((&reading["here"], &reading["exact"]), (&json!([first]), &json!([first])), "{events:?}");
    }
    assert_eq!(reading_after(&site, &[brush([30, 36])])["exact"], json!([reply]));
    let wider = reading_after(&site, &[brush([0, 30])]);
    assert_eq!((&wider["here"], &wider["related"]), (&json!([]), &json!([[first, 0.5]])));
    let sorted = reading_after(&site, &[brush([20, 30]), json!({"do": "sort", "view": "cities", "by": "total"})]);
    assert_eq!((&sorted["here"], &sorted["related"]), (&json!([]), &json!([[first, 1.0]])));
    assert_eq!(reading_after(&site, &[brush([0, 20])])["related"], json!([]));
}

#[test]
fn a_note_follows_its_rows_into_other_views_and_new_data() {
    let folder = Folder::with_sales();
    let note = json!({"text": "Look here", "link": TWENTIES, "note": true});
    Site::of(&folder, &[]).post("first", note);
    // Whether the tooltip of each city's bar, from the left, tells of the note.
    let noted = || {
        let site = Site::of(&folder, &[]);
        let mut visitor = site.visit();
        visitor.wait_until(|own| own.facts["reading"].is_object()).unwrap();
        let mut cities = Vec::new();
        for x in (700..1250).step_by(25) {
            visitor.ask(json!({"is": "move", "at": [x, 640]})).unwrap();
            let tooltip = visitor.layers.last().unwrap();
            let city = ["Bern", "Lima", "Oslo", "Pune"].into_iter().find(|city| tooltip.contains(city));
            cities.extend(city.filter(|city| tooltip.contains("Note 1: Look here") && !cities.contains(city)));
        }
        cities.sort_unstable();
        cities
    };
    assert_eq!(noted(), ["Lima", "Oslo"]);
    folder.write("sales.csv", folder.read("sales.csv").replace("2024-01-05", "2024-01-01,Pune,21\n2024-01-05"));
    assert_eq!(noted(), ["Lima", "Oslo", "Pune"]);
}

#[test]
fn visits_and_comments_feed_scented_controls() {
    let folder = Folder::with_sales();
    let control =
        |name, scent| format!("[[control]]\nname = '{name}'\nkind = 'list'\ncolumn = 'city'\nscent = '{scent}'\n");
    folder.write("d.toml", [DASHBOARD, &control("seen", "visits"), &control("said", "comments")].concat());
    let store = Arc::new(Store::at(folder.path("talk.sqlite")));
    let mut dashboard = Dashboard::open(&Spec::read(&folder.path("d.toml")).unwrap(), &Options::default()).unwrap();
    let commons = Commons::new(dashboard.replica(), store.clone(), true, None);
    for link in ["?said.set=(Lima,Oslo)", "?said.set=(Oslo)", ""] {
        store
            .change("first", &Change::Post(Draft { text: "Hm".into(), link: link.into(), ..Draft::default() }))
            .unwrap();
    }
    let there = Arc::new(dashboard.replica().at(&Link::parse("?seen.set=(Bern)").unwrap()).unwrap());
    let mut people = [(); 2].map(|()| Companion::start(commons.clone(), "", || {}));
    people.iter_mut().for_each(|person| person.go(&there));
    let traffic = eventually("both visits are counted", || {
        let traffic = people[0]
            .news()
            .into_iter()
            .filter_map(|news| if let News::Traffic(own) = news { Some(own) } else { None });
        traffic.into_iter().find(|own| own.visits.iter().flatten().any(|(_, count)| *count == 2))
    });
    dashboard.take_traffic(traffic).unwrap();
    dashboard.apply(&Event::from_json(&json!({"do": "clear"})).unwrap()).unwrap();
    let scent = |name| json!(dashboard.snapshot().state(name).unwrap().choices().unwrap()[..3]);
    assert_eq!(scent("seen"), json!([["Bern", 2], ["Lima", 0], ["Oslo", 0]]));
    assert_eq!(scent("said"), json!([["Bern", 0], ["Lima", 1], ["Oslo", 2]]));
}

#[test]
fn a_deleted_comment_leaves_its_replies_and_a_bad_one_is_refused() {
    let folder = Folder::with_sales();
    let site = Site::of(&folder, &[]);
    let first = site.post("first", json!({"text": "Secret"}));
    let reply = site.post("second", json!({"text": "Reply", "parent": first}));
    site.ask("first", &format!("DELETE /api/comments/{first}"), Value::Null);
    let talk = site.get("comments");
    assert_eq!((&talk["comments"][0]["deleted"], &talk["comments"][1]["text"]), (&json!(true), &json!("Reply")));
    assert!(!talk.to_string().contains("Secret"));
    assert_eq!(site.send(&format!("GET /api/comments?after={}", talk["revision"]), &[], Value::Null).0, 204);
    site.ask("second", &format!("DELETE /api/comments/{reply}"), Value::Null);
    assert_eq!(site.get("comments")["comments"], json!([]));
    for (comment, status, says) in [
        (json!({"text": " "}), 400, "empty"),
        (json!({"text": "x".repeat(5001)}), 400, "5000"),
        (json!({"text": "x", "link": "?nothing.clear"}), 400, "nothing"),
        (json!({"text": "x", "parent": first}), 404, "gone"),
        (json!({"text": "x", "author": "second"}), 400, "author"),
        (json!({"drawings": [{"kind": "box", "view": "cities", "points": [[0, 0]]}]}), 400, "points"),
    ] {
        let (own, answer) = site.send("POST /api/comments", &[("Provis-Name", "first")], comment);
        assert!(own == status && answer["error"].as_str().unwrap().contains(says), "{own} {answer}");
    }
}

#[test]
fn every_acknowledged_comment_survives_a_kill_during_writes() {
    let (folder, mut acknowledged) = (Folder::with_sales(), Vec::new());
    for round in 0..5 {
        let (site, count) = (Site::of(&folder, &[]), AtomicUsize::new(0));
        let write = |writer: usize| {
            let texts = (0..).map(|at| format!("{round} {writer} {at} {}", "x".repeat(4000)));
            let answers = texts.map_while(|text| {
                let body = json!({"text": text, "caption": "All"}).to_string();
                Some((site.try_send("POST /api/comments", &[("Provis-Name", "first")], &body).ok()?.status(), text))
            });
            let stored = answers.filter(|(status, _)| status.is_success()).map(|(_, text)| text);
            Vec::from_iter(stored.inspect(|_| _ = count.fetch_add(1, Ordering::Relaxed)))
        };
        std::thread::scope(|scope| {
            let writers = [0, 1, 2, 3].map(|writer| scope.spawn(move || write(writer)));
            while count.load(Ordering::Relaxed) < 3 + 5 * round && !writers[0].is_finished() {
                std::thread::yield_now();
            }
            let killed =
                std::process::Command::new("sh").args(["-c", &format!("kill -9 {}", site.0.process.id())]).status();
            assert!(killed.unwrap().success());
            acknowledged.extend(writers.into_iter().flat_map(|writer| writer.join().unwrap()));
        });
    }
    let talk = Site::of(&folder, &[]).get("comments");
    let stored = Vec::from_iter(talk["comments"].as_array().unwrap().iter().map(|own| own["text"].as_str().unwrap()));
    assert!(acknowledged.len() >= 65 && acknowledged.iter().all(|text| stored.contains(&text.as_str())));
    assert!(stored.iter().all(|text| text.ends_with(&"x".repeat(4000))));
}

#[test]
fn a_file_that_is_no_discussion_is_refused_and_left_alone() {
    let folder = Folder::with_sales();
    std::fs::copy(in_repository("tests/fixtures/format-1/history.sqlite"), folder.path("h.sqlite")).unwrap();
    for (file, says) in [("h.sqlite", "some other database"), ("sales.csv", "not a database")] {
        let before = std::fs::read(folder.path(file)).unwrap();
        folder.run(&["serve", "d.toml", "--port", "0", "--discussion", file]).fails_saying(&[file, says]);
        assert_eq!(std::fs::read(folder.path(file)).unwrap(), before);
    }
}

#[test]
fn a_format_1_discussion_opens_whole_and_its_links_lead_where_they_did() {
    let (folder, fixtures) = (Folder::new(), in_repository("tests/fixtures/format-1"));
    for (from, to) in [
        ("controls.toml", "d.toml"),
        ("sales.csv", "sales.csv"),
        ("shops.csv", "shops.csv"),
        ("discussion.sqlite", "t.sqlite"),
    ] {
        std::fs::copy(fixtures.join(from), folder.path(to)).unwrap();
    }
    // The fixture writes a drawing's single-precision numbers at full length.
    let expected = std::fs::read_to_string(fixtures.join("discussion.json")).unwrap();
    let expected =
        [0.1_f32, 0.2].iter().fold(expected, |text, at| text.replace(&f64::from(*at).to_string(), &at.to_string()));
    let expected: Value = serde_json::from_str(&expected).unwrap();
    let site = Site::of(&folder, &["--discussion", "t.sqlite"]);
    assert_eq!((&site.get("comments"), &site.get("visits")), (&expected["comments"], &expected["visits"]));
    for (link, total) in expected["totals"].as_object().unwrap() {
        assert_eq!(site.get(&format!("views/total?link={}", encoded(link))), *total, "{link}");
    }
    assert_eq!(folder.run(&["token", "list", "d.toml", "--discussion", "t.sqlite"]).succeeds().out, "first\n");
}

#[test]
fn a_drawing_comes_back_with_the_numbers_that_it_was_given() {
    let folder = Folder::with_sales();
    let (site, drawings) =
        (Site::of(&folder, &[]), json!([{"kind": "line", "view": "cities", "points": [[0.1, 0.2], [0.7, 0.9]]}]));
    site.post("first", json!({"drawings": drawings}));
    assert_eq!(site.get("comments")["comments"][0]["drawings"], drawings);
}
