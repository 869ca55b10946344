//! Which real spherical harmonics a propagator holds, and how u couples them.

#![allow(unsafe_code, clippy::needless_range_loop)]

use std::any::Any;
use std::ops::Range;

use super::{Arithmetic, Lanes, Real, Vector};
use crate::model::SiteSymmetry;
use crate::parallel::TILE;

/// The neighbours of a link are at m − 1, m + 1 and m, each for l − 1 and l + 1.
pub(super) const DOWN: usize = 0;
pub(super) const UP: usize = 1;
pub(super) const LEVEL: usize = 2;

/// The entries that a kernel may keep for a link. It has such a slot for each link of three successive degrees.
pub(super) const SLOT: usize = 6;

/// The cosine and sine harmonics of one (l, m). Places count single numbers, which addresses can scale for free.
#[derive(Debug, Clone, Copy)]
pub(super) struct Link<T> {
    /// The matrix elements of u to its neighbours. A missing one has 0, and the place of any that exists.
    pub weights: [[T; 2]; 3],
    /// The places of the neighbours in a tile of q, and of their slots.
    pub neighbours: [[u32; 2]; 3],
    pub slots: [[u32; 2]; 3],
    /// Its own places. The sine follows the cosine, if m > 0.
    pub place: u32,
    pub slot: u32,
    pub m: u32,
}

pub(crate) struct Links {
    pub symmetry: SiteSymmetry,
    /// The l and the signed m, negative for a sine, of each component.
    harmonics: Vec<(usize, isize)>,
    /// The links of all degrees up to n_theta, one more than q holds, in both precisions.
    links: (Vec<Link<f64>>, Vec<Link<f32>>),
    pub(super) degrees: Vec<Range<usize>>,
}

impl Links {
    /// `element((l, m), (other l, other m))` is the matrix element of u_x or u_z between two cosine harmonics.
    pub fn new(
        n_theta: usize,
        (symmetry, highest_order): (SiteSymmetry, usize),
        element: impl Fn((usize, usize), (usize, usize)) -> f64,
    ) -> Self {
        let keeps = move |l: usize, m: usize| m <= l.min(highest_order) && symmetry.keeps(l, m);
        let orders = |l: usize| (0..=l).filter(move |&m| keeps(l, m));
        let parts = |l: usize, m: isize| [(l, m), (l, -m)].into_iter().take(1 + usize::from(m > 0));
        let harmonics: Vec<_> = (0..n_theta).flat_map(|l| orders(l).flat_map(move |m| parts(l, m as isize))).collect();
        // A missing sine is read from component 1.
        assert!(harmonics.len() > 1);
        let place = |l: usize, m: usize| {
            (if l < n_theta { TILE * harmonics.partition_point(|h| (h.0, h.1.unsigned_abs()) < (l, m)) } else { 0 })
                as u32
        };
        let width = orders(n_theta).count();
        let slot = |l: usize, m: usize| {
            (TILE * SLOT * (l % 3 * width + orders(l).position(|order| order == m).unwrap_or(0))) as u32
        };
        let (mut links, mut degrees) = (Vec::new(), Vec::new());
        for l in 0..=n_theta {
            let first = links.len();
            for m in orders(l) {
                let (mut weights, mut neighbours, mut slots) = ([[0.0; 2]; 3], [[0; 2]; 3], [[slot(l, m); 2]; 3]);
                for (side, other_m) in [m.checked_sub(1), Some(m + 1), Some(m)].into_iter().enumerate() {
                    for (k, other_l) in [l.checked_sub(1), Some(l + 1)].into_iter().enumerate() {
                        let exists = |&(l, m): &(usize, usize)| l <= n_theta && keeps(l, m);
                        if let Some(other) = other_l.zip(other_m).filter(exists) {
                            weights[side][k] = element((l, m), other);
                            (neighbours[side][k], slots[side][k]) = (place(other.0, other.1), slot(other.0, other.1));
                        }
                    }
                }
                links.push(Link { weights, neighbours, slots, place: place(l, m), slot: slot(l, m), m: m as u32 });
            }
            degrees.push(first..links.len());
        }
        let narrow = |&Link { weights, neighbours, slots, place, slot, m }: &Link<f64>| Link {
            weights: weights.map(|pair| pair.map(f32::of)),
            neighbours,
            slots,
            place,
            slot,
            m,
        };
        let singles = links.iter().map(narrow).collect();
        Self { symmetry, harmonics, links: (links, singles), degrees }
    }

