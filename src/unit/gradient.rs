//! The gradient of a wormlike propagator on the asymmetric unit.
//!
//! Its tiles become rows in each frame, the rows fill the strands of the lines, the derivative matrix runs along
//! those, and each tile picks its slopes from them and turns them back. Between ranks, rows and strands are exchanged.

use std::rc::Rc;

use nalgebra::{DMatrix, Matrix3, Vector3};

use super::Unit;
use super::strands::{Plan, Turns};
use crate::model::Cell;
use crate::parallel::{Exchange, TILE, View, threads};
use crate::simd::axis::AxisMatrix;
use crate::simd::orientation::Slope;
use crate::simd::strands::{Blocks, Move, Sparse, ToRows, ToSlopes, ToStrands};
use crate::simd::{Isa, Lanes, Real, with_scratch};
use crate::space::derivative_matrices;
use crate::sphere::{signed_component, turn_by_degree};

/// The (component, weight) pairs of each lane of a row.
type Rows = Vec<Vec<(usize, f64)>>;

/// What depends on the directions of the group's axes, which most changes of a cell leave alone.
struct Tables {
    turns: Turns,
    blocks: Blocks,
    /// For each frame.
    lanes: Vec<Rows>,
    to_rows: Vec<Sparse>,
}

pub(crate) struct Gradient {
    isa: Isa,
    unit: Rc<Unit>,
    harmonics: Vec<(usize, isize)>,
    plan: Plan,
    tables: Tables,
    matrices: Vec<AxisMatrix>,
    rows: Exchange,
    strands: Exchange,
    /// The cell that `to_slopes` is for, and the axes of the harmonics along which anything varies.
    cell: Option<Cell>,
    varies: [bool; 3],
    to_slopes: Sparse,
}

fn turns(unit: &Unit, cell: &Cell) -> Turns {
    let (group, families) = (unit.group(), &unit.lines.families);
    let (frame, edges) = (group.frame(), group.edges(cell));
    let rotations = group.turns(cell).iter().map(|turn| frame * turn * frame.transpose()).collect();
    // z is normal to the first two edges.
    if families.is_empty() || unit.orbits.rotations.iter().all(|rotation| rotation.m31 == 0 && rotation.m32 == 0) {
        return Turns { rotations, frames: vec![Matrix3::identity()] };
    }
    let along = |direction: Vector3<i32>| {
        let z = (edges * direction.cast()).normalize();
        let next = edges.column((direction.iamax() + 1) % 3);
        let x = (next - z * z.dot(&next)).normalize();
        Matrix3::from_columns(&[x, z.cross(&x), z]).transpose()
    };
    Turns { rotations, frames: families.iter().map(|family| along(family.direction)).collect() }
}

impl Tables {
    fn new(plan: &Plan, harmonics: &[(usize, isize)], turns: Turns) -> Self {
        let blocks = Blocks::new(plan.blocks.len(), plan.half, |block, lane| {
            let matrix = plan.pairs.get(lane).map(|pair| turns.matrix(plan.blocks[block], *pair)).unwrap_or_default();
            [matrix.m11, matrix.m12, matrix.m21, matrix.m22]
        });
        let n_theta = harmonics[harmonics.len() - 1].0 + 1;
        let within = |(l, m): (usize, isize)| signed_component((l, m)) - l * l;
        let lanes_of = |frame: &Matrix3<f64>| -> Rows {
            let turn: Option<Vec<DMatrix<f64>>> =
                (*frame != Matrix3::identity()).then(|| turn_by_degree(n_theta, frame));
            let weight = |to: (usize, isize), from: (usize, isize)| match &turn {
                Some(turn) if to.0 == from.0 => turn[to.0][(within(to), within(from))],
                _ => f64::from(to == from),
            };
            let row = |lane: usize| {
                let own = plan
                    .pairs
                    .get(lane % (TILE * plan.half))
                    .and_then(|pair| pair.harmonics()[lane / (TILE * plan.half)]);
                let weights = own.into_iter().flat_map(|own| harmonics.iter().map(move |other| weight(own, *other)));
                weights.enumerate().filter(|(_, weight)| *weight != 0.0).collect()
            };
            (0..2 * TILE * plan.half).map(row).collect()
        };
        let lanes: Vec<Rows> = turns.frames.iter().map(lanes_of).collect();
        Self { to_rows: lanes.iter().map(|rows| Sparse::new(harmonics.len(), rows)).collect(), turns, blocks, lanes }
    }
}

impl Gradient {
    /// For propagators that hold these (l, signed m), in cells with the symmetry of `cell`.
    pub fn new(isa: Isa, unit: &Rc<Unit>, harmonics: &[(usize, isize)], cell: &Cell) -> Self {
        let turns = turns(unit, cell);
        let (mut plan, frames) = (Plan::new(unit, harmonics, &turns), turns.frames.len());
        let half_row = plan.half * size_of::<Lanes>();
        let added = plan.batches.iter_mut().flat_map(|batch| &mut batch.added);
        let mut gathers: Vec<&mut Move> = plan.gathers.iter_mut().chain(added).collect();
        let mut wanted: Vec<u32> = gathers.iter().map(|gather| gather.inputs[0]).collect();
        let starts: Vec<usize> = unit.split.starts().iter().map(|point| point * frames).collect();
        let rows = Exchange::new(&unit.holders, &starts, &mut wanted, Some(2 * half_row));
        gathers.iter_mut().zip(wanted).for_each(|(gather, row)| gather.inputs = [2 * row, 2 * row + 1]);
        let mut wanted: Vec<[u32; 2]> = plan.picks.iter().map(|pick| pick.inputs).collect();
        let strands = Exchange::new(&unit.holders, &plan.starts, wanted.as_flattened_mut(), Some(half_row));
        plan.picks.iter_mut().zip(wanted).for_each(|(pick, inputs)| pick.inputs = inputs);
        let first_derivative = |length: usize| {
            let [first, _] = derivative_matrices(length, false);
            first
        };
        Self {
            isa,
            unit: unit.clone(),
            harmonics: harmonics.into(),
            tables: Tables::new(&plan, harmonics, turns),
            plan,
            matrices: unit.lines.families.iter().map(|family| first_derivative(family.length)).collect(),
            rows,
            strands,
            cell: None,
            varies: [false; 3],
            to_slopes: Sparse::new(0, &[]),
        }
    }

