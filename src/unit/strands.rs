//! Plans how the harmonics at the unit's points fill its lines, and how their slopes come back.
//!
//! Each family of lines has a frame in which its direction is z, so that every operation between two families keeps
//! z and is a block of `simd::strands`. Where the whole group keeps z, one frame serves all.
//!
//! A strand is half a row at each point of a line, so a line has two. One that an operation reverses needs only one,
//! if that operation is a reflection ρ on each pair: for e midway between its eigenvectors, e·v(j) and
//! e·v(c − j) = ρe·v(j) hold all of v(j).

use std::collections::HashMap;
use std::ops::Range;

use nalgebra::{Matrix2, Matrix3, Vector2};

use super::Unit;
use super::lines::Line;
use super::split::running_totals;
use crate::parallel::TILE;
use crate::simd::strands::Move;
use crate::sphere::turn_about_z;
use crate::symmetry::RotationSet;

/// The two harmonics of a lane.
#[derive(Debug, Clone, Copy)]
pub(super) enum Pair {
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

/// A block, in terms that hold in any cell. `fold` is the rotation that reverses a line of one strand.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Block {
    Zero,
    /// From a point in the frame of `from` to a line in the frame of `to`: the sum over `rotations`, over `count`.
    /// The mean over all rotations that lead there keeps round-off from breaking a special point's own symmetry.
    Gather {
        from: usize,
        to: usize,
        rotations: RotationSet,
        count: usize,
        fold: Option<usize>,
    },
    /// From a line back to a point.
    Pick {
        from: usize,
        to: usize,
        rotation: usize,
        sign: i32,
        fold: Option<usize>,
    },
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
        match block {
            Block::Zero => Matrix2::zeros(),
            Block::Gather { from, to, rotations, count, fold } => {
                let sum: Matrix2<f64> = rotations.iter().map(|one| pair.turned(&self.between(from, one, to))).sum();
                fold.map_or(Matrix2::identity(), |fold| self.folding(pair, to, fold)) * sum / count as f64
            }
            Block::Pick { from, to, rotation, sign, fold } => {
                // A slope changes sign under the reversal.
                let unfolding = |fold| self.folding(pair, from, fold).transpose() * Matrix2::new(1.0, 0.0, 0.0, -1.0);
                f64::from(sign)
                    * pair.turned(&self.between(from, rotation, to))
                    * fold.map_or(Matrix2::identity(), unfolding)
            }
        }
    }
}

/// Lines of one family, differentiated together.
pub(super) struct Batch {
    pub family: usize,
    pub strands: usize,
    /// Its first half row among this rank's strands.
    pub first: usize,
    /// Their outputs count from `first`. The half row after the batch takes what nothing needs.
    pub moves: Range<usize>,
    pub added: Vec<Move>,
}

pub(super) struct Plan {
    pub pairs: Vec<Pair>,
    /// The entries of a half row.
    pub half: usize,
    pub blocks: Vec<Block>,
    pub batches: Vec<Batch>,
    /// From rows, numbered [point][frame] over the whole unit, to this rank's strands.
    pub gathers: Vec<Move>,
    /// From the half rows of all strands to this rank's points, as [tile][family][point].
    pub picks: Vec<Move>,
    /// The first half row of each rank's strands, and their end.
    pub starts: Vec<usize>,
}

