//! What a user should know about a result, with what to try.

use std::f64::consts::TAU;

use crate::measure::{Blocks, Finding, Inconclusive, NotMeasured, SoftMode};
use crate::model::{Model, Optimize};
use crate::phases::{Family, LAMELLAR, NEMATIC, Pattern, RANDOM, Structure, UNIFORM};
use crate::physics::spinodal;
use crate::refine::grid_error::{GridError, Unmeasured};
use crate::refine::refinement::{self, EXCESS_DENSITY};
use crate::refine::{Solution, Status};
use crate::result::{Concern, Warning};
use crate::scf::{Refine, Stability};
use crate::setup::Setup;

/// An error in the free energy above this is worth a warning: competing phases differ by as little.
const UNDER_RESOLVED: f64 = 1e-4;
/// A smaller stress costs under 1e-6 in the free energy, for a modulus near 1.
const STRESSED: f64 = 1e-3;

pub(super) fn all(setup: &Setup, finding: &mut Finding, structure: &Structure) -> Vec<Warning> {
    let Finding { solution, stability, blocks, experiments } = finding;
    let failure = match solution.status {
        Status::Stopped => {
            return vec![Warning::new(Concern::Stopped, "the run stopped early; run it again with --resume")];
        }
        Status::Converged => None,
        _ if solution.ran_off => {
            let ran_off = Warning::new(
                Concern::RanOff,
                "the cell ran off downhill, so this structure has no minimum near its start",
            );
            return demixes(&solution.equations.melt.model).into_iter().chain([ran_off]).collect();
        }
        Status::NotConverged => Some(Warning::new(Concern::NotConverged, advice(setup, solution))),
        Status::Diverged => Some(Warning::new(Concern::Diverged, advice(setup, solution))),
    };
    let found = [
        failure,
        changed(setup, structure),
        demixes(&solution.equations.melt.model).filter(|_| setup.slab.is_none()),
        unstable_uniform(&solution.equations.melt.model, structure),
        saddle(setup, solution, stability.as_ref()),
        stressed_cell(setup, solution),
        dealiased(setup, solution),
        trimmed(setup, solution),
        pinned(setup, solution),
        under_resolved(setup, solution),
        unmeasured(solution),
        blocks_left_out(blocks.as_ref()).filter(|_| setup.wanted.blocks && solution.status != Status::Diverged),
        excess_density(setup, solution),
    ];
    let of_file = setup.file.iter().flat_map(|file| file.warnings.clone());
    found.into_iter().flatten().chain(experiments.failures().map(not_measured)).chain(of_file).collect()
}

/// A warning if the structure is not that of the start.
pub(super) fn changed(setup: &Setup, structure: &Structure) -> Option<Warning> {
    let environment = &setup.problem.model.environment;
    // A field takes the uniform state to the nematic without a break, and a pore has no named phases.
    let is_induced = !environment.is_empty() && structure.is(&NEMATIC) && setup.pattern().is_some_and(Pattern::is_flat);
    if is_induced || (environment.imposed.is_some() && structure.phase.is_none()) {
        return None;
    }
    let turned = || {
        let asked = setup.orientation()?;
        let found = structure.film?.orientation;
        let message = format!("the start was {} to the walls, but the result is {}", asked.name(), found.name());
        (asked != found).then(|| Warning::new(Concern::ChangedPhase, message))
    };
    changed_phase(setup, structure)
        .or_else(turned)
        .or_else(|| changed_periods_across(setup, structure))
        .or_else(|| changed_period(setup, structure).filter(|_| environment.is_uniform() && setup.slab.is_none()))
}

fn changed_phase(setup: &Setup, structure: &Structure) -> Option<Warning> {
    let phase = setup.pattern()?.phase.filter(|phase| **phase != RANDOM && !structure.is_kind_of(phase))?;
    let asked = phase.name();
    let found = structure.name();
    let reason = match phase.family {
        Family::Layers if structure.is(&LAMELLAR) => {
            "its layers formed, but their rods hardly align, which a higher model.eta_n mends, or do not span them"
                .into()
        }
        _ if setup.problem.settings.stability == Stability::Follow => {
            format!("{asked} may be a saddle here, or not exist")
        }
        _ => format!("{asked} may not exist at these parameters or in this cell"),
    };
    Some(Warning::new(Concern::ChangedPhase, format!("the start was {asked}, but the result is {found}; {reason}")))
}

