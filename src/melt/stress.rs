//! The stress: dF/dε_ij at fixed fields, for the strain r_j → r_j + r_i ε_ij.
//!
//! A flexible block gives (2b²/Q) ∫ ⟨q† ∇_i∇_j q⟩ ds, and a wormlike one −(β/Q) ∫ ⟨q† u_i ∇_j q⟩ ds.

use nalgebra::Matrix3;

use super::{Melt, products};
use crate::model::Stiffness;
use crate::parallel::TILE;
use crate::parallel::meter::{self, Part};
use crate::parallel::threads::{self, Total};
use crate::propagator::Workspace;
use crate::simd::axis::Update;
use crate::simd::moments::Current;
use crate::simd::{Arithmetic, Lanes, Slice};

impl Melt {
    /// From the propagators of the last evaluation. Without `shear`, only the diagonal is sure to be complete.
    pub fn stress(&mut self, shear: bool) -> Matrix3<f64> {
        let mut stress = Matrix3::zeros();
        if self.space.points() > 0 {
            let gradient = self.work.cell.gradient();
            let mixed = shear || self.work.cell.angles.iter().any(|angle| *angle != 90.0);
            for (pair, scale) in self.paths.pairs.iter().zip(&self.normalisations) {
                let stiffness = self.model.monomers[self.paths.paths[pair.forward].monomer].stiffness;
                for (weight, q, back) in products(&self.solved, pair) {
                    let work = &mut self.work;
                    let part = meter::time(Part::Densities, || match stiffness {
                        Stiffness::Flexible { b } => 2.0 * b * b * gradient * curvature(work, q, back, mixed),
                        Stiffness::Wormlike { beta, .. } => -beta * current(work, q, back),
                    });
                    stress += weight * scale / self.space.all_points() * part * gradient.transpose();
                }
            }
            self.space.holders.sum_each(stress.as_mut_slice());
        }
        self.share(stress.as_mut_slice());
        stress
    }
}

/// Σ q† ∂_a ∂_c q over this rank's points; for a ≠ c only if `mixed`.
fn curvature(work: &mut Workspace, q: &Slice, back: &Slice, mixed: bool) -> Matrix3<f64> {
    let Workspace { space, derivatives, pool, .. } = work;
    let overlap =
        |a: &[Lanes], b: &[Lanes]| a.iter().zip(b).fold(Lanes::ZERO, |sum, (a, b)| sum.add_product(*a, *b)).sum();
    let (mut slope, mut back_slope, mut sums) = (pool.take(q.len()), pool.take(q.len()), Matrix3::zeros());
    for a in 0..space.dimension() {
        derivatives.apply(space, (a, 2), q, &mut slope, Update::SET);
        sums[(a, a)] = overlap(&slope, back);
        if a == 0 || !mixed {
            continue;
        }
        derivatives.apply(space, (a, 1), back, &mut back_slope, Update::SET);
        for c in 0..a {
            derivatives.apply(space, (c, 1), q, &mut slope, Update::SET);
            sums[(a, c)] = -overlap(&slope, &back_slope);
            sums[(c, a)] = sums[(a, c)];
        }
    }
    pool.give([slope, back_slope]);
    sums
}

/// Σ ⟨q† u_i ∂_a q⟩ over this rank's points.
fn current(work: &mut Workspace, q: &Slice, back: &Slice) -> Matrix3<f64> {
    let Workspace { space, derivatives, pool, links, isa, .. } = work;
    let (mut slope, mut sums, n) = (pool.take(q.len()), Matrix3::zeros(), links.components());
    for a in 0..space.dimension() {
        derivatives.apply(space, (a, 1), q, &mut slope, Update::SET);
        let total = Total::new();
        threads::for_ranges(space.tiles(), TILE * q.len(), |tiles| {
            let span = tiles.start * n..tiles.end * n;
            total.add(isa.run(Current { links, forward: &slope[span.clone()], backward: &back[span] }));
        });
        sums.set_column(a, &total.value().into());
    }
    pool.give([slope]);
    sums
}
