//! Cold starts of films with wormlike blocks: half of them 1D, and the rest upright layers and lying cylinders in 2D.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::{converges, describe, on_all_cores};
use crate::harness::Case;

fn draw(seed: usize) -> Case {
    let mut random = ChaCha8Rng::seed_from_u64(seed as u64);
    let mut within = |low: f64, high: f64| random.random_range(low..high);
    let (start, f, affinity) = match seed % 4 {
        2 => ("lamellar, orientation: perpendicular", within(0.45, 0.62), 3.0),
        3 => ("hexagonal", within(0.68, 0.76), 12.0),
        _ => ("lamellar", within(0.4, 0.7), 12.0),
    };
    let (chi_n, beta) = (within(13.0, 24.0), within(1.0, 5.0));
    // A block that curls up within a wall's surface is a coil in all but cost.
    let lambda = 10f64.powf(within(-1.0, 3.0)).max(2.0 / (beta * beta));
    let (eta_n, interface) = (chi_n * within(0.0, 2.5), within(0.35, 0.7));
    let excluded = interface * within(1.8, 2.6);
    let thickness = excluded + within(2.0, 7.0);
    let [bottom, top] = [(); 2].map(|()| {
        let monomer = if within(0.0, 1.0) < 0.5 { 'A' } else { 'B' };
        format!("{{chi_n: {{{monomer}: {:.2}}}, anchoring: {:.2}}}", within(0.0, affinity), within(-8.0, 8.0))
    });
    Case::new(&format!(
        "model: {{chi_n: {chi_n:.2}, eta_n: {eta_n:.2}, f: {f:.3}, lambda: {lambda:.2}, beta: {beta:.2}}}\n\
         film: {{thickness: {thickness:.2}, interface: {interface:.2}, excluded: {excluded:.2}, bottom: {bottom}, top: {top}}}\n\
         initial: {{phase: {start}}}\n"
    ))
}

#[test]
#[ignore = "slow"]
fn random_films_converge() {
    let outcomes = on_all_cores(30, |seed| {
        let mut case = draw(seed);
        let is_converged = converges(&mut case, "");
        println!("{}", describe(seed, &case));
        is_converged
    });
    let converged = outcomes.iter().filter(|converged| **converged).count();
    println!("{converged} of {} converged", outcomes.len());
    assert!(30 * converged >= 29 * outcomes.len());
}
