//! Says truthfully what came out of a solve.

use std::time::Instant;

use super::Setup;
use crate::analysis::{self, Resolution, Structure};
use crate::melt::response;
use crate::output::{self, Summary, Timing, Warning};
use crate::parallel::{Comm, meter, node, threads};
use crate::solver::{Iteration, Refine, Solution, Status, grids};
use crate::symmetry::tables;

/// An estimated error in the free energy above this is worth a warning: competing phases differ by as little.
const UNDER_RESOLVED: f64 = 1e-4;

/// Whether the spectra are those of a melt. The fields of a failed solve may hold anything.
fn is_readable(solution: &Solution) -> bool {
    match solution.status {
        Status::Diverged => false,
        Status::NotConverged => solution.progress.iterations == 0 || solution.equations.residual() < 0.1,
        Status::Converged | Status::Stopped => true,
    }
}

pub(super) fn summarise(setup: &Setup, solution: &mut Solution) -> Summary {
    let stress = solution.equations.largest_stress(setup.problem.optimize);
    let (equations, grid) = (&solution.equations, &solution.progress.current().grid);
    let (structure, order) = (Structure::of(&equations.melt, &equations.cell), analysis::order(&equations.melt));
    let (resolution, group) = (equations.resolution(), &equations.points().group);
    // The contour's own error, which is all that remains on a very fine grid.
    let round_off = 100.0 * setup.problem.settings.final_accuracy();
    Summary {
        status: solution.status,
        free_energy: equations.energy.free_energy,
        hamiltonian: equations.energy.hamiltonian,
        residual: equations.residual(),
        xi: equations.xi(),
        stress,
        iterations: solution.progress.iterations,
        evaluations: solution.progress.evaluations,
        cell: output::Cell { lengths: equations.cell.lengths.clone(), angles: equations.cell.angles.clone() },
        order: order.map(|(order, _)| order),
        director: order.map(|(_, director)| director),
        tilt_degrees: order
            .filter(|_| equations.cell.dimension() == 1)
            .map(|(_, n)| n[0].hypot(n[1]).atan2(n[2].abs()).to_degrees()),
        warnings: warnings(setup, solution, &structure, &resolution),
        structure: structure.name,
        grid: output::Grid {
            mesh: grid.mesh.clone(),
            n_theta: order.map(|_| grid.n_theta),
            dealiased: solution.progress.current().dealiased,
        },
        symmetry: output::Symmetry { group: tables::name(group), operations: group.order() },
        grid_error: if is_readable(solution) { resolution.total().max(round_off) } else { f64::NAN },
        ranks: equations.points().all.size(),
        threads: threads::count(),
        wall_seconds: 0.0,
        timing: Timing::default(),
        version: env!("CARGO_PKG_VERSION").into(),
    }
}

/// Adds the time, traffic and memory that the run has taken.
pub(super) fn add_costs(summary: &mut Summary, comm: &Comm, began: Instant) {
    let (reading, memory) = (meter::take(), node::peak_memory());
    summary.wall_seconds = began.elapsed().as_secs_f64();
    summary.timing = Timing {
        seconds: meter::PART_NAMES.into_iter().map(String::from).zip(reading.seconds).collect(),
        bytes_sent: comm.sum(reading.bytes_sent as f64) as u64,
        peak_memory_bytes: comm.sum(memory) as u64,
        peak_rank_memory_bytes: comm.max(memory) as u64,
    };
}

