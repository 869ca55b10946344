//! The resolution that a melt needs, before anything has been solved or measured.

use std::f64::consts::TAU;

use crate::model::{Block, Cell, Environment, Grid, LEAST_LENGTHS, MOST_LENGTHS, Model, Monomer, Stiffness};
use crate::physics::Strengths;
use crate::propagator::schemes::{Scheme, step_count};
use crate::propagator::stability::{MOST_STEPS, is_stable};
use crate::scf::{Dealias, Problem};

/// A coarser mesh than this many points per period of the main reflection can change the phase.
const POINTS_PER_PERIOD: f64 = 6.0;

/// A mesh with this share of the points that the interfaces need still tells structures apart.
const ROUGH: f64 = 0.7;

/// How many times further the mesh must reach than the fields, for those to be free of aliasing.
pub(super) fn oversampling(model: &Model, dimension: usize) -> f64 {
    match (model.aligns(), dimension) {
        (false, _) if model.environment.has_mask() => 1.5,
        (false, _) => 1.33,
        // Stronger fields give q more harmonics of their own waves.
        (true, 1) => (model.alignment() / 8.0).sqrt().clamp(2.0, 3.0),
        // Twice would make the pressure's problem concave here too, but costs more than it saves.
        (true, _) => 1.5,
    }
}

/// The fewest degrees that hold the orientation distribution well enough to keep the phase. An odd number has a ray
/// normal to every wave, so that no wave is invisible to it.
pub(crate) fn least_n_theta(model: &Model, dimension: usize) -> usize {
    if !model.has_wormlike() {
        return 2;
    }
    // Layers align rods most, and in 1D degrees are cheap.
    let (factor, allowed) = if dimension == 1 { (3.4, 9..=41) } else { (2.6, 7..=21) };
    let for_order = factor * model.alignment().sqrt();
    // A rod that is long beside the interfaces feels a small turn at its ends.
    let for_length = model.straight_span() * interface_points(model);
    ((for_order.max(for_length) as usize) | 1).clamp(*allowed.start(), *allowed.end())
}

/// The grid with a fifth more degrees. Their number is odd, so that no wave is invisible to them.
pub(crate) fn more_harmonics(grid: &Grid) -> Grid {
    grid.clone().with_n_theta((grid.n_theta + (grid.n_theta / 5).max(2)) | 1)
}

/// The degrees that give the response to a wave of this wavenumber to about 1e-4. A rod needs a ray for each turn of the
/// phase along it, and bending damps the higher ones.
pub(crate) fn harmonics_for_wave(model: &Model, wavenumber: f64) -> usize {
    let of_monomer = |(index, monomer): (usize, &Monomer)| match monomer.stiffness {
        Stiffness::Wormlike { beta, diffusion } if wavenumber > 0.0 => {
            let rate = beta * wavenumber;
            ((0.5 * rate * model.longest_block(index)).min(2.5 * (rate / diffusion).cbrt()) as usize + 4) | 1
        }
        _ => 2,
    };
    model.monomers.iter().enumerate().map(of_monomer).max().unwrap_or(2)
}

/// The lengths that each disperse block starts with. They grow with the spread of the energy among its lengths.
pub(crate) fn first_n_lengths(model: &Model, dimension: usize) -> usize {
    let Strengths { segregation, ordering } = model.strengths();
    let for_block = |block: &Block| {
        let strength = segregation + if model.monomers[block.monomer].is_wormlike() { 0.3 * ordering } else { 0.0 };
        let spread = strength * block.length * (block.dispersity - 1.0).sqrt();
        (LEAST_LENGTHS + 1 + spread.round() as usize).min(12)
    };
    let count = model.blocks().filter(|block| block.is_disperse()).map(for_block).max().unwrap_or(0);
    // The cell is not stationary in the rule, as F is, so it needs more. In 1D they are cheap.
    if dimension == 1 { 3 * count / 2 } else { count }
}

/// The grid with so many times the lengths for each disperse block.
pub(super) fn more_lengths(grid: &Grid, factor: f64) -> Grid {
    Grid { n_lengths: ((factor * grid.n_lengths as f64).ceil() as usize).min(MOST_LENGTHS), ..grid.clone() }
}

