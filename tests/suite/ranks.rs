//! Any number of ranks and threads gives the same answer.

use crate::harness::{Case, assert_near, number};

const MELT: &str = "model: {chi_n: 16, eta_n: 8, f: 0.7, lambda: 100, beta: 2}\n";
const LAYOUTS: [(usize, &str); 6] = [(1, "--threads 2"), (2, ""), (2, "--threads 2"), (3, ""), (5, ""), (28, "")];

#[test]
fn the_same_fields_give_the_same_energy_and_stress() {
    let cells = [
        "cell: {lengths: 3}\ngrid: {mesh: [16, 16, 16], n_theta: 4}",
        "cell: {lengths: [3, 3.3, 2.8], angles: [80, 100, 110]}\ngrid: {mesh: [7, 9, 11], n_theta: 3}",
        "cell: {lengths: [3, 4], angles: 100}\ngrid: {mesh: [5, 42], n_theta: 4}",
        "cell: {lengths: [3, 4]}\ngrid: {mesh: [6, 17], n_theta: 3, n_s: 20}\nsolver: {contour: imup}",
        "cell: {lengths: [6]}\ngrid: {mesh: [50], n_theta: 4, n_s: 20}\nsolver: {contour: os2}",
    ];
    for cell in cells {
        let mut case = Case::new(&format!("{MELT}{cell}\ninitial: {{phase: random, director: [1, 2, 3]}}"));
        let mut evaluate = |ranks: usize, threads: &str, transpose: &'static str| {
            case.environment = vec![("SCFT_MPI_TRANSPOSE", transpose)];
            case.run(ranks, &format!("run.yaml --overwrite solver.max_iterations=0 {threads}"), 3);
            case.summary()
        };
        let alone = evaluate(1, "", "");
        // Ranks on several nodes send messages where those on one share memory.
        let by_messages = [2, 5, 28].map(|ranks| ((ranks, ""), "messages"));
        for ((ranks, threads), transpose) in LAYOUTS.map(|layout| (layout, "")).into_iter().chain(by_messages) {
            let summary = evaluate(ranks, threads, transpose);
            assert_eq!(summary["ranks"], ranks);
            ["hamiltonian", "residual", "stress"]
                .iter()
                .for_each(|key| assert_near(&summary[key], number(&alone[key]), 1e-10));
        }
    }
}

#[test]
fn solves_end_at_the_same_energy() {
    assert_solves_agree(&LAYOUTS[..5]);
}

#[test]
#[ignore = "slow"]
fn solves_on_28_ranks_end_at_the_same_energy() {
    assert_solves_agree(&LAYOUTS[5..]);
}

fn assert_solves_agree(layouts: &[(usize, &str)]) {
    let cells = [
        "cell: {lengths: 3.4}\ngrid: {mesh: [12, 12, 12], n_theta: 3}\ninitial: {phase: bcc}",
        "cell: {lengths: 2.8, angles: 120, optimize: scale}\ngrid: {mesh: [15, 15], n_theta: 4}\ninitial: {phase: hexagonal}",
        "cell: {lengths: [2.9, 5]}\ngrid: {mesh: [13, 24], n_theta: 4}\ninitial: {phase: hexagonal}\nsolver: {levels: 2}",
    ];
    for cell in cells {
        let case = Case::new(&format!("{MELT}{cell}\nsymmetry: none"));
        let alone = case.solve(1, "");
        assert_ne!(alone["structure"], "uniform");
        for &(ranks, threads) in layouts {
            assert_near(&case.solve(ranks, threads)["hamiltonian"], number(&alone["hamiltonian"]), 1e-9);
        }
    }
}