impl Plan {
    pub fn new(unit: &Unit, harmonics: &[(usize, isize)], turns: &Turns) -> Self {
        let (lines, orbits, frames) = (&unit.lines, &unit.orbits, turns.frames.len());
        let frame = |family: usize| family % frames;
        let layout = |packed: bool| {
            let (pairs, mut known) = (Pair::all(harmonics, packed), HashMap::new());
            let mut fold = |line: &Line| {
                let frame = frame(line.family);
                line.reversals.iter().copied().find(|&(rotation, _)| {
                    let reflects =
                        |pair: &Pair| pair.turned(&turns.between(frame, rotation, frame)).determinant() < 0.0;
                    *known.entry((frame, rotation)).or_insert_with(|| pairs.iter().all(reflects))
                })
            };
            let folds: Vec<_> = lines.lines.iter().map(&mut fold).collect();
            let sizes = lines.lines.iter().zip(&folds).map(|(line, fold)| lines.length(line) * (2 - fold.iter().len()));
            (running_totals(sizes), pairs, folds)
        };
        let cost =
            |(ends, pairs, _): &(Vec<usize>, Vec<Pair>, _)| (ends[ends.len() - 1] + 1) * pairs.len().div_ceil(TILE);
        let (ends, pairs, folds) = [true, false].map(layout).into_iter().min_by_key(cost).expect("there are two");
        let (half, starts) = (pairs.len().div_ceil(TILE), unit.split.line_starts(&ends));
        let (mut blocks, mut numbers) = (Vec::new(), HashMap::new());
        let mut number = |block: Block| {
            *numbers.entry(block).or_insert_with(|| {
                blocks.push(block);
                blocks.len() as u32 - 1
            })
        };
        // The two half rows that hold point j of a line.
        let halves = |line: usize, j: usize| {
            let n = lines.length(&lines.lines[line]);
            [j, folds[line].map_or(n + j, |(_, centre)| (centre + n - j) % n)].map(|place| ends[line] + place)
        };

        let (mut batches, mut gathers) = (Vec::new(), Vec::new());
        let (mut next, last) = (starts[unit.holders.rank()], starts[unit.holders.rank() + 1]);
        let offset = ends[next];
        while next < last {
            let (first, family, from) = (next, lines.lines[next].family, gathers.len());
            let strands = |next: usize| (ends[next] - ends[first]) / lines.families[family].length;
            // The kernel folds eight columns at a time.
            let is_full = |strands: usize| strands > 0 && ((strands * half).is_multiple_of(8) || strands * half >= 24);
            while next < last && lines.lines[next].family == family && !is_full(strands(next)) {
                next += 1;
            }
            let mut added = Vec::new();
            for (line, j) in (first..next).flat_map(|line| (0..lines.families[family].length).map(move |j| (line, j))) {
                let [own, partner] = halves(line, j);
                if partner < own {
                    continue;
                }
                let outputs =
                    [own, if partner == own { ends[next] } else { partner }].map(|at| (at - ends[first]) as u32);
                let place = orbits.place(&lines.point(&lines.lines[line], j));
                let (all, mut by_frame) = (orbits.rotations_to(place), [RotationSet::default(); 4]);
                all.iter().for_each(|rotation| by_frame[frame(lines.sources[rotation][family].0)].insert(rotation));
                let terms = by_frame.into_iter().enumerate().filter(|(_, rotations)| rotations.len() > 0);
                for (term, (from, rotations)) in terms.enumerate() {
                    let (to, count, fold) = (frame(family), all.len(), folds[line].map(|fold| fold.0));
                    let row = (orbits.at(place).0 * frames + from) as u32;
                    let block = number(Block::Gather { from, to, rotations, count, fold });
                    if term == 0 { &mut gathers } else { &mut added }.push(Move { inputs: [row; 2], outputs, block });
                }
            }
            let first = ends[first] - offset;
            batches.push(Batch { family, strands: strands(next), first, moves: from..gathers.len(), added });
        }

        let mut picks = Vec::new();
        for tile in orbits.orbits[unit.own.clone()].chunks(TILE) {
            for (family, lane) in (0..lines.families.len()).flat_map(|family| (0..TILE).map(move |lane| (family, lane)))
            {
                let (image, j) = lines.locate(family, &tile[lane.min(tile.len() - 1)].point);
                let (from, fold) = (frame(lines.lines[image.line].family), folds[image.line].map(|fold| fold.0));
                let block = Block::Pick { from, to: frame(family), rotation: image.rotation, sign: image.sign, fold };
                picks.push(Move {
                    inputs: halves(image.line, j).map(|place| place as u32),
                    outputs: [lane as u32, (TILE + lane) as u32],
                    block: number(if lane < tile.len() { block } else { Block::Zero }),
                });
            }
        }
        Self { pairs, half, blocks, batches, gathers, picks, starts: starts.iter().map(|&line| ends[line]).collect() }
    }
}
