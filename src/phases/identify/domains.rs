//! The number and connectivity of the domains in a periodic cell.

use super::lattice::Index;
use crate::geometry::symmetry::triangular_basis;
use crate::phases::phase::Topology;

/// A step from one point of a periodic mesh to the next.
pub(crate) struct MeshStep {
    pub point: usize,
    pub axis: usize,
    /// 1 or −1
    pub direction: i32,
    /// The edge of the cell that it crosses, or zero.
    pub crossed: Index,
}

pub(crate) fn neighbours(point: usize, mesh: &[usize]) -> impl Iterator<Item = MeshStep> {
    (0..mesh.len()).flat_map(move |axis| {
        let n = mesh[axis] as i64;
        let stride: usize = mesh[axis + 1..].iter().product();
        let place = point / stride % mesh[axis];
        [1, -1].map(|direction: i32| {
            let to = place as i64 + i64::from(direction);
            let point = point - place * stride + to.rem_euclid(n) as usize * stride;
            MeshStep { point, axis, direction, crossed: Index::ith(axis, to.div_euclid(n)) }
        })
    })
}

/// The connected regions of some points of a periodic mesh.
pub(crate) struct Regions {
    /// For each of those points: its region, and the copy of the cell in which it was first reached from there.
    pub points: Vec<Option<(usize, Index)>>,
    /// For each region, a triangular basis of the lattice vectors along which it runs on for ever.
    pub loops: Vec<[Index; 3]>,
}

impl Regions {
    pub fn of(inside: &[bool], mesh: &[usize]) -> Self {
        let mut all = Self { points: vec![None; inside.len()], loops: Vec::new() };
        for seed in (0..inside.len()).filter(|&seed| inside[seed]) {
            if all.points[seed].is_some() {
                continue;
            }
            let region = all.loops.len();
            all.points[seed] = Some((region, Index::zeros()));
            let mut front = vec![(seed, Index::zeros())];
            let mut loops = Vec::new();
            while let Some((point, copy)) = front.pop() {
                for step in neighbours(point, mesh) {
                    let copy = copy + step.crossed;
                    match all.points[step.point] {
                        // A loop that ends in another copy of the cell spans a lattice vector.
                        Some((_, known)) if known != copy => loops.push(copy - known),
                        None if inside[step.point] => {
                            all.points[step.point] = Some((region, copy));
                            front.push((step.point, copy));
                        }
                        _ => {}
                    }
                }
            }
            all.loops.push(triangular_basis(loops.into_iter()));
        }
        all
    }

    /// The one copy of the cell that stands for all those which a region joins to this `copy`.
    pub fn reduced(&self, region: usize, mut copy: Index) -> Index {
        for (axis, row) in self.loops[region].iter().enumerate().filter(|(axis, row)| row[*axis] != 0) {
            copy -= row * copy[axis].div_euclid(row[axis]);
        }
        copy
    }
}

impl Topology {
    /// The topology of the points of `mesh` that are `inside`.
    pub fn of(inside: &[bool], mesh: &[usize]) -> Self {
        let regions = Regions::of(inside, mesh).loops;
        let all_span = |count: usize| {
            regions.iter().all(|rows| rows.iter().filter(|row| **row != Index::zeros()).count() == count)
        };
        match () {
            () if all_span(0) => Self::Compact(regions.len()),
            () if all_span(2) && mesh.len() == 3 => Self::Sheets,
            () if all_span(3) => {
                Self::Networks(regions.iter().map(|[a, b, c]| (a[0] * b[1] * c[2]).unsigned_abs() as usize).sum())
            }
            () => Self::Mixed,
        }
    }
}

#[test]
fn spheres_sheets_and_interwoven_networks_are_told_apart() {
    let of = |inside: fn([usize; 3]) -> bool| {
        Topology::of(&(0..512).map(|at| inside([at / 64, at / 8 % 8, at % 8])).collect::<Vec<_>>(), &[8; 3])
    };
    fn struts(x: [usize; 3], through: usize) -> bool {
        x.iter().filter(|x| **x == through).count() >= 2
    }
    assert_eq!(of(|x| x.iter().all(|x| x % 7 == 0) || x == [4; 3]), Topology::Compact(2));
    assert_eq!(of(|x| x[2] % 4 == 0), Topology::Sheets);
    assert_eq!(of(|x| struts(x, 0) || struts(x, 4)), Topology::Networks(2));
    assert_eq!(of(|x| struts(x, 0) || x == [4; 3]), Topology::Mixed);
}
