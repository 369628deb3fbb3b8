//! Tweens as pictures, and the player that moves through them.

use arrow::array::record_batch;
use arrow::datatypes as arrow_schema;
use provis_gpu::Offscreen;
use provis_lineage::Cancel;
use provis_model::spec::{Placed, ThemeName};
use provis_model::tween::Grid;
use provis_scene::{Fonts, Player, Rect, Reel, Scene, Show, Stage, Theme};

use super::{ENROLMENT, PIVOT, STUDENTS};
use crate::support::command::Folder;
use crate::support::picture::Picture;

const SIZE: [f32; 2] = [520.0, 380.0];

/// The paper's pivot, and its result.
fn pivot() -> (Player, Grid) {
    let years = ("EnrollmentYear", [2012, 2013, 2012, 2012]);
    let table = record_batch!(
        ("StudentId", Int64, [1, 2, 3, 4]),
        (years.0, Int64, years.1.to_vec()),
        ("Dept", Utf8, ["ECE", "CSE", "CSE", "ECE"])
    );
    let mut session = super::session(&[("t", table.unwrap())]);
    let [_, last] = [STUDENTS, PIVOT].map(|sql| session.run(&Placed::alone("sql", sql), &Cancel::default()).unwrap());
    (Player::new(Reel::new(session.tween(8).unwrap().unwrap()), 1.0, true), Grid::of(&last.rows, 0..8).unwrap())
}

fn scene(stage: &mut Stage, fonts: &mut Fonts, show: Show) -> Scene {
    stage.scene(fonts, Theme::named(ThemeName::Light), [Rect::new(0.0, 0.0, SIZE[0], SIZE[1]); 2], show, None)
}

#[test]
fn the_gpu_interpolates_as_the_svg_does_and_in_mid_step_is_sent_only_the_time() {
    let ((mut player, result), mut stage, mut fonts) = (pivot(), Stage::default(), Fonts::default());
    let mut image = Offscreen::new(SIZE, 1.0).unwrap();
    let mut draw = |show: Show| {
        let scene = scene(&mut stage, &mut fonts, show);
        image.submit(&scene, &mut fonts);
        (Picture::from_raster(&image.read().unwrap()), scene, image.uploaded())
    };
    let mut last = None;
    for moving in player.reel.moving_times().filter(|moving| !moving.is_empty()).collect::<Vec<_>>() {
        let [start, middle, end] = [0.001, 0.5, 0.999].map(|share| {
            player.seek(moving.start + (moving.end - moving.start) * share);
            draw(Show::Playing(&player))
        });
        assert!(start.2 > 1000 && [middle.2, end.2] == [16, 16], "{} {} {}", start.2, middle.2, end.2);
        assert!(middle.0.distance(&Picture::from_svg(&middle.1.to_svg().unwrap(), 1.0)) <= 32);
        // Each step starts as the last one ended, below the caption.
        let table = |picture: &Picture| picture.part(0..picture.width, 46..picture.height);
        assert!(last.replace(table(&end.0)).is_none_or(|last| last.distance(&table(&start.0)) <= 4), "{moving:?}");
    }
    let still = draw(Show::Still(&result, 0, "")).0;
    assert!(last.unwrap().distance(&still.part(0..still.width, 46..still.height)) <= 4);
}

#[test]
fn a_tween_that_interrupts_another_starts_from_the_picture_on_show() {
    let (mut stage, mut fonts, (mut first, _)) = (Stage::default(), Fonts::default(), pivot());
    first.seek(first.reel.length() * 0.7);
    let [before, after, later] = [&first, &pivot().0, &{
        let mut next = pivot().0;
        next.advance(0.3);
        next
    }]
    .map(|player| {
        Picture::from_svg(&scene(&mut stage, &mut fonts, Show::Playing(player)).to_svg().unwrap(), 1.0)
            .part(0..520, 46..380)
    });
    assert!(before.distance(&after) <= 12 && before.distance(&later) > 40);
}

#[test]
fn the_player_plays_pauses_steps_scrubs_and_replays() {
    let (mut player, _) = pivot();
    let length = player.reel.length();
    player.advance(1.25);
    player.pause();
    player.advance(5.0);
    assert_eq!((player.position(), player.is_playing()), (1.0, false));
    let mut step = |forward| {
        player.step(forward);
        player.advance(60.0);
        player.moment()
    };
    assert_eq!([true, true, false].map(&mut step), [0, 1, 0].map(|step| (Some(step), 1.0)));
    player.speed = 4.0;
    player.replay();
    player.advance(0.5);
    assert_eq!(player.position(), 2.0);
    player.seek(f32::INFINITY);
    assert!(player.is_at_end() && player.position() == length);
    assert!(Player::new(pivot().0.reel, 1.0, false).is_at_end());
}

#[test]
fn a_gif_has_many_frames_or_with_reduced_motion_few() {
    let folder = Folder::new();
    folder.write("t.csv", ENROLMENT);
    let frames = |extra: &[&str]| {
        let arguments = [
            "tween",
            "-t",
            "t=t.csv",
            STUDENTS,
            "SELECT Dept FROM t",
            "-o",
            "t.gif",
            "--size",
            "400x300",
            "--speed",
            "2",
        ];
        folder.run(&[&arguments, extra].concat()).succeeds();
        let mut decoder = gif::Decoder::new(std::fs::File::open(folder.path("t.gif")).unwrap()).unwrap();
        assert_eq!([decoder.width(), decoder.height()], [400, 300]);
        std::iter::from_fn(|| decoder.read_next_frame().unwrap().map(drop)).count()
    };
    assert!(frames(&[]) > 10 && (3..=6).contains(&frames(&["--reduced-motion"])));
}
