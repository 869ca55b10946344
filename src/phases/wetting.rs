//! Which part of a start is expected to touch each wall of a film.

use super::pattern::Pattern;
use crate::model::{Model, Wall};
use crate::physics::response;

impl Pattern {
    /// By how much a wall prefers the domains to the rest, as a difference in χN.
    fn liking(&self, model: &Model, wall: &Wall, interface: f64) -> f64 {
        let monomer = self.segregating(model)[0].0;
        let composition = model.composition();
        // Following the surface costs a monomer φ/R at that wavenumber, which for a coil is the 8b²/t² of its ground state.
        // So stiff blocks wet a neutral wall, and more so if it lays them flat.
        let response = response::response(model, &response::paths(model), 4.0 / interface);
        let flat = |i: usize| if model.monomers[i].is_wormlike() { wall.anchoring.min(0.0) / 3.0 } else { 0.0 };
        let cost = |i: usize| wall.chi_n[i] + flat(i) + composition[i] / response[(i, i)];
        let mean: f64 = (0..composition.len()).map(|i| cost(i) * composition[i]).sum();
        (mean - cost(monomer)) / (1.0 - composition[monomer]).max(1e-9)
    }

    /// Whether a wall is likelier to be wetted by the domains, or by the rest. None if either serves.
    pub fn wets(&self, model: &Model, wall: &Wall, interface: f64) -> Option<bool> {
        /// A smaller difference in χN weighs less than the strain of half a period.
        const NEUTRAL: f64 = 1.0;
        let liking = self.liking(model, wall, interface);
        let is_flexible = !model.monomers[self.segregating(model)[0].0].is_wormlike();
        // A wall cannot halve a layer of aligned rods.
        let usual = if self.is_layered() { model.aligns().then_some(is_flexible) } else { Some(false) };
        (liking.abs() > NEUTRAL).then_some(liking > 0.0).or(usual)
    }

    /// The same, only where the wall's affinity outweighs what it costs the chains to have a domain cut there.
    pub fn surely_wets(&self, model: &Model, wall: &Wall, interface: f64) -> Option<bool> {
        /// That cost for coils at most, in kT Rg per N monomers. For a layer of stiff blocks it can outweigh any affinity.
        const CUTTING: f64 = 0.4;
        let liking = self.liking(model, wall, interface);
        // The melt and a wall overlap by ∫ ρ (1 − ρ) dz = t / 8.
        let affinity = liking.abs() * interface / 8.0;
        (affinity > CUTTING && !(self.is_layered() && model.has_wormlike())).then_some(liking > 0.0)
    }
}
