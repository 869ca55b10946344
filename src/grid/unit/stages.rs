//! The states between the axes of a Fourier transform, and what symmetry leaves of each (Ten Eyck's method).
//!
//! The axes are transformed from the last to the first. With those of A done and those of U not, an operation that
//! takes x_U to x'_U whatever x_A still holds, as
//!
//! F(x'_U, k') = D exp(−2πi k'·z_A) F(x_U, k),   k' = R⁻ᵀ k,   z = R (x_U, 0) + t,
//!
//! where D is its action on the field's components. A real field also has F(x_U, −k) = F(x_U, k)*.

use crate::geometry::symmetry::{Group, Index, Operation, Orbits, Rotation, volume};

/// An operation, with or without the complex conjugate.
#[derive(Clone, Copy)]
struct Relation {
    operation: Operation,
    /// R⁻ᵀ
    dual: Rotation,
    conjugates: bool,
}

impl Relation {
    fn of(operation: Operation, steps: &Index, conjugates: bool) -> Self {
        Self { operation, dual: operation.inverse(steps).rotation.transpose(), conjugates }
    }

    /// The image of `y`, whose axes from `done` on are transformed, and k'·z in turns.
    fn apply(&self, y: &Index, done: usize, steps: &Index) -> (Index, f64) {
        let part = |transformed: bool| Index::from_fn(|a, _| if (a >= done) == transformed { y[a] } else { 0 });
        let z = self.operation.apply(&part(false), steps);
        let k = Operation { rotation: self.dual, shift: Index::zeros() }.apply(&part(true), steps);
        let turns = (done..3).map(|a| f64::from(k[a] * z[a] % steps[a]) / f64::from(steps[a])).sum();
        let wave = |a: usize| if self.conjugates && k[a] > 0 { steps[a] - k[a] } else { k[a] };
        (Index::from_fn(|a, _| if a < done { z[a] } else { wave(a) }), turns)
    }
}

/// Whether an operation holds both before and after `axis` is transformed.
fn holds_along(operation: &Operation, axis: usize) -> bool {
    [axis, axis + 1].into_iter().all(|done| operation.couplings().all(|(a, b)| a >= done || b < done))
}

/// About how many items the [`Stage`] along `axis` has, without sorting its lines.
///
/// Relations that move the lines alike count as one, and the lines in a mirror plane are left out of account.
pub(super) fn estimated_items(group: &Group, axis: usize) -> f64 {
    let steps = &group.steps;
    // An affine map is known by the images of these.
    let probes = [0, 1, 2].map(|a| Index::ith(a, i32::from(a != axis && steps[a] > 1)));
    let mut maps = Vec::new();
    for operation in group.operations.iter().filter(|operation| holds_along(operation, axis)) {
        for conjugates in [false, true] {
            let relation = Relation::of(*operation, steps, conjugates);
            let line = |probe: Index| {
                let mut image = relation.apply(&probe, axis + 1, steps).0;
                image[axis] = 0;
                image
            };
            let map = probes.map(line);
            if !maps.contains(&map) {
                maps.push(map);
            }
        }
    }
    volume(steps) as f64 / maps.len() as f64
}

/// F(y) = D(rotation) exp(2πi turns) F(item), with the conjugate of the last if it `conjugates`.
pub(super) struct Source {
    pub item: usize,
    pub rotation: usize,
    pub turns: f64,
    pub conjugates: bool,
}

/// One line of each orbit of those along an axis; or with no axis, one wave of each star.
pub(super) struct Stage {
    axis: Option<usize>,
    steps: Index,
    /// The first point of each line, and the size of its orbit.
    pub origins: Vec<(Index, usize)>,
    /// For each line of all: the one that stands for it, and the relation that leads from there.
    table: Vec<(u32, u16)>,
    /// Each relation's inverse, and its own rotation.
    inverses: Vec<(Relation, usize)>,
}

/// In the table, for a wave that the lattice does not have.
const EXTINCT: u32 = u32::MAX - 1;
const UNSEEN: u32 = u32::MAX;

