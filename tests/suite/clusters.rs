//! What a cluster's shells, launchers and modules do to the program.

mod memory;
mod scripts;

use crate::harness::{Case, in_repository};

#[test]
fn commands_work_in_a_shell_that_srun_started() {
    let mut case = Case::shipped("lamellar");
    case.environment = vec![
        ("SLURM_JOB_ID", "7"),
        ("SLURM_JOBID", "7"),
        ("SLURM_STEP_ID", "0"),
        ("SLURM_STEPID", "0"),
        ("SLURM_NODELIST", "localhost"),
        ("SLURM_NTASKS", "4"),
        ("SLURM_STEP_NUM_TASKS", "4"),
        ("SLURM_PROCID", "0"),
        ("SLURM_PTY_PORT", "1"),
    ];
    for command in ["--help", "init dg", "check run.yaml", "run.yaml", "report run", "convert run/fields.h5 w.rf"] {
        case.run(1, command, 0);
    }
}

#[test]
fn a_command_that_needs_no_mpi_speaks_once_under_a_launcher() {
    let said = Case::shipped("dg").run(3, "check run.yaml", 0).stdout;
    assert!(said.matches("spinodal").count() == 1 && said.contains("on 3 ranks"), "{said}");
}

#[test]
fn output_that_cannot_be_written_is_a_failure() {
    let case = Case::shipped("lamellar");
    for command in ["init dg", "--help", "completions bash", "check run.yaml", "run.yaml"] {
        let ended = case.shell(&format!("$0 {command} > /dev/full"));
        assert!(ended.code == Some(1) && ended.stderr.contains("standard output"), "{command}: {ended:#?}");
    }
    assert_eq!(case.shell("set -o pipefail; $0 completions bash | true").code, Some(0));
}

#[test]
fn job_scripts_ask_for_cores_and_for_a_signal_that_every_mpi_leaves_alone() {
    for name in ["node", "hybrid", "sweep"] {
        let script = std::fs::read_to_string(in_repository(&format!("jobs/{name}.sbatch"))).unwrap();
        assert!(script.contains("USR2") && !script.contains("USR1@") && script.contains("nomultithread"), "{name}");
    }
}
