//! Plans how the harmonics at the unit's points fill its lines, and how their slopes come back.
//!
//! Each family of lines has a frame in which its direction is z, so that every operation between two families keeps
//! z and is a block of `simd::strands`. Where the whole group keeps z, one frame serves all.
//!
//! A strand is half a row at each point of a line, so a line has two. One that an operation reverses needs only one,
//! if that operation is a reflection ρ on each pair: for e midway between its eigenvectors, e·v(j) and
//! e·v(c − j) = ρe·v(j) hold all of v(j).

use std::collections::{HashMap, HashSet};

use nalgebra::{Matrix2, Matrix3, Vector2};

use super::Unit;
use super::lines::{Line, Lines};
use super::split::running_totals;
use crate::geometry::sphere::turn_about_z;
use crate::geometry::symmetry::RotationSet;
use crate::parallel::TILE;
use crate::simd::strands::{LineMoves, Move};

/// The two harmonics of a lane.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Pair {
    /// The cosine and the sine of (l, m). With m = 0 the second is empty.
    Wave(usize, usize),
    /// (l, 0) and (l + 1, 0).
    Axial(usize),
}

impl Pair {
    /// For the (l, signed m) of a propagator. `packed` gives those with m = 0 partners.
    fn all(harmonics: &[(usize, isize)], packed: bool) -> Vec<Self> {
        let has = |l: usize| harmonics.contains(&(l, 0));
        let pair = |&(l, m): &(usize, isize)| match m {
            0 if packed && has(l ^ 1) => l.is_multiple_of(2).then_some(Self::Axial(l)),
            0.. => Some(Self::Wave(l, m as usize)),
            _ => None,
        };
        harmonics.iter().filter_map(pair).collect()
    }

    pub fn harmonics(self) -> [Option<(usize, isize)>; 2] {
        match self {
            Self::Wave(l, m) => [Some((l, m as isize)), (m > 0).then_some((l, -(m as isize)))],
            Self::Axial(l) => [Some((l, 0)), Some((l + 1, 0))],
        }
    }

    /// For a turn that keeps z.
    fn turned(self, turn: &Matrix3<f64>) -> Matrix2<f64> {
        match self {
            Self::Wave(l, m) => turn_about_z(l, m, turn),
            Self::Axial(l) => Matrix2::from_diagonal(&Vector2::from_fn(|i, _| turn_about_z(l + i, 0, turn).m11)),
        }
    }
}

/// A block, in terms that hold in any cell.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Block {
    /// The frames of the point's row and of the line, and the rotations that lead from one to the other.
    row: usize,
    line: usize,
    rotations: RotationSet,
    /// The rotation that reverses a line of one strand.
    fold: Option<usize>,
    way: Way,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
enum Way {
    /// To the line, as a part of the mean over so many rotations: all that lead there. The mean keeps round-off from
    /// breaking the symmetry that a special point has of its own.
    Gather(usize),
    /// Back, with the sign that the rotation gives the line's direction.
    Scatter(i32),
}

/// The group's rotations, and each frame, in the axes of the harmonics.
#[derive(PartialEq)]
pub(super) struct Turns {
    pub rotations: Vec<Matrix3<f64>>,
    pub frames: Vec<Matrix3<f64>>,
}

impl Turns {
    fn between(&self, from: usize, rotation: usize, to: usize) -> Matrix3<f64> {
        self.frames[to] * self.rotations[rotation] * self.frames[from].transpose()
    }

    /// The rows e and ρe.
    fn folding(&self, pair: Pair, frame: usize, fold: usize) -> Matrix2<f64> {
        let reflection = pair.turned(&self.between(frame, fold, frame));
        let (sin, cos) = (0.5 * reflection.m12.atan2(reflection.m11) + std::f64::consts::FRAC_PI_4).sin_cos();
        Matrix2::new(cos, sin, sin, -cos)
    }

    pub fn matrix(&self, block: Block, pair: Pair) -> Matrix2<f64> {
        let sum: Matrix2<f64> =
            block.rotations.iter().map(|one| pair.turned(&self.between(block.row, one, block.line))).sum();
        let folding = block.fold.map_or(Matrix2::identity(), |fold| self.folding(pair, block.line, fold));
        match block.way {
            Way::Gather(count) => folding * sum / count as f64,
            // A slope changes sign under the reversal.
            Way::Scatter(sign) => {
                let signs = Vector2::new(sign, if block.fold.is_some() { -sign } else { sign });
                (folding * sum).transpose() * Matrix2::from_diagonal(&signs.cast())
            }
        }
    }
}

/// Which harmonics share a lane, and which lines then need only one strand.
struct Layout {
    pairs: Vec<Pair>,
    /// For each line, a reversal that folds it.
    folds: Vec<Option<(usize, usize)>>,
    /// The running total of the lines' half rows.
    ends: Vec<usize>,
}

