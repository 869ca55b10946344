//! Runs this program again, for what only a process of its own can show: ranks and peak memory.

use std::path::Path;
use std::process::{Command, Stdio};

use crate::error::{Error, Result};
use crate::output::Summary;
use crate::output::folder::{self, SUMMARY};

/// Solves `input` in `scratch`/`name`, on one thread a rank.
pub(super) fn solve(scratch: &Path, name: &str, input: &str, ranks: usize) -> Result<Summary> {
    let failed =
        |cause: &dyn std::fmt::Display| Error::environment(format!("run the case `{name}` on {ranks} ranks"), cause);
    let (file, output) = (scratch.join(format!("{name}.yaml")), scratch.join(name));
    folder::write(&file, input)?;
    let program = std::env::current_exe().map_err(|cause| failed(&cause))?;
    let launcher = std::env::var_os("MPIRUN").unwrap_or("mpirun".into());
    let mut command = Command::new(if ranks > 1 { &launcher } else { program.as_os_str() });
    if ranks > 1 {
        // The memory case has more ranks than a small machine has cores, and containers run as root.
        let settings =
            ["OMPI_MCA_rmaps_base_oversubscribe", "OMPI_ALLOW_RUN_AS_ROOT", "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM"];
        command.envs(settings.map(|name| (name, "1"))).env("PRTE_MCA_rmaps_default_mapping_policy", ":oversubscribe");
        command.args(["-n", &ranks.to_string()]).arg(&program);
    }
    command.arg(&file).args(["--threads", "1", "--overwrite", "--set", "output.report=false", "--output"]).arg(&output);
    let ran = command.stdin(Stdio::null()).output().map_err(|cause| failed(&cause))?;
    let summary = std::fs::read(output.join(SUMMARY)).ok().and_then(|bytes| serde_json::from_slice(&bytes).ok());
    summary.ok_or_else(|| failed(&String::from_utf8_lossy(&ran.stderr).trim()))
}
