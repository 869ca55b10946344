//! A result as arrays, for the library.

use std::collections::BTreeMap;

use ndarray::{ArrayD, IxDyn};

use super::Summary;
use crate::geometry::sphere::tensor;
use crate::grid::Fields;
use crate::scf::Equations;

/// A solve with its fields, each on the whole mesh. They are the datasets of `fields.h5`.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Solution {
    /// What [`crate::Run::solve`] gives.
    pub summary: Summary,
    /// Each monomer's volume fraction, by its name.
    pub phi: BTreeMap<String, ArrayD<f64>>,
    /// Each monomer's field.
    pub w: BTreeMap<String, ArrayD<f64>>,
    /// The order tensor S, with two further axes of 3, where there are wormlike blocks.
    pub s: Option<ArrayD<f64>>,
    /// The orientation field M, of the same shape.
    pub m: Option<ArrayD<f64>>,
    /// The share of each point that walls leave to the melt, if there are any.
    pub mask: Option<ArrayD<f64>>,
}

impl Solution {
    /// Takes the fields from the `equations` of a solve in this process alone.
    pub(crate) fn of(summary: Summary, equations: &Equations) -> Self {
        let melt = &equations.melt;
        let array = |inner: &[usize], values: Vec<f64>| {
            ArrayD::from_shape_vec(IxDyn(&[melt.points.mesh(), inner].concat()), values).expect("it fills the mesh")
        };
        let [densities, fields] =
            [&melt.densities, &equations.fields].map(|own| melt.points.gather_all(&equations.cell, own));
        let scalars = |whole: &Fields| {
            melt.model.names().into_iter().enumerate().map(|(i, name)| (name, array(&[], whole[i].to_vec()))).collect()
        };
        let tensor = |whole: &Fields| {
            let matrices = (0..whole.points).flat_map(|point| tensor::nine_entries(whole.total_tensor(point)));
            melt.model.has_wormlike().then(|| array(&[3, 3], matrices.collect()))
        };
        Self {
            summary,
            phi: scalars(&densities),
            w: scalars(&fields),
            s: tensor(&densities),
            m: tensor(&fields),
            mask: melt.model.environment.has_mask().then(|| array(&[], melt.points.gather(&melt.surroundings.mask))),
        }
    }
}
