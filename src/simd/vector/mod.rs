//! Arithmetic on eight numbers at once, and the choice of instructions to do it with.

#![allow(unsafe_code)]

#[cfg(target_arch = "x86_64")]
mod x86;

use std::ops::{Add, Mul, Sub};
use std::sync::OnceLock;

use bytemuck::{Pod, Zeroable};

#[cfg(target_arch = "x86_64")]
use x86::Registers;

use crate::parallel::TILE;

#[cfg(not(target_arch = "x86_64"))]
pub(crate) trait Registers {}
#[cfg(not(target_arch = "x86_64"))]
impl<T> Registers for T {}

/// One value at eight neighbouring points.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
#[repr(C, align(32))]
pub(crate) struct Lanes<T = f64>(pub [T; TILE]);

// SAFETY: eight f32 or f64 fill a multiple of the alignment, so there is no padding.
unsafe impl<T: Real> Zeroable for Lanes<T> {}
// SAFETY: as above.
unsafe impl<T: Real> Pod for Lanes<T> {}

impl Lanes {
    pub const ZERO: Self = Self([0.0; TILE]);
}

impl<T: Real> Lanes<T> {
    #[inline(always)]
    pub fn sum(&self) -> f64 {
        self.cast::<f64>().0.iter().sum()
    }

    /// In another precision.
    #[inline(always)]
    pub fn cast<U: Real>(&self) -> Lanes<U> {
        let mut cast = [U::default(); TILE];
        for (cast, &value) in cast.iter_mut().zip(&self.0) {
            *cast = U::of(value.into());
        }
        Lanes(cast)
    }
}

/// f64, or f32 for the terms of a series that need no more.
pub(crate) trait Real:
    Pod + Default + Send + Sync + Into<f64> + Add<Output = Self> + Sub<Output = Self> + Mul<Output = Self> + Registers
{
    fn of(value: f64) -> Self;
    /// self + a b
    fn add_product(self, a: Self, b: Self) -> Self;
}

/// Whether the target fuses a multiplication and an addition. Elsewhere `mul_add` is a slow call.
const FUSES: bool = cfg!(any(
    target_feature = "fma",
    target_arch = "aarch64",
    target_arch = "powerpc64",
    target_arch = "riscv64",
    target_arch = "s390x"
));

macro_rules! real {
    ($($type:ty),*) => {$(
        impl Real for $type {
            #[inline(always)]
            fn of(value: f64) -> Self {
                value as Self
            }
            #[inline(always)]
            fn add_product(self, a: Self, b: Self) -> Self {
                if FUSES { a.mul_add(b, self) } else { self + a * b }
            }
        }
    )*};
}

real!(f64, f32);

pub(crate) trait Arithmetic: Copy {
    type Real: Real;
    fn splat(value: Self::Real) -> Self;
    fn add(self, other: Self) -> Self;
    fn sub(self, other: Self) -> Self;
    fn mul(self, other: Self) -> Self;
    /// self + a b
    fn add_product(self, a: Self, b: Self) -> Self;

    #[inline(always)]
    fn of(value: f64) -> Self {
        Self::splat(Real::of(value))
    }
}

/// A [`Lanes`] in registers.
pub(crate) trait Vector: Arithmetic {
    /// Four times this many vectors fill half of the registers: 1, 2 or 4.
    const BLOCK: usize;
    /// A kernel that is short of registers takes a vector's `REGISTERS` one at a time.
    type Register: Arithmetic<Real = Self::Real>;
    const REGISTERS: usize;
    fn load(lanes: &Lanes<Self::Real>) -> Self;
    fn lanes(self) -> Lanes<Self::Real>;
    fn load_register(lanes: &Lanes<Self::Real>, index: usize) -> Self::Register;
    fn store_register(lanes: &mut Lanes<Self::Real>, index: usize, register: Self::Register);
    /// The lanes in the opposite order.
    fn reversed(self) -> Self;

    /// Lane j of `to[i · stride]` becomes lane i of `from[j]`.
    #[inline(always)]
    fn transpose(from: &[Lanes<Self::Real>; TILE], to: &mut [Lanes<Self::Real>], stride: usize) {
        Self::transpose_strided((from, 1), (to, stride));
    }

    /// The reverse.
    #[inline(always)]
    fn transpose_back(from: &[Lanes<Self::Real>], stride: usize, to: &mut [Lanes<Self::Real>; TILE]) {
        Self::transpose_strided((from, stride), (to, 1));
    }

    #[inline(always)]
    fn transpose_strided((from, step): (&[Lanes<Self::Real>], usize), (to, stride): (&mut [Lanes<Self::Real>], usize)) {
        for i in 0..TILE {
            to[i * stride] = Lanes(std::array::from_fn(|j| from[j * step].0[i]));
        }
    }

    /// Asks the cache for what lies at `address`, which need not be valid.
    #[inline(always)]
    fn prefetch<T>(_address: *const T) {}

    /// The same for what this core will change, so that no other keeps a copy.
    #[inline(always)]
    fn prefetch_to_write<T>(_address: *const T) {}
}

/// A loop to be compiled for each instruction set. `run`, and all that it calls, must be `#[inline(always)]`;
/// a closure is not, and would lose the instructions.
pub(crate) trait Kernel {
    type Real: Real;
    type Output;
    fn run<V: Vector<Real = Self::Real>>(self) -> Self::Output;
}

