//! Point solvents: φ = φ̄ exp(−v w) / Q, with Q the mean of exp(−v w). Only the ranks that hold points take part.

use super::Melt;
use crate::grid::Fields;
use crate::model::Solvent;
use crate::numerics::add_scaled;

impl Melt {
    /// Its φ at each point, and its ln Q.
    fn solvent_density(&self, solvent: &Solvent, fields: &Fields) -> (Vec<f64>, f64) {
        let points = &self.points;
        // Counted from the deepest well, no weight overflows.
        let w = &fields[solvent.monomer];
        let least = -points.holders.max(w.iter().fold(f64::MIN, |deepest, w| deepest.max(-w)));
        let weights: Vec<f64> = w.iter().map(|w| (solvent.size * (least - w)).exp()).collect();
        let mean = points.holders.sum(points.local_mean(|point| weights[point]));
        let density = weights.iter().map(|weight| self.surroundings.volume * solvent.fraction * weight / mean);
        (density.collect(), mean.ln() - solvent.size * least)
    }

    /// Adds their densities, and gives ln Q of each.
    pub fn add_solvents(&mut self, fields: &Fields) -> Vec<f64> {
        let mut all = Vec::new();
        for solvent in &self.model.solvents {
            let (density, log_q) = self.solvent_density(solvent, fields);
            add_scaled(&mut self.densities[solvent.monomer], 1.0, &density);
            all.push(log_q);
        }
        all
    }

    /// Adds δφ = −v φ δw, for one part of a Bloch wave.
    pub(super) fn add_response_of_solvents(&self, fields: &Fields, change: &Fields, response: &mut Fields) {
        for solvent in &self.model.solvents {
            let (density, _) = self.solvent_density(solvent, fields);
            for ((response, phi), w) in response[solvent.monomer].iter_mut().zip(density).zip(&change[solvent.monomer])
            {
                *response -= solvent.size * phi * w;
            }
        }
    }
}
