//! Adapts to the HDF5 that was found, and lets the program find libraries outside the system's folders.

use std::env;
use std::path::{Path, PathBuf};
use std::process::Command;

/// The folders that a tool names with -L.
fn folders_from(tool: &str, arguments: &[&str]) -> Vec<PathBuf> {
    let printed = Command::new(tool).args(arguments).output().map(|ran| ran.stdout).unwrap_or_default();
    String::from_utf8_lossy(&printed)
        .split_whitespace()
        .filter_map(|word| word.strip_prefix("-L"))
        .map(PathBuf::from)
        .collect()
}

/// Where the linker may take MPI, FFTW and HDF5 from.
fn link_folders() -> Vec<PathBuf> {
    let hdf5 = env::var_os("HDF5_DIR").map(PathBuf::from);
    let mut folders: Vec<PathBuf> = hdf5.iter().flat_map(|root| [root.join("lib"), root.join("lib64")]).collect();
    if hdf5.is_none() {
        folders.extend(folders_from("pkg-config", &["--libs-only-L", "hdf5"]));
    }
    folders.extend(folders_from(&env::var("MPICC").unwrap_or("mpicc".into()), &["-show"]));
    folders.extend(env::split_paths(&env::var_os("LIBRARY_PATH").unwrap_or_default()));
    folders
}

fn needs_run_path(folder: &Path) -> bool {
    let holds = |name: &&str| folder.join(format!("lib{name}.so")).exists();
    let is_system = ["/usr/lib", "/usr/lib64", "/lib", "/lib64"].iter().any(|system| folder == Path::new(system))
        || folder.to_string_lossy().starts_with(&format!("/usr/lib/{}-linux-gnu", env::consts::ARCH));
    folder.is_absolute() && !is_system && ["hdf5", "fftw3", "fftw3f", "mpi", "mpich"].iter().any(holds)
}

fn main() {
    ["HDF5_DIR", "MPICC", "LIBRARY_PATH", "PKG_CONFIG_PATH"]
        .iter()
        .for_each(|name| println!("cargo::rerun-if-env-changed={name}"));
    // H5Pset_file_locking came in 1.10.7 and in 1.12.1.
    let is_at_least = |version: &str| env::var_os(format!("DEP_HDF5_VERSION_{version}")).is_some();
    println!("cargo::rustc-check-cfg=cfg(hdf5_sets_locking)");
    if is_at_least("1_12_1") || (is_at_least("1_10_7") && !is_at_least("1_12_0")) {
        println!("cargo::rustc-cfg=hdf5_sets_locking");
    }
    for folder in link_folders().iter().filter(|folder| needs_run_path(folder)) {
        println!("cargo::rustc-link-arg=-Wl,-rpath,{}", folder.display());
    }
}
