//! Vectors in the registers of AVX-512 and AVX2.
//!
//! SAFETY, for every intrinsic here: no other module names these types, and only the two `run` functions use
//! them, which enable their instructions. Prefetching never faults.

#![allow(unsafe_code)]

use std::arch::x86_64::*;
use std::mem::transmute;

use super::{Arithmetic, Kernel, Lanes, Vector};

pub(crate) trait Registers: Sized {
    type Avx512: Vector<Real = Self>;
    type Avx2: Vector<Real = Self>;
}

impl Registers for f64 {
    type Avx512 = Group<Doubles512, 1, 4>;
    type Avx2 = Group<Doubles256, 2, 1>;
}

impl Registers for f32 {
    type Avx512 = Group<Singles256, 1, 4>;
    type Avx2 = Group<Singles256, 1, 2>;
}

#[target_feature(enable = "avx512f,avx512vl,avx2,fma")]
pub(super) fn run_avx512<K: Kernel>(kernel: K) -> K::Output {
    kernel.run::<<K::Real as Registers>::Avx512>()
}

#[target_feature(enable = "avx2,fma")]
pub(super) fn run_avx2<K: Kernel>(kernel: K) -> K::Output {
    kernel.run::<<K::Real as Registers>::Avx2>()
}

#[target_feature(enable = "avx2")]
pub(super) fn with_avx2<R>(work: impl FnOnce() -> R) -> R {
    work()
}

macro_rules! register {
    ($name:ident, $raw:ty, $real:ty, $set:ident, $add:ident, $sub:ident, $mul:ident, $fma:ident, |$x:ident| { $reverse:expr }) => {
        #[derive(Clone, Copy)]
        #[repr(transparent)]
        pub(crate) struct $name($raw);

        impl $name {
            #[inline(always)]
            fn reversed(self) -> Self {
                let $x = self.0;
                unsafe { Self($reverse) }
            }
        }

        impl Arithmetic for $name {
            type Real = $real;

            #[inline(always)]
            fn splat(value: $real) -> Self {
                unsafe { Self($set(value)) }
            }
            #[inline(always)]
            fn add(self, other: Self) -> Self {
                unsafe { Self($add(self.0, other.0)) }
            }
            #[inline(always)]
            fn sub(self, other: Self) -> Self {
                unsafe { Self($sub(self.0, other.0)) }
            }
            #[inline(always)]
            fn mul(self, other: Self) -> Self {
                unsafe { Self($mul(self.0, other.0)) }
            }
            #[inline(always)]
            fn add_product(self, a: Self, b: Self) -> Self {
                unsafe { Self($fma(a.0, b.0, self.0)) }
            }
        }
    };
}

register!(
    Doubles512,
    __m512d,
    f64,
    _mm512_set1_pd,
    _mm512_add_pd,
    _mm512_sub_pd,
    _mm512_mul_pd,
    _mm512_fmadd_pd,
    |x| { _mm512_permutexvar_pd(_mm512_set_epi64(0, 1, 2, 3, 4, 5, 6, 7), x) }
);
register!(
    Doubles256,
    __m256d,
    f64,
    _mm256_set1_pd,
    _mm256_add_pd,
    _mm256_sub_pd,
    _mm256_mul_pd,
    _mm256_fmadd_pd,
    |x| { _mm256_permute4x64_pd::<0b00_01_10_11>(x) }
);
register!(Singles256, __m256, f32, _mm256_set1_ps, _mm256_add_ps, _mm256_sub_ps, _mm256_mul_ps, _mm256_fmadd_ps, |x| {
    _mm256_permutevar8x32_ps(x, _mm256_set_epi32(0, 1, 2, 3, 4, 5, 6, 7))
});

/// The N registers that hold eight lanes.
#[derive(Clone, Copy)]
pub(crate) struct Group<R, const N: usize, const BLOCK: usize>([R; N]);

macro_rules! group {
    ($register:ident, $real:ty, $count:literal, [$($i:tt),*], $transpose:ident) => {
        impl<const BLOCK: usize> Arithmetic for Group<$register, $count, BLOCK> {
            type Real = $real;

            #[inline(always)]
            fn splat(value: $real) -> Self {
                Self([$register::splat(value); $count])
            }
            #[inline(always)]
            fn add(self, other: Self) -> Self {
                Self([$(self.0[$i].add(other.0[$i])),*])
            }
            #[inline(always)]
            fn sub(self, other: Self) -> Self {
                Self([$(self.0[$i].sub(other.0[$i])),*])
            }
            #[inline(always)]
            fn mul(self, other: Self) -> Self {
                Self([$(self.0[$i].mul(other.0[$i])),*])
            }
            #[inline(always)]
            fn add_product(self, a: Self, b: Self) -> Self {
                Self([$(self.0[$i].add_product(a.0[$i], b.0[$i])),*])
            }
        }

        impl<const BLOCK: usize> Vector for Group<$register, $count, BLOCK> {
            const BLOCK: usize = BLOCK;
            type Register = $register;
            const REGISTERS: usize = $count;

            #[inline(always)]
            fn load(lanes: &Lanes<$real>) -> Self {
                unsafe { Self(transmute::<Lanes<$real>, [$register; $count]>(*lanes)) }
            }
            #[inline(always)]
            fn lanes(self) -> Lanes<$real> {
                unsafe { transmute::<[$register; $count], Lanes<$real>>(self.0) }
            }
            #[inline(always)]
            fn load_register(lanes: &Lanes<$real>, index: usize) -> $register {
                unsafe { std::ptr::from_ref(lanes).cast::<$register>().add(index & ($count - 1)).read_unaligned() }
            }
            #[inline(always)]
            fn store_register(lanes: &mut Lanes<$real>, index: usize, register: $register) {
                unsafe { std::ptr::from_mut(lanes).cast::<$register>().add(index & ($count - 1)).write_unaligned(register) }
            }
            #[inline(always)]
            fn reversed(self) -> Self {
                Self([$(self.0[$count - 1 - $i].reversed()),*])
            }
            #[inline(always)]
            fn transpose_strided((from, step): (&[Lanes<$real>], usize), (to, stride): (&mut [Lanes<$real>], usize)) {
                assert!(7 * step < from.len() && 7 * stride < to.len());
                unsafe { $transpose(from.as_ptr().cast(), 8 * step, to.as_mut_ptr().cast(), 8 * stride) }
            }
            #[inline(always)]
            fn prefetch_to_write<T>(address: *const T) {
                // The intrinsic needs a target feature that cannot yet be enabled. Where the instruction is
                // unknown, a processor with AVX2 passes over it.
                unsafe { std::arch::asm!("prefetchw [{}]", in(reg) address, options(nostack, preserves_flags, readonly)) }
            }
            #[inline(always)]
            fn prefetch<T>(address: *const T) {
                unsafe { _mm_prefetch::<_MM_HINT_T1>(address.cast()) }
            }
        }
    };
}

