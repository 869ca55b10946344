//! A result as arrays, for the library.

use std::collections::BTreeMap;

use ndarray::{ArrayD, IxDyn};

use super::Summary;
use crate::geometry::sphere::tensor;
use crate::grid::Fields;
use crate::refine::Solution as SolvedState;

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
    /// Of a solve in this process alone.
    pub(crate) fn of(summary: Summary, SolvedState { equations, .. }: &SolvedState) -> Self {
        let (melt, mesh, n) = (&equations.melt, equations.points().mesh(), equations.melt.model.monomers.len());
        let array = |inner: &[usize], values| {
            ArrayD::from_shape_vec(IxDyn(&[mesh, inner].concat()), values).expect("it fills the mesh")
        };
        let whole = |fields: &Fields, c: usize| melt.points.gather_component(&equations.cell, fields, n, c);
        let scalars = |fields: &Fields| {
            melt.model.names().into_iter().enumerate().map(|(i, name)| (name, array(&[], whole(fields, i)))).collect()
        };
        let tensors = |fields: &Fields| {
            melt.model.has_wormlike().then(|| {
                let components: Vec<_> = (n..n + 5).map(|c| whole(fields, c)).collect();
                let matrix = |point: usize| tensor::matrix(std::array::from_fn(|c| components[c][point])).data.0;
                array(&[3, 3], (0..components[0].len()).flat_map(matrix).flatten().collect())
            })
        };
        Self {
            summary,
            phi: scalars(&melt.densities),
            w: scalars(&equations.fields),
            s: tensors(&melt.densities),
            m: tensors(&equations.fields),
            mask: melt.model.environment.has_mask().then(|| array(&[], melt.points.gather(&melt.surroundings.mask))),
        }
    }
}
