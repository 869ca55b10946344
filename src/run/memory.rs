//! How much memory a solve needs, from the sizes of the arrays that it holds at its peak.

use std::collections::HashMap;

use crate::geometry::symmetry::{Group, volume};
use crate::grid::unit::{Split, transform_bytes};
use crate::measure::Class;
use crate::model::{Cell, Grid, Path, Paths, Retention, Step, schedule};
use crate::numerics::{davidson, lbfgs};
use crate::parallel::{Decomposition, TILE};
use crate::physics::Strengths;
use crate::propagator::slices_needed;
use crate::scf::{Iteration, Policy, Problem, ROD_DIRECTIONS, Stability};
use crate::simd::axis::LONG_AXIS;

/// The program and its libraries, alone and with MPI's buffers.
const BASELINE_ALONE: f64 = 31e6;
const BASELINE_WITH_MPI: f64 = 43e6;

/// The number of slices follows from the range of the fields, which is only a guess before the solve.
const SLICE_MARGIN: f64 = 1.04;
const HUGE_PAGE: f64 = (2 << 20) as f64;

/// Bytes for each point of the whole mesh while the root names or draws a field: the field, a copy, and a resampling.
const BYTES_TO_INSPECT: f64 = 24.0;
/// The same while the root interpolates a field onto this mesh, from a coarser one or from a file.
const BYTES_TO_CARRY: f64 = 40.0;

/// Peak bytes.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Need {
    pub each_rank: f64,
    /// What the root of a solve takes besides. It handles whole fields, however many ranks there are.
    pub root_extra: f64,
    /// Addresses that each rank takes besides. They cost no memory, but count against `ulimit -v` and `ulimit -d`.
    pub reserved: f64,
}

impl Need {
    pub fn on_root(self) -> f64 {
        self.each_rank + self.root_extra
    }

    pub fn addresses_on_root(self) -> f64 {
        self.on_root() + self.reserved
    }
}

/// The bytes that the equations on one grid take on the busiest rank.
struct Footprint {
    propagators: Propagators,
    /// What the iteration remembers of its steps.
    history: f64,
    /// Fields, transforms and tables.
    workspace: f64,
    /// One value of every field at each of the rank's points.
    vector: f64,
    /// What the root takes for a while, to move fields onto the grid, and to name, write and draw them.
    carrying: f64,
    output: f64,
}

/// How the points are shared out.
struct Share {
    stored: usize,
    /// The busiest rank's points, and the same with the padding of its tiles.
    own: f64,
    padded: f64,
    ranks: usize,
}

impl Share {
    fn of(problem: &Problem, group: &Group, grid: &Grid, ranks: usize) -> Self {
        if group.is_trivial() {
            let split = Decomposition::choose(&grid.mesh, ranks);
            let row = split.span(grid.mesh.len() - 1, 0).len();
            let own = split.largest_share() as f64;
            let padded = own * row.next_multiple_of(TILE) as f64 / row as f64;
            return Self { stored: grid.points(), own, padded, ranks: split.active() };
        }
        let split = Split::estimated(group, &grid.mesh, problem.components(grid), ranks);
        let own = split.largest_share() as f64;
        Self { stored: split.points, own, padded: own, ranks: split.ranks }
    }
}

/// The memory of all propagators on a rank.
#[derive(Default)]
struct Propagators {
    bytes: f64,
    /// Addresses that are taken but never touched: a long slice reserves a huge page more, to begin on one.
    reserved: f64,
}

impl Propagators {
    fn of(problem: &Problem, cell: &Cell, grid: &Grid, group: &Group, share: &Share, plan: &Paths) -> Self {
        let model = &problem.model;
        let settings = &problem.settings;
        let Strengths { segregation, ordering } = model.strengths();
        let potential = 1.5 * segregation + 0.5 * ordering;
        // These count the slices of flexible blocks, and then those of wormlike ones.
        let components = [1, problem.components(grid)];
        let mut kept = [0.0; 2];
        // The slices that a block needs only while it runs are reused by the next block of its kind.
        let mut passing = [0.0f64; 2];
        let kind_of = |monomer: usize| usize::from(model.monomers[monomer].is_wormlike());
        let mut needs = HashMap::new();
        let mut slices_of = |path: &Path| {
            *needs.entry((path.monomer, path.length.to_bits())).or_insert_with(|| match model.beads {
                Some(beads) if kind_of(path.monomer) == 0 => ((beads * path.length).round(), 2.0),
                _ => slices_needed(
                    model.monomers[path.monomer].stiffness,
                    (cell, grid, group),
                    [share.stored, components[kind_of(path.monomer)]],
                    settings.contour,
                    path.length,
                    (potential, (settings.final_accuracy() / path.importance).min(1e-5)),
                ),
            })
        };
        let mut held = [0.0f64; 2];
        for step in schedule(plan, Retention::suiting(plan, |monomer| share.stored * components[kind_of(monomer)])) {
            let (Step::Solve(index) | Step::Free(index)) = step else { continue };
            let path = &plan.paths[index];
            let kind = kind_of(path.monomer);
            let (nodes, others) = slices_of(path);
            let ends = f64::from(kind == 0 || path.is_continued);
            held[kind] += if step == Step::Solve(index) { nodes + ends } else { -nodes - ends };
            kept[kind] = held[kind].max(kept[kind]);
            passing[kind] = passing[kind].max(others);
        }
        if !group.is_trivial() {
            // On a unit, a rank holds slices along its lines, and reads the rows of other ranks besides its own.
            kept[1] += (grid.mesh.len() * share.ranks.min(2)) as f64;
        }
        let mut all = Self::default();
        for kind in 0..2 {
            let count = kept[kind] + passing[kind];
            let slice_bytes = 8.0 * share.padded * components[kind] as f64;
            all.bytes += SLICE_MARGIN * count * slice_bytes;
            // The count of points on a unit is an estimate, so a slice of nearly that length may be a long one.
            all.reserved += if slice_bytes > 0.9 * HUGE_PAGE { count * HUGE_PAGE } else { 0.0 };
        }
        all
    }
}

