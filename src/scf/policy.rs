//! Every number that steers the iteration. The methods read these, and never ask about walls, rods or the dimension.
//!
//! Norms and energies are in the units of `Metric`. A length is a share of the reach within which a melt responds about
//! linearly.

use super::problem::{Aim, Problem};
use super::settings::{Iteration, Settings, StopRule};
use crate::model::{Chain, Model};
use crate::numerics::Limits;
use crate::physics::Strengths;

/// In units of N.
const LARGE_MOLECULE: f64 = 50.0;

/// How a solve is known to have stopped making progress.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Stagnation {
    /// Neither the error nor the free energy has fallen for so many steps.
    Idle {
        steps: usize,
    },
    /// A small error has grown again. For ADI that happens only if the shortest waves respond with the wrong sign.
    ErrorRises,
    Never,
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct Policy {
    /// Above this norm the melt is beyond any linear model. The stress means little, and so does mixing the pressure.
    pub nonlinear_norm: f64,
    /// Above this norm an iterate is far from a solution, and a step must go downhill.
    pub far_norm: f64,
    /// Below this norm the melt responds linearly, so that every step teaches the mixer something true.
    pub linear_norm: f64,
    /// Below this norm the fields have nearly converged.
    pub near_norm: f64,
    /// Below this norm no valley is left to follow, and mixing is slow only while it learns the soft modes.
    pub settled_norm: f64,

    /// The merit of an iterate is F plus this many times the square of its norm.
    pub penalty: f64,
    /// After a step is taken back, the trust radius is this share of its length.
    pub shrinking: f64,
    /// Fields beyond this size have run away, and would take the propagators for ever.
    pub largest_field: f64,
    pub stagnation: Stagnation,

    /// The number of secants that the mixer keeps.
    pub mixer_depth: usize,
    /// The relative error of a secant, for each unit of the norm where it was taken.
    pub secant_error: f64,
    /// Mixing crawls if it has not halved the norm in so many steps.
    pub crawling_steps: usize,
    /// Near a solution, the way in which the fields follow the cell is found anew after so many steps.
    pub tangent_steps: usize,
    /// A finer grid inherits this many of the softest modes.
    pub inherited_modes: usize,
    /// A melt is not taken to be fading until the mixer has so many secants.
    pub steps_before_melting: usize,
    /// The longest step of the method that looks for any stationary point.
    pub longest_stationary_step: f64,

    /// Whether no step may climb, even near a solution. That takes a solve away from a saddle.
    pub shuns_saddles: bool,
    /// Descent hands back to mixing once its slope is this share of the least that mixing had reached.
    pub handover: f64,
    /// The pressure serves a descent once it would raise F by less than this share of what the rest would lower it.
    pub relaxed_share: f64,
    /// The pressure moves alone for at most so many steps in a row.
    pub most_pressure_steps: usize,

    /// Whether the cell waits until the fields have nearly converged.
    pub cell_waits: bool,
    /// A melt responds about linearly up to this strain.
    pub largest_strain: f64,
    /// The strain with which the cell's columns are measured. Soft modes magnify the propagators' errors, so it is not
    /// smaller.
    pub probe_strain: f64,
    /// No strain counts as softer than this share of the estimated modulus. A symmetric lamella at χN = 200 has 0.12.
    pub least_modulus: f64,
    /// The largest strain of one Barzilai-Borwein step.
    pub largest_search_strain: f64,
    /// On the way to another level, the stress may exceed the tolerance by this factor.
    pub stress_allowance: f64,

    /// Whether the propagators may be only as accurate as the present residual needs.
    pub loosens_propagators: bool,
    /// The propagators are never less accurate than this.
    pub loosest_accuracy: f64,
    /// The share of their usual error that they may have once soft modes have shown, which magnify it.
    pub soft_accuracy: f64,
    /// The same in a descent, which compares free energies.
    pub descent_accuracy: f64,

    /// How closely the preconditioner solves for the pressure with its local model, and with that of whole rods.
    pub local_pressure_solve: Limits,
    pub rod_pressure_solve: Limits,
    /// Near a solution it cuts the error at least this far. Further off, a rough solve usefully shortens the steps.
    pub near_pressure_reduction: f64,
    /// Whether the preconditioner follows whole rods once they align. It can do so only in layers.
    pub follows_whole_rods: bool,
    /// Whether it tells directions of the rods apart however little they align.
    pub always_tells_directions: bool,
    /// Whether the start is a twist of the director, with no domains.
    pub is_texture: bool,
}

