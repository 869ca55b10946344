//! `sweep.csv` as a grid of points and phases. Its rows may come in any order, and some may have been filtered out.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use super::plane::Point;
use super::rectangle::Crossing;
use super::traced::Curve;
use super::two_phase::TieLine;
use crate::error::{Error, Result};
use crate::io::names::{BOUNDARIES, COEXISTENCE, CURVES, SWEEP};
use crate::io::{Table, sheet};

const UNIFORM: &str = "uniform";
pub(crate) const TWO_PHASES: &str = "two-phase";
pub(super) const UNDETERMINED_PHASE: &str = "undetermined";
/// No sweep has more points, so only places that lie on no grid can span a larger one.
const MOST_POINTS: usize = 10_000;

/// The distinct values of one varied key, rising.
struct Axis(Vec<f64>);

impl Axis {
    fn of(values: impl Iterator<Item = f64>) -> Self {
        let mut values: Vec<f64> = values.collect();
        values.sort_by(f64::total_cmp);
        values.dedup();
        Self(values)
    }

    /// The number of the value that is meant. A spreadsheet may have dropped its last digits in one table only.
    fn index(&self, value: f64) -> Option<usize> {
        let slack = 1e-6 * self.0.iter().fold(0.0, |largest, own| own.abs().max(largest));
        let distance = |index: &usize| (self.0[*index] - value).abs();
        let above = self.0.partition_point(|own| *own < value);
        let neighbours = above.saturating_sub(1)..self.0.len().min(above + 1);
        neighbours.min_by(|a, b| distance(a).total_cmp(&distance(b))).filter(|index| distance(index) <= slack)
    }

    fn snapped(&self, value: f64) -> f64 {
        self.index(value).map_or(value, |index| self.0[index])
    }

    fn spans(&self, value: f64) -> bool {
        (self.0[0]..=self.0[self.0.len() - 1]).contains(&value)
    }
}

/// The tables of a sweep. Its points are numbered with the first key running fastest.
pub(crate) struct SweepTable {
    pub table: Table,
    pub boundaries: Table,
    pub coexistence: Table,
    /// None if the sweep was not traced.
    curves: Option<Table>,
    pub keys: Vec<String>,
    /// In alphabetical order, but with the uniform melt last.
    pub phases: Vec<String>,
    axes: [Axis; 2],
    /// The row of the table for each point and phase that has one.
    rows: BTreeMap<[usize; 2], usize>,
    /// Rows that give another result for the same phase and point as an earlier one, which stands.
    pub conflicts: usize,
}

fn input_keys(table: &Table) -> Vec<String> {
    table.header.iter().filter(|name| sheet::is_input_key(name)).cloned().collect()
}

fn place_of(table: &Table, keys: &[String], row: usize) -> Point {
    (table.number(row, &keys[0]), keys.get(1).map_or(0.0, |key| table.number(row, key)))
}

/// What a row of `sweep.csv` competes as. A table from before labels has only the name of the phase.
pub(crate) fn label_of(table: &Table, row: usize) -> &str {
    Some(table.text(row, "label")).filter(|label| !label.is_empty()).unwrap_or(table.text(row, "phase"))
}

/// The phases of a sweep include those that have lost their own rows, but are named as stable or at a boundary.
fn phase_names(table: &Table, boundaries: &Table) -> Vec<String> {
    let columns = [(table, "stable_phase"), (boundaries, "phase_a"), (boundaries, "phase_b")];
    let mut names: BTreeSet<&str> = (0..table.rows.len()).map(|row| label_of(table, row)).collect();
    for (source, column) in columns {
        names.extend((0..source.rows.len()).map(|row| source.text(row, column)));
    }
    names.retain(|name| !["", UNIFORM, TWO_PHASES, UNDETERMINED_PHASE].contains(name));
    names.into_iter().chain([UNIFORM]).map(String::from).collect()
}

