//! `grid_error` against the true error, on grids of every kind. The truth is a solve on a far finer grid.

use crate::harness::{Case, number};
use crate::solving::convergence::{flexible, rod_coil};
use crate::solving::grid_error::understatement;

/// A melt in a held cell, the keys of its grid without error, and those of the grids to try.
struct Family {
    case: Case,
    keys: &'static str,
    exact: &'static str,
    grids: &'static [&'static str],
}

/// From "mesh n_theta dealias scheme n_s", of which the last two may be missing. An `n_theta` of `-` is none.
fn grid_keys(grid: &str) -> String {
    let keys = ["grid.mesh", "grid.n_theta", "solver.dealias", "solver.contour", "grid.n_s"];
    let given = keys.iter().zip(grid.split(' ')).filter(|(_, value)| *value != "-");
    given.map(|(key, value)| format!("{key}={value} ")).collect()
}

#[rustfmt::skip]
fn families() -> Vec<Family> {
    let family = |case, keys, exact, grids| Family { case, keys, exact, grids };
    vec![
        family(flexible(0.45, 60.0, "lamellar"), "cell.lengths=5.2", "192 -",
            &["32 -", "40 -", "56 -", "48 - always", "80 - never rk4 150", "80 - never rk4 600"]),
        family(flexible(0.28, 45.0, "hexagonal"), "cell.lengths=5 cell.angles=120", "96 -",
            &["24 -", "32 -", "36 - always", "48 - always", "48 - never rk4 120"]),
        family(flexible(0.35, 24.0, "dg"), "cell.lengths=9.7", "80 -", &["24 -", "32 -", "40 - always", "48 - always"]),
        family(flexible(0.2, 38.0, "bcc"), "cell.lengths=5.2", "64 -", &["16 -", "24 -", "32 - always"]),
        family(Case::shipped("mixtures/solution"), "cell.lengths=6.5", "256 -", &["32 -", "40 -", "56 -", "96 - never rk4 200"]),
        family(Case::shipped("chains/blend"), "cell.lengths=3.1", "128 19 always", &["16 9 always", "24 5 always", "32 7 always"]),
        family(rod_coil([26.0, 10.0, 0.55, 20.0, 2.5], "lamellar"), "cell.lengths=3.5", "192 27 always",
            &["24 9 always", "32 9 always", "48 7 always", "40 13 never", "48 11 always rk4 120", "48 9 always bdf3 200",
              "48 9 always os2 80", "48 9 always exup 200", "48 9 always imex3 40"]),
        family(rod_coil([18.0, 40.0, 0.55, 50.0, 2.0], "smectic-a"), "cell.lengths=4", "192 31 always",
            &["24 13 always", "32 15 always", "48 11 always", "72 9 always", "40 18 never"]),
        family(rod_coil([12.0, 44.0, 0.6, 100.0, 5.0], "smectic-c"), "cell.lengths=4.1", "96 27 always",
            &["32 11 always", "48 15 always", "64 13 always"]),
        family(rod_coil([22.0, 12.0, 0.73, 5.0, 3.0], "hexagonal"), "cell.lengths=3.5 cell.angles=120", "80 15 always",
            &["24 7 always", "32 7 always", "48 5 always", "24 9 never"]),
        family(rod_coil([18.0, 56.0, 0.72, 100.0, 2.5], "hexagonal"), "cell.lengths=3.2 cell.angles=120", "80 19 always",
            &["28 11 always", "36 13 always", "48 9 always", "48 11 always"]),
        family(rod_coil([17.0, 8.0, 0.62, 100.0, 2.0], "dg"), "cell.lengths=7", "64 9 never",
            &["24 7 never", "32 7 never", "32 7 always", "40 5 always", "32 8 never"]),
        family(rod_coil([21.0, 10.0, 0.76, 10.0, 3.0], "bcc"), "cell.lengths=4.5", "48 11 always",
            &["16 7 never", "24 7 always", "32 5 always"]),
        family(flexible(0.5, 6.0, "uniform"), "film.thickness=3.4 film.interface=0.7", "768 -", &["24 -", "48 -", "96 -"]),
        family(flexible(0.45, 22.0, "lamellar"), "film.thickness=5 film.bottom.chi_n.A=8 film.top.chi_n.A=4 initial.periods=1",
            "768 -", &["40 -", "48 -", "128 -", "96 - never rk4 700"]),
        family(rod_coil([17.0, 10.0, 0.6, 30.0, 2.0], "lamellar"),
            "film.thickness=4.2 film.interface=0.6 film.excluded=1.2 film.bottom.chi_n.B=6 film.top.chi_n.B=6 initial.periods=1",
            "320 19 always", &["48 9 always", "64 9 always", "96 13 always"]),
        family(flexible(0.5, 19.0, "lamellar"), "film.thickness=3.6 cell.lengths=[4,3.6] initial.orientation=perpendicular",
            "[40,256] -", &["[16,32] -", "[12,64] -", "[24,96] -"]),
    ]
}

#[test]
#[ignore = "slow"]
fn the_true_error_is_within_a_factor_of_3_of_grid_error() {
    let mut ratios = Vec::new();
    for Family { case, keys, exact, grids } in families() {
        let keys = format!("{keys} cell.optimize=none solver.tolerance=1e-5 solver.stability=none output.report=false");
        let exact =
            number(&case.solve(1, &format!("{keys} {} solver.grid_error=none", grid_keys(exact)))["free_energy"]);
        for grid in grids {
            let summary = case.solve(1, &format!("{keys} {}", grid_keys(grid)));
            let (error, ratio) = ((number(&summary["free_energy"]) - exact).abs(), understatement(&summary, exact));
            println!("{} on {grid}: the error is {error:.1e}, {ratio:.2} times grid_error", summary["structure"]);
            ratios.extend((error > 1e-7).then_some(ratio));
        }
    }
    let within = ratios.iter().filter(|ratio| (1.0 / 3.0..3.0).contains(*ratio)).count();
    let largest = ratios.iter().copied().fold(0.0, f64::max);
    println!("{within} of {} are within a factor of 3, and the largest ratio is {largest:.2}", ratios.len());
    assert!(ratios.len() >= 60 && 10 * within >= 9 * ratios.len() && largest < 10.0);
}