impl Stage {
    pub fn new(orbits: &Orbits, axis: Option<usize>) -> Self {
        let (steps, all) = (orbits.group.steps, orbits.group.operations.iter().zip(&orbits.rotation_of));
        let (mut relations, mut inverses, mut used) = (Vec::new(), Vec::new(), Vec::new());
        for conjugates in [false, true] {
            for (operation, &rotation) in all.clone() {
                // Among waves, a shift changes only the phase.
                let effect = if conjugates { -operation.rotation } else { operation.rotation };
                let is_new = axis.is_some() || !used.contains(&effect);
                if is_new && axis.is_none_or(|axis| holds_along(operation, axis)) {
                    used.push(effect);
                    relations.push(Relation::of(*operation, &steps, conjugates));
                    inverses.push((Relation::of(operation.inverse(&steps), &steps, conjugates), rotation));
                }
            }
        }
        let centrings = all.filter(|(_, rotation)| **rotation == 0).skip(1);
        let centrings: Vec<_> = centrings.map(|(operation, _)| Relation::of(*operation, &steps, false)).collect();
        let mut stage = Self { axis, steps, origins: Vec::new(), table: Vec::new(), inverses };
        let (ends, done) = (stage.ends(), axis.map_or(0, |axis| axis + 1));
        stage.table = vec![(UNSEEN, 0); volume(&ends)];
        let origins =
            (0..ends[0]).flat_map(|i| (0..ends[1]).flat_map(move |j| (0..ends[2]).map(move |k| Index::new(i, j, k))));
        for (number, origin) in origins.enumerate() {
            if stage.table[number].0 != UNSEEN {
                continue;
            }
            let shifts_phase = |centring: &Relation| (centring.apply(&origin, 0, &steps).1 + 1e-9).fract() > 2e-9;
            let is_extinct = axis.is_none() && centrings.iter().any(shifts_phase);
            let (line, mut size) = (if is_extinct { EXTINCT } else { stage.origins.len() as u32 }, 0);
            for (index, relation) in relations.iter().enumerate() {
                let image = stage.number(&relation.apply(&origin, done, &steps).0);
                if stage.table[image].0 == UNSEEN {
                    (stage.table[image], size) = ((line, index as u16), size + 1);
                }
            }
            stage.origins.extend((!is_extinct).then_some((origin, size)));
        }
        stage
    }

    /// The bounds of the lines' first points.
    fn ends(&self) -> Index {
        Index::from_fn(|a, _| if Some(a) == self.axis { 1 } else { self.steps[a] })
    }

    fn number(&self, y: &Index) -> usize {
        let ends = self.ends();
        (0..3).fold(0, |number, a| number * ends[a] as usize + if Some(a) == self.axis { 0 } else { y[a] as usize })
    }

    pub fn length(&self) -> usize {
        self.axis.map_or(1, |axis| self.steps[axis] as usize)
    }

    /// The place of an item, counting along each line in turn.
    pub fn place(&self, item: usize) -> Index {
        let along = self.axis.map_or(Index::zeros(), |axis| Index::ith(axis, (item % self.length()) as i32));
        self.origins[item / self.length()].0 + along
    }

    /// Where F(y) comes from, with the axes from `done` on transformed. None if it is zero.
    pub fn source(&self, y: &Index, done: usize) -> Option<Source> {
        let (line, relation) = self.table[self.number(y)];
        let (inverse, rotation) = self.inverses[usize::from(relation)];
        let (own, turns) = inverse.apply(y, done, &self.steps);
        let item = line as usize * self.length() + self.axis.map_or(0, |axis| own[axis] as usize);
        (line != EXTINCT).then_some(Source { item, rotation, turns, conjugates: inverse.conjugates })
    }
}

#[test]
fn the_estimate_of_a_stage_is_near_its_count() {
    let groups = [("Ia-3d", 3), ("Im-3m", 3), ("Fddd", 3), ("P6_3/mmc", 3), ("P-1", 3), ("p6mm", 2), ("p2gg", 2)];
    for (name, dimension) in groups {
        let group =
            crate::geometry::symmetry::tables::find(name, dimension).unwrap().settings[0].on(&vec![96; dimension]);
        let orbits = Orbits::new(group.clone());
        for axis in 0..dimension {
            let stage = Stage::new(&orbits, Some(axis));
            let ratio = (stage.origins.len() * stage.length()) as f64 / estimated_items(&group, axis);
            assert!((1.0..1.15).contains(&ratio), "{name}, axis {axis}: {ratio}");
        }
    }
}
