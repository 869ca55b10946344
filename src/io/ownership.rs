//! Tells the files that this program wrote from a user's own of the same name.

use std::io::Read;
use std::path::Path;

use super::hdf5::h5::{self, is_hdf5};
use super::names::{
    BANDS, BENCH, BOUNDARIES, COEXISTENCE, CURVES, DIAGRAM, DOMAINS, HISTORY, ORDERS, PROFILE, REFLECTIONS, REPORT,
    SCATTERING, SEARCH, SUMMARY, SWEEP, UNDETERMINED, XDMF,
};

/// What every release has put in a file whose name ends so.
const MARKS: &[(&str, &str)] = &[
    (DIAGRAM, "{\"written_by\":\"scft-mpi\","),
    (DOMAINS, "{\"written_by\":\"scft-mpi\","),
    (PROFILE, ",order,tilt_degrees,mask\n"),
    (PROFILE, ",order,tilt_degrees,mask,z_nm\n"),
    (BANDS, "kx,ky,kz,eigenvalue_1,"),
    (SCATTERING, "k,S_"),
    (SCATTERING, "k,powder"),
    (REFLECTIONS, "h,k,l,wavenumber,multiplicity,"),
    (COEXISTENCE, "phase_a,fraction_a,phase_b,fraction_b,free_energy_a"),
    (SUMMARY, "\"peak_rank_memory_bytes\""),
    (HISTORY, "iteration,level,free_energy,hamiltonian,"),
    (REPORT, "<footer>scft-mpi "),
    (XDMF, "<Grid Name=\"cell\" GridType=\"Uniform\">"),
    (SWEEP, "phase,structure,status,free_energy,"),
    (BOUNDARIES, "phase_a,phase_b,uncertainty"),
    (CURVES, "curve,phase_a,phase_b,kind,"),
    (UNDETERMINED, "uncertainty,reason"),
    (SEARCH, "start,structure,space_group,status,"),
    (".yaml", "\nsearch: {}\n"),
    (ORDERS, "scheme,n_s,error,"),
    (BENCH, "\"simd\""),
    (".yaml", "\nsweep:\n  vary: ["),
];

/// Whether replacing it would lose nothing of the user's. That holds for a missing or an empty file too.
pub(super) fn is_ours(path: &Path) -> bool {
    if path.metadata().map_or(true, |found| found.len() == 0 && !found.is_dir()) {
        return true;
    }
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    if name.ends_with(".h5") {
        // One that does not open was cut short or damaged.
        let is_damaged = |_| is_hdf5(path).is_ok_and(|begins_well| begins_well || name.contains("checkpoint"));
        return h5::open(path).map_or_else(is_damaged, |file| file.attr("format_version").is_ok());
    }
    let mut bytes = Vec::new();
    let is_read = std::fs::File::open(path).and_then(|file| file.take(1 << 26).read_to_end(&mut bytes)).is_ok();
    let text = String::from_utf8_lossy(&bytes);
    is_read && MARKS.iter().any(|(end, mark)| name.ends_with(end) && text.contains(mark))
}
