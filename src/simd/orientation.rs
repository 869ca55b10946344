//! The part of the wormlike operator that acts on orientation.
//!
//! With V = u q kept to one degree higher, M:uu q − β u·∇q = u·(M V − β ∇q) exactly. So it needs only the sparse
//! product with u: once for that flux, and once more for the result. As u·u = 1, a multiple of I moves from M into
//! the potential, which clears M_zz; or, about an axis, all but M_zz.

#![allow(unsafe_code, clippy::needless_range_loop)]

use super::links::{DOWN, LEVEL, Link, Links, Neighbours, Order, SLOT, UP, at, by_order};
use super::{Arithmetic, Kernel, Lanes, Real, Recurrence, Vector};
use crate::model::SiteSymmetry;

/// The potential, then M_xx, M_yy, M_xy, M_xz and M_yz; about an axis, the potential and M_zz.
pub(crate) type Potential<T = Lanes> = [T; 6];

/// From w and the entries xx, yy, zz, xy, xz, yz of M.
pub(crate) fn potential(symmetry: SiteSymmetry, w: f64, [xx, yy, zz, xy, xz, yz]: [f64; 6]) -> Potential<f64> {
    match symmetry {
        SiteSymmetry::Axial => [xx - w, zz - xx, 0.0, 0.0, 0.0, 0.0],
        SiteSymmetry::None | SiteSymmetry::Mirror => [zz - w, xx - zz, yy - zz, xy, xz, yz],
    }
}

/// Where the derivative along a direction lies, times the recurrence's scale and its own share of −β ∇.
#[derive(Clone, Copy)]
pub(crate) enum Slope<'a, T> {
    /// The cell lacks this direction.
    Zero,
    /// In the output, until the result replaces it.
    Waiting,
    In(&'a [Lanes<T>]),
}

/// One [`Recurrence`] step of the wormlike operator on consecutive tiles. Gives Σ out_00 and Σ out².
pub(crate) struct WormlikeStep<'a, T> {
    pub links: &'a Links,
    pub recurrence: Recurrence,
    pub diffusion: f64,
    pub slopes: [Slope<'a, T>; 3],
    /// The shares of the first slope in y and z, and of the second in z. An oblique cell has them.
    pub skew: [f64; 3],
    pub potential: &'a [Potential],
    pub q: &'a [Lanes<T>],
    /// How many entries further on the caller will read q next.
    pub ahead: usize,
    pub previous: &'a [Lanes<T>],
    pub out: &'a mut [Lanes<T>],
    pub scratch: &'a mut [Lanes<T>],
}

/// The entries of scratch that a step needs.
pub(crate) fn scratch(links: &Links) -> usize {
    links.scratch() + links.components()
}

impl<T: Real> Kernel for WormlikeStep<'_, T> {
    type Real = T;
    type Output = [f64; 2];

    #[inline(always)]
    fn run<V: Vector<Real = T>>(self) -> [f64; 2] {
        match (self.links.symmetry, self.skew != [0.0; 3]) {
            (SiteSymmetry::None, false) => self.tiles::<V, true, true, false>(),
            (SiteSymmetry::None, true) => self.tiles::<V, true, true, true>(),
            (SiteSymmetry::Mirror, _) => self.tiles::<V, true, false, true>(),
            (SiteSymmetry::Axial, _) => self.tiles::<V, false, true, false>(),
        }
    }
}

