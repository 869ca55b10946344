//! Everything that multiplies by u, in real spherical harmonics.
//!
//! With V = u q kept to one degree higher, M:uu q − β u·∇q = u·(M V − β ∇q) exactly. So the operator, the
//! order tensor and the stress all need only the sparse product with u.

#![allow(unsafe_code, clippy::needless_range_loop)]

use super::{Kernel, Lanes, Recurrence, Vector};

/// How u couples the cosine and sine harmonics of one (l, m) to those of l ± 1.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Link {
    pub l: usize,
    pub m: usize,
    /// The component of the cosine harmonic. The sine follows it, if m > 0.
    pub component: usize,
    /// Matrix elements of u_x to m − 1, u_x to m + 1 and u_z to m, each for l − 1 and l + 1.
    pub weights: [[f64; 2]; 3],
    /// The same for a q that ends at the top degree, and its components. Missing ones have weight 0.
    pub cut_weights: [[f64; 2]; 3],
    pub components: [[u32; 2]; 3],
    /// The links of those neighbours.
    pub links: [[u32; 2]; 3],
}

/// The links of all degrees up to `n_theta`: one more than q holds.
pub(crate) struct Links {
    n_theta: usize,
    links: Vec<Link>,
}

impl Links {
    /// Checks the indices once, so that the kernels need not.
    pub fn new(n_theta: usize, links: Vec<Link>) -> Self {
        for link in &links {
            let has_sine = [link.m > 1, true, link.m > 0];
            for side in 0..3 {
                let last = |&component: &u32| component as usize + usize::from(has_sine[side]);
                assert!(link.components[side].iter().map(last).all(|component| component < n_theta * n_theta));
                assert!(link.links[side].iter().all(|&other| (other as usize) < links.len()));
            }
        }
        Self { n_theta, links }
    }

    pub fn components(&self) -> usize {
        self.n_theta * self.n_theta
    }

    /// The scratch entries that [`WormlikeStep`] needs.
    pub fn scratch(&self) -> usize {
        6 * self.links.len()
    }

    #[inline(always)]
    fn held(&self) -> &[Link] {
        &self.links[..self.n_theta * (self.n_theta + 1) / 2]
    }
}

/// Σ weight · q[component + offset] over l ± 1. `q` holds all components of one tile.
#[inline(always)]
fn neighbours<V: Vector>(link: &Link, side: usize, q: &[Lanes], offset: usize) -> V {
    let ([below, above], [a, b]) = (link.components[side], link.cut_weights[side]);
    // SAFETY: `Links::new` checked these components, and every kernel cuts `q` to `components()`.
    let (below, above) =
        unsafe { (q.get_unchecked(below as usize + offset), q.get_unchecked(above as usize + offset)) };
    V::load(below).mul(V::splat(a)).add_product(V::load(above), V::splat(b))
}

/// The [cosine, sine][x, y, z] components of u q at one link.
#[inline(always)]
fn times_u<V: Vector>(link: &Link, q: &[Lanes]) -> [[V; 3]; 2] {
    let zero = V::splat(0.0);
    let (up_cos, z_cos) = (neighbours::<V>(link, 1, q, 0), neighbours::<V>(link, 2, q, 0));
    if link.m == 0 {
        // The neighbours have m = 1. A missing one points at component 0, whose successor exists too.
        return [[up_cos, neighbours::<V>(link, 1, q, 1), z_cos], [zero; 3]];
    }
    let (down_cos, up_sin) = (neighbours::<V>(link, 0, q, 0), neighbours::<V>(link, 1, q, 1));
    let down_sin = if link.m > 1 { neighbours::<V>(link, 0, q, 1) } else { zero };
    [
        [down_cos.add(up_cos), up_sin.sub(down_sin), z_cos],
        [down_sin.add(up_sin), down_cos.sub(up_cos), neighbours::<V>(link, 2, q, 1)],
    ]
}

