//! Self-consistent field theory of liquid-crystalline polymers.
//!
//! Describe a run in the YAML that the `scft-mpi` program reads, solve it, and read the result:
//!
//! ```
//! use scft_mpi::{Run, Status};
//!
//! let run = Run::from_yaml("
//! model: {chi_n: 16, eta_n: 8, f: 0.6, lambda: 100, beta: 2}
//! cell: {lengths: [2.4]}
//! initial: {phase: lamellar}
//! ")?;
//! let summary = run.set("grid", "{mesh: [48], n_theta: 12}")?.solve()?;
//!
//! assert_eq!(summary.status, Status::Converged);
//! assert_eq!(summary.structure, "lamellar");
//! assert!((summary.hamiltonian.unwrap() + 0.48854956).abs() < 1e-7);
//! assert!(summary.grid.mesh == [48] && summary.grid_error < 1e-6);
//! # Ok::<(), scft_mpi::Error>(())
//! ```
//!
//! The library solves in the calling process and writes no files. For many ranks, checkpoints and reports, run
//! the program.

#![deny(unsafe_code, missing_docs)]

mod cli;
mod config;
mod error;
mod figures;
mod geometry;
mod grid;
mod io;
mod measure;
mod model;
mod numerics;
mod parallel;
mod phases;
mod physics;
mod propagator;
mod refine;
mod report;
mod result;
mod run;
mod scf;
mod setup;
mod simd;
mod studies;
#[cfg(test)]
mod testing;

use std::path::Path;

#[doc(hidden)]
pub use cli::main;
/// The arrays of a [`Solution`] are of this crate.
pub use ndarray;

use config::{Config, Document};
pub use error::Error;
use measure::Finding;
use parallel::{Comm, threads};
pub use refine::Status;
pub use result::{
    Bands, BlockSummary, Cell, EnergyParts, Frank, Grid, Moduli, MonomerSummary, Solution, Species, Stability, Summary,
    Units, Warning,
};

/// A checked description of one solve.
#[derive(Debug, Clone)]
pub struct Run {
    document: Document,
    config: Config,
    threads: usize,
}

impl Run {
    /// Reads the text of an input file.
    pub fn from_yaml(text: &str) -> Result<Self, Error> {
        Self::new(Document::parse(text, "input".as_ref())?)
    }

    /// Reads an input file.
    pub fn from_file(path: impl AsRef<Path>) -> Result<Self, Error> {
        Self::new(Document::read(&Comm::alone(), path.as_ref())?)
    }

    fn new(document: Document) -> Result<Self, Error> {
        Ok(Self { config: Config::read(&document).map_err(|error| document.locate(error))?, document, threads: 1 })
    }

    /// The same run with one dotted key, such as `model.chi_n`, set to a YAML value.
    pub fn set(&self, key: &str, value: impl std::fmt::Display) -> Result<Self, Error> {
        let mut document = self.document.clone();
        document.assign(&format!("{key}={value}"))?;
        Ok(Self::new(document)?.threads(self.threads))
    }

    /// The same run on so many threads. It starts with one.
    #[must_use]
    pub fn threads(self, count: usize) -> Self {
        Self { threads: count.clamp(1, 1024), ..self }
    }

    /// Solves it. A solve that does not converge is no error, so look at [`Summary::status`].
    pub fn solve(&self) -> Result<Summary, Error> {
        self.solved().map(|(summary, _)| summary)
    }

    /// Solves it, and keeps the fields too.
    ///
    /// ```
    /// let run = scft_mpi::Run::from_yaml("{model: {chi_n: 16, eta_n: 8, f: 0.6, lambda: 100, beta: 2}, initial: {phase: hex}}")?;
    /// let solution = run.set("grid", "{mesh: 18, n_theta: 5}")?.threads(2).solve_fields()?;
    ///
    /// assert!((solution.phi["A"].mean().unwrap() - 0.6).abs() < 1e-9);
    /// assert!((&solution.phi["A"] + &solution.phi["B"]).iter().all(|sum| (sum - 1.0).abs() < 1e-2));
    /// assert_eq!(solution.s.unwrap().shape(), [18, 18, 3, 3]);
    /// # Ok::<(), scft_mpi::Error>(())
    /// ```
    pub fn solve_fields(&self) -> Result<Solution, Error> {
        self.solved().map(|(summary, finding)| Solution::of(summary, &finding.solution.equations))
    }

    fn solved(&self) -> Result<(Summary, Finding), Error> {
        threads::set_count(self.threads)?;
        let solved = run::solve_alone(&self.config).map_err(|error| self.document.locate(error));
        threads::set_count(1).and(solved)
    }
}
