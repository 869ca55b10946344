//! Memory that ranks on one node share, so that a transpose copies each value once on its way, and not thrice.

#![allow(unsafe_code)]

use std::fs::File;
use std::ops::Range;
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};

use bytemuck::{Pod, cast_slice, cast_slice_mut};
use memmap2::MmapRaw;

use super::Comm;

/// A file in memory that all ranks of a communicator have mapped. The borrow checker cannot see the other ranks, so each
/// access is `unsafe`, and its caller keeps the ranks apart by barriers.
pub(super) struct SharedMemory(MmapRaw);

impl SharedMemory {
    /// It ends where the last rank's `own` bytes do. None if the ranks lie on several nodes, or have no room to
    /// share. Messages then do the same job.
    pub fn open(comm: &Comm, own: Range<usize>) -> Option<Self> {
        let is_refused = std::env::var("SCFT_MPI_TRANSPOSE").is_ok_and(|how| how == "messages");
        if comm.size() == 1 || comm.any(comm.node().size() < comm.size() || is_refused) {
            return None;
        }
        // The name goes once all have mapped the file, so a killed run leaves nothing behind.
        let file = comm.is_root().then(|| tempfile::NamedTempFile::with_prefix_in("scft-mpi.", "/dev/shm").ok());
        let path: PathBuf = comm.share(0, || Some(file.as_ref()?.as_ref()?.path().to_path_buf()))?;
        let claimed = claim(&path, own);
        let is_complete = !comm.any(claimed.is_none());
        let map = claimed.filter(|_| is_complete).and_then(|file| MmapRaw::map_raw(&file).ok());
        if comm.any(map.is_none()) { None } else { map.map(Self) }
    }

    /// The address and the length in bytes of a `span` of items, which is checked to lie within the file.
    fn bytes_of<T>(&self, span: Range<usize>) -> (*mut u8, usize) {
        assert!(span.start <= span.end && span.end <= self.0.len() / size_of::<T>());
        (self.0.as_mut_ptr().wrapping_add(span.start * size_of::<T>()), span.len() * size_of::<T>())
    }

    /// # Safety
    /// While the slice lives, no other rank may write an item that this one reads.
    pub unsafe fn read<T: Pod>(&self, span: Range<usize>) -> &[T] {
        let (start, length) = self.bytes_of::<T>(span);
        // SAFETY: the bytes lie within the map, which lives as long as `self`, and the caller keeps writers away.
        cast_slice(unsafe { std::slice::from_raw_parts(start, length) })
    }

    /// # Safety
    /// While the slice lives, no other rank may read or write an item that this one uses.
    pub unsafe fn write<T: Pod>(&mut self, span: Range<usize>) -> &mut [T] {
        let (start, length) = self.bytes_of::<T>(span);
        // SAFETY: as in `read`, and the borrow of `self` excludes every other slice in this process.
        cast_slice_mut(unsafe { std::slice::from_raw_parts_mut(start, length) })
    }
}

/// Writing a rank's own bytes puts them in memory near it, and shows a full file system before a fault would.
fn claim(path: &Path, own: Range<usize>) -> Option<File> {
    let (file, zeros) = (File::options().read(true).write(true).open(path).ok()?, vec![0; own.len().min(1 << 20)]);
    for start in own.clone().step_by(1 << 20) {
        file.write_all_at(&zeros[..zeros.len().min(own.end - start)], start as u64).ok()?;
    }
    Some(file)
}

/// Two slots for each rank: the whole columns that it is given, and what it makes of them.
pub(super) struct Board(SharedMemory);

pub(super) const SLOT_BYTES: usize = 256 << 10;

impl Board {
    pub fn open(comm: &Comm) -> Option<Self> {
        SharedMemory::open(comm, 2 * comm.rank() * SLOT_BYTES..2 * (comm.rank() + 1) * SLOT_BYTES).map(Self)
    }

    /// The `span` of items within a rank's first slot, to be filled with its columns.
    ///
    /// # Safety
    /// No other rank may use that span until the next barrier.
    pub unsafe fn columns<T: Pod>(&mut self, rank: usize, span: Range<usize>) -> &mut [T] {
        // SAFETY: the caller vouches for the span.
        cast_slice_mut(unsafe { self.0.write::<u8>(Self::bytes::<T>(2 * rank, span)) })
    }

    /// The `span` of items within a rank's second slot, which holds its results.
    ///
    /// # Safety
    /// That rank must have finished them, and may not write them again until the next barrier.
    pub unsafe fn results<T: Pod>(&self, rank: usize, span: Range<usize>) -> &[T] {
        // SAFETY: the caller vouches for the span.
        cast_slice(unsafe { self.0.read::<u8>(Self::bytes::<T>(2 * rank + 1, span)) })
    }

    /// Both slots of a rank.
    ///
    /// # Safety
    /// No other rank may use either until the next barrier.
    pub unsafe fn slots<T: Pod>(&mut self, rank: usize) -> [&mut [T]; 2] {
        // SAFETY: the caller vouches for both slots.
        let both = unsafe { self.0.write::<u8>(2 * rank * SLOT_BYTES..2 * (rank + 1) * SLOT_BYTES) };
        let (columns, results) = both.split_at_mut(SLOT_BYTES);
        [columns, results].map(cast_slice_mut)
    }

    fn bytes<T>(slot: usize, span: Range<usize>) -> Range<usize> {
        assert!(span.end <= SLOT_BYTES / size_of::<T>());
        slot * SLOT_BYTES + span.start * size_of::<T>()..slot * SLOT_BYTES + span.end * size_of::<T>()
    }
}