/// Where each entry of a symmetric tensor is stored: xx, yy, zz, xy, xz, yz.
pub(crate) const SYMMETRIC: [[usize; 3]; 3] = [[0, 3, 4], [3, 1, 5], [4, 5, 2]];

/// One [`Recurrence`] step of the wormlike operator on consecutive tiles. Gives Σ out_00 and Σ out².
pub(crate) struct WormlikeStep<'a> {
    pub links: &'a Links,
    pub recurrence: Recurrence,
    pub diffusion: f64,
    /// Lower-triangular: (−β ∇q)_i = Σ_j drift[i][j] slopes[j].
    pub drift: [[f64; 3]; 3],
    /// An empty one is in `out`, until the result replaces it.
    pub slopes: [&'a [Lanes]; 3],
    pub w: &'a [Lanes],
    pub m: &'a [[Lanes; 6]],
    pub q: &'a [Lanes],
    pub previous: &'a [Lanes],
    pub out: &'a mut [Lanes],
    pub scratch: &'a mut [Lanes],
}

impl Kernel for WormlikeStep<'_> {
    type Output = [f64; 2];

    #[inline(always)]
    fn run<V: Vector>(self) -> [f64; 2] {
        let oblique = self.drift[1][0] != 0.0 || self.drift[2][0] != 0.0 || self.drift[2][1] != 0.0;
        if oblique { self.tiles::<V, true>() } else { self.tiles::<V, false>() }
    }
}

impl WormlikeStep<'_> {
    #[inline(always)]
    fn tiles<V: Vector, const OBLIQUE: bool>(self) -> [f64; 2] {
        let (links, n) = (self.links, self.links.components());
        let fluxes = &mut self.scratch.as_chunks_mut::<6>().0[..links.links.len()];
        let Recurrence { scale, shift, carry } = self.recurrence;
        let (mut total, mut squares) = (V::splat(0.0), [V::splat(0.0); 2]);
        for (tile, out) in self.out.chunks_exact_mut(n).enumerate() {
            let span = tile * n..(tile + 1) * n;
            let (q, previous) = (&self.q[span.clone()], &self.previous[span.clone()]);
            let mut slopes = [&*out; 3];
            for i in 0..3 {
                if !self.slopes[i].is_empty() {
                    slopes[i] = &self.slopes[i][span.clone()];
                }
            }
            let mut m = [V::splat(0.0); 6];
            for i in 0..6 {
                m[i] = V::load(&self.m[tile][i]);
            }
            for (link, stored) in links.links.iter().zip(fluxes.iter_mut()) {
                let v = times_u::<V>(link, q);
                let mut flux = [[V::splat(0.0); 3]; 2];
                for part in 0..2 {
                    if part == 1 && link.m == 0 {
                        break;
                    }
                    for i in 0..3 {
                        let [a, b, c] = SYMMETRIC[i];
                        flux[part][i] =
                            m[a].mul(v[part][0]).add_product(m[b], v[part][1]).add_product(m[c], v[part][2]);
                    }
                    let component = link.component + part;
                    if component < n {
                        V::prefetch(previous.as_ptr().wrapping_add(component));
                        for i in 0..3 {
                            for j in if OBLIQUE { 0 } else { i }..=i {
                                let slope = V::load(&slopes[j][component]);
                                flux[part][i] = flux[part][i].add_product(V::splat(self.drift[i][j]), slope);
                            }
                        }
                    }
                }
                let [[xc, yc, zc], [xs, ys, zs]] = flux;
                // What the cosine and sine of m + 1, m − 1 and m take from this link.
                *stored = [
                    xc.sub(ys).lanes(),
                    xs.add(yc).lanes(),
                    xc.add(ys).lanes(),
                    xs.sub(yc).lanes(),
                    zc.lanes(),
                    zs.lanes(),
                ];
            }
            let potential = V::splat(-shift).sub(V::load(&self.w[tile]));
            for link in links.held() {
                let diagonal = potential.sub(V::splat(self.diffusion * (link.l * (link.l + 1)) as f64));
                for part in 0..2 {
                    if part == 1 && link.m == 0 {
                        break;
                    }
                    let component = link.component + part;
                    V::prefetch(out.as_ptr().wrapping_add(n + component));
                    let mut sums = [diagonal.mul(V::load(&q[component])), V::splat(0.0)];
                    for side in 0..3 {
                        for k in 0..2 {
                            // SAFETY: `Links::new` checked the link, and `fluxes` has an entry for each.
                            let flux = unsafe { fluxes.get_unchecked(link.links[side][k] as usize) };
                            sums[k] =
                                sums[k].add_product(V::splat(link.weights[side][k]), V::load(&flux[2 * side + part]));
                        }
                    }
                    let kept = V::splat(carry).mul(V::load(&previous[component]));
                    let value = kept.add_product(V::splat(scale), sums[0].add(sums[1]));
                    squares[part] = squares[part].add_product(value, value);
                    out[component] = value.lanes();
                }
            }
            total = total.add(V::load(&out[0]));
        }
        [total.lanes().sum(), squares[0].add(squares[1]).lanes().sum()]
    }
}

