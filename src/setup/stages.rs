//! From an input to a problem, in stages: the melt, the cell, what is given of the grid, the symmetry, and the grid.

use std::f64::consts::TAU;

use super::first_cell::{self, CellQuery, Dimension};
use super::grid_limits::{self, check_grids};
use super::origin::Origin;
use super::slab::Slab;
use super::start_file::StartFile;
use super::start_group::GroupQuery;
use super::{first_film, first_fractions};
use crate::config::{Config, Initial, PerAxis, Source, Symmetry};
use crate::error::{Error, Result};
use crate::geometry::symmetry::Group;
use crate::io::{Header, imposed};
use crate::model::{Cell, Grid, Model, Optimize};
use crate::parallel::Comm;
use crate::phases::{Base, Pattern, Phase, Placement, RANDOM, expected_wavenumber, twist_wavenumber};
use crate::physics::{choose_vectors, spinodal};
use crate::refine::resolution::{self, Features};
use crate::scf::{Aim, Dealias, Levels, Measurement, Problem, Refine, Settings};

/// A mixture that demixes can lower its free energy for ever in a growing cell, so an edge may change only so many times.
const LARGEST_SWELLING: f64 = 2.5;
/// A crystal that outgrows its estimated cell by this factor is diluting itself into layers or cylinders, without end.
const CRYSTAL_GROWTH: f64 = 2.0;
const DEFAULT_N_S: usize = 100;

/// One start of a run, with the problem that it sets.
pub(super) struct Staged {
    pub problem: Problem,
    pub origin: Origin,
    pub file: Option<StartFile>,
    pub slab: Option<Slab>,
    /// Whether the cell is the file's, and is held only because the input does not say otherwise.
    pub is_frozen: bool,
}

/// In a film the start takes this `placement`, or else the likeliest.
pub(super) fn run(comm: &Comm, config: &Config, placement: Option<&Placement>) -> Result<Staged> {
    choose_vectors();
    let initial = initial(config)?;
    let mut config = config.clone();
    let slab = Slab::of(comm, &mut config, initial)?;
    let mut draft = Draft::of_melt(comm, config, initial)?;
    let mut placed = draft.place(placement)?;
    let (settings, given) = draft.given_grid(&placed.dimension)?;
    let optimize = draft.strains(&placed);
    let group = draft.group(&mut placed, optimize, &settings, given.mesh.as_deref())?;
    let mut problem = draft.problem(&placed, optimize, group, settings, given);
    if let Some(slab) = slab.as_ref().filter(|_| problem.refine.mesh) {
        problem.grid.mesh[0] = resolution::rounded(slab.share_of_mesh() * problem.grid.mesh[0] as f64);
    }
    check_grids(&problem)?;

    let Draft { config, file, .. } = draft;
    let says_nothing_of_cell = config.cell.lengths.is_none() && config.cell.optimize.is_none();
    let is_frozen = file.is_some() && says_nothing_of_cell && config.model.environment.imposed.is_none();
    Ok(Staged { problem, origin: placed.origin, file, slab, is_frozen })
}

/// The first two stages alone, which take far less time than the search for the symmetry.
pub(crate) fn melt_and_cell(comm: &Comm, config: &Config) -> Result<(Model, Cell)> {
    let mut draft = Draft::of_melt(comm, config.clone(), initial(config)?)?;
    let cell = draft.place(None)?.cell;
    Ok((draft.config.model, cell))
}

fn initial(config: &Config) -> Result<&Initial> {
    let missing = || Error::input("initial", "is missing; name a start, as in `initial: {phase: lamellar}`");
    config.initial.as_ref().ok_or_else(missing)
}

/// The input, as far as it has been completed.
struct Draft<'a> {
    comm: &'a Comm,
    config: Config,
    initial: &'a Initial,
    file: Option<StartFile>,
    /// The wavenumber that ordered phases of the melt are expected to have.
    expected_wavenumber: f64,
}

/// The start, in its cell.
struct Placed {
    dimension: Dimension,
    cell: Cell,
    origin: Origin,
    /// The wavenumber of its main reflections, which is 0 if it is flat.
    wavenumber: f64,
}

