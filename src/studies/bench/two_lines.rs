//! The rows of solves from two-line files, which choose their own cell and grid and measure its error.

use std::path::Path;

use super::kernels::RoundTrip;
use super::{Scoreboard, whole_solve};
use crate::error::Result;

const GYROID: &str = "
model: {chi_n: 18, eta_n: 9, f: 0.6, lambda: 100, beta: 2}
initial: {phase: dg}
";

pub(super) const SIGMA: &str = "
model: {monomers: {A: {b: 2}, B: {b: 1}}, chi_n: 25, chains: [blocks: [{monomer: A, length: 0.25}, {monomer: B, length: 0.75}]]}
initial: {phase: sigma}
";

const ALIGNED_CYLINDERS: &str = "
model: {chi_n: 20, eta_n: 60, f: 0.72, lambda: 100, beta: 2}
initial: {phase: hexagonal}
";

pub(super) const ALIGNED_SPHERES: &str = "
model: {chi_n: 20, eta_n: 70, f: 0.8, lambda: 100, beta: 2}
initial: {phase: bct}
";

const STRONG_GYROID: &str = "
model: {monomers: {A: {b: 1}, B: {b: 1}}, chi_n: 100, chains: [blocks: [{monomer: A, length: 0.32}, {monomer: B, length: 0.68}]]}
initial: {phase: dg}
";

/// Times are in round trips of 32³ points, whatever mesh a solve chooses.
pub(super) fn solves(table: &mut Scoreboard, scratch: &Path) -> Result<()> {
    let mut unit = RoundTrip::new(32);
    for (name, input, rounds, most) in [
        ("the paper's gyroid", GYROID, 5, 8e3),
        ("aligned cylinders", ALIGNED_CYLINDERS, 5, 3.5e3),
        ("sigma", SIGMA, 3, 3.5e4),
        ("aligned spheres", ALIGNED_SPHERES, 1, 1.5e5),
        ("gyroid at chi_n 100", STRONG_GYROID, 1, 4e5),
    ] {
        let (time, _) = whole_solve(&mut unit, rounds, scratch, input)?;
        table.time(&format!("two lines: {name}"), time, Some(most));
    }
    Ok(())
}
