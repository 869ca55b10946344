//! The job scripts, with stand-ins for SLURM's commands that note their arguments.

use crate::harness::{Case, in_repository};

const SCRIPTS: [&str; 3] = ["node", "hybrid", "sweep"];

/// It lists the MPI types in `OFFERED`, and otherwise runs the program as one task.
const SRUN: &str = r#"#!/bin/bash
[[ $1 == --mpi=list ]] && echo "$OFFERED" && exit
echo "$@" >srun.log
while [[ $1 == -* ]]; do shift; done
exec "$@" --threads 1
"#;
const SCONTROL: &str = "#!/bin/bash\necho \"$@\" >scontrol.log\n";

/// What a job asked of SLURM.
struct Calls {
    code: Option<i32>,
    srun: String,
    scontrol: String,
}

fn submit(script: &str, variables: &str, arguments: &str) -> Calls {
    let case = Case::shipped("flexible/lamellar");
    if script == "sweep" {
        case.edit("initial: {phase: lamellar}", "sweep: {vary: {model.f: [0.5]}, phases: [lamellar]}");
    }
    case.write("bin/srun", SRUN);
    case.write("bin/scontrol", SCONTROL);
    case.write("stop", "");
    let job =
        "PATH=$PWD/bin:$PATH SCFT_MPI=$0 SLURM_JOB_ID=7 SLURM_CPUS_PER_TASK=1 SLURM_MPI_TYPE= OFFERED='pmi2 pmix'";
    let path = in_repository(&format!("jobs/{script}.sbatch"));
    let ended =
        case.shell(&format!("chmod +x bin/*; {job} {variables} bash '{}' run.yaml {arguments}", path.display()));
    Calls { code: ended.code, srun: case.text("srun.log"), scontrol: case.text("scontrol.log") }
}

#[test]
fn a_job_is_requeued_when_its_time_is_up_but_not_for_ever() {
    const OUT_OF_TIME: &str = "--set solver.time_limit=0s --stop-file absent";
    for script in SCRIPTS {
        let requeued = submit(script, "", OUT_OF_TIME);
        assert_eq!((requeued.code, &requeued.scontrol[..]), (Some(4), "requeue 7\n"), "{script}");
        let endless = [("", "--stop-file stop"), ("", "--stop-file=stop"), ("SLURM_RESTART_COUNT=100", OUT_OF_TIME)];
        for (variables, arguments) in endless {
            let stopped = submit(script, variables, arguments);
            assert_eq!((stopped.code, &stopped.scontrol[..]), (Some(4), ""), "{script} {variables} {arguments}");
        }
    }
}

#[test]
fn a_job_names_an_mpi_type_that_slurm_offers_unless_the_user_has() {
    for script in SCRIPTS {
        let without_pmix = submit(script, "OFFERED='none pmi2'", "");
        assert!(without_pmix.code == Some(0) && without_pmix.srun.contains("--mpi=pmi2"), "{}", without_pmix.srun);
        assert!(without_pmix.scontrol.is_empty());
        assert!(!submit(script, "SLURM_MPI_TYPE=cray_shasta", "").srun.contains("--mpi"));
    }
}