    pub fn n_theta(&self) -> usize {
        self.degrees.len() - 1
    }

    pub fn components(&self) -> usize {
        self.harmonics.len()
    }

    pub fn harmonics(&self) -> &[(usize, isize)] {
        &self.harmonics
    }

    /// The entries of all slots.
    pub fn scratch(&self) -> usize {
        3 * SLOT * self.degrees[self.n_theta()].len()
    }

    pub(super) fn all<T: Real>(&self) -> &[Link<T>] {
        let both: [&dyn Any; 2] = [&self.links.0, &self.links.1];
        both.into_iter().find_map(<dyn Any>::downcast_ref::<Vec<_>>).expect("there are two precisions")
    }
}

/// The entry at one of a link's places.
#[inline(always)]
pub(super) fn at<T>(array: *const Lanes<T>, place: u32) -> *mut Lanes<T> {
    array.cast::<T>().wrapping_add(place as usize).cast_mut().cast()
}

/// What u q at one link is made of.
pub(super) struct Neighbours<'a, V: Vector> {
    weights: &'a [[V::Real; 2]; 3],
    entries: [[*const Lanes<V::Real>; 2]; 3],
}

impl<'a, V: Vector> Neighbours<'a, V> {
    /// # Safety
    /// `q` must have an entry for each component of the links that `link` is one of.
    #[inline(always)]
    pub unsafe fn of(link: &'a Link<V::Real>, q: &'a [Lanes<V::Real>]) -> Self {
        let mut entries = [[q.as_ptr(); 2]; 3];
        for (entry, &place) in entries.as_flattened_mut().iter_mut().zip(link.neighbours.as_flattened()) {
            *entry = at(*entry, place);
        }
        Self { weights: &link.weights, entries }
    }

    /// Σ weight · q over l − 1, and over l + 1 if q reaches `ABOVE`, for the cosine (part 0) or the sine.
    #[inline(always)]
    fn sum<const ABOVE: bool>(&self, side: usize, part: usize, register: usize) -> V::Register {
        let ([below, above], [a, b]) = (self.entries[side], self.weights[side]);
        // SAFETY: `of` was given a whole tile, and a sine is asked for only where it follows its cosine.
        let (below, above) = unsafe { (&*below.add(part), &*above.add(part)) };
        let sum = V::load_register(below, register).mul(V::Register::splat(a));
        if ABOVE { sum.add_product(V::load_register(above, register), V::Register::splat(b)) } else { sum }
    }

    /// One register of the [cosine, sine][x, y, z] components of u q: x and y if `PLANAR`, and z if `AXIAL`.
    #[inline(always)]
    pub fn times_u<const PLANAR: bool, const AXIAL: bool, const ABOVE: bool>(
        &self,
        m: Order,
        register: usize,
    ) -> [[V::Register; 3]; 2] {
        let mut v = [[V::Register::of(0.0); 3]; 2];
        if PLANAR {
            let (up_cos, up_sin) = (self.sum::<ABOVE>(UP, 0, register), self.sum::<ABOVE>(UP, 1, register));
            (v[0][0], v[0][1], v[1][0]) = (up_cos, up_sin, up_sin);
            if m != Order::Zero {
                let down_cos = self.sum::<ABOVE>(DOWN, 0, register);
                (v[0][0], v[1][1]) = (down_cos.add(up_cos), down_cos.sub(up_cos));
            }
            if m == Order::Higher {
                let down_sin = self.sum::<ABOVE>(DOWN, 1, register);
                (v[0][1], v[1][0]) = (up_sin.sub(down_sin), up_sin.add(down_sin));
            }
        }
        for part in 0..if AXIAL { m.parts() } else { 0 } {
            v[part][2] = self.sum::<ABOVE>(LEVEL, part, register);
        }
        v
    }
}

/// The three kinds of link: m = 0 has no sine, and m = 1 has none below it.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Order {
    Zero,
    One,
    Higher,
}

impl Order {
    #[inline(always)]
    pub fn parts(self) -> usize {
        if self == Self::Zero { 1 } else { 2 }
    }
}

/// Compiles `$body` once for each [`Order`] that a link can have.
macro_rules! by_order {
    ($link:expr, $planar:expr, |$order:ident| $body:expr) => {
        if !$planar || $link.m == 0 {
            let $order = Order::Zero;
            $body
        } else if $link.m == 1 {
            let $order = Order::One;
            $body
        } else {
            let $order = Order::Higher;
            $body
        }
    };
}
pub(super) use by_order;