/// The most steps that the iteration remembers. Each takes a vector's bytes, as two in single precision.
fn remembered_steps(problem: &Problem, stored: usize) -> usize {
    let settings = &problem.settings;
    let most = match settings.iteration {
        Iteration::Auto => Policy::of(problem, &problem.model, stored).mixer_depth + lbfgs::DEPTH,
        Iteration::Adi => 0,
        Iteration::Am | Iteration::Aam => settings.depth,
    };
    most.min(settings.max_iterations)
}

/// The fields that the preconditioner transforms at once, beyond one for each monomer.
fn rod_channels(problem: &Problem) -> usize {
    let model = &problem.model;
    let may_align = model.aligns() || model.environment.has_mask();
    let rods = model.monomers.iter().filter(|monomer| monomer.is_wormlike()).count();
    if may_align { ROD_DIRECTIONS * rods } else { 0 }
}

/// A short axis has dense matrices of its derivatives. They fold to a quarter if it has a whole number of pairs of tiles.
fn derivative_bytes(points: usize) -> f64 {
    if points >= LONG_AXIS {
        return 0.0;
    }
    let per_entry = if points.is_multiple_of(2 * TILE) { 12.0 } else { 48.0 };
    per_entry * (points * points) as f64
}

impl Footprint {
    fn of(problem: &Problem, cell: &Cell, grid: &Grid, ranks: usize) -> Self {
        let group = problem.group.on(&grid.mesh);
        let share = Share::of(problem, &group, grid, ranks);
        let fields = problem.model.layout().count();
        let monomers = problem.model.monomers.len();
        let channels = rod_channels(problem);
        let vector = 8.0 * share.own * fields as f64;

        // The iterate has residuals and copies. The preconditioner has transforms, and a matrix for each wave.
        let mut workspace = 15.0 * vector + 8.0 * share.own * (36 + monomers * monomers + 5 * channels) as f64;
        workspace += grid.mesh.iter().map(|&points| derivative_bytes(points)).sum::<f64>();
        if channels > 0 && grid.mesh.len() == 1 {
            // In 1D it follows the rods in about two directions for each harmonic, by a dense matrix.
            let harmonics = problem.components(grid) as f64;
            workspace += 32.0 * harmonics * (harmonics + share.own);
        }
        let mut gathered = 0.0;
        if !group.is_trivial() {
            // Every rank has the table of orbits, and for a while that of stars.
            workspace += 13.0 * volume(&group.steps) as f64 + 32.0 * share.stored as f64;
            let widest = (fields + 1).max(monomers + channels);
            workspace += transform_bytes(&group, widest, share.ranks);
            // The root collects all fields of the unit, or the nine entries of a tensor.
            gathered = 8.0 * (share.stored * (fields + 5)) as f64;
        }

        let points = grid.points() as f64;
        let interpolation = 8.0 * grid.mesh.iter().map(|&points| (points * points) as f64).fold(0.0, f64::max);
        // Naming holds every field with its spectrum on a small mesh. The report then transforms one field on that.
        let small_mesh = [1024, 192 * 192, 48 * 48 * 48][grid.mesh.len() - 1];
        let pictures = (24 * fields * grid.points().min(small_mesh)).max(96 * small_mesh) as f64;
        Self {
            propagators: Propagators::of(
                problem,
                cell,
                grid,
                &group,
                &share,
                &Paths::of(&problem.model, grid.n_lengths),
            ),
            history: vector * remembered_steps(problem, share.stored) as f64,
            workspace,
            vector,
            carrying: BYTES_TO_CARRY * points + interpolation + gathered,
            output: BYTES_TO_INSPECT * points + pictures + gathered,
        }
    }

    fn total(&self) -> f64 {
        self.propagators.bytes + self.history + self.workspace
    }

    /// Fields are carried to a grid before it has any propagators.
    fn root_extra(&self) -> f64 {
        self.output.max(self.carrying - self.propagators.bytes)
    }
}

