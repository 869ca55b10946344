//! Derivatives of a scalar on the asymmetric unit: gather its lines, apply the matrix along each, and pick the
//! values at the unit's own points.

use std::ops::Range;
use std::rc::Rc;

use bytemuck::{cast_slice, cast_slice_mut};
use nalgebra::{DMatrix, Matrix3};

use super::Unit;
use super::split::running_totals;
use crate::grid::mesh::derivative_matrices;
use crate::parallel::{Exchange, TILE, View, threads};
use crate::simd::axis::AxisMatrix;
use crate::simd::{Arithmetic, Isa, Lanes, Real, with_scratch};

/// Lines are differentiated so many at a time.
const BATCH: usize = 16;

/// Lines of one family, each padded to whole tiles.
struct Batch {
    family: usize,
    lines: usize,
    /// Its place among this rank's line values.
    values: Range<usize>,
}

pub(crate) struct Laplacian {
    isa: Isa,
    unit: Rc<Unit>,
    /// For each family, the first and the second derivative.
    matrices: Vec<[AxisMatrix; 2]>,
    batches: Vec<Batch>,
    points: Exchange,
    results: Exchange,
    /// For each line value: the place of its point, and the family and sign there that its own direction stands for.
    sources: Vec<u32>,
    directions: Vec<(u8, i8)>,
    /// [family][point]: the place of its result, and the sign of a slope.
    picks: Vec<u32>,
    signs: Vec<i8>,
}

/// What is differentiated.
#[derive(Clone, Copy, PartialEq)]
enum Input {
    Scalar,
    /// A value for each family at each point, which changes sign with the direction as a slope does.
    Flux,
}

impl Laplacian {
    pub fn new(isa: Isa, unit: &Rc<Unit>) -> Self {
        let (lines, orbits) = (&unit.lines, &unit.orbits);
        let ends = running_totals(lines.lines.iter().map(|line| lines.length(line).next_multiple_of(TILE)));
        let starts = unit.split.line_starts(&ends);
        let (mut batches, mut sources, mut directions) = (Vec::new(), Vec::new(), Vec::new());
        let own = &lines.lines[starts[unit.holders.rank()]..starts[unit.holders.rank() + 1]];
        for batch in own.chunk_by(|a, b| a.family == b.family).flat_map(|family| family.chunks(BATCH)) {
            let (family, length, first) = (batch[0].family, lines.length(&batch[0]), sources.len());
            for line in batch {
                // The matrix has no columns for the padding, which may hold any point of the line.
                for j in 0..length.next_multiple_of(TILE) {
                    let (orbit, rotation) = orbits.at(orbits.place(&lines.point(line, j)));
                    let (family, sign) = lines.sources[rotation][family];
                    sources.push(orbit as u32);
                    directions.push((family as u8, sign as i8));
                }
            }
            batches.push(Batch { family, lines: batch.len(), values: first..sources.len() });
        }
        let located = (0..lines.families.len()).flat_map(|family| {
            orbits.orbits[unit.own.clone()].iter().map(move |orbit| lines.locate(family, &orbit.point))
        });
        let (mut picks, signs): (Vec<_>, _) =
            located.map(|(image, j)| ((ends[image.line] + j) as u32, image.sign as i8)).unzip();
        let starts: Vec<usize> = starts.iter().map(|&line| ends[line]).collect();
        let widest = size_of::<f64>() * lines.families.len().max(1);
        // SAFETY: `along_lines` always shares the points and then the results, so the two take turns.
        #[allow(unsafe_code)]
        let (points, results) = unsafe {
            let points = Exchange::in_shared_memory(&unit.holders, &unit.split.starts(), &mut sources, widest);
            (points, Exchange::in_shared_memory(&unit.holders, &starts, &mut picks, size_of::<f64>()))
        };
        Self {
            isa,
            unit: unit.clone(),
            matrices: lines.families.iter().map(|family| derivative_matrices(family.length, true)).collect(),
            batches,
            points,
            results,
            sources,
            directions,
            picks,
            signs,
        }
    }

