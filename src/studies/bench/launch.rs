//! Runs this program again, for what only a process of its own can show: ranks and peak memory.

use std::path::Path;
use std::process::{Command, Stdio};

use crate::error::{Error, Result};
use crate::io::atomic;
use crate::io::names::SUMMARY;
use crate::result::Summary;

#[derive(Debug, Clone, Copy)]
pub(super) struct Cores {
    pub ranks: usize,
    /// The threads of each rank.
    pub threads: usize,
}

impl Cores {
    pub fn ranks(ranks: usize) -> Self {
        Self { ranks, threads: 1 }
    }
}

/// `launcher` may carry options, as it may for make.
fn launched(launcher: &str, ranks: usize, program: &Path) -> Command {
    let mut words = launcher.split_whitespace();
    let mut command = Command::new(words.next().unwrap_or("mpirun"));
    // The memory case has more ranks than a small machine has cores, and containers run as root.
    let settings = ["OMPI_MCA_rmaps_base_oversubscribe", "OMPI_ALLOW_RUN_AS_ROOT", "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM"];
    command.envs(settings.map(|name| (name, "1"))).env("PRTE_MCA_rmaps_default_mapping_policy", ":oversubscribe");
    command.args(words).args(["-n", &ranks.to_string()]).arg(program);
    command
}

/// Solves `input` in `scratch`/`name`, on one thread a rank.
pub(super) fn solve(scratch: &Path, name: &str, input: &str, ranks: usize) -> Result<Summary> {
    solve_on(scratch, name, input, Cores::ranks(ranks))
}

pub(super) fn solve_on(scratch: &Path, name: &str, input: &str, Cores { ranks, threads }: Cores) -> Result<Summary> {
    let failed =
        |cause: &dyn std::fmt::Display| Error::environment(format!("run the case `{name}` on {ranks} ranks"), cause);
    let file = scratch.join(format!("{name}.yaml"));
    let output = scratch.join(name);
    atomic::write(&file, input)?;
    let program = std::env::current_exe().map_err(|cause| failed(&cause))?;
    let launcher = std::env::var("MPIRUN").unwrap_or_default();
    let mut command = if ranks > 1 { launched(&launcher, ranks, &program) } else { Command::new(program) };
    command.arg(&file).args(["--threads", &threads.to_string()]);
    command.args(["--overwrite", "--set", "output.report=false", "--output"]).arg(&output);
    let ran = command.stdin(Stdio::null()).output().map_err(|cause| failed(&cause))?;
    let summary = std::fs::read(output.join(SUMMARY)).ok().and_then(|bytes| serde_json::from_slice(&bytes).ok());
    summary.ok_or_else(|| failed(&String::from_utf8_lossy(&ran.stderr).trim()))
}

#[test]
fn the_launcher_keeps_its_options() {
    let command = launched("srun --mpi=pmix", 2, "scft-mpi".as_ref());
    assert!(command.get_program() == "srun" && command.get_args().eq(["--mpi=pmix", "-n", "2", "scft-mpi"]));
}
