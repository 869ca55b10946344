//! Two-line inputs at seeded random parameters. Of every 200 seeds, the first 100 are moderate and the rest wider.

use std::ops::Range;

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::harness::Case;

/// A model whose χN and ηN are still to be set.
pub type Melt = Box<dyn Fn(f64, f64) -> String>;

pub fn input(model: String, phase: &str) -> Case {
    Case::new(&format!("model: {{{model}}}\ninitial: {{phase: {phase}}}\n"))
}

pub fn rod_coil(f: f64, lambda: f64, beta: f64) -> Melt {
    Box::new(move |chi, eta| {
        format!("chi_n: {chi:.2}, eta_n: {eta:.2}, f: {f:.3}, lambda: {lambda:.2}, beta: {beta:.2}")
    })
}

/// Of the coil A and the monomer `second`, B. Each chain is its fraction and its blocks.
fn mixture(second: String, chains: &[(f64, &[(char, f64)])]) -> Melt {
    let block = |(monomer, length): &(char, f64)| format!("{{monomer: {monomer}, length: {length:.3}}}");
    let chain = |(fraction, blocks): &(f64, &[(char, f64)])| {
        format!("{{fraction: {fraction:.2}, blocks: [{}]}}", blocks.iter().map(block).collect::<Vec<_>>().join(", "))
    };
    let chains = chains.iter().map(chain).collect::<Vec<_>>().join(", ");
    Box::new(move |chi, eta| {
        let eta = if second.contains("beta") { format!(", eta_n: {eta:.2}") } else { String::new() };
        format!("monomers: {{A: {{b: 1}}, B: {{{second}}}}}, chi_n: {chi:.2}{eta}, chains: [{chains}]")
    })
}

fn flexible(f: f64) -> Melt {
    mixture("b: 1".into(), &[(1.0, &[('A', f), ('B', 1.0 - f)])])
}

/// The χN at which a melt turns unstable, from a `case` that has it at this `chi_n`.
pub fn spinodal(case: &Case, chi_n: f64) -> f64 {
    let text = case.run(1, "check run.yaml", 0).stdout;
    let line = text.lines().find_map(|line| line.strip_prefix("spinodal")).unwrap().trim();
    let first_number = |text: &str| text.split(' ').next().unwrap().parse::<f64>().unwrap();
    line.strip_prefix("chi_n = ").map_or_else(|| chi_n * first_number(line), first_number)
}

pub struct Draw(pub ChaCha8Rng);

impl Draw {
    pub fn within(&mut self, range: Range<f64>) -> f64 {
        self.0.random_range(range)
    }

    fn persistence(&mut self) -> f64 {
        10f64.powf(self.within(-1.0..3.0))
    }

    /// With χN at some multiple of its spinodal, and ηN at some multiple of χN.
    fn quenched(&mut self, melt: Melt, phase: &'static str, depth: Range<f64>, eta: f64) -> (Case, &'static str) {
        let chi_n = spinodal(&input(melt(10.0, 0.0), phase), 10.0) * self.within(depth);
        (input(melt(chi_n, chi_n * self.within(0.0..eta)), phase), phase)
    }

    fn moderate(&mut self, seed: usize) -> (Case, &'static str) {
        let (f, beta, lambda) = (self.within(0.4..0.8), self.within(1.0..10.0), self.persistence());
        let phase = if f > 0.65 && seed % 2 == 1 { "hexagonal" } else { "lamellar" };
        self.quenched(rod_coil(f, lambda, beta), phase, 1.15..2.5, 3.0)
    }

    /// Layers to 6 times the spinodal and ηN = 5χN, a third of them of rigid rods.
    fn deep(&mut self, seed: usize) -> (Case, &'static str) {
        let (f, beta) = (self.within(0.4..0.8), self.within(1.0..6.0));
        let lambda = if seed.is_multiple_of(3) { f64::INFINITY } else { self.persistence() };
        self.quenched(rod_coil(f, lambda, beta), "lamellar", 1.15..6.0, 5.0)
    }

    fn segregated(&mut self, seed: usize) -> (Case, &'static str) {
        let (f, phase) = [(0.35..0.65, "lamellar"), (0.2..0.35, "hexagonal")][seed % 2].clone();
        (input(flexible(self.within(f))(self.within(30.0..200.0), 0.0), phase), phase)
    }

    /// Triblocks with the rod inside or outside, and blends with a short homopolymer of either monomer.
    fn composite(&mut self, seed: usize) -> (Case, &'static str) {
        let second = format!("lambda: {:.2}, beta: {:.2}", self.persistence(), self.within(1.0..6.0));
        let (f, added, length) =
            (self.within(0.4..0.7), (self.within(5.0..25.0)).round() / 100.0, self.within(0.1..0.4));
        let diblock = [('A', f), ('B', 1.0 - f)];
        let melt = match seed % 4 {
            0 => mixture(second, &[(1.0, &[('A', 0.5 * f), ('B', 1.0 - f), ('A', 0.5 * f)])]),
            1 => mixture(second, &[(1.0, &[('B', 0.5 - 0.5 * f), ('A', f), ('B', 0.5 - 0.5 * f)])]),
            kind => mixture(second, &[(1.0 - added, &diblock), (added, &[(['A', 'B'][kind - 2], length)])]),
        };
        self.quenched(melt, "lamellar", 1.15..3.0, 4.0)
    }

    /// Spheres and gyroids near the compositions where they form: a third flexible, and the rest rod-coil.
    fn cubic(&mut self, seed: usize) -> (Case, &'static str) {
        let kinds = [(0.72..0.8, "bcc"), (0.6..0.68, "dg"), (0.72..0.8, "fcc"), (0.6..0.68, "dg"), (0.6..0.68, "sg")];
        let (f, phase) = kinds[seed % 5].clone();
        let f = self.within(f);
        if seed.is_multiple_of(3) {
            return self.quenched(flexible(f), phase, 1.1..3.0, 1.0);
        }
        let melt = rod_coil(f, self.persistence(), self.within(1.0..5.0));
        self.quenched(melt, phase, 1.1..2.0, 2.0)
    }
}

/// The input, and the phase that it starts from.
pub fn case(seed: usize) -> (Case, &'static str) {
    let mut draw = Draw(ChaCha8Rng::seed_from_u64(seed as u64));
    match seed % 200 {
        0..100 => draw.moderate(seed),
        100..135 => draw.deep(seed),
        135..150 => draw.segregated(seed),
        150..170 => draw.composite(seed),
        _ => draw.cubic(seed),
    }
}
