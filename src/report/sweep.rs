//! The report of a sweep.

use std::collections::BTreeMap;
use std::path::Path;

use super::chart::{self, Point, Style};
use super::diagram::{self, Crossing};
use super::page::Page;
use crate::config::resolved;
use crate::error::{Error, Result};
use crate::output::Table;
use crate::output::folder::{BOUNDARIES, SWEEP, SWEEP_POINTS, UNDETERMINED};

const MOST_ROWS: usize = 8;

/// `sweep.csv`, which has a row for each phase at each point, with the first key running fastest.
struct Results {
    table: Table,
    keys: Vec<String>,
    phases: Vec<String>,
    /// Points along the first key.
    width: usize,
}

impl Results {
    fn read(path: &Path) -> Result<Self> {
        let table = Table::read(path)?;
        let keys: Vec<String> = table.header.iter().take_while(|name| *name != "phase").cloned().collect();
        let rows = 0..table.rows.len();
        let count = rows.clone().position(|row| table.text(row, "phase") == "uniform").map_or(0, |last| last + 1);
        if !(1..=2).contains(&keys.len()) || count == 0 || rows.len() % count > 0 {
            return Err(Error::file(path, "is not as a sweep wrote it; run the sweep again with --resume"));
        }
        let phases = (0..count).map(|row| table.text(row, "phase").into()).collect();
        let width =
            rows.take_while(|&row| table.rows[row][1..keys.len()] == table.rows[0][1..keys.len()]).count() / count;
        Ok(Self { table, keys, phases, width })
    }

    fn points(&self) -> usize {
        self.table.rows.len() / self.phases.len()
    }

    fn place(table: &Table, keys: &[String], row: usize) -> Point {
        (table.number(row, &keys[0]), keys.get(1).map_or(0.0, |key| table.number(row, key)))
    }

    fn at(&self, point: usize) -> Point {
        Self::place(&self.table, &self.keys, point * self.phases.len())
    }

    /// NaN where the phase was not found.
    fn value(&self, point: usize, phase: usize, column: &str) -> f64 {
        let row = point * self.phases.len() + phase;
        if self.table.text(row, "credited") == "true" { self.table.number(row, column) } else { f64::NAN }
    }

    fn stable(&self, point: usize) -> Option<usize> {
        (0..self.phases.len()).find(|phase| self.table.text(point * self.phases.len() + phase, "stable") == "true")
    }

    /// A chart of `value(point, phase)` along one row, for the first `phases`.
    fn curves(&self, row: usize, phases: usize, label: &str, value: impl Fn(usize, usize) -> f64) -> String {
        let curve = |phase: usize| {
            let points = row * self.width..(row + 1) * self.width;
            (self.phases[phase].clone(), points.map(|point| (self.at(point).0, value(point, phase))).collect())
        };
        chart::lines([&self.keys[0], label], Style::Marked, &(0..phases).map(curve).collect::<Vec<_>>())
    }
}

/// What a warning of one solve means for the sweep.
fn meaning(code: &str) -> &'static str {
    match code {
        "not_converged" | "diverged" | "failed" => "its solve failed, so the stable phase there is undetermined",
        "changed_phase" => "it turned into another structure",
        "changed_period" => "the cell holds another number of periods than its start",
        "unstable_uniform" => "the uniform melt is inside its spinodal",
        "ran_off" => "its cell ran off downhill, so it has no minimum there",
        "saddle" => "it is a saddle, so a state of lower symmetry lies below it",
        "under_resolved" => "its grid leaves an error above 1e-4 in the free energy",
        "unlisted_phase" => "it was found by accident, from the start of another phase; list it to try it everywhere",
        _ => "see the manual's table of warnings",
    }
}

