//! What mpirun or srun tells a process through its environment, before MPI starts.

use std::path::Path;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Launcher {
    pub rank: usize,
    /// None if it does not say.
    pub ranks: Option<usize>,
}

/// Whether this is a command typed in the shell of `srun --pty`. It inherits the variables of that step, whose other
/// tasks never call MPI. A further srun from there passes on the terminal's port, but makes tasks of its own.
fn is_in_terminal_step(number: &impl Fn(&str) -> Option<usize>) -> bool {
    let is_own_task = |task: usize| {
        let input = Path::new("/proc").join(task.to_string()).join("fd/0").read_link();
        task == std::process::id() as usize || input.is_ok_and(|input| !input.starts_with("/dev/pts"))
    };
    number("SLURM_PTY_PORT").is_some()
        && number("OMPI_COMM_WORLD_SIZE").or(number("MPI_LOCALNRANKS")).is_none()
        && !number("SLURM_TASK_PID").is_some_and(is_own_task)
}

impl Launcher {
    /// None if this process runs alone.
    pub fn detect() -> Option<Self> {
        Self::from(|name| std::env::var(name).ok()?.parse().ok())
    }

    fn from(number: impl Fn(&str) -> Option<usize>) -> Option<Self> {
        let first = |names: &[&str]| names.iter().find_map(|name| number(name));
        let ranks = first(&["OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "SLURM_STEP_NUM_TASKS"]);
        let rank = first(&["OMPI_COMM_WORLD_RANK", "PMI_RANK", "PMIX_RANK", "PMI_ID", "ALPS_APP_PE", "PALS_RANKID"]);
        let is_launched = ranks.map_or(rank.is_some(), |ranks| ranks > 1) && !is_in_terminal_step(&number);
        is_launched.then(|| Self { rank: rank.or(number("SLURM_PROCID")).unwrap_or(0), ranks })
    }
}

#[test]
fn a_shell_from_srun_is_alone_but_what_it_launches_is_not() {
    let seen = |more: &[(&str, usize)]| {
        let all = [more, &[("SLURM_STEP_NUM_TASKS", 4), ("SLURM_PROCID", 0), ("SLURM_PTY_PORT", 45418)]].concat();
        Launcher::from(|name| all.iter().find(|entry| entry.0 == name).map(|entry| entry.1))
    };
    assert_eq!(seen(&[("PMIX_RANK", 0)]), None);
    let by_mpirun = seen(&[("OMPI_COMM_WORLD_SIZE", 3), ("OMPI_COMM_WORLD_RANK", 2)]);
    assert_eq!(by_mpirun, Some(Launcher { rank: 2, ranks: Some(3) }));
    let by_srun = seen(&[("SLURM_TASK_PID", std::process::id() as usize), ("SLURM_PROCID", 1)]);
    assert_eq!(by_srun, Some(Launcher { rank: 1, ranks: Some(4) }));
}
