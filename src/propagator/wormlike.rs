//! The operator of a wormlike block in spherical harmonics: A = −β u·∇ − w + M:uu + ∇²_u/(2λ).
//!
//! On the whole mesh, one pass differentiates across the planes, and a second does the rest a plane at a time, while it
//! is in cache. On an asymmetric unit, each tile takes its slopes from the lines.

use nalgebra::Vector3;

use super::bloch::Shiftable;
use super::linearised::{Forced, Forcing};
use super::{Generator, Norms, Spectrum, Workspace};
use crate::geometry::sphere::{gauss_legendre, tensor};
use crate::grid::{Derivatives, Extent};
use crate::parallel::meter::{self, Part};
use crate::parallel::threads::{self, Total};
use crate::parallel::{TILE, View};
use crate::simd::axis::Update;
use crate::simd::orientation::{self, Slope, WormlikeStep};
use crate::simd::{Arithmetic, Lanes, Real, Recurrence, Slice, with_scratch};

pub(super) struct Wormlike {
    beta: f64,
    diffusion: f64,
    /// An `orientation::Potential` for each tile.
    potential: Slice,
    /// −β ∇ is lower-triangular in the fractional slopes: its diagonal, and the rest as shares of that.
    drift: [f64; 3],
    skew: [f64; 3],
    pub spectrum: Spectrum,
}

pub(super) fn spectrum(extent: Extent, n_theta: usize, beta: f64, diffusion: f64, potential: [f64; 2]) -> Spectrum {
    // The eigenvalues of u_z among the kept harmonics are the Gauss nodes.
    let speed = beta * gauss_legendre(n_theta)[n_theta - 1].0;
    Spectrum {
        potential,
        damping: diffusion * (n_theta * (n_theta - 1)) as f64,
        drift: speed * extent.largest,
        // Only a q with weight beyond l = 0 drifts, and that weight decays.
        onset: 1.2 * diffusion,
        axis_share: [1.0, extent.edge_share()],
    }
}

/// The smallest and largest eigenvalue of a traceless tensor.
fn extreme_eigenvalues(m: [f64; 5]) -> [f64; 2] {
    let radius = (tensor::contract(&m, &m) / 6.0).sqrt();
    if radius < 1e-12 {
        return [0.0; 2];
    }
    let angle = (tensor::matrix(m).determinant() / (2.0 * radius.powi(3))).clamp(-1.0, 1.0).acos() / 3.0;
    [2.0 * radius * (angle + std::f64::consts::TAU / 3.0).cos(), 2.0 * radius * angle.cos()]
}

/// An `orientation::Potential` for each tile, from w and the five components of M.
pub(super) fn potential(work: &Workspace, w: impl Fn(usize) -> f64, m: impl Fn(usize) -> [f64; 5]) -> Slice {
    let mut potential = Slice::zeroed(6 * work.points.tiles());
    for (tile, own) in potential.chunks_exact_mut(6).zip(work.points.tile_points()) {
        for (lane, point) in own.enumerate() {
            let entries = orientation::potential(work.links.symmetry, w(point), tensor::entries(m(point)));
            tile.iter_mut().zip(entries).for_each(|(lanes, entry)| lanes.0[lane] = entry);
        }
    }
    potential
}

impl Wormlike {
    pub fn new(work: &Workspace, beta: f64, diffusion: f64) -> Self {
        let potential = Slice::zeroed(6 * work.points.tiles());
        Self { beta, diffusion, potential, drift: [0.0; 3], skew: [0.0; 3], spectrum: Spectrum::default() }
    }

    pub fn set_fields(&mut self, work: &Workspace, w: impl Fn(usize) -> f64, m: impl Fn(usize) -> [f64; 5]) {
        let (points, links) = (&work.points, &work.links);
        let mut range = [f64::MIN; 2];
        for (tile, own) in self.potential.chunks_exact_mut(6).zip(points.tile_points()) {
            for (lane, point) in own.enumerate() {
                let (w, m) = (w(point), m(point));
                let entries = orientation::potential(links.symmetry, w, tensor::entries(m));
                tile.iter_mut().zip(entries).for_each(|(lanes, entry)| lanes.0[lane] = entry);
                // The eigenvalues lie within this, so most points need not find them.
                let bound = (tensor::contract(&m, &m) * 2.0 / 3.0).sqrt();
                if !(w + bound < range[0] && bound - w < range[1]) {
                    let [low, high] = extreme_eigenvalues(m);
                    range = [range[0].max(w - low), range[1].max(high - w)];
                }
            }
        }
        points.holders.max_each(&mut range);
        let potential = [-range[0], range[1]];
        self.spectrum = spectrum(work.extent(1), links.n_theta(), self.beta, self.diffusion, potential);
        let (gradient, first) = (work.cell.gradient(), work.cell.first_axis());
        (0..points.dimension()).for_each(|axis| self.drift[axis] = -self.beta * gradient[(first + axis, axis)]);
        let share = |(i, axis): (usize, usize)| {
            if i < points.dimension() { gradient[(i, axis)] / gradient[(axis, axis)] } else { 0.0 }
        };
        self.skew = [(1, 0), (2, 0), (2, 1)].map(share);
    }
}

