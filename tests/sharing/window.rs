//! The discussion in the real window: on its own store, and on a server's.

use provis_sharing::{Forum, Store};

use super::*;
use crate::support::desktop::{Desktop, light};

const SIZE: [usize; 2] = [1200, 600];

impl Desktop {
    /// With something selected, and the panel open.
    fn discussing(folder: Folder, options: &[&str]) -> Self {
        let desktop = Self::show(folder, SIZE, 1, &[&["--link", TWENTIES, "--name", "first"], options].concat());
        desktop.click(545, 27);
        eventually("the panel is open", || (desktop.screen().at(1190, 590) == light().card).then_some(()));
        desktop
    }

    #[track_caller]
    fn expect_drawing(&self, is_shown: bool) {
        let drawn = || self.screen().part(450..860, 60..560).count(light().danger);
        eventually("the drawing is as it should be", || ((drawn() > 100) == is_shown).then_some(()));
    }
}

#[test]
fn a_comment_that_is_drawn_in_the_window_is_stored_and_shows_whenever_its_rows_are_selected() {
    let desktop = Desktop::discussing(Folder::with_sales(), &["--discussion", "talk.sqlite"]);
    desktop.click(1006, 184);
    desktop.input("mousemove 800 150 mousedown 1 mousemove 700 250 mousemove 600 350 mouseup 1");
    desktop.expect_drawing(true);
    desktop.click(1000, 135);
    desktop.input("type February");
    desktop.click(913, 240);
    let store = Store::at(desktop.folder.path("talk.sqlite"));
    let comment = eventually("the comment is stored", || store.talk().unwrap().comments.first().cloned());
    assert_eq!([&comment.author, &comment.said.text, &comment.said.link], ["first", "February", TWENTIES]);
    assert_eq!(comment.said.drawings[0].view, "cities");
    let listed = || desktop.screen().part(885..1190, 275..360).count(light().accent) > 100;
    eventually("the window lists the comment, and has put its pen away", || listed().then_some(()));
    desktop.click(120, 150);
    desktop.expect_drawing(false);
    desktop.click(285, 500);
    desktop.expect_drawing(true);
}

#[test]
fn a_window_that_joins_a_server_has_its_comments_and_trades_selections_with_it() {
    let folder = Folder::with_sales();
    let site = Site::of(&folder, &[]);
    let arrow = json!({"kind": "arrow", "view": "cities", "points": [[0.9, 0.1], [0.2, 0.7]]});
    site.post("second", json!({"link": "?amounts.pick=(amount:20)", "drawings": [arrow]}));
    let desktop = Desktop::discussing(Folder::with_sales(), &["--join", &site.url()]);
    desktop.expect_drawing(true);
    desktop.click(900, 82);
    eventually("the window's selection is published", || {
        (site.get("selections")["selections"][0]["rows"] == 2).then_some(())
    });
    desktop.click(1000, 160);
    desktop.input("type Agreed");
    eventually("the server has the comment", || {
        // The button is off until the window has taken in the text, and again once that is posted.
        desktop.click(913, 268);
        (site.get("comments")["comments"][1]["text"] == "Agreed").then_some(())
    });
    let bars = || desktop.screen().part(450..860, 90..560).count(light().accent);
    let before = bars();
    site.ask(
        "",
        "PUT /api/selections/lima",
        json!({"table": "sales", "digest": site.digest("sales"), "keys": [{"city": "Lima"}]}),
    );
    eventually("only Lima's 25 of the 53 are left", || {
        ((bars() as f64 / before as f64 - 25.0 / 53.0).abs() < 0.03).then_some(())
    });
}