/// moments += weight · ⟨uu forward(u) backward(−u)⟩ on consecutive tiles. The trace is the density.
pub(crate) struct Moments<'a> {
    pub links: &'a Links,
    pub weight: f64,
    pub forward: &'a [Lanes],
    pub backward: &'a [Lanes],
    pub moments: &'a mut [[Lanes; 6]],
}

/// Reversing u in the backward propagator gives u q(−u) the sign −(−1)^l.
#[inline(always)]
fn reversal(link: &Link) -> f64 {
    if link.l.is_multiple_of(2) { -1.0 } else { 1.0 }
}

impl Kernel for Moments<'_> {
    type Output = ();

    #[inline(always)]
    fn run<V: Vector>(self) {
        let n = self.links.components();
        let tiles = self.forward.chunks_exact(n).zip(self.backward.chunks_exact(n));
        for ((forward, backward), moments) in tiles.zip(self.moments) {
            let mut sums = [V::splat(0.0); 6];
            for link in &self.links.links {
                for part in 0..2 {
                    V::prefetch(forward.as_ptr().wrapping_add(n + link.component + part));
                    V::prefetch(backward.as_ptr().wrapping_add(n + link.component + part));
                }
                let (a, b) = (times_u::<V>(link, forward), times_u::<V>(link, backward));
                for i in 0..3 {
                    for j in i..3 {
                        let product = a[0][i].mul(b[0][j]).add_product(a[1][i], b[1][j]);
                        sums[SYMMETRIC[i][j]] = sums[SYMMETRIC[i][j]].add_product(V::splat(reversal(link)), product);
                    }
                }
            }
            for i in 0..6 {
                moments[i] = V::load(&moments[i]).add_product(V::splat(self.weight), sums[i]).lanes();
            }
        }
    }
}

/// Σ over points of ⟨u forward(u) backward(−u)⟩.
pub(crate) struct Current<'a> {
    pub links: &'a Links,
    pub forward: &'a [Lanes],
    pub backward: &'a [Lanes],
}

impl Kernel for Current<'_> {
    type Output = [f64; 3];

    #[inline(always)]
    fn run<V: Vector>(self) -> [f64; 3] {
        let n = self.links.components();
        let mut sums = [[V::splat(0.0); 3]; 2];
        for (forward, backward) in self.forward.chunks_exact(n).zip(self.backward.chunks_exact(n)) {
            for link in self.links.held() {
                let turned = times_u::<V>(link, backward);
                for part in 0..2 {
                    if part == 0 || link.m > 0 {
                        let value = V::load(&forward[link.component + part]).mul(V::splat(reversal(link)));
                        for i in 0..3 {
                            sums[part][i] = sums[part][i].add_product(turned[part][i], value);
                        }
                    }
                }
            }
        }
        let mut totals = [0.0; 3];
        for i in 0..3 {
            totals[i] = sums[0][i].add(sums[1][i]).lanes().sum();
        }
        totals
    }
}
