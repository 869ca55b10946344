//! The command line.

use std::path::PathBuf;

use clap::{Args, Parser, Subcommand, ValueHint};

const EXAMPLES: &str = "\
Examples:
  scft-mpi init dg > dg.yaml                  write a commented input file
  scft-mpi check dg.yaml --ranks 28           see the split, the memory and the spinodal
  mpirun -n 28 scft-mpi dg.yaml               solve it; the results go to dg/
  scft-mpi dg.yaml --set model.chi_n=20 --output dg20
  mpirun -n 28 scft-mpi sweep diagram.yaml --resume

Exit codes: 0 converged, 1 disk or MPI failure, 2 bad input, 3 not converged, 4 stopped with a checkpoint.";

/// Self-consistent field theory of liquid-crystalline polymers.
#[derive(Parser)]
#[command(name = "scft-mpi", version, after_help = EXAMPLES, arg_required_else_help = true)]
pub(super) struct Arguments {
    /// The YAML file that describes the run
    #[arg(value_hint = ValueHint::FilePath)]
    pub input: Option<PathBuf>,
    #[command(flatten)]
    pub options: Options,
    #[command(subcommand)]
    pub command: Option<Command>,
}

#[derive(Args)]
pub(super) struct Options {
    /// Write the results here, in place of output.directory
    #[arg(long, short, global = true, value_name = "DIR", value_hint = ValueHint::DirPath)]
    pub output: Option<PathBuf>,
    /// Override a key of the input, as in model.chi_n=20; repeatable
    #[arg(long, global = true, value_name = "KEY=VALUE")]
    pub set: Vec<String>,
    /// Threads per rank [default: this rank's fair share of the node's cores]
    #[arg(long, global = true, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    pub threads: Option<u16>,
    /// Continue from the checkpoint in the output folder, if there is one
    #[arg(long, global = true)]
    pub resume: bool,
    /// Replace results that are already there
    #[arg(long, global = true)]
    pub overwrite: bool,
    /// Show no progress; warnings, errors and the summary remain
    #[arg(long, short, global = true)]
    pub quiet: bool,
    /// Stop with a checkpoint once this file exists, under any launcher
    #[arg(long, global = true, value_name = "FILE", value_hint = ValueHint::FilePath)]
    pub stop_file: Option<PathBuf>,
}

#[derive(Subcommand)]
pub(super) enum Command {
    /// Print a commented input file for a phase, such as lamellar, hexagonal or dg
    Init { phase: String },
    /// Validate an input; print its group, decomposition, memory, spinodal and expected period
    Check {
        input: PathBuf,
        /// The number of ranks to plan for
        #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..=1 << 20))]
        ranks: Option<u32>,
    },
    /// Follow phases along one or two parameters, and find their boundaries
    Sweep { input: PathBuf },
    /// Try many starts for a model, and rank the states that they reach; writes search.csv
    Search { input: PathBuf },
    /// Measure the error and order of each contour scheme; writes orders.csv
    Orders { input: PathBuf },
    /// Run the kernel and solve benchmarks; writes bench.json
    Bench {
        /// Only the cases that take seconds: 16³ points, and 32³ with symmetry
        #[arg(long)]
        quick: bool,
    },
    /// Rebuild report.html from the results in a folder
    Report {
        directory: PathBuf,
        /// Write nothing, and print the geometry of the pictures as JSON; this takes a field file too
        #[arg(long)]
        geometry: bool,
    },
    /// Convert among fields.h5 and PSCF's .rf, .bf and .kf files, or a PSCF parameter file to an input (.yaml)
    Convert {
        #[arg(value_name = "IN")]
        from: PathBuf,
        #[arg(value_name = "OUT")]
        to: PathBuf,
        /// Convert the densities rather than the w fields
        #[arg(long)]
        densities: bool,
        /// The space group to name in the PSCF header, such as p_6_m_m
        #[arg(long, value_name = "NAME")]
        group: Option<String>,
        /// The lattice system to name there, such as rectangular [default: that of the group, or of the cell]
        #[arg(long, value_name = "NAME")]
        lattice: Option<String>,
        /// Rg per unit of length in the PSCF file [default: √6]
        #[arg(long, value_name = "RG")]
        unit: Option<f64>,
        /// The command file that goes with a parameter file [default: the one beside it]
        #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath)]
        commands: Option<PathBuf>,
        /// Write the input even if it lacks some physics of the PSCF project
        #[arg(long)]
        accept_loss: bool,
    },
    /// Print the MPI library of this build, the type that srun needs for it, and the signal that stops its mpirun
    Mpi,
    /// Print a shell completion script
    Completions { shell: clap_complete::Shell },
}
