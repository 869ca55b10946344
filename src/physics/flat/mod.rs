//! The linear response of a flat melt that may be nematic: δρ = −R(k) δv, exactly and at any wavevector.
//!
//! The director is z. The densities ρ are φ and S in the order of the fields, and a segment has the energy v·(1, uu).
//! `block` runs along one block, in the harmonics of a `basis`, and this file joins the blocks.

mod basis;
mod block;

use nalgebra::{DMatrix, DVector, Vector3};

pub(crate) use basis::Basis;
use block::{Integrals, Propagator, WormlikeBlock};

use super::response::{self, CoilTransfer};
use crate::model::{Model, Path, Paths, Source, Stiffness};

/// The molecules of a melt in a uniform potential, with no forces between them.
pub(crate) struct FlatMelt<'a> {
    pub model: &'a Model,
    plan: Paths,
    /// For each tensor, the axial component of v, which is −M.
    pub potentials: DVector<f64>,
}

/// A path that has been run.
struct Run {
    flat_start: DVector<f64>,
    end: Propagator,
    integrals: Integrals,
}

impl<'a> FlatMelt<'a> {
    pub fn new(model: &'a Model, potentials: DVector<f64>) -> Self {
        Self { model, plan: response::paths(model), potentials }
    }

    /// R(k). It is real and symmetric, because the state has a centre of inversion.
    pub fn response(&self, k: Vector3<f64>, basis: Basis) -> DMatrix<f64> {
        let runs = self.run_all(k, basis);
        let fields = self.model.layout().count();
        let mut sum = DMatrix::zeros(fields, fields);
        for pair in &self.plan.pairs {
            let own_fields = self.own_fields(self.plan.paths[pair.inward].monomer);
            for [run, opposite] in [[pair.inward, pair.outward], [pair.outward, pair.inward]] {
                let facing = &runs[opposite].flat_start;
                let weight = pair.concentration / runs[run].end.flat.dot(facing);
                for (&field, integral) in own_fields.iter().zip(&runs[run].integrals) {
                    sum.column_mut(field).gemv(weight, integral, facing, 1.0);
                }
            }
        }
        for solvent in &self.model.solvents {
            sum[(solvent.monomer, solvent.monomer)] += solvent.fraction * solvent.size;
        }
        0.5 * (&sum + sum.transpose())
    }

    /// The fields that act on a monomer: its own, and the components of any tensor.
    fn own_fields(&self, monomer: usize) -> Vec<usize> {
        let components = self.model.tensor_of(monomer).map(|tensor| self.model.layout().components(tensor));
        [monomer].into_iter().chain(components.into_iter().flatten()).collect()
    }

    fn run_all(&self, k: Vector3<f64>, basis: Basis) -> Vec<Run> {
        let paths = &self.plan.paths;
        let block_of = |monomer: usize| match self.model.monomers[monomer].stiffness {
            Stiffness::Wormlike { beta, diffusion } => {
                Some(WormlikeBlock::new(basis, diffusion, self.potentials[self.model.tensor_of(monomer)?], beta * k))
            }
            Stiffness::Flexible { .. } => None,
        };
        let blocks: Vec<_> = (0..self.model.monomers.len()).map(block_of).collect();
        let mut inward_of = vec![None; paths.len()];
        self.plan.pairs.iter().for_each(|pair| inward_of[pair.outward] = Some(pair.inward));
        let mut last_use = vec![0; paths.len()];
        for (index, path) in paths.iter().enumerate() {
            path.feeds().for_each(|feed| last_use[feed.path] = index);
        }

        let mut runs: Vec<Run> = Vec::with_capacity(paths.len());
        for (index, path) in paths.iter().enumerate() {
            let opposite = inward_of[index].filter(|_| path.sources.len() > 1).map(|inward| &runs[inward].end.flat);
            let start = self.start(path, opposite, &runs, basis);
            let (end, integrals) = match &blocks[path.monomer] {
                Some(block) => block.run(path.length, &self.own_fields(path.monomer), &start),
                None => self.run_coil(path, k.norm(), &start),
            };
            runs.push(Run { flat_start: start.flat, end, integrals });
            // A long chain would otherwise hold every δq.
            for feed in path.feeds().filter(|feed| last_use[feed.path] == index) {
                runs[feed.path].end.change = DMatrix::zeros(0, 0);
            }
        }
        runs
    }

    fn run_coil(&self, path: &Path, k: f64, start: &Propagator) -> (Propagator, Integrals) {
        let CoilTransfer { across, to_end, within } = CoilTransfer::of(self.model, path, k);
        let mut change = across * &start.change;
        change[path.monomer] += to_end;
        let mut integral = to_end * &start.change;
        integral[path.monomer] += within;
        (Propagator { flat: start.flat.clone(), change }, vec![integral])
    }

    /// The sum of a path's sources. Each makes its concentration when it meets the end of the `opposite` propagator.
    fn start(&self, path: &Path, opposite: Option<&DVector<f64>>, runs: &[Run], basis: Basis) -> Propagator {
        let is_wormlike = self.model.monomers[path.monomer].is_wormlike();
        let own_basis = if is_wormlike { basis } else { Basis { degrees: 1, highest_order: 0 } };
        let mut sum = Propagator {
            flat: DVector::zeros(own_basis.flat_harmonics().len()),
            change: DMatrix::zeros(self.model.layout().count(), own_basis.size()),
        };
        for source in &path.sources {
            let product = self.product(source, runs, basis, own_basis);
            let weight = source.concentration / opposite.map_or(1.0, |opposite| opposite.dot(&product.flat));
            sum.flat += weight * product.flat;
            sum.change += weight * product.change;
        }
        let mean = sum.flat[0];
        Propagator { flat: sum.flat / mean, change: sum.change / mean }
    }

    /// The product of the propagators that arrive at one vertex, in the basis of the block that leaves it.
    fn product(&self, source: &Source, runs: &[Run], of_rods: Basis, basis: Basis) -> Propagator {
        let fields = self.model.layout().count();
        let ends = |continuous: bool| {
            source.feeds.iter().filter(move |feed| feed.continuous == continuous).map(|feed| &runs[feed.path].end)
        };
        // The relative changes of the factors that have no orientation add up.
        let mut relative = ends(false).fold(DVector::zeros(fields), |sum, end| sum + end.change.column(0));
        let mut product = Propagator {
            flat: DVector::from_fn(basis.flat_harmonics().len(), |degree, _| f64::from(degree == 0)),
            change: DMatrix::zeros(fields, basis.size()),
        };
        match ends(true).collect::<Vec<_>>()[..] {
            [goes_on] => product = goes_on.clone(),
            [one, other] => {
                let change = one.flat_part(of_rods) * &other.flat + other.flat_part(of_rods) * &one.flat;
                relative += change / one.flat.dot(&other.flat);
            }
            _ => {}
        }
        for (column, q) in basis.flat_places().into_iter().zip(&product.flat) {
            product.change.column_mut(column).axpy(*q, &relative, 1.0);
        }
        product
    }
}
