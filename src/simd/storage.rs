//! Aligned memory for the kernels, reused so that hot loops never allocate.

use std::cell::RefCell;
use std::ops::{Deref, DerefMut};

use bytemuck::{Pod, Zeroable};
use memmap2::MmapMut;

use crate::parallel::TILE;

/// One value at eight neighbouring points.
#[derive(Debug, Clone, Copy, Default, PartialEq, Pod, Zeroable)]
#[repr(C, align(64))]
pub(crate) struct Lanes(pub [f64; TILE]);

impl Lanes {
    pub const ZERO: Self = Self([0.0; TILE]);

    #[inline(always)]
    pub fn sum(&self) -> f64 {
        self.0.iter().sum()
    }
}

/// A propagator at one s. Lanes beyond the mesh hold zero.
pub(crate) struct Slice(Memory);

enum Memory {
    Heap(Vec<Lanes>),
    /// On huge pages, which spare the kernels' long strides their TLB misses.
    Mapped {
        map: MmapMut,
        start: usize,
        bytes: usize,
    },
}

const HUGE_PAGE: usize = 2 << 20;

impl Slice {
    pub fn zeroed(length: usize) -> Self {
        let bytes = length * size_of::<Lanes>();
        let map = (bytes >= HUGE_PAGE).then(|| MmapMut::map_anon(bytes + HUGE_PAGE).ok()).flatten();
        Self(map.map_or_else(
            || Memory::Heap(bytemuck::zeroed_vec(length)),
            |map| {
                let start = map.as_ptr().align_offset(HUGE_PAGE);
                // Only advice: the memory works as well without it.
                #[cfg(target_os = "linux")]
                let _ = map.advise_range(memmap2::Advice::HugePage, start, bytes);
                Memory::Mapped { map, start, bytes }
            },
        ))
    }

    pub fn values(&self) -> &[f64] {
        bytemuck::cast_slice(self)
    }

    pub fn values_mut(&mut self) -> &mut [f64] {
        bytemuck::cast_slice_mut(self)
    }
}

impl Deref for Slice {
    type Target = [Lanes];

    fn deref(&self) -> &[Lanes] {
        match &self.0 {
            Memory::Heap(lanes) => lanes,
            Memory::Mapped { map, start, bytes } => bytemuck::cast_slice(&map[*start..start + bytes]),
        }
    }
}

impl DerefMut for Slice {
    fn deref_mut(&mut self) -> &mut [Lanes] {
        match &mut self.0 {
            Memory::Heap(lanes) => lanes,
            Memory::Mapped { map, start, bytes } => bytemuck::cast_slice_mut(&mut map[*start..*start + *bytes]),
        }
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

/// Lends `work` this thread's scratch space. Calls may nest.
pub(crate) fn with_scratch<T>(length: usize, work: impl FnOnce(&mut [Lanes]) -> T) -> T {
    thread_local! {
        static SCRATCH: RefCell<Vec<Vec<Lanes>>> = const { RefCell::new(Vec::new()) };
    }
    let mut scratch = SCRATCH.with_borrow_mut(Vec::pop).unwrap_or_default();
    if scratch.len() < length {
        scratch.resize(length, Lanes::ZERO);
    }
    let value = work(&mut scratch[..length]);
    SCRATCH.with_borrow_mut(|stack| stack.push(scratch));
    value
}
