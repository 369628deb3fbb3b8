//! Text as marks: at positions, or with no axes, as large figures.

use provis_model::Result;

use super::encoding::Encoding;
use super::legend::Colors;
use super::{Chart, Drawn, Hit, Outline, Plot, datum, faded, point};
use crate::geometry::{Rect, point};
use crate::scene::{Anchor, Painter};
use crate::transition::Tag;
use crate::{Style, format};

pub fn draw(painter: &mut Painter, chart: &Chart) -> Result<Drawn> {
    let Some(text) = Encoding::of(&chart.spec.text, chart.result)? else { return Ok(Drawn::default()) };
    let words = |rows: &provis_model::Rows| -> Result<Vec<String>> {
        Ok(format::values(&rows.column(text.column)?, text.format)?
            .into_iter()
            .map(|word| word.unwrap_or(format::NULL.into()))
            .collect())
    };
    let (shown, theme) = (words(&chart.result.marks)?, painter.theme);
    let (Some(x), Some(y)) = (chart.optional(&chart.spec.x)?, chart.optional(&chart.spec.y)?) else {
        let note = match words(&chart.result.unfiltered)?.as_slice() {
            [whole] if chart.result.is_supposed => format!("{} (was {whole})", text.title),
            [whole] if chart.result.is_filtered => format!("{} (unfiltered: {whole})", text.title),
            _ => text.title.clone(),
        };
        return Ok(figures(painter, chart.area, &shown, &note));
    };

    let color = chart.optional(&chart.spec.color)?;
    let (colors, mut area) = (Colors::new(color.as_ref(), chart.rescale), chart.area);
    colors.legend(painter, &mut area);
    let plot = Plot::new(painter, area, point::scales(chart, &x, &y), chart.listing);
    let emphasis = chart.emphasis(Some(&plot))?;
    let placed = (0..shown.len()).filter_map(|row| Some((row, point::position(&plot, &x.shown[row], &y.shown[row])?)));
    let mut placed: Vec<_> = placed.map(|(row, at)| (!emphasis.includes(row, at), row, at)).collect();
    placed.sort_by_key(|(is_faded, ..)| *is_faded);

    // A label that would cover another gives way, and leaves a dot.
    let (mut hits, mut taken) = (Vec::new(), Vec::<Rect>::new());
    for (is_faded, row, at) in placed {
        let own = if color.is_some() { colors.of(datum(&color, true, row), theme) } else { theme.text };
        painter.tag = Tag::Mark(row);
        let color = if is_faded { faded(own, theme) } else { own };
        let label = (!taken.iter().any(|other| other.contains(at)))
            .then(|| painter.fonts.fit(&shown[row], Style::SMALL, plot.rect.width() / 3.0));
        let bounds =
            |width: f32| Rect::around(plot.rect.inset(width / 2.0, 6.0).clamp(at), 0.0).inset(-width / 2.0 - 1.0, -6.0);
        match label
            .map(|label| (bounds(label.width), label))
            .filter(|(bounds, _)| !taken.iter().any(|other| other.overlaps(*bounds)))
        {
            Some((bounds, label)) => {
                painter.shaped(bounds.centre(), label, Anchor::Middle, color);
                hits.push(Hit { row, outline: Outline::Box(bounds), reach: bounds });
                taken.push(bounds);
            }
            None => {
                painter.dot(at, 1.5, color.faded(0.45), crate::Color::NONE);
                hits.push(Hit { row, outline: Outline::Dot(at, 2.0), reach: Rect::around(at, 4.0) });
            }
        }
    }
    Ok(Drawn { hits, plot: Some(plot), drag_axes: [true, true], length_axis: None })
}

fn figures(painter: &mut Painter, area: Rect, figures: &[String], note: &str) -> Drawn {
    let size = if figures.len() == 1 { 34 } else { 16 };
    let (style, pitch) = (Style { size, bold: true }, f32::from(size) * 1.4);
    let fits = figures.len().min(((area.height() - 18.0) / pitch).max(1.0) as usize);
    let (top, centre) = (area.centre().y - 9.0 - pitch * fits as f32 / 2.0, area.centre().x);
    let mut hits = Vec::new();
    for (row, figure) in figures.iter().take(fits).enumerate() {
        let at = point(centre, top + pitch * (row as f32 + 0.5));
        painter.tag = Tag::Mark(row);
        let width = painter.text(at, figure, style, Anchor::Middle, painter.theme.text, area.width());
        let bounds = Rect::around(at, 0.0).inset(-width / 2.0 - 4.0, -pitch / 2.0);
        hits.push(Hit { row, outline: Outline::Box(bounds), reach: bounds });
    }
    painter.tag = Tag::Other;
    let note = if fits < figures.len() {
        format!("{note}, and {} more", provis_model::text::thousands(figures.len() - fits))
    } else {
        note.to_owned()
    };
    if fits > 0 {
        painter.text(
            point(centre, top + pitch * fits as f32 + 9.0),
            &note,
            Style::BODY,
            Anchor::Middle,
            painter.theme.muted,
            area.width(),
        );
    }
    Drawn { hits, ..Drawn::default() }
}
