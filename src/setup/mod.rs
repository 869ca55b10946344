//! Turns an input into a problem and its start, and fills in what the input leaves open.
//!
//! `stages` does that in order. It takes the `first_fractions`, reads any `start_file`, chooses the `first_cell` or the
//! `first_film`, finds the `start_group` from a `start_sample`, and keeps within the `grid_limits`. A start may have
//! `rivals`, or be replaced by `continuation`. An interface starts as a `slab` of each phase that a `flash` finds.

mod continuation;
mod first_cell;
mod first_film;
pub(crate) mod first_fractions;
mod flash;
mod grid_limits;
mod named_files;
mod origin;
mod rivals;
mod slab;
mod stages;
mod start_file;
mod start_group;
mod start_sample;

use std::path::PathBuf;

use origin::Origin;
pub(crate) use slab::Slab;
use stages::Staged;
pub(crate) use stages::melt_and_cell;
use start_file::StartFile;

use crate::config::{Config, resolved};
use crate::error::{Error, Result};
use crate::grid::{Fields, Points};
use crate::io::stored;
use crate::measure::Wanted;
use crate::parallel::Comm;
use crate::phases::{Orientation, Pattern, Periodicity, Placement, RANDOM};
use crate::refine::Start;
use crate::result::Summary;
use crate::scf::{Dealias, Problem};

pub(crate) struct Setup {
    pub problem: Problem,
    pub wanted: Wanted,
    origin: Origin,
    pub file: Option<StartFile>,
    pub slab: Option<Slab>,
    /// Whether the cell is the file's, and is held only because the input does not say otherwise.
    pub is_frozen: bool,
    /// Whether the structure of the start is wanted even as a saddle within its group. No batch has a use for one.
    pub keeps_structure: bool,
    /// Field files of nearby solutions, with the weights whose sum replaces the start.
    neighbours: Vec<(PathBuf, f64)>,
    /// Other starts for the same input, which may end lower.
    pub rivals: Vec<Setup>,
    /// Comments that tell the contents of the files which the input names.
    named_files: String,
}

impl Setup {
    pub fn new(comm: &Comm, config: &Config) -> Result<Self> {
        let first = Self::placed(comm, config, None)?;
        Ok(Self {
            rivals: rivals::of(comm, config, &first),
            named_files: named_files::comments(comm, config)?,
            ..first
        })
    }

    /// One start alone. In a film it takes this `placement`, or else the likeliest.
    pub fn placed(comm: &Comm, config: &Config, placement: Option<&Placement>) -> Result<Self> {
        let Staged { problem, origin, file, slab, is_frozen } = stages::run(comm, config, placement)?;
        Ok(Self {
            problem,
            wanted: config.wanted.clone(),
            origin,
            file,
            slab,
            is_frozen,
            keeps_structure: true,
            neighbours: Vec::new(),
            rivals: Vec::new(),
            named_files: String::new(),
        })
    }

    /// The input as YAML, with every default filled in from `problem`. A resumed job must have the same.
    pub fn resolved(&self, config: &Config, problem: &Problem) -> String {
        resolved::yaml(config, problem) + &self.named_files
    }

    /// The problem on the grid that its solve ended on.
    pub fn as_solved(&self, summary: &Summary) -> Problem {
        let mut problem = self.problem.clone();
        if self.slab.is_some() {
            problem.cell.lengths.clone_from(&summary.cell.lengths);
        }
        problem.grid.mesh.clone_from(&summary.grid.mesh);
        if let Some(n_theta) = summary.grid.n_theta.filter(|n_theta| *n_theta != problem.grid.n_theta) {
            problem.grid.n_theta = n_theta;
            problem.grid.n_phi = problem.grid.n_phi.max(2 * n_theta + 1);
        }
        problem.grid.n_s = summary.grid.n_s.unwrap_or(problem.grid.n_s);
        problem.grid.n_lengths =
            summary.grid.n_lengths.filter(|_| problem.grid.n_lengths > 0).unwrap_or(problem.grid.n_lengths);
        problem.dealias = if summary.grid.dealiased { Dealias::Always } else { problem.dealias };
        problem
    }

    /// The phase that was asked for by name.
    pub fn pattern(&self) -> Option<&Pattern> {
        self.origin.pattern()
    }

    /// The orientation of layers or cylinders that start in a film.
    pub fn orientation(&self) -> Option<Orientation> {
        let pattern = self.pattern().filter(|pattern| pattern.phase.is_some_and(|phase| phase.dimension() < 3))?;
        pattern.placement.as_ref().map(|placement| placement.orientation)
    }

    /// The periods across a film that the input asks for.
    pub fn periods_asked(&self) -> Option<f64> {
        self.pattern()?.placement.as_ref()?.periods_asked
    }

    /// The numbers of primitive cells that the start may stand for. Empty if it has no structure.
    pub fn cells_at_start(&self) -> Vec<usize> {
        let repeats = self.origin.repeats();
        let problem = &self.problem;
        match (&self.file, self.pattern().filter(|pattern| !pattern.is(&RANDOM))) {
            (Some(file), _) => file.periodicity.cells(repeats),
            (None, Some(pattern)) => {
                let mesh = vec![if repeats.len() < 3 || pattern.has_lists() { 24 } else { 12 }; repeats.len()];
                let formula = pattern.formula(&problem.model, &problem.cell.divided(repeats));
                let weighted = |x| {
                    formula(x)
                        .iter()
                        .take(problem.model.monomers.len())
                        .zip(1..)
                        .map(|(phi, weight)| phi * f64::from(weight))
                        .sum()
                };
                let sample: Vec<f64> =
                    Points::whole(&Comm::alone(), &mesh).positions().into_iter().map(weighted).collect();
                Periodicity::of(&sample, &mesh).cells(repeats)
            }
            (None, None) => Vec::new(),
        }
    }

    pub fn start(&self, points: &Points) -> Result<Start> {
        if !self.neighbours.is_empty() {
            let mut sum = Fields::zeros(self.problem.model.layout(), points.count());
            for (path, weight) in &self.neighbours {
                let fields = stored::load(path, false, &self.problem.model, points, &self.problem.cell, &[1; 3])?;
                sum.add(*weight, &fields);
            }
            return Ok(Start::Fields(sum));
        }
        if let Some(slab) = &self.slab {
            return Ok(Start::Fields(slab.fields(&self.problem.model, &self.problem.cell, points)));
        }
        match &self.origin {
            Origin::Pattern(pattern) => {
                Ok(Start::Densities(pattern.densities(&self.problem.model, &self.problem.cell, points)))
            }
            Origin::File { path, repeats, holds_densities, scale } => {
                let mut fields =
                    stored::load(path, *holds_densities, &self.problem.model, points, &self.problem.cell, repeats)
                        .map_err(|error| Error::input("initial.file", error))?;
                fields.scale(*scale);
                Ok(if *holds_densities { Start::Densities(fields) } else { Start::Fields(fields) })
            }
        }
    }
}
