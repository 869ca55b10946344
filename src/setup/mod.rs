//! Fills in what the input leaves open: the dimension, the cell and the grid.

mod first_cell;
mod first_film;
pub(crate) mod first_fractions;
mod grid_limits;
mod named_files;
mod start_file;
mod start_group;
mod start_sample;

use std::f64::consts::TAU;
use std::path::PathBuf;

use first_cell::{cell, dimension, leave_square};
use grid_limits::{check_grids, fits};
use start_file::StartFile;
use start_group::Question;

use crate::config::{Config, PerAxis, Source, Symmetry, resolved};
use crate::error::{Error, Result};
use crate::geometry::symmetry::Group;
use crate::grid::{Fields, Points};
use crate::io::{imposed, stored};
use crate::model::{Grid, Optimize};
use crate::parallel::Comm;
use crate::phases::identify::Periodicity;
use crate::phases::{Orientation, Pattern, Phase, Placement, expected_wavenumber};
use crate::physics::{melt, response};
use crate::propagator::stability::stable_n_s;
use crate::refine::{Start, grids};
use crate::result::Summary;
use crate::run::trials;
use crate::scf::{Aim, Dealias, Levels, Measurement, Problem, Refine};

pub(super) enum Origin {
    Pattern(Pattern),
    File { path: PathBuf, repeats: Vec<usize>, holds_densities: bool, scale: f64 },
}

impl Origin {
    pub fn pattern(&self) -> Option<&Pattern> {
        if let Self::Pattern(pattern) = self { Some(pattern) } else { None }
    }

    pub fn repeats(&self) -> &[usize] {
        let (Self::Pattern(Pattern { repeats, .. }) | Self::File { repeats, .. }) = self;
        repeats
    }
}

pub(crate) struct Setup {
    pub problem: Problem,
    origin: Origin,
    pub file: Option<StartFile>,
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

/// A mixture that demixes can lower its free energy for ever in a growing cell, so an edge may change only so many times.
const LARGEST_SWELLING: f64 = 2.5;
/// A crystal that outgrows its estimated cell by this factor is diluting itself into layers or cylinders, without end.
const CRYSTAL_GROWTH: f64 = 2.0;
const DEFAULT_N_S: usize = 100;

impl Setup {
    pub fn new(comm: &Comm, config: &Config) -> Result<Self> {
        let first = Self::placed(comm, config, None)?;
        Ok(Self {
            rivals: trials::of(comm, config, &first),
            named_files: named_files::comments(comm, config)?,
            ..first
        })
    }

