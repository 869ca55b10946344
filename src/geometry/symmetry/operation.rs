//! x → R x + t, in whole steps along the edges of a cell.
//!
//! There are always three axes. Those that a cell lacks are Cartesian: z in 2D, and x and y in 1D.

use nalgebra::{Matrix3, Vector3};
use serde::{Deserialize, Serialize};

pub(crate) type Index = Vector3<i32>;
pub(crate) type Rotation = Matrix3<i32>;

/// An index with no negative entry.
pub(crate) fn unsigned(index: &Index) -> [usize; 3] {
    [0, 1, 2].map(|a| index[a] as usize)
}

/// The points below `ends`.
pub(crate) fn volume(ends: &Index) -> usize {
    unsigned(ends).iter().product()
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) struct Operation {
    pub rotation: Rotation,
    pub shift: Index,
}

impl Operation {
    pub fn translation(shift: Index) -> Self {
        Self { rotation: Rotation::identity(), shift }
    }

    /// The image of `x`, in a cell of so many `steps`.
    #[inline]
    pub fn apply(&self, x: &Index, steps: &Index) -> Index {
        // No row of R has more than two entries, so a division would cost more than this loop.
        (self.rotation * x + self.shift).zip_map(steps, |mut x, n| {
            while x < 0 {
                x += n;
            }
            while x >= n {
                x -= n;
            }
            x
        })
    }

    /// `first`, and then this.
    pub fn after(&self, first: &Self, steps: &Index) -> Self {
        Self { rotation: self.rotation * first.rotation, shift: self.apply(&first.shift, steps) }
    }

    /// The same operation about another origin.
    pub fn about(&self, origin: &Index, steps: &Index) -> Self {
        Self { shift: Self { shift: self.shift + origin, ..*self }.apply(&-origin, steps), ..*self }
    }

    pub fn inverse(&self, steps: &Index) -> Self {
        let [a, b, c] = [0, 1, 2].map(|axis| self.rotation.column(axis).into_owned());
        let adjugate = Rotation::from_columns(&[b.cross(&c), c.cross(&a), a.cross(&b)]).transpose();
        let rotation = adjugate * a.dot(&b.cross(&c));
        Self { rotation, shift: Self { rotation, shift: Index::zeros() }.apply(&-self.shift, steps) }
    }

    /// The pairs of different axes that it mixes.
    pub fn couplings(&self) -> impl Iterator<Item = (usize, usize)> + use<> {
        let rotation = self.rotation;
        (0..9).map(|i| (i / 3, i % 3)).filter(move |&(a, b)| a != b && rotation[(a, b)] != 0)
    }

    /// 0 if it takes edges to edges. Otherwise it takes one to a + s b, as in a hexagonal cell, and this is s.
    pub fn diagonal(&self) -> i32 {
        (0..2).map(|axis| self.rotation[(0, axis)] * self.rotation[(1, axis)]).find(|sign| *sign != 0).unwrap_or(0)
    }
}

/// All products of `generators`, the identity first. None if there are more than `most`.
pub(super) fn closure(generators: &[Operation], steps: &Index, most: usize) -> Option<Vec<Operation>> {
    let mut all = vec![Operation::translation(Index::zeros())];
    let mut seen: std::collections::HashSet<Operation> = all.iter().copied().collect();
    let mut next = 0;
    while let Some(&known) = all.get(next).filter(|_| all.len() <= most) {
        all.extend(generators.iter().map(|last| last.after(&known, steps)).filter(|product| seen.insert(*product)));
        next += 1;
    }
    (all.len() <= most).then_some(all)
}

/// The 48 rotations of a cube.
pub(super) fn cubic_rotations() -> Vec<Rotation> {
    let orders = [[0, 1, 2], [1, 0, 2], [1, 2, 0], [2, 0, 1], [0, 2, 1], [2, 1, 0]];
    let signed = |order: [usize; 3], signs: usize| {
        Rotation::from_fn(|a, b| if order[a] == b { 1 - 2 * (signs >> a & 1) as i32 } else { 0 })
    };
    orders.into_iter().flat_map(|order| (0..8).map(move |signs| signed(order, signs))).collect()
}

/// The 24 rotations of a hexagonal prism whose third short vector is a + `diagonal` b.
pub(super) fn hexagonal_rotations(diagonal: i32) -> Vec<Rotation> {
    let s = diagonal;
    let sixfold = Rotation::new(1, -s, 0, s, 0, 0, 0, 0, 1);
    let mirrors = [Rotation::new(0, 1, 0, 1, 0, 0, 0, 0, 1), Rotation::from_diagonal(&Index::new(1, 1, -1))];
    let generators = [sixfold, mirrors[0], mirrors[1]].map(|rotation| Operation { rotation, shift: Index::zeros() });
    closure(&generators, &Index::repeat(1), 24).expect("there are 24").iter().map(|turn| turn.rotation).collect()
}

/// A basis of the lattice that `vectors` generate, by Euclid's algorithm. Row a leads with axis a, or is zero.
pub(crate) fn triangular_basis(vectors: impl Iterator<Item = Vector3<i64>>) -> [Vector3<i64>; 3] {
    let mut rows = [Vector3::zeros(); 3];
    for mut vector in vectors {
        for (axis, row) in rows.iter_mut().enumerate() {
            while vector[axis] != 0 {
                let rest = *row - vector * (row[axis] / vector[axis]);
                (*row, vector) = (vector, rest);
            }
        }
        for (upper, lower) in [(1, 2), (0, 1), (0, 2)] {
            let times = rows[upper][lower].checked_div(rows[lower][lower]).unwrap_or(0);
            rows[upper] -= rows[lower] * times;
        }
    }
    rows
}
