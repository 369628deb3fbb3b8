//! What the GPU draws, against the data and against another renderer.

use provis_model::spec::ThemeName;
use provis_scene::Theme;

use crate::support::command::{Folder, finish};
use crate::support::in_repository;
use crate::support::picture::Picture;

fn drawn(folder: &Folder, backend: &str, arguments: &[&str]) -> Picture {
    finish(folder.command(&["render", "-o", "out.png"]).args(arguments).env("WGPU_BACKEND", backend), "").succeeds();
    Picture::from_png(&folder.path("out.png"))
}

/// The length of each run of columns that hold the accent colour.
fn bar_heights(picture: &Picture) -> Vec<f64> {
    let accent = Theme::named(ThemeName::Light).accent;
    let columns: Vec<usize> =
        (0..picture.width).map(|x| picture.part(x..x + 1, 100..picture.height).count(accent)).collect();
    columns.split(|&count| count == 0).filter(|bar| bar.len() > 4).map(|bar| bar[bar.len() / 2] as f64).collect()
}

#[test]
fn bars_are_as_tall_as_their_values_on_both_back_ends_and_at_any_scale() {
    let folder = Folder::with_sales();
    for (backend, scale) in [("vulkan", 1), ("gl", 1), ("vulkan", 2)] {
        let picture = drawn(&folder, backend, &["d.toml", "--size", "800x500", "--scale", &scale.to_string()]);
        assert_eq!([picture.width, picture.height], [800 * scale, 500 * scale]);
        let heights = bar_heights(&picture.part(400 * scale..800 * scale, 0..picture.height));
        // Bern, Lima, Oslo and NULL.
        let totals = [35.0, 25.0, 48.0, 38.0];
        assert_eq!(heights.len(), totals.len());
        for (height, total) in heights.iter().zip(totals) {
            assert!((height - heights[2] * total / 48.0).abs() <= 1.5 * scale as f64, "{backend}: {heights:?}");
        }
    }
}

#[test]
fn every_mark_looks_the_same_on_the_gpu_as_in_svg() {
    let (folder, gallery) = (Folder::new(), in_repository("tests/fixtures/format-1"));
    let (dashboard, script) = (gallery.join("dashboard.toml"), gallery.join("script.jsonl"));
    let (dashboard, script) = (dashboard.to_str().unwrap(), script.to_str().unwrap());
    let mut pictures = Vec::new();
    for (backend, scale, look) in [
        ("vulkan", 1.0, &[][..]),
        ("gl", 1.0, &["--script", script]),
        ("vulkan", 2.0, &["--theme", "dark", "--workflow"]),
    ] {
        folder.run(&[&["render", dashboard, "-o", "out.svg"], look].concat()).succeeds();
        let expected = Picture::from_svg(&folder.read("out.svg"), scale);
        let actual = drawn(&folder, backend, &[&[dashboard, "--scale", &scale.to_string()], look].concat());
        assert!(actual.distance(&expected) <= 32, "{backend} {look:?}: {}", actual.distance(&expected));
        pictures.push(actual);
    }
    // The measure does notice a real difference.
    assert!(pictures[0].distance(&pictures[1]) > 100);
}

#[test]
fn a_scatter_of_many_rows_is_an_image_until_few_are_in_view() {
    let folder = Folder::new();
    folder.run(&["demo", "schedule", "--export", "."]).succeeds();
    folder.write("few.jsonl", r#"{"do": "brush", "view": "weeks", "x": ["2013-07-01", "2013-07-03"]}"#);
    let dots_and_images = |more: &[&str]| {
        folder.run(&[&["render", "schedule.toml", "-o", "out.svg"], more].concat()).succeeds();
        [r#"rx="2""#, "<image"].map(|part| folder.read("out.svg").matches(part).count())
    };
    let ([dots, images], [few_dots, few_images]) = (dots_and_images(&[]), dots_and_images(&["--script", "few.jsonl"]));
    assert!(dots < 100 && few_dots > 1500 && few_images < images, "{dots} {images} {few_dots} {few_images}");
    assert!(folder.read("out.svg").contains(" points out of view<"));
    // Blue, where most flights are: on time, and about two hours long.
    let picture = drawn(&folder, "vulkan", &["schedule.toml", "--size", "1440x900"]);
    let card = Theme::named(ThemeName::Light).card;
    assert!(picture.part(900..940, 700..720).count(card) == 0 && picture.part(1300..1340, 450..470).count(card) > 100);
}

#[test]
fn text_in_data_stays_text_in_svg() {
    let folder = Folder::with_sales();
    folder.write("sales.csv", "day,city,amount\n2024-01-01,<b>&\u{1}]]>,1\n");
    folder.run(&["render", "d.toml", "-o", "out.svg"]).succeeds();
    assert!(folder.read("out.svg").contains(">&lt;b&gt;&amp; ]]&gt;</text>"));
    Picture::from_svg(&folder.read("out.svg"), 1.0);
}

#[test]
fn a_stacked_layer_that_changes_sign_covers_none_of_the_one_below() {
    let folder = Folder::new();
    let view = "[tables]\nt = 't.csv'\n[[view]]\nname = 'v'\nmark = 'area'\ncolor = 'kind'\n\
        sql = 'SELECT x, sum(y) AS y, kind FROM t GROUP BY x, kind ORDER BY kind'";
    folder.write("d.toml", view);
    // How many pixels are the colour of one in the steady layer.
    let steady_pixels = |[first, last]: [i32; 2]| {
        let rows = format!("x,kind,y\n0,a,10\n1,a,10\n2,a,10\n3,a,10\n0,b,2\n1,b,{first}\n2,b,{last}\n3,b,-2\n");
        folder.write("t.csv", &rows);
        let picture = drawn(&folder, "vulkan", &["d.toml", "--size", "600x400"]);
        picture.count(picture.at(150, 220))
    };
    let (crossing, resting) = (steady_pixels([2, -2]), steady_pixels([0, 0]));
    assert!(resting > 50_000 && crossing.abs_diff(resting) < resting / 100, "{crossing} {resting}");
}
