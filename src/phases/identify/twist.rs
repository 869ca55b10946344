//! Recognises a director that twists: a cholesteric, with its pitch, or a blue phase.

use std::f64::consts::TAU;

use num_complex::Complex64;

use super::lattice::{Index, Lattice};
use super::reflections::{Reflections, power};
use super::signature::FAINT;
use crate::geometry::sphere::tensor;
use crate::model::Cell;
use crate::phases::catalogue::{CHOLESTERIC, PHASES};
use crate::phases::phase::{Phase, Signature, Topology};

/// The order twists if helices of one hand hold this share of its waves. Interfaces make waves with no hand.
const HELICAL: f64 = 0.5;

pub(super) struct Twist {
    /// That of the waves of S.
    pub lattice: Lattice,
    /// The wavenumber of S, which is negative for the left hand: of its strongest wave, and on average.
    strongest: f64,
    mean: f64,
}

impl Twist {
    /// None if the tensors among `all` do not twist.
    pub fn of(all: &Reflections, cell: &Cell) -> Option<Self> {
        let of_order = all.without_scalars();
        let lattice = of_order.lattice(cell, FAINT[1]);
        // For each wave: its wavenumber, and by how much its right-handed helix outweighs its left-handed one.
        let handed = |(index, amplitudes): (&[i64; 3], &Vec<Complex64>)| {
            let wavevector = lattice.wavevector(&Index::from(*index));
            let axis = wavevector.try_normalize(0.0)?;
            let of_tensor = |own: &[Complex64]| -> f64 {
                own.iter().zip(tensor::curl(&axis, own)).map(|(own, curl)| -(own.conj() * curl).re).sum()
            };
            Some((wavevector.norm(), amplitudes.chunks_exact(5).map(of_tensor).sum::<f64>()))
        };
        let waves: Vec<(f64, f64)> = of_order.waves.iter().filter_map(handed).collect();
        let net: f64 = waves.iter().map(|(_, helicity)| helicity).sum();
        if net.abs() <= HELICAL * of_order.powers().map(|(_, power)| power).sum::<f64>() {
            return None;
        }
        let (wavenumber, helicity) = waves.iter().copied().max_by(|a, b| a.1.abs().total_cmp(&b.1.abs()))?;
        // The mean counts the part of S across the axis, which is all that turns.
        let axis = lattice.wavevector(lattice.basis.first()?).normalize();
        let across = |own: &[Complex64]| power(&tensor::curl(&axis, own));
        let turning: f64 = of_order.waves.values().flat_map(|amplitudes| amplitudes.chunks_exact(5)).map(across).sum();
        let mean = waves.iter().map(|(wavenumber, helicity)| wavenumber * helicity).sum::<f64>() / turning;
        Some(Self { lattice, strongest: wavenumber.copysign(helicity), mean })
    }

    /// The phase of a twist whose state has this `space_group`.
    pub fn phase(&self, space_group: &str) -> Option<&'static Phase> {
        let fits = |Signature(group, topology): &Signature| *group == space_group && *topology == Topology::Twisted;
        if self.is_helix() { Some(&CHOLESTERIC) } else { PHASES.iter().find(|phase| phase.signatures.iter().any(fits)) }
    }

    fn is_helix(&self) -> bool {
        self.lattice.basis.len() == 1
    }

    /// The length of a whole turn of a cholesteric. Between walls the helix need not fit the cell, so it is a mean.
    pub fn pitch(&self, has_walls: bool) -> Option<f64> {
        self.is_helix().then(|| 2.0 * TAU / if has_walls { self.mean } else { self.strongest })
    }
}