/// Rounds up to a size that fills the vector lanes along the last axis, and that every named phase's group fits.
pub(crate) fn rounded(points: f64) -> usize {
    (points.ceil() as usize).next_multiple_of(8).max(16)
}

/// The mesh with a third more points along each edge.
pub(super) fn widened(problem: &Problem, mesh: &[usize]) -> Vec<usize> {
    problem.group.fitting_mesh(&mesh.iter().map(|n| (n + n / 3).next_multiple_of(8)).collect::<Vec<_>>())
}

/// The fewest points per Rg that hold an interface. It sharpens as √χN, and aligned rods add their own cohesion.
fn interface_points(model: &Model) -> f64 {
    let Strengths { segregation, ordering } = model.strengths();
    let cohesion = if model.aligns() { 0.5 * ordering } else { 0.0 };
    0.7 * (segregation + cohesion).sqrt()
}

/// The fewest points along an edge that hold the environment.
fn environment_points(model: &Model, edge: usize) -> f64 {
    /// With so many points across the surface of a wall, the mask's waves fall to about 1e-3.
    const ACROSS_WALL: f64 = 5.0;
    let Environment { film, imposed, .. } = &model.environment;
    let of_film =
        film.iter().filter(|film| film.normal == edge).map(|film| ACROSS_WALL * film.thickness / film.interface);
    of_film.chain(imposed.iter().map(|imposed| 2.0 * imposed.periods[edge] as f64 + 2.0)).fold(0.0, f64::max)
}

/// What a mesh must hold of a structure.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Features {
    /// That of its main reflections.
    pub wavenumber: f64,
    pub has_interfaces: bool,
}

/// The mesh that a solve starts on if the input gives none.
pub(crate) fn first_mesh(model: &Model, cell: &Cell, features: Features, dealiased: bool) -> Vec<usize> {
    let oversampling = oversampling(model, cell.dimension());
    let mut per_length = (1.3 * features.wavenumber).max(f64::from(features.has_interfaces) * interface_points(model));
    if cell.dimension() == 1 {
        // In 1D points are cheap, and a level that is spared saves more.
        per_length *= 2.4 * (2.0 / oversampling).min(1.0).sqrt();
    }
    let along = |(edge, length): (usize, &f64)| {
        let points = (per_length * length).max(environment_points(model, edge));
        rounded(if dealiased { (oversampling * points).max(24.0) } else { points })
    };
    cell.lengths.iter().enumerate().map(along).collect()
}

/// The points along each edge that just keep the phase, with this share of those that its interfaces need.
fn points_that_keep_phase(problem: &Problem, interface_share: f64) -> impl Iterator<Item = f64> {
    let of_interfaces = f64::from(problem.has_interfaces()) * interface_share * interface_points(&problem.model);
    let per_length = (POINTS_PER_PERIOD * problem.wavenumber / TAU).max(of_interfaces);
    let edges = problem.cell.lengths.iter().enumerate();
    edges.map(move |(edge, length)| (per_length * length).max(0.7 * environment_points(&problem.model, edge)))
}

/// Whether the problem is a flexible melt in a 3D cell that is large beside its interfaces. It has many soft modes, which
/// are best relaxed on a rough mesh. A smaller cell gains little from one, and wormlike blocks can be led astray by it.
pub(super) fn is_large_crystal(problem: &Problem) -> bool {
    const LARGE: f64 = 64.0;
    let is_plain = !problem.model.has_wormlike() && problem.model.environment.is_uniform();
    is_plain && problem.cell.dimension() == 3 && points_that_keep_phase(problem, 1.0).any(|points| points > LARGE)
}

/// The coarsest mesh that a level on the way to a solution may have.
pub(super) fn coarsest_mesh(problem: &Problem, dealiased: bool) -> Vec<usize> {
    let oversampling = if dealiased { oversampling(&problem.model, problem.cell.dimension()) } else { 1.0 };
    let share = if is_large_crystal(problem) { ROUGH } else { 1.0 };
    points_that_keep_phase(problem, share)
        .map(|points| rounded(oversampling * rounded(points.floor()) as f64))
        .collect()
}

