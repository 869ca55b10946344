//! Which ranks hold which points and lines of an asymmetric unit.

use std::ops::Range;

use super::lines::Lines;
use crate::geometry::symmetry::{Group, Orbits, volume};
use crate::parallel::{TILE, share};

/// A rank with fewer values of a slice than this would spend longer waiting for the others than it saves them.
const LEAST_VALUES: usize = 4096;

#[derive(Debug, Clone)]
pub(crate) struct Split {
    /// The ranks that hold anything.
    pub ranks: usize,
    pub points: usize,
    pub lines: usize,
}

impl Split {
    pub(super) fn choose(points: usize, lines: usize, components: usize, available: usize) -> Self {
        let worthwhile = (points * components / LEAST_VALUES).min(points / TILE).min(lines);
        Self { ranks: worthwhile.clamp(1, available), points, lines }
    }

    /// About how `available` ranks would share a `group` on its `mesh`, at no cost.
    pub fn estimated(group: &Group, mesh: &[usize], components: usize, available: usize) -> Self {
        let (points, longest) = (group.stored_points(mesh), group.steps.max() as usize);
        Self::choose(points, (mesh.len() * points).div_ceil(longest), components, available)
    }

    /// The same exactly, for any mesh that takes less than a second to sort.
    pub fn counted(group: &Group, mesh: &[usize], components: usize, available: usize) -> Self {
        if volume(&group.steps) > 1 << 25 {
            return Self::estimated(group, mesh, components, available);
        }
        let orbits = Orbits::new(group.clone());
        Self::choose(orbits.orbits.len(), Lines::new(&orbits, mesh).lines.len(), components, available)
    }

    /// The first point of each rank, and the end of the last one's final tile.
    pub(super) fn starts(&self) -> Vec<usize> {
        (0..=self.ranks).map(|rank| TILE * share(self.points.div_ceil(TILE), self.ranks, rank).start).collect()
    }

    pub fn points_of(&self, rank: usize) -> Range<usize> {
        let tiles = share(self.points.div_ceil(TILE), self.ranks, rank);
        (TILE * tiles.start).min(self.points)..(TILE * tiles.end).min(self.points)
    }

    pub fn largest_share(&self) -> usize {
        (0..self.ranks).map(|rank| self.points_of(rank).len()).max().unwrap_or(0)
    }

    /// The first line of each rank, and the end. `ends` has the running total of the lines' sizes, from 0.
    pub(super) fn line_starts(&self, ends: &[usize]) -> Vec<usize> {
        let total = ends[ends.len() - 1];
        let nearest = |rank: usize| {
            let target = total * rank / self.ranks;
            let above = ends.partition_point(|end| *end < target);
            if above > 0 && target - ends[above - 1] < ends[above] - target { above - 1 } else { above }
        };
        (0..=self.ranks).map(nearest).collect()
    }
}

/// 0, and then the sum of `sizes` after each.
pub(super) fn running_totals(sizes: impl Iterator<Item = usize>) -> Vec<usize> {
    let totals = sizes.scan(0, |total, size| {
        *total += size;
        Some(*total)
    });
    std::iter::once(0).chain(totals).collect()
}
