//! The MPI library that the program is linked with, and what that asks of a launcher.

use std::process::{Command, Stdio};

pub(crate) struct Library {
    /// All that `MPI_Get_library_version` says, which may be called before MPI starts.
    version: String,
}

impl Library {
    pub fn linked() -> Self {
        Self { version: mpi::environment::library_version().unwrap_or_default() }
    }

    pub fn is_open_mpi(&self) -> bool {
        self.version.starts_with("Open MPI")
    }

    /// Such as `Open MPI v4.1.4`.
    fn name(&self) -> String {
        let first_line = self.version.split(['\n', ',', '\0']).next().unwrap_or_default();
        first_line.split_whitespace().filter(|word| *word != "Version:").collect::<Vec<_>>().join(" ")
    }

    /// The values of `srun --mpi` under which the ranks can find each other, the likeliest first.
    fn slurm_types(&self) -> &'static [&'static str] {
        let mentions = |words: &[&str]| words.iter().any(|word| self.version.contains(word));
        if self.is_open_mpi() {
            // Up to version 4 it can also be built for PMI-2, as it is where SLURM has no PMIx.
            &["pmix", "pmi2"]
        } else if mentions(&["CRAY MPICH"]) {
            // A Cray's own default suits its own library.
            &[]
        } else if mentions(&["--with-pmix", "--with-pmi=pmix"]) {
            &["pmix"]
        } else if mentions(&["MPICH", "MVAPICH", "Intel(R) MPI"]) {
            &["pmi2"]
        } else {
            &[]
        }
    }

    /// The first of those types in the `listing` of `srun --mpi=list`, or the likeliest if there is no srun to ask.
    fn slurm_type(&self, listing: Option<&str>) -> Option<&'static str> {
        let is_offered = |name: &&str| listing.is_none_or(|text| text.split_whitespace().any(|word| word == *name));
        self.slurm_types().iter().copied().find(is_offered)
    }

    /// The signal that this library's `mpirun` passes on. Hydra, which launches the MPICH family, dies of SIGUSR2.
    fn stop_signal(&self) -> &'static str {
        if self.is_open_mpi() { "USR2" } else { "USR1" }
    }

    /// What to do when the launcher does not suit the library.
    pub fn launch_advice(&self) -> String {
        let srun = match self.slurm_type(None) {
            Some(name) => format!("srun --mpi={name}"),
            None => "srun with another type from `srun --mpi=list`".into(),
        };
        format!("this program was built with {}, so use that library's mpirun, or {srun}", self.name())
    }

    /// The text of `scft-mpi mpi`, which the job scripts and the Python package read.
    pub fn describe(&self) -> String {
        let slurm_type = self.slurm_type(srun_listing().as_deref()).unwrap_or_default();
        format!("library: {}\nslurm_mpi_type: {slurm_type}\nmpirun_stop_signal: {}\n", self.name(), self.stop_signal())
    }
}

/// What `srun --mpi=list` prints on either stream. None if there is no working srun.
fn srun_listing() -> Option<String> {
    let output = Command::new("srun").arg("--mpi=list").stdin(Stdio::null()).output().ok()?;
    output.status.success().then(|| String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into())
}

#[cfg(test)]
mod tests {
    use super::*;

    const OPEN_MPI: &str = "Open MPI v4.1.4, package: Debian OpenMPI, ident: 4.1.4";
    const MPICH: &str = "MPICH Version:\t4.0.2\nMPICH Device:\tch4:ucx\nMPICH configure:\t--with-pm=hydra\n";

    fn library(version: &str) -> Library {
        Library { version: version.into() }
    }

    #[test]
    fn mpich_is_told_of_pmi2_and_of_the_signal_that_hydra_passes_on() {
        let advice = library(MPICH).launch_advice();
        assert!(advice.contains("MPICH 4.0.2") && advice.ends_with("--mpi=pmi2"), "{advice}");
        assert_eq!(library(MPICH).stop_signal(), "USR1");
        assert!(library(OPEN_MPI).launch_advice().ends_with("--mpi=pmix"));
        assert_eq!(library(&MPICH.replace("--with-pm=hydra", "--with-pmi=pmix")).slurm_type(None), Some("pmix"));
    }

    #[test]
    fn only_a_type_that_srun_offers_is_named() {
        assert_eq!(library(OPEN_MPI).slurm_type(Some("\tnone\n\tpmi2\n\tpmix\n")), Some("pmix"));
        assert_eq!(library(OPEN_MPI).slurm_type(Some("srun: none\nsrun: pmi2\n")), Some("pmi2"));
        assert_eq!(library(MPICH).slurm_type(Some("\tnone\n\tpmix\n")), None);
        assert_eq!(library("Some other MPI").slurm_type(Some("\tpmi2\n\tpmix\n")), None);
    }
}
