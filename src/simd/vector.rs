//! Eight doubles in registers, for AVX-512, AVX2 and any other processor.

#![allow(unsafe_code)]

use std::sync::OnceLock;

use super::Lanes;

pub(crate) trait Vector: Copy {
    /// Whether 32 of these fit in registers. Otherwise about eight do.
    const ROOMY: bool;
    fn splat(value: f64) -> Self;
    fn load(lanes: &Lanes) -> Self;
    fn lanes(self) -> Lanes;
    fn add(self, other: Self) -> Self;
    fn sub(self, other: Self) -> Self;
    fn mul(self, other: Self) -> Self;
    /// self + a b
    fn add_product(self, a: Self, b: Self) -> Self;

    /// Asks the cache for what lies at `address`, which need not be valid.
    #[inline(always)]
    fn prefetch(_address: *const Lanes) {}
}

/// A loop to be compiled for each instruction set. `run`, and all that it calls, must be `#[inline(always)]`;
/// a closure is not, and would lose the instructions.
pub(crate) trait Kernel {
    type Output;
    fn run<V: Vector>(self) -> Self::Output;
}

/// An instruction set that this processor has been seen to support.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Isa(&'static str);

impl Isa {
    /// Best first.
    pub fn available() -> Vec<Self> {
        let mut all = Vec::new();
        #[cfg(target_arch = "x86_64")]
        {
            all.extend(is_x86_feature_detected!("avx512f").then_some(Self("avx512")));
            all.extend((is_x86_feature_detected!("avx2") && is_x86_feature_detected!("fma")).then_some(Self("avx2")));
        }
        all.push(Self("portable"));
        #[cfg(test)]
        all.push(Self("roomy"));
        all
    }

    /// The one named by SCFT_MPI_SIMD if the processor has it, or else the best.
    pub fn chosen() -> Self {
        static CHOSEN: OnceLock<Isa> = OnceLock::new();
        *CHOSEN.get_or_init(|| {
            let (all, wanted) = (Self::available(), std::env::var("SCFT_MPI_SIMD").unwrap_or_default());
            all.iter().copied().find(|isa| isa.0 == wanted).unwrap_or(all[0])
        })
    }

    pub fn name(self) -> &'static str {
        self.0
    }

    pub fn run<K: Kernel>(self, kernel: K) -> K::Output {
        match self.0 {
            // SAFETY: only `available` makes an `Isa`, after detecting its instructions.
            #[cfg(target_arch = "x86_64")]
            "avx512" => unsafe { x86::run_avx512(kernel) },
            // SAFETY: as above.
            #[cfg(target_arch = "x86_64")]
            "avx2" => unsafe { x86::run_avx2(kernel) },
            #[cfg(test)]
            "roomy" => kernel.run::<roomy::Roomy>(),
            _ => kernel.run::<Lanes>(),
        }
    }
}

macro_rules! lanewise {
    ($($name:ident $op:tt),*) => {$(
        #[inline(always)]
        fn $name(self, other: Self) -> Self {
            Self(std::array::from_fn(|i| self.0[i] $op other.0[i]))
        }
    )*};
}

impl Vector for Lanes {
    const ROOMY: bool = false;
    lanewise!(add +, sub -, mul *);

    #[inline(always)]
    fn splat(value: f64) -> Self {
        Self([value; 8])
    }
    #[inline(always)]
    fn load(lanes: &Lanes) -> Self {
        *lanes
    }
    #[inline(always)]
    fn lanes(self) -> Lanes {
        self
    }
    #[inline(always)]
    fn add_product(self, a: Self, b: Self) -> Self {
        self.add(a.mul(b))
    }
}

/// Portable arithmetic with the blocking of AVX-512, so that any machine can test that blocking.
#[cfg(test)]
mod roomy {
    use super::{Lanes, Vector};

    #[derive(Clone, Copy)]
    pub struct Roomy(Lanes);

    impl Vector for Roomy {
        const ROOMY: bool = true;

        fn splat(value: f64) -> Self {
            Self(Lanes::splat(value))
        }
        fn load(lanes: &Lanes) -> Self {
            Self(*lanes)
        }
        fn lanes(self) -> Lanes {
            self.0
        }
        fn add(self, other: Self) -> Self {
            Self(self.0.add(other.0))
        }
        fn sub(self, other: Self) -> Self {
            Self(self.0.sub(other.0))
        }
        fn mul(self, other: Self) -> Self {
            Self(self.0.mul(other.0))
        }
        fn add_product(self, a: Self, b: Self) -> Self {
            Self(self.0.add_product(a.0, b.0))
        }
    }
}

/// SAFETY, for every intrinsic here: the two vector types are private, and are used only by the two `run`
/// functions, which enable their instructions. Prefetching never faults.
#[cfg(target_arch = "x86_64")]
mod x86 {
    use std::arch::x86_64::*;
    use std::mem::transmute;

    use super::{Kernel, Lanes, Vector};

    #[target_feature(enable = "avx512f")]
    pub fn run_avx512<K: Kernel>(kernel: K) -> K::Output {
        kernel.run::<Avx512>()
    }

    #[target_feature(enable = "avx2,fma")]
    pub fn run_avx2<K: Kernel>(kernel: K) -> K::Output {
        kernel.run::<Avx2>()
    }

    macro_rules! vector {
        ($name:ident, $register:ty, [$($i:tt),*], $count:literal, $set:ident, $add:ident, $sub:ident, $mul:ident, $fma:ident) => {
            #[derive(Clone, Copy)]
            struct $name([$register; $count]);

            impl Vector for $name {
                const ROOMY: bool = $count == 1;

                #[inline(always)]
                fn splat(value: f64) -> Self {
                    unsafe { Self([$set(value); $count]) }
                }
                #[inline(always)]
                fn load(lanes: &Lanes) -> Self {
                    unsafe { Self(transmute::<Lanes, [$register; $count]>(*lanes)) }
                }
                #[inline(always)]
                fn lanes(self) -> Lanes {
                    unsafe { transmute::<[$register; $count], Lanes>(self.0) }
                }
                #[inline(always)]
                fn add(self, other: Self) -> Self {
                    unsafe { Self([$($add(self.0[$i], other.0[$i])),*]) }
                }
                #[inline(always)]
                fn sub(self, other: Self) -> Self {
                    unsafe { Self([$($sub(self.0[$i], other.0[$i])),*]) }
                }
                #[inline(always)]
                fn mul(self, other: Self) -> Self {
                    unsafe { Self([$($mul(self.0[$i], other.0[$i])),*]) }
                }
                #[inline(always)]
                fn add_product(self, a: Self, b: Self) -> Self {
                    unsafe { Self([$($fma(a.0[$i], b.0[$i], self.0[$i])),*]) }
                }
                #[inline(always)]
                fn prefetch(address: *const Lanes) {
                    unsafe { _mm_prefetch::<_MM_HINT_T1>(address.cast()) }
                }
            }
        };
    }

    vector!(Avx512, __m512d, [0], 1, _mm512_set1_pd, _mm512_add_pd, _mm512_sub_pd, _mm512_mul_pd, _mm512_fmadd_pd);
    vector!(Avx2, __m256d, [0, 1], 2, _mm256_set1_pd, _mm256_add_pd, _mm256_sub_pd, _mm256_mul_pd, _mm256_fmadd_pd);
}