impl Wormlike {
    fn step_on_mesh<T: Real>(
        &self,
        work: &mut Workspace,
        step: Recurrence,
        [q, previous]: [&[Lanes<T>]; 2],
        out: &mut [Lanes<T>],
    ) -> Norms {
        let Workspace { derivatives, pool, links, isa, cell, .. } = work;
        let derivatives = derivatives.on_mesh();
        let space = derivatives.space.clone();
        let (shape, components) = (space.tiled_shape(), links.components());
        let (last, first_axis, scales) =
            (shape.len() - 1, cell.first_axis(), self.drift.map(|drift| drift * step.scale));
        let update = |axis: usize| Update { scale: scales[axis], add: false };
        // Slopes that cannot be taken within a plane. The first waits in `out`, which spares a slice its traffic.
        let first_waits = last > 0 || !space.tiled_line(0).is_local();
        if first_waits {
            derivatives.apply((0, 1), q, out, update(0));
        }
        let whole: [Option<Slice>; 3] = std::array::from_fn(|axis| {
            ((1..=last).contains(&axis) && !space.tiled_line(axis).is_local()).then(|| {
                let mut slope = pool.take(q.len());
                derivatives.apply((axis, 1), q, slope.typed_mut(), update(axis));
                slope
            })
        });
        let (tiles, rows) = (shape[last], if last == 2 { shape[1] } else { 1 });
        let (row, plane) = (tiles * components, rows * tiles * components);
        let (matrices, links, isa, norms) =
            ([0, 1, 2].map(|axis| derivatives.first(axis.min(last))), &*links, *isa, Total::new());
        threads::for_parts(out, plane, 4 * TILE * q.len(), |first_plane, out| {
            with_scratch(plane + row + orientation::scratch(links), |scratch| {
                let (across, scratch) = scratch.split_at_mut(plane);
                let (along, scratch) = scratch.split_at_mut(row);
                let mut sums = [0.0; 2];
                for (index, out) in out.chunks_exact_mut(row).enumerate() {
                    let (start, within) = (first_plane * plane + index * row, index % rows * row);
                    let span = start..start + row;
                    if last == 2 && whole[1].is_none() && within == 0 {
                        let view = View { outer: 1, length: rows, inner: row };
                        matrices[1].apply_here(isa, view, &q[start..start + plane], across, scales[1]);
                    }
                    if whole[last].is_none() && (last > 0 || !first_waits) {
                        let view = View { outer: 1, length: tiles, inner: components };
                        matrices[last].apply_here(isa, view, &q[span.clone()], along, scales[last]);
                    }
                    let mut slopes = [Slope::Zero; 3];
                    for axis in 0..=last {
                        slopes[first_axis + axis] = match &whole[axis] {
                            Some(slope) => Slope::In(&slope.typed()[span.clone()]),
                            None if axis == 0 && first_waits => Slope::Waiting,
                            None if axis == last => Slope::In(along),
                            None => Slope::In(&across[within..within + row]),
                        };
                    }
                    let [total, squares] = isa.run(WormlikeStep {
                        links,
                        recurrence: step,
                        diffusion: self.diffusion,
                        slopes,
                        skew: self.skew,
                        potential: &self.potential.as_chunks().0[start / components..],
                        q: &q[span.clone()],
                        ahead: plane,
                        previous: &previous[span],
                        out,
                        scratch,
                    });
                    sums = [sums[0] + total, sums[1] + squares];
                }
                norms.add(sums);
            });
        });
        pool.give(whole.into_iter().flatten());
        norms.value()
    }