fn changed_period(setup: &Setup, structure: &Structure) -> Option<Warning> {
    let cells = &structure.cells;
    let at_start = setup.cells_at_start();
    let first = at_start.first().filter(|_| !at_start.contains(cells) && !structure.is_flat())?;
    let units = if structure.is_kind_of(&LAMELLAR) { "layers" } else { "primitive cells" };
    let fix =
        if cells > first { "shorten it, or set initial.repeats" } else { "lengthen it, or lower initial.repeats" };
    Some(Warning::new(
        Concern::ChangedPeriod,
        format!("the cell holds {cells} {units}, not the {first} of the start; {fix}"),
    ))
}

fn changed_periods_across(setup: &Setup, structure: &Structure) -> Option<Warning> {
    let asked = setup.periods_asked()?;
    let found = structure.film?.periods.filter(|found| *found != asked)?;
    let message = format!(
        "the film holds {found} periods, not the {asked} of the start, which do not last at this thickness; change \
         film.thickness or initial.periods"
    );
    Some(Warning::new(Concern::ChangedPeriod, message))
}

pub(crate) fn demixes(model: &Model) -> Option<Warning> {
    let gain = spinodal::demixing_gain(model);
    let message = format!(
        "the uniform mixture is unstable at k = 0, with χN at {gain:.3} times its spinodal, so two coexisting phases may \
         lie below any one structure; a sweep over a fraction finds them"
    );
    (gain > 1.0).then(|| Warning::new(Concern::Demixes, message))
}

fn unstable_uniform(model: &Model, structure: &Structure) -> Option<Warning> {
    let wave = (structure.is(&UNIFORM) && model.environment.is_empty())
        .then(|| spinodal::instability(model))
        .filter(|wave| wave.gain > 1.0)?;
    let advice = if !wave.is_macroscopic() {
        format!("waves of period {:.3} Rg; start from an ordered phase in a cell that fits them", TAU / wave.wavenumber)
    } else {
        "aligning or demixing as a whole; start from nematic, or from layers in a long cell".into()
    };
    Some(Warning::new(
        Concern::UnstableUniform,
        format!("the uniform melt lies inside its spinodal, and is unstable to {advice}"),
    ))
}

fn saddle(setup: &Setup, solution: &Solution, stability: Option<&Result<SoftMode, Inconclusive>>) -> Option<Warning> {
    let asked = setup.problem.settings.stability;
    if solution.exchange_curvature.is_some_and(|curvature| curvature < 0.0) {
        let message = "the state is a saddle in the open ensemble, as its free energy is concave in the fractions; other \
                   initial.fractions may lead to a stable one";
        return Some(Warning::new(Concern::Saddle, message));
    }
    let Ok(mode) = stability? else {
        let message = match stability?.as_ref().err()? {
            Inconclusive::NoRoom => {
                "the stability check does not fit in memory; run it on more nodes, or on a smaller grid"
            }
            Inconclusive::NotFound => {
                "the softest mode was not found within its evaluations; solver.stability: check allows the most, and a \
                 cell of fewer periods needs fewer"
            }
            Inconclusive::Unresolved => {
                "the softest mode lies in the shortest waves of the mesh, and a finer grid gives it another eigenvalue; \
                 raise grid.mesh and grid.n_theta. Stiff rods can order on the scale of any mesh"
            }
            Inconclusive::Stopped => return None,
        };
        return Some(Warning::new(Concern::StabilityUnknown, message));
    };
    let advice = match asked {
        Stability::Follow => {
            "no descent from it converged, so raise solver.max_iterations, or start from another phase"
        }
        _ => "solver.stability: follow descends to a stable state",
    };
    let message =
        format!("the state is a saddle: its softest mode has an eigenvalue of {:.2e}; {advice}", mode.eigenvalue);
    (!mode.is_stable).then(|| Warning::new(Concern::Saddle, message))
}

fn stressed_cell(setup: &Setup, solution: &mut Solution) -> Option<Warning> {
    if !setup.is_frozen || solution.status != Status::Converged {
        return None;
    }
    let limit = STRESSED.max(30.0 * setup.problem.settings.tolerance);
    let [size, shape] = [Optimize::Scale, Optimize::Full].map(|strains| {
        solution.equations.largest_stress(strains.within(setup.problem.model.environment.film.as_ref()))
    });
    let (stress, strains) = [(size, "scale"), (shape, "full")].into_iter().find(|(stress, _)| *stress > limit)?;
    let message = format!(
        "the cell is held as it is in initial.file, under a stress of {stress:.1e}, so the free energy is above its \
         minimum; set cell.optimize: {strains} to relax it, or none to say that you mean this"
    );
    Some(Warning::new(Concern::StressedCell, message))
}

