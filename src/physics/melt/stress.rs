//! The stress: dF/dε_ij at fixed fields, for the strain r_j → r_j + r_i ε_ij.
//!
//! A flexible block gives (2b²/Q) ∫ ⟨q† ∇_i∇_j q⟩ ds, and a wormlike one −(β/Q) ∫ ⟨q† u_i ∇_j q⟩ ds. For beads
//! the first is a sum over the bonds.

use std::f64::consts::{E, PI};

use nalgebra::{Matrix3, Vector3};

use super::Melt;
use super::chains::SolvedBlock;
use crate::grid::Derivatives;
use crate::model::Stiffness;
use crate::parallel::TILE;
use crate::parallel::meter::{self, Part};
use crate::parallel::threads::{self, Total};
use crate::propagator::{Beads, Workspace};
use crate::simd::axis::Update;
use crate::simd::moments::Current;
use crate::simd::orientation::Slope;
use crate::simd::{Arithmetic, Lanes, Slice, with_scratch};

impl Melt {
    /// From the propagators of the last evaluation. Without `shear`, only the diagonal is sure to be complete.
    pub fn stress(&mut self, shear: bool) -> Matrix3<f64> {
        let mut stress = self.interactions.stress(self.state());
        if self.points.count() > 0 {
            let mixed = (shear && self.may_shear()) || self.work.cell.angles.iter().any(|angle| *angle != 90.0);
            stress += self.passing_stress;
            for (pair, scale) in self.normalisations.iter().enumerate().filter(|_| self.to_solve_again.is_none()) {
                stress += *scale * of_block(&mut self.work, self.chains.block(pair), mixed);
            }
            self.points.holders.sum_each(stress.as_mut_slice());
            stress = self.points.mean_image(&self.work.cell, &stress) / self.surroundings.volume;
        }
        self.share(stress.as_mut_slice());
        stress
    }

    /// Whether the symmetry of the points lets a stress have any entry off its diagonal.
    fn may_shear(&self) -> bool {
        let generic = Matrix3::new(0.0, 1.0, E, 1.0, 0.0, PI, E, PI, 0.0);
        self.points.mean_image(&self.work.cell, &generic).amax() > 1e-9
    }
}

/// This rank's share of the stress of one block, before its normalisation.
pub(super) fn of_block(work: &mut Workspace, block: SolvedBlock, mixed: bool) -> Matrix3<f64> {
    let gradient = work.cell.gradient();
    let sum = meter::time(Part::Densities, || match block.propagator.stiffness {
        Stiffness::Flexible { b } => {
            let curvatures: Matrix3<f64> = match block.propagator.beads() {
                Some(beads) => curvature_of_bonds(work, block, beads, mixed),
                None => block.nodes().map(|(weight, q, back)| weight * curvature(work, q, back, mixed)).sum(),
            };
            2.0 * b * b * gradient * curvatures * gradient.transpose()
        }
        Stiffness::Wormlike { beta, .. } => {
            block.nodes().map(|(weight, q, back)| -beta * weight * current(work, q, back)).sum()
        }
    });
    sum / work.points.mesh_points()
}

/// The `curvature` in each bond, where the two half bonds at the ends of the block count by half.
fn curvature_of_bonds(work: &mut Workspace, block: SolvedBlock, beads: &Beads, mixed: bool) -> Matrix3<f64> {
    // On one side of a bead, one propagator has none of its weight yet, and the other has all.
    let mut beside_bead = |arriving: &Slice, leaving: &Slice| {
        let factors = [(arriving, &beads.inverse_half_weight), (leaving, &beads.half_weight)];
        let [arriving, leaving] = factors.map(|(node, factor)| {
            let mut q = work.pool.copy_of(node);
            q.iter_mut().zip(factor.iter()).for_each(|(q, factor)| *q = q.mul(*factor));
            q
        });
        let sums = curvature(work, &arriving, &leaving, mixed);
        work.pool.give([arriving, leaving]);
        sums
    };
    let mut sum = Matrix3::zeros();
    for (bead, (weight, q, back)) in block.nodes().enumerate() {
        sum += weight * if bead == 0 { 0.5 } else { 1.0 } * beside_bead(q, back);
        if bead + 1 == block.nodes().len() {
            sum += 0.5 * weight * beside_bead(back, q);
        }
    }
    sum
}

