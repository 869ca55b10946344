//! The report of a sweep.

use std::collections::BTreeMap;
use std::path::Path;

use super::chart::{self, Style};
use super::curves::{self, Row, Solve};
use super::diagram::{self, Crossing, TieLine};
use super::labels::{plain, symbol};
use super::page::Page;
use super::sheet;
use super::sweep_table::{SweepTable, TWO_PHASES};
use crate::config::resolved;
use crate::error::Result;
use crate::io::Table;
use crate::io::folder::{BOUNDARIES, COEXISTENCE, SWEEP, SWEEP_POINTS, UNDETERMINED};

const MOST_ROWS: usize = 8;

/// A chart of one column along the first key, for the ordered phases of a sweep that has a single row.
fn column_chart(results: &SweepTable, column: &str, label: &str) -> String {
    let curve = |phase: usize| {
        let points = (0..results.width()).map(|point| (results.at(point).0, results.value(point, phase, column)));
        (results.phases[phase].clone(), points.collect())
    };
    let curves: Vec<_> = (0..results.phases.len() - 1).map(curve).collect();
    chart::lines([&symbol(&results.keys[0]), label], Style::Marked, &curves)
}

/// What a warning of one solve means for the sweep.
fn meaning(code: &str) -> &'static str {
    match code {
        "not_converged" | "diverged" | "failed" => "its solve failed, so the stable phase there is undetermined",
        "changed_phase" => "it turned into another structure",
        "changed_period" => "the cell holds another number of periods than its start",
        "unstable_uniform" => "the uniform melt is inside its spinodal",
        "demixes" => "the uniform mixture is unstable at k = 0",
        "ran_off" => "its cell ran off downhill, so it has no minimum there",
        "saddle" => "it is a saddle, so a state of lower symmetry lies below it",
        "under_resolved" => "its grid leaves an error above 1e-4 in the free energy",
        "unlisted_phase" => "it was found by accident, from the start of another phase; list it to try it everywhere",
        _ => "see the manual's table of warnings",
    }
}

fn short(value: f64) -> String {
    crate::io::number(format!("{value:.5e}").parse().unwrap_or(value))
}

/// One for each code and phase, and one for each reason to be undetermined.
fn warnings(page: &mut Page, results: &SweepTable, undetermined: &Table) {
    let SweepTable { table, keys, .. } = results;
    let mut found: BTreeMap<(&str, String), Vec<String>> = BTreeMap::new();
    let place = |table: &Table, row: usize| {
        keys.iter()
            .map(|key| format!("{} = {}", plain(&symbol(key)), short(table.number(row, key))))
            .collect::<Vec<_>>()
            .join(", ")
    };
    for row in 0..undetermined.rows.len() {
        found
            .entry(("undetermined", undetermined.text(row, "reason").into()))
            .or_default()
            .push(place(undetermined, row));
    }
    for row in results.ordered_rows() {
        let [phase, start, status] = ["phase", "start", "status"].map(|column| table.text(row, column));
        let is_accident = !start.is_empty() && start != phase && table.text(row, "credited") == "true";
        let codes = if status == "failed" { status } else { table.text(row, "warnings") };
        // A two-phase region explains these, and a phase that is absent from a point is no news.
        let is_expected = |code: &str| match code {
            "demixes" | "unstable_uniform" => table.text(row, "stable_phase") == TWO_PHASES,
            "saddle" => phase == "uniform" && table.text(row, "stable") != "true",
            "changed_phase" => is_accident || table.text(row, "structure") == "uniform" || phase == "uniform",
            _ => false,
        };
        let codes = codes.split_whitespace().filter(|code| !is_expected(code));
        for code in codes.chain(is_accident.then_some("unlisted_phase")) {
            found.entry((code, format!("{phase}: {}", meaning(code)))).or_default().push(place(table, row));
        }
    }
    for ((code, text), places) in found {
        let others = if places.len() > 1 { format!(" and {} more", places.len() - 1) } else { String::new() };
        page.warning(code, &format!("{text} (at {}{others}).", places[0]));
    }
}

/// Says so if `sweep.csv` no longer holds what the sweep found.
fn warn_of_edits(page: &mut Page, results: &SweepTable) {
    let remedy = "Run the sweep again with --resume to restore the table.";
    if results.missing_rows() > 0 {
        let problem = format!("{SWEEP} lacks {} rows, so the figures show only the others.", results.missing_rows());
        page.warning("missing_rows", &format!("{problem} {remedy}"));
    }
    if results.conflicts > 0 {
        let problem = format!(
            "{} rows of {SWEEP} repeat a phase and a point with another result, and are left out.",
            results.conflicts
        );
        page.warning("repeated_rows", &format!("{problem} The places may have been rounded. {remedy}"));
    }
}

