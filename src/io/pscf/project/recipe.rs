//! A field file that a project reads may not exist yet, because its own commands make it from another. A recipe names
//! the file that does exist, and the steps from there.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use nalgebra::Vector3;

use super::located;
use super::system::System;
use crate::config::text;
use crate::error::{Error, Result};
use crate::grid::mesh::indices;
use crate::io::header::Header;
use crate::io::pscf::stars::Stars;
use crate::io::pscf::{self, FieldFile, Layout};
use crate::model::Cell;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Step {
    /// Keeps the part that has the space group, as a conversion to the basis does.
    Symmetrise,
    /// Takes densities for the fields that they exert.
    Estimate,
    Scale(f64),
}

#[derive(Debug, Clone)]
pub(super) struct Recipe {
    /// As the project names it.
    pub source: PathBuf,
    pub steps: Vec<Step>,
}

/// The recipes of the files that commands have made so far.
#[derive(Default)]
pub(super) struct Recipes(HashMap<PathBuf, Recipe>);

fn key(name: &str) -> PathBuf {
    name.trim_start_matches("./").into()
}

/// What the commands have set up when the first solve begins.
#[derive(Debug, Default)]
pub(super) struct Plan {
    /// The cell, unless the header of the start gives it.
    pub cell: Option<Cell>,
    pub start: Option<Recipe>,
    pub mask: Option<Recipe>,
    pub potentials: Option<Recipe>,
    /// Whether field files are read as the Fortran program does, which skips their headers.
    pub skips_headers: bool,
}

impl Recipes {
    pub fn of(&self, name: &str) -> Recipe {
        self.0.get(&key(name)).cloned().unwrap_or_else(|| Recipe { source: key(name), steps: Vec::new() })
    }

    pub fn insert(&mut self, name: &str, recipe: Recipe) {
        self.0.insert(key(name), recipe);
    }

    /// With no step, the target holds the same fields in another format.
    pub fn derive(&mut self, source: &str, step: Option<Step>, target: &str) {
        let mut recipe = self.of(source);
        recipe.steps.extend(step);
        self.insert(target, recipe);
    }
}

/// The outcome of a recipe.
pub(super) struct Loaded {
    pub path: PathBuf,
    pub header: Header,
    pub columns: Vec<Vec<f64>>,
    /// Whether they are densities, from which PSCF estimates its fields.
    pub is_estimate: bool,
    /// Whether they differ from what the file at `path` gives by itself.
    pub is_derived: bool,
    /// The point of the mesh about which they have the project's space group, if they have it.
    pub origin: Option<[i32; 3]>,
}

/// What it takes to follow a recipe.
#[derive(Clone, Copy)]
pub(super) struct Loader<'a> {
    pub system: &'a System,
    pub plan: &'a Plan,
    /// The folder in which PSCF runs.
    pub folder: &'a Path,
}

/// The Fortran program skips so many lines of a basis file, whatever they say.
const HEADER_LINES: usize = 13;

impl Loader<'_> {
    /// None if the source does not exist. It must hold `width` fields.
    pub fn load(&self, recipe: &Recipe, width: usize) -> Result<Option<Loaded>> {
        let path = self.folder.join(&recipe.source);
        if !path.is_file() {
            return Ok(None);
        }
        let mut loaded = self.open(path)?;
        let dimension = self.system.dimension();
        if loaded.columns.len() != width || loaded.header.mesh.len() != dimension {
            let problem = format!("must have N_monomer {width} and dim {dimension}, to serve this project");
            return Err(Error::file(&loaded.path, problem));
        }
        for step in &recipe.steps {
            match *step {
                Step::Symmetrise => self.system.stars().iter().for_each(|stars| loaded.symmetrise(stars)),
                Step::Estimate => {
                    loaded.exert(&self.system.chi);
                    loaded.is_estimate = true;
                }
                Step::Scale(factor) => {
                    loaded.exert(&self.system.chi);
                    loaded.columns.iter_mut().flatten().for_each(|value| *value *= factor);
                    loaded.is_derived = true;
                }
            }
        }
        Ok(Some(loaded))
    }

    fn open(&self, path: PathBuf) -> Result<Loaded> {
        let bytes = std::fs::read(&path).map_err(|cause| Error::file(&path, format!("cannot be read ({cause})")))?;
        let text = text::decode(&bytes);
        let stars = self.system.stars();
        let is_in_own_basis = |header: &Header, file: &FieldFile| {
            let named = file.group.as_deref().and_then(|name| Stars::named(name, header.mesh.len()).ok());
            file.layout == Layout::Basis && named.zip(stars.as_ref()).is_some_and(|(named, own)| named.name == own.name)
        };
        let mut parsed = pscf::parse(&text);
        let mut is_derived = false;
        let needs_header = !parsed.as_ref().is_ok_and(|(header, file)| {
            file.layout != Layout::Basis || stars.is_none() || is_in_own_basis(header, file)
        });
        if let Some(cell) = self.plan.cell.as_ref().filter(|_| self.plan.skips_headers && needs_header) {
            let group = stars.as_ref().map(|stars| &stars.name[..]);
            let lattice = pscf::lattice::of_cell(cell, group, false);
            let header = pscf::header_text(cell.dimension(), &lattice, group, self.system.kuhn.len());
            let body: Vec<&str> = text.lines().skip(HEADER_LINES).collect();
            parsed = pscf::parse(&format!("{header}{}\n", body.join("\n")));
            is_derived = true;
        }
        let (header, file) = parsed.map_err(|fault| located(&path, fault))?;
        let origin = match &stars {
            Some(_) if is_in_own_basis(&header, &file) => Some([0; 3]),
            Some(stars) => stars.origin(&header, &file.columns),
            None => None,
        };
        Ok(Loaded { path, header, columns: file.columns, is_estimate: false, is_derived, origin })
    }
}

impl Loaded {
    /// Replaces the densities of an estimate by the fields χφ. A start has no need of this, as the solver's own
    /// estimate is better.
    pub fn exert(&mut self, chi: &[Vec<f64>]) {
        if std::mem::take(&mut self.is_estimate) {
            let field = |row: &Vec<f64>| {
                let at = |point: usize| row.iter().zip(&self.columns).map(|(chi, phi)| chi * phi[point]).sum();
                (0..self.columns[0].len()).map(at).collect()
            };
            self.columns = chi.iter().take(self.columns.len()).map(field).collect();
            self.is_derived = true;
        }
    }

    /// Averages each field over its images under the group.
    fn symmetrise(&mut self, stars: &Stars) {
        let mesh = &self.header.mesh;
        if self.origin == Some([0; 3]) || !stars.group.fits_mesh(mesh) {
            return;
        }
        let operations = stars.group.in_fractions();
        let mut means = vec![vec![0.0; self.columns[0].len()]; self.columns.len()];
        for (point, index) in indices(&mesh.iter().map(|&n| 0..n).collect::<Vec<_>>()).enumerate() {
            let position = Vector3::from_fn(|a, _| mesh.get(a).map_or(0.0, |&n| index[a] as f64 / n as f64));
            for (rotation, shift) in &operations {
                let image = rotation * position + shift;
                let wrapped = |x: f64, n: usize| (x * n as f64).round().rem_euclid(n as f64) as usize;
                let place = mesh.iter().zip(&image).fold(0, |place, (&n, &x)| place * n + wrapped(x, n));
                for (mean, column) in means.iter_mut().zip(&self.columns) {
                    mean[point] += column[place] / operations.len() as f64;
                }
            }
        }
        self.columns = means;
        self.origin = Some([0; 3]);
        self.is_derived = true;
    }
}
