//! The real window on a virtual display, driven by a real pointer.

use crate::support::command::{DASHBOARD, Folder};
use crate::support::desktop::{Desktop, light};
use crate::support::eventually;
use crate::support::picture::Picture;

const SIZE: [usize; 2] = [1200, 400];

impl Desktop {
    /// Three views side by side, of which the last is broken.
    fn open(scale: usize) -> Self {
        let folder = Folder::with_sales();
        folder.write("d.toml", format!("{DASHBOARD}[[view]]\nname = \"broken\"\nsql = \"SELECT amuont FROM sales\"\n"));
        let desktop = Self::show(folder, SIZE, scale, &["--record", "done.jsonl"]);
        // The loading bar has the bars' colour, but only in the middle.
        eventually("the views are drawn", || (desktop.view(0).count(light().accent) > 0).then_some(()));
        desktop
    }

    fn drag(&self, from: usize, to: usize) {
        self.point_at(from, 250);
        self.input("mousedown 1");
        (1..=4).for_each(|step| self.point_at((from * (4 - step) + to * step) / 4, 250));
        self.input("mouseup 1");
        self.point_at(2, 2);
    }

    fn view(&self, at: usize) -> Picture {
        let third = SIZE[0] * self.scale / 3;
        self.screen().part(at * third..(at + 1) * third, 90 * self.scale..(SIZE[1] - 30) * self.scale)
    }

    /// Waits until the cities' bars cover this share of what they cover with nothing selected.
    #[track_caller]
    fn expect_cities(&self, all: usize, share: f64) {
        let seen = || self.view(1).count(light().accent) as f64 / all as f64;
        eventually(&format!("the bars show {share} of the total"), || ((seen() - share).abs() < 0.015).then_some(()));
    }
}

/// The amounts' bars stand at about x = 90, 175, 260 and 345, and hold 5, 15, 53 and 73 of 146.
fn brush_and_pick(scale: usize) {
    let desktop = Desktop::open(scale);
    assert!(desktop.view(2).count(light().danger) > 20, "the broken view shows its error");
    let all = desktop.view(1).count(light().accent);

    desktop.drag(135, 305);
    desktop.expect_cities(all, 68.0 / 146.0);
    // By its middle, and then by its right edge.
    desktop.drag(220, 140);
    desktop.expect_cities(all, 20.0 / 146.0);
    desktop.drag(225, 135);
    desktop.expect_cities(all, 5.0 / 146.0);
    desktop.input("key Escape");
    desktop.expect_cities(all, 1.0);

    desktop.click(345, 300);
    desktop.point_at(2, 2);
    desktop.expect_cities(all, 73.0 / 146.0);
    desktop.point_at(175, 300);
    desktop.input("keydown shift click 1 keyup shift");
    desktop.point_at(2, 2);
    desktop.expect_cities(all, 88.0 / 146.0);

    // What was recorded leads to the same place.
    desktop.folder.write("d.toml", DASHBOARD);
    let steps = desktop.folder.run(&["play", "d.toml", "done.jsonl"]).json();
    let cities = steps.last().unwrap()["views"]["cities"].as_array().unwrap();
    assert_eq!(cities.iter().map(|city| city["total"].as_i64().unwrap()).sum::<i64>(), 88);
}

#[test]
fn saving_a_file_reloads_it_under_the_same_selection_and_a_bad_edit_leaves_the_last_good_state() {
    let desktop = Desktop::open(1);
    let all = desktop.view(1).count(light().accent);
    let errors = || desktop.screen().part(200..790, 50..120).count(light().danger);
    desktop.drag(135, 305);
    desktop.expect_cities(all, 68.0 / 146.0);
    // Oslo keeps its total, and so the axis its length, but none of it is in the brush any longer.
    let sales = desktop.folder.read("sales.csv");
    desktop.folder.write("sales.csv", sales.replace("Oslo,15", "Oslo,5").replace("Oslo,28", "Oslo,38"));
    desktop.expect_cities(all, 25.0 / 146.0);

    let sound = desktop.folder.read("d.toml");
    desktop.folder.write("d.toml", sound.replace("sum(amount)", "sum(amuont)"));
    eventually("the fault is shown", || (errors() > 0).then_some(()));
    desktop.expect_cities(all, 25.0 / 146.0);
    desktop.folder.write("d.toml", sound.replace("y = \"total\"", "y = \"total\"\nlink = \"none\""));
    desktop.expect_cities(all, 1.0);
    eventually("the fault is gone", || (errors() == 0).then_some(()));
}

#[test]
fn a_whole_drag_is_undone_and_redone_at_once_and_so_is_its_recording() {
    let desktop = Desktop::open(1);
    let all = desktop.view(1).count(light().accent);
    desktop.drag(135, 305);
    desktop.expect_cities(all, 68.0 / 146.0);
    desktop.drag(220, 140);
    desktop.expect_cities(all, 20.0 / 146.0);
    for (keys, share) in [("ctrl+z", 68.0 / 146.0), ("ctrl+z", 1.0), ("ctrl+shift+z", 68.0 / 146.0)] {
        desktop.input(&format!("key {keys}"));
        desktop.expect_cities(all, share);
    }
    desktop.folder.write("sound.toml", DASHBOARD);
    eventually("the recording leads to the same place", || {
        let steps = desktop.folder.run(&["play", "sound.toml", "done.jsonl"]).json();
        let totals = steps.iter().rev().take(3).map(|step| {
            let cities = step["views"]["cities"].as_array().unwrap();
            cities.iter().map(|city| city["total"].as_i64().unwrap()).sum::<i64>()
        });
        totals.eq([68, 146, 68]).then_some(())
    });
}

#[test]
fn the_workbench_opens_by_mouse_and_a_cell_filters_with_a_tween_that_can_be_scrubbed() {
    let desktop = Desktop::open(1);
    let count = |across, down, color| desktop.screen().part(across, down).count(color);
    desktop.click(1110, 27);
    eventually("the rows are drawn", || (count(140..220, 250..266, light().card) < 80 * 16).then_some(()));
    eventually("the views are gone", || (desktop.view(2).count(light().danger) == 0).then_some(()));
    // The first city is Oslo, and the second entry of its menu keeps the others.
    let is_open = || count(300..380, 269..274, light().axis) > 50;
    desktop.click(170, 258);
    eventually("the menu is open", || is_open().then_some(()));
    desktop.click(200, 346);
    eventually("the menu is closed", || (!is_open()).then_some(()));
    let leaving = light().card.toward(light().palette[5], 0.2);
    let scrub_to = |x, is_marked: bool| {
        eventually(&format!("at {x} on the slider, whether rows are marked to leave is {is_marked}"), || {
            desktop.click(x, 374);
            ((desktop.screen().count(leaving) > 2000) == is_marked).then_some(())
        })
    };
    scrub_to(540, true);
    scrub_to(1005, false);
    scrub_to(540, true);
}

#[test]
fn dragging_and_clicking_on_one_chart_filter_another() {
    brush_and_pick(1);
}

#[test]
fn the_same_gestures_work_at_twice_the_pixel_density() {
    brush_and_pick(2);
}
