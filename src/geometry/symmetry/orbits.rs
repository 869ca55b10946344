//! The orbits of a group among the points of a mesh. The first point of each, in C order, stands for it.

use super::{Group, Index, Rotation, unsigned, volume};

/// A set of a group's rotations, of which there are at most 48: a bit for each.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Default)]
pub(crate) struct RotationSet(u64);

impl RotationSet {
    pub fn of(rotation: usize) -> Self {
        Self(1 << rotation)
    }

    pub fn insert(&mut self, rotation: usize) {
        self.0 |= 1 << rotation;
    }

    pub fn len(self) -> usize {
        self.0.count_ones() as usize
    }

    pub fn iter(self) -> impl Iterator<Item = usize> {
        let rests = std::iter::successors(Some(self.0), |bits| Some(bits & bits.wrapping_sub(1)));
        rests.take_while(|bits| *bits != 0).map(|bits| bits.trailing_zeros() as usize)
    }
}

pub(crate) struct Orbit {
    pub point: Index,
    /// Its points in one period.
    pub size: usize,
    /// The rotations of the operations that leave its point in place.
    pub stabiliser: RotationSet,
}

pub(crate) struct Orbits {
    /// On the mesh.
    pub group: Group,
    pub rotations: Vec<Rotation>,
    /// For each operation, its place in `rotations`.
    pub rotation_of: Vec<usize>,
    pub orbits: Vec<Orbit>,
    /// For each point of a period: its orbit, and the rotation of an operation that leads there.
    orbit_at: Vec<u32>,
    rotation_at: Vec<u8>,
    /// [a][b]: the rotation b and then a.
    products: Vec<Vec<usize>>,
}

impl Orbits {
    pub fn new(group: Group) -> Self {
        const UNSEEN: u32 = u32::MAX;
        let (rotations, steps) = (group.rotations(), group.steps);
        let number = |rotation: Rotation| rotations.iter().position(|other| *other == rotation).expect("it is a group");
        let mut all = Self {
            rotation_of: group.operations.iter().map(|operation| number(operation.rotation)).collect(),
            products: rotations.iter().map(|a| rotations.iter().map(|b| number(a * b)).collect()).collect(),
            orbits: Vec::new(),
            orbit_at: vec![UNSEEN; volume(&steps)],
            rotation_at: vec![0; volume(&steps)],
            rotations,
            group,
        };
        for place in 0..all.orbit_at.len() {
            if all.orbit_at[place] != UNSEEN {
                continue;
            }
            let mut orbit = Orbit { point: all.point(place), size: 0, stabiliser: RotationSet::default() };
            for (operation, &rotation) in all.group.operations.iter().zip(&all.rotation_of) {
                let image = all.place(&operation.apply(&orbit.point, &steps));
                if all.orbit_at[image] == UNSEEN {
                    (all.orbit_at[image], all.rotation_at[image]) = (all.orbits.len() as u32, rotation as u8);
                    orbit.size += 1;
                }
                if image == place {
                    orbit.stabiliser.insert(rotation);
                }
            }
            all.orbits.push(orbit);
        }
        all
    }

    /// Where a point lies in a period, in C order.
    #[inline]
    pub fn place(&self, x: &Index) -> usize {
        let steps = &self.group.steps;
        (x[0] as usize * steps[1] as usize + x[1] as usize) * steps[2] as usize + x[2] as usize
    }

    pub fn point(&self, place: usize) -> Index {
        let [_, ny, nz] = unsigned(&self.group.steps);
        Index::new((place / nz / ny) as i32, (place / nz % ny) as i32, (place % nz) as i32)
    }

    /// The orbit at a place, and a rotation that leads from the orbit's own point to it.
    #[inline]
    pub fn at(&self, place: usize) -> (usize, usize) {
        (self.orbit_at[place] as usize, self.rotation_at[place].into())
    }

    /// All rotations that lead there.
    pub fn rotations_to(&self, place: usize) -> RotationSet {
        let ((orbit, rotation), mut all) = (self.at(place), RotationSet::default());
        self.orbits[orbit].stabiliser.iter().for_each(|fixing| all.insert(self.products[rotation][fixing]));
        all
    }
}