impl<T: Real> WormlikeStep<'_, T> {
    /// A degree of the result follows as soon as the flux above it is known, so that three degrees of flux suffice.
    #[inline(always)]
    fn tiles<V: Vector<Real = T>, const PLANAR: bool, const AXIAL: bool, const OBLIQUE: bool>(self) -> [f64; 2] {
        let (links, n, n_theta) = (self.links.all::<T>(), self.links.components(), self.links.n_theta());
        let Recurrence { scale, shift, carry, .. } = self.recurrence;
        let (zeros, fluxes) = self.scratch[..scratch(self.links)].split_at_mut(n);
        if self.slopes[if PLANAR { 0 } else { 2 }..if AXIAL { 3 } else { 2 }]
            .iter()
            .any(|slope| matches!(slope, Slope::Zero))
        {
            zeros.fill(Lanes::default());
        }
        let (mut total, mut squares) = (V::of(0.0), V::of(0.0));
        for (index, out) in self.out.chunks_exact_mut(n).enumerate() {
            let span = index * n..(index + 1) * n;
            let mut tile = Tile::<V, PLANAR, AXIAL, OBLIQUE> {
                q: &self.q[span.clone()],
                ahead: self.q.as_ptr().wrapping_add(span.start + self.ahead),
                previous: &self.previous[span.clone()],
                out: out.as_mut_ptr(),
                fluxes: fluxes.as_mut_ptr(),
                slopes: [zeros.as_ptr(); 3],
                skew: self.skew.map(T::of),
                potential: [Lanes::default(); 6],
            };
            for i in 0..6 {
                V::prefetch(self.potential.as_ptr().wrapping_add(index + 1).cast::<Lanes>().wrapping_add(i));
                let entry = self.potential[index][i].sub(Lanes::splat(if i == 0 { shift } else { 0.0 }));
                tile.potential[i] = entry.mul(Lanes::splat(scale)).cast();
            }
            for i in 0..3 {
                match self.slopes[i] {
                    Slope::Zero => {}
                    Slope::Waiting => tile.slopes[i] = tile.out,
                    Slope::In(slope) => tile.slopes[i] = slope[span.clone()].as_ptr(),
                }
            }
            let mut below: &[Link<T>] = &[];
            for (l, degree) in self.links.degrees.iter().enumerate() {
                let degree = &links[degree.clone()];
                match n_theta - l {
                    0 => tile.flux::<false, false>(degree),
                    1 => tile.flux::<true, false>(degree),
                    _ => tile.flux::<true, true>(degree),
                }
                let decay = scale * self.diffusion * (l * l - l) as f64;
                squares = tile.finish(below, V::load(&tile.potential[0]).sub(V::of(decay)), V::of(carry), squares);
                below = degree;
            }
            total = total.add(V::load(&out[0]));
        }
        [total.lanes().sum(), squares.lanes().sum()]
    }
}

/// A step on one tile. SAFETY, throughout: `fluxes` is the links' scratch, and every other array but `ahead` has
/// an entry for each of their components. So a link's places lie within them.
struct Tile<'a, V: Vector, const PLANAR: bool, const AXIAL: bool, const OBLIQUE: bool> {
    q: &'a [Lanes<V::Real>],
    ahead: *const Lanes<V::Real>,
    previous: &'a [Lanes<V::Real>],
    out: *mut Lanes<V::Real>,
    /// In each slot, what the cosine and sine of m + 1, m − 1 and m take from that link.
    fluxes: *mut Lanes<V::Real>,
    slopes: [*const Lanes<V::Real>; 3],
    skew: [V::Real; 3],
    potential: Potential<Lanes<V::Real>>,
}

