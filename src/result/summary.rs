//! `summary.json`: what a run found.

use std::collections::BTreeMap;

use serde::{Deserialize, Deserializer, Serialize};

use super::measured::{Bands, Frank, Moduli};
use super::warning::{Concern, Warning};
use crate::phases::{Layers, Phase};
use crate::refine::Status;
use crate::scf::Stability as StabilityMode;

/// JSON has no NaN, and holds null in its place.
fn or_nan<'de, D: Deserializer<'de>>(from: D) -> Result<f64, D::Error> {
    Ok(Option::deserialize(from)?.unwrap_or(f64::NAN))
}

/// The result of a solve. Its fields are the keys of `summary.json`.
#[derive(Debug, Clone, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Summary {
    /// How the solve ended.
    pub status: Status,
    /// The Helmholtz free energy per N monomers in kT, in PSCF's convention.
    #[serde(deserialize_with = "or_nan")]
    pub free_energy: f64,
    /// The H of He et al., for two monomers.
    pub hamiltonian: Option<f64>,
    /// The parts of the free energy.
    #[serde(default)]
    pub energy: Option<EnergyParts>,
    /// The chains in order, and then the solvents.
    #[serde(default)]
    pub species: Vec<Species>,
    /// −F + Σ μ φ / N, as PSCF's.
    #[serde(default)]
    pub pressure: Option<f64>,
    /// F − Σ μ φ / N over the species that are given by μ. Where there are any, the stable phase has the least of it.
    #[serde(default)]
    pub grand_potential: Option<f64>,
    /// The largest error of any SCF equation over the mesh.
    #[serde(deserialize_with = "or_nan")]
    pub residual: f64,
    /// The largest difference of Σφ from its aim over the mesh. Unlike `residual`, it counts every wave.
    #[serde(default)]
    pub excess_density: Option<f64>,
    /// The error measure of He et al.
    #[serde(deserialize_with = "or_nan")]
    pub xi: f64,
    /// The largest derivative of the free energy by a strain that `cell.optimize` allows; any strain for `none`.
    #[serde(deserialize_with = "or_nan")]
    pub stress: f64,
    /// Updates of the fields, over all levels.
    pub iterations: usize,
    /// Solutions of the propagators, over all levels.
    pub evaluations: usize,
    /// The final cell.
    pub cell: Cell,
    /// The units of a `sample`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub units: Option<Units>,
    /// With `output.blocks`, each block in the order of the input.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub blocks: Vec<BlockSummary>,
    /// The nematic order parameter of the whole cell, where there are wormlike blocks.
    pub order: Option<f64>,
    /// Its axis, unless the cell is isotropic as a whole.
    pub director: Option<[f64; 3]>,
    /// In 1D, the angle between the director and z.
    pub tilt_degrees: Option<f64>,
    /// Each monomer, by its name.
    #[serde(default)]
    pub monomers: BTreeMap<String, MonomerSummary>,
    /// The length in Rg over which the director of a cholesteric makes a whole turn. It is negative if that is left-handed.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub pitch: Option<f64>,
    /// The same in nm, for a `sample`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub pitch_nm: Option<f64>,
    /// With `measure: [frank]`, the elastic constants of a nematic.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub frank: Option<Frank>,
    /// With `measure: [moduli]`, the elastic constants of an ordered state.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub moduli: Option<Moduli>,
    /// With `measure: [bands]`, the softest mode of any wavelength.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub bands: Option<Bands>,
    /// Of an `interface`, in kT Rg over the volume of N monomers.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub tension: Option<f64>,
    /// Of an `interface`, in Rg: the step in the composition over its steepest slope.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub width: Option<f64>,
    /// The phase that was found, or `unknown`.
    pub structure: String,
    /// The monomer that forms the domains of a named phase in 2D or 3D, or fills the cells of a honeycomb.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub domain: Option<String>,
    /// The short symbol of the space group that its densities and order have.
    #[serde(default)]
    pub space_group: Option<String>,
    /// How that lies between the walls of a film.
    #[serde(default)]
    pub(crate) film: Option<Layers>,
    /// Whether it is a minimum, if that was checked.
    #[serde(default)]
    pub stability: Option<Stability>,
    /// What the user should know about this result.
    pub warnings: Vec<Warning>,
    /// The grid that the solve ended on.
    pub grid: Grid,
    #[serde(default)]
    pub(crate) symmetry: Symmetry,
    /// The measured error that the grid leaves in the free energy. It is NaN if it was not measured.
    #[serde(deserialize_with = "or_nan")]
    pub grid_error: f64,
    #[serde(default)]
    pub(crate) grid_error_parts: Option<GridErrorParts>,
    pub(crate) ranks: usize,
    pub(crate) threads: usize,
    pub(crate) wall_seconds: f64,
    #[serde(flatten)]
    pub(crate) timing: Timing,
    pub(crate) version: String,
    /// The input with every default filled in. The solves of a batch leave it to their field files.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) config: Option<serde_json::Value>,
}

/// The parts of the free energy, which sum to it.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
#[non_exhaustive]
pub struct EnergyParts {
    /// The entropy of the molecules' places and shapes.
    pub ideal: f64,
    /// Flory-Huggins contacts, and any compression.
    pub interaction: f64,
    /// The Maier-Saupe attraction, with any chirality.
    pub orientation: f64,
    /// Walls and external fields.
    pub external: f64,
}

/// The state of a chain or a solvent.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Species {
    /// Its share of the material's volume.
    pub fraction: f64,
    /// The chemical potential of a molecule in kT: ln(fraction / Q).
    #[serde(deserialize_with = "or_nan")]
    pub mu: f64,
    /// The logarithm of its partition function Q.
    #[serde(deserialize_with = "or_nan")]
    pub ln_q: f64,
}

