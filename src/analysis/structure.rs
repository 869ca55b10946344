//! Names a structure from its reflections, its domains and its order, wherever it lies in the cell.

use std::collections::HashMap;
use std::rc::Rc;

use num_complex::Complex64;
use serde::{Deserialize, Serialize};

use super::lattice::{Index, Lattice};
use crate::melt::Melt;
use crate::model::Cell;
use crate::parallel::Comm;
use crate::points::{Fourier, Points};
use crate::space::resample;

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Structure {
    /// A name from `initial.phase`, or `unknown`.
    pub name: String,
    /// The primitive cells, or layers, in the computational cell.
    pub cells: usize,
}

/// Densities that vary less than this are uniform, and an order below it is none.
const FLAT: f64 = 2e-3;
/// Reflections weaker than this share of the strongest do not count. The second applies if the first names no
/// phase, since a coarse mesh adds faint reflections of its own.
const FAINT: [f64; 2] = [0.02, 0.06];
/// Layers are smectic above this order. Interfaces alone align rods a little, and the Maier-Saupe jump is to 0.43.
const SMECTIC: f64 = 0.3;
const TILTED_DEGREES: f64 = 2.0;

/// The Fourier amplitude of every wave of a whole field but the mean, down to the share `faint` of the strongest.
pub(crate) fn amplitudes(field: &[f64], mesh: &[usize], faint: f64) -> HashMap<[i64; 3], Complex64> {
    let mut fourier = Fourier::new(&Rc::new(Points::whole(&Comm::alone(), mesh)), 1);
    fourier.values.copy_from_slice(field);
    fourier.forward();
    let waves =
        fourier.modes.iter().zip(&fourier.spectrum).filter(|(mode, _)| mode.is_resolved() && mode.index != [0; 3]);
    let least = faint * faint * waves.clone().map(|(_, sum)| sum.norm_sqr()).fold(0.0, f64::max);
    let both_signs = |(mode, sum): (&crate::space::Mode, &Complex64)| {
        let (index, amplitude) = (mode.index.map(i64::from), sum / field.len() as f64);
        [(index, amplitude), (index.map(|n| -n), amplitude.conj())]
    };
    waves.filter(|(_, sum)| sum.norm_sqr() >= least).flat_map(both_signs).collect()
}

/// A whole field on a mesh that is no finer than naming it needs.
pub(super) fn reduced(field: &[f64], mesh: &[usize]) -> (Vec<f64>, Vec<usize>) {
    let small: Vec<usize> = mesh.iter().map(|&n| n.min([1024, 192, 48][mesh.len() - 1])).collect();
    (resample(field, mesh, &small), small)
}

/// Whether a structure of this name is a kind of the phase that was asked for. A smectic is a lamella.
pub(crate) fn is_kind_of(found: &str, asked: &str) -> bool {
    found == asked || (asked == "lamellar" && found.starts_with("smectic"))
}

impl Structure {
    pub fn of(melt: &Melt, cell: &Cell) -> Self {
        let (variations, order) = (super::variations(melt), super::order(melt));
        let strongest = (0..variations.len()).max_by(|&a, &b| variations[a].total_cmp(&variations[b])).unwrap_or(0);
        if variations[strongest] < FLAT {
            return Self {
                name: if order.is_some_and(|(order, _)| order > 10.0 * FLAT) { "nematic" } else { "uniform" }.into(),
                cells: 1,
            };
        }
        let whole = melt.points.gather(&melt.densities[strongest]);
        melt.points.all.share(0, || {
            let (density, mesh) = reduced(&whole, melt.points.mesh());
            let identify = |faint: f64| Self::identify(&density, &mesh, cell, order, faint);
            Some(identify(FAINT[0])).filter(|strict| strict.name != "unknown").unwrap_or_else(|| identify(FAINT[1]))
        })
    }

