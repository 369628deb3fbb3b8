//! Which mark of a coarser layer each mark comes out of: the one that its source rows also feed.

use std::sync::Arc;

use provis_lineage::{NO_ROW, plan};
use provis_model::Result;
use provis_model::canvas::Origins;

use super::spread::{MOST_MATCHED, positions};
use crate::view::{View, groups};

/// For the unfiltered marks. Nothing unless the parent groups rows that the layer reads, into fewer marks.
pub fn of(view: &View, parent: &View) -> Result<Option<Origins>> {
    let (len, parents) = (view.unfiltered()?.len(), parent.unfiltered()?.len());
    let listed = plan::as_listing(&view.plan).filter(|(scan, _)| scan.rows.is_none() && !scan.relation.is_placed());
    let is_shared = |table: &&Arc<_>| parent.traces.iter().any(|own| Arc::ptr_eq(own, table));
    let is_suited =
        groups(&parent.plan) && parents < len.min(MOST_MATCHED) && (listed.is_some() || len <= MOST_MATCHED);
    let Some(table) = view.traces.iter().find(is_shared).filter(|_| is_suited) else { return Ok(None) };
    let (fine, coarse) = (listed.map_or_else(|| view.shown(), |(scan, _)| Ok(scan.relation.clone()))?, parent.shown()?);
    // Marks that cannot be traced simply fade.
    let (Ok(own), Ok(other)) = (fine.feeds(table), coarse.feeds(table)) else { return Ok(None) };
    let mut marks = vec![NO_ROW; fine.len()];
    for [mark, parent] in own.pairs_with(&other) {
        marks[mark as usize] = marks[mark as usize].min(parent);
    }
    let anchors = positions(parent, &coarse.table().rows()?)?.0.into();
    Ok(Some(Origins { layer: parent.name().to_owned(), marks: marks.into(), anchors }))
}
