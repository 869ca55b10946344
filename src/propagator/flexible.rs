//! The operator of a Gaussian block: A = b²∇² − w.

use super::schemes::Imex;
use super::{Generator, Norms, Spectrum, Workspace, axis_wavenumber};
use crate::model::Cell;
use crate::parallel::meter::{self, Part};
use crate::simd::axis::Update;
use crate::simd::pointwise::FlexibleStep;
use crate::simd::{Arithmetic, Lanes, Real, Recurrence, Slice};
use crate::space::Fourier;

pub(super) struct Flexible {
    b: f64,
    w: Slice,
    /// b²∇² = Σ metric[a][c] ∂_a ∂_c in fractional coordinates.
    metric: [[f64; 3]; 3],
    pub spectrum: Spectrum,
    /// For the implicit steps of BDF4.
    fourier: Option<Fourier>,
}

pub(super) fn spectrum(cell: &Cell, mesh: &[usize], b: f64, potential: [f64; 2]) -> Spectrum {
    let waves: Vec<f64> = mesh.iter().map(|n| (n / 2) as f64).collect();
    let largest = cell.largest_wavenumber(&waves);
    let share = (axis_wavenumber(&cell.gradient(), &waves) / largest.max(f64::MIN_POSITIVE)).powi(2);
    Spectrum { potential, damping: (b * largest).powi(2), axis_share: [share, 0.0], ..Spectrum::default() }
}

impl Flexible {
    pub fn new(work: &Workspace, b: f64) -> Self {
        let w = Slice::zeroed(work.space.tiles());
        Self { b, w, metric: [[0.0; 3]; 3], spectrum: Spectrum::default(), fourier: None }
    }

    pub fn set_field(&mut self, work: &Workspace, w: impl Fn(usize) -> f64) {
        work.space.fill_tiles(&mut self.w, &w);
        let extremes = |[high, low]: [f64; 2], w: f64| [high.max(w), low.max(-w)];
        let mut range = (0..work.space.points()).map(w).fold([f64::MIN; 2], extremes);
        work.space.holders.max_each(&mut range);
        self.spectrum = spectrum(&work.cell, work.space.mesh(), self.b, [-range[0], range[1]]);
        let gradient = work.cell.gradient();
        self.metric = (self.b * self.b * gradient.transpose() * gradient).into();
    }

    fn laplacian<T: Real>(&self, work: &mut Workspace, scale: f64, q: &[Lanes<T>], out: &mut [Lanes<T>]) {
        let Workspace { space, derivatives, pool, .. } = work;
        for axis in 0..space.dimension() {
            let update = Update { scale: scale * self.metric[axis][axis], add: axis > 0 };
            derivatives.apply(space, (axis, 2), q, out, update);
        }
        for axis in 1..space.dimension() {
            let mut skewed = (0..axis).filter(|&other| self.metric[axis][other] != 0.0).peekable();
            if skewed.peek().is_some() {
                let mut slope = pool.take(q.len());
                for (count, other) in skewed.enumerate() {
                    let update = Update { scale: 2.0 * self.metric[axis][other], add: count > 0 };
                    derivatives.apply(space, (other, 1), q, slope.typed_mut(), update);
                }
                derivatives.apply(space, (axis, 1), slope.typed(), out, Update { scale, add: true });
                pool.give([slope]);
            }
        }
    }
}

impl<T: Real> Generator<T> for Flexible {
    fn step(
        &mut self,
        work: &mut Workspace,
        step: Recurrence,
        q: &[Lanes<T>],
        previous: &[Lanes<T>],
        out: &mut [Lanes<T>],
    ) -> Norms {
        meter::time(Part::Operator, || {
            self.laplacian(work, step.scale, q, out);
            work.isa.run(FlexibleStep { recurrence: step, w: &self.w, q, previous, out })
        })
    }
}

impl Imex for Flexible {
    fn explicit(&mut self, _: &mut Workspace, q: &[Lanes], out: &mut [Lanes]) {
        for ((out, q), w) in out.iter_mut().zip(q).zip(self.w.iter()) {
            *out = Lanes::ZERO.sub(w.mul(*q));
        }
    }

    fn solve(&mut self, work: &mut Workspace, h: f64, q: &mut [Lanes]) {
        let fourier = self.fourier.get_or_insert_with(|| Fourier::new(&work.space, 1));
        let metric = self.metric.map(|row| row.map(|entry| h * entry * std::f64::consts::TAU.powi(2)));
        fourier.filter_tiles(q, |_, mode, amplitude| {
            let odd = [0, 1, 2].map(|a| if mode.nyquist[a] { 0.0 } else { f64::from(mode.index[a]) });
            let row = |a: usize| {
                metric[a][a] * f64::from(mode.index[a]).powi(2)
                    + (0..a).map(|c| 2.0 * metric[a][c] * odd[a] * odd[c]).sum::<f64>()
            };
            amplitude[0] /= 1.0 + row(0) + row(1) + row(2);
        });
    }
}
