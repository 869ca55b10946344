//! Makes a model of the response conserve the amount of each monomer.
//!
//! A constant potential on one monomer shifts every chain's energy alike, and so moves nothing. Once domains are pure,
//! that is nearly a difference in pressure between them: the softest mode of a strongly segregated melt, and the one
//! that holds the cell to the rods' length. With U for those constants, R̃ − R̃U (UᵀR̃U)⁻¹ UᵀR̃ is as blind to it.

use nalgebra::{DMatrix, DVector};

use crate::grid::{Fields, Points};

#[derive(Default)]
pub(super) struct Amounts {
    /// For a unit potential on each monomer: the fall in each density, and that in their sum.
    responses: Vec<Fields>,
    falls: Vec<Vec<f64>>,
    inverse: DMatrix<f64>,
}

fn losses(points: &Points, falls: &Fields) -> DVector<f64> {
    let mut losses = DVector::from_fn(falls.count(), |i, _| points.local_mean(|point| falls[i][point]));
    points.all.sum_each(losses.as_mut_slice());
    losses
}

impl Amounts {
    /// `responses` has each monomer's fall for a unit potential on each. The model may still lose the share `slack`.
    pub fn new(points: &Points, responses: Vec<Fields>, slack: f64) -> Self {
        let mut gram = DMatrix::from_columns(&responses.iter().map(|falls| losses(points, falls)).collect::<Vec<_>>());
        gram.set_diagonal(&(gram.diagonal() * (1.0 + slack)));
        let falls = responses.iter().map(Fields::scalar_sums).collect();
        gram.try_inverse().map_or(Self::default(), |inverse| Self { responses, falls, inverse })
    }

    /// The same responses, with another share that may be lost.
    pub fn with_slack(self, points: &Points, slack: f64) -> Self {
        if self.responses.is_empty() { self } else { Self::new(points, self.responses, slack) }
    }

    /// Restores the losses to the fall in each monomer's density.
    pub fn restore_each(&self, points: &Points, falls: &mut Fields) {
        if !self.responses.is_empty() {
            for (response, potential) in self.responses.iter().zip(&(&self.inverse * losses(points, falls))) {
                falls.values.iter_mut().zip(&response.values).for_each(|(fall, own)| *fall -= potential * own);
            }
        }
    }

    /// The fall in total density, from each monomer's, once the losses are restored.
    pub fn restore(&self, points: &Points, falls: &Fields, out: &mut [f64]) {
        out.copy_from_slice(&falls.scalar_sums());
        if !self.falls.is_empty() {
            for (fall, potential) in self.falls.iter().zip(&(&self.inverse * losses(points, falls))) {
                out.iter_mut().zip(fall).for_each(|(out, fall)| *out -= potential * fall);
            }
        }
    }
}

#[test]
fn pure_domains_do_not_respond_to_a_step_in_pressure_between_them() {
    // Two ideal gases, each in its own half of the cell.
    let points = Points::whole(&crate::parallel::Comm::alone(), &[4]);
    let falls = |potential: &dyn Fn(usize, usize) -> f64| {
        let values = (0..8).map(|at| f64::from(at % 4 / 2 == at / 4) * potential(at % 4, at / 4)).collect();
        Fields { values, layout: crate::model::FieldLayout::of_scalars(2), points: 4 }
    };
    let amounts = Amounts::new(&points, [0, 1].map(|own| falls(&|_, monomer| f64::from(monomer == own))).into(), 0.0);
    for (pressure, expected) in [([3.0, 3.0, -1.0, -1.0], [0.0; 4]), ([2.0, 0.0, 5.0, 5.0], [1.0, -1.0, 0.0, 0.0])] {
        let mut fall = [0.0; 4];
        amounts.restore(&points, &falls(&|point, _| pressure[point]), &mut fall);
        assert!(fall.iter().zip(expected).all(|(fall, expected)| (fall - expected).abs() < 1e-12), "{fall:?}");
    }
}
