//! The grids that a run may be given.

use crate::error::{Error, Result};
use crate::model::{Grid, MOST_POINTS_PER_AXIS};
use crate::refine::levels;
use crate::refine::resolution::stable_n_s;
use crate::scf::Problem;

const MOST_POINTS: usize = 1 << 30;

pub(super) fn fits(grid: &Grid) -> bool {
    grid.mesh.iter().all(|&n| n <= MOST_POINTS_PER_AXIS) && grid.points() <= MOST_POINTS
}

/// Refuses a grid that is too large, or that the contour scheme cannot run on.
pub(super) fn check_grids(problem: &Problem) -> Result<()> {
    let too_large = |grid: &Grid| {
        format!("{} is beyond the limit of {MOST_POINTS_PER_AXIS} points an axis and 1024³ in all", grid.mesh_label())
    };
    if !fits(&problem.grid) {
        return Err(Error::input("grid.mesh", too_large(&problem.grid)));
    }
    let plan = levels::plan(problem, levels::ATTEMPTS[0]);
    for (index, grid) in plan.iter().map(|level| &level.grid).enumerate().rev() {
        let section = if index + 1 == plan.len() { "grid".into() } else { format!("solver.levels.{index}") };
        if !fits(grid) {
            return Err(Error::input(format!("{section}.mesh"), too_large(grid)));
        }
        let Some(scheme) = problem.settings.contour else { continue };
        if grid.n_phi + 1 < 2 * grid.n_theta {
            let problem = format!(
                "{} azimuths cannot hold the harmonics of n_theta {}; use at least {}",
                grid.n_phi,
                grid.n_theta,
                2 * grid.n_theta - 1
            );
            return Err(Error::input(format!("{section}.n_phi"), problem));
        }
        let advice = match stable_n_s(scheme, &problem.model, &problem.cell, grid) {
            Some(n_s) if n_s == grid.n_s => continue,
            Some(n_s) => format!("use n_s: {n_s} or more, or solver.contour: auto"),
            None => "no n_s within reason is stable, so use solver.contour: auto".into(),
        };
        let problem = format!("{} steps are too few for {} to be stable on this grid; {advice}", grid.n_s, scheme.name);
        return Err(Error::input(format!("{section}.n_s"), problem));
    }
    Ok(())
}
