//! The start `interface`: slabs of two coexisting phases, which each fill half of a 1D cell.

use std::f64::consts::TAU;

use serde::{Deserialize, Serialize};

use super::flash;
use crate::config::{Config, Initial, PerAxis, Source};
use crate::error::{Error, Result};
use crate::geometry::sphere::tensor;
use crate::grid::{Fields, Points};
use crate::model::{Cell, Model, Optimize, Stiffness};
use crate::parallel::Comm;
use crate::phases::{INTERFACE, Pattern};

/// The first cell is so many times as long as the largest molecule.
const FIRST_CELL: f64 = 8.0;

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Slab {
    /// The w and M of each phase, with any director along z.
    phases: [Vec<f64>; 2],
    /// Those of the two together.
    fractions: Vec<f64>,
    director: [f64; 3],
    /// The largest difference in a fraction between the two.
    contrast: f64,
    /// Whether the length of the cell is the program's to choose.
    pub may_widen: bool,
}

/// About the distance between the ends of the largest molecule.
fn largest_size(model: &Model) -> f64 {
    let square = |monomer: usize, length: f64| match model.monomers[monomer].stiffness {
        Stiffness::Flexible { b } => 6.0 * b * b * length,
        Stiffness::Wormlike { beta, diffusion } => (beta * length).powi(2) / (1.0 + diffusion * length),
    };
    let sums =
        model.chains.iter().map(|chain| chain.blocks.iter().map(|block| square(block.monomer, block.length)).sum());
    sums.fold(1.0, f64::max).sqrt()
}

/// Why an input cannot have an interface, as (key, problem).
fn objection(config: &Config, initial: &Initial, pattern: &Pattern) -> Option<(&'static str, &'static str)> {
    let Config { model, cell, grid, .. } = config;
    let counts = [cell.lengths.as_ref().and_then(PerAxis::count), grid.mesh.as_ref().and_then(PerAxis::count)];
    let has_surroundings = config.film.is_some() || config.external_file.is_some() || !model.environment.is_empty();
    let is_repeated = initial.repeats.expand(1, "", "").ok().is_none_or(|repeats| repeats != [1]);
    let objections = [
        (!model.is_mixture(), "initial.phase", "is interface, which needs a mixture; add a chain or a solvent"),
        (model.exchanges(), "initial.phase", "is interface, which finds its own chemical potentials; remove each `mu`"),
        (has_surroundings, "initial.phase", "is interface, which lies in the bulk; remove `film` and `external`"),
        (model.is_chiral(), "initial.phase", "is interface, but a chiral nematic is not flat; remove the chirality"),
        (
            pattern.has_lists() || is_repeated,
            "initial.phase",
            "is interface, which places its own slabs; remove domains, modes and repeats",
        ),
        (
            counts[0].is_some_and(|count| count > 1),
            "cell.lengths",
            "has several entries, but an interface is 1D; give one",
        ),
        (
            counts[1].is_some_and(|count| count > 1),
            "grid.mesh",
            "has several entries, but an interface is 1D; give one",
        ),
        (
            cell.optimize.is_some_and(|own| own != Optimize::None),
            "cell.optimize",
            "would widen the slabs for ever; remove it",
        ),
    ];
    objections.into_iter().find(|(applies, ..)| *applies).map(|(_, key, problem)| (key, problem))
}

impl Slab {
    /// None for any other start. It gives the `config` the fractions of both slabs together, and a cell.
    pub(super) fn of(comm: &Comm, config: &mut Config, initial: &Initial) -> Result<Option<Self>> {
        let pattern = match &initial.source {
            Source::Pattern(pattern) if pattern.is(&INTERFACE) => pattern,
            _ => return Ok(None),
        };
        if let Some((key, problem)) = objection(config, initial, pattern) {
            return Err(Error::input(key, problem));
        }
        let slab = comm.share(0, || {
            let [a, b] = flash::coexisting(&config.model)?;
            Some(Self {
                fractions: a.fractions.lerp(&b.fractions, 0.5).data.into(),
                contrast: (&a.fractions - &b.fractions).amax(),
                phases: [b.fields.values, a.fields.values],
                director: pattern.director.unwrap_or([0.0, 0.0, 1.0]),
                may_widen: config.cell.lengths.is_none(),
            })
        });
        let problem = "is interface, but no two flat phases of this mixture coexist; raise chi_n or eta_n";
        let slab = slab.ok_or_else(|| Error::input("initial.phase", problem))?;
        config.model.set_fractions(&slab.fractions);
        config.cell.lengths.get_or_insert(PerAxis::All((FIRST_CELL * largest_size(&config.model)).ceil()));
        Ok(Some(slab))
    }

    /// The share of the usual mesh that a solve starts on. That mesh suits pure domains, and a smaller step is wider.
    pub(super) fn share_of_mesh(&self) -> f64 {
        self.contrast.max(0.25)
    }

    /// The fields of one phase about the origin, and of the other about the middle of the cell.
    pub fn fields(&self, model: &Model, cell: &Cell, points: &Points) -> Fields {
        let layout = model.layout();
        let along_z = tensor::dyad([0.0, 0.0, 1.0])[0];
        // Each interface starts about half as wide as the largest molecule.
        let steepness = 0.5 * cell.lengths[0] / largest_size(model);
        let mut fields = Fields::zeros(layout, points.count());
        for (point, position) in points.positions().into_iter().enumerate() {
            let share = 0.5 + 0.5 * (steepness * (TAU * position[0]).cos()).tanh();
            let mixed = |field: usize| share * self.phases[0][field] + (1.0 - share) * self.phases[1][field];
            layout.scalar_fields().for_each(|monomer| fields[monomer][point] = mixed(monomer));
            for own in 0..layout.tensors {
                let strength = mixed(layout.components(own).start) / along_z;
                fields.set_tensor(own, point, tensor::dyad(self.director).map(|entry| strength * entry));
            }
        }
        fields
    }
}
