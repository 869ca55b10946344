//! Preconditioned Anderson mixing of the fields and the cell, with no regard for the free energy.
//!
//! It goes to the nearest stationary point, even one that is a saddle within its own group, which the default iteration
//! turns away from. It needs a good start.

use super::method::{Method, Step};
use super::mixing::depth;
use super::paper::PaperMemory;
use crate::numerics::{Point, Trust};
use crate::scf::equations::Equations;
use crate::scf::metric::Metric;
use crate::scf::preconditioner::Preconditioner;

/// As a share of the reach within which a melt responds about linearly.
const LONGEST_STEP: f64 = 0.25;

pub(crate) struct Stationary<'a> {
    pub memory: &'a mut PaperMemory,
    pub preconditioner: &'a mut Preconditioner,
}

impl Method for Stationary<'_> {
    fn advance(&mut self, equations: &mut Equations, x: &mut Point) -> Step {
        if !(equations.energy.free_energy + equations.residual()).is_finite() {
            return Step::Impossible;
        }
        let (metric, points) = (Metric::of(self.preconditioner), equations.points().clone());
        let (mut residual, _) = metric.pack(equations, self.preconditioner);
        let (norm, mixer) = (points.dot(&residual.fields, &residual.fields).sqrt(), &mut self.memory.mixer);
        self.preconditioner.fit(&equations.melt, norm);
        if let Some([old_x, old_residual]) = self.memory.last.replace([x.clone(), residual.clone()]) {
            let mut last = x.clone();
            last.add(-1.0, &old_x);
            let (depth, length) = (depth(&equations.melt.model, points.stored()), metric.length(equations, &last));
            mixer.move_on(length);
            mixer.record(&points, depth, [[x, &residual], [&old_x, &old_residual]], Trust::new(length, 0.0));
        }
        let mut step = x.zeroed();
        mixer.weights(&points, &residual, &[]).iter().for_each(|weights| mixer.mix(weights, &mut step, &mut residual));
        let compliance = 0.2 / equations.elastic_modulus(equations.optimize);
        step.add(-compliance, &Point::<f64> { fields: Vec::new(), cell: residual.cell });
        step.add(1.0, &metric.step(self.preconditioner, residual.fields));
        x.add((LONGEST_STEP / metric.length(equations, &step)).min(1.0), &step);
        Step::Taken(None)
    }
}
