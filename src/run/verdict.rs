//! Says truthfully what came out of a solve.

use std::time::Instant;

use super::warnings;
use crate::geometry::sphere::tensor;
use crate::geometry::symmetry::tables;
use crate::measure::{Blocks, Finding};
use crate::model::{Model, Optimize};
use crate::parallel::meter::{self, Part};
use crate::parallel::{Comm, node, threads};
use crate::phases::{INTERFACE, MeanOrder, Structure, UNIFORM};
use crate::physics::Thermodynamics;
use crate::result::{self, BlockSummary, Frank, Summary, Timing};
use crate::setup::Setup;

pub(super) fn summarise(setup: &Setup, finding: &mut Finding) -> Summary {
    let solution = &mut finding.solution;
    let optimize = setup.problem.optimize;
    let environment = &setup.problem.model.environment;
    let is_held_film = optimize == Optimize::None && environment.film.is_some();
    let stress = solution.equations.largest_stress(if is_held_film {
        Optimize::Full.within(environment.film.as_ref())
    } else {
        optimize
    });
    let equations = &solution.equations;
    let mut structure = meter::time(Part::Unshared, || Structure::of(equations));
    // Only its start tells two slabs from one period of layers.
    if setup.slab.is_some() && !structure.is_flat() {
        structure.phase = Some(&INTERFACE);
    }
    let order = MeanOrder::of(&equations.melt);
    let may_have_axis = !structure.is(&UNIFORM) || !environment.is_empty();
    let director = order.and_then(|mean| mean.director).filter(|_| may_have_axis);
    let warnings = meter::time(Part::Unshared, || warnings::all(setup, finding, &structure));
    let solution = &finding.solution;
    let equations = &solution.equations;
    let model = &equations.melt.model;
    let level = solution.progress.current();
    let group = &equations.points().group;
    let grid_error = solution.grid_error.as_ref().ok().filter(|error| error.total.is_finite());
    let state = solution.thermodynamics();
    let free_energy = equations.energy.free_energy;
    let Thermodynamics { interaction, orientation, external, .. } = state;
    let ideal = free_energy - interaction - orientation - external;
    let species = |(fraction, &mu): (f64, &f64)| result::Species { fraction, mu, ln_q: fraction.ln() - mu };
    let monomer = |index: usize| {
        let own = MeanOrder::of_monomer(&equations.melt, index);
        result::MonomerSummary {
            fraction: model.composition()[index],
            order: own.map(|mean| mean.order),
            director: own.and_then(|mean| mean.director).filter(|_| may_have_axis),
        }
    };
    let interface = finding.experiments.interface.and_then(Result::ok);
    Summary {
        status: solution.status,
        free_energy,
        energy: ideal.is_finite().then_some(result::EnergyParts { ideal, interaction, orientation, external }),
        species: equations.melt.model.fractions().into_iter().zip(&state.mu).map(species).collect(),
        pressure: Some(state.pressure).filter(|pressure| pressure.is_finite()),
        grand_potential: state.grand_potential.filter(|potential| potential.is_finite()),
        hamiltonian: equations.energy.hamiltonian,
        residual: equations.residual(),
        excess_density: Some(equations.excess_density()).filter(|excess| excess.is_finite()),
        xi: equations.xi(),
        stress,
        iterations: solution.progress.iterations,
        evaluations: solution.progress.evaluations,
        cell: result::Cell {
            lengths: equations.cell.lengths.clone(),
            angles: equations.cell.angles.clone(),
            lengths_nm: model.rg_nm().map(|rg| equations.cell.lengths.iter().map(|length| rg * length).collect()),
        },
        units: model.units.as_ref().map(|units| result::Units { rg_nm: units.rg_nm, n: units.n() }),
        blocks: finding.blocks.iter().flat_map(|blocks| block_summaries(model, blocks)).collect(),
        order: order.map(|mean| mean.order),
        director,
        tilt_degrees: director.filter(|_| equations.cell.dimension() == 1).map(tensor::tilt),
        monomers: model.names().into_iter().enumerate().map(|(i, name)| (name, monomer(i))).collect(),
        pitch: structure.pitch,
        pitch_nm: structure.pitch.zip(model.rg_nm()).map(|(pitch, rg)| pitch * rg),
        frank: finding.experiments.frank.and_then(Result::ok).map(|[splay, twist, bend]| Frank { splay, twist, bend }),
        moduli: finding.experiments.moduli.iter().flatten().next().map(|found| result::Moduli {
            matrix: found.matrix.into(),
            compression: found.compression,
            bending: found.bending.and_then(Result::ok),
        }),
        bands: finding.experiments.bands.iter().flatten().next().map(|found| result::Bands {
            stable: found.is_stable,
            eigenvalue: found.softest.eigenvalues[0],
            wavevector: found.softest.wavevector.into(),
        }),
        tension: interface.map(|found| found.tension),
        width: interface.map(|found| found.width),
        warnings,
        structure: structure.name().into(),
        domain: structure.domain.map(|monomer| model.monomers[monomer].name.clone()),
        space_group: structure.space_group,
        film: structure.film,
        stability: finding.softest_mode().map(|mode| result::Stability {
            stable: mode.is_stable,
            eigenvalue: mode.eigenvalue,
            evaluations: mode.evaluations,
        }),
        grid: result::Grid {
            mesh: level.grid.mesh.clone(),
            n_theta: order.map(|_| level.grid.n_theta),
            n_s: setup.problem.settings.contour.map(|_| level.grid.n_s),
            n_lengths: Some(level.grid.n_lengths).filter(|count| *count > 0),
            dealiased: level.dealiased,
        },
        symmetry: result::Symmetry { group: tables::name(group), operations: group.order() },
        grid_error: grid_error.map_or(f64::NAN, |error| error.total),
        grid_error_parts: grid_error.map(|error| result::GridErrorParts {
            mesh: error.of_mesh(),
            harmonics: error.harmonics,
            contour: error.contour,
            lengths: error.lengths,
            walls: error.seepage,
            evaluations: solution.progress.measurements,
        }),
        ranks: equations.points().all.size(),
        threads: threads::count(),
        wall_seconds: 0.0,
        timing: Timing::default(),
        version: env!("CARGO_PKG_VERSION").into(),
        config: None,
    }
}

fn block_summaries<'a>(model: &'a Model, blocks: &'a Blocks) -> impl Iterator<Item = BlockSummary> + 'a {
    blocks.averages.iter().map(|(&(chain, block), own)| BlockSummary {
        chain,
        block,
        monomer: model.monomers[blocks.placements.blocks[&(chain, block)].monomer].name.clone(),
        order: own.order,
        extension: own.extension,
        extension_nm2: own.extension.zip(model.rg_nm()).map(|(square, rg)| square * rg * rg),
        bridging: own.bridging,
    })
}

/// Adds the time, traffic and memory that the run has taken.
pub(super) fn add_costs(summary: &mut Summary, comm: &Comm, began: Instant) {
    let reading = meter::take();
    let memory = node::peak_memory();
    summary.wall_seconds = began.elapsed().as_secs_f64();
    summary.timing = Timing {
        seconds: meter::PART_NAMES.into_iter().map(String::from).zip(reading.seconds).collect(),
        bytes_sent: comm.sum(reading.bytes_sent as f64) as u64,
        synchronisations: reading.synchronisations,
        peak_memory_bytes: comm.sum(memory) as u64,
        peak_rank_memory_bytes: comm.max(memory) as u64,
    };
}
