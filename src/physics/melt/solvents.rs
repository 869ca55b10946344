//! Point solvents: φ = φ̄ exp(−v w) / Q, with Q the mean of exp(−v w).

use super::Melt;
use crate::grid::Fields;

impl Melt {
    /// Adds their densities, and gives ln Q of each. Only the ranks that hold points take part.
    pub fn add_solvents(&mut self, fields: &Fields) -> Vec<f64> {
        let points = &self.points;
        let mut log_q = Vec::new();
        for solvent in &self.model.solvents {
            // Counted from the deepest well, no weight overflows.
            let w = &fields[solvent.monomer];
            let least = -points.holders.max(w.iter().fold(f64::MIN, |deepest, w| deepest.max(-w)));
            let weights: Vec<f64> = w.iter().map(|w| (solvent.size * (least - w)).exp()).collect();
            let mean = points.holders.sum(points.local_mean(|point| weights[point]));
            let densities = self.densities[solvent.monomer].iter_mut();
            densities
                .zip(weights)
                .for_each(|(phi, weight)| *phi += self.surroundings.volume * solvent.fraction * weight / mean);
            log_q.push(mean.ln() - solvent.size * least);
        }
        log_q
    }
}