impl Placed {
    fn is_texture(&self) -> bool {
        self.origin.pattern().is_some_and(Pattern::is_texture)
    }

    fn features(&self, model: &Model) -> Features {
        Features { wavenumber: self.wavenumber, has_interfaces: !self.is_texture() || !model.environment.is_uniform() }
    }
}

/// What the input fixes of the grid.
struct GivenGrid {
    mesh: Option<Vec<usize>>,
    n_theta: Option<usize>,
    n_s: Option<usize>,
}

impl<'a> Draft<'a> {
    /// Completes the model with its first fractions and `external.file`, and inspects any starting file.
    fn of_melt(comm: &'a Comm, mut config: Config, initial: &'a Initial) -> Result<Self> {
        if config.model.exchanges() {
            config.model.set_fractions(&first_fractions::guessed(&config.model, initial));
        }
        impose(comm, &mut config, &initial.source)?;
        let expected_wavenumber = wavenumber_of_start(&config, &initial.source)?;
        let file = match &initial.source {
            Source::Pattern(_) => None,
            Source::File(path) => {
                Some(comm.on_root(|| StartFile::inspect(path, initial, &config, expected_wavenumber))?)
            }
        };
        Ok(Self { comm, config, initial, file, expected_wavenumber })
    }

    fn header(&self) -> Option<&Header> {
        self.file.as_ref().map(|file| &file.header)
    }

    /// Chooses the cell and any walls, and puts the start in them.
    fn place(&mut self, placement: Option<&Placement>) -> Result<Placed> {
        let mut source = self.initial.source.clone();
        let dimension = first_cell::dimension(&self.config, &source, self.header())?;
        let mut repeats = self.initial.repeats.expand(dimension.count, "initial.repeats", &dimension.reason)?;
        let header = self.file.as_ref().map(|file| &file.header);
        let query = CellQuery {
            config: &self.config,
            file: header,
            dimension: &dimension,
            wavenumber: self.expected_wavenumber,
        };
        let mut cell = match &self.config.film {
            Some(input) => {
                let (cell, film) = first_film::cell(&query, input, &mut source, &mut repeats)?;
                self.config.model.environment.film = Some(film);
                cell
            }
            None => query.cell(&source, &repeats)?,
        };
        let origin = match source {
            Source::Pattern(mut pattern) => {
                let may_change_shape = matches!(self.config.cell.optimize, Some(Optimize::Lengths | Optimize::Full));
                let may_be_centred = pattern.phase.is_some_and(|phase| phase.base == Base::HexagonalOrCentred);
                if may_be_centred && may_change_shape && self.config.model.environment.is_uniform() {
                    first_cell::leave_square(&mut cell, &repeats);
                }
                pattern.placement = placement.cloned().map(Box::new).or(pattern.placement);
                Origin::Pattern(Pattern { repeats, ..pattern })
            }
            Source::File(path) => {
                let file = self.file.as_ref().expect("it was inspected with the melt");
                if self.initial.fractions.is_none() && self.config.model.exchanges() && !file.holds_densities {
                    let fractions = first_fractions::in_fields(self.comm, &self.config.model, &path, file);
                    self.config.model.set_fractions(&fractions.map_err(|error| Error::input("initial.file", error))?);
                }
                Origin::File { path, repeats, holds_densities: file.holds_densities, scale: file.scale }
            }
        };
        let wavenumber = match &origin {
            Origin::Pattern(pattern) if pattern.is_flat() => 0.0,
            Origin::Pattern(Pattern { phase: Some(phase), repeats, .. }) if self.config.film.is_none() => {
                self.expected_wavenumber.max(TAU * phase.periods * repeats[0] as f64 / cell.lengths[0])
            }
            _ => self.expected_wavenumber,
        };
        Ok(Placed { dimension, cell, origin, wavenumber })
    }

