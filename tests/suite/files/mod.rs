//! The files that a run reads and writes.

mod formats;
mod ownership;
mod start_files;