fn dealiased(setup: &Setup, solution: &Solution) -> Option<Warning> {
    let message = format!(
        "the shortest waves of this mesh kept the solve from converging, so the fields stop at {:?} periods; a finer \
         mesh restores the accuracy",
        solution.equations.periods()
    );
    (solution.progress.has_lost_waves() && !setup.problem.refine.mesh)
        .then(|| Warning::new(Concern::Dealiased, message))
}

fn trimmed(setup: &Setup, solution: &Solution) -> Option<Warning> {
    let level = solution.progress.current();
    let trim = level.trim.as_ref().filter(|_| !setup.problem.refine.n_theta)?;
    let message = format!(
        "this n_theta is too small for waves shorter than {:.2} Rg, so the fields leave them out, at a cost of about \
         {:.0e} in the free energy; grid.n_theta: {} keeps them",
        TAU / trim.wavenumber,
        trim.energy,
        level.grid.n_theta + 1
    );
    Some(Warning::new(Concern::Trimmed, message))
}

fn pinned(setup: &Setup, solution: &Solution) -> Option<Warning> {
    let pinning = solution.equations.pinning();
    let error = setup.problem.settings.tolerance.max(solution.equations.residual());
    let message = format!(
        "the mesh pulls on the structure as a whole, with a force of {pinning:.0e} that the residual leaves out; a \
         finer mesh weakens it"
    );
    (solution.status == Status::Converged && pinning > 10.0 * error).then(|| Warning::new(Concern::Pinned, message))
}

fn under_resolved(setup: &Setup, solution: &Solution) -> Option<Warning> {
    let problem = &setup.problem;
    let grid = &solution.progress.current().grid;
    // Within a mask the error falls slowly, and most of it is the same for every structure.
    let usual = UNDER_RESOLVED * if problem.model.environment.has_mask() { 8.0 } else { 1.0 };
    let allowed = usual.max(problem.settings.grid_tolerance.unwrap_or(0.0));
    let is_large = |error: &&GridError| {
        error.total.is_finite() && error.reducible() > allowed && problem.settings.max_iterations > 0
    };
    let error = solution.grid_error.as_ref().ok().filter(is_large)?;
    let free = Refine { mesh: true, n_theta: true, n_s: true, n_lengths: true };
    let finer = refinement::finer(grid, &problem.group, error, free, 0.1 * UNDER_RESOLVED)?;
    let n_theta = if problem.model.has_wormlike() { format!(", n_theta: {}", finer.n_theta) } else { String::new() };
    let (n_s, contour) = match problem.settings.contour.filter(|_| finer.n_s > grid.n_s) {
        Some(scheme) if scheme.is_upwind() => (String::new(), " and solver.contour: auto"),
        Some(_) => (format!(", n_s: {}", finer.n_s), ", or solver.contour: auto in place of grid.n_s"),
        None => (String::new(), ""),
    };
    let n_lengths =
        if finer.n_lengths > grid.n_lengths { format!(", n_lengths: {}", finer.n_lengths) } else { String::new() };
    let message = format!(
        "the grid leaves an error of about {:.0e} in the free energy; try grid: {{mesh: {:?}{n_theta}{n_s}{n_lengths}}}{contour}",
        error.total, finer.mesh
    );
    Some(Warning::new(Concern::UnderResolved, message))
}

fn blocks_left_out(blocks: Option<&Blocks>) -> Option<Warning> {
    let problem = match blocks {
        None => "output.blocks needs a second set of propagators, which does not fit in memory",
        Some(found) if found.averages.values().any(|block| block.extension.is_none()) => {
            "the extension and bridging of the blocks need the whole mesh, which does not fit in memory"
        }
        Some(_) => return None,
    };
    Some(Warning::new(
        Concern::NotMeasured,
        format!("{problem}; start from fields.h5 on more nodes, or on a smaller grid"),
    ))
}

