//! The Fourier amplitudes of whole fields.

use std::collections::{BTreeMap, HashMap};
use std::rc::Rc;

use num_complex::Complex64;

use super::lattice::{Index, Lattice};
use crate::grid::mesh::{Mode, resample};
use crate::grid::{Fourier, Points};
use crate::model::Cell;
use crate::parallel::Comm;

/// The amplitude of every wave of a whole field but the mean, down to the share `faint` of the strongest.
pub(crate) fn amplitudes(field: &[f64], mesh: &[usize], faint: f64) -> HashMap<[i64; 3], Complex64> {
    let waves = Reflections::of(&[field], 1, mesh, faint).waves.into_iter();
    waves.filter(|(index, _)| *index != [0; 3]).map(|(index, amplitudes)| (index, amplitudes[0])).collect()
}

/// A whole field on a mesh that is no finer than naming it needs.
pub(super) fn reduced(field: &[f64], mesh: &[usize]) -> (Vec<f64>, Vec<usize>) {
    let small: Vec<usize> = mesh.iter().map(|&n| n.min([1024, 192, 48][mesh.len() - 1])).collect();
    (resample(field, mesh, &small), small)
}

pub(super) fn power(amplitudes: &[Complex64]) -> f64 {
    amplitudes.iter().map(Complex64::norm_sqr).sum()
}

pub(super) struct Reflections {
    /// For each wave: the `scalars`, and then any tensors. Only those have a mean.
    pub waves: BTreeMap<[i64; 3], Vec<Complex64>>,
    pub scalars: usize,
}

impl Reflections {
    /// Down to the share `faint` of the strongest wave.
    pub fn of(fields: &[impl AsRef<[f64]>], scalars: usize, mesh: &[usize], faint: f64) -> Self {
        let mut fourier = Fourier::new(&Rc::new(Points::whole(&Comm::alone(), mesh)), 1);
        let count = mesh.iter().product::<usize>();
        let mut spectrum = |field: &[f64]| {
            fourier.values.iter_mut().zip(field).for_each(|(own, value)| *own = value / count as f64);
            fourier.forward();
            fourier.spectrum.clone()
        };
        let spectra: Vec<_> = fields.iter().map(|field| spectrum(field.as_ref())).collect();
        let power_at = |number: usize| spectra.iter().map(|spectrum| spectrum[number].norm_sqr()).sum::<f64>();
        let modes = fourier.modes.iter().enumerate().filter(|(_, mode)| mode.is_resolved());
        let strongest = modes
            .clone()
            .filter(|(_, mode)| mode.index != [0; 3])
            .map(|(number, _)| power_at(number))
            .fold(0.0, f64::max);
        let both_signs = |(number, mode): (usize, &Mode)| {
            let index = mode.index.map(i64::from);
            let mut own = spectra.iter().map(|spectrum| spectrum[number]).collect::<Vec<_>>();
            own[..if index == [0; 3] { scalars } else { 0 }].fill(Complex64::ZERO);
            [(index.map(|n| -n), own.iter().map(Complex64::conj).collect()), (index, own)]
        };
        let waves =
            modes.filter(|(number, _)| power_at(*number) >= faint * faint * strongest).flat_map(both_signs).collect();
        Self { waves, scalars }
    }

    pub fn without_tensor(&self) -> Self {
        let waves = self.waves.iter().map(|(index, amplitudes)| (*index, amplitudes[..self.scalars].to_vec()));
        Self { waves: waves.collect(), scalars: self.scalars }
    }

    pub fn without_scalars(&self) -> Self {
        let waves = self.waves.iter().map(|(index, amplitudes)| (*index, amplitudes[self.scalars..].to_vec()));
        Self { waves: waves.collect(), scalars: 0 }
    }

    /// Of the waves but the mean.
    pub fn powers(&self) -> impl Iterator<Item = (Index, f64)> + Clone {
        self.waves
            .iter()
            .filter(|(index, _)| **index != [0; 3])
            .map(|(index, amplitudes)| ((*index).into(), power(amplitudes)))
    }

    /// That of the waves down to the share `faint` of the strongest.
    pub fn lattice(&self, cell: &Cell, faint: f64) -> Lattice {
        let least = faint * faint * self.powers().map(|(_, power)| power).fold(0.0, f64::max);
        Lattice::generated_by(
            self.powers().filter(|(_, power)| *power >= least).map(|(index, _)| index),
            cell.gradient(),
        )
    }

    /// The waves that lie on `lattice`, indexed in its basis: those of a primitive cell.
    pub fn on(&self, lattice: &Lattice) -> Self {
        let coordinates = lattice.coordinates();
        let indexed = |(index, amplitudes): (&[i64; 3], &Vec<Complex64>)| {
            Some((coordinates((*index).into())?.into(), amplitudes.clone()))
        };
        Self { waves: self.waves.iter().filter_map(indexed).collect(), scalars: self.scalars }
    }

    /// One scalar, less its mean, on a mesh of the cell.
    pub fn field(&self, scalar: usize, mesh: &[usize]) -> Vec<f64> {
        let mut fourier = Fourier::new(&Rc::new(Points::whole(&Comm::alone(), mesh)), 1);
        for (mode, amplitude) in fourier.modes.iter().zip(&mut fourier.spectrum).filter(|(mode, _)| mode.is_resolved())
        {
            *amplitude = self.waves.get(&mode.index.map(i64::from)).map_or(Complex64::ZERO, |own| own[scalar]);
        }
        fourier.inverse();
        fourier.values
    }
}
