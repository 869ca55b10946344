//! A grid of ranks over the mesh. A slab is the grid P × 1.

use std::ops::Range;

/// The last axis is stored, and so shared out, in tiles of this many points.
pub(crate) const TILE: usize = 8;

/// Slabs need half the transposes, so they stay until the busiest rank has this much more to do.
const SLAB_ADVANTAGE: f64 = 1.15;

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Decomposition {
    pub mesh: Vec<usize>,
    /// Ranks along each axis. Any ranks beyond their product hold no points.
    pub ranks: Vec<usize>,
}

/// Part `index` of `count` items shared among `parts`.
pub(crate) fn share(count: usize, parts: usize, index: usize) -> Range<usize> {
    count * index / parts..count * (index + 1) / parts
}

impl Decomposition {
    pub fn choose(mesh: &[usize], available: usize) -> Self {
        let units = |axis: usize| match mesh.get(axis) {
            Some(n) if axis + 1 == mesh.len() => n.div_ceil(TILE),
            other => other.copied().unwrap_or(1),
        };
        let mut best: Option<(f64, Self)> = None;
        for second in 1..=units(1).min(available) {
            for first in 1..=units(0).min(available / second) {
                let candidate = Self { mesh: mesh.to_vec(), ranks: [first, second, 1][..mesh.len()].to_vec() };
                let penalty = if second == 1 { 1.0 } else { SLAB_ADVANTAGE };
                let cost = candidate.largest_share() as f64 * penalty;
                if best.as_ref().is_none_or(|(lowest, _)| cost < *lowest) {
                    best = Some((cost, candidate));
                }
            }
        }
        best.expect("one rank always fits").1
    }

    pub fn active(&self) -> usize {
        self.ranks.iter().product()
    }

    /// The points along `axis` of the ranks at `place` on it.
    pub fn span(&self, axis: usize, place: usize) -> Range<usize> {
        let n = self.mesh[axis];
        let unit = if axis + 1 == self.mesh.len() { TILE } else { 1 };
        let units = share(n.div_ceil(unit), self.ranks[axis], place);
        units.start * unit..(units.end * unit).min(n)
    }

    pub fn place(&self, rank: usize, axis: usize) -> usize {
        rank / self.ranks[axis + 1..].iter().product::<usize>() % self.ranks[axis]
    }

    /// The points of `rank` along each axis.
    pub fn block(&self, rank: usize) -> Vec<Range<usize>> {
        let span = |axis| if rank < self.active() { self.span(axis, self.place(rank, axis)) } else { 0..0 };
        (0..self.mesh.len()).map(span).collect()
    }

    /// The number of points on the busiest rank.
    pub fn largest_share(&self) -> usize {
        let widest = |axis: usize| (0..self.ranks[axis]).map(|place| self.span(axis, place).len()).max().unwrap_or(0);
        (0..self.mesh.len()).map(widest).product()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn twenty_eight_ranks_stay_busy() {
        for n in [16, 32, 64] {
            assert!((28 * Decomposition::choose(&[n; 3], 28).largest_share()) as f64 <= 1.35 * n.pow(3) as f64, "{n}");
        }
        assert_eq!(Decomposition::choose(&[56; 3], 28).ranks, [28, 1, 1]);
    }

    #[test]
    fn every_point_has_one_owner() {
        for mesh in [&[50][..], &[1], &[7, 19], &[3, 40], &[5, 3, 11], &[256; 3]] {
            for ranks in [1, 2, 3, 5, 28, 29, 224] {
                let split = Decomposition::choose(mesh, ranks);
                let size = |rank| split.block(rank).iter().map(Range::len).product::<usize>();
                assert_eq!((0..ranks).map(size).sum::<usize>(), mesh.iter().product::<usize>());
                assert!((0..split.active()).all(|rank| size(rank) > 0));
            }
        }
    }
}