impl Policy {
    /// The numbers for a bulk melt of coils under the default iteration.
    pub const USUAL: Self = Self {
        nonlinear_norm: 0.3,
        far_norm: 0.05,
        linear_norm: 0.01,
        near_norm: 2e-3,
        settled_norm: 5e-4,
        penalty: 3.0,
        shrinking: 0.35,
        largest_field: f64::INFINITY,
        stagnation: Stagnation::Idle { steps: 100 },
        mixer_depth: 120,
        secant_error: 0.3,
        crawling_steps: 15,
        tangent_steps: 4,
        inherited_modes: 16,
        steps_before_melting: 5,
        longest_stationary_step: 0.25,
        shuns_saddles: false,
        handover: 0.1,
        relaxed_share: 0.25,
        most_pressure_steps: 8,
        cell_waits: false,
        largest_strain: 0.08,
        probe_strain: 5e-3,
        least_modulus: 0.05,
        largest_search_strain: 0.08,
        stress_allowance: 10.0,
        loosens_propagators: true,
        loosest_accuracy: f64::INFINITY,
        soft_accuracy: 0.2,
        descent_accuracy: 0.01,
        // The local model is rough, so solving it closely gains nothing. That of whole rods is nearly exact.
        local_pressure_solve: Limits { reduction: 0.1, steps: 16 },
        rod_pressure_solve: Limits { reduction: 0.01, steps: 100 },
        near_pressure_reduction: 0.05,
        follows_whole_rods: false,
        always_tells_directions: false,
        is_texture: false,
    };

    /// The policy for solving `problem` with the interactions of `model`, on so many stored points.
    pub fn of(problem: &Problem, model: &Model, stored_points: usize) -> Self {
        let mut policy = Self::USUAL;
        policy.shuns_saddles = problem.aim == Aim::Lower;
        policy.cell_waits = problem.holds_cell_first;
        policy.is_texture = problem.is_texture;
        // Soft modes of a structure need many secants, and large meshes have room for few.
        policy.mixer_depth = (25_000_000 / (model.layout().count() * stored_points)).clamp(30, policy.mixer_depth);
        policy.suit_settings(&problem.settings);
        if problem.aim == Aim::Stationary {
            // Mixing alone either closes in on a stationary point at once, or wanders for ever.
            policy.stagnation = Stagnation::Idle { steps: 2 * policy.crawling_steps };
        }
        policy.suit_molecules(model, problem.cell.dimension());
        policy.suit_environment(model, problem.cell.dimension());
        policy
    }

    /// The steps that mixing may take to halve this `norm`.
    pub fn crawling_steps_at(&self, norm: f64) -> usize {
        if norm < self.settled_norm { 3 * self.crawling_steps } else { self.crawling_steps }
    }

    fn suit_settings(&mut self, settings: &Settings) {
        self.stagnation = match settings.iteration {
            Iteration::Auto => self.stagnation,
            Iteration::Adi => Stagnation::ErrorRises,
            Iteration::Am | Iteration::Aam => Stagnation::Never,
        };
        // The paper's iterations and stopping rules compare successive errors, which must then be exact.
        self.loosens_propagators = settings.has_safeguards() && settings.stop_on == StopRule::Residual;
        if !settings.has_safeguards() {
            self.stress_allowance = 1.0;
        }
    }

    fn suit_molecules(&mut self, model: &Model, dimension: usize) {
        let Strengths { segregation, ordering } = model.strengths();
        self.largest_field = 200.0 * (10.0 + segregation + ordering);
        self.follows_whole_rods = dimension == 1 && model.aligns();
        // A layer of aligned rods hardly responds to a pressure that all of them cross, but the stress is linear in it.
        // The first fields of a large molecule are scaled up from weak ones, and so begin far off in just that pressure.
        let largest_molecule = model.chains.iter().map(Chain::length).fold(0.0, f64::max);
        self.cell_waits |= self.follows_whole_rods && largest_molecule > LARGE_MOLECULE;
        if model.alignment() > 10.0 {
            // Aligned rods fit their layers so tightly that the pressure cannot follow a long step of the cell.
            self.largest_search_strain = 0.02;
        }
        if dimension == 1 && !model.solvents.is_empty() {
            // A solvent spreads the response over decades, and in 1D a close solve costs little.
            self.local_pressure_solve = self.rod_pressure_solve;
        }
    }

    fn suit_environment(&mut self, model: &Model, dimension: usize) {
        if !model.environment.is_empty() {
            // Emptying a wall takes a pressure that grows as the mesh does, and for a solvent as 1 / size.
            self.largest_field *= 30.0;
        }
        if model.environment.has_mask() {
            // A wall's pressure has narrow wells, in which the series of a loose propagator cancel and leave F noisy.
            self.loosest_accuracy = 1e-7;
            // Rods lie flat against a wall.
            self.always_tells_directions = model.has_wormlike();
            // A mask spreads the response over decades, which takes more steps.
            self.local_pressure_solve =
                if dimension == 1 { self.rod_pressure_solve } else { Limits { reduction: 0.05, steps: 40 } };
        }
    }
}
