//! The studio in the real window, by mouse.

use std::ops::Range;

use provis_model::spec::canvas::{Bound, Placing, ShapeKind};

use super::*;
use crate::support::desktop::{Desktop, light};
use crate::support::eventually;

const WINDOW: [usize; 2] = [1200, 760];
const EMPTY: &str = "[tables]\nshops = 'shops.csv'\nsales = 'sales.csv'
[[view]]\nname = 'left'\nmark = 'canvas'\n[[view]]\nname = 'right'\nmark = 'canvas'
[[canvas]]\nname = 'left'\n[[canvas]]\nname = 'right'\n";

/// What egui marks a choice with.
const CHOSEN: Color = Color([144, 209, 255, 255]);

type Part = [Range<usize>; 2];

/// Parts of the window while the studio is open.
const LEFT: Part = [16..434, 92..530];
const RIGHT: Part = [448..864, 92..530];

const BARS: Part = [940..1180, 202..340];

fn open(toml: &str) -> Desktop {
    let folder = shops();
    folder
        .write("sales.csv", "shop,x,y\nAda,1,5\nAda,2,15\nBo,3,25\nCy,4,5\nCy,5,35\nCy,6,36\nDi,7,12\n")
        .write("d.toml", toml);
    Desktop::show(folder, WINDOW, 1, &["--reduced-motion"])
}

impl Desktop {
    #[track_caller]
    fn expect(&self, [across, down]: Part, color: Color, pixels: Range<usize>) {
        let count = || self.screen().part(across.clone(), down.clone()).count(color);
        eventually(&format!("{pixels:?} pixels are {color:?}"), || pixels.contains(&count()).then_some(()));
    }

    /// Clicks a tool, and waits for it to be in hand.
    fn take_up(&self, x: usize, y: usize) {
        self.click(x, y);
        self.expect([x - 12..x + 12, y - 10..y + 10], CHOSEN, 100..1000);
    }

    fn pull(&self, [x, y]: [usize; 2], [to_x, to_y]: [usize; 2]) {
        self.input(&format!("mousemove {x} {y} mousedown 1 mousemove {to_x} {to_y} mouseup 1"));
    }

    /// With the table at this height in the menu.
    fn add_layer(&self, y: usize, canvas: Part) {
        self.click(933, 387);
        self.expect([900..1060, 400..403], light().axis, 150..1000);
        self.click(925, y);
        self.expect(canvas, light().accent, 40..1000);
    }
}

#[test]
fn a_layer_and_a_visual_join_are_built_by_mouse_saved_and_opened_again_as_the_same_picture() {
    let (desktop, unsaved) = (open(EMPTY), light().palette[3].toward(light().page, 0.1));
    desktop.click(555, 71);
    desktop.expect([892..936, 202..340], light().danger, 100..1000);
    desktop.add_layer(440, LEFT);

    // A triangle, repeated for every shop and coloured by its region.
    desktop.take_up(1080, 123);
    desktop.pull([150, 250], [190, 290]);
    desktop.expect([945..1005, 450..472], CHOSEN, 300..2000);

    desktop.click(970, 523);
    desktop.expect([20..70, 105..155], light().accent, 400..1000);
    desktop.click(1070, 553);
    desktop.expect([1000..1170, 575..600], CHOSEN, 1000..5000);
    desktop.click(1030, 641);
    desktop.expect(LEFT, light().palette[1], 500..3000);

    // The foot of its bar goes up.
    desktop.input("mousemove 968 339 mousedown 1");
    let mut heights = [318, 320].into_iter().cycle();
    eventually("the bar is shorter", || {
        desktop.point_at(968, heights.next()?);
        (desktop.screen().part(960..976, 326..336).count(unsaved) == 0).then_some(())
    });
    desktop.input("mouseup 1");
    desktop.click(830, 71);
    desktop.expect(BARS, unsaved, 0..1);

    // The larger sales, dropped on the shops.
    desktop.add_layer(464, RIGHT);
    desktop.take_up(1154, 95);
    desktop.pull([470, 100], [850, 400]);
    desktop.expect([448..864, 405..530], light().dim, 10..1000);
    desktop.pull([650, 300], [230, 300]);
    let saved = eventually("the join is saved", || {
        desktop.click(917, 55);
        Some(desktop.folder.read("d.toml")).filter(|text| text.contains("portal"))
    });
    desktop.expect(BARS, unsaved, 0..1);
    desktop.click(830, 71);
    desktop.point_at(2, 2);

    let spec = Spec::parse("d.toml", &saved, &desktop.folder.path("")).unwrap();
    let [_, triangle, portal] = &spec.layer("shops").unwrap().1.shapes[..] else { panic!("{saved}") };
    assert_eq!(
        (triangle.kind, triangle.placing, triangle.bound(Bound::Color).name()),
        (ShapeKind::Triangle, Placing::Rows, Some("region"))
    );
    assert!(
        portal.portal.as_ref().unwrap().on[0].0.as_str() == "shop" && spec.canvases[0].layers[0].elevations[0] > 0.0,
        "{saved}"
    );

    let (again, below_the_buttons) = (open(&saved), |own: &Desktop| own.screen().part(0..WINDOW[0], 50..WINDOW[1]));
    // Of the four sales that were selected, each is in one portal.
    again.expect([16..590, 92..700], light().accent, 4 * 8..4 * 30);
    eventually("both windows show the same", || {
        (below_the_buttons(&desktop) == below_the_buttons(&again)).then_some(())
    });
}