impl SweepTable {
    pub fn read(folder: &Path) -> Result<Self> {
        let boundaries = sheet::read_if_present(&folder.join(BOUNDARIES), &["phase_a", "phase_b"])?;
        let coexistence = sheet::read_if_present(&folder.join(COEXISTENCE), &["phase_a", "phase_b"])?;
        // Beside a sweep that was not traced, a file of this name may be the user's own.
        let curves = sheet::read(&folder.join(CURVES), &["curve", "phase_a", "phase_b"]).ok();
        let path = &folder.join(SWEEP);
        let table = sheet::read(path, &["phase", "free_energy", "stable", "credited"])?;
        let fault = |problem: &str| Error::file(path, format!("{problem}; run the sweep again with --resume"));
        // The boundaries keep the order of the keys, if the columns of this table have been moved.
        let keys = Some(input_keys(&boundaries)).filter(|keys| !keys.is_empty()).unwrap_or_else(|| input_keys(&table));
        if !(1..=2).contains(&keys.len()) {
            return Err(fault("needs a column for each of the one or two keys that were varied, such as model.f"));
        }
        if table.rows.is_empty() {
            return Err(fault("has no rows"));
        }
        if let Some(key) = keys.iter().find(|key| (0..table.rows.len()).any(|row| !table.number(row, key).is_finite()))
        {
            return Err(fault(&format!("needs a value of {key} in every row")));
        }
        let places: Vec<Point> = (0..table.rows.len()).map(|row| place_of(&table, &keys, row)).collect();
        let axes = [Axis::of(places.iter().map(|place| place.0)), Axis::of(places.iter().map(|place| place.1))];
        if axes[0].0.len() * axes[1].0.len() > MOST_POINTS.max(places.len()) {
            return Err(fault("has places that lie on no grid"));
        }
        let phases = phase_names(&table, &boundaries);
        let mut sweep =
            Self { table, boundaries, coexistence, curves, keys, phases, axes, rows: BTreeMap::new(), conflicts: 0 };
        for (row, place) in places.into_iter().enumerate() {
            sweep.add_row(row, place);
        }
        Ok(sweep)
    }

    fn add_row(&mut self, row: usize, place: Point) {
        let indices = self.axes[0].index(place.0).zip(self.axes[1].index(place.1));
        let Some((x, y)) = indices else { return };
        let Some(phase) = self.phases.iter().position(|own| own == label_of(&self.table, row)) else { return };
        let point = y * self.width() + x;
        let first = *self.rows.entry([point, phase]).or_insert(row);
        self.conflicts += usize::from(self.table.text(first, "free_energy") != self.table.text(row, "free_energy"));
    }

    /// The number of the uniform melt among the phases.
    pub fn uniform(&self) -> usize {
        self.phases.len() - 1
    }

    /// The number of points along the first key.
    pub fn width(&self) -> usize {
        self.axes[0].0.len()
    }

    pub fn points(&self) -> usize {
        self.width() * self.axes[1].0.len()
    }

    /// The rows of the table, point by point.
    pub fn ordered_rows(&self) -> impl Iterator<Item = usize> {
        self.rows.values().copied()
    }

    /// A sweep writes a row for each phase at each point.
    pub fn missing_rows(&self) -> usize {
        self.points() * self.phases.len() - self.rows.len()
    }

    pub fn at(&self, point: usize) -> Point {
        (self.axes[0].0[point % self.width()], self.axes[1].0[point / self.width()])
    }

    /// A place from another file, with each coordinate that lies on the grid given the grid's own digits.
    pub fn snapped(&self, place: Point) -> Point {
        (self.axes[0].snapped(place.0), self.axes[1].snapped(place.1))
    }

    fn phase_in(&self, table: &Table, row: usize, column: &str) -> Option<usize> {
        self.phases.iter().position(|phase| phase == table.text(row, column))
    }

    /// Empty where there is no such row.
    fn text(&self, point: usize, phase: usize, column: &str) -> &str {
        self.rows.get(&[point, phase]).map_or("", |&row| self.table.text(row, column))
    }

    /// NaN where the phase was not found.
    pub fn value(&self, point: usize, phase: usize, column: &str) -> f64 {
        let is_credited = self.text(point, phase, "credited") == "true";
        self.text(point, phase, column).parse().ok().filter(|_| is_credited).unwrap_or(f64::NAN)
    }