fn warnings(setup: &Setup, solution: &Solution, structure: &Structure, resolution: &Resolution) -> Vec<Warning> {
    let (problem, grid) = (&setup.problem, &solution.progress.current().grid);
    let mut warnings = Vec::new();
    let mut warn = |code: &str, message: String| warnings.push(Warning { code: code.into(), message });
    let found = &structure.name;
    match solution.status {
        Status::Stopped => {
            warn("stopped", "the run stopped early; run it again with --resume".into());
            return warnings;
        }
        Status::NotConverged | Status::Diverged => warn(
            if solution.status == Status::Diverged { "diverged" } else { "not_converged" },
            advice(setup, solution, resolution),
        ),
        Status::Converged => {}
    }
    if let Some((pattern, asked)) = setup
        .pattern()
        .and_then(|pattern| pattern.phase.map(|phase| (pattern, phase.name)))
        .filter(|(_, name)| *name != "random")
    {
        let layers = pattern.repeats[if pattern.repeats.len() == 3 { 2 } else { 0 }];
        if found != asked {
            warn(
                "changed_phase",
                format!(
                    "the start was {asked}, but the result is {found}; {asked} may not exist at these parameters or in this cell"
                ),
            );
        } else if !pattern.is_flat()
            && pattern.phase.is_some_and(|phase| phase.dimension == 1)
            && structure.cells != layers
        {
            warn(
                "changed_period",
                format!(
                    "the cell holds {} layers, not the {layers} of the start; shorten it, or set initial.repeats",
                    structure.cells
                ),
            );
        }
    }
    let wave = response::instability(&problem.model, 1.0);
    if found == "uniform" && wave.gain > 1.0 {
        let advice = if wave.wavenumber > 10.0 * response::LONGEST_WAVE {
            format!(
                "waves of period {:.3} Rg; start from an ordered phase in a cell that fits them",
                std::f64::consts::TAU / wave.wavenumber
            )
        } else {
            "aligning or demixing as a whole; start from nematic, or from layers in a long cell".into()
        };
        warn("unstable_uniform", format!("the uniform melt lies inside its spinodal, and is unstable to {advice}"));
    }
    if solution.progress.has_lost_waves() && !problem.refine.mesh {
        let band = solution.equations.periods();
        warn(
            "dealiased",
            format!(
                "the shortest waves of this mesh kept the solve from converging, so the fields stop at {band:?} periods; a finer mesh restores the accuracy"
            ),
        );
    }
    if let Some(trim) = solution.progress.current().trim.as_ref().filter(|_| !problem.refine.n_theta) {
        warn(
            "trimmed",
            format!(
                "this n_theta is too small for waves shorter than {:.2} Rg, so the fields leave them out, at a cost of about {:.0e} in the free energy; grid.n_theta: {} keeps them",
                std::f64::consts::TAU / trim.wavenumber,
                trim.energy,
                grid.n_theta + 1
            ),
        );
    }
    let pinning = solution.equations.pinning();
    if solution.status == Status::Converged
        && pinning > 10.0 * problem.settings.tolerance.max(solution.equations.residual())
    {
        warn(
            "pinned",
            format!(
                "the mesh pulls on the structure as a whole, with a force of {pinning:.0e} that the residual leaves out; a finer mesh weakens it"
            ),
        );
    }
    let error = resolution.total();
    if let Some(finer) =
        grids::finer(grid, &problem.group, resolution, Refine { mesh: true, n_theta: true }, 0.1 * UNDER_RESOLVED)
            .filter(|_| is_readable(solution) && error > UNDER_RESOLVED && problem.settings.max_iterations > 0)
    {
        let n_theta =
            if problem.model.has_wormlike() { format!(", n_theta: {}", finer.n_theta) } else { String::new() };
        warn(
            "under_resolved",
            format!(
                "the grid leaves an error of about {error:.0e} in the free energy; try grid: {{mesh: {:?}{n_theta}}}",
                finer.mesh
            ),
        );
    }
    warnings
}

fn advice(setup: &Setup, solution: &Solution, resolution: &Resolution) -> String {
    let settings = &setup.problem.settings;
    let advice = match () {
        () if settings.max_iterations == 0 => {
            return "solver.max_iterations is 0, so these are the starting fields".into();
        }
        () if solution.progress.iterations >= settings.max_iterations => {
            "raise solver.max_iterations and run again with --resume"
        }
        () if settings.iteration != Iteration::Auto => "shorten solver.adi_steps, or use solver.iteration: auto",
        () if solution.equations.residual() < 1e-9 => {
            "the tolerance is near round-off on this grid, so raise solver.tolerance"
        }
        () if solution.equations.residual() <= settings.tolerance => {
            "the fields have converged but the cell has not, so the structure may have no best cell; fix it with cell.optimize: none"
        }
        () if is_readable(solution) && resolution.total() > 10.0 * UNDER_RESOLVED => {
            if resolution.orientation > resolution.space_total() {
                "the rods align more sharply than the grid can hold, so raise grid.n_theta"
            } else {
                "the structure is sharper than the mesh can hold, so raise grid.mesh"
            }
        }
        () if setup.problem.model.aligns() => {
            "aligned rods fill only cells that fit their length; try other cell.lengths, or initial.file from a solution at a lower chi_n and eta_n"
        }
        () => {
            "the start may be too far from a solution; try another cell, or initial.file from a solution at a lower chi_n"
        }
    };
    format!("the best state reached is saved; {advice}")
}