    fn identify(density: &[f64], mesh: &[usize], cell: &Cell, order: Option<(f64, [f64; 3])>, faint: f64) -> Self {
        let waves = amplitudes(density, mesh, faint);
        let strongest = waves.values().map(|amplitude| amplitude.norm()).fold(0.0, f64::max);
        let lattice = Lattice::generated_by(waves.keys().map(|&index| index.into()), cell.gradient());
        let (shell, cells) = (lattice.first_shell(), lattice.cells());
        let has_domains =
            |count: usize| [1.0, -1.0].into_iter().any(|sign| count_domains(density, mesh, sign) == count * cells);
        let amplitude = |index: &Index| waves.get(&<[i64; 3]>::from(*index)).copied().unwrap_or_default();
        let leads = !shell.is_empty() && shell.iter().all(|index| amplitude(index).norm() > 0.5 * strongest);
        let unit = |index: &Index| lattice.wavevector(index).normalize();
        let name = match (lattice.basis.len(), shell.len()) {
            (1, _) => match order.filter(|(order, _)| *order > SMECTIC) {
                None => "lamellar",
                Some((_, n))
                    if unit(&shell[0]).dot(&nalgebra::Vector3::from(n)).abs() > TILTED_DEGREES.to_radians().cos() =>
                {
                    "smectic-a"
                }
                Some(_) => "smectic-c",
            },
            (2, 6) if leads && has_domains(1) => "hexagonal",
            (2, 4) if unit(&lattice.basis[0]).dot(&unit(&lattice.basis[1])).abs() < 0.07 => match () {
                () if leads && has_domains(1) => "square",
                () if !leads && has_domains(5) => "tiling-3-8",
                () => "unknown",
            },
            (3, 8) if leads && has_domains(1) => "fcc",
            (3, 12) if leads => {
                // The phases of three waves that close a triangle tell spheres (0 or π) from the gyroid (±π/2).
                let pairs = shell.iter().flat_map(|a| shell.iter().map(move |b| (a, b)));
                let closing = pairs.filter(|(a, b)| shell.contains(&(*a + *b)));
                let cosines: Vec<f64> =
                    closing.map(|(a, b)| (amplitude(a) * amplitude(b) / amplitude(&(a + b))).arg().cos()).collect();
                match () {
                    () if cosines.iter().sum::<f64>().abs() > 0.9 * cosines.len() as f64 => "bcc",
                    () if cosines.iter().all(|cosine| cosine.abs() < 0.2) => "sg",
                    () => "unknown",
                }
            }
            (3, 12) => {
                // Ia-3d: {110} and {200} are extinct, and the 24 waves of {211}, √3 times as short, lead.
                let first = lattice.wavevector(&shell[0]).norm();
                let ratios =
                    waves.iter().map(|(&index, a)| (lattice.wavevector(&index.into()).norm() / first, a.norm()));
                let leading = ratios
                    .clone()
                    .filter(|(ratio, size)| (ratio / 3f64.sqrt() - 1.0).abs() < 0.07 && *size > 0.5 * strongest);
                if leading.count() == 24 && ratios.clone().all(|(ratio, _)| ratio > 1.55) { "dg" } else { "unknown" }
            }
            _ => "unknown",
        };
        Self { name: name.into(), cells }
    }
}

/// The connected regions in which sign · density lies nearer its peak than its mean.
fn count_domains(density: &[f64], mesh: &[usize], sign: f64) -> usize {
    let mean = sign * density.iter().sum::<f64>() / density.len() as f64;
    let threshold = 0.5 * (mean + density.iter().map(|value| sign * value).fold(f64::MIN, f64::max));
    let mut inside: Vec<bool> = density.iter().map(|value| sign * value > threshold).collect();
    let mut count = 0;
    while let Some(seed) = inside.iter().position(|&inside| inside) {
        count += 1;
        let mut front = vec![seed];
        while let Some(point) = front.pop() {
            if std::mem::take(&mut inside[point]) {
                let mut stride = 1;
                for &n in mesh.iter().rev() {
                    let place = point / stride % n;
                    front.extend([1, n - 1].map(|step| point - place * stride + (place + step) % n * stride));
                    stride *= n;
                }
            }
        }
    }
    count
}