    /// The settings, with each listed level's mesh written out, and the grid that is given. What the `grid` section
    /// leaves out comes from the last listed level.
    fn given_grid(&self, dimension: &Dimension) -> Result<(Settings, GivenGrid)> {
        let expand = |sizes: &PerAxis<usize>, key: &str| sizes.expand(dimension.count, key, &dimension.reason);
        let mut settings = self.config.solver.clone();
        let mut finest = None;
        if let Levels::List(list) = &mut settings.levels {
            for (index, level) in list.iter_mut().enumerate() {
                let Some(mesh) = level.mesh.take() else { continue };
                let sizes = if mesh.len() == 1 { PerAxis::All(mesh[0]) } else { PerAxis::Each(mesh) };
                level.mesh = Some(expand(&sizes, &format!("solver.levels.{index}.mesh"))?);
            }
            finest = list.last().cloned();
        }
        let grid = &self.config.grid;
        let mesh = grid.mesh.as_ref().map(|mesh| expand(mesh, "grid.mesh")).transpose()?;
        let given = GivenGrid {
            mesh: mesh.or(finest.as_ref().and_then(|level| level.mesh.clone())),
            n_theta: grid.n_theta.or(finest.as_ref().and_then(|level| level.n_theta)),
            n_s: grid.n_s.or(finest.and_then(|level| level.n_s)),
        };
        Ok((settings, given))
    }

    /// Whether the cell comes from the melt's expected period.
    fn is_estimated(&self, placed: &Placed) -> bool {
        self.config.cell.lengths.is_none() && self.file.is_none() && placed.wavenumber > 0.0
    }

    /// The strains that are optimised. Unless the input says otherwise, only an estimated cell has any.
    fn strains(&self, placed: &Placed) -> Optimize {
        let of_phase =
            placed.origin.pattern().and_then(|pattern| pattern.phase).map_or(Optimize::Scale, Phase::strains);
        let usual = if self.is_estimated(placed) { of_phase } else { Optimize::None };
        let optimize = self.config.cell.optimize.unwrap_or(usual).within(self.config.model.environment.film.as_ref());
        if optimize.parameter_count(placed.dimension.count) > 0 { optimize } else { Optimize::None }
    }

    /// The group that the solve uses. The cell is fitted to it.
    fn group(
        &self,
        placed: &mut Placed,
        optimize: Optimize,
        settings: &Settings,
        mesh: Option<&[usize]>,
    ) -> Result<Group> {
        let Config { model, symmetry, .. } = &self.config;
        let query = GroupQuery { model, origin: &placed.origin, cell: &placed.cell, optimize, mesh };
        let (group, repeats_lists) = self.comm.on_root(|| query.resolve(symmetry))?;
        if let Origin::Pattern(pattern) = &mut placed.origin {
            pattern.repeater = repeats_lists.then(|| Box::new(group.clone()));
        }
        let group = if model.environment.imposed.is_some() { group } else { group.repeated(placed.origin.repeats()) };
        if *symmetry != Symmetry::None {
            placed.cell = group.fitted(&placed.cell);
        }
        let group = if model.is_chiral() { group.without_reflections() } else { group };
        Ok(match (settings.contour, mesh) {
            (Some(scheme), _) if !scheme.runs_on_harmonics() => Group::trivial(placed.dimension.count),
            (scheme, _) if scheme.is_some() || *symmetry == Symmetry::None => group.sites_alone(),
            (_, Some(mesh)) => group.on(mesh),
            (_, None) => group,
        })
    }

    /// The parts of the grid that are left to the solver.
    fn refine(&self, settings: &Settings, given: &GivenGrid) -> Refine {
        let has_wormlike = self.config.model.has_wormlike();
        let of_space =
            Refine { mesh: given.mesh.is_none(), n_theta: given.n_theta.is_none() && has_wormlike, ..Refine::NOTHING };
        let is_measured = of_space.any() || settings.grid_error == Measurement::Measure;
        // The error of an upwind scheme is that of its differences in space, which no n_s lowers.
        let n_s = given.n_s.is_none() && settings.contour.is_some_and(|scheme| !(scheme.is_upwind() && has_wormlike));
        let n_lengths = self.config.grid.n_lengths.is_none() && self.config.model.is_disperse();
        Refine { n_s: n_s && is_measured, n_lengths: n_lengths && is_measured, ..of_space }
    }

