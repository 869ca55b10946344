//! What a run would be, without running it.

use std::f64::consts::TAU;
use std::fmt::Write;

use serde_norway::Value;

use crate::config::{Config, resolved};
use crate::error::Result;
use crate::geometry::symmetry::tables;
use crate::grid::Points;
use crate::grid::unit::Split;
use crate::measure::Class;
use crate::model::{Model, Optimize};
use crate::parallel::{Comm, Decomposition};
use crate::phases::{expected_twist, expected_wavenumber};
use crate::physics::spinodal;
use crate::physics::spinodal::Spinodal;
use crate::refine::{gauge, levels};
use crate::run::memory::{self, Need};
use crate::run::{Capacity, size, warnings};
use crate::scf::Problem;
use crate::setup::Setup;

/// Most solves end within so many iterations on their final grid. Each adds to what the iteration remembers.
const TYPICAL_ITERATIONS: usize = 30;

pub(crate) fn describe(comm: &Comm, config: &Config, ranks: usize) -> Result<String> {
    let setup = Setup::new(comm, config)?;
    let problem = &setup.problem;
    let model = &setup.problem.model;
    let cell = &problem.cell;
    let grid = &problem.grid;
    setup.start(&Points::whole(comm, &vec![1; cell.dimension()]))?;
    let mut text = String::new();
    let mut line = |label: &str, value: String| _ = writeln!(text, "{label:<16} {value}");
    let fractions: Vec<String> =
        model.names().iter().zip(model.composition()).map(|(name, phi)| format!("{name} {phi:.4}")).collect();
    line("monomers", fractions.join(", "));
    describe_sample(model).into_iter().for_each(|(label, value)| line(label, value));
    if model.exchanges() {
        line("fractions", format!("{:.4?} at the start; they follow the chemical potentials", model.fractions()));
    }
    for file in setup.file.iter() {
        line("initial.file", file.reading.clone());
        file.warnings.iter().for_each(|warning| line("warning", format!("{}: {}", warning.code, warning.message)));
    }
    let fate = if problem.optimize == Optimize::None { "fixed" } else { "to be optimised" };
    let in_nm = |lengths: &[f64]| {
        let listed =
            |rg: f64| lengths.iter().map(|length| format!("{:.3}", rg * length)).collect::<Vec<_>>().join(", ");
        model.rg_nm().map_or(String::new(), |rg| format!(" ({} nm)", listed(rg)))
    };
    line("cell", format!("lengths {:?} Rg{}, angles {:?}; {fate}", cell.lengths, in_nm(&cell.lengths), cell.angles));
    if let Some(film) = &model.environment.film {
        let start =
            setup.orientation().map_or(String::new(), |orientation| format!("; the start is {}", orientation.name()));
        line("film", format!("edge {} crosses it, with {:.3} Rg between the walls{start}", film.normal, film.inner()));
    }
    let n_theta = if model.has_wormlike() { format!(", n_theta {}", grid.n_theta) } else { String::new() };
    let refined = if !problem.refine.any() { "" } else { "; to be refined as needed, which takes more memory" };
    line("grid", format!("mesh {}{n_theta}{refined}", grid.mesh_label()));
    line(
        "levels",
        levels::plan(problem, levels::ATTEMPTS[0])
            .iter()
            .map(|level| level.grid.mesh_label())
            .collect::<Vec<_>>()
            .join(", "),
    );

    describe_split(problem, ranks).into_iter().for_each(|(label, value)| line(label, value));
    describe_memory(problem, ranks).into_iter().for_each(|(label, value)| line(label, value));
    let capacity = Capacity::of(comm, comm.size());
    if let Err(error) = capacity.require(problem, cell, grid) {
        line("on this node", error.to_string());
    } else if problem.settings.stability.always_checks(cell.dimension())
        && !capacity.affords_modes(problem, &Class::periodic(problem), cell, grid)
    {
        line("on this node", "the stability check does not fit in memory, so a run would leave it out".into());
    }

    let state = if spinodal::instability(model).gain > 1.0 { "unstable" } else { "stable to small changes" };
    let spinodal = match spinodal::spinodal(model) {
        Some(Spinodal { factor, wavenumber: k }) if model.monomers.len() == 2 => {
            format!("chi_n = {:.5} at k = {k:.4} / Rg", factor * model.chi_n[0][1])
        }
        Some(Spinodal { factor, wavenumber: k }) => format!("{factor:.6} times these chi_n, at k = {k:.4} / Rg"),
        None => "none along these chi_n".into(),
    };
    line("spinodal", format!("{spinodal}; the uniform melt is {state}"));
    let demixes = warnings::demixes(model);
    if demixes.is_none() || !spinodal::demixing_wave(model).is_macroscopic() {
        let period = TAU / expected_wavenumber(model);
        line("expected period", format!("{period:.3} Rg{}", in_nm(&[period])));
    }
    if let Some(twist) = expected_twist(model) {
        let helix = spinodal::helical_instability(model);
        line(
            "helix",
            format!("grows beyond {:.6} times this eta_n, at k = {:.4} / Rg", helix.gain.recip(), helix.wavenumber),
        );
        let pitch = 2.0 * TAU / twist;
        line("expected pitch", format!("{pitch:.3} Rg{}", in_nm(&[pitch])));
    }
    demixes.iter().for_each(|warning| line("warning", format!("{}: {}", warning.code, warning.message)));
    Ok(text)
}

