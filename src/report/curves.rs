//! The free energies along a row of a sweep, from all of its solves: at its points, its boundaries and its tie lines.

use std::path::Path;

use plotters::prelude::*;
use serde::Deserialize;

use super::chart::{self, Point, Style};
use super::diagram::TieLine;
use crate::io::folder::SWEEP_POINTS;
use crate::result::Summary;

/// What is read of a solve's record.
#[derive(Deserialize)]
struct Record {
    phase: String,
    place: Vec<f64>,
    outcome: Result<Summary, String>,
    credited: bool,
}

/// A credited solve.
#[derive(Clone, Copy)]
pub(super) struct Solve {
    pub phase: usize,
    pub place: Point,
    pub energy: f64,
}

pub(super) fn recorded(folder: &Path, phases: &[String]) -> Vec<Solve> {
    let files = std::fs::read_dir(folder.join(SWEEP_POINTS)).into_iter().flatten().flatten().map(|entry| entry.path());
    let solve = |path: std::path::PathBuf| {
        let record: Record = serde_json::from_slice(&std::fs::read(path).ok()?).ok()?;
        let phase = phases.iter().position(|phase| *phase == record.phase).filter(|_| record.credited)?;
        let place = (*record.place.first()?, record.place.get(1).copied().unwrap_or(0.0));
        Some(Solve { phase, place, energy: record.outcome.ok()?.potential() })
    };
    files.filter(|path| path.extension().is_some_and(|extension| extension == "json")).filter_map(solve).collect()
}

/// The solves of one row. A point of the sweep at which a phase was not found has an energy of NaN.
pub(super) struct Row<'a> {
    pub solves: Vec<Solve>,
    pub phases: &'a [String],
    pub axis: &'a str,
}

impl Row<'_> {
    /// The least energy at `x` among some phases.
    pub fn lowest(&self, x: f64, counts: impl Fn(usize) -> bool) -> f64 {
        self.solves
            .iter()
            .filter(|solve| solve.place.0 == x && counts(solve.phase))
            .map(|solve| solve.energy)
            .fold(f64::NAN, f64::min)
    }

    /// The first `count` phases less `base(x)`, wherever that is known.
    fn series(&self, count: usize, base: impl Fn(f64) -> f64) -> Vec<(String, Vec<Point>)> {
        let curve = |phase: usize| {
            let own = self
                .solves
                .iter()
                .filter(|solve| solve.phase == phase && (solve.energy.is_nan() || base(solve.place.0).is_finite()));
            let mut xs: Vec<f64> = own.map(|solve| solve.place.0).collect();
            xs.sort_by(f64::total_cmp);
            xs.dedup();
            (
                self.phases[phase].clone(),
                xs.into_iter().map(|x| (x, self.lowest(x, |own| own == phase) - base(x))).collect(),
            )
        };
        (0..count).map(curve).collect()
    }

    /// None if there is nothing to draw.
    pub fn above(&self, label: &str, count: usize, base: impl Fn(f64) -> f64) -> Option<String> {
        let series = self.series(count, base);
        let has_any = series.iter().flat_map(|(_, points)| points).any(|point| point.1.abs() > 0.0);
        has_any.then(|| chart::lines([self.axis, label], Style::Marked, &series))
    }

    /// Less the common tangent of a tie line, and around it.
    pub fn about_tangent(&self, tie: &TieLine, [first, last]: [f64; 2]) -> String {
        let [(a, _), (b, _)] = tie.ends;
        let line = |x: f64| first + (last - first) * (x - a) / (b - a);
        let near = |x: f64| if (2.0 * x - a - b).abs() <= (1.8 * (b - a)).max(0.25) { line(x) } else { f64::NAN };
        let mut series = self.series(self.phases.len(), near);
        series.iter_mut().for_each(|(_, points)| points.retain(|point| near(point.0).is_finite()));
        chart::annotated([self.axis, "(F − tangent) / kT"], Style::Marked, &series, |axes| {
            axes.draw_series([PathElement::new([(a, 0.0), (b, 0.0)], BLACK)])?;
            Ok(axes.draw_series([a, b].map(|x| Circle::new((x, 0.0), 5, BLACK))).map(drop)?)
        })
    }
}