    /// Differentiates what `points` holds along every line, times `scale(family)`.
    fn along_lines<T: Real>(
        &mut self,
        input: Input,
        order: usize,
        scale: impl Fn(usize) -> f64 + Sync,
    ) -> Picks<'_, T> {
        let (families, (isa, batches, matrices)) = (self.matrices.len(), (self.isa, &self.batches, &self.matrices));
        let (sources, directions) = (&self.sources, &self.directions);
        let points: &[T] = self.points.share(if input == Input::Flux { families } else { 1 });
        let start = |batch: usize| batches.get(batch).map_or(sources.len(), |batch| batch.values.start);
        threads::for_pieces(self.results.own::<T>(1), (batches.len(), start), 8 * sources.len(), |range, results| {
            for batch in &batches[range.clone()] {
                let (span, size) = (batch.values.clone(), batch.values.len() / TILE);
                with_scratch(size, |lines: &mut [Lanes<T>]| {
                    let values = cast_slice_mut::<_, T>(lines).iter_mut().zip(&sources[span.clone()]);
                    match input {
                        Input::Scalar => values.for_each(|(value, &place)| *value = points[place as usize]),
                        Input::Flux => {
                            values.zip(&directions[span.clone()]).for_each(|((value, &place), &(family, sign))| {
                                *value = T::of(sign.into()) * points[place as usize * families + usize::from(family)];
                            })
                        }
                    }
                    let view = View { outer: batch.lines, length: size / batch.lines, inner: 1 };
                    let results = cast_slice_mut(&mut results[span.start - start(range.start)..][..span.len()]);
                    matrices[batch.family][order - 1].apply_here(isa, view, lines, results, scale(batch.family));
                });
            }
        });
        let is_odd = (input == Input::Flux) != (order == 1);
        let points = self.unit.own.len();
        Picks { results: self.results.share(1), picks: &self.picks, signs: is_odd.then_some(&self.signs), points }
    }

    /// ∂_f^order q as [family][tile].
    fn derivatives<T: Real>(&mut self, order: usize, q: &[Lanes<T>], out: &mut [Lanes<T>]) {
        self.points.own(1).copy_from_slice(cast_slice::<_, T>(q));
        let picks = self.along_lines(Input::Scalar, order, |_| 1.0);
        out.fill(Lanes::default());
        out.chunks_exact_mut(q.len()).enumerate().for_each(|(family, out)| picks.add(family..family + 1, out));
    }

    /// out = scale Σ G_fg ∂_f ∂_g q
    pub fn apply<T: Real>(&mut self, coefficients: &DMatrix<f64>, scale: f64, q: &[Lanes<T>], out: &mut [Lanes<T>]) {
        let families = self.matrices.len();
        out.fill(Lanes::default());
        self.points.own(1).copy_from_slice(cast_slice::<_, T>(q));
        self.along_lines(Input::Scalar, 2, |family| scale * coefficients[(family, family)]).add(0..families, out);
        if (0..families).all(|f| (0..f).all(|g| coefficients[(f, g)] == 0.0)) {
            return;
        }
        with_scratch(families * q.len(), |slopes| {
            self.derivatives(1, q, slopes);
            let (slopes, points): (&[T], _) = (cast_slice(slopes), TILE * q.len());
            for (point, fluxes) in self.points.own::<T>(families).chunks_exact_mut(families).enumerate() {
                for (f, flux) in fluxes.iter_mut().enumerate() {
                    let others = (0..families).filter(|g| *g != f);
                    *flux = T::of(others.map(|g| coefficients[(f, g)] * slopes[g * points + point].into()).sum());
                }
            }
        });
        self.along_lines(Input::Flux, 1, |_| scale).add(0..families, out);
    }

    /// Σ weight q† ∂_a ∂_c q over this rank's points; for a ≠ c only if `mixed`. Only the mean of its images under
    /// the group is that of the whole mesh.
    pub fn curvature(&mut self, [q, back, weights]: [&[Lanes]; 3], mixed: bool) -> Matrix3<f64> {
        let (families, tiles) = (self.matrices.len(), q.len());
        let overlap = |a: &[Lanes], b: &[Lanes]| {
            a.iter()
                .zip(b)
                .zip(weights)
                .fold(Lanes::ZERO, |sum, ((a, b), weight)| sum.add_product(a.mul(*b), *weight))
                .sum()
        };
        let mut sums = DMatrix::zeros(families, families);
        with_scratch(2 * families * tiles, |scratch| {
            let (slopes, back_slopes) = scratch.split_at_mut(families * tiles);
            self.derivatives(2, q, slopes);
            (0..families).for_each(|f| sums[(f, f)] = overlap(&slopes[f * tiles..], back));
            if mixed {
                self.derivatives(1, q, slopes);
                self.derivatives(1, back, back_slopes);
                for (f, g) in (0..families * families).map(|i| (i / families, i % families)).filter(|(f, g)| f != g) {
                    sums[(f, g)] = -overlap(&slopes[f * tiles..], &back_slopes[g * tiles..]);
                }
            }
        });
        let entry = |a: usize, c: usize| {
            Matrix3::from_fn(|i, j| 0.5 * (f64::from((i, j) == (a, c)) + f64::from((i, j) == (c, a))))
        };
        Matrix3::from_fn(|a, c| self.unit.second_derivative(&entry(a, c)).dot(&sums))
    }
}

/// Derivatives along lines, as this rank's points find them.
struct Picks<'a, T> {
    results: &'a [T],
    picks: &'a [u32],
    signs: Option<&'a [i8]>,
    points: usize,
}

impl<T: Real> Picks<'_, T> {
    fn add(&self, families: Range<usize>, out: &mut [Lanes<T>]) {
        let out = &mut cast_slice_mut::<_, T>(out)[..self.points];
        threads::for_parts(out, 1, 4 * families.len() * self.points, |first, out| {
            let start = |family: usize| family * self.points + first;
            let picked = |family: usize| self.picks[start(family)..].iter().map(|&place| self.results[place as usize]);
            // The three families of most 3D cells take a single pass.
            if self.signs.is_none() && families == (0..3) {
                let sums = picked(0).zip(picked(1)).zip(picked(2)).map(|((a, b), c)| a + b + c);
                return out.iter_mut().zip(sums).for_each(|(out, sum)| *out = *out + sum);
            }
            for family in families.clone() {
                let pairs = out.iter_mut().zip(picked(family));
                match self.signs {
                    None => pairs.for_each(|(out, value)| *out = *out + value),
                    Some(signs) => pairs
                        .zip(&signs[start(family)..])
                        .for_each(|((out, value), &sign)| *out = *out + T::of(sign.into()) * value),
                }
            }
        });
    }
}