    pub fn set_cell(&mut self, cell: &Cell) {
        if self.cell.as_ref() == Some(cell) {
            return;
        }
        self.cell = Some(cell.clone());
        let (turns, old) = (turns(&self.unit, cell), &self.tables.turns);
        let matrices = |turns: &Turns| [&turns.rotations[..], &turns.frames].concat();
        if matrices(&turns).iter().zip(matrices(old)).any(|(new, old)| (new - old).amax() > 1e-14) {
            self.tables = Tables::new(&self.plan, &self.harmonics, turns);
        }
        let (families, gradient) = (&self.unit.lines.families, self.unit.group().frame() * cell.gradient());
        let shares: Vec<Vector3<f64>> = families.iter().map(|family| gradient * family.shares).collect();
        let counts = |share: &Vector3<f64>, i: usize| share[i].abs() > 1e-15 * share.amax();
        self.varies = [0, 1, 2].map(|i| shares.iter().any(|share| counts(share, i)));
        let (n, width, mut rows) = (self.harmonics.len(), 2 * TILE * self.plan.half, Rows::new());
        for i in (0..3).filter(|&i| self.varies[i]) {
            let mut slope = vec![Vec::new(); n];
            for (family, share) in shares.iter().enumerate().filter(|(_, share)| counts(share, i)) {
                // A turn is orthogonal, so the way back is its transpose.
                for (lane, row) in self.tables.lanes[family % self.tables.lanes.len()].iter().enumerate() {
                    row.iter().for_each(|&(c, weight)| slope[c].push((family * width + lane, share[i] * weight)));
                }
            }
            rows.extend(slope);
        }
        self.to_slopes = Sparse::new(families.len() * width, &rows);
    }

    /// scale · ∇q, in the axes of the harmonics.
    pub fn of<T: Real>(&mut self, q: &[Lanes<T>], scale: f64) -> Slopes<'_, T> {
        let (isa, plan, tables, matrices) = (self.isa, &self.plan, &self.tables, &self.matrices);
        let (n, half, values) = (self.harmonics.len(), plan.half, 4 * TILE * q.len());
        let stride = TILE * 2 * half * tables.to_rows.len();
        threads::for_parts(self.rows.own::<Lanes<T>>(2 * half), stride, values, |tile, rows| {
            with_scratch(2 * TILE * half, |scratch| {
                isa.run(ToRows { turns: &tables.to_rows, tiles: &q[tile * n..], rows, scratch })
            });
        });
        let (rows, strands) = (self.rows.share::<Lanes<T>>(2 * half), self.strands.own::<Lanes<T>>(half));
        let end = strands.len();
        let start = |batch: usize| plan.batches.get(batch).map_or(end, |batch| batch.first * half);
        threads::for_pieces(strands, (plan.batches.len(), start), values, |range, slopes| {
            for index in range.clone() {
                let (batch, size) = (&plan.batches[index], start(index + 1) - start(index));
                with_scratch(size + half, |strands| {
                    let moves = &plan.gathers[batch.moves.clone()];
                    isa.run(ToStrands { blocks: &tables.blocks, moves, added: &batch.added, rows, strands });
                    let view = View { outer: batch.strands, length: size / half / batch.strands, inner: half };
                    let slopes = &mut slopes[start(index) - start(range.start)..][..size];
                    matrices[batch.family].apply_here(isa, view, &strands[..size], slopes, scale);
                });
            }
        });
        Slopes {
            isa,
            blocks: &tables.blocks,
            picks: &plan.picks,
            picks_per_tile: plan.picks.len() / self.unit.tiles(),
            turn: &self.to_slopes,
            varies: self.varies,
            strands: self.strands.share(half),
        }
    }
}

/// The derivatives along the lines, from which any thread can take the gradient on a tile.
pub(crate) struct Slopes<'a, T> {
    isa: Isa,
    blocks: &'a Blocks,
    picks: &'a [Move],
    picks_per_tile: usize,
    turn: &'a Sparse,
    varies: [bool; 3],
    strands: &'a [Lanes<T>],
}

impl<T: Real> Slopes<'_, T> {
    /// The entries of scratch that `on` needs.
    pub fn scratch(&self) -> usize {
        self.turn.outputs() + ToSlopes::<T>::scratch(self.blocks, self.turn)
    }

    pub fn on<'a>(&self, tile: usize, scratch: &'a mut [Lanes<T>]) -> [Slope<'a, T>; 3] {
        let (slopes, scratch) = scratch.split_at_mut(self.turn.outputs());
        let moves = &self.picks[tile * self.picks_per_tile..];
        self.isa.run(ToSlopes { blocks: self.blocks, moves, turn: self.turn, strands: self.strands, slopes, scratch });
        let directions = self.varies.iter().filter(|varies| **varies).count();
        let mut slopes = slopes.chunks_exact((slopes.len() / directions.max(1)).max(1));
        self.varies.map(|varies| if varies { slopes.next().map_or(Slope::Zero, Slope::In) } else { Slope::Zero })
    }
}