/// A grid that tells structures apart, but leaves their free energies off by up to 1e-2.
pub(crate) fn screening_grid(problem: &Problem) -> Grid {
    let is_dealiased = problem.dealias == Dealias::Always;
    let oversampling = if is_dealiased { oversampling(&problem.model, problem.cell.dimension()) } else { 1.0 };
    let size = |points: f64| ((oversampling * points).ceil() as usize).next_multiple_of(4).max(12);
    let mesh: Vec<usize> = points_that_keep_phase(problem, ROUGH).map(size).collect();
    let n_theta = problem.grid.n_theta.min(if problem.model.aligns() { 9 } else { 5 });
    Grid { mesh: problem.group.fitting_mesh(&mesh), ..problem.grid.clone() }.with_n_theta(n_theta)
}

/// The smallest n_s at which `scheme` is stable, from the grid's own upward in steps of 10%. None if there is none
/// within reason.
pub(crate) fn stable_n_s(scheme: &'static Scheme, model: &Model, cell: &Cell, grid: &Grid) -> Option<usize> {
    let Strengths { segregation, ordering } = model.strengths();
    // A coil's ground state follows a wall under a pressure of (4b/t)², which the kink between two walls trebles.
    let of_walls = model.environment.film.as_ref().map_or(0.0, |film| 3.0 * (4.0 / film.interface).powi(2));
    let mut kinds: Vec<&Block> = model.blocks().collect();
    kinds.sort_by(|a, b| a.monomer.cmp(&b.monomer).then(a.length.total_cmp(&b.length)));
    kinds.dedup_by_key(|block| (block.monomer, block.length));
    let is_stable_with = |n_s: &usize| {
        kinds.iter().all(|block| {
            let monomer = &model.monomers[block.monomer];
            let field = 0.75 * segregation + of_walls + if monomer.is_wormlike() { 0.25 * ordering } else { 0.0 };
            is_stable(scheme, monomer.stiffness, (cell, grid), field, block.length, step_count(block.length, *n_s))
        })
    };
    std::iter::successors(Some(grid.n_s), |n_s| Some((n_s + n_s / 10 + 1).next_multiple_of(10)))
        .take_while(|n_s| *n_s <= MOST_STEPS)
        .find(is_stable_with)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::geometry::sphere::gauss_legendre;

    fn mesh_for(chi_n: f64, eta_n: f64, dealiased: bool) -> Vec<usize> {
        let features = Features { wavenumber: 2.0, has_interfaces: true };
        first_mesh(
            &Model::diblock(chi_n, eta_n, 0.7, 100.0, 2.0),
            &Cell::right_angled(vec![6.0, 12.0]),
            features,
            dealiased,
        )
    }

    #[test]
    fn the_first_mesh_follows_the_edges_the_interfaces_and_the_dealiasing() {
        // An interface needs 0.7 √χN points for each Rg.
        assert_eq!(mesh_for(16.0, 0.0, false), [24, 40]);
        assert_eq!(mesh_for(64.0, 0.0, false), [40, 72]);
        assert_eq!(mesh_for(64.0, 0.0, true), [48, 96]);
        assert!(mesh_for(16.0, 96.0, false) == mesh_for(64.0, 0.0, false));
    }

    #[test]
    fn stronger_alignment_takes_more_degrees_and_their_number_is_odd() {
        let degrees = [0.0, 50.0, 200.0].map(|eta_n| least_n_theta(&Model::diblock(16.0, eta_n, 0.6, 100.0, 2.0), 1));
        assert!(degrees.is_sorted_by(|a, b| a < b) && degrees.iter().all(|n| n % 2 == 1), "{degrees:?}");
    }

    #[test]
    fn the_stable_step_of_rk4_is_the_textbook_one() {
        let cell = Cell::right_angled(vec![1.0]);
        let model = Model::diblock(0.0, 0.0, 0.5, f64::INFINITY, 2.0);
        // RK4 holds imaginary rates up to √8 per step.
        let limit = 2.0 * gauss_legendre(8)[7].0 * TAU * 64.0 / 8f64.sqrt();
        let found =
            stable_n_s(Scheme::named("rk4").unwrap(), &model, &cell, &Grid::new(vec![129], 8, 10)).unwrap() as f64;
        assert!((0.95 * limit..1.2 * limit).contains(&found), "{found} for {limit}");
    }
}
