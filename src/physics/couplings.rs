//! Which fields F is minimised over, and which it is maximised over.
//!
//! At each point the fields split into the pressure, changes of composition, and the tensors M. The last two are
//! eigenvectors of the contact kernel, each with a coupling c that is minus its eigenvalue, and each adds w²/2c to F. So
//! F is minimised over the modes that attract, with c > 0. It is maximised over those that repel, and over the pressure.

use nalgebra::{DMatrix, DVector};

use super::terms::Interactions;
use crate::model::{FieldLayout, Model, Slot};
use crate::numerics::add_scaled;

/// A coupling that is weaker than this counts as none.
const NEGLIGIBLE: f64 = 1e-6;

/// A symmetric matrix that acts on the fields of each point.
pub(crate) struct Pointwise(DMatrix<f64>);

impl Pointwise {
    /// Applies it to the values of `Fields`.
    pub fn of(&self, values: &[f64]) -> Vec<f64> {
        let points = values.len() / self.0.nrows();
        let mut image = vec![0.0; values.len()];
        for (row, image) in self.0.row_iter().zip(image.chunks_mut(points.max(1))) {
            for (&entry, field) in row.iter().zip(values.chunks(points.max(1))).filter(|(entry, _)| **entry != 0.0) {
                add_scaled(image, entry, field);
            }
        }
        image
    }

    /// The part that acts on the first so many fields.
    pub fn on_scalars(&self, count: usize) -> DMatrix<f64> {
        self.0.view((0, 0), (count, count)).into_owned()
    }

    /// The sum of the entries that lead to one field.
    pub fn row_sum(&self, field: usize) -> f64 {
        self.0.row(field).sum()
    }

    pub fn acts_on(&self, field: usize) -> bool {
        self.0.column(field).amax() != 0.0
    }

    pub fn is_zero(&self) -> bool {
        self.0.amax() == 0.0
    }
}

pub(crate) struct Couplings {
    /// The contact kernel itself, which acts on φ and S.
    pub kernel: Pointwise,
    /// 1/c of every mode. This is the curvature that F would have if the molecules did not respond.
    pub curvature: Pointwise,
    /// 1/c of the modes that attract.
    pub weight: Pointwise,
    /// c of the modes that attract.
    pub attraction: Pointwise,
    /// −c of the modes that repel.
    pub repulsion: Pointwise,
    /// The projection on the modes that attract.
    pub attracting: Pointwise,
    /// The projection on the modes that repel.
    pub repelling: Pointwise,
}

/// A combination of the fields, of unit length.
struct Eigenmode {
    coupling: f64,
    fields: DVector<f64>,
}

/// The modes of `kernel` among the combinations of fields that are the orthonormal columns of `basis`.
fn eigenmodes(kernel: &DMatrix<f64>, basis: &DMatrix<f64>) -> Vec<Eigenmode> {
    if basis.ncols() == 0 {
        return Vec::new();
    }
    let eigen = (basis.transpose() * kernel * basis).symmetric_eigen();
    let pairs = eigen.eigenvalues.iter().zip(eigen.eigenvectors.column_iter());
    pairs.map(|(value, vector)| Eigenmode { coupling: -value, fields: basis * vector }).collect()
}

/// Helmert's orthonormal basis of the changes of composition that sum to zero.
fn compositions(layout: FieldLayout) -> DMatrix<f64> {
    let entry = |field: usize, column: usize| {
        let unscaled = match field.cmp(&(column + 1)) {
            std::cmp::Ordering::Less => 1.0,
            std::cmp::Ordering::Equal => -(field as f64),
            std::cmp::Ordering::Greater => 0.0,
        };
        unscaled / (((column + 1) * (column + 2)) as f64).sqrt()
    };
    DMatrix::from_fn(layout.count(), layout.scalars - 1, entry)
}

/// One component of each tensor. No direction is special at contact, so different components do not couple.
fn orders(layout: FieldLayout, component: usize) -> DMatrix<f64> {
    let entry = |field: usize, tensor: usize| f64::from(layout.slot(field) == Slot::Tensor { tensor, component });
    DMatrix::from_fn(layout.count(), layout.tensors, entry)
}

impl Couplings {
    pub fn of(model: &Model) -> Self {
        Self::among(model, &[0, 1, 2, 3, 4])
    }

    /// About an axis, the components xy and yz of a tensor only repeat the modes of xx − yy and xz, so they are left out.
    pub fn about_axis(model: &Model) -> Self {
        Self::among(model, &[0, 1, 3])
    }

    fn among(model: &Model, components: &[usize]) -> Self {
        let layout = model.layout();
        let kernel = Interactions::of(model).contact_kernel();
        let mut modes = eigenmodes(&kernel, &compositions(layout));
        modes.extend(components.iter().flat_map(|&component| eigenmodes(&kernel, &orders(layout, component))));
        let sum = |of: fn(f64) -> f64| {
            let terms = modes.iter().map(|mode| of(mode.coupling) * &mode.fields * mode.fields.transpose());
            Pointwise(terms.fold(DMatrix::zeros(layout.count(), layout.count()), |sum, term| sum + term))
        };
        Self {
            curvature: sum(|c| if c.abs() > NEGLIGIBLE { c.recip() } else { 0.0 }),
            weight: sum(|c| if c > NEGLIGIBLE { c.recip() } else { 0.0 }),
            attraction: sum(|c| if c > NEGLIGIBLE { c } else { 0.0 }),
            repulsion: sum(|c| if c < -NEGLIGIBLE { -c } else { 0.0 }),
            attracting: sum(|c| f64::from(c > NEGLIGIBLE)),
            repelling: sum(|c| f64::from(c < -NEGLIGIBLE)),
            kernel: Pointwise(kernel),
        }
    }
}