group!(Doubles512, f64, 1, [0], transpose_wide_doubles);
group!(Doubles256, f64, 2, [0, 1], transpose_doubles);
group!(Singles256, f32, 1, [0], transpose_singles);

/// Transposes 8 × 8 numbers whose rows are `step` and `stride` apart. Loading half registers spares most shuffles.
#[inline(always)]
unsafe fn transpose_doubles(from: *const f64, step: usize, to: *mut f64, stride: usize) {
    for row in [0, 4] {
        for column in [0, 2, 4, 6] {
            unsafe {
                let (from, to) = (from.add(row * step + column), to.add(column * stride + row));
                let even = _mm256_loadu2_m128d(from.add(2 * step), from);
                let odd = _mm256_loadu2_m128d(from.add(3 * step), from.add(step));
                _mm256_storeu_pd(to, _mm256_unpacklo_pd(even, odd));
                _mm256_storeu_pd(to.add(stride), _mm256_unpackhi_pd(even, odd));
            }
        }
    }
}

/// The same in whole registers of AVX-512. A later load of a whole register would wait for two stores of its halves.
#[inline(always)]
unsafe fn transpose_wide_doubles(from: *const f64, step: usize, to: *mut f64, stride: usize) {
    for column in [0, 4] {
        unsafe {
            let from = from.add(column);
            let to = to.add(column * stride);
            // Each register holds four columns of two rows that lie two apart.
            let mut rows = [_mm512_setzero_pd(); 4];
            for (pair, first) in rows.iter_mut().zip([0, 1, 4, 5]) {
                let low = _mm512_castpd256_pd512(_mm256_loadu_pd(from.add(first * step)));
                *pair = _mm512_insertf64x4::<1>(low, _mm256_loadu_pd(from.add((first + 2) * step)));
            }
            let even = [_mm512_unpacklo_pd(rows[0], rows[1]), _mm512_unpacklo_pd(rows[2], rows[3])];
            let odd = [_mm512_unpackhi_pd(rows[0], rows[1]), _mm512_unpackhi_pd(rows[2], rows[3])];
            _mm512_storeu_pd(to, _mm512_shuffle_f64x2::<0x88>(even[0], even[1]));
            _mm512_storeu_pd(to.add(stride), _mm512_shuffle_f64x2::<0x88>(odd[0], odd[1]));
            _mm512_storeu_pd(to.add(2 * stride), _mm512_shuffle_f64x2::<0xdd>(even[0], even[1]));
            _mm512_storeu_pd(to.add(3 * stride), _mm512_shuffle_f64x2::<0xdd>(odd[0], odd[1]));
        }
    }
}

#[inline(always)]
unsafe fn transpose_singles(from: *const f32, step: usize, to: *mut f32, stride: usize) {
    for column in [0, 4] {
        unsafe {
            let (from, to) = (from.add(column), to.add(column * stride));
            let a = _mm256_loadu2_m128(from.add(4 * step), from);
            let b = _mm256_loadu2_m128(from.add(5 * step), from.add(step));
            let c = _mm256_loadu2_m128(from.add(6 * step), from.add(2 * step));
            let d = _mm256_loadu2_m128(from.add(7 * step), from.add(3 * step));
            let low = [_mm256_unpacklo_ps(a, b), _mm256_unpacklo_ps(c, d)];
            let high = [_mm256_unpackhi_ps(a, b), _mm256_unpackhi_ps(c, d)];
            _mm256_storeu_ps(to, _mm256_shuffle_ps::<0x44>(low[0], low[1]));
            _mm256_storeu_ps(to.add(stride), _mm256_shuffle_ps::<0xee>(low[0], low[1]));
            _mm256_storeu_ps(to.add(2 * stride), _mm256_shuffle_ps::<0x44>(high[0], high[1]));
            _mm256_storeu_ps(to.add(3 * stride), _mm256_shuffle_ps::<0xee>(high[0], high[1]));
        }
    }
}
