//! The charts of the free energies along the rows of a sweep.

use plotters::prelude::*;

use super::chart::{self, Series, Style};
use super::labels::{self, plain};
use super::page::Page;
use crate::figures::energies::{Baseline, EnergyRow, Tangent};
use crate::figures::sweep::SweepFigures;

/// A sweep with more rows than this has charts for some of them, evenly spaced.
const MOST_ROWS: usize = 8;

pub(super) fn add(page: &mut Page, figures: &SweepFigures, uniform: usize) {
    let energies = &figures.energies;
    let letter = if energies.potential == "free_energy" { "F" } else { "Ω" };
    let axis = labels::axis(figures, &energies.key);
    for row in energies.rows.iter().step_by(energies.rows.len().div_ceil(MOST_ROWS)) {
        let fixed = energies.fixed_key.as_ref();
        let at = fixed.map_or(String::new(), |key| format!(" at {} = {}", plain(&labels::axis(figures, key)), row.at));
        for tangent in &row.tangents {
            let caption = format!("The common tangent{at}. Rings mark the phases that coexist.");
            page.figure(&tangent_chart(figures, row, tangent), &caption);
        }
        // Where there are many rows, the tangents say enough about those that have any.
        if !row.tangents.is_empty() && energies.rows.len() > 1 {
            continue;
        }
        let mut add_chart = |baseline: &Baseline, name: &str, caption: &str| {
            let series = series_above(figures, row, baseline);
            if series.iter().flat_map(|(_, points)| points).any(|point| point.1.abs() > 0.0) {
                let label = format!("({letter} − {letter}_{{{name}}}) / kT");
                let svg = chart::annotated([&axis, &label], Style::Marked, &series, &figures.colours, |_| Ok(()));
                page.figure(&svg, &format!("{caption}{at}."));
            }
        };
        add_chart(&row.baseline_of(uniform), "uniform", "Relative to the uniform melt");
        add_chart(&row.lowest, "lowest", "Relative to the lowest single phase, with the solves at the boundaries");
    }
}

fn series_above(figures: &SweepFigures, row: &EnergyRow, baseline: &Baseline) -> Vec<Series> {
    figures.phases.iter().enumerate().map(|(phase, name)| (name.clone(), row.above(baseline, phase))).collect()
}

fn tangent_chart(figures: &SweepFigures, row: &EnergyRow, tangent: &Tangent) -> String {
    let series = series_above(figures, row, &tangent.baseline);
    let ends = tangent.ends.map(|x| (x, 0.0));
    let axis = labels::axis(figures, &figures.energies.key);
    chart::annotated([&axis, "(F − tangent) / kT"], Style::Marked, &series, &figures.colours, |axes| {
        axes.draw_series([PathElement::new(ends, BLACK)])?;
        axes.draw_series(ends.map(|end| Circle::new(end, 5, BLACK)))?;
        Ok(())
    })
}
