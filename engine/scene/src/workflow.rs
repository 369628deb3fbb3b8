//! The dashboard's workflow as a diagram: tables, then queries, then views.

use provis_model::snapshot::{NodeKind, RowCount, Workflow};
use provis_model::text::{counted, thousands};

use crate::geometry::{Point, Rect, point};
use crate::scene::{Anchor, Painter};
use crate::{Color, Style};

const NODE: f32 = 44.0;

/// Each node's column: a query stands to the right of all that it reads, and views stand last.
fn depths(workflow: &Workflow) -> Vec<usize> {
    let mut depths: Vec<usize> = Vec::new();
    for node in &workflow.nodes {
        let after_inputs = node.inputs.iter().map(|&input| depths[input] + 1).max().unwrap_or(1);
        depths.push(if node.kind == NodeKind::Query { after_inputs } else { 0 });
    }
    let last = depths.iter().max().map_or(1, |deepest| deepest + 1);
    workflow
        .nodes
        .iter()
        .zip(depths)
        .map(|(node, depth)| if node.kind == NodeKind::View { last } else { depth })
        .collect()
}

pub fn draw(painter: &mut Painter, area: Rect, workflow: &Workflow) {
    let (theme, depths) = (painter.theme, depths(workflow));
    let columns = depths.iter().max().map_or(1, |last| last + 1);
    let gap = 34.0_f32.min(area.width() / columns as f32 / 4.0);
    let width = ((area.width() + gap) / columns as f32 - gap).floor();
    let mut rects = vec![Rect::default(); depths.len()];
    for column in 0..columns {
        let members: Vec<usize> = (0..depths.len()).filter(|&node| depths[node] == column).collect();
        let (left, pitch) =
            (area.left + ((width + gap) * column as f32).round(), (area.height() - 20.0) / members.len() as f32);
        for (place, &node) in members.iter().enumerate() {
            let height = NODE.min(pitch - 3.0).max(4.0).floor();
            rects[node] =
                Rect::new(left, (area.top + 20.0 + pitch * (place as f32 + 0.5) - height / 2.0).round(), width, height);
        }
        let heading =
            members.first().map_or("", |&node| ["Tables", "Queries", "Views"][workflow.nodes[node].kind as usize]);
        painter.text(point(left, area.top + 6.0), heading, Style::SMALL, Anchor::Start, theme.muted, width);
    }

    for (node, to) in workflow.nodes.iter().zip(&rects) {
        for &input in &node.inputs {
            let is_live = node.count.selected.is_some() && workflow.nodes[input].count.selected.is_some();
            let curve = curve(point(rects[input].right, rects[input].centre().y), point(to.left, to.centre().y));
            painter.line(curve, 1.2, if is_live { theme.card.toward(theme.accent, 0.6) } else { theme.dim });
        }
    }
    for (node, rect) in workflow.nodes.iter().zip(rects) {
        draw_node(painter, rect, &node.count);
    }
}

fn curve(from: Point, to: Point) -> Vec<Point> {
    let at = |step: u8| {
        let along = f32::from(step) / 20.0;
        point(from.x + (to.x - from.x) * along, from.y + (to.y - from.y) * along * along * (3.0 - 2.0 * along))
    };
    (0..=20).map(at).collect()
}

fn draw_node(painter: &mut Painter, rect: Rect, count: &RowCount) {
    let (theme, inner) = (painter.theme, rect.inset(7.0, 0.0));
    painter.outlined(rect, 5.0, theme.page, theme.border);
    let rows = count.selected.map_or_else(
        || counted(count.total, "row"),
        |selected| format!("{} of {}", thousands(selected), thousands(count.total)),
    );
    if rect.height() >= 32.0 {
        painter.text(
            point(inner.left, rect.centre().y - 9.0),
            &count.name,
            Style::STRONG,
            Anchor::Start,
            theme.text,
            inner.width(),
        );
        let wordings = [rows, thousands(count.selected.unwrap_or(count.total))];
        let rows = painter.fonts.first_to_fit(wordings, Style::SMALL, inner.width() + 4.0);
        painter.shaped(point(inner.left, rect.centre().y + 6.0), rows, Anchor::Start, theme.muted);
    } else if rect.height() >= 12.0 {
        painter.text(
            point(inner.left, rect.centre().y),
            &format!("{} {rows}", count.name),
            Style::SMALL,
            Anchor::Start,
            theme.text,
            inner.width(),
        );
    }
    if let Some(selected) = count.selected {
        share_bar(painter, Rect { top: rect.bottom - 6.0, bottom: rect.bottom - 3.0, ..inner }, selected, count.total);
    }
}

pub fn share_bar(painter: &mut Painter, rect: Rect, part: usize, whole: usize) {
    let length = if part == 0 { 0.0 } else { (rect.width() * part as f32 / whole.max(1) as f32).max(rect.height()) };
    painter.outlined(rect, rect.height() / 2.0, painter.theme.dim.faded(0.5), Color::NONE);
    painter.outlined(
        Rect { right: rect.left + length, ..rect },
        rect.height() / 2.0,
        painter.theme.accent,
        Color::NONE,
    );
}
