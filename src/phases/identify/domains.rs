//! The number and connectivity of the domains in a periodic cell.

use super::lattice::Index;
use crate::geometry::symmetry::triangular_basis;
use crate::phases::phase::Topology;

impl Topology {
    /// The topology of the points of `mesh` that are `inside`.
    pub fn of(inside: &[bool], mesh: &[usize]) -> Self {
        // The copy of the cell in which each point was first reached. A loop that ends in another spans a lattice vector.
        let mut copies = vec![None; inside.len()];
        let mut regions = Vec::new();
        for seed in (0..inside.len()).filter(|&seed| inside[seed]) {
            if copies[seed].is_some() {
                continue;
            }
            copies[seed] = Some(Index::zeros());
            let mut front = vec![(seed, Index::zeros())];
            let mut loops = Vec::new();
            while let Some((point, copy)) = front.pop() {
                let mut stride = 1;
                for (axis, &n) in mesh.iter().enumerate().rev() {
                    let place = point / stride % n;
                    for (to, crossed) in
                        [((place + 1) % n, i64::from(place + 1 == n)), ((place + n - 1) % n, -i64::from(place == 0))]
                    {
                        let next = point - place * stride + to * stride;
                        let copy = copy + Index::ith(axis, crossed);
                        match copies[next] {
                            Some(known) if known != copy => loops.push(copy - known),
                            None if inside[next] => {
                                copies[next] = Some(copy);
                                front.push((next, copy));
                            }
                            _ => {}
                        }
                    }
                    stride *= n;
                }
            }
            regions.push(triangular_basis(loops.into_iter()));
        }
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
