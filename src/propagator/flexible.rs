//! The operator of a Gaussian block: A = b²∇² − w.

use nalgebra::{DMatrix, Vector3};

use super::bloch::Shiftable;
use super::linearised::{Forced, Forcing};
use super::splitting::Imex;
use super::{Generator, Norms, Spectrum, Workspace};
use crate::grid::{Derivatives, Extent, Fourier, Storage};
use crate::parallel::meter::{self, Part};
use crate::simd::axis::Update;
use crate::simd::pointwise::FlexibleStep;
use crate::simd::{Arithmetic, Lanes, Real, Recurrence, Slice};

pub(super) struct Flexible {
    b: f64,
    w: Slice,
    /// b²∇² = Σ metric[a][c] ∂_a ∂_c in fractional coordinates.
    metric: [[f64; 3]; 3],
    /// The same among the families of lines of a unit.
    line_metric: DMatrix<f64>,
    pub spectrum: Spectrum,
    /// For the implicit steps of BDF4.
    fourier: Option<Fourier>,
}

pub(super) fn spectrum(extent: Extent, b: f64, potential: [f64; 2]) -> Spectrum {
    let (damping, axis_share) = ((b * extent.largest).powi(2), [extent.edge_share().powi(2), 0.0]);
    Spectrum { potential, damping, axis_share, ..Spectrum::default() }
}

impl Flexible {
    pub fn new(work: &Workspace, b: f64) -> Self {
        let w = Slice::zeroed(work.points.tiles());
        Self {
            b,
            w,
            metric: [[0.0; 3]; 3],
            line_metric: DMatrix::default(),
            spectrum: Spectrum::default(),
            fourier: None,
        }
    }

    pub fn set_field(&mut self, work: &Workspace, w: impl Fn(usize) -> f64) {
        work.points.fill_tiles(&mut self.w, &w);
        let extremes = |[high, low]: [f64; 2], w: f64| [high.max(w), low.max(-w)];
        let mut range = (0..work.points.count()).map(w).fold([f64::MIN; 2], extremes);
        work.points.holders.max_each(&mut range);
        self.spectrum = spectrum(work.extent(2), self.b, [-range[0], range[1]]);
        let gradient = work.cell.gradient();
        self.metric = (self.b * self.b * gradient.transpose() * gradient).into();
        if let Storage::Unit(unit) = &work.points.storage {
            self.line_metric = unit.second_derivative(&self.metric.into());
        }
    }

    fn laplacian<T: Real>(&self, work: &mut Workspace, scale: f64, q: &[Lanes<T>], out: &mut [Lanes<T>]) {
        let Workspace { points, derivatives, pool, .. } = work;
        let derivatives = match derivatives {
            Derivatives::Mesh(derivatives) => derivatives,
            Derivatives::Unit(unit) => return unit.laplacian().apply(&self.line_metric, scale, q, out),
        };
        for axis in 0..points.dimension() {
            let update = Update { scale: scale * self.metric[axis][axis], add: axis > 0 };
            derivatives.apply((axis, 2), q, out, update);
        }
        for axis in 1..points.dimension() {
            let mut skewed = (0..axis).filter(|&other| self.metric[axis][other] != 0.0).peekable();
            if skewed.peek().is_some() {
                let mut slope = pool.take(q.len());
                for (count, other) in skewed.enumerate() {
                    let update = Update { scale: 2.0 * self.metric[axis][other], add: count > 0 };
                    derivatives.apply((other, 1), q, slope.typed_mut(), update);
                }
                derivatives.apply((axis, 1), slope.typed(), out, Update { scale, add: true });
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

/// b²(∇ + iκ)² = b²∇² + 2i b² κ·∇ − b²κ²
impl Shiftable for Flexible {
    fn shifted_spectrum(&self, shift: &Vector3<f64>) -> Spectrum {
        Spectrum { damping: (self.spectrum.damping.sqrt() + self.b * shift.norm()).powi(2), ..self.spectrum }
    }

    fn decay(&self, shift: &Vector3<f64>) -> f64 {
        self.b * self.b * shift.norm_squared()
    }

    fn add_drift<T: Real>(&self, work: &mut Workspace, shift: &Vector3<f64>, q: &[Lanes<T>], out: &mut [Lanes<T>]) {
        let scales = 2.0 * self.b * self.b * work.cell.gradient().tr_mul(shift);
        for (axis, &scale) in scales.iter().enumerate().filter(|(_, scale)| **scale != 0.0) {
            work.derivatives.on_mesh().apply((axis, 1), q, out, Update { scale, add: true });
        }
    }
}

/// δA = −δw
impl Forced for Flexible {
    fn add_forcing<T: Real>(&self, work: &mut Workspace, forcing: Forcing<T>, out: &mut [Lanes<T>]) {
        let factor = Lanes::splat(-forcing.scale);
        for ((out, q), w) in out.iter_mut().zip(forcing.q).zip(forcing.potential) {
            *out = out.add_product(w.mul(factor).cast(), *q);
        }
        self.add_drift(work, &forcing.shift, forcing.other, out);
    }
}

impl Imex for Flexible {
    fn explicit(&mut self, _: &mut Workspace, q: &[Lanes], out: &mut [Lanes]) {
        for ((out, q), w) in out.iter_mut().zip(q).zip(self.w.iter()) {
            *out = Lanes::ZERO.sub(w.mul(*q));
        }
    }

    fn solve(&mut self, work: &mut Workspace, h: f64, q: &mut [Lanes]) {
        let fourier = self.fourier.get_or_insert_with(|| Fourier::new(&work.points, 1));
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