/// One for each code and phase, and one for each reason to be undetermined.
fn warnings(page: &mut Page, Results { table, keys, .. }: &Results, undetermined: &Table) {
    let mut found: BTreeMap<(&str, String), Vec<String>> = BTreeMap::new();
    let place = |table: &Table, row: usize| {
        keys.iter().map(|key| format!("{key} = {:.6}", table.number(row, key))).collect::<Vec<_>>().join(", ")
    };
    for row in 0..undetermined.rows.len() {
        found
            .entry(("undetermined", undetermined.text(row, "reason").into()))
            .or_default()
            .push(place(undetermined, row));
    }
    for row in 0..table.rows.len() {
        let [phase, start, status] = ["phase", "start", "status"].map(|column| table.text(row, column));
        let is_accident = !start.is_empty() && start != phase && table.text(row, "credited") == "true";
        let codes = if status == "failed" { status } else { table.text(row, "warnings") };
        let codes = codes.split_whitespace().filter(|code| !is_accident || *code != "changed_phase");
        for code in codes.chain(is_accident.then_some("unlisted_phase")) {
            found.entry((code, format!("{phase}: {}", meaning(code)))).or_default().push(place(table, row));
        }
    }
    for ((code, text), places) in found {
        let others = if places.len() > 1 { format!(" and {} more", places.len() - 1) } else { String::new() };
        page.warning(code, &format!("{text} (at {}{others}).", places[0]));
    }
}

pub(super) fn page(folder: &Path) -> Result<Page> {
    let (results, boundaries) =
        (Results::read(&folder.join(SWEEP))?, Table::read(&folder.join(BOUNDARIES)).unwrap_or_default());
    let Results { keys, phases, width, .. } = &results;
    let mut page = Page::new(&format!("Phases along {}", keys.join(" and ")));
    warnings(&mut page, &results, &Table::read(&folder.join(UNDETERMINED)).unwrap_or_default());
    let crossing = |row: usize| {
        let phase = |column| phases.iter().position(|phase| phase == boundaries.text(row, column));
        Some(Crossing { place: Results::place(&boundaries, keys, row), phases: [phase("phase_a")?, phase("phase_b")?] })
    };
    let crossings: Vec<Crossing> = (0..boundaries.rows.len()).filter_map(crossing).collect();
    let points: Vec<_> = (0..results.points()).map(|point| (results.at(point), results.stable(point))).collect();
    page.heading("Phase diagram");
    page.figure(
        &diagram::draw(keys, phases, &points, *width, &crossings),
        "The phase of lowest free energy. Small dots are the points of the sweep, and rings the boundaries found between them. In grey regions it is undetermined.",
    );

    page.heading("Free energies");
    let (rows, uniform) = (results.points() / width, phases.len() - 1);
    for row in (0..rows).step_by(rows.div_ceil(MOST_ROWS)) {
        let at = keys.get(1).map_or(String::new(), |key| format!(" at {key} = {}", results.at(row * width).1));
        let above = |point, phase, base: Option<usize>| {
            results.value(point, phase, "free_energy")
                - base.map_or(f64::NAN, |base| results.value(point, base, "free_energy"))
        };
        let svg = results
            .curves(row, phases.len(), "(F − F uniform) / kT", |point, phase| above(point, phase, Some(uniform)));
        page.figure(&svg, &format!("Relative to the uniform melt{at}."));
        let svg = results
            .curves(row, uniform, "(F − F stable) / kT", |point, phase| above(point, phase, results.stable(point)));
        page.figure(&svg, &format!("The ordered phases, relative to the stable phase{at}."));
    }
    if rows == 1 {
        page.heading("Cell and order");
        for (column, label, caption) in [
            ("length_1", "first edge / Rg", "The size of the cell."),
            ("order", "order", "The nematic order of the whole cell."),
        ] {
            if (0..*width).any(|point| (0..uniform).any(|phase| results.value(point, phase, column).is_finite())) {
                page.figure(
                    &results.curves(0, uniform, label, |point, phase| results.value(point, phase, column)),
                    caption,
                );
            }
        }
    }
    if !crossings.is_empty() {
        page.heading("Boundaries");
        let short = |text: &String| {
            text.parse::<f64>().map_or(text.clone(), |value| crate::output::number((value * 1e6).round() / 1e6))
        };
        let rows = boundaries.rows.iter().take(2000).map(|row| row.iter().map(short).collect());
        page.table(true, [boundaries.header.clone()].into_iter().chain(rows));
    }
    if let Ok(input) = std::fs::read_to_string(folder.join(SWEEP_POINTS).join("uniform.yaml")) {
        page.heading("Model, at the first point");
        let model = resolved::flatten(&input).into_iter().filter(|(key, _)| key.starts_with("model"));
        page.table(false, model.map(|(key, value)| vec![key, value]));
    }
    Ok(page)
}
