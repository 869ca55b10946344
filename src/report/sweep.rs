//! The report of a sweep.

use std::collections::BTreeMap;
use std::path::Path;

use super::chart::{self, Style};
use super::labels::{self, plain, symbol};
use super::page::{MOST_TABLE_ROWS, Page, describes_model};
use super::{curves, diagram};
use crate::config::resolved;
use crate::error::Result;
use crate::figures::sweep::SweepFigures;
use crate::figures::sweep_table::{SweepTable, TWO_PHASES, label_of};
use crate::io::names::{SWEEP, SWEEP_POINTS, UNDETERMINED};
use crate::io::{Table, sheet};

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

/// Adds one warning for each code and phase, and one for each reason why a place is undetermined.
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
        let phase = label_of(table, row);
        let [start, status] = ["start", "status"].map(|column| table.text(row, column));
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

/// Charts the cell and the order of the ordered phases, for a sweep that has a single row.
fn cell_and_order(page: &mut Page, results: &SweepTable, figures: &SweepFigures) {
    page.heading("Cell and order");
    let axis = labels::axis(figures, &results.keys[0]);
    let is_sample = results.table.header.iter().any(|name| name == "length_1_nm");
    let edge = if is_sample { ("length_1_nm", "first edge / nm") } else { ("length_1", "first edge / R_{g}") };
    for (column, label, caption) in
        [(edge.0, edge.1, "The size of the cell."), ("order", "order", "The nematic order of the whole cell.")]
    {
        let curve = |phase: usize| {
            let points = (0..results.width()).map(|point| (results.at(point).0, results.value(point, phase, column)));
            (results.phases[phase].clone(), points.collect())
        };
        let series: Vec<chart::Series> = (0..results.uniform()).map(curve).collect();
        if series.iter().flat_map(|(_, points)| points).any(|point| point.1.is_finite()) {
            let svg = chart::annotated([&axis, label], Style::Marked, &series, &figures.colours, |_| Ok(()));
            page.figure(&svg, caption);
        }
    }
}

/// Lists the boundaries, their junctions or the tie lines, without the columns of their energies.
fn list(page: &mut Page, heading: &str, table: &Table) {
    if table.rows.is_empty() {
        return;
    }
    page.heading(heading);
    let cell = |text: &String| text.parse::<f64>().map_or(plain(&symbol(text)), short);
    let columns = table.header.iter().take_while(|name| *name != "free_energy_a").count();
    let shown = (0..table.rows.len()).filter(|&row| table.text(row, "kind") != TWO_PHASES);
    let rows = [&table.header].into_iter().chain(shown.map(|row| &table.rows[row]));
    page.table(true, rows.take(MOST_TABLE_ROWS).map(|row| row[..columns].iter().map(cell).collect()));
}

/// The geometry that the page shows is stored in `destination`.
pub(super) fn page(folder: &Path, destination: &Path) -> Result<Page> {
    let results = SweepTable::read(folder)?;
    let undetermined = sheet::read_if_present(&folder.join(UNDETERMINED), &["reason"])?;
    let figures = SweepFigures::of(&results, folder);
    figures.store_in(destination);

    let symbols: Vec<String> = results.keys.iter().map(|key| plain(&symbol(key))).collect();
    let mut page = Page::new(&format!("Phases along {}", symbols.join(" and ")));
    warn_of_edits(&mut page, &results);
    warnings(&mut page, &results, &undetermined);
    page.heading("Phase diagram");
    let marks = if figures.diagram.is_traced {
        "The boundaries are traced. A line within one phase is a step between two of its branches."
    } else {
        "Small dots are the points of the sweep, and rings the boundaries found between them."
    };
    let caption = format!("The phase of lowest free energy. {marks} A two-phase region has a tie line for each row.");
    page.figure(&diagram::draw(&figures), &caption);
    page.heading("Free energies");
    curves::add(&mut page, &figures, results.uniform());
    if figures.diagram.is_strip {
        cell_and_order(&mut page, &results, &figures);
    }
    list(&mut page, "Coexistence", &results.coexistence);
    list(&mut page, "Junctions", &results.junctions());
    list(&mut page, "Boundaries", &results.boundaries);
    if let Ok(input) = std::fs::read_to_string(folder.join(SWEEP_POINTS).join("uniform.yaml")) {
        page.heading("Model, at the first point");
        page.settings(resolved::flatten(&input).into_iter().filter(|(key, _)| describes_model(key)));
    }
    Ok(page)
}
