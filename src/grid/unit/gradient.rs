//! The gradient of a wormlike propagator on the asymmetric unit.
//!
//! Each point has a row of harmonics for each family of lines, and each row lies on one line. The lines replace their
//! rows by slopes, in place, and each tile then turns those back into Cartesian axes. Between ranks, the rows go to the
//! rank that has their line, and return.

use std::rc::Rc;

use nalgebra::{DMatrix, Matrix3, Vector3};

use super::Unit;
use super::strands::{Plan, Turns};
use crate::geometry::sphere::{signed_component, turn_by_degree};
use crate::grid::mesh::derivative_matrices;
use crate::model::Cell;
use crate::parallel::{Exchange, TILE, threads};
use crate::simd::axis::AxisMatrix;
use crate::simd::orientation::Slope;
use crate::simd::rows::{Sparse, ToRows, ToSlopes};
use crate::simd::strands::{Blocks, Move, Strands};
use crate::simd::{Isa, Lanes, Real, with_scratch};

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
    strands: Strands,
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
        let (plan, mut lines) = Plan::new(unit, harmonics, &turns);
        let moves = lines.iter_mut().flat_map(|line| [&mut line.gathers, &mut line.added, &mut line.scatters]);
        let mut moves: Vec<&mut Move> = moves.flatten().collect();
        let mut wanted: Vec<u32> = moves.iter().map(|step| step.row).collect();
        let starts: Vec<usize> = unit.split.starts().iter().map(|point| point * unit.lines.families.len()).collect();
        // SAFETY: each row belongs to one line, and so to one rank, and `of` always ends with `take_back`.
        #[allow(unsafe_code)]
        let rows = unsafe {
            Exchange::in_shared_memory(&unit.holders, &starts, &mut wanted, 2 * plan.half * size_of::<Lanes>())
        };
        moves.iter_mut().zip(wanted).for_each(|(step, row)| step.row = row);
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
            strands: Strands::new(lines),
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

    /// The rows of scale · ∇q on this rank's tiles, and what turns them. If q is `loaded`, each tile has been given to
    /// [`Turner::load`] since the last call.
    pub fn of<T: Real>(&mut self, q: &[Lanes<T>], loaded: bool, scale: f64) -> (Turner<'_>, &mut [Lanes<T>]) {
        let (n, width) = (self.harmonics.len(), 2 * self.plan.half);
        let turner = Turner {
            isa: self.isa,
            to_rows: &self.tables.to_rows,
            to_slopes: &self.to_slopes,
            varies: self.varies,
            width,
            stride: TILE * width * self.matrices.len(),
        };
        if !loaded && turner.stride > 0 {
            threads::for_parts(self.rows.own(width), turner.stride, 4 * TILE * q.len(), |first, rows| {
                with_scratch(turner.scratch(), |scratch| {
                    let tiles = q[first * n..].chunks_exact(n).zip(rows.chunks_exact_mut(turner.stride));
                    tiles.for_each(|(tile, rows)| turner.load(tile, rows, scratch));
                });
            });
        }
        self.strands.differentiate::<T>(self.isa, &self.tables.blocks, &self.matrices, self.rows.lend(width), scale);
        (turner, self.rows.take_back(width))
    }
}

/// Moves between a tile and its rows, on any thread.
pub(crate) struct Turner<'a> {
    isa: Isa,
    to_rows: &'a [Sparse],
    to_slopes: &'a Sparse,
    varies: [bool; 3],
    /// The entries of a row, and of all rows of a tile.
    width: usize,
    pub stride: usize,
}

impl Turner<'_> {
    /// The entries of scratch that it needs.
    pub fn scratch(&self) -> usize {
        self.to_slopes.outputs() + self.stride
    }

    pub fn load<T: Real>(&self, tile: &[Lanes<T>], rows: &mut [Lanes<T>], scratch: &mut [Lanes<T>]) {
        self.isa.run(ToRows { turns: self.to_rows, tile, rows, scratch });
    }

    /// In the axes of the harmonics.
    pub fn slopes<'a, T: Real>(&self, rows: &[Lanes<T>], scratch: &'a mut [Lanes<T>]) -> [Slope<'a, T>; 3] {
        let (scratch, slopes) = scratch[..self.scratch()].split_at_mut(self.stride);
        self.isa.run(ToSlopes { turn: self.to_slopes, width: self.width, rows, slopes, scratch });
        let directions = self.varies.iter().filter(|varies| **varies).count();
        let mut slopes = slopes.chunks_exact((slopes.len() / directions.max(1)).max(1));
        self.varies.map(|varies| if varies { slopes.next().map_or(Slope::Zero, Slope::In) } else { Slope::Zero })
    }
}