pub(super) fn page(folder: &Path) -> Result<Page> {
    let boundaries = sheet::read_if_present(&folder.join(BOUNDARIES), &["phase_a", "phase_b"])?;
    let coexistence = sheet::read_if_present(&folder.join(COEXISTENCE), &["phase_a", "phase_b"])?;
    let undetermined = sheet::read_if_present(&folder.join(UNDETERMINED), &["reason"])?;
    let results = SweepTable::read(&folder.join(SWEEP), &boundaries)?;
    let SweepTable { keys, phases, .. } = &results;
    let width = results.width();
    let mut page = Page::new(&format!(
        "Phases along {}",
        keys.iter().map(|key| plain(&symbol(key))).collect::<Vec<_>>().join(" and ")
    ));
    warn_of_edits(&mut page, &results);
    warnings(&mut page, &results, &undetermined);
    // Each tie line comes with its row, which holds its free energies.
    let (tie_rows, ties): (Vec<usize>, Vec<TieLine>) =
        (0..coexistence.rows.len()).filter_map(|row| Some((row, results.tie_line(&coexistence, row)?))).unzip();
    let crossings: Vec<Crossing> =
        (0..boundaries.rows.len()).filter_map(|row| results.crossing(&boundaries, row)).collect();
    let points: Vec<_> = (0..results.points()).map(|point| (results.at(point), results.stable(point))).collect();
    page.heading("Phase diagram");
    page.figure(
        &diagram::draw(keys, phases, &points, width, (&crossings, &ties)),
        "The phase of lowest free energy. Small dots are the points of the sweep, and rings the boundaries found between them. A two-phase region has a tie line for each row.",
    );

    page.heading("Free energies");
    let (rows, uniform) = (results.points() / width, phases.len() - 1);
    let mut recorded = curves::recorded(folder, phases);
    recorded.iter_mut().for_each(|solve| solve.place = results.snapped(solve.place));
    let axis = symbol(&keys[0]);
    let potential = results.potential();
    let name = if potential == "free_energy" { "F" } else { "Ω" };
    for row in (0..rows).step_by(rows.div_ceil(MOST_ROWS)) {
        let (height, points) = (results.at(row * width).1, row * width..(row + 1) * width);
        let at = keys.get(1).map_or(String::new(), |key| format!(" at {} = {height}", plain(&symbol(key))));
        let (xs, own): (Vec<f64>, _) = (
            points.clone().map(|point| results.at(point).0).collect(),
            points.flat_map(|point| (0..phases.len()).map(move |phase| (point, phase))),
        );
        let own = own.map(|(point, phase)| Solve {
            phase,
            place: results.at(point),
            energy: results.value(point, phase, potential),
        });
        let between = recorded.iter().filter(|solve| solve.place.1 == height && !xs.contains(&solve.place.0));
        let (row, span) = (
            Row { solves: own.chain(between.copied()).collect(), phases, axis: &axis },
            chart::span(xs.iter().copied(), 1e-9),
        );
        let tangents: Vec<usize> =
            (0..ties.len()).filter(|&tie| ties[tie].ends.iter().all(|end| end.1 == height)).collect();
        for &tie in &tangents {
            let energies = ["free_energy_a", "free_energy_b"].map(|column| coexistence.number(tie_rows[tie], column));
            page.figure(
                &row.about_tangent(&ties[tie], energies),
                &format!("The common tangent{at}. Rings mark the phases that coexist."),
            );
        }
        // Between the points, a solve counts only beside another one.
        let is_compared = |x: f64| {
            xs.contains(&x)
                || (span.contains(&x)
                    && row
                        .solves
                        .iter()
                        .filter(|solve| solve.place.0 == x)
                        .any(|solve| row.lowest(x, |phase| phase != solve.phase).is_finite()))
        };
        let base =
            |x: f64, counts: &dyn Fn(usize) -> bool| if is_compared(x) { row.lowest(x, counts) } else { f64::NAN };
        let charts = [
            (
                row.above(&format!("({name} − {name}_{{uniform}}) / kT"), phases.len(), |x| {
                    base(x, &|phase| phase == uniform)
                }),
                "Relative to the uniform melt",
            ),
            (
                row.above(&format!("({name} − {name}_{{lowest}}) / kT"), uniform, |x| base(x, &|_| true)),
                "The ordered phases, relative to the lowest single phase, with the solves at the boundaries",
            ),
        ];
        for (svg, caption) in charts.into_iter().filter(|_| tangents.is_empty() || rows == 1) {
            svg.iter().for_each(|svg| page.figure(svg, &format!("{caption}{at}.")));
        }
    }
    if rows == 1 {
        page.heading("Cell and order");
        for (column, label, caption) in [
            ("length_1", "first edge / R_{g}", "The size of the cell."),
            ("order", "order", "The nematic order of the whole cell."),
        ] {
            if (0..width).any(|point| (0..uniform).any(|phase| results.value(point, phase, column).is_finite())) {
                page.figure(&column_chart(&results, column, label), caption);
            }
        }
    }
    for (heading, table) in [("Coexistence", &coexistence), ("Boundaries", &boundaries)]
        .into_iter()
        .filter(|(_, table)| !table.rows.is_empty())
    {
        page.heading(heading);
        let cell = |text: &String| text.parse::<f64>().map_or(plain(&symbol(text)), short);
        let columns = table.header.iter().take_while(|name| *name != "free_energy_a").count();
        let shown = (0..table.rows.len()).filter(|&row| table.text(row, "kind") != TWO_PHASES);
        let rows = [&table.header].into_iter().chain(shown.map(|row| &table.rows[row]));
        page.table(true, rows.take(2000).map(|row| row[..columns].iter().map(cell).collect()));
    }
    if let Ok(input) = std::fs::read_to_string(folder.join(SWEEP_POINTS).join("uniform.yaml")) {
        page.heading("Model, at the first point");
        let model = resolved::flatten(&input)
            .into_iter()
            .filter(|(key, _)| ["model", "film", "external"].iter().any(|section| key.starts_with(section)));
        page.table(false, model.map(|(key, value)| vec![key, value]));
    }
    Ok(page)
}
