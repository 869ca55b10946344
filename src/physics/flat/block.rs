//! Carries the propagator of a flat state, and its change in a weak wave, along one block.
//!
//! In the potential v exp(ik·r) V(u), the propagator is q − v exp(ik·r) δq, with
//!
//! ```text
//! dq/ds = A₀ q,    d δq/ds = (A₀ − iβ k·u) δq + V q,    dz/ds = A₀ z + V′ δq.
//! ```
//!
//! At the block's end, z times the start of the opposite propagator is ∫ ds ⟨q† V′ δq⟩, which is a change of density.
//! The odd degrees of δq are imaginary, and are stored without their i.

use nalgebra::{DMatrix, DVector, Vector3};

use super::basis::{Basis, times_dyad};
use crate::geometry::sphere::times_u;
use crate::numerics::sparse::Sparse;

/// A wormlike block feels and makes a density, and the five components of a tensor.
pub(super) const OWN_FIELDS: usize = 6;

/// A propagator at one place along a chain. The mean of q over the orientations is 1.
#[derive(Clone)]
pub(super) struct Propagator {
    /// q, in the flat harmonics.
    pub flat: DVector<f64>,
    /// δq, with a row for each field of the melt that causes it, and a column for each harmonic.
    pub change: DMatrix<f64>,
}

impl Propagator {
    /// The columns of δq that a flat propagator sees when it meets this one.
    pub fn flat_part(&self, basis: Basis) -> DMatrix<f64> {
        self.change.select_columns(&basis.flat_places())
    }
}

/// The z of each of a block's own fields, with rows as in δq, on the scale of the q at its end.
pub(super) type Integrals = Vec<DMatrix<f64>>;

/// The equations of one wormlike monomer. Their unknowns are a copy of q for each V, then δq, and then each z.
pub(super) struct WormlikeBlock {
    basis: Basis,
    generator: Sparse,
}

impl WormlikeBlock {
    /// A segment has the energy `potential` times the axial component of uu. `streaming` is βk.
    pub fn new(basis: Basis, diffusion: f64, potential: f64, streaming: Vector3<f64>) -> Self {
        let flat = basis.flat_harmonics().len();
        let first_change = OWN_FIELDS * flat;
        let first_integral = first_change + basis.size();
        let mut entries = Vec::new();
        for (column, harmonic @ (l, m)) in basis.harmonics().enumerate() {
            let mut local = vec![(harmonic, -diffusion * (l * (l + 1)) as f64)];
            if potential != 0.0 {
                local.extend(times_dyad(0, harmonic).into_iter().map(|(other, value)| (other, -potential * value)));
            }
            if m == 0 && l % 2 == 0 {
                let starts = (0..OWN_FIELDS).flat_map(|own| [own * flat, first_integral + own * flat]);
                for (first, &((other, _), value)) in
                    starts.flat_map(|first| local.iter().map(move |term| (first, term)))
                {
                    entries.extend((other < basis.degrees).then_some((first + other / 2, first + l / 2, value)));
                }
                for own in 0..OWN_FIELDS {
                    let sources = if own == 0 { vec![(harmonic, 1.0)] } else { times_dyad(own - 1, harmonic) };
                    for (row, value) in
                        sources.into_iter().filter_map(|(other, value)| Some((basis.index(other)?, value)))
                    {
                        entries.push((first_change + row, own * flat + l / 2, value));
                        entries.push((first_integral + own * flat + l / 2, first_change + row, value));
                    }
                }
            }
            let sign = if l % 2 == 0 { -1.0 } else { 1.0 };
            for axis in (0..3).filter(|&axis| streaming[axis] != 0.0) {
                let moved = times_u(axis, harmonic).into_iter();
                local.extend(moved.map(|(other, value)| (other, sign * streaming[axis] * value)));
            }
            for (other, value) in local {
                entries.extend(basis.index(other).map(|row| (first_change + row, first_change + column, value)));
            }
        }
        entries.retain(|entry| entry.2 != 0.0);
        Self { basis, generator: Sparse { entries } }
    }

    /// `own_fields` are the places of this monomer's density and tensor among the fields of the melt.
    pub fn run(&self, length: f64, own_fields: &[usize], start: &Propagator) -> (Propagator, Integrals) {
        let flat = start.flat.len();
        let first_change = OWN_FIELDS * flat;
        let first_integral = first_change + self.basis.size();
        let mut unknowns = DMatrix::zeros(start.change.nrows(), first_integral + OWN_FIELDS * flat);
        for (own, &field) in own_fields.iter().enumerate() {
            unknowns.view_mut((field, own * flat), (1, flat)).tr_copy_from(&start.flat);
        }
        unknowns.columns_mut(first_change, self.basis.size()).copy_from(&start.change);

        let mut unknowns = self.generator.evolve(length, unknowns);
        unknowns /= unknowns[(own_fields[0], 0)];
        let end = Propagator {
            flat: unknowns.view((own_fields[0], 0), (1, flat)).transpose().column(0).into(),
            change: unknowns.columns(first_change, self.basis.size()).into(),
        };
        (end, (0..OWN_FIELDS).map(|own| unknowns.columns(first_integral + own * flat, flat).into()).collect())
    }
}
