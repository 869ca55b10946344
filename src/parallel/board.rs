//! Memory that ranks on one node share, so that a transpose copies each value once on its way, and not thrice.

#![allow(unsafe_code)]

use std::fs::File;
use std::ops::Range;
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};

use bytemuck::{Pod, cast_slice_mut};
use memmap2::MmapMut;

use super::Comm;

/// A file in memory that all ranks of a communicator have mapped.
pub(super) struct SharedMemory(MmapMut);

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
        // SAFETY: only these ranks can open the file, none shortens it, and between two barriers each part has one user.
        let map = claimed.filter(|_| is_complete).and_then(|file| unsafe { MmapMut::map_mut(&file) }.ok());
        if comm.any(map.is_none()) { None } else { map.map(Self) }
    }

    pub fn items<T: Pod>(&mut self) -> &mut [T] {
        let whole = self.0.len() / size_of::<T>() * size_of::<T>();
        cast_slice_mut(&mut self.0[..whole])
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

    pub fn slots<T: Pod>(&mut self, rank: usize) -> [&mut [T]; 2] {
        let (columns, result) =
            self.0.items::<u8>()[2 * rank * SLOT_BYTES..][..2 * SLOT_BYTES].split_at_mut(SLOT_BYTES);
        [columns, result].map(cast_slice_mut)
    }
}