/// The units of a sample, and the model that it becomes, as YAML on one line.
fn describe_sample(model: &Model) -> Vec<(&'static str, String)> {
    fn in_line(value: &Value) -> String {
        let listed = |items: Vec<String>| items.join(", ");
        match value {
            Value::Mapping(map) => {
                format!(
                    "{{{}}}",
                    listed(map.iter().map(|(key, value)| format!("{}: {}", in_line(key), in_line(value))).collect())
                )
            }
            Value::Sequence(items) => format!("[{}]", listed(items.iter().map(in_line).collect())),
            Value::Number(number) if number.is_f64() && number.is_finite() => {
                let rounded = number.as_f64().and_then(|value| format!("{value:.6e}").parse().ok());
                crate::io::number(rounded.unwrap_or_default())
            }
            other => serde_norway::to_string(other).unwrap_or_default().trim().into(),
        }
    }
    let Some(units) = &model.units else { return Vec::new() };
    let reduced = resolved::melt(&Model { units: None, ..model.clone() });
    vec![
        ("units", format!("Rg is {:.5} nm, and N is {:.3} reference volumes", units.rg_nm, units.n())),
        ("model", in_line(&reduced["model"])),
    ]
}

/// The peak memory of the root, which is the largest of any rank, in each stage that the run will go through.
fn describe_memory(problem: &Problem, ranks: usize) -> Vec<(&'static str, String)> {
    let cell = &problem.cell;
    let grid = &problem.grid;
    let mut typical = problem.clone();
    typical.settings.max_iterations = problem.settings.max_iterations.min(TYPICAL_ITERATIONS);
    let describe = |stage: &str, need_of: &dyn Fn(&Problem) -> Need| {
        let usual = need_of(&typical);
        let mut text = format!("{}{stage}", size(usual.on_root()));
        let most = size(need_of(problem).on_root());
        if most != size(usual.on_root()) {
            text += &format!(", and up to {most} in a long solve");
        }
        if ranks > 1 {
            text += &format!("; all ranks but the first take {} less", size(usual.root_extra));
        }
        text
    };
    let mut lines = vec![("memory per rank", describe("", &|problem| memory::to_solve(problem, cell, grid, ranks)))];
    if problem.measures_grid_error() {
        let probes = gauge::probes(problem, grid);
        let dearest = |problem: &Problem| {
            let needs = probes.iter().map(|probe| memory::to_measure(problem, cell, grid, probe, ranks));
            needs.max_by(|a, b| a.on_root().total_cmp(&b.on_root())).expect("there is always a finer mesh")
        };
        lines.push(("with grid_error", describe(" while the grid's error is measured", &dearest)));
    }
    if problem.settings.stability.always_checks(cell.dimension()) {
        let to_check =
            |problem: &Problem| memory::to_search_modes(problem, &Class::periodic(problem), cell, grid, ranks);
        lines.push(("with stability", describe(" while the stability is checked", &to_check)));
    }
    lines
}

/// The group, and how the ranks share what it leaves of the mesh.
fn describe_split(problem: &Problem, ranks: usize) -> [(&'static str, String); 3] {
    let mesh = &problem.grid.mesh;
    let group = problem.group.on(&problem.grid.mesh);
    let (kind, active, stored, busiest) = if group.is_trivial() {
        let split = Decomposition::choose(mesh, ranks);
        let first = split.ranks[0];
        let second = *split.ranks.get(1).unwrap_or(&1);
        let kind = format!("{}, {first} x {second}", if second == 1 { "slabs" } else { "pencils" });
        (kind, split.active(), problem.grid.points(), split.largest_share())
    } else {
        let split = Split::counted(&group, mesh, problem.components(&problem.grid), ranks);
        (
            format!("{} points and {} lines, in {} parts", split.points, split.lines, split.ranks),
            split.ranks,
            split.points,
            split.largest_share(),
        )
    };
    let name = tables::name(&group);
    let operations = group.order();
    let all = problem.grid.points();
    let balance = (busiest * ranks) as f64 / stored as f64;
    [
        ("symmetry", format!("{name}, {operations} operations; {stored} of {all} points are stored")),
        ("decomposition", format!("{kind} on {ranks} ranks; {} idle", ranks - active)),
        ("balance", format!("{balance:.3} (the busiest rank's {busiest} points over the mean)")),
    ]
}
