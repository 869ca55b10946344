//! The paper's contour schemes, iterations and levels.

use crate::harness::{Case, assert_near, number};
use crate::solving::physics::LAMELLA;

pub const ORDERS: [(&str, f64); 10] = [
    ("rk4", 4.0),
    ("imex3", 3.0),
    ("bdf3", 3.0),
    ("bdf4", 4.0),
    ("os2", 2.0),
    ("exup", 1.0),
    ("imup", 1.0),
    ("exup-sdc", 2.0),
    ("imup-sdc", 2.0),
    ("os2-sdc", 4.0),
];

fn assert_orders(ranks: usize, arguments: &str) {
    let case = Case::shipped("orders");
    case.run(ranks, &format!("orders run.yaml {arguments}"), 0);
    let rows = case.table("run/orders.csv");
    for (scheme, expected) in ORDERS {
        let above_round_off =
            rows.iter().filter(|row| row["scheme"] == scheme && row["error"].parse::<f64>().unwrap() > 1e-12);
        let orders: Vec<f64> = above_round_off.skip(1).map(|row| row["order"].parse().unwrap()).collect();
        assert!(
            !orders.is_empty() && orders.iter().all(|order| (order - expected).abs() <= 0.15),
            "{scheme}: {orders:?}"
        );
    }
    let finest = rows.iter().rfind(|row| row["scheme"] == "auto").unwrap();
    assert!(finest["error"].parse::<f64>().unwrap() < 1e-11);
}

#[test]
fn every_scheme_has_its_order_for_rigid_rods() {
    assert_orders(1, "");
}

#[test]
fn every_scheme_has_its_order_for_bending_chains() {
    assert_orders(1, "model.lambda=2 orders.steps=[40,80,160]");
}

#[test]
fn every_scheme_has_its_order_in_two_dimensions_on_three_ranks() {
    assert_orders(
        3,
        "cell.lengths=[4.8,4.1] cell.angles=100 grid.mesh=[9,12] grid.n_theta=4 grid.n_phi=9 model.lambda=10 orders.steps=[40,80]",
    );
}

#[test]
fn the_density_quadrature_keeps_the_order_when_blocks_are_not_whole_steps() {
    let case = Case::shipped("lamellar");
    let order = |scheme: &str| {
        let summary = case.solve(
            1,
            &format!("model.f=0.613 grid.mesh=16 grid.n_theta=4 solver.dealias=never solver.tolerance=1e-11 {scheme}"),
        );
        number(&summary["order"])
    };
    let exact = order("");
    let [coarse, fine] = [400, 800].map(|n_s| order(&format!("solver.contour=rk4 grid.n_s={n_s}")) - exact);
    assert!(coarse / fine > 12.0, "{coarse:e} and {fine:e}");
}

#[test]
fn the_iterations_and_stopping_rules_reach_the_same_energy() {
    let case = Case::shipped("lamellar");
    let variants = [
        "adi",
        "am",
        "aam",
        "aam solver.levels=3",
        "aam solver.stop_on=xi solver.tolerance=1e-7",
        "am solver.stop_on=energy solver.tolerance=1e-12",
    ];
    for variant in variants {
        assert_near(&case.solve(1, &format!("solver.iteration={variant}"))["hamiltonian"], LAMELLA.2, LAMELLA.3);
    }
}
