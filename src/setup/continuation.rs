//! Starts a solve from the solutions of nearby problems.

use std::path::{Path, PathBuf};

use super::Setup;
use crate::config::{Config, Initial, PerAxis, Source};
use crate::error::Result;
use crate::geometry::symmetry::Group;
use crate::model::Optimize;
use crate::parallel::Comm;
use crate::result::Summary;

impl Setup {
    /// Starts from a weighted sum of solutions, and on the grid of the last. They give an optimised cell too.
    pub fn continue_from(
        &mut self,
        comm: &Comm,
        config: &Config,
        solutions: Vec<(PathBuf, &Summary, f64)>,
    ) -> Result<()> {
        // The slabs of an interface have compositions and a cell of their own at each point.
        let Some((path, last, _)) = solutions.last().filter(|_| self.slab.is_none()) else { return Ok(()) };
        // Half a period more across a film takes away its mirror plane, so the group of this start may not serve.
        if last.film.is_some_and(|film| film.periods.is_some()) {
            self.problem.group = self.group_of_file(comm, config, path)?;
        }
        let solved = self.as_solved(last);
        let problem = &mut self.problem;
        if problem.refine.mesh {
            problem.grid.mesh = problem.group.fitting_mesh(&solved.grid.mesh);
            problem.dealias = solved.dealias;
        }
        if problem.refine.n_theta && solved.grid.n_theta > problem.grid.n_theta {
            problem.grid.n_theta = solved.grid.n_theta;
            problem.grid.n_phi = solved.grid.n_phi;
        }
        if problem.refine.n_s {
            problem.grid.n_s = problem.grid.n_s.max(solved.grid.n_s);
        }
        if problem.refine.n_lengths {
            problem.grid.n_lengths = problem.grid.n_lengths.max(solved.grid.n_lengths);
        }
        if problem.optimize != Optimize::None {
            let sum = |value: &dyn Fn(&Summary) -> f64| {
                solutions.iter().map(|(_, old, weight)| weight * value(old)).sum::<f64>()
            };
            let (edges, angles) = problem.optimize.free(problem.cell.dimension());
            edges.into_iter().for_each(|a| problem.cell.lengths[a] = sum(&|old| old.cell.lengths[a].ln()).exp());
            angles.into_iter().for_each(|a| problem.cell.angles[a] = sum(&|old| old.cell.angles[a]));
        }
        problem.cell = problem.group.fitted(&problem.cell);
        if problem.model.exchanges() && !last.species.is_empty() {
            let open = problem.model.open_species();
            let mut fractions = problem.model.fractions();
            let scale = open.iter().map(|&p| fractions[p]).sum::<f64>()
                / open.iter().map(|&p| last.species[p].fraction).sum::<f64>();
            open.iter().for_each(|&p| fractions[p] = scale * last.species[p].fraction);
            problem.model.set_fractions(&fractions);
        }
        problem.warm = true;
        problem.aliases = last.grid.dealiased;
        problem.holds_cell_first = false;
        self.neighbours = solutions.into_iter().map(|(path, _, weight)| (path, weight)).collect();
        Ok(())
    }

    /// The group that the same input would be solved in, if it started from this file.
    fn group_of_file(&self, comm: &Comm, config: &Config, path: &Path) -> Result<Group> {
        let mut config = config.clone();
        config.cell.optimize = Some(self.problem.optimize);
        config.initial = Some(Initial {
            source: Source::File(path.into()),
            repeats: PerAxis::All(1),
            holds_densities: Some(false),
            unit: None,
            segments: None,
            fractions: None,
        });
        Ok(Self::placed(comm, &config, None)?.problem.group)
    }
}