    /// What the stable phase has least of.
    pub fn potential(&self) -> &'static str {
        sheet::potential_column(&self.table)
    }

    /// The stable phase at a point. Within a two-phase region, it is the lowest single phase.
    pub fn stable(&self, point: usize) -> Option<usize> {
        let all = 0..self.phases.len();
        let is_winner = |name: &str| all.clone().any(|phase| self.text(point, phase, "stable_phase") == name);
        if is_winner(TWO_PHASES) {
            let energy = |phase: &usize| self.value(point, *phase, "free_energy");
            return all.filter(|phase| energy(phase).is_finite()).min_by(|a, b| energy(a).total_cmp(&energy(b)));
        }
        all.clone().find(|&phase| self.text(point, phase, "stable") == "true" || is_winner(&self.phases[phase]))
    }

    pub(super) fn crossings(&self) -> Vec<Crossing> {
        (0..self.boundaries.rows.len()).filter_map(|row| self.crossing(row)).collect()
    }

    /// The crossings that do not lie within a two-phase region.
    pub(super) fn single_phase_crossings(&self) -> Vec<Crossing> {
        let rows = (0..self.boundaries.rows.len()).filter(|&row| self.boundaries.text(row, "kind") != TWO_PHASES);
        rows.filter_map(|row| self.crossing(row)).collect()
    }

    pub fn has_curves(&self) -> bool {
        self.curves.is_some()
    }

    /// Each place where traced boundaries meet, with the phases around it.
    pub fn junctions(&self) -> Table {
        let mut found: BTreeMap<Vec<String>, BTreeSet<&str>> = BTreeMap::new();
        if let Some(curves) = &self.curves {
            for row in (0..curves.rows.len()).filter(|&row| curves.text(row, "kind") == "junction") {
                let place = self.keys.iter().map(|key| curves.text(row, key).into()).collect();
                found.entry(place).or_default().extend(["phase_a", "phase_b"].map(|column| curves.text(row, column)));
            }
        }
        let rows = found.into_iter().map(|(place, phases)| [place, vec![Vec::from_iter(phases).join(", ")]].concat());
        Table { header: [&self.keys[..], &["phases".into()]].concat(), rows: rows.collect() }
    }

    /// None if the sweep was not traced, or a row of `curves.csv` does not belong to this table.
    pub(super) fn curves(&self) -> Option<Vec<Curve>> {
        let table = self.curves.as_ref()?;
        let point = |&row: &usize| {
            let place = self.snapped(place_of(table, &self.keys, row));
            (self.axes[0].spans(place.0) && self.axes[1].spans(place.1)).then_some(place)
        };
        let curve = |rows: &[usize]| {
            let phases = [self.phase_in(table, rows[0], "phase_a")?, self.phase_in(table, rows[0], "phase_b")?];
            Some(Curve { phases, points: rows.iter().map(point).collect::<Option<_>>()? })
        };
        let rows: Vec<usize> = (0..table.rows.len()).collect();
        // A curve has two points at least, so single ones show that the rows have been shuffled.
        let runs = rows.chunk_by(|&a, &b| table.text(a, "curve") == table.text(b, "curve"));
        runs.map(|rows| curve(rows).filter(|_| rows.len() > 1)).collect()
    }

    pub(super) fn tie_lines(&self) -> Vec<TieLine> {
        (0..self.coexistence.rows.len()).filter_map(|row| self.tie_line(row)).collect()
    }

    /// A row of `boundaries.csv`, unless it lies beyond the points that this table has.
    fn crossing(&self, row: usize) -> Option<Crossing> {
        let boundaries = &self.boundaries;
        let place = self.snapped(place_of(boundaries, &self.keys, row));
        let phases = [self.phase_in(boundaries, row, "phase_a")?, self.phase_in(boundaries, row, "phase_b")?];
        (self.axes[0].spans(place.0) && self.axes[1].spans(place.1)).then_some(Crossing { place, phases })
    }

    /// A row of `coexistence.csv`, unless this table lacks its line of the sweep. Tracing adds lines between those.
    fn tie_line(&self, row: usize) -> Option<TieLine> {
        let coexistence = &self.coexistence;
        // The key along which the phases differ has no column of its own. It is the fraction at each end.
        let coordinate = |axis: usize, fraction: &str| match self.keys.get(axis) {
            None => Some(0.0),
            Some(key) if coexistence.text(row, key).is_empty() => Some(coexistence.number(row, fraction)),
            Some(key) if self.has_curves() => Some(self.axes[axis].snapped(coexistence.number(row, key)))
                .filter(|value| self.axes[axis].spans(*value)),
            Some(key) => self.axes[axis].index(coexistence.number(row, key)).map(|index| self.axes[axis].0[index]),
        };
        let end = |fraction: &str| coordinate(0, fraction).zip(coordinate(1, fraction));
        let phases = [self.phase_in(coexistence, row, "phase_a")?, self.phase_in(coexistence, row, "phase_b")?];
        let ends = [end("fraction_a")?, end("fraction_b")?];
        let free_energies = ["free_energy_a", "free_energy_b"].map(|column| coexistence.number(row, column));
        let is_whole = ends.iter().all(|end| end.0.is_finite() && end.1.is_finite());
        is_whole.then_some(TieLine { ends, phases, free_energies })
    }
}
