//! Aligned memory for the kernels, reused so that hot loops never allocate.

#![allow(unsafe_code)]

use std::cell::RefCell;
use std::ops::{Deref, DerefMut};
use std::sync::atomic::{AtomicUsize, Ordering};

use bytemuck::{cast_slice, cast_slice_mut};
use memmap2::MmapMut;

use super::Real;
use super::vector::Lanes;
use crate::parallel::{CacheLine, TILE};

/// An output array that threads write in disjoint columns.
#[derive(Clone, Copy)]
pub(super) struct Shared<T = f64>(pub *mut Lanes<T>);

// SAFETY: each thread of a kernel writes only its own columns, and the array is borrowed for the whole call.
unsafe impl<T> Sync for Shared<T> {}

/// A propagator at one s. Lanes beyond the mesh hold zero.
pub(crate) struct Slice {
    memory: Memory,
    start: usize,
    length: usize,
}

enum Memory {
    Heap(Vec<CacheLine>),
    /// On huge pages, which spare the kernels' long strides their TLB misses.
    Mapped(MmapMut),
}

const HUGE_PAGE: usize = 2 << 20;

/// Where the next long slice starts in its page. Slices that all began alike would fight for the same cache sets.
fn stagger(length: usize) -> usize {
    static COUNT: AtomicUsize = AtomicUsize::new(0);
    if length < 512 { 0 } else { COUNT.fetch_add(23, Ordering::Relaxed) % 64 }
}

impl Slice {
    pub fn zeroed(length: usize) -> Self {
        let start = stagger(length);
        let bytes = (start + length) * size_of::<Lanes>();
        let Some(map) = (bytes >= HUGE_PAGE).then(|| MmapMut::map_anon(bytes + HUGE_PAGE).ok()).flatten() else {
            return Self { memory: Memory::Heap(bytemuck::zeroed_vec(start + length)), start, length };
        };
        let page = map.as_ptr().align_offset(HUGE_PAGE);
        // Only advice: the memory works as well without it.
        #[cfg(target_os = "linux")]
        let _ = map.advise_range(memmap2::Advice::HugePage, page, bytes);
        Self { memory: Memory::Mapped(map), start: start + page / size_of::<Lanes>(), length }
    }

    pub fn values(&self) -> &[f64] {
        cast_slice(self)
    }

    pub fn values_mut(&mut self) -> &mut [f64] {
        cast_slice_mut(self)
    }

    /// Its memory, as a slice of the same length in any precision.
    pub fn typed<T: Real>(&self) -> &[Lanes<T>] {
        &cast_slice(self)[..self.length]
    }

    pub fn typed_mut<T: Real>(&mut self) -> &mut [Lanes<T>] {
        let length = self.length;
        &mut cast_slice_mut(self)[..length]
    }
}

impl Deref for Slice {
    type Target = [Lanes];

    fn deref(&self) -> &[Lanes] {
        let all: &[Lanes] = match &self.memory {
            Memory::Heap(lines) => cast_slice(lines),
            Memory::Mapped(map) => cast_slice(map),
        };
        &all[self.start..][..self.length]
    }
}

impl DerefMut for Slice {
    fn deref_mut(&mut self) -> &mut [Lanes] {
        let all: &mut [Lanes] = match &mut self.memory {
            Memory::Heap(lines) => cast_slice_mut(lines),
            Memory::Mapped(map) => cast_slice_mut(map),
        };
        &mut all[self.start..][..self.length]
    }
}

/// Constants, in both precisions.
pub(super) struct Coefficients([Slice; 2]);

impl Coefficients {
    pub fn new(values: &[f64]) -> Self {
        let [mut double, mut single] = [0; 2].map(|_| Slice::zeroed(values.len().div_ceil(TILE)));
        double.values_mut()[..values.len()].copy_from_slice(values);
        single.typed_mut::<f32>().iter_mut().zip(double.iter()).for_each(|(single, double)| *single = double.cast());
        Self([double, single])
    }

    pub fn get<T: Real>(&self) -> &[Lanes<T>] {
        self.0[usize::from(size_of::<T>() < size_of::<f64>())].typed()
    }
}

/// Slices that are free for reuse. One taken from here holds stale values.
#[derive(Default)]
pub(crate) struct Pool(Vec<(usize, Vec<Slice>)>);

impl Pool {
    fn shelf(&mut self, length: usize) -> &mut Vec<Slice> {
        let index = self.0.iter().position(|shelf| shelf.0 == length).unwrap_or_else(|| {
            self.0.push((length, Vec::new()));
            self.0.len() - 1
        });
        &mut self.0[index].1
    }

    pub fn take(&mut self, length: usize) -> Slice {
        self.shelf(length).pop().unwrap_or_else(|| Slice::zeroed(length))
    }

    pub fn zeroed(&mut self, length: usize) -> Slice {
        let mut slice = self.take(length);
        slice.fill(Lanes::ZERO);
        slice
    }

    pub fn copy_of(&mut self, source: &[Lanes]) -> Slice {
        let mut slice = self.take(source.len());
        slice.copy_from_slice(source);
        slice
    }

    pub fn give(&mut self, slices: impl IntoIterator<Item = Slice>) {
        for slice in slices {
            self.shelf(slice.len()).push(slice);
        }
    }
}

/// Lends `work` this thread's scratch space, which holds stale values. Calls may nest.
pub(crate) fn with_scratch<T: Real, R>(length: usize, work: impl FnOnce(&mut [Lanes<T>]) -> R) -> R {
    thread_local! {
        static SCRATCH: RefCell<Vec<Slice>> = const { RefCell::new(Vec::new()) };
    }
    let kept = SCRATCH.with_borrow_mut(Vec::pop).filter(|scratch| scratch.len() >= length);
    let mut scratch = kept.unwrap_or_else(|| Slice::zeroed(length));
    let value = work(&mut scratch.typed_mut()[..length]);
    SCRATCH.with_borrow_mut(|stack| stack.push(scratch));
    value
}