/// A unit cell.
#[derive(Debug, Clone, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Cell {
    /// The edges, in Rg.
    pub lengths: Vec<f64>,
    /// In degrees: none in 1D, γ in 2D, and α, β and γ in 3D.
    pub angles: Vec<f64>,
    /// The edges in nm, for a `sample`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub lengths_nm: Option<Vec<f64>>,
}

/// What the reduced units are, for a `sample`.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Units {
    /// The nm in Rg.
    pub rg_nm: f64,
    /// The reference volumes in the first chain.
    pub n: f64,
}

/// The averages over all segments of one monomer.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
#[non_exhaustive]
pub struct MonomerSummary {
    /// Its share of the material's volume.
    pub fraction: f64,
    /// The nematic order parameter of a wormlike monomer, over the whole cell.
    pub order: Option<f64>,
    /// Its axis, if it has one.
    pub director: Option<[f64; 3]>,
}

/// The averages over all copies of one block of the input.
#[derive(Debug, Clone, Serialize, Deserialize)]
#[non_exhaustive]
pub struct BlockSummary {
    /// The number of its chain, from 0.
    pub chain: usize,
    /// Its own number in that chain, from 0.
    pub block: usize,
    /// The name of its monomer.
    pub monomer: String,
    /// The nematic order parameter of a wormlike block, over the whole cell.
    pub order: Option<f64>,
    /// The mean square distance between its ends, in Rg².
    pub extension: Option<f64>,
    /// The same in nm², for a `sample`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub extension_nm2: Option<f64>,
    /// The share that joins two different domains, if it lies between two blocks of one other monomer.
    pub bridging: Option<f64>,
}

/// The softest mode of a state.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Stability {
    /// False at a saddle.
    pub stable: bool,
    /// 1 less the mode's gain. It is negative if the mode grows.
    pub eigenvalue: f64,
    /// The solutions of the propagators that the check took, besides those of the solve.
    pub evaluations: usize,
}

/// The resolution in space, orientation and contour.
#[derive(Debug, Clone, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Grid {
    /// The points along each edge of the cell.
    pub mesh: Vec<usize>,
    /// The degrees of the spherical harmonics, where there are wormlike blocks.
    pub n_theta: Option<usize>,
    /// The steps for each unit of contour length, with a stepping scheme.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub n_s: Option<usize>,
    /// The lengths that stand for each disperse block, if there are any.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub n_lengths: Option<usize>,
    /// Whether the fields leave out the shortest waves of the mesh.
    pub dealiased: bool,
}

/// Where `grid_error` comes from, and the evaluations that measuring it took besides those of the solve.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct GridErrorParts {
    pub mesh: f64,
    pub harmonics: f64,
    pub contour: f64,
    #[serde(default)]
    pub lengths: f64,
    pub walls: f64,
    pub evaluations: usize,
}

/// The group that the solve used.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Symmetry {
    pub group: String,
    pub operations: usize,
}

/// A summary of the first release names no group.
impl Default for Symmetry {
    fn default() -> Self {
        Self { group: "P1".into(), operations: 1 }
    }
}

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(crate) struct Timing {
    /// On rank 0, by part of the work.
    pub seconds: BTreeMap<String, f64>,
    /// By all ranks together.
    pub bytes_sent: u64,
    /// The calls in which rank 0 waited for the others.
    #[serde(default)]
    pub synchronisations: u64,
    /// The sum over the ranks, and the largest.
    pub peak_memory_bytes: u64,
    pub peak_rank_memory_bytes: u64,
}

impl Summary {
    pub(crate) fn warns(&self, concern: Concern) -> bool {
        self.warnings.iter().any(|warning| warning.is_about(concern))
    }

    /// Whether it has each of these entries of `measure`, or says why not.
    pub(crate) fn answers_all(&self, names: &[&str]) -> bool {
        let found =
            [("bands", self.bands.is_some()), ("frank", self.frank.is_some()), ("moduli", self.moduli.is_some())];
        let is_explained = |name: &str| {
            self.warnings
                .iter()
                .any(|own| own.is_about(Concern::NotMeasured) && own.message.contains(&format!("`{name}`")))
        };
        names.iter().all(|name| found.contains(&(name, true)) || is_explained(name))
    }

    /// The codes of its warnings, for a cell of a table.
    pub(crate) fn warning_codes(&self) -> String {
        self.warnings.iter().map(|warning| &warning.code[..]).collect::<Vec<_>>().join(" ")
    }

    /// Whether its structure is this phase, or a special case of it.
    pub(crate) fn is_kind_of(&self, general: &Phase) -> bool {
        Phase::named(&self.structure).is_some_and(|phase| phase.is_kind_of(general))
    }

    /// How far the grid may have moved its free energy. Where that was not measured, the grid is taken to be one that
    /// would just escape a warning.
    pub(crate) fn grid_doubt(&self) -> f64 {
        if self.grid_error.is_finite() { self.grid_error } else { 1e-4 }
    }

    /// What the stable phase has least of.
    pub(crate) fn potential(&self) -> f64 {
        self.grand_potential.unwrap_or(self.free_energy)
    }

    /// Whether its errors are within `tolerance`. The stress counts if the cell `moves`.
    pub(crate) fn meets(&self, tolerance: f64, moves: bool) -> bool {
        self.residual <= tolerance && (!moves || self.stress <= tolerance)
    }

    /// Whether it says as much of its stability as is asked.
    pub(crate) fn answers(&self, asked: StabilityMode) -> bool {
        match asked {
            StabilityMode::Auto | StabilityMode::None => true,
            StabilityMode::Check => self.stability.is_some(),
            StabilityMode::Follow => self.stability.is_some_and(|found| found.stable),
        }
    }
}