impl<V: Vector, const PLANAR: bool, const AXIAL: bool, const OBLIQUE: bool> Tile<'_, V, PLANAR, AXIAL, OBLIQUE> {
    /// Finds M V − β ∇q for one degree. q may or may not `HOLD` that degree, and the one `ABOVE`.
    #[inline(always)]
    fn flux<const HOLD: bool, const ABOVE: bool>(&self, degree: &[Link<V::Real>]) {
        for link in degree {
            by_order!(link, PLANAR, |order| self.link_flux::<HOLD, ABOVE>(link, order));
        }
    }

    #[inline(always)]
    fn link_flux<const HOLD: bool, const ABOVE: bool>(&self, link: &Link<V::Real>, order: Order) {
        let (neighbours, slot) = (unsafe { Neighbours::<V>::of(link, self.q) }, at(self.fluxes, link.slot));
        let slopes = [at(self.slopes[0], link.place), at(self.slopes[1], link.place), at(self.slopes[2], link.place)];
        for register in 0..V::REGISTERS {
            let v = neighbours.times_u::<PLANAR, AXIAL, ABOVE>(order, register);
            let mut flux = [[V::Register::of(0.0); 3]; 2];
            for part in 0..if HOLD { order.parts() } else { 0 } {
                let flux = &mut flux[part];
                for i in if PLANAR { 0 } else { 2 }..if AXIAL { 3 } else { 2 } {
                    flux[i] = V::load_register(unsafe { &*slopes[i].add(part) }, register);
                }
                if OBLIQUE {
                    let [yx, zx, zy] = self.skew;
                    flux[2] = flux[2]
                        .add_product(V::Register::splat(zx), flux[0])
                        .add_product(V::Register::splat(zy), flux[1]);
                    flux[1] = flux[1].add_product(V::Register::splat(yx), flux[0]);
                }
            }
            // (i, j, the entry of the potential that is M_ij)
            let entries: &[(usize, usize, usize)] = match (PLANAR, AXIAL) {
                (true, true) => &[(0, 0, 1), (1, 1, 2), (0, 1, 3), (0, 2, 4), (1, 2, 5)],
                (true, false) => &[(0, 0, 1), (1, 1, 2), (0, 1, 3)],
                (false, _) => &[(2, 2, 1)],
            };
            for &(i, j, entry) in entries {
                let m = V::load_register(&self.potential[entry], register);
                for part in 0..order.parts() {
                    flux[part][i] = flux[part][i].add_product(m, v[part][j]);
                    if i != j {
                        flux[part][j] = flux[part][j].add_product(m, v[part][i]);
                    }
                }
            }
            let [[xc, yc, zc], [xs, ys, zs]] = flux;
            let values = match order {
                Order::Zero => [xc, yc, xc, yc, zc, zc],
                Order::One | Order::Higher => [xc.sub(ys), xs.add(yc), xc.add(ys), xs.sub(yc), zc, zs],
            };
            for i in 0..SLOT {
                // With m = 0, entry 2 stands in for missing neighbours, and nothing reads the last two sines.
                if (if i < 4 { PLANAR } else { AXIAL }) && (order != Order::Zero || i < 2 || i % 2 == 0) {
                    V::store_register(unsafe { &mut *slot.add(i) }, register, values[i]);
                }
            }
        }
    }

    /// Writes one degree of the result, and adds its squares.
    #[inline(always)]
    fn finish(&self, degree: &[Link<V::Real>], diagonal: V, carry: V, mut squares: V) -> V {
        for link in degree {
            squares = match PLANAR && link.m > 0 {
                true => self.finish_link::<2>(link, diagonal, carry, squares),
                false => self.finish_link::<1>(link, diagonal, carry, squares),
            };
        }
        squares
    }

    #[inline(always)]
    fn finish_link<const PARTS: usize>(&self, link: &Link<V::Real>, diagonal: V, carry: V, mut squares: V) -> V {
        let (q, previous) = (at(self.q.as_ptr(), link.place), at(self.previous.as_ptr(), link.place));
        let (out, ahead, next) = (at(self.out, link.place), at(self.ahead, link.place), self.q.len());
        let mut sums = [diagonal; PARTS];
        for part in 0..PARTS {
            sums[part] =
                unsafe { diagonal.mul(V::load(&*q.add(part))).add_product(carry, V::load(&*previous.add(part))) };
            // Two entries in single precision share a cache line.
            if part == 0 || size_of::<V::Real>() == size_of::<f64>() {
                V::prefetch(out.wrapping_add(next + part));
                V::prefetch(previous.wrapping_add(next + part));
                V::prefetch(ahead.wrapping_add(part));
            }
        }
        for side in [DOWN, UP, LEVEL] {
            let exists = if side == LEVEL { AXIAL } else { PLANAR && (side == UP || PARTS == 2) };
            for k in 0..if exists { 2 } else { 0 } {
                let (weight, flux) = (V::splat(link.weights[side][k]), at(self.fluxes, link.slots[side][k]));
                for part in 0..PARTS {
                    sums[part] = sums[part].add_product(weight, V::load(unsafe { &*flux.add(2 * side + part) }));
                }
            }
        }
        for part in 0..PARTS {
            squares = squares.add_product(sums[part], sums[part]);
            // The slope that waited here has been read.
            unsafe { out.add(part).write(sums[part].lanes()) };
        }
        squares
    }
}
