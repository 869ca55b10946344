//! Cold starts of aligned cylinders and spheres, combs, brushes, T-shapes, thin films and open ensembles.

use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;

use super::draw::{Draw, input, rod_coil, spinodal};
use super::{converges, describe, on_all_cores};
use crate::harness::Case;
use crate::melts::molecules::{bottlebrush, comb, honeycomb, t_shape};

/// Rounded, so that an input is short enough to read.
fn tidy(value: f64) -> f64 {
    (1e3 * value).round() / 1e3
}

impl Draw {
    /// With ηN from 2.5 to 5 times χN.
    fn cylinders(&mut self) -> Case {
        let melt = rod_coil(self.within(0.68..0.8), 10f64.powf(self.within(0.0..3.0)), self.within(1.0..4.5));
        let chi_n = spinodal(&input(melt(10.0, 0.0), "hexagonal"), 10.0) * self.within(1.1..1.8);
        input(melt(chi_n, chi_n * self.within(2.5..5.0)), "hexagonal")
    }

    /// With ηN from 3 to 5 times χN, and ηN (1 − f) up to 14. With more, the spheres of short rods spread into layers.
    fn spheres(&mut self) -> Case {
        let f = self.within(0.8..0.85);
        let melt = rod_coil(f, 10f64.powf(self.within(1.0..3.0)), self.within(2.0..4.0));
        let eta_n = self.within(11.0..14.0) / (1.0 - f);
        input(melt(eta_n / self.within(3.0..5.0), eta_n), "bct")
    }

    fn side_chains(&mut self) -> usize {
        self.within(10.0..81.0) as usize
    }

    fn comb(&mut self) -> Case {
        let side = [('A', tidy(self.within(0.15..0.35))), ('R', tidy(self.within(0.35..0.6)))];
        let blocks = comb(('A', tidy(self.within(0.15..0.35))), &vec![&side[..]; self.side_chains()]);
        let (lambda, beta) = (10f64.powf(self.within(0.5..2.5)), self.within(2.0..5.0));
        let (chi_n, eta_n) = (self.within(6.0..16.0), self.within(30.0..50.0));
        let monomers = format!("monomers: {{A: {{b: 1}}, R: {{lambda: {lambda:.1}, beta: {beta:.2}}}}}");
        input(format!("{monomers}, chi_n: {chi_n:.2}, eta_n: {eta_n:.2}, chains: [blocks: [{blocks}]]"), "smectic-a")
    }

    fn brush(&mut self, is_layered: bool) -> Case {
        let (phase, share, depth) =
            if is_layered { ("lamellar", 0.4..0.6, 1.5..5.0) } else { ("hexagonal", 0.22..0.3, 1.5..2.5) };
        let count = self.side_chains();
        let of_a = (count as f64 * self.within(share)).round() as usize;
        let (spacing, backbone) =
            (tidy(self.within(0.05..0.15)), format!("lambda: {:.1}, beta: 3", self.within(1.0..10.0)));
        let brush = |chi_n: f64| bottlebrush([of_a, count - of_a], spacing, &backbone, tidy(chi_n), phase);
        brush(spinodal(&brush(1.0), 1.0) * self.within(depth))
    }

    fn t_shape(&mut self, is_square: bool) -> Case {
        let (group, side, radii) =
            if is_square { ("p4mm", 0.35..0.55, [0.7, 1.2]) } else { ("p6mm", 0.2..0.3, [0.7, 0.7]) };
        let strength = self.within(0.85..1.15);
        let chi_n = [34.0, 22.0, 24.0].map(|chi| tidy(strength * chi));
        Case::new(&(t_shape(tidy(self.within(side)), chi_n, tidy(self.within(5.0..20.0))) + &honeycomb(group, radii)))
    }

    /// With less than a period between its walls.
    fn thin_film(&mut self) -> Case {
        let chi_n = self.within(5.0..22.0);
        let melt = rod_coil(self.within(0.4..0.7), 10f64.powf(self.within(0.0..3.0)), self.within(1.5..4.0));
        let case = input(melt(chi_n, chi_n * self.within(0.0..2.5)), "lamellar");
        let interface = self.within(0.4..0.8);
        let excluded = interface * self.within(1.8..2.6);
        let thickness = excluded + self.within(1.0..2.5);
        let walls = format!(
            "bottom: {{chi_n: {{A: {:.2}}}}}, top: {{anchoring: {:.2}}}",
            self.within(0.0..8.0),
            self.within(-6.0..6.0)
        );
        let film = format!(
            "film: {{thickness: {thickness:.2}, interface: {interface:.2}, excluded: {excluded:.2}, {walls}}}\n"
        );
        Case::new(&(case.text("run.yaml") + &film))
    }

    /// A rod-coil diblock with a homopolymer, at the chemical potentials that a closed blend has.
    fn open_blend(&mut self) -> Case {
        let (f, added, length) =
            (tidy(self.within(0.45..0.6)), tidy(self.within(0.05..0.25)), tidy(self.within(0.1..0.4)));
        let (chi_n, lambda, beta) = (self.within(16.0..26.0), 10f64.powf(self.within(0.0..3.0)), self.within(1.5..4.0));
        let eta_n = chi_n * self.within(0.0..2.5);
        let blend = |[of_diblock, of_coil]: [String; 2]| {
            let diblock = format!(
                "{{{of_diblock}, blocks: [{{monomer: A, length: {f}}}, {{monomer: B, length: {}}}]}}",
                tidy(1.0 - f)
            );
            let monomers = format!("monomers: {{A: {{b: 1}}, B: {{lambda: {lambda:.1}, beta: {beta:.2}}}}}");
            let chains = format!("chains: [{diblock}, {{{of_coil}, blocks: [{{monomer: A, length: {length}}}]}}]");
            input(format!("{monomers}, chi_n: {chi_n:.2}, eta_n: {eta_n:.2}, {chains}"), "lamellar")
        };
        let closed = blend([tidy(1.0 - added), added].map(|fraction| format!("fraction: {fraction}")));
        let species = closed.solve(1, "solver.stability=none output.report=false")["species"].clone();
        blend([0, 1].map(|index| format!("mu: {}", species[index]["mu"])))
    }
}

/// Any 20 seeds in a row hold every kind.
fn case(seed: usize) -> Case {
    let mut draw = Draw(ChaCha8Rng::seed_from_u64(1_000_000 + seed as u64));
    match seed % 20 {
        0..5 => draw.cylinders(),
        5 => draw.spheres(),
        6..9 => draw.comb(),
        9..12 => draw.brush(seed % 20 > 9),
        12..14 => draw.t_shape(seed.is_multiple_of(2)),
        14..17 => draw.thin_film(),
        _ => draw.open_blend(),
    }
}

#[test]
#[ignore = "slow"]
fn random_liquid_crystals_and_large_molecules_converge() {
    let outcomes = on_all_cores(60, |seed| {
        let mut case = case(seed);
        let is_converged = converges(&mut case, "solver.stability=none");
        println!("{}", describe(seed, &case));
        is_converged
    });
    let converged = outcomes.iter().filter(|converged| **converged).count();
    println!("{converged} of {} converged", outcomes.len());
    assert!(100 * converged >= 98 * outcomes.len());
}
