//! What is to be solved: the melt, its cell, its grid and its symmetry.

use super::settings::{CellMethod, Dealias, Measurement, Settings};
use crate::geometry::symmetry::Group;
use crate::grid::Points;
use crate::model::{Cell, Grid, Model, Optimize, SiteSymmetry};
use crate::parallel::Comm;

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

/// The parts of the grid that are the solver's to choose.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Refine {
    pub mesh: bool,
    pub n_theta: bool,
    pub n_s: bool,
    pub n_lengths: bool,
}

impl Refine {
    pub const NOTHING: Self = Self { mesh: false, n_theta: false, n_s: false, n_lengths: false };

    pub fn any(self) -> bool {
        self.mesh || self.n_theta || self.n_s || self.n_lengths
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
    /// Whether the start is a twist of the director, with no domains.
    pub is_texture: bool,
    /// Whether the starting fields come from a solution, and so need no descent and no coarse levels.
    pub warm: bool,
    /// Whether the starting fields are known to need dealiasing.
    pub aliases: bool,
    pub aim: Aim,
    /// Whether the start has no structure for a cell to fit, so that the cell waits until the fields have found one.
    pub holds_cell_first: bool,
    /// A solve whose free energy stays above this is given up.
    pub ceiling: f64,
    /// A solve is given up if the logarithm of an edge changes by more than this.
    pub largest_strain: f64,
    /// A solve is also given up if that logarithm grows by more than this. A structure that melts may shrink its
    /// cell far more on the way.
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

    /// Without any, the mesh need only follow a twist, however long that is.
    pub fn has_interfaces(&self) -> bool {
        !self.is_texture || !self.model.environment.is_uniform()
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
