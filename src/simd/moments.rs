//! Averages over orientation of forward(u) backward(−u), times u or uu.

#![allow(unsafe_code, clippy::needless_range_loop)]

use super::links::{Link, Links, Neighbours, Order, at, by_order};
use super::{Arithmetic, Kernel, Lanes, Vector};
use crate::model::SiteSymmetry;
use crate::parallel::TILE;

/// A harmonic of degree l changes by this factor when u is reversed.
#[inline(always)]
fn parity(l: usize) -> f64 {
    if l.is_multiple_of(2) { 1.0 } else { -1.0 }
}

/// moments += weight · ⟨uu forward backward⟩ on consecutive tiles, as xx, yy, zz, xy, xz, yz. The trace is the density.
pub(crate) struct Moments<'a> {
    pub links: &'a Links,
    pub weight: f64,
    pub forward: &'a [Lanes],
    pub backward: &'a [Lanes],
    pub moments: &'a mut [[Lanes; 6]],
}

impl Kernel for Moments<'_> {
    type Real = f64;
    type Output = ();

    #[inline(always)]
    fn run<V: Vector<Real = f64>>(self) {
        match self.links.symmetry {
            SiteSymmetry::None => self.tiles::<V, true, true>(),
            SiteSymmetry::Mirror => self.tiles::<V, true, false>(),
            SiteSymmetry::Axial => self.tiles::<V, false, true>(),
        }
    }
}

impl Moments<'_> {
    #[inline(always)]
    fn tiles<V: Vector<Real = f64>, const PLANAR: bool, const AXIAL: bool>(self) {
        let (links, n, n_theta) = (self.links.all::<f64>(), self.links.components(), self.links.n_theta());
        let tiles = self.forward.chunks_exact(n).zip(self.backward.chunks_exact(n));
        for ((forward, backward), moments) in tiles.zip(self.moments) {
            let mut density = V::of(0.0);
            for ((&(l, _), a), b) in self.links.harmonics().iter().zip(forward).zip(backward) {
                density = density.add_product(V::load(a).mul(V::of(parity(l))), V::load(b));
            }
            let mut totals = [Lanes::ZERO; 6];
            for register in 0..V::REGISTERS {
                let (zero, pair) = (V::Register::of(0.0), [forward, backward]);
                let mut sums = [zero; 6];
                // The sign changes with each degree, and once more as the backward propagator's u is reversed.
                for (l, degree) in self.links.degrees.iter().enumerate().rev() {
                    match l + 1 < n_theta {
                        true => {
                            add_products::<V, PLANAR, AXIAL, true>(&links[degree.clone()], pair, register, &mut sums)
                        }
                        false => {
                            add_products::<V, PLANAR, AXIAL, false>(&links[degree.clone()], pair, register, &mut sums)
                        }
                    }
                    for sum in &mut sums {
                        *sum = zero.sub(*sum);
                    }
                }
                for place in 0..6 {
                    V::store_register(&mut totals[place], register, sums[place]);
                }
            }
            // The density gives what is left of the trace.
            let rest = density.lanes().sub(totals[0]).sub(totals[1]).sub(totals[2]);
            if PLANAR {
                totals[2] = rest;
            } else {
                totals[..2].fill(rest.mul(Lanes::splat(0.5)));
            }
            for place in 0..6 {
                moments[place] =
                    V::load(&moments[place]).add_product(V::of(self.weight), V::load(&totals[place])).lanes();
            }
        }
    }
}

/// Adds one degree of (u_i forward)(u_j backward), for a pair of whole tiles.
#[inline(always)]
fn add_products<V: Vector<Real = f64>, const PLANAR: bool, const AXIAL: bool, const ABOVE: bool>(
    degree: &[Link<f64>],
    [forward, backward]: [&[Lanes]; 2],
    register: usize,
    sums: &mut [V::Register; 6],
) {
    // (i, j, the place of ⟨u_i u_j⟩)
    let entries: &[(usize, usize, usize)] = match (PLANAR, AXIAL) {
        (true, true) => &[(0, 0, 0), (1, 1, 1), (0, 1, 3), (0, 2, 4), (1, 2, 5)],
        (true, false) => &[(0, 0, 0), (1, 1, 1), (0, 1, 3)],
        (false, _) => &[(2, 2, 2)],
    };
    for link in degree {
        V::prefetch(at(forward.as_ptr(), link.place).wrapping_add(forward.len() + register));
        V::prefetch(at(backward.as_ptr(), link.place).wrapping_add(forward.len() + register));
        // SAFETY: the caller cut both to a tile.
        let (a, b) = unsafe { (Neighbours::<V>::of(link, forward), Neighbours::<V>::of(link, backward)) };
        by_order!(link, PLANAR, |order| {
            let a = a.times_u::<PLANAR, AXIAL, ABOVE>(order, register);
            let b = b.times_u::<PLANAR, AXIAL, ABOVE>(order, register);
            for &(i, j, place) in entries {
                for part in 0..order.parts() {
                    sums[place] = sums[place].add_product(a[part][i], b[part][j]);
                }
            }
        });
    }
}

/// Σ over points of ⟨u forward backward⟩.
pub(crate) struct Current<'a> {
    pub links: &'a Links,
    pub forward: &'a [Lanes],
    pub backward: &'a [Lanes],
}

impl Kernel for Current<'_> {
    type Real = f64;
    type Output = [f64; 3];

    #[inline(always)]
    fn run<V: Vector<Real = f64>>(self) -> [f64; 3] {
        match self.links.symmetry {
            SiteSymmetry::None => self.tiles::<V, true, true>(),
            SiteSymmetry::Mirror => self.tiles::<V, true, false>(),
            SiteSymmetry::Axial => self.tiles::<V, false, true>(),
        }
    }
}

impl Current<'_> {
    #[inline(always)]
    fn tiles<V: Vector<Real = f64>, const PLANAR: bool, const AXIAL: bool>(self) -> [f64; 3] {
        let (links, n, n_theta) = (self.links.all::<f64>(), self.links.components(), self.links.n_theta());
        let mut sums = [[V::Register::of(0.0); 3]; 2];
        for (forward, backward) in self.forward.chunks_exact(n).zip(self.backward.chunks_exact(n)) {
            for (l, degree) in self.links.degrees[..n_theta].iter().enumerate() {
                let sign = V::Register::of(-parity(l));
                for link in &links[degree.clone()] {
                    // SAFETY: `backward` is a tile.
                    let neighbours = unsafe { Neighbours::<V>::of(link, backward) };
                    by_order!(link, PLANAR, |order| for register in 0..V::REGISTERS {
                        let turned = match l + 1 < n_theta {
                            true => neighbours.times_u::<PLANAR, AXIAL, true>(order, register),
                            false => neighbours.times_u::<PLANAR, AXIAL, false>(order, register),
                        };
                        for part in 0..order.parts() {
                            let value =
                                V::load_register(&forward[link.place as usize / TILE + part], register).mul(sign);
                            for i in 0..3 {
                                sums[part][i] = sums[part][i].add_product(turned[part][i], value);
                            }
                        }
                    });
                }
            }
        }
        let mut totals = [Lanes::ZERO; 3];
        for i in 0..3 {
            V::store_register(&mut totals[i], 0, sums[0][i].add(sums[1][i]));
        }
        [totals[0].sum(), totals[1].sum(), totals[2].sum()]
    }
}
