//! Draws tweens frame by frame, each under its query.

use std::path::Path;

use provis_gpu::Offscreen;
use provis_lineage::Cancel;
use provis_model::spec::Placed;
use provis_model::text::counted;
use provis_model::tween::Grid;
use provis_model::{Error, Result, file};
use provis_scene::{Fonts, Player, Rect, Reel, Settings, Show, Stage, Style, Theme};
use provis_tween::Session;

use super::gif::Animation;
use crate::progress;

const SIZE: [f32; 2] = [860.0, 560.0];
const LONGEST_SIDE: f32 = 4096.0;
/// In hundredths of a second: a frame, and how long a result stays.
const FRAME: u16 = 4;
const REST: u16 = 150;
const MOST_TITLE_LINES: usize = 4;

pub fn write(
    mut session: Session,
    queries: &[Placed<String>],
    path: &Path,
    size: Option<[f32; 2]>,
    settings: Settings,
    speed: f32,
) -> Result<()> {
    let [width, height] = size.unwrap_or(SIZE);
    if width.max(height) > LONGEST_SIDE {
        return Err(Error::new(format!("a GIF can be at most {LONGEST_SIDE} pixels a side")).help("lower --size"));
    }
    let (page, theme, mut fonts) = (Rect::new(0.0, 0.0, width, height), Theme::named(settings.theme), Fonts::default());
    let (card, mut stage) = (page.inset(8.0, 8.0), Stage::default());
    let lines = queries.iter().map(|sql| fonts.wrap(sql, Style { size: 13, bold: false }, card.width() - 36.0).len());
    stage.title.1 = lines.max().unwrap_or(1).min(MOST_TITLE_LINES);
    let room = stage.room(card);
    // Every query runs before anything is drawn, so that a mistake in the last is not found late.
    let planned =
        queries.iter().map(|sql| Ok((session.run(sql, &Cancel::default())?, session.tween(room)?.map(Reel::new))));
    let planned = planned.collect::<Result<Vec<_>>>()?;

    let (mut image, shown) = (Offscreen::new([width, height], 1.0)?, provis_data::Progress::default());
    shown.start("Drawing", planned.len());
    let fill = |out: &mut (dyn std::io::Write + Send)| {
        let mut animation = Animation::start(out, [width as u16, height as u16], theme)?;
        for (outcome, reel) in planned {
            stage.title.0.clone_from(&outcome.sql);
            let mut add = |show: Show, delay: u16| {
                image.submit(&stage.scene(&mut fonts, theme, [page, card], show, None), &mut fonts);
                animation.add(&image.read()?, delay)
            };
            if let Some(reel) = reel {
                let mut player = Player::new(reel, speed, settings.motion);
                player.replay();
                while player.is_playing() {
                    add(Show::Playing(&player), FRAME)?;
                    player.advance(f32::from(FRAME) / 100.0);
                }
            }
            let (grid, count) = (Grid::of(&outcome.rows, 0..room)?, counted(outcome.rows.len(), "row"));
            add(Show::Still(&grid, 0, &count), (f32::from(REST) / speed.sqrt()) as u16)?;
            shown.advance(1);
        }
        animation.finish()
    };
    progress::shown(&shown, || file::write_with(path, fill))
}
