//! The loop on one level: evaluate, report, test, advance.

use super::progress::Progress;
use super::settings::{Iteration, Problem, StopRule};
use super::stage::Stage;
use super::{Observer, Record, adaptive, paper, trim};
use crate::model::Optimize;
use crate::parallel::meter::{self, Part};

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum End {
    Converged,
    /// The error has stopped falling.
    Stalled,
    Diverged,
    OutOfIterations,
    Stopped,
}

/// The default iteration has stalled when its error has not halved in this many steps.
const PATIENCE: usize = 100;

/// Fields or strains beyond these have run away, and would take the propagators for ever.
fn has_run_away(stage: &Stage, progress: &Progress) -> bool {
    let model = &stage.melt.model;
    let bound = 200.0 * (10.0 + model.largest_chi_n() + model.eta_n);
    let wild = progress.x.fields.iter().any(|value| value.is_nan() || value.abs() > bound)
        || progress.x.cell.iter().any(|strain| strain.is_nan() || strain.abs() > 2.0)
        || !progress.base.moved(stage.optimize, &progress.x.cell).is_sound();
    stage.points().all.any(wild)
}

pub(super) fn iterate(
    stage: &mut Stage,
    problem: &Problem,
    progress: &mut Progress,
    observer: &mut dyn Observer,
) -> End {
    let settings = &problem.settings;
    let tolerance = progress.current().tolerance.unwrap_or(settings.tolerance);
    let is_final = progress.current().tolerance.is_none();
    loop {
        stage.evaluate(&progress.base, &progress.x, progress.accuracy);
        progress.evaluations += 1;
        let stress = (stage.optimize != Optimize::None).then(|| stage.largest_stress(stage.optimize));
        let (free_energy, residual, xi) = (stage.energy.free_energy, stage.residual(), stage.xi());
        let error = match settings.stop_on {
            _ if !(free_energy + residual).is_finite() => f64::INFINITY,
            StopRule::Residual => residual,
            StopRule::Xi => xi,
            StopRule::Energy => progress.previous.map_or(f64::MAX, |[energy, _]| (free_energy - energy).abs()),
        };
        let error = error.max(stress.unwrap_or(0.0));
        let (iteration, level) = (progress.iterations, progress.level);
        let record = Record {
            iteration,
            level,
            free_energy,
            hamiltonian: stage.energy.hamiltonian,
            residual,
            xi,
            stress,
            cell: &stage.cell,
        };
        let go_on = observer.observe(&record, stage.points(), progress);
        if error <= tolerance {
            // The free energy is only as good as the propagators, so the last evaluation must be a fine one.
            if !is_final || progress.accuracy <= 10.0 * settings.final_accuracy() {
                return End::Converged;
            }
            progress.accuracy = settings.final_accuracy();
            continue;
        }
        if !go_on {
            return End::Stopped;
        }
        let worst = residual.max(stress.unwrap_or(0.0));
        if error.is_finite() && progress.best.as_ref().is_none_or(|best| worst < best.0) {
            progress.best = Some((worst, progress.x.clone()));
        }
        let merit = if progress.search.is_on { residual } else { worst };
        if progress.iterations >= settings.max_iterations {
            return End::OutOfIterations;
        }
        let milestone = progress.milestone.get_or_insert((merit.min(f64::MAX), iteration));
        if merit < 0.5 * milestone.0 {
            *milestone = (merit, iteration);
        }
        let has_stalled = match settings.iteration {
            // Close to a solution, starting again would lose more than waiting does.
            Iteration::Auto => {
                iteration - milestone.1
                    > if milestone.0 < 1e-3 {
                        3 * PATIENCE
                    } else if merit < 1.0 {
                        PATIENCE
                    } else {
                        PATIENCE / 3
                    }
            }
            // Its error rises again only if the shortest waves respond with the wrong sign.
            Iteration::Adi => milestone.0 < 1e-3 && merit > 4.0 * milestone.0,
            Iteration::Am | Iteration::Aam => false,
        };
        if trim::adds_level(stage, problem, progress) || has_stalled {
            return End::Stalled;
        }
        let moved = meter::time(Part::Mixing, || match settings.iteration {
            Iteration::Auto => adaptive::advance(stage, progress),
            _ if error.is_infinite() => false,
            _ => {
                paper::advance(
                    stage,
                    settings,
                    &mut progress.anderson,
                    progress.previous.map(|[_, xi]| xi),
                    &mut progress.x,
                );
                true
            }
        });
        if !moved || has_run_away(stage, progress) {
            return End::Diverged;
        }
        progress.iterations += 1;
        if error.is_finite() {
            progress.previous = Some([free_energy, xi]);
            // The paper's iterations and stopping rules compare successive errors, which must then be exact.
            let exact = settings.iteration != Iteration::Auto || settings.stop_on != StopRule::Residual;
            // Melts that need dealiasing have a poorly conditioned pressure, which magnifies errors in the densities.
            let share = match (progress.current().dealiased, stage.cell.dimension()) {
                _ if exact => 0.0,
                (true, 1) => 0.001,
                (true, _) => 0.03,
                (false, _) => 1.0,
            };
            progress.accuracy = settings.accuracy_for(share * merit);
        }
    }
}