    /// When the fields leave out the shortest waves, if the input does not say.
    fn usual_dealiasing(&self, dimension: usize, mesh: Option<&[usize]>) -> Dealias {
        let model = &self.config.model;
        match self.header() {
            _ if !model.has_wormlike() => Dealias::Never,
            Some(header) if header.dealiased && mesh.is_none_or(|mesh| *mesh == header.mesh) => Dealias::Always,
            None if mesh.is_none() && (dimension < 3 || model.aligns() || model.environment.has_mask()) => {
                Dealias::Always
            }
            _ => Dealias::IfNeeded,
        }
    }

    /// What is not given of the grid comes from the starting file, or else from a guess.
    fn grid(&self, placed: &Placed, group: &Group, settings: &Settings, given: GivenGrid, dealias: Dealias) -> Grid {
        let model = &self.config.model;
        let repeated =
            |header: &Header| header.mesh.iter().zip(placed.origin.repeats()).map(|(n, count)| n * count).collect();
        let guessed =
            || resolution::first_mesh(model, &placed.cell, placed.features(model), dealias == Dealias::Always);
        let mesh = given.mesh.or(self.header().map(repeated)).unwrap_or_else(|| group.fitting_mesh(&guessed()));
        let n_theta = given.n_theta.unwrap_or(resolution::least_n_theta(model, placed.dimension.count));
        let mut grid = Grid::new(mesh, n_theta, given.n_s.unwrap_or(DEFAULT_N_S));
        grid.n_phi = self.config.grid.n_phi.unwrap_or(grid.n_phi);
        grid.n_lengths = self
            .config
            .grid
            .n_lengths
            .filter(|_| model.is_disperse())
            .unwrap_or(resolution::first_n_lengths(model, placed.dimension.count));
        if let Some(scheme) = settings.contour.filter(|_| given.n_s.is_none() && grid_limits::fits(&grid)) {
            grid.n_s = resolution::stable_n_s(scheme, model, &placed.cell, &grid).unwrap_or(grid.n_s);
        }
        grid
    }

    fn problem(
        &self,
        placed: &Placed,
        optimize: Optimize,
        group: Group,
        settings: Settings,
        given: GivenGrid,
    ) -> Problem {
        let model = &self.config.model;
        let dimension = placed.dimension.count;
        let dealias = settings.dealias.unwrap_or(self.usual_dealiasing(dimension, given.mesh.as_deref()));
        let warm = self.file.as_ref().is_some_and(|file| !file.holds_densities);
        Problem {
            model: model.clone(),
            cell: placed.cell.clone(),
            optimize,
            cell_method: self.config.cell.method,
            refine: self.refine(&settings, &given),
            grid: self.grid(placed, &group, &settings, given, dealias),
            dealias,
            wavenumber: placed.wavenumber,
            is_texture: placed.is_texture(),
            warm,
            aliases: if warm { self.header().is_some_and(|header| header.dealiased) } else { model.aligns() },
            aim: Aim::Nearby,
            holds_cell_first: placed.origin.pattern().is_some_and(|pattern| pattern.is(&RANDOM)),
            ceiling: f64::INFINITY,
            largest_strain: if spinodal::demixing_gain(model) > 1.0 { LARGEST_SWELLING.ln() } else { f64::INFINITY },
            largest_growth: if self.is_estimated(placed) && dimension == 3 {
                CRYSTAL_GROWTH.ln()
            } else {
                f64::INFINITY
            },
            group,
            settings,
        }
    }
}

/// The wavenumber that the phase of a start is expected to have.
fn wavenumber_of_start(config: &Config, source: &Source) -> Result<f64> {
    let model = &config.model;
    let phase = if let Source::Pattern(pattern) = source { pattern.phase } else { None };
    let Some(phase) = phase.filter(|phase| phase.texture.is_some()) else { return Ok(expected_wavenumber(model)) };
    let refusal = |problem: &str| Err(Error::input("initial.phase", format!("is {}, {problem}", phase.name())));
    match twist_wavenumber(model, phase) {
        Some(wavenumber) => Ok(wavenumber),
        None if !model.has_wormlike() => refusal("which needs a wormlike monomer; add one, or name another phase"),
        None if config.cell.lengths.is_some() => Ok(0.0),
        None => {
            refusal("but nothing twists this melt; give it a chirality, a range and an eta_n, or hold cell.lengths")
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