impl Layout {
    fn new(lines: &Lines, pairs: Vec<Pair>, turns: &Turns) -> Self {
        let mut known = HashMap::new();
        let fold = |line: &Line| {
            let frame = line.family % turns.frames.len();
            line.reversals.iter().copied().find(|&(rotation, _)| {
                let reflects = |pair: &Pair| pair.turned(&turns.between(frame, rotation, frame)).determinant() < 0.0;
                *known.entry((frame, rotation)).or_insert_with(|| pairs.iter().all(reflects))
            })
        };
        let folds: Vec<_> = lines.lines.iter().map(fold).collect();
        let sizes = lines.lines.iter().zip(&folds).map(|(line, fold)| lines.length(line) * (2 - fold.iter().len()));
        Self { ends: running_totals(sizes), pairs, folds }
    }

    fn half(&self) -> usize {
        self.pairs.len().div_ceil(TILE)
    }
}

pub(super) struct Plan {
    pub pairs: Vec<Pair>,
    /// The entries of a half row.
    pub half: usize,
    pub blocks: Vec<Block>,
}

impl Plan {
    /// Also gives the moves of this rank's lines. Their rows are numbered [tile][family][point] over the whole unit.
    pub fn new(unit: &Unit, harmonics: &[(usize, isize)], turns: &Turns) -> (Self, Vec<LineMoves>) {
        let layouts = [true, false].map(|packed| Layout::new(&unit.lines, Pair::all(harmonics, packed), turns));
        let cost = |layout: &Layout| (layout.ends[layout.ends.len() - 1] + 1) * layout.half();
        let layout = layouts.into_iter().min_by_key(cost).expect("there are two");
        let (starts, half, mut numbers) = (unit.split.line_starts(&layout.ends), layout.half(), HashMap::new());
        let moves_of = |line: usize| {
            line_moves(unit, &unit.lines.lines[line], layout.folds[line], turns.frames.len(), |block| {
                let count = numbers.len() as u32;
                *numbers.entry(block).or_insert(count)
            })
        };
        let moves = (starts[unit.holders.rank()]..starts[unit.holders.rank() + 1]).map(moves_of).collect();
        let mut blocks: Vec<(Block, u32)> = numbers.into_iter().collect();
        blocks.sort_by_key(|(_, number)| *number);
        (Self { pairs: layout.pairs, half, blocks: blocks.into_iter().map(|(block, _)| block).collect() }, moves)
    }
}

fn line_moves(
    unit: &Unit,
    line: &Line,
    fold: Option<(usize, usize)>,
    frames: usize,
    mut number: impl FnMut(Block) -> u32,
) -> LineMoves {
    let (lines, orbits, n, mut written) = (&unit.lines, &unit.orbits, unit.lines.length(line), HashSet::new());
    let (strands, [gathers, added, scatters]) = (2 - fold.iter().len(), Default::default());
    let mut moves = LineMoves { family: line.family, length: n, strands, gathers, added, scatters };
    let block = |family: usize, rotations: RotationSet, way: Way| Block {
        row: family % frames,
        line: line.family % frames,
        rotations,
        fold: fold.map(|(rotation, _)| rotation),
        way,
    };
    for j in 0..n {
        let partner = fold.map_or(j, |(_, centre)| (centre + n - j) % n);
        if partner < j {
            continue;
        }
        let (place, halves) =
            (orbits.place(&lines.point(line, j)), [[0, j as u16], [strands as u16 - 1, partner as u16]]);
        let (point, all) = (orbits.at(place).0, orbits.rotations_to(place));
        let row = |family: usize| ((point / TILE * lines.families.len() + family) * TILE + point % TILE) as u32;
        // For each frame: a family whose row here belongs to this line, and the rotations from that frame.
        let mut terms = [(0, RotationSet::default()); 4];
        for rotation in all.iter() {
            let (family, sign) = lines.sources[rotation][line.family];
            terms[family % frames].0 = family;
            terms[family % frames].1.insert(rotation);
            if written.insert(row(family)) {
                let block = number(block(family, RotationSet::of(rotation), Way::Scatter(sign)));
                moves.scatters.push(Move { row: row(family), halves, block });
            }
        }
        let halves = if halves[0] == halves[1] { [halves[0], [0, n as u16]] } else { halves };
        for (term, (family, rotations)) in terms.into_iter().filter(|(_, rotations)| rotations.len() > 0).enumerate() {
            let step =
                Move { row: row(family), halves, block: number(block(family, rotations, Way::Gather(all.len()))) };
            if term == 0 { moves.gathers.push(step) } else { moves.added.push(step) }
        }
    }
    moves
}