fn baseline(ranks: usize) -> f64 {
    if ranks > 1 { BASELINE_WITH_MPI } else { BASELINE_ALONE }
}

/// An open ensemble keeps its last solution while it solves at other fractions.
fn solutions_held(problem: &Problem) -> f64 {
    1.0 + f64::from(problem.model.exchanges())
}

/// A solve on `ranks` ranks that takes all of its iterations, with its output.
pub(crate) fn to_solve(problem: &Problem, cell: &Cell, grid: &Grid, ranks: usize) -> Need {
    let solve = Footprint::of(problem, cell, grid, ranks);
    let solutions = solutions_held(problem);
    Need {
        each_rank: baseline(ranks) + solutions * solve.total(),
        root_extra: solve.root_extra(),
        reserved: solutions * solve.propagators.reserved,
    }
}

/// The same with the Hessian of a `class`, which holds its own points and subspaces beside the solution.
pub(crate) fn to_search_modes(problem: &Problem, class: &Class, cell: &Cell, grid: &Grid, ranks: usize) -> Need {
    let solve = Footprint::of(problem, cell, grid, ranks);
    let mut whole = class.problem(problem);
    whole.settings.max_iterations = 0;
    let check = Footprint::of(&whole, cell, grid, ranks);
    // Each part of a change has propagators of its own, and a Bloch wave's vectors come with i times themselves.
    let parts = if class.shift.is_some() { 2.0 } else { 1.0 };
    // Each of two subspaces holds vectors and their images. A restart makes some anew before it frees the old.
    let subspaces = parts * parts * (5 * davidson::DEPTH) as f64 * check.vector;
    let mut beside = check.total() + parts * check.propagators.bytes + subspaces;
    if problem.settings.stability == Stability::Follow {
        // A descent from a saddle may lose all symmetry.
        whole.settings = problem.settings.clone();
        beside = beside.max(Footprint::of(&whole, cell, grid, ranks).total());
    }
    // The root gathers all fields of the mode at once, in double and in single precision.
    let mode = 12.0 * (problem.model.layout().count() * grid.points()) as f64;
    Need {
        each_rank: baseline(ranks) + solve.total() + beside,
        root_extra: solve.root_extra() + mode,
        reserved: solve.propagators.reserved + check.propagators.reserved,
    }
}

/// The measurement of the error of a solution on `grid` by evaluating it on the finer `probe`, with exact propagators.
/// The solution's own propagators are freed meanwhile.
pub(crate) fn to_measure(problem: &Problem, cell: &Cell, grid: &Grid, probe: &Grid, ranks: usize) -> Need {
    let solve = Footprint::of(problem, cell, grid, ranks);
    let mut exact = problem.clone();
    exact.settings.contour = None;
    let finer = Footprint::of(&exact, cell, probe, ranks);
    let held = solve.workspace + solve.history + finer.workspace + finer.propagators.bytes;
    Need {
        each_rank: baseline(ranks) + held,
        root_extra: (finer.carrying - finer.propagators.bytes).max(solve.output),
        reserved: finer.propagators.reserved,
    }
}

/// The measurement of `output.blocks` beside a solution. Its `spans` take the ends of the propagators on the whole mesh.
pub(crate) fn to_measure_blocks(problem: &Problem, cell: &Cell, grid: &Grid, with_spans: bool, ranks: usize) -> Need {
    /// The slices of a complex propagator while it runs: twice those of a batch of terms, and a few more.
    const PASSING: f64 = 32.0;
    /// For each point of the whole mesh, while the root finds the nearest domains.
    const BYTES_TO_CLAIM: f64 = 300.0;
    let model = &problem.model;
    let solve = Footprint::of(problem, cell, grid, ranks);
    let group = problem.group.on(&grid.mesh);
    let share = Share::of(problem, &group, grid, ranks);
    let plan = Paths::labelled(model, grid.n_lengths);
    let ends = |harmonics: usize| -> f64 {
        plan.paths
            .iter()
            .map(|path| if model.monomers[path.monomer].is_wormlike() { 1.0 + harmonics as f64 } else { 1.0 })
            .sum()
    };
    let mut beside = Propagators::of(problem, cell, grid, &group, &share, &plan).bytes;
    beside = beside.max(8.0 * share.padded * ends(problem.components(grid)));
    let mut root_extra = solve.root_extra();
    if with_spans {
        let whole = Share::of(problem, &Group::trivial(grid.mesh.len()), grid, ranks);
        let harmonics = if model.has_wormlike() { grid.n_theta.pow(2) } else { 1 };
        beside = beside.max(8.0 * whole.padded * (ends(harmonics) + PASSING * harmonics as f64));
        root_extra = root_extra.max(BYTES_TO_CLAIM * grid.points() as f64);
    }
    Need { each_rank: baseline(ranks) + solve.total() + beside, root_extra, reserved: 2.0 * solve.propagators.reserved }
}
