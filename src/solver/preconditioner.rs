//! Turns a residual into a step, through a model R̃ of how the total density responds to the fields.
//!
//! The exchange fields and M take their residuals. The pressure then takes the δξ that makes the melt
//! incompressible again: R̃ δξ = (Σφ − 1) − R̃ (their steps). A few conjugate-gradient steps solve for it.

use std::rc::Rc;

use super::band::Band;
use super::local_response::{LocalResponse, local_order};
use crate::melt::Fields;
use crate::melt::response::ResponseTable;
use crate::model::{Cell, Model};
use crate::points::{Fourier, Points};
use crate::sphere::tensor;

/// Below this local order, directions are not worth telling apart.
const ALIGNED: f64 = 0.25;

pub(super) struct Preconditioner {
    points: Rc<Points>,
    model: Model,
    table: ResponseTable,
    scalar: Fourier,
    band: Band,
    /// Σ_ij R_ij for each mode, in the cell that the level began with.
    total: Vec<f64>,
    local: Option<LocalResponse>,
}

impl Preconditioner {
    pub fn new(points: &Rc<Points>, model: &Model, cell: &Cell, band: Band) -> Self {
        let (table, scalar, gradient) = (ResponseTable::new(model), Fourier::new(points, 1), cell.gradient());
        let mut matrix = vec![0.0; model.monomers.len().pow(2)];
        let total = |mode: &crate::space::Mode| {
            table.fill(mode.wavevector(&gradient).norm(), &mut matrix);
            matrix.iter().sum::<f64>()
        };
        let total = scalar.modes.iter().map(total).collect();
        Self { points: points.clone(), model: model.clone(), table, scalar, band, total, local: None }
    }

    /// Multiplies each mode by this power of the uniform response. Drops the mean and the waves beyond the band.
    pub fn weigh(&mut self, field: &mut [f64], power: Power) {
        let total = &self.total;
        self.scalar.scale_modes(field, |number, mode| match power {
            _ if !self.band.holds(mode) || mode.index == [0; 3] => 0.0,
            Power::Root => total[number].sqrt(),
            Power::InverseRoot => total[number].sqrt().recip(),
            Power::Inverse => total[number].recip(),
        });
    }

    /// Fits the model to these densities.
    pub fn follow(&mut self, densities: &Fields, cell: &Cell) {
        let order = |point| local_order(&self.model, densities, point).1;
        let directed = self.model.has_wormlike()
            && self.points.all.max((0..densities.points).map(order).fold(0.0, f64::max)) > ALIGNED;
        let near = |old: &Cell| (old.edges() - cell.edges()).norm() < 0.03 * cell.edges().norm();
        let serves =
            |local: &LocalResponse| near(&local.cell) && (local.channels.len() > self.model.monomers.len()) == directed;
        let kept = self.local.take().filter(serves);
        let local = self
            .local
            .insert(kept.unwrap_or_else(|| LocalResponse::new(&self.points, &self.model, &self.table, cell, directed)));
        local.set_densities(&self.model, densities);
    }

    /// The step in pressure that removes `excess` once the fields have moved by `step`.
    pub fn pressure(&mut self, step: &Fields, mut excess: Vec<f64>) -> Vec<f64> {
        const MOST_STEPS: usize = 12;
        const REDUCTION: f64 = 0.2;
        let mut local = self.local.take().expect("`follow` comes first");
        let (n, points) = (self.model.monomers.len(), self.points.clone());
        let sources: Vec<_> =
            local.channels.iter().map(|channel| (channel.monomer, channel.direction.map(tensor::dyad))).collect();
        let potential = |point: usize, c: usize| {
            step[sources[c].0][point] - sources[c].1.map_or(0.0, |dyad| tensor::contract(&step.tensor(n, point), &dyad))
        };
        let mut image = vec![0.0; excess.len()];
        local.apply(n, potential, &mut image);
        excess.iter_mut().zip(&image).for_each(|(excess, fall)| *excess -= fall);

        let (mut pressure, mut search) = (vec![0.0; excess.len()], vec![0.0; excess.len()]);
        let (mut first, mut last) = (None, f64::INFINITY);
        for _ in 0..MOST_STEPS {
            image.copy_from_slice(&excess);
            self.weigh(&mut image, Power::Inverse);
            let size = points.dot(&excess, &image);
            if size.is_nan() || size <= REDUCTION * REDUCTION * *first.get_or_insert(size) || size < 1e-200 {
                break;
            }
            search.iter_mut().zip(&image).for_each(|(search, new)| *search = new + size / last * *search);
            local.apply(n, |point, _| search[point], &mut image);
            let length = size / points.dot(&search, &image);
            pressure.iter_mut().zip(&search).for_each(|(pressure, search)| *pressure += length * search);
            excess.iter_mut().zip(&image).for_each(|(excess, image)| *excess -= length * image);
            last = size;
        }
        self.local = Some(local);
        pressure
    }
}

#[derive(Debug, Clone, Copy)]
pub(super) enum Power {
    Root,
    InverseRoot,
    Inverse,
}
