//! The mask and the potentials that a project reads, as an `external.file`.

use std::path::{Path, PathBuf};

use super::ledger::Ledger;
use super::recipe::{Loaded, Loader, Recipe};
use super::units::Units;
use crate::error::Result;
use crate::grid::Points;
use crate::grid::mesh::resample;
use crate::io::hdf5::fields::FIRST_VERSION;
use crate::io::hdf5::h5::Writer;
use crate::io::pscf::monomer_names;
use crate::model::Cell;
use crate::parallel::Comm;

/// The truncated Fourier series of a mask may ripple this far beyond 0 and 1.
const RIPPLE: f64 = 1e-3;

pub(crate) struct External {
    pub path: PathBuf,
    mesh: Vec<usize>,
    mask: Option<Vec<f64>>,
    /// One for each monomer, in kT per N monomers.
    potentials: Vec<Vec<f64>>,
    /// Whether they all have the project's space group, about its own origin.
    pub(super) is_symmetric: bool,
    /// The cells in the headers of their files.
    pub(super) cells: Vec<Cell>,
}

/// The fields that a command reads, on the project's mesh. None if they cannot be carried over.
fn load(command: &str, recipe: &Recipe, width: usize, loader: Loader, ledger: &mut Ledger) -> Result<Option<Loaded>> {
    let source = recipe.source.display();
    if loader.system.walls.is_some() {
        ledger.lose(format!("{command} {source}: the film makes its own, and the input has only that"));
        return Ok(None);
    }
    let Some(mut loaded) = loader.load(recipe, width)? else {
        ledger.lose(format!("{command} {source}: there is no such file beside the parameter file"));
        return Ok(None);
    };
    loaded.exert(&loader.system.chi);
    for column in &mut loaded.columns {
        *column = resample(column, &loaded.header.mesh, &loader.system.mesh);
    }
    Ok(Some(loaded))
}

impl External {
    /// None if the project reads neither. The file is to be at `path`.
    pub(super) fn of(loader: Loader, units: Units, path: &Path, ledger: &mut Ledger) -> Result<Option<Self>> {
        let Loader { system, plan, .. } = loader;
        let monomers = system.kuhn.len();
        let mut read = |command: &str, recipe: &Option<Recipe>, width: usize| match recipe {
            Some(recipe) => load(command, recipe, width, loader, ledger),
            None => Ok(None),
        };
        let mask = read("READ_MASK", &plan.mask, 1)?;
        let potentials = read("READ_H", &plan.potentials, monomers)?;
        if mask.is_none() && potentials.is_none() {
            return Ok(None);
        }
        let is_symmetric = mask.iter().chain(&potentials).all(|loaded| loaded.origin == Some([0; 3]));
        let cells = mask.iter().chain(&potentials).map(|loaded| loaded.header.cell.clone()).collect();
        let mut mask = mask.map(|mut loaded| loaded.columns.swap_remove(0));
        let points = system.mesh.iter().product();
        let mut potentials = potentials.map_or(vec![vec![0.0; points]; monomers], |loaded| loaded.columns);
        if let Some(mask) = &mut mask {
            if let Some(value) = mask.iter().find(|value| !(-RIPPLE..=1.0 + RIPPLE).contains(*value)) {
                ledger.lose(format!("READ_MASK: the mask reaches {value:.4}, and here it is cut off at 0 and 1"));
            }
            mask.iter_mut().for_each(|value| *value = value.clamp(0.0, 1.0));
            // The energy ½ χ_ii φ_i Σφ is not a constant where the mask is less than 1.
            for (i, potential) in potentials.iter_mut().enumerate() {
                potential.iter_mut().zip(&*mask).for_each(|(h, mask)| *h -= 0.5 * system.chi[i][i] * (1.0 - mask));
            }
        }
        potentials.iter_mut().flatten().for_each(|h| *h *= units.segments);
        Ok(Some(Self { path: path.into(), mesh: system.mesh.clone(), mask, potentials, is_symmetric, cells }))
    }

    pub fn write(&self) -> Result<()> {
        let points = Points::whole(&Comm::alone(), &self.mesh);
        let mut writer = Writer::create(&points, &self.path, FIRST_VERSION);
        if let Some(mask) = &self.mask {
            writer.array("mask", &self.mesh, mask);
        }
        for (name, potential) in monomer_names(self.potentials.len()).iter().zip(&self.potentials) {
            writer.array(&format!("h/{name}"), &self.mesh, potential);
        }
        writer.finish(None)
    }
}