    /// One start alone. In a film it takes this `placement`, or else the likeliest.
    pub fn placed(comm: &Comm, config: &Config, placement: Option<&Placement>) -> Result<Self> {
        melt::choose_vectors();
        let missing = || Error::input("initial", "is missing; name a start, as in `initial: {phase: lamellar}`");
        let (initial, mut config) = (config.initial.as_ref().ok_or_else(missing)?, config.clone());
        if config.model.exchanges() {
            config.model.set_fractions(&first_fractions::guessed(&config.model, initial));
        }
        impose(comm, &mut config, &initial.source)?;
        let expected = expected_wavenumber(&config.model);
        let file = match &initial.source {
            Source::Pattern(_) => None,
            Source::File(path) => Some(comm.on_root(|| StartFile::inspect(path, initial, &config, expected))?),
        };
        let (header, mut source) = (file.as_ref().map(|file| &file.header), initial.source.clone());
        let (d, reason) = dimension(&config, &source, header)?;
        if let Some(own) =
            config.model.environment.imposed.as_ref().map(|imposed| imposed.mesh.len()).filter(|own| *own != d)
        {
            return Err(Error::input(
                "external.file",
                format!("is {own}D, but the cell is {d}D, because {reason}; an axis may have one point"),
            ));
        }
        let mut repeats = initial.repeats.expand(d, "initial.repeats", &reason)?;
        let mut cell = match &config.film {
            Some(input) => {
                let (cell, film) =
                    first_film::cell((&config, input), (&mut source, header), (&mut repeats, &reason), expected)?;
                config.model.environment.film = Some(film);
                cell
            }
            None => cell(&config, &source, header, &repeats, &reason, expected)?,
        };
        if let (Source::Pattern(pattern), Some(placement)) = (&mut source, placement) {
            pattern.placement = Some(Box::new(placement.clone()));
        }
        if let (Source::File(path), Some(file), None) = (&source, &file, &initial.fractions)
            && config.model.exchanges()
            && !file.holds_densities
        {
            let fractions = first_fractions::in_fields(comm, &config.model, (path, file));
            config.model.set_fractions(&fractions.map_err(|error| Error::input("initial.file", error))?);
        }
        let (config, model, environment) = (&config, &config.model, &config.model.environment);
        if matches!(&source, Source::Pattern(pattern) if pattern.is("hexagonal"))
            && matches!(config.cell.optimize, Some(Optimize::Lengths | Optimize::Full))
            && environment.is_uniform()
        {
            leave_square(&mut cell, &repeats);
        }
        let mut origin = match source {
            Source::Pattern(pattern) => Origin::Pattern(Pattern { repeats: repeats.clone(), ..pattern }),
            Source::File(path) => Origin::File {
                path,
                repeats: repeats.clone(),
                holds_densities: file.as_ref().is_some_and(|file| file.holds_densities),
                scale: file.as_ref().map_or(1.0, |file| file.scale),
            },
        };
        let wavenumber = match &origin {
            Origin::Pattern(pattern) if pattern.is_flat() => 0.0,
            Origin::Pattern(Pattern { phase: Some(phase), .. }) if environment.film.is_none() => {
                expected.max(TAU * phase.periods * repeats[0] as f64 / cell.lengths[0])
            }
            _ => expected,
        };
        let is_estimated = config.cell.lengths.is_none() && header.is_none() && wavenumber > 0.0;
        let mut settings = config.solver.clone();
        let mut finest = None;
        if let Levels::List(list) = &mut settings.levels {
            for (index, level) in list.iter_mut().enumerate() {
                let sizes = level
                    .mesh
                    .take()
                    .map(|mesh| if mesh.len() == 1 { PerAxis::All(mesh[0]) } else { PerAxis::Each(mesh) });
                level.mesh =
                    sizes.map(|sizes| sizes.expand(d, &format!("solver.levels.{index}.mesh"), &reason)).transpose()?;
            }
            finest = list.last().cloned();
        }
        // What `grid` leaves out comes from the last listed level, then from the file, then from a guess.
        let mesh = config.grid.mesh.as_ref().map(|mesh| mesh.expand(d, "grid.mesh", &reason)).transpose()?;
        let mesh = mesh.or(finest.as_ref().and_then(|level| level.mesh.clone()));
        let n_theta = config.grid.n_theta.or(finest.as_ref().and_then(|level| level.n_theta));
        let n_s = config.grid.n_s.or(finest.and_then(|level| level.n_s));
        let mut refine =
            Refine { mesh: mesh.is_none(), n_theta: n_theta.is_none() && model.has_wormlike(), n_s: false };
        // The error of an upwind scheme is that of its differences in space, which no n_s lowers.
        refine.n_s = n_s.is_none()
            && settings.contour.is_some_and(|scheme| !(scheme.is_upwind() && model.has_wormlike()))
            && (refine.any() || settings.grid_error == Measurement::Measure);
        let stored_mesh = header.map(|header| header.mesh.iter().zip(&repeats).map(|(n, count)| n * count).collect());
        let dealias = settings.dealias.unwrap_or(match header {
            _ if !model.has_wormlike() => Dealias::Never,
            Some(header) if header.dealiased && mesh.as_ref().is_none_or(|mesh| *mesh == header.mesh) => {
                Dealias::Always
            }
            None if mesh.is_none() && (d < 3 || model.aligns() || environment.has_mask()) => Dealias::Always,
            _ => Dealias::IfNeeded,
        });
        let strains = origin.pattern().and_then(|pattern| pattern.phase).map_or(Optimize::Scale, Phase::strains);
        let optimize = config.cell.optimize.unwrap_or(if is_estimated { strains } else { Optimize::None });
        let optimize = Some(optimize.within(environment.film.as_ref()))
            .filter(|own| own.parameter_count(d) > 0)
            .unwrap_or(Optimize::None);
        let question = Question { model, origin: &origin, cell: &cell, optimize, mesh: mesh.as_deref() };
        let (group, repeats_lists) = comm.on_root(|| question.answer(&config.symmetry))?;
        if let Origin::Pattern(pattern) = &mut origin {
            pattern.repeater = repeats_lists.then(|| Box::new(group.clone()));
        }
        let mut group = if environment.imposed.is_some() { group } else { group.repeated(&repeats) };
        if config.symmetry != Symmetry::None {
            cell = group.fitted(&cell);
        }
        group = match (settings.contour, &mesh) {
            (Some(scheme), _) if !scheme.runs_on_harmonics() => Group::trivial(d),
            (scheme, _) if scheme.is_some() || config.symmetry == Symmetry::None => group.sites_alone(),
            (_, Some(mesh)) => group.on(mesh),
            (_, None) => group,
        };
        let mesh = mesh.or(stored_mesh).unwrap_or_else(|| {
            group.fitting_mesh(&grids::first_mesh(model, &cell, wavenumber, dealias == Dealias::Always))
        });
        let mut grid = Grid::new(mesh, n_theta.unwrap_or(grids::least_n_theta(model, d)), n_s.unwrap_or(DEFAULT_N_S));
        grid.n_phi = config.grid.n_phi.unwrap_or(grid.n_phi);
        if let Some(scheme) = settings.contour.filter(|_| n_s.is_none() && fits(&grid)) {
            grid.n_s = stable_n_s(scheme, model, &cell, &grid).unwrap_or(grid.n_s);
        }
        let warm = file.as_ref().is_some_and(|file| !file.holds_densities);
        let aliases = if warm { header.is_some_and(|header| header.dealiased) } else { model.aligns() };
        let problem = Problem {
            model: model.clone(),
            cell,
            optimize,
            cell_method: config.cell.method,
            grid,
            dealias,
            refine,
            wavenumber,
            warm,
            aliases,
            aim: Aim::Nearby,
            holds_cell_first: origin.pattern().is_some_and(|pattern| pattern.is("random")),
            ceiling: f64::INFINITY,
            largest_strain: if response::demixing_gain(model) > 1.0 { LARGEST_SWELLING.ln() } else { f64::INFINITY },
            largest_growth: if is_estimated && d == 3 { CRYSTAL_GROWTH.ln() } else { f64::INFINITY },
            group,
            settings,
        };
        check_grids(&problem)?;
        let is_frozen = file.is_some()
            && config.cell.lengths.is_none()
            && config.cell.optimize.is_none()
            && environment.imposed.is_none();
        Ok(Self {
            problem,
            origin,
            file,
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
        problem.grid.mesh.clone_from(&summary.grid.mesh);
        if let Some(n_theta) = summary.grid.n_theta.filter(|n_theta| *n_theta != problem.grid.n_theta) {
            (problem.grid.n_theta, problem.grid.n_phi) = (n_theta, problem.grid.n_phi.max(2 * n_theta + 1));
        }
        problem.grid.n_s = summary.grid.n_s.unwrap_or(problem.grid.n_s);
        problem.dealias = if summary.grid.dealiased { Dealias::Always } else { problem.dealias };
        problem
    }

    /// The phase that was asked for by name.
    pub fn pattern(&self) -> Option<&Pattern> {
        self.origin.pattern()
    }

    /// Of layers or cylinders that start in a film.
    pub fn orientation(&self) -> Option<Orientation> {
        let pattern = self.pattern().filter(|pattern| pattern.phase.is_some_and(|phase| phase.dimension < 3))?;
        pattern.placement.as_ref().map(|placement| placement.orientation)
    }

    /// The periods across a film that the input asks for.
    pub fn periods_asked(&self) -> Option<f64> {
        self.pattern()?.placement.as_ref()?.periods_asked
    }

    /// The numbers of primitive cells that the start may stand for. Empty if it has no structure.
    pub fn cells_at_start(&self) -> Vec<usize> {
        let (repeats, problem) = (self.origin.repeats(), &self.problem);
        match (&self.file, self.pattern().filter(|pattern| !pattern.is("random"))) {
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

    /// Starts from a weighted sum of solutions, and on the grid of the last. They give an optimised cell too.
    pub fn continue_from(&mut self, solutions: Vec<(PathBuf, &Summary, f64)>) {
        let Some((_, last, _)) = solutions.last() else { return };
        let (solved, problem) = (self.as_solved(last), &mut self.problem);
        if problem.refine.mesh {
            (problem.grid.mesh, problem.dealias) = (problem.group.fitting_mesh(&solved.grid.mesh), solved.dealias);
        }
        if problem.refine.n_theta && solved.grid.n_theta > problem.grid.n_theta {
            (problem.grid.n_theta, problem.grid.n_phi) = (solved.grid.n_theta, solved.grid.n_phi);
        }
        if problem.refine.n_s {
            problem.grid.n_s = problem.grid.n_s.max(solved.grid.n_s);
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
            let (open, mut fractions) = (problem.model.open_species(), problem.model.fractions());
            let scale = open.iter().map(|&p| fractions[p]).sum::<f64>()
                / open.iter().map(|&p| last.species[p].fraction).sum::<f64>();
            open.iter().for_each(|&p| fractions[p] = scale * last.species[p].fraction);
            problem.model.set_fractions(&fractions);
        }
        (problem.warm, problem.aliases, problem.holds_cell_first) = (true, last.grid.dealiased, false);
        self.neighbours = solutions.into_iter().map(|(path, _, weight)| (path, weight)).collect();
    }

    pub fn start(&self, points: &Points) -> Result<Start> {
        if !self.neighbours.is_empty() {
            let mut sum = Fields::zeros(self.problem.model.field_count(), points.count());
            for (path, weight) in &self.neighbours {
                let fields = stored::load((path, false), &self.problem.model, (points, &self.problem.cell), &[1; 3])?;
                sum.values.iter_mut().zip(fields.values).for_each(|(sum, value)| *sum += weight * value);
            }
            return Ok(Start::Fields(sum));
        }
        match &self.origin {
            Origin::Pattern(pattern) => {
                Ok(Start::Densities(pattern.densities(&self.problem.model, &self.problem.cell, points)))
            }
            Origin::File { path, repeats, holds_densities, scale } => {
                let mut fields =
                    stored::load((path, *holds_densities), &self.problem.model, (points, &self.problem.cell), repeats)
                        .map_err(|error| Error::input("initial.file", error))?;
                fields.values.iter_mut().for_each(|value| *value *= scale);
                Ok(if *holds_densities { Start::Densities(fields) } else { Start::Fields(fields) })
            }
        }
    }
}

/// Puts `external.file` in the model, and its cell in the input if that has none.
fn impose(comm: &Comm, config: &mut Config, source: &Source) -> Result<()> {
    let Some(path) = &config.external_file else { return Ok(()) };
    let (imposed, cell) = imposed::read(comm, path, &config.model.names())?;
    if let Some(cell) = cell.filter(|_| config.cell.lengths.is_none()) {
        config.cell.lengths = Some(PerAxis::Each(cell.lengths));
        config.cell.angles.get_or_insert(PerAxis::Each(cell.angles));
    } else if config.cell.lengths.is_none() && matches!(source, Source::Pattern(_)) {
        return Err(Error::input(
            "cell.lengths",
            "is missing, and external.file has no /cell; give the edges that it spans",
        ));
    }
    config.model.environment.imposed = Some(imposed);
    Ok(())
}
