//! The items of two pictures of a view, paired by what they stand for.

use foldhash::HashMap;
use provis_model::Result;

use super::Tag;
use super::kinship::{identities, result};
use crate::chart::Scale;
use crate::panel::Panel;
use crate::{Item, Rect};

#[derive(Clone)]
pub struct Piece {
    pub tag: Tag,
    pub clip: Rect,
    pub item: Item,
}

pub fn pieces(panel: &Panel) -> Vec<Piece> {
    let all = panel.layers.iter().flat_map(|layer| {
        layer.items.iter().zip(layer.tags.iter()).map(|(item, &tag)| Piece {
            tag,
            clip: layer.clip,
            item: item.clone(),
        })
    });
    all.filter(|piece| piece.tag != Tag::Frame).collect()
}

/// What is drawn over what.
pub fn depth(tag: Tag) -> u8 {
    match tag {
        Tag::Frame | Tag::Tick(..) => 0,
        Tag::Zero(_) | Tag::Band(_) => 1,
        Tag::Ghost(_) | Tag::Series(_, true) => 2,
        Tag::Mark(_) | Tag::Series(_, false) => 3,
        Tag::Cell(..) | Tag::Other => 4,
    }
}

/// An axis of both pictures, if it measures the same thing in each.
pub fn shared_scales(panels: [&Panel; 2], axis: usize) -> Option<[&Scale; 2]> {
    let [old, new] =
        panels.map(|panel| Some(&panel.drawn.plot.as_ref()?.scales[axis]).filter(|scale| scale.is_continuous()));
    let name =
        |side: usize, scale: &Scale| Some(result(panels[side])?.marks.schema().field(scale.encoding.column).name());
    Some([old?, new?]).filter(|[old, new]| name(0, old) == name(1, new))
}

/// For each piece of one side, a name that it shares with its twin on the other, and with nothing else.
fn names(panels: [&Panel; 2], side: usize, pieces: &[Piece], keys: &[usize]) -> Result<Vec<(String, usize)>> {
    let Some(own) = result(panels[side]) else { return Ok(Vec::new()) };
    let by_id =
        panels.iter().filter_map(|panel| result(panel)).all(|own| own.marks.has_ids() && own.unfiltered.has_ids());
    let named = |marks, row: fn(Tag) -> Option<usize>| {
        let mut rows: Vec<usize> = pieces.iter().filter_map(|piece| row(piece.tag)).collect();
        rows.sort_unstable();
        rows.dedup();
        identities(marks, &rows, keys, by_id).map(|names| rows.into_iter().zip(names).collect::<HashMap<_, _>>())
    };
    let marks = named(&own.marks, |tag| if let Tag::Mark(row) | Tag::Cell(row, _) = tag { Some(row) } else { None })?;
    let ghosts = named(&own.unfiltered, |tag| if let Tag::Ghost(row) = tag { Some(row) } else { None })?;
    let mut seen = HashMap::<String, usize>::default();
    let name = |piece: &Piece| {
        let name = match (piece.tag, &piece.item) {
            (Tag::Mark(row), _) => format!("mark{}", marks[&row]),
            (Tag::Cell(row, column), _) => format!("cell{column} {}", marks[&row]),
            (Tag::Ghost(row), _) => format!("ghost{}", ghosts[&row]),
            (Tag::Tick(axis, _), _) if shared_scales(panels, axis).is_none() => format!("own{side}"),
            (Tag::Other, Item::Text { shaped, anchor, .. }) => format!("text{anchor:?}{}", shaped.text),
            // Points pair off by position, so the lines must be over the same steps.
            (Tag::Series(..), Item::Line { points, .. })
                if shared_scales(panels, 0).is_some_and(|[a, b]| a.ends != b.ends) =>
            {
                format!("own{side}{}", points.len())
            }
            (tag, item) => format!("{tag:?}{:?}", std::mem::discriminant(item)),
        };
        let count = seen.entry(name.clone()).or_default();
        *count += 1;
        (name, *count)
    };
    Ok(pieces.iter().map(name).collect())
}

/// The positions of each piece and its twin: first those that go, then all of the new picture's.
pub fn pairs(panels: [&Panel; 2], pieces: &[Vec<Piece>; 2], keys: &[Vec<usize>; 2]) -> Result<Vec<[Option<usize>; 2]>> {
    let mut old: HashMap<_, _> = names(panels, 0, &pieces[0], &keys[0])?.into_iter().zip(0..).collect();
    let new = names(panels, 1, &pieces[1], &keys[1])?.into_iter().zip(0..);
    let new: Vec<_> = new.map(|(name, at)| [old.remove(&name), Some(at)]).collect();
    let mut gone: Vec<_> = old.into_values().map(|at| [Some(at), None]).collect();
    gone.sort_unstable();
    Ok([gone, new].concat())
}
