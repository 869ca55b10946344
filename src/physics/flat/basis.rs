//! The spherical harmonics about the director in which a flat state and its waves are written.

use crate::geometry::sphere::{Harmonic, tensor, times_u};

/// The harmonics with l below `degrees` and |m| up to `highest_order`.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Basis {
    pub degrees: usize,
    pub highest_order: usize,
}

impl Basis {
    pub(super) fn harmonics(self) -> impl Iterator<Item = Harmonic> {
        (0..self.degrees).flat_map(move |l| {
            let highest = l.min(self.highest_order) as isize;
            (-highest..=highest).map(move |m| (l, m))
        })
    }

    /// Those that the flat state has, as it is even and has an axis.
    pub(super) fn flat_harmonics(self) -> impl ExactSizeIterator<Item = Harmonic> {
        (0..self.degrees).step_by(2).map(|l| (l, 0))
    }

    /// The places of the `flat_harmonics` among all.
    pub(super) fn flat_places(self) -> Vec<usize> {
        self.flat_harmonics().filter_map(|harmonic| self.index(harmonic)).collect()
    }

    pub fn size(self) -> usize {
        self.count_below(self.degrees)
    }

    fn count_below(self, degree: usize) -> usize {
        let whole_degrees = degree.min(self.highest_order + 1);
        whole_degrees.pow(2) + (degree - whole_degrees) * (2 * self.highest_order + 1)
    }

    /// The place of a harmonic among its `harmonics`, if it is one of them.
    pub(super) fn index(self, (l, m): Harmonic) -> Option<usize> {
        let is_held = l < self.degrees && m.unsigned_abs() <= self.highest_order;
        is_held.then(|| (self.count_below(l) + l.min(self.highest_order)).saturating_add_signed(m))
    }
}

/// A harmonic times one component of uu − I/3, as a sum of harmonics.
pub(super) fn times_dyad(component: usize, harmonic: Harmonic) -> Vec<(Harmonic, f64)> {
    let matrix = tensor::matrix(std::array::from_fn(|c| f64::from(c == component)));
    let mut terms = std::collections::BTreeMap::new();
    for (i, j) in (0..9).map(|entry| (entry / 3, entry % 3)).filter(|&place| matrix[place] != 0.0) {
        for (between, first) in times_u(j, harmonic) {
            for (last, second) in times_u(i, between) {
                *terms.entry(last).or_insert(0.0) += matrix[(i, j)] * first * second;
            }
        }
    }
    // What is left of terms that cancel is round-off.
    terms.into_iter().filter(|(_, value): &(_, f64)| value.abs() > 1e-14).collect()
}
