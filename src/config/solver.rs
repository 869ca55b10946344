//! The `grid` and `solver` sections.

use super::reader::{Entry, PerAxis, Section};
use crate::error::Result;
use crate::model::{LEAST_LENGTHS, MOST_LENGTHS, MOST_POINTS_PER_AXIS};
use crate::propagator::schemes::{SCHEMES, Scheme};
use crate::propagator::stability::MOST_STEPS;
use crate::scf::{Dealias, Iteration, LevelSettings, Levels, Measurement, Settings, Stability, StopRule};

pub(super) const GRID_KEYS: &[&str] = &["mesh", "n_theta", "n_phi", "n_s", "n_lengths"];
pub(super) const KEYS: &[&str] = &[
    "contour",
    "iteration",
    "levels",
    "tolerance",
    "max_iterations",
    "time_limit",
    "stop_on",
    "dealias",
    "stability",
    "grid_error",
    "grid_tolerance",
    "adi_steps",
    "depth",
    "weight",
];
pub(super) const LEVEL_KEYS: &[&str] = &["mesh", "n_theta", "n_phi", "n_s", "tolerance"];

/// What the user gave of a grid.
#[derive(Debug, Clone)]
pub(crate) struct GridInput {
    pub mesh: Option<PerAxis<usize>>,
    pub n_theta: Option<usize>,
    pub n_phi: Option<usize>,
    pub n_s: Option<usize>,
    pub n_lengths: Option<usize>,
}

pub(super) fn grid(table: &Section) -> Result<GridInput> {
    let n_lengths = table.automatic("n_lengths", |entry| entry.count(LEAST_LENGTHS..=MOST_LENGTHS / 2))?;
    Ok(GridInput { n_lengths, ..sizes(table)? })
}

/// The keys that the grid and each level have.
fn sizes(table: &Section) -> Result<GridInput> {
    Ok(GridInput {
        mesh: table.automatic("mesh", |entry| entry.per_axis(|item| item.count(1..=MOST_POINTS_PER_AXIS)))?,
        n_theta: table.automatic("n_theta", |entry| entry.count(2..=128))?,
        n_phi: table.automatic("n_phi", |entry| entry.count(3..=1024))?,
        n_s: table.automatic("n_s", |entry| entry.count(1..=MOST_STEPS))?,
        n_lengths: None,
    })
}

pub(super) fn contour(entry: &Entry) -> Result<Option<&'static Scheme>> {
    let schemes = SCHEMES.iter().map(|scheme| (scheme.name, &[][..], Some(scheme)));
    entry.choice(&[("auto", &["chebyshev"][..], None)].into_iter().chain(schemes).collect::<Vec<_>>())
}

fn tolerance(entry: &Entry) -> Result<f64> {
    entry.real(1e-15..=0.1)
}

fn levels(entry: &Entry) -> Result<Levels> {
    if !entry.is_list() && !entry.is_map() {
        return Ok(if entry.text()?.eq_ignore_ascii_case("none") {
            Levels::Count(1)
        } else {
            Levels::Count(entry.count(1..=8)?)
        });
    }
    let level = |entry: &Entry| {
        let table = entry.table(LEVEL_KEYS)?;
        let GridInput { mesh, n_theta, n_phi, n_s, .. } = sizes(&table)?;
        // One number stands for every axis, once the dimension is known.
        let mesh = mesh.map(|mesh| match mesh {
            PerAxis::Each(sizes) => sizes,
            PerAxis::All(size) => vec![size],
        });
        Ok(LevelSettings { mesh, n_theta, n_phi, n_s, tolerance: table.optional("tolerance", tolerance)? })
    };
    Ok(Levels::List(entry.items(16)?.iter().map(level).collect::<Result<_>>()?))
}

pub(super) fn read(table: &Section) -> Result<Settings> {
    let default = Settings::default();
    let iterations = [
        ("auto", &[][..], Iteration::Auto),
        ("adi", &[], Iteration::Adi),
        ("am", &["anderson"], Iteration::Am),
        ("aam", &["adaptive-anderson"], Iteration::Aam),
    ];
    let rules = [
        ("residual", &[][..], StopRule::Residual),
        ("xi", &[], StopRule::Xi),
        ("energy", &["free-energy"], StopRule::Energy),
    ];
    let dealias = [("always", &["true", "yes"][..], Dealias::Always), ("never", &["false", "no"], Dealias::Never)];
    let stabilities = [
        ("auto", &[][..], Stability::Auto),
        ("none", &["false", "no", "off"], Stability::None),
        ("check", &["true", "yes", "on"], Stability::Check),
        ("follow", &[], Stability::Follow),
    ];
    let measurements = [
        ("measure", &["true", "yes", "on"][..], Measurement::Measure),
        ("none", &["false", "no", "off"], Measurement::None),
    ];
    let steps = |entry: &Entry| {
        entry.reals(3)?;
        let steps =
            entry.per_axis(|item| item.real(1e-9..=1e3))?.expand(3, &entry.key, "μ+, μ− and M each take a step")?;
        Ok([steps[0], steps[1], steps[2]])
    };
    let levels = table.automatic("levels", levels)?.unwrap_or(default.levels);
    let last_tolerance =
        if let Levels::List(list) = &levels { list.last().and_then(|level| level.tolerance) } else { None };
    let iteration = table.optional("iteration", |entry| entry.choice(&iterations))?.unwrap_or(default.iteration);
    if iteration == Iteration::Auto {
        table.forbid(
            &["adi_steps", "depth", "weight"],
            "tunes adi, am and aam only; set solver.iteration to one, or remove it",
        )?;
    }
    Ok(Settings {
        contour: table.optional("contour", contour)?.flatten(),
        iteration,
        levels,
        tolerance: table
            .optional("tolerance", tolerance)?
            .unwrap_or(default.tolerance.min(last_tolerance.unwrap_or(1.0))),
        stop_on: table.optional("stop_on", |entry| entry.choice(&rules))?.unwrap_or(default.stop_on),
        dealias: table.automatic("dealias", |entry| entry.choice(&dealias))?,
        stability: table.optional("stability", |entry| entry.choice(&stabilities))?.unwrap_or(default.stability),
        grid_error: table.automatic("grid_error", |entry| entry.choice(&measurements))?.unwrap_or(default.grid_error),
        grid_tolerance: table.automatic("grid_tolerance", |entry| entry.real(1e-7..=1e-2))?,
        max_iterations: table
            .optional("max_iterations", |entry| entry.count(0..=1_000_000_000))?
            .unwrap_or(default.max_iterations),
        adi_steps: table.optional("adi_steps", steps)?.unwrap_or(default.adi_steps),
        depth: table.optional("depth", |entry| entry.count(1..=500))?.unwrap_or(default.depth),
        weight: table.optional("weight", |entry| entry.real(1e-6..=100.0))?.unwrap_or(default.weight),
    })
}