/// An instruction set that this processor has been seen to support.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Isa {
    #[cfg(target_arch = "x86_64")]
    Avx512(Seen),
    #[cfg(target_arch = "x86_64")]
    Avx2(Seen),
    Portable,
    /// Portable arithmetic with the blocking of AVX-512, so that any machine can test that blocking.
    #[cfg(test)]
    Roomy,
}

/// Only [`Isa::available`] makes one.
#[cfg(target_arch = "x86_64")]
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Seen(());

impl Isa {
    /// Best first.
    pub fn available() -> Vec<Self> {
        let mut all = Vec::new();
        #[cfg(target_arch = "x86_64")]
        if is_x86_feature_detected!("avx2") && is_x86_feature_detected!("fma") {
            let has_avx512 = is_x86_feature_detected!("avx512f") && is_x86_feature_detected!("avx512vl");
            all.extend(has_avx512.then_some(Self::Avx512(Seen(()))));
            all.push(Self::Avx2(Seen(())));
        }
        all.push(Self::Portable);
        #[cfg(test)]
        all.push(Self::Roomy);
        all
    }

    /// Lets `pick` take one for good, from that which SCFT_MPI_SIMD names, or else the best, and those below it.
    pub fn choose(pick: impl FnOnce(Vec<Self>) -> Self) -> Self {
        static CHOSEN: OnceLock<Isa> = OnceLock::new();
        *CHOSEN.get_or_init(|| {
            let (mut all, wanted) = (Self::available(), std::env::var("SCFT_MPI_SIMD").unwrap_or_default());
            pick(all.split_off(all.iter().position(|isa| isa.name() == wanted).unwrap_or(0)))
        })
    }

    pub fn chosen() -> Self {
        Self::choose(|all| all[0])
    }

    pub fn name(self) -> &'static str {
        match self {
            #[cfg(target_arch = "x86_64")]
            Self::Avx512(_) => "avx512",
            #[cfg(target_arch = "x86_64")]
            Self::Avx2(_) => "avx2",
            _ => "portable",
        }
    }

    pub fn run<K: Kernel>(self, kernel: K) -> K::Output {
        match self {
            // SAFETY: a `Seen` shows that the instructions were detected.
            #[cfg(target_arch = "x86_64")]
            Self::Avx512(_) => unsafe { x86::run_avx512(kernel) },
            // SAFETY: as above.
            #[cfg(target_arch = "x86_64")]
            Self::Avx2(_) => unsafe { x86::run_avx2(kernel) },
            Self::Portable => kernel.run::<Portable<K::Real, 2>>(),
            #[cfg(test)]
            Self::Roomy => kernel.run::<Portable<K::Real, 4>>(),
        }
    }
}

/// Runs plain loops with the wide vectors of this processor. Their results stay the same to the last bit. The closure,
/// and all that it calls, must be `#[inline(always)]` or small enough to be inlined anyway.
#[inline(always)]
pub(crate) fn vectorised<R>(work: impl FnOnce() -> R) -> R {
    #[cfg(target_arch = "x86_64")]
    if is_x86_feature_detected!("avx2") {
        // SAFETY: the instructions were just detected.
        return unsafe { x86::with_avx2(work) };
    }
    work()
}

macro_rules! lanewise {
    ($($name:ident $op:tt),*) => {$(
        #[inline(always)]
        fn $name(self, other: Self) -> Self {
            Self(std::array::from_fn(|i| self.0[i] $op other.0[i]))
        }
    )*};
}

macro_rules! plain_arithmetic {
    () => {
        type Real = T;
        lanewise!(add +, sub -, mul *);

        #[inline(always)]
        fn splat(value: T) -> Self {
            Self([value; TILE])
        }
        #[inline(always)]
        fn add_product(self, a: Self, b: Self) -> Self {
            Self(std::array::from_fn(|i| Real::add_product(self.0[i], a.0[i], b.0[i])))
        }
    };
}

impl<T: Real> Arithmetic for Lanes<T> {
    plain_arithmetic!();
}

#[derive(Clone, Copy)]
struct Portable<T, const BLOCK: usize>([T; TILE]);

impl<T: Real, const BLOCK: usize> Arithmetic for Portable<T, BLOCK> {
    plain_arithmetic!();
}

impl<T: Real, const BLOCK: usize> Vector for Portable<T, BLOCK> {
    const BLOCK: usize = BLOCK;
    type Register = Self;
    const REGISTERS: usize = 1;

    #[inline(always)]
    fn load(lanes: &Lanes<T>) -> Self {
        Self(lanes.0)
    }
    #[inline(always)]
    fn lanes(self) -> Lanes<T> {
        Lanes(self.0)
    }
    #[inline(always)]
    fn load_register(lanes: &Lanes<T>, _: usize) -> Self {
        Self(lanes.0)
    }
    #[inline(always)]
    fn store_register(lanes: &mut Lanes<T>, _: usize, register: Self) {
        lanes.0 = register.0;
    }
    #[inline(always)]
    fn reversed(mut self) -> Self {
        self.0.reverse();
        self
    }
}

#[test]
fn the_portable_path_rounds_once_where_the_target_can() {
    // (1 + x)(1 − x) rounds to 1.
    let [sum, a, b] = [-1.0, 1.0 + 1e-9, 1.0 - 1e-9f64].map(Portable::<f64, 2>::splat);
    assert_eq!(sum.add_product(a, b).0[0] != 0.0, FUSES);
}
