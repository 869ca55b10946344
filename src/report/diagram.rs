//! Paints the geometry of a phase diagram as SVG.

use plotters::prelude::*;

use super::chart::{self, Axes, Axis, Drawn, Layout, LegendEntry, paint};
use super::labels;
use crate::figures::colour::Colour;
use crate::figures::diagram::Region;
use crate::figures::plane::Polyline;
use crate::figures::sweep::SweepFigures;

pub(super) fn draw(figures: &SweepFigures) -> String {
    let SweepFigures { diagram, keys, .. } = figures;
    let entry = |region: &Region| LegendEntry { name: region.name.clone(), colour: region.colour };
    let y_label = if diagram.is_strip { String::new() } else { labels::axis(figures, &keys[1]) };
    let layout = Layout {
        width: 1100,
        height: if diagram.is_strip { 180 } else { 660 },
        x: Axis { label: &labels::axis(figures, &keys[0]), range: diagram.frame.x.clone() },
        y: Axis { label: &y_label, range: diagram.frame.y.clone() },
        is_logarithmic: false,
        legend: diagram.regions.iter().chain(&diagram.two_phase_region).map(entry).collect(),
        legend_stroke: 16,
    };
    chart::axes(layout, |axes| {
        diagram.regions.iter().try_for_each(|region| fill(axes, region))?;
        stroke(axes, &diagram.borders, BLACK.stroke_width(2))?;
        diagram.two_phase_region.iter().try_for_each(|region| fill(axes, region))?;
        stroke(axes, &diagram.tie_lines, paint(Colour::GREY).into())?;
        stroke(axes, &diagram.binodals, BLACK.stroke_width(2))?;
        axes.draw_series(diagram.dots.iter().map(|dot| Circle::new(dot.place, 2, paint(dot.colour).filled())))?;
        for style in [WHITE.filled(), BLACK.stroke_width(1)] {
            axes.draw_series(diagram.rings.iter().map(|&place| Circle::new(place, 4, style)))?;
        }
        let label = |region: &Region| Some(Text::new(region.name.clone(), region.label_anchor?, chart::centred(24)));
        axes.draw_series(diagram.regions.iter().filter_map(label))?;
        Ok(())
    })
}

fn fill(axes: &mut Axes, region: &Region) -> Drawn {
    let colour = paint(region.colour);
    for polygon in &region.polygons {
        // The outline hides the seams between neighbouring polygons.
        axes.draw_series([PathElement::new([polygon, &polygon[..1]].concat(), colour)])?;
        axes.draw_series([Polygon::new(&polygon[..], colour)])?;
    }
    Ok(())
}

fn stroke(axes: &mut Axes, lines: &[Polyline], style: ShapeStyle) -> Drawn {
    axes.draw_series(lines.iter().map(|line| PathElement::new(&line[..], style)))?;
    Ok(())
}
