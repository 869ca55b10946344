//! The `solver` section of an input: how a problem is to be solved.

use serde::{Deserialize, Serialize};

use crate::propagator::schemes::Scheme;

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Iteration {
    Auto,
    Adi,
    Am,
    Aam,
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum StopRule {
    Residual,
    /// The paper's error `xi` falls below the tolerance.
    Xi,
    /// The free energy changes by less than the tolerance in one iteration.
    Energy,
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum CellMethod {
    Auto,
    BarzilaiBorwein,
}

/// When the fields leave out the shortest waves of the mesh.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(crate) enum Dealias {
    #[serde(rename = "never")]
    Never,
    /// On the way to a solution, and at its end if the solve stalls otherwise.
    #[serde(rename = "auto")]
    IfNeeded,
    #[serde(rename = "always")]
    Always,
}

/// What is done about the stability of a converged state.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Stability {
    /// A check in 1D, if it takes few evaluations.
    Auto,
    None,
    Check,
    /// Descend from a saddle until the state is stable.
    Follow,
}

impl Stability {
    /// Whether every converged state in a cell of this dimension is checked.
    pub fn always_checks(self, dimension: usize) -> bool {
        match self {
            Self::None => false,
            Self::Auto => dimension == 1,
            Self::Check | Self::Follow => true,
        }
    }
}

/// Whether the error of a given grid is measured. That of a grid which the solver chooses always is.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Measurement {
    Measure,
    None,
}

/// One entry of `solver.levels`. What it leaves out is as on the final grid.
#[derive(Debug, Clone, PartialEq, Serialize)]
pub(crate) struct LevelSettings {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub mesh: Option<Vec<usize>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub n_theta: Option<usize>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub n_phi: Option<usize>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub n_s: Option<usize>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub tolerance: Option<f64>,
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Levels {
    Auto,
    Count(usize),
    List(Vec<LevelSettings>),
}

#[derive(Debug, Clone)]
pub(crate) struct Settings {
    /// None is the Chebyshev series.
    pub contour: Option<&'static Scheme>,
    pub iteration: Iteration,
    pub levels: Levels,
    pub tolerance: f64,
    pub stop_on: StopRule,
    /// None leaves it to the set-up of the run.
    pub dealias: Option<Dealias>,
    pub stability: Stability,
    pub grid_error: Measurement,
    /// The error in the free energy at which the grid is no longer refined. None lets that depend on its cost.
    pub grid_tolerance: Option<f64>,
    pub max_iterations: usize,
    /// ADI's step lengths for the pressure, the exchange fields and M.
    pub adi_steps: [f64; 3],
    /// The number of secants of the paper's Anderson mixing, and the share of the mixed step that it takes.
    pub depth: usize,
    pub weight: f64,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            contour: None,
            iteration: Iteration::Auto,
            levels: Levels::Auto,
            tolerance: 1e-6,
            stop_on: StopRule::Residual,
            dealias: None,
            stability: Stability::Auto,
            grid_error: Measurement::Measure,
            grid_tolerance: None,
            max_iterations: 2000,
            adi_steps: [1.8, 1.8, 1.8],
            depth: 40,
            weight: 1.0,
        }
    }
}

impl Settings {
    /// Whether the solver may depart from the plain iteration. The paper's methods run just as they are described.
    pub fn has_safeguards(&self) -> bool {
        self.iteration == Iteration::Auto
    }

    /// The accuracy of the propagators that leaves an error of this size undisturbed.
    pub fn accuracy_for(&self, error: f64) -> f64 {
        let tolerance = self.tolerance.min(1e-6);
        // An evaluation that may be the last gives the free energy, and so takes more digits.
        (if error < 10.0 * tolerance { 1e-5 * tolerance } else { 1e-4 * error }).clamp(1e-14, 1e-5)
    }

    pub fn final_accuracy(&self) -> f64 {
        self.accuracy_for(0.0)
    }
}