    fn step_on_unit<T: Real>(
        &self,
        work: &mut Workspace,
        step: Recurrence,
        [q, previous]: [&[Lanes<T>]; 2],
        out: &mut [Lanes<T>],
    ) -> Norms {
        let Workspace { derivatives: Derivatives::Unit(unit), links, isa, cell, .. } = work else {
            unreachable!("`step` chose")
        };
        let (turner, rows) = unit.gradient(links.harmonics(), cell).of(q, step.follows, -self.beta * step.scale);
        let (n, links, isa, norms) = (links.components(), &*links, *isa, Total::new());
        threads::for_parts_of_both([(out, n), (rows, turner.stride)], 4 * TILE * q.len(), |first, out, rows| {
            with_scratch(turner.scratch() + orientation::scratch(links), |scratch| {
                let ((for_slopes, scratch), mut sums) = (scratch.split_at_mut(turner.scratch()), [0.0; 2]);
                for (tile, out) in (first..).zip(out.chunks_exact_mut(n)) {
                    let rows = &mut rows[(tile - first) * turner.stride..][..turner.stride];
                    let [total, squares] = isa.run(WormlikeStep {
                        links,
                        recurrence: step,
                        diffusion: self.diffusion,
                        slopes: turner.slopes(rows, for_slopes),
                        skew: [0.0; 3],
                        potential: &self.potential.as_chunks().0[tile..],
                        q: &q[tile * n..][..n],
                        ahead: n,
                        previous: &previous[tile * n..][..n],
                        out,
                        scratch,
                    });
                    sums = [sums[0] + total, sums[1] + squares];
                    // The next step will want these rows, and both are in the cache now.
                    turner.load(out, rows, for_slopes);
                }
                norms.add(sums);
            });
        });
        norms.value()
    }
}

impl<T: Real> Generator<T> for Wormlike {
    fn step(
        &mut self,
        work: &mut Workspace,
        step: Recurrence,
        q: &[Lanes<T>],
        previous: &[Lanes<T>],
        out: &mut [Lanes<T>],
    ) -> Norms {
        work.applications += 1;
        meter::time(Part::Operator, || match work.derivatives {
            Derivatives::Mesh(_) => self.step_on_mesh(work, step, [q, previous], out),
            Derivatives::Unit(_) => self.step_on_unit(work, step, [q, previous], out),
        })
    }
}

/// out += (direction·u) q, in the axes of the harmonics.
pub(crate) fn add_times_u<T: Real>(work: &Workspace, direction: &Vector3<f64>, q: &[Lanes<T>], out: &mut [Lanes<T>]) {
    add_local(work, Forcing { scale: 0.0, potential: &[], q, shift: *direction, other: q }, out);
}

/// out += scale · (M:uu − w) q + (shift·u) other. An empty potential is zero.
fn add_local<T: Real>(work: &Workspace, forcing: Forcing<T>, out: &mut [Lanes<T>]) {
    let Forcing { scale, potential, q, shift, other } = forcing;
    let isa = work.isa;
    let links = &work.links;
    let n = links.components();
    threads::for_parts(out, n, 4 * TILE * q.len(), |first, out| {
        with_scratch(4 * n + orientation::scratch(links), |scratch: &mut [Lanes<T>]| {
            let (copies, scratch) = scratch.split_at_mut(4 * n);
            let (previous, fluxes) = copies.split_at_mut(n);
            for (tile, out) in (first..).zip(out.chunks_exact_mut(n)) {
                // The kernel adds u·flux and the potential's part to the previous term.
                previous.copy_from_slice(out);
                let mut slopes = [Slope::Zero; 3];
                for (axis, flux) in fluxes.chunks_exact_mut(n).enumerate().filter(|(axis, _)| shift[*axis] != 0.0) {
                    let share = Lanes::of(shift[axis]);
                    flux.iter_mut().zip(&other[tile * n..]).for_each(|(flux, q)| *flux = q.mul(share));
                    slopes[axis] = Slope::In(flux);
                }
                isa.run(WormlikeStep {
                    links,
                    recurrence: Recurrence { scale, shift: 0.0, carry: 1.0, follows: false },
                    diffusion: 0.0,
                    slopes,
                    skew: [0.0; 3],
                    potential: potential.as_chunks().0.get(tile..=tile).unwrap_or(&[[Lanes::ZERO; 6]]),
                    q: &q[tile * n..][..n],
                    ahead: n,
                    previous,
                    out,
                    scratch,
                });
            }
        });
    });
}

impl Forced for Wormlike {
    fn add_forcing<T: Real>(&self, work: &mut Workspace, forcing: Forcing<T>, out: &mut [Lanes<T>]) {
        let shift = -self.beta * forcing.shift;
        meter::time(Part::Operator, || add_local(work, Forcing { shift, ..forcing }, out));
    }
}

/// −β u·(∇ + iκ) = −β u·∇ − i β κ·u
impl Shiftable for Wormlike {
    fn shifted_spectrum(&self, shift: &Vector3<f64>) -> Spectrum {
        Spectrum { drift: self.spectrum.drift + self.beta * shift.norm(), ..self.spectrum }
    }

    fn decay(&self, _: &Vector3<f64>) -> f64 {
        0.0
    }

    fn add_drift<T: Real>(&self, work: &mut Workspace, shift: &Vector3<f64>, q: &[Lanes<T>], out: &mut [Lanes<T>]) {
        add_times_u(work, &(-self.beta * shift), q, out);
    }
}