fn not_measured((name, reason): (&str, NotMeasured)) -> Warning {
    let reason = match reason {
        NotMeasured::NotConverged | NotMeasured::Stopped => "it needs a converged state".into(),
        NotMeasured::NotInBulk => "it is for the bulk, so solve without `film` and `external`".into(),
        NotMeasured::NotNematic => "the state is no nematic; start from nematic, at a higher eta_n".into(),
        NotMeasured::NotOrdered => "the state is flat, so no strain changes it; start from an ordered phase".into(),
        NotMeasured::NoRoom => "it does not fit in memory; run it on more nodes, or on a smaller grid".into(),
        NotMeasured::NotFound => "the search for a mode did not converge; a finer grid, or a cell of fewer periods, may help".into(),
        NotMeasured::NoLongWaveLimit => {
            "ever longer undulations give no one value; optimise the cell, and lower solver.tolerance".into()
        }
        NotMeasured::NoBulk => {
            "the middle of a slab is not flat; lengthen or remove cell.lengths, unless a phase has a structure of its own".into()
        }
        NotMeasured::Chiral => "a chiral melt twists, so solve its nematic without `chirality`".into(),
        NotMeasured::Biaxial => "the state is biaxial, and the method needs one director".into(),
        NotMeasured::Unstable { wavenumber } => {
            format!("the flat state is unstable to waves with k = {wavenumber:.3} / Rg; start from an ordered phase")
        }
        NotMeasured::Unresolved => {
            "it did not converge in the harmonics; the waves may be too short, or the state near its limit".into()
        }
        NotMeasured::NoContrast => {
            "what the beam sees is uniform; that is the first monomer, unless a sample gives each an `sld`".into()
        }
    };
    Warning::new(Concern::NotMeasured, format!("`{name}` was not measured: {reason}"))
}

fn unmeasured(solution: &Solution) -> Option<Warning> {
    let message = match &solution.grid_error {
        Err(Unmeasured::NoRoom) => {
            "measuring the grid's error takes a finer grid, which does not fit in memory, so grid_error is null; run \
             on more nodes, or set solver.grid_error: none with a grid of your own"
        }
        Ok(error) if error.total.is_infinite() => {
            "the propagators fail on the finer grid that measures the error, so this one is far too coarse and \
             grid_error is null; raise grid.mesh"
        }
        _ => return None,
    };
    Some(Warning::new(Concern::GridErrorUnknown, message))
}

fn excess_density(setup: &Setup, solution: &Solution) -> Option<Warning> {
    let excess = solution.equations.excess_density();
    let also = if setup.problem.model.has_wormlike() { ", and grid.n_theta with it" } else { "" };
    let message = format!(
        "the excess density reaches {excess:.2} in waves that are too short for the fields to hold, so the densities \
         are wrong by as much; raise grid.mesh{also}"
    );
    (solution.status == Status::Converged && excess > EXCESS_DENSITY)
        .then(|| Warning::new(Concern::ExcessDensity, message))
}

fn advice(setup: &Setup, solution: &Solution) -> String {
    let settings = &setup.problem.settings;
    let residual = solution.equations.residual();
    let advice = match solution.grid_error.as_ref().ok().filter(|error| error.reducible() > UNDER_RESOLVED) {
        _ if settings.max_iterations == 0 => {
            return "solver.max_iterations is 0, so these are the starting fields".into();
        }
        _ if solution.progress.iterations >= settings.max_iterations => {
            "raise solver.max_iterations and run again with --resume"
        }
        _ if !settings.has_safeguards() => "shorten solver.adi_steps, or use solver.iteration: auto",
        _ if residual <= settings.tolerance && setup.problem.model.exchanges() => {
            "no fractions were found that give this phase these chemical potentials; try other initial.fractions, or sweep a fraction to see which it has"
        }
        _ if residual < 1e-9 => "the tolerance is near round-off on this grid, so raise solver.tolerance",
        _ if residual <= settings.tolerance => {
            "the fields have converged but the cell has not, so the structure may have no best cell; fix it with cell.optimize: none"
        }
        Some(error) if error.contour > error.harmonics.max(error.of_mesh()) => {
            "the fields are too strong for the steps of this scheme, so raise grid.n_s, or use solver.contour: auto"
        }
        None if settings.contour.is_some() && solution.grid_error.is_err() => {
            "the fields may be too strong for the steps of this scheme, so raise grid.n_s, or use solver.contour: auto"
        }
        Some(error) if error.harmonics > error.of_mesh() => {
            "the rods align more sharply than the grid can hold, so raise grid.n_theta"
        }
        Some(_) => "the structure is sharper than the mesh can hold, so raise grid.mesh",
        None if setup.problem.model.aligns() => {
            "aligned rods fill only cells that fit their length; try other cell.lengths, or initial.file from a solution at a lower chi_n and eta_n"
        }
        None => {
            "the start may be too far from a solution; try another cell, or initial.file from a solution at a lower chi_n"
        }
    };
    format!("the best state reached is saved; {advice}")
}
