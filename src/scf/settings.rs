//! What to solve, and how.

use serde::{Deserialize, Serialize};

use crate::geometry::symmetry::Group;
use crate::grid::Points;
use crate::model::{Cell, Grid, Model, Optimize, SiteSymmetry};
use crate::parallel::Comm;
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
    /// The paper's ξ falls below the tolerance.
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

/// What the default iteration goes to.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Aim {
    /// Downhill while it is far from a solution, and then to the nearest.
    Nearby,
    /// Always downhill, from beside a saddle.
    Lower,
    /// The nearest stationary point of any kind.
    Stationary,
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
    /// None leaves it to `study::Setup`.
    pub dealias: Option<Dealias>,
    pub stability: Stability,
    pub grid_error: Measurement,
    pub max_iterations: usize,
    /// ADI's step lengths for μ+, μ− and M.
    pub adi_steps: [f64; 3],
    /// Anderson mixing's m and β.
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
            max_iterations: 2000,
            adi_steps: [1.8, 1.8, 1.8],
            depth: 40,
            weight: 1.0,
        }
    }
}

impl Settings {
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

/// The parts of the grid that are the solver's to choose.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Refine {
    pub mesh: bool,
    pub n_theta: bool,
    pub n_s: bool,
}

impl Refine {
    pub const NOTHING: Self = Self { mesh: false, n_theta: false, n_s: false };

    pub fn any(self) -> bool {
        self.mesh || self.n_theta || self.n_s
    }
}

/// Everything that the solver needs but the starting fields.
#[derive(Debug, Clone)]
pub(crate) struct Problem {
    pub model: Model,
    pub cell: Cell,
    pub optimize: Optimize,
    pub cell_method: CellMethod,
    pub grid: Grid,
    pub dealias: Dealias,
    pub refine: Refine,
    /// The wavenumber of the structure's main reflections, which coarse levels must resolve.
    pub wavenumber: f64,
    /// Whether the starting fields come from a solution, and so need no descent and no coarse levels.
    pub warm: bool,
    /// Whether they are known to need dealiasing.
    pub aliases: bool,
    pub aim: Aim,
    /// Whether the start has no structure for a cell to fit, so that the cell waits until the fields have found one.
    pub holds_cell_first: bool,
    /// A solve whose free energy stays above this is given up.
    pub ceiling: f64,
    /// And so is one in which the logarithm of an edge changes by more than this.
    pub largest_strain: f64,
    /// Or in which it grows by more than this. A structure that melts may shrink its cell far more on the way.
    pub largest_growth: f64,
    /// The cell keeps this symmetry, and each level uses as much of it as its mesh allows.
    pub group: Group,
    pub settings: Settings,
}

impl Problem {
    /// The values of the largest propagator at each point.
    pub fn components(&self, grid: &Grid) -> usize {
        // The whole mesh has no frame in which to use a mirror in 1D.
        let is_unused = (self.group.dimension, self.group.site) == (1, SiteSymmetry::Mirror) && self.group.is_trivial();
        let site = if is_unused { SiteSymmetry::None } else { self.group.site };
        if self.model.has_wormlike() { site.components(grid.n_theta) } else { 1 }
    }

    pub fn points(&self, comm: &Comm, grid: &Grid) -> Points {
        Points::new(comm, &grid.mesh, &self.group, self.components(grid))
    }

    pub fn measures_grid_error(&self) -> bool {
        self.settings.grid_error == Measurement::Measure || self.refine.any()
    }

    /// In 3D the finer mesh that dealiasing needs costs more than it saves, unless rods align.
    pub fn dealiases_cheaply(&self) -> bool {
        self.cell.dimension() < 3 || self.model.aligns()
    }

    /// The strains that move together with the fields.
    pub fn moving(&self) -> Optimize {
        if self.cell_method == CellMethod::Auto { self.optimize } else { Optimize::None }
    }
}
