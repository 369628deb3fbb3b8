//! Questions put by mouse, in the real window.

use provis_scene::Color;

use super::*;
use crate::support::desktop::{Desktop, light};
use crate::support::eventually;

impl Desktop {
    /// Bars of three weeks' mean prices, and of two kinds' counts. Tea was dear in the first week.
    fn of_weeks() -> Self {
        let sale =
            |at: usize| format!("w{},{},{}\n", at % 3, ["tea", "coffee"][at % 2], at % 7 + [60, 10][1.min(at % 6)]);
        let bars = |name: &str, key: &str, value: &str| {
            view_of(name, &format!("SELECT {key}, {value} AS v FROM sales GROUP BY 1"))
                + &format!("mark = 'bar'\nx = '{key}'\ny = 'v'\n")
        };
        let (folder, views) = (Folder::new(), bars("weeks", "week", "avg(price)") + &bars("kinds", "kind", "count(*)"));
        folder.write("sales.csv", format!("week,kind,price\n{}", String::from_iter((0..600).map(sale))));
        folder.write("d.toml", format!("tables.sales = 'sales.csv'\n{views}"));
        Self::show(folder, [1200, 600], 1, &[])
    }

    #[track_caller]
    fn expect_colour(&self, what: &str, [x, y]: [usize; 2], colour: Color) {
        eventually(what, || (self.screen().at(x, y) == colour).then_some(()));
    }

    /// Clicks the item at some height on the first week's menu.
    fn choose_for_first_week(&self, y: usize) {
        self.input("mousemove 130 150 click 3");
        self.expect_colour("the menu is open", [140, 500], light().card);
        self.click(200, y);
    }
}

#[test]
fn an_explanation_shows_the_view_without_its_rows_and_a_click_selects_them() {
    let desktop = Desktop::of_weeks();
    desktop.choose_for_first_week(335);
    desktop.expect_colour("the panel is open", [1190, 590], light().card);
    desktop.point_at(1050, 215);
    desktop.expect_colour("the first week has fallen, with its old height behind", [110, 250], light().ghost);
    desktop.expect_colour("the coffee is not yet filtered", [580, 300], light().accent);
    desktop.input("click 1");
    desktop.expect_colour("only the tea is selected", [580, 300], light().ghost);
}

#[test]
fn a_what_if_changes_the_views_until_it_is_ended() {
    let desktop = Desktop::of_weeks();
    desktop.click(1040, 300);
    desktop.expect_colour("the tea is picked", [780, 300], light().dim);
    desktop.choose_for_first_week(491);
    desktop.expect_colour("the menu has its shorter page", [140, 500], light().accent);
    desktop.click(200, 197);
    desktop.expect_colour("without the tea, the first week is low", [145, 300], light().ghost);
    desktop.click(1160, 70);
    desktop.expect_colour("it is high again", [145, 300], light().accent);
}