/// Σ q† ∂_a ∂_c q over this rank's points; for a ≠ c only if `mixed`.
fn curvature(work: &mut Workspace, q: &Slice, back: &Slice, mixed: bool) -> Matrix3<f64> {
    let Workspace { points, derivatives, pool, .. } = work;
    let derivatives = match derivatives {
        Derivatives::Mesh(derivatives) => derivatives,
        Derivatives::Unit(unit) => return unit.laplacian().curvature([q, back, &points.tile_weights], mixed),
    };
    let overlap =
        |a: &[Lanes], b: &[Lanes]| a.iter().zip(b).fold(Lanes::ZERO, |sum, (a, b)| sum.add_product(*a, *b)).sum();
    let mut slope = pool.take(q.len());
    let mut back_slope = pool.take(q.len());
    let mut sums = Matrix3::zeros();
    for a in 0..points.dimension() {
        derivatives.apply((a, 2), q, &mut slope, Update::SET);
        sums[(a, a)] = overlap(&slope, back);
        if a == 0 || !mixed {
            continue;
        }
        derivatives.apply((a, 1), back, &mut back_slope, Update::SET);
        for c in 0..a {
            derivatives.apply((c, 1), q, &mut slope, Update::SET);
            sums[(a, c)] = -overlap(&slope, &back_slope);
            sums[(c, a)] = sums[(a, c)];
        }
    }
    pool.give([slope, back_slope]);
    sums
}

/// Σ ⟨q† u_i ∇_j q⟩ over this rank's points.
fn current(work: &mut Workspace, q: &Slice, back: &Slice) -> Matrix3<f64> {
    let Workspace { points, derivatives, pool, links, isa, cell, .. } = work;
    let n = links.components();
    let total = Total::<9>::new();
    let add_column = |sums: &mut Matrix3<f64>, column: usize, forward: &[Lanes], backward: &[Lanes]| {
        sums.set_column(column, &(sums.column(column) + Vector3::from(isa.run(Current { links, forward, backward }))));
    };
    let add_to_total = |sums: Matrix3<f64>| total.add(std::array::from_fn(|i| sums[i]));
    match derivatives {
        Derivatives::Mesh(derivatives) => {
            let mut slope = pool.take(q.len());
            for a in 0..points.dimension() {
                derivatives.apply((a, 1), q, &mut slope, Update::SET);
                threads::for_ranges(points.tiles(), TILE * q.len(), |tiles| {
                    let span = tiles.start * n..tiles.end * n;
                    let mut sums = Matrix3::zeros();
                    add_column(&mut sums, a, &slope[span.clone()], &back[span]);
                    add_to_total(sums);
                });
            }
            pool.give([slope]);
            Matrix3::from_column_slice(&total.value()) * cell.gradient().transpose()
        }
        Derivatives::Unit(unit) => {
            let (turner, rows) = unit.gradient(links.harmonics(), cell).of(q, false, 1.0);
            let rows = &*rows;
            let weights = &points.tile_weights;
            threads::for_ranges(weights.len(), 4 * TILE * q.len(), |tiles| {
                with_scratch(n + turner.scratch(), |scratch| {
                    let (weighted, scratch) = scratch.split_at_mut(n);
                    let mut sums = Matrix3::zeros();
                    for tile in tiles {
                        weighted
                            .iter_mut()
                            .zip(&back[tile * n..])
                            .for_each(|(own, back)| *own = back.mul(weights[tile]));
                        for (j, slope) in turner
                            .slopes(&rows[tile * turner.stride..][..turner.stride], scratch)
                            .into_iter()
                            .enumerate()
                        {
                            if let Slope::In(slope) = slope {
                                add_column(&mut sums, j, slope, weighted);
                            }
                        }
                    }
                    add_to_total(sums);
                });
            });
            let frame = points.group.frame();
            frame.transpose() * Matrix3::from_column_slice(&total.value()) * frame
        }
    }
}
