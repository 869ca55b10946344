//! Which fields F is minimised over, and which it is maximised over.
//!
//! At each point the fields split into the pressure, changes of composition, and M. Each of the last two has a
//! coupling c, which is ηN for M and minus an eigenvalue of χN for a composition, and adds w²/2c to F. So F is
//! minimised over the modes that attract, with c > 0. It is maximised over those that repel, and over the pressure.

use nalgebra::{DMatrix, DVector};

use super::melt::exchange_modes;
use crate::grid::Points;
use crate::model::Model;
use crate::numerics::Point;
use crate::scf::Equations;

/// A weaker coupling is none.
const NONE: f64 = 1e-6;

/// A matrix that acts on the fields of each point.
pub(crate) struct Pointwise(DMatrix<f64>);

impl Pointwise {
    pub fn of(&self, fields: &[f64]) -> Vec<f64> {
        let count = self.0.nrows();
        (DMatrix::from_column_slice(fields.len() / count, count, fields) * &self.0).data.into()
    }

    /// The part that acts on the first so many fields.
    pub fn on_scalars(&self, count: usize) -> DMatrix<f64> {
        self.0.view((0, 0), (count, count)).into_owned()
    }

    pub fn is_zero(&self) -> bool {
        self.0.amax() == 0.0
    }
}

pub(crate) struct Couplings {
    /// 1/c of every mode, and of those that attract.
    pub curvature: Pointwise,
    pub weight: Pointwise,
    /// |c| of the modes that attract, and of those that repel.
    pub attraction: Pointwise,
    pub repulsion: Pointwise,
    /// The projections on the modes that attract, and on those that repel.
    pub attracting: Pointwise,
    pub repelling: Pointwise,
}

impl Couplings {
    pub fn of(model: &Model) -> Self {
        Self::without(model, &[])
    }

    /// About an axis, the components xy and yz of M only repeat the modes of xx − yy and xz.
    pub fn about_axis(model: &Model) -> Self {
        Self::without(model, &[2, 4])
    }

    fn without(model: &Model, components: &[usize]) -> Self {
        let (monomers, count) = (model.monomers.len(), model.field_count());
        let exchanges = exchange_modes(model).into_iter().map(|(chi, mode)| (-chi, mode.resize_vertically(count, 0.0)));
        let orders = (monomers..count).filter(|field| !components.contains(&(field - monomers)));
        let orders = orders.map(|field| (model.eta_n, DVector::from_fn(count, |i, _| f64::from(i == field))));
        let modes: Vec<_> = exchanges.chain(orders).collect();
        let sum = |of: fn(f64) -> f64| {
            let terms = modes.iter().map(|(coupling, mode)| of(*coupling) * mode * mode.transpose());
            Pointwise(terms.fold(DMatrix::zeros(count, count), |sum, term| sum + term))
        };
        Self {
            curvature: sum(|c| if c.abs() > NONE { c.recip() } else { 0.0 }),
            weight: sum(|c| if c > NONE { c.recip() } else { 0.0 }),
            attraction: sum(|c| if c > NONE { c } else { 0.0 }),
            repulsion: sum(|c| if c < -NONE { -c } else { 0.0 }),
            attracting: sum(|c| f64::from(c > NONE)),
            repelling: sum(|c| f64::from(c < -NONE)),
        }
    }

    /// The slope of F along the part of a `step` that F is maximised over.
    pub fn ascent_along(&self, points: &Points, step: &Point, gradient: &Point) -> f64 {
        let minimised = self.attracting.of(&step.fields);
        points.dot(&step.fields, &gradient.fields) - points.dot(&minimised, &gradient.fields)
    }

    /// The derivative of F by the fields, from the residual that `equations` last found.
    pub fn gradient(&self, equations: &Equations) -> Vec<f64> {
        let (model, excess) = (&equations.melt.model, &equations.residual.excess);
        let monomers = model.monomers.len();
        // F takes the densities to sum to the mask, so the contacts of any excess do not count.
        let mut exchange = equations.residual.exchange.clone();
        for monomer in 0..monomers {
            let contact = model.contact_field(monomer, |_| 1.0 / monomers as f64);
            exchange[monomer].iter_mut().zip(excess).for_each(|(own, excess)| *own -= contact * excess);
        }
        let mut gradient = self.curvature.of(&exchange.values);
        gradient.iter_mut().for_each(|slope| *slope = -*slope);
        let scalars = &mut gradient[..monomers * excess.len()];
        scalars.iter_mut().zip(excess.iter().cycle()).for_each(|(slope, excess)| *slope += excess / monomers as f64);
        gradient
    }
}
