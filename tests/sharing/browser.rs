//! The page, in a real browser.

use super::chromium::Browser;
use super::*;

const DESKTOP: [u32; 2] = [1240, 600];
/// A drawing's line, in the light theme.
const DRAWN: &str = r##"$('#board path[stroke="#b93815"]')"##;

/// The amounts' bars stand at about x = 95, 190, 290 and 385.
fn open(url: &str, size: [u32; 2]) -> Browser {
    let mut browser = Browser::open(url, size);
    browser.wait_for_text("#board", "6");
    browser
}

#[test]
fn a_comment_with_a_drawing_is_found_from_a_second_browser_by_another_way_to_its_rows() {
    let folder = Folder::with_sales();
    let site = Site::of(&folder, &[]);
    let mut first = open(&site.url(), DESKTOP);
    first.drag([225.0, 300.0], [350.0, 300.0]);
    first.wait_for("location.search.startsWith('?v=1&amounts.brush=x:(')");
    first.wait_for_text("#board", "2\nof 6 rows selected");
    first.click("#pens button", "Arrow");
    first.wait_for("$('#pens .on')");
    first.drag([800.0, 150.0], [700.0, 380.0]);
    first.wait_for("!$('#unsketch').hidden");
    first.type_in("#name", "first");
    first.type_in("#text", "Both in February");
    first.click("#post", "");
    first.wait_for_text("#list", "Both in February");
    let comment = site.get("comments")["comments"][0].take();
    assert_eq!((&comment["drawings"][0]["kind"], &comment["drawings"][0]["view"]), (&json!("arrow"), &json!("cities")));

    let mut second = open(&site.url(), DESKTOP);
    second.wait_for_text("#list", "Nobody has commented");
    assert_eq!(second.value(&format!("{DRAWN} === null")), true);
    second.drag([290.0, 450.0], [290.0, 450.0]);
    second.wait_for("location.search == '?v=1&amounts.pick=(amount:20)'");
    second.wait_for_text("#list", "Both in February");
    second.wait_for(DRAWN);
    second.click("#list button", "Reply");
    second.wait_for("!$('#replying').hidden");
    second.type_in("#name", "second");
    second.type_in("#text", "So they are");
    second.click("#post", "");
    first.wait_for_text("#list .reply", "So they are");
    assert_eq!(first.value("$('#list .reply').textContent.includes('Delete')"), false);

    second.value("history.go(-2)");
    second.wait_for(&format!("location.search == '' && !{DRAWN} && !$('#board').textContent.includes('selected')"));
    second.value("history.forward()");
    second.wait_for_text("#board", "2\nof 6 rows selected");
    second.click("#board text", "Clear all");
    second.wait_for_text("#list", "Nobody has commented");
    second.click("#tab-all", "");
    second.type_in("#search", "FEBRUARY both");
    second.wait_for("$('#list').textContent.startsWith('1 comment') && $('#list img').naturalWidth > 0");
    second.click("#list a", "first");
    second.wait_for("$('#heading').textContent == 'first'");
    second.click("#list img", "");
    second.wait_for(&format!("location.search == {} && {DRAWN}", comment["link"]));
}

#[test]
fn a_phone_with_a_token_makes_and_plays_a_trail_and_reconnects_after_a_restart() {
    let folder = Folder::with_sales();
    let (token, site) = (issue(&folder, "first"), Site::of(&folder, &["--tokens"]));
    let mut phone = open(&format!("{}{TWENTIES}#token={token}", site.url()), [390, 800]);
    assert_eq!(phone.value("[location.hash, document.documentElement.scrollWidth <= 390]"), json!(["", true]));
    phone.wait_for_text("#heading", "20");
    phone.click("#tab-trails", "");
    phone.click("#add-stop", "");
    phone.click("#board text", "Clear all");
    phone.wait_for("location.search == ''");
    phone.click("#add-stop", "");
    phone.type_in("#trail-name", "A tour");
    phone.click("#save-trail", "");
    phone.click("#list button", "Play");
    phone.click("#tour button", "Pause");
    phone.wait_for(&format!("location.search == '{TWENTIES}'"));
    phone.click("#tab-here", "");
    phone.type_in("#text", "Half written");

    let port = site.0.authority.rsplit(':').next().unwrap().to_owned();
    drop(site);
    phone.wait_for("!$('#status').hidden");
    let _site = Site::of(&folder, &["--tokens", "--port", &port]);
    phone.wait_for("$('#status').hidden");
    phone.wait_for_text("#board", "2\nof 6");
    phone.click("#post", "");
    phone.wait_for_text("#list", "Half written");
    phone.click("#tour button", "Next");
    phone.wait_for("location.search == ''");
    folder.run(&["token", "revoke", "d.toml", "first"]).succeeds();
    phone.wait_for("$('#gate').open");
}

#[test]
fn markup_in_comments_names_and_data_stays_text() {
    let (folder, markup) = (Folder::with_sales(), "</text><b id=planted>&amp;");
    folder.write("sales.csv", folder.read("sales.csv").replace("Oslo", markup));
    let site = Site::of(folder.write("d.toml", DASHBOARD.replace("Sales", markup)), &[]);
    let link = format!("?cities.pick=(city:{})", encoded(markup));
    let trail = site.ask(
        &encoded(markup),
        "POST /api/trails",
        json!({"name": markup, "stops": [{"link": link, "caption": markup}]}),
    );
    let drawing = json!({"kind": "text", "view": "amounts", "points": [[0.1, 0.1]], "text": markup});
    site.post(
        &encoded(markup),
        json!({"text": markup, "link": link, "note": true, "drawings": [drawing], "trail": trail["id"]}),
    );
    let mut browser = open(&(site.url() + &link), DESKTOP);
    browser.click("#list button", "Play");
    browser.wait_for_text("#tour", markup);
    browser.click("#list a", "");
    browser.wait_for("$('#list img').naturalWidth > 0");
    for part in ["title", "#board", "#heading", "#list a", "#list h2"] {
        browser.wait_for_text(part, markup);
    }
    assert_eq!(browser.value("$('#planted, b') === null"), true);
    let picture =
        String::from_utf8(site.try_send("GET /api/comments/1/picture.svg", &[], "").unwrap().into_body()).unwrap();
    assert!(picture.contains("&lt;/text&gt;&lt;b id=planted&gt;&amp;amp;") && !picture.contains("<b "));
}
