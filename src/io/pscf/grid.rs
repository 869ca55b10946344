//! Fields on a whole mesh.
//!
//! An r-grid file has a row for each point, with the first index running fastest. A k-grid file has one for each wave of
//! half the spectrum, with the last index fastest. The C++ program halves the last axis and numbers the rows; the Fortran
//! one halves the first, and puts each amplitude in brackets.

use std::rc::Rc;

use num_complex::Complex64;

use super::words::Words;
use super::{Fault, Layout, row};
use crate::grid::{Fourier, Points};
use crate::parallel::Comm;

/// For each row of an r-grid file, the place of its point in C order.
fn places(mesh: &[usize]) -> impl Iterator<Item = usize> {
    (0..mesh.iter().product())
        .map(move |row: usize| mesh.iter().fold((0, row), |(place, rest), n| (place * n + rest % n, rest / n)).0)
}

/// The amplitudes of real fields on a mesh, of which f = Σ amplitude · exp(2πi index·x).
pub(super) struct Spectrum {
    fourier: Fourier,
    mesh: Vec<usize>,
    width: usize,
}

/// The row of a wave where `axis` is halved, and whether that holds its conjugate.
fn row_of(index: [i32; 3], mesh: &[usize], axis: usize) -> (usize, bool) {
    let wrapped = |a: usize, sign: i32| (sign * index[a]).rem_euclid(mesh[a] as i32) as usize;
    let is_conjugate = 2 * wrapped(axis, 1) > mesh[axis];
    let size = |a: usize| if a == axis { mesh[a] / 2 + 1 } else { mesh[a] };
    ((0..mesh.len()).fold(0, |row, a| row * size(a) + wrapped(a, if is_conjugate { -1 } else { 1 })), is_conjugate)
}

impl Spectrum {
    pub fn zero(mesh: &[usize], width: usize) -> Self {
        Self { fourier: Fourier::new(&Rc::new(Points::whole(&Comm::alone(), mesh)), width), mesh: mesh.into(), width }
    }

    pub fn of(mesh: &[usize], columns: &[Vec<f64>]) -> Self {
        let mut spectrum = Self::zero(mesh, columns.len());
        spectrum.fourier.load(&columns.concat());
        spectrum.fourier.forward();
        spectrum.fourier.spectrum.iter_mut().for_each(|sum| *sum /= columns[0].len() as f64);
        spectrum
    }

    pub fn get(&self, index: [i32; 3], field: usize) -> Complex64 {
        let (row, is_conjugate) = row_of(index, &self.mesh, self.mesh.len() - 1);
        let amplitude = self.fourier.spectrum[row * self.width + field];
        if is_conjugate { amplitude.conj() } else { amplitude }
    }

    /// Sets a wave and its conjugate.
    pub fn set(&mut self, index: [i32; 3], field: usize, amplitude: Complex64) {
        for (index, amplitude) in [(index, amplitude), (index.map(|n| -n), amplitude.conj())] {
            if let (row, false) = row_of(index, &self.mesh, self.mesh.len() - 1) {
                self.fourier.spectrum[row * self.width + field] = amplitude;
            }
        }
    }

    pub fn indices(&self) -> Vec<[i32; 3]> {
        self.fourier.modes.iter().map(|mode| mode.index).collect()
    }

    pub fn columns(mut self) -> Vec<Vec<f64>> {
        self.fourier.inverse();
        (0..self.width)
            .map(|field| self.fourier.values[field..].iter().step_by(self.width).copied().collect())
            .collect()
    }
}

pub(super) fn parse(
    words: &mut Words,
    text: &str,
    mesh: &[usize],
    monomers: usize,
) -> Result<(Layout, Vec<Vec<f64>>), Fault> {
    let points = mesh.iter().product::<usize>();
    let last = mesh.len() - 1;
    let first_rows: Vec<&str> =
        text.lines().skip(words.peek().map_or(usize::MAX, |(line, _)| line - 1)).take(2).collect();
    let is_numbered = |(rank, row): (usize, &&str)| {
        let row: Vec<&str> = row.split_whitespace().collect();
        row.len() == 1 + 2 * monomers && row[0] == rank.to_string()
    };
    let (halved, labels) = match first_rows.first() {
        Some(row) if row.trim_start().starts_with('(') => (0, 0),
        Some(_) if first_rows.iter().enumerate().all(is_numbered) => (last, 1),
        _ => {
            let values = words.table(points, monomers, 0)?;
            let mut columns = vec![vec![0.0; points]; monomers];
            for (place, row) in places(mesh).zip(values.chunks_exact(monomers)) {
                columns.iter_mut().zip(row).for_each(|(column, value)| column[place] = *value);
            }
            return Ok((Layout::RGrid, columns));
        }
    };
    let width = labels + 2 * monomers;
    let values = words.table(points / mesh[halved] * (mesh[halved] / 2 + 1), width, labels)?;
    let mut spectrum = Spectrum::zero(mesh, monomers);
    for index in spectrum.indices() {
        let (row, is_conjugate) = row_of(index, mesh, halved);
        for (field, pair) in values[row * width..][labels..width].chunks_exact(2).enumerate() {
            spectrum.set(index, field, Complex64::new(pair[0], if is_conjugate { -pair[1] } else { pair[1] }));
        }
    }
    Ok((Layout::KGrid, spectrum.columns()))
}

/// From the mesh on. Waves are in the spelling of the C++ program.
pub(super) fn format(mesh: &[usize], columns: &[Vec<f64>], layout: Layout) -> String {
    let mut text = format!("mesh\n{}\n", mesh.iter().map(|n| format!("    {n}")).collect::<String>());
    if layout == Layout::RGrid {
        text.extend(places(mesh).map(|place| row(columns.iter().map(|column| column[place])) + "\n"));
    } else {
        let spectrum = Spectrum::of(mesh, columns);
        for (rank, index) in spectrum.indices().into_iter().enumerate() {
            let amplitudes = (0..columns.len()).map(|field| spectrum.get(index, field));
            text += &format!("{rank:5}{}\n", row(amplitudes.flat_map(|amplitude| [amplitude.re, amplitude.im])));
        }
    }
    text
}
